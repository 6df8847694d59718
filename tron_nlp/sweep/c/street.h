/* The tables of model/street. The generated text numbers the kinds, blocks, arrays, constants and places. */

typedef struct {
    count steps_per_interval;
    double eta;
    const count *counts, *block_sizes, *offsets; /* by kind; by block; by array, within its block */
    const real *const *constants;
    const int *const *places;
    const real *schedule;         /* [step][channel] */
    const count *first_diversion; /* by road, and then their number */
} Network;

/* Where each block lies for one step. A value is a double, or in a batch a vector; the schedule never holds vectors. */
typedef struct {
    value *of[BLOCKS];
} Blocks;
