/* IPOPT's linear solver for the transcription: a Riccati recursion, behind the four calls of MA27's interface.

   The rows are the controls, the states, the limits' slacks, the defects, and the limits. They are the optimality
   conditions of: minimise Σ zᵀ H z / 2 − rᵀ z over the stages' z, with y′ + J z = b from each stage to the next.
   A stage's z has these slots:

     kept        its state; then the control of the step before, if it still acts or the variation penalty needs it
     eliminated  a control that begins here; then, if the defects are soft, one more control v for each

   y′ is the next stage's kept slots. IPOPT's restoration phase makes the defects soft: y′ + J z − D λ = b. That is
   y′ + J z − √D v = b with a cost of v² / 2. The inertia is right exactly when every pivot is positive.

   All memory is IPOPT's, so solves share nothing. Only the shape reaches the analysis through the calling thread. */

#define PANEL 16 /* columns that are multiplied at once */
#define HARD 1e-100 /* a D below this is none */
#define TILE 8   /* columns that the rank update keeps in registers */
#define EACH(i, n) for (count i = 0; i < (n); i++)

typedef struct {
    int steps, states, controls;
    int hold;   /* the steps for which a control lasts; the last may be cut short */
    int linked; /* whether the cost ties a control to the one before */
    int limits; /* one for each interval, or none */
} Shape;

typedef struct {
    Shape shape;
    int analysed; /* the number of entries, once each has its place; else 0 */
    int soft;
} Header;

/* A system's arrays, within those that IPOPT holds. Slots are numbered through all the stages. */
typedef struct {
    Shape shape;
    int soft;
    count first_state, first_slack, first_defect, first_limit; /* rows of the system */
    count slots, stride, integers, reals;
    int *first_slot;    /* by stage */
    int *place;         /* by entry of the matrix: where in `values` it is added */
    int *start;         /* by column: H below its diagonal has the first `slots` columns, and J the next */
    int *row, *column;  /* slots, by nonzero */
    real *values;       /* the nonzeros, and then the five arrays below */
    real *diagonal;     /* of H, by slot */
    real *softness;     /* −D, by defect and then by limit */
    real *slack_weight; /* by limit */
    real *limit_row;    /* by control */
    real *unit;         /* the coefficients of y′, and those of the slacks */
    real *factors;      /* for each eliminated slot, from the last stage on, a row of [K Lᵀ] */
    real *p, *q, *wide, *tall, *rhs, *z, *step;
} System;

static _Thread_local const Shape *expected;

/* The shape of the systems that this thread analyses from now on. Returns the one before. */
const Shape *expect_shape(const Shape *shape) {
    const Shape *before = expected;
    expected = shape;
    return before;
}

INLINE count padded(count n) { return (n + PANEL - 1) / PANEL * PANEL; }
INLINE count state_slots(const System *s, count k) { return k ? s->shape.states : 0; }
INLINE int begins(const System *s, count k) { return k < s->shape.steps && k % s->shape.hold == 0; }
INLINE int carries(const System *s, count k) { return k && k < s->shape.steps && (s->shape.linked || !begins(s, k)); }
INLINE count kept(const System *s, count k) { return state_slots(s, k) + carries(s, k) * s->shape.controls; }
INLINE count eliminated(const System *s, count k) {
    return begins(s, k) * s->shape.controls + (s->soft && k < s->shape.steps) * s->shape.states;
}
/* The first slot of the control that acts in step k. */
INLINE count acting(const System *s, count k) { return s->first_slot[k] + (begins(s, k) ? kept(s, k) : state_slots(s, k)); }

static System lay_out(const Header *header, count entries, int *integers, real *reals) {
    System s = {header->shape, header->soft};
    const count steps = s.shape.steps, defects = steps * s.shape.states, limits = s.shape.limits;
    s.first_state = (steps + s.shape.hold - 1) / s.shape.hold * s.shape.controls;
    s.first_slack = s.first_state + defects;
    s.first_defect = s.first_slack + limits;
    s.first_limit = s.first_defect + defects;
    count widest = 0, factors = 0;
    EACH(k, steps + 1) {
        const count size = kept(&s, k) + eliminated(&s, k);
        s.slots += size;
        factors += eliminated(&s, k) * padded(size);
        if (size > widest) widest = size;
    }
    s.stride = padded(widest) + TILE; /* no power of two, so that a column does not crowd one set of the cache */
    const count nonzeros = entries + steps * s.shape.controls + s.soft * defects;

#define TAKE(array, from, size) s.array = (void *)((count)from + s.from * sizeof *from), s.from += (size)
    s.integers = sizeof(Header) / sizeof(int);
    TAKE(first_slot, integers, steps + 2);
    TAKE(place, integers, entries);
    TAKE(start, integers, 2 * s.slots + 2);
    TAKE(row, integers, nonzeros);
    TAKE(column, integers, nonzeros);
    s.reals = entries + (-(count)reals / (count)sizeof(real) - entries & (TILE - 1)); /* past the matrix, and aligned */
    TAKE(factors, reals, factors);
    TAKE(p, reals, s.stride * s.stride);
    TAKE(q, reals, s.stride * s.stride);
    TAKE(wide, reals, PANEL * s.stride);
    TAKE(tall, reals, PANEL * s.stride);
    TAKE(values, reals, nonzeros);
    TAKE(diagonal, reals, s.slots);
    TAKE(softness, reals, defects + limits);
    TAKE(slack_weight, reals, limits);
    TAKE(limit_row, reals, s.first_state);
    TAKE(unit, reals, defects + limits);
    TAKE(rhs, reals, s.slots);
    TAKE(z, reals, s.slots);
    TAKE(step, reals, s.slots);
    return s;
}

/* ---- Analysis: where each entry of the matrix belongs ---- */

/* A state has a stage of its own, and a control the first of its interval. */
INLINE count stage_of(const System *s, count variable) {
    if (variable < s->first_state) return variable / s->shape.controls * s->shape.hold;
    return (variable - s->first_state) / s->shape.states + 1;
}

/* A variable's slot in stage k, or −1 if that stage does not see it. */
static count slot_in(const System *s, count k, count variable) {
    const count own = stage_of(s, variable), hold = s->shape.hold;
    if (variable >= s->first_state) return own == k ? s->first_slot[k] + (variable - s->first_state) % s->shape.states : -1;
    if (k < s->shape.steps && own == k / hold * hold) return acting(s, k) + variable % s->shape.controls;
    return own == k - hold && carries(s, k) ? s->first_slot[k] + s->shape.states + variable % s->shape.controls : -1;
}

/* Count a nonzero or, once all are counted, give it its place. */
INLINE count enter(System *s, int placing, int of_jacobian, count row, count column) {
    if (row < 0 || column < 0) return -1;
    const count at = s->start[of_jacobian * s->slots + column + 2 - placing]++;
    if (placing) s->row[at] = row, s->column[at] = column;
    return at;
}

/* The place in `values` of the entry (i, j), with i ≥ j; −1 if a system of this shape has no such entry. */
static count place_of(System *s, int placing, count i, count j) {
    const count defects = s->first_limit - s->first_defect;
    if (i < s->first_slack) {
        const count k = stage_of(s, i), one = slot_in(s, k, i), other = slot_in(s, k, j);
        if (i == j) return s->diagonal + one - s->values;
        return enter(s, placing, 0, one > other ? one : other, one > other ? other : one);
    }
    if (i < s->first_defect) return i == j ? s->slack_weight + (i - s->first_slack) - s->values : -1;
    const count constraint = i - s->first_defect;
    if (i == j) return s->softness + constraint - s->values;
    if (j == (i < s->first_limit ? s->first_state + constraint : s->first_slack + constraint - defects))
        return s->unit + constraint - s->values;
    if (j >= s->first_slack) return -1;
    if (i >= s->first_limit) return j / s->shape.controls == constraint - defects ? s->limit_row + j - s->values : -1;
    const count k = constraint / s->shape.states;
    return enter(s, placing, 1, s->first_slot[k + 1] + constraint % s->shape.states, slot_in(s, k, j));
}

static int analyse(System *s, count entries, const int *rows, const int *columns) {
    const count steps = s->shape.steps, states = s->shape.states;
    s->first_slot[0] = 0;
    EACH(k, steps + 1) s->first_slot[k + 1] = s->first_slot[k] + kept(s, k) + eliminated(s, k);
    EACH(j, 2 * s->slots + 2) s->start[j] = 0;
    EACH(placing, 2) {
        EACH(e, entries) {
            const count i = rows[e] - 1, j = columns[e] - 1;
            if ((s->place[e] = place_of(s, placing, i > j ? i : j, i > j ? j : i)) < 0) return 0;
        }
        EACH(k, steps) { /* what carries a control on, and what softens a defect: each is the last of its column */
            const count next = s->first_slot[k + 1];
            EACH(i, carries(s, k + 1) * s->shape.controls) enter(s, placing, 1, next + states + i, acting(s, k) + i);
            EACH(i, s->soft * states) enter(s, placing, 1, next + i, next - states + i);
        }
        if (!placing) EACH(j, 2 * s->slots) s->start[j + 2] += s->start[j + 1];
    }
    return 1;
}

/* ---- Factorisation ---- */

/* With its slack eliminated, a limit aᵀu adds this times a aᵀ to H. */
INLINE real limit_weight(const System *s, count limit) {
    const real weight = s->slack_weight[limit];
    return weight / (1 - weight * s->softness[s->first_limit - s->first_defect + limit]);
}

INLINE void transpose(real *to, count to_stride, const real *from, count from_stride) {
#ifdef __clang__
#define SHUFFLE(x, y, ...) __builtin_shufflevector(x, y, __VA_ARGS__)
#else
#define SHUFFLE(x, y, ...) __builtin_shuffle(x, y, (bits){__VA_ARGS__})
#endif
#define FROM(i) (*(const vec *)(from + i * from_stride))
#define TO(i) (*(vec *)(to + i * to_stride))
#if LANES == 4
    const vec a = SHUFFLE(FROM(0), FROM(1), 0, 4, 2, 6), b = SHUFFLE(FROM(0), FROM(1), 1, 5, 3, 7);
    const vec c = SHUFFLE(FROM(2), FROM(3), 0, 4, 2, 6), d = SHUFFLE(FROM(2), FROM(3), 1, 5, 3, 7);
    TO(0) = SHUFFLE(a, c, 0, 1, 4, 5), TO(1) = SHUFFLE(b, d, 0, 1, 4, 5);
    TO(2) = SHUFFLE(a, c, 2, 3, 6, 7), TO(3) = SHUFFLE(b, d, 2, 3, 6, 7);
#else
    const vec a = FROM(0), b = FROM(1);
    TO(0) = SHUFFLE(a, b, 0, 2), TO(1) = SHUFFLE(a, b, 1, 3);
#endif
}

/* A panel of one row of Jᵀ M. That row of Jᵀ has the nonzeros from `first` to `end`, and M begins with slot `top`. */
INLINE void combine(const System *s, real *to, const real *m, count stride, count top, count first, count end) {
    vec sum[PANEL / LANES] = {0};
    for (count e = first; e < end; e++) {
        const vec *from = (const vec *)(m + (s->row[e] - top) * stride), factor = splat(s->values[e]);
        UNROLL EACH(v, PANEL / LANES) sum[v] += factor * from[v];
    }
    UNROLL EACH(v, PANEL / LANES) ((vec *)to)[v] = sum[v];
}

/* The lower triangle of Q = H + Jᵀ P J, and its blocks on the diagonal whole. */
static void pull_back(const System *s, count k) {
    const count first = s->first_slot[k], next = s->first_slot[k + 1], size = next - first, stride = s->stride;
    const count rows = k < s->shape.steps ? kept(s, k + 1) : 0;
    const int *start = s->start + s->slots + first;
    real *const p = s->p, *const q = s->q, *const wide = s->wide, *const tall = s->tall;
    for (count panel = 0; panel < size; panel += PANEL) {
        for (count j = 0; j < PANEL && panel + j < size; j++)
            for (count i = 0; i < rows; i += PANEL)
                combine(s, wide + j * stride + i, p + i, stride, next, start[panel + j], start[panel + j + 1]);
        for (count i = 0; i < rows; i += LANES)
            UNROLL for (count j = 0; j < PANEL; j += LANES) transpose(tall + i * PANEL + j, PANEL, wide + j * stride + i, stride);
        for (count i = panel; i < size; i++) combine(s, q + i * stride + panel, tall, PANEL, next, start[i], start[i + 1]);
    }
    EACH(i, size) q[i * stride + i] += s->diagonal[first + i];
    for (count e = s->start[first]; e < s->start[next]; e++) {
        const count i = s->row[e] - first, j = s->column[e] - first;
        q[i * stride + j] += s->values[e];
        if (i / LANES == j / LANES) q[j * stride + i] += s->values[e];
    }
    if (s->shape.limits && begins(s, k)) {
        const real *a = s->limit_row + k / s->shape.hold * s->shape.controls, weight = limit_weight(s, k / s->shape.hold);
        real *corner = q + kept(s, k) * (stride + 1);
        EACH(i, s->shape.controls) EACH(j, i + 1) corner[i * stride + j] += weight * a[i] * a[j];
    }
}

/* Q_uu = L Lᵀ and K = L⁻¹ Q_ux, as the rows of [K Lᵀ], with 1 / L on the diagonal. Returns 0 unless Q_uu > 0. */
static int eliminate(const System *s, count k, real *factors) {
    const count keep = kept(s, k), size = keep + eliminated(s, k), width = padded(size), stride = s->stride;
    for (count i = keep; i < size; i++) {
        real *own = factors + (i - keep) * width, *from = s->q + i * stride;
        for (count j = i + 1; j < width; j++) from[j] = j < size ? s->q[j * stride + i] : 0;
        real pivot = from[i];
        for (const real *above = factors; above < own; above += width) pivot -= above[i] * above[i];
        if (!(pivot > 0)) return 0;
        const vec scale = 1 / lanes_sqrt(splat(pivot));
        for (count j = 0; j < width; j += PANEL) {
            vec sum[PANEL / LANES];
            UNROLL EACH(v, PANEL / LANES) sum[v] = ((vec *)(from + j))[v];
            for (const real *above = factors; above < own; above += width)
                UNROLL EACH(v, PANEL / LANES) sum[v] -= splat(above[i]) * ((const vec *)(above + j))[v];
            UNROLL EACH(v, PANEL / LANES) ((vec *)(own + j))[v] = scale * sum[v];
        }
        for (count j = keep; j < i; j++) own[j] = 0;
        own[i] = scale[0];
    }
    return 1;
}

/* P = Q_xx − Kᵀ K, both triangles, in the place of Q. */
static void downdate(const System *s, count k, const real *factors) {
    const count keep = kept(s, k), rank = eliminated(s, k), width = padded(keep + rank), stride = s->stride;
    real *const q = s->q;
    for (count i = 0; i < keep; i += LANES) {
        for (count j = 0; rank && j <= i; j += TILE) {
            vec sum[LANES][TILE / LANES];
#define EACH_OF_TILE UNROLL EACH(r, LANES) UNROLL EACH(v, TILE / LANES)
            EACH_OF_TILE sum[r][v] = ((vec *)(q + (i + r) * stride + j))[v];
            for (const real *row = factors; row < factors + rank * width; row += width)
                EACH_OF_TILE sum[r][v] -= splat(row[i + r]) * ((const vec *)(row + j))[v];
            EACH_OF_TILE ((vec *)(q + (i + r) * stride + j))[v] = sum[r][v];
        }
        for (count j = 0; j < i; j += LANES) transpose(q + j * stride + i, stride, q + i * stride + j, stride);
    }
}

static int factorise(System *s) {
    const count states = s->shape.states;
    const int *end = s->start + s->slots + 1; /* of each column of J */
    real *factors = s->factors;
    for (count k = s->shape.steps; k >= 0; k--) {
        if (k < s->shape.steps) {
            EACH(i, carries(s, k + 1) * s->shape.controls) s->values[end[acting(s, k) + i] - 1] = -1;
            EACH(i, s->soft * states) {
                const count slot = s->first_slot[k + 1] - states + i;
                s->values[end[slot] - 1] = -lanes_sqrt(splat(-s->softness[k * states + i]))[0];
                s->diagonal[slot] = 1;
            }
        }
        pull_back(s, k);
        if (!eliminate(s, k, factors)) return 0;
        downdate(s, k, factors);
        factors += eliminated(s, k) * padded(kept(s, k) + eliminated(s, k));
        real *const p = s->q;
        s->q = s->p, s->p = p;
    }
    return 1;
}

/* ---- Solution ---- */

/* Over the stages from `first` to before `end`: y′ −= J z, or backwards z −= Jᵀ y′. */
static void forwards(const System *s, count first, count end, real *z) {
    const int *start = s->start + s->slots;
    for (count e = start[s->first_slot[first]]; e < start[s->first_slot[end]]; e++) z[s->row[e]] -= s->values[e] * z[s->column[e]];
}

static void backwards(const System *s, count first, count end, real *z) {
    const int *start = s->start + s->slots;
    for (count e = start[s->first_slot[end]]; e-- > start[s->first_slot[first]];) z[s->column[e]] -= s->values[e] * z[s->row[e]];
}

/* step = r − H z, the limits' part of H aside. */
static void descent(const System *s) {
    EACH(i, s->slots) s->step[i] = s->rhs[i] - s->diagonal[i] * s->z[i];
    EACH(e, s->start[s->slots]) {
        s->step[s->row[e]] -= s->values[e] * s->z[s->column[e]];
        s->step[s->column[e]] -= s->values[e] * s->z[s->row[e]];
    }
}

/* Turn the gradient in `step` into the step that keeps y′ + J z = 0. */
static void steer(const System *s) {
    const real *row = s->factors;
    for (count k = s->shape.steps - 1; k >= 0; k--) {
        const count keep = kept(s, k), size = keep + eliminated(s, k);
        real *z = s->step + s->first_slot[k];
        backwards(s, k, k + 1, s->step);
        for (count i = keep; i < size; i++, row += padded(size)) {
            const real w = z[i] * row[i];
            count j = 0;
            for (; j + LANES <= size; j += LANES) *(loose_vec *)(z + j) -= splat(w) * load(row + j);
            for (; j < size; j++) z[j] -= w * row[j];
            z[i] = w;
        }
    }
    EACH(k, s->shape.steps) {
        const count keep = kept(s, k), size = keep + eliminated(s, k);
        real *z = s->step + s->first_slot[k];
        for (count i = size - 1; i >= keep; i--) {
            row -= padded(size);
            real w = z[i];
            vec sum = {0};
            count j = z[i] = 0;
            for (; j + LANES <= size; j += LANES) sum += load(z + j) * load(row + j);
            for (; j < size; j++) w -= z[j] * row[j];
            UNROLL EACH(lane, LANES) w -= sum[lane];
            z[i] = w * row[i];
        }
        EACH(i, kept(s, k + 1)) z[size + i] = 0;
        forwards(s, k, k + 1, s->step);
    }
}

static void solve(const System *s, real *x) {
    const count steps = s->shape.steps, states = s->shape.states, controls = s->shape.controls, hold = s->shape.hold;
    real *const slacks = x + s->first_slack, *const defects = x + s->first_defect, *const limits = x + s->first_limit;
    const real *const softness = s->softness + steps * states;
#define EACH_STATE EACH(k, steps) for (count i = k * states, slot = s->first_slot[k + 1]; i < (k + 1) * states; i++, slot++)
#define EACH_CONTROL(n) for (count i = n * controls, slot = acting(s, n * hold); i < (n + 1) * controls; i++, slot++)
    EACH(i, s->slots) s->rhs[i] = s->z[i] = 0;
    EACH_STATE s->rhs[slot] = x[s->first_state + i], s->z[slot] = defects[i];
    EACH(n, s->first_state / controls) EACH_CONTROL(n) s->rhs[slot] = x[i];
    EACH(n, s->shape.limits) {
        slacks[n] /= 1 - s->slack_weight[n] * softness[n];
        EACH_CONTROL(n) s->rhs[slot] += s->limit_row[i] * (limit_weight(s, n) * limits[n] + slacks[n]);
    }

    forwards(s, 0, steps, s->z); /* the states that close the defects with no change of the controls */
    descent(s);
    steer(s);
    EACH(i, s->slots) s->z[i] += s->step[i];
    descent(s);
    backwards(s, 0, steps, s->step); /* the adjoint: the defects' multipliers */

    EACH_STATE x[s->first_state + i] = s->z[slot], defects[i] = s->step[slot];
    EACH(n, s->first_state / controls) EACH_CONTROL(n) x[i] = s->z[slot];
    EACH(n, s->shape.limits) {
        real excess = -limits[n];
        EACH_CONTROL(n) excess += s->limit_row[i] * x[i];
        limits[n] = limit_weight(s, n) * excess - slacks[n];
        slacks[n] = excess + softness[n] * limits[n];
    }
}

/* ---- MA27's interface ---- */

enum { FLAG = 0, NEEDED = 1, REALS = 4, INTEGERS = 5, NEGATIVE = 14 };         /* places in `info` */
enum { OTHER_SHAPE = -1, FEW_INTEGERS = -3, FEW_REALS = -4, TOO_LARGE = -7 }; /* flags */
#define MOST_ROOM 0x3fffffff                                                  /* IPOPT may double it, in an int */
#define MOST_SOFT_WORK 4e9 /* about a second. Beyond it restoration fails, and the caller simulates instead */

void ma27id_(int *settings, real *tolerances) {}

void ma27ad_(int *size, int *entries, const int *rows, const int *columns, int *integers, int *room, int *kept_over,
             int *scratch, int *steps, int *ordered, int *settings, real *tolerances, int *info, real *operations) {
    EACH(i, 20) info[i] = 0;
    info[FLAG] = OTHER_SHAPE, *steps = 1;
    if (!expected) return;
    const Header header = {*expected};
    const System s = lay_out(&header, *entries, 0, 0);
    if (s.first_limit + s.shape.limits != *size) return;
    *(Header *)kept_over = header; /* it has three integers for each row, and there are three rows or more */
    info[FLAG] = s.reals > MOST_ROOM || s.integers > MOST_ROOM ? TOO_LARGE : 0;
    info[REALS] = s.reals + TILE, info[INTEGERS] = s.integers;
}

void ma27bd_(int *size, int *entries, const int *rows, const int *columns, real *reals, int *real_room, int *integers,
             int *integer_room, int *kept_over, int *steps, int *front, int *scratch, int *settings, real *tolerances,
             int *info) {
    Header *header = (Header *)kept_over;
    System s = lay_out(header, *entries, integers, reals);
    EACH(i, 20) info[i] = 0;
    *front = 1;
    int soft = 0;
    EACH(e, *entries) soft |= (rows[e] == columns[e]) & (rows[e] > s.first_defect) & (rows[e] <= s.first_limit) & (reals[e] < -HARD);
    info[FLAG] = TOO_LARGE;
    if (soft && (real)s.shape.steps * s.shape.states * s.shape.states * s.shape.states > MOST_SOFT_WORK) return;
    if (soft != header->soft) {
        header->soft = soft, header->analysed = 0;
        s = lay_out(header, *entries, integers, reals);
    }
    if (s.reals > *real_room || s.integers > *integer_room) { /* IPOPT makes both arrays anew, and calls again */
        header->analysed = 0;
        info[FLAG] = s.reals > MOST_ROOM ? TOO_LARGE : s.reals > *real_room ? FEW_REALS : FEW_INTEGERS;
        info[NEEDED] = s.reals > *real_room ? s.reals + TILE : s.integers;
        return;
    }
    info[FLAG] = OTHER_SHAPE;
    if (!header->analysed && !analyse(&s, *entries, rows, columns)) return;
    header->analysed = *entries;
    *(Header *)integers = *header;

    for (real *value = s.values; value < s.rhs; value++) *value = 0;
    EACH(e, *entries) s.values[s.place[e]] += reals[e];
    const count defects = s.first_limit - s.first_defect, constraints = defects + s.shape.limits;
    EACH(i, constraints) if (s.unit[i] != (i < defects ? 1 : -1)) return; /* the rows must not be scaled */

#ifdef __x86_64__ /* P fades away from its diagonal, and subnormal numbers are slow */
    const unsigned mode = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr(mode | 0x8040);
#endif
    /* The recursion stops at the first negative pivot. IPOPT asks only whether there are too many. */
    info[FLAG] = 0, info[NEGATIVE] = constraints + !factorise(&s);
#ifdef __x86_64__
    __builtin_ia32_ldmxcsr(mode);
#endif
}

void ma27cd_(int *size, real *reals, int *real_room, int *integers, int *integer_room, real *work, int *front, real *x,
             int *scratch, int *steps, int *settings, real *tolerances) {
    const Header *header = (Header *)integers;
    const System s = lay_out(header, header->analysed, integers, reals);
    solve(&s, x);
}
