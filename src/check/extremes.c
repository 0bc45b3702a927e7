#include "check/extremes.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "search/ball.h"

#include <math.h>

static bool is_worse(ngc_side side, double value, double than) {
    return side == NGC_SIDE_MIN ? value < than : value > than;
}

static void keep(ngc_witness *witness, size_t dimension, const double *point, double value) {
    free(witness->point);
    *witness = (ngc_witness){ngc_copy(point, dimension, sizeof *point), value};
}

static void look_at(ngc_extremes *self, const ngc_batch *batch, size_t sample) {
    const ngc_space *space = self->evaluator.space;
    size_t dimension = ngc_space_dimension(space), n = space->statistical_count;
    const double *point = batch->points + sample * dimension;
    for (size_t s = 0; s < self->analysis->side_count; s++) {
        const ngc_spec *spec = &self->analysis->sides[s].spec;
        size_t at = sample * space->measure_count + spec->measure;
        ngc_witness *worst = &self->worst[s], *failed = &self->failed[s];
        if (ngc_outcome_failed(batch->outcomes[at])) {
            self->failed_count[s]++;
            if (!failed->point || ngc_norm(n, point) < ngc_norm(n, failed->point))
                keep(failed, dimension, point, NAN);
        } else if (batch->outcomes[at] == NGC_VALUE &&
                   (!worst->point || is_worse(spec->side, batch->values[at], worst->value))) {
            keep(worst, dimension, point, batch->values[at]);
        }
    }
}

static void note_misses(ngc_extremes *self, const ngc_batch *batch, size_t sample, double radius) {
    size_t dimension = ngc_space_dimension(self->evaluator.space);
    for (size_t s = 0; s < self->analysis->side_count; s++) {
        const ngc_spec *spec = &self->analysis->sides[s].spec;
        size_t at = sample * self->evaluator.space->measure_count + spec->measure;
        if (batch->outcomes[at] == NGC_VALUE && ngc_spec_margin(spec, batch->values[at]) < 0 &&
            radius < self->nearest_miss[s]) {
            self->nearest_miss[s] = radius;
            keep(&self->missed[s], dimension, batch->points + sample * dimension, batch->values[at]);
        }
    }
}

static ngc_status evaluate(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error) {
    ngc_extremes *self = (ngc_extremes *)evaluator;
    const ngc_space *space = evaluator->space;
    size_t budget = self->inner->budget, dimension = ngc_space_dimension(space);
    self->inner->budget = evaluator->budget < budget ? evaluator->budget : budget;
    ngc_status status = ngc_evaluate(self->inner, batch, error);
    self->inner->budget = budget;
    evaluator->spent = self->inner->spent;

    double *draws = NGC_NEW(double, dimension);
    for (size_t i = 0; i < batch->count; i++) {
        ngc_ball_from_point(space, batch->points + i * dimension, draws);
        double radius = ngc_ball_radius(space, draws);
        note_misses(self, batch, i, radius);
        if (radius <= self->analysis->sigma)
            look_at(self, batch, i);
    }
    free(draws);
    return status;
}

static void announce(ngc_evaluator *evaluator, const char *stage, size_t expected) {
    ngc_announce(((ngc_extremes *)evaluator)->inner, stage, expected);
}

ngc_extremes ngc_extremes_watch(ngc_evaluator *inner, const ngc_analysis *analysis) {
    size_t count = analysis->side_count;
    ngc_extremes self = {*inner,
                         inner,
                         analysis,
                         NGC_NEW(ngc_witness, count),
                         NGC_NEW(ngc_witness, count),
                         NGC_NEW(size_t, count),
                         NGC_NEW(ngc_witness, count),
                         NGC_NEW(double, count)};
    for (size_t s = 0; s < count; s++)
        self.nearest_miss[s] = INFINITY;
    self.evaluator.evaluate = evaluate;
    self.evaluator.announce = announce;
    return self;
}

void ngc_extremes_free(ngc_extremes *extremes) {
    for (size_t s = 0; s < extremes->analysis->side_count; s++) {
        free(extremes->worst[s].point);
        free(extremes->failed[s].point);
        free(extremes->missed[s].point);
    }
    free(extremes->worst);
    free(extremes->failed);
    free(extremes->failed_count);
    free(extremes->missed);
    free(extremes->nearest_miss);
}

/* Where noise moves the measure, a sample is worse by chance, and no search could repeat it. */
bool ngc_extremes_refute_value(const ngc_extremes *extremes, size_t side) {
    const ngc_side_analysis *found = &extremes->analysis->sides[side];
    const ngc_witness *worst = &extremes->worst[side];
    return worst->point && !extremes->analysis->noisy &&
           ngc_value_refutes(&found->value, found->spec.side, worst->value);
}

bool ngc_extremes_refute_distance(const ngc_extremes *extremes, size_t side) {
    return ngc_miss_refutes(&extremes->analysis->sides[side].distance, extremes->nearest_miss[side]);
}

/* A spec that holds out to the search's reach claims only a bound, which a remote miss leaves standing. */
bool ngc_extremes_doubt_planes(const ngc_extremes *extremes, ngc_analysis *analysis) {
    bool any = false;
    for (size_t s = 0; s < analysis->side_count; s++) {
        ngc_spec_evidence *evidence = &analysis->sides[s].evidence;
        bool is_remote = analysis->sides[s].distance.status == NGC_FINDING_BEYOND_REACH &&
                         ngc_normal_cdf(-extremes->nearest_miss[s]) < evidence->failure.high;
        if (!ngc_planes_hold(evidence) || !ngc_extremes_refute_distance(extremes, s) || is_remote)
            continue;
        evidence->basis = NGC_BASIS_DOUBTED;
        evidence->doubt = NGC_DOUBT_OTHER_REGIONS;
        evidence->failure = (ngc_probability){NAN, 0, 1};
        evidence->settled = false;
        ngc_add_surprise(evidence, analysis->space, extremes->missed[s].point, extremes->missed[s].value);
        any = true;
    }
    return any;
}

void ngc_extremes_enter(const ngc_extremes *extremes, ngc_analysis *analysis) {
    for (size_t s = 0; s < analysis->side_count; s++) {
        ngc_finding *value = &analysis->sides[s].value;
        const ngc_witness *worst = &extremes->worst[s], *failed = &extremes->failed[s];
        if (ngc_extremes_refute_value(extremes, s)) {
            value->status = NGC_FINDING_STALLED;
            value->refuted = true;
        }
        if (worst->point && (value->point_count == 0 ||
                             is_worse(analysis->sides[s].spec.side, worst->value, value->points[0].value)))
            ngc_finding_put_first(value, analysis->space, worst->point, worst->value);
        if (failed->point && !value->failed_point) {
            value->failed_point =
                ngc_copy(failed->point, ngc_space_dimension(analysis->space), sizeof *failed->point);
            value->failed_count = extremes->failed_count[s];
        }
    }
}

void ngc_extremes_bound_distances(const ngc_extremes *extremes, ngc_analysis *analysis) {
    for (size_t s = 0; s < analysis->side_count; s++) {
        ngc_side_analysis *side = &analysis->sides[s];
        if (ngc_extremes_refute_distance(extremes, s)) {
            side->distance.status = NGC_FINDING_STALLED;
            side->distance.refuted = true;
            side->distance.distance = side->evidence.from_distance = NAN;
        }
        side->distance.nearest_miss = fmin(side->distance.nearest_miss, extremes->nearest_miss[s]);
    }
}
