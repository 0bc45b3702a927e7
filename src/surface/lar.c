/* Sparse regression by the lasso, with cross-validation to say where its path stops (Li 2009).
 *
 * The linear stage has a term for each input. The quadratic stage adds every square, and the products of the
 * inputs that weigh most in the linear one; it is kept where it validates better.
 */
#include "surface/methods.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/lasso.h"

#include <math.h>

/* The stops lie on a geometric grid of λ / √count, from the target's deviation down. */
enum { STOPS = 130, MOST_PAIRED = 40 };
#define STOP_RATIO 0.87

typedef struct stage {
    const ngc_data *data;
    ngc_monomial *terms;
    size_t term_count;
    double *rows, *means, *lengths;
    double mean;
    ngc_lasso path;
} stage;

typedef struct choice {
    double deviation; /* sets the grid */
    size_t stop;
    double error;
} choice;

static void stage_start(stage *self, const ngc_data *data, const size_t *paired, size_t paired_count) {
    size_t n = data->count;
    *self = (stage){.data = data};
    self->terms = ngc_monomials_new(data->dimension, paired != NULL, paired, paired_count, &self->term_count);
    self->means = NGC_NEW(double, self->term_count);
    self->lengths = NGC_NEW(double, self->term_count);
    self->rows = ngc_data_terms(data, self->terms, self->term_count, self->means);
    for (size_t k = 0; k < self->term_count; k++) {
        self->lengths[k] = ngc_norm(n, self->rows + k * n);
        ngc_scale(n, self->lengths[k] > 1e-8 ? 1 / self->lengths[k] : 0, self->rows + k * n);
    }
    double *y = ngc_copy(data->y, n, sizeof *y);
    self->mean = ngc_centre(n, y);
    ngc_lasso_start(&self->path, self->term_count, n, self->rows, y);
    free(y);
}

static ngc_formula stage_at(stage *self, double deviation, size_t stop) {
    if (stop > 0)
        ngc_lasso_advance(&self->path,
                          deviation * sqrt((double)self->data->count) * pow(STOP_RATIO, (double)stop));
    ngc_formula formula = {.constant = self->mean};
    for (size_t i = 0; i < self->path.active_count; i++) {
        size_t k = self->path.active[i];
        ngc_monomial term = {self->terms[k].first, self->terms[k].second,
                             self->path.weights[i] / self->lengths[k]};
        formula.constant -= term.coefficient * self->means[k];
        ngc_formula_add_term(&formula, term);
    }
    return formula;
}

static void stage_free(stage *self) {
    ngc_lasso_free(&self->path);
    free(self->terms);
    free(self->rows);
    free(self->means);
    free(self->lengths);
}

/* The linear stage where `linear` is NULL, and otherwise the quadratic one that follows that choice. */
static void open_stage(stage *self, const ngc_data *data, const choice *linear) {
    size_t d = data->dimension, count = d, *order = linear ? NGC_NEW(size_t, d) : NULL;
    double *weights = NGC_NEW(double, d);
    if (linear && d > MOST_PAIRED) {
        stage_start(self, data, NULL, 0);
        ngc_formula formula = stage_at(self, linear->deviation, linear->stop);
        for (size_t k = 0; k < formula.term_count; k++)
            weights[formula.terms[k].first] = fabs(formula.terms[k].coefficient);
        count = formula.term_count < MOST_PAIRED ? formula.term_count : MOST_PAIRED;
        ngc_formula_free(&formula);
        stage_free(self);
    }
    if (linear)
        ngc_rank_descending(d, weights, order);
    stage_start(self, data, order, linear ? count : 0);
    free(order);
    free(weights);
}

/* Adds one fold's squared errors at each stop, and returns its size. The walk ends once they clearly rise. */
static size_t walk_fold(const ngc_data *data, size_t fold, double deviation, const choice *linear,
                        double *errors) {
    ngc_data rest = ngc_data_fold(data, fold, true), held = ngc_data_fold(data, fold, false);
    stage walk;
    open_stage(&walk, &rest, linear);
    double error = 0, least = INFINITY;
    for (size_t stop = 0, best = 0; stop < STOPS; stop++) {
        if (stop <= best + 8 || (stop <= best + 25 && error < 1.3 * least)) {
            ngc_formula formula = stage_at(&walk, deviation, stop);
            error = ngc_data_misfit(&held, &formula);
            best = error < 0.999 * least || formula.term_count == 0 ? stop : best;
            least = fmin(least, error);
            ngc_formula_free(&formula);
        }
        errors[stop] += error;
    }
    size_t count = held.count;
    stage_free(&walk);
    ngc_data_free(&rest);
    ngc_data_free(&held);
    return count;
}

static choice cross_validate(const ngc_data *data, double deviation, const choice *linear) {
    double errors[STOPS] = {0};
    size_t count = 0, best = 0;
    for (size_t fold = 0; fold < ngc_data_turns(data); fold++)
        count += walk_fold(data, fold, deviation, linear, errors);
    for (size_t stop = 1; stop < STOPS; stop++)
        if (errors[stop] < 0.995 * errors[best])
            best = stop;
    return (choice){deviation, best, errors[best] / (double)count};
}

double ngc_fit_lar(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas) {
    double *y = ngc_copy(data->y, data->count, sizeof *y);
    ngc_centre(data->count, y);
    double deviation = ngc_norm(data->count, y) / sqrt((double)data->count);
    free(y);

    choice linear = cross_validate(data, deviation, NULL), quadratic = {.error = INFINITY};
    if (options->degree == 2 || (options->degree == 0 && linear.error > 1e-12 * deviation * deviation))
        quadratic = cross_validate(data, deviation, &linear);
    bool second = options->degree == 2 || quadratic.error < 0.95 * linear.error;
    stage final;
    open_stage(&final, data, second ? &linear : NULL);
    *formulas = stage_at(&final, deviation, second ? quadratic.stop : linear.stop);
    stage_free(&final);
    return second ? quadratic.error : linear.error;
}
