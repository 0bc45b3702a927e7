/* ngcorner size: sizes that meet every spec at --sigma, and the worst-case report of the sized circuit. */
#include "commands/commands.h"
#include "commands/size/results.h"
#include "commands/worst/resume.h"
#include "commands/worst/worst.h"

#include "base/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* In sigmas: so little that the draws do not act on one another. */
#define SMALL_DRAW 0.01

static const char GATE_AREA[] = "gate_area";

/* Bins and areas are those of the nominal circuit, so of a point in the run's space only the ranges count.
 * The caller frees the result, a point of the problem's space. */
static double *circuit_point(const ngc_run *run, const double *ranges) {
    const ngc_space *space = ngc_problem_space(run->problem);
    double *point = NGC_NEW(double, ngc_space_dimension(space));
    memcpy(point + space->statistical_count, ranges, space->operating_count * sizeof *point);
    return point;
}

static double gate_area_at(void *context, const double *point) {
    const ngc_run *run = context;
    double *at = circuit_point(run, point + run->space->statistical_count),
           area = ngc_problem_gate_area(run->problem, at);
    free(at);
    return area;
}

static uint64_t bins_at(void *context, const double *point) {
    const ngc_run *run = context;
    double *at = circuit_point(run, point + run->space->statistical_count);
    uint64_t bins = ngc_problem_bins(run->problem, at);
    free(at);
    return bins;
}

/* A shift in ohms or farads says nothing by itself: it grows with its part, and its effect does not. */
static void deviations_at(void *context, const double *point, double *deviations) {
    const ngc_run *run = context;
    size_t count = run->space->statistical_count;
    double *at = circuit_point(run, point + count);
    ngc_shift *shifts = NGC_NEW(ngc_shift, count);
    for (size_t i = 0; i < count; i++)
        at[i] = SMALL_DRAW;
    ngc_problem_shifts(run->problem, at, shifts);
    for (size_t i = 0; i < count; i++) {
        bool telling =
            shifts[i].of && (shifts[i].relative || !shifts[i].unit || strcmp(shifts[i].unit, "V") == 0);
        deviations[i] = telling ? fabs(shifts[i].amount) / SMALL_DRAW : 0;
    }
    free(shifts);
    free(at);
}

static ngc_status find_objective(ngc_run *run, ngc_sizing *sizing, ngc_error *error) {
    ngc_objective *objective = &sizing->problem.objective;
    objective->maximize = ngc_get(run->study->root, "maximize") != NULL;
    const ngc_node *node = ngc_get(run->study->root, objective->maximize ? "maximize" : "minimize");
    if (!node)
        return NGC_OK;
    ngc_suggestion nearest = {.word = node->string};
    for (size_t m = 0; m < run->space->measure_count; m++) {
        ngc_suggest(&nearest, run->space->measures[m].name);
        if (strcasecmp(run->space->measures[m].name, node->string) == 0) {
            objective->kind = NGC_OBJECTIVE_MEASURE;
            objective->measure = m;
            sizing->objective = run->space->measures[m].name;
            sizing->objective_start = run->nominal_values[m];
            return NGC_OK;
        }
    }
    ngc_suggest(&nearest, GATE_AREA);
    if (strcasecmp(node->string, GATE_AREA) != 0)
        return ngc_fail_at(error, node->place, "the objective '%s' is neither a measure nor gate_area%s",
                           node->string, nearest.hint);
    objective->kind = NGC_OBJECTIVE_FORMULA;
    sizing->objective = GATE_AREA;
    sizing->objective_start = run->problem ? gate_area_at(run, run->nominal_point) : 0;
    if (!(sizing->objective_start > 0))
        return ngc_fail_at(error, node->place,
                           "gate_area is the sum of w l m over the MOSFETs, and this circuit has none");
    return NGC_OK;
}

static ngc_status check_study(const ngc_study *study, ngc_error *error) {
    if (ngc_get(study->root, "minimize") && ngc_get(study->root, "maximize"))
        return ngc_fail_at(
            error, ngc_study_place(study, "maximize"),
            "there can be one objective: give minimize or maximize, and make the other a spec");
    if (study->limit_count == 0 && !ngc_get(study->root, "saturation"))
        return ngc_fail_at(error, ngc_study_place(study, "specs"),
                           "sizing needs specs to meet: add one such as --spec 'gain>=60'");
    if (ngc_get(study->root, "min_yield") && ngc_as_bool(ngc_get(study->root, "values_only"), false))
        return ngc_fail_at(error, ngc_study_place(study, "values_only"),
                           "--min-yield needs the distances, which --values-only leaves out");
    if (ngc_as_number(ngc_get(study->root, "min_yield"), 0) >= 1)
        return ngc_fail_at(error, ngc_study_place(study, "min_yield"),
                           "no sizes give a yield of 1; ask for less");
    return NGC_OK;
}

static ngc_status set_problem(ngc_run *run, ngc_sizing *sizing, ngc_error *error) {
    ngc_size_plan *plan = &sizing->plan;
    ngc_size *sizes = ngc_arena_alloc(&plan->arena, plan->count, sizeof *sizes);
    for (size_t e = 0; e < plan->count; e++)
        sizes[e] = plan->entries[e].size;
    sizing->problem =
        (ngc_size_problem){.evaluator = run->evaluator,
                           .sizes = sizes,
                           .size_count = plan->count,
                           .specs = run->specs,
                           .spec_count = run->spec_count,
                           .min_yield = ngc_as_number(ngc_get(run->study->root, "min_yield"), 0),
                           .analysis = ngc_worst_options(run),
                           .context = run,
                           .formula = gate_area_at,
                           .bins = run->problem ? bins_at : NULL};
    if (run->problem && !run->study->correlation) /* whose components are no draws of the circuit */
        sizing->problem.deviations = deviations_at;
    sizing->problem.analysis.before_estimate = NULL; /* it would show a design that may not be the last */
    NGC_TRY(ngc_worst_check_sigma(run->space, sizing->problem.analysis.search.sigma,
                                  ngc_study_place(run->study, "sigma"), error));
    return find_objective(run, sizing, error);
}

static void judge(ngc_run *run, const ngc_sizing *sizing) {
    const ngc_size_result *result = &sizing->result;
    double yield = result->analysis.yield.value, wanted = sizing->problem.min_yield;
    if (yield < wanted)
        ngc_run_judge(run, NGC_RUN_MISSED);
    if (wanted > 0 && isnan(yield) && result->ending != NGC_SIZE_INFEASIBLE &&
        result->analysis.side_count > 0 && run->space->statistical_count > 0) {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the yield of these sizes is not known, so --min-yield is not shown to hold");
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    }
    if (sizing->objective && isnan(result->objective) && result->ending == NGC_SIZE_INFEASIBLE) {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "no sizes were found at which %s has a value", sizing->objective);
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    }
}

/* `status` is that of the optimiser: after a cancelled one, nothing more is simulated. */
static ngc_status report(ngc_run *run, const ngc_sizing *sizing, ngc_status status, ngc_error *error) {
    const ngc_size_result *result = &sizing->result;
    size_t draws = run->space->statistical_count;
    double *point = NGC_NEW(double, ngc_space_dimension(run->space));
    ngc_error later;
    ngc_status written = ngc_run_pin(run, result->sized->held, result->nominal, &later);
    ngc_pinned_expand(result->sized, run->nominal_point, point);
    ngc_report_sizes(run, sizing);
    if (written == NGC_OK && result->analysis.side_count > 0) {
        status = ngc_worst_report(run, &result->analysis, status, error);
        ngc_worst_remember(run, result->memory);
    }
    ngc_report_ending(run, sizing);
    ngc_plot_sizing(run, sizing);
    judge(run, sizing);
    if (written == NGC_OK && run->problem) {
        double *sized = circuit_point(run, point + draws);
        written = ngc_write_sized_files(run, sizing, sized, &later);
        free(sized);
    }
    free(point);
    if (written != NGC_OK)
        *error = later;
    return written != NGC_OK ? written : status;
}

static ngc_status size_circuit(ngc_run *run, ngc_sizing *sizing, ngc_error *error) {
    NGC_TRY(ngc_plan_read(run->study, &sizing->plan, error));
    NGC_TRY(check_study(run->study, error));
    NGC_TRY(ngc_plan_open(run, &sizing->plan, error));
    NGC_TRY(set_problem(run, sizing, error));
    if (run->problem)
        ngc_warn_of_multipliers(run, &sizing->plan);
    if (sizing->plan.automatic)
        ngc_show_groups(&sizing->plan, &run->summary);
    ngc_status status = ngc_size_optimise(&sizing->problem, &sizing->result, error);
    return status == NGC_OK || status == NGC_CANCELLED ? report(run, sizing, status, error) : status;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    ngc_sizing sizing = {0};
    ngc_status status = size_circuit(run, &sizing, error);
    ngc_size_result_free(&sizing.result);
    ngc_plan_free(&sizing.plan);
    return status;
}

static const ngc_key keys[] = {
    {"sizes", "size", 0, NGC_KEY_NAMED, "NAME=LOW:HIGH[:GRID]|auto", 0, 0,
     "A design variable: free, on a grid or E24, or a list A,B,C; names with commas keep their ratio"},
    {"minimize", "minimize", 0, NGC_KEY_STRING, "MEASURE", 0, 0,
     "The objective: a measure's nominal value, or gate_area. With none, the design is centred"},
    {"maximize", "maximize", 0, NGC_KEY_STRING, "MEASURE", 0, 0, "An objective that is better when higher"},
    {"values_only", "values-only", 0, NGC_KEY_FLAG, NULL, 0, 0,
     "Judge the sized circuit by its worst values alone, with no distances"},
    {"first_order", "first-order", 0, NGC_KEY_FLAG, NULL, 0, 0,
     "Leave the sized circuit's probabilities unchecked by random samples"},
    {NULL},
};

const ngc_command ngc_size_command = {
    .name = "size",
    .arguments = "INPUT",
    .brief = "Sizes that meet every spec at --sigma, with the best objective",
    .description =
        "Finds values of the design variables at which every spec holds within --sigma and the operating "
        "ranges, and among those the best objective; with none, it maximises the least distance. Reports the "
        "worst cases of the sized circuit, and writes the sizes and a sized copy of the deck. Exits with 1 "
        "where it found no sizes that meet every spec.",
    .example = "ngcorner size ota.yaml --size auto --size cc=0.2p:5p --minimize gate_area",
    .input_count = 1,
    .keys = keys,
    .execute = execute,
};
