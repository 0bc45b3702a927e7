/* Phase retrieval by alternating minimisation (Netrapalli, Jain and Sanghavi 2013): fit a plane to the signed
 * values, take the signs of the plane, and repeat. That finds the nearest optimum only, so it starts twice:
 * with no sign changed, and from the direction along which the large magnitudes lie. */
#include "surface/signs.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/methods.h"

#include <math.h>
#include <string.h>

enum {
    SAMPLES_AN_INPUT = 8, /* with fewer, a plane fits almost any signs */
    MOST_INPUTS = 100,    /* keeps a turn at a few milliseconds */
    MOST_TURNS = 40
};

typedef struct sign_problem {
    size_t count, terms;
    double *rows;       /* [terms x count] the constant, and the standardised inputs */
    double *magnitudes; /* [count] */
    double *excess;     /* [count] above 0 where a magnitude is large; bounded, so that no outlier rules */
} sign_problem;

/* Standardises row[count], and returns how strongly the magnitudes follow it or its square. */
static double standardise_and_score(const sign_problem *problem, double *row) {
    ngc_centre(problem->count, row);
    double length = ngc_norm(problem->count, row), odd = 0, even = 0;
    ngc_scale(problem->count, length > 0 ? sqrt((double)problem->count) / length : 0, row);
    for (size_t i = 0; i < problem->count; i++) {
        odd += problem->excess[i] * row[i];
        even += problem->excess[i] * row[i] * row[i];
    }
    return hypot(odd, even);
}

static void take_strongest_inputs(sign_problem *problem, const ngc_samples *samples, const size_t *training) {
    size_t n = problem->count, d = samples->dimension, *order = NGC_NEW(size_t, d);
    size_t inputs = (size_t)fmin(fmin((double)d, MOST_INPUTS), floor((double)n / SAMPLES_AN_INPUT));
    double *scores = NGC_NEW(double, d);
    problem->terms = 1 + inputs;
    problem->rows = ngc_alloc(problem->terms * n, sizeof *problem->rows);
    for (size_t j = 0; j < d; j++) {
        for (size_t i = 0; i < n; i++)
            problem->rows[i] = samples->x[training[i] * d + j];
        scores[j] = standardise_and_score(problem, problem->rows);
    }
    ngc_rank_descending(d, scores, order);
    for (size_t k = 0; k < problem->terms; k++) {
        double *row = problem->rows + k * n;
        for (size_t i = 0; i < n; i++)
            row[i] = k == 0 ? 1 : samples->x[training[i] * d + order[k - 1]];
        if (k > 0)
            standardise_and_score(problem, row);
    }
    free(scores);
    free(order);
}

/* Fills plane[count] along the leading eigenvector of Σ excess · z zᵀ, where z is a sample's column. */
static void spectral_start(const sign_problem *problem, double *plane) {
    size_t n = problem->count, terms = problem->terms;
    double *matrix = ngc_alloc(terms * terms, sizeof *matrix), *values = NGC_NEW(double, terms);
    for (size_t k = 0; k < terms; k++) {
        for (size_t i = 0; i < n; i++)
            plane[i] = problem->excess[i] * problem->rows[k * n + i];
        ngc_project(terms, n, problem->rows, plane, matrix + k * terms);
    }
    memset(plane, 0, n * sizeof *plane);
    if (ngc_symmetric_eigen(terms, matrix, values))
        ngc_add_rows(terms, n, problem->rows, 1, matrix + (terms - 1) * terms, plane);
    free(matrix);
    free(values);
}

/* Improves plane[count] until its signs stay, and returns its distance from the signed values. */
static double alternate(const sign_problem *problem, double *plane) {
    size_t n = problem->count;
    double *values = NGC_NEW(double, n), *weights = NGC_NEW(double, problem->terms);
    bool changed = true;
    for (int turn = 0; turn < MOST_TURNS && changed; turn++) {
        changed = false;
        for (size_t i = 0; i < n; i++) {
            changed |= values[i] != copysign(problem->magnitudes[i], plane[i]);
            values[i] = copysign(problem->magnitudes[i], plane[i]);
        }
        ngc_regress(problem->terms, n, problem->rows, values, weights);
        memset(plane, 0, n * sizeof *plane);
        ngc_add_rows(problem->terms, n, problem->rows, 1, weights, plane);
    }
    double distance = ngc_distance(n, values, plane);
    free(values);
    free(weights);
    return distance;
}

void ngc_recover_signs(const ngc_samples *samples, double *magnitudes) {
    size_t *training = NGC_NEW(size_t, samples->count), n = 0;
    sign_problem problem = {.magnitudes = NGC_NEW(double, samples->count),
                            .excess = NGC_NEW(double, samples->count)};
    for (size_t row = 0; row < samples->count; row++)
        if (!samples->held_out[row] && !isnan(magnitudes[row])) {
            problem.magnitudes[n] = magnitudes[row];
            training[n++] = row;
        }
    problem.count = n;
    double rms = ngc_norm(n, problem.magnitudes) / sqrt((double)n);
    for (size_t i = 0; i < n && rms > 0; i++)
        problem.excess[i] = problem.magnitudes[i] / (problem.magnitudes[i] + rms / 2);
    ngc_centre(n, problem.excess);
    take_strongest_inputs(&problem, samples, training);

    double *unchanged = ngc_copy(problem.magnitudes, n, sizeof *unchanged), *spectral = NGC_NEW(double, n);
    spectral_start(&problem, spectral);
    const double *best =
        alternate(&problem, spectral) < alternate(&problem, unchanged) ? spectral : unchanged;
    for (size_t i = 0; i < n; i++)
        magnitudes[training[i]] = copysign(problem.magnitudes[i], best[i]);
    void *blocks[] = {training, problem.magnitudes, problem.excess, problem.rows, unchanged, spectral};
    for (size_t i = 0; i < NGC_COUNT(blocks); i++)
        free(blocks[i]);
}
