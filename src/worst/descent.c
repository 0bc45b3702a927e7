/* The local search over the statistical draws: a proximal bundle method (Kiwiel 1990) on the ball.
 *
 * Each gradient g_j, taken at x_j, gives a plane. Around the spot x, with e_j the plane's error there,
 *
 *   m(y) = max_j [g_j·(y - x) - e_j],      the next point is   argmin over the ball of m(y) + |y - x|² / 2t
 *
 * A smooth measure needs one plane, and the step then goes to where its gradient points on the sphere. A line
 * search along the arc corrects for curvature and sets t. Planes are kept only once a step has disappointed:
 * two of them meet in the ridge of an abs() or max(), along which single gradients would zigzag for ever.
 */
#include "worst/steps.h"

#include "base/matrix.h"
#include "worst/ball.h"

#include <math.h>
#include <string.h>

enum { MOST_PLANES = 8, MOST_TRIALS = 4, MOST_WALLS = 3 };
enum { FEW_VARIABLES = 20 }; /* of which the leading ones would be most */

typedef struct plane {
    const double *x, *gradient;
    double cost, error;
    bool wall;
} plane;

typedef struct descent {
    ngc_track *track;
    ngc_spot *spot;
    const ngc_optima *rivals;
    double radius, span, tolerance;
    plane planes[MOST_PLANES]; /* the latest first */
    size_t plane_count, wall_count;
    double stride; /* t; INFINITY until curvature has been seen */
    bool kinked, met_failures;
    bool wary;    /* curvature has shown: the optimum is to be checked, not inferred */
    bool closing; /* the spot is likely to be at its optimum */
    double
        patience;  /* of the tolerance: less in a flat valley, where a step gets only part of what is left */
    bool has_gaps; /* the last gradient has */
    bool rough_guess; /* the last gradient was taken cheaply, since the spot was far behind its rivals */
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
    return self->rivals && cost > self->rivals->spots[0]->cost + ngc_track_window(self->track, self->rivals);
}

static void keep_plane(descent *self, plane added) {
    self->plane_count = !self->kinked ? 0 : self->plane_count - (self->plane_count == MOST_PLANES);
    memmove(self->planes + 1, self->planes, self->plane_count++ * sizeof *self->planes);
    self->planes[0] = added;
}

/* The direction that the gradient has if x is the optimum on its sphere. */
static const double *gradient_at_rest(ngc_track *track, const double *x) {
    double *direction = ngc_track_vectors(track, 1);
    ngc_ball_to_point(track->space, x, direction);
    for (size_t i = 0; i < track->n; i++) {
        double stretch = ngc_ball_stretch(track->space, i, x[i]);
        direction[i] = stretch > 0 ? -direction[i] / stretch : 0;
    }
    return direction;
}

static void add_plane(descent *self, const double *x, double cost) {
    ngc_track *track = self->track;
    double least_step = self->kinked ? 0.004 : track->survey->small ? 0.02 : 0.05;
    ngc_gradient_request request = ngc_track_request(track, x, cost, least_step * fmin(1, self->span));
    /* Missing a share of the squared gradient loses half that share of the statistical shift. */
    double shift = self->span * fmax(ngc_norm(track->n, self->spot->gradient), 0.25 * track->spread);
    request.share = shift > 0 ? fmin(0.05, 2 * self->tolerance / shift) : 0.002;
    self->rough_guess = !self->kinked && is_behind(self, self->spot->cost);
    request.share = self->rough_guess ? 0.05 : self->kinked ? 0.2 * request.share : request.share;
    if (isinf(self->radius) || (track->dense && !self->closing && !self->rough_guess))
        request.share = 0;
    request.likely = (self->closing || (track->n <= FEW_VARIABLES && !track->curved)) && !self->kinked;
    request.turn_share = self->kinked ? 0 : 0.03;
    if (self->rough_guess)
        request.care = NGC_CARE_HASTY;
    else if (track->curved && (self->closing || self->plane_count == 0))
        request.care = NGC_CARE_THOROUGH;
    request.hints[0] = self->spot->gradient;
    for (size_t k = 0; self->kinked && k < self->plane_count && k + 1 < NGC_MOST_HINTS; k++)
        request.hints[k + 1] = self->planes[k].gradient;
    if (!self->kinked)
        request.hints[1] = track->anchor->gradient;
    if (self->closing && !self->kinked && ngc_ball_touches(track->space, x, self->radius)) {
        request.hints[0] = gradient_at_rest(track, x);
        request.hints[1] = self->spot->gradient;
    }
    double *gradient = ngc_track_vectors(track, 1);
    size_t before = track->asked_count;
    self->has_gaps = !ngc_estimate_gradient(&request, gradient);
    track->dense = track->dense || track->asked_count - before > track->n;
    keep_plane(self, (plane){ngc_track_copy(track, x), gradient, cost});
}

/* Steps end on a ridge, where differences would straddle it. There the gradient is taken a little aside. */
static void add_own_plane(descent *self) {
    ngc_track *track = self->track;
    ngc_spot *spot = self->spot;
    double *aside = ngc_track_copy(track, spot->x), cost = INFINITY;
    /* At a wall, that is on the near side. */
    for (size_t k = 0; k < self->plane_count; k++) {
        const double *steep = self->planes[k].gradient;
        if (self->planes[k].wall)
            ngc_axpy(track->n, -0.1 / ngc_norm(track->n, steep), steep, aside);
    }
    if (self->kinked) {
        for (size_t i = 0; i < track->n; i++)
            if (track->space->statistical[i].distribution == NGC_NORMAL)
                aside[i] += 0.02 * fmin(1, self->span) * ngc_random_normal(&track->random);
        ngc_ball_clip(track->space, aside, 1e9);
        cost = ngc_track_cost(track, aside);
        spot->narrow = self->wall_count == 0 && isfinite(cost) &&
                       cost - spot->cost > 0.1 * fabs(spot->cost - track->anchor->cost) &&
                       cost - spot->cost > 0.5 * track->spread;
    }
    add_plane(self, isfinite(cost) ? aside : spot->x, isfinite(cost) ? cost : spot->cost);
    memcpy(spot->gradient, self->planes[0].gradient, track->n * sizeof *spot->gradient);
}

static double rise_of(const descent *self, const double *gradient, const double *from, const double *to) {
    double sum = 0;
    for (size_t i = 0; i < self->track->n; i++)
        sum += gradient[i] * (to[i] - from[i]);
    return sum;
}

/* A plane from afar says little of a cost that is not convex, so its error grows with its distance. */
static void update_errors(descent *self) {
    const ngc_spot *spot = self->spot;
    double least = INFINITY;
    for (size_t k = 0; k < self->plane_count; k++) {
        plane *cut = &self->planes[k];
        double gap = ngc_ball_gap(self->track->space, cut->x, spot->x);
        double error = spot->cost - cut->cost - rise_of(self, cut->gradient, cut->x, spot->x);
        cut->error =
            cut->wall
                ? fmax(error, 0)
                : fmax(fabs(error), 0.02 * ngc_norm(self->track->n, cut->gradient) * gap * gap / self->span);
        least = cut->wall ? least : fmin(least, cut->error);
    }
    for (size_t k = 0; k < self->plane_count; k++)
        self->planes[k].error -= self->planes[k].wall ? 0 : least;
}

static double plane_at(const descent *self, size_t k, const double *y) {
    return rise_of(self, self->planes[k].gradient, self->spot->x, y) - self->planes[k].error;
}

static double model_at(const descent *self, const double *y) {
    double highest = -INFINITY;
    for (size_t k = 0; k < self->plane_count; k++)
        highest = fmax(highest, plane_at(self, k, y));
    return highest;
}

static void step_for(const descent *self, const double *weights, double stride, double *y) {
    memcpy(y, self->spot->x, self->track->dimension * sizeof *y);
    for (size_t k = 0; k < self->plane_count; k++)
        ngc_axpy(self->track->n, -stride * weights[k], self->planes[k].gradient, y);
    ngc_ball_project(self->track->space, y, self->radius);
}

/* Sets y to the next point, and returns the gain that the model promises there. The dual problem weighs the
 * planes: weight goes from the lowest plane in use to the highest, until they meet at y. */
static double propose(const descent *self, double stride, double *y) {
    double weights[MOST_PLANES] = {1}, steepest = 0;
    for (size_t k = 0; k < self->plane_count; k++)
        steepest = fmax(steepest, ngc_norm(self->track->n, self->planes[k].gradient));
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
    const ngc_space *space = self->track->space;
    double best = 0;
    *change = 0;
    for (int k = 0; k < 100; k++) {
        double share = most * pow(0.93, k);
        ngc_ball_between(space, self->spot->x, y, share, self->radius, self->scratch);
        double gap = ngc_ball_gap(space, self->spot->x, self->scratch);
        double expected = model_at(self, self->scratch) + bend * gap * gap;
        best = expected < *change ? share : best;
        *change = fmin(expected, *change);
    }
    return best;
}

static line search_line(descent *self, const double *y) {
    static const double around_failure[MOST_TRIALS] = {1.4, 0.5, 0.2, 0.05};
    ngc_track *track = self->track;
    ngc_spot *spot = self->spot;
    line found = {.first_gain = -INFINITY};
    double *best = spot->x, share = 1, poor_share = INFINITY;
    for (size_t trial = 0, failures = 0; trial < MOST_TRIALS + failures && failures < MOST_TRIALS + 1;
         trial++) {
        double *x = ngc_track_vectors(track, 1), change = 0;
        ngc_ball_between(track->space, spot->x, y, share, self->radius, x);
        double cost = ngc_track_cost(track, x), gain = spot->cost - cost;
        if (isinf(cost)) {
            found.failed = share <= 1 ? x : found.failed;
            if (found.gain > 0 || failures == MOST_TRIALS)
                break;
            share = around_failure[failures++];
            continue;
        }
        double gap = ngc_ball_gap(track->space, spot->x, x), promised = -model_at(self, x);
        found.first_gain = trial == 0 ? gain : found.first_gain;
        found.bend = gap > 0 ? (promised - gain) / (gap * gap) : 0;
        best = gain > found.gain ? x : best;
        found.gain = fmax(gain, found.gain);
        if (gain < 0.2 * promised && share < poor_share) {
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
        ngc_spot_move(track, spot, best, ngc_track_cost(track, best));
    return found;
}

static bool is_outdone(const descent *self, double promise) {
    const ngc_spot *spot = self->spot;
    for (size_t k = 0; self->rivals && k < self->rivals->count; k++) {
        const ngc_spot *rival = self->rivals->spots[k];
        if (ngc_ball_gap(self->track->space, spot->x, rival->x) < 0.3 * self->span &&
            spot->cost > rival->cost - self->tolerance)
            return true;
    }
    return !self->track->survey->small && is_behind(self, spot->cost - 3 * promise);
}

/* Noise differs from place to place, and near a kink at nominal the survey overrates it. */
static void measure_noise(descent *self, const double *x) {
    double noise = ngc_track_noise(self->track, x, 0.03);
    /* Much more than before may be a kink or a cliff, which the line misses the other way. */
    if (noise > 3 * self->track->noise && noise > 1e-3 * self->track->spread)
        noise = fmin(noise, ngc_track_noise(self->track, x, -0.03));
    if (noise >= 0)
        self->track->noise = noise;
}

/* A cliff or a rim of failures becomes a plane that rises steeply beyond it. */
static bool add_wall(descent *self, const double *beyond) {
    ngc_track *track = self->track;
    double *normal = ngc_track_vectors(track, 1), *steep = ngc_track_copy(track, self->spot->gradient);
    if (self->wall_count == MOST_WALLS || !ngc_find_wall(track, self->spot, beyond, self->radius, normal))
        return false;
    self->wall_count++;
    ngc_axpy(track->n, 10 * ngc_norm(track->n, steep), normal, steep);
    /* The plane stands a little before the wall, as its normal is not exact. */
    double *x = ngc_track_copy(track, self->spot->x);
    double margin = 0.3 * self->tolerance / ngc_norm(track->n, self->spot->gradient);
    ngc_axpy(track->n, -margin, normal, x);
    self->kinked = self->spot->kinked = true;
    keep_plane(
        self,
        (plane){x, steep, self->spot->cost + rise_of(self, self->spot->gradient, self->spot->x, x), 0, true});
    return true;
}

/* After a step that fell short: learns from the point where it did. Where the gradient there does not explain
 * the loss, there is a cliff in between. */
static void take_null_step(descent *self, const line *found) {
    if (!self->kinked) {
        measure_noise(self, found->poor);
        self->plane_count = 0; /* its differences may have straddled the kink */
    }
    self->kinked = self->spot->kinked = true;
    add_plane(self, found->poor, found->poor_cost);
    double loss = found->poor_cost - self->spot->cost;
    double unexplained = loss + rise_of(self, self->planes[0].gradient, found->poor, self->spot->x);
    if (loss > 20 * self->tolerance && unexplained > 0.7 * loss) {
        memmove(self->planes, self->planes + 1, --self->plane_count * sizeof *self->planes);
        add_wall(self, found->poor);
    }
}

static double tolerance_of(const descent *self) {
    double noise = 2 * self->track->noise;
    return self->patience * (ngc_track_tolerance(self->track, self->spot, self->radius) - noise) + noise;
}

static bool has_crossed(const descent *self) {
    return self->radius >= NGC_WORST_REACH && self->spot->cost < self->track->level;
}

static ngc_ending iterate(descent *self) {
    ngc_track *track = self->track;
    ngc_spot *spot = self->spot;
    double *y = ngc_track_vectors(track, 1);
    size_t most = track->survey->small ? 60 : 25, most_idle = track->survey->small ? 6 : 3;
    bool moved = true;
    double least_promise = INFINITY;
    for (size_t iteration = 0, idle = 0; iteration < most && idle < most_idle; iteration++) {
        self->tolerance = tolerance_of(self);
        if (is_outdone(self, INFINITY))
            return NGC_ENDED_OUTDONE;
        if (has_crossed(self) || ngc_track_stopped(track))
            return NGC_ENDED_SETTLED;
        if (moved)
            add_own_plane(self);
        self->tolerance = tolerance_of(self);
        update_errors(self);
        spot->promise = propose(self, INFINITY, y);
        if (is_outdone(self, spot->promise))
            return NGC_ENDED_OUTDONE;
        if (spot->promise < -5 * self->tolerance) /* planes that disagree widely */
            return NGC_ENDED_ROUGH;
        if (!(spot->promise > 0.1 * self->tolerance))
            return NGC_ENDED_SETTLED;
        double promise = propose(self, self->stride, y);
        if (promise < self->tolerance)
            promise = propose(self, INFINITY, y);

        line found = search_line(self, y);
        /* What a step leaves undone grows with the curvature that it met. */
        double misjudged = fabs(found.first_gain / promise - 1);
        bool as_promised = !self->kinked && misjudged < 0.5 &&
                           (0.035 + 0.25 * misjudged) * fmax(spot->promise, found.gain) < self->tolerance;
        if (self->rough_guess && !is_behind(self, spot->cost)) {
            moved = true;
            continue;
        }
        if (found.gain > 2 * promise && found.gain > 0.5 * self->tolerance)
            self->patience = 0.25;
        self->wary = self->wary || (track->curved && misjudged > 0.15 && found.gain > self->tolerance);
        bool done =
            found.gain < self->tolerance ? spot->promise < 2 * self->tolerance : as_promised && !self->wary;
        if (done && (self->closing || self->kinked || !self->wary || track->survey->small))
            return NGC_ENDED_SETTLED;
        self->closing = done || as_promised;
        if (done) {
            moved = true;
            continue;
        }
        if (found.failed && found.gain < fmax(self->tolerance, 0.3 * promise)) {
            self->met_failures = true;
            if (!add_wall(self, found.failed))
                return NGC_ENDED_WALLED;
            moved = true;
            continue;
        }
        self->stride = found.bend > 0 ? 0.5 / found.bend : INFINITY;
        moved = found.gain > self->tolerance || (found.gain > 0 && !found.poor);
        idle = found.gain > self->tolerance || spot->promise < 0.7 * least_promise ? 0 : idle + 1;
        least_promise = fmin(least_promise, spot->promise);
        if (found.poor && (self->kinked || found.gain < 0.2 * promise)) {
            moved = moved || !self->kinked;
            take_null_step(self, &found);
        }
    }
    return spot->promise < 5 * self->tolerance ? NGC_ENDED_SETTLED : NGC_ENDED_ROUGH;
}

void ngc_descend(ngc_track *track, ngc_spot *spot, double radius, const ngc_optima *rivals) {
    descent self = {.track = track,
                    .spot = spot,
                    .rivals = rivals,
                    .radius = radius,
                    .span = ngc_track_span(track, radius),
                    .stride = INFINITY,
                    .patience = 1,
                    .kinked = spot->kinked,
                    .scratch = ngc_track_vectors(track, 1)};
    if (!rivals && track->noise > 1e-3 * track->spread)
        measure_noise(&self, spot->x);
    spot->ending = iterate(&self);
    if (spot->ending == NGC_ENDED_SETTLED && self.has_gaps)
        spot->ending = NGC_ENDED_ROUGH;
    if (self.met_failures && spot->ending != NGC_ENDED_OUTDONE) {
        /* What the failures keep back is what the gradient alone would promise. */
        double *y = ngc_track_downhill(track, spot->x, spot->gradient, radius);
        spot->promise = -rise_of(&self, spot->gradient, spot->x, y);
        if (spot->promise > 2 * self.tolerance)
            spot->ending = spot->ending == NGC_ENDED_SETTLED ? NGC_ENDED_AT_WALL : NGC_ENDED_WALLED;
    }
    spot->kinked = self.kinked;
    if (!track->survey->small && is_behind(&self, spot->cost))
        spot->ending = NGC_ENDED_OUTDONE;
}
