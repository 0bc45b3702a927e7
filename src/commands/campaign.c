/* Many analyses from one study. Each runs in its own folder, and one that fails stops no other. */
#include "base/number.h"
#include "commands/commands.h"
#include "commands/run_state.h"
#include "report/measures.h"
#include "report/verdict.h"
#include "study/study_layers.h"

#include <math.h>
#include <string.h>

typedef struct analysis {
    const char *name;
    const ngc_command *command;
    ngc_study *study; /* NULL where it could not be read */
    ngc_saved_result earlier;
    ngc_error error;
} analysis;

/* The entry's own keys: those of the file that it names, then those that it gives. */
static ngc_status lay_entry(const ngc_node *entry, const char *folder, ngc_node *root, ngc_error *error) {
    ngc_key_tables keys = ngc_all_keys(NULL);
    ngc_node_respell(entry, "study");
    const ngc_node *file = entry->kind == NGC_NODE_MAP ? ngc_get(entry, "study") : entry;
    ngc_node *layer = NULL;
    ngc_status status = file ? ngc_expect_kind(file, NGC_NODE_STRING, "an analysis's file", error) : NGC_OK;
    if (file && status == NGC_OK) {
        char *path = ngc_path_join(folder, file->string);
        status = ngc_layer_read(path, file->place, keys.tables, &layer, error);
        if (status == NGC_OK)
            status = ngc_layer_merge(root, layer, keys.tables, error);
        ngc_node_free(layer);
        free(path);
    }
    if (status != NGC_OK || entry->kind != NGC_NODE_MAP)
        return status;
    layer = ngc_node_clone(entry);
    ngc_node_remove(layer, "study");
    status = ngc_check_keys(layer, keys.tables, error);
    ngc_layer_rebase(layer, keys.tables, folder);
    if (status == NGC_OK)
        status = ngc_layer_merge(root, layer, keys.tables, error);
    ngc_node_free(layer);
    return status;
}

static ngc_status read_analysis(const ngc_run *run, const ngc_node *entry, analysis *a, ngc_error *error) {
    char *folder = ngc_path_folder(run->study->inputs[0]);
    ngc_node *root = ngc_node_clone(run->study->root);
    ngc_node_remove(root, "campaign");
    ngc_status status = lay_entry(entry, folder, root, error);
    free(folder);
    if (status == NGC_OK && ngc_get(root, "campaign"))
        status = ngc_fail_at(error, entry->place, "a campaign cannot hold another");
    if (status != NGC_OK) {
        ngc_node_free(root);
        return status;
    }
    ngc_request request = *run->state->request;
    request.earlier = &a->earlier;
    NGC_TRY(ngc_launch_study(&request, root, &a->command, &a->study, error));
    if (a->command->input_count == 1 && !a->command->no_folder)
        return NGC_OK;
    ngc_study_free(a->study);
    a->study = NULL;
    return ngc_fail_at(error, entry->place, "%s cannot be part of a campaign", a->command->name);
}

static void copy_key(ngc_node *to, const ngc_node *from, const char *key) {
    if (ngc_get(from, key))
        ngc_put(to, key, ngc_node_clone(ngc_get(from, key)));
}

/* Where no failure was seen, all that is known is a bound. */
static void cell_failure(const ngc_node *failure, ngc_table *table) {
    double probability = ngc_as_number(ngc_get(failure, "probability"), NAN);
    double high = ngc_as_number(ngc_get(failure, "high"), NAN);
    if (!(probability > 0) && high > 0)
        ngc_cell_text(table, "<%.2g", high);
    else
        ngc_cell_text(table, isnan(probability) ? "-" : "%.3g", probability);
}

/* The headline figures of each measure; corners stay in the analysis's own report. */
static void add_measures(const char *name, const ngc_node *report, ngc_node *entry, ngc_table *table) {
    static const char *const measure_keys[] = {"nominal", "unit",    "mean",  "std",
                                               "lowest",  "highest", "model", "quantiles",
                                               "helper",  "copy_of", "family"};
    static const char *const side_keys[] = {
        "limit",   "status", "distance",  "distance_at_least", "distance_at_most",
        "failure", "met",    "missed_by", "missed_corners",    "cpk"};
    const ngc_node *measures = ngc_get(report, "measures");
    bool *shown = ngc_shown_measures(report);
    for (size_t m = 0; m < ngc_count(measures); m++) {
        const ngc_node *measure = measures->items[m];
        ngc_node *brief = ngc_put_map(ngc_put_map(entry, "measures"), measure->key);
        for (size_t k = 0; k < NGC_COUNT(measure_keys); k++)
            copy_key(brief, measure, measure_keys[k]);
        for (ngc_side s = NGC_SIDE_MIN; s <= NGC_SIDE_MAX; s++) {
            const ngc_node *side = ngc_get(measure, ngc_side_name(s)),
                           *worst = ngc_get(side, ngc_get(side, "worst") ? "worst" : "worst_sample");
            if (!side)
                continue;
            ngc_node *brief_side = ngc_put_map(brief, side->key);
            for (size_t k = 0; k < NGC_COUNT(side_keys); k++)
                copy_key(brief_side, side, side_keys[k]);
            if (worst)
                copy_key(ngc_put_map(brief_side, worst->key), worst, "value");
            if (worst)
                copy_key(ngc_put_map(brief_side, worst->key), worst, "name");
            if (!shown[m] || (ngc_has_limit(measure) && !ngc_get(side, "limit")))
                continue;
            ngc_cell_text(table, "%s", name);
            ngc_cell_text(table, "%s", measure->key);
            ngc_cell_text(table, "%s", side->key);
            ngc_cell_number(table, ngc_as_number(ngc_get(side, "limit"), NAN));
            ngc_cell_number(table, ngc_as_number(ngc_get(measure, "nominal"), NAN));
            ngc_cell_number(table, ngc_as_number(ngc_get(worst, "value"), NAN));
            const ngc_node *distance = ngc_get(side, "distance"), *bound = ngc_get(side, "distance_at_least");
            ngc_cell_text(table,
                          distance ? "%.2f"
                          : bound  ? ">%.0f"
                                   : "-",
                          ngc_as_number(distance ? distance : bound, NAN));
            cell_failure(ngc_get(side, "failure"), table);
        }
    }
    free(shown);
}

static void add_counts(ngc_run *run, const ngc_node *counts) {
    static const char *const keys[] = {"total", "failed", "reused", "rounds"};
    ngc_node *sums = ngc_put_map(run->report, "simulations");
    for (size_t k = 0; k < NGC_COUNT(keys); k++)
        ngc_put_count(
            sums, keys[k],
            (size_t)(ngc_as_number(ngc_get(sums, keys[k]), 0) + ngc_as_number(ngc_get(counts, keys[k]), 0)));
}

/* `report` is NULL where the analysis gave none. */
static void add_result(ngc_run *run, const analysis *a, const ngc_node *report, ngc_table *overview,
                       ngc_table *details) {
    static const char *const keys[] = {"status", "exit_status", "error", "simulations",
                                       "sigma",  "min_yield",   "yield", "variables"};
    ngc_node *entry = ngc_put_map(ngc_put_map(run->report, "campaign"), a->name);
    ngc_put_string(entry, "command", a->command ? a->command->name : NULL);
    if (report) {
        char *folder = ngc_path_escape(a->name), *path = ngc_path_join(folder, NGC_REPORT_NAME);
        ngc_put_string(entry, "report", path);
        free(path);
        free(folder);
    } else if (a->error.status == NGC_CANCELLED) {
        ngc_put_string(entry, "status", "not_started");
    } else {
        ngc_put_string(entry, "status", "failed");
        ngc_put_count(entry, "exit_status", 2);
        ngc_put_string(entry, "error", a->error.message);
    }
    for (size_t k = 0; k < NGC_COUNT(keys); k++)
        copy_key(entry, report, keys[k]);
    add_measures(a->name, report, entry, details);
    add_counts(run, ngc_get(report, "simulations"));

    double verdict = ngc_as_number(ngc_get(report, "exit_status"), NGC_RUN_UNTRUSTED);
    double yield = ngc_as_number(ngc_get(ngc_get(report, "yield"), "value"), NAN);
    ngc_run_judge(run, (ngc_run_verdict)verdict);
    ngc_cell_text(overview, "%s", a->name);
    ngc_cell_text(overview, "%s", a->command ? a->command->name : "-");
    if (verdict == NGC_RUN_UNTRUSTED)
        ngc_cell_toned(overview, NGC_TONE_DOUBT, "no result");
    else if (verdict == NGC_RUN_MET && !ngc_get(report, "min_yield") &&
             !(ngc_report_judges_corners(report) && a->study->limit_count > 0))
        ngc_cell_text(overview, "done");
    else
        ngc_cell_toned(overview, verdict == NGC_RUN_MET ? NGC_TONE_GOOD : NGC_TONE_BAD,
                       verdict == NGC_RUN_MET ? "pass" : "FAIL");
    double least = ngc_as_number(ngc_get(ngc_get(report, "yield"), "low"), NAN);
    if (yield == 1 && least < 1)
        ngc_cell_text(overview, ">%.9g", least);
    else
        ngc_cell_text(overview, isnan(yield) ? "-" : "%.9g", yield);
    ngc_cell_text(
        overview, "%s",
        ngc_as_string(ngc_get(entry, "error"), ngc_as_string(ngc_get(entry, "report"), "not started")));
}

static void warn(ngc_run *run, const analysis *a) {
    ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0}, "the analysis '%s' gives no result: %s",
                 a->name, a->error.message);
    ngc_run_show_warnings(run);
}

static ngc_status run_analysis(ngc_run *run, analysis *a, ngc_findings *findings) {
    ngc_request request = *run->state->request;
    char *name = ngc_path_escape(a->name), *folder = ngc_path_join(run->folder, name);
    request.earlier = &a->earlier;
    request.monitor->prefix = a->name;
    ngc_status status = ngc_run_command(&request, a->command, a->study, folder, findings, &a->error);
    request.monitor->prefix = NULL;
    if (status != NGC_OK && status != NGC_CANCELLED)
        warn(run, a);
    free(folder);
    free(name);
    return status;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    const ngc_node *campaign = ngc_get(run->study->root, "campaign");
    if (campaign->kind != NGC_NODE_MAP || campaign->count == 0 || ngc_get(campaign, ""))
        return ngc_fail_at(error, campaign->place,
                           "campaign must be a map from names to analyses, such as "
                           "'ota: {command: mc, deck: ota.cir}'");
    /* All are read first, so that a typing error shows now and not in the morning. */
    analysis *analyses = NGC_NEW(analysis, campaign->count);
    for (size_t i = 0; i < campaign->count; i++) {
        analyses[i].name = campaign->items[i]->key;
        if (read_analysis(run, campaign->items[i], &analyses[i], &analyses[i].error) != NGC_OK)
            warn(run, &analyses[i]);
    }
    ngc_table *overview = ngc_summary_table(&run->summary, NULL, "analysis|command|result|>yield|report");
    ngc_table *details = ngc_summary_table(&run->summary, NULL,
                                           "analysis|measure|side|>limit|>nominal|>worst|>distance|>failure");
    details->terminal_only = true; /* the page has a datasheet for each analysis */
    bool cancelled = false;
    for (analysis *a = analyses; a < analyses + campaign->count; a++) {
        ngc_findings findings = {0};
        if (a->study && cancelled)
            a->error.status = NGC_CANCELLED;
        else if (a->study)
            cancelled = run_analysis(run, a, &findings) == NGC_CANCELLED;
        add_result(run, a, findings.report, overview, details);
        ngc_findings_free(&findings);
        ngc_study_free(a->study);
        ngc_saved_result_free(&a->earlier);
    }
    free(analyses);
    return cancelled ? ngc_fail(error, NGC_CANCELLED, "interrupted") : NGC_OK;
}

const ngc_command ngc_campaign_command = {.name = "campaign", .input_count = 1, .execute = execute};
