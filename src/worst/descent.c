/* The local search over the statistical draws: a proximal bundle method (Kiwiel 1990) on the ball.
 *
 * Each gradient g_j, taken at x_j, gives a plane. Around the iterate x, with e_j the plane's error there,
 *
 *   m(y) = max_j [g_j·(y - x) - e_j],      the next point is   argmin over the ball of m(y) + |y - x|² / 2t
 *
 * A smooth measure needs one plane, and the step then goes to where its gradient points on the sphere. A line
 * search along the arc corrects for curvature and sets t. Planes are kept only once a step has disappointed:
 * two of them meet in the ridge of an abs() or max(), along which single gradients would zigzag for ever.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_PLANES = 8, MOST_TRIALS = 4, MOST_BARRIERS = 3 };
enum { FEW_VARIABLES = 20 }; /* of which the leading ones would be most */

typedef struct plane {
    const double *x, *gradient;
    double cost, error;
    bool barrier;
} plane;

typedef struct descent {
    ngc_search *search;
    ngc_iterate *iterate;
    const ngc_optima *incumbents;
    double radius, span, tolerance;
    plane planes[MOST_PLANES]; /* the latest first */
    size_t plane_count, barrier_count;
    double stride; /* t; INFINITY until curvature has been seen */
    bool kinked, met_failures;
    bool saw_curvature; /* curvature has shown: the optimum is to be checked, not inferred */
    bool near_optimum;  /* the iterate is likely to be at its optimum */
    double
        patience;  /* of the tolerance: less in a flat valley, where a step gets only part of what is left */
    bool has_gaps; /* the last gradient has */
    bool rough_guess; /* the last gradient was taken cheaply, since the iterate was far behind its incumbents
                       */
    double *scratch;  /* [dimension] */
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

static void keep_plane(descent *self, plane added) {
    self->plane_count = !self->kinked ? 0 : self->plane_count - (self->plane_count == MOST_PLANES);
    memmove(self->planes + 1, self->planes, self->plane_count++ * sizeof *self->planes);
    self->planes[0] = added;
}

/* The direction that the gradient has if x is the optimum on its sphere. */
static const double *gradient_at_rest(ngc_search *search, const double *x) {
    double *direction = ngc_search_vectors(search, 1);
    ngc_ball_to_point(search->space, x, direction);
    for (size_t i = 0; i < search->n; i++) {
        double stretch = ngc_ball_stretch(search->space, i, x[i]);
        direction[i] = stretch > 0 ? -direction[i] / stretch : 0;
    }
    return direction;
}

static void add_plane(descent *self, const double *x, double cost) {
    ngc_search *search = self->search;
    double least_step = self->kinked ? 0.004 : search->plan->small ? 0.02 : 0.05;
    ngc_gradient_request request = ngc_search_request(search, x, cost, least_step * fmin(1, self->span));
    /* Missing a share of the squared gradient loses half that share of the statistical shift. */
    double shift = self->span * fmax(ngc_norm(search->n, self->iterate->gradient), 0.25 * search->spread);
    request.share = shift > 0 ? fmin(0.05, 2 * self->tolerance / shift) : 0.002;
    self->rough_guess = !self->kinked && is_behind(self, self->iterate->cost);
    request.share = self->rough_guess ? 0.05 : self->kinked ? 0.2 * request.share : request.share;
    if (isinf(self->radius) || (search->dense && !self->near_optimum && !self->rough_guess))
        request.share = 0;
    request.likely = (self->near_optimum || (search->n <= FEW_VARIABLES && !search->curved)) && !self->kinked;
    request.turn_share = self->kinked ? 0 : 0.03;
    if (self->rough_guess)
        request.care = NGC_CARE_HASTY;
    else if (search->curved && (self->near_optimum || self->plane_count == 0))
        request.care = NGC_CARE_THOROUGH;
    request.hints[0] = self->iterate->gradient;
    for (size_t k = 0; self->kinked && k < self->plane_count && k + 1 < NGC_MOST_HINTS; k++)
        request.hints[k + 1] = self->planes[k].gradient;
    if (!self->kinked)
        request.hints[1] = search->reference->gradient;
    if (self->near_optimum && !self->kinked && ngc_ball_touches(search->space, x, self->radius)) {
        request.hints[0] = gradient_at_rest(search, x);
        request.hints[1] = self->iterate->gradient;
    }
    double *gradient = ngc_search_vectors(search, 1);
    size_t before = search->asked_count;
    self->has_gaps = !ngc_estimate_gradient(&request, gradient);
    search->dense = search->dense || search->asked_count - before > search->n;
    keep_plane(self, (plane){ngc_search_copy(search, x), gradient, cost});
}

/* Steps end on a ridge, where differences would straddle it. There the gradient is taken a little aside. */
static void add_own_plane(descent *self) {
    ngc_search *search = self->search;
    ngc_iterate *iterate = self->iterate;
    double *aside = ngc_search_copy(search, iterate->x), cost = INFINITY;
    /* At a wall, that is on the near side. */
    for (size_t k = 0; k < self->plane_count; k++) {
        const double *steep = self->planes[k].gradient;
        if (self->planes[k].barrier)
            ngc_axpy(search->n, -0.1 / ngc_norm(search->n, steep), steep, aside);
    }
    if (self->kinked) {
        for (size_t i = 0; i < search->n; i++)
            if (search->space->statistical[i].distribution == NGC_NORMAL)
                aside[i] += 0.02 * fmin(1, self->span) * ngc_random_normal(&search->random);
        ngc_ball_clip(search->space, aside, 1e9);
        cost = ngc_search_cost(search, aside);
        iterate->narrow = self->barrier_count == 0 && isfinite(cost) &&
                          cost - iterate->cost > 0.1 * fabs(iterate->cost - search->reference->cost) &&
                          cost - iterate->cost > 0.5 * search->spread;
    }
    add_plane(self, isfinite(cost) ? aside : iterate->x, isfinite(cost) ? cost : iterate->cost);
    memcpy(iterate->gradient, self->planes[0].gradient, search->n * sizeof *iterate->gradient);
}

static double rise_of(const descent *self, const double *gradient, const double *from, const double *to) {
    double sum = 0;
    for (size_t i = 0; i < self->search->n; i++)
        sum += gradient[i] * (to[i] - from[i]);
    return sum;
}

/* A plane from afar says little of a cost that is not convex, so its error grows with its distance. */
static void update_errors(descent *self) {
    const ngc_iterate *iterate = self->iterate;
    double least = INFINITY;
    for (size_t k = 0; k < self->plane_count; k++) {
        plane *cut = &self->planes[k];
        double gap = ngc_ball_gap(self->search->space, cut->x, iterate->x);
        double error = iterate->cost - cut->cost - rise_of(self, cut->gradient, cut->x, iterate->x);
        cut->error =
            cut->barrier
                ? fmax(error, 0)
                : fmax(fabs(error), 0.02 * ngc_norm(self->search->n, cut->gradient) * gap * gap / self->span);
        least = cut->barrier ? least : fmin(least, cut->error);
    }
    for (size_t k = 0; k < self->plane_count; k++)
        self->planes[k].error -= self->planes[k].barrier ? 0 : least;
}

static double plane_at(const descent *self, size_t k, const double *y) {
    return rise_of(self, self->planes[k].gradient, self->iterate->x, y) - self->planes[k].error;
}

static double model_at(const descent *self, const double *y) {
    double highest = -INFINITY;
    for (size_t k = 0; k < self->plane_count; k++)
        highest = fmax(highest, plane_at(self, k, y));
    return highest;
}

static void step_for(const descent *self, const double *weights, double stride, double *y) {
    memcpy(y, self->iterate->x, self->search->dimension * sizeof *y);
    for (size_t k = 0; k < self->plane_count; k++)
        ngc_axpy(self->search->n, -stride * weights[k], self->planes[k].gradient, y);
    ngc_ball_project(self->search->space, y, self->radius);
}

/* Sets y to the next point, and returns the gain that the model promises there. The dual problem weighs the
 * planes: weight goes from the lowest plane in use to the highest, until they meet at y. */
static double propose(const descent *self, double stride, double *y) {
    double weights[MOST_PLANES] = {1}, steepest = 0;
    for (size_t k = 0; k < self->plane_count; k++)
        steepest = fmax(steepest, ngc_norm(self->search->n, self->planes[k].gradient));
    double longest = isinf(self->radius) && !self->kinked ? 1e6 : self->kinked ? 10 : 100;
    stride = steepest > 0 ? fmin(stride, longest * self->span / steepest) : 0;
    step_for(self, weights, stride, y);
    for (size_t round = 0; round < 12 * (self->plane_count - 1); round++) {
        size_t high = 0, low = SIZE_MAX;
        for (size_t k = 0; k < self->plane_count; k++) {
            high = plane_at(self, k, y) > plane_at(self, high, y) ? k : high;
            low = weights[k] > 0 && (low == SIZE_MAX || plane_at(self, k, y) < plane_at(self, low, y)) ? k
                                                                                                       : low;
        }
        if (low == SIZE_MAX || !(plane_at(self, high, y) - plane_at(self, low, y) > 0.05 * self->tolerance))
            break;
        double total = weights[high] + weights[low], ends[2] = {0, weights[low]};
        for (int halving = 0; halving < 26 && (halving == 0 || ends[1] > 0); halving++) {
            weights[low] = halving ? 0.5 * (ends[0] + ends[1]) : 0;
            weights[high] = total - weights[low];
            step_for(self, weights, stride, y);
            ends[plane_at(self, high, y) > plane_at(self, low, y)] = weights[low];
        }
    }
    return -model_at(self, y);
}

/* The share of the step to y at which the model, bent to fit the last trial, is lowest. */
static double best_share(const descent *self, const double *y, double bend, double most, double *change) {
    const ngc_space *space = self->search->space;
    double best = 0;
    *change = 0;
    for (int k = 0; k < 100; k++) {
        double share = most * pow(0.93, k);
        ngc_ball_between(space, self->iterate->x, y, share, self->radius, self->scratch);
        double gap = ngc_ball_gap(space, self->iterate->x, self->scratch);
        double expected = model_at(self, self->scratch) + bend * gap * gap;
        best = expected < *change ? share : best;
        *change = fmin(expected, *change);
    }
    return best;
}

static line search_line(descent *self, const double *y) {
    static const double around_failure[MOST_TRIALS] = {1.4, 0.5, 0.2, 0.05};
    ngc_search *search = self->search;
    ngc_iterate *iterate = self->iterate;
    line found = {.first_gain = -INFINITY};
    double *best = iterate->x, share = 1, poor_share = INFINITY;
    for (size_t trial = 0, failures = 0; trial < MOST_TRIALS + failures && failures < MOST_TRIALS + 1;
         trial++) {
        double *x = ngc_search_vectors(search, 1), change = 0;
        ngc_ball_between(search->space, iterate->x, y, share, self->radius, x);
        double cost = ngc_search_cost(search, x), gain = iterate->cost - cost;
        if (isinf(cost)) {
            found.failed = share <= 1 ? x : found.failed;
            if (found.gain > 0 || failures == MOST_TRIALS)
                break;
            share = around_failure[failures++];
            continue;
        }
        double gap = ngc_ball_gap(search->space, iterate->x, x), predicted = -model_at(self, x);
        found.first_gain = trial == 0 ? gain : found.first_gain;
        found.bend = gap > 0 ? (predicted - gain) / (gap * gap) : 0;
        best = gain > found.gain ? x : best;
        found.gain = fmax(gain, found.gain);
        if (gain < 0.2 * predicted && share < poor_share) {
            found.poor = x;
            found.poor_cost = cost;
            poor_share = share;
        }
        double next = best_share(self, y, found.bend, 3 * share, &change);
        if (-change - found.gain < 0.5 * self->tolerance || fabs(next - share) < 0.1 * share)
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
        if (ngc_ball_gap(self->search->space, iterate->x, incumbent->x) < 0.3 * self->span &&
            iterate->cost > incumbent->cost - self->tolerance)
            return true;
    }
    return !self->search->plan->small && is_behind(self, iterate->cost - 3 * predicted_gain);
}

/* Noise differs from place to place, and near a kink at nominal the screening overrates it. */
static void measure_noise(descent *self, const double *x) {
    double noise = ngc_search_noise(self->search, x, 0.03);
    /* Much more than before may be a kink or a cliff, which the line misses the other way. */
    if (noise > 3 * self->search->noise && noise > 1e-3 * self->search->spread)
        noise = fmin(noise, ngc_search_noise(self->search, x, -0.03));
    if (noise >= 0)
        self->search->noise = noise;
}

/* A cliff or a rim of failures becomes a plane that rises steeply beyond it. */
static bool add_barrier(descent *self, const double *beyond) {
    ngc_search *search = self->search;
    double *normal = ngc_search_vectors(search, 1), *steep = ngc_search_copy(search, self->iterate->gradient);
    if (self->barrier_count == MOST_BARRIERS ||
        !ngc_find_barrier(search, self->iterate, beyond, self->radius, normal))
        return false;
    self->barrier_count++;
    ngc_axpy(search->n, 10 * ngc_norm(search->n, steep), normal, steep);
    /* The plane stands a little before the wall, as its normal is not exact. */
    double *x = ngc_search_copy(search, self->iterate->x);
    double margin = 0.3 * self->tolerance / ngc_norm(search->n, self->iterate->gradient);
    ngc_axpy(search->n, -margin, normal, x);
    self->kinked = self->iterate->kinked = true;
    keep_plane(self,
               (plane){x, steep,
                       self->iterate->cost + rise_of(self, self->iterate->gradient, self->iterate->x, x), 0,
                       true});
    return true;
}

/* After a step that fell short: learns from the point where it did. Where the gradient there does not explain
 * the loss, there is a cliff in between. */
static void take_null_step(descent *self, const line *found) {
    if (!self->kinked) {
        measure_noise(self, found->poor);
        self->plane_count = 0; /* its differences may have straddled the kink */
    }
    self->kinked = self->iterate->kinked = true;
    add_plane(self, found->poor, found->poor_cost);
    double loss = found->poor_cost - self->iterate->cost;
    double unexplained = loss + rise_of(self, self->planes[0].gradient, found->poor, self->iterate->x);
    if (loss > 20 * self->tolerance && unexplained > 0.7 * loss) {
        memmove(self->planes, self->planes + 1, --self->plane_count * sizeof *self->planes);
        add_barrier(self, found->poor);
    }
}

static double tolerance_of(const descent *self) {
    double noise = 2 * self->search->noise;
    return self->patience * (ngc_search_tolerance(self->search, self->iterate, self->radius) - noise) + noise;
}

static bool has_crossed(const descent *self) {
    return self->radius >= NGC_WORST_REACH && self->iterate->cost < self->search->level;
}

static ngc_descent_end run_iterations(descent *self) {
    ngc_search *search = self->search;
    ngc_iterate *iterate = self->iterate;
    double *y = ngc_search_vectors(search, 1);
    size_t most = search->plan->small ? 60 : 25, most_idle = search->plan->small ? 6 : 3;
    bool moved = true;
    double least_predicted_gain = INFINITY;
    for (size_t iteration = 0, idle = 0; iteration < most && idle < most_idle; iteration++) {
        self->tolerance = tolerance_of(self);
        if (is_dominated(self, INFINITY))
            return NGC_ENDED_DOMINATED;
        if (has_crossed(self) || ngc_search_stopped(search))
            return NGC_ENDED_CONVERGED;
        if (moved)
            add_own_plane(self);
        self->tolerance = tolerance_of(self);
        update_errors(self);
        iterate->predicted_gain = propose(self, INFINITY, y);
        if (is_dominated(self, iterate->predicted_gain))
            return NGC_ENDED_DOMINATED;
        if (iterate->predicted_gain < -5 * self->tolerance) /* planes that disagree widely */
            return NGC_ENDED_STALLED;
        if (!(iterate->predicted_gain > 0.1 * self->tolerance))
            return NGC_ENDED_CONVERGED;
        double predicted_gain = propose(self, self->stride, y);
        if (predicted_gain < self->tolerance)
            predicted_gain = propose(self, INFINITY, y);

        line found = search_line(self, y);
        /* What a step leaves undone grows with the curvature that it met. */
        double misjudged = fabs(found.first_gain / predicted_gain - 1);
        bool as_predicted =
            !self->kinked && misjudged < 0.5 &&
            (0.035 + 0.25 * misjudged) * fmax(iterate->predicted_gain, found.gain) < self->tolerance;
        if (self->rough_guess && !is_behind(self, iterate->cost)) {
            moved = true;
            continue;
        }
        if (found.gain > 2 * predicted_gain && found.gain > 0.5 * self->tolerance)
            self->patience = 0.25;
        self->saw_curvature =
            self->saw_curvature || (search->curved && misjudged > 0.15 && found.gain > self->tolerance);
        bool done = found.gain < self->tolerance ? iterate->predicted_gain < 2 * self->tolerance
                                                 : as_predicted && !self->saw_curvature;
        if (done && (self->near_optimum || self->kinked || !self->saw_curvature || search->plan->small))
            return NGC_ENDED_CONVERGED;
        self->near_optimum = done || as_predicted;
        if (done) {
            moved = true;
            continue;
        }
        if (found.failed && found.gain < fmax(self->tolerance, 0.3 * predicted_gain)) {
            self->met_failures = true;
            if (!add_barrier(self, found.failed))
                return NGC_ENDED_BLOCKED;
            moved = true;
            continue;
        }
        self->stride = found.bend > 0 ? 0.5 / found.bend : INFINITY;
        moved = found.gain > self->tolerance || (found.gain > 0 && !found.poor);
        idle = found.gain > self->tolerance || iterate->predicted_gain < 0.7 * least_predicted_gain
                   ? 0
                   : idle + 1;
        least_predicted_gain = fmin(least_predicted_gain, iterate->predicted_gain);
        if (found.poor && (self->kinked || found.gain < 0.2 * predicted_gain)) {
            moved = moved || !self->kinked;
            take_null_step(self, &found);
        }
    }
    return iterate->predicted_gain < 5 * self->tolerance ? NGC_ENDED_CONVERGED : NGC_ENDED_STALLED;
}

void ngc_descend(ngc_search *search, ngc_iterate *iterate, double radius, const ngc_optima *incumbents) {
    descent self = {.search = search,
                    .iterate = iterate,
                    .incumbents = incumbents,
                    .radius = radius,
                    .span = ngc_search_span(search, radius),
                    .stride = INFINITY,
                    .patience = 1,
                    .kinked = iterate->kinked,
                    .scratch = ngc_search_vectors(search, 1)};
    if (!incumbents && search->noise > 1e-3 * search->spread)
        measure_noise(&self, iterate->x);
    iterate->ending = run_iterations(&self);
    if (iterate->ending == NGC_ENDED_CONVERGED && self.has_gaps)
        iterate->ending = NGC_ENDED_STALLED;
    if (self.met_failures && iterate->ending != NGC_ENDED_DOMINATED) {
        /* What the failures keep back is what the gradient alone would promise. */
        double *y = ngc_linear_optimum(search, iterate->x, iterate->gradient, radius);
        iterate->predicted_gain = -rise_of(&self, iterate->gradient, iterate->x, y);
        if (iterate->predicted_gain > 2 * self.tolerance)
            iterate->ending =
                iterate->ending == NGC_ENDED_CONVERGED ? NGC_ENDED_AT_BARRIER : NGC_ENDED_BLOCKED;
    }
    iterate->kinked = self.kinked;
    if (!search->plan->small && is_behind(&self, iterate->cost))
        iterate->ending = NGC_ENDED_DOMINATED;
}
