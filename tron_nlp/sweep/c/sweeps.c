/* The loops over time. The generated text above defines `face` and its reverse derivative `face_back`.

   For one plan, a vector holds neighbouring cells; for a batch, one cell of several plans. Every value is
   written by one thread, in the same arithmetic, so results do not depend on the threads or on LANES.
   Arrays by cell have `stride` values: whole vectors, of which the last is spare. */

#include <string.h>

const count lanes = LANES;

typedef struct {
    count cells, stride, roads, intervals, steps_per_interval, group_count;
    double eta;
    const Group *groups;
    const count *offsets;
    const double *ratios;
    const mask *inner; /* whether the face after a cell lies inside its road */
    double *scratch;   /* four arrays by cell: at_start, at_end and two seeds */
} Network;

typedef struct {
    const Network *network;
    const double *control;
    count first_step, steps, rows;
    double *states;  /* the state after k steps is row k % rows */
    double *carried; /* forward: two rows that sum the flows at road ends, or null. Backward: the adjoint */
    double *gradient;
    count paper_pairing;
} Sweep;

/* Member `member` has the part from share(member) up to share(member + 1). */
INLINE count share(count total, count member, count members) { return members == 1 ? total * member : total * member / members; }

INLINE void visit_junctions(const Network *network, const Step *step, int back, int member, int members) {
    for (const Group *group = network->groups; group < network->groups + network->group_count; group++) {
        count blocks = (group->junctions + LANES - 1) / LANES;
        (back ? group->backward : group->forward)(group, share(blocks, member, members),
                                                  share(blocks, member + 1, members), step);
    }
}

INLINE vec fluxes(const double *r, const mask *inner, count v, vec eta) {
    vec pair[2] = {load(r + v * LANES), load(r + v * LANES + 1)}, flux;
    face(pair, &eta, &flux);
    return keep(inner[v], flux);
}

INLINE void fluxes_back(const double *r, const double *seed, const mask *inner, count v, vec eta, vec *bar) {
    vec pair[2] = {load(r + v * LANES), load(r + v * LANES + 1)};
    vec weight = keep(inner[v], load(seed + v * LANES + 1) - load(seed + v * LANES));
    face_back(pair, &eta, &weight, bar);
}

static void forward_part(Team *team, int member, const void *job) {
    const Sweep *sweep = job;
    const Network *network = sweep->network;
    const int members = atomic_load(&team->size);
    const count stride = network->stride, vectors = stride / LANES - 1;
    const count first = share(vectors, member, members), end = share(vectors, member + 1, members);
    const vec eta = splat(network->eta), *ratios = (const vec *)network->ratios;
    const mask *inner = network->inner;
    vec *at_start = (vec *)network->scratch, *at_end = (vec *)(network->scratch + stride);
    for (count k = 0; k < sweep->steps; k++) {
        const double *r = sweep->states + k % sweep->rows * stride;
        vec *next = (vec *)(sweep->states + (k + 1) % sweep->rows * stride);
        const double *u = sweep->control + (sweep->first_step + k) / network->steps_per_interval * network->roads;
        visit_junctions(network, &(Step){r, u, network->eta, (double *)at_start, (double *)at_end, 0, 0}, 0, member, members);
        meet(team);
        vec before = first ? fluxes(r, inner, first - 1, eta) : splat(0);
        for (count v = first; v < end; v++) {
            vec flux = fluxes(r, inner, v, eta);
            next[v] = load(r + v * LANES) - ratios[v] * ((flux + at_end[v]) - (shift_in(before, flux) + at_start[v]));
            before = flux;
        }
        if (sweep->carried)
            for (count v = first; v < end; v++) {
                ((vec *)sweep->carried)[v] += at_start[v];
                ((vec *)(sweep->carried + stride))[v] += at_end[v];
            }
        meet(team);
    }
}

static void backward_part(Team *team, int member, const void *job) {
    const Sweep *sweep = job;
    const Network *network = sweep->network;
    const int members = atomic_load(&team->size);
    const count stride = network->stride, vectors = stride / LANES - 1;
    const count first = share(vectors, member, members), end = share(vectors, member + 1, members);
    const vec eta = splat(network->eta), *ratios = (const vec *)network->ratios;
    const mask *inner = network->inner;
    vec *at_start = (vec *)network->scratch, *at_end = (vec *)(network->scratch + stride);
    vec *adjoint = (vec *)sweep->carried;
    double *seed = network->scratch + 2 * stride, *next_seed = network->scratch + 3 * stride;
    for (count v = first; v < end; v++) ((vec *)seed)[v] = ratios[v] * adjoint[v];
    meet(team);
    for (count k = sweep->steps; k--;) {
        const double *r = sweep->states + k * stride;
        const count row = (sweep->first_step + k) / network->steps_per_interval * network->roads;
        Step step = {r, sweep->control + row, network->eta, (double *)at_start, (double *)at_end, seed, 0};
        if (!sweep->paper_pairing) step.gradient = sweep->gradient + row;
        visit_junctions(network, &step, 1, member, members);
        meet(team);
        vec before[2] = {splat(0), splat(0)}, bar[2];
        if (first) fluxes_back(r, seed, inner, first - 1, eta, before);
        for (count v = first; v < end; v++) {
            fluxes_back(r, seed, inner, v, eta, bar);
            vec p = adjoint[v] + ((bar[0] + at_end[v]) + (shift_in(before[1], bar[1]) + at_start[v]));
            adjoint[v] = p;
            ((vec *)next_seed)[v] = ratios[v] * p;
            before[1] = bar[1];
        }
        meet(team);
        double *used = seed;
        seed = next_seed, next_seed = used;
        if (sweep->paper_pairing) { /* Nⁿ meets pⁿ, where the exact derivative has pⁿ⁺¹ */
            step.seed = seed, step.gradient = sweep->gradient + row;
            visit_junctions(network, &step, 1, member, members);
        }
    }
}

void advance(const Network *network, count threads, const double *control, count first_step, count steps,
             double *states, count rows, double *totals) {
    run_team(threads, forward_part, &(Sweep){network, control, first_step, steps, rows, states, totals, 0, 0});
}

void retreat(const Network *network, count threads, const double *control, count first_step, count steps,
             double *states, double *adjoint, double *gradient, count paper_pairing) {
    run_team(threads, backward_part,
             &(Sweep){network, control, first_step, steps, 0, states, adjoint, gradient, paper_pairing});
}

typedef struct {
    const Network *network;
    const char *controls; /* [plan][interval][road], of doubles or of bytes */
    count plans, item_size;
    const double *initial, *weights;
    double *costs;
    vec *scratch; /* for each thread, `scratch_size` vectors: cells, three by road, gates, and a byte by road */
    count scratch_size;
    atomic_llong *next_plan;
} Batch;

/* Bring the barriers of each lane's plan up to an interval, and say whether any moved. */
INLINE int move_barriers(const Batch *batch, count first_plan, count interval, vec *u, unsigned char *moved) {
    const count roads = batch->network->roads, row_size = roads * batch->item_size;
    int any_moved = 0;
    for (count lane = 0; lane < LANES; lane++) {
        count plan = first_plan + lane < batch->plans ? first_plan + lane : first_plan;
        const char *row = batch->controls + (plan * batch->network->intervals + interval) * row_size;
        if (interval && !memcmp(row, row - row_size, row_size)) continue;
        if (!any_moved) memset(moved, !interval, roads);
        any_moved = 1;
        for (count road = 0; road < roads; road++) {
            double value = batch->item_size == 1 ? row[road] : ((const double *)row)[road];
            if (u[road][lane] != value) u[road][lane] = value, moved[road] = 1;
        }
    }
    return any_moved;
}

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

static void batch_part(Team *team, int member, const void *job) {
    (void)team;
    const Batch *batch = job;
    const Network *network = batch->network;
    vec *r = batch->scratch + member * batch->scratch_size, *u = r + network->cells;
    vec *at_start = u + network->roads, *at_end = at_start + network->roads, *gates = at_end + network->roads;
    unsigned char *moved = (unsigned char *)(r + batch->scratch_size) - network->roads;
    for (count first; (first = atomic_fetch_add(batch->next_plan, LANES)) < batch->plans;) {
        for (count cell = 0; cell < network->cells; cell++) r[cell] = splat(batch->initial[cell]);
        for (count interval = 0; interval < network->intervals; interval++) {
            BatchStep step = {r, u, network->eta, at_start, at_end, 0};
            if (move_barriers(batch, first, interval, u, moved)) step.moved = moved;
            for (count k = 0; k < network->steps_per_interval; k++, step.moved = 0) {
                vec *g = gates;
                for (const Group *group = network->groups; group < network->groups + network->group_count; group++) {
                    group->batch(group, g, &step);
                    g += group->junctions * group->gate_size;
                }
                advance_roads(network, r, at_start, at_end, splat(network->eta));
            }
        }
        vec cost = splat(0);
        for (count cell = 0; cell < network->cells; cell++) cost += batch->weights[cell] * r[cell];
        for (count lane = 0; lane < LANES && first + lane < batch->plans; lane++) batch->costs[first + lane] = cost[lane];
    }
}

void final_costs(const Network *network, count threads, const char *controls, count plans, count item_size,
                 const double *initial, const double *weights, double *costs, vec *scratch, count scratch_size) {
    atomic_llong next_plan = 0;
    run_team(threads, batch_part,
             &(Batch){network, controls, plans, item_size, initial, weights, costs, scratch, scratch_size, &next_plan});
}
