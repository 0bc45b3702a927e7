/* The inside of ngc_worst_memory. Costs have the sign of their side, and points are draws. */
#ifndef NGC_WORST_MEMORY_H
#define NGC_WORST_MEMORY_H

#include "base/memory.h"
#include "worst/iterate.h"

/* What is known of one side of one measure. Any pointer may be NULL, for what is not known. */
typedef struct ngc_side_memory {
    size_t measure;
    ngc_side side;

    size_t searches; /* so far. Each draws other random probes, so that none inherits a blind spot. */

    /* The character of the cost. */
    double *gradient;          /* [statistical_count] at nominal */
    double spread;             /* typical change for one sigma */
    double noise;              /* deviation of one cost */
    bool curved;               /* curvature can turn the gradient far within the ball */
    bool dense;                /* group testing has cost more than one difference a variable */
    double step_height;        /* of a measure that is flat between steps; else 0 */
    double plateau_slope;      /* between them, for one sigma; 0 until measured */
    const double *step_normal; /* [statistical_count] of the first step that was followed */
    double ripple_period;      /* of a sawtooth, in sigmas; else 0 */
    double ripple_height;
    const double *ripple_direction; /* [statistical_count] of length 1 */
    bool many_branches;             /* it is a maximum over many, and they have been walked */

    /* The screening, by which a later search tells how far the circuit has changed. */
    uint64_t seed;
    double *grid_costs; /* [grid_count] of the plan; it starts with the centre and the vertices */
    size_t grid_count;
    double *probe_shifts; /* [probe_count] from their vertices' costs */
    size_t probe_count;
    double local_rise; /* along the line on which the noise was measured */
    double drift;      /* the relative change of the shifts since the corners were last searched */

    /* The corners. */
    ngc_goal_result value; /* with the optima that were too far behind to report */
    ngc_goal_result distance;
    double *vertex_lags; /* [vertex_count] how far each lies behind the worst corner, at its draws; or NaN */
    size_t vertex_count;
    double **samples; /* [sample_count] to restart from */
    size_t sample_count;
} ngc_side_memory;

struct ngc_worst_memory {
    const ngc_space *space;
    ngc_side_memory *sides; /* [2 x measure_count] */
    ngc_arena *arenas;      /* one for each */
};

ngc_side_memory *ngc_memory_side(const ngc_worst_memory *memory, size_t measure, ngc_side side);
ngc_arena *ngc_memory_arena(const ngc_worst_memory *memory, const ngc_side_memory *side);
/* Replaces the memory of a side by a deep copy of `learnt`, which may point into the old one. */
void ngc_memory_keep(ngc_worst_memory *memory, const ngc_side_memory *learnt);
/* Appends a corner at the origin, with no cost and no gradient. NULL where the optima are full. */
ngc_iterate *ngc_memory_new_corner(const ngc_space *space, ngc_arena *arena, ngc_optima *optima);

#endif
