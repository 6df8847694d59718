/* Loops over the junctions of one shape. The generated text above defines the sizes and the stages:
   gate, start and, where ROUNDS > 0, refine and finish; each with its reverse derivative, named _back. */

#define ROADS (INCOMING + OUTGOING)
#define EACH(k, size) UNROLL for (int k = 0; k < (size); k++)

const count gate_size = GATE_SIZE;

INLINE void flows_of(const vec *r, const vec *g, const vec *theta, const vec *eta, vec *flows) {
#if ROUNDS
    vec state[STATE_SIZE];
    start(r, g, theta, eta, state);
    int round = 0;
    do refine(state, g, theta, eta, state);
    while (++round < ROUNDS && any((mask)(state[STATE_SIZE - 1] != 0)));
    finish(state, g, theta, eta, flows);
#else
    start(r, g, theta, eta, flows);
#endif
}

/* From the adjoint of the flows to those of the occupancies and of the gate, which is added to. */
INLINE void flows_back(const vec *r, const vec *g, const vec *theta, const vec *eta, const vec *seed, vec *r_bar,
                       vec *g_bar) {
#if ROUNDS
    vec states[ROUNDS + 1][STATE_SIZE], bar[STATE_SIZE];
    start(r, g, theta, eta, states[0]);
    int round = 0;
    do refine(states[round], g, theta, eta, states[round + 1]);
    while (++round < ROUNDS && any((mask)(states[round][STATE_SIZE - 1] != 0)));
    finish_back(states[round], g, theta, eta, seed, g_bar, bar, g_bar);
    while (round--) refine_back(states[round], g, theta, eta, bar, g_bar, bar, g_bar);
    start_back(r, g, theta, eta, bar, g_bar, r_bar, g_bar);
#else
    start_back(r, g, theta, eta, seed, g_bar, r_bar, g_bar);
#endif
}

INLINE void read_block(const Group *group, count block, const Step *step, vec *r, vec *u) {
    EACH(k, ROADS) r[k] = gather(step->occupancy, group->cells + (block * ROADS + k) * LANES);
    EACH(k, OUTGOING) u[k] = gather(step->control, group->roads + (block * ROADS + INCOMING + k) * LANES);
}

INLINE void write_block(const Group *group, count block, const Step *step, const vec *values) {
    const int *cells = group->cells + block * ROADS * LANES;
    double *at_end = step->at_end, *at_start = step->at_start;
    EACH(k, ROADS) scatter(k < INCOMING ? at_end : at_start, cells + k * LANES, values[k]);
}

void forward(const Group *group, count first_block, count end_block, const Step *step) {
    const vec eta = splat(step->eta);
    for (count block = first_block; block < end_block; block++) {
        const vec *theta = group->parameters + block * PARAMETERS;
        vec r[ROADS], u[OUTGOING + 1], g[GATE_SIZE + 1], flows[ROADS];
        read_block(group, block, step, r, u);
        gate(u, theta, &eta, g);
        flows_of(r, g, theta, &eta, flows);
        write_block(group, block, step, flows);
    }
}

void backward(const Group *group, count first_block, count end_block, const Step *step) {
    const vec eta = splat(step->eta);
    double *gradient = step->gradient;
    for (count block = first_block; block < end_block; block++) {
        const vec *theta = group->parameters + block * PARAMETERS;
        vec r[ROADS], u[OUTGOING + 1], g[GATE_SIZE + 1], seed[ROADS], r_bar[ROADS], g_bar[GATE_SIZE + 1];
        read_block(group, block, step, r, u);
        EACH(k, ROADS) {
            vec weight = gather(step->seed, group->cells + (block * ROADS + k) * LANES);
            seed[k] = k < INCOMING ? -weight : weight;
        }
        gate(u, theta, &eta, g);
        EACH(k, GATE_SIZE) g_bar[k] = splat(0);
        flows_back(r, g, theta, &eta, seed, r_bar, g_bar);
        write_block(group, block, step, r_bar);
        if (!gradient) continue;

        vec u_bar[OUTGOING + 1];
        gate_back(u, theta, &eta, g_bar, u_bar);
        EACH(k, OUTGOING) { /* all reads come before the writes, so a repeated junction adds once */
            const int *roads = group->roads + (block * ROADS + INCOMING + k) * LANES;
            scatter(gradient, roads, gather(gradient, roads) + u_bar[k]);
        }
    }
}

void batch(const Group *group, vec *gates, const BatchStep *step) {
    const vec eta = splat(step->eta), *occupancy = step->occupancy;
    vec *at_end = step->at_end, *at_start = step->at_start;
    const unsigned char *moved = step->moved;
    for (unsigned long long junction = 0; junction < (unsigned long long)group->junctions; junction++) {
        const count block = junction / LANES, lane = junction % LANES;
        const int *cells = group->cells + block * ROADS * LANES + lane;
        const int *roads = group->roads + block * ROADS * LANES + lane;
        const double *constants = (const double *)(group->parameters + block * PARAMETERS) + lane;
        vec theta[PARAMETERS], r[ROADS], flows[ROADS], *g = gates + junction * GATE_SIZE;
        EACH(k, PARAMETERS) theta[k] = splat(constants[k * LANES]);
        int stale = 0;
        if (moved) EACH(k, OUTGOING) stale |= moved[roads[(INCOMING + k) * LANES]];
        if (stale) {
            vec u[OUTGOING + 1];
            EACH(k, OUTGOING) u[k] = step->control[roads[(INCOMING + k) * LANES]];
            gate(u, theta, &eta, g);
        }
        EACH(k, ROADS) r[k] = occupancy[cells[k * LANES]];
        flows_of(r, g, theta, &eta, flows);
        EACH(k, ROADS) (k < INCOMING ? at_end : at_start)[roads[k * LANES]] = flows[k];
    }
}
