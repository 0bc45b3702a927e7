#include "surface/surface.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <string.h>

static const char *const kind_names[] = {"auto", "linear", "quadratic", "lar",
                                         "msr",  "probe",  "p2m",       "network"};

const char *ngc_surface_kind_name(ngc_surface_kind kind) {
    return kind_names[kind];
}

ngc_surface_kind ngc_surface_kind_named(const char *name) {
    for (size_t kind = 0; kind < NGC_SURFACE_KINDS; kind++)
        if (strcmp(name, kind_names[kind]) == 0)
            return (ngc_surface_kind)kind;
    return NGC_SURFACE_AUTO;
}

size_t ngc_segment_at(size_t segments, double t) {
    return t >= (double)segments ? segments - 1 : t > 0 ? (size_t)t : 0;
}

static double ridge_value(const ngc_ridge *ridge, double s, double *slope) {
    if (ridge->segments == 0) {
        *slope = 2 * ridge->curvature * s;
        return ridge->curvature * s * s;
    }
    double width = (ridge->high - ridge->low) / (double)ridge->segments, t = (s - ridge->low) / width;
    size_t j = ngc_segment_at(ridge->segments, t);
    double rise = ridge->values[j + 1] - ridge->values[j];
    *slope = rise / width;
    return ridge->values[j] + rise * (t - (double)j);
}

void ngc_formula_add_term(ngc_formula *formula, ngc_monomial term) {
    if (term.coefficient != 0)
        *NGC_PUSH(formula->terms, formula->term_count) = term;
}

double ngc_formula_value(const ngc_formula *formula, size_t dimension, const double *u, double *gradient) {
    double value = 0;
    if (gradient)
        memset(gradient, 0, dimension * sizeof *gradient);
    for (size_t k = 0; k < formula->term_count; k++) {
        ngc_monomial term = formula->terms[k];
        bool product = term.second != NGC_LINEAR_TERM;
        double slope = term.coefficient * (product ? u[term.second] : 1);
        value += slope * u[term.first];
        if (gradient)
            gradient[term.first] += slope;
        if (gradient && product)
            gradient[term.second] += term.coefficient * u[term.first];
    }
    for (size_t k = 0; k < formula->ridge_count; k++) {
        const ngc_ridge *ridge = &formula->ridges[k];
        double slope = 0;
        value += ridge_value(ridge, ngc_dot(dimension, ridge->direction, u), &slope);
        if (gradient)
            ngc_axpy(dimension, slope, ridge->direction, gradient);
    }
    return formula->constant + value + ngc_network_value(&formula->network, dimension, u, gradient);
}

void ngc_formula_rescale(ngc_formula *formula, size_t dimension, double offset, double factor) {
    formula->constant = offset + factor * formula->constant;
    for (size_t k = 0; k < formula->term_count; k++)
        formula->terms[k].coefficient *= factor;
    for (size_t k = 0; k < formula->ridge_count; k++) {
        ngc_ridge *ridge = &formula->ridges[k];
        ridge->curvature *= factor;
        if (ridge->segments > 0)
            ngc_scale(ridge->segments + 1, factor, ridge->values);
    }
    if (formula->network.unit_count > 0)
        ngc_scale(dimension + 1 + formula->network.unit_count, factor, formula->network.factor);
}

void ngc_formula_embed(ngc_formula *formula, const size_t *inputs, size_t count, size_t dimension) {
    for (size_t k = 0; k < formula->term_count; k++) {
        ngc_monomial *term = &formula->terms[k];
        term->first = inputs[term->first];
        if (term->second != NGC_LINEAR_TERM)
            term->second = inputs[term->second];
    }
    for (size_t k = 0; k < formula->ridge_count; k++) {
        double *direction = NGC_NEW(double, dimension);
        for (size_t i = 0; i < count; i++)
            direction[inputs[i]] = formula->ridges[k].direction[i];
        free(formula->ridges[k].direction);
        formula->ridges[k].direction = direction;
    }
    ngc_network_embed(&formula->network, inputs, count, dimension);
}

void ngc_formula_free(ngc_formula *formula) {
    for (size_t k = 0; k < formula->ridge_count; k++) {
        free(formula->ridges[k].direction);
        free(formula->ridges[k].values);
    }
    free(formula->ridges);
    free(formula->terms);
    ngc_network_free(&formula->network);
    *formula = (ngc_formula){0};
}

double ngc_surface_smooth(const ngc_surface *surface, size_t mode, const double *x, double *gradient) {
    double *u = NGC_NEW(double, surface->dimension);
    for (size_t i = 0; i < surface->dimension; i++)
        u[i] = (x[i] - surface->centre[i]) / surface->scale[i];
    double value = ngc_formula_value(&surface->formulas[mode], surface->dimension, u, gradient);
    for (size_t i = 0; gradient && i < surface->dimension; i++)
        gradient[i] /= surface->scale[i];
    free(u);
    return value;
}

double ngc_surface_value(const ngc_surface *surface, size_t mode, const double *x, double *gradient) {
    double slope = 1, value = ngc_transform_apply(&surface->transform,
                                                  ngc_surface_smooth(surface, mode, x, gradient), &slope);
    if (gradient)
        ngc_scale(surface->dimension, slope, gradient);
    return value;
}

ngc_quadratic ngc_surface_quadratic(const ngc_surface *surface, size_t mode) {
    size_t n = surface->dimension;
    const ngc_formula *formula = &surface->formulas[mode];
    ngc_quadratic f = ngc_quadratic_new(n);
    f.c = formula->constant;
    for (size_t k = 0; k < formula->term_count; k++) {
        size_t i = formula->terms[k].first, j = formula->terms[k].second;
        double weight = formula->terms[k].coefficient / surface->scale[i];
        if (j != NGC_LINEAR_TERM) {
            weight /= surface->scale[j];
            f.a[i * n + j] += weight / 2;
            f.a[j * n + i] += weight / 2;
            f.b[j] -= weight * surface->centre[i];
            weight *= -surface->centre[j];
        }
        f.b[i] += weight;
        f.c -= weight * surface->centre[i];
    }
    return f;
}

void ngc_surface_free(ngc_surface *surface) {
    for (size_t mode = 0; mode < surface->mode_count; mode++)
        ngc_formula_free(&surface->formulas[mode]);
    free(surface->formulas);
    free(surface->centre);
    free(surface->scale);
    *surface = (ngc_surface){0};
}
