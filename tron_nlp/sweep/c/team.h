/* Threads that live for one call, with denormals flushed meanwhile. */

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#define MOST_THREADS 64

typedef struct Team Team;
struct Team {
    void (*work)(Team *, int member, const void *job);
    const void *job;
    atomic_int size, joined, arrived, passes;
};

/* Empty roads decay to denormal numbers, on which many processors are slow. */
#if defined(__x86_64__)
#define FLUSH_BITS 0x8040
INLINE count float_mode(void) { return __builtin_ia32_stmxcsr(); }
INLINE void set_float_mode(count mode) { __builtin_ia32_ldmxcsr(mode); }
#elif defined(__aarch64__)
#define FLUSH_BITS (1 << 24)
INLINE count float_mode(void) {
    count mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}
INLINE void set_float_mode(count mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode)); }
#else
#define FLUSH_BITS 0
INLINE count float_mode(void) { return 0; }
INLINE void set_float_mode(count mode) { (void)mode; }
#endif

static void wait_while(atomic_int *value, int unchanged) {
    for (count spins = 0; atomic_load(value) == unchanged; spins++)
        if (spins > 2000) sched_yield();
}

/* Wait until every member has come this far. */
INLINE void meet(Team *team) {
    int size = atomic_load(&team->size);
    if (size == 1) return;
    int passes = atomic_load(&team->passes);
    if (atomic_fetch_add(&team->arrived, 1) + 1 < size) {
        wait_while(&team->passes, passes);
    } else {
        atomic_store(&team->arrived, 0);
        atomic_fetch_add(&team->passes, 1);
    }
}

static void *take_part(void *shared) {
    Team *team = shared;
    wait_while(&team->size, 0);
    count mode = float_mode();
    set_float_mode(mode | FLUSH_BITS);
    team->work(team, atomic_fetch_add(&team->joined, 1), team->job);
    set_float_mode(mode);
    return 0;
}

/* The team is as large as asked for, or as the system allows. */
static void run_team(count threads, void (*work)(Team *, int, const void *), const void *job) {
    Team team = {work, job, 0, 0, 0, 0};
    pthread_t others[MOST_THREADS];
    int started = 0;
    while (started + 1 < threads && started < MOST_THREADS && !pthread_create(others + started, 0, take_part, &team))
        started++;
    atomic_store(&team.size, started + 1);
    take_part(&team);
    while (started--) pthread_join(others[started], 0);
}
