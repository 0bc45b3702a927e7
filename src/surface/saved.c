#include "surface/saved.h"

#include <math.h>
#include <string.h>

/* The `kind` of a measure with a transformation. A release that would ignore that refuses the kind. */
static const char transformed[] = "transformed";

static void save_network(const ngc_network *network, size_t dimension, ngc_node *map) {
    for (size_t k = 0; k < network->unit_count; k++)
        ngc_put_numbers(ngc_put_list(map, "units"), NULL, dimension + 1,
                        network->units + k * (dimension + 1));
    ngc_put_numbers(map, "factor", dimension + 1 + network->unit_count, network->factor);
    ngc_put_numbers(map, "exponent", dimension + 1 + network->unit_count, network->exponent);
}

static void save_formula(const ngc_formula *formula, size_t dimension, ngc_node *map) {
    ngc_put_number(map, "constant", formula->constant);
    for (size_t k = 0; k < formula->term_count; k++) {
        ngc_node *term = ngc_put_list(ngc_put_list(map, "terms"), NULL);
        ngc_put_number(term, NULL, formula->terms[k].coefficient);
        ngc_put_count(term, NULL, formula->terms[k].first);
        if (formula->terms[k].second != NGC_LINEAR_TERM)
            ngc_put_count(term, NULL, formula->terms[k].second);
    }
    for (size_t k = 0; k < formula->ridge_count; k++) {
        const ngc_ridge *ridge = &formula->ridges[k];
        ngc_node *entry = ngc_put_map(ngc_put_list(map, "ridges"), NULL);
        ngc_put_numbers(entry, "direction", dimension, ridge->direction);
        if (ridge->segments == 0) {
            ngc_put_number(entry, "curvature", ridge->curvature);
            continue;
        }
        ngc_put_number(entry, "low", ridge->low);
        ngc_put_number(entry, "high", ridge->high);
        ngc_put_numbers(entry, "values", ridge->segments + 1, ridge->values);
    }
    if (formula->network.unit_count > 0)
        save_network(&formula->network, dimension, ngc_put_map(map, "network"));
}

void ngc_surface_save(const ngc_surface *surface, ngc_node *map) {
    ngc_put_string(map, "kind", ngc_surface_kind_name(surface->kind));
    if (surface->transform.kind != NGC_TRANSFORM_NONE) {
        ngc_put_string(map, "kind", transformed);
        ngc_node *transform = ngc_put_map(map, "transform");
        ngc_put_string(transform, "model", ngc_surface_kind_name(surface->kind));
        ngc_put_string(transform, "kind", ngc_transform_name(surface->transform.kind));
        ngc_put_number(transform, "sign", surface->transform.sign);
        ngc_put_number(transform, "floor", surface->transform.floor);
    }
    ngc_put_numbers(map, "centre", surface->dimension, surface->centre);
    ngc_put_numbers(map, "scale", surface->dimension, surface->scale);
    for (size_t mode = 0; mode < surface->mode_count; mode++)
        save_formula(&surface->formulas[mode], surface->dimension,
                     ngc_put_map(ngc_put_list(map, "formulas"), NULL));
}

ngc_status ngc_saved_number(const ngc_node *map, const char *key, double *value, ngc_error *error) {
    *value = ngc_as_number(ngc_get(map, key), NAN);
    return isfinite(*value) ? NGC_OK
                            : ngc_fail_at(error, map->place, "the model needs a number '%s' here", key);
}

/* Fills values[count] from a list that `map` holds under `key`. `list` may be NULL. */
static ngc_status read_numbers(const ngc_node *list, const ngc_node *map, const char *key, size_t count,
                               double *values, ngc_error *error) {
    bool valid = list && list->kind == NGC_NODE_LIST && list->count == count;
    for (size_t i = 0; i < count && valid; i++) {
        values[i] = ngc_as_number(list->items[i], NAN);
        valid = isfinite(values[i]);
    }
    return valid ? NGC_OK
                 : ngc_fail_at(error, (list ? list : map)->place,
                               "the model needs a list '%s' of %zu numbers here", key, count);
}

static ngc_status load_numbers(const ngc_node *map, const char *key, size_t count, double **values,
                               ngc_error *error) {
    *values = NGC_NEW(double, count);
    return read_numbers(ngc_get(map, key), map, key, count, *values, error);
}

static ngc_status load_term(const ngc_node *list, size_t dimension, ngc_formula *formula, ngc_error *error) {
    size_t inputs[2] = {0, NGC_LINEAR_TERM};
    double coefficient = ngc_as_number(ngc_item(list, 0), NAN);
    bool valid = list->kind == NGC_NODE_LIST && list->count >= 2 && list->count <= 3 && isfinite(coefficient);
    for (size_t i = 1; valid && i < list->count; i++) {
        double index = ngc_as_number(list->items[i], NAN);
        valid = index >= 0 && index < (double)dimension && index == floor(index);
        inputs[i - 1] = valid ? (size_t)index : 0;
    }
    if (!valid)
        return ngc_fail_at(error, list->place,
                           "a term is a coefficient and one or two input numbers below %zu", dimension);
    ngc_formula_add_term(formula, (ngc_monomial){inputs[0], inputs[1], coefficient});
    return NGC_OK;
}

static ngc_status load_ridge(const ngc_node *map, size_t dimension, ngc_ridge *ridge, ngc_error *error) {
    NGC_TRY(load_numbers(map, "direction", dimension, &ridge->direction, error));
    size_t count = ngc_count(ngc_get(map, "values"));
    if (!ngc_get(map, "values"))
        return ngc_saved_number(map, "curvature", &ridge->curvature, error);
    NGC_TRY(ngc_saved_number(map, "low", &ridge->low, error));
    NGC_TRY(ngc_saved_number(map, "high", &ridge->high, error));
    if (count < 2 || !(ridge->low < ridge->high))
        return ngc_fail_at(error, map->place, "a ridge needs two values or more, and 'low' below 'high'");
    ridge->segments = count - 1;
    return load_numbers(map, "values", count, &ridge->values, error);
}

static ngc_status load_network(const ngc_node *map, size_t dimension, ngc_network *network,
                               ngc_error *error) {
    const ngc_node *units = ngc_get(map, "units");
    size_t count = ngc_count(units), width = dimension + 1;
    if (count == 0)
        return ngc_fail_at(error, map->place, "a network needs a list 'units'");
    *network = ngc_network_new(count, dimension);
    for (size_t k = 0; k < count; k++)
        NGC_TRY(read_numbers(ngc_item(units, k), map, "units", width, network->units + k * width, error));
    NGC_TRY(read_numbers(ngc_get(map, "factor"), map, "factor", width + count, network->factor, error));
    return read_numbers(ngc_get(map, "exponent"), map, "exponent", width + count, network->exponent, error);
}

static ngc_status load_formula(const ngc_node *map, size_t dimension, ngc_formula *formula,
                               ngc_error *error) {
    static const char *const keys[] = {"constant", "terms", "ridges", "network", NULL};
    const ngc_node *terms = ngc_get(map, "terms"), *ridges = ngc_get(map, "ridges");
    NGC_TRY(ngc_expect_keys(map, keys, "a formula", error));
    NGC_TRY(ngc_saved_number(map, "constant", &formula->constant, error));
    if (terms)
        NGC_TRY(ngc_expect_kind(terms, NGC_NODE_LIST, "terms", error));
    if (ridges)
        NGC_TRY(ngc_expect_kind(ridges, NGC_NODE_LIST, "ridges", error));
    for (size_t k = 0; k < ngc_count(terms); k++)
        NGC_TRY(load_term(ngc_item(terms, k), dimension, formula, error));
    for (size_t k = 0; k < ngc_count(ridges); k++)
        NGC_TRY(load_ridge(ngc_item(ridges, k), dimension, NGC_PUSH(formula->ridges, formula->ridge_count),
                           error));
    const ngc_node *network = ngc_get(map, "network");
    return network ? load_network(network, dimension, &formula->network, error) : NGC_OK;
}

static ngc_status load_transform(const ngc_node *map, ngc_transform *transform, ngc_error *error) {
    if (!map)
        return NGC_OK;
    ngc_transform_kind kind = ngc_transform_named(ngc_as_string(ngc_get(map, "kind"), ""));
    if (kind == NGC_TRANSFORM_KINDS)
        return ngc_fail_at(error, map->place, "the transform needs a 'kind' that this version knows");
    transform->kind = kind;
    NGC_TRY(ngc_saved_number(map, "sign", &transform->sign, error));
    return ngc_saved_number(map, "floor", &transform->floor, error);
}

ngc_status ngc_surface_load(const ngc_node *map, size_t dimension, size_t mode_count, ngc_surface *surface,
                            ngc_error *error) {
    const ngc_node *formulas = ngc_get(map, "formulas");
    const char *kind = ngc_as_string(ngc_get(map, "kind"), "");
    const ngc_node *transform = strcmp(kind, transformed) == 0 ? ngc_get(map, "transform") : NULL;
    *surface = (ngc_surface){.kind = ngc_surface_kind_named(ngc_as_string(ngc_get(transform, "model"), kind)),
                             .dimension = dimension,
                             .mode_count = mode_count,
                             .formulas = NGC_NEW(ngc_formula, mode_count)};
    if (surface->kind == NGC_SURFACE_AUTO)
        return ngc_fail_at(error, map->place, "the model needs a 'kind' that this version knows");
    NGC_TRY(load_transform(transform, &surface->transform, error));
    NGC_TRY(load_numbers(map, "centre", dimension, &surface->centre, error));
    NGC_TRY(load_numbers(map, "scale", dimension, &surface->scale, error));
    for (size_t i = 0; i < dimension; i++)
        if (!(surface->scale[i] > 0))
            return ngc_fail_at(error, ngc_get(map, "scale")->place, "each scale must be positive");
    if (ngc_count(formulas) != mode_count)
        return ngc_fail_at(error, map->place, "the model needs a list 'formulas' of %zu, one for each mode",
                           mode_count);
    for (size_t mode = 0; mode < mode_count; mode++)
        NGC_TRY(load_formula(ngc_item(formulas, mode), dimension, &surface->formulas[mode], error));
    return NGC_OK;
}
