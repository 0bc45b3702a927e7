/* Fitted surfaces in the report, the summary, the page and model.yaml. */
#include "commands/fit/fit.h"

#include "base/file.h"
#include "base/matrix.h"
#include "base/number.h"
#include "base/yaml.h"
#include "surface/saved.h"

#include <math.h>
#include <unistd.h>

/* The summary names up to so many inputs, of those with at least this share. */
enum { MOST_NAMED = 2 };
static const double least_named_share = 0.02;

/* An error is doubted where its interval reaches this multiple of it. */
static const double doubtful_ratio = 1.5;

static const char model_file[] = "model.yaml";

ngc_fit_results ngc_fit_results_new(ngc_run *run) {
    ngc_fit_results results = {
        run, ngc_node_new(NGC_NODE_MAP),
        ngc_summary_table(&run->summary, NULL,
                          "measure|model|>error|>RMS|>fitted|>tested|>failed|depends most on")};
    ngc_put_count(results.model, "format", NGC_MODEL_FORMAT);
    ngc_put_list(results.model, "inputs");
    return results;
}

ngc_node *ngc_fit_results_input(const ngc_fit_results *results, const char *name,
                                const ngc_samples *samples) {
    ngc_node *inputs = ngc_get(results->model, "inputs");
    double low = INFINITY, high = -INFINITY;
    for (size_t row = 0; row < samples->count; row++) {
        low = fmin(low, samples->x[row * samples->dimension + inputs->count]);
        high = fmax(high, samples->x[row * samples->dimension + inputs->count]);
    }
    ngc_node *input = ngc_put_map(inputs, NULL);
    ngc_put_string(input, "name", name);
    ngc_put_number(input, "low", low);
    ngc_put_number(input, "high", high);
    return input;
}

/* The inputs that the surface uses, from the strongest down. */
static void report_inputs(const ngc_fit_results *results, const ngc_samples *samples, const ngc_fit *fit,
                          ngc_node *map) {
    size_t d = fit->surface.dimension, *order = NGC_NEW(size_t, d);
    ngc_rank_descending(d, fit->shares, order);
    ngc_node *shares = ngc_put_map(map, "shares"), *slopes = ngc_put_map(map, "slopes");

    ngc_text strongest = {0};
    for (size_t k = 0; k < d && fit->shares[order[k]] > 0; k++) {
        const char *input = ngc_get(ngc_item(ngc_get(results->model, "inputs"), order[k]), "name")->string;
        double share = fit->shares[order[k]];
        ngc_put_number(shares, input, share);
        ngc_put_number(slopes, input, fit->slopes[order[k]]);
        if (k < MOST_NAMED && share >= least_named_share)
            ngc_text_printf(&strongest, "%s%s %.0f%%", k ? ", " : "", input, 100 * share);
    }
    ngc_cell_text(results->table, "%s", ngc_text_string(&strongest));
    ngc_fit_plot(&results->run->figures, samples, fit, ngc_get(results->model, "inputs"), order);
    ngc_text_free(&strongest);
    free(order);
}

/* With modes, the size of the largest formula. */
static void report_size(const ngc_fit_results *results, const ngc_surface *surface, ngc_node *map) {
    size_t terms = 0, rank = 0, segments = 0, units = 0;
    for (size_t mode = 0; mode < surface->mode_count; mode++) {
        const ngc_formula *formula = &surface->formulas[mode];
        terms = formula->term_count > terms ? formula->term_count : terms;
        units = formula->network.unit_count > units ? formula->network.unit_count : units;
        if (formula->ridge_count > rank) {
            rank = formula->ridge_count;
            segments = formula->ridges[0].segments;
        }
    }
    const char *kind = ngc_surface_kind_name(surface->kind);
    ngc_put_count(map, "terms", terms);
    if (rank > 0)
        ngc_put_count(map, "rank", rank);
    if (segments > 0)
        ngc_put_count(map, "segments", segments);
    if (units > 0)
        ngc_put_count(map, "units", units);
    if (units > 0)
        ngc_cell_text(results->table, "%s, %zu units", kind, units);
    else if (rank > 0)
        ngc_cell_text(results->table, "%s, rank %zu", kind, rank);
    else
        ngc_cell_text(results->table, "%s, %zu term%s", kind, terms, terms == 1 ? "" : "s");
}

static void report_transform(const ngc_fit_results *results, const char *name, const ngc_fit *fit,
                             ngc_node *map) {
    static const char *const quantities[NGC_TRANSFORM_KINDS] = {
        [NGC_TRANSFORM_LOG] = "its logarithm",
        [NGC_TRANSFORM_MAGNITUDE] = "the signed quantity that it is the size of",
        [NGC_TRANSFORM_DB] = "the signed ratio behind its decibels",
        [NGC_TRANSFORM_REJECTION] = "the signed ratio behind its decibels"};
    ngc_transform_kind kind = fit->surface.transform.kind;
    if (kind == NGC_TRANSFORM_NONE)
        return;
    ngc_node *transform = ngc_put_map(map, "transform");
    ngc_put_string(transform, "kind", ngc_transform_name(kind));
    ngc_put_number(transform, "error", fit->smooth_error);

    ngc_summary_line(&results->run->summary, "%s is fitted through %s, which has the error %.2g.", name,
                     quantities[kind], fit->smooth_error);
}

/* Names the mode in which the measure fails most often, if that is at most of its samples. */
static void warn_of_failing_mode(const ngc_fit_results *results, const ngc_samples *samples) {
    size_t modes = samples->grid.count, worst = 0;
    double *failed = NGC_NEW(double, modes), *counts = NGC_NEW(double, modes);
    for (size_t row = 0; row < samples->count; row++) {
        counts[ngc_samples_mode(samples, row)]++;
        failed[ngc_samples_mode(samples, row)] += isnan(samples->y[row]) != 0;
    }
    for (size_t mode = 1; mode < modes; mode++)
        worst = failed[mode] * counts[worst] > failed[worst] * counts[mode] ? mode : worst;
    const ngc_node *grid = ngc_get(results->model, "modes"),
                   *levels = ngc_item(ngc_get(grid, "values"), worst);
    ngc_text mode = {0};
    for (size_t axis = 0; axis < ngc_count(levels); axis++) {
        const ngc_node *level = levels->items[axis];
        ngc_text_printf(&mode, " %s=%s", ngc_item(ngc_get(grid, "axes"), axis)->string,
                        level->kind == NGC_NODE_NUMBER ? ngc_engineering(level->number, 6).text
                                                       : level->string);
    }
    if (modes > 1 && 2 * failed[worst] > counts[worst])
        ngc_note_add(&results->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "%s failed at %.0f of the %.0f samples with%s; mend that mode, or leave it out",
                     samples->name, failed[worst], counts[worst], ngc_text_string(&mode));
    ngc_text_free(&mode);
    free(failed);
    free(counts);
}

static void warn_of_error(ngc_run *run, const char *name, const ngc_fit *fit, double goal) {
    ngc_place nowhere = {0};
    if (fit->tested < 10)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, nowhere,
                     "the error of %s rests on only %zu held-out samples; give more samples", name,
                     fit->tested);
    else if (fit->error_high > fmax(doubtful_ratio * fit->error, fmin(goal, NGC_FIT_GOAL)))
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, nowhere,
                     "the error of %s, %.2g, may be as large as %.2g: rare points make much of it, and %zu "
                     "held-out samples are too few to tell; raise --test-samples",
                     name, fit->error, fit->error_high, fit->tested);
    if (fit->error > 0.8)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, nowhere,
            "the surface of %s predicts little or no better than its mean; give more samples or another "
            "--model, or check that its inputs are all there",
            name);
}

static const char *judge(ngc_run *run, const char *name, const ngc_fit *fit) {
    double goal = ngc_as_number(ngc_get(run->study->root, "max_error"), INFINITY);
    ngc_place nowhere = {0};
    if (fit->failed > 0 && run->evaluator)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, nowhere,
                     "%s failed at %zu samples; its surface and error say nothing of such points", name,
                     fit->failed);
    if (fit->constant) {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, nowhere,
                     "%s is constant: no variable moves it; name the other measures with --target", name);
        return "constant";
    }
    warn_of_error(run, name, fit, goal);
    if (ngc_fit_reaches(fit, goal))
        return "converged";
    if (fit->error <= goal)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, nowhere,
                     "%s is not shown to have the error of %g that was asked for", name, goal);
    else
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, nowhere,
                     "%s has the error %.3g, not the %g that was asked for", name, fit->error, goal);
    ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    return "above_max_error";
}

static void report_no_surface(const ngc_fit_results *results, const ngc_samples *samples, ngc_node *map) {
    size_t failed = 0;
    for (size_t row = 0; row < samples->count; row++)
        failed += isnan(samples->y[row]) != 0;
    ngc_put_string(map, "status", "no_value");
    ngc_put_count(ngc_put_map(map, "samples"), "failed", failed);
    ngc_note_add(&results->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                 "%s failed at %zu of %zu samples, which leaves too few to fit and test a surface; give more "
                 "samples, or narrow --spread or the ranges",
                 samples->name, failed, samples->count);
    ngc_run_judge(results->run, NGC_RUN_UNTRUSTED);
    ngc_cell_toned(results->table, NGC_TONE_BAD, "none");
    for (int column = 0; column < 4; column++)
        ngc_cell_text(results->table, "-");
    ngc_cell_text(results->table, "%zu", failed);
    ngc_cell_text(results->table, "-");
}

void ngc_fit_results_add(const ngc_fit_results *results, const ngc_samples *samples, const ngc_fit *fit) {
    ngc_node *map = ngc_put_map(ngc_run_measure(results->run, samples->name), "model");
    ngc_cell_text(results->table, "%s", samples->name);
    warn_of_failing_mode(results, samples);
    if (fit->tested == 0) {
        report_no_surface(results, samples, map);
        return;
    }
    ngc_put_string(map, "kind", ngc_surface_kind_name(fit->surface.kind));
    ngc_put_number(map, "error", fit->error);
    ngc_put_number(map, "error_high", fit->error_high);
    ngc_put_string(map, "status", judge(results->run, samples->name, fit));
    ngc_put_number(map, "rms", fit->rms);
    ngc_put_number(map, "deviation", fit->deviation);
    ngc_put_number(map, "largest_error", fmax(-fit->lowest, fit->highest));
    ngc_node *counts = ngc_put_map(map, "samples");
    ngc_put_count(counts, "fitted", fit->trained);
    ngc_put_count(counts, "held_out", fit->tested);
    ngc_put_count(counts, "failed", fit->failed);
    ngc_put_count(map, "modes", fit->surface.mode_count);
    report_size(results, &fit->surface, map);
    for (ngc_surface_kind kind = 0; kind < NGC_SURFACE_KINDS; kind++)
        if (isfinite(fit->candidates[kind]))
            ngc_put_number(ngc_put_map(map, "candidates"), ngc_surface_kind_name(kind),
                           fit->candidates[kind]);
    if (results->run->folder)
        ngc_put_string(map, "file", model_file);

    ngc_cell_text(results->table, fit->error < 1e-3 ? "%.1g" : "%.3f", fit->error);
    ngc_cell_number(results->table, fit->rms);
    ngc_cell_text(results->table, "%zu", fit->trained);
    ngc_cell_text(results->table, "%zu", fit->tested);
    ngc_cell_text(results->table, fit->failed > 0 ? "%zu" : "-", fit->failed);
    report_inputs(results, samples, fit, map);
    report_transform(results, samples->name, fit, map);

    ngc_node *saved = ngc_put_map(ngc_put_map(results->model, "measures"), samples->name);
    ngc_put_number(saved, "error", fit->error);
    ngc_put_number(saved, "rms", fit->rms);
    ngc_surface_save(&fit->surface, saved);
}

static ngc_status save_model(const ngc_fit_results *results, ngc_error *error) {
    ngc_run *run = results->run;
    char *path = ngc_path_join(run->folder, model_file);
    ngc_status status = NGC_OK;
    if (ngc_get(results->model, "measures")) {
        status = ngc_yaml_write(results->model, path, error);
        ngc_summary_line(&run->summary, "To predict at other points:");
        ngc_summary_line(&run->summary, "ngcorner fit POINTS.csv --load %s", path)->command = true;
    } else if (access(path, F_OK) == 0) {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "%s is that of an earlier run, since this one has no surface to save", path);
    }
    free(path);
    return status;
}

ngc_status ngc_fit_results_close(ngc_fit_results *results, ngc_status status, ngc_error *error) {
    ngc_run *run = results->run;
    size_t modes = ngc_count(ngc_get(ngc_get(results->model, "modes"), "values"));
    if (status == NGC_OK && modes > 1)
        ngc_summary_line(&run->summary,
                         "The error is the RMS error on held-out samples over the measure's deviation "
                         "within each of the %zu modes.",
                         modes);
    else if (status == NGC_OK)
        ngc_summary_line(&run->summary,
                         "The error is the RMS error on held-out samples over the measure's deviation.");
    if (status == NGC_OK && run->folder)
        status = save_model(results, error);
    ngc_node_free(results->model);
    results->model = NULL;
    return status;
}
