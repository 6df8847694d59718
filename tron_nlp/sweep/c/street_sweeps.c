/* The loops over time for one plan. The generated text above defines gate, step, tally, gate_back and step_back. */

typedef struct {
    const Network *network;
    double *control, *states, *scratch, *totals, *adjoint, *gradient;
    const double *weights, *factors;
    count first_step, steps, rows, paper;
} Sweep;

static Blocks lay_out(const Network *network, double *scratch) {
    Blocks blocks = {0};
    blocks.of[GATE] = scratch, blocks.of[WORK] = scratch + network->block_sizes[GATE];
    return blocks;
}

/* Point at a step's control and schedule, and redo the gate if the barriers have moved. */
static void reach(const Sweep *sweep, Blocks *at, count k) {
    const Network *network = sweep->network;
    const count now = sweep->first_step + k, columns = network->block_sizes[CONTROL];
    double *before = at->of[CONTROL], *control = sweep->control + now / network->steps_per_interval * columns;
    at->of[CONTROL] = control;
    at->of[SCHEDULE] = (double *)network->schedule + now * network->counts[CHANNELS];
    if (control != before && (!before || memcmp(control, before, columns * sizeof *control))) gate(network, at);
}

static void advance_alone(Team *team, int member, const void *job) {
    const Sweep *sweep = job;
    const Network *network = sweep->network;
    const count size = network->block_sizes[STATE];
    Blocks at = lay_out(network, sweep->scratch);
    double *spare = at.of[WORK] + network->block_sizes[WORK];
    at.of[TOTALS] = sweep->totals;
    for (count k = 0; k < sweep->steps; k++) {
        reach(sweep, &at, k);
        at.of[STATE] = sweep->states + k % sweep->rows * size;
        at.of[NEXT] = sweep->rows > 1 ? sweep->states + (k + 1) % sweep->rows * size : spare;
        step(network, &at);
        if (sweep->totals) tally(network, &at);
        if (sweep->rows == 1) memcpy(sweep->states, spare, size * sizeof *spare);
    }
}

static void retreat_alone(Team *team, int member, const void *job) {
    const Sweep *sweep = job;
    const Network *network = sweep->network;
    const count *sizes = network->block_sizes, size = sizes[STATE], bytes = size * sizeof(double);
    Blocks at = lay_out(network, sweep->scratch);
    at.of[NEXT] = at.of[WORK] + sizes[WORK];
    Blocks bar = lay_out(network, at.of[NEXT] + size);
    double *spare = bar.of[WORK] + sizes[WORK], *idle_gate = spare + size;
    memset(bar.of[GATE], 0, sizes[GATE] * sizeof(double));
    for (count k = sweep->steps; k--;) {
        if (sweep->factors && sweep->factors[k] != 0)
            for (count i = 0; i < size; i++) sweep->adjoint[i] += sweep->factors[k] * sweep->weights[i];
        reach(sweep, &at, k);
        at.of[STATE] = sweep->states + k * size;
        step(network, &at);
        bar.of[CONTROL] = sweep->gradient + (at.of[CONTROL] - sweep->control);
        /* The paper's adjoint takes the control's part from the adjoint after the step back, in a second pass. */
        for (int pass = 0; pass <= sweep->paper; pass++) {
            Blocks to = bar;
            if (sweep->paper && !pass) to.of[GATE] = to.of[CONTROL] = idle_gate;
            to.of[NEXT] = sweep->adjoint, to.of[STATE] = memset(spare, 0, bytes);
            memset(to.of[WORK], 0, sizes[WORK] * sizeof(double));
            step_back(network, &at, &to);
            if (!pass) memcpy(sweep->adjoint, spare, bytes);
        }
        if (!k || (sweep->first_step + k) % network->steps_per_interval == 0) {
            gate_back(network, &at, &bar);
            memset(bar.of[GATE], 0, sizes[GATE] * sizeof(double));
        }
    }
}

void advance(const Network *network, double *scratch, double *control, count first_step, count steps, double *states,
             count rows, double *totals) {
    run_team(1, advance_alone, &(Sweep){network, control, states, scratch, totals, 0, 0, 0, 0, first_step, steps, rows});
}

void retreat(const Network *network, double *scratch, double *control, count first_step, count steps, double *states,
             double *adjoint, double *gradient, count paper, const double *weights, const double *factors) {
    run_team(1, retreat_alone,
             &(Sweep){network, control, states, scratch, 0, adjoint, gradient, weights, factors, first_step, steps, 0, paper});
}
