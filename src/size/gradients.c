/* Slopes and curvature with respect to the sizes.
 *
 * Differences are most of what sizing costs, so few are taken. After each step only the nominal circuit is
 * differenced, which gives every measure's gradient at once. A corner's gradient follows the change of that,
 * and Broyden's update makes it agree with the step. The corner is differenced itself only when a step leans
 * on it, and its gradient has mispredicted or is old.
 */
#include "size/sizer.h"

#include "base/matrix.h"

#include <math.h>
#include <string.h>

/* The gradients at nominal serve within this distance. */
#define NOMINAL_REACH 0.08
/* A gradient is doubted once it misses a change by this share of the largest that the step could make. */
#define DOUBT_SHARE 0.15
/* Planes belong to different pieces of a measure where their gradients differ by this share of the larger. */
#define PIECE_SHARE 0.5
/* A cut is refuted where it passes below the measure by this share of its rise over the distance. */
#define REFUTING_SHARE 0.03
/* The curvature along a size before any is measured, for a slope of 1. A sum of powers of the sizes, such as
 * an area or a variance, has up to 1; a single product has none. */
#define PRIOR_CURVATURE 0.3
/* The share of it that no update removes, since the gradients behind the updates are partly guessed. */
#define KEPT_PRIOR 0.1
/* The least curvature, for a cost with a gradient of length 1. */
#define LEAST_CURVATURE 0.01
/* The curvature, for a cost with a gradient of length 1, along the gradient of each spec's level. A circuit
 * collapses in the directions in which its measures move fastest, as when two currents cease to balance; so
 * steps are shorter in those, whether or not the specs are near their limits. */
#define OUTPUT_CURVATURE 0.04
/* Powell's damping: an update may lower the curvature along its step to this share. */
#define DAMPING 0.2

/* Differences around one design. */
typedef struct stencil {
    double *designs; /* [n x n] each with one coordinate moved */
    double *steps;   /* [n] 0 for a coordinate that is not differenced */
} stencil;

static double step_of(const ngc_sizer *sizer, const double *x, size_t i, double direction) {
    double step = direction * NGC_DIFFERENCE_STEP;
    if (i < sizer->problem->size_count && ngc_size_is_count(&sizer->problem->sizes[i])) {
        const ngc_size *size = &sizer->problem->sizes[i];
        double next = ngc_size_value(size, x[i]) + direction;
        next = fmin(fmax(next, size->low), size->high);
        step = direction * fmax(NGC_DIFFERENCE_STEP, fabs(ngc_size_coordinate(size, next) - x[i]));
    }
    return fmin(fmax(step, sizer->low[i] - x[i]), sizer->high[i] - x[i]);
}

/* Steps forward, or else backward, so as to stay within the bounds and the bins. */
static stencil make_stencil(ngc_sizer *sizer, const double *x) {
    size_t n = sizer->n;
    stencil self = {NGC_NEW(double, n *n), NGC_NEW(double, n)};
    for (size_t i = 0; i < n; i++) {
        double *moved = memcpy(self.designs + i * n, x, n * sizeof *x);
        if (i == n - 1 && !sizer->sigma_varies)
            continue;
        double forward = step_of(sizer, x, i, 1), backward = step_of(sizer, x, i, -1);
        double step = forward >= fmin(NGC_DIFFERENCE_STEP, -backward) ? forward : backward;
        double other = step == forward ? backward : forward;
        moved[i] = x[i] + step;
        if (!ngc_sizer_same_bins(sizer, x, moved))
            step = fabs(other) > NGC_DIFFERENCE_STEP / 10 ? other : step;
        moved[i] = x[i] + step;
        /* Where neither way stays in the bins, only a count is differenced: for it, the jump is the slope. */
        bool usable = ngc_sizer_same_bins(sizer, x, moved) || ngc_size_is_count(&sizer->problem->sizes[i]);
        self.steps[i] = usable ? step : 0;
    }
    return self;
}

static void free_stencil(stencil *self) {
    free(self->designs);
    free(self->steps);
}

static void add_probes(const ngc_sizer *sizer, const stencil *around, const ngc_size_corner *corner,
                       ngc_size_probe **probes, size_t *count) {
    for (size_t i = 0; i < sizer->n; i++)
        if (around->steps[i] != 0 && (corner || i < sizer->problem->size_count))
            *NGC_PUSH(*probes, *count) = (ngc_size_probe){around->designs + i * sizer->n, corner};
}

/* A failed simulation leaves the slope as it was. */
static void set_slope(double *slope, double change, double step) {
    if (isfinite(change))
        *slope = change / step;
}

/* These two read the rows of values that add_probes asked for, and return the next row. */
static const double *read_nominal(ngc_sizer *sizer, const stencil *around, const double *values) {
    const ngc_size_problem *problem = sizer->problem;
    size_t n = sizer->n;
    for (size_t s = 0; s < problem->spec_count; s++)
        sizer->sides[s].raw_slope = 0;
    for (size_t i = 0; i < problem->size_count; i++) {
        if (around->steps[i] == 0)
            continue;
        const double *x = around->designs + i * n;
        set_slope(&sizer->cost_gradient[i],
                  ngc_sizer_cost(sizer, x, ngc_sizer_objective(sizer, x, values)) -
                      ngc_sizer_cost(sizer, sizer->x, sizer->objective),
                  around->steps[i]);
        for (size_t s = 0; s < problem->spec_count; s++) {
            size_t m = problem->specs[s].measure;
            double slope = (values[m] - sizer->nominal[m]) / around->steps[i];
            sizer->sides[s].raw_slope = hypot(sizer->sides[s].raw_slope, isnan(slope) ? 0 : slope);
            set_slope(&sizer->sides[s].gradient[i],
                      ngc_sizer_level(sizer, s, values[m]) - ngc_sizer_level(sizer, s, sizer->nominal[m]),
                      around->steps[i]);
        }
        values += sizer->pinned->space.measure_count;
    }
    memcpy(sizer->differenced_at, sizer->x, n * sizeof *sizer->x);
    return values;
}

static const double *read_corner(const ngc_sizer *sizer, const stencil *around, size_t spec, ngc_cut *plane,
                                 const double *values) {
    for (size_t i = 0; i < sizer->n; i++) {
        if (around->steps[i] == 0)
            continue;
        double level = ngc_sizer_level(sizer, spec, values[sizer->problem->specs[spec].measure]);
        set_slope(&plane->gradient[i], level - plane->level, around->steps[i]);
        values += sizer->pinned->space.measure_count;
    }
    return values;
}

static bool is_another_piece(size_t n, const double *a, const double *b) {
    return ngc_distance(n, a, b) > PIECE_SHARE * fmax(ngc_norm(n, a), ngc_norm(n, b));
}

/* Puts `plane` at `place` among the cuts, and keeps behind it those that belong to other pieces. */
static void insert_cut(size_t n, ngc_size_corner *corner, size_t place, ngc_cut plane) {
    ngc_cut old[NGC_CUTS_A_CORNER];
    size_t old_count = corner->cut_count;
    memcpy(old, corner->cuts, sizeof old);
    corner->cuts[place] = plane;
    corner->cut_count = place + 1;
    for (size_t c = place; c < old_count && corner->cut_count < NGC_CUTS_A_CORNER; c++)
        if (is_another_piece(n, old[c].gradient, plane.gradient))
            corner->cuts[corner->cut_count++] = old[c];
}

static ngc_cut new_plane(ngc_sizer *sizer, const ngc_size_corner *corner, const double *x, double value) {
    return (ngc_cut){ngc_sizer_keep(sizer, x), ngc_sizer_keep(sizer, corner->gradient),
                     ngc_sizer_level(sizer, corner->spec, value)};
}

/* The regression of the corner's gradient on the nominal one, as far as that explains it: near 1 for a gain,
 * and near 0 for an offset, which has no slope at nominal. */
static double coupling_of(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    size_t n = sizer->problem->size_count;
    const double *nominal = sizer->sides[corner->spec].gradient;
    double both = ngc_dot(n, nominal, corner->gradient), square = ngc_dot(n, nominal, nominal);
    if (!(both > 0))
        return 0;
    return fmin(both / square, 1) * both * both / (square * ngc_dot(n, corner->gradient, corner->gradient));
}

/* The gradient that a corner goes by until it is differenced: that of another corner of its spec, or the
 * nominal one. */
static const double *lender_of(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
        if (c->spec == corner->spec && c->cut_count > 0)
            return c->gradient;
    return sizer->sides[corner->spec].gradient;
}

ngc_status ngc_sizer_difference(ngc_sizer *sizer, const bool *chosen, ngc_error *error) {
    if (chosen)
        NGC_TRY(ngc_sizer_confirm(sizer, chosen, error));
    bool nominal = ngc_sizer_gap(sizer, sizer->x, sizer->differenced_at) > NOMINAL_REACH;
    stencil around = make_stencil(sizer, sizer->x);
    ngc_size_probe *probes = NULL;
    size_t count = 0, n = sizer->n;
    if (nominal)
        add_probes(sizer, &around, NULL, &probes, &count);
    for (size_t k = 0; chosen && k < sizer->corner_count; k++)
        if (chosen[k])
            add_probes(sizer, &around, &sizer->corners[k], &probes, &count);
    double *values = NGC_NEW(double, count * sizer->pinned->space.measure_count);
    ngc_status status = ngc_sizer_simulate(sizer, count, probes, false, values, error);
    const double *row = status == NGC_OK && nominal ? read_nominal(sizer, &around, values) : values;
    for (size_t k = 0; status == NGC_OK && k < sizer->corner_count; k++) {
        ngc_size_corner *corner = &sizer->corners[k];
        if (corner->cut_count == 0)
            memcpy(corner->gradient, lender_of(sizer, corner), n * sizeof(double));
        if (!chosen || !chosen[k])
            continue;
        ngc_cut plane = new_plane(sizer, corner, sizer->x, corner->value);
        row = read_corner(sizer, &around, corner->spec, &plane, row);
        insert_cut(n, corner, 0, plane);
        memcpy(corner->gradient, plane.gradient, n * sizeof(double));
        corner->coupling = coupling_of(sizer, corner);
        corner->doubted = false;
    }
    free(values);
    free(probes);
    free_stencil(&around);
    return status;
}

/* Beyond a cliff a measure levels off, and its plane there passes below the design. Only its direction is
 * kept then: it is made to run from the level at the design to that at the trial. */
static void steepen(const ngc_sizer *sizer, const ngc_size_corner *corner, ngc_cut *plane) {
    double rise = ngc_dot(sizer->n, plane->gradient, sizer->x) - ngc_dot(sizer->n, plane->gradient, plane->x);
    double needed = ngc_sizer_level(sizer, corner->spec, corner->value) - plane->level;
    if (rise > 0 && rise < needed)
        ngc_scale(sizer->n, needed / rise, plane->gradient);
}

ngc_status ngc_sizer_cut(ngc_sizer *sizer, size_t k, const ngc_trial *trial, bool *added, ngc_error *error) {
    ngc_size_corner *corner = &sizer->corners[k];
    stencil around = make_stencil(sizer, trial->x);
    ngc_size_probe *probes = NULL;
    size_t count = 0;
    add_probes(sizer, &around, corner, &probes, &count);
    double *values = NGC_NEW(double, count * sizer->pinned->space.measure_count);
    ngc_status status = ngc_sizer_simulate(sizer, count, probes, false, values, error);
    ngc_cut plane = new_plane(sizer, corner, trial->x, trial->values[k]);
    if (status == NGC_OK)
        read_corner(sizer, &around, corner->spec, &plane, values);
    *added = corner->cut_count > 0 && is_another_piece(sizer->n, plane.gradient, corner->gradient);
    if (*added) {
        steepen(sizer, corner, &plane);
        insert_cut(sizer->n, corner, 1, plane);
    }
    free(values);
    free(probes);
    free_stencil(&around);
    return status;
}

double ngc_sizer_staleness(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    return corner->cut_count > 0 ? ngc_sizer_gap(sizer, sizer->x, corner->cuts[0].x) : INFINITY;
}

double ngc_sizer_surprise(const ngc_sizer *sizer, size_t k, const ngc_trial *trial) {
    const ngc_size_corner *corner = &sizer->corners[k];
    double surprise = ngc_sizer_level(sizer, corner->spec, trial->values[k]) -
                      ngc_sizer_level(sizer, corner->spec, corner->value);
    for (size_t i = 0; i < sizer->n; i++)
        surprise -= corner->gradient[i] * (trial->x[i] - sizer->x[i]);
    return surprise;
}

static void lagrangian_gradient(const ngc_sizer *sizer, double factor, double *sum) {
    ngc_axpy(sizer->n, factor, sizer->cost_gradient, sum);
    for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
        ngc_axpy(sizer->n, -factor * c->multiplier, c->gradient, sum);
}

static void add_secant(ngc_sizer *sizer, const double *step, const double *change) {
    size_t n = sizer->n;
    if (sizer->secant_count == NGC_SECANT_PAIRS) {
        sizer->secant_count--;
        memmove(sizer->secant_steps, sizer->secant_steps + n, sizer->secant_count * n * sizeof *step);
        memmove(sizer->secant_changes, sizer->secant_changes + n, sizer->secant_count * n * sizeof *step);
    }
    memcpy(sizer->secant_steps + sizer->secant_count * n, step, n * sizeof *step);
    memcpy(sizer->secant_changes + sizer->secant_count++ * n, change, n * sizeof *step);
}

/* `surprise` is that of the gradient before the step, and `before` the gradient at nominal of that time. */
static void carry_gradient(ngc_sizer *sizer, ngc_size_corner *corner, const double *step, double surprise,
                           const double *before) {
    size_t n = sizer->n;
    double length = ngc_norm(n, step);
    for (size_t i = 0; i < n; i++) {
        double change = corner->coupling * (sizer->sides[corner->spec].gradient[i] - before[i]);
        corner->gradient[i] += change;
        surprise -= change * step[i] / 2;
    }
    if (length < NGC_DIFFERENCE_STEP / 2) /* noise would outweigh what so short a step shows */
        return;
    corner->doubted |= !(fabs(surprise) <= DOUBT_SHARE * length * ngc_norm(n, corner->gradient));
    if (isfinite(surprise))
        ngc_axpy(n, surprise / (length * length), step, corner->gradient);
}

/* The same for a corner that goes by the gradient at nominal. */
static void check_gradient(const ngc_sizer *sizer, ngc_size_corner *corner, const double *step,
                           double surprise, const double *before) {
    size_t n = sizer->n;
    surprise -= (ngc_dot(n, corner->gradient, step) - ngc_dot(n, before, step)) / 2;
    corner->doubted |= !(fabs(surprise) <= DOUBT_SHARE * ngc_norm(n, step) * ngc_norm(n, corner->gradient));
}

/* A piece of a minimum cannot lie below the measure. A cut that does, by more than curvature explains, is
 * false here and would only shorten the steps. */
static void drop_refuted_cuts(const ngc_sizer *sizer, ngc_size_corner *corner) {
    size_t n = sizer->n, kept = corner->cut_count > 0;
    for (const ngc_cut *cut = corner->cuts + 1; cut < corner->cuts + corner->cut_count; cut++) {
        double level = cut->level + ngc_dot(n, cut->gradient, sizer->x) - ngc_dot(n, cut->gradient, cut->x);
        double allowed = REFUTING_SHARE * ngc_norm(n, cut->gradient) * ngc_distance(n, sizer->x, cut->x);
        if (!(level < ngc_sizer_level(sizer, corner->spec, corner->value) - allowed))
            corner->cuts[kept++] = *cut;
    }
    corner->cut_count = kept;
}

ngc_status ngc_sizer_advance(ngc_sizer *sizer, const ngc_trial *trial, ngc_error *error) {
    size_t n = sizer->n, specs = sizer->problem->spec_count;
    double *step = ngc_copy(trial->x, n, sizeof *step), *change = NGC_NEW(double, n);
    double *surprises = NGC_NEW(double, sizer->corner_count), *before = NGC_NEW(double, specs *n);
    bool smooth = ngc_sizer_same_bins(sizer, sizer->x, trial->x);
    ngc_axpy(n, -1, sizer->x, step);
    lagrangian_gradient(sizer, -1, change);
    for (size_t k = 0; k < sizer->corner_count; k++)
        surprises[k] = ngc_sizer_surprise(sizer, k, trial);
    for (size_t s = 0; s < specs; s++)
        memcpy(before + s * n, sizer->sides[s].gradient, n * sizeof *before);
    ngc_sizer_move(sizer, trial);
    ngc_status status = ngc_sizer_difference(sizer, NULL, error);
    for (size_t k = 0; k < sizer->corner_count; k++) {
        ngc_size_corner *corner = &sizer->corners[k];
        drop_refuted_cuts(sizer, corner);
        if (corner->cut_count > 0)
            carry_gradient(sizer, corner, step, surprises[k], before + corner->spec * n);
        else
            check_gradient(sizer, corner, step, surprises[k], before + corner->spec * n);
    }
    lagrangian_gradient(sizer, 1, change);
    if (smooth && ngc_sizer_gap(sizer, sizer->x, sizer->differenced_at) == 0)
        add_secant(sizer, step, change);
    free(step);
    free(change);
    free(surprises);
    free(before);
    return status;
}

/* The damped BFGS update (Nocedal and Wright 2006, procedure 18.2). */
static void update_hessian(size_t n, const double *step, const double *measured, double *hessian) {
    double *predicted = NGC_NEW(double, n), *change = ngc_copy(measured, n, sizeof *change);
    for (size_t i = 0; i < n; i++)
        predicted[i] = ngc_dot(n, hessian + i * n, step);
    double old = ngc_dot(n, step, predicted), seen = ngc_dot(n, step, change);
    if (seen < DAMPING * old) {
        double share = (1 - DAMPING) * old / (old - seen);
        ngc_scale(n, share, change);
        ngc_axpy(n, 1 - share, predicted, change);
        seen = DAMPING * old;
    }
    for (size_t i = 0; i < n && old > 0; i++) {
        ngc_axpy(n, change[i] / seen, change, hessian + i * n);
        ngc_axpy(n, -predicted[i] / old, predicted, hessian + i * n);
    }
    free(predicted);
    free(change);
}

void ngc_sizer_hessian(const ngc_sizer *sizer, double *hessian) {
    size_t n = sizer->n;
    double pull = ngc_norm(n, sizer->cost_gradient), *prior = NGC_NEW(double, n);
    memset(hessian, 0, n * n * sizeof *hessian);
    for (size_t i = 0; i < n; i++) {
        double slopes = fabs(sizer->cost_gradient[i]);
        for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
            slopes += c->multiplier * fabs(c->gradient[i]);
        hessian[i * n + i] = prior[i] = PRIOR_CURVATURE * slopes + LEAST_CURVATURE * (pull > 0 ? pull : 1);
    }
    for (size_t s = 0; s < sizer->problem->spec_count; s++) {
        const ngc_size_corner *worst = ngc_sizer_worst_corner(sizer, s);
        for (size_t i = 0; worst && i < sizer->problem->size_count; i++)
            ngc_axpy(sizer->problem->size_count, OUTPUT_CURVATURE * pull * worst->gradient[i],
                     worst->gradient, hessian + i * n);
    }
    for (size_t p = 0; p < sizer->secant_count; p++)
        update_hessian(n, sizer->secant_steps + p * n, sizer->secant_changes + p * n, hessian);
    for (size_t i = 0; i < n; i++)
        hessian[i * n + i] += KEPT_PRIOR * prior[i];
    free(prior);
}

void ngc_sizer_forget(ngc_sizer *sizer) {
    sizer->differenced_at[0] = NAN;
    sizer->secant_count = 0;
    memset(sizer->cost_gradient, 0, sizer->n * sizeof(double));
    sizer->cost_gradient[sizer->n - 1] = sizer->centring ? -1 : 0;
    for (ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++) {
        c->cut_count = 0;
        c->multiplier = c->penalty = 0;
    }
}
