/* Multi-mode sparse regression (Zhang, Chen, Ting and Li 2010), and two steps beyond it.
 *
 * The paper gives all modes one prior, so they share which terms matter. Neighbouring modes also have similar
 * coefficients. With each mode's target divided by its deviation, the coefficient of term m in mode l is
 *
 *     α_m(l) = (1 + h(l)) · [ w_m + Σ_k φ_k(l) (w_mk + g_k w°_m) ] + v_m(l),
 *
 * where φ_k are low polynomials over the grid of modes and w° is a first estimate of w. The bracket is one
 * sparse regression over the samples of all modes; h and v are the paper's regression, on what that leaves.
 * Either part comes out empty where the data do not support it. The quadratic stage repeats both with the
 * products of the inputs that weigh most.
 *
 * A sparse model drops every term that does not prove itself alone. Where hundreds of small terms add up, the
 * dense regression of dense.c does better, so a fifth of the samples chooses between the two.
 */
#include "surface/methods.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/dense.h"
#include "surface/evidence.h"
#include "surface/modes.h"

#include <math.h>
#include <string.h>

enum { MOST_PAIRED = 24, MOST_SHAPED = 60 };

/* The dense regression is tried where a fifth of the samples is at least so many, and that fifth stands in
 * for cross-validation from so many on. */
enum { FEWEST_TO_COMPARE = 20, FEWEST_TO_VALIDATE = 200 };

/* It must bring the squared error down to this share, and is not tried where that is negligible. */
static const double needed_gain = 0.9, negligible_square = 1e-6;

typedef struct msr {
    const ngc_data *data;
    size_t modes;
    ngc_modes scaled;
    ngc_monomial *terms; /* the linear ones first */
    size_t term_count;
    double *coefficients; /* [modes x term_count] α */
    double *first;        /* [dimension] w° */
    double *first_row;    /* [samples] its prediction */
    size_t shaped[MOST_SHAPED];
    size_t shaped_count;
    double *pooled_prior, *own_prior; /* carried from stage to stage */
} msr;

static void predict(const msr *self, double *out) {
    const ngc_data *data = self->data;
    memset(out, 0, data->count * sizeof *out);
    for (size_t l = 0; l < self->modes; l++)
        for (size_t m = 0; m < self->term_count; m++) {
            double coefficient = self->coefficients[l * self->term_count + m];
            if (coefficient != 0)
                ngc_feature_add(ngc_data_feature(data, self->terms[m]), data->start[l],
                                data->start[l + 1] - data->start[l], coefficient, out + data->start[l]);
        }
}

/* Regresses y on extras[extra_count] and then the terms. Returns the weights, which the caller frees. */
static double *regress(const msr *self, const double *y, const ngc_feature *extras, size_t extra_count,
                       bool pooled, double *prior) {
    size_t count = extra_count + self->term_count;
    ngc_feature *features = NGC_NEW(ngc_feature, count);
    for (size_t m = 0; m < count; m++)
        features[m] =
            m < extra_count ? extras[m] : ngc_data_feature(self->data, self->terms[m - extra_count]);
    double *weights = ngc_alloc((pooled ? 1 : self->modes) * count, sizeof *weights);
    ngc_maximise_evidence(&(ngc_regression){self->data, y, features, count, pooled}, prior, weights);
    free(features);
    return weights;
}

/* Fills order[most] with the inputs of the largest weights[dimension], and returns how many are not zero. */
static size_t heaviest(size_t dimension, const double *weights, size_t most, size_t *order) {
    size_t *all = NGC_NEW(size_t, dimension), count = 0;
    ngc_rank_descending(dimension, weights, all);
    for (; count < most && count < dimension && weights[all[count]] > 0; count++)
        order[count] = all[count];
    free(all);
    return count;
}

/* w°, and the inputs whose coefficients may have a shape of their own. */
static void estimate_first(msr *self) {
    size_t d = self->data->dimension;
    double *prior = NGC_NEW(double, d);
    self->first = regress(self, self->scaled.y, NULL, 0, true, prior);
    self->first_row = NGC_NEW(double, self->data->count);
    ngc_add_rows(d, self->data->count, self->data->u, 1, self->first, self->first_row);
    double *weights = ngc_copy(prior, d, sizeof *prior);
    for (size_t m = 0; m < d && d <= MOST_SHAPED; m++)
        weights[m] += 1;
    self->shaped_count = heaviest(d, weights, MOST_SHAPED, self->shaped);
    memcpy(self->pooled_prior + (self->shaped_count + 1) * self->scaled.shape_count, prior,
           d * sizeof *prior);
    free(weights);
    free(prior);
}

/* Sets the coefficients to the bracket. */
static void fit_pooled(msr *self) {
    size_t n = self->data->count, shapes = self->scaled.shape_count,
           extra_count = (self->shaped_count + 1) * shapes;
    ngc_feature *extras = NGC_NEW(ngc_feature, extra_count);
    for (size_t j = 0; j <= self->shaped_count; j++)
        for (size_t k = 0; k < shapes; k++)
            extras[j * shapes + k] =
                (ngc_feature){j == 0 ? self->first_row : self->data->u + self->shaped[j - 1] * n,
                              self->scaled.shape_rows + k * n};
    double *weights = regress(self, self->scaled.y, extras, extra_count, true, self->pooled_prior);
    for (size_t l = 0; l < self->modes; l++) {
        double *coefficients = self->coefficients + l * self->term_count;
        memcpy(coefficients, weights + extra_count, self->term_count * sizeof *weights);
        for (size_t k = 0; k < shapes; k++) {
            double shape = self->scaled.shapes[k * self->modes + l];
            ngc_axpy(self->data->dimension, shape * weights[k], self->first, coefficients);
            for (size_t j = 0; j < self->shaped_count; j++)
                coefficients[self->shaped[j]] += shape * weights[(j + 1) * shapes + k];
        }
    }
    free(weights);
    free(extras);
}

/* Adds h and v to the coefficients. */
static void fit_each_mode(msr *self) {
    size_t n = self->data->count, terms = self->term_count;
    double *shared = NGC_NEW(double, n), *residual = ngc_copy(self->scaled.y, n, sizeof *residual);
    predict(self, shared);
    ngc_axpy(n, -1, shared, residual);
    double *weights = regress(self, residual, &(ngc_feature){shared, NULL}, 1, false, self->own_prior);
    for (size_t l = 0; l < self->modes; l++) {
        const double *own = weights + l * (terms + 1);
        ngc_scale(terms, 1 + own[0], self->coefficients + l * terms);
        ngc_axpy(terms, 1, own + 1, self->coefficients + l * terms);
    }
    free(weights);
    free(residual);
    free(shared);
}

static void set_terms(msr *self, const size_t *paired, size_t count) {
    free(self->terms);
    free(self->coefficients);
    self->terms = ngc_monomials_new(self->data->dimension, false, paired, count, &self->term_count);
    self->coefficients = ngc_alloc(self->modes * self->term_count, sizeof(double));
}

/* Pairs the inputs that the linear stage kept, or all where they are few. */
static void add_products(msr *self) {
    size_t d = self->data->dimension, paired[MOST_PAIRED];
    double *weights = NGC_NEW(double, d);
    for (size_t l = 0; l < self->modes; l++)
        for (size_t m = 0; m < d; m++)
            weights[m] += pow(self->coefficients[l * d + m], 2) + (d <= MOST_PAIRED);
    set_terms(self, paired, heaviest(d, weights, MOST_PAIRED, paired));
    free(weights);
}

static void fit_sparse(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas) {
    msr self = {.data = data, .modes = data->grid.count, .scaled = ngc_modes_new(data)};
    size_t most_features = data->dimension + (MOST_SHAPED + 1) * NGC_MOST_SHAPES + MOST_PAIRED * MOST_PAIRED;
    bool share = !options->published && self.modes > 1;
    self.pooled_prior = NGC_NEW(double, most_features);
    self.own_prior = NGC_NEW(double, most_features);
    set_terms(&self, NULL, 0);
    if (share)
        estimate_first(&self);
    for (unsigned degree = 1; degree <= (options->degree == 1 ? 1 : 2); degree++) {
        if (degree == 2)
            add_products(&self);
        if (share)
            fit_pooled(&self);
        fit_each_mode(&self);
    }
    ngc_modes_write(&self.scaled, data, self.terms, self.term_count, self.coefficients, formulas);
    ngc_modes_free(&self.scaled);
    void *blocks[] = {self.terms,        self.first,        self.first_row,
                      self.coefficients, self.pooled_prior, self.own_prior};
    for (size_t i = 0; i < NGC_COUNT(blocks); i++)
        free(blocks[i]);
}

/* The mean squared error of formulas[modes], which are then emptied. */
static double judge_and_clear(const ngc_data *held, ngc_formula *formulas) {
    double mean_square = ngc_data_misfit(held, formulas) / (double)held->count;
    for (size_t l = 0; l < held->grid.count; l++)
        ngc_formula_free(&formulas[l]);
    return mean_square;
}

double ngc_fit_msr(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas) {
    if (options->published || options->quick || data->count < NGC_FOLDS * FEWEST_TO_COMPARE) {
        fit_sparse(data, options, formulas);
        return NAN;
    }
    ngc_data rest = ngc_data_fold(data, 0, true), held = ngc_data_fold(data, 0, false);
    ngc_dense *dense = ngc_dense_new(data, options);
    fit_sparse(&rest, options, formulas);
    double sparse_square = judge_and_clear(&held, formulas), dense_square = INFINITY;
    if (sparse_square > negligible_square) {
        ngc_dense_fit(dense, &rest, formulas);
        dense_square = judge_and_clear(&held, formulas);
    }
    bool use_dense = dense_square < needed_gain * sparse_square, validated = held.count >= FEWEST_TO_VALIDATE;
    ngc_data_free(&rest);
    ngc_data_free(&held);
    if (use_dense)
        ngc_dense_fit(dense, data, formulas);
    else
        fit_sparse(data, options, formulas);
    ngc_dense_free(dense);
    return !validated ? NAN : use_dense ? dense_square : sparse_square;
}
