#include "check/check.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "check/boundary.h"
#include "check/inflated.h"
#include "check/spikes.h"

#include <math.h>
#include <string.h>

enum {
    PLAIN_SAMPLES = 4,
    PLAIN_SAMPLES_IF_COMMON = 24, /* where they stand in for inflated ones */
    BOUNDARY_SAMPLES = 8,         /* for each spec; each further look doubles them */
    BOUNDARY_SAMPLES_IF_FAR = 16,
    /* Among many specs, the first look is shorter. It settles those that are plainly linear. */
    MANY_SPECS = 4,
    BOUNDARY_SAMPLES_IF_MANY = 5,
    BOUNDARY_SAMPLES_TO_CORRECT = 16,
    MOST_BOUNDARY_SAMPLES = 48,
    PAIRS = 12,        /* of inflated samples, for each group of specs */
    PAIRS_IF_FAR = 32, /* for all groups together, if that is more */
    INSIDE_IF_FAR = 48 /* single samples inside the ranges, for all groups together */
};

/* The deviations are inflated to this share of a near spec's reach. PAIRS then miss a half-space at the reach
 * in 2 runs of 100; a larger share would only have more samples fail in regions too remote to count. */
static const double near_inflation = 0.9;
/* From this distance on, in sigmas, the check takes more samples: a small bend weighs more, and no Monte
 * Carlo run would ever show what it had missed, such as a region that needs two things at once. */
static const double far_distance = 4;
/* The distance's probability stands at once where the samples put the true one within this factor of it. */
static const double close_factor = 1.4;
/* After a further look it stands where their estimate lies within this factor, and is corrected otherwise. */
static const double worth_correcting = 1.3;
/* A correction needs an interval whose ends lie within this ratio, and these bounds on its factor. A low one
 * may only mean that the samples' worst operating points are not that of the design point. */
static const double widest_correction = 2.25, least_correction = 0.5, most_correction = 4;
/* Shifts of the limit beyond this, in sigmas, are too large for the slope at the design point to measure. */
static const double largest_shift = 0.5;
/* Where the interval of a rare event is in doubt, it is widened by this factor. */
static const double doubt_factor = 2;
/* An interval is this factor wider than the samples ask for: they are few, and may be skewed. */
static const double interval_slack = 1.25;
/* A larger ratio than this comes from shifts too large for one slope to measure. */
static const double most_measured_ratio = 1000;
/* Within this distance failures are so common that plain samples meet a second region. */
static const double common_distance = 1.2;
/* Specs share inflated samples where their distances lie within this ratio. */
static const double shared_reach = 1.35;
/* With no failure found for any spec, the check looks this many sigmas beyond those asked for. */
static const double spare_reach = 1.5;
/* A plain sample contradicts the planes where it lies more than this many sigmas on the wrong side. */
static const double wrong_side = 0.5;

/* One spec under the check. */
typedef struct checked_spec {
    ngc_side_analysis *side;
    ngc_planes planes;
    const double *operating; /* its worst */
    ngc_boundary boundary;
    ngc_boundary_fit fit;
    double reach; /* in sigmas, of the inflated samples that it needs; 0 for none */
    ngc_inflated inflated;
    bool has_no_bound; /* a plain sample, or one on a thin band, failed where the planes let it pass */
} checked_spec;

typedef struct check {
    const ngc_analysis *analysis;
    uint64_t seed;
    ngc_check_samples set;
    checked_spec *specs; /* those whose search gave a model to check */
    size_t spec_count;
    size_t plain_count; /* the first samples of the set */
} check;

static void doubt(ngc_side_analysis *side, ngc_doubt reason) {
    if (side->evidence.basis == NGC_BASIS_DOUBTED)
        return;
    side->evidence.basis = NGC_BASIS_DOUBTED;
    side->evidence.doubt = reason;
}

static bool is_doubted(const checked_spec *one) {
    return one->side->evidence.basis == NGC_BASIS_DOUBTED;
}

static bool is_far(const checked_spec *one) {
    return one->reach >= far_distance;
}

/* ---- What to sample ---- */

/* What speaks against a side's distance before any sample is taken. */
static ngc_doubt doubt_of_search(const ngc_analysis *analysis, const ngc_side_analysis *side,
                                 const ngc_planes *planes) {
    if (analysis->noisy)
        return NGC_DOUBT_NOISE;
    ngc_finding_status status = side->distance.status;
    /* Where a search stalled, its failures may lie far beyond the limit that it did not find. */
    bool stalled = status == NGC_FINDING_STALLED || status == NGC_FINDING_MISSED;
    if (!planes->nominal_fails && (side->value.failed_point || (side->distance.failed_point && !stalled)))
        return NGC_DOUBT_NO_VALUE;
    bool has_model =
        planes->count > 0 || status == NGC_FINDING_BEYOND_REACH || status == NGC_FINDING_FAILS_EVERYWHERE;
    return has_model && side->value.point_count > 0 ? NGC_DOUBT_NONE : NGC_DOUBT_NO_DISTANCE;
}

static void add_spec(check *self, ngc_side_analysis *side, size_t index) {
    const ngc_space *space = self->analysis->space;
    ngc_planes planes = ngc_planes_of(space, &side->spec, &side->distance);
    if (doubt_of_search(self->analysis, side, &planes) != NGC_DOUBT_NONE) {
        ngc_planes_free(&planes);
        return;
    }
    checked_spec *one = &self->specs[self->spec_count++];
    *one = (checked_spec){side, planes, side->value.points[0].point + space->statistical_count};
    one->boundary = (ngc_boundary){&side->spec, &one->planes, ngc_random_stream(self->seed, "check", index)};
    if (planes.count > 0)
        one->operating = planes.items[0].operating;
}

/* A spec must be clear of hidden regions out to its own distance. One that has no failure in sight has no
 * probability to defend, but must not hide a region that would change its verdict or the yield. */
static void choose_reaches(check *self) {
    double nearest = INFINITY, sigma = fmin(self->analysis->sigma, NGC_WORST_REACH - spare_reach);
    for (checked_spec *one = self->specs; one < self->specs + self->spec_count; one++) {
        if (one->planes.nominal_fails || one->planes.count == 0)
            continue;
        double distance = fmin(-ngc_normal_quantile(one->side->evidence.from_distance), NGC_WORST_REACH);
        one->reach = distance > common_distance ? distance : 0;
        nearest = fmin(nearest, distance);
    }
    for (checked_spec *one = self->specs; one < self->specs + self->spec_count; one++)
        if (one->side->distance.status == NGC_FINDING_BEYOND_REACH)
            one->reach = fmax(fmax(isinf(nearest) ? sigma + spare_reach : nearest, sigma), common_distance);
}

/* These are the first samples of `mc` and `yield` too, so an estimate that follows finds them simulated. */
static void add_plain_samples(check *self) {
    size_t n = self->analysis->space->statistical_count;
    self->plain_count = PLAIN_SAMPLES;
    for (size_t s = 0; s < self->spec_count; s++)
        if (self->specs[s].reach == 0)
            self->plain_count = PLAIN_SAMPLES_IF_COMMON;
    double *z = NGC_NEW(double, n);
    for (size_t i = 0, turn = 0; i < self->plain_count; i++) {
        ngc_plain_sample(self->seed, i, n, z);
        const checked_spec *host = &self->specs[turn];
        turn = turn + 1 < self->spec_count ? turn + 1 : 0;
        ngc_check_samples_add(&self->set, z, host->operating, host->side->spec.measure);
        for (size_t s = 0; s < self->spec_count; s++)
            ngc_check_samples_want(&self->set, i, self->specs[s].side->spec.measure);
    }
    free(z);
}

/* Parts the specs into groups of about one reach: sets groups[spec_count], SIZE_MAX for a spec in none. */
static size_t group_by_reach(const check *self, size_t *groups) {
    double *reaches = NGC_NEW(double, self->spec_count), top = INFINITY;
    size_t *order = NGC_NEW(size_t, self->spec_count), count = 0;
    for (size_t s = 0; s < self->spec_count; s++)
        reaches[s] = self->specs[s].reach;
    ngc_rank_descending(self->spec_count, reaches, order);
    for (size_t k = 0; k < self->spec_count; k++) {
        double reach = reaches[order[k]];
        if (reach > 0 && reach * shared_reach < top) {
            top = reach;
            count++;
        }
        groups[order[k]] = reach > 0 ? count - 1 : SIZE_MAX;
    }
    free(reaches);
    free(order);
    return count;
}

static ngc_inflated_spec for_inflated(const checked_spec *one) {
    double scale = fmax((is_far(one) ? 1 : near_inflation) * one->reach, 1);
    return (ngc_inflated_spec){&one->side->spec, &one->planes, one->operating, one->reach, scale};
}

static void add_inflated_samples(check *self) {
    size_t *groups = NGC_NEW(size_t, self->spec_count), group_count = group_by_reach(self, groups);
    ngc_inflated_spec *members = NGC_NEW(ngc_inflated_spec, self->spec_count);
    for (size_t g = 0; g < group_count; g++) {
        size_t member_count = 0;
        bool far = false;
        for (size_t s = 0; s < self->spec_count; s++) {
            if (groups[s] != g)
                continue;
            members[member_count++] = for_inflated(&self->specs[s]);
            far = far || is_far(&self->specs[s]);
        }
        size_t pairs = far && PAIRS_IF_FAR / group_count > PAIRS ? PAIRS_IF_FAR / group_count : PAIRS;
        ngc_random random = ngc_random_stream(self->seed, "check, inflated", g);
        ngc_inflated samples = ngc_inflated_sample(&self->set, members, member_count, pairs, &random);
        if (far)
            ngc_inflated_sample_inside(&self->set, members, member_count, INSIDE_IF_FAR / group_count,
                                       &random, &samples);
        for (size_t s = 0; s < self->spec_count; s++)
            if (groups[s] == g)
                self->specs[s].inflated = samples;
    }
    free(members);
    free(groups);
}

static void plan_first_batch(check *self) {
    choose_reaches(self);
    add_plain_samples(self);
    size_t if_near = self->spec_count >= MANY_SPECS ? BOUNDARY_SAMPLES_IF_MANY : BOUNDARY_SAMPLES;
    for (checked_spec *one = self->specs; one < self->specs + self->spec_count; one++)
        if (one->planes.count > 0)
            ngc_boundary_sample_more(&one->boundary, &self->set,
                                     is_far(one) ? BOUNDARY_SAMPLES_IF_FAR : if_near);
    add_inflated_samples(self);
}

/* ---- What the samples say ---- */

static void keep_surprise(const check *self, checked_spec *one, size_t sample) {
    ngc_add_surprise(&one->side->evidence, self->analysis->space, ngc_check_point(&self->set, sample),
                     ngc_check_value(&self->set, sample, one->side->spec.measure));
}

/* Two-point variables take no part in a plane, and uniform ones bend it. */
static ngc_doubt doubt_of_shape(const check *self, const checked_spec *one) {
    const ngc_space *space = self->analysis->space;
    const ngc_worst_point *at = one->side->distance.points;
    double all = 0, bounded = 0;
    for (size_t i = 0; one->planes.count > 0 && i < space->statistical_count; i++) {
        double weight = pow(at->gradient ? at->gradient[i] : at->point[i], 2);
        all += weight;
        bounded += space->statistical[i].distribution == NGC_NORMAL ? 0 : weight;
    }
    return bounded > 0.5 * all ? NGC_DOUBT_BOUNDED : NGC_DOUBT_CURVED;
}

/* A failure counts at any operating point, but a pass only at the worst. */
static void judge_plain_samples(const check *self, checked_spec *one) {
    const ngc_space *space = self->analysis->space;
    for (size_t i = 0; i < self->plain_count; i++) {
        const double *point = ngc_check_point(&self->set, i);
        double margin = ngc_check_margin(&self->set, i, &one->side->spec);
        double expected = (one->planes.nominal_fails ? -1 : 1) * ngc_planes_clearance(&one->planes, point);
        bool at_worst =
            ngc_distance(space->operating_count, point + space->statistical_count, one->operating) == 0;
        if (margin < 0 && expected > wrong_side) {
            one->has_no_bound = true;
            keep_surprise(self, one, i);
            doubt(one->side, isinf(margin) ? NGC_DOUBT_NO_VALUE : NGC_DOUBT_OTHER_REGIONS);
        } else if (margin >= 0 && at_worst && expected < -wrong_side) {
            doubt(one->side, doubt_of_shape(self, one));
        }
    }
}

static bool is_within(double factor, double ratio) {
    return ratio >= 1 / factor && ratio <= factor;
}

static bool confirms_planes(const ngc_boundary_fit *fit) {
    return fit->by_sides ||
           (is_within(close_factor, fit->ratio.low) && is_within(close_factor, fit->ratio.high));
}

/* True where more samples might settle it. */
static bool judge_boundary(const check *self, checked_spec *one) {
    if (one->planes.count == 0)
        return false;
    one->fit = ngc_boundary_judge(&one->boundary, &self->set);
    const ngc_boundary_fit *fit = &one->fit;
    one->side->evidence.shift = fit->shift;
    one->side->evidence.scatter = fit->scatter;
    if (fit->no_value)
        doubt(one->side, NGC_DOUBT_NO_VALUE);
    if (confirms_planes(fit)) /* a few samples may all fall on their sides by chance */
        return fit->by_sides && one->boundary.count < BOUNDARY_SAMPLES && !is_doubted(one);
    /* With several design points, a bend also fills the gaps between their planes, where no sample stands. */
    bool is_small = is_within(worth_correcting, fit->ratio.value);
    bool could_be_small = is_small || one->boundary.count < BOUNDARY_SAMPLES_TO_CORRECT;
    bool correctable = fit->ratio.value >= least_correction && fit->ratio.value <= most_correction &&
                       hypot(fit->shift, fit->scatter) <= largest_shift &&
                       (could_be_small || one->planes.count == 1);
    bool measured = one->boundary.count >= BOUNDARY_SAMPLES_TO_CORRECT &&
                    fit->ratio.high <= widest_correction * fit->ratio.low;
    bool last_look = 2 * one->boundary.count > MOST_BOUNDARY_SAMPLES;
    if (!correctable || (!measured && last_look))
        doubt(one->side, doubt_of_shape(self, one));
    /* Far out, a bend that seems small may only have met tame samples so far. */
    return !is_doubted(one) && !last_look && (!measured || (is_small && is_far(one)));
}

static ngc_status settle_boundaries(check *self, ngc_error *error) {
    for (;;) {
        for (checked_spec *one = self->specs; one < self->specs + self->spec_count; one++)
            if (judge_boundary(self, one)) /* twice as many */
                ngc_boundary_sample_more(&one->boundary, &self->set, one->boundary.count);
        if (self->set.evaluated == self->set.count)
            return NGC_OK;
        NGC_TRY(ngc_check_samples_evaluate(&self->set, error));
    }
}

static ngc_status judge_inflated_samples(check *self, checked_spec *one, ngc_error *error) {
    const ngc_inflated *samples = &one->inflated;
    const ngc_spec *spec = &one->side->spec;
    ngc_inflated_spec judged = for_inflated(one);
    bool remote = false, valued = false;
    if (!is_doubted(one))
        NGC_TRY(ngc_inflated_follow(&self->set, samples, &judged, &remote, error));
    if (remote)
        return NGC_OK;
    for (size_t i = samples->first; i < samples->first + samples->count; i++) {
        double margin = ngc_check_margin(&self->set, i, spec);
        if (margin < 0)
            keep_surprise(self, one, i);
        valued = valued || (margin < 0 && isfinite(margin));
    }
    doubt(one->side, valued ? NGC_DOUBT_OTHER_REGIONS : NGC_DOUBT_NO_VALUE);
    return NGC_OK;
}

/* With no failure in sight, the bound on the probability rests on the inflated samples alone. */
static ngc_status look_for_a_band(check *self, checked_spec *one, ngc_error *error) {
    size_t failing = SIZE_MAX;
    if (!is_doubted(one) && one->planes.count == 0)
        NGC_TRY(ngc_follow_spike(&self->set, &one->inflated, &one->side->spec, &failing, error));
    if (failing != SIZE_MAX) {
        one->has_no_bound = true;
        keep_surprise(self, one, failing);
        bool has_value = isfinite(ngc_check_margin(&self->set, failing, &one->side->spec));
        doubt(one->side, has_value ? NGC_DOUBT_OTHER_REGIONS : NGC_DOUBT_NO_VALUE);
    }
    return NGC_OK;
}

/* The interval is that of the samples around the design points, widened to hold the distance's own
 * probability. To its upper end comes a region that the inflated samples could have missed: one at their
 * reach, so about as likely as all the known ones. */
static void uphold(const check *self, checked_spec *one) {
    ngc_spec_evidence *evidence = &one->side->evidence;
    evidence->basis = NGC_BASIS_UPHELD;
    evidence->settled = true;
    if (one->planes.count == 0) {
        evidence->failure = one->planes.nominal_fails
                                ? (ngc_probability){1, 1, 1}
                                : (ngc_probability){NAN, 0, ngc_normal_cdf(-one->reach)};
        return;
    }
    ngc_probability ratio = {1, fmin(one->fit.ratio.low, 1) / interval_slack,
                             fmax(one->fit.ratio.high, 1) * interval_slack};
    if (!confirms_planes(&one->fit) && !is_within(worth_correcting, one->fit.ratio.value)) {
        evidence->basis = NGC_BASIS_CORRECTED;
        evidence->doubt = doubt_of_shape(self, one);
        evidence->estimator = NGC_ESTIMATOR_IMPORTANCE;
        ratio.value = one->fit.ratio.value;
    }
    double known = evidence->from_distance;
    if (one->planes.nominal_fails) {
        /* Passing at one operating point is not yet passing at all of them. */
        ratio.low /= self->analysis->space->operating_count > 0 ? doubt_factor : 1;
        double passing = 1 - known;
        evidence->failure = (ngc_probability){fmax(known - passing * (ratio.value - 1), 0),
                                              fmax(1 - passing * ratio.high, 0), 1 - passing * ratio.low};
        return;
    }
    double unseen = one->reach > 0 ? known : ngc_binomial_interval(0, self->plain_count).high;
    evidence->failure = (ngc_probability){fmin(known * ratio.value, 1), known * ratio.low,
                                          fmin(known * ratio.high + unseen, 1)};
}

static ngc_status judge(check *self, ngc_error *error) {
    for (size_t s = 0; s < self->spec_count; s++)
        judge_plain_samples(self, &self->specs[s]);
    NGC_TRY(settle_boundaries(self, error));
    for (checked_spec *one = self->specs; one < self->specs + self->spec_count; one++) {
        NGC_TRY(judge_inflated_samples(self, one, error));
        NGC_TRY(look_for_a_band(self, one, error));
        if (!is_doubted(one))
            uphold(self, one);
    }
    return NGC_OK;
}

/* Even a doubted distance has a bound, where the limit lay near the planes and few inflated samples failed.
 */
static double bound_in_doubt(const check *self, const checked_spec *one) {
    const ngc_spec_evidence *evidence = &one->side->evidence;
    if (one->reach == 0 || one->has_no_bound ||
        (one->planes.count > 0 && !(one->fit.ratio.high < most_measured_ratio)))
        return 1;
    double known = one->planes.count > 0 ? evidence->from_distance * fmax(one->fit.ratio.high, 1) : 0;
    return fmin(known * doubt_factor + ngc_inflated_bound(&self->set, &one->inflated, &one->side->spec), 1);
}

/* Where the budget ended among the further samples, what they were to clear up stays in doubt. */
static void conclude(const check *self, ngc_analysis *analysis) {
    analysis->checked = true;
    for (checked_spec *one = self->specs; one < self->specs + self->spec_count; one++) {
        one->side->evidence.samples = self->plain_count + one->boundary.count + one->inflated.count;
        if (one->side->evidence.basis == NGC_BASIS_UNCHECKED)
            doubt(one->side, NGC_DOUBT_UNFINISHED);
        if (is_doubted(one))
            one->side->evidence.failure = (ngc_probability){NAN, 0, bound_in_doubt(self, one)};
    }
    for (ngc_side_analysis *side = analysis->sides; side < analysis->sides + analysis->side_count; side++)
        if (side->evidence.basis == NGC_BASIS_UNCHECKED) {
            ngc_planes planes = ngc_planes_of(analysis->space, &side->spec, &side->distance);
            doubt(side, doubt_of_search(analysis, side, &planes));
            side->evidence.failure = (ngc_probability){NAN, 0, 1};
            ngc_planes_free(&planes);
        }
}

ngc_status ngc_check_distances(ngc_evaluator *evaluator, uint64_t seed, ngc_analysis *analysis,
                               ngc_error *error) {
    check self = {analysis, seed, {evaluator}, NGC_NEW(checked_spec, analysis->side_count)};
    for (size_t s = 0; s < analysis->side_count; s++)
        add_spec(&self, &analysis->sides[s], s);
    if (self.spec_count > 0)
        plan_first_batch(&self);

    ngc_status status = NGC_OK;
    if (self.set.count <= ngc_remaining(evaluator)) {
        ngc_announce(evaluator, "checking against random samples", self.set.count);
        status = ngc_check_samples_evaluate(&self.set, error);
        if (status == NGC_OK) {
            status = judge(&self, error);
            conclude(&self, analysis);
        }
    }
    for (size_t s = 0; s < self.spec_count; s++) {
        ngc_boundary_free(&self.specs[s].boundary);
        ngc_planes_free(&self.specs[s].planes);
    }
    free(self.specs);
    ngc_check_samples_free(&self.set);
    return status == NGC_BUDGET ? NGC_OK : status;
}
