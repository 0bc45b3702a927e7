/* Simulation and scratch memory for the search of one side. */
#include "sdp/search.h"

#include "base/matrix.h"

#include <math.h>
#include <string.h>

/* A point that was scaled onto the sphere counts as inside it. */
static const double radius_rounding = 1e-9;

double *ngc_sdp_vector(ngc_sdp_search *search, size_t count) {
    return ngc_arena_alloc(&search->arena, count, sizeof(double));
}

double *ngc_sdp_copies(ngc_sdp_search *search, const double *point, size_t count) {
    double *points = ngc_sdp_vector(search, count * search->dimension);
    for (size_t i = 0; i < count; i++)
        memcpy(points + i * search->dimension, point, search->dimension * sizeof *point);
    return points;
}

/* Within the ball, remembers the worst point, and the failed point that is nearest to nominal. */
static void observe(ngc_sdp_search *search, const double *point, double value, uint8_t outcome) {
    ngc_finding *finding = search->finding;
    double sigma = ngc_norm(search->n, point);
    if (!(sigma <= search->radius * (1 + radius_rounding)))
        return;
    if (value > search->worst_value) {
        search->worst_value = value;
        memcpy(search->worst, point, search->dimension * sizeof *point);
    }
    finding->failed_count += ngc_outcome_failed(outcome);
    if (ngc_outcome_failed(outcome) &&
        (!finding->failed_point || sigma < ngc_norm(search->n, finding->failed_point))) {
        free(finding->failed_point);
        finding->failed_point = ngc_copy(point, search->dimension, sizeof *point);
    }
}

ngc_status ngc_sdp_simulate(ngc_sdp_search *search, size_t count, const double *points, double *values,
                            ngc_error *error) {
    size_t measures = search->space->measure_count;
    bool *wanted = ngc_alloc(count * measures, sizeof *wanted);
    uint8_t *outcomes = ngc_alloc(count * measures, sizeof *outcomes);
    double *all = ngc_alloc(count * measures, sizeof *all);
    for (size_t i = 0; i < count; i++)
        wanted[i * measures + search->measure] = true;
    ngc_status status =
        ngc_evaluate(search->evaluator, &(ngc_batch){count, points, wanted, all, outcomes}, error);
    for (size_t i = 0; i < count; i++) {
        values[i] = search->sign * all[i * measures + search->measure];
        observe(search, points + i * search->dimension, values[i], outcomes[i * measures + search->measure]);
    }
    search->finding->simulations += count;
    free(wanted);
    free(outcomes);
    free(all);
    return status;
}

void ngc_sdp_simulate_or_stop(ngc_sdp_callback *callback, size_t count, const double *points,
                              double *values) {
    if (callback->status == NGC_OK)
        callback->status = ngc_sdp_simulate(callback->search, count, points, values, callback->error);
    for (size_t i = 0; i < count && callback->status != NGC_OK; i++)
        values[i] = NAN;
}
