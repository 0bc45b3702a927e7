#include "surface/polynomial.h"

#include "surface/experiment.h"

#include <math.h>

static ngc_experiment_options experiment_options(const ngc_evaluator *evaluator,
                                                 const ngc_polynomial_options *options) {
    size_t d = ngc_space_dimension(evaluator->space), total = options->samples;
    ngc_surface_kind dense = options->degree == 1 ? NGC_SURFACE_LINEAR : NGC_SURFACE_QUADRATIC;
    if (total == 0)
        total = (size_t)fmin(1000, 200 + 3 * (double)ngc_fit_minimum(dense, d));
    total = total < ngc_remaining(evaluator) ? total : ngc_remaining(evaluator);
    ngc_fit_options fit = {.degree = options->degree, .polynomial = true};
    if (options->degree > 0)
        fit.kind = total - total / 4 >= 3 * ngc_fit_minimum(dense, d) / 2 ? dense : NGC_SURFACE_LAR;
    return (ngc_experiment_options){.fit = fit,
                                    .region = {.low = options->low, .high = options->high},
                                    .samples = total,
                                    .test_samples = total / 4,
                                    .whole_point = true,
                                    .wanted = options->wanted,
                                    .seed = options->seed};
}

static ngc_polynomial_fit polynomial_of(const ngc_fit *fit) {
    ngc_polynomial_fit result = {.surface = ngc_surface_quadratic(&fit->surface, 0),
                                 .degree = 1,
                                 .trained = fit->trained,
                                 .tested = fit->tested,
                                 .failed = fit->failed,
                                 .rms = fit->rms,
                                 .relative = fit->error,
                                 .lowest = fit->lowest,
                                 .highest = fit->highest};
    for (size_t k = 0; k < fit->surface.formulas->term_count; k++)
        if (fit->surface.formulas->terms[k].second != NGC_LINEAR_TERM)
            result.degree = 2;
    return result;
}

ngc_status ngc_fit_polynomials(ngc_evaluator *evaluator, const ngc_polynomial_options *options,
                               ngc_polynomial_fit *fits, ngc_error *error) {
    const ngc_space *space = evaluator->space;
    ngc_experiment_options plan = experiment_options(evaluator, options);
    ngc_experiment experiment;
    ngc_status status = ngc_experiment_run(evaluator, &plan, &experiment, error);
    for (size_t m = 0; m < space->measure_count; m++) {
        fits[m] = (ngc_polynomial_fit){0};
        if (status != NGC_OK || (options->wanted && !options->wanted[m]))
            continue;
        if (experiment.fits[m].tested > 0)
            fits[m] = polynomial_of(&experiment.fits[m]);
        else
            status =
                ngc_fail(error, NGC_NO_RESULT, "%s fails at too many of %zu samples to fit a surface to it",
                         space->measures[m].name, experiment.count);
    }
    ngc_experiment_free(&experiment);
    return status;
}
