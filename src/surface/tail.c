/* The cumulant generating function of Q = Σ (λ z² + β z) is
 *
 *     K(t) = Σ [ t² β² / (2 (1 - 2 t λ)) - ½ ln(1 - 2 t λ) ],   and   P(Q > q) = 1/π ∫₀^∞ Re exp(K(s) - s q)
 * / s du
 *
 * along s = t + i u, for any t > 0 where K exists. With t near the saddle point the integrand does not
 * cancel, and the trapezoid rule errs only by aliases of the distribution, which its step puts far away
 * (Davies 1973). A normal term of a thousandth of the deviation makes the integrand die out where Q has few
 * terms.
 */
#include "surface/tail.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "base/random.h"
#include "surface/methods.h"

#include <complex.h>
#include <math.h>
#include <string.h>

enum { MOST_NODES = 400000, DRAWS_FOR_A_POINT = 40 };

#define SMOOTHING 1e-3
#define DIGITS 14.0 /* natural ones, of the probability */

static double complex generating(const ngc_tail *tail, double complex s) {
    double complex sum = 0;
    for (size_t i = 0; i < tail->dimension; i++) {
        double complex rest = 1 - 2 * s * tail->curvatures[i];
        sum += s * s * tail->slopes[i] * tail->slopes[i] / (2 * rest) -
               (tail->curvatures[i] != 0 ? clog(rest) / 2 : 0);
    }
    return sum;
}

/* K' and K'': the mean and variance of Q under the tilt t. */
static double tilted_mean(const ngc_tail *tail, double t, double *variance) {
    double mean = 0;
    *variance = 0;
    for (size_t i = 0; i < tail->dimension; i++) {
        double lambda = tail->curvatures[i], spread = 1 / (1 - 2 * t * lambda),
               centre = t * tail->slopes[i] * spread;
        double slope = tail->slopes[i] + 2 * lambda * centre;
        mean += lambda * (spread + centre * centre) + tail->slopes[i] * centre;
        *variance += 2 * lambda * lambda * spread * spread + slope * slope * spread;
    }
    return mean;
}

/* The t below `limit` that moves the distribution by `sigmas`: t K'(t) - K(t) = sigmas² / 2. */
static double tilt_for(const ngc_tail *tail, double sigmas, double limit) {
    double variance = 0;
    tilted_mean(tail, 0, &variance);
    double low = 1e-3 / sqrt(variance), high = fmin(limit, 1e8 / sqrt(variance));
    for (int pass = 0; pass < 60; pass++) {
        double t = sqrt(low * high);
        bool beyond =
            !(t * tilted_mean(tail, t, &variance) - creal(generating(tail, t)) < sigmas * sigmas / 2);
        *(beyond ? &high : &low) = t;
    }
    return low;
}

typedef struct integral {
    double tilt, step, centre;
    double complex *nodes; /* of the integrand at q = centre */
    size_t count;
} integral;

static double exceedance(const integral *rule, double q) {
    double complex turn = cexp(-I * rule->step * (q - rule->centre)), sum = 0;
    for (size_t k = rule->count; k-- > 0;)
        sum = sum * turn + rule->nodes[k];
    return creal(sum) * rule->step / M_PI * exp(-rule->tilt * (q - rule->centre));
}

static double quantile(const ngc_tail *tail, double probability, double limit) {
    double t = tail->decay, variance = 0, centre = tilted_mean(tail, t, &variance),
           deviation = sqrt(variance);
    double period =
        fmax((DIGITS - log(probability)) / t, DIGITS * fmax(1 / (limit - t), deviation)) + 8 * deviation;
    integral rule = {t, 2 * M_PI / period, centre};
    do {
        double complex s = t + I * rule.step * (double)rule.count, blur = s * SMOOTHING * deviation;
        double complex node = cexp(generating(tail, s) + blur * blur / 2 - s * centre) / s;
        *NGC_PUSH(rule.nodes, rule.count) = node;
    } while (rule.count < MOST_NODES && cabs(rule.nodes[rule.count - 1]) > 1e-9 * cabs(rule.nodes[0]));
    rule.nodes[0] /= 2;
    double low = centre - 4 * deviation, high = centre + 4 * deviation;
    for (int pass = 0; pass < 34; pass++)
        *(exceedance(&rule, (low + high) / 2) > probability ? &low : &high) = (low + high) / 2;
    free(rule.nodes);
    return (low + high) / 2;
}

bool ngc_tail_of(const ngc_quadratic *f, double probability, ngc_tail *tail) {
    size_t n = f->dimension;
    *tail = (ngc_tail){
        f->c, 0, n, ngc_copy(f->a, n * n, sizeof(double)), NGC_NEW(double, n), NGC_NEW(double, n), f->c};
    if (!ngc_symmetric_eigen(n, tail->axes, tail->curvatures))
        return false;
    ngc_project(n, n, tail->axes, f->b, tail->slopes);
    if (ngc_norm(n, tail->slopes) + ngc_norm(n, tail->curvatures) == 0)
        return true;
    double limit = tail->curvatures[n - 1] > 0 ? 1 / (2 * tail->curvatures[n - 1]) : INFINITY;
    tail->decay = tilt_for(tail, fmax(-ngc_normal_quantile(probability), 0.5), limit);
    tail->value += quantile(tail, probability, limit);
    return isfinite(tail->value);
}

/* Tilting keeps the distribution on each level of Q, and makes the wanted level a common one. */
void ngc_tail_points(const ngc_tail *tail, uint64_t seed, uint64_t index, size_t count, size_t stride,
                     double *points) {
    size_t n = tail->dimension, draws = DRAWS_FOR_A_POINT * count, *order = NGC_NEW(size_t, draws);
    double *z = ngc_alloc(draws * n, sizeof *z), *closeness = NGC_NEW(double, draws);
    ngc_random random = ngc_random_stream(seed, "tail", index);
    ngc_random_normals(&random, draws * n, z);
    for (size_t k = 0; k < draws; k++) {
        double value = tail->c;
        for (size_t i = 0; i < n; i++) {
            double spread = 1 / (1 - 2 * tail->decay * tail->curvatures[i]), *own = &z[k * n + i];
            *own = *own * sqrt(spread) + tail->decay * tail->slopes[i] * spread;
            value += *own * (tail->curvatures[i] * *own + tail->slopes[i]);
        }
        closeness[k] = -fabs(value - tail->value);
    }
    ngc_rank_descending(draws, closeness, order);
    for (size_t k = 0; k < count; k++) {
        memset(points + k * stride, 0, n * sizeof *points);
        ngc_add_rows(n, n, tail->axes, 1, z + order[k] * n, points + k * stride);
    }
    free(order);
    free(z);
    free(closeness);
}

void ngc_tail_free(ngc_tail *tail) {
    free(tail->axes);
    free(tail->curvatures);
    free(tail->slopes);
    *tail = (ngc_tail){0};
}
