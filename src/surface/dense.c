/* Bayesian regression under the learnt prior of prior.h. With each mode's target divided by its deviation,
 *
 *     y = Σ w_j u_j + Σ w_ij u_i u_j + Σ_k φ_k(mode) (Σ w_jk u_j + w_k Σ w°_j u_j) + c(mode),
 *
 * where φ_k are the shapes of modes.h and w° is the last round's w_j. The inputs' names sort the w_j into
 * families, so that what one transistor or parameter shows lends weight to its kin. The prior of a w_ij or
 * w_jk grows with the linear weights of its inputs.
 *
 * A round solves for the working set, the terms that the samples can resolve best, under normal priors. It
 * then finds what the samples say of each term without its own prior: exactly for the working set, and from
 * the residual for the others. From that the prior is learnt again, which gives the next normal priors. */
#include "surface/dense.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/methods.h"
#include "surface/modes.h"
#include "surface/prior.h"

#include <math.h>
#include <string.h>

enum {
    MOST_WORKING = 1600,    /* a round takes the square of this times the samples */
    MOST_NUMBERS = 1 << 25, /* in the working set's rows: a quarter of a gigabyte */
    MOST_PAIRED = 160,      /* inputs that get products and shapes, and at most one for so many samples: */
    SAMPLES_A_PAIRED = 8,
    MOST_SHAPES_EACH = 9, /* all up to the second degree, on three axes */
    LINEAR_ROUNDS = 3,    /* before the products and shapes join */
    MOST_ROUNDS = 10,
    LATER_ROUNDS = 2 /* when more samples come */
};

/* The kinds of term, as families of the prior. Each shape has one of its own, from SHAPED on. */
enum { LINEAR, PRODUCT, SQUARE, GAIN, SHAPED, TERM_KINDS = SHAPED + MOST_SHAPES_EACH };

/* What the priors start from: the linear terms' share of the variance, and the others' of their base. */
static const double first_linear_share = 0.03, first_share = 0.01;
/* A product's base is its inputs' squared weights to this power. Below 1, weak inputs keep a chance. */
static const double heredity = 0.8;
/* A term whose prior variance is below this share of its uncertainty would add nothing. */
static const double least_resolved = 0.02;
/* The rounds end once the noise variance keeps this share of itself. It stays above the second. */
static const double settled = 0.7, least_noise = 1e-10;
/* The working set has at most so many terms for each sample. */
static const double terms_a_sample = 1.5;
/* Stands for the squares of a term that does not vary within any mode. */
static const double least_squares = 1e-10;

typedef struct term {
    ngc_monomial inputs; /* none in a GAIN, which stands on Σ w°_j u_j */
    size_t shape;        /* of a GAIN or SHAPED term */
    double squares;      /* of its values, less the modes' means */
} term;

struct ngc_dense {
    const ngc_fit_options *options;
    size_t count;
    term *terms;         /* [count] the linear ones first */
    ngc_weight *weights; /* [count] */
    ngc_prior prior;
    double noise;  /* the variance of what the terms leave */
    double *first; /* [dimension] w° */
    size_t rounds;

    /* Of the samples at hand. */
    const ngc_data *data;
    ngc_modes scaled;
    double *first_row; /* [samples] Σ w°_j u_j */
};

static size_t kind_of(const ngc_dense *self, size_t m) {
    return self->weights[m].families[NGC_BY_TERM];
}

static ngc_feature feature_of(const ngc_dense *self, size_t m) {
    ngc_feature feature = ngc_data_feature(self->data, self->terms[m].inputs);
    if (kind_of(self, m) == GAIN)
        feature.first = self->first_row;
    if (kind_of(self, m) >= GAIN)
        feature.second = self->scaled.shape_rows + self->terms[m].shape * self->data->count;
    return feature;
}

/* Fills row[samples] with a term's values times `factor`, less the modes' means. */
static void load(const ngc_dense *self, size_t m, double factor, double *row) {
    memset(row, 0, self->data->count * sizeof *row);
    ngc_feature_add(feature_of(self, m), 0, self->data->count, factor, row);
    ngc_centre_modes(self->data, row);
}

/* Brings first_row and the terms' squares up to date: of all terms, or only of those that w° moves. */
static void measure_terms(ngc_dense *self, bool all) {
    size_t n = self->data->count;
    double *row = NGC_NEW(double, n);
    memset(self->first_row, 0, n * sizeof *self->first_row);
    ngc_add_rows(self->data->dimension, n, self->data->u, 1, self->first, self->first_row);
    for (size_t m = 0; m < self->count; m++)
        if (all || kind_of(self, m) == GAIN) {
            load(self, m, 1, row);
            self->terms[m].squares = fmax(ngc_dot(n, row, row), least_squares);
        }
    free(row);
}

static void add_term(ngc_dense *self, size_t kind, size_t first, size_t second, size_t shape) {
    self->terms[self->count] = (term){{first, second}, shape};
    self->weights[self->count++] = (ngc_weight){.families = {[NGC_BY_TERM] = kind}, .base = 1};
}

static void add_products_and_shapes(ngc_dense *self) {
    size_t d = self->data->dimension, *order = NGC_NEW(size_t, d);
    size_t paired =
        (size_t)fmin(fmin((double)d, MOST_PAIRED), floor((double)self->data->count / SAMPLES_A_PAIRED));
    size_t most = d + paired * (paired + MOST_SHAPES_EACH) + NGC_MOST_SHAPES;
    double *sizes = NGC_NEW(double, d);
    for (size_t j = 0; j < d; j++)
        sizes[j] = self->weights[j].mean_square;
    ngc_rank_descending(d, sizes, order);
    self->terms = ngc_resize(self->terms, most, sizeof *self->terms);
    self->weights = ngc_resize(self->weights, most, sizeof *self->weights);
    for (size_t i = 0; i < paired && self->options->degree != 1; i++)
        for (size_t j = 0; j <= i; j++)
            add_term(self, i == j ? SQUARE : PRODUCT, order[j], order[i], 0);
    for (size_t k = 0; k < self->scaled.shape_count; k++) {
        add_term(self, GAIN, 0, NGC_LINEAR_TERM, k);
        for (size_t i = 0; i < paired && k < MOST_SHAPES_EACH; i++)
            add_term(self, SHAPED + k, order[i], NGC_LINEAR_TERM, k);
    }
    free(order);
    free(sizes);
}

/* One round's regression. */
typedef struct solution {
    size_t size;
    size_t *working;  /* [size] terms */
    double *resolved; /* [size] the share of each that the samples decide, and not its prior */
    double *residual; /* [samples] */
} solution;

static void choose_working_set(const ngc_dense *self, solution *result) {
    double n = (double)self->data->count, *scores = NGC_NEW(double, self->count);
    size_t most =
        (size_t)fmin(fmin((double)self->count, MOST_WORKING), fmin(terms_a_sample * n, MOST_NUMBERS / n));
    for (size_t m = 0; m < self->count; m++)
        scores[m] = self->weights[m].variance * self->terms[m].squares / self->noise;
    result->working = NGC_NEW(size_t, self->count);
    ngc_rank_descending(self->count, scores, result->working);
    while (result->size < most && scores[result->working[result->size]] > least_resolved)
        result->size++;
    free(scores);
}

/* Sets the terms' coefficients. The rows are scaled so that each weight's prior variance is the noise. */
static solution solve(ngc_dense *self) {
    size_t n = self->data->count;
    solution result = {.residual = ngc_copy(self->scaled.y, n, sizeof(double))};
    choose_working_set(self, &result);
    size_t size = result.size;
    double *rows = ngc_alloc(size * n, sizeof *rows), *gram = ngc_alloc(size * size, sizeof *gram);
    double *means = NGC_NEW(double, size), *scales = NGC_NEW(double, size);
    result.resolved = NGC_NEW(double, size);
    for (size_t k = 0; k < size; k++) {
        scales[k] = sqrt(self->weights[result.working[k]].variance / self->noise);
        load(self, result.working[k], scales[k], rows + k * n);
    }
    ngc_gram(size, n, rows, gram);
    for (size_t k = 0; k < size; k++)
        gram[k * size + k] += 1 + 1e-13 * gram[k * size + k];
    if (ngc_cholesky(size, gram)) {
        ngc_project(size, n, rows, result.residual, means);
        ngc_cholesky_solve(size, gram, means);
        ngc_add_rows(size, n, rows, -1, means, result.residual);
        ngc_cholesky_inverse_diagonal(size, gram, result.resolved);
    } else {
        result.size = 0;
    }
    for (size_t m = 0; m < self->count; m++)
        self->terms[m].inputs.coefficient = 0;
    for (size_t k = 0; k < result.size; k++) {
        self->terms[result.working[k]].inputs.coefficient = means[k] * scales[k];
        result.resolved[k] = fmax(1 - result.resolved[k], 1e-12);
    }
    free(rows);
    free(gram);
    free(means);
    free(scales);
    return result;
}

static void solution_free(solution *result) {
    free(result->working);
    free(result->resolved);
    free(result->residual);
}

/* Sets the noise, and each weight's estimate, uncertainty and base. */
static void gather_evidence(ngc_dense *self, const solution *result) {
    size_t n = self->data->count, d = self->data->dimension;
    double samples = (double)(n - self->data->grid.count), freedom = samples, before = self->noise;
    for (size_t k = 0; k < result->size; k++)
        freedom -= result->resolved[k];
    freedom = fmax(freedom, 1);
    self->noise = fmax(ngc_dot(n, result->residual, result->residual) / freedom, least_noise);
    for (size_t m = 0; m < self->count; m++) {
        /* The working set explains as large a share of any other term as it takes of the freedom. */
        double unexplained = self->terms[m].squares * freedom / samples;
        self->weights[m].estimate =
            ngc_feature_dot(feature_of(self, m), 0, n, result->residual) / unexplained;
        self->weights[m].uncertainty = self->noise / unexplained;
    }
    for (size_t k = 0; k < result->size; k++) {
        ngc_weight *weight = &self->weights[result->working[k]];
        double resolved = result->resolved[k];
        weight->estimate = self->terms[result->working[k]].inputs.coefficient / resolved;
        weight->uncertainty = weight->variance * fmax(1 - resolved, 1e-16) / resolved * self->noise / before;
    }
    for (size_t m = d; m < self->count; m++) {
        ngc_monomial inputs = self->terms[m].inputs;
        double first = kind_of(self, m) == GAIN ? first_share : self->weights[inputs.first].mean_square;
        double second = inputs.second == NGC_LINEAR_TERM ? 1 : self->weights[inputs.second].mean_square;
        self->weights[m].base = first_share * pow(first * second, heredity);
    }
}

/* Returns the share of the noise variance that is left. */
static double run_round(ngc_dense *self) {
    double before = self->noise;
    solution result = solve(self);
    bool widens = self->rounds++ == LINEAR_ROUNDS;
    if (widens)
        add_products_and_shapes(self);
    for (size_t j = 0; j < self->data->dimension; j++)
        self->first[j] = self->terms[j].inputs.coefficient;
    measure_terms(self, widens);
    gather_evidence(self, &result);
    ngc_prior_learn(&self->prior, self->count, self->weights);
    solution_free(&result);
    return self->noise / before;
}

static void write_formulas(const ngc_dense *self, ngc_formula *formulas) {
    size_t d = self->data->dimension, modes = self->data->grid.count, count = 0;
    ngc_monomial *monomials = NGC_NEW(ngc_monomial, d + MOST_WORKING);
    for (size_t m = 0; m < self->count; m++)
        if (m < d || (kind_of(self, m) < GAIN && self->terms[m].inputs.coefficient != 0))
            monomials[count++] = self->terms[m].inputs;
    double *coefficients = ngc_alloc(modes * count, sizeof *coefficients);
    for (size_t l = 0; l < modes; l++) {
        double *own = coefficients + l * count;
        for (size_t m = 0; m < count; m++)
            own[m] = monomials[m].coefficient;
        for (size_t m = d; m < self->count; m++) {
            if (kind_of(self, m) < GAIN)
                continue;
            const term *shaped = &self->terms[m];
            double coefficient = shaped->inputs.coefficient * self->scaled.shapes[shaped->shape * modes + l];
            if (kind_of(self, m) == GAIN)
                ngc_axpy(d, coefficient, self->first, own);
            else
                own[shaped->inputs.first] += coefficient;
        }
    }
    ngc_modes_write(&self->scaled, self->data, monomials, count, coefficients, formulas);
    free(monomials);
    free(coefficients);
}

ngc_dense *ngc_dense_new(const ngc_data *data, const ngc_fit_options *options) {
    size_t d = data->dimension, family_counts[NGC_GROUPINGS] = {[NGC_BY_TERM] = TERM_KINDS};
    ngc_dense *self = NGC_NEW(ngc_dense, 1);
    *self = (ngc_dense){options, .terms = NGC_NEW(term, d), .weights = NGC_NEW(ngc_weight, d), .noise = 1,
                        .first = NGC_NEW(double, d)};
    for (size_t j = 0; j < d; j++) {
        add_term(self, LINEAR, j, NGC_LINEAR_TERM, 0);
        self->weights[j].base = first_linear_share / (double)d;
    }
    ngc_families_by_name(data->names, d, self->weights, family_counts);
    self->prior = ngc_prior_new(family_counts);
    return self;
}

void ngc_dense_fit(ngc_dense *dense, const ngc_data *data, ngc_formula *formulas) {
    size_t last = dense->rounds == 0 ? MOST_ROUNDS : dense->rounds + LATER_ROUNDS;
    dense->data = data;
    dense->scaled = ngc_modes_new(data);
    dense->first_row = NGC_NEW(double, data->count);
    measure_terms(dense, true);
    bool first_fit = dense->rounds == 0;
    while (dense->rounds < last && !ngc_fit_interrupted(dense->options))
        if (run_round(dense) > settled && first_fit && dense->rounds > LINEAR_ROUNDS + 2)
            break;
    solution result = solve(dense);
    write_formulas(dense, formulas);
    solution_free(&result);
    ngc_modes_free(&dense->scaled);
    free(dense->first_row);
}

void ngc_dense_free(ngc_dense *dense) {
    ngc_prior_free(&dense->prior);
    free(dense->terms);
    free(dense->weights);
    free(dense->first);
    free(dense);
}
