/* A client of libngcorner. With a deck or study as its argument it prints each worst case; with none it
 * analyses a divider that it computes itself.
 *
 *     cc example.c $(pkg-config --cflags --libs ngcorner)
 */
#include <ngcorner.h>

#include <math.h>
#include <stdio.h>

/* Two 10k resistors, each with a deviation of 1 %, across a supply. */
static ngc_status simulate_divider(void *context, size_t count, const double *points, double *values,
                                   ngc_error *error) {
    (void)context;
    (void)error;
    for (size_t i = 0; i < count; i++) {
        const double *point = points + 3 * i;
        double upper = 10e3 * (1 + 0.01 * point[0]), lower = 10e3 * (1 + 0.01 * point[1]), supply = point[2];
        values[i] = supply * lower / (upper + lower);
    }
    return NGC_OK;
}

static void print_worst_cases(const ngc_result *result) {
    static const char *const sides[] = {"min", "max"};
    for (size_t m = 0; m < ngc_result_count(result, "measures"); m++)
        for (size_t s = 0; s < 2; s++) {
            const char *name = ngc_result_key(result, "measures", m);
            char path[256];
            snprintf(path, sizeof path, "measures.%s.%s.worst.value", name, sides[s]);
            double worst = ngc_result_number(result, path);
            if (!isnan(worst))
                printf("%s %s = %.6g\n", name, sides[s], worst);
        }
}

int main(int argc, char **argv) {
    const ngc_own_circuit divider = {
        .statistical = (const char *[]){"upper", "lower"},
        .statistical_count = 2,
        .operating = &(ngc_own_range){.name = "supply", .low = 9, .nominal = 10, .high = 11},
        .operating_count = 1,
        .measures = (const char *[]){"vout"},
        .measure_count = 1,
        .evaluate = simulate_divider,
    };
    ngc_error error;
    ngc_job *job = NULL;
    ngc_result *result = NULL;
    ngc_status status = ngc_job_new("worst", argc > 1 ? argv[1] : NULL, &job, &error);
    if (status == NGC_OK)
        status = ngc_job_option(job, "sigma", "3", &error);
    if (status == NGC_OK && argc == 1)
        ngc_job_use_circuit(job, &divider);
    if (status == NGC_OK)
        status = ngc_job_run(job, &result, &error);
    if (status == NGC_OK)
        print_worst_cases(result);
    else
        fprintf(stderr, "%s\n", error.message);
    int verdict = result ? ngc_result_verdict(result) : 2;
    ngc_result_free(&result);
    ngc_job_free(&job);
    return verdict;
}
