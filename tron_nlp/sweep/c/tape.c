/* A CasADi function's list of operations, run for many time steps at once.

   Code of its own for each network would take a compiler longer than IPOPT takes to solve it. Here the cost of
   choosing an operation is shared by a block of steps, and the arithmetic is in vectors. */

#define BLOCK 16

/* In the order of `_OPERATIONS` in methods/nlp/tape.py. */
enum { INPUT, OUTPUT, CONSTANT, ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, TWICE, SQUARE, ROOT, INVERT, KEEP, LESS, AT_MOST,
       EQUAL, UNEQUAL, NOT, AND, OR, SMALLER, LARGER, MAGNITUDE, SIGN, COPY_SIGN };

typedef struct {
    int code, to, left, right; /* registers; but for INPUT `left` is the source, and for CONSTANT its number */
} Operation;

typedef struct {
    const Operation *operations;
    count length, blocks;
    const real *constants, *parameters;
    const int *reads, *writes; /* for each block, and each INPUT or OUTPUT in turn, BLOCK places; −1 is none */
    vec *registers;
} Tape;

INLINE vec truth(mask m) { return keep(m, splat(1)); }

/* Add the outputs to their places in `result`. */
void run_tape(const Tape *tape, const real *x, const real *weights, real *result) {
    const real *const sources[] = {x, tape->parameters, weights};
    const int *reads = tape->reads, *writes = tape->writes;
    vec(*const registers)[BLOCK / LANES] = (void *)tape->registers;
    const Operation *const end = tape->operations + tape->length;
    const vec zero = splat(0);
    for (count block = 0; block < tape->blocks; block++)
        for (const Operation *next = tape->operations; next < end; next++) {
            vec *const to = registers[next->to];
            const vec *const left = registers[next->left], *const right = registers[next->right];
#define CASE(code, value) \
    case code: \
        UNROLL for (int v = 0; v < BLOCK / LANES; v++) { \
            const vec a = left[v], b = right[v]; \
            to[v] = value; \
        } \
        break;
            switch (next->code) {
            case INPUT:
                for (int i = 0; i < BLOCK; i++, reads++) ((real *)to)[i] = *reads < 0 ? 0 : sources[next->left][*reads];
                break;
            case OUTPUT:
                for (int i = 0; i < BLOCK; i++, writes++)
                    if (*writes >= 0) result[*writes] += ((const real *)left)[i];
                break;
            case CONSTANT: {
                const vec constant = splat(tape->constants[next->left]);
                UNROLL for (int v = 0; v < BLOCK / LANES; v++) to[v] = constant;
                break;
            }
                CASE(ADD, a + b)
                CASE(SUBTRACT, a - b)
                CASE(MULTIPLY, a * b)
                CASE(DIVIDE, a / b)
                CASE(NEGATE, -a)
                CASE(TWICE, a + a)
                CASE(SQUARE, a * a)
                CASE(ROOT, lanes_sqrt(a))
                CASE(INVERT, 1 / a)
                CASE(KEEP, keep(unequal(a, zero), b))
                CASE(LESS, truth(less(a, b)))
                CASE(AT_MOST, truth(at_most(a, b)))
                CASE(EQUAL, truth(equal(a, b)))
                CASE(UNEQUAL, truth(unequal(a, b)))
                CASE(NOT, truth(equal(a, zero)))
                CASE(AND, truth(unequal(a, zero) & unequal(b, zero)))
                CASE(OR, truth(unequal(a, zero) | unequal(b, zero)))
                CASE(SMALLER, smaller(a, b))
                CASE(LARGER, larger(a, b))
                CASE(MAGNITUDE, lanes_fabs(a))
                CASE(SIGN, lanes_sign(a))
                CASE(COPY_SIGN, lanes_copysign(a, b))
            }
        }
}
