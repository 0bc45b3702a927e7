/* The parts of sizing that need no evaluator: the subproblem, allowed values, and the editing of cards. */
#include "check.h"

#include "base/random.h"
#include "commands/size/copy.h"
#include "size/qp.h"
#include "size/variable.h"

enum { N = 4, ROWS = 6 };

/* The program is convex, so a point that no step of any length improves is its solution. */
TEST(no_point_of_the_box_beats_the_subproblems_solution) {
    for (uint64_t index = 0; index < 200; index++) {
        ngc_random random = ngc_random_stream(1, "qp", index);
        double gradient[N], root[N], hessian[N * N], rows[ROWS * N], margins[ROWS], weights[ROWS], low[N],
            high[N];
        ngc_random_normals(&random, N, gradient);
        ngc_random_normals(&random, N, root);
        ngc_random_normals(&random, NGC_COUNT(rows), rows);
        ngc_random_normals(&random, ROWS, margins);
        for (size_t r = 0; r < ROWS; r++)
            weights[r] = pow(10, 5 * ngc_random_uniform(&random) - 1);
        for (size_t i = 0; i < N; i++) {
            for (size_t j = 0; j < N; j++)
                hessian[i * N + j] = root[i] * root[j] + (i == j ? 0.01 : 0);
            low[i] = ngc_random_normal(&random) - 1;
            high[i] = low[i] + (ngc_random_below(&random, 5) == 0 ? 0 : 3 * ngc_random_uniform(&random));
        }
        ngc_qp qp = {N, ROWS, gradient, hessian, rows, margins, weights, low, high};
        double step[N], multipliers[ROWS], other[N], least = ngc_qp_solve(&qp, step, multipliers);
        for (size_t attempt = 0; attempt < 200; attempt++) {
            double length = pow(10, -4 * ngc_random_uniform(&random));
            for (size_t i = 0; i < N; i++)
                other[i] = fmin(fmax(step[i] + length * ngc_random_normal(&random), low[i]), high[i]);
            assert_true(ngc_qp_value(&qp, other) >= least - 1e-6 * (1 + fabs(least)));
        }
        for (size_t r = 0; r < ROWS; r++) {
            double margin = margins[r];
            for (size_t i = 0; i < N; i++)
                margin += rows[r * N + i] * step[i];
            if (fabs(margin) > 1e-4)
                assert_near(multipliers[r], margin > 0 ? 0 : weights[r], 1e-4 * (1 + weights[r]));
        }
    }
}

TEST(stepping_visits_each_allowed_value_once_and_returns) {
    static const double levels[] = {1e3, 2.2e3, 4.7e3};
    static const struct {
        ngc_size size;
        size_t count;
    } cases[] = {
        {{.low = 0.28e-6, .high = 4e-6, .grid = 5e-9}, 745},
        {{.low = -1, .high = 1, .grid = 0.1}, 21},
        {{.low = 1e3, .high = 4.7e3, .levels = levels, .level_count = 3}, 3},
        {{.low = 0.9e-6, .high = 11e-6}, 1000 + 9000 + 101},
        {{.low = -10e-3, .high = 10e-3}, 20001},
    };
    for (size_t c = 0; c < NGC_COUNT(cases); c++) {
        const ngc_size *size = &cases[c].size;
        size_t count = 1;
        for (double value = size->low, next = 0; !isnan(next = ngc_size_next(size, value, 1));
             value = next, count++) {
            assert_true(next > value && ngc_size_next(size, next, -1) == value);
            assert_true(ngc_size_value(size, ngc_size_coordinate(size, next)) == next);
            assert_true(ngc_size_nearest(size, 0.4 * value + 0.6 * next) == next);
        }
        assert_int_equal(count, cases[c].count);
    }
}

TEST(a_card_changes_in_its_value_alone) {
    static const char *const cases[][3] = {
        {".param w1=4u w11 = 5u $ w1=3u", "w1", ".param w1=7 w11 = 5u $ w1=3u"},
        {".PARAM a=1,W1 = { 2 * (a + 1) }, b='a + 1'", "w1", ".PARAM a=1,W1 = 7, b='a + 1'"},
        {".param b='w1 + 1'\n* w1=2\n+ w1='3 * 2' ; old", "w1", ".param b='w1 + 1'\n* w1=2\n+ w1=7 ; old"},
        {"XM1 d w s b nfet L=1 W=2 ad='W/2'", "xdut.xm1.w", "XM1 d w s b nfet L=1 W=7 ad='W/2'"},
        {"m1 d g s b nch w=1u $ input", "m1.m", "m1 d g s b nch w=1u m=7 $ input"},
        {"R1 a b 10k tc1=1m", "x1.r1", "R1 a b 7 tc1=1m"},
        {"c1 a b c={2*unit}", "c1", "c1 a b c=7"},
        {"vb a 0 DC 1.2 ac 1", "vb", "vb a 0 DC 7 ac 1"},
    };
    for (size_t c = 0; c < NGC_COUNT(cases); c++) {
        ngc_text card = {0};
        ngc_text_add(&card, cases[c][0]);
        ngc_edit_card(&card, cases[c][1], "7");
        assert_string_equal(card.data, cases[c][2]);
        ngc_text_free(&card);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_point_of_the_box_beats_the_subproblems_solution),
        cmocka_unit_test(stepping_visits_each_allowed_value_once_and_returns),
        cmocka_unit_test(a_card_changes_in_its_value_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
