/* The worst value of a sawtooth: an error that a trim or a quantiser folds back again and again.
 *
 * Along one direction such a cost has a ripple, and every crest of the ripple is a local optimum. The
 * gradient between two crests is that of the untrimmed error, and hides the trend that the trim cannot
 * remove. So the search runs on the envelope: the cost of a point is that of the worst crest within a period
 * of it, and no further from nominal. The envelope is smooth, and its gradient is the trend. A tooth is the
 * straight stretch between two crests.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { LINE_DIRECTIONS = 2, DOUBLINGS = 10, SCAN_POINTS = 32 };
static const double SAMPLE_SIZES[] = {0.3, 0.6,
                                      1.2}; /* sigmas a variable: off nominal, where abs() has its kink */
static const double SAME_SLOPE = 0.05;
static const double FINE_STEP = 2e-3; /* sigmas: a small part of any period that is found */
static const double STRAIGHT = 0.02;  /* the noise of a line within one tooth, over its slope */
static const double STEEPER = 2;      /* a tooth is at least this many times as steep as the trend */
static const double MISSED_SHARE = 1e-4;
static const double SCAN_WIDTH = 3;   /* times the way between the two ends of a tooth */
static const double LONGEST_SCAN = 8; /* sigmas */
static const double DEEP = 0.5;       /* of the ripple's height: the rise that parts two crests */
static const double WINDOW = 0.55;    /* periods to either side */
/* Of the ripple's height: an envelope with more noise has a second ripple. */
static const double RAGGED = 0.015;
static const double LONGEST_SPACING = 0.2; /* sigmas a variable, of the points that measure that noise */
static const double TREND_STEP = 0.3;      /* sigmas */
static const double CREST_ACCURACY = 5e-4; /* of the ripple's height */

static void points_along(const ngc_search *search, const double *x, const double *direction, size_t count,
                         const double *shifts, double *points) {
    for (size_t k = 0; k < count; k++) {
        double *point = memcpy(points + k * search->dimension, x, search->dimension * sizeof *x);
        ngc_axpy(search->n, shifts[k], direction, point);
        ngc_ball_confine(search->space, point);
    }
}

/* The teeth of a sawtooth are straight, and equally steep near nominal and further out; a null or a
 * saturating curve is not. Returns a point inside a tooth and sets *line to the cost there, or returns NULL.
 */
static const double *find_tooth(const ngc_search *search, size_t index, ngc_local_line *line) {
    ngc_random random = ngc_random_stream(search->context->seed, "worst ripple", index);
    ngc_local_line lines[NGC_COUNT(SAMPLE_SIZES)];
    double *points = ngc_search_vectors(search, NGC_COUNT(lines));
    for (size_t k = 0; k < NGC_COUNT(lines); k++) {
        double *x =
            memcpy(points + k * search->dimension, search->mode.reference->x, search->dimension * sizeof *x);
        for (size_t i = 0; i < search->n; i++)
            if (!ngc_ball_is_two_point(search->space, i))
                x[i] = ngc_draw(search->space->statistical[i].distribution,
                                SAMPLE_SIZES[k] * ngc_random_normal(&random));
        ngc_search_local_line(ngc_search_preview(search), x, FINE_STEP, index);
    }
    for (size_t k = 0; k < NGC_COUNT(lines); k++) {
        lines[k] = ngc_search_local_line(search, points + k * search->dimension, FINE_STEP, index);
        if (!(lines[k].noise < STRAIGHT * fabs(lines[k].slope)))
            lines[k].slope = NAN;
        for (size_t other = 0; other < k; other++)
            if (fabs(fabs(lines[k].slope / lines[other].slope) - 1) < SAME_SLOPE) {
                *line = lines[other];
                return points + other * search->dimension;
            }
    }
    return NULL;
}

/* A point inside a tooth, with the gradient there. NULL where there is none, or it is not steep. */
static ngc_iterate *inside_a_tooth(const ngc_search *search, size_t index, double trend) {
    ngc_local_line line;
    const double *x = find_tooth(search, index, &line);
    if (!x)
        return NULL;
    ngc_iterate *iterate = ngc_iterate_at(search, x, NULL);
    ngc_gradient_request request = ngc_search_request(search, x, iterate->cost, FINE_STEP);
    request.step = FINE_STEP;
    request.noise = line.noise;
    request.share = MISSED_SHARE;
    ngc_estimate_gradient(&request, iterate->gradient);
    return ngc_norm(search->n, iterate->gradient) > STEEPER * trend ? iterate : NULL;
}

/* How far the tooth of `inside` reaches both ways together, to a factor of two; INFINITY where it has no end.
 */
static double tooth_width(const ngc_search *search, const ngc_iterate *inside, const double *direction) {
    double shifts[2 * DOUBLINGS], costs[2 * DOUBLINGS], *points = ngc_search_vectors(search, 2 * DOUBLINGS),
                                                        width = 0;
    double slope = ngc_dot(search->n, inside->gradient, direction);
    for (size_t k = 0; k < 2 * DOUBLINGS; k++)
        shifts[k] = (k < DOUBLINGS ? 4 : -4) * FINE_STEP * (double)(1 << k % DOUBLINGS);
    points_along(search, inside->x, direction, 2 * DOUBLINGS, shifts, points);
    ngc_search_costs(search, 2 * DOUBLINGS, points, costs);
    for (size_t first = 0; first < 2 * DOUBLINGS; first += DOUBLINGS) {
        size_t k = first;
        while (k < first + DOUBLINGS && fabs((costs[k] - inside->cost) / (slope * shifts[k]) - 1) < DEEP)
            k++;
        width += k < first + DOUBLINGS ? fabs(shifts[k]) : INFINITY;
    }
    return width;
}

/* Finds the crests among costs[SCAN_POINTS]: low points with a deep rise on both sides. Returns the mean
 * number of points from one to the next, or 0 where there are not two. */
static double crest_spacing(const double *costs, double height) {
    size_t crests = 0, first = 0, last = 0, lowest = 0;
    double highest = costs[0];
    bool falling = false; /* the cost has fallen deeply since the last crest, or since the start */
    for (size_t k = 1; k < SCAN_POINTS; k++) {
        if (!falling) {
            highest = fmax(highest, costs[k]);
            falling = costs[k] < highest - DEEP * height;
            lowest = k;
        } else if (costs[k] < costs[lowest]) {
            lowest = k;
        } else if (costs[k] > costs[lowest] + DEEP * height) {
            first = crests++ ? first : lowest;
            last = lowest;
            highest = costs[k];
            falling = false;
        }
    }
    return crests > 1 ? (double)(last - first) / (double)(crests - 1) : 0;
}

/* Scans along the gradient of a tooth. Where that shows crests, the ripple goes into the memory. */
static void measure_ripple(const ngc_search *search, const ngc_iterate *inside) {
    double *direction = ngc_search_vectors(search, 1), *points = ngc_search_vectors(search, SCAN_POINTS);
    ngc_axpy(search->n, 1 / ngc_norm(search->n, inside->gradient), inside->gradient, direction);
    double width = SCAN_WIDTH * tooth_width(search, inside, direction), shifts[SCAN_POINTS],
           costs[SCAN_POINTS];

    /* The tooth that was met may be a short one, between a kink and a crest: the scan then goes again, wider.
     */
    for (int scan = 0; scan < 2 && isfinite(width); scan++, width *= SCAN_WIDTH) {
        double spacing = fmin(width, LONGEST_SCAN) / (SCAN_POINTS - 1), low = INFINITY, high = -INFINITY;
        for (size_t k = 0; k < SCAN_POINTS; k++)
            shifts[k] = spacing * ((double)k - (SCAN_POINTS - 1) / 2.0);
        points_along(search, inside->x, direction, SCAN_POINTS, shifts, points);
        ngc_search_costs(search, SCAN_POINTS, points, costs);
        for (size_t k = 0; k < SCAN_POINTS; k++) {
            low = fmin(low, costs[k]);
            high = fmax(high, costs[k]);
        }
        double period = isfinite(high) ? spacing * crest_spacing(costs, high - low) : 0;
        /* Two ripples on one line have crests of half the height. */
        if (period == 0 && isfinite(high))
            period = spacing * crest_spacing(costs, (high - low) / 2);

        if (period > 0) {
            search->memory->ripple_period = period;
            search->memory->ripple_height = high - low;
            search->memory->ripple_direction = direction;
        }
        if (period > 0 || width > LONGEST_SCAN)
            return;
    }
}

/* A first try may have run along the teeth, or stood on the edge of one. */
void ngc_find_ripple(const ngc_search *search, double trend) {
    for (size_t index = 0; index < LINE_DIRECTIONS && search->memory->ripple_period == 0; index++) {
        const ngc_iterate *inside = inside_a_tooth(search, index, trend);
        if (inside)
            measure_ripple(search, inside);
    }
}

const ngc_search *ngc_on_envelope(const ngc_search *search) {
    ngc_search *envelope = ngc_arena_alloc(search->work->arena, 1, sizeof *envelope);
    ngc_side_memory *memory = ngc_arena_alloc(search->work->arena, 1, sizeof *memory);
    *memory = *search->memory;
    memory->noise = CREST_ACCURACY * memory->ripple_height / 2;
    memory->spread = memory->ripple_height / NGC_USUAL_RADIUS;
    memory->curved = false;
    *envelope = *search;
    envelope->memory = memory;
    envelope->mode.objective = NGC_OBJECTIVE_ENVELOPE;
    envelope->mode.probes = NULL;
    ngc_iterate *reference = ngc_iterate_new(search, search->mode.reference->x, NULL);
    reference->cost = search->mode.reference->cost;
    envelope->mode.reference = reference;
    return envelope;
}

/* The points whose crests are being sought. */
typedef struct crest_search {
    ngc_search plain;
    const double *points;
} crest_search;

static void shift_point(const crest_search *self, size_t owner, double shift, double *x) {
    const ngc_search *search = &self->plain;
    const double *from = self->points + owner * search->dimension;
    memcpy(x, from, search->dimension * sizeof *x);
    ngc_axpy(search->n, shift, search->memory->ripple_direction, x);
    ngc_ball_clip(search->space, x, ngc_ball_radius(search->space, from));
}

static void shifted_costs(void *context, size_t count, const double *shifts, const size_t *owners,
                          double *costs) {
    const crest_search *self = context;
    double *points = NGC_NEW(double, (count * self->plain.dimension));
    for (size_t k = 0; k < count; k++)
        shift_point(self, owners[k], shifts[k], points + k * self->plain.dimension);
    ngc_search_costs(&self->plain, count, points, costs);
    free(points);
}

/* The shift along the ripple is a range like any other, and is searched as one. Fills crests[count x
 * dimension] unless that is NULL. */
static void find_crests(const ngc_search *search, size_t count, const double *points, double *costs,
                        double *crests) {
    crest_search self = {*search, points};
    self.plain.mode.objective = NGC_OBJECTIVE_MEASURE;
    double reach = WINDOW * search->memory->ripple_period, *shifts = NGC_NEW(double, count);
    ngc_space line = {.operating = &(ngc_operating){"shift", -reach, reach, 0}, .operating_count = 1};
    ngc_operating_search scan = {&line, shifted_costs, &self, CREST_ACCURACY * search->memory->ripple_height};
    size_t *owners = NGC_NEW(size_t, count);
    for (size_t k = 0; k < count; k++)
        owners[k] = k;
    shifted_costs(&self, count, shifts, owners, costs);
    ngc_worsen_operating(&scan, count, shifts, costs);
    for (size_t k = 0; crests && k < count; k++)
        shift_point(&self, k, shifts[k], crests + k * search->dimension);
    free(shifts);
    free(owners);
}

void ngc_envelope_costs(const ngc_search *search, size_t count, const double *points, double *costs) {
    find_crests(search, count, points, costs, NULL);
}

void ngc_move_to_crests(const ngc_search *envelope, ngc_optima *optima) {
    double *crest = ngc_search_vectors(envelope, 1);
    for (size_t k = 0; k < optima->count; k++) {
        ngc_iterate *iterate = optima->iterates[k];
        find_crests(envelope, 1, iterate->x, &iterate->cost, crest);
        ngc_iterate_move(envelope, iterate, crest, iterate->cost);
    }
}

/* Measures the envelope's noise on lines from x, of `length` times the usual. One may meet a kink, but a
 * second ripple shows on two of three. */
static bool is_ragged_at(const ngc_search *envelope, const double *x, double length) {
    double spacing = length * fmin(envelope->memory->ripple_period, LONGEST_SPACING);
    size_t ragged = 0;
    for (size_t index = 0; ragged < 2 && index - ragged < 2; index++)
        ragged += ngc_search_local_line(envelope, x, spacing, index).noise >
                  length * RAGGED * envelope->memory->ripple_height;
    return ragged == 2;
}

/* Half way to x, where uniform variables have room. */
static bool is_ragged(const ngc_search *envelope, const double *x) {
    double *inner = ngc_search_vectors(envelope, 1);
    ngc_ball_between(envelope->space, ngc_search_origin_of(envelope, x), x, 0.5, INFINITY, inner);
    return is_ragged_at(envelope, inner, 1);
}

void ngc_look_for_second_ripple(const ngc_search *envelope, const ngc_iterate *optimum, double radius) {
    if (ngc_can_walk_teeth(envelope, optimum, radius))
        envelope->work->is_ragged = is_ragged_at(envelope, optimum->x, 2);
}

/* The probes say nothing of the trend, so the start is a random direction across the ripple. Beyond the range
 * of a trim the ripple ends and the cost may run away: both ways along it compete. */
ngc_iterate *ngc_first_envelope_iterate(const ngc_search *envelope, double radius) {
    const double *direction = envelope->memory->ripple_direction;
    double *points = ngc_search_vectors(envelope, 3), *across = ngc_search_vectors(envelope, 1);
    for (size_t i = 0; i < envelope->n; i++)
        across[i] =
            ngc_ball_is_two_point(envelope->space, i) ? 0 : ngc_random_normal(&envelope->work->random);
    if (envelope->n > 1)
        ngc_axpy(envelope->n, -ngc_dot(envelope->n, across, direction), direction, across);
    ngc_iterate *start = ngc_iterate_at(
        envelope, ngc_linear_optimum(envelope, envelope->mode.reference->x, across, radius), NULL);
    bool was_ragged = envelope->work->is_ragged;
    envelope->work->is_ragged = was_ragged || is_ragged(envelope, start->x);
    /* Across the ripple the trim has corrected nothing yet, so the gradient there stands for the one at
     * nominal. */
    ngc_gradient_request request = ngc_search_request(envelope, start->x, start->cost, TREND_STEP);
    if (isfinite(start->cost))
        ngc_estimate_gradient(&request, start->gradient);
    memcpy(envelope->mode.reference->gradient, start->gradient, envelope->n * sizeof *start->gradient);
    ngc_iterate_try(envelope, start, 1, ngc_linear_optimum(envelope, start->x, start->gradient, radius),
                    NULL);
    ngc_descend(envelope, start, radius, NULL);
    /* The start may have stood on the kink of an abs(), which the descent has left. */
    if (!was_ragged && envelope->work->is_ragged)
        envelope->work->is_ragged = is_ragged(envelope, start->x) || ngc_search_stopped(envelope);
    ngc_try_outer_teeth(envelope, start, radius);
    for (size_t k = 0; k < 2; k++) {
        for (size_t i = 0; i < envelope->n; i++)
            across[i] = k ? direction[i] : -direction[i];
        memcpy(points + k * envelope->dimension, ngc_linear_optimum(envelope, start->x, across, radius),
               envelope->dimension * sizeof *points);
    }
    ngc_iterate_try(envelope, start, 2, points, NULL);
    return start;
}
