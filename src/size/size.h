/* Sizing: the values of the design variables at which every spec holds in the worst case.
 *
 *     minimise    objective(x), at nominal
 *     subject to  margin(x, s, o) >= 0   for each spec, all draws |s| <= sigma, and all operating points o
 *
 * The infinitely many constraints are stood in for by a few worst-case corners of each spec. Trust-region SQP
 * sizes the circuit at those corners, and worst-case searches move the corners as the sizes change. Draws are
 * in sigmas, so that a corner's mismatch shrinks as its device grows.
 *
 * With no objective, and where the specs cannot be met, sigma itself is maximised: design centring.
 */
#ifndef NGC_SIZE_SIZE_H
#define NGC_SIZE_SIZE_H

#include "base/memory.h"
#include "check/analysis.h"
#include "size/pin.h"
#include "size/variable.h"

typedef enum ngc_objective_kind {
    NGC_OBJECTIVE_NONE,
    NGC_OBJECTIVE_MEASURE,
    NGC_OBJECTIVE_FORMULA /* known without a simulation */
} ngc_objective_kind;

typedef struct ngc_objective {
    ngc_objective_kind kind;
    bool maximize;
    size_t measure;
} ngc_objective;

typedef struct ngc_size_problem {
    ngc_evaluator *evaluator; /* the members of the sizes are among its ranges */
    const ngc_size *sizes;
    size_t size_count;
    const ngc_spec *specs;
    size_t spec_count;
    ngc_objective objective;
    double min_yield; /* of all specs together; 0 for none */
    ngc_analysis_options
        analysis; /* of the finished design; its sigma and seed are those of the sizing too */

    /* Functions of a point of the evaluator's space, which cost no simulation. */
    void *context;
    double (*formula)(void *context, const double *point); /* of NGC_OBJECTIVE_FORMULA */
    /* May be NULL. Changes where the measures may jump, as when a transistor takes another bin's model. */
    uint64_t (*bins)(void *context, const double *point);
    /* May be NULL. Fills deviations[statistical_count] with what one sigma of each draw amounts to in the
     * circuit, such as a threshold's 2 mV, or with 0 where that is not known. Only its changes with the sizes
     * matter. */
    void (*deviations)(void *context, const double *point, double *deviations);
} ngc_size_problem;

/* One design that the optimiser moved to. */
typedef struct ngc_size_iterate {
    size_t spent; /* simulations by then */
    double objective;
    double *worst; /* [spec_count] the worst value at the corners of that time; NaN where one failed */
} ngc_size_iterate;

typedef enum ngc_size_ending {
    NGC_SIZE_CONVERGED,  /* no nearby design is better */
    NGC_SIZE_INFEASIBLE, /* none that was found meets the specs; this one comes closest */
    NGC_SIZE_STALLED,    /* the steps ran out, or the worst-case corners kept moving */
    NGC_SIZE_BUDGET,
    NGC_SIZE_CANCELLED
} ngc_size_ending;

/* Start from {0}; release with ngc_size_result_free. */
typedef struct ngc_size_result {
    ngc_size_ending ending;
    double *values;  /* [size_count] allowed values */
    double *nominal; /* [measures] NaN where one fails, or the run ended before it was simulated */
    double objective;
    bool between_values; /* the specs could be met, but only between the allowed values */
    bool centred;        /* sigma, or the least margin, was maximised in place of an objective */
    double sigma; /* at which every spec holds at its corners: the problem's, unless centring moved it */

    /* [spec_count] How fast the objective worsens as a spec's limit is tightened, in their own units; under
     * centring, how fast sigma falls. 0 for a spec with room to spare. */
    double *prices;
    bool *limiting; /* [spec_count] it holds the objective back, or is missed */

    /* The full, checked worst-case analysis of the design. It has no sides where the run was cancelled
     * before. */
    ngc_analysis analysis;
    ngc_worst_memory *memory; /* what the last search has learnt */
    ngc_pinned *sized;        /* the evaluator at the design, on which that ran */

    ngc_size_iterate *history;
    size_t history_count;
    size_t steps, starts;
    struct {
        size_t steps, searches, analyses;
    } spent; /* simulations */
    ngc_arena arena;
} ngc_size_result;

/* A spent budget gives NGC_OK. With NGC_CANCELLED too the result holds the best design so far. It must be
 * freed whatever is returned. */
ngc_status ngc_size_optimise(const ngc_size_problem *problem, ngc_size_result *result, ngc_error *error);
void ngc_size_result_free(ngc_size_result *result);

#endif
