/* Algorithm 1 of Bűrmen and Habal (2015). With l the mesh index:
 *
 *   mesh size   min(1, Δ^-2l) / (Δ0 ceil(1 + n^1.5 / 2))      (16)
 *   step size   Δ^-l                                          (17)
 *   violation   h = Σ max(0, c)                               (15)
 *
 * An iteration tries the minimum of a quadratic model (search), then the corners of a rotated simplex until
 * one improves (poll), and then twice that step (speculative). A filter of pairs (f, h) decides what
 * improves.
 */
#include "worst/mads/mads.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"
#include "worst/mads/model.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

static const double MESH_BASE = 4;           /* Δ */
static const double MESH_DIVISOR = 1 << 20;  /* Δ0 */
static const double MODEL_REACH = 4.0 * 4.0; /* ρ, in steps */
static const double CONVEXIFIED_REACH = 1;   /* ρ-, in steps */

/* A point that was put on a constraint meets it, however that was rounded. Were it infeasible by 1e-15, the
 * first poll would give it up for any feasible point, however much worse. */
static const double ROUNDING_VIOLATION = 1e-6;

typedef struct filter_entry {
    double f, h;
} filter_entry;

typedef struct candidate {
    double *x, *values;
    double h;
    bool cut; /* by a bound */
} candidate;

typedef struct search {
    const ngc_mads_problem *problem;
    ngc_mads_model model;
    filter_entry *filter;
    size_t filter_count;
    double most_violation;
    candidate incumbent, trial;
    double *origin;    /* [n] the incumbent when the iteration began */
    double *last_step; /* [n] that improved */
    int level, finest_level;
    uint64_t next_rotation;
    size_t evaluations;
    bool stopped;
} search;

void ngc_mads_directions(size_t n, uint64_t seed, uint64_t index, double *directions) {
    double *rotation = NGC_NEW(double, (n * n)), *reflectors = NGC_NEW(double, n),
           *signs = NGC_NEW(double, n);
    lapack_int size = (lapack_int)n;
    ngc_random random = ngc_random_stream(seed, "mads rotation", index);
    ngc_random_normals(&random, n * n, rotation);
    LAPACKE_dgeqrf(LAPACK_COL_MAJOR, size, size, rotation, size, reflectors);
    for (size_t i = 0; i < n; i++)
        signs[i] = rotation[i * n + i] >= 0 ? 1 : -1;
    LAPACKE_dorgqr(LAPACK_COL_MAJOR, size, size, size, rotation, size, reflectors);

    /* The simplex is a e_i + b (1, ..., 1) for i < n, and -(1, ..., 1) / √n. */
    double count = (double)n, a = sqrt(1 + 1 / count), b = (1 / sqrt(count) - a) / count;
    double *last = directions + n * n;
    memset(directions, 0, (n + 1) * n * sizeof *directions);
    for (size_t i = 0; i < n; i++) {
        ngc_axpy(n, a * signs[i], rotation + i * n, directions + i * n);
        ngc_axpy(n, signs[i], rotation + i * n, last);
    }
    for (size_t i = 0; i < n; i++)
        ngc_axpy(n, b, last, directions + i * n);
    ngc_scale(n, -1 / sqrt(count), last);
    free(rotation);
    free(reflectors);
    free(signs);
}

static double step_size(const search *self) {
    return pow(MESH_BASE, -self->level);
}

static void round_to_mesh(const search *self, double *step) {
    double gamma = 0.5 * pow((double)self->problem->n, 1.5);
    double mesh = fmin(1, pow(MESH_BASE, -2 * self->level)) / (MESH_DIVISOR * ceil(1 + gamma));
    for (size_t i = 0; i < self->problem->n; i++)
        step[i] = mesh * round(step[i] / mesh);
}

/* Equation 19: the finest meshes use the rotations 0, 1, 2, ... in order, which keeps their polls dense. */
static uint64_t rotation_index(search *self) {
    uint64_t index = self->level >= self->finest_level ? (uint64_t)self->level : self->next_rotation;
    self->finest_level = self->level > self->finest_level ? self->level : self->finest_level;
    self->next_rotation = index >= self->next_rotation ? index + 1 : self->next_rotation;
    return index;
}

/* Adds the trial to the filter unless it is dominated, or no different from an entry. */
static bool filter_admits(search *self) {
    filter_entry entry = {self->trial.values[0], self->trial.h};
    if (!isfinite(entry.f) || entry.h > self->most_violation)
        return false;
    for (size_t k = 0; k < self->filter_count; k++)
        if (self->filter[k].f <= entry.f && self->filter[k].h <= entry.h)
            return false;
    size_t kept = 0;
    for (size_t k = 0; k < self->filter_count; k++)
        if (self->filter[k].f < entry.f || self->filter[k].h < entry.h)
            self->filter[kept++] = self->filter[k];
    self->filter_count = kept;
    *NGC_PUSH(self->filter, self->filter_count) = entry;
    return true;
}

static bool exhausted(const search *self) {
    return self->problem->most_evaluations > 0 && self->evaluations >= self->problem->most_evaluations;
}

static void evaluate_trial(search *self) {
    const ngc_mads_problem *problem = self->problem;
    candidate *trial = &self->trial;
    self->evaluations++;
    self->stopped = !problem->evaluate(problem->context, trial->x, trial->values);
    bool good = !self->stopped;
    double slack = problem->most_violation > 0 ? ROUNDING_VIOLATION : 0; /* the extreme barrier is strict */
    trial->h = 0;
    for (size_t row = 0; good && row <= problem->constraint_count; row++) {
        good = isfinite(trial->values[row]);
        trial->h += row > 0 && trial->values[row] > slack ? trial->values[row] : 0;
    }
    if (good) {
        ngc_mads_model_add(&self->model, trial->x, trial->values, MODEL_REACH * step_size(self));
        return;
    }
    trial->h = INFINITY;
    for (size_t row = 0; row <= problem->constraint_count; row++)
        trial->values[row] = INFINITY;
}

/* Evaluates θ(origin + step), which slides along the bounds, and returns whether the filter admits it. */
static bool try_step(search *self, const double *step, double times) {
    const ngc_mads_problem *problem = self->problem;
    candidate *trial = &self->trial;
    trial->cut = false;
    trial->values[0] = INFINITY;
    for (size_t i = 0; i < problem->n; i++) {
        double wanted = self->origin[i] + times * step[i];
        trial->x[i] = fmax(problem->lower[i], fmin(wanted, problem->upper[i]));
        trial->cut = trial->cut || trial->x[i] != wanted;
    }
    if (self->stopped || exhausted(self) || ngc_distance(problem->n, trial->x, self->incumbent.x) == 0)
        return false;
    evaluate_trial(self);
    return filter_admits(self);
}

static void accept_trial(search *self) {
    candidate before = self->incumbent;
    self->incumbent = self->trial;
    self->trial = before;
    for (size_t i = 0; i < self->problem->n; i++)
        self->last_step[i] = self->incumbent.x[i] - self->origin[i];
}

/* A poll must not end further back in the filter, which is ordered by violation, than the incumbent. */
static bool try_poll_step(search *self, const double *step, double times) {
    if (!try_step(self, step, times))
        return false;
    bool ahead = self->trial.h <= self->incumbent.h;
    if (ahead)
        accept_trial(self);
    return ahead;
}

/* Steps 1 to 4. */
static bool search_step(search *self) {
    double *step = NGC_NEW(double, self->problem->n);
    bool improved =
        self->model.fitted && ngc_mads_model_step(&self->model, self->origin, self->incumbent.values,
                                                  CONVEXIFIED_REACH * step_size(self), step);
    round_to_mesh(self, step);
    improved = improved && try_step(self, step, 1);
    if (improved)
        accept_trial(self);
    free(step);
    return improved;
}

/* By the model's violation and then its objective; without a model, by the angle to the last good step. */
static void order_directions(const search *self, const double *directions, size_t *order) {
    size_t n = self->problem->n;
    double *merits = NGC_NEW(double, n + 1);
    size_t *by_objective = NGC_NEW(size_t, n + 1);
    for (size_t k = 0; k <= n; k++)
        merits[k] = self->model.fitted ? -ngc_mads_model_change(&self->model, directions + k * n)
                                       : ngc_dot(n, self->last_step, directions + k * n);
    ngc_rank_descending(n + 1, merits, by_objective);
    for (size_t k = 0; k <= n; k++)
        merits[k] = self->model.fitted ? -ngc_mads_model_violation(&self->model, self->incumbent.values,
                                                                   directions + by_objective[k] * n)
                                       : 0;
    ngc_rank_descending(n + 1, merits, order);
    for (size_t k = 0; k <= n; k++)
        order[k] = by_objective[order[k]];
    free(merits);
    free(by_objective);
}

/* Steps 5 and 6. */
static bool poll_step(search *self, uint64_t rotation) {
    size_t n = self->problem->n;
    double *directions = NGC_NEW(double, ((n + 1) * n));
    size_t *order = NGC_NEW(size_t, n + 1);
    ngc_mads_directions(n, self->problem->seed, rotation, directions);
    ngc_scale((n + 1) * n, step_size(self), directions);
    for (size_t k = 0; k <= n; k++)
        round_to_mesh(self, directions + k * n);
    order_directions(self, directions, order);
    bool improved = false;
    for (size_t k = 0; k <= n && !improved; k++)
        improved = try_poll_step(self, directions + order[k] * n, 1);
    free(directions);
    free(order);
    return improved;
}

/* Step 7. Its point is collinear with the last two incumbents, which gives a second derivative. */
static bool speculative_step(search *self, double f_at_origin) {
    double *step = ngc_copy(self->last_step, self->problem->n, sizeof *step);
    double f[3] = {f_at_origin, self->incumbent.values[0], 0};
    bool improved = try_poll_step(self, step, 2);
    const candidate *far = improved ? &self->incumbent : &self->trial;
    f[2] = far->values[0];
    if (!far->cut)
        ngc_mads_model_bend(&self->model, step, f);
    free(step);
    return improved;
}

static void iterate(search *self) {
    double f_at_origin = self->incumbent.values[0];
    uint64_t rotation = rotation_index(self);
    memcpy(self->origin, self->incumbent.x, self->problem->n * sizeof *self->origin);
    bool coarsen = search_step(self);
    if (!coarsen && !poll_step(self, rotation))
        self->level++;
    else if (!coarsen && !self->incumbent.cut)
        coarsen = speculative_step(self, f_at_origin);
    if (coarsen && !self->incumbent.cut && self->level > 0)
        self->level--;
}

static ngc_mads_end run(search *self) {
    const ngc_mads_problem *problem = self->problem;
    for (;; iterate(self)) {
        if (self->stopped)
            return NGC_MADS_STOPPED;
        if (exhausted(self))
            return NGC_MADS_EXHAUSTED;
        if (problem->n == 0 || step_size(self) < problem->least_step)
            return NGC_MADS_SMALL_STEP;
        ngc_mads_view view = {self->incumbent.x, self->incumbent.values, NULL, step_size(self)};
        self->model.fitted = false;
        if (isfinite(view.values[0]) &&
            ngc_mads_model_fit(&self->model, view.x, view.values, MODEL_REACH * view.step))
            view.slopes = self->model.slopes;
        if (problem->solved && problem->solved(problem->context, &view))
            return NGC_MADS_SOLVED;
    }
}

ngc_mads_end ngc_mads_minimise(const ngc_mads_problem *problem, double *x, double *values) {
    size_t n = problem->n, rows = 1 + problem->constraint_count;
    search self = {.problem = problem,
                   .model = ngc_mads_model_of(problem),
                   .incumbent = {NGC_NEW(double, n), NGC_NEW(double, rows)},
                   .trial = {NGC_NEW(double, n), NGC_NEW(double, rows)},
                   .origin = NGC_NEW(double, n),
                   .last_step = NGC_NEW(double, n)};
    for (size_t i = 0; i < n; i++)
        self.origin[i] = self.trial.x[i] = fmax(problem->lower[i], fmin(x[i], problem->upper[i]));
    evaluate_trial(&self);
    self.most_violation = fmax(problem->most_violation, isfinite(self.trial.h) ? self.trial.h : 0);
    filter_admits(&self);
    accept_trial(&self);

    ngc_mads_end end = run(&self);
    memcpy(x, self.incumbent.x, n * sizeof *x);
    memcpy(values, self.incumbent.values, rows * sizeof *values);
    ngc_mads_model_free(&self.model);
    free(self.filter);
    free(self.incumbent.x);
    free(self.incumbent.values);
    free(self.trial.x);
    free(self.trial.values);
    free(self.origin);
    free(self.last_step);
    return end;
}
