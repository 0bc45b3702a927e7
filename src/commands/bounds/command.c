/* ngcorner bounds: builds the study's model, bounds each result, and reports. */
#include "base/matrix.h"
#include "base/number.h"
#include "commands/bounds/model.h"
#include "commands/commands.h"

#include <math.h>

/* A dense quadratic has hundreds of terms, and its own error outweighs that of the curves. */
enum { SURFACE_PIECES = 128 };

static ngc_status poll(void *context, ngc_error *error) {
    return ngc_run_poll(context, "bounds", error);
}

static ngc_status read_levels(ngc_bounds_model *model, ngc_error *error) {
    static const double usual[] = {0.01, 0.05, 0.5, 0.95, 0.99};
    const ngc_node *asked = ngc_get(model->run->study->root, "quantiles");
    size_t count = NGC_COUNT(usual) + ngc_count(asked);
    double *levels = model->levels = ngc_arena_alloc(&model->formulas.arena, count, sizeof *levels);
    for (size_t i = 0; i < count; i++) {
        const ngc_node *item = i < NGC_COUNT(usual) ? NULL : asked->items[i - NGC_COUNT(usual)];
        levels[i] = item ? ngc_as_number(item, NAN) : usual[i];
        if (item && !(levels[i] > 0 && levels[i] < 1))
            return ngc_fail_at(error, item->place,
                               "a quantile must be a probability between 0 and 1, such as 0.999");
    }
    ngc_sort(count, levels);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || levels[i] != levels[i - 1])
            levels[model->level_count++] = levels[i];
    return NGC_OK;
}

static ngc_status check_study(const ngc_study *study, bool has_deck, ngc_error *error) {
    static const char *const maps[] = {"uncertain", "formulas", "leakage"};
    static const char *const for_decks[] = {"leakage", "ranges",      "measures",  "set",
                                            "vary",    "correlation", "covariance"};
    for (size_t i = 0; i < NGC_COUNT(maps); i++)
        if (ngc_get(study->root, maps[i]))
            NGC_TRY(ngc_expect_kind(ngc_get(study->root, maps[i]), NGC_NODE_MAP, maps[i], error));
    for (size_t i = 0; i < NGC_COUNT(for_decks) && !has_deck; i++)
        if (ngc_get(study->root, for_decks[i]))
            return ngc_fail_at(error, ngc_study_place(study, for_decks[i]),
                               "'%s' needs a deck, and the study names none", for_decks[i]);
    if (!has_deck && ngc_count(ngc_get(study->root, "formulas")) == 0)
        return ngc_fail_at(error, ngc_study_place(study, "formulas"),
                           "nothing to bound: add 'formulas: {z: x + y}' with 'uncertain', or 'deck: FILE'");
    if (ngc_get(study->root, "min_yield") && study->limit_count == 0)
        return ngc_fail_at(error, ngc_study_place(study, "min_yield"),
                           "a yield needs a spec, such as --spec 'z<=1.5'");
    return NGC_OK;
}

/* Marks the parts that `part` is made of. */
static bool *parts_below(const ngc_formulas *formulas, size_t part) {
    bool *used = NGC_NEW(bool, formulas->part_count);
    used[part] = true;
    for (size_t i = part + 1; i-- > 0;)
        for (size_t k = 0; k < formulas->parts[i].count && used[i]; k++)
            used[formulas->parts[i].operands[k].part] = true;
    return used;
}

/* A formula of measures is as empirical as they are, and fails where they do. */
static void inherit(const ngc_bounds_model *model, size_t measures, ngc_bounded *result) {
    bool *used = parts_below(&model->formulas, result->part);
    for (const ngc_bounded *measure = model->results; measure < model->results + measures; measure++) {
        result->empirical |= used[measure->part];
        result->failed += used[measure->part] ? measure->failed : 0;
    }
    free(used);
}

static ngc_status add_formulas(ngc_bounds_model *model, ngc_error *error) {
    const ngc_node *formulas = ngc_get(model->run->study->root, "formulas");
    size_t measures = model->result_count;
    for (size_t i = 0; i < ngc_count(formulas); i++) {
        const ngc_node *node = formulas->items[i];
        ngc_bounded result = {.name = node->key};
        double number = ngc_as_number(node, NAN);
        if (node->kind != NGC_NODE_STRING && isnan(number))
            return ngc_fail_at(error, node->place,
                               "formula '%s' must be text; inside { }, quote one that holds a comma",
                               node->key);
        NGC_TRY(ngc_formulas_define(&model->formulas, node->key, ngc_as_string(node, ngc_exact(number).text),
                                    node->place, &result.part, error));
        if (measures > 0)
            inherit(model, measures, &result);
        *NGC_PUSH(model->results, model->result_count) = result;
    }
    return NGC_OK;
}

/* With a deck, an entry of `uncertain` that nothing uses is most likely a mistyped variable. */
static ngc_status check_own_inputs(const ngc_bounds_model *model, size_t first, ngc_error *error) {
    const ngc_formulas *formulas = &model->formulas;
    for (size_t part = first; part < formulas->part_count; part++) {
        if (formulas->parts[part].kind != NGC_PART_INPUT)
            continue;
        const ngc_node *entry =
            ngc_get(ngc_get(model->run->study->root, "uncertain"), formulas->parts[part].text);
        bool used = !entry;
        for (size_t r = 0; r < model->result_count && !used; r++) {
            bool *below = parts_below(formulas, model->results[r].part);
            used = below[part];
            free(below);
        }
        if (!used)
            return ngc_fail_at(error, entry->place,
                               "'%s' in 'uncertain' is no variable of the deck, and in no formula",
                               entry->key);
    }
    return NGC_OK;
}

static ngc_status build_model(ngc_bounds_model *model, ngc_error *error) {
    ngc_run *run = model->run;
    const ngc_study *study = run->study;
    bool has_deck = study->testbench_count > 0, leakage = ngc_get(study->root, "leakage");
    bool surfaces = has_deck && !leakage;
    NGC_TRY(check_study(study, has_deck, error));
    NGC_TRY(read_levels(model, error));
    model->options = (ngc_bounds_options){
        (size_t)ngc_as_number(ngc_get(study->root, "pieces"), surfaces ? SURFACE_PIECES : NGC_DEFAULT_PIECES),
        ngc_as_bool(ngc_get(study->root, "stepped"), false), poll, run};
    model->widen = ngc_as_bool(ngc_get(study->root, "widen"), true);
    if (has_deck)
        NGC_TRY(ngc_run_open(run, false, error));
    NGC_TRY(surfaces  ? ngc_bounds_fit_surfaces(model, error)
            : leakage ? ngc_bounds_fit_leakage(model, error)
                      : ngc_bounds_add_inputs(model, 0, error));
    NGC_TRY(add_formulas(model, error));
    if (has_deck)
        NGC_TRY(check_own_inputs(model, leakage ? 0 : ngc_space_dimension(run->space), error));
    if (model->result_count == 0)
        return ngc_fail(error, NGC_NO_RESULT, "no measure has a value in the nominal circuit");
    for (size_t i = 0, index = 0; i < study->limit_count; i++)
        NGC_TRY(ngc_bounds_find_result(model, &study->limits[i], &index, error));
    return ngc_bounds_read_dependence(model, surfaces, error);
}

static void count_variables(const ngc_bounds_model *model) {
    size_t intervals = 0;
    for (size_t i = 0; i < model->formulas.input_count; i++)
        intervals += model->formulas.inputs[i].kind == NGC_UNCERTAIN_INTERVAL;
    ngc_node *variables = ngc_put_map(model->run->report, "variables");
    ngc_put_count(variables, "statistical", model->formulas.input_count - intervals);
    ngc_put_count(variables, "operating", intervals);
}

static ngc_status bound_and_report(ngc_bounds_model *model, ngc_bounds *bounds, ngc_error *error) {
    for (ngc_bounded *result = model->results; result < model->results + model->result_count; result++)
        NGC_TRY(ngc_bounds_of(bounds, result->part, &result->box, error));
    if (!model->run->space)
        count_variables(model);
    bool leakage = ngc_get(model->run->study->root, "leakage");
    if (model->run->space && !leakage && model->widen)
        NGC_TRY(ngc_bounds_check_specs(model, error));
    NGC_TRY(ngc_bounds_report(model, error));
    return leakage ? ngc_bounds_report_contours(model, error) : NGC_OK;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    ngc_bounds_model model = {.run = run};
    ngc_status status = build_model(&model, error);
    if (status == NGC_OK) {
        ngc_bounds *bounds = ngc_bounds_new(&model.formulas, &model.options);
        status = bound_and_report(&model, bounds, error);
        ngc_bounds_free(bounds);
    }
    ngc_formulas_free(&model.formulas);
    free(model.results);
    return status;
}

static const ngc_key keys[] = {
    {"uncertain", NULL, 0, NGC_KEY_TREE, "MAP", 0, 0,
     "What is known of each input: interval, uniform, normal, moments or samples"},
    {"dependence", NULL, 0, NGC_KEY_TREE, "unknown|independent", 0, 0,
     "Between the inputs; or {unknown: [[a, b], ...]} for groups. Default unknown; a deck's are independent"},
    {"formulas", NULL, 0, NGC_KEY_TREE, "MAP", 0, 0,
     "Results by name, from inputs, measures and earlier formulas"},
    {"leakage", NULL, 0, NGC_KEY_TREE, "MAP", 0, 0, "The deck's names for the parts of the leakage model"},
    {"quantiles", "quantile", 0, NGC_KEY_STRINGS, "P", 0, 0, "Report this quantile too, such as 0.999"},
    {"pieces", "pieces", 0, NGC_KEY_COUNT, "N", 8, 1024,
     "Lines in each bound; default 256, or 128 for surfaces"},
    {"stepped", "stepped", 0, NGC_KEY_FLAG, NULL, 0, 0, "Bound with steps in place of lines, for comparison"},
    {"draws", "draws", 0, NGC_KEY_COUNT, "N", 1, 1e7,
     "Monte Carlo draws beside the bounds; default up to 100000"},
    {"degree", "degree", 0, NGC_KEY_COUNT, "N", 1, 2,
     "Of a deck's surfaces; by default, cross-validation chooses"},
    {"widen", NULL, 0, NGC_KEY_FLAG, NULL, 0, 0, "Widen a fitted model by its observed error; default true"},
    {"decimal", "decimal", 0, NGC_KEY_CHOICE, "point|comma", 0, 0,
     "The decimal mark of CSV files; detected by default"},
    {0}};

const ngc_command ngc_bounds_command = {
    .name = "bounds",
    .arguments = "STUDY",
    .brief = "Guaranteed bounds on distributions and yield where the statistics are only partly known",
    .description =
        "Bounds the quantiles, the mean and the yield of formulas, or of a deck's measures, over every "
        "distribution and every dependence that the study's 'uncertain' and 'dependence' allow. Plain "
        "interval "
        "analysis and Monte Carlo stand beside the bounds. A deck is bounded through a fitted model, widened "
        "by "
        "its observed error; -n is then the number of simulations.",
    .example = "ngcorner bounds configs/leakage.yaml --spec 'itotal<=200n' --min-yield 0.95",
    .input_count = 1,
    .keys = keys,
    .execute = execute};
