/* Each worst point stands for the half-space u·z > β behind its tangent plane, whose probability is Φ(-β)
 * (Bűrmen and Habal 2015, equation 6). Two half-spaces have the correlation u·u'. Their union is
 *
 *   P(F1 or F2 or ...) = Σ_i P(F_i, and none of those before it)
 *
 * and each term is integrated one variable at a time (Genz 1992), which keeps its relative accuracy in the
 * tail.
 */
#include "worst/probability.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"

#include <math.h>
#include <string.h>

enum { MOST_CONDITIONS = 24, LATTICE_POINTS = 1024, BINS = 8192 };
static const double PRIMES[MOST_CONDITIONS] = {2,  3,  5,  7,  11, 13, 17, 19, 23, 29, 31, 37,
                                               41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89};

typedef struct half_spaces {
    size_t n, count;
    double *normals; /* [count x n], of length 1 or 0 */
    double *distances;
} half_spaces;

static void add_half_space(half_spaces *all, const double *direction, double sign, double distance) {
    all->normals = ngc_grow(all->normals, all->count, (all->n + !all->n) * sizeof(double));
    double length = ngc_norm(all->n, direction);
    ngc_axpy(all->n, length > 0 ? sign / length : 0, direction, all->normals + all->count * all->n);
    *NGC_PUSH(all->distances, all->count) = distance;
}

/* The probability that y = L w, for standard normal w, stays below `limits`. L is lower triangular. */
static double integrate(size_t count, double factor[][MOST_CONDITIONS], const double *limits) {
    size_t points = count > 1 ? LATTICE_POINTS : 1;
    double sum = 0, w[MOST_CONDITIONS];
    for (size_t p = 0; p < points; p++) {
        double product = 1;
        for (size_t i = 0; i < count && product > 0; i++) {
            double room = limits[i];
            for (size_t k = 0; k < i; k++)
                room -= factor[i][k] * w[k];
            double share = factor[i][i] > 0 ? ngc_normal_cdf(room / factor[i][i]) : room > 0;
            double u = i ? fmod(((double)p + 0.5) * sqrt(PRIMES[i]), 1) : ((double)p + 0.5) / (double)points;
            product *= share;
            w[i] = i + 1 < count && factor[i][i] > 0 ? fmax(-40, ngc_normal_quantile(u * share)) : 0;
        }
        sum += product;
    }
    return sum / (double)points;
}

/* The probability of being outside the half-spaces `chosen`, but with `inside_first` inside the first. */
static double probability_of(const half_spaces *all, const size_t *chosen, size_t count, bool inside_first) {
    double factor[MOST_CONDITIONS][MOST_CONDITIONS] = {{0}}, limits[MOST_CONDITIONS] = {0};
    for (size_t i = 0; i < count; i++) {
        const double *normal = all->normals + chosen[i] * all->n;
        double rest = 1;
        for (size_t k = 0; k < i; k++) {
            double correlation = ngc_dot(all->n, normal, all->normals + chosen[k] * all->n);
            correlation =
                (k == 0 && inside_first ? -correlation : correlation) - ngc_dot(k, factor[i], factor[k]);
            factor[i][k] = factor[k][k] > 0 ? correlation / factor[k][k] : 0;
            rest -= factor[i][k] * factor[i][k];
        }
        factor[i][i] = rest > 1e-8 ? sqrt(rest) : 0;
        limits[i] = (i == 0 && inside_first ? -1 : 1) * all->distances[chosen[i]];
    }
    return integrate(count, factor, limits);
}

/* Sets the probabilities of the union and of its complement, each accurate where it is small. Frees `all`. */
static void unite(half_spaces *all, double *inside, double *outside) {
    double *shares = NGC_NEW(double, all->count);
    size_t *order = NGC_NEW(size_t, all->count), chosen[MOST_CONDITIONS];
    for (size_t i = 0; i < all->count; i++)
        shares[i] = ngc_normal_cdf(-all->distances[i]);
    ngc_rank_descending(all->count, shares, order);
    *inside = 0;
    for (size_t i = 0; i < all->count && shares[order[i]] > 1e-7 * *inside; i++) {
        size_t before = i < MOST_CONDITIONS ? i : MOST_CONDITIONS - 1;
        chosen[0] = order[i];
        memcpy(chosen + 1, order, before * sizeof *chosen);
        *inside += probability_of(all, chosen, before + 1, true);
    }
    *outside = 1 - *inside;
    if (*inside > 0.5) {
        *outside =
            probability_of(all, order, all->count < MOST_CONDITIONS ? all->count : MOST_CONDITIONS, false);
        *inside = 1 - *outside;
    }
    free(shares);
    free(order);
    free(all->normals);
    free(all->distances);
}

/* A worst point has its two-point variables at their worst, but each is there only half of the time. Their
 * other settings widen the margin by `changes`, whose sums are binned. */
static double mix_settings(const double *changes, size_t n, double margin, double slope, double distance) {
    double *weights = NGC_NEW(double, BINS + n + 1), width = 0, probability = 0;
    for (size_t i = 0; i < n; i++)
        width += fabs(changes[i]) / BINS;
    weights[0] = 1;
    for (size_t i = 0; i < n; i++) {
        size_t shift = (size_t)lround(fabs(changes[i]) / width);
        margin += fmin(changes[i], 0);
        for (size_t bin = BINS + n + 1; shift > 0 && bin-- > 0;)
            weights[bin] = 0.5 * (weights[bin] + (bin >= shift ? weights[bin - shift] : 0));
    }
    for (size_t bin = 0; bin <= BINS + n; bin++) {
        double total = margin + width * (double)bin;
        probability += weights[bin] * (slope > 0 ? ngc_normal_cdf(-distance - total / slope) : total < 0);
    }
    free(weights);
    return probability;
}

/* The distance of the half-space that has the probability of a region. */
static double equivalent_distance(const ngc_space *space, const ngc_spec *spec, const ngc_worst_point *at,
                                  double distance) {
    size_t n = space->statistical_count;
    double *changes = NGC_NEW(double, n), squares = 0, sign = spec->side == NGC_SIDE_MIN ? 1 : -1;
    for (size_t i = 0; at->gradient && i < n; i++) {
        if (space->statistical[i].distribution == NGC_TWO_POINT)
            changes[i] = -2 * sign * at->gradient[i] * ngc_draw(NGC_TWO_POINT, at->point[i]);
        else
            squares += at->gradient[i] * at->gradient[i];
    }
    double margin = fabs(distance) < 1e-3 ? ngc_spec_margin(spec, at->value) : 0;
    if (ngc_norm(n, changes) > 0)
        distance = -ngc_normal_quantile(fmin(1, mix_settings(changes, n, margin, sqrt(squares), distance)));
    free(changes);
    return distance;
}

/* Adds the regions around a finding's points: where the spec fails, or at a negative distance where it holds.
 */
static void add_regions(half_spaces *all, const ngc_space *space, const ngc_spec *spec,
                        const ngc_finding *finding) {
    double way = signbit(finding->distance) ? -1 : 1;
    for (size_t k = 0; k < finding->point_count; k++) {
        const ngc_worst_point *at = &finding->points[k];
        double distance = way * equivalent_distance(space, spec, at, k ? way * at->sigma : finding->distance);
        if (at->sigma > 1e-3 || !at->gradient)
            add_half_space(all, at->point, 1, distance);
        else
            add_half_space(all, at->gradient, spec->side == NGC_SIDE_MIN ? -way : way, distance);
    }
}

double ngc_distance_failure(const ngc_space *space, const ngc_spec *spec, const ngc_finding *finding) {
    if (finding->status != NGC_FINDING_CONVERGED)
        return finding->status == NGC_FINDING_FAILS_EVERYWHERE ? 1 : NAN;
    half_spaces regions = {.n = space->statistical_count};
    double inside = 0, outside = 0;
    add_regions(&regions, space, spec, finding);
    unite(&regions, &inside, &outside);
    return signbit(finding->distance) ? outside : inside;
}

/* Regions in which a spec holds do not make a union of failures: the nearest stands for all of them. */
static void add_failures(half_spaces *all, const ngc_space *space, const ngc_spec *spec,
                         const ngc_finding *finding) {
    if (!signbit(finding->distance)) {
        add_regions(all, space, spec, finding);
        return;
    }
    half_spaces regions = {.n = all->n};
    double inside = 0, outside = 0;
    add_regions(&regions, space, spec, finding);
    double *nearest = ngc_copy(regions.normals, all->n, sizeof *nearest);
    unite(&regions, &inside, &outside);
    add_half_space(all, nearest, -1, ngc_normal_quantile(inside));
    free(nearest);
}

ngc_distance_yield ngc_distance_joint_yield(const ngc_space *space, const ngc_spec *specs,
                                            const ngc_finding *findings, size_t count) {
    bool known = true;
    for (size_t s = 0; s < count; s++) {
        if (findings[s].status == NGC_FINDING_FAILS_EVERYWHERE)
            return (ngc_distance_yield){0, 0, 0};
        known = known && (findings[s].status == NGC_FINDING_CONVERGED ||
                          findings[s].status == NGC_FINDING_BEYOND_REACH);
    }
    if (!known)
        return (ngc_distance_yield){NAN, NAN, NAN};
    half_spaces all = {.n = space->statistical_count};
    double sum = 0, most = 0, failure = 0, yield = 1;
    for (size_t s = 0; s < count; s++) {
        const double *failed = findings[s].failed_point;
        if (failed) { /* circuits with no value fail too, and the nearest of them stands for a region */
            double sigma = ngc_norm(all.n, failed);
            sum += ngc_normal_cdf(-sigma);
            add_half_space(&all, failed, 1, sigma);
        }
        if (findings[s].status != NGC_FINDING_CONVERGED)
            continue;
        double own = ngc_distance_failure(space, &specs[s], &findings[s]);
        sum += own;
        most = fmax(most, own);
        add_failures(&all, space, &specs[s], &findings[s]);
    }
    unite(&all, &failure, &yield);
    double low = fmax(0, 1 - sum), high = 1 - most;
    return (ngc_distance_yield){fmax(low, fmin(yield, high)), low, high};
}
