/* Batches on an open deck, through the public header alone. Takes the deck of test_sim_library.py. */
#include <ngcorner.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static ngc_error error;

static void expect(bool holds, int line) {
    if (holds)
        return;
    fprintf(stderr, "line %d: %s\n", line, error.message);
    exit(1);
}
#define EXPECT(condition) expect(condition, __LINE__)

static ngc_status ask(ngc_simulation *simulation, const char *variable, double coordinate,
                      const char *measure, double *value) {
    return ngc_simulation_evaluate(simulation, &(ngc_points){1, &variable, 1, &coordinate, &measure, 1},
                                   value, &error);
}

static void check_batch(ngc_simulation *simulation) {
    const double coordinates[] = {10, 0, 2e3, 8, 3, 1e3, 10, 0, 2e3};
    const ngc_points points = {3, (const char *[]){"vin", "R1", "load"}, 3, coordinates, NULL, 2};
    double values[6];
    size_t before = ngc_simulation_progress(simulation)->simulated;
    EXPECT(ngc_simulation_evaluate(simulation, &points, values, &error) == NGC_OK);
    for (size_t p = 0; p < 3; p++) {
        const double *point = coordinates + 3 * p;
        double current = point[0] / (1e3 + 10 * point[1] + point[2]);
        EXPECT(fabs(values[2 * p] / (current * point[2]) - 1) < 1e-12 &&
               fabs(values[2 * p + 1] / current - 1) < 1e-12);
    }
    EXPECT(ngc_simulation_evaluate(simulation, &points, values, &error) == NGC_OK);
    EXPECT(ngc_simulation_progress(simulation)->simulated == before + 2);
}

static void check_refusals(ngc_job *job, ngc_simulation *simulation) {
    double value = 0;
    EXPECT(ask(simulation, "vinn", 9, "vout", &value) == NGC_BAD_INPUT && strstr(error.message, "'vin'"));
    EXPECT(ask(simulation, "vin", 9, "out", &value) == NGC_BAD_INPUT);
    EXPECT(ask(simulation, "vin", 13, "vout", &value) == NGC_BAD_INPUT);
    EXPECT(ask(simulation, "load", 1500, "vout", &value) == NGC_BAD_INPUT);
    EXPECT(ask(simulation, "r1", NAN, "vout", &value) == NGC_BAD_INPUT);
    ngc_job_cancel(job);
    EXPECT(ask(simulation, "vin", 9, "vout", &value) == NGC_CANCELLED && isnan(value));
    EXPECT(ask(simulation, "vin", 9, "vout", &value) == NGC_OK && fabs(value - 4.5) < 1e-12);
}

int main(int argc, char **argv) {
    ngc_job *job = NULL;
    ngc_simulation *simulation = NULL;
    EXPECT(argc == 2 && ngc_job_new(NULL, argv[1], &job, &error) == NGC_OK);
    EXPECT(ngc_job_option(job, "range", "vin=8:12", &error) == NGC_OK);
    EXPECT(ngc_job_option(job, "range", "load=1k,2k,5k", &error) == NGC_OK);
    EXPECT(ngc_simulation_open(job, &simulation, &error) == NGC_OK);
    EXPECT(ngc_simulation_variable(simulation, 2)->kind == NGC_VARIABLE_LIST &&
           !ngc_simulation_variable(simulation, 3));
    EXPECT(strcmp(ngc_simulation_measure(simulation, 1), "current") == 0 &&
           !ngc_simulation_warning(simulation, 0));
    check_batch(simulation);
    check_refusals(job, simulation);
    ngc_simulation_close(&simulation);
    ngc_job_free(&job);
    return 0;
}
