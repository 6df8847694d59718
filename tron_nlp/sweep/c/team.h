/* Threads that live for one call, with denormals flushed meanwhile. */

#include <stdatomic.h> /* the compiler's own */

/* A machine with no compiler has no headers either, so the system's few functions are declared here. */
typedef void *Thread;
#ifdef _WIN32
Thread CreateThread(void *security, count stack, void *(*work)(void *), void *argument, int flags, int *id);
int WaitForSingleObject(Thread, int milliseconds), CloseHandle(Thread), SwitchToThread(void);
INLINE int start_thread(Thread *thread, void *(*work)(void *), void *argument) {
    return (*thread = CreateThread(0, 0, work, argument, 0, 0)) != 0;
}
INLINE void join_thread(Thread thread) { WaitForSingleObject(thread, -1), CloseHandle(thread); }
INLINE void give_way(void) { SwitchToThread(); }
#else
int pthread_create(Thread *, const void *attributes, void *(*work)(void *), void *argument);
int pthread_join(Thread, void **result), sched_yield(void);
INLINE int start_thread(Thread *thread, void *(*work)(void *), void *argument) {
    return !pthread_create(thread, 0, work, argument);
}
INLINE void join_thread(Thread thread) { pthread_join(thread, 0); }
INLINE void give_way(void) { sched_yield(); }
#endif

#define MOST_THREADS 64
#define SPINS_BEFORE_HELPING 1000
#define SPINS_BEFORE_YIELDING 1000000

typedef struct {
    _Alignas(128) _Atomic count value; /* on a cache line of its own */
} Counter;

typedef struct Team Team;
struct Team {
    void (*work)(Team *, int member, const void *job);
    const void *job;
    atomic_int size, joined;
    Counter done, claimed[MOST_THREADS]; /* parts in all rounds so far; by part, the rounds in which it was begun */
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

/* One member's way through a job of rounds. A round has a part for each member, and ends when all parts are done. */
typedef struct {
    Team *team;
    int index, size;
    count round;
} Member;

INLINE int claim(const Member *member, int part) {
    _Atomic count *rounds = &member->team->claimed[part].value;
    count round = member->round;
    return atomic_load(rounds) == round && atomic_compare_exchange_strong(rounds, &round, round + 1);
}

/* A part that nobody has begun, or -1 once the round is over. So a member that has lost its processor to
   another program holds nobody up between rounds. Yielding sooner would hand that program a time slice a round. */
static int wait_for_part(Member *member) {
    for (count spins = 0; atomic_load(&member->team->done.value) < (member->round + 1) * member->size; spins++) {
        if (spins == SPINS_BEFORE_HELPING)
            for (int part = 0; part < member->size; part++)
                if (claim(member, part)) return part;
        if (spins > SPINS_BEFORE_YIELDING) give_way();
    }
    member->round++;
    return -1;
}

INLINE int first_part(Member *member) {
    return member->size == 1 || claim(member, member->index) ? member->index : wait_for_part(member);
}

INLINE int next_part(Member *member) {
    if (member->size == 1) return -1;
    atomic_fetch_add(&member->team->done.value, 1);
    return wait_for_part(member);
}

#define ROUND(member, part) for (int part = first_part(&member); part >= 0; part = next_part(&member))

static void *take_part(void *shared) {
    Team *team = shared;
    while (!atomic_load(&team->size)) give_way();
    count mode = float_mode();
    set_float_mode(mode | FLUSH_BITS);
    team->work(team, atomic_fetch_add(&team->joined, 1), team->job);
    set_float_mode(mode);
    return 0;
}

/* The team is as large as asked for, or as the system allows. */
static void run_team(count threads, void (*work)(Team *, int, const void *), const void *job) {
    Team team;
    if (threads > MOST_THREADS) threads = MOST_THREADS;
    team.work = work, team.job = job, team.size = 0, team.joined = 0, team.done.value = 0;
    for (count part = 0; part < threads; part++) team.claimed[part].value = 0;
    Thread others[MOST_THREADS];
    int started = 0;
    while (started + 1 < threads && start_thread(others + started, take_part, &team)) started++;
    atomic_store(&team.size, started + 1);
    take_part(&team);
    while (started--) join_thread(others[started]);
}
