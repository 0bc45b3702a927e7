/* The correlation is that of the variables' normal coordinates, so a bounded variable joins through a
 * Gaussian copula and keeps its own distribution. Each group is decomposed alone. */
#include "study/correlation.h"

#include "study/correlation_group.h"

#include <string.h>

struct ngc_correlation {
    ngc_evaluator evaluator;
    ngc_evaluator *circuit;
    ngc_space space;
    ngc_correlation_group *groups;
    size_t group_count;
    ngc_tolerance *tolerances;
    size_t tolerance_count;
    size_t component_count;
    size_t *others; /* the circuit's coordinate of each of ours after the components */
    size_t other_count;
    ngc_arena arena;
};

const ngc_key ngc_correlation_keys[] = {
    {.name = "correlation",
     .type = NGC_KEY_TREE,
     .help = "correlated statistical variables: {variables, matrix} or {pairs}; with deviations, plain "
             "parameters"},
    {.name = "covariance",
     .type = NGC_KEY_TREE,
     .help = "plain parameters that vary together: {variables, matrix}, in their own units"},
    {0}};

static ngc_status add_group(ngc_correlation *self, const ngc_node *node, const char *key, ngc_map *seen,
                            ngc_error *error) {
    ngc_correlation_group *group = NGC_PUSH(self->groups, self->group_count);
    NGC_TRY(ngc_correlation_group_read(node, key, group, error));
    self->component_count += group->pca.rank;
    for (size_t i = 0; i < group->count; i++) {
        const ngc_correlated *member = &group->members[i];
        if (ngc_map_get(seen, member->name, NULL))
            return ngc_fail_at(error, member->place, "'%s' is in two correlated groups; join them",
                               member->name);
        ngc_map_put(seen, member->name, 0);
        if (member->deviation > 0)
            *NGC_PUSH(self->tolerances, self->tolerance_count) = (ngc_tolerance){
                .pattern = member->name, .amount = member->deviation, .sigmas = 1, .place = member->place};
    }
    return NGC_OK;
}

ngc_status ngc_correlation_read(const ngc_node *root, ngc_correlation **correlation, ngc_error *error) {
    ngc_correlation *self = NGC_NEW(ngc_correlation, 1);
    ngc_map seen = {0};
    ngc_status status = NGC_OK;
    for (const ngc_key *key = ngc_correlation_keys; key->name; key++) {
        const ngc_node *node = ngc_get(root, key->name);
        bool list = node && node->kind == NGC_NODE_LIST;
        for (size_t i = 0; node && i < (list ? node->count : 1) && status == NGC_OK; i++)
            status = add_group(self, list ? node->items[i] : node, key->name, &seen, error);
    }
    ngc_map_free(&seen);
    *correlation = status == NGC_OK && self->group_count > 0 ? self : NULL;
    if (!*correlation)
        ngc_correlation_free(self);
    return status;
}

void ngc_correlation_free(ngc_correlation *correlation) {
    if (!correlation)
        return;
    for (size_t g = 0; g < correlation->group_count; g++)
        ngc_correlation_group_free(&correlation->groups[g]);
    free(correlation->groups);
    free(correlation->tolerances);
    ngc_arena_free(&correlation->arena);
    free(correlation);
}

const ngc_tolerance *ngc_correlation_tolerances(const ngc_correlation *correlation, size_t *count) {
    *count = correlation ? correlation->tolerance_count : 0;
    return correlation ? correlation->tolerances : NULL;
}

static void map_groups(const ngc_correlation *correlation,
                       void (*map)(const ngc_pca *, const double *, double *), const double *point,
                       double *circuit_point) {
    for (size_t g = 0; g < correlation->group_count; g++) {
        const ngc_correlation_group *group = &correlation->groups[g];
        double *x = NGC_NEW(double, group->count);
        map(&group->pca, point, x);
        for (size_t i = 0; i < group->count; i++)
            circuit_point[group->members[i].variable] = x[i];
        point += group->pca.rank;
        free(x);
    }
    for (size_t i = 0; i < correlation->other_count; i++)
        circuit_point[correlation->others[i]] = point[i];
}

void ngc_correlation_expand(const ngc_correlation *correlation, const double *point, double *circuit_point) {
    map_groups(correlation, ngc_pca_expand, point, circuit_point);
}

void ngc_correlation_align(const ngc_correlation *correlation, const double *point, double *aligned) {
    map_groups(correlation, ngc_pca_align, point, aligned);
}

bool ngc_correlation_reduce(const ngc_correlation *correlation, const double *circuit_point, double *point) {
    bool possible = true;
    for (size_t g = 0; g < correlation->group_count; g++) {
        const ngc_correlation_group *group = &correlation->groups[g];
        double *x = NGC_NEW(double, group->count);
        for (size_t i = 0; i < group->count; i++)
            x[i] = circuit_point[group->members[i].variable];
        possible &= ngc_pca_reduce(&group->pca, x, point);
        point += group->pca.rank;
        free(x);
    }
    for (size_t i = 0; i < correlation->other_count; i++)
        point[i] = circuit_point[correlation->others[i]];
    return possible;
}

static ngc_status evaluate(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error) {
    ngc_correlation *self = (ngc_correlation *)evaluator;
    size_t ours = ngc_space_dimension(&self->space), theirs = ngc_space_dimension(self->circuit->space);
    double *points = ngc_alloc(batch->count * theirs, sizeof *points);
    for (size_t i = 0; i < batch->count; i++)
        ngc_correlation_expand(self, batch->points + i * ours, points + i * theirs);
    ngc_batch expanded = *batch;
    expanded.points = points;
    self->circuit->budget = evaluator->budget;
    ngc_status status = ngc_evaluate(self->circuit, &expanded, error);
    evaluator->spent = self->circuit->spent;
    free(points);
    return status;
}

static void announce(ngc_evaluator *evaluator, const char *stage, size_t expected) {
    ngc_announce(((ngc_correlation *)evaluator)->circuit, stage, expected);
}

const ngc_correlation *ngc_correlation_behind(const ngc_evaluator *evaluator) {
    return evaluator && evaluator->evaluate == evaluate ? (const ngc_correlation *)evaluator : NULL;
}

const ngc_space *ngc_correlation_circuit(const ngc_correlation *correlation) {
    return correlation->circuit->space;
}

bool ngc_correlation_holds(const ngc_correlation *correlation, size_t variable) {
    for (size_t i = 0; i < correlation->other_count; i++)
        if (correlation->others[i] == variable)
            return false;
    return true;
}

/* A random .param is drawn where it is used, and named after that place: v1.dvth. Where there is only one,
 * the parameter's own name will do. */
static ngc_status find_variable(const ngc_space *space, ngc_correlated *member, ngc_error *error) {
    ngc_suggestion suggestion = {.word = member->name};
    for (member->variable = 0; member->variable < space->statistical_count; member->variable++)
        if (strcmp(space->statistical[member->variable].name, member->name) == 0)
            return NGC_OK;
    size_t uses = 0;
    for (size_t i = 0; i < space->statistical_count; i++) {
        const char *dot = strrchr(space->statistical[i].name, '.');
        ngc_suggest(&suggestion, space->statistical[i].name);
        if (dot && strcmp(dot + 1, member->name) == 0 && uses++ == 0)
            member->variable = i;
    }
    if (uses == 1 && !(member->deviation > 0))
        return NGC_OK;
    if (uses > 1)
        return ngc_fail_at(error, member->place,
                           "'%s' is drawn in %zu places, each a variable of its own; name one, such as '%s'",
                           member->name, uses, space->statistical[member->variable].name);
    return ngc_fail_at(
        error, member->place, "'%s' is not a statistical variable that has an effect (%s)%s", member->name,
        member->deviation > 0 ? "it must be a .param that the circuit uses"
                              : "`ngcorner inspect` lists them; a plain .param needs 'deviations'",
        suggestion.hint);
}

ngc_status ngc_correlation_wrap(ngc_correlation *correlation, ngc_evaluator *circuit, ngc_evaluator **wrapped,
                                ngc_error *error) {
    ngc_correlation *self = correlation;
    const ngc_space *inner = circuit->space;
    size_t dimension = ngc_space_dimension(inner), count = 0;
    bool *correlated = ngc_arena_alloc(&self->arena, dimension, sizeof *correlated);
    for (size_t g = 0; g < self->group_count; g++)
        for (size_t i = 0; i < self->groups[g].count; i++) {
            ngc_correlated *member = &self->groups[g].members[i];
            NGC_TRY(find_variable(inner, member, error));
            if (correlated[member->variable])
                return ngc_fail_at(error, member->place, "'%s' is correlated under two names; use one",
                                   inner->statistical[member->variable].name);
            correlated[member->variable] = true;
        }
    ngc_statistical *variables = ngc_arena_alloc(&self->arena, inner->statistical_count, sizeof *variables);
    while (count < self->component_count) {
        char *name = ngc_format("pc%zu", count + 1);
        variables[count++] = (ngc_statistical){ngc_arena_strdup(&self->arena, name), NULL, NGC_NORMAL};
        free(name);
    }
    self->others = ngc_arena_alloc(&self->arena, dimension, sizeof *self->others);
    for (size_t i = 0; i < dimension; i++) {
        if (correlated[i])
            continue;
        self->others[self->other_count++] = i;
        if (i >= inner->statistical_count)
            continue;
        for (size_t k = 0; k < self->component_count; k++)
            if (strcmp(variables[k].name, inner->statistical[i].name) == 0)
                return ngc_fail_at(
                    error, self->groups[0].members[0].place,
                    "the variable '%s' has the name of a principal component; add it to a group",
                    variables[k].name);
        variables[count++] = inner->statistical[i];
    }
    self->space = *inner;
    self->space.statistical = variables;
    self->space.statistical_count = count;
    self->circuit = circuit;
    self->evaluator = (ngc_evaluator){&self->space, evaluate, announce, circuit->spent, circuit->budget};
    *wrapped = &self->evaluator;
    return NGC_OK;
}

void ngc_correlation_describe_corner(const ngc_correlation *correlation, const double *point,
                                     ngc_node *corner) {
    ngc_node *components = ngc_put_map(corner, "components");
    for (size_t k = 0; k < correlation->component_count; k++)
        ngc_put_number(components, correlation->space.statistical[k].name, point[k]);
    double *x = NGC_NEW(double, ngc_space_dimension(correlation->circuit->space));
    ngc_correlation_expand(correlation, point, x);
    for (size_t g = 0; g < correlation->group_count; g++)
        for (size_t i = 0; i < correlation->groups[g].count; i++) {
            const ngc_correlated *member = &correlation->groups[g].members[i];
            if (member->deviation > 0)
                ngc_put_number(ngc_put_map(corner, "shifts"), member->name,
                               member->deviation * x[member->variable]);
        }
    free(x);
}

void ngc_correlation_describe(const ngc_correlation *correlation, ngc_node *map) {
    const ngc_statistical *component = correlation->space.statistical;
    for (size_t g = 0; g < correlation->group_count; g++) {
        const ngc_correlation_group *group = &correlation->groups[g];
        for (size_t k = 0; k < group->pca.rank; k++, component++) {
            ngc_node *entry = ngc_put_map(map, component->name);
            ngc_put_number(entry, "variance", group->pca.variances[k]);
            ngc_node *loadings = ngc_put_map(entry, "loadings");
            for (size_t i = 0; i < group->count; i++)
                ngc_put_number(loadings, group->members[i].name, group->pca.loadings[k * group->count + i]);
        }
    }
}
