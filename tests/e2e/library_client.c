/* The public interface, through the shared library alone. Runs in an empty folder. */
#include "check.h"
#include "ngcorner.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct plane {
    size_t points;
    size_t fail_after; /* 0 for never */
    ngc_job *cancels;  /* may be NULL */
} plane;

/* f = 1 + 0.6 a + 0.8 b + t, and a second measure that fails where a > 2. */
static ngc_status evaluate_plane(void *context, size_t count, const double *points, double *values,
                                 ngc_error *error) {
    plane *p = context;
    for (size_t i = 0; i < count; i++) {
        const double *x = points + 3 * i;
        values[2 * i] = 1 + 0.6 * x[0] + 0.8 * x[1] + x[2];
        values[2 * i + 1] = x[0] > 2 ? NAN : x[1];
    }
    p->points += count;
    if (p->cancels && p->points > 300)
        ngc_job_cancel(p->cancels);
    if (p->fail_after == 0 || p->points <= p->fail_after)
        return NGC_OK;
    snprintf(error->message, sizeof error->message, "the licence ran out");
    return NGC_SYSTEM;
}

static ngc_job *plane_job(const char *command, plane *p, ngc_own_circuit *circuit) {
    static const char *const statistical[] = {"x1.a", "x1.b"}, *const measures[] = {"f", "holed"};
    static const ngc_own_range range = {"t", -0.5, 0, 0.25};
    ngc_error error;
    ngc_job *job = NULL;
    *circuit = (ngc_own_circuit){statistical, 2, &range, 1, measures, 2, evaluate_plane, p};
    assert_ok(ngc_job_new(command, NULL, &job, &error));
    ngc_job_use_circuit(job, circuit);
    return job;
}

TEST(own_circuit_gives_the_closed_form) {
    ngc_error error;
    ngc_own_circuit circuit;
    plane p = {0};
    ngc_job *job = plane_job("worst", &p, &circuit);
    ngc_result *result = NULL;
    assert_ok(ngc_job_option(job, "spec", "f>=-3.5", &error));
    assert_ok(ngc_job_run(job, &result, &error));
    assert_near(ngc_result_number(result, "measures.f.min.worst.value"), -2.5, 1e-3);
    assert_near(ngc_result_number(result, "measures.f.min.distance"), 4, 1e-2);
    assert_near(ngc_result_number(result, "measures.f.min.worst.statistical.x1.b"), -2.4, 2e-2);
    assert_near(ngc_result_number(result, "simulations.total"), (double)p.points, 0);
    assert_string_equal(ngc_result_string(result, "measures.f.min.status"), "converged");
    assert_string_equal(ngc_result_key(result, "measures", 1), "holed");
    assert_true(isnan(ngc_result_number(result, "measures.g.nominal")));
    assert_null(ngc_result_string(result, "measures.f.nominal"));
    assert_int_equal(ngc_result_verdict(result), 0);
    assert_null(strchr(ngc_result_summary(result, false), '\033'));
    assert_non_null(strchr(ngc_result_summary(result, true), '\033'));
    ngc_result_free(&result);
    ngc_job_free(&job);
    assert_null(job);
    assert_null(result);
}

TEST(failed_points_are_counted_and_files_are_written_on_request) {
    ngc_error error;
    ngc_own_circuit circuit;
    plane p = {0};
    ngc_job *job = plane_job("mc", &p, &circuit);
    ngc_result *result = NULL;
    assert_ok(ngc_job_option(job, "n", "4000", &error));
    assert_ok(ngc_job_option(job, "output", "written", &error));
    assert_ok(ngc_job_run(job, &result, &error));
    double share =
        ngc_result_number(result, "simulations.failed") / ngc_result_number(result, "simulations.total");
    assert_near(share, 0.02275, 0.008);
    assert_int_equal(access("written/report.yaml", R_OK), 0);
    ngc_result_free(&result);
    ngc_job_free(&job);
}

TEST(cancelling_gives_a_partial_result_and_the_job_runs_again) {
    ngc_error error;
    ngc_own_circuit circuit;
    plane p = {0};
    ngc_job *job = p.cancels = plane_job("mc", &p, &circuit);
    ngc_result *result = NULL;
    assert_ok(ngc_job_option(job, "samples", "5000", &error));
    assert_int_equal(ngc_job_run(job, &result, &error), NGC_CANCELLED);
    assert_string_equal(ngc_result_string(result, "status"), "partial");
    assert_int_equal(ngc_result_verdict(result), 3);
    assert_true(p.points < 1000);
    ngc_result_free(&result);
    p.cancels = NULL;
    assert_ok(ngc_job_run(job, &result, &error));
    assert_string_equal(ngc_result_string(result, "status"), "complete");
    ngc_result_free(&result);
    ngc_job_free(&job);
}

static bool refuse(void *context, const ngc_job_progress *progress) {
    *(bool *)context = progress->stage != NULL;
    return false;
}

TEST(the_progress_callback_cancels) {
    ngc_error error;
    ngc_own_circuit circuit;
    plane p = {0};
    ngc_job *job = plane_job("mc", &p, &circuit);
    ngc_result *result = NULL;
    bool called = false;
    ngc_job_on_progress(job, refuse, &called);
    assert_int_equal(ngc_job_run(job, &result, &error), NGC_CANCELLED);
    assert_true(called);
    ngc_result_free(&result);
    ngc_job_free(&job);
}

TEST(errors_are_returned) {
    ngc_error error;
    ngc_own_circuit circuit;
    plane p = {.fail_after = 10};
    ngc_job *job = NULL;
    ngc_result *result = NULL;
    assert_int_equal(ngc_job_new("wurst", "a.cir", &job, &error), NGC_BAD_INPUT);
    assert_contains(error.message, "did you mean 'worst'");
    assert_null(job);

    job = plane_job("mc", &p, &circuit);
    assert_int_equal(ngc_job_option(job, "sigam", "3", &error), NGC_BAD_INPUT);
    assert_contains(error.message, "--sigma");
    assert_int_equal(ngc_job_run(job, &result, &error), NGC_SYSTEM);
    assert_contains(error.message, "the licence ran out");
    assert_null(result);
    ngc_job_free(&job);

    assert_ok(ngc_job_new(NULL, "absent.cir", &job, &error));
    assert_int_equal(ngc_job_run(job, &result, &error), NGC_BAD_INPUT);
    assert_contains(error.message, "absent.cir");
    assert_int_not_equal(access("absent.ngcorner", F_OK), 0);
    ngc_job_free(&job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(own_circuit_gives_the_closed_form),
        cmocka_unit_test(failed_points_are_counted_and_files_are_written_on_request),
        cmocka_unit_test(cancelling_gives_a_partial_result_and_the_job_runs_again),
        cmocka_unit_test(the_progress_callback_cancels),
        cmocka_unit_test(errors_are_returned),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
