/* Two ways on that need no gradient: MADS in the few directions that matter, and zeroing draws by halves. */
#include "worst/method.h"

#include "base/matrix.h"
#include "search/ball.h"
#include "worst/mads/mads.h"

#include <math.h>
#include <string.h>

enum { MOST_DIRECTIONS = 7, MOST_PRUNINGS = 80 };

/* The few directions in which MADS moves a iterate. */
typedef struct subspace {
    ngc_search *search;
    ngc_iterate *iterate;
    const double *origin;
    double radius, unit;
    bool on_sphere;
    double *directions; /* [count x n], orthonormal */
    size_t count;
    double *x;
} subspace;

static void add_direction(subspace *self, const double *direction) {
    size_t n = self->search->n;
    if (self->count == MOST_DIRECTIONS)
        return;
    double *added = self->directions + self->count * n;
    for (size_t i = 0; i < n; i++)
        added[i] = ngc_ball_is_two_point(self->search->space, i) ? 0 : direction[i];
    double before = ngc_norm(n, added);
    for (size_t k = 0; k < self->count; k++)
        ngc_axpy(n, -ngc_dot(n, added, self->directions + k * n), self->directions + k * n, added);
    double after = ngc_norm(n, added);
    if (after > 0.02 * before) {
        ngc_scale(n, 1 / after, added);
        self->count++;
    }
}

/* The point itself, the gradients, and the variables that matter most in them. */
static void span_subspace(subspace *self) {
    ngc_search *search = self->search;
    size_t n = search->n, *order = NGC_NEW(size_t, n);
    const double *leads[] = {self->origin, self->iterate->gradient, search->reference->gradient};
    double *shares = ngc_search_vectors(search, 1), *axis = ngc_search_vectors(search, 1);
    for (size_t k = 0; k < NGC_COUNT(leads); k++) {
        double squares = ngc_dot(n, leads[k], leads[k]);
        for (size_t i = 0; squares > 0 && i < n; i++)
            shares[i] += leads[k][i] * leads[k][i] / squares;
        add_direction(self, leads[k]);
    }
    ngc_rank_descending(n, shares, order);
    for (size_t k = 0; k < n && (search->plan->small || shares[order[k]] > 0.01); k++) {
        axis[order[k]] = 1;
        add_direction(self, axis);
        axis[order[k]] = 0;
    }
    free(order);
}

static bool evaluate_in_subspace(void *context, const double *u, double *cost) {
    subspace *self = context;
    ngc_search *search = self->search;
    memcpy(self->x, self->origin, search->dimension * sizeof *self->x);
    /* On the sphere, the first direction is the radius. */
    for (size_t k = self->on_sphere; k < self->count; k++)
        ngc_axpy(search->n, self->unit * u[k - self->on_sphere], self->directions + k * search->n, self->x);
    (self->on_sphere ? ngc_ball_place : ngc_ball_clip)(search->space, self->x, self->radius);
    ngc_iterate_try(search, self->iterate, 1, self->x, cost);
    return !ngc_search_stopped(search);
}

double ngc_polish(ngc_search *search, ngc_iterate *iterate, double radius) {
    double before = iterate->cost, u[MOST_DIRECTIONS] = {0}, lower[MOST_DIRECTIONS], upper[MOST_DIRECTIONS],
           cost = 0;
    subspace self = {.search = search,
                     .iterate = iterate,
                     .origin = ngc_search_copy(search, iterate->x),
                     .radius = radius,
                     .unit =
                         ngc_search_span(search, radius) * (0.1 + 0.2 * ngc_random_uniform(&search->random)),
                     .on_sphere = ngc_ball_touches(search->space, iterate->x, radius),
                     .directions = ngc_search_vectors(search, MOST_DIRECTIONS),
                     .x = ngc_search_vectors(search, 1)};
    span_subspace(&self);
    for (size_t k = 0; k < MOST_DIRECTIONS; k++) {
        lower[k] = -30;
        upper[k] = 30;
    }
    ngc_mads_problem problem = {.n = self.count - (self.on_sphere && self.count > 0),
                                .lower = lower,
                                .upper = upper,
                                .evaluate = evaluate_in_subspace,
                                .context = &self,
                                .least_step = search->plan->small ? 5e-4 : 2e-3,
                                .most_evaluations = search->plan->small ? 300 : 120,
                                .seed = ngc_random_bits(&search->random)};
    ngc_mads_minimise(&problem, u, &cost);
    search->polished = true;
    return before - iterate->cost;
}

void ngc_prune(ngc_search *search, double *x, const double *slope, double level) {
    typedef struct block {
        size_t first, count;
    } block;
    block queue[2 * MOST_PRUNINGS + 2] = {{0, search->n / 2}, {search->n / 2, search->n - search->n / 2}};
    double *trial = ngc_search_vectors(search, 1);
    for (size_t next = 0, count = 2; next < count && next < MOST_PRUNINGS && !ngc_search_stopped(search);
         next++) {
        block part = queue[next];
        memcpy(trial, x, search->dimension * sizeof *x);
        for (size_t i = part.first; i < part.first + part.count; i++)
            trial[i] = ngc_ball_is_two_point(search->space, i) ? trial[i] : 0;
        double cost = ngc_search_cost(search, trial) - (slope ? ngc_dot(search->n, slope, trial) : 0);
        if (isinf(level) ? isinf(cost) : cost < level) {
            memcpy(x, trial, search->dimension * sizeof *x);
        } else if (part.count > 1) {
            queue[count++] = (block){part.first, part.count / 2};
            queue[count++] = (block){part.first + part.count / 2, part.count - part.count / 2};
        }
    }
}

void ngc_trace_failures(ngc_search *search, double radius) {
    const ngc_archive_entry *nearest = NULL;
    for (size_t k = 0; k < search->archive->count; k++) {
        const ngc_archive_entry *entry = &search->archive->entries[k];
        if (ngc_outcome_failed(entry->outcomes[search->measure]) &&
            (!nearest || entry->radius < nearest->radius))
            nearest = entry;
    }
    if (!nearest || nearest->radius == 0 || isinf(nearest->radius))
        return;
    double *x = ngc_search_copy(search, nearest->x), *trial = ngc_search_vectors(search, 1);
    ngc_prune(search, x, NULL, INFINITY);
    double ends[2] = {0, ngc_ball_radius(search->space, x)};
    while (ends[1] - ends[0] > 0.02 * ends[1] + 0.01 && ends[0] < radius && !ngc_search_stopped(search)) {
        double middle = fmin(radius, 0.5 * (ends[0] + ends[1]));
        ngc_ball_place(search->space, memcpy(trial, x, search->dimension * sizeof *x), middle);
        ends[!isfinite(ngc_search_cost(search, trial))] = middle;
    }
}
