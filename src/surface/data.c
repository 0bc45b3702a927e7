#include "surface/data.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

ngc_data ngc_data_new(size_t count, size_t dimension, ngc_mode_grid grid) {
    ngc_data data = {.count = count, .dimension = dimension, .grid = grid};
    data.u = ngc_alloc(count * dimension, sizeof *data.u);
    data.y = NGC_NEW(double, count);
    data.start = NGC_NEW(size_t, grid.count + 1);
    data.start[grid.count] = count;
    return data;
}

/* Room for some of the samples or inputs of `data`, with its transformation. */
static ngc_data part_of(const ngc_data *data, size_t count, size_t dimension, ngc_mode_grid grid) {
    ngc_data part = ngc_data_new(count, dimension, grid);
    part.transform = data->transform;
    part.nulls = data->nulls;
    return part;
}

/* The first `count` samples of one mode. */
static ngc_data head_of_mode(const ngc_data *data, size_t mode, size_t count) {
    size_t first = data->start[mode];
    ngc_data part = part_of(data, count, data->dimension, (ngc_mode_grid){.count = 1});
    part.names = data->names;
    part.nulls = data->nulls ? data->nulls + mode : NULL;
    memcpy(part.y, data->y + first, count * sizeof *part.y);
    for (size_t j = 0; j < data->dimension; j++)
        memcpy(part.u + j * count, data->u + j * data->count + first, count * sizeof *part.u);
    return part;
}

ngc_data ngc_data_mode(const ngc_data *data, size_t mode) {
    return head_of_mode(data, mode, data->start[mode + 1] - data->start[mode]);
}

ngc_data ngc_data_first(const ngc_data *data, size_t most) {
    return head_of_mode(data, 0, data->count < most ? data->count : most);
}

ngc_data ngc_data_inputs(const ngc_data *data, const size_t *inputs, size_t count) {
    size_t n = data->count;
    ngc_data part = part_of(data, n, count, data->grid);
    memcpy(part.y, data->y, n * sizeof *part.y);
    memcpy(part.start, data->start, data->grid.count * sizeof *part.start);
    for (size_t j = 0; j < count; j++)
        memcpy(part.u + j * n, data->u + inputs[j] * n, n * sizeof *part.u);
    return part;
}

ngc_data ngc_data_fold(const ngc_data *data, size_t fold, bool rest) {
    size_t *rows = NGC_NEW(size_t, data->count), *start = NGC_NEW(size_t, data->grid.count), count = 0;
    for (size_t mode = 0; mode < data->grid.count; mode++) {
        start[mode] = count;
        for (size_t i = data->start[mode]; i < data->start[mode + 1]; i++)
            if ((i % NGC_FOLDS != fold) == rest)
                rows[count++] = i;
    }
    ngc_data part = part_of(data, count, data->dimension, data->grid);
    part.names = data->names;
    memcpy(part.start, start, data->grid.count * sizeof *start);
    for (size_t i = 0; i < count; i++)
        part.y[i] = data->y[rows[i]];
    for (size_t j = 0; j < data->dimension; j++)
        for (size_t i = 0; i < count; i++)
            part.u[j * count + i] = data->u[j * data->count + rows[i]];
    free(rows);
    free(start);
    return part;
}

void ngc_data_free(ngc_data *data) {
    free(data->u);
    free(data->y);
    free(data->start);
    *data = (ngc_data){0};
}

size_t ngc_data_turns(const ngc_data *data) {
    return data->count >= 600 ? 2 : data->count >= 300 ? 3 : NGC_FOLDS;
}

ngc_monomial *ngc_monomials_new(size_t dimension, bool squares, const size_t *paired, size_t count,
                                size_t *term_count) {
    ngc_monomial *terms = NGC_NEW(ngc_monomial, 2 * dimension + count * (count + 1) / 2), *next = terms;
    bool *is_paired = NGC_NEW(bool, dimension);
    for (size_t i = 0; i < count; i++)
        is_paired[paired[i]] = true;
    for (size_t i = 0; i < dimension; i++)
        *next++ = (ngc_monomial){i, NGC_LINEAR_TERM, 0};
    for (size_t i = 0; i < dimension && squares; i++)
        if (!is_paired[i])
            *next++ = (ngc_monomial){i, i, 0};
    for (size_t i = 0; i < count; i++)
        for (size_t j = i; j < count; j++)
            *next++ = (ngc_monomial){paired[i], paired[j], 0};
    free(is_paired);
    *term_count = (size_t)(next - terms);
    return terms;
}

double *ngc_data_terms(const ngc_data *data, const ngc_monomial *terms, size_t term_count, double *means) {
    size_t n = data->count;
    double *rows = ngc_alloc(term_count * n, sizeof *rows);
    for (size_t k = 0; k < term_count; k++) {
        double *row = memcpy(rows + k * n, data->u + terms[k].first * n, n * sizeof *rows);
        for (size_t i = 0; i < n && terms[k].second != NGC_LINEAR_TERM; i++)
            row[i] *= data->u[terms[k].second * n + i];
        means[k] = ngc_centre(n, row);
    }
    return rows;
}

ngc_feature ngc_data_feature(const ngc_data *data, ngc_monomial term) {
    return (ngc_feature){data->u + term.first * data->count,
                         term.second == NGC_LINEAR_TERM ? NULL : data->u + term.second * data->count};
}

void ngc_feature_add(ngc_feature feature, size_t first, size_t count, double factor, double *out) {
    for (size_t i = 0; i < count; i++)
        out[i] += factor * feature.first[first + i] * (feature.second ? feature.second[first + i] : 1);
}

double ngc_feature_dot(ngc_feature feature, size_t first, size_t count, const double *other) {
    if (!feature.second)
        return ngc_dot(count, feature.first + first, other);
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += feature.first[first + i] * feature.second[first + i] * other[i];
    return sum;
}

double ngc_data_misfit(const ngc_data *data, const ngc_formula *formulas) {
    double *u = NGC_NEW(double, data->dimension), sum = 0;
    for (size_t mode = 0; mode < data->grid.count; mode++)
        for (size_t i = data->start[mode]; i < data->start[mode + 1]; i++) {
            for (size_t j = 0; j < data->dimension; j++)
                u[j] = data->u[j * data->count + i];
            double value = ngc_formula_value(&formulas[mode], data->dimension, u, NULL),
                   residual = data->y[i] - value;
            if (ngc_transform_hides_sign(data->transform))
                residual = fabs(data->y[i] - data->nulls[mode]) - fabs(value - data->nulls[mode]);
            sum += residual * residual;
        }
    free(u);
    return sum;
}

double ngc_centre(size_t count, double *values) {
    double mean = 0;
    for (size_t i = 0; i < count; i++)
        mean += values[i];
    mean /= (double)(count > 0 ? count : 1);
    for (size_t i = 0; i < count; i++)
        values[i] -= mean;
    return mean;
}
