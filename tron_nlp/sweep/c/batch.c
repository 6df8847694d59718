/* One step of the paper's model for a batch. The generated text above defines `face`. */

typedef struct {
    count cells, roads, group_count;
    double eta;
    const BatchGroup *groups;
    const count *offsets;
    const real *ratios;
} Network;

INLINE void advance_roads(const Network *network, vec *r, const vec *at_start, const vec *at_end, vec eta) {
    const count *offsets = network->offsets;
    for (count road = 0; road < network->roads; road++) {
        const count last = offsets[road + 1] - 1;
        const vec ratio = splat(network->ratios[last]);
        vec before = at_start[road], pair[2] = {r[offsets[road]]}, flux;
        for (count cell = offsets[road]; cell < last; cell++) {
            pair[1] = r[cell + 1];
            face(pair, &eta, &flux);
            r[cell] = pair[0] - ratio * (flux - before);
            before = flux, pair[0] = pair[1];
        }
        r[last] = pair[0] - ratio * (at_end[road] - before);
    }
}

/* `own` holds the state, two arrays by road, and the gates. */
INLINE vec *batch_step(const Network *network, vec *own, vec *state, vec *u, const unsigned char *moved, count now) {
    vec *at_start = own + network->cells, *at_end = at_start + network->roads, *gates = at_end + network->roads;
    BatchStep step = {state, u, network->eta, at_start, at_end, moved};
    for (count index = 0; index < network->group_count; index++) {
        const BatchGroup *group = network->groups + index;
        group->forward(group, gates, &step);
        gates += group->junctions * group->gate_size;
    }
    advance_roads(network, state, at_start, at_end, splat(network->eta));
    return state;
}
