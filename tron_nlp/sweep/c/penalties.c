/* The two penalties of penalties.py in one pass. On a small case, NumPy takes half as long for them as both sweeps. */

typedef struct {
    count intervals, roads;
    double staffing, limit, variation, nu; /* θ_S times an interval's length, N_max, θ_B, ν */
    const vec *controlled, *real;          /* by road, in whole vectors; `real` is 0 in the padding */
    vec *scratch;                          /* three such rows */
} Penalties;

/* A vector may reach into the next row, where the masks cancel it, but not past the array's end. */
INLINE vec load_before(const double *at, const double *end) {
    if (end - at >= LANES) return load(at);
    vec x = splat(0);
    for (int lane = 0; lane < end - at; lane++) x[lane] = at[lane];
    return x;
}

INLINE void add_before(double *at, const double *end, vec x) {
    if (end - at >= LANES) *(loose_vec *)at += x;
    else for (int lane = 0; lane < end - at; lane++) at[lane] += x[lane];
}

INLINE double total(vec x) {
    double sum = 0;
    UNROLL for (int lane = 0; lane < LANES; lane++) sum += x[lane];
    return sum;
}

double penalise(const Penalties *weights, const double *control, double *gradient) {
    const count roads = weights->roads, vectors = (roads + LANES - 1) / LANES, size = weights->intervals * roads;
    const vec *controlled = weights->controlled, *real = weights->real, floor = splat(weights->nu * weights->nu);
    const double staffing = weights->staffing, limit = weights->limit, variation = weights->variation;
    vec *row = weights->scratch, *slopes = row + vectors, *terms = slopes + vectors, sizes = splat(0);
    double squares = 0;
    for (count v = 0; v < vectors; v++)
        row[v] = controlled[v] * load_before(control + v * LANES, control + size), slopes[v] = splat(0);
    for (count at = 0; at < size; at += roads) {
        vec barriers = splat(0);
        for (count v = 0; v < vectors; v++) {
            barriers += row[v];
            vec slope = splat(0);
            if (at + roads < size) {
                vec next = controlled[v] * load_before(control + at + roads + v * LANES, control + size);
                vec jump = next - row[v], length = lanes_sqrt(jump * jump + floor);
                sizes += real[v] * length, slope = jump / length * variation, row[v] = next;
            }
            terms[v] = slopes[v] - slope, slopes[v] = slope;
        }
        double excess = total(barriers) - limit;
        excess = excess > 0 ? excess : 0, squares += excess * excess;
        if (gradient)
            for (count v = 0; v < vectors; v++)
                add_before(gradient + at + v * LANES, gradient + size, terms[v] + controlled[v] * (staffing * excess));
    }
    return staffing / 2 * squares + variation * total(sizes);
}
