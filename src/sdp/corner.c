/* From a surface to a corner that the simulator confirms. While the two disagree, the surface is refitted
 * near the corner: it takes the value and the slopes that are measured there, and its curvature changes as
 * little as those allow (Powell's symmetric secant update). */
#include "sdp/search.h"

#include "base/matrix.h"
#include "search/crossing.h"
#include "surface/extreme.h"

#include <math.h>
#include <string.h>

enum {
    MOST_REFITS = 12, /* a smooth measure needs up to about four */

    CHEAP_REFIT = 60, /* points, up to which a refit is made even where surface and simulation agree */
    /* Simulator noise can keep the two apart for ever. After so many refits, so many tolerances are accepted.
     */
    NOISY_AFTER = 3,
    NOISY_TOLERANCES = 4,
    EXACT_FRACTION = 50, /* a surface is exact where it agrees to the tolerance over this */
    MIRROR_TOLERANCES =
        20 /* the mirror image is simulated where the surface puts it this near to the corner */
};

/* The tolerance is this share of the corner's shift from the centre, and the rounding of ngspice's `meas`. */
#define AGREEMENT 2.5e-3
#define MEAS_ROUNDING 2e-7
/* In sigmas, for the slopes at a corner: well above simulator noise, and short against the radius. */
#define DIFFERENCE_STEP 0.25
/* A solution within this share of the radius lies inside the ball, not on its sphere. */
#define INSIDE_SHARE 0.999
/* The edge of a region that does not simulate is found to this share of the way there. */
#define FAILURE_RESOLUTION 0.02
/* A corner is moved onto its level by at most this factor. Further off, another direction would be likelier.
 */
#define MOST_STRETCH 2.0

typedef struct extraction {
    ngc_sdp_search *search;
    const ngc_sdp_surface *surface;
    double level; /* NaN in the ball */
    ngc_quadratic f;
    double *refit_point; /* [dimension] where f was last fitted */
    double *points;      /* [2 x dimension] the solution and its mirror image */
    double values[2];
} extraction;

double ngc_sdp_tolerance(const ngc_sdp_surface *surface, double value) {
    return AGREEMENT * fmax(fabs(value - surface->f.c), surface->deviation / 4) + MEAS_ROUNDING * fabs(value);
}

/* Fills gradient[n]: measured for the variables with a square, and the surface's for the others. A step
 * towards the centre serves while the surface's curvature can correct it; after that the differences are
 * central. */
static ngc_status measure_gradient(const extraction *self, const double *point, double value, bool central,
                                   double *gradient, ngc_error *error) {
    ngc_sdp_search *search = self->search;
    size_t measured = self->surface->squared_count, count = (1 + central) * measured, n = search->n;
    double *points = ngc_sdp_copies(search, point, count), *values = ngc_sdp_vector(search, count);
    for (size_t k = 0; k < count; k++) {
        size_t i = self->surface->ranked[k % measured];
        points[k * search->dimension + i] += copysign(DIFFERENCE_STEP, k < measured ? -point[i] : point[i]);
    }
    ngc_announce(search->evaluator, "refitting near a corner", count);
    NGC_TRY(ngc_sdp_simulate(search, count, points, values, error));
    ngc_quadratic_gradient(&self->f, point, gradient);
    for (size_t k = 0; k < measured; k++) {
        size_t i = self->surface->ranked[k];
        double step = copysign(DIFFERENCE_STEP, -point[i]);
        if (central && !isnan(values[k] - values[measured + k]))
            gradient[i] = (values[k] - values[measured + k]) / (2 * step);
        else if (!isnan(values[k]))
            gradient[i] = (values[k] - value) / step - self->f.a[i * n + i] * step;
    }
    return NGC_OK;
}

/* A surface with too much curvature puts its corner too near, and simulation then agrees with it. So the
 * point that the gradient alone gives is simulated too. */
static ngc_status try_linear_corner(const extraction *self, const double *gradient, ngc_error *error) {
    ngc_sdp_search *search = self->search;
    double *point = ngc_sdp_copies(search, self->refit_point, 1), length = ngc_norm(search->n, gradient),
           value = NAN;
    if (!isnan(self->level) || !(length > 0))
        return NGC_OK;
    for (size_t i = 0; i < search->n; i++)
        point[i] = gradient[i] * search->radius / length;
    return ngc_sdp_simulate(search, 1, point, &value, error);
}

/* Makes the surface match the value and the gradient at `point`. */
static ngc_status refit(extraction *self, const double *point, double value, bool central, ngc_error *error) {
    ngc_sdp_search *search = self->search;
    ngc_quadratic *f = &self->f;
    size_t n = search->n;
    double *gradient = ngc_sdp_vector(search, n), *miss = ngc_sdp_vector(search, n),
           *s = ngc_sdp_vector(search, n);
    NGC_TRY(measure_gradient(self, point, value, central, gradient, error));
    ngc_quadratic_gradient(f, point, miss);
    for (size_t i = 0; i < n; i++)
        miss[i] = (gradient[i] - miss[i]) / 2;
    for (size_t k = 0; k < self->surface->squared_count; k++)
        s[self->surface->ranked[k]] =
            point[self->surface->ranked[k]] - self->refit_point[self->surface->ranked[k]];
    double length = ngc_dot(n, s, s), along = ngc_dot(n, miss, s);
    /* Over a short step the change of gradient is mostly noise, so the curvature stays. A solution inside the
     * ball is held there by the curvature, which must then be corrected from shorter steps too. */
    bool inside = isnan(self->level) && ngc_norm(n, point) < INSIDE_SHARE * search->radius;
    for (size_t i = 0; i < n && sqrt(length) > (inside ? DIFFERENCE_STEP / 8 : DIFFERENCE_STEP); i++)
        for (size_t j = 0; j < n; j++)
            f->a[i * n + j] += (miss[i] * s[j] + s[i] * miss[j] - along * (s[i] * s[j]) / length) / length;
    for (size_t i = 0; i < n; i++)
        f->b[i] = gradient[i] - 2 * ngc_dot(n, f->a + i * n, point);
    f->c += value - ngc_quadratic_value(f, point);
    memcpy(self->refit_point, point, search->dimension * sizeof *point);
    return try_linear_corner(self, gradient, error);
}

/* Ranks two points: in the ball by their values, and at a level by how near to nominal their rays reach it.
 */
static double severity(const extraction *self, const double *point, double value) {
    if (isnan(self->level))
        return value;
    double shift = self->level - self->surface->f.c;
    return (value - self->surface->f.c) / ngc_norm(self->search->n, point) *
           copysign(self->search->radius, shift);
}

/* Simulates the solution, and its mirror image where the surface finds that nearly as bad. The worse comes
 * first. */
static ngc_status simulate_solution(extraction *self, ngc_error *error) {
    ngc_sdp_search *search = self->search;
    double *point = self->points, *mirror = point + search->dimension;
    double predicted = ngc_quadratic_value(&self->f, point);
    double gap =
        severity(self, point, predicted) - severity(self, mirror, ngc_quadratic_value(&self->f, mirror));
    bool both = gap <= MIRROR_TOLERANCES * ngc_sdp_tolerance(self->surface, predicted) &&
                ngc_distance(search->n, point, mirror) > fmax(ngc_norm(search->n, point), DIFFERENCE_STEP);
    self->values[1] = NAN;
    NGC_TRY(ngc_sdp_simulate(search, 1 + both, point, self->values, error));
    if (both && !isnan(self->values[1]) &&
        !(severity(self, point, self->values[0]) >= severity(self, mirror, self->values[1]))) {
        double *swapped = ngc_sdp_copies(search, mirror, 2), value = self->values[0];
        memcpy(swapped + search->dimension, point, search->dimension * sizeof *point);
        self->points = swapped;
        self->values[0] = self->values[1];
        self->values[1] = value;
    }
    return NGC_OK;
}

/* The line from `from`, at position 0, through `to`, at 1. */
typedef struct sdp_line {
    ngc_sdp_callback callback;
    const double *from, *to;
    double level, sign; /* the cost is sign · (level - value); without a level, only whether it simulates */
} sdp_line;

static double *point_on(const sdp_line *line, double position) {
    ngc_sdp_search *search = line->callback.search;
    double *point = ngc_sdp_copies(search, line->from, 1);
    for (size_t i = 0; i < search->n; i++)
        point[i] += position * (line->to[i] - line->from[i]);
    return point;
}

static void line_costs(void *context, size_t count, const size_t *lines, const double *positions,
                       double *costs) {
    sdp_line *line = context;
    (void)lines;
    for (size_t k = 0; k < count; k++) {
        double value = NAN;
        ngc_sdp_simulate_or_stop(&line->callback, 1, point_on(line, positions[k]), &value);
        if (isnan(line->level) && line->callback.status == NGC_OK)
            costs[k] = isnan(value) ? -1 : 1;
        else
            costs[k] = isnan(value) ? INFINITY : line->sign * (line->level - value);
    }
}

/* The last point that simulates on the way from the last refit to a solution that does not. */
static ngc_status stop_before_failure(const extraction *self, ngc_sdp_corner *corner, ngc_error *error) {
    sdp_line line = {{self->search, NGC_OK, error}, self->refit_point, self->points, NAN};
    ngc_crossing edge = {.most = 1, .resolution = FAILURE_RESOLUTION};
    ngc_crossing_note(&edge, 0, 1);
    ngc_crossing_note(&edge, 1, -1);
    ngc_find_crossings(1, &edge, line_costs, &line);
    corner->status = NGC_FINDING_BLOCKED;
    corner->point = point_on(&line, fmax(edge.before.position, 0));
    ngc_sdp_simulate_or_stop(&line.callback, 1, corner->point, &corner->value);
    return line.callback.status;
}

/* Keeps the solution as the corner, unless an earlier one was worse (in the ball) or nearer to the level. */
static void keep_if_best(const extraction *self, ngc_sdp_corner *corner) {
    ngc_sdp_search *search = self->search;
    double value = self->values[0], *mirror = self->points + search->dimension;
    if (isnan(self->level) ? value < corner->value
                           : fabs(value - self->level) > fabs(corner->value - self->level) &&
                                 fabs(value - self->level) > ngc_sdp_tolerance(self->surface, value))
        return;
    corner->point = ngc_sdp_copies(search, self->points, 1);
    corner->value = value;
    corner->mirror = ngc_sdp_copies(search, mirror, 1);
    double tolerance = ngc_sdp_tolerance(self->surface, value);
    bool ties =
        fabs(self->values[1] - value) <= tolerance &&
        fabs(severity(self, mirror, self->values[1]) - severity(self, self->points, value)) <= tolerance;
    corner->mirror_value = ties ? self->values[1] : NAN;
    ngc_quadratic_gradient(&self->f, corner->point, corner->gradient);
}

/* Whether the simulation confirms the surface. They can agree by luck, so where a refit is cheap the first
 * solution is accepted only from an exact surface. */
static bool agrees(const extraction *self, size_t refits, double refit_value) {
    double value = self->values[0], tolerance = ngc_sdp_tolerance(self->surface, value);
    if (refits == 0 && self->surface->squared_count <= CHEAP_REFIT)
        tolerance /= EXACT_FRACTION;
    if (refits >= NOISY_AFTER && fabs(value - refit_value) <= NOISY_TOLERANCES * tolerance)
        tolerance *= NOISY_TOLERANCES;
    return fabs(value - ngc_quadratic_value(&self->f, self->points)) <= tolerance;
}

/* Whether a point that was simulated on the way, at this operating point, is worse than the solution. */
static bool worse_point_seen(const extraction *self) {
    const ngc_sdp_search *search = self->search;
    size_t n = search->n;
    return isnan(self->level) &&
           ngc_distance(search->dimension - n, search->worst + n, self->refit_point + n) == 0 &&
           search->worst_value >
               self->values[0] + NOISY_TOLERANCES * ngc_sdp_tolerance(self->surface, self->values[0]);
}

static bool solve(const extraction *self) {
    double *mirror = self->points + self->search->dimension;
    if (isnan(self->level))
        return ngc_highest_point(&self->f, self->search->radius, self->points, mirror);
    /* A surface that never reaches the level comes nearest to it at its top. */
    return ngc_nearest_point(&self->f, self->level, self->points, mirror) ||
           ngc_highest_point(&self->f, 2 * self->search->radius, self->points, mirror);
}

/* Solves, simulates and refits, until surface and simulation agree. */
static ngc_status iterate(extraction *self, ngc_sdp_corner *corner, ngc_error *error) {
    double refit_value = self->surface->f.c;
    for (; solve(self); corner->refits++) {
        if (corner->refits == 0)
            corner->predicted = ngc_quadratic_value(&self->f, self->points);
        NGC_TRY(simulate_solution(self, error));
        if (isnan(self->values[0]))
            return stop_before_failure(self, corner, error);
        keep_if_best(self, corner);
        bool agreed = agrees(self, corner->refits, refit_value), beaten = worse_point_seen(self);
        bool on_level = !(fabs(corner->value - self->level) >
                          NOISY_TOLERANCES * ngc_sdp_tolerance(self->surface, self->level));
        if (agreed && !beaten && on_level)
            corner->status = NGC_FINDING_CONVERGED;
        if (corner->status == NGC_FINDING_CONVERGED || corner->refits == MOST_REFITS)
            break;
        bool elsewhere =
            beaten && (agreed || ngc_distance(self->search->n, self->search->worst, self->refit_point) > 0);
        refit_value = elsewhere ? self->search->worst_value : self->values[0];
        NGC_TRY(refit(self, ngc_sdp_copies(self->search, elsewhere ? self->search->worst : self->points, 1),
                      refit_value, corner->refits > 0, error));
    }
    return NGC_OK;
}

/* Moves the corner along its ray until the simulated value is the level. */
static ngc_status move_onto_level(const extraction *self, ngc_sdp_corner *corner, ngc_error *error) {
    double shift = self->level - self->surface->f.c,
           tolerance = ngc_sdp_tolerance(self->surface, self->level);
    if (!(fabs(corner->value - self->level) > tolerance))
        return NGC_OK;
    sdp_line line = {
        {self->search, NGC_OK, error}, self->surface->centre, corner->point, self->level, copysign(1, shift)};
    double resolution = tolerance / fmax(fabs(shift), tolerance);
    ngc_crossing crossing = {.least = 1 / MOST_STRETCH,
                             .most = MOST_STRETCH,
                             .guess = 1,
                             .stride = resolution * fabs(corner->value - self->level) / tolerance,
                             .resolution = resolution,
                             .smooth = true,
                             .slope = -fabs(shift)};
    ngc_find_crossings(1, &crossing, line_costs, &line);
    double value = self->level - line.sign * crossing.last.cost;
    if (crossing.status == NGC_CROSSING_FOUND &&
        fabs(value - self->level) < fabs(corner->value - self->level)) {
        corner->point = point_on(&line, crossing.last.position);
        corner->mirror_value = NAN;
        ngc_sdp_simulate_or_stop(&line.callback, 1, corner->point, &corner->value);
    }
    return line.callback.status;
}

ngc_status ngc_sdp_solve_corner(ngc_sdp_search *search, const ngc_sdp_surface *surface,
                                const ngc_quadratic *start, double level, ngc_sdp_corner *corner,
                                ngc_error *error) {
    size_t n = search->n;
    *corner = (ngc_sdp_corner){.status = NGC_FINDING_STALLED,
                               .gradient = ngc_sdp_vector(search, n),
                               .value = NAN,
                               .predicted = NAN,
                               .mirror_value = NAN};
    extraction self = {search,
                       surface,
                       level,
                       {n, ngc_sdp_vector(search, n * n), ngc_sdp_vector(search, n), start->c},
                       ngc_sdp_copies(search, surface->centre, 1),
                       ngc_sdp_copies(search, surface->centre, 2)};
    memcpy(self.f.a, start->a, n * n * sizeof *self.f.a);
    memcpy(self.f.b, start->b, n * sizeof *self.f.b);
    ngc_status status = iterate(&self, corner, error);
    corner->refitted = self.f;
    return status == NGC_OK && corner->status != NGC_FINDING_BLOCKED ? move_onto_level(&self, corner, error)
                                                                     : status;
}
