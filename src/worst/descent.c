/* The local search over the statistical draws: a proximal bundle method (Kiwiel 1990) on the ball.
 *
 * Each gradient g_j, taken at x_j, gives a plane. Around the iterate x, with e_j the plane's error there,
 *
 *   m(y) = max_j [g_j·(y - x) - e_j],      the next point is   argmin over the ball of m(y) + |y - x|² / 2t
 *
 * A smooth measure needs one plane, and the step then goes to where its gradient points on the sphere. A line
 * search along the arc corrects for curvature and sets t. Planes are kept only once a step has disappointed:
 * two of them meet in the ridge of an abs() or max(), along which single gradients would zigzag for ever.
 * bundle.c has the planes and the step; this file decides where to take them, and when to stop.
 */
#include "worst/bundle.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 40, MOST_IDLE = 3, MOST_TRIALS = 4, MOST_BARRIERS = 3 };
enum { PLANES_AN_IDLE_STEP = 4 }; /* where many planes meet, more steps gain nothing before one does */
enum { CHECK_POINTS = 8 }; /* of a gradient: beyond one a variable and these, group testing does not pay */
enum { CHECK_FIRST_UP_TO = 20 }; /* variables, of which the leading ones would be most */

/* Gradients. */
static const double SMOOTH_STEP = 0.05, RIDGE_STEP = 1e-4;     /* sigmas, where the noise allows */
static const double RIDGE_OFFSET = 0.02, BARRIER_OFFSET = 0.1; /* how far beside those a gradient is taken */
/* A step leaves the terms of a min() that it knows nothing of tied, so its gradient is taken this far aside.
 */
static const double TIE_NUDGE = 0.004;
static const double ROUGH_SHARE = 0.05,
                    FLAT_SHARE = 0.002;  /* missed of its square: at most, and without a scale */
static const double RIDGE_PRECISION = 5; /* on a ridge, this many times less */
static const double TURN_SHARE = 0.03;
static const double LEAST_SLOPE = 0.25; /* of the spread */
/* A peak is narrow where the offset from its ridge loses this share of the shift, and this share of the
 * spread. */
static const double NARROW_LOSS = 0.1, NARROW_SPREAD = 0.5;
/* Noise above this share of the spread is measured again, at this spacing, where a descent starts or meets a
 * kink. */
static const double NOTABLE_NOISE = 1e-3, NOISE_SPACING = 0.03;
static const double RIDGE_NOISE = 1e-5; /* of the spread: more would ask for steps that straddle a ridge */

/* Line searches. */
static const double AFTER_FAILURE[MOST_TRIALS] = {1.4, 0.5, 0.2, 0.05}; /* shares of a step that failed */
static const double POOR_GAIN = 0.2; /* of the predicted one: the model is wrong */
/* Of what the model had missed: a plane that passes the iterate this closely is a further face of a ridge. */
static const double FACE_ERROR = 0.2;
static const double BLOCKED_GAIN = 0.3; /* of the predicted one: failures are in the way */
static const double SAME_TRIAL = 0.1;   /* relative difference of two shares */
static const double LONGEST_TRIAL = 3;  /* times the one before */

/* Stopping. Gains are in tolerances. */
static const double NO_GAIN = 0.1, SMALL_GAIN = 2, STALLED_GAIN = 5;
/* A step leaves undone this share of its gain, plus this share for each unit by which the gain was misjudged.
 */
static const double LEFT_BY_A_STEP = 0.035, LEFT_BY_CURVATURE = 0.25;
static const double CURVED_MISJUDGED = 0.15, WILDLY_MISJUDGED = 0.5;
static const double VALLEY_TOLERANCE = 0.25; /* in a flat valley, a step gets only part of what is left */
static const double PROGRESS = 0.7; /* a predicted gain that has shrunk to this share shows progress */
static const double HOPE = 3;       /* times its predicted gain: what a restart may still make up */

/* Barriers. */
static const double CLIFF_LOSS = 20,
                    CLIFF_UNEXPLAINED = 0.7; /* in tolerances, and the share that slopes miss */
static const double BARRIER_SLOPE = 10;      /* times the cost's own */
/* Tolerances: its plane stands before it, as its normal is not exact. */
static const double BARRIER_MARGIN = 0.3;

typedef struct descent {
    const ngc_search *search;
    ngc_iterate *iterate;
    const ngc_optima *incumbents;
    ngc_bundle bundle;
    double radius, span, tolerance;
    double tolerance_share; /* 1, or VALLEY_TOLERANCE */
    double stride;          /* t; INFINITY until curvature has been seen */
    size_t barrier_count;
    bool met_failures;
    bool saw_curvature; /* so the optimum is to be checked, not inferred */
    bool near_optimum;  /* the iterate is likely to be there */
    bool has_gaps;      /* the last gradient has */
    bool rough_guess; /* the last gradient was taken cheaply, since the iterate was far behind the incumbents
                       */
} descent;

/* What a line search found. */
typedef struct line {
    double gain;
    double first_gain; /* of the full step */
    double bend;       /* the cost less the model, over the squared length of the step */
    double *poor;      /* the nearest trial that fell well short of the model, or NULL */
    double poor_cost;
    double *failed; /* the nearest trial that failed, or NULL */
} line;

static bool is_behind(const descent *self, double cost) {
    return self->incumbents &&
           cost > self->incumbents->iterates[0]->cost + ngc_search_window(self->search, self->incumbents);
}

/* The direction that the gradient has if x is the optimum on its sphere. */
static const double *gradient_at_rest(const ngc_search *search, const double *x) {
    double *direction = ngc_search_vectors(search, 1);
    ngc_ball_to_point(search->space, x, direction);
    for (size_t i = 0; i < search->n; i++) {
        double stretch = ngc_ball_stretch(search->space, i, x[i]);
        direction[i] = stretch > 0 ? -direction[i] / stretch : 0;
    }
    return direction;
}

/* Missing a share of the squared gradient loses half that share of the statistical shift. */
static double missed_share(const descent *self) {
    const ngc_side_memory *memory = self->search->memory;
    double shift =
        self->span * fmax(ngc_norm(self->search->n, self->iterate->gradient), LEAST_SLOPE * memory->spread);
    double share = shift > 0 ? fmin(ROUGH_SHARE, 2 * self->tolerance / shift) : FLAT_SHARE;
    if (isinf(self->radius) || (memory->dense && !self->near_optimum && !self->rough_guess))
        return 0;
    return self->rough_guess ? ROUGH_SHARE : self->bundle.kinked ? share / RIDGE_PRECISION : share;
}

static void choose_hints(const descent *self, const double *x, ngc_gradient_request *request) {
    const ngc_search *search = self->search;
    const ngc_bundle *bundle = &self->bundle;
    request->hints[0] = self->iterate->gradient;
    for (size_t k = 0; bundle->kinked && k < bundle->count && k + 1 < NGC_MOST_HINTS; k++)
        request->hints[k + 1] = bundle->planes[k].gradient;
    if (bundle->kinked)
        return;
    request->hints[1] = search->mode.reference->gradient;
    if (self->near_optimum && ngc_ball_touches(search->space, x, self->radius)) {
        request->hints[0] = gradient_at_rest(search, x);
        request->hints[1] = self->iterate->gradient;
    }
    request->likely = self->near_optimum || (search->n <= CHECK_FIRST_UP_TO && !search->memory->curved);
}

static void add_plane(descent *self, const double *x, double cost) {
    const ngc_search *search = self->search;
    ngc_side_memory *memory = search->memory;
    bool kinked = self->bundle.kinked;
    ngc_gradient_request request =
        ngc_search_request(search, x, cost, (kinked ? RIDGE_STEP : SMOOTH_STEP) * fmin(1, self->span));
    self->rough_guess = !kinked && is_behind(self, self->iterate->cost);
    request.share = missed_share(self);
    request.turn_share = kinked ? 0 : TURN_SHARE;
    if (self->rough_guess)
        request.care = NGC_CARE_HASTY;
    else if ((memory->curved && (self->near_optimum || self->bundle.count == 0)) ||
             (self->iterate->recalled && self->bundle.count == 0))
        request.care = NGC_CARE_THOROUGH;
    request.doubtful = memory->curved && !self->rough_guess && !self->near_optimum;
    choose_hints(self, x, &request);
    double *gradient = ngc_search_vectors(search, 1);
    size_t before = search->work->asked_count;
    self->has_gaps = !ngc_estimate_gradient(&request, gradient);
    memory->dense =
        memory->dense || (search->work->asked_count - before > search->n + CHECK_POINTS && !request.frugal);
    ngc_bundle_add(&self->bundle, (ngc_cutting_plane){ngc_search_copy(search, x), gradient, cost});
}

/* Steps end on a ridge, where differences would straddle it. So this gives a point a little aside, and on the
 * near side of any barrier. */
static double *beside_ridge(const descent *self) {
    const ngc_search *search = self->search;
    double *aside = ngc_search_copy(search, self->iterate->x);
    for (size_t k = 0; k < self->bundle.count; k++) {
        const ngc_cutting_plane *plane = &self->bundle.planes[k];
        if (plane->is_barrier)
            ngc_axpy(search->n, -BARRIER_OFFSET / ngc_norm(search->n, plane->gradient), plane->gradient,
                     aside);
    }
    return ngc_search_nudge(search, aside, RIDGE_OFFSET * fmin(1, self->span), &search->work->random);
}

static void add_own_plane(descent *self) {
    const ngc_search *search = self->search;
    ngc_iterate *iterate = self->iterate;
    const double *aside = self->bundle.kinked ? beside_ridge(self) : NULL;
    double cost = aside ? ngc_search_cost(search, aside) : INFINITY, loss = cost - iterate->cost;
    if (aside)
        iterate->narrow = self->barrier_count == 0 && isfinite(cost) &&
                          loss > NARROW_LOSS * fabs(iterate->cost - search->mode.reference->cost) &&
                          loss > NARROW_SPREAD * search->memory->spread;
    add_plane(self, isfinite(cost) ? aside : iterate->x, isfinite(cost) ? cost : iterate->cost);
    /* A gradient that was cut off half way is worse than the one before it. */
    if (!ngc_search_stopped(search))
        memcpy(iterate->gradient, self->bundle.planes[0].gradient, search->n * sizeof *iterate->gradient);
}

static line search_line(descent *self, const double *y) {
    const ngc_search *search = self->search;
    ngc_iterate *iterate = self->iterate;
    line found = {.first_gain = -INFINITY};
    double *best = iterate->x, share = 1, poor_share = INFINITY;
    for (size_t trial = 0, failures = 0; trial < MOST_TRIALS + failures; trial++) {
        double *x = ngc_search_vectors(search, 1), change = 0;
        ngc_ball_between(search->space, iterate->x, y, share, self->radius, x);
        double cost = ngc_search_cost(search, x), gain = iterate->cost - cost;
        if (isinf(cost)) {
            found.failed = share <= 1 ? x : found.failed;
            if (found.gain > 0 || failures == MOST_TRIALS)
                break;
            share = AFTER_FAILURE[failures++];
            continue;
        }
        double gap = ngc_ball_gap(search->space, iterate->x, x),
               predicted = -ngc_bundle_model(&self->bundle, x);
        found.first_gain = trial == 0 ? gain : found.first_gain;
        found.bend = gap > 0 ? (predicted - gain) / (gap * gap) : 0;
        best = gain > found.gain ? x : best;
        found.gain = fmax(gain, found.gain);
        if (gain < POOR_GAIN * predicted && share < poor_share) {
            found.poor = x;
            found.poor_cost = cost;
            poor_share = share;
        }
        double next = ngc_bundle_best_share(&self->bundle, y, found.bend, LONGEST_TRIAL * share, &change);
        if (-change - found.gain < self->tolerance / 2 || fabs(next - share) < SAME_TRIAL * share)
            break;
        share = next;
    }
    if (found.gain > 0)
        ngc_iterate_move(search, iterate, best, ngc_search_cost(search, best));
    return found;
}

static bool is_dominated(const descent *self, double predicted_gain) {
    const ngc_iterate *iterate = self->iterate;
    for (size_t k = 0; self->incumbents && k < self->incumbents->count; k++) {
        const ngc_iterate *incumbent = self->incumbents->iterates[k];
        if (ngc_search_are_near(self->search, iterate->x, incumbent->x, NGC_SAME_OPTIMUM, self->radius) &&
            iterate->cost > incumbent->cost - self->tolerance)
            return true;
    }
    return is_behind(self, iterate->cost - HOPE * predicted_gain);
}

/* Noise differs from place to place, and near a kink at nominal the screening overrates it. */
static void measure_noise(const descent *self, const double *x) {
    ngc_side_memory *memory = self->search->memory;
    if (self->search->mode.objective == NGC_OBJECTIVE_ENVELOPE) /* whose noise is of its own making */
        return;
    double noise = ngc_search_local_line(self->search, x, NOISE_SPACING, 0).noise;
    /* Much more than before may be a kink or a cliff, which a short line the other way misses. */
    if (noise > 3 * memory->noise && noise > RIDGE_NOISE * memory->spread)
        noise = fmin(noise, ngc_search_local_line(self->search, x, -TIE_NUDGE, 0).noise);
    if (noise >= 0)
        memory->noise = noise;
}

/* A cliff or a rim of failures becomes a plane that rises steeply beyond it. */
static bool add_barrier(descent *self, const double *beyond) {
    const ngc_search *search = self->search;
    ngc_iterate *iterate = self->iterate;
    double *normal = ngc_search_vectors(search, 1), *steep = ngc_search_copy(search, iterate->gradient);
    if (self->barrier_count == MOST_BARRIERS ||
        !ngc_find_barrier(search, iterate, beyond, self->radius, normal))
        return false;
    self->barrier_count++;
    double slope = ngc_norm(search->n, iterate->gradient), *x = ngc_search_copy(search, iterate->x);
    ngc_axpy(search->n, BARRIER_SLOPE * slope, normal, steep);
    ngc_axpy(search->n, -BARRIER_MARGIN * self->tolerance / slope, normal, x);
    self->bundle.kinked = iterate->kinked = true;
    ngc_bundle_add(&self->bundle,
                   (ngc_cutting_plane){
                       x, steep, iterate->cost + ngc_search_rise(search, iterate->gradient, iterate->x, x),
                       .is_barrier = true});
    return true;
}

/* After a step that fell short: learns from the point where it did. Where the gradient there does not explain
 * the loss, there is a cliff in between. Returns whether it has found a further face of a ridge: that, and
 * not curvature, has then spoilt the step, and the next one need be no shorter. */
static bool take_null_step(descent *self, const line *found) {
    ngc_bundle *bundle = &self->bundle;
    if (!bundle->kinked) {
        measure_noise(self, found->poor);
        bundle->count = 0; /* its differences may have straddled the kink */
    }
    bundle->kinked = self->iterate->kinked = true;
    const double *x = ngc_search_nudge(self->search, found->poor, TIE_NUDGE * fmin(1, self->span),
                                       &self->search->work->random);
    if (isinf(ngc_search_cost(self->search, x)))
        x = found->poor;
    double cost = ngc_search_cost(self->search, x), loss = cost - self->iterate->cost;
    double surprise = loss - ngc_bundle_model(bundle, x);
    add_plane(self, x, cost);
    double unexplained =
        loss + ngc_search_rise(self->search, bundle->planes[0].gradient, x, self->iterate->x);
    if (loss > CLIFF_LOSS * self->tolerance && unexplained > CLIFF_UNEXPLAINED * loss) {
        memmove(bundle->planes, bundle->planes + 1, --bundle->count * sizeof *bundle->planes);
        add_barrier(self, found->poor);
        return false;
    }
    return isfinite(surprise) && fabs(unexplained) < FACE_ERROR * surprise;
}

static void update_tolerance(descent *self) {
    double noise = 2 * self->search->memory->noise;
    self->tolerance =
        self->tolerance_share * (ngc_search_tolerance(self->search, self->iterate, self->radius) - noise) +
        noise;
    self->bundle.tolerance = self->tolerance;
}

/* At the end of its reach, a distance search only needs a point past the limit. */
static bool has_crossed(const descent *self) {
    return self->radius >= NGC_WORST_REACH && self->iterate->cost < self->search->mode.level;
}

typedef enum step_verdict { STEP_ENDS, STEP_NEEDS_CHECK, STEP_GOES_ON } step_verdict;

/* Judges a step that was predicted to gain `predicted`. Under curvature, one that seems to be the last is
 * checked by one more gradient. */
static step_verdict judge_step(descent *self, const line *found, double predicted) {
    const ngc_iterate *iterate = self->iterate;
    double misjudged = fabs(found->first_gain / predicted - 1);
    double left =
        (LEFT_BY_A_STEP + LEFT_BY_CURVATURE * misjudged) * fmax(iterate->predicted_gain, found->gain);
    bool as_predicted = !self->bundle.kinked && misjudged < WILDLY_MISJUDGED && left < self->tolerance;
    if (self->rough_guess && !is_behind(self, iterate->cost))
        return STEP_NEEDS_CHECK;
    if (found->gain > 2 * predicted && found->gain > self->tolerance / 2)
        self->tolerance_share = VALLEY_TOLERANCE;
    if (self->search->memory->curved && misjudged > CURVED_MISJUDGED && found->gain > self->tolerance)
        self->saw_curvature = true;
    bool done = found->gain < self->tolerance ? iterate->predicted_gain < SMALL_GAIN * self->tolerance
                                              : as_predicted && !self->saw_curvature;
    if (done && (self->near_optimum || self->bundle.kinked || !self->saw_curvature))
        return STEP_ENDS;
    self->near_optimum = done || as_predicted;
    return done ? STEP_NEEDS_CHECK : STEP_GOES_ON;
}

static ngc_descent_end run_iterations(descent *self) {
    ngc_iterate *iterate = self->iterate;
    double *y = ngc_search_vectors(self->search, 1), least_predicted = INFINITY;
    bool moved = true;
    for (size_t iteration = 0, idle = 0;
         iteration < MOST_ITERATIONS && idle < MOST_IDLE + self->bundle.count / PLANES_AN_IDLE_STEP;
         iteration++) {
        update_tolerance(self);
        if (is_dominated(self, INFINITY))
            return NGC_ENDED_DOMINATED;
        if (has_crossed(self) || ngc_search_stopped(self->search))
            return NGC_ENDED_CONVERGED;
        if (moved)
            add_own_plane(self);
        update_tolerance(self);
        ngc_bundle_update(&self->bundle);
        iterate->predicted_gain = ngc_bundle_step(&self->bundle, INFINITY, y);
        if (is_dominated(self, iterate->predicted_gain))
            return NGC_ENDED_DOMINATED;
        if (iterate->predicted_gain < -STALLED_GAIN * self->tolerance) /* planes that disagree widely */
            return NGC_ENDED_STALLED;
        if (!(iterate->predicted_gain > NO_GAIN * self->tolerance))
            return NGC_ENDED_CONVERGED;
        double predicted = ngc_bundle_step(&self->bundle, self->stride, y);
        if (predicted < self->tolerance)
            predicted = ngc_bundle_step(&self->bundle, INFINITY, y);

        line found = search_line(self, y);
        step_verdict verdict = judge_step(self, &found, predicted);
        if (verdict == STEP_ENDS)
            return NGC_ENDED_CONVERGED;
        moved = true;
        if (verdict == STEP_NEEDS_CHECK)
            continue;
        if (found.failed && found.gain < fmax(self->tolerance, BLOCKED_GAIN * predicted)) {
            self->met_failures = true;
            if (!add_barrier(self, found.failed))
                return NGC_ENDED_BLOCKED;
            continue;
        }
        double stride = self->stride;
        self->stride = found.bend > 0 ? 1 / (2 * found.bend) : INFINITY;
        moved = found.gain > self->tolerance || (found.gain > 0 && !found.poor);
        idle = found.gain > self->tolerance || iterate->predicted_gain < PROGRESS * least_predicted
                   ? 0
                   : idle + 1;
        least_predicted = fmin(least_predicted, iterate->predicted_gain);
        if (found.poor && (self->bundle.kinked || found.gain < POOR_GAIN * predicted)) {
            /* An envelope jumps where another crest takes over, and that is neither a ridge nor a barrier. */
            if (self->search->mode.objective == NGC_OBJECTIVE_ENVELOPE)
                return NGC_ENDED_STALLED;
            moved = moved || !self->bundle.kinked;
            if (take_null_step(self, &found)) {
                self->stride = stride;
                idle = 0;
            }
        }
    }
    return iterate->predicted_gain < STALLED_GAIN * self->tolerance ? NGC_ENDED_CONVERGED : NGC_ENDED_STALLED;
}

void ngc_descend(const ngc_search *search, ngc_iterate *iterate, double radius,
                 const ngc_optima *incumbents) {
    descent self = {
        .search = search,
        .iterate = iterate,
        .incumbents = incumbents,
        .bundle = {.search = search, .iterate = iterate, .radius = radius, .kinked = iterate->kinked},
        .radius = radius,
        .span = ngc_search_span(search, radius),
        .tolerance_share = 1,
        .stride = INFINITY,
        .near_optimum = iterate->recalled || iterate->was_optimum};
    if (!incumbents && search->memory->noise > NOTABLE_NOISE * search->memory->spread)
        measure_noise(&self, iterate->x);
    iterate->ending = run_iterations(&self);
    if (iterate->ending == NGC_ENDED_CONVERGED && self.has_gaps)
        iterate->ending = NGC_ENDED_STALLED;
    if (self.met_failures && iterate->ending != NGC_ENDED_DOMINATED) {
        /* What the failures keep back is what the gradient alone would predict. */
        double *y = ngc_linear_optimum(search, iterate->x, iterate->gradient, radius);
        iterate->predicted_gain = ngc_search_rise(search, iterate->gradient, y, iterate->x);
        if (iterate->predicted_gain > SMALL_GAIN * self.tolerance)
            iterate->ending =
                iterate->ending == NGC_ENDED_CONVERGED ? NGC_ENDED_AT_BARRIER : NGC_ENDED_BLOCKED;
    }
    if (is_behind(&self, iterate->cost))
        iterate->ending = NGC_ENDED_DOMINATED;
}
