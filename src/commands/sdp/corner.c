/* From a surface to a corner that the simulator confirms. While the two disagree, the surface is refitted
 * near the corner: it takes the value and the slopes that are measured there, and its curvature changes as
 * little as those allow (Powell's symmetric secant update). */
#include "commands/sdp/search.h"

#include "base/matrix.h"
#include "surface/extreme.h"

#include <math.h>
#include <string.h>

enum { MOST_REFITS = 12, HALVINGS = 6, CHEAP_REFIT = 60, NOISY_AFTER = 3, NOISY_TOLERANCES = 4 };

#define AGREEMENT 2.5e-3 /* of the corner's shift from the centre */
#define NUDGE 0.25       /* sigmas, for the slopes at a corner */

typedef struct extraction {
    ngc_sdp_search *search;
    const ngc_sdp_model *model;
    double level; /* NaN in the ball */
    ngc_quadratic f;
    double *anchor; /* [dimension] where f was last fitted */
    double *points; /* [2 x dimension] the solution and its mirror image */
    double values[2];
} extraction;

double ngc_sdp_tolerance(const ngc_sdp_model *model, double value) {
    return AGREEMENT * fmax(fabs(value - model->f.c), model->deviation / 4) + 2e-7 * fabs(value);
}

/* Fills gradient[n]: measured for the kept variables, and the surface's for the others. A step towards the
 * centre serves while the surface's curvature can correct it; after that the differences are central. */
static ngc_status measure_gradient(const extraction *self, const double *point, double value, bool central,
                                   double *gradient, ngc_error *error) {
    ngc_sdp_search *search = self->search;
    size_t kept = self->model->kept_count, count = (1 + central) * kept, n = search->n;
    double *points = ngc_sdp_copies(search, point, count), *values = ngc_sdp_vector(search, count);
    for (size_t k = 0; k < count; k++) {
        size_t i = self->model->kept[k % kept];
        points[k * search->dimension + i] += copysign(NUDGE, k < kept ? -point[i] : point[i]);
    }
    ngc_announce(search->evaluator, "refitting near a corner", count);
    NGC_TRY(ngc_sdp_simulate(search, count, points, values, error));
    ngc_quadratic_gradient(&self->f, point, gradient);
    for (size_t k = 0; k < kept; k++) {
        size_t i = self->model->kept[k];
        double step = copysign(NUDGE, -point[i]);
        if (central && !isnan(values[k] - values[kept + k]))
            gradient[i] = (values[k] - values[kept + k]) / (2 * step);
        else if (!isnan(values[k]))
            gradient[i] = (values[k] - value) / step - self->f.a[i * n + i] * step;
    }
    return NGC_OK;
}

/* Too much curvature would hold the solution back unnoticed, so the corner of the slopes alone is tried too.
 */
static ngc_status try_linear_corner(const extraction *self, const double *gradient, ngc_error *error) {
    ngc_sdp_search *search = self->search;
    double *point = ngc_sdp_copies(search, self->anchor, 1), length = ngc_norm(search->n, gradient),
           value = NAN;
    if (!isnan(self->level) || !(length > 0))
        return NGC_OK;
    for (size_t i = 0; i < search->n; i++)
        point[i] = gradient[i] * search->radius / length;
    return ngc_sdp_simulate(search, 1, point, &value, error);
}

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
    for (size_t k = 0; k < self->model->kept_count; k++)
        s[self->model->kept[k]] = point[self->model->kept[k]] - self->anchor[self->model->kept[k]];
    double length = ngc_dot(n, s, s), along = ngc_dot(n, miss, s);
    /* A short step shows more noise than curvature, but inside the ball it is the curvature that kept it
     * short. */
    bool inside = isnan(self->level) && ngc_norm(n, point) < 0.999 * search->radius;
    for (size_t i = 0; i < n && sqrt(length) > (inside ? NUDGE / 8 : NUDGE); i++)
        for (size_t j = 0; j < n; j++)
            f->a[i * n + j] += (miss[i] * s[j] + s[i] * miss[j] - along * (s[i] * s[j]) / length) / length;
    for (size_t i = 0; i < n; i++)
        f->b[i] = gradient[i] - 2 * ngc_dot(n, f->a + i * n, point);
    f->c += value - ngc_quadratic_value(f, point);
    memcpy(self->anchor, point, search->dimension * sizeof *point);
    return try_linear_corner(self, gradient, error);
}

/* How bad a point is: its value in the ball, and at a level its nearness, to first order. */
static double badness(const extraction *self, const double *point, double value) {
    if (isnan(self->level))
        return value;
    double shift = self->level - self->model->f.c;
    return (value - self->model->f.c) / ngc_norm(self->search->n, point) *
           copysign(self->search->radius, shift);
}

/* Simulates the solution, and its mirror image where the surface finds that nearly as bad. The worse comes
 * first. */
static ngc_status simulate_solution(extraction *self, ngc_error *error) {
    ngc_sdp_search *search = self->search;
    double *point = self->points, *mirror = point + search->dimension;
    double predicted = ngc_quadratic_value(&self->f, point);
    double gap =
        badness(self, point, predicted) - badness(self, mirror, ngc_quadratic_value(&self->f, mirror));
    bool both = gap <= 20 * ngc_sdp_tolerance(self->model, predicted) &&
                ngc_distance(search->n, point, mirror) > fmax(ngc_norm(search->n, point), NUDGE);
    self->values[1] = NAN;
    NGC_TRY(ngc_sdp_simulate(search, 1 + both, point, self->values, error));
    if (both && !isnan(self->values[1]) &&
        !(badness(self, point, self->values[0]) >= badness(self, mirror, self->values[1]))) {
        double *swapped = ngc_sdp_copies(search, mirror, 2), value = self->values[0];
        memcpy(swapped + search->dimension, point, search->dimension * sizeof *point);
        self->points = swapped;
        self->values[0] = self->values[1];
        self->values[1] = value;
    }
    return NGC_OK;
}

/* The last point that simulates on the way from the anchor to a solution that does not. */
static ngc_status retreat(extraction *self, double anchor_value, ngc_sdp_corner *corner, ngc_error *error) {
    ngc_sdp_search *search = self->search;
    double *good = ngc_sdp_copies(search, self->anchor, 1), *bad = self->points,
           *middle = ngc_sdp_copies(search, good, 1);
    corner->status = NGC_FINDING_BLOCKED;
    corner->point = good;
    corner->value = anchor_value;
    for (int pass = 0; pass < HALVINGS; pass++) {
        double value = NAN;
        for (size_t i = 0; i < search->n; i++)
            middle[i] = (good[i] + bad[i]) / 2;
        NGC_TRY(ngc_sdp_simulate(search, 1, middle, &value, error));
        memcpy(isnan(value) ? bad : good, middle, search->n * sizeof *middle);
        corner->value = isnan(value) ? corner->value : value;
    }
    return NGC_OK;
}

static void record(const extraction *self, ngc_sdp_corner *corner) {
    ngc_sdp_search *search = self->search;
    double value = self->values[0], *mirror = self->points + search->dimension;
    if (isnan(self->level) ? value < corner->value
                           : fabs(value - self->level) > fabs(corner->value - self->level) &&
                                 fabs(value - self->level) > ngc_sdp_tolerance(self->model, value))
        return;
    corner->point = ngc_sdp_copies(search, self->points, 1);
    corner->value = value;
    corner->twin = ngc_sdp_copies(search, mirror, 1);
    double tolerance = ngc_sdp_tolerance(self->model, value);
    bool ties =
        fabs(self->values[1] - value) <= tolerance &&
        fabs(badness(self, mirror, self->values[1]) - badness(self, self->points, value)) <= tolerance;
    corner->twin_value = ties ? self->values[1] : NAN;
    ngc_quadratic_gradient(&self->f, corner->point, corner->gradient);
}

/* Values can agree by luck, so where a refit is cheap only an exact surface is spared one. Noise in the
 * measure can keep them apart for ever, so later a looser agreement does. */
static bool agrees(const extraction *self, size_t refits, double anchor_value) {
    double value = self->values[0], tolerance = ngc_sdp_tolerance(self->model, value);
    if (refits == 0 && self->model->kept_count <= CHEAP_REFIT)
        tolerance /= 50;
    if (refits >= NOISY_AFTER && fabs(value - anchor_value) <= NOISY_TOLERANCES * tolerance)
        tolerance *= NOISY_TOLERANCES;
    return fabs(value - ngc_quadratic_value(&self->f, self->points)) <= tolerance;
}

/* Whether a point that was simulated on the way, at this operating point, is worse than the solution. */
static bool is_beaten(const extraction *self) {
    const ngc_sdp_search *search = self->search;
    size_t n = search->n;
    return isnan(self->level) &&
           ngc_distance(search->dimension - n, search->best + n, self->anchor + n) == 0 &&
           search->best_value >
               self->values[0] + NOISY_TOLERANCES * ngc_sdp_tolerance(self->model, self->values[0]);
}

static bool solve(const extraction *self) {
    double *mirror = self->points + self->search->dimension;
    if (isnan(self->level))
        return ngc_highest_point(&self->f, self->search->radius, self->points, mirror);
    /* A surface that never reaches the level comes nearest to it at its top. */
    return ngc_nearest_point(&self->f, self->level, self->points, mirror) ||
           ngc_highest_point(&self->f, 2 * self->search->radius, self->points, mirror);
}

static ngc_status iterate(extraction *self, ngc_sdp_corner *corner, ngc_error *error) {
    double anchor_value = self->model->f.c;
    for (; solve(self); corner->refits++) {
        if (corner->refits == 0)
            corner->predicted = ngc_quadratic_value(&self->f, self->points);
        NGC_TRY(simulate_solution(self, error));
        if (isnan(self->values[0]))
            return retreat(self, anchor_value, corner, error);
        record(self, corner);
        bool agreed = agrees(self, corner->refits, anchor_value), beaten = is_beaten(self);
        bool on_level = !(fabs(corner->value - self->level) >
                          NOISY_TOLERANCES * ngc_sdp_tolerance(self->model, self->level));
        if (agreed && !beaten && on_level)
            corner->status = NGC_FINDING_CONVERGED;
        if (corner->status == NGC_FINDING_CONVERGED || corner->refits == MOST_REFITS)
            break;
        bool elsewhere =
            beaten && (agreed || ngc_distance(self->search->n, self->search->best, self->anchor) > 0);
        anchor_value = elsewhere ? self->search->best_value : self->values[0];
        NGC_TRY(refit(self, ngc_sdp_copies(self->search, elsewhere ? self->search->best : self->points, 1),
                      anchor_value, corner->refits > 0, error));
    }
    return NGC_OK;
}

/* Secant steps along the ray through the corner, until its value is the level. */
static ngc_status land(const extraction *self, ngc_sdp_corner *corner, ngc_error *error) {
    ngc_sdp_search *search = self->search;
    const double *ray = corner->point;
    double stretch[] = {0, 1}, miss[] = {self->model->f.c - self->level, corner->value - self->level};
    for (int pass = 0; pass < HALVINGS && fabs(miss[1]) > ngc_sdp_tolerance(self->model, self->level);
         pass++) {
        double next = stretch[1] - miss[1] * (stretch[1] - stretch[0]) / (miss[1] - miss[0]), value = NAN;
        if (!(next > 0.5 && next < 2))
            break;
        double *point = ngc_sdp_copies(search, ray, 1);
        ngc_scale(search->n, next, point);
        NGC_TRY(ngc_sdp_simulate(search, 1, point, &value, error));
        stretch[0] = stretch[1];
        miss[0] = miss[1];
        stretch[1] = next;
        miss[1] = value - self->level;
        if (fabs(miss[1]) < fabs(corner->value - self->level)) {
            corner->point = point;
            corner->value = value;
            corner->twin_value = NAN;
        }
    }
    return NGC_OK;
}

ngc_status ngc_sdp_extract(ngc_sdp_search *search, const ngc_sdp_model *model, const ngc_quadratic *start,
                           double level, ngc_sdp_corner *corner, ngc_error *error) {
    size_t n = search->n;
    *corner = (ngc_sdp_corner){.status = NGC_FINDING_STALLED,
                               .gradient = ngc_sdp_vector(search, n),
                               .value = NAN,
                               .predicted = NAN,
                               .twin_value = NAN};
    extraction self = {search,
                       model,
                       level,
                       {n, ngc_sdp_vector(search, n * n), ngc_sdp_vector(search, n), start->c},
                       ngc_sdp_copies(search, model->centre, 1),
                       ngc_sdp_copies(search, model->centre, 2)};
    memcpy(self.f.a, start->a, n * n * sizeof *self.f.a);
    memcpy(self.f.b, start->b, n * sizeof *self.f.b);
    ngc_status status = iterate(&self, corner, error);
    corner->refitted = self.f;
    return status == NGC_OK && corner->status != NGC_FINDING_BLOCKED ? land(&self, corner, error) : status;
}
