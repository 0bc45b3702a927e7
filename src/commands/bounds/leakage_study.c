/* The study's `leakage`: fits the model to the deck, writes it as formulas, and draws its contours. */
#include "base/number.h"
#include "bounds/leakage.h"
#include "commands/bounds/model.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { DEFAULT_SAMPLES = 200, FEWEST_SAMPLES = 12, TOTAL = NGC_LEAKAGE_TOTAL, CONTOURS = 7 };

static const char *const keys[] = {"length",       "threshold", "oxide", "supply",    "temperature",
                                   "subthreshold", "gate",      "total", "max_error", NULL};
static const char *const *const current_keys = keys + NGC_LEAKAGE_PARAMETERS;

typedef struct leakage {
    ngc_bounds_model *model;
    const ngc_node *node;
    ngc_leakage_setup setup;
    const char *names[NGC_LEAKAGE_CURRENTS];
    const char *deviations[NGC_LEAKAGE_PARAMETERS]; /* as formulas */
} leakage;

static const char *keep(leakage *l, char *text) {
    const char *kept = ngc_arena_strdup(&l->model->formulas.arena, text);
    free(text);
    return kept;
}

static ngc_status read_name(const leakage *l, const char *key, const ngc_node **name, ngc_error *error) {
    *name = ngc_get(l->node, key);
    if (!*name)
        return ngc_fail_at(error, l->node->place, "'leakage' needs the key '%s'", key);
    return ngc_expect_kind(*name, NGC_NODE_STRING, key, error);
}

static ngc_status read_names(leakage *l, ngc_error *error) {
    const ngc_space *space = l->model->run->space;
    const ngc_node *name = NULL;
    NGC_TRY(ngc_expect_keys(l->node, keys, "'leakage'", error));
    for (size_t p = 0; p < NGC_LEAKAGE_PARAMETERS; p++) {
        NGC_TRY(read_name(l, keys[p], &name, error));
        size_t v = 0;
        while (v < space->operating_count && strcasecmp(space->operating[v].name, name->string) != 0)
            v++;
        if (v == space->operating_count || space->operating[v].level_count > 0)
            return ngc_fail_at(error, name->place, "the %s '%s' needs an entry [low, high] in 'ranges'",
                               keys[p], name->string);
        for (size_t earlier = 0; earlier < p; earlier++)
            if (l->setup.operating[earlier] == v)
                return ngc_fail_at(error, name->place, "'%s' is already the %s", name->string, keys[earlier]);
        l->setup.operating[p] = v;
    }
    for (size_t c = 0; c <= TOTAL; c++) {
        NGC_TRY(read_name(l, current_keys[c], &name, error));
        size_t m = 0;
        while (m < space->measure_count && strcasecmp(space->measures[m].name, name->string) != 0)
            m++;
        if (m == space->measure_count)
            return ngc_fail_at(error, name->place, "the %s current '%s' is no measure of the deck",
                               current_keys[c], name->string);
        l->names[c] = space->measures[m].name;
        l->setup.measures[c] = m;
    }
    return NGC_OK;
}

/* Adds the input of that name, and widens *reach by it. Without an entry it is `fallback`, if that is
 * bounded. */
static ngc_status add_input(leakage *l, const char *name, ngc_interval fallback, ngc_interval *reach,
                            ngc_error *error) {
    const ngc_study *study = l->model->run->study;
    const ngc_node *entry = ngc_bounds_find_entry(l->model, name, false);
    ngc_uncertain input = {.name = name, .range = fallback};
    if (entry)
        NGC_TRY(ngc_bounds_read_input(l->model, entry, &input, error));
    else if (!ngc_interval_bounded(fallback))
        return ngc_fail_at(error, ngc_study_place(study, "uncertain"),
                           "the leakage model needs '%s' in 'uncertain': a deviation from the deck's value",
                           name);
    ngc_formulas_add_input(&l->model->formulas, &input);
    *reach = ngc_interval_add(*reach, ngc_uncertain_range(&input));
    return NGC_OK;
}

static ngc_status add_parameter(leakage *l, size_t p, ngc_error *error) {
    const ngc_operating *range = &l->model->run->space->operating[l->setup.operating[p]];
    ngc_interval reach = {0, 0};
    if (p < NGC_LEAKAGE_SUPPLY) {
        const char *global = keep(l, ngc_format("%s_global", range->name));
        const char *local = keep(l, ngc_format("%s_local", range->name));
        reach = ngc_interval_point(range->nominal);
        NGC_TRY(add_input(l, global, (ngc_interval){NAN, NAN}, &reach, error));
        NGC_TRY(add_input(l, local, (ngc_interval){NAN, NAN}, &reach, error));
        l->deviations[p] = keep(l, ngc_format("(%s + %s)", global, local));
    } else {
        NGC_TRY(add_input(l, range->name, (ngc_interval){range->low, range->high}, &reach, error));
        l->deviations[p] = keep(l, ngc_format("(%s - %s)", range->name, ngc_exact(range->nominal).text));
    }
    double slack = 1e-3 * (range->high - range->low);
    if (reach.low >= range->low - slack && reach.high <= range->high + slack)
        return NGC_OK;
    return ngc_fail_at(
        error, ngc_study_place(l->model->run->study, "uncertain"),
        "'%s' reaches from %s to %s, outside the entry in 'ranges' on which the model is fitted; "
        "widen that, or truncate it",
        range->name, ngc_engineering(reach.low, 4).text, ngc_engineering(reach.high, 4).text);
}

static ngc_status define(leakage *l, size_t c, const char *text, ngc_error *error) {
    ngc_bounded result = {.name = l->names[c], .empirical = true};
    NGC_TRY(ngc_formulas_define(&l->model->formulas, result.name, text, l->node->place, &result.part, error));
    *NGC_PUSH(l->model->results, l->model->result_count) = result;
    ngc_node *node = ngc_put_map(ngc_run_measure(l->model->run, result.name), "model");
    ngc_put_string(node, "kind", "leakage");
    ngc_put_string(node, "formula", text);
    return NGC_OK;
}

/* "leff^2*vdd", from a word for each parameter. */
static const char *write_product(leakage *l, const ngc_leakage_term *term, const char *const *factors,
                                 const char *times) {
    ngc_text text = {0};
    for (size_t p = 0; p < NGC_LEAKAGE_PARAMETERS; p++) {
        if (term->powers[p] > 0)
            ngc_text_printf(&text, "%s%s", text.length > 0 ? times : "", factors[p]);
        if (term->powers[p] > 1)
            ngc_text_printf(&text, "^%d", term->powers[p]);
    }
    return keep(l, ngc_text_release(&text));
}

static const char *write_formula(leakage *l, size_t c, const ngc_leakage_model *fit) {
    const ngc_leakage_part *part = &fit->parts[c];
    ngc_text text = {0};
    if (c == TOTAL)
        ngc_text_printf(&text, "%s + %s%s", l->names[0], l->names[1],
                        fit->rest == NGC_REST_NONE ? "" : " + ");
    if (c == TOTAL && fit->rest == NGC_REST_CONSTANT) {
        ngc_text_printf(&text, "%s + %s.error", ngc_exact(part->nominal).text, l->names[c]);
    } else if (c != TOTAL || fit->rest == NGC_REST_EXPONENTIAL) {
        ngc_text_printf(&text, "%s * exp(", ngc_exact(part->nominal).text);
        for (const ngc_leakage_term *term = part->terms; term < part->terms + part->term_count; term++)
            ngc_text_printf(&text, "%s * %s + ", ngc_exact(term->coefficient).text,
                            write_product(l, term, l->deviations, " * "));
        ngc_text_printf(&text, "%s.error)", l->names[c]);
    }
    return keep(l, ngc_text_release(&text));
}

static void put_part(leakage *l, ngc_node *node, const ngc_leakage_part *part) {
    ngc_put_number(node, "nominal", part->nominal);
    ngc_node *coefficients = ngc_put_map(node, "coefficients");
    for (const ngc_leakage_term *term = part->terms; term < part->terms + part->term_count; term++)
        ngc_put_number(coefficients, term->name ? term->name : write_product(l, term, keys, "*"),
                       term->coefficient);
}

static void put_errors(ngc_node *node, ngc_leakage_errors errors) {
    ngc_put_number(ngc_bounds_put_interval(node, errors.range), "rms", errors.rms);
}

static void report_current(leakage *l, size_t c, const ngc_leakage_model *fit) {
    ngc_node *node = ngc_put_map(ngc_run_measure(l->model->run, l->names[c]), "model");
    if (c != TOTAL) {
        put_part(l, node, &fit->parts[c]);
    } else if (fit->rest != NGC_REST_NONE) {
        ngc_node *rest = ngc_put_map(node, "rest");
        put_part(l, rest, &fit->parts[c]);
        ngc_bounds_put_interval(
            ngc_put_map(rest, fit->rest == NGC_REST_CONSTANT ? "residual" : "log_residual"),
            fit->residuals[c]);
    }
    put_errors(ngc_put_map(node, "log_residual"), fit->everywhere[c]);
    if (fit->tested > 0)
        put_errors(ngc_put_map(node, "held_out"), fit->held_out[c]);
    ngc_put_count(node, "trained", fit->trained);
    ngc_put_count(node, "guiding", fit->guiding);
    ngc_put_count(node, "tested", fit->tested);
}

static const char *describe_terms(leakage *l, size_t c, const ngc_leakage_model *fit) {
    const ngc_leakage_part *part = &fit->parts[c];
    ngc_text text = {0};
    size_t further = 0;
    for (const ngc_leakage_term *term = part->terms; term < part->terms + part->term_count; term++) {
        if (term->name)
            ngc_text_printf(&text, "%s%s=%.3g", text.length ? " " : "", term->name, term->coefficient);
        further += !term->name;
    }
    if (c == TOTAL)
        ngc_text_printf(&text, "%s + %s", l->names[0], l->names[1]);
    if (c == TOTAL && fit->rest != NGC_REST_NONE)
        ngc_text_printf(&text, " + a rest of %s", ngc_engineering(part->nominal, 3).text);
    if (c != TOTAL && further > 0)
        ngc_text_printf(&text, " and %zu more", further);
    return keep(l, ngc_text_release(&text));
}

static void show_errors(ngc_table *table, ngc_leakage_errors errors) {
    ngc_cell_text(table, "%+.1f to %+.1f %%", 100 * expm1(errors.range.low), 100 * expm1(errors.range.high));
}

static void show_model(leakage *l, const ngc_leakage_model *fit) {
    ngc_summary *summary = &l->model->run->summary;
    ngc_table *terms = ngc_summary_table(summary, "Leakage model", "current|>nominal|terms");
    ngc_table *errors =
        ngc_summary_table(summary, "ngspice over the model",
                          keep(l, ngc_format("current|>at %zu held-out points|>at all %zu, for the bounds",
                                             fit->tested, fit->trained + fit->guiding + fit->tested)));
    double sum = 0;
    for (size_t c = 0; c <= TOTAL; c++) {
        sum += fit->parts[c].nominal;
        ngc_cell_text(terms, "%s", l->names[c]);
        ngc_cell_number(terms, c == TOTAL ? sum : fit->parts[c].nominal);
        ngc_cell_text(terms, "%s", describe_terms(l, c, fit));
        ngc_cell_text(errors, "%s", l->names[c]);
        if (fit->tested > 0)
            show_errors(errors, fit->held_out[c]);
        else
            ngc_cell_number(errors, NAN);
        show_errors(errors, fit->everywhere[c]);
    }
}

static ngc_status add_current(leakage *l, size_t c, const ngc_leakage_model *fit, ngc_error *error) {
    if (c != TOTAL || fit->rest != NGC_REST_NONE)
        ngc_bounds_add_residual(l->model, l->names[c], fit->residuals[c]);
    NGC_TRY(define(l, c, write_formula(l, c, fit), error));
    report_current(l, c, fit);
    double largest = ngc_leakage_error(fit->everywhere[c].range);
    if (largest > l->setup.max_error) {
        ngc_run_judge(l->model->run, NGC_RUN_UNTRUSTED);
        ngc_note_add(&l->model->run->notes, NGC_NOTE_WARNING, l->node->place,
                     "the model of %s is up to %.3g %% off, not the %g %% that was asked for; the bounds "
                     "include that. Narrow the ranges, or give more samples",
                     l->names[c], 100 * largest, 100 * l->setup.max_error);
    }
    return NGC_OK;
}

ngc_status ngc_bounds_fit_leakage(ngc_bounds_model *model, ngc_error *error) {
    ngc_run *run = model->run;
    const ngc_node *root = run->study->root;
    leakage l = {model, ngc_get(root, "leakage"), {.seed = run->study->seed}};
    l.setup.samples = (size_t)ngc_as_number(ngc_get(root, "samples"), DEFAULT_SAMPLES);
    if (l.setup.samples < FEWEST_SAMPLES)
        return ngc_fail_at(error, ngc_study_place(run->study, "samples"),
                           "the leakage fit needs at least %d samples", FEWEST_SAMPLES);
    NGC_TRY(read_names(&l, error));
    const ngc_node *goal = ngc_get(l.node, "max_error");
    l.setup.max_error = goal ? ngc_as_number(goal, NAN) : INFINITY;
    if (goal && !(l.setup.max_error > 0 && l.setup.max_error < 1))
        return ngc_fail_at(error, goal->place, "max_error must be a fraction between 0 and 1, such as 0.05");
    model->global_length = model->formulas.input_count;
    for (size_t p = 0; p < NGC_LEAKAGE_PARAMETERS; p++)
        NGC_TRY(add_parameter(&l, p, error));
    NGC_TRY(ngc_bounds_add_inputs(model, 0, error));
    if (run->space->statistical_count > 0)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, l.node->place,
                     "the leakage model leaves the deck's own statistical variables at nominal");
    ngc_leakage_model fit;
    NGC_TRY(ngc_leakage_fit(run->evaluator, &l.setup, &fit, error));
    for (size_t c = 0; c <= TOTAL; c++)
        NGC_TRY(add_current(&l, c, &fit, error));
    show_model(&l, &fit);
    ngc_bounds_require_tests(run, "the leakage model", fit.tested);
    return NGC_OK;
}

/* The lines of the contour plot: a quantile, and which of its bounds. */
static const struct contour {
    const char *label;
    double p;
    bool high;
} lines[] = {{"5 %, at least", 0.05, false},
             {"median, at least", 0.5, false},
             {"median, at most", 0.5, true},
             {"95 %, at most", 0.95, true},
             {"99 %, at most", 0.99, true}};

/* Bounds the three currents, which are the first results. The other inputs keep their distributions. */
static ngc_status add_contour(const ngc_bounds_model *model, const ngc_formulas *fixed, ngc_node *entry,
                              double totals[NGC_COUNT(lines)], ngc_error *error) {
    ngc_bounds *bounds = ngc_bounds_new(fixed, &model->options);
    ngc_status status = NGC_OK;
    for (size_t c = 0; c <= TOTAL && status == NGC_OK; c++) {
        const ngc_box *box = NULL;
        status = ngc_bounds_of(bounds, model->results[c].part, &box, error);
        if (status != NGC_OK)
            break;
        ngc_bounds_put_quantiles(model, ngc_put_map(ngc_put_map(entry, "measures"), model->results[c].name),
                                 box);
        for (size_t i = 0; i < NGC_COUNT(lines); i++)
            totals[i] = lines[i].high ? ngc_box_quantile(box, lines[i].p).high
                                      : ngc_box_quantile(box, lines[i].p).low;
    }
    ngc_bounds_free(bounds);
    return status;
}

ngc_status ngc_bounds_report_contours(ngc_bounds_model *model, ngc_error *error) {
    ngc_run *run = model->run;
    ngc_formulas fixed = model->formulas;
    fixed.inputs = memcpy(ngc_arena_alloc(&model->formulas.arena, fixed.input_count, sizeof *fixed.inputs),
                          fixed.inputs, fixed.input_count * sizeof *fixed.inputs);
    ngc_uncertain *length = &fixed.inputs[model->global_length];
    ngc_interval range = ngc_uncertain_range(length);
    const char *total = model->results[TOTAL].name;
    ngc_table *table =
        ngc_summary_table(&run->summary, "Total leakage with the inter-chip length held at one value",
                          ">length shift|>5 %, at least|>median, at least|>median, at most|"
                          ">95 %, at most|>99 %, at most");
    double shifts[CONTOURS], heights[NGC_COUNT(lines)][CONTOURS], totals[NGC_COUNT(lines)];
    for (size_t k = 0; k < CONTOURS; k++) {
        double share = (double)k / (CONTOURS - 1);
        shifts[k] = (1 - share) * range.low + share * range.high;
        *length = (ngc_uncertain){
            .name = length->name, .group = length->group, .range = ngc_interval_point(shifts[k])};
        ngc_node *entry = ngc_put_map(ngc_put_list(run->report, "contours"), NULL);
        ngc_put_number(entry, "length_shift", shifts[k]);
        NGC_TRY(add_contour(model, &fixed, entry, totals, error));
        ngc_cell_number(table, shifts[k]);
        for (size_t i = 0; i < NGC_COUNT(lines); i++)
            ngc_cell_number(table, heights[i][k] = totals[i]);
    }
    ngc_figure *figure =
        ngc_figure_add(&run->figures, total, "Contours over the inter-chip length", length->name, total);
    figure->log_y = true;
    for (size_t i = 0; i < NGC_COUNT(lines); i++)
        ngc_figure_series(figure, lines[i].label, NGC_SERIES_LINE, CONTOURS, shifts, heights[i]);
    return NGC_OK;
}
