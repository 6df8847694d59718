/* The loop over time for a batch: a vector holds one value in several plans, and threads take LANES plans at a time.
   The text above defines `Network` and `batch_step`. In doubles the arithmetic is that of one plan, and so are the sums. */

typedef struct {
    const Network *network;
    const char *controls; /* [plan][interval, from that of the first step][column], of doubles or of bytes */
    count plans, intervals, columns, steps_per_interval, item_size;
    const double *starts; /* one row for all, or one for each plan */
    count own_starts, size, row_length, first_step, steps;
    double *ends; /* a row for each plan, or null */
    const double *weights;
    const count *summed; /* where the weights are not 0 */
    count summed_count;
    double *sums; /* [plan][the last `kept` states] */
    count kept;
    vec *scratch; /* for each thread, `scratch_size` vectors: the control, the step's own, and a byte by column */
    count scratch_size;
    atomic_llong next_plan;
} Batch;

/* Bring each lane's control up to an interval, and say whether any column moved. */
INLINE int move_controls(const Batch *batch, count first_plan, count interval, vec *u, unsigned char *moved) {
    const count columns = batch->columns, row_size = columns * batch->item_size;
    int any_moved = 0;
    for (count lane = 0; lane < LANES; lane++) {
        count plan = first_plan + lane < batch->plans ? first_plan + lane : first_plan;
        const char *row = batch->controls + (plan * batch->intervals + interval) * row_size;
        if (interval && !memcmp(row, row - row_size, row_size)) continue;
        if (!any_moved) memset(moved, !interval, columns);
        any_moved = 1;
        for (count column = 0; column < columns; column++) {
            real value = batch->item_size == 1 ? row[column] : ((const double *)row)[column];
            if (u[column][lane] != value) u[column][lane] = value, moved[column] = 1;
        }
    }
    return any_moved;
}

static void batch_part(Team *team, int member, const void *job) {
    Batch *batch = (Batch *)job;
    vec *u = batch->scratch + member * batch->scratch_size, *own = u + batch->columns;
    unsigned char *moved = (unsigned char *)(u + batch->scratch_size) - batch->columns;
    for (count first; (first = atomic_fetch_add(&batch->next_plan, LANES)) < batch->plans;) {
        const count used = batch->plans - first < LANES ? batch->plans - first : LANES, length = batch->row_length;
        const double *start = batch->starts + batch->own_starts * first * length;
        vec *state = own;
        for (count i = 0; i < batch->size; i++) state[i] = splat(start[i]);
        for (count lane = 1; batch->own_starts && lane < used; lane++)
            for (count i = 0; i < batch->size; i++) state[i][lane] = start[lane * length + i];
        count interval = 0, phase = batch->first_step % batch->steps_per_interval;
        for (count k = 0, column = batch->kept - batch->steps - 1;; k++, column++) {
            if (column >= 0) {
                vec sum = splat(0);
                for (count i = 0; i < batch->summed_count; i++)
                    sum += (real)batch->weights[batch->summed[i]] * state[batch->summed[i]];
                for (count lane = 0; lane < used; lane++) batch->sums[(first + lane) * batch->kept + column] = sum[lane];
            }
            if (k == batch->steps) break;
            const int any_moved = (!k || !phase) && move_controls(batch, first, interval++, u, moved);
            if (++phase == batch->steps_per_interval) phase = 0;
            state = batch_step(batch->network, own, state, u, any_moved ? moved : 0, batch->first_step + k);
        }
        for (count lane = 0; batch->ends && lane < used; lane++)
            for (count i = 0; i < batch->size; i++) batch->ends[(first + lane) * length + i] = state[i][lane];
    }
}

void route_sums(Batch *batch, count threads) { run_team(threads, batch_part, batch); }
