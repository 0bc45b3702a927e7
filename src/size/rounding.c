/* From the continuous optimum to allowed values.
 *
 * Rounding each size to its nearest value breaks specs, since the optimum lies on their limits. So the model
 * of a step is solved over the allowed values, by branch and bound: one size makes up for another's rounding.
 * The answer is simulated, the model moves there, and that repeats until no untried design promises more.
 */
#include "size/sizer.h"

#include "base/matrix.h"

#include <math.h>
#include <string.h>

/* The trust region spans this many steps of a coarse list, or times the distance that would mend a violation.
 * It always includes each size's neighbouring values. */
#define SPANNED_STEPS 3.0
#define LARGEST_ROUNDING_RADIUS 1.0
/* Corners are differenced again only after a step to another value of a coarse list. */
#define ROUNDING_STALENESS 0.8

/* Each step of a grid brings a new error of the model, so after a miss the aim moves inwards, up to this far.
 */
#define LARGEST_BACKOFF 0.004
/* Where all sizes are coarse, a design that the model has missing by this share of a step is worth a
 * simulation: it may lie just on the limit. */
#define MODEL_ERROR 0.08
/* Steps longer than this cost more than the jump between two bins is likely to. */
#define COARSE_SPACING 0.05

enum { MOST_TRIALS = 25, MOST_NODES = 1500 };

typedef struct rounding {
    ngc_sizer *sizer;
    double *low, *high; /* [n] the bounds, within the bins of the optimum */
    ngc_trial trials[MOST_TRIALS];
    size_t trial_count;
    double
        backoff; /* how far inside each constraint the model aims, in coordinates; it grows with each miss */

    /* Of one branch and bound. */
    ngc_size_model model;
    size_t *order; /* [size_count] in which the sizes are fixed */
    size_t nodes;
    double tolerance;
    double best_value; /* of the model */
    double *best;      /* [n] a design */
} rounding;

void ngc_sizer_snap(const ngc_sizer *sizer, double *x) {
    for (size_t i = 0; i < sizer->problem->size_count; i++) {
        const ngc_size *size = &sizer->problem->sizes[i];
        x[i] = ngc_size_coordinate(size, ngc_size_nearest(size, ngc_size_value(size, x[i])));
    }
}

static bool was_tried(const rounding *self, const double *x) {
    for (size_t t = 0; t < self->trial_count; t++)
        if (ngc_distance(self->sizer->problem->size_count, x, self->trials[t].x) < 1e-12)
            return true;
    return false;
}

static void consider(rounding *self, const double *step, double value) {
    const ngc_sizer *sizer = self->sizer;
    double *x = ngc_copy(sizer->x, sizer->n, sizeof *x);
    ngc_axpy(sizer->n, 1, step, x);
    ngc_sizer_snap(sizer, x);
    if (!was_tried(self, x)) {
        memcpy(self->best, x, sizer->n * sizeof *x);
        self->best_value = value;
    }
    free(x);
}

/* Solves the model with the first `depth` sizes fixed, and tries the allowed values of the next, from its
 * optimum outwards. False where nothing below can beat the best; the model is convex, so neither can a value
 * further out. */
static bool branch(rounding *self, size_t depth) {
    const ngc_sizer *sizer = self->sizer;
    ngc_qp *qp = &self->model.qp;
    if (self->nodes++ >= MOST_NODES && isfinite(self->best_value))
        return false;
    double *step = NGC_NEW(double, qp->n), bound = ngc_qp_solve(qp, step, NULL);
    bool promising = bound < self->best_value - self->tolerance;
    if (promising && depth == sizer->problem->size_count)
        consider(self, step, bound);
    if (!promising || depth == sizer->problem->size_count) {
        free(step);
        return promising;
    }
    size_t i = self->order[depth];
    const ngc_size *size = &sizer->problem->sizes[i];
    double low = qp->low[i], high = qp->high[i], wanted = ngc_size_value(size, sizer->x[i] + step[i]);
    double below = ngc_size_floor(size, wanted), above = ngc_size_next(size, below, 1);
    while ((!isnan(below) || !isnan(above)) && bound < self->best_value - self->tolerance) {
        bool up = isnan(below) || above - wanted < wanted - below;
        double *value = up ? &above : &below, change = ngc_size_coordinate(size, *value) - sizer->x[i];
        qp->low[i] = qp->high[i] = change;
        bool inside = change >= low - 1e-9 && change <= high + 1e-9;
        *value = inside && branch(self, depth + 1) ? ngc_size_next(size, *value, up ? 1 : -1) : NAN;
    }
    qp->low[i] = low;
    qp->high[i] = high;
    free(step);
    return true;
}

/* The coordinates of the allowed values on either side of size i. At a bound, that is the bound. */
static void find_neighbours(const ngc_sizer *sizer, size_t i, double *down, double *up) {
    const ngc_size *size = &sizer->problem->sizes[i];
    double value = ngc_size_value(size, sizer->x[i]), below = ngc_size_floor(size, value);
    *down = ngc_size_coordinate(size, below < value ? below : fmin(ngc_size_next(size, below, -1), below));
    *up = ngc_size_coordinate(size, fmax(ngc_size_next(size, below, 1), below));
}

/* Widens the model's box to the neighbouring values, and orders the sizes from the coarsest to the finest. */
static void prepare_sizes(rounding *self) {
    const ngc_sizer *sizer = self->sizer;
    ngc_qp *qp = &self->model.qp;
    double *spacings = NGC_NEW(double, qp->n), down = 0, up = 0;
    for (size_t i = 0; i < sizer->problem->size_count; i++) {
        find_neighbours(sizer, i, &down, &up);
        spacings[i] = up - down;
        /* A fine grid stays in its bins, if they hold a neighbour. */
        bool down_inside = down >= self->low[i], up_inside = up <= self->high[i];
        bool may_leave = spacings[i] > COARSE_SPACING || (!down_inside && !up_inside);
        if (down_inside || may_leave)
            qp->low[i] = fmin(qp->low[i], down - sizer->x[i]);
        if (up_inside || may_leave)
            qp->high[i] = fmax(qp->high[i], up - sizer->x[i]);
    }
    ngc_rank_descending(sizer->problem->size_count, spacings, self->order);
    free(spacings);
}

/* How far the design must move to mend its worst violation. */
static double repair_distance(const ngc_sizer *sizer) {
    double distance = 0;
    for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
        distance = fmax(distance,
                        -ngc_corner_margin(sizer, c, sizer->x, c->value) / ngc_norm(sizer->n, c->gradient));
    return distance;
}

/* No wider than the grid and the repair need: the shorter the step, the more exact the model. */
static double needed_radius(const ngc_sizer *sizer) {
    double spacing = 0, down = 0, up = 0;
    for (size_t i = 0; i < sizer->problem->size_count; i++) {
        find_neighbours(sizer, i, &down, &up);
        spacing = fmax(spacing, up - down);
    }
    double for_grid = spacing > COARSE_SPACING ? SPANNED_STEPS * spacing : spacing / 2;
    return fmin(fmax(for_grid, SPANNED_STEPS * repair_distance(sizer)), LARGEST_ROUNDING_RADIUS);
}

/* 0 unless every size is coarse. */
static double finest_spacing(const ngc_sizer *sizer) {
    double finest = INFINITY, down = 0, up = 0;
    for (size_t i = 0; i < sizer->problem->size_count; i++) {
        find_neighbours(sizer, i, &down, &up);
        finest = fmin(finest, up - down);
    }
    return finest > COARSE_SPACING ? finest : 0;
}

/* Fills self->best with the untried design that the model likes best. False unless it promises a cost, with
 * its weighted violations, below `rival`. */
static bool choose_design(rounding *self, double rival) {
    const ngc_sizer *sizer = self->sizer;
    self->model = ngc_sizer_model(sizer, self->low, self->high);
    const ngc_qp *qp = &self->model.qp;
    double inwards = self->backoff - MODEL_ERROR * finest_spacing(sizer);
    for (size_t r = 0; r < qp->row_count; r++)
        qp->margins[r] -= inwards * ngc_norm(sizer->problem->size_count, qp->rows + r * qp->n);
    prepare_sizes(self);
    self->nodes = 0;
    self->tolerance = ngc_sizer_tolerance(sizer) / 2;
    double to_beat = self->best_value =
        rival - ngc_sizer_cost(sizer, sizer->x, sizer->objective) - self->tolerance;
    if (isnan(to_beat))
        to_beat = self->best_value = INFINITY;
    branch(self, 0);
    ngc_arena_free(&self->model.arena);
    return self->best_value < to_beat;
}

/* How far the design is from being accepted, over all corners. */
static double violation_of(const ngc_sizer *sizer) {
    double sum = 0;
    for (size_t k = 0; k < sizer->corner_count; k++)
        sum += fmax(0, -ngc_corner_clearance(sizer, &sizer->corners[k]));
    return ngc_sizer_failures(sizer) > 0 ? INFINITY : sum;
}

ngc_status ngc_sizer_round(ngc_sizer *sizer, ngc_error *error) {
    size_t n = sizer->n;
    rounding self = {.sizer = sizer,
                     .low = ngc_sizer_keep(sizer, sizer->low),
                     .high = ngc_sizer_keep(sizer, sizer->high),
                     .order = ngc_arena_alloc(&sizer->arena, n, sizeof(size_t)),
                     .best = ngc_sizer_vector(sizer)};
    ngc_sizer_keep_bins(sizer, self.low, self.high);
    ngc_announce(sizer->problem->evaluator, "rounding the sizes", 0);
    double widest = LARGEST_ROUNDING_RADIUS;
    const ngc_trial *best = NULL;
    double least_violation = INFINITY, least_cost = INFINITY;
    ngc_status status = NGC_OK;
    while (status == NGC_OK && self.trial_count < MOST_TRIALS) {
        ngc_size_step relaxed;
        sizer->radius = fmin(needed_radius(sizer), widest) + SPANNED_STEPS * self.backoff;
        status = ngc_sizer_propose(sizer, self.low, self.high, ROUNDING_STALENESS, &relaxed, error);
        /* Where no design nearby can meet the specs, the first is as good as any. */
        bool hopeless =
            best && least_violation > 0 && relaxed.shortfall > relaxed.gain + ngc_sizer_tolerance(sizer);
        if ((status != NGC_OK && status != NGC_BUDGET) || hopeless ||
            !choose_design(&self, least_violation == 0 ? least_cost : INFINITY))
            break;
        ngc_trial *trial = &self.trials[self.trial_count];
        status = ngc_sizer_try(sizer, self.best, trial, error);
        if (status != NGC_OK)
            break;
        self.trial_count++;
        double length = ngc_sizer_gap(sizer, sizer->x, trial->x);
        status = ngc_sizer_advance(sizer, trial, error);
        double violation = violation_of(sizer), cost = ngc_sizer_cost(sizer, sizer->x, sizer->objective);
        if (!best || violation < least_violation || (violation == 0 && cost < least_cost)) {
            best = trial;
            least_violation = violation;
            least_cost = cost;
        }
        if (violation > 0)
            self.backoff = fmin(fmax(2 * self.backoff, repair_distance(sizer) / 2), LARGEST_BACKOFF);
        if (trial != best) /* the model has misled */
            widest = fmax(length / 2, SPANNED_STEPS * repair_distance(sizer));
        if (status == NGC_BUDGET)
            status = NGC_OK; /* the gradients that there are will do */
    }
    if (best && best != &self.trials[self.trial_count - 1])
        ngc_sizer_move(sizer, best);
    return status;
}
