/* Algorithm 1 of the paper, for each side of each measure. Its steps are in `search_side`. The operating
 * ranges, the test of the surface and the checks by simulation go beyond the paper. */
#include "sdp/sdp.h"

#include "base/matrix.h"
#include "base/normal.h"
#include "base/random.h"
#include "sdp/search.h"

#include <math.h>

enum {
    /* Surface and operating point are found in turn. Each turn costs a design, and two usually settle it. */
    MOST_OPERATING_MOVES = 4,
    /* So many random points cover a sphere in up to so many variables well enough to find another region. */
    SPHERE_POINTS = 100,
    MOST_VARIABLES_FOR_SPHERE = 8
};

/* From this error on, a surface explains too little of the measure to say where its corner is. */
static const double useless_error = 0.6;
/* The ball that the operating point is chosen for must not vanish at the median. */
static const double least_radius = 0.1;
/* A gradient still describes a point within so many sigmas of where it was taken. */
static const double gradient_reach = 1;
/* The operating point is refined while it gains this share of the tolerance. A maximum inside a range is
 * flat, so its place needs more digits than its value. */
static const double operating_share = 0.02;
/* A simulated point replaces the solver's where it is worse by this share of the tolerance: not by rounding.
 */
static const double rounding_share = 1e-3;

typedef struct sdp_side {
    ngc_sdp_search search;
    ngc_sdp_surface surface;
    ngc_sdp_corner corner;
    ngc_sdp_percentile level; /* its tail is NaN in the ball */
} sdp_side;

static bool in_ball(const sdp_side *self) {
    return isnan(self->level.tail);
}

static ngc_status solve_in_ball(sdp_side *self, ngc_error *error) {
    return ngc_sdp_solve_corner(&self->search, &self->surface, &self->surface.f, NAN, &self->corner, error);
}

static bool worse_than_corner_seen(const sdp_side *self) {
    return self->search.worst_value >
           self->corner.value + ngc_sdp_tolerance(&self->surface, self->corner.value);
}

/* Fits the surface at an operating point, solves for its corner in the ball, and moves to the operating point
 * that is worst for that corner; until it stays. */
static ngc_status fit_at_worst_operating(sdp_side *self, double *point, ngc_error *error) {
    ngc_sdp_search *search = &self->search;
    size_t operating = search->space->operating_count;
    for (int move = 0; move < MOST_OPERATING_MOVES; move++) {
        ngc_quadratic_free(&self->surface.f);
        NGC_TRY(ngc_sdp_fit(search, point, &self->surface, error));
        bool centre_failed = isnan(self->surface.f.c);
        if (centre_failed && move == 0 && search->worst_value > -INFINITY) {
            point = ngc_sdp_copies(search, search->worst, 1);
            continue;
        }
        if (centre_failed)
            return NGC_OK;
        NGC_TRY(solve_in_ball(self, error));
        if (operating == 0 || isnan(self->corner.value))
            return NGC_OK;
        double value = search->worst_value;
        point = ngc_sdp_copies(search, search->worst, 1);
        NGC_TRY(ngc_sdp_worst_operating(search, operating_share * ngc_sdp_tolerance(&self->surface, value),
                                        point, &value, error));
        if (value <= self->corner.value + ngc_sdp_tolerance(&self->surface, value) ||
            ngc_distance(operating, point + search->n, self->surface.centre + search->n) == 0)
            return NGC_OK;
    }
    self->corner.status = NGC_FINDING_STALLED;
    return NGC_OK;
}

/* Steps 1 and 2 of the paper. In the ball, and with operating ranges, this solves for the ball's corner too.
 */
static ngc_status fit_surface(sdp_side *self, ngc_error *error) {
    ngc_sdp_search *search = &self->search;
    bool has_ranges = search->space->operating_count > 0;
    double *point = ngc_sdp_copies(search, search->nominal, 1);
    if (has_ranges)
        NGC_TRY(ngc_sdp_predict_operating(search, point, error));
    return has_ranges || in_ball(self) ? fit_at_worst_operating(self, point, error)
                                       : ngc_sdp_fit(search, point, &self->surface, error);
}

/* Steps 3 to 7: the percentile, and the likeliest point with that value. */
static ngc_status solve_at_percentile(sdp_side *self, ngc_error *error) {
    ngc_quadratic start;
    self->corner = (ngc_sdp_corner){.status = NGC_FINDING_STALLED, .value = NAN};
    NGC_TRY(ngc_sdp_find_percentile(&self->search, &self->surface, &self->level, &start, error));
    if (!isnan(self->level.value))
        NGC_TRY(ngc_sdp_solve_corner(&self->search, &self->surface, &start, self->level.value, &self->corner,
                                     error));
    if (!self->level.trusted && self->corner.status == NGC_FINDING_CONVERGED)
        self->corner.status = NGC_FINDING_STALLED;
    return NGC_OK;
}

static ngc_status sample_sphere(sdp_side *self, ngc_error *error) {
    ngc_sdp_search *search = &self->search;
    double *points = ngc_sdp_copies(search, self->surface.centre, SPHERE_POINTS), values[SPHERE_POINTS];
    ngc_random random = ngc_random_stream(search->seed, "sdp sphere", 0);
    for (size_t i = 0; i < SPHERE_POINTS; i++) {
        double *point = points + i * search->dimension;
        ngc_random_normals(&random, search->n, point);
        ngc_scale(search->n, search->radius / ngc_norm(search->n, point), point);
    }
    ngc_announce(search->evaluator, "looking beyond the surface", SPHERE_POINTS);
    return ngc_sdp_simulate(search, SPHERE_POINTS, points, values, error);
}

/* Simulates the ends of the axes and, where the surface is poor, random points of the sphere. Where one is
 * worse than the corner, solving again refits the surface there. */
static ngc_status look_for_worse_regions(sdp_side *self, ngc_error *error) {
    ngc_sdp_search *search = &self->search;
    const double *outlier = NULL;
    NGC_TRY(ngc_sdp_check_axes(search, &self->surface, search->radius, self->corner.value, &outlier, error));
    if (outlier && worse_than_corner_seen(self))
        NGC_TRY(solve_in_ball(self, error));
    if (self->surface.error < NGC_SDP_POOR_ERROR || search->n > MOST_VARIABLES_FOR_SPHERE)
        return NGC_OK;
    NGC_TRY(sample_sphere(self, error));
    return worse_than_corner_seen(self) || isnan(self->corner.value) ? solve_in_ball(self, error) : NGC_OK;
}

static void distrust_useless_surface(sdp_side *self) {
    if (self->corner.status == NGC_FINDING_CONVERGED && self->search.n > MOST_VARIABLES_FOR_SPHERE &&
        !(self->surface.error < useless_error))
        self->corner.status = NGC_FINDING_STALLED;
}

static ngc_status search_side(sdp_side *self, ngc_error *error) {
    NGC_TRY(fit_surface(self, error));
    if (isnan(self->surface.f.c) || self->search.n == 0)
        return NGC_OK;
    NGC_TRY(ngc_sdp_test(&self->search, &self->surface, error));
    NGC_TRY(in_ball(self) ? look_for_worse_regions(self, error) : solve_at_percentile(self, error));
    distrust_useless_surface(self);
    return NGC_OK;
}

/* In the ball the worst point that was simulated stands, even if the solver did not give it. */
static void fill_finding(const sdp_side *self, bool finished, ngc_finding *finding) {
    const ngc_sdp_search *search = &self->search;
    ngc_sdp_corner corner = self->corner;
    bool any_value = search->worst_value > -INFINITY, ball = in_ball(self) || search->n == 0;
    finding->status = !finished ? NGC_FINDING_BUDGET : any_value ? corner.status : NGC_FINDING_NO_VALUE;
    if (corner.gradient)
        ngc_scale(search->n, search->sign, corner.gradient);
    double rounding = rounding_share * ngc_sdp_tolerance(&self->surface, corner.value);
    if (ball && any_value && !(corner.value >= search->worst_value - rounding)) {
        bool near = corner.point && ngc_distance(search->n, corner.point, search->worst) < gradient_reach;
        corner = (ngc_sdp_corner){.point = search->worst,
                                  .gradient = near ? corner.gradient : NULL,
                                  .value = search->worst_value,
                                  .mirror_value = NAN};
    }
    if (isnan(corner.value) || (!ball && isnan(self->level.value)))
        return;
    ngc_finding_add_point(finding, search->space, corner.point, search->sign * corner.value, corner.gradient);
    if (!isnan(corner.mirror_value)) {
        ngc_finding_add_point(finding, search->space, corner.mirror, search->sign * corner.mirror_value,
                              NULL);
        finding->tie_count = 1;
    }
}

static ngc_sdp_evidence evidence_of(const sdp_side *self) {
    double sign = self->search.sign;
    return (ngc_sdp_evidence){.tested = self->surface.tested,
                              .rms = self->surface.rms,
                              .error = self->surface.error,
                              .squared = self->surface.squared_count,
                              .paired = self->surface.paired_count,
                              .predicted =
                                  sign * (in_ball(self) ? self->corner.predicted : self->level.predicted),
                              .refits = self->corner.refits,
                              .percentile = sign * self->level.value,
                              .uncertainty = self->level.uncertainty,
                              .sampled = self->level.sampled};
}

static void start_side(sdp_side *self, ngc_evaluator *evaluator, const ngc_sdp_options *options,
                       const ngc_spec *spec, ngc_finding *finding) {
    const ngc_space *space = evaluator->space;
    bool ball = isnan(options->tail);
    *self = (sdp_side){
        .search = {.evaluator = evaluator,
                   .space = space,
                   .n = space->statistical_count,
                   .dimension = ngc_space_dimension(space),
                   .measure = spec->measure,
                   .sign = spec->side == NGC_SIDE_MAX ? 1 : -1,
                   .radius = ball ? options->sigma : fmax(-ngc_normal_quantile(options->tail), least_radius),
                   /* At √3 sigmas the secant of a cubic has the cubic's mean slope. The step grows with a
                    * ball that is not the usual one of 3 sigmas. */
                   .step = sqrt(3) * (ball ? options->sigma / 3 : 1),
                   .seed = options->seed,
                   .finding = finding,
                   .worst_value = -INFINITY},
        .corner = {.status = NGC_FINDING_STALLED, .value = NAN, .mirror_value = NAN},
        .level = {options->tail, NAN, NAN, NAN}};
    ngc_sdp_search *search = &self->search;
    search->nominal = ngc_sdp_vector(search, search->dimension);
    ngc_space_nominal(space, search->nominal);
    search->worst = ngc_sdp_copies(search, search->nominal, 1);
    for (size_t j = 0; j < space->operating_count; j++) {
        double *value = &search->nominal[search->n + j];
        *value = fmin(fmax(*value, space->operating[j].low), space->operating[j].high);
    }
}

/* Without ranges all sides share one design; with them each needs its own, beside that at nominal. A quarter
 * of the budget is kept for the refits and checks. */
static size_t design_allowance(const ngc_evaluator *evaluator, size_t sides) {
    size_t designs = evaluator->space->operating_count > 0 ? 1 + sides : 1;
    return ngc_remaining(evaluator) / designs / 4 * 3;
}

ngc_status ngc_sdp_corners(ngc_evaluator *evaluator, const ngc_sdp_options *options, const ngc_goal *goals,
                           size_t count, ngc_finding *findings, ngc_sdp_evidence *evidence,
                           ngc_error *error) {
    for (size_t i = 0; i < count; i++) {
        findings[i] = (ngc_finding){.status = NGC_FINDING_BUDGET, .distance = NAN, .method = "sdp"};
        evidence[i] = (ngc_sdp_evidence){0};
    }
    size_t allowance = design_allowance(evaluator, count);
    ngc_status status = NGC_OK;
    for (size_t i = 0; i < count && status == NGC_OK; i++) {
        sdp_side self;
        start_side(&self, evaluator, options, &goals[i].spec, &findings[i]);
        self.search.allowance = allowance;
        status = search_side(&self, error);
        fill_finding(&self, status == NGC_OK, &findings[i]);
        evidence[i] = evidence_of(&self);
        ngc_quadratic_free(&self.surface.f);
        ngc_arena_free(&self.search.arena);
        status = status == NGC_BUDGET ? NGC_OK : status;
    }
    return status;
}
