#include "tests/unit/yield/problems.h"

#include "base/memory.h"
#include "base/normal.h"
#include "tests/unit/yield/circuit_kinds.h"

#include <math.h>
#include <string.h>

#define MEASURE(name) static void name(const double *u, const double *o __attribute__((unused)), double *f)
#define TRUTH(name, value)                                                                                   \
    static double name##_truth(void) {                                                                       \
        return value;                                                                                        \
    }

static double tail(double z) {
    return ngc_normal_cdf(-z);
}

static double either(double p, double q) {
    return p + q - p * q;
}

static double squares(const double *u, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += u[i] * u[i];
    return sum;
}

static double total(const double *u, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += u[i];
    return sum;
}

/* The density of the length of k standard normal variables. */
static double chi(double k, double r) {
    return exp((k - 1) * log(r) - 0.5 * r * r - (0.5 * k - 1) * M_LN2 - log(tgamma(0.5 * k)));
}

/* P(u + bend |v|² > limit) for k variables v, by the midpoint rule over |v|. */
static double paraboloid(double k, double bend, double limit) {
    double sum = 0, step = 1e-3;
    for (size_t i = 0; i < 25000; i++) {
        double r = ((double)i + 0.5) * step;
        sum += chi(k, r) * tail(limit - bend * r * r) * step;
    }
    return sum;
}

static double outside_sphere(double k, double radius) {
    double sum = 0, step = 1e-4;
    for (size_t i = 0; i < 60000; i++)
        sum += chi(k, radius + ((double)i + 0.5) * step) * step;
    return sum;
}

/* P(u v > limit) = 2 ∫ φ(x) tail(limit / x) over x > 0. */
static double product_tail(double limit) {
    double sum = 0, step = 1e-3;
    for (size_t i = 0; i < 15000; i++) {
        double x = ((double)i + 0.5) * step;
        sum += 2 * ngc_normal_density(x) * tail(limit / x) * step;
    }
    return sum;
}

/* P(two variables lie within `radius` of a point at `distance`). */
static double disc(double distance, double radius) {
    double sum = 0, step = radius / 500;
    for (size_t i = 0; i < 1000; i++) {
        double x = ((double)i + 0.5) * step - radius;
        sum += ngc_normal_density(distance + x) * (1 - 2 * tail(sqrt(radius * radius - x * x))) * step;
    }
    return sum;
}

/* P(u > first or cosine u + sine v > second). */
static double two_planes(double first, double second, double cosine) {
    double sum = tail(first), step = 1e-3;
    for (size_t i = 0; i < 10000; i++) {
        double u = first - ((double)i + 0.5) * step;
        sum += ngc_normal_density(u) * tail((second - cosine * u) / sqrt(1 - cosine * cosine)) * step;
    }
    return sum;
}

/* P(the sum of n draws from -1 to 1 is within `gap` of n): the Irwin-Hall distribution. */
static double uniform_tail(size_t n, double gap) {
    double sum = 0, binomial = 1, x = gap / 2;
    for (size_t k = 0; (double)k < x; k++) {
        sum += (k % 2 ? -1 : 1) * binomial * pow(x - (double)k, (double)n);
        binomial *= (double)(n - k) / (double)(k + 1);
    }
    return sum / tgamma((double)n + 1);
}

/* P(u + weight (the sum of n signs) > limit). */
static double signs_tail(size_t n, double weight, double limit) {
    double sum = 0, binomial = 1;
    for (size_t k = 0; k <= n; k++) {
        sum += binomial * tail(limit - weight * ((double)n - 2 * (double)k));
        binomial *= (double)(n - k) / (double)(k + 1);
    }
    return sum / pow(2, (double)n);
}

/* P(u + weight x > limit) for x uniform from -1 to 1; the integral of the tail is φ(z) - z tail(z). */
static double uniform_plus_normal(double weight, double limit) {
    double a = limit - weight, b = limit + weight;
    return (ngc_normal_density(a) - a * tail(a) - ngc_normal_density(b) + b * tail(b)) / (2 * weight);
}

/* clang-format off */
MEASURE(plane) { f[0] = u[0]; }
TRUTH(one, tail(1))
TRUTH(minus_one, tail(-1))
TRUTH(two_and_a_half, tail(2.5))
TRUTH(three, tail(3))
TRUTH(five, tail(5))
TRUTH(seven, tail(7))
MEASURE(exponential) { f[0] = exp(u[0] - 5); }
MEASURE(saturating) { f[0] = tanh(2 * (u[0] - 5)); }

MEASURE(towards) { f[0] = u[0] + 0.08 * u[1] * u[1]; }
TRUTH(towards, paraboloid(1, 0.08, 5))
MEASURE(saddle) { f[0] = u[0] + 0.25 * u[1] * u[1]; }
TRUTH(saddle, paraboloid(1, 0.25, 6))
MEASURE(away) { f[0] = u[0] - 0.3 * u[1] * u[1]; }
TRUTH(away, paraboloid(1, -0.3, 4.5))
MEASURE(towards_five) { f[0] = u[0] + 0.07 * squares(u + 1, 5); }
TRUTH(towards_five, paraboloid(5, 0.07, 5.5))
MEASURE(away_five) { f[0] = u[0] - 0.15 * squares(u + 1, 5); }
TRUTH(away_five, paraboloid(5, -0.15, 4))
MEASURE(towards_all) { f[0] = u[0] + 0.02 * squares(u + 1, 99); }
TRUTH(towards_all, paraboloid(99, 0.02, 7))
MEASURE(away_all) { f[0] = u[0] - 0.02 * squares(u + 1, 99); }
TRUTH(away_all, paraboloid(99, -0.02, 3))
MEASURE(towards_some) { f[0] = u[0] + 0.05 * squares(u + 1, 20); }
TRUTH(towards_some, paraboloid(20, 0.05, 6))
MEASURE(product) { f[0] = u[0] * u[1]; }
TRUTH(product, product_tail(12))
MEASURE(wedge) { f[0] = fmin(u[0], 2 * u[1] - 3.5); }
TRUTH(wedge, tail(3.5) * tail(3.5))
MEASURE(ring) { f[0] = squares(u, 2); }
TRUTH(ring, exp(-15))
MEASURE(sphere) { f[0] = sqrt(squares(u, 10)); }
TRUTH(sphere, outside_sphere(10, 6.8))
MEASURE(big_sphere) { f[0] = squares(u, 100); }
TRUTH(big_sphere, outside_sphere(100, 13.5))

MEASURE(window) { f[0] = u[0]; f[1] = -u[0]; }
TRUTH(window, tail(4.8) + tail(5))
MEASURE(absolute) { f[0] = fabs(u[0] + 0.1); }
TRUTH(absolute, tail(4.9) + tail(5.1))
MEASURE(two) { f[0] = fmax(u[0], -1.5 * u[1] - 2.5); }
TRUTH(two, 2 * tail(5))
MEASURE(steep) { f[0] = fmax(u[0], 5 + 30 * (u[1] - 4.5)); }
TRUTH(steep, either(tail(5), tail(4.5)))
MEASURE(three_ways) { f[0] = fmax(u[0], fmax(5 + 4 * (u[1] - 4.7), 5 - 2 * (u[2] + 5.1))); }
TRUTH(three_ways, tail(5) + tail(4.7) + tail(5.1))
MEASURE(four_ways) { f[0] = fmax(fmax(u[0], 5 + 8 * (u[1] - 4.8)), fmax(5 - 0.7 * (u[2] + 5.3), 5 - 3 * (u[0] + 5.1))); }
TRUTH(four_ways, tail(5) + tail(4.8) + tail(5.3) + tail(5.1))
/* The second plane is 23 degrees from the first, and shows nowhere before it fails. */
MEASURE(overlapping) { f[0] = 0.92 * u[0] + sqrt(1 - 0.92 * 0.92) * u[1] > 6.1 ? 50 : u[0]; }
TRUTH(overlapping, two_planes(6, 6.1, 0.92))
MEASURE(twelve_ways) { f[0] = u[0]; for (size_t i = 1; i < 12; i++) f[0] = fmax(f[0], u[i]); }
TRUTH(twelve_ways, 12 * tail(5))
MEASURE(behind_bend) { f[0] = fmax(u[0] + 0.08 * u[1] * u[1], 5 + 5 * (u[2] - 4.8)); }
TRUTH(behind_bend, either(towards_truth(), tail(4.8)))
MEASURE(behind_bowl) { f[0] = fmax(u[0] + 0.02 * squares(u + 1, 97), 7 + 5 * ((u[98] + u[99]) * M_SQRT1_2 - 4.7)); }
TRUTH(behind_bowl, either(paraboloid(97, 0.02, 7), tail(4.7)))
MEASURE(hidden_wedge) { f[0] = fmax(u[0], 5 + 4 * (fmin(u[1], u[2]) - 3.2)); }
TRUTH(hidden_wedge, either(tail(5), tail(3.2) * tail(3.2)))

MEASURE(fine_steps) { f[0] = floor(10 * u[0]) / 10; }
MEASURE(steps) { f[0] = floor(2 * u[0]) / 2; }
MEASURE(whole_steps) { f[0] = floor(u[0]); }
MEASURE(flag) { f[0] = u[0] > 5; }
MEASURE(bent_steps) { f[0] = floor(2 * (u[0] + 0.08 * u[1] * u[1])) / 2; }
MEASURE(cliff) { f[0] = u[1] > 4.7 ? 100 : u[0]; }
TRUTH(cliff, either(tail(5), tail(4.7)))
MEASURE(hole) { f[0] = u[1] > 4.7 ? NAN : u[0]; }
MEASURE(two_holes) { f[0] = fabs(u[1]) > 4.9 ? NAN : u[0]; }
TRUTH(two_holes, either(tail(5), 2 * tail(4.9)))
MEASURE(hole_first) { f[0] = u[0] > 4.5 ? NAN : u[0]; }
TRUTH(hole_first, tail(4.5))
MEASURE(wedge_hole) { f[0] = fmin(u[1], u[2]) > 3.2 ? NAN : u[0]; }
MEASURE(slab_hole) { f[0] = u[1] > 4.4 && u[1] < 5.4 ? NAN : u[0]; }
TRUTH(slab_hole, either(tail(5), tail(4.4) - tail(5.4)))
/* One sample in fifty fails to simulate, in no pattern. */
MEASURE(scattered) { f[0] = fmod(fabs(1e6 * u[1]), 1) < 0.02 ? NAN : u[0]; }
TRUTH(scattered, either(tail(5), 0.02))
/* Ripple of deviation 0.05 that is all but independent of the plane. */
MEASURE(noisy) { f[0] = u[0] + 0.05 * sqrt(3) * (2 * fmod(fabs(1e6 * u[1]), 1) - 1); }
TRUTH(noisy, uniform_plus_normal(0.05 * sqrt(3), 5))

MEASURE(sum_of_twelve) { f[0] = total(u, 12); }
TRUTH(uniforms, uniform_tail(12, 3))
MEASURE(sum_of_three) { f[0] = total(u, 3); }
TRUTH(uniform_corner, uniform_tail(3, 0.04))
MEASURE(mixed) { f[0] = 3 * u[0] + u[1]; }
TRUTH(mixed, uniform_plus_normal(3, 7))
MEASURE(signs) { f[0] = 0.5 * total(u, 8) + u[8]; }
TRUTH(signs, signs_tail(8, 0.5, 7.5))
MEASURE(signs_hole) { f[0] = 0.5 * total(u, 8) + u[8] > 7.5 ? NAN : 0; }
MEASURE(sum_of_twenty) { f[0] = total(u, 20); }
TRUTH(only_signs, 21 / 1048576.0)
MEASURE(switched) { f[0] = u[0] > 0 ? u[1] : 2 * u[2] - 4.4; }
TRUTH(switched, (tail(5) + tail(4.7)) / 2)

MEASURE(two_mixed) { f[0] = fmax(3 * u[0] + u[4], 7 + 5 * (u[2] - u[5] - 5.6)); }
TRUTH(two_mixed, either(mixed_truth(), signs_tail(1, 1, 5.6)))

/* The second spec's failures lie within the first's, and the third's apart from both. */
MEASURE(several) { f[0] = u[0]; f[1] = 2 * u[0]; f[2] = u[1]; }
TRUTH(several, either(tail(4.5), tail(4.6)))
TRUTH(common_and_rare, either(tail(1), tail(2.2)))
MEASURE(corner) { f[0] = u[0] + 0.3 * o[0] - 0.2 * o[1]; }
TRUTH(corner, tail(4.5))
/* The worst operating point lies inside the range and moves with the sample. */
MEASURE(moving) { f[0] = u[0] - 2 * pow(o[0] - 0.8 * tanh(u[1]), 2); }
MEASURE(other_corner) { f[0] = fmax(u[0] + 0.5 * o[0], 5 + 4 * (u[1] - 4.4) - 10 * (o[0] + 1) - 10 * (1 - o[1])); }
TRUTH(other_corner, either(tail(4.5), tail(4.4)))

MEASURE(heavy_leakage) { f[0] = lognormal_sum(u, 16, 1); }
TRUTH(heavy_leakage, lognormal_sum_tail(16, 1, 120))
MEASURE(medium_leakage) { f[0] = lognormal_sum(u, 16, 0.9); }
TRUTH(medium_leakage, lognormal_sum_tail(16, 0.9, 61))
MEASURE(leakage) { f[0] = lognormal_sum(u, 32, 0.6); }
TRUTH(leakage, lognormal_sum_tail(32, 0.6, 59))
TRUTH(common_leakage, lognormal_sum_tail(32, 0.6, 44.5))
MEASURE(dnl) { f[0] = ladder_dnl(u, 64); }
TRUTH(dnl, ladder_dnl_tail(64, 4))
TRUTH(common_dnl, ladder_dnl_tail(64, 3.5))
MEASURE(inl) { f[0] = ladder_inl(u, 64); }
TRUTH(inl, ladder_inl_tail(64, 18))
TRUTH(common_inl, ladder_inl_tail(64, 11.8))
MEASURE(largest_offset) { f[0] = 0; for (size_t i = 0; i < 63; i++) f[0] = fmax(f[0], fabs(u[i])); }
TRUTH(largest_offset, 1 - pow(1 - 2 * tail(5), 63))
MEASURE(largest_pair) { f[0] = 0; for (size_t i = 0; i < 30; i += 2) f[0] = fmax(f[0], fabs(u[i] - u[i + 1]) * M_SQRT1_2); }
TRUTH(largest_pair, 1 - pow(1 - 2 * tail(5), 15))
MEASURE(weakest) { f[0] = weakest_device(u, 8); }
TRUTH(weakest, weakest_device_tail(8, 4.5))
MEASURE(two_of_eight) { f[0] = ranked(u, 8, 2); }
TRUTH(two_of_eight, ranked_tail(8, 2, 3.3))
MEASURE(two_of_sixteen) { f[0] = ranked(u, 16, 2); }
TRUTH(two_of_sixteen, ranked_tail(16, 2, 3.5))
MEASURE(trimmed) { f[0] = trimmed_error(u); }
TRUTH(trimmed, trimmed_error_tail(2.5))
MEASURE(latch) { f[0] = decision_time(u, 3.03); }
TRUTH(latch, decision_time_tail(3.03, 600))
MEASURE(latch_and_plane) { f[0] = fmax(decision_time(u, 3.03), 300 + 60 * u[3]); }
TRUTH(latch_and_plane, either(latch_truth(), tail(5)))
/* A smooth bump, on whose far side the circuit passes again. */
MEASURE(island) { f[0] = 1 / (1 + pow(u[0] - 4, 2) + u[1] * u[1]); }
TRUTH(island, disc(4, 0.2))
MEASURE(stack) { f[0] = total(u, 10); f[1] = -f[0]; }
TRUTH(stack, 2 * uniform_tail(10, 4))
MEASURE(divider) { f[0] = divider_ratio(u); }
TRUTH(divider, divider_ratio_tail(0.425))
MEASURE(lost_crossing) { f[0] = u[0] < -2 ? NAN : u[0]; }
TRUTH(lost_crossing, tail(2) + tail(12))
MEASURE(dip) { f[0] = u[0] - 0.25 * o[0] + 3 * exp(-pow((o[0] - 0.5) / 0.12, 2)); }
TRUTH(dip, tail(6 - 2.875075))

const problem problems[] = {
    {"plane_2", 2, 1, plane, five_truth, 1, {5}},
    {"plane_12", 12, 1, plane, seven_truth, 1, {7}},
    {"plane_100", 100, 1, plane, five_truth, 1, {5}},
    {"plane_1000", 1000, 1, plane, five_truth, 1, {5}},
    {"plane_3_sigma", 20, 1, plane, three_truth, 1, {3}},
    {"plane_1_sigma", 20, 1, plane, one_truth, 1, {1}},
    {"fails_at_nominal", 20, 1, plane, minus_one_truth, 1, {-1}},
    {"exponential", 20, 1, exponential, five_truth, 1, {1}},
    {"saturating", 20, 1, saturating, five_truth, 1, {0}},
    {"towards_2", 2, 2, towards, towards_truth, 1, {5}},
    {"towards_50", 50, 2, towards, towards_truth, 1, {5}},
    {"saddle_50", 50, 2, saddle, saddle_truth, 1, {6}},
    {"away_2", 2, 2, away, away_truth, 1, {4.5}},
    {"away_50", 50, 2, away, away_truth, 1, {4.5}},
    {"towards_5_of_60", 60, 6, towards_five, towards_five_truth, 1, {5.5}},
    {"away_5_of_60", 60, 6, away_five, away_five_truth, 1, {4}},
    {"towards_20_of_60", 60, 0, towards_some, towards_some_truth, 1, {6}},
    {"towards_all_100", 100, 0, towards_all, towards_all_truth, 1, {7}},
    {"away_all_100", 100, 0, away_all, away_all_truth, 1, {3}},
    {"product_20", 20, 2, product, product_truth, 1, {12}},
    {"wedge_20", 20, 2, wedge, wedge_truth, 1, {3.5}},
    {"ring_2", 2, 0, ring, ring_truth, 1, {30}},
    {"sphere_10", 10, 0, sphere, sphere_truth, 1, {6.8}},
    {"sphere_100", 100, 0, big_sphere, big_sphere_truth, 1, {13.5 * 13.5}},
    {"window_20", 20, 1, window, window_truth, 2, {4.8, 5}},
    {"absolute_20", 20, 1, absolute, absolute_truth, 1, {5}},
    {"two_regions_50", 50, 2, two, two_truth, 1, {5}},
    {"two_steep_2", 2, 2, steep, steep_truth, 1, {5}},
    {"two_steep_50", 50, 2, steep, steep_truth, 1, {5}},
    {"two_regions_1000", 1000, 2, two, two_truth, 1, {5}},
    {"three_regions_100", 100, 3, three_ways, three_ways_truth, 1, {5}},
    {"four_regions_100", 100, 3, four_ways, four_ways_truth, 1, {5}},
    {"overlapping_20", 20, 2, overlapping, overlapping_truth, 1, {6}},
    {"twelve_regions_24", 24, 12, twelve_ways, twelve_ways_truth, 1, {5}},
    {"behind_bend_60", 60, 3, behind_bend, behind_bend_truth, 1, {5}},
    {"behind_bowl_100", 100, 0, behind_bowl, behind_bowl_truth, 1, {7}},
    {"hidden_wedge_30", 30, 3, hidden_wedge, hidden_wedge_truth, 1, {5}},
    {"fine_steps_20", 20, 1, fine_steps, five_truth, 1, {4.95}},
    {"steps_2", 2, 1, steps, five_truth, 1, {4.5}},
    {"steps_100", 100, 1, steps, five_truth, 1, {4.5}},
    {"whole_steps_30", 30, 1, whole_steps, five_truth, 1, {4}},
    {"bent_steps_20", 20, 2, bent_steps, towards_truth, 1, {4.5}},
    {"flag_30", 30, 1, flag, five_truth, 1, {0.5}},
    {"cliff_30", 30, 2, cliff, cliff_truth, 1, {5}},
    {"noisy_20", 20, 2, noisy, noisy_truth, 1, {5}},
    {"hole_2", 2, 2, hole, cliff_truth, 1, {5}},
    {"hole_100", 100, 2, hole, cliff_truth, 1, {5}},
    {"two_holes_100", 100, 0, two_holes, two_holes_truth, 1, {5}},
    {"hole_first_20", 20, 1, hole_first, hole_first_truth, 1, {5}},
    {"wedge_hole_12", 12, 3, wedge_hole, hidden_wedge_truth, 1, {5}},
    {"slab_hole_20", 20, 2, slab_hole, slab_hole_truth, 1, {5}},
    {"scattered_6", 6, 2, scattered, scattered_truth, 1, {5}},
    {"uniform_12", 12, 0, sum_of_twelve, uniforms_truth, 1, {9}, .uniform = 12},
    {"uniform_corner_3", 3, 0, sum_of_three, uniform_corner_truth, 1, {2.96}, .uniform = 3},
    {"uniform_and_normal", 6, 0, mixed, mixed_truth, 1, {7}, .uniform = 1},
    {"signs_and_normal", 12, 0, signs, signs_truth, 1, {7.5}, .two_point = 8},
    {"signs_hole", 12, 0, signs_hole, signs_truth, 1, {1}, .two_point = 8},
    {"only_signs_20", 20, 0, sum_of_twenty, only_signs_truth, 1, {17}, .two_point = 20},
    {"switched", 6, 0, switched, switched_truth, 1, {5}, .two_point = 1},
    {"two_with_uniforms", 30, 0, two_mixed, two_mixed_truth, 1, {7}, .uniform = 2, .two_point = 2},
    {"three_specs", 20, 2, several, several_truth, 3, {4.5, 9.2, 4.6}},
    {"common_and_rare", 20, 2, several, common_and_rare_truth, 3, {1, 8, 2.2}},
    {"ranges_corner", 10, 1, corner, corner_truth, 1, {5}, .ranges = 2},
    {"ranges_moving", 10, 2, moving, five_truth, 1, {5}, .ranges = 1},
    {"ranges_other_corner", 10, 2, other_corner, other_corner_truth, 1, {5}, .ranges = 2},
    {"subset_plane", 4, 1, plane, two_and_a_half_truth, 1, {2.5}, .estimator = NGC_ESTIMATOR_SUBSET},
    {"subset_two_steep", 2, 2, steep, steep_truth, 1, {5}, .estimator = NGC_ESTIMATOR_SUBSET},
    {"lognormal_sum_16", 16, 0, heavy_leakage, heavy_leakage_truth, 1, {120}},
    {"leakage_near_16", 16, 0, medium_leakage, medium_leakage_truth, 1, {61}},
    {"leakage_32", 32, 0, leakage, leakage_truth, 1, {59}},
    {"leakage_common_32", 32, 0, leakage, common_leakage_truth, 1, {44.5}},
    {"dnl_64", 64, 0, dnl, dnl_truth, 1, {4}},
    {"dnl_common_64", 64, 0, dnl, common_dnl_truth, 1, {3.5}},
    {"inl_64", 64, 0, inl, inl_truth, 1, {18}},
    {"inl_common_64", 64, 0, inl, common_inl_truth, 1, {11.8}},
    {"largest_offset_63", 63, 0, largest_offset, largest_offset_truth, 1, {5}},
    {"largest_pair_30", 30, 0, largest_pair, largest_pair_truth, 1, {5}},
    {"weakest_of_8", 18, 9, weakest, weakest_truth, 1, {4.5}},
    {"two_of_8", 8, 0, two_of_eight, two_of_eight_truth, 1, {3.3}},
    {"two_of_16", 16, 0, two_of_sixteen, two_of_sixteen_truth, 1, {3.5}, .accuracy = 0.3},
    {"trimmed_6", 6, 2, trimmed, trimmed_truth, 1, {2.5}},
    {"latch_6", 6, 3, latch, latch_truth, 1, {600}, .accuracy = 0.3},
    {"latch_and_plane_20", 20, 4, latch_and_plane, latch_and_plane_truth, 1, {600}, .accuracy = 0.3},
    {"island_6", 6, 2, island, island_truth, 1, {1 / 1.04}, .accuracy = 0.3},
    {"stack_10", 10, 0, stack, stack_truth, 2, {6, 6}, .uniform = 10},
    {"divider_signs_12", 12, 0, divider, divider_truth, 1, {0.425}, .two_point = 12},
    {"divider_switched_12", 12, 0, divider, divider_truth, 1, {0.425}, .uniform = 12},
    {"lost_crossing_4", 4, 1, lost_crossing, lost_crossing_truth, 1, {12}},
    {"ranges_dip", 7, 1, dip, dip_truth, 1, {6}, .ranges = 1},
};
/* clang-format on */

const size_t problem_count = NGC_COUNT(problems);

const problem *find_problem(const char *name) {
    for (size_t i = 0; i < problem_count; i++)
        if (strcmp(problems[i].name, name) == 0)
            return &problems[i];
    return NULL;
}

static void evaluate(void *context, const double *point, double *values) {
    const bench *b = context;
    const problem *p = b->problem;
    double factors[MOST_FACTORS] = {0}, *draws = b->weights;
    for (size_t j = 0; j < p->variables; j++)
        if (p->factors > 0)
            factors[j % p->factors] += b->weights[j] * point[j];
        else
            draws[j] = ngc_draw(b->variables[j].distribution, point[j]);
    p->measure(p->factors > 0 ? factors : draws, point + p->variables, values);
}

void bench_open(bench *b, const problem *p) {
    static const ngc_measure measures[MOST_PROBLEM_SPECS] = {{"f"}, {"g"}, {"h"}};
    static const ngc_operating ranges[] = {{"a", -1, 1, 0}, {"b", -1, 1, 0}};
    *b = (bench){p, .spec_count = p->spec_count, .variables = NGC_NEW(ngc_statistical, p->variables),
                 .weights = NGC_NEW(double, p->variables)};
    double lengths[MOST_FACTORS] = {0};
    for (size_t j = 0; j < p->variables; j++) {
        b->variables[j].name = "x";
        b->variables[j].distribution = j < p->uniform                  ? NGC_UNIFORM
                                       : j < p->uniform + p->two_point ? NGC_TWO_POINT
                                                                       : NGC_NORMAL;
        b->weights[j] = (j % 5 < 2 ? -1 : 1) * (1.5 + sin((double)j));
        lengths[p->factors > 0 ? j % p->factors : 0] += b->weights[j] * b->weights[j];
    }
    for (size_t j = 0; j < p->variables && p->factors > 0; j++)
        b->weights[j] /= sqrt(lengths[j % p->factors]);
    for (size_t s = 0; s < b->spec_count; s++)
        b->specs[s] = (ngc_spec){s, NGC_SIDE_MAX, p->limits[s]};
    b->space = (ngc_space){b->variables, p->variables, ranges, p->ranges, measures, b->spec_count};
    b->function = ngc_evaluator_of(&b->space, evaluate, b);
}

void bench_close(bench *b) {
    free(b->variables);
    free(b->weights);
}
