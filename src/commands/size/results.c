/* What to change, what each spec costs, and why the sizing ended. */
#include "commands/size/results.h"

#include "base/number.h"

#include <math.h>
#include <string.h>

/* Prices are shown for easing a limit by this share of it. */
#define EASING 0.01

double ngc_sizing_value(const ngc_sizing *sizing, size_t entry, size_t member) {
    return ngc_size_member_value(&sizing->plan.entries[entry].members[member], sizing->result.values[entry]);
}

/* "low", "high", or NULL where the size has room both ways. */
static const char *bound_of(const ngc_sizing *sizing, size_t entry) {
    static const double near = 1e-3; /* in coordinates: the rounding may have moved it a few steps */
    const ngc_size *size = &sizing->plan.entries[entry].size;
    double at = ngc_size_coordinate(size, sizing->result.values[entry]);
    return at < ngc_size_coordinate(size, size->low) + near    ? "low"
           : at > ngc_size_coordinate(size, size->high) - near ? "high"
                                                               : NULL;
}

static void add_names(const ngc_size_entry *entry, const char *separator, ngc_text *out) {
    for (size_t m = 0; m < entry->size.member_count; m++)
        ngc_text_printf(out, "%s%s", m > 0 ? separator : "", entry->names[m]);
}

void ngc_show_groups(const ngc_size_plan *plan, ngc_summary *summary) {
    ngc_table *table = ngc_summary_table(summary, "Groups of --size auto",
                                         "sizes that keep their ratio|structure|>from|>to");
    for (const ngc_size_entry *entry = plan->entries; entry < plan->entries + plan->count; entry++) {
        if (!entry->structure)
            continue;
        ngc_text names = {0};
        add_names(entry, ", ", &names);
        ngc_cell_text(table, "%s", ngc_text_string(&names));
        ngc_cell_text(table, "%s", entry->structure);
        ngc_cell_text(table, "%s", ngc_engineering(entry->size.low, 4).text);
        ngc_cell_text(table, "%s", ngc_engineering(entry->size.high, 4).text);
        ngc_text_free(&names);
    }
    if (plan->unbinned)
        ngc_summary_line(
            summary,
            "The models give no least width or length, so check the sizes against your design rules.");
}

static void put_sizes(ngc_run *run, const ngc_sizing *sizing) {
    ngc_node *sizes = ngc_put_map(run->report, "sizes");
    ngc_table *table = ngc_summary_table(&run->summary, "Sizes", "size|>start|>sized|>change|at its bound");
    for (size_t e = 0; e < sizing->plan.count; e++) {
        const ngc_size_entry *entry = &sizing->plan.entries[e];
        const char *bound = bound_of(sizing, e);
        for (size_t m = 0; m < entry->size.member_count; m++) {
            double start = entry->starts[m], value = ngc_sizing_value(sizing, e, m);
            ngc_node *node = ngc_put_map(sizes, entry->names[m]);
            ngc_put_number(node, "start", start);
            ngc_put_number(node, "value", value);
            if (bound)
                ngc_put_string(node, "at_bound", bound);
            if (m > 0)
                ngc_put_string(node, "follows", entry->names[0]);
            if (entry->structure && entry->structure[0])
                ngc_put_string(node, "structure", entry->structure);
            ngc_cell_text(table, "%s", entry->names[m]);
            ngc_cell_text(table, "%s", ngc_engineering(start, 6).text);
            ngc_cell_text(table, "%s", ngc_engineering(value, 6).text);
            if (start * value > 0)
                ngc_cell_text(table, "%+.0f %%", 100 * (value / start - 1));
            else
                ngc_cell_text(table, "-");
            ngc_cell_text(table, "%s", bound ? bound : "");
        }
    }
}

/* What the sizing has made of a dimension that is a size, or copies one; NaN for any other. */
static double sized_dimension(const ngc_node *sizes, const ngc_dimension *dimension) {
    const ngc_node *size = ngc_get(sizes, dimension->name);
    return ngc_as_number(
        ngc_get(size || !dimension->source ? size : ngc_get(sizes, dimension->source), "value"), NAN);
}

/* Where the sizes are parameters, a schematic needs them by device. */
static void put_devices(ngc_run *run) {
    static const char *const keys[] = {"w", "l", "m", "nf"};
    const ngc_node *sizes = ngc_get(run->report, "sizes");
    ngc_arena arena = {0};
    size_t count = 0;
    const ngc_transistor *transistors = ngc_transistors_of(run->problem, &arena, &count);
    ngc_summary unshown = {0};
    bool by_parameter = false;
    for (const ngc_transistor *t = transistors; t < transistors + count; t++) {
        const ngc_dimension *const dimensions[] = {&t->width, &t->length, &t->multiplier, &t->fingers};
        for (size_t d = 0; d < NGC_COUNT(dimensions); d++)
            by_parameter |=
                !isnan(sized_dimension(sizes, dimensions[d])) && !ngc_get(sizes, dimensions[d]->name);
    }
    ngc_table *table =
        ngc_summary_table(by_parameter ? &run->summary : &unshown, "Transistors", "device|before|after");
    for (const ngc_transistor *t = transistors; t < transistors + count; t++) {
        const ngc_dimension *const dimensions[] = {&t->width, &t->length, &t->multiplier, &t->fingers};
        ngc_text before = {0}, after = {0};
        for (size_t d = 0; d < NGC_COUNT(dimensions); d++) {
            double start = ngc_size_tidy(dimensions[d]->value), value = sized_dimension(sizes, dimensions[d]);
            if (isnan(value))
                continue;
            ngc_node *node = ngc_put_map(ngc_put_map(ngc_put_map(run->report, "devices"), t->name), keys[d]);
            ngc_put_number(node, "start", start);
            ngc_put_number(node, "value", value);
            ngc_text_printf(&before, "%s%s=%s", before.length ? " " : "", keys[d],
                            ngc_engineering(start, 6).text);
            ngc_text_printf(&after, "%s%s=%s", after.length ? " " : "", keys[d],
                            ngc_engineering(value, 6).text);
        }
        if (after.length > 0) {
            ngc_cell_text(table, "%s", t->name);
            ngc_cell_text(table, "%s", ngc_text_string(&before));
            ngc_cell_text(table, "%s", ngc_text_string(&after));
        }
        ngc_text_free(&before);
        ngc_text_free(&after);
    }
    ngc_summary_free(&unshown);
    ngc_arena_free(&arena);
}

static void put_objective(ngc_run *run, const ngc_sizing *sizing) {
    double start = sizing->objective_start, value = sizing->result.objective;
    ngc_node *node = ngc_put_map(run->report, "objective");
    ngc_put_string(node, "measure", sizing->objective);
    ngc_put_string(node, "goal", sizing->problem.objective.maximize ? "maximize" : "minimize");
    ngc_put_number(node, "start", start);
    ngc_put_number(node, "value", value);
    if (sizing->result.ending == NGC_SIZE_CANCELLED && isnan(value))
        return;
    if (sizing->problem.objective.kind ==
        NGC_OBJECTIVE_FORMULA) /* with a suffix it would read as picometres */
        ngc_summary_line(&run->summary, "%s went from %.5g to %.5g um^2.", sizing->objective, 1e12 * start,
                         1e12 * value);
    else
        ngc_summary_line(&run->summary, "%s went from %s to %s.", sizing->objective,
                         isnan(start) ? "no value" : ngc_engineering(start, 5).text,
                         isnan(value) ? "no value" : ngc_engineering(value, 5).text);
}

void ngc_report_sizes(ngc_run *run, const ngc_sizing *sizing) {
    put_sizes(run, sizing);
    if (run->problem)
        put_devices(run);
    if (sizing->objective)
        put_objective(run, sizing);
}

static char *spec_text(const ngc_run *run, const ngc_spec *spec) {
    return ngc_format("%s%s%s", run->space->measures[spec->measure].name,
                      spec->side == NGC_SIDE_MIN ? ">=" : "<=", ngc_engineering(spec->limit, 5).text);
}

static void put_prices(ngc_run *run, const ngc_sizing *sizing) {
    const ngc_size_result *result = &sizing->result;
    char *columns = ngc_format("spec|>eased by|>%s", result->centred ? "gains in sigma" : "gains");
    ngc_table *table = ngc_summary_table(&run->summary, "What the limiting specs cost", columns);
    for (size_t s = 0; s < run->spec_count; s++) {
        const ngc_spec *spec = &run->specs[s];
        ngc_put_number(ngc_run_side(run, run->space->measures[spec->measure].name, spec->side), "cost",
                       result->prices[s]);
        if (!(result->prices[s] > 0))
            continue;
        double easing = EASING * fabs(spec->limit != 0 ? spec->limit : run->nominal_values[spec->measure]);
        char *text = spec_text(run, spec);
        ngc_cell_text(table, "%s", text);
        ngc_cell_text(table, "%s", ngc_engineering(easing, 3).text);
        if (result->centred)
            ngc_cell_text(table, "%.2g", result->prices[s] * easing);
        else if (!(result->prices[s] * easing < fabs(result->objective))) /* a share of nearly nothing */
            ngc_cell_text(table, "%s in %s", ngc_engineering(result->prices[s] * easing, 2).text,
                          sizing->objective);
        else
            ngc_cell_text(table, "%.2g %% of %s", 100 * result->prices[s] * easing / fabs(result->objective),
                          sizing->objective);
        free(text);
    }
    free(columns);
    for (size_t a = 0; a < run->spec_count; a++)
        for (size_t b = 0; b < a; b++)
            if (run->specs[a].measure == run->specs[b].measure && result->prices[a] > 0 &&
                result->prices[b] > 0)
                ngc_summary_line(&run->summary,
                                 "%s is held by both its limits. Unless a size can shift it, they gain this "
                                 "only when eased together.",
                                 run->space->measures[run->specs[a].measure].name);
}

/* The least distance of any spec that the last analysis found; NaN where one is not known. */
static double least_distance(const ngc_analysis *analysis) {
    if (analysis->side_count == 0 || analysis->space->statistical_count == 0 || isinf(analysis->sigma))
        return NAN;
    double least = NGC_WORST_REACH;
    for (const ngc_side_analysis *side = analysis->sides; side < analysis->sides + analysis->side_count;
         side++) {
        ngc_finding_status status = side->has_distance ? side->distance.status : NGC_FINDING_BUDGET;
        double distance = status == NGC_FINDING_BEYOND_REACH       ? NGC_WORST_REACH
                          : status == NGC_FINDING_FAILS_EVERYWHERE ? -NGC_WORST_REACH
                          : status == NGC_FINDING_CONVERGED        ? side->distance.distance
                                                                   : NAN;
        least = isnan(distance) || distance < least ? distance : least;
    }
    return least;
}

static void put_conflict(ngc_run *run, const ngc_sizing *sizing, ngc_node *node) {
    ngc_node *specs = ngc_put_list(node, "conflict"), *bounds = ngc_put_list(node, "at_bounds");
    ngc_text text = {0};
    for (size_t s = 0; s < run->spec_count; s++)
        if (sizing->result.limiting[s]) {
            char *spec = spec_text(run, &run->specs[s]);
            ngc_text_printf(&text, "%s%s", specs->count > 0 ? ", " : "", spec);
            ngc_put_string(specs, NULL, spec);
            free(spec);
        }
    if (specs->count > 0)
        ngc_summary_line(&run->summary, "%s: %s.",
                         specs->count > 1 ? "The specs in conflict" : "Out of reach", ngc_text_string(&text));
    if (sizing->result.between_values)
        ngc_summary_line(&run->summary,
                         "The specs can be met between the allowed values: try a finer grid or list.");
    ngc_text_clear(&text);
    for (size_t e = 0; e < sizing->plan.count; e++)
        if (bound_of(sizing, e)) {
            const char *name = sizing->plan.entries[e].names[0];
            ngc_text_printf(&text, "%s%s (%s)", bounds->count > 0 ? ", " : "", name, bound_of(sizing, e));
            ngc_put_string(bounds, NULL, name);
        }
    if (bounds->count > 0)
        ngc_summary_line(&run->summary, "Sizes at their bounds: %s.", ngc_text_string(&text));
    ngc_text_free(&text);
}

static void tell_ending(ngc_run *run, const ngc_sizing *sizing, double sigma) {
    const ngc_size_result *result = &sizing->result;
    double shown = floor(100 * sigma) / 100; /* 2.996 must not read as 3 */
    if (result->ending == NGC_SIZE_INFEASIBLE) {
        ngc_table *line =
            sigma > 0
                ? ngc_summary_line(
                      &run->summary,
                      "No sizes were found that meet the specs%s. These come closest, and reach %.3g sigma.",
                      sigma >= result->analysis.sigma ? " at this yield" : "", shown)
                : ngc_summary_line(&run->summary,
                                   "No sizes were found that meet the specs%s. These come closest.",
                                   sigma <= 0 ? ", even with no variation" : "");
        line->tone = NGC_TONE_BAD;
    } else if (!sizing->objective && !isnan(sigma)) {
        ngc_summary_line(&run->summary, "The least distance of any spec is %s%.3g sigma.",
                         sigma >= NGC_WORST_REACH ? "over " : "", shown);
    }
    if (result->ending == NGC_SIZE_BUDGET)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "the budget ended the sizing, so these are only the best sizes so far; raise --budget to go on");
    if (result->ending == NGC_SIZE_STALLED)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the sizing did not settle, so better sizes may exist; a measure may be ragged (tighten "
                     "reltol) or the least of several (give each a spec of its own)");
}

void ngc_report_ending(ngc_run *run, const ngc_sizing *sizing) {
    static const char *const endings[] = {"converged", "infeasible", "stalled", "budget", "interrupted"};
    const ngc_size_result *result = &sizing->result;
    double sigma = least_distance(&result->analysis);
    ngc_node *node = ngc_put_map(run->report, "sizing");
    ngc_put_string(node, "status", endings[result->ending]);
    ngc_put_number(node, "sigma", sigma);
    ngc_put_count(node, "steps", result->steps);
    ngc_put_count(node, "starts", result->starts);
    ngc_node *spent = ngc_put_map(node, "simulations");
    ngc_put_count(spent, "steps", result->spent.steps);
    ngc_put_count(spent, "searches", result->spent.searches);
    ngc_put_count(spent, "analysis", result->spent.analyses);
    /* The prices of a centred design are in sigmas, which one that misses a spec at nominal does not have. */
    bool optimal = result->ending == NGC_SIZE_CONVERGED || result->ending == NGC_SIZE_INFEASIBLE;
    if (optimal && (!result->centred || (sigma > 0 && isfinite(result->sigma))))
        put_prices(run, sizing);
    tell_ending(run, sizing, sigma);
    if (result->ending == NGC_SIZE_INFEASIBLE)
        put_conflict(run, sizing, node);
}
