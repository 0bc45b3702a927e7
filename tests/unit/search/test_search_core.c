/* The routines that all searches share, on closed forms. */
#include "check.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "search/edge.h"
#include "search/gradient.h"
#include "search/operating.h"

/* A function of one variable, which counts its points and its batches. */
typedef struct curve {
    double (*f)(double t);
    size_t points, batches;
} curve;

static void on_line(void *context, size_t count, const size_t *lines, const double *positions,
                    double *costs) {
    curve *self = context;
    for (size_t k = 0; k < count; k++)
        costs[k] = self->f(positions[k] - (double)lines[k]);
    self->points += count;
    self->batches++;
}

static double falling(double t) {
    return 3 - exp(t / 2);
}

static double stepping(double t) {
    return t < 2.7 ? 1 : -1;
}

static double holed(double t) {
    return t > 1 && t < 1.8 ? INFINITY : falling(t);
}

static ngc_crossing question(bool smooth) {
    return (ngc_crossing){.most = 10, .guess = 0.5, .stride = 1, .resolution = 1e-4, .smooth = smooth};
}

TEST(a_smooth_crossing_takes_few_points) {
    curve function = {falling};
    ngc_crossing line = question(true);
    ngc_find_crossings(1, &line, on_line, &function);
    assert_int_equal(line.status, NGC_CROSSING_FOUND);
    assert_near(line.position, 2 * log(3), 1e-4);
    assert_in_range(function.points, 1, 7);
}

TEST(lines_share_their_batches_and_cuts_save_more) {
    size_t batches[2];
    for (size_t cuts = 0; cuts < 2; cuts++) {
        curve function = {stepping};
        ngc_crossing lines[3] = {question(false), question(false), question(false)};
        for (size_t k = 0; k < 3; k++)
            lines[k].extra_cuts = 6 * cuts;
        ngc_find_crossings(3, lines, on_line, &function);
        for (size_t k = 0; k < 3; k++)
            assert_near(lines[k].position, 2.7 + (double)k, 1e-4);
        batches[cuts] = function.batches;
    }
    assert_in_range(batches[0], 1, 21);
    assert_in_range(batches[1], 1, 10);
}

TEST(a_line_may_not_cross_or_be_past_already) {
    curve function = {falling};
    ngc_crossing clear = question(true), past = question(true);
    clear.level = -1000;
    past.level = 2.5;
    ngc_find_crossings(1, &clear, on_line, &function);
    ngc_find_crossings(1, &past, on_line, &function);
    assert_int_equal(clear.status, NGC_CROSSING_NONE);
    assert_int_equal(past.status, NGC_CROSSING_ALREADY_PAST);
}

TEST(failures_end_a_search_or_are_stepped_over) {
    curve function = {holed};
    ngc_crossing stops = question(false), goes_on = question(true);
    goes_on.skips_failures = true;
    ngc_find_crossings(1, &stops, on_line, &function);
    ngc_find_crossings(1, &goes_on, on_line, &function);
    assert_int_equal(stops.status, NGC_CROSSING_BLOCKED);
    assert_int_equal(goes_on.status, NGC_CROSSING_FOUND);
    assert_near(goes_on.position, 2 * log(3), 1e-3);
}

/* A point is its one statistical draw s, and then t and u. The dip lies at t = s. */
static void dipped(void *context, size_t count, const double *trials, const size_t *owners, double *costs) {
    (void)context;
    (void)owners;
    for (size_t k = 0; k < count; k++) {
        const double *x = trials + 3 * k;
        costs[k] = 2 * x[1] - 3 * exp(-pow((x[1] - x[0]) / 0.06, 2)) + (x[2] == 1 ? -1 : 0);
    }
}

static const ngc_statistical draws[40] = {{0}};

TEST(a_narrow_dip_is_found_wherever_it_lies) {
    enum { POINTS = 41 };
    const ngc_operating ranges[] = {{"t", 0, 1, 0.5}, {"u", 0, 2, 0, 3}};
    ngc_space space = {draws, 1, ranges, 2};
    double points[3 * POINTS] = {0}, costs[POINTS];
    for (size_t p = 0; p < POINTS; p++) {
        points[3 * p] = 0.1 + 0.02 * (double)p;
        points[3 * p + 1] = 0.5;
    }
    dipped(NULL, POINTS, points, NULL, costs);
    ngc_worsen_operating(&(ngc_operating_search){&space, dipped, NULL, 1e-3, 64}, POINTS, points, costs);
    for (size_t p = 0; p < POINTS; p++) {
        assert_near(costs[p], 2 * points[3 * p] - 4.0012, 3e-3);
        assert_near(points[3 * p + 2], 1, 0);
    }
}

TEST(a_range_may_be_one_rounding_error_wide) {
    const ngc_operating ranges[] = {{"t", 1, nextafter(1, 2), 1}, {"u", 0, 2, 0, 3}};
    ngc_space space = {draws, 1, ranges, 2};
    double point[3] = {0, nextafter(1, 2), 0}, cost = 3;
    ngc_worsen_operating(&(ngc_operating_search){&space, dipped, NULL, 0, 0}, 1, point, &cost);
    assert_near(cost, 1, 1e-12);
}

/* A plane in 40 variables, or a step where that plane passes 2. */
typedef struct plane {
    double slope[40];
    bool stepped;
    size_t points, batches;
} plane;

static void on_plane(void *context, size_t count, const double *points, double *costs) {
    plane *self = context;
    for (size_t k = 0; k < count; k++) {
        double height = ngc_dot(40, self->slope, points + 40 * k);
        costs[k] = self->stepped ? height < 2 : height;
    }
    self->points += count;
    self->batches++;
}

TEST(a_right_hint_takes_one_batch_and_a_wrong_one_few) {
    ngc_space space = {draws, 40};
    double x[40] = {0}, hint[40] = {0}, gradient[40];
    for (uint64_t seed = 0; seed < 20; seed++) {
        plane function = {0};
        for (size_t i = 0; i < 40; i++)
            function.slope[i] = 2 * (hint[i] = 1 / (1 + (double)i));
        function.slope[17 + seed] += seed % 2 ? 1 : 0;
        ngc_gradient_request request = {&space,      on_plane,      &function,       x,
                                        .step = 0.1, .share = 1e-4, .hints = {hint}, .seed = seed};
        assert_true(ngc_estimate_gradient(&request, gradient));
        assert_near(ngc_distance(40, gradient, function.slope), 0, 0.05);
        assert_in_range(function.batches, 1, seed % 2 ? 6 : 1);
        assert_in_range(function.points, 1, seed % 2 ? 39 : 8);
    }
}

TEST(an_edge_has_the_normal_of_its_plane) {
    ngc_space space = {draws, 40};
    plane function = {.slope = {[3] = 0.6, [11] = -0.64, [30] = 0.48}, .stepped = true};
    double x[40] = {[3] = 2 / 0.6}, direction[40] = {[3] = 1}, normal[40];
    ngc_edge edge = {&space, on_plane, &function, direction, .level = 0.5};
    assert_true(ngc_edge_normal(&edge, x, 0.5, 0, 1, normal));
    assert_near(ngc_dot(40, normal, function.slope), 1, 2e-3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_smooth_crossing_takes_few_points),
        cmocka_unit_test(lines_share_their_batches_and_cuts_save_more),
        cmocka_unit_test(a_line_may_not_cross_or_be_past_already),
        cmocka_unit_test(failures_end_a_search_or_are_stepped_over),
        cmocka_unit_test(a_narrow_dip_is_found_wherever_it_lies),
        cmocka_unit_test(a_range_may_be_one_rounding_error_wide),
        cmocka_unit_test(a_right_hint_takes_one_batch_and_a_wrong_one_few),
        cmocka_unit_test(an_edge_has_the_normal_of_its_plane),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
