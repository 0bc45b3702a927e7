#include "study/correlation_group.h"

#include "base/matrix.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static size_t find_member(const ngc_correlation_group *group, const char *name) {
    size_t i = 0;
    while (i < group->count && strcasecmp(group->members[i].name, name) != 0)
        i++;
    return i;
}

static ngc_status add_member(ngc_correlation_group *group, const ngc_node *name, bool may_repeat,
                             ngc_error *error) {
    NGC_TRY(ngc_expect_kind(name, NGC_NODE_STRING, "a correlated variable's name", error));
    if (find_member(group, name->string) == group->count)
        *NGC_PUSH(group->members, group->count) =
            (ngc_correlated){ngc_lower(ngc_strdup(name->string)), name->place};
    else if (!may_repeat)
        return ngc_fail_at(error, name->place, "'%s' is listed twice", name->string);
    return NGC_OK;
}

/* From `variables`, or else as the pairs name them. */
static ngc_status read_members(const ngc_node *node, const char *key, ngc_correlation_group *group,
                               ngc_error *error) {
    const ngc_node *variables = ngc_get(node, "variables"), *pairs = ngc_get(node, "pairs");
    if (variables)
        NGC_TRY(ngc_expect_kind(variables, NGC_NODE_LIST, "variables", error));
    if (pairs)
        NGC_TRY(ngc_expect_kind(pairs, NGC_NODE_LIST, "pairs", error));
    for (size_t i = 0; i < ngc_count(variables); i++)
        NGC_TRY(add_member(group, ngc_item(variables, i), false, error));
    for (size_t i = 0; i < ngc_count(pairs); i++) {
        const ngc_node *pair = ngc_item(pairs, i);
        if (pair->kind != NGC_NODE_LIST || pair->count != 3)
            return ngc_fail_at(error, pair->place, "a pair is [NAME, NAME, CORRELATION]");
        for (size_t j = 0; j < 2 && !variables; j++)
            NGC_TRY(add_member(group, ngc_item(pair, j), true, error));
    }
    if (group->count == 0 || !pairs == !ngc_get(node, "matrix"))
        return ngc_fail_at(error, node->place, "'%s' needs 'variables' and 'matrix'%s", key,
                           strcmp(key, "correlation") == 0 ? ", or else 'pairs'" : "");
    return NGC_OK;
}

static ngc_status read_finite(const ngc_node *node, const char *what, double *value, ngc_error *error) {
    NGC_TRY(ngc_expect_number(node, what, value, error));
    return isfinite(*value) ? NGC_OK : ngc_fail_at(error, node->place, "%s must be finite", what);
}

static ngc_status read_pairs(const ngc_node *pairs, const ngc_correlation_group *group, double *matrix,
                             ngc_error *error) {
    size_t n = group->count;
    for (size_t i = 0; i < n; i++)
        matrix[i * n + i] = 1;
    for (size_t k = 0; k < pairs->count; k++) {
        const ngc_node *pair = pairs->items[k];
        size_t i = find_member(group, ngc_as_string(ngc_item(pair, 0), ""));
        size_t j = find_member(group, ngc_as_string(ngc_item(pair, 1), ""));
        if (i == n || j == n || i == j)
            return ngc_fail_at(error, pair->place, "a pair needs two different names from 'variables'");
        if (matrix[i * n + j] != 0)
            return ngc_fail_at(error, pair->place, "the pair %s, %s is given twice", group->members[i].name,
                               group->members[j].name);
        NGC_TRY(read_finite(ngc_item(pair, 2), "a correlation", &matrix[i * n + j], error));
        matrix[j * n + i] = matrix[i * n + j];
    }
    return NGC_OK;
}

/* A whole matrix, or its lower triangle. */
static ngc_status read_matrix(const ngc_node *rows, const ngc_correlation_group *group, double *matrix,
                              ngc_error *error) {
    size_t n = group->count;
    if (rows->kind != NGC_NODE_LIST || rows->count != n)
        return ngc_fail_at(error, rows->place, "'matrix' needs a list of %zu rows, one for each variable", n);
    bool triangle = rows->items[0]->count == 1;
    for (size_t i = 0; i < n; i++) {
        const ngc_node *row = rows->items[i];
        if (row->kind != NGC_NODE_LIST || row->count != (triangle ? i + 1 : n))
            return ngc_fail_at(error, row->place, "row %zu of 'matrix' needs a list of %zu numbers", i + 1,
                               triangle ? i + 1 : n);
        for (size_t j = 0; j < row->count; j++)
            NGC_TRY(read_finite(row->items[j], "an element of 'matrix'", &matrix[i * n + j], error));
        for (size_t j = 0; j < i; j++) {
            double below = matrix[i * n + j], above = matrix[j * n + i];
            if (!triangle &&
                !(fabs(below - above) <= 1e-6 * sqrt(fabs(matrix[i * n + i] * matrix[j * n + j]))))
                return ngc_fail_at(error, row->place,
                                   "'matrix' is not symmetric: %s with %s is %g here and %g in row %zu; make "
                                   "them equal",
                                   group->members[i].name, group->members[j].name, below, above, j + 1);
            matrix[j * n + i] = below;
        }
    }
    return NGC_OK;
}

static ngc_status read_deviations(const ngc_node *list, ngc_correlation_group *group, ngc_error *error) {
    if (list->kind != NGC_NODE_LIST || list->count != group->count)
        return ngc_fail_at(error, list->place,
                           "'deviations' needs a list of %zu numbers, one for each variable", group->count);
    for (size_t i = 0; i < group->count; i++) {
        NGC_TRY(read_finite(list->items[i], "a deviation", &group->members[i].deviation, error));
        if (!(group->members[i].deviation > 0))
            return ngc_fail_at(error, list->items[i]->place, "the deviation of %s must be positive",
                               group->members[i].name);
    }
    return NGC_OK;
}

/* Takes the deviations out of a covariance, or checks that a correlation has none. */
static ngc_status normalise(ngc_correlation_group *group, bool covariance, ngc_place place, double *matrix,
                            ngc_error *error) {
    size_t n = group->count;
    for (size_t i = 0; i < n; i++) {
        ngc_correlated *member = &group->members[i];
        double diagonal = matrix[i * n + i];
        if (covariance && !(diagonal > 0))
            return ngc_fail_at(
                error, place,
                "the covariance is not positive %sdefinite: the variance of %s is %g; give it a "
                "positive one, or leave it out",
                diagonal < 0 ? "semi-" : "", member->name, diagonal);
        if (!covariance && !(fabs(diagonal - 1) <= 1e-6))
            return ngc_fail_at(error, place,
                               "the correlation of %s with itself is %g, not 1; for variances use the key "
                               "'covariance'",
                               member->name, diagonal);
        if (covariance)
            member->deviation = sqrt(diagonal);
    }
    for (size_t i = 0; i < n && covariance; i++)
        for (size_t j = 0; j < n; j++)
            matrix[i * n + j] /= group->members[i].deviation * group->members[j].deviation;
    return NGC_OK;
}

/* Names the variables that weigh most in the direction of negative variance. */
static ngc_status fail_indefinite(const ngc_correlation_group *group, const char *key, ngc_place place,
                                  ngc_error *error) {
    size_t n = group->count, *order = NGC_NEW(size_t, n);
    double *weights = NGC_NEW(double, n), lowest = group->pca.variances[n - 1];
    for (size_t i = 0; i < n; i++)
        weights[i] = fabs(group->pca.loadings[(n - 1) * n + i]);
    ngc_rank_descending(n, weights, order);
    ngc_text names = {0};
    for (size_t i = 0; i < n && i < 4 && weights[order[i]] > 0.1 * weights[order[0]]; i++)
        ngc_text_printf(&names, "%s%s", i ? ", " : "", group->members[order[i]].name);
    ngc_status status = ngc_fail_at(
        error, place,
        "the %s matrix is not positive semi-definite (its correlations have the eigenvalue %.3g), so "
        "no variables can have it; check the entries among %s, or multiply all off the diagonal by "
        "%.4f or less",
        key, lowest, ngc_text_string(&names), floor(1e4 / (1 - lowest)) / 1e4);
    ngc_text_free(&names);
    free(order);
    free(weights);
    return status;
}

ngc_status ngc_correlation_group_read(const ngc_node *node, const char *key, ngc_correlation_group *group,
                                      ngc_error *error) {
    static const char *const correlation_keys[] = {"variables", "matrix", "pairs", "deviations", NULL};
    static const char *const covariance_keys[] = {"variables", "matrix", NULL};
    bool covariance = strcmp(key, "covariance") == 0;
    *group = (ngc_correlation_group){0};
    NGC_TRY(ngc_expect_keys(node, covariance ? covariance_keys : correlation_keys, key, error));
    NGC_TRY(read_members(node, key, group, error));
    if (ngc_get(node, "deviations"))
        NGC_TRY(read_deviations(ngc_get(node, "deviations"), group, error));

    const ngc_node *rows = ngc_get(node, "matrix"), *pairs = ngc_get(node, "pairs");
    ngc_place place = rows ? rows->place : pairs->place;
    double *matrix = ngc_alloc(group->count * group->count, sizeof *matrix);
    ngc_status status =
        rows ? read_matrix(rows, group, matrix, error) : read_pairs(pairs, group, matrix, error);
    if (status == NGC_OK)
        status = normalise(group, covariance, place, matrix, error);
    if (status == NGC_OK && !ngc_pca_of(group->count, matrix, &group->pca))
        status = fail_indefinite(group, key, place, error);
    free(matrix);
    return status;
}

void ngc_correlation_group_free(ngc_correlation_group *group) {
    for (size_t i = 0; i < group->count; i++)
        free(group->members[i].name);
    free(group->members);
    ngc_pca_free(&group->pca);
}
