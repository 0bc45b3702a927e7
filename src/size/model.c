/* The model of one step: a quadratic cost and linear margins, within the trust region. */
#include "size/sizer.h"

#include "base/matrix.h"

#include <math.h>
#include <string.h>

/* A violation weighs as much as the distance that would mend it, times this multiple of the cost's slope.
 * That is far above any multiplier at an optimum, so the specs come first. */
#define ELASTIC_WEIGHT 300.0
/* A flat measure counts as no further from its limit than this, so that it does not outweigh all others. */
#define FURTHEST 3.0
/* The merit function weighs a violation at this multiple of its multiplier; it must exceed 1. */
#define PENALTY_FACTOR 1.5
/* A cut is raised by this multiple of its slope and of its squared distance, and so fades as the design moves
 * on (the locality measure of bundle methods; Kiwiel 1985). */
#define CUT_FADING 0.1
/* A step costs simulations in proportion to the number of sizes. It must gain this share of the cost's slopes
 * for each: 0.04 % of an area that all sizes add to. */
#define TOLERANCE 4e-4
/* Beyond this many sizes the tolerance grows no further. */
#define MOST_COUNTED_SIZES 16.0
/* A corner whose value is within this share of the nominal one may go by the nominal gradient, until that
 * mispredicts or the design settles. */
#define RESEMBLING_SHARE 0.5
/* A constraint that pulls with this share of the cost's pull needs a gradient as fresh as any. */
#define FULL_PULL 0.5
/* A constraint is active where it pulls with this share of the cost's pull. */
#define ACTIVE_SHARE 1e-3

/* The length of the cost's gradient, which sets the unit of the merit function. */
static double pull_of(const ngc_sizer *sizer) {
    double pull = ngc_norm(sizer->n, sizer->cost_gradient);
    return pull > 0 ? pull : 1;
}

double ngc_sizer_tolerance(const ngc_sizer *sizer) {
    double sum = 0;
    for (size_t i = 0; i < sizer->n; i++)
        sum += fabs(sizer->cost_gradient[i]);
    return TOLERANCE * fmin((double)sizer->problem->size_count, MOST_COUNTED_SIZES) * (sum > 0 ? sum : 1);
}

static double margin_of(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    return ngc_corner_margin(sizer, corner, sizer->x, corner->value);
}

/* The change of a corner's margin over a unit of distance. */
static double steepness_of(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    double steepness = fmax(ngc_norm(sizer->n, corner->gradient), -margin_of(sizer, corner) / FURTHEST);
    return fmax(steepness, !sizer->sigma_varies && sizer->centring ? 1 : 1e-9);
}

static double weight_of(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    return ELASTIC_WEIGHT * pull_of(sizer) / steepness_of(sizer, corner);
}

bool ngc_sizer_is_active(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    return corner->multiplier * steepness_of(sizer, corner) > ACTIVE_SHARE * pull_of(sizer);
}

static void add_row(const ngc_sizer *sizer, ngc_size_model *model, size_t k, const double *gradient,
                    double margin) {
    ngc_qp *qp = &model->qp;
    double *row = memcpy(qp->rows + qp->row_count * qp->n, gradient, qp->n * sizeof *row);
    if (!sizer->sigma_varies)
        row[qp->n - 1] = -1;
    qp->margins[qp->row_count] = margin;
    qp->weights[qp->row_count] = weight_of(sizer, &sizer->corners[k]);
    model->owners[qp->row_count++] = k;
}

/* How far above the corner's own level a cut passes at the design. A piece of a minimum cannot lie below. */
static double height_of(const ngc_sizer *sizer, const ngc_size_corner *corner, const ngc_cut *cut) {
    double height = cut->level - ngc_sizer_level(sizer, corner->spec, corner->value);
    for (size_t i = 0; i < sizer->n; i++)
        height += cut->gradient[i] * (sizer->x[i] - cut->x[i]);
    double distance = ngc_distance(sizer->n, sizer->x, cut->x);
    return fmax(fabs(height), CUT_FADING * ngc_norm(sizer->n, cut->gradient) * distance * distance);
}

ngc_size_model ngc_sizer_model(const ngc_sizer *sizer, const double *low, const double *high) {
    size_t n = sizer->n, rows = sizer->corner_count * NGC_CUTS_A_CORNER;
    ngc_size_model model = {.qp.n = n};
    ngc_qp *qp = &model.qp;
    double **const vectors[] = {&qp->gradient, &qp->low, &qp->high};
    double **const columns[] = {&qp->margins, &qp->weights, &model.multipliers};
    for (size_t v = 0; v < NGC_COUNT(vectors); v++) {
        *vectors[v] = ngc_arena_alloc(&model.arena, n, sizeof(double));
        *columns[v] = ngc_arena_alloc(&model.arena, rows, sizeof(double));
    }
    qp->hessian = ngc_arena_alloc(&model.arena, n * n, sizeof(double));
    qp->rows = ngc_arena_alloc(&model.arena, rows * n, sizeof(double));
    model.owners = ngc_arena_alloc(&model.arena, rows, sizeof(size_t));

    /* While a measure fails, the other specs lead the way and the objective waits. */
    if (ngc_sizer_failures(sizer) == 0)
        memcpy(qp->gradient, sizer->cost_gradient, n * sizeof(double));
    ngc_sizer_hessian(sizer, qp->hessian);
    for (size_t i = 0; i < n; i++) {
        qp->low[i] = fmax(low[i] - sizer->x[i], -sizer->radius);
        qp->high[i] = fmin(high[i] - sizer->x[i], sizer->radius);
    }
    for (size_t k = 0; k < sizer->corner_count; k++) {
        const ngc_size_corner *corner = &sizer->corners[k];
        double margin = margin_of(sizer, corner);
        if (isnan(margin))
            continue;
        add_row(sizer, &model, k, corner->gradient, margin);
        for (const ngc_cut *cut = corner->cuts + 1; cut < corner->cuts + corner->cut_count; cut++)
            add_row(sizer, &model, k, cut->gradient, margin + height_of(sizer, corner, cut));
    }
    return model;
}

double ngc_sizer_merit(const ngc_sizer *sizer, const ngc_trial *trial) {
    const double *x = trial ? trial->x : sizer->x;
    double merit = ngc_sizer_failures(sizer) == 0
                       ? ngc_sizer_cost(sizer, x, trial ? trial->objective : sizer->objective)
                       : 0;
    for (size_t k = 0; k < sizer->corner_count; k++) {
        const ngc_size_corner *corner = &sizer->corners[k];
        if (isnan(corner->value))
            continue;
        double margin = ngc_corner_margin(sizer, corner, x, trial ? trial->values[k] : corner->value);
        merit += isnan(margin) ? INFINITY : corner->penalty * fmax(0, -margin);
    }
    return isnan(merit) ? INFINITY : merit;
}

/* Solves the model into step->x, as a change of the design. */
static void solve(ngc_sizer *sizer, const double *low, const double *high, ngc_size_step *step) {
    ngc_size_model model = ngc_sizer_model(sizer, low, high);
    ngc_qp *qp = &model.qp;
    ngc_qp_solve(qp, step->x, model.multipliers);
    double *violations = NGC_NEW(double, sizer->corner_count);
    for (size_t k = 0; k < sizer->corner_count; k++)
        sizer->corners[k].multiplier = 0;
    for (size_t r = 0; r < qp->row_count; r++) {
        size_t k = model.owners[r];
        sizer->corners[k].multiplier += model.multipliers[r];
        violations[k] = fmax(violations[k], -qp->margins[r] - ngc_dot(qp->n, qp->rows + r * qp->n, step->x));
    }
    qp->row_count = 0;
    step->gain = -ngc_qp_value(qp, step->x);
    step->shortfall = 0;
    for (size_t k = 0; k < sizer->corner_count; k++) {
        const ngc_size_corner *corner = &sizer->corners[k];
        /* An inactive constraint gets the penalty that it would need if it alone opposed the cost. */
        double weight = weight_of(sizer, corner), alone = weight / ELASTIC_WEIGHT;
        double penalty = fmin(weight, fmax(PENALTY_FACTOR * corner->multiplier,
                                           ngc_sizer_is_active(sizer, corner) ? 0 : alone / 2));
        sizer->corners[k].penalty = penalty;
        step->shortfall += penalty * violations[k];
        step->gain += penalty * (fmax(0, -margin_of(sizer, corner)) - violations[k]);
    }
    free(violations);
    ngc_arena_free(&model.arena);
}

static void make_absolute(const ngc_sizer *sizer, ngc_size_step *step) {
    for (size_t i = 0; i < sizer->n; i++)
        step->x[i] = fmin(fmax(sizer->x[i] + step->x[i], sizer->low[i]), sizer->high[i]);
}

static bool resembles_nominal(const ngc_sizer *sizer, const ngc_size_corner *corner) {
    double nominal = sizer->nominal[sizer->problem->specs[corner->spec].measure];
    return fabs(corner->value - nominal) < RESEMBLING_SHARE * fabs(nominal) && !sizer->centring;
}

static size_t choose_corners(const ngc_sizer *sizer, double staleness, bool *chosen) {
    size_t count = 0;
    for (size_t k = 0; k < sizer->corner_count; k++) {
        const ngc_size_corner *corner = &sizer->corners[k];
        double age = ngc_sizer_staleness(sizer, corner);
        /* The less a constraint pulls, the less an error in its gradient misleads. */
        double pull = fmin(corner->multiplier * steepness_of(sizer, corner) / pull_of(sizer) / FULL_PULL, 1);
        if (isinf(age) && staleness >= NGC_TRAVELLING && resembles_nominal(sizer, corner))
            age = 0;
        bool needed = ngc_sizer_is_active(sizer, corner) && (corner->doubted || age * pull > staleness);
        chosen[k] = needed && !isnan(corner->value);
        count += chosen[k];
    }
    return count;
}

ngc_status ngc_sizer_propose(ngc_sizer *sizer, const double *low, const double *high, double staleness,
                             ngc_size_step *step, ngc_error *error) {
    bool *chosen = NGC_NEW(bool, sizer->corner_count);
    ngc_status status = NGC_OK;
    step->x = ngc_sizer_vector(sizer);
    do {
        status = ngc_sizer_difference(sizer, chosen, error);
        /* Twice, since the curvature depends on the multipliers. */
        solve(sizer, low, high, step);
        solve(sizer, low, high, step);
    } while (status == NGC_OK && choose_corners(sizer, staleness, chosen) > 0);
    make_absolute(sizer, step);
    free(chosen);
    return status;
}

void ngc_sizer_correct(ngc_sizer *sizer, const double *low, const double *high, const ngc_trial *trial,
                       ngc_size_step *step) {
    ngc_size_model model = ngc_sizer_model(sizer, low, high);
    for (size_t r = 0; r < model.qp.row_count; r++)
        if (r == 0 || model.owners[r] != model.owners[r - 1]) /* the corner's own row, before its cuts */
            model.qp.margins[r] += ngc_sizer_surprise(sizer, model.owners[r], trial);
    ngc_qp_solve(&model.qp, step->x, NULL);
    make_absolute(sizer, step);
    ngc_arena_free(&model.arena);
}
