#include "traps.h"

#include "base/memory.h"
#include "base/random.h"

#include <math.h>
#include <string.h>

enum { MOST_USED = 50 };

#define MEASURE(name, expression)                                                                            \
    static double name(const double *s, const double *o) {                                                   \
        (void)s;                                                                                             \
        (void)o;                                                                                             \
        return expression;                                                                                   \
    }

static double sum(const double *s, size_t count) {
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += s[i];
    return total;
}

static double least(const double *s, size_t count) {
    double lowest = s[0];
    for (size_t i = 1; i < count; i++)
        lowest = fmin(lowest, s[i]);
    return lowest;
}

/* Repeatable noise, uniform from -1 to 1. */
static double ripple(double x) {
    return 2 * fabs(fmod(1e7 * sin(1e3 * x), 1)) - 1;
}

static double square(double x) {
    return x * x;
}

MEASURE(linear, 3 * s[0] - 4 * s[1] + o[0])
MEASURE(spread, 0.2 * sum(s, 25))
MEASURE(exponential, exp(0.6 * s[0] + 0.8 * s[1]))
MEASURE(saddle, 0.5 * square(s[0]) - 0.3 * square(s[1]) + 0.2 * s[2])
MEASURE(product, s[0] * s[1])
MEASURE(tilted_product, s[2] + 0.6 * s[0] * s[1])
MEASURE(masked_product, s[2] + s[0] * s[1] - square(s[3]))
MEASURE(triple, s[0] * s[1] * s[2])
MEASURE(cubic, s[0] * square(s[0]) + s[1])
MEASURE(bowl, square(s[0] - 1) + 3 * square(s[1] + 0.5))
MEASURE(curved, s[0] + s[1] - 0.5 * square(s[0] - s[1] - 1))
MEASURE(magnitude, fabs(0.6 * s[0] - 0.8 * s[1]))
MEASURE(offset_magnitude, fabs(s[0] + 0.3))
MEASURE(two_magnitudes, fabs(s[0]) + fabs(s[1]))
MEASURE(ridge, s[1] + 2 * fabs(s[0] - 1))
MEASURE(largest, fmax(s[0], s[1]))
MEASURE(largest_of_three, fmax(s[0], fmax(2 * s[1], 2 * s[2])))
MEASURE(least_of_four, least(s, 4))
MEASURE(least_of_six, fmin(least(s, 3), -fmax(s[3], fmax(s[4], s[5]))))
MEASURE(least_of_twelve, least(s, 12))
MEASURE(least_beside_a_slope, least(s, 2) + s[2])
MEASURE(least_over_a_range, (1 + 0.5 * o[0]) * least(s, 3))
MEASURE(least_magnitude, fmin(fabs(s[0]), fmin(fabs(s[1]), fabs(s[2]))))
MEASURE(either_pair, fmax(least(s, 2), 0.8 * least(s + 2, 2)))
MEASURE(symmetric_cell, 10 + least(s, 2) + 0.05 * s[2])
MEASURE(hidden_branch, fmax(s[0], -3 * s[1] - 3))
MEASURE(two_regions, fmax(0.2 * sum(s, 25), -0.3 * sum(s + 25, 25) - 2.5))
MEASURE(dead_zone, fmax(0, s[0] - 1.5))
MEASURE(rejection, -20 * log10(hypot(0.2 + 0.6 * s[0] + 0.8 * s[1], 0.01)))
MEASURE(interior, o[1] - square(o[0] - 0.3) + 0.5 * s[0])
MEASURE(near_the_end, s[0] - 5 * square(o[0] - 0.85))
MEASURE(moving_optimum, s[0] - 4 * square(o[0] - 0.2 * s[0]))
MEASURE(valley, s[0] - 10 * square(o[0] - o[1]) - square(o[0] + o[1] - 0.6))
MEASURE(peaked_slope, s[0] * (1 - 0.5 * square(o[0] - 0.2)))
MEASURE(operating_kink, s[0] - 3 * fabs(o[0] - 0.37))
MEASURE(two_humps, s[0] + exp(-20 * square(o[0] + 0.6)) + 2 * exp(-20 * square(o[0] - 0.5)))
MEASURE(corner_changes, o[0] + (1 - 0.9 * o[0]) * s[0])
MEASURE(corner_reverses, 0.2 * o[0] + s[0] * (0.2 - o[0]))
MEASURE(corner_interacts, 0.3 * o[0] + 0.2 * o[1] + 0.1 * o[2] - 2 * o[0] * o[1] * o[2] + s[0])
MEASURE(corner_hides, o[0] + o[1] + s[0] + 3 * s[1] * fmax(0, -o[0]) * fmax(0, -o[1]))
MEASURE(symmetric_corners, square(o[0]) + s[0])
MEASURE(hole_on_the_way, square(s[0] - 1.2) + square(s[1] - 1.6) < 0.3 ? NAN : 0.6 * s[0] + 0.8 * s[1])
MEASURE(hole_at_the_aim, s[0] > 2.6 && s[0] < 3.2 && s[1] < 1 ? NAN : s[0] + 0.5 * s[0] * s[1])
MEASURE(freckles, s[0] != 0 && ripple(s[0] + 2 * s[1]) > 0.8 ? NAN : 0.6 * s[0] + 0.8 * s[1])
MEASURE(noisy, 0.6 * s[0] + 0.8 * s[1] + 0.2 * s[0] * s[1] + 0.005 * ripple(s[0] + 2 * s[1]))
MEASURE(rounded, 1e-5 * round(1e5 * (93 + 0.06 * s[0] + 0.08 * s[1])))
MEASURE(stairs, floor(2 * (0.6 * s[0] + 0.48 * s[1] + 0.64 * s[2]) + 0.1))
MEASURE(clocked, ceil(0.075 * s[0] + 0.1 * s[1] + 0.02 * s[3] + 1e-9) + 1e-2 * s[2])
MEASURE(cliff, s[0] + (s[1] > 1.8 ? 5 : 0))
MEASURE(constant, 7)
MEASURE(tolerances, s[0] + s[1])
MEASURE(window_of_corners, s[0] + s[1] * o[0] + 0.5 * o[0])

/* clang-format off */
const trap traps[] = {
    {"linear", linear, 2, 1, NGC_SIDE_MAX, 16, 0, 26, 5},
    {"linear, missed", linear, 2, 1, NGC_SIDE_MIN, -16, 0, 9, -2},
    {"linear, out of reach", linear, 2, 1, NGC_SIDE_MAX, 16, 0, 52, INFINITY},
    {"linear, never met", linear, 2, 1, NGC_SIDE_MAX, 16, 0, -50, -INFINITY},
    {"spread", spread, 25, 0, NGC_SIDE_MIN, -3, 0, -6, 6},
    {"exponential", exponential, 2, 0, NGC_SIDE_MAX, 20.085537, 0, 148.41316, 5},
    {"exponential, low", exponential, 2, 0, NGC_SIDE_MIN, 0.049787, 0, 0.0183156, 4},
    {"saddle, high", saddle, 3, 0, NGC_SIDE_MAX, 4.52, 1, 8.02, 4},
    {"saddle, low", saddle, 3, 0, NGC_SIDE_MIN, -2.733333, 1, -4.833333, 4},
    {"product", product, 2, 0, NGC_SIDE_MAX, 4.5, 1, 8, 4},
    {"product, missed", product, 2, 0, NGC_SIDE_MIN, -4.5, 1, 2, -2},
    {"tilted product", tilted_product, 3, 0, NGC_SIDE_MAX, 3.533333, 1, 8.333333, 5},
    {"masked product", masked_product, 4, 0, NGC_SIDE_MAX, 5, 1, 8.5, 4},
    {"triple product", triple, 3, 0, NGC_SIDE_MAX, 5.196152, 1, 12.316806, 4},
    {"cubic", cubic, 2, 0, NGC_SIDE_MAX, 27.055575, 0, 64.04167, 4},
    {"bowl", bowl, 2, 0, NGC_SIDE_MIN, 0, 0, -1, INFINITY},
    {"curved", curved, 2, 0, NGC_SIDE_MAX, 4.146559, 0, 5.581381, 4},
    {"magnitude", magnitude, 2, 0, NGC_SIDE_MAX, 3, 1, 4, 4},
    {"offset magnitude", offset_magnitude, 1, 0, NGC_SIDE_MAX, 3.3, 0, 4.3, 4},
    {"two magnitudes", two_magnitudes, 2, 0, NGC_SIDE_MAX, 4.242641, 1, 5.656854, 4},
    {"ridge", ridge, 2, 0, NGC_SIDE_MIN, -2.828427, 0, -3.872983, 4},
    {"largest, high", largest, 2, 0, NGC_SIDE_MAX, 3, 1, 4, 4},
    {"largest, low", largest, 2, 0, NGC_SIDE_MIN, -2.121320, 0, -2.828427, 4},
    {"largest of three, low", largest_of_three, 3, 0, NGC_SIDE_MIN, -2.449490, 0, -3.265986, 4},
    {"least of four", least_of_four, 4, 0, NGC_SIDE_MAX, 1.5, 0, 1.6, 3.2},
    {"least of four, missed", least_of_four, 4, 0, NGC_SIDE_MAX, 1.5, 0, 1.2, 2.4},
    {"least of six", least_of_six, 6, 0, NGC_SIDE_MAX, 1.224745, 0, 1.632993, 4},
    {"least of twelve", least_of_twelve, 12, 0, NGC_SIDE_MAX, 0.866025, 0, 1.154701, 4},
    {"least beside a slope", least_beside_a_slope, 3, 0, NGC_SIDE_MAX, 3.674235, 0, 4.898979, 4},
    {"least over a range", least_over_a_range, 3, 1, NGC_SIDE_MAX, 2.598076, 0, 3.464102, 4},
    {"least magnitude", least_magnitude, 3, 0, NGC_SIDE_MAX, 1.732051, 1, 2.309401, 4},
    {"either pair", either_pair, 4, 0, NGC_SIDE_MAX, 2.121320, 0, 2.828427, 4},
    {"symmetric cell", symmetric_cell, 3, 0, NGC_SIDE_MIN, 6.996252, 1, 7.5, 2.496881},
    {"hidden branch", hidden_branch, 2, 0, NGC_SIDE_MAX, 6, 0, 9, 4},
    {"two regions", two_regions, 50, 0, NGC_SIDE_MAX, 3, 0, 6.5, 6},
    {"dead zone", dead_zone, 1, 0, NGC_SIDE_MAX, 1.5, 0, 3, 4.5},
    {"rejection", rejection, 2, 0, NGC_SIDE_MIN, -10.103042, 0, -12.465010, 4},
    {"interior", interior, 1, 2, NGC_SIDE_MAX, 2.5, 0, 3, 4},
    {"interior, missed", interior, 1, 2, NGC_SIDE_MAX, 2.5, 0, 0, -2},
    {"near the end", near_the_end, 1, 1, NGC_SIDE_MAX, 3, 0, 4, 4},
    {"moving optimum", moving_optimum, 1, 1, NGC_SIDE_MAX, 3, 0, 4.5, 4.5},
    {"valley", valley, 1, 2, NGC_SIDE_MAX, 3, 0, 4, 4},
    {"peaked slope", peaked_slope, 1, 1, NGC_SIDE_MAX, 3, 0, 4, 4},
    {"operating kink", operating_kink, 1, 1, NGC_SIDE_MAX, 3, 0, 4, 4},
    {"two humps", two_humps, 1, 1, NGC_SIDE_MAX, 5, 0, 6, 4},
    {"corner changes", corner_changes, 1, 1, NGC_SIDE_MAX, 4.7, 0, 6.6, 4},
    {"corner reverses", corner_reverses, 1, 1, NGC_SIDE_MAX, 3.4, 0, 4.6, 4},
    {"corner interacts", corner_interacts, 1, 3, NGC_SIDE_MAX, 5.4, 0, 6.4, 4},
    {"corner hides", corner_hides, 2, 2, NGC_SIDE_MAX, 7.486833, 0, 10.649111, 4},
    {"symmetric corners", symmetric_corners, 1, 1, NGC_SIDE_MAX, 4, 1, 5, 4},
    {"window of corners", window_of_corners, 2, 1, NGC_SIDE_MAX, 4.742641, 0, -2, -2.061553},
    {"hole on the way", hole_on_the_way, 2, 0, NGC_SIDE_MAX, 3, 0, 4, 4},
    {"hole at the aim", hole_at_the_aim, 2, 0, NGC_SIDE_MAX, 4.573279, 0, 7.040690, 4},
    {"freckles", freckles, 2, 0, NGC_SIDE_MAX, 3, 0, 4, 4},
    {"noisy", noisy, 2, 0, NGC_SIDE_MAX, 3.883541, 0, 5.575238, 4, 0.01},
    {"rounded", rounded, 2, 0, NGC_SIDE_MIN, 92.7, 0, 92.5, 5},
    {"stairs", stairs, 3, 0, NGC_SIDE_MAX, 6, 0, 7.5, 3.95},
    {"clocked", clocked, 4, 0, NGC_SIDE_MAX, 1.03, 0, 1.5, 7.899526, 0.01},
    {"cliff", cliff, 2, 0, NGC_SIDE_MAX, 7.4, 0, 8.572114, 4},
    {"constant", constant, 1, 1, NGC_SIDE_MAX, 7, 0, 7, INFINITY},
    {"uniform", tolerances, 2, 0, NGC_SIDE_MAX, 1.932210, 0, 1.685402, 2, 0, NGC_UNIFORM},
    {"uniform, out of reach", tolerances, 2, 0, NGC_SIDE_MAX, 1.932210, 0, 2.1, INFINITY, 0, NGC_UNIFORM},
    {"two-point", tolerances, 2, 0, NGC_SIDE_MAX, 2, 0, 2.1, INFINITY, 0, NGC_TWO_POINT},
};
/* clang-format on */

const size_t trap_count = NGC_COUNT(traps);

const trap *trap_named(const char *name) {
    for (size_t t = 0; t < trap_count; t++)
        if (strcmp(traps[t].name, name) == 0)
            return &traps[t];
    return NULL;
}

static void evaluate(void *context, const double *point, double *values) {
    const trap_case *self = context;
    double draws[MOST_USED] = {0};
    for (size_t i = 0; i < self->trap->used; i++)
        draws[i] = ngc_draw(self->trap->distribution, point[self->places[i]]);
    values[0] = self->trap->f(draws, point + self->space.statistical_count);
}

void trap_open(trap_case *self, const trap *problem, size_t idle, uint64_t seed) {
    size_t n = problem->used + idle;
    *self = (trap_case){.trap = problem,
                        .statistical = NGC_NEW(ngc_statistical, n),
                        .measure = {"f"},
                        .places = NGC_NEW(size_t, n)};
    ngc_random random = ngc_random_stream(seed, "trap", 0);
    ngc_random_permutation(&random, n, self->places);
    for (size_t i = 0; i < n; i++)
        self->statistical[i] = (ngc_statistical){"s", NULL, problem->distribution};
    for (size_t j = 0; j < problem->operating; j++)
        self->operating[j] = (ngc_operating){"o", -1, 1, 0};
    self->space = (ngc_space){self->statistical, n, self->operating, problem->operating, &self->measure, 1};
    self->evaluator = ngc_evaluator_of(&self->space, evaluate, self);
}

ngc_status trap_search(trap_case *self, ngc_search_method method, uint64_t seed, ngc_error *error) {
    ngc_spec spec = {0, self->trap->side, self->trap->limit};
    ngc_goal goals[2] = {{NGC_GOAL_VALUE, spec}, {NGC_GOAL_DISTANCE, spec}};
    ngc_finding findings[2];
    ngc_search_options options = {method, 3, seed, self->memory};
    ngc_status status = ngc_worst_search(&self->evaluator.evaluator, &options, goals, 2, findings, error);
    ngc_finding_free(&self->value);
    ngc_finding_free(&self->distance);
    self->value = findings[0];
    self->distance = findings[1];
    return status;
}

const char *trap_fault(const trap_case *self, double slack, bool with_ties) {
    const trap *problem = self->trap;
    double zeros[MOST_USED] = {0}, simulated = NAN;
    double tolerance = slack * (problem->tolerance > 0 ? problem->tolerance : 0.005);
    if (self->value.status != NGC_FINDING_CONVERGED)
        return "value's status";
    const ngc_worst_point *worst = &self->value.points[0];
    evaluate((void *)self, worst->point, &simulated);
    if (simulated != worst->value || !(worst->sigma <= 3 + 1e-6))
        return "corner";
    if (!(fabs(worst->value - problem->worst) <= tolerance * fabs(problem->worst - problem->f(zeros, zeros))))
        return "value";
    if (with_ties && (problem->ties ? self->value.tie_count < problem->ties : self->value.tie_count > 0))
        return "ties";
    ngc_finding_status expected = isfinite(problem->distance) ? NGC_FINDING_CONVERGED
                                  : problem->distance > 0     ? NGC_FINDING_BEYOND_REACH
                                                              : NGC_FINDING_FAILS_EVERYWHERE;
    if (self->distance.status != expected)
        return "distance's status";
    if (isfinite(problem->distance) && !(fabs(self->distance.distance / problem->distance - 1) <= tolerance))
        return "distance";
    return NULL;
}

void trap_close(trap_case *self) {
    ngc_finding_free(&self->value);
    ngc_finding_free(&self->distance);
    free(self->statistical);
    free(self->places);
}
