/* The engine and its store, over a source that counts its work. */
#include "check.h"
#include "eval/engine.h"

#include <stdlib.h>
#include <unistd.h>

static const ngc_statistical VARIABLES[] = {{"x"}};
static const ngc_measure MEASURES[] = {{"double", NULL, 0}, {"triple", NULL, 1}};
static const ngc_space SPACE = {VARIABLES, 1, NULL, 0, MEASURES, 2};

typedef struct rig {
    ngc_engine engine;
    ngc_monitor monitor;
    atomic_bool cancelled;
    size_t computed, recorded; /* values; points */
    double values[16];
    uint8_t outcomes[16];
} rig;

/* x = 100 times out and x = 200 crashes. */
static ngc_status compute(void *context, const ngc_batch *batch, const ngc_watch *watch, ngc_error *error) {
    rig *r = context;
    (void)error;
    for (size_t i = 0; i < batch->count; i++) {
        double x = batch->points[i];
        for (size_t m = 0; m < 2; m++) {
            r->computed += batch->wanted[2 * i + m];
            batch->values[2 * i + m] = x * (double)(m + 2) / 7;
            batch->outcomes[2 * i + m] = x == 100 ? NGC_TIMED_OUT : x == 200 ? NGC_CRASHED : NGC_VALUE;
        }
        watch->finished(watch->context, i);
    }
    return NGC_OK;
}

static void record(void *context, const double *point, const double *values, const uint8_t *outcomes) {
    (void)point, (void)values, (void)outcomes;
    ((rig *)context)->recorded++;
}

static void open_rig(rig *r, const char *path, uint8_t fingerprint, double timeout) {
    ngc_error error;
    *r = (rig){.monitor.cancelled = &r->cancelled};
    ngc_monitor_start(&r->monitor);
    ngc_engine_init(&r->engine, &SPACE, &r->monitor);
    r->engine.source = (ngc_source){compute, r};
    r->engine.recorder = (ngc_recorder){record, r};
    assert_ok(ngc_store_open(path, &(ngc_store_circuit){&SPACE, {fingerprint}, "none", timeout},
                             &r->engine.store, &error));
}

static void close_rig(rig *r) {
    ngc_error error;
    assert_ok(ngc_store_save(r->engine.store, true, &error));
    ngc_engine_free(&r->engine);
}

static ngc_status ask(rig *r, size_t count, const double *points, const bool *wanted) {
    ngc_error error;
    return ngc_evaluate(&r->engine.evaluator, &(ngc_batch){count, points, wanted, r->values, r->outcomes},
                        &error);
}

static int make_path(void **state) {
    char *path = ngc_strdup("/tmp/ngcorner-store-XXXXXX");
    *state = path;
    return close(mkstemp(path));
}

static int remove_path(void **state) {
    int status = unlink(*state);
    free(*state);
    return status;
}

TEST(a_point_is_simulated_once) {
    rig r;
    open_rig(&r, NULL, 1, NAN);
    assert_int_equal(ask(&r, 3, (double[]){1, 2, 1}, (bool[]){true, false, true, true, false, true}), NGC_OK);
    assert_int_equal(r.computed, 4);
    assert_int_equal(r.outcomes[1], NGC_SKIPPED);
    assert_near(r.values[5], 3.0 / 7, 0);
    assert_int_equal(ask(&r, 2, (double[]){2, 1}, NULL), NGC_OK);
    assert_near(r.values[0], 4.0 / 7, 0);
    assert_int_equal(r.computed, 4);
    assert_int_equal(r.engine.evaluator.spent, 2);
    assert_int_equal(r.monitor.progress.simulated, 2);
    assert_int_equal(r.monitor.progress.reused, 0);
    close_rig(&r);
}

TEST(stored_points_are_exact_and_count_against_the_budget) {
    rig r;
    open_rig(&r, *state, 1, NAN);
    assert_int_equal(ask(&r, 3, (double[]){1, 2, 3}, NULL), NGC_OK);
    close_rig(&r);

    open_rig(&r, *state, 1, NAN);
    r.engine.evaluator.budget = 3;
    assert_int_equal(
        ask(&r, 4, (double[]){1, 5, 2, 3}, (bool[]){true, false, true, true, true, true, true, true}),
        NGC_BUDGET);
    assert_near(r.values[0], 2.0 / 7, 0);
    assert_true(isnan(r.values[1])); /* stored, but a fresh run would not have it */
    assert_int_equal(r.outcomes[6], NGC_SKIPPED);
    assert_int_equal(r.computed, 2);
    assert_int_equal(r.recorded, 3);
    assert_int_equal(r.monitor.progress.reused, 2);
    close_rig(&r);

    open_rig(&r, *state, 2, NAN);
    assert_int_equal(ask(&r, 1, (double[]){1}, NULL), NGC_OK);
    assert_int_equal(r.monitor.progress.reused, 0);
    close_rig(&r);
}

TEST(passing_failures_are_tried_again) {
    const double timeouts[] = {10, 10, 5, 20}, points[] = {100, 200};
    const size_t computed[] = {4, 2, 2, 4};
    for (size_t i = 0; i < NGC_COUNT(timeouts); i++) {
        rig r;
        open_rig(&r, *state, 1, timeouts[i]);
        assert_int_equal(ask(&r, 2, points, NULL), NGC_OK);
        assert_int_equal(ask(&r, 2, points, NULL), NGC_OK);
        assert_int_equal(r.computed, computed[i]);
        assert_int_equal(r.outcomes[0], NGC_TIMED_OUT);
        assert_int_equal(r.monitor.progress.failed, 2);
        assert_near(r.engine.failures[NGC_CRASHED].point[0], 200, 0);
        close_rig(&r);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_point_is_simulated_once),
        cmocka_unit_test_setup_teardown(stored_points_are_exact_and_count_against_the_budget, make_path,
                                        remove_path),
        cmocka_unit_test_setup_teardown(passing_failures_are_tried_again, make_path, remove_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
