#include "eval/audit.h"

#include <math.h>

/* A value repeats within this share of the span of its measure's stored values. That leaves room for the
 * shortcuts, which the stored value may have taken and the new one does not. */
#define SHARE_OF_SPAN 0.01
/* For a measure that hardly varies: ngspice's default reltol. */
#define SHARE_OF_VALUE 1e-3

typedef struct audit {
    ngc_session *session;
    size_t measures;
    ngc_stored_points extremes;
    size_t differing; /* points */
} audit;

static double span_of(const audit *self, size_t measure) {
    double low = INFINITY, high = -INFINITY;
    for (size_t p = 0; p < self->extremes.count; p++) {
        low = fmin(low, self->extremes.values[p * self->measures + measure]);
        high = fmax(high, self->extremes.values[p * self->measures + measure]);
    }
    return high - low;
}

static bool repeats(const audit *self, size_t point, size_t measure, double value, uint8_t outcome) {
    size_t at = point * self->measures + measure;
    uint8_t stored = self->extremes.outcomes[at];
    if (stored == NGC_SKIPPED || stored >= NGC_TIMED_OUT) /* these are never reused */
        return true;
    if (stored != NGC_VALUE || outcome != NGC_VALUE)
        return stored == outcome;
    return fabs(value - self->extremes.values[at]) <=
           SHARE_OF_SPAN * span_of(self, measure) + SHARE_OF_VALUE * fabs(value);
}

static void compare_point(void *context, size_t point, ngc_node *document) {
    audit *self = context;
    double *values = NGC_NEW(double, self->measures);
    uint8_t *outcomes = NGC_NEW(uint8_t, self->measures);
    ngc_document_results(document, self->measures, values, outcomes);
    bool same = true;
    for (size_t m = 0; m < self->measures; m++)
        same &= repeats(self, point, m, values[m], outcomes[m]);
    self->differing += !same;
    self->session->engine.monitor->progress.simulated++;
    ngc_node_free(document);
    free(values);
    free(outcomes);
}

static ngc_status simulate_extremes(audit *self, ngc_error *error) {
    size_t count = self->extremes.count,
           dimension = ngc_space_dimension(self->session->engine.evaluator.space);
    const double **points = NGC_NEW(const double *, count);
    size_t *measures = NGC_NEW(size_t, count);
    for (size_t p = 0; p < count; p++) {
        points[p] = self->extremes.points + p * dimension;
        measures[p] = NGC_ABSENT;
    }
    ngc_confirmation asked = {count, points, measures, compare_point, self};
    ngc_status status = ngc_simulator_confirm(self->session->simulator, &asked, error);
    free(points);
    free(measures);
    return status;
}

ngc_status ngc_audit_store(ngc_session *session, const ngc_store_circuit *circuit, ngc_error *error) {
    /* Only an old record lacks `planned`. The new one takes its place in the store once the checks of the
     * shortcuts have ended, so an audit that was interrupted is done again. */
    if (!session->checks || ngc_get(session->checks, "planned") ||
        !ngc_simulator_has_transistors(session->simulator))
        return NGC_OK;
    NGC_TRY(ngc_session_start(session, error));
    audit self = {session, circuit->space->measure_count};
    ngc_status status = ngc_store_extremes(session->engine.store, &self.extremes, error);
    if (status == NGC_OK)
        status = simulate_extremes(&self, error);
    ngc_stored_points_free(&self.extremes);
    if (status != NGC_OK || self.differing == 0)
        return status;
    ngc_note_add(session->notes, NGC_NOTE_WARNING, (ngc_place){0},
                 "an earlier version of ngcorner stored results that do not repeat, such as false solutions "
                 "of ngspice; its points stay in the store, but are simulated again");
    return ngc_store_set_aside(session->engine.store, circuit, error);
}
