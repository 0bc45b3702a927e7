/* The normal distribution, random streams, matrices and memory. */
#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "base/random.h"
#include "check.h"

TEST(normal_tails_keep_their_digits) {
    assert_near(ngc_normal_cdf(-5) / 2.866515718791939e-7, 1, 1e-13);
    assert_near(ngc_normal_quantile(0.975), 1.959963984540054, 1e-14);
    for (int step = 1; step <= 140; step++)
        assert_near(ngc_normal_quantile(ngc_normal_cdf(-0.25 * step)), -0.25 * step, 1e-12);
    assert_true(isinf(ngc_normal_quantile(0)));
}

TEST(normal_draws_have_the_right_moments) {
    enum { COUNT = 200001 };
    double *z = NGC_NEW(double, COUNT), mean = 0, fourth = 0;
    ngc_random random = ngc_random_stream(7, "moments", 0);
    ngc_random_normals(&random, COUNT, z);
    for (size_t i = 0; i < COUNT; i++) {
        mean += z[i] / COUNT;
        fourth += pow(z[i], 4) / COUNT;
    }
    assert_near(mean, 0, 0.009);
    assert_near(ngc_dot(COUNT, z, z) / COUNT, 1, 0.013);
    assert_near(fourth, 3, 0.09);
    assert_near(ngc_dot(COUNT - 1, z, z + 1) / COUNT, 0, 0.009);
    free(z);
}

TEST(streams_depend_on_seed_purpose_and_index) {
    ngc_random streams[] = {ngc_random_stream(1, "a", 0), ngc_random_stream(2, "a", 0),
                            ngc_random_stream(1, "b", 0), ngc_random_stream(1, "a", 1),
                            ngc_random_stream(1, "a", 0)};
    uint64_t first = ngc_random_bits(&streams[0]);
    for (size_t i = 1; i < NGC_COUNT(streams); i++)
        assert_int_equal(ngc_random_bits(&streams[i]) == first, i == 4);
}

TEST(eigenvectors_are_rows_and_least_squares_takes_the_least_norm) {
    double a[] = {2, 1, 0, 1, 2, 0, 0, 0, 5}, values[3], x[2];
    assert_true(ngc_symmetric_eigen(3, a, values));
    assert_near(values[0], 1, 1e-14);
    assert_near(a[0] + a[1], 0, 1e-14);
    assert_near(fabs(a[8]), 1, 1e-14);
    assert_true(ngc_least_squares(1, 2, (double[]){3, 4}, (double[]){25}, x));
    assert_near(x[0], 3, 1e-13);
    assert_near(x[1], 4, 1e-13);
}

static ngc_status ask_for_too_much(void *context, ngc_error *error) {
    (void)error;
    *(void **)context = ngc_alloc(SIZE_MAX / 2, 8);
    return NGC_OK;
}

TEST(exhausted_memory_is_an_error) {
    ngc_error error;
    void *block = NULL;
    assert_int_equal(ngc_guard(ask_for_too_much, &block, &error), NGC_SYSTEM);
    assert_string_equal(error.message, "out of memory");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(normal_tails_keep_their_digits),
        cmocka_unit_test(normal_draws_have_the_right_moments),
        cmocka_unit_test(streams_depend_on_seed_purpose_and_index),
        cmocka_unit_test(eigenvectors_are_rows_and_least_squares_takes_the_least_norm),
        cmocka_unit_test(exhausted_memory_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
