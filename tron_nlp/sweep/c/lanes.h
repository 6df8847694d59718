/* Vectors of doubles or, where SINGLE is set, of floats; and the arrays that the loops share. The physics is generated, and is not here. */

#define HAS_MASKS (__AVX512DQ__ && __AVX512VL__)

#if SINGLE
typedef float real;
typedef int whole;
#define PACKED "ps"
#else
typedef double real;
typedef long long whole;
#define PACKED "pd"
#endif

#if (HAS_MASKS || (SINGLE && defined(__AVX__))) && MOST_LANES >= 8
#define LANES 8
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#elif (SINGLE || defined(__AVX__)) && MOST_LANES >= 4
#define LANES 4
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#else
#define LANES 2
#define EACH_LANE(f) f(0), f(1)
#endif

#define INLINE static inline __attribute__((always_inline))
#define OUTLINE static __attribute__((noinline))
#define UNROLL _Pragma("GCC unroll 64")

/* In the place of <string.h>, which a machine may lack. */
#define memcmp __builtin_memcmp
#define memcpy __builtin_memcpy
#define memset __builtin_memset

typedef long long count;
typedef real vec __attribute__((vector_size(sizeof(real) * LANES), may_alias));
typedef real loose_vec __attribute__((vector_size(sizeof(real) * LANES), aligned(sizeof(real)), may_alias));
typedef whole bits __attribute__((vector_size(sizeof(real) * LANES), may_alias));

_Static_assert(sizeof(void *) == sizeof(count), "the caller packs pointers in 8 bytes");

const count lanes = LANES;

INLINE vec splat(real x) {
#define SAME(lane) x
    return (vec){EACH_LANE(SAME)};
}

INLINE vec load(const real *at) { return *(const loose_vec *)at; }

INLINE vec gather(const real *from, const int *index) {
#define PICK(lane) from[index[lane]]
    return (vec){EACH_LANE(PICK)};
}

INLINE void scatter(real *to, const int *index, vec x) {
    UNROLL for (int lane = 0; lane < LANES; lane++) to[index[lane]] = x[lane];
}

/* The last lane of `before`, then all but the last of `x`. */
INLINE vec shift_in(vec before, vec x) {
#define SHIFTED(lane) LANES - 1 + lane
#ifdef __clang__
    return __builtin_shufflevector(before, x, EACH_LANE(SHIFTED));
#else
    return __builtin_shuffle(before, x, (bits){EACH_LANE(SHIFTED)});
#endif
}

/* The operations that CasADi's generated code calls. A mask holds one truth value for each lane.
   A few lines of assembly stand in for <immintrin.h>, which takes longer to compile than most kernels. */

#if HAS_MASKS
typedef unsigned char mask;
#define COMPARISON(name, operator, code) \
    INLINE mask name(vec x, vec y) { mask m; __asm__("vcmp" code PACKED " %2, %1, %0" : "=k"(m) : "v"(x), "v"(y)); return m; }
INLINE int any(mask m) { return m != 0; }
INLINE mask mask_of(unsigned char lane_bits) { return lane_bits; }
INLINE vec keep(mask m, vec x) { vec z; __asm__("vmova" PACKED " %2, %0%{%1%}%{z%}" : "=v"(z) : "Yk"(m), "v"(x)); return z; }
INLINE vec choose(mask m, vec x, vec y) {
    vec z;
    __asm__("vblendm" PACKED " %2, %3, %0%{%1%}" : "=v"(z) : "Yk"(m), "v"(x), "v"(y));
    return z;
}
#else
typedef bits mask;
#define COMPARISON(name, operator, code) INLINE mask name(vec x, vec y) { return (mask)(x operator y); }
INLINE int any(mask m) {
    whole found = 0;
#ifdef __AVX__
    __asm__("vmovmsk" PACKED " %1, %k0" : "=r"(found) : "x"(m));
#else
    UNROLL for (int lane = 0; lane < LANES; lane++) found |= m[lane];
#endif
    return found != 0;
}
INLINE mask mask_of(unsigned char lane_bits) { /* for doubles */
#define MASK(n) {-((n) & 1), -((n) >> 1 & 1), -((n) >> 2 & 1), -((n) >> 3 & 1)}
#define MASKS(n) MASK(n), MASK(n + 1), MASK(n + 2), MASK(n + 3)
    static _Alignas(32) const long long masks[16][4] = {MASKS(0), MASKS(4), MASKS(8), MASKS(12)};
    return *(const mask *)masks[lane_bits & 15];
}
INLINE vec keep(mask m, vec x) { return (vec)(m & (bits)x); }
#ifdef __AVX__
INLINE vec choose(mask m, vec x, vec y) {
    vec z;
    __asm__("vblendv" PACKED " %1, %2, %3, %0" : "=x"(z) : "x"(m), "x"(x), "x"(y));
    return z;
}
#else
INLINE vec choose(mask m, vec x, vec y) { return (vec)((m & (bits)x) | (~m & (bits)y)); }
#endif
#endif

COMPARISON(less, <, "lt")
COMPARISON(at_most, <=, "le")
COMPARISON(equal, ==, "eq")
COMPARISON(unequal, !=, "neq")

#ifdef __AVX__
INLINE vec smaller(vec x, vec y) { vec z; __asm__("vmin" PACKED " %2, %1, %0" : "=v"(z) : "v"(x), "v"(y)); return z; }
INLINE vec larger(vec x, vec y) { vec z; __asm__("vmax" PACKED " %2, %1, %0" : "=v"(z) : "v"(x), "v"(y)); return z; }
INLINE vec lanes_sqrt(vec x) { vec z; __asm__("vsqrt" PACKED " %1, %0" : "=v"(z) : "v"(x)); return z; }
#else
INLINE vec smaller(vec x, vec y) { return choose(less(x, y), x, y); }
INLINE vec larger(vec x, vec y) { return choose(less(y, x), x, y); }
INLINE vec lanes_sqrt(vec x) {
    UNROLL for (int lane = 0; lane < LANES; lane++) x[lane] = __builtin_sqrt(x[lane]);
    return x;
}
#endif

INLINE vec lanes_sq(vec x) { return x * x; }
INLINE vec lanes_fabs(vec x) { return (vec)((bits)x & ~(bits)splat(-0.0)); }
INLINE vec lanes_copysign(vec x, vec y) { return (vec)((bits)lanes_fabs(x) | ((bits)y & (bits)splat(-0.0))); }
INLINE vec lanes_sign(vec x) { return keep(unequal(x, splat(0)), lanes_copysign(splat(1), x)); }
