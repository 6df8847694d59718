/* One step of the street model for a batch. The generated text above defines gate and step. */

/* `own` holds two states, the gate and the work. */
INLINE vec *batch_step(const Network *network, vec *own, vec *state, vec *u, const unsigned char *moved, count now) {
    const count *sizes = network->block_sizes;
    Blocks at = {0};
    at.of[STATE] = state, at.of[NEXT] = state == own ? own + sizes[STATE] : own, at.of[CONTROL] = u;
    at.of[GATE] = own + 2 * sizes[STATE], at.of[WORK] = at.of[GATE] + sizes[GATE];
    at.of[SCHEDULE] = (vec *)(network->schedule + now * network->counts[CHANNELS]);
    if (moved) gate(network, &at);
    step(network, &at);
    return at.of[NEXT];
}
