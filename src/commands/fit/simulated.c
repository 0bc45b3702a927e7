/* `fit` on a deck. */
#include "commands/fit/fit.h"

#include "study/correlation.h"
#include "surface/experiment.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* What `auto` may spend where the study gives neither a number of samples nor an error, and where it gives an
 * error. */
enum { DEFAULT_MOST_SAMPLES = 2000, MOST_SAMPLES_FOR_GOAL = 20000 };

static ngc_status choose_measures(const ngc_run *run, bool *wanted, ngc_error *error) {
    const ngc_node *targets = ngc_get(run->study->root, "target"), *mode = ngc_get(run->study->root, "mode");
    const ngc_space *space = run->space;
    if (mode)
        return ngc_fail_at(
            error, mode->place,
            "'mode' names a column of a table; a deck's modes are its operating lists, such as "
            "--range vdd=1.62,1.8,1.98");
    for (size_t m = 0; m < space->measure_count; m++)
        wanted[m] = ngc_count(targets) == 0;
    for (size_t i = 0; i < ngc_count(targets); i++) {
        ngc_suggestion nearest = {.word = targets->items[i]->string};
        size_t m = 0;
        for (; m < space->measure_count && strcasecmp(space->measures[m].name, nearest.word) != 0; m++)
            ngc_suggest(&nearest, space->measures[m].name);
        if (m == space->measure_count)
            return ngc_fail_at(error, targets->items[i]->place, "there is no measure '%s'%s", nearest.word,
                               nearest.hint);
        wanted[m] = true;
    }
    return NGC_OK;
}

static ngc_experiment_options experiment_options(ngc_run *run, const bool *wanted) {
    const ngc_node *root = run->study->root;
    const char *design = ngc_as_string(ngc_get(root, "design"), "lhs");
    ngc_experiment_options options = {.fit = ngc_fit_options_of(run),
                                      .region = {.spread = ngc_as_number(ngc_get(root, "spread"), 0)},
                                      .design = strcmp(design, "random") == 0      ? NGC_EXPERIMENT_RANDOM
                                                : strcmp(design, "quadratic") == 0 ? NGC_EXPERIMENT_QUADRATIC
                                                                                   : NGC_EXPERIMENT_LATIN,
                                      .samples = ngc_fit_count(run, "samples"),
                                      .test_samples = ngc_fit_count(run, "test_samples"),
                                      .goal = ngc_as_number(ngc_get(root, "max_error"), 0),
                                      .most_samples =
                                          ngc_get(root, "budget") ? SIZE_MAX : MOST_SAMPLES_FOR_GOAL,
                                      .screen = ngc_fit_count(run, "screen"),
                                      .wanted = wanted,
                                      .seed = run->study->seed};
    if (options.fit.kind == NGC_SURFACE_AUTO && options.samples == 0 && options.goal == 0) {
        options.goal = NGC_FIT_GOAL;
        options.most_samples = DEFAULT_MOST_SAMPLES;
    }
    return options;
}

/* Tables hold the circuit's variables, so a principal component is saved as their weighted sum. */
static void describe_component(const ngc_node *component, ngc_node *input) {
    const ngc_node *loadings = ngc_get(component, "loadings");
    double variance = ngc_as_number(ngc_get(component, "variance"), NAN);
    for (size_t i = 0; i < ngc_count(loadings); i++)
        ngc_put_number(ngc_put_map(input, "sum"), loadings->items[i]->key,
                       loadings->items[i]->number / variance);
}

static void describe_inputs(const ngc_fit_results *results, const ngc_experiment *experiment) {
    const ngc_run *run = results->run;
    const ngc_space *space = run->space;
    ngc_samples samples = ngc_experiment_samples(experiment, space, 0);
    ngc_node *components = ngc_node_new(NGC_NODE_MAP);
    if (run->study->correlation)
        ngc_correlation_describe(run->study->correlation, components);
    for (size_t k = 0; k < experiment->input_count; k++) {
        size_t j = experiment->coordinates[k], n = space->statistical_count;
        const char *name = experiment->names[k];
        ngc_node *input = ngc_fit_results_input(results, name, &samples);
        ngc_put_number(input, "nominal", run->nominal_point[j]);
        if (j < n) {
            ngc_put_string(input, "distribution", ngc_distribution_name(space->statistical[j].distribution));
            describe_component(ngc_get(components, name), input);
        } else {
            ngc_put_number(input, "low", space->operating[j - n].low);
            ngc_put_number(input, "high", space->operating[j - n].high);
        }
    }
    ngc_node_free(components);
}

static void describe_modes(const ngc_space *space, const ngc_mode_grid *grid, ngc_node *map) {
    ngc_node *axes = ngc_put_list(map, "axes"), *values = ngc_put_list(map, "values");
    for (size_t mode = 0; mode < grid->count; mode++) {
        const size_t *level = grid->levels + mode * grid->axis_count;
        ngc_node *list = ngc_put_list(values, NULL);
        for (size_t j = 0; j < space->operating_count; j++) {
            const ngc_operating *axis = &space->operating[j];
            if (axis->level_count == 0)
                continue;
            if (mode == 0)
                ngc_put_string(axes, NULL, axis->name);
            if (axis->labels)
                ngc_put_string(list, NULL, axis->labels[*level++]);
            else
                ngc_put_number(list, NULL, axis->levels[*level++]);
        }
    }
}

/* Warns where the variables that were left out matter, and the error is not small. */
static void report_screening(ngc_run *run, const ngc_experiment *experiment, size_t measure) {
    const char *name = run->space->measures[measure].name;
    ngc_node *map = ngc_put_map(ngc_run_measure(run, name), "model");
    for (size_t k = 0; k < experiment->input_count; k++)
        if (!experiment->usable[measure * experiment->input_count + k])
            ngc_put_string(ngc_put_list(map, "screened_out"), NULL, experiment->names[k]);
    double error = experiment->fits[measure].error, left_out = experiment->left_out[measure];
    if (error > NGC_FIT_GOAL && left_out > NGC_FIT_GOAL)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, ngc_study_place(run->study, "screen"),
            "screening left out variables that move %s, and they count in its error of %.2g; raise --screen",
            name, error);
}

static ngc_status report(ngc_run *run, const ngc_experiment *experiment, const bool *wanted,
                         ngc_error *error) {
    size_t constant = SIZE_MAX, varying = 0;
    for (size_t m = 0; m < experiment->measure_count; m++) {
        varying += wanted[m] && !experiment->fits[m].constant;
        constant = wanted[m] && experiment->fits[m].constant ? m : constant;
    }
    if (varying == 0 && constant != SIZE_MAX)
        return ngc_fail(
            error, NGC_BAD_INPUT,
            "the target %s is constant over %zu samples, so there is nothing to fit; measure something "
            "that the variables move, or add some with --vary or --range",
            run->space->measures[constant].name, experiment->count);
    ngc_fit_results results = ngc_fit_results_new(run);
    describe_inputs(&results, experiment);
    if (experiment->grid.axis_count > 0)
        describe_modes(run->space, &experiment->grid, ngc_put_map(results.model, "modes"));
    for (size_t m = 0; m < experiment->measure_count; m++) {
        ngc_samples samples = ngc_experiment_samples(experiment, run->space, m);
        if (wanted[m])
            ngc_fit_results_add(&results, &samples, &experiment->fits[m]);
        if (wanted[m] && experiment->usable)
            report_screening(run, experiment, m);
    }
    return ngc_fit_results_close(&results, NGC_OK, error);
}

ngc_status ngc_fit_simulated(ngc_run *run, ngc_error *error) {
    NGC_TRY(ngc_run_open(run, false, error));
    bool *wanted = NGC_NEW(bool, run->space->measure_count);
    ngc_experiment_options options = experiment_options(run, wanted);
    ngc_experiment experiment = {0};
    ngc_status status = choose_measures(run, wanted, error);
    if (status == NGC_OK && options.samples > ngc_remaining(run->evaluator))
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the budget leaves %zu of the %zu samples", ngc_remaining(run->evaluator),
                     options.samples);
    if (status == NGC_OK)
        status = ngc_experiment_run(run->evaluator, &options, &experiment, error);
    if (status == NGC_OK)
        status = report(run, &experiment, wanted, error);
    ngc_experiment_free(&experiment);
    free(wanted);
    return status;
}
