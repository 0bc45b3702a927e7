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
 * Two things go beyond the paper. The model of (7) has its constraint exactly, as a sphere: along the paper's
 * tangent plane each search step leaves the ball, and the filter accepts hundreds of them. And a run on (4)
 * that ends without meeting the angle condition, as on a kink, is repeated with other poll directions.
 */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"
#include "worst/mads/mads.h"

#include <math.h>
#include <string.h>

enum { MOST_PASSES = 8, EVALUATIONS_A_VARIABLE = 150 };
/* A run is repeated until so many in a row have gained nothing: one poll often misses the way along a kink.
 */
enum { IDLE_REPEATS = 3, MOST_REPEATS = 12 };
static const double STEPS_A_RANGE = 16;
static const double DIFFERENCES_A_RANGE = 64;
static const double MINOR_SHARE = 0.01, MOST_REMOVED = 0.25; /* of the summed sensitivities */
static const double CONSTRAINT_ACCURACY = 0.01;              /* ε_c */
static const double ANGLE_ACCURACY = 15 * M_PI / 180;        /* ε_a */
static const double CLEARLY_WORSE = 0.04;                    /* of the shift from nominal */
static const double LEAST_STEP = 0.01, MOST_VIOLATION = 100, CORNER_ACCURACY = 0.01;

typedef struct pass {
    const ngc_search *search;
    ngc_iterate *iterate;
    double radius; /* of problem (7) */
    double level;  /* of problem (4), as a cost; else NaN */
    double way;    /* 1 towards the worst, -1 towards relief */
    double
        bound; /* of each statistical coordinate, which is in sigmas, or in draws if the radius is infinite */
    double *z; /* [dimension] the iterate in those coordinates */
    double *slopes; /* [n] of way * cost, over them */
    bool *relevant; /* [n] */
    double slope;   /* length of the relevant slopes */
    /* The variables of one run of MADS: coordinate = offset + unit * variable. */
    size_t *indices, count;
    double *offsets, *units;
    bool converged;
} pass;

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
    return fabs(view->values[1]) < (isnan(self->level) ? self->radius : 3) * CONSTRAINT_ACCURACY &&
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
    for (int idle = 0, runs = 0;
         problem.curvature > 0 && ending == NGC_MADS_SMALL_STEP && idle < IDLE_REPEATS && runs < MOST_REPEATS;
         runs++) {
        double before = values[0];
        problem.seed++;
        ending = ngc_mads_minimise(&problem, u, values);
        idle = values[0] < (1 - CONSTRAINT_ACCURACY) * before ? 0 : idle + 1;
    }
    self->converged = ending == NGC_MADS_SOLVED || ending == NGC_MADS_SMALL_STEP;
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

/* Step 1. Returns the change of the cost. */
static double solve_corner(pass *self) {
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

/* Step 2. A difference that fails, or would leave the bounds, goes backwards. */
static void find_sensitivities(pass *self) {
    const ngc_search *search = self->search;
    size_t n = search->n;
    double *points = NGC_NEW(double, (n * search->dimension)), *costs = NGC_NEW(double, n);
    double *z = ngc_search_vectors(search, 1), *steps = ngc_search_vectors(search, 1);
    for (int attempt = 0; attempt < 2; attempt++) {
        for (size_t i = 0; i < n; i++) {
            if (attempt == 0)
                steps[i] =
                    ngc_ball_is_two_point(search->space, i) ? 0 : 2 * self->bound / DIFFERENCES_A_RANGE;
            if (attempt ? isinf(costs[i]) : self->z[i] + steps[i] > self->bound)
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

static pass pass_of(const ngc_search *search, double radius, const double *start) {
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

/* `first` is the change that step 1 made in the first pass, which the caller has done. */
static size_t run_passes(pass *self, double first) {
    size_t passes = 0;
    for (double change = first; isfinite(self->iterate->cost) && !ngc_search_stopped(self->search);
         passes++) {
        change += worsen_two_points(self);
        find_sensitivities(self);
        if (!screen(self) && passes > 0 && change <= CORNER_ACCURACY * first)
            break;
        if (passes == MOST_PASSES) {
            self->converged = false;
            break;
        }
        self->converged = true;
        solve_draws(self);
        bool converged = self->converged;
        change = solve_corner(self);
        self->converged = self->converged && converged;
    }
    return passes;
}

/* Whether failed simulations have kept the iterate well short of where its gradient points. */
static bool is_blocked(const pass *self) {
    const ngc_search *search = self->search;
    const ngc_iterate *iterate = self->iterate;
    double *gradient = ngc_search_copy(search, iterate->gradient);
    ngc_scale(search->n, self->way, gradient);
    double *y = ngc_linear_optimum(search, iterate->x, gradient, self->radius);
    double whole = -ngc_dot(search->n, gradient, y),
           predicted_gain = ngc_dot(search->n, gradient, iterate->x) + whole;
    return search->work->met_failure && predicted_gain > 0.1 * whole && !isfinite(ngc_search_cost(search, y));
}

/* The filter lets the last incumbent lie just outside the ball. */
static void solve_value(pass *self, double first, ngc_goal_result *result) {
    const ngc_search *search = self->search;
    result->passes += run_passes(self, first);
    double *x = ngc_search_copy(search, self->iterate->x);
    ngc_ball_clip(search->space, x, self->radius);
    ngc_iterate_move(search, self->iterate, x, ngc_search_cost(search, x));
    result->optima = (ngc_optima){.radius = self->radius, .iterates = {self->iterate}, .count = 1};
    result->status = self->converged ? NGC_FINDING_CONVERGED : NGC_FINDING_STALLED;
    if (isinf(self->iterate->cost))
        result->status = NGC_FINDING_NO_VALUE;
    else if (is_blocked(self))
        result->status = NGC_FINDING_BLOCKED;
}

void ngc_mads_value(const ngc_search *search, double radius, const double *start, ngc_goal_result *result) {
    pass self = pass_of(search, radius, start);
    double first = solve_corner(&self);
    solve_value(&self, first, result);
    /* The method is local. A clearly worse point that it, or another side, came across is a second start. */
    double shift = fabs(self.iterate->cost - ngc_search_cost(search, search->context->plan->grid));
    const ngc_archive_entry *seen = start ? NULL : ngc_search_best_seen(search, radius);
    if (seen && !(search->context->sign * seen->values[search->context->measure] >=
                  self.iterate->cost - CLEARLY_WORSE * shift)) {
        self = pass_of(search, radius, seen->x);
        ngc_iterate *kept = ngc_iterate_at(search, self.iterate->x, NULL);
        solve_value(&self, first, result);
        ngc_iterate_try(search, self.iterate, 1, kept->x, NULL);
    }
}

static bool solve_distance(pass *self, double level, double first, ngc_goal_result *result) {
    self->level = level;
    result->passes += run_passes(self, first);
    double excess = self->way * (self->iterate->cost - level) / self->slope;
    self->iterate->distance = fmax(0, ngc_ball_radius(self->search->space, self->iterate->x) + excess);
    result->optima = (ngc_optima){.iterates = {self->iterate}, .count = 1};
    bool found = self->converged && fabs(excess) < 6 * CONSTRAINT_ACCURACY;
    if (self->converged && excess < 0 && !found) { /* past a jump */
        self->iterate->distance = ngc_ball_radius(self->search->space, self->iterate->x);
        found = true;
    }
    found = found && self->iterate->distance <= NGC_WORST_REACH;
    result->status = found ? NGC_FINDING_CONVERGED : NGC_FINDING_STALLED;
    return found;
}

/* Where (4) has no solution within reach, (7) at the reach tells whether there is one. */
void ngc_mads_distance(const ngc_search *search, double limit, const double *start, ngc_goal_result *result) {
    double level = search->context->sign * limit;
    pass self = pass_of(search, NGC_WORST_REACH, NULL);
    double first = solve_corner(&self);
    result->negative = self.iterate->cost < level;
    pass outer = pass_of(search, NGC_WORST_REACH, self.iterate->x);
    if (start)
        self = pass_of(search, NGC_WORST_REACH, start);
    self.way = outer.way = result->negative ? -1 : 1;
    find_sensitivities(&self);
    bool near = fabs(self.iterate->cost - level) < 1.5 * NGC_WORST_REACH * ngc_norm(search->n, self.slopes);
    if (near && solve_distance(&self, level, first, result))
        return;
    solve_value(&outer, first, result);
    if (isfinite(outer.iterate->cost) && (outer.iterate->cost < level) != result->negative)
        solve_distance(&outer, level, first, result);
    else if (result->status == NGC_FINDING_CONVERGED)
        result->status = result->negative ? NGC_FINDING_FAILS_EVERYWHERE : NGC_FINDING_BEYOND_REACH;
}
