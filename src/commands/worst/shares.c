#include "commands/worst/shares.h"

#include "base/matrix.h"
#include "study/correlation.h"

#include <math.h>

static const double least_share = 0.005;

/* A variable's share is that of the squared radius. Variables at their limits have no radius to share, so
 * where there are any, it is that of the change which the gradient gives. */
static void weigh_variables(const ngc_space *space, const ngc_worst_point *at, double *weights) {
    bool by_change = isinf(at->sigma);
    for (size_t i = 0; i < space->statistical_count; i++)
        by_change = by_change || space->statistical[i].distribution == NGC_TWO_POINT;
    for (size_t i = 0; i < space->statistical_count; i++) {
        ngc_distribution kind = space->statistical[i].distribution;
        double z = isinf(at->sigma) || kind == NGC_TWO_POINT ? ngc_draw(kind, at->point[i]) : at->point[i];
        weights[i] = by_change && at->gradient ? fabs(at->gradient[i] * z) : z * z;
    }
}

static ngc_shares shares_by_device(const ngc_space *space, const ngc_worst_point *at) {
    size_t n = space->statistical_count, groups = 0, *order = NGC_NEW(size_t, n);
    double *weights = NGC_NEW(double, n), *sums = NGC_NEW(double, n), total = 0;
    const char **names = NGC_NEW(const char *, n);
    ngc_map index = {0};
    weigh_variables(space, at, weights);
    for (size_t i = 0; i < n; i++) {
        const ngc_statistical *variable = &space->statistical[i];
        size_t group = groups;
        names[groups] = variable->device ? variable->device : variable->name;
        if (!ngc_map_get(&index, names[groups], &group))
            ngc_map_put(&index, names[group], groups++);
        sums[group] += weights[i];
        total += weights[i];
    }
    ngc_rank_descending(groups, sums, order);
    ngc_shares found = {0};
    for (size_t k = 0; k < groups && k < NGC_MOST_SHARES && sums[order[k]] > least_share * total; k++)
        found.items[found.count++] = (ngc_share){names[order[k]], sums[order[k]] / total};
    ngc_map_free(&index);
    free(order);
    free(weights);
    free(sums);
    free(names);
    return found;
}

/* A principal component means nothing to a designer, so its share goes to the circuit's own variables. */
ngc_shares ngc_shares_at(const ngc_run *run, const ngc_worst_point *at) {
    const ngc_correlation *correlation = ngc_correlation_behind(run->evaluator);
    if (!correlation || !isfinite(at->sigma))
        return shares_by_device(run->space, at);
    const ngc_space *circuit = ngc_correlation_circuit(correlation);
    ngc_worst_point aligned = {NGC_NEW(double, ngc_space_dimension(circuit)), at->value, at->sigma};
    ngc_correlation_align(correlation, at->point, aligned.point);
    ngc_shares shares = shares_by_device(circuit, &aligned);
    free(aligned.point);
    return shares;
}
