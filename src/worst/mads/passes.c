/* Algorithm 3 of Bűrmen and Habal (2015), with its constants. One pass:
 *
 *   1. the worst operating point, from each variable's limits and then by MADS
 *   2. the sensitivities to the statistical variables, by forward differences
 *   3. the relevant variables, and a start from the linear model: equations 20 and 21
 *   4. MADS over those variables, on problem (7) for a value or problem (4) for a distance
 *
 * Passes repeat until steps 1 to 3 change nothing. Lists and switches, which the paper does not have, take
 * their worst level in step 1. Where no variable has any sensitivity, all count as relevant.
 *
 * Two things here go beyond the paper. The model of (7) has its constraint exactly, as a sphere: along the
 * paper's tangent plane each search step leaves the ball, and the filter accepts hundreds of them. And in
 * every second pass, variables that are still at nominal get backward differences: a min() of two like
 * devices has no slope one way. goals.c has what follows the passes.
 */
#include "worst/mads/passes.h"

#include "base/matrix.h"
#include "search/ball.h"
#include "worst/mads/mads.h"

#include <math.h>
#include <string.h>

enum { MOST_PASSES = 8, EVALUATIONS_A_VARIABLE = 150 };
static const double STEPS_A_RANGE = 16;
static const double DIFFERENCES_A_RANGE = 64;
static const double MINOR_SHARE = 0.01, MOST_REMOVED = 0.25; /* of the summed sensitivities */
static const double ANGLE_ACCURACY = 15 * M_PI / 180;        /* ε_a */
static const double LEAST_STEP = 0.01, MOST_VIOLATION = 100, CORNER_ACCURACY = 0.01;

typedef ngc_mads_pass pass;

static void to_draws(const pass *self, const double *z, double *x) {
    const ngc_search *search = self->search;
    memcpy(x, z, search->dimension * sizeof *x);
    for (size_t i = 0; isfinite(self->radius) && i < search->n; i++)
        if (ngc_ball_is_uniform(search->space, i))
            x[i] = ngc_draw(NGC_UNIFORM, z[i]);
    ngc_ball_clip(search->space, x, isinf(self->radius) ? INFINITY : 1e9);
}

static double cost_at(const pass *self, const double *z) {
    double *x = NGC_NEW(double, self->search->dimension);
    to_draws(self, z, x);
    double cost = ngc_search_cost(self->search, x);
    free(x);
    return cost;
}

static void move_to(pass *self, const double *z) {
    memmove(self->z, z, self->search->dimension * sizeof *z);
    to_draws(self, z, self->iterate->x);
    self->iterate->cost = cost_at(self, z);
}

static void expand(const pass *self, const double *u, double *z) {
    const ngc_search *search = self->search;
    memcpy(z, self->z, search->dimension * sizeof *z);
    for (size_t k = 0; k < self->count; k++) {
        size_t i = self->indices[k];
        z[i] = self->offsets[k] + self->units[k] * u[k];
        if (i >= search->n && u[k] == STEPS_A_RANGE)
            z[i] = search->space->operating[i - search->n].high;
    }
}

static double squared_radius(const pass *self, const double *u) {
    return ngc_dot(self->count, u, u) * self->units[0] * self->units[0];
}

static bool evaluate_corner(void *context, const double *u, double *values) {
    const pass *self = context;
    double *z = NGC_NEW(double, self->search->dimension);
    expand(self, u, z);
    values[0] = cost_at(self, z);
    free(z);
    return !ngc_search_stopped(self->search);
}

/* The constraint of (4) is in sigmas, so that h_max means the same for every measure. */
static bool evaluate_draws(void *context, const double *u, double *values) {
    const pass *self = context;
    bool going = evaluate_corner(context, u, values);
    if (isnan(self->level)) {
        values[0] = isinf(values[0]) ? INFINITY : self->way * values[0];
        if (isfinite(self->radius))
            values[1] = squared_radius(self, u) - self->radius * self->radius;
        return going;
    }
    values[1] = isinf(values[0]) ? INFINITY : self->way * (values[0] - self->level) / self->slope;
    values[0] = squared_radius(self, u);
    return going;
}

static void set_exact_slopes(void *context, const double *u, double *slopes) {
    const pass *self = context;
    double *row = slopes + (isnan(self->level) ? self->count : 0);
    for (size_t k = 0; k < self->count; k++)
        row[k] = 2 * self->units[0] * self->units[0] * u[k];
}

static bool is_solved(void *context, const ngc_mads_view *view) {
    const pass *self = context;
    if (!view->slopes || view->step >= 0.5)
        return false;
    const double *objective = view->slopes, *constraint = view->slopes + self->count;
    double cosine = -ngc_dot(self->count, objective, constraint) /
                    (ngc_norm(self->count, objective) * ngc_norm(self->count, constraint));
    return fabs(view->values[1]) < (isnan(self->level) ? self->radius : 3) * NGC_MADS_CONSTRAINT_ACCURACY &&
           cosine > cos(ANGLE_ACCURACY);
}

/* Runs MADS from z over the chosen variables, each between `low` and `high` units, and moves there. */
static void run_mads(pass *self, ngc_mads_problem problem, const double *z, double low, double high) {
    const ngc_search *search = self->search;
    double *u = ngc_search_vectors(search, 1), *lower = ngc_search_vectors(search, 1);
    double *upper = ngc_search_vectors(search, 1), *end = ngc_search_vectors(search, 1), values[2] = {0};
    for (size_t k = 0; k < self->count; k++) {
        u[k] = (z[self->indices[k]] - self->offsets[k]) / self->units[k];
        lower[k] = low;
        upper[k] = high;
    }
    problem.n = self->count;
    problem.lower = lower;
    problem.upper = upper;
    problem.context = self;
    problem.least_step = LEAST_STEP;
    problem.most_evaluations = EVALUATIONS_A_VARIABLE * (self->count + 1);
    problem.seed = ngc_random_bits(&search->work->random);
    ngc_mads_end ending = ngc_mads_minimise(&problem, u, values);
    self->converged = ending == NGC_MADS_SOLVED || ending == NGC_MADS_SMALL_STEP;
    if (problem.solved)
        self->on_ridge = ending != NGC_MADS_SOLVED;
    expand(self, u, end);
    if (isfinite(values[0]))
        move_to(self, end);
}

/* Sets coordinate i of `worst` to the worst of its levels, the other coordinates being the iterate's. */
static void choose_level(pass *self, size_t i, size_t count, double low, double high, double *worst) {
    const ngc_search *search = self->search;
    bool is_two_point = i < search->n;
    double *points = ngc_search_vectors(search, count), *costs = NGC_NEW(double, count);
    double way = is_two_point ? self->way : 1, least = is_two_point ? INFINITY : self->iterate->cost;
    for (size_t k = 0; k < count; k++) {
        double *x = memcpy(points + k * search->dimension, self->iterate->x, search->dimension * sizeof *x);
        x[i] = count > 2 ? (double)k : k ? high : low;
    }
    ngc_search_costs(search, count, points, costs);
    for (size_t k = 0; k < count; k++) {
        if (isfinite(costs[k]) && way * costs[k] < least) {
            least = way * costs[k];
            worst[i] = points[k * search->dimension + i];
        }
    }
    free(costs);
}

double ngc_mads_solve_corner(pass *self) {
    const ngc_search *search = self->search;
    double *before = ngc_search_copy(search, self->z), *worst = ngc_search_copy(search, self->z);
    double cost = self->iterate->cost;
    self->count = 0;
    for (size_t j = 0; j < search->space->operating_count; j++) {
        const ngc_operating *range = &search->space->operating[j];
        choose_level(self, search->n + j, range->level_count > 2 ? range->level_count : 2, range->low,
                     range->high, worst);
        if (!range->level_count && range->high > range->low) {
            self->offsets[self->count] = range->low;
            self->units[self->count] = (range->high - range->low) / STEPS_A_RANGE;
            self->indices[self->count++] = search->n + j;
        }
    }
    move_to(self, worst);
    run_mads(self, (ngc_mads_problem){.evaluate = evaluate_corner}, worst, 0, STEPS_A_RANGE);
    if (!(self->iterate->cost < cost))
        move_to(self, before);
    return self->iterate->cost < cost ? cost - self->iterate->cost : 0;
}

static double worsen_two_points(pass *self) {
    double *worst = ngc_search_copy(self->search, self->z), cost = self->iterate->cost;
    for (size_t i = 0; i < self->search->n; i++)
        if (ngc_ball_is_two_point(self->search->space, i))
            choose_level(self, i, 2, -1, 1, worst);
    move_to(self, worst);
    return fabs(self->iterate->cost - cost);
}

/* A difference that fails, or would leave the bounds, goes the other way. */
void ngc_mads_find_sensitivities(pass *self, bool backwards) {
    const ngc_search *search = self->search;
    size_t n = search->n;
    double *points = NGC_NEW(double, (n * search->dimension)), *costs = NGC_NEW(double, n);
    double *z = ngc_search_vectors(search, 1), *steps = ngc_search_vectors(search, 1);
    for (int attempt = 0; attempt < 2; attempt++) {
        for (size_t i = 0; i < n; i++) {
            if (attempt == 0)
                steps[i] =
                    ngc_ball_is_two_point(search->space, i) ? 0 : 2 * self->bound / DIFFERENCES_A_RANGE;
            if (attempt ? isinf(costs[i])
                        : self->z[i] + steps[i] > self->bound || (backwards && self->z[i] == 0))
                steps[i] = -steps[i];
            memcpy(z, self->z, search->dimension * sizeof *z);
            z[i] += steps[i];
            to_draws(self, z, points + i * search->dimension);
        }
        ngc_search_costs(search, n, points, costs);
    }
    for (size_t i = 0; i < n; i++) {
        double slope = (costs[i] - self->iterate->cost) / steps[i];
        double stretch = isinf(self->radius) ? 1 : ngc_ball_stretch(search->space, i, self->iterate->x[i]);
        self->slopes[i] = isfinite(slope) ? self->way * slope : 0;
        self->iterate->gradient[i] = isfinite(slope) && stretch > 0 ? slope / stretch : 0;
    }
    free(points);
    free(costs);
}

/* Step 3. Returns whether the set has grown. */
static bool screen(pass *self) {
    size_t n = self->search->n, *order = NGC_NEW(size_t, n), kept = n;
    double *sizes = ngc_search_vectors(self->search, 1), total = 0, removed = 0;
    for (size_t i = 0; i < n; i++)
        total += sizes[i] = fabs(self->slopes[i]);
    ngc_rank_descending(n, sizes, order);
    while (kept > 0 && sizes[order[kept - 1]] < MINOR_SHARE * total &&
           removed + sizes[order[kept - 1]] <= MOST_REMOVED * total)
        removed += sizes[order[--kept]];
    bool grown = false, any = memchr(self->relevant, true, n) != NULL;
    for (size_t k = 0; k < kept && (total > 0 || !any); k++) {
        bool relevant = !ngc_ball_is_two_point(self->search->space, order[k]);
        grown = grown || (relevant && !self->relevant[order[k]]);
        self->relevant[order[k]] = relevant;
    }
    free(order);
    return grown;
}

/* The start of step 3, and step 4. */
static void solve_draws(pass *self) {
    const ngc_search *search = self->search;
    double *start = ngc_search_copy(search, self->z), unit = 2 * self->bound / STEPS_A_RANGE, squares = 0;
    self->count = 0;
    for (size_t i = 0; i < search->n; i++) {
        if (self->relevant[i]) {
            squares += self->slopes[i] * self->slopes[i];
            self->offsets[self->count] = 0;
            self->units[self->count] = unit;
            self->indices[self->count++] = i;
        }
    }
    self->slope = squares > 0 ? sqrt(squares) : fmax(fabs(self->iterate->cost - self->level), 1e-300);
    for (size_t k = 0; squares > 0 && k < self->count; k++) {
        size_t i = self->indices[k];
        if (!isnan(self->level))
            start[i] -= self->way * (self->iterate->cost - self->level) * self->slopes[i] / squares;
        else if (self->slopes[i] != 0 || isfinite(self->radius))
            start[i] = -self->radius * self->slopes[i] / self->slope;
        start[i] = fmax(-self->bound, fmin(start[i], self->bound));
    }
    for (int halving = 0; halving < 6 && isinf(cost_at(self, start)); halving++)
        for (size_t i = 0; i < search->n; i++)
            start[i] = 0.7 * start[i] + 0.3 * self->z[i];
    bool constrained = isfinite(self->radius);
    ngc_mads_problem problem = {.constraint_count = constrained,
                                .evaluate = evaluate_draws,
                                .exact_slopes = constrained ? set_exact_slopes : NULL,
                                .solved = constrained ? is_solved : NULL,
                                .curvature = isnan(self->level) ? 0 : 2 * unit * unit,
                                .constraint_curvature = isnan(self->level) ? 2 * unit * unit : 0,
                                .most_violation = MOST_VIOLATION};
    if (self->count > 0)
        run_mads(self, problem, start, -STEPS_A_RANGE / 2, STEPS_A_RANGE / 2);
}

pass ngc_mads_begin(const ngc_search *search, double radius, const double *start) {
    pass self = {.search = search,
                 .iterate = ngc_iterate_at(search, start ? start : search->context->plan->grid, NULL),
                 .radius = radius,
                 .level = NAN,
                 .way = 1,
                 .bound = isinf(radius) ? 1 : fmax(NGC_WORST_REACH, radius),
                 .z = ngc_search_vectors(search, 1),
                 .slopes = ngc_search_vectors(search, 1),
                 .relevant = ngc_arena_alloc(search->work->arena, search->n + 1, sizeof(bool)),
                 .indices = ngc_arena_alloc(search->work->arena, search->dimension + 1, sizeof(size_t)),
                 .offsets = ngc_search_vectors(search, 1),
                 .units = ngc_search_vectors(search, 1)};
    ngc_ball_to_point(search->space, self.iterate->x, self.z);
    for (size_t i = 0; i < search->n; i++) {
        self.z[i] = isinf(radius) || ngc_ball_is_two_point(search->space, i) ? self.iterate->x[i] : self.z[i];
        self.relevant[i] = self.z[i] != 0 && !ngc_ball_is_two_point(search->space, i);
    }
    return self;
}

/* A model that was fitted across a ridge may meet the angle condition by chance. The sensitivities, which are
 * one-sided, do not. */
static bool sensitivities_point_inwards(const pass *self) {
    double along = 0, slopes = 0, draws = 0;
    for (size_t i = 0; i < self->search->n; i++) {
        along -= self->relevant[i] * self->slopes[i] * self->z[i];
        slopes += self->relevant[i] * self->slopes[i] * self->slopes[i];
        draws += self->relevant[i] * self->z[i] * self->z[i];
    }
    return along >= cos(ANGLE_ACCURACY) * sqrt(slopes * draws);
}

size_t ngc_mads_run_passes(pass *self, double first) {
    size_t passes = 0;
    for (double change = first; isfinite(self->iterate->cost) && !ngc_search_stopped(self->search);
         passes++) {
        change += worsen_two_points(self);
        ngc_mads_find_sensitivities(self, passes % 2 == 1);
        if (ngc_norm(self->search->n, self->slopes) == 0)
            ngc_mads_find_sensitivities(self, passes % 2 == 0);
        if (!screen(self) && passes > 0 && change <= CORNER_ACCURACY * first)
            break;
        if (passes == MOST_PASSES) {
            self->converged = false;
            break;
        }
        self->converged = true;
        solve_draws(self);
        bool converged = self->converged;
        change = ngc_mads_solve_corner(self);
        self->converged = self->converged && converged;
    }
    self->on_ridge = self->on_ridge || (isfinite(self->radius) && !sensitivities_point_inwards(self));
    return passes;
}
