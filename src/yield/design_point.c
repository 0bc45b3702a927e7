/* Two searches for the likeliest point of a region, each of which alternates between probing the boundary's
 * normal and finding where a ray from nominal crosses the boundary.
 *
 * By slopes, where the measure is smooth: the iteration of Hasofer and Lind (1974) and Rackwitz and Fiessler
 * (1978). Where the likeliest point of the last tangent plane passed, that plane stays as a second
 * constraint, which ends the zigzag in a corner or on a boundary that bends away.
 *
 * By pass or fail, where the measure is stepped, flat or absent: on a plane w . y = 1 the ray in direction α
 * has 1 / length = w . α, so two rays give the best direction in their span. Probes say which span to try,
 * and each round removes about 2/π of the squared error of the direction.
 *
 * Sampling needs the direction only to a fraction of a sigma, so both stop early. */
#include "yield/design_point.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/draw.h"
#include "yield/ray.h"

#include <math.h>
#include <string.h>

enum { MOST_SLOPES = 8, MOST_TURNS = 16 }; /* iterations of the two searches */

/* The probes' steps in sigmas: for a smooth measure, for one with steps or noise, and for pass or fail. */
static const double fine_step = 0.1, coarse_step = 0.8, pass_fail_step = 0.5;
/* The share of the probes' response that may be nonlinear: for a usable slope at either step, and for a slope
 * so exact that one crossing confirms it. */
static const double fine_noise = 0.02, coarse_noise = 0.04, exact_noise = 1e-3;
/* Rays go this many sigmas, since a first direction can be far off that of a region within NGC_WORST_REACH.
 */
static const double least_reach = 14;
/* In the logarithm of the probability: an iteration that gains less ends the search. */
static const double least_gain = 0.15;
/* In sigmas: the slope of a two-point variable whose flip ends the failure altogether. */
static const double most_sign_slope = 2;
/* Two tangents with a smaller cosine belong to two faces that meet in a corner. */
static const double corner_cosine = 0.9;
/* Where fewer probes than this share disagree with the rest, their step has overshot the boundary. */
static const double least_balance = 0.1;
/* Tangents with a cosine below this face each other, and meet too far out to be of use. */
static const double opposite_cosine = -0.95;
/* In sigmas: a step off a kink scatters by the first in each variable, and goes the second into failure. A
 * walk ends as far behind a face. */
static const double aside_scatter = 0.7, failure_depth = 1.5;
/* In sigmas: a ray is first tried no nearer than this, and the tangent's crossing is doubted by this much. */
static const double least_guess = 0.5, tangent_doubt = 0.3;
/* Factors that put a point beyond a crossing: against rounding, and clearly. The last gives a ray room to
 * pass the failure that it starts from. */
static const double just_beyond = 1 + 1e-6, clearly_beyond = 1.05, reach_beyond = 1.2;
/* A ray's length is doubted by this share, and after a turn by that times its squared angle, or at least this
 * square. A flipped sign is measured from a narrow bracket, in sigmas, since most flips move little. */
static const double length_doubt = 0.2, least_squared_angle = 0.02, flip_doubt = 0.01;
/* In radians: a trial turn is this share of the last good one, and no less than the second. Before the turns
 * have shrunk to the third, one-sided probes are repeated nearer. */
static const double turn_shrink = 0.6, least_turn = 0.05, wide_turn = 0.2;
/* A turn that differs from the trial's by less than this share is not worth a further crossing. */
static const double same_turn = 0.2;

typedef struct point_search {
    ngc_prober prober;
    const ngc_space *space;
    size_t d;
    double reach;
    ngc_design_point *designs;
    size_t count;
    double *inside; /* [d] the last point known to fail, or NULL */
    bool cornered;  /* it has met a kink, or two tangents at an angle */
    bool verified;  /* the last crossing lay where an exact tangent put it, or on a known surface */
    bool coarse;    /* small probes drown in the measure's steps or noise */
    bool settled;   /* the slopes have led as far as they can */
} point_search;

static point_search open_search(ngc_rare_context *context, const double *operating) {
    return (point_search){
        {context, operating}, context->model.space, context->model.space->statistical_count, least_reach};
}

/* Moves the design points into the model. */
static void enter_design_points(point_search *s) {
    ngc_rare_context *context = s->prober.context;
    for (size_t i = 0; i < s->count; i++)
        s->designs[i].smooth &= !s->coarse;
    ngc_limit_state_add(&context->model, s->count, s->designs);
    for (size_t i = 0; i < s->count; i++) {
        free(s->designs[i].direction);
        free(s->designs[i].witness.point);
    }
    free(s->designs);
    s->designs = NULL;
    s->count = 0;
}

/* Takes the crossing's witness. */
static const ngc_design_point *add_design_point(point_search *s, const double *direction, double offset,
                                                bool smooth, ngc_ray_crossing *crossing) {
    ngc_design_point *design = NGC_PUSH(s->designs, s->count);
    *design = (ngc_design_point){ngc_copy(direction, s->d, sizeof *direction), offset, smooth,
                                 ngc_plane_saddle(s->space, direction, offset), crossing->witness};
    crossing->witness.point = NULL;
    return design;
}

static const ngc_design_point *best_design_point(const point_search *s) {
    const ngc_design_point *best = NULL;
    for (size_t i = 0; i < s->count; i++)
        if (!best || s->designs[i].saddle.distance < best->saddle.distance)
            best = &s->designs[i];
    return best;
}

/* The half-space direction . y > offset, where a linear model of the margin fails. */
typedef struct tangent {
    double *direction;
    double offset, scale;
    bool exact;
} tangent;

static void set_tangent(const point_search *s, tangent *t, double margin, const double *gradient,
                        const double *centre) {
    t->scale = ngc_norm(s->d, gradient);
    for (size_t j = 0; j < s->d; j++)
        t->direction[j] = -gradient[j] / t->scale;
    t->offset = margin / t->scale + (centre ? ngc_dot(s->d, t->direction, centre) : 0);
}

/* Replaces `t` by the tangent of the intersection of both half-spaces: their blend that lies farthest out. */
static void intersect(point_search *s, tangent *t, const tangent *other) {
    double cosine = ngc_dot(s->d, t->direction, other->direction);
    double own = t->offset - cosine * other->offset, others = other->offset - cosine * t->offset;
    if (!(own > 0 && others > 0 && cosine > opposite_cosine))
        return;
    s->cornered |= cosine < corner_cosine;
    t->exact &= cosine >= corner_cosine; /* a crossing there confirms only one of the two */
    ngc_scale(s->d, own, t->direction);
    ngc_axpy(s->d, others, other->direction, t->direction);
    double length = ngc_norm(s->d, t->direction);
    ngc_scale(s->d, 1 / length, t->direction);
    t->offset = (own * t->offset + others * other->offset) / length;
    t->scale *= length / (own + others);
}

/* Leaves a kink, where two terms of the measure tie: deeper into failure, and at random. */
static void step_aside(point_search *s, ngc_slope *slope) {
    ngc_random random = ngc_rare_next_stream(s->prober.context);
    double length = ngc_norm(s->d, slope->gradient);
    for (size_t j = 0; j < s->d; j++)
        if (s->space->statistical[j].distribution != NGC_TWO_POINT)
            slope->centre[j] +=
                aside_scatter * ngc_random_normal(&random) - failure_depth * slope->gradient[j] / length;
}

/* Measures the tangent at `centre`; its scale is 0 where the measure has no usable slope there. */
static ngc_status measure_tangent(point_search *s, double *centre, tangent *t, ngc_error *error) {
    ngc_slope slope = {centre, NGC_NEW(double, s->d)};
    ngc_status status = s->coarse ? NGC_OK : ngc_probe_slope(&s->prober, fine_step, &slope, error);
    if (status == NGC_OK && !s->coarse && s->count == 0 && !slope.tied && slope.noise >= fine_noise &&
        isfinite(slope.noise)) {
        step_aside(s, &slope);
        status = ngc_probe_slope(&s->prober, fine_step, &slope, error);
    }
    bool usable = !s->coarse && !slope.tied && slope.noise < fine_noise;
    /* Once the boundary is found, a nonlinear response means a kink, which a larger step would not cure. */
    s->settled = !s->coarse && !usable && !slope.tied && (s->count > 1 || (s->count > 0 && s->cornered));
    s->cornered |= s->settled;
    if (status == NGC_OK && !usable && !s->settled) {
        s->coarse = true;
        status = ngc_probe_slope(&s->prober, coarse_step, &slope, error);
        usable = slope.noise < coarse_noise;
    }
    t->scale = 0;
    t->exact = !s->coarse && slope.noise < exact_noise;
    if (status == NGC_OK && usable) {
        set_tangent(s, t, slope.margin, slope.gradient, centre);
        ngc_limit_state_add_normal(&s->prober.context->model, t->direction);
    }
    free(slope.gradient);
    return status;
}

/* Decides whether a search that has just found `found` by way of `t` has gone as far as is useful. */
static void assess(point_search *s, const tangent *t, const ngc_design_point *found, double best_before) {
    double predicted = ngc_plane_saddle(s->space, t->direction, t->offset).log_probability;
    double reached = found->saddle.log_probability, gain = reached - best_before;
    s->verified = (t->exact && fabs(reached - predicted) < least_gain) ||
                  ngc_limit_state_knows(&s->prober.context->model, found);
    s->settled = s->verified || (t->exact && isnan(found->witness.value)) || fabs(gain) < least_gain ||
                 (s->coarse && gain < 1);
}

/* Goes along the tangent's normal to the boundary, and puts `centre` where the next tangent is due.
 * `short_of` tells whether the boundary lay beyond the tangent. */
static ngc_status follow_tangent(point_search *s, const tangent *t, double *centre, bool *short_of,
                                 ngc_error *error) {
    ngc_ray ray = {t->direction, NULL, s->reach, s->coarse ? 0 : t->scale};
    double guess = fmax(ngc_ray_length(s->space, &ray, t->offset) * just_beyond, least_guess);
    const ngc_design_point *best = best_design_point(s);
    double before = best ? best->saddle.log_probability : -INFINITY;
    ngc_ray_crossing crossing;
    ngc_status status = ngc_ray_cross(&s->prober, &ray, guess, tangent_doubt, &crossing, error);
    *short_of = !(crossing.offset < t->offset);
    /* A ray that passes the tangent and goes on into a known region has left the region that is sought. */
    bool lost = isinf(crossing.length);
    if (!lost && s->inside && crossing.offset > t->offset + 1)
        lost = ngc_limit_state_failure_chance(
                   &s->prober.context->model,
                   ngc_ray_point(s->space, &ray, clearly_beyond * crossing.length, centre)) > 0.5;
    ngc_ray_point(s->space, &ray, lost ? guess : crossing.length, centre);
    if (lost) {
        s->settled = !(ngc_plane_saddle(s->space, t->direction, t->offset).distance < s->reach);
        if (status == NGC_OK && s->inside && !s->settled) {
            /* Walk from the last failing point to one well behind this face. The walk leaves the region
             * through another face, whose tangent comes next. */
            double depth = fmax(ngc_dot(s->d, t->direction, s->inside), t->offset + failure_depth);
            ngc_ray_point(s->space, &ray, ngc_ray_length(s->space, &ray, depth), centre);
            status = ngc_probe_segment(&s->prober, s->inside, centre, error);
            memcpy(centre, s->inside, s->d * sizeof *centre);
        }
    } else {
        assess(s, t, add_design_point(s, t->direction, crossing.offset, !s->coarse, &crossing), before);
        free(s->inside);
        s->inside = ngc_copy(centre, s->d, sizeof *centre);
    }
    free(crossing.witness.point);
    return status;
}

/* Starts from `t` where its scale is positive, and from `centre` otherwise. */
static ngc_status follow_slopes(point_search *s, double *centre, tangent *t, ngc_error *error) {
    tangent kept = {NGC_NEW(double, s->d)};
    bool short_of = false;
    ngc_status status = NGC_OK;
    for (size_t round = 0; round < MOST_SLOPES && status == NGC_OK && !s->settled; round++) {
        if (round > 0 || !(t->scale > 0))
            status = measure_tangent(s, centre, t, error);
        if (status != NGC_OK || !(t->scale > 0))
            break;
        if (short_of)
            intersect(s, t, &kept);
        status = follow_tangent(s, t, centre, &short_of, error);
        memcpy(kept.direction, t->direction, s->d * sizeof(double));
        kept.offset = t->offset;
        s->settled |= round + 1 == MOST_SLOPES;
    }
    free(kept.direction);
    return status;
}

/* The best ray so far of a search by pass or fail. Its direction has no two-point part. */
typedef struct shortest_ray {
    double *direction, *signs;
    ngc_ray_crossing crossing;
    double angle; /* of the last turn */
} shortest_ray;

static ngc_status cross(point_search *s, const shortest_ray *b, const double *direction, double guess,
                        double doubt, ngc_ray_crossing *crossing, ngc_error *error) {
    ngc_ray ray = {direction, b->signs, s->reach};
    return ngc_ray_cross(&s->prober, &ray, guess, doubt, crossing, error);
}

/* Crosses the ray at `angle` from `from` towards `turn`, and keeps it if it is the shortest. */
static ngc_status try_angle(point_search *s, shortest_ray *b, const double *from, const double *turn,
                            double angle, double guess, double *length, ngc_error *error) {
    double *direction = NGC_NEW(double, s->d);
    ngc_axpy(s->d, cos(angle), from, direction);
    ngc_axpy(s->d, sin(angle), turn, direction);
    ngc_ray_crossing crossing;
    ngc_status status =
        cross(s, b, direction, guess, length_doubt * guess * fmax(angle * angle, least_squared_angle),
              &crossing, error);
    *length = crossing.length;
    if (crossing.length < b->crossing.length) {
        ngc_ray_crossing worse = b->crossing;
        b->crossing = crossing;
        crossing = worse;
        b->angle = fabs(angle);
        memcpy(b->direction, direction, s->d * sizeof *direction);
    }
    free(crossing.witness.point);
    free(direction);
    return status;
}

/* One round: probes, a trial turn, and the turn that would be best on a plane. */
static ngc_status turn_ray(point_search *s, shortest_ray *b, ngc_error *error) {
    double *centre = NGC_NEW(double, 3 * s->d), *turn = centre + s->d, *from = turn + s->d;
    double length = b->crossing.length, angle = fmax(turn_shrink * b->angle, least_turn), balance = 0,
           trial = INFINITY;
    memcpy(from, b->direction, s->d * sizeof *from);
    ngc_ray_point(s->space, &(ngc_ray){from, b->signs}, length, centre);
    ngc_status status = ngc_probe_pass_fail(&s->prober, centre, from, pass_fail_step, turn, &balance, error);
    if (status == NGC_OK && balance < least_balance && b->angle > wide_turn)
        status = ngc_probe_pass_fail(&s->prober, centre, from, pass_fail_step / 5, turn, &balance, error);
    if (status == NGC_OK && balance > 0)
        status = try_angle(s, b, from, turn, angle, length * cos(angle), &trial, error);
    if (status == NGC_OK && balance > 0) {
        double across = (1 / trial - cos(angle) / length) / sin(angle), best = atan2(across, 1 / length);
        bool overshot = !(trial < length);
        if (overshot || fabs(best - angle) > same_turn * angle)
            status = try_angle(s, b, from, turn, overshot ? fmax(best, angle / 3) : best,
                               overshot ? length : 1 / hypot(across, 1 / length), &trial, error);
    }
    if (!(b->crossing.length < length))
        b->angle /= 3;
    free(centre);
    return status;
}

/* Adds to `direction` each two-point variable's slope: half of what flipping it moves the crossing. */
static ngc_status weigh_signs(point_search *s, shortest_ray *b, double *direction, ngc_error *error) {
    for (size_t j = 0; j < s->d; j++) {
        if (s->space->statistical[j].distribution != NGC_TWO_POINT)
            continue;
        ngc_ray_crossing flipped;
        b->signs[j] = -b->signs[j];
        ngc_status status = cross(s, b, b->direction, b->crossing.length, flip_doubt, &flipped, error);
        b->signs[j] = -b->signs[j];
        free(flipped.witness.point);
        NGC_TRY(status);
        double shift = isfinite(flipped.length) ? flipped.offset - b->crossing.offset : INFINITY;
        direction[j] = b->signs[j] * fmin(0.5 * shift, most_sign_slope);
    }
    return NGC_OK;
}

static ngc_status add_ray_design_point(point_search *s, shortest_ray *b, ngc_error *error) {
    double *direction = ngc_copy(b->direction, s->d, sizeof *direction);
    ngc_status status = weigh_signs(s, b, direction, error);
    double offset = b->crossing.offset + ngc_dot(s->d, direction, b->signs),
           length = ngc_norm(s->d, direction);
    ngc_scale(s->d, 1 / length, direction);
    add_design_point(s, direction, offset / length, false, &b->crossing);
    ngc_limit_state_add_normal(&s->prober.context->model, direction);
    free(direction);
    return status;
}

static ngc_status follow_pass_fail(point_search *s, shortest_ray *b, ngc_error *error) {
    s->prober.only_unsimulated = isnan(b->crossing.witness.value);
    size_t idle = 0, allowed = s->d > 200 ? 1 : 2;
    for (size_t round = 0; round < MOST_TURNS && idle < allowed; round++) {
        double before = b->crossing.length;
        NGC_TRY(turn_ray(s, b, error));
        double after = b->crossing.length;

        idle = (before - after) * fmin(after, 8) < least_gain ? idle + 1 : 0;
        ngc_design_point now = {b->direction,
                                .saddle = ngc_plane_saddle(s->space, b->direction, b->crossing.offset)};
        if (ngc_limit_state_knows(&s->prober.context->model, &now))
            break;
    }
    return add_ray_design_point(s, b, error);
}

/* Sets a ray on the ray through a failing point. Its crossing stays infinite where there is no such ray.
 */
static ngc_status start_ray(point_search *s, const double *point, shortest_ray *b, ngc_error *error) {
    ngc_draws_of(s->space, point, b->direction);
    for (size_t j = 0; j < s->d; j++)
        if (s->space->statistical[j].distribution == NGC_TWO_POINT) {
            b->signs[j] = b->direction[j] < 0 ? -1 : 1;
            b->direction[j] = 0;
        }
    double length = ngc_norm(s->d, b->direction);
    if (!(length > 0))
        return NGC_OK;
    ngc_scale(s->d, 1 / length, b->direction);
    return cross(s, b, b->direction, length, length_doubt * length, &b->crossing, error);
}

/* Whether a point lies beyond one of the design points' planes, or nearly. */
static bool accounts_for(const point_search *s, const double *point) {
    double *draws = NGC_NEW(double, s->d);
    ngc_draws_of(s->space, point, draws);
    bool beyond = false;
    for (size_t i = 0; i < s->count; i++)
        beyond |= ngc_dot(s->d, s->designs[i].direction, draws) > 0.5 * s->designs[i].offset;
    free(draws);
    return beyond;
}

/* Goes on by pass or fail where the slopes were not enough. If they led to another region than that of
 * `failure` (which may be NULL), it starts again from `failure`. If they did not settle, or settled
 * unconfirmed in a corner, it goes on from their best point. */
static ngc_status finish(point_search *s, shortest_ray *b, const double *failure, ngc_error *error) {
    bool astray = failure && !accounts_for(s, failure);
    if (!astray && (s->count == 0 || (s->settled && (s->verified || !s->cornered))))
        return NGC_OK;
    if (astray)
        enter_design_points(s);
    if (!astray || isinf(b->crossing.length)) {
        free(b->crossing.witness.point);
        b->crossing = (ngc_ray_crossing){INFINITY};
        NGC_TRY(start_ray(s, astray ? failure : best_design_point(s)->witness.point, b, error));
    }
    return isfinite(b->crossing.length) ? follow_pass_fail(s, b, error) : NGC_OK;
}

/* Starts from a failing point, or else from the linear model. */
static ngc_status run_search(point_search *s, const ngc_witness *failure, tangent *t, ngc_error *error) {
    double *centre = NGC_NEW(double, 3 * s->d);
    shortest_ray b = {centre + s->d, centre + 2 * s->d, {INFINITY}, 1};
    ngc_status status = NGC_OK;
    const ngc_witness *start = failure;
    if (failure && isnan(failure->value)) {
        /* On the way in from a failed simulation there may be a limit that is missed first. */
        status = start_ray(s, failure->point, &b, error);
        start = b.crossing.witness.point ? &b.crossing.witness : failure;
    }
    if (start) {
        ngc_draws_of(s->space, start->point, centre);
        for (size_t j = 0; j < s->d; j++)
            centre[j] += centre[j] == 0 && s->space->statistical[j].distribution == NGC_TWO_POINT;
        s->inside = ngc_copy(centre, s->d, sizeof *centre);
    }
    if (status == NGC_OK && !(start && isnan(start->value)))
        status = follow_slopes(s, centre, t, error);
    if (status == NGC_OK)
        status = finish(s, &b, failure ? failure->point : NULL, error);
    free(b.crossing.witness.point);
    free(centre);
    free(s->inside);
    enter_design_points(s);
    return status;
}

ngc_status ngc_design_point_from_failure(ngc_rare_context *context, ngc_witness failure, ngc_error *error) {
    point_search s = open_search(context, failure.point + context->model.space->statistical_count);
    s.reach = fmax(least_reach, reach_beyond * sqrt(ngc_normal_square(s.space, failure.point)));
    double *draws = NGC_NEW(double, 2 * s.d);
    ngc_draws_of(s.space, failure.point, draws);
    bool isolated = false;
    ngc_status status = ngc_probe_isolation(&s.prober, draws, &isolated, error);
    context->isolated += isolated;
    if (status == NGC_OK && !isolated)
        status = run_search(&s, &failure, &(tangent){draws + s.d}, error);
    free(draws);
    return status;
}

ngc_status ngc_design_point_from_slope(ngc_rare_context *context, const double *operating, double margin,
                                       const double *gradient, bool exact, ngc_error *error) {
    point_search s = open_search(context, operating);
    if (!(ngc_norm(s.d, gradient) > 0))
        return NGC_OK;
    tangent t = {NGC_NEW(double, s.d), .exact = exact};
    set_tangent(&s, &t, margin, gradient, NULL);
    ngc_status status = run_search(&s, NULL, &t, error);
    free(t.direction);
    return status;
}

ngc_status ngc_measure_normal(ngc_rare_context *context, const double *operating, const double *draws,
                              ngc_error *error) {
    size_t d = context->model.space->statistical_count;
    ngc_slope slope = {ngc_copy(draws, d, sizeof *draws), NGC_NEW(double, d)};
    ngc_status status = ngc_probe_slope(&(ngc_prober){context, operating}, fine_step / 2, &slope, error);
    if (status == NGC_OK && !slope.tied && slope.noise < fine_noise) {
        ngc_scale(d, -1 / ngc_norm(d, slope.gradient), slope.gradient);
        ngc_limit_state_add_normal(&context->model, slope.gradient);
    }
    free(slope.centre);
    free(slope.gradient);
    return status;
}
