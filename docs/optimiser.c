/* Your own optimiser on ngcorner's workers. This one finds the value of a design parameter at which a measure
 * reaches a target, by trying eight values at a time in a shrinking bracket.
 *
 *     cc optimiser.c $(pkg-config --cflags --libs ngcorner)
 *     ./a.out amplifier.cir cc=0.2p:5p pm 65
 */
#include <ngcorner.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TRIALS = 8, ROUNDS = 8 };

/* Narrows [*low, *high] to the first step across which the measure passes the target. */
static ngc_status narrow(ngc_simulation *simulation, const char *parameter, const char *measure,
                         double target, double *low, double *high, ngc_error *error) {
    double trials[TRIALS], values[TRIALS];
    for (int i = 0; i < TRIALS; i++)
        trials[i] = *low + (*high - *low) * i / (TRIALS - 1);
    const ngc_points points = {.count = TRIALS,
                               .variables = &parameter,
                               .variable_count = 1,
                               .coordinates = trials,
                               .measures = &measure,
                               .measure_count = 1};
    ngc_status status = ngc_simulation_evaluate(simulation, &points, values, error);
    for (int i = 1; i < TRIALS && status == NGC_OK; i++)
        if ((values[i - 1] - target) * (values[i] - target) <= 0) {
            *low = trials[i - 1];
            *high = trials[i];
            return NGC_OK;
        }
    if (status == NGC_OK)
        snprintf(error->message, sizeof error->message, "%s does not reach %g", measure, target);
    return status == NGC_OK ? NGC_NO_RESULT : status;
}

static ngc_status solve(ngc_simulation *simulation, const char *measure, double target, ngc_error *error) {
    /* The statistical variables come first, and stay at nominal since no point names them. */
    const ngc_variable_info *range = NULL;
    for (size_t i = 0; ngc_simulation_variable(simulation, i); i++)
        range = ngc_simulation_variable(simulation, i);
    if (!range || range->kind != NGC_VARIABLE_RANGE) {
        strcpy(error->message, "the range reaches nothing in the deck");
        return NGC_BAD_INPUT;
    }
    double low = range->low, high = range->high;
    ngc_status status = NGC_OK;
    for (int round = 0; round < ROUNDS && status == NGC_OK; round++)
        status = narrow(simulation, range->name, measure, target, &low, &high, error);
    if (status == NGC_OK)
        printf("%s = %.6g\n", range->name, (low + high) / 2);
    return status;
}

int main(int argc, char **argv) {
    if (argc != 5) {
        fputs("usage: optimiser DECK PARAMETER=LOW:HIGH MEASURE TARGET\n", stderr);
        return 2;
    }
    ngc_error error;
    ngc_job *job = NULL;
    ngc_simulation *simulation = NULL;
    ngc_status status = ngc_job_new(NULL, argv[1], &job, &error);
    if (status == NGC_OK)
        status = ngc_job_option(job, "range", argv[2], &error);
    if (status == NGC_OK)
        status = ngc_simulation_open(job, &simulation, &error);
    if (status == NGC_OK)
        status = solve(simulation, argv[3], strtod(argv[4], NULL), &error);
    if (status != NGC_OK)
        fprintf(stderr, "%s\n", error.message);
    ngc_simulation_close(&simulation);
    ngc_job_free(&job);
    return status == NGC_OK ? 0 : 2;
}
