/* The margin of each statistical sample at its worst operating point. A sample fails a spec if it misses it
 * anywhere in the operating ranges (Bűrmen and Habal 2015, equation 2), or does not simulate there. Without
 * ranges a sample costs one simulation.
 *
 * With ranges, the solver keeps for each spec the operating points that have been the worst for some sample,
 * simulates every sample there, and audits some samples with a search of the whole ranges.
 */
#ifndef NGC_YIELD_MARGIN_H
#define NGC_YIELD_MARGIN_H

#include "base/evaluator.h"

typedef struct ngc_margin_solver ngc_margin_solver;

typedef enum ngc_range_cover {
    NGC_COVER_WATCHED, /* the known worst operating points, the other corners in turn, and audits */
    NGC_COVER_CORNERS, /* as that, but every corner for every sample, where there are at most 16 */
    NGC_COVER_INFLATED /* for unlikely samples: the corners and a random point, with no audit */
} ngc_range_cover;

/* Samples and their margins. Fill the first part, and release with ngc_sample_set_free. */
typedef struct ngc_sample_set {
    size_t count;
    const double *z;   /* [count x statistical_count] */
    const bool *specs; /* [spec_count] those to judge; NULL for all */
    ngc_range_cover cover;
    bool at_nominal; /* also simulate every measure at the nominal operating point */

    size_t judged;             /* the first samples, which have a verdict; all unless the run was stopped */
    double *margins;           /* [count x spec_count] the least; -inf where a simulation failed */
    double *values;            /* [count x spec_count] that gave the margin */
    double *operating;         /* [count x spec_count x operating_count] where it was found */
    double *nominal_values;    /* [count x measure_count] with at_nominal */
    uint8_t *nominal_outcomes; /* likewise */
} ngc_sample_set;

/* The evaluator and the specs must outlive the solver. */
ngc_margin_solver *ngc_margin_solver_new(ngc_evaluator *evaluator, const ngc_spec *specs, size_t spec_count,
                                         uint64_t seed);
void ngc_margin_solver_free(ngc_margin_solver *solver);

/* Gives NGC_BUDGET or NGC_CANCELLED where it was stopped. The outputs are allocated in any case. */
ngc_status ngc_solve_margins(ngc_margin_solver *solver, ngc_sample_set *set, ngc_error *error);
void ngc_sample_set_free(ngc_sample_set *set);

/* Has all further samples simulated at `operating` for a spec. */
void ngc_margin_watch(ngc_margin_solver *solver, size_t spec, const double *operating);

/* Grows whenever the solver learns something that might overturn an earlier pass of the spec. */
size_t ngc_margin_revision(const ngc_margin_solver *solver, size_t spec);

/* The operating points at which every sample is simulated for a spec; `index` from 0, NULL past the last. */
const double *ngc_margin_watched(const ngc_margin_solver *solver, size_t spec, size_t index);

/* Whether NGC_COVER_CORNERS simulates every corner. */
bool ngc_margin_covers_corners(const ngc_margin_solver *solver);

#endif
