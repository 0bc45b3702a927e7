/* Exponential tilting (Siegmund 1976). K(λ) = log E exp(-λ g) has a closed form: under the tilt the normal
 * variables stay normal, with precision a_0 = 1 + 2 λ radial, and a_k = a_0 + 2 λ curvatures_k along axis k;
 * a uniform variable becomes a truncated exponential one, and a two-point variable a biased coin.
 *
 * The λ that minimises K centres the tilt on g = 0, and gives the saddlepoint approximation
 *
 *   P(g < 0) ≈ exp(K + v² / 2) Φ(-v),   v = λ sqrt(K'')
 */
#include "yield/quadric.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/draw.h"

#include <math.h>

/* The range in which the saddle's rate is sought. */
static const double least_rate = 1e-3, most_rate = 1e10;
/* A tilt widens no direction more than tenfold. */
static const double least_precision = 0.01;

static bool is_normal(const ngc_space *space, size_t variable) {
    return space->statistical[variable].distribution == NGC_NORMAL;
}

ngc_quadric ngc_plane(const ngc_space *space, const double *direction, double offset) {
    ngc_quadric plane = {space, offset, ngc_copy(direction, space->statistical_count, sizeof *direction)};
    ngc_scale(space->statistical_count, -1, plane.slopes);
    return plane;
}

ngc_quadric ngc_quadric_copy(const ngc_quadric *quadric) {
    size_t d = quadric->space->statistical_count;
    ngc_quadric copy = *quadric;
    copy.slopes = ngc_copy(quadric->slopes, d, sizeof(double));
    copy.axes =
        quadric->axis_count > 0 ? ngc_copy(quadric->axes, quadric->axis_count * d, sizeof(double)) : NULL;
    copy.curvatures =
        quadric->axis_count > 0 ? ngc_copy(quadric->curvatures, quadric->axis_count, sizeof(double)) : NULL;
    return copy;
}

void ngc_quadric_free(ngc_quadric *quadric) {
    free(quadric->slopes);
    free(quadric->axes);
    free(quadric->curvatures);
    *quadric = (ngc_quadric){0};
}

double ngc_normal_square(const ngc_space *space, const double *draws) {
    double square = 0;
    for (size_t j = 0; j < space->statistical_count; j++)
        square += is_normal(space, j) ? draws[j] * draws[j] : 0;
    return square;
}

double ngc_quadric_value(const ngc_quadric *quadric, const double *draws, double square) {
    size_t d = quadric->space->statistical_count;
    double value = quadric->constant + ngc_dot(d, quadric->slopes, draws) + quadric->radial * square;
    for (size_t k = 0; k < quadric->axis_count; k++) {
        double along = ngc_dot(d, quadric->axes + k * d, draws);
        value += quadric->curvatures[k] * along * along;
    }
    return value;
}

double ngc_quadric_mean(const ngc_quadric *quadric) {
    double mean = quadric->constant + quadric->radial * (double)ngc_count_kind(quadric->space, NGC_NORMAL);
    for (size_t k = 0; k < quadric->axis_count; k++)
        mean += quadric->curvatures[k];
    return mean;
}

/* log E exp(θ y) of a bounded standard draw, and its mean under that tilt. */
static double bounded_cumulant(ngc_distribution distribution, double theta) {
    if (distribution == NGC_TWO_POINT)
        return fabs(theta) + log1p(exp(-2 * fabs(theta))) - M_LN2;
    double x = fabs(theta) * NGC_UNIFORM_LIMIT;
    return x < 1e-4 ? x * x / 6 : x + log(-expm1(-2 * x) / (2 * x));
}

static double bounded_mean(ngc_distribution distribution, double theta) {
    if (distribution == NGC_TWO_POINT)
        return tanh(theta);
    double x = theta * NGC_UNIFORM_LIMIT;
    return NGC_UNIFORM_LIMIT * (fabs(x) < 1e-4 ? x / 3 : 1 / tanh(x) - 1 / x);
}

/* What K needs of a quadric's normal part. */
typedef struct cumulants {
    const ngc_quadric *quadric;
    double *along;     /* [axis_count] the slope along each axis */
    double rest_slope; /* squared, off the axes */
    double rest_count; /* normal dimensions off the axes */
    bool bounded;      /* whether any variable is */
} cumulants;

static cumulants prepare(const ngc_quadric *quadric) {
    size_t d = quadric->space->statistical_count, normals = ngc_count_kind(quadric->space, NGC_NORMAL);
    cumulants c = {quadric, NGC_NEW(double, quadric->axis_count),
                   ngc_normal_square(quadric->space, quadric->slopes),
                   (double)(normals - quadric->axis_count), normals < d};
    for (size_t k = 0; k < quadric->axis_count; k++) {
        c.along[k] = ngc_dot(d, quadric->axes + k * d, quadric->slopes);
        c.rest_slope = fmax(c.rest_slope - c.along[k] * c.along[k], 0);
    }
    return c;
}

static double cumulant(const cumulants *c, double rate, double widening) {
    const ngc_quadric *q = c->quadric;
    double base = 1 - widening + 2 * rate * q->radial;
    double sum = -rate * q->constant + 0.5 * (rate * rate * c->rest_slope / base - c->rest_count * log(base));
    for (size_t k = 0; k < q->axis_count; k++) {
        double precision = base + 2 * rate * q->curvatures[k];
        sum += 0.5 * (rate * rate * c->along[k] * c->along[k] / precision - log(precision));
    }
    for (size_t j = 0; c->bounded && j < q->space->statistical_count; j++)
        if (!is_normal(q->space, j))
            sum += bounded_cumulant(q->space->statistical[j].distribution, rate * q->slopes[j]);
    return sum;
}

static double rough_cumulant(const cumulants *c, double rate, double roughness) {
    return cumulant(c, rate, 0) + 0.5 * rate * rate * roughness * roughness;
}

/* The rate at which a precision all but vanishes. */
static double highest_rate(const ngc_quadric *quadric) {
    double lowest = quadric->radial;
    for (size_t k = 0; k < quadric->axis_count; k++)
        lowest = fmin(lowest, quadric->radial + quadric->curvatures[k]);
    return lowest < 0 ? fmin((1 - least_precision) / (-2 * lowest), most_rate) : most_rate;
}

static double log_tail(double v) {
    return v < 30 ? log(ngc_normal_cdf(-v)) : -0.5 * v * v - log(v * sqrt(2 * M_PI));
}

ngc_saddle ngc_quadric_saddle(const ngc_quadric *quadric, double roughness) {
    const double step = 1e-3;
    cumulants c = prepare(quadric);
    double high = highest_rate(quadric), low = fmin(least_rate, high);
    for (int i = 0; i < 24; i++) {
        double rate = sqrt(low * high);
        bool falling = rough_cumulant(&c, rate * (1 + step), roughness) <
                       rough_cumulant(&c, rate * (1 - step), roughness);
        *(falling ? &low : &high) = rate;
    }
    double least = rough_cumulant(&c, low, roughness);
    double bend = rough_cumulant(&c, low * (1 + step), roughness) +
                  rough_cumulant(&c, low * (1 - step), roughness) - 2 * least;
    free(c.along);
    double v = sqrt(fmax(bend, 0)) / step, log_probability = fmin(least + 0.5 * v * v + log_tail(v), -M_LN2);
    double distance =
        log_probability > -600 ? -ngc_normal_quantile(exp(log_probability)) : sqrt(-2 * log_probability);
    return (ngc_saddle){low, distance, log_probability};
}

ngc_saddle ngc_plane_saddle(const ngc_space *space, const double *direction, double offset) {
    ngc_quadric plane = ngc_plane(space, direction, offset);
    ngc_saddle saddle = ngc_quadric_saddle(&plane, 0);
    ngc_quadric_free(&plane);
    return saddle;
}

static double base_precision(const ngc_tilt *tilt) {
    return 1 - tilt->widening + 2 * tilt->rate * tilt->quadric->radial;
}

static double axis_precision(const ngc_tilt *tilt, size_t axis) {
    return base_precision(tilt) + 2 * tilt->rate * tilt->quadric->curvatures[axis];
}

ngc_tilt ngc_tilt_of(const ngc_quadric *quadric, double rate, double widening) {
    size_t d = quadric->space->statistical_count;
    cumulants c = prepare(quadric);
    ngc_tilt tilt = {quadric, rate, widening, cumulant(&c, rate, widening), NGC_NEW(double, d)};
    double base = base_precision(&tilt);
    for (size_t j = 0; j < d; j++)
        tilt.centre[j] = -rate * quadric->slopes[j] / (is_normal(quadric->space, j) ? base : 1);
    for (size_t k = 0; k < quadric->axis_count; k++)
        ngc_axpy(d, -rate * c.along[k] * (1 / axis_precision(&tilt, k) - 1 / base), quadric->axes + k * d,
                 tilt.centre);
    free(c.along);
    return tilt;
}

static double draw_bounded(ngc_distribution distribution, double theta, double u) {
    if (distribution == NGC_TWO_POINT)
        return u < 0.5 + 0.5 * tanh(theta) ? 1 : -1;
    double x = fabs(theta) * NGC_UNIFORM_LIMIT,
           draw = x < 1e-9 ? 1 - 2 * u : 1 + log1p(u * expm1(-2 * x)) / x;
    return (theta < 0 ? -draw : draw) * NGC_UNIFORM_LIMIT;
}

void ngc_tilt_draw(const ngc_tilt *tilt, ngc_random *random, double *draws) {
    const ngc_quadric *quadric = tilt->quadric;
    size_t d = quadric->space->statistical_count;
    double base = base_precision(tilt), deviation = 1 / sqrt(base);
    ngc_random_normals(random, d, draws);
    for (size_t k = 0; k < quadric->axis_count; k++) {
        const double *axis = quadric->axes + k * d;
        ngc_axpy(d, (sqrt(base / axis_precision(tilt, k)) - 1) * ngc_dot(d, axis, draws), axis, draws);
    }
    for (size_t j = 0; j < d; j++) {
        ngc_distribution distribution = quadric->space->statistical[j].distribution;
        draws[j] = distribution == NGC_NORMAL
                       ? tilt->centre[j] + deviation * draws[j]
                       : draw_bounded(distribution, tilt->centre[j], ngc_random_uniform(random));
    }
}

double ngc_tilt_log_ratio(const ngc_tilt *tilt, double value, double square) {
    return -tilt->rate * value + 0.5 * tilt->widening * square - tilt->log_norm;
}

/* For a bounded variable, twice the Kullback-Leibler divergence, which for a normal one is its squared mean.
 */
void ngc_tilt_shifts(const ngc_tilt *tilt, double *shifts) {
    const ngc_quadric *quadric = tilt->quadric;
    size_t d = quadric->space->statistical_count;
    double base = base_precision(tilt);
    for (size_t j = 0; j < d; j++) {
        ngc_distribution distribution = quadric->space->statistical[j].distribution;
        double centre = tilt->centre[j], variance = 1 / base;
        for (size_t k = 0; k < quadric->axis_count; k++)
            variance += (1 / axis_precision(tilt, k) - 1 / base) * pow(quadric->axes[k * d + j], 2);
        shifts[j] = distribution == NGC_NORMAL ? centre * centre + fmax(variance - 1, 0)
                                               : 2 * fmax(centre * bounded_mean(distribution, centre) -
                                                              bounded_cumulant(distribution, centre),
                                                          0);
    }
}
