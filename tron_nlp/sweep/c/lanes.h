/* Vectors of doubles, and the arrays that the loops share. The physics is generated, and is not here. */

#if defined(__AVX512F__)
#define LANES 8
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#elif defined(__AVX__)
#define LANES 4
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#else
#define LANES 2
#define EACH_LANE(f) f(0), f(1)
#endif

#define INLINE static inline __attribute__((always_inline))
#define OUTLINE static __attribute__((noinline))
#define UNROLL _Pragma("GCC unroll 64")

typedef long long count;
typedef double vec __attribute__((vector_size(8 * LANES), may_alias));
typedef double loose_vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef long long mask __attribute__((vector_size(8 * LANES), may_alias));

INLINE vec splat(double x) {
#define SAME(lane) x
    return (vec){EACH_LANE(SAME)};
}

INLINE vec load(const double *at) { return *(const loose_vec *)at; }

INLINE vec gather(const double *from, const int *index) {
#define PICK(lane) from[index[lane]]
    return (vec){EACH_LANE(PICK)};
}

INLINE void scatter(double *to, const int *index, vec x) {
    UNROLL for (int lane = 0; lane < LANES; lane++) to[index[lane]] = x[lane];
}

/* The last lane of `before`, then all but the last of `x`. */
INLINE vec shift_in(vec before, vec x) {
#define SHIFTED(lane) LANES - 1 + lane
#ifdef __clang__
    return __builtin_shufflevector(before, x, EACH_LANE(SHIFTED));
#else
    return __builtin_shuffle(before, x, (mask){EACH_LANE(SHIFTED)});
#endif
}

INLINE int any(mask m) {
    long long bits = 0;
    UNROLL for (int lane = 0; lane < LANES; lane++) bits |= m[lane];
    return bits != 0;
}

/* The operations that CasADi's generated code calls. */
INLINE vec keep(mask m, vec x) { return (vec)(m & (mask)x); }
INLINE vec choose(mask m, vec x, vec y) { return (vec)((m & (mask)x) | (~m & (mask)y)); }
INLINE vec lanes_sq(vec x) { return x * x; }
INLINE vec lanes_fabs(vec x) { return (vec)((mask)x & ~(mask)splat(-0.0)); }
INLINE vec lanes_sign(vec x) { return keep((mask)(x != 0), (vec)((mask)splat(1) | ((mask)x & (mask)splat(-0.0)))); }

INLINE vec lanes_sqrt(vec x) {
#ifdef __AVX__
    __asm__("vsqrtpd %1, %0" : "=v"(x) : "v"(x));
#else
    UNROLL for (int lane = 0; lane < LANES; lane++) x[lane] = __builtin_sqrt(x[lane]);
#endif
    return x;
}

/* What one step of one plan hands to the junctions. Arrays marked "by cell" are 0 away from road ends. */
typedef struct {
    const double *occupancy, *control;
    double eta;
    double *at_start, *at_end; /* by cell: flows going forward, adjoint terms going back */
    const double *seed;        /* going back: ratio × adjoint */
    double *gradient;          /* going back: this interval's row, or null */
} Step;

/* What one step of LANES plans hands to the junctions: each vector holds one value of every plan. */
typedef struct {
    const vec *occupancy, *control;
    double eta;
    vec *at_start, *at_end;     /* by road */
    const unsigned char *moved; /* by road: whether its barrier has just moved in any plan; null if none has */
} BatchStep;

/* The junctions of one shape, in blocks of LANES. The last junction is repeated to fill its block. */
typedef struct Group Group;
struct Group {
    void (*forward)(const Group *, count first_block, count end_block, const Step *);
    void (*backward)(const Group *, count first_block, count end_block, const Step *);
    void (*batch)(const Group *, vec *gates, const BatchStep *);
    count junctions, gate_size;
    const int *cells, *roads; /* [block][road of the junction][lane] */
    const vec *parameters;    /* [block][parameter] */
};
