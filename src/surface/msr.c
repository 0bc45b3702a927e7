/* Multi-mode sparse regression (Zhang, Chen, Ting and Li 2010), and a step beyond it.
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
 */
#include "surface/methods.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/evidence.h"

#include <math.h>
#include <string.h>

enum { MOST_PAIRED = 24, MOST_SHAPED = 60, MOST_SHAPES = 24, HIGHEST_POWER = 3 };

typedef struct msr {
    const ngc_data *data;
    size_t modes;
    double *y;          /* [samples] over their mode's scale */
    double *scales;     /* [modes] */
    double *shapes;     /* [shape_count x modes] φ */
    double *shape_rows; /* [shape_count x samples] the same for each sample */
    size_t shape_count;
    ngc_monomial *terms; /* the linear ones first */
    size_t term_count;
    double *coefficients; /* [modes x term_count] α */
    double *first;        /* [dimension] w° */
    double *first_row;    /* [samples] its prediction */
    size_t shaped[MOST_SHAPED];
    size_t shaped_count;
    double *pooled_prior, *own_prior; /* carried from stage to stage */
} msr;

/* Appends a function of the mode, made orthogonal to the constant and the earlier ones, unless nothing is
 * left.
 */
static void add_shape(msr *self, size_t axis, int power, size_t other_axis) {
    const ngc_mode_grid *grid = &self->data->grid;
    if (self->shape_count == MOST_SHAPES)
        return;
    double *shape = self->shapes + self->shape_count * self->modes, modes = (double)self->modes;
    for (size_t l = 0; l < self->modes; l++) {
        const size_t *levels = grid->levels + l * grid->axis_count;
        shape[l] = pow((double)levels[axis], power) * (other_axis == axis ? 1 : (double)levels[other_axis]);
    }
    double before = ngc_norm(self->modes, shape);
    ngc_centre(self->modes, shape);
    for (const double *earlier = self->shapes; earlier < shape; earlier += self->modes)
        ngc_axpy(self->modes, -ngc_dot(self->modes, shape, earlier) / modes, earlier, shape);
    double after = ngc_norm(self->modes, shape);
    if (after > 1e-8 * before) {
        ngc_scale(self->modes, sqrt(modes) / after, shape);
        self->shape_count++;
    }
}

static void make_shapes(msr *self) {
    const ngc_data *data = self->data;
    self->shapes = ngc_alloc(MOST_SHAPES * self->modes, sizeof(double));
    for (int power = 1; power <= HIGHEST_POWER; power++)
        for (size_t axis = 0; axis < data->grid.axis_count; axis++) {
            add_shape(self, axis, power, axis);
            for (size_t other = 0; other < axis && power == 2; other++)
                add_shape(self, axis, 1, other);
        }
    self->shape_rows = ngc_alloc(self->shape_count * data->count, sizeof(double));
    for (size_t k = 0; k < self->shape_count; k++)
        for (size_t l = 0; l < self->modes; l++)
            for (size_t i = data->start[l]; i < data->start[l + 1]; i++)
                self->shape_rows[k * data->count + i] = self->shapes[k * self->modes + l];
}

/* A mode's few samples give a rough deviation. Its logarithm is drawn towards a smooth function of the mode,
 * as far as sampling error explains the difference. */
static void scale_modes(msr *self) {
    const ngc_data *data = self->data;
    size_t modes = self->modes, smooth = modes > 2 * (self->shape_count + 1) ? self->shape_count : 0;
    self->y = ngc_copy(data->y, data->count, sizeof *self->y);
    self->scales = NGC_NEW(double, modes);
    double *rough = NGC_NEW(double, modes), sampling = 0;
    for (size_t l = 0; l < modes; l++) {
        size_t count = data->start[l + 1] - data->start[l];
        double *y = self->y + data->start[l], freedom = fmax((double)count - 1, 1);
        ngc_centre(count, y);
        rough[l] = self->scales[l] = log(fmax(ngc_norm(count, y) / sqrt(freedom), 1e-6));
        sampling += 0.5 / freedom + 0.5 / (freedom * freedom);
    }
    ngc_centre(modes, rough);
    for (size_t k = 0; k < smooth; k++) {
        const double *shape = self->shapes + k * modes;
        ngc_axpy(modes, -ngc_dot(modes, rough, shape) / (double)modes, shape, rough);
    }
    double chance =
        fmin(1, (1 + 3 / sqrt((double)modes)) * sampling / fmax(ngc_dot(modes, rough, rough), 1e-300));
    for (size_t l = 0; l < modes; l++) {
        self->scales[l] = exp(self->scales[l] - chance * rough[l]);
        ngc_scale(data->start[l + 1] - data->start[l], 1 / self->scales[l], self->y + data->start[l]);
    }
    free(rough);
}

static ngc_feature feature_of(const msr *self, ngc_monomial term) {
    const double *u = self->data->u;
    size_t n = self->data->count;
    return (ngc_feature){u + term.first * n, term.second == NGC_LINEAR_TERM ? NULL : u + term.second * n};
}

static void predict(const msr *self, double *out) {
    const ngc_data *data = self->data;
    memset(out, 0, data->count * sizeof *out);
    for (size_t l = 0; l < self->modes; l++)
        for (size_t m = 0; m < self->term_count; m++) {
            double coefficient = self->coefficients[l * self->term_count + m];
            ngc_feature feature = feature_of(self, self->terms[m]);
            for (size_t i = data->start[l]; coefficient != 0 && i < data->start[l + 1]; i++)
                out[i] += coefficient * feature.first[i] * (feature.second ? feature.second[i] : 1);
        }
}

/* Regresses y on extras[extra_count] and then the terms. Returns the weights, which the caller frees. */
static double *regress(const msr *self, const double *y, const ngc_feature *extras, size_t extra_count,
                       bool pooled, double *prior) {
    size_t count = extra_count + self->term_count;
    ngc_feature *features = NGC_NEW(ngc_feature, count);
    for (size_t m = 0; m < count; m++)
        features[m] = m < extra_count ? extras[m] : feature_of(self, self->terms[m - extra_count]);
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
    self->first = regress(self, self->y, NULL, 0, true, prior);
    self->first_row = NGC_NEW(double, self->data->count);
    ngc_add_rows(d, self->data->count, self->data->u, 1, self->first, self->first_row);
    double *weights = ngc_copy(prior, d, sizeof *prior);
    for (size_t m = 0; m < d && d <= MOST_SHAPED; m++)
        weights[m] += 1;
    self->shaped_count = heaviest(d, weights, MOST_SHAPED, self->shaped);
    memcpy(self->pooled_prior + (self->shaped_count + 1) * self->shape_count, prior, d * sizeof *prior);
    free(weights);
    free(prior);
}

/* Sets the coefficients to the bracket. */
static void fit_pooled(msr *self) {
    size_t n = self->data->count, shapes = self->shape_count, extra_count = (self->shaped_count + 1) * shapes;
    ngc_feature *extras = NGC_NEW(ngc_feature, extra_count);
    for (size_t j = 0; j <= self->shaped_count; j++)
        for (size_t k = 0; k < shapes; k++)
            extras[j * shapes + k] = (ngc_feature){
                j == 0 ? self->first_row : self->data->u + self->shaped[j - 1] * n, self->shape_rows + k * n};
    double *weights = regress(self, self->y, extras, extra_count, true, self->pooled_prior);
    for (size_t l = 0; l < self->modes; l++) {
        double *coefficients = self->coefficients + l * self->term_count;
        memcpy(coefficients, weights + extra_count, self->term_count * sizeof *weights);
        for (size_t k = 0; k < shapes; k++) {
            double shape = self->shapes[k * self->modes + l];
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
    double *shared = NGC_NEW(double, n), *residual = ngc_copy(self->y, n, sizeof *residual);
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

static void write_formulas(const msr *self, ngc_formula *formulas) {
    const ngc_data *data = self->data;
    double *predicted = NGC_NEW(double, data->count);
    predict(self, predicted);
    for (size_t l = 0; l < self->modes; l++) {
        for (size_t i = data->start[l]; i < data->start[l + 1]; i++)
            formulas[l].constant +=
                (data->y[i] - self->scales[l] * predicted[i]) / (double)(data->start[l + 1] - data->start[l]);
        for (size_t m = 0; m < self->term_count; m++)
            ngc_formula_add_term(
                &formulas[l], (ngc_monomial){self->terms[m].first, self->terms[m].second,
                                             self->scales[l] * self->coefficients[l * self->term_count + m]});
    }
    free(predicted);
}

double ngc_fit_msr(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas) {
    msr self = {.data = data, .modes = data->grid.count};
    size_t most_features = data->dimension + (MOST_SHAPED + 1) * MOST_SHAPES + MOST_PAIRED * MOST_PAIRED;
    bool share = !options->published && self.modes > 1;
    self.pooled_prior = NGC_NEW(double, most_features);
    self.own_prior = NGC_NEW(double, most_features);
    make_shapes(&self);
    scale_modes(&self);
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
    write_formulas(&self, formulas);
    void *blocks[] = {self.y,     self.scales,    self.shapes,       self.shape_rows,   self.terms,
                      self.first, self.first_row, self.coefficients, self.pooled_prior, self.own_prior};
    for (size_t i = 0; i < NGC_COUNT(blocks); i++)
        free(blocks[i]);
    return NAN;
}
