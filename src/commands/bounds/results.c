/* The bounds in the report, the summary and the figures, with interval analysis and Monte Carlo beside them.
 */
#include "base/matrix.h"
#include "base/number.h"
#include "commands/bounds/model.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { PLOTTED = 201, MOST_FIGURES = 40, MOST_DRAWN_VALUES = 1 << 26 };
/* By default, as many draws as this many evaluated parts allow. */
enum { FEWEST_DRAWS = 10000, MOST_DRAWS = 100000, EVALUATED_PARTS = 10000000 };

typedef struct comparison {
    const ngc_bounds_model *model;
    ngc_interval *plain; /* [parts] by interval analysis */
    double *nominal;     /* [parts] with each input at its typical median */
    double *drawn;       /* [results x draws] */
    size_t draws;
} comparison;

ngc_status ngc_bounds_find_result(const ngc_bounds_model *model, const ngc_limit *limit, size_t *index,
                                  ngc_error *error) {
    ngc_suggestion nearest = {.word = limit->measure};
    for (int exact = 1; exact >= 0; exact--)
        for (*index = 0; *index < model->result_count; ++*index) {
            if ((exact ? strcmp : strcasecmp)(model->results[*index].name, limit->measure) == 0)
                return NGC_OK;
            ngc_suggest(&nearest, model->results[*index].name);
        }
    return ngc_fail_at(error, limit->place, "the spec limits '%s', which is no formula or bounded measure%s",
                       limit->measure, nearest.hint);
}

ngc_node *ngc_bounds_put_interval(ngc_node *map, ngc_interval x) {
    ngc_put_number(map, "low", x.low);
    ngc_put_number(map, "high", x.high);
    return map;
}

ngc_node *ngc_bounds_put_quantiles(const ngc_bounds_model *model, ngc_node *parent, const ngc_box *box) {
    ngc_node *list = ngc_put_list(parent, "quantiles");
    for (size_t i = 0; i < model->level_count; i++) {
        ngc_node *entry = ngc_put_map(list, NULL);
        ngc_put_number(entry, "p", model->levels[i]);
        ngc_bounds_put_interval(entry, ngc_box_quantile(box, model->levels[i]));
    }
    return list;
}

/* Rounds a bound outwards to `digits` figures, so that what is shown is a bound too. */
static double shown(double x, int digits, bool up) {
    if (!isnormal(x) || fabs(x) < 1e-290)
        return x;
    double unit = pow(10, floor(log10(fabs(x))) + 1 - digits), steps = x / unit;
    return unit * (up ? ceil(steps - 1e-7) : floor(steps + 1e-7));
}

static void add_row(ngc_table *table, const char *name, const char *quantity, ngc_interval x,
                    double sampled) {
    ngc_cell_text(table, "%s", name);
    ngc_cell_text(table, "%s", quantity);
    ngc_cell_number(table, shown(x.low, 4, false));
    ngc_cell_number(table, shown(x.high, 4, true));
    ngc_cell_number(table, sampled);
}

static double sampled_quantile(const double *sorted, size_t count, double p) {
    return sorted[(size_t)fmin((double)count - 1, p * (double)count)];
}

static void add_figure(const comparison *c, const ngc_bounded *result, const double *sorted) {
    ngc_run *run = c->model->run;
    ngc_figure *figure = ngc_figure_add(&run->figures, result->name, "Probability box", result->name,
                                        "cumulative probability");
    static const char *const labels[] = {"lowest quantiles", "highest quantiles", "Monte Carlo"};
    for (size_t series = 0; series < NGC_COUNT(labels); series++) {
        double x[PLOTTED], y[PLOTTED];
        size_t count = 0;
        for (size_t i = 0; i < PLOTTED; i++) {
            y[count] = fmax(0.002, fmin(0.998, (double)i / (PLOTTED - 1)));
            ngc_interval bounds = ngc_box_quantile(result->box, y[count]);
            x[count] = series == 0   ? bounds.low
                       : series == 1 ? bounds.high
                                     : sampled_quantile(sorted, c->draws, y[count]);
            count += isfinite(x[count]) != 0;
        }
        ngc_figure_series(figure, labels[series], NGC_SERIES_LINE, count, x, y);
    }
    const ngc_node *node = ngc_run_measure(run, result->name);
    for (ngc_side side = NGC_SIDE_MIN; side <= NGC_SIDE_MAX; side++) {
        double limit = ngc_as_number(ngc_get(ngc_get(node, ngc_side_name(side)), "limit"), NAN);
        if (isfinite(limit))
            ngc_figure_rule(figure, "limit", limit, true);
    }
}

static void report_result(const comparison *c, size_t index, ngc_table *table) {
    const ngc_bounds_model *model = c->model;
    const ngc_bounded *result = &model->results[index];
    double *sorted = c->drawn + index * c->draws, mean = 0;
    ngc_sort(c->draws, sorted);
    for (size_t i = 0; i < c->draws; i++)
        mean += (sorted[i] - mean) / (double)(i + 1);
    ngc_node *node = ngc_run_measure(model->run, result->name);
    const char *unit = ngc_as_string(ngc_get(ngc_get(model->run->study->root, "units"), result->name), NULL);
    if (!ngc_get(node, "nominal"))
        ngc_put_number(node, "nominal", c->nominal[result->part]);
    if (unit)
        ngc_put_string(node, "unit", unit);
    ngc_put_bool(node, "empirical", result->empirical);
    ngc_node *quantiles = ngc_bounds_put_quantiles(model, node, result->box);
    for (size_t i = 0; i < model->level_count; i++) {
        double p = model->levels[i], sampled = sampled_quantile(sorted, c->draws, p);
        char label[40];
        snprintf(label, sizeof label, "%.10g %%", 100 * p);
        ngc_put_number(quantiles->items[i], "monte_carlo", sampled);
        add_row(table, i == 0 ? result->name : "", label, ngc_box_quantile(result->box, p), sampled);
    }
    ngc_put_number(ngc_bounds_put_interval(ngc_put_map(node, "mean"), result->box->mean), "monte_carlo",
                   mean);
    ngc_bounds_put_interval(ngc_put_map(node, "range"), ngc_box_range(result->box));
    ngc_bounds_put_interval(ngc_put_map(node, "interval_analysis"), c->plain[result->part]);
    add_row(table, "", "mean", result->box->mean, mean);
    add_row(table, "", "range", ngc_box_range(result->box), NAN);
    add_row(table, "", "interval analysis", c->plain[result->part], NAN);
    if (index < MOST_FIGURES)
        add_figure(c, result, sorted);
}

/* One spec, or all together. */
typedef struct verdict {
    ngc_interval failure;
    ngc_interval plain; /* the yield by interval analysis: each end 0 or 1 */
    size_t misses;      /* among the draws */
} verdict;

static ngc_interval complement(ngc_interval p) {
    return ngc_interval_add(ngc_interval_point(1), ngc_interval_negate(p));
}

static ngc_node *put_verdict(const comparison *c, ngc_node *yield, ngc_node *failure, const char *label,
                             verdict v, ngc_table *table) {
    ngc_interval passes = complement(v.failure);
    double sampled = 1 - (double)v.misses / (double)c->draws;
    ngc_put_number(failure, "probability", v.failure.high);
    ngc_put_string(ngc_bounds_put_interval(failure, v.failure), "method", "bounds");
    ngc_put_number(yield, "value", passes.low);
    ngc_put_number(ngc_bounds_put_interval(yield, passes), "monte_carlo", sampled);
    ngc_bounds_put_interval(ngc_put_map(yield, "interval_analysis"), v.plain);
    ngc_cell_text(table, "%s", label);
    ngc_cell_text(table, "%.6g", shown(passes.low, 6, false));
    ngc_cell_text(table, "%.6g", shown(passes.high, 6, true));
    ngc_cell_text(table, "%.3g", shown(v.failure.high, 3, true));
    ngc_cell_text(table, "%.6g", sampled);
    ngc_cell_text(table, "%s", v.plain.low == v.plain.high ? v.plain.low > 0 ? "1" : "0" : "0 to 1");
    return yield;
}

static verdict judge_limit(const comparison *c, size_t index, const ngc_spec *spec, bool *missed) {
    const ngc_bounded *result = &c->model->results[index];
    ngc_interval plain = c->plain[result->part];
    bool low_passes = ngc_spec_margin(spec, plain.low) >= 0,
         high_passes = ngc_spec_margin(spec, plain.high) >= 0;
    verdict v = {ngc_box_failure(result->box, spec->side, spec->limit),
                 {low_passes && high_passes, low_passes || high_passes}};
    v.failure.high =
        fmin(1, fmax(ngc_add_up(v.failure.high, result->failed), result->seen_failure[spec->side]));
    for (size_t i = 0; i < c->draws; i++) {
        bool misses = !(ngc_spec_margin(spec, c->drawn[index * c->draws + i]) >= 0);
        v.misses += misses;
        missed[i] |= misses;
    }
    return v;
}

double ngc_bounds_limit(const ngc_bounds_model *model, size_t index, ngc_side side) {
    const ngc_study *study = model->run->study;
    double found = NAN;
    for (const ngc_limit *limit = study->limits; limit < study->limits + study->limit_count; limit++) {
        ngc_error ignored;
        size_t limited = 0;
        if (limit->side == side && ngc_bounds_find_result(model, limit, &limited, &ignored) == NGC_OK &&
            limited == index)
            found = side == NGC_SIDE_MIN ? fmax(found, limit->limit) : fmin(found, limit->limit);
    }
    return found;
}

/* Specs may fail together in any way, except that the two sides of a window exclude each other. */
static verdict report_specs(const comparison *c, ngc_table *table) {
    const ngc_bounds_model *model = c->model;
    bool *missed = NGC_NEW(bool, c->draws);
    verdict all = {.plain = {1, 1}};
    for (size_t r = 0; r < model->result_count; r++) {
        ngc_interval window = {0, 0};
        for (ngc_side side = NGC_SIDE_MIN; side <= NGC_SIDE_MAX; side++) {
            ngc_spec spec = {r, side, ngc_bounds_limit(model, r, side)};
            if (isnan(spec.limit))
                continue;
            verdict v = judge_limit(c, r, &spec, missed);
            ngc_node *node = ngc_run_side(model->run, model->results[r].name, side);
            char *label = ngc_format("%s%s%s", model->results[r].name,
                                     side == NGC_SIDE_MIN ? ">=" : "<=", ngc_engineering(spec.limit, 6).text);
            ngc_put_number(node, "limit", spec.limit);
            ngc_node *failure = ngc_put_map(node, "failure");
            put_verdict(c, ngc_put_map(node, "yield"), failure, label, v, table);
            free(label);
            window = ngc_interval_add(window, v.failure);
            all.plain = ngc_interval_multiply(all.plain, v.plain);
        }
        all.failure.low = fmin(1, fmax(all.failure.low, window.low));
        all.failure.high = fmin(1, ngc_add_up(all.failure.high, window.high));
    }
    for (size_t i = 0; i < c->draws; i++)
        all.misses += missed[i];
    free(missed);
    return all;
}

static void report_yield(const comparison *c, ngc_table *table) {
    ngc_run *run = c->model->run;
    verdict all = report_specs(c, table);
    ngc_node *yield = ngc_put_map(run->report, "yield"), *failure = ngc_node_new(NGC_NODE_MAP);
    ngc_put(put_verdict(c, yield, failure, "all", all, table), "failure", failure);
    double required = ngc_as_number(ngc_get(run->study->root, "min_yield"), NAN);
    if (isnan(required))
        return;
    ngc_interval passes = complement(all.failure);
    bool met = passes.low >= required;
    ngc_put_number(yield, "required", required);
    ngc_put_bool(yield, "met", met);
    ngc_run_judge(run, met ? NGC_RUN_MET : NGC_RUN_MISSED);
    ngc_summary_line(&run->summary, "The required yield of %s is %s%s.", ngc_exact(required).text,
                     met                      ? "met by every distribution that the study allows"
                     : passes.high < required ? "missed by every distribution that the study allows"
                                              : "not guaranteed: it lies between the bounds",
                     met && c->model->residual_count > 0 ? ", as far as the model of the deck holds" : "");
}

static void explain_samples(const ngc_bounds_model *model) {
    size_t count = 0;
    double doubt = 0;
    for (size_t i = 0; i < model->formulas.input_count; i++)
        if (model->formulas.inputs[i].kind == NGC_UNCERTAIN_SAMPLES) {
            count++;
            doubt += 1 - model->formulas.inputs[i].confidence;
        }
    if (count > 0)
        ngc_summary_line(&model->run->summary,
                         "The bounds rest on measured samples, and so hold with a confidence of %.6g %%.",
                         100 * fmax(0, 1 - doubt));
}

static void explain(const comparison *c) {
    ngc_run *run = c->model->run;
    explain_samples(c->model);
    ngc_put_count(ngc_put_map(run->report, "monte_carlo"), "draws", c->draws);
    ngc_summary_line(
        &run->summary,
        "Monte Carlo, with its sampling error, shows one of the cases: %zu draws of independent inputs "
        "with their parameters in the middle.",
        c->draws);
    if (c->model->residual_count == 0)
        return;
    const char *note =
        c->model->widen
            ? "The step from the deck to its model is empirical: the model is widened by the errors "
              "seen on simulated samples, and the circuit may stray further where none fell."
            : "These bounds are empirical: they hold for the fitted model, without its error.";
    ngc_put_string(run->report, "empirical", note);
    ngc_summary_line(&run->summary, "%s", note);
}

/* A surface is drawn without its error: the middle of that interval is no typical error, and would bias it.
 */
static void draw(const comparison *c, const size_t *parts) {
    const ngc_bounds_model *model = c->model;
    ngc_formulas drawn = model->formulas;
    drawn.inputs = NGC_NEW(ngc_uncertain, drawn.input_count + 1);
    bool surfaces = !ngc_get(model->run->study->root, "leakage");
    for (size_t i = 0; i < drawn.input_count; i++) {
        drawn.inputs[i] = model->formulas.inputs[i];
        if (surfaces && i >= model->first_residual && i < model->first_residual + model->residual_count)
            drawn.inputs[i].range = ngc_interval_point(0);
    }
    ngc_bounds_sample(&drawn, parts, model->result_count, c->draws, model->run->study->seed, c->drawn);
    free(drawn.inputs);
}

static comparison compare(const ngc_bounds_model *model) {
    const ngc_formulas *formulas = &model->formulas;
    const ngc_node *root = model->run->study->root;
    double draws =
        fmax(FEWEST_DRAWS, fmin(MOST_DRAWS, floor(EVALUATED_PARTS / (double)formulas->part_count)));
    if (!model->run->space)
        draws = ngc_as_number(ngc_get(root, "samples"), draws);
    draws = fmin(ngc_as_number(ngc_get(root, "draws"), draws),
                 ceil(MOST_DRAWN_VALUES / (double)model->result_count));
    comparison c = {model, NGC_NEW(ngc_interval, formulas->part_count), NGC_NEW(double, formulas->part_count),
                    NGC_NEW(double, model->result_count *(size_t)draws), (size_t)draws};
    size_t *parts = NGC_NEW(size_t, model->result_count);
    double *medians = NGC_NEW(double, formulas->input_count + 1);
    for (size_t r = 0; r < model->result_count; r++)
        parts[r] = model->results[r].part;
    for (size_t i = 0; i < formulas->input_count; i++) {
        const ngc_uncertain *input = &formulas->inputs[i];
        medians[i] = input->kind == NGC_UNCERTAIN_MOMENTS ? ngc_interval_middle(input->mean)
                                                          : ngc_uncertain_typical(input, 0.5);
    }
    ngc_formulas_enclose(formulas, c.plain);
    ngc_formulas_evaluate(formulas, medians, c.nominal);
    draw(&c, parts);
    free(parts);
    free(medians);
    return c;
}

ngc_status ngc_bounds_report(const ngc_bounds_model *model, ngc_error *error) {
    ngc_run *run = model->run;
    NGC_TRY(ngc_run_poll(run, "Monte Carlo", error));
    comparison c = compare(model);
    const char *dependence = ngc_as_string(ngc_get(run->report, "dependence"), "");
    const char *title = strcmp(dependence, "unknown") == 0 ? "Bounds for any dependence between the inputs"
                        : strcmp(dependence, "independent") == 0
                            ? "Bounds for independent inputs"
                            : "Bounds for any dependence within each group";
    ngc_table *table =
        ngc_summary_table(&run->summary, title, "result|quantity|>at least|>at most|>Monte Carlo");
    /* The specs need the draws in their order, which the quantiles then change. */
    if (run->study->limit_count > 0)
        report_yield(&c, ngc_summary_table(
                             &run->summary, "Yield",
                             "spec|>at least|>at most|>failure, at most|>Monte Carlo|>interval analysis"));
    for (size_t r = 0; r < model->result_count; r++)
        report_result(&c, r, table);
    explain(&c);
    free(c.plain);
    free(c.nominal);
    free(c.drawn);
    return NGC_OK;
}
