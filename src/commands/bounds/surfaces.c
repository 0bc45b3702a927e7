/* A deck's measures as formulas: a fitted polynomial, plus an interval that holds the errors seen at points
 * that took no part in the fit. */
#include "base/number.h"
#include "commands/bounds/model.h"
#include "surface/polynomial.h"

#include <math.h>
#include <stdio.h>

/* A polynomial needs bounded variables. This leaves out 1e-15 of a normal one, less than the grid resolves.
 */
static const double far_sigma = 8;
/* Samples cover a variable from this quantile to its complement. */
static const double sampled_tail = 0.001;
static const ngc_operating tolerance = {.low = -1, .high = 1};

/* The deck as the fit sees it: a uniform variable's coordinate is its draw, from -1 to 1. Measures are smooth
 * in that, and far from it in the normal coordinate that the simulator takes. */
typedef struct by_draws {
    ngc_evaluator evaluator;
    ngc_evaluator *deck;
} by_draws;

static bool is_uniform(const ngc_space *space, size_t v) {
    return v < space->statistical_count && space->statistical[v].distribution == NGC_UNIFORM;
}

static ngc_status evaluate_draws(ngc_evaluator *self, const ngc_batch *batch, ngc_error *error) {
    ngc_evaluator *deck = ((by_draws *)self)->deck;
    size_t dimension = ngc_space_dimension(deck->space);
    double *points = ngc_copy(batch->points, batch->count * dimension, sizeof *points);
    ngc_bounds_to_sigmas(deck->space, batch->count, points);
    ngc_batch mapped = *batch;
    mapped.points = points;
    ngc_status status = ngc_evaluate(deck, &mapped, error);
    self->spent = deck->spent;
    free(points);
    return status;
}

static void announce_draws(ngc_evaluator *self, const char *stage, size_t expected) {
    ngc_announce(((by_draws *)self)->deck, stage, expected);
}

/* Where a statistical variable is sampled; NaN for the deck's own distribution, if that is near enough. */
static ngc_interval sampled_range(const ngc_uncertain *input) {
    if (input->kind != NGC_UNCERTAIN_NORMAL)
        return ngc_uncertain_range(input);
    if (ngc_interval_magnitude(input->mean) <= 0.5 && input->sigma.high <= 1.25)
        return (ngc_interval){NAN, NAN};
    ngc_grid grid = ngc_grid_new(64, false);
    ngc_box *box = ngc_uncertain_box(input, &grid);
    ngc_interval range = {ngc_box_quantile(box, sampled_tail).low,
                          ngc_box_quantile(box, 1 - sampled_tail).high};
    free(box);
    ngc_grid_free(&grid);
    return range;
}

static ngc_status check_entry(const ngc_node *entry, const ngc_uncertain *input, const ngc_operating *range,
                              ngc_error *error) {
    ngc_interval reach = ngc_uncertain_range(input);
    if (!ngc_interval_bounded(reach))
        return ngc_fail_at(error, entry->place,
                           "the variable '%s' is unbounded; a fitted surface needs its 'range'", input->name);
    if (range && range->level_count > 0)
        return ngc_fail_at(error, entry->place, "'%s' is a list in 'ranges', and takes no distribution",
                           input->name);
    double slack = range ? 1e-9 * (range->high - range->low) : 0;
    if (range && (reach.low < range->low - slack || reach.high > range->high + slack))
        return ngc_fail_at(
            error, entry->place, "the variable '%s' reaches from %s to %s, outside %s; truncate or narrow it",
            input->name, ngc_engineering(reach.low, 4).text, ngc_engineering(reach.high, 4).text,
            range == &tolerance ? "-1 to 1, which is its tolerance in the deck" : "its entry in 'ranges'");
    return NGC_OK;
}

/* Input v is coordinate v of the evaluator's points, and formulas know it as _v too. */
static ngc_status add_variable(ngc_bounds_model *model, size_t v, double *low, double *high,
                               ngc_error *error) {
    const ngc_space *space = model->run->space;
    const ngc_operating *range =
        v < space->statistical_count ? NULL : &space->operating[v - space->statistical_count];
    const char *name = range ? range->name : space->statistical[v].name;
    const ngc_node *entry = ngc_bounds_find_entry(model, name, !range);
    ngc_uncertain input = {.kind = NGC_UNCERTAIN_NORMAL, .sigma = {1, 1}, .truncate = far_sigma};
    if (range)
        input = (ngc_uncertain){.range = {range->low, range->high}};
    else if (is_uniform(space, v))
        input = (ngc_uncertain){.kind = NGC_UNCERTAIN_UNIFORM, .from = {-1, -1}, .to = {1, 1}};
    if (entry)
        NGC_TRY(ngc_bounds_read_input(model, entry, &input, error));
    input.name = name;
    input.truncate = fmin(input.truncate, far_sigma);
    if (entry)
        NGC_TRY(check_entry(entry, &input, is_uniform(space, v) ? &tolerance : range, error));
    ngc_interval sampled = is_uniform(space, v) ? (ngc_interval){-1, 1}
                           : range              ? (ngc_interval){NAN, NAN}
                                                : sampled_range(&input);
    double margin = sampled.low == sampled.high ? 0.5 : 0;
    low[v] = sampled.low - margin;
    high[v] = sampled.high + margin;
    char alias[32];
    snprintf(alias, sizeof alias, "_%zu", v);
    ngc_map_put(&model->formulas.names, alias, model->formulas.part_count);
    ngc_formulas_add_input(&model->formulas, &input);
    return NGC_OK;
}

/* A polynomial about the middles of its inputs, which keeps its products small. */
typedef struct expansion {
    const ngc_quadratic *f;
    double *middle, *slope;
    ngc_text *text;
} expansion;

static void write_own_terms(const expansion *e, size_t i) {
    double curvature = e->f->a[i * e->f->dimension + i];
    if (e->slope[i] != 0 || curvature != 0)
        ngc_text_printf(e->text, " + (%.17g * (_%zu - %.17g) + %.17g * (_%zu - %.17g)^2)", e->slope[i], i,
                        e->middle[i], curvature, i, e->middle[i]);
}

/* Variable i times the sum of its partners from `first` up to `end`. */
static void write_products(const expansion *e, size_t i, size_t first, size_t end) {
    const double *row = e->f->a + i * e->f->dimension;
    size_t count = 0;
    for (size_t j = first; j < end; j++)
        if (row[j] != 0)
            ngc_text_printf(e->text, " + %s%.17g * (_%zu - %.17g)", count++ ? "" : "(", 2 * row[j], j,
                            e->middle[j]);
    if (count > 0)
        ngc_text_printf(e->text, ") * (_%zu - %.17g)", i, e->middle[i]);
}

/* The terms in operating variables alone stand together, so that they are sliced as one. */
static void write_polynomial(const ngc_bounds_model *model, const ngc_quadratic *f, ngc_text *text) {
    size_t n = f->dimension, statistical = model->run->space->statistical_count;
    expansion e = {f, NGC_NEW(double, n), NGC_NEW(double, n), text};
    for (size_t i = 0; i < n; i++)
        e.middle[i] = ngc_interval_middle(ngc_uncertain_range(&model->formulas.inputs[i]));
    ngc_quadratic_gradient(f, e.middle, e.slope);
    ngc_text_printf(text, "(%.17g", ngc_quadratic_value(f, e.middle));
    for (size_t i = statistical; i < n; i++) {
        write_own_terms(&e, i);
        write_products(&e, i, statistical, i);
    }
    ngc_text_char(text, ')');
    for (size_t i = 0; i < n; i++) {
        if (i < statistical)
            write_own_terms(&e, i);
        write_products(&e, i, 0, i < statistical ? i : statistical);
    }
    free(e.middle);
    free(e.slope);
}

/* `errors` holds those of the held-out samples and of the further `extremes`. */
static void report_fit(ngc_run *run, const char *name, const ngc_polynomial_fit *fit, ngc_interval errors,
                       size_t extremes, ngc_table *table) {
    const char *kind = fit->degree == 1 ? "linear" : "quadratic";
    ngc_node *node = ngc_put_map(ngc_run_measure(run, name), "model");
    ngc_put_string(node, "kind", kind);
    ngc_put_number(node, "error", fit->relative);
    /* The chance that one more sample falls between the lowest and highest of the tested ones. */
    ngc_put_number(ngc_bounds_put_interval(ngc_put_map(node, "residual"), errors), "coverage",
                   ((double)fit->tested - 1) / ((double)fit->tested + 1));
    ngc_bounds_put_interval(ngc_put_map(node, "held_out"), (ngc_interval){fit->lowest, fit->highest});
    ngc_put_count(node, "trained", fit->trained);
    ngc_put_count(node, "tested", fit->tested);
    ngc_put_count(node, "extremes", extremes);
    ngc_put_count(node, "failed", fit->failed);
    ngc_cell_text(table, "%s", name);
    ngc_cell_text(table, "%s", kind);
    ngc_cell_text(table, "%.2g %%", 100 * fit->relative);
    ngc_cell_number(table, errors.low);
    ngc_cell_number(table, errors.high);
    ngc_cell_text(table, "%zu + %zu", fit->tested, extremes);
    if (fit->failed > 0)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "%s has no value at %zu samples: its quantiles describe the others, and that share is added "
            "to the failure probability",
            name, fit->failed);
    char *what = ngc_format("the surface of %s", name);
    ngc_bounds_require_tests(run, what, fit->tested);
    free(what);
    if (fit->relative > 0.25)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "the surface of %s is off by %.0f %% of its deviation, so its bounds say little about the tails",
            name, 100 * fit->relative);
}

/* Its error is 0 until widen_surfaces has measured it. */
static ngc_status add_measure(ngc_bounds_model *model, size_t m, const ngc_polynomial_fit *fit,
                              ngc_error *error) {
    const char *name = model->run->space->measures[m].name;
    char alias[32];
    snprintf(alias, sizeof alias, "_error%zu", m);
    ngc_map_put(&model->formulas.names, alias, ngc_bounds_add_residual(model, name, ngc_interval_point(0)));
    ngc_text text = {0};
    write_polynomial(model, &fit->surface, &text);
    ngc_text_printf(&text, " + %s", alias);
    ngc_bounded result = {.name = name,
                          .measure = m,
                          .empirical = true,
                          .failed = (double)fit->failed / (double)(fit->trained + fit->tested + fit->failed)};
    char *label = ngc_format("surface of %s", name);
    ngc_status status =
        ngc_formulas_define(&model->formulas, label, text.data, (ngc_place){0}, &result.part, error);
    ngc_map_put(&model->formulas.names, name, result.part);
    *NGC_PUSH(model->results, model->result_count) = result;
    free(label);
    ngc_text_free(&text);
    return status;
}

/* With specs and no formulas, only their measures are needed. */
static ngc_status choose_measures(ngc_run *run, bool *wanted, ngc_error *error) {
    bool all = run->spec_count == 0 || ngc_get(run->study->root, "formulas");
    for (size_t m = 0; m < run->space->measure_count; m++)
        wanted[m] = all && isfinite(run->nominal_values[m]);
    for (const ngc_spec *spec = run->specs; spec < run->specs + run->spec_count; spec++) {
        if (!isfinite(run->nominal_values[spec->measure]))
            return ngc_fail(error, NGC_NO_RESULT, "%s has no value in the nominal circuit",
                            run->space->measures[spec->measure].name);
        wanted[spec->measure] = true;
    }
    return NGC_OK;
}

static ngc_status widen_surfaces(ngc_bounds_model *model, const ngc_polynomial_fit *fits, ngc_error *error) {
    ngc_run *run = model->run;
    ngc_interval *errors = ngc_arena_alloc(&model->formulas.arena, model->residual_count, sizeof *errors);
    for (size_t r = 0; r < model->residual_count; r++)
        errors[r] =
            (ngc_interval){fits[model->results[r].measure].lowest, fits[model->results[r].measure].highest};
    size_t extremes = 0;
    NGC_TRY(ngc_bounds_check_extremes(model, errors, &extremes, error));
    ngc_table *table =
        ngc_summary_table(&run->summary, "Fitted surfaces, and their errors at points held out from the fit",
                          "measure|surface|>RMS error|>lowest|>highest|>random + extreme points");
    for (size_t r = 0; r < model->residual_count; r++) {
        report_fit(run, model->results[r].name, &fits[model->results[r].measure], errors[r], extremes, table);
        if (model->widen)
            model->formulas.inputs[model->first_residual + r].range =
                ngc_interval_hull(errors[r], ngc_interval_point(0));
    }
    return NGC_OK;
}

/* Of a budget, the fit leaves the checks what they may need, but no more than a third. */
static size_t budget_of_fit(const ngc_bounds_model *model, const bool *wanted) {
    const ngc_evaluator *deck = model->run->evaluator;
    size_t surfaces = 0;
    for (size_t m = 0; m < deck->space->measure_count; m++)
        surfaces += wanted[m];
    size_t cost = ngc_bounds_check_cost(model, surfaces), most = ngc_remaining(deck) / 3;
    return deck->budget - (cost < most ? cost : most);
}

static ngc_status fit_and_add(ngc_bounds_model *model, const ngc_polynomial_options *options,
                              ngc_error *error) {
    ngc_run *run = model->run;
    ngc_polynomial_fit *fits = NGC_NEW(ngc_polynomial_fit, run->space->measure_count);
    by_draws view = {{run->space, evaluate_draws, announce_draws, run->evaluator->spent,
                      budget_of_fit(model, options->wanted)},
                     run->evaluator};
    ngc_status status = ngc_fit_polynomials(&view.evaluator, options, fits, error);
    for (size_t m = 0; m < run->space->measure_count; m++) {
        if (status == NGC_OK && options->wanted[m])
            status = add_measure(model, m, &fits[m], error);
        ngc_quadratic_free(&fits[m].surface);
    }
    if (status == NGC_OK && model->result_count > 0)
        status = widen_surfaces(model, fits, error);
    free(fits);
    return status;
}

ngc_status ngc_bounds_fit_surfaces(ngc_bounds_model *model, ngc_error *error) {
    ngc_run *run = model->run;
    size_t dimension = ngc_space_dimension(run->space);
    ngc_arena *arena = &model->formulas.arena;
    double *low = ngc_arena_alloc(arena, dimension, sizeof *low),
           *high = ngc_arena_alloc(arena, dimension, sizeof *high);
    bool *wanted = ngc_arena_alloc(arena, run->space->measure_count, sizeof *wanted);
    for (size_t v = 0; v < dimension; v++)
        NGC_TRY(add_variable(model, v, low, high, error));
    NGC_TRY(ngc_bounds_add_inputs(model, run->space->statistical_count, error));
    NGC_TRY(choose_measures(run, wanted, error));
    const ngc_node *root = run->study->root;
    ngc_polynomial_options options = {(unsigned)ngc_as_number(ngc_get(root, "degree"), 0),
                                      (size_t)ngc_as_number(ngc_get(root, "samples"), 0),
                                      low,
                                      high,
                                      wanted,
                                      run->study->seed};
    return fit_and_add(model, &options, error);
}
