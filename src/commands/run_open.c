/* Gives a run its circuit: the problem, the specs, and an evaluator that knows the nominal point. */
#include "base/clock.h"
#include "commands/commands.h"
#include "commands/open/open.h"
#include "commands/open/parts.h"
#include "commands/run_state.h"
#include "eval/cluster.h"
#include "eval/cores.h"
#include "study/study_layers.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static ngc_space *own_space(const ngc_own_circuit *own, ngc_arena *arena) {
    ngc_statistical *statistical = ngc_arena_alloc(arena, own->statistical_count, sizeof *statistical);
    ngc_operating *operating = ngc_arena_alloc(arena, own->operating_count, sizeof *operating);
    ngc_measure *measures = ngc_arena_alloc(arena, own->measure_count, sizeof *measures);
    for (size_t i = 0; i < own->statistical_count; i++)
        statistical[i].name = own->statistical[i];
    for (size_t i = 0; i < own->operating_count; i++) {
        const ngc_own_range *range = &own->operating[i];
        operating[i] = (ngc_operating){range->name, range->low, range->high, range->nominal};
    }
    for (size_t i = 0; i < own->measure_count; i++)
        measures[i].name = own->measures[i];
    ngc_space *space = ngc_arena_alloc(arena, 1, sizeof *space);
    *space = (ngc_space){statistical, own->statistical_count, operating, own->operating_count,
                         measures,    own->measure_count};
    return space;
}

static ngc_status check_own(const ngc_own_circuit *own, const ngc_study *study, ngc_error *error) {
    static const char *const for_decks[] = {"deck", "testbenches", "ranges",     "measures", "set",
                                            "vary", "sections",    "saturation", "only"};
    for (size_t i = 0; i < NGC_COUNT(for_decks); i++)
        if (ngc_get(study->root, for_decks[i]))
            return ngc_fail_at(error, ngc_study_place(study, for_decks[i]),
                               "'%s' is for decks, and this job has its own circuit", for_decks[i]);
    for (size_t i = 0; i < own->operating_count; i++) {
        const ngc_own_range *range = &own->operating[i];
        if (!(range->low < range->high) || !isfinite(range->high - range->low + range->nominal))
            return ngc_fail(error, NGC_BAD_INPUT, "the range of '%s' needs finite ends, the low one first",
                            range->name);
    }
    return own->evaluate ? NGC_OK
                         : ngc_fail(error, NGC_BAD_INPUT, "the job's own circuit has no evaluate function");
}

static ngc_status check_content(const ngc_study *study, const ngc_space *space, ngc_error *error) {
    ngc_place place = {study->testbench_count == 1 ? study->testbenches[0].deck
                                                   : ngc_study_place(study, "testbenches").file,
                       0};
    if (space->measure_count == 0 && study->only_count == 0)
        return ngc_fail_at(
            error, place,
            "nothing to measure: add a .meas card, or a meas or print in a .control block, or an "
            "option such as --measure 'vout=v(out)' or --measure 'pm=phase_margin(v(out))'; "
            "'ngcorner inspect' proposes measures for what the deck plots");
    if (ngc_space_dimension(space) == 0)
        return ngc_fail_at(
            error, place,
            "nothing to vary: give parts a tolerance with --vary 'r*=1%%', add an operating range with "
            "--range temp=-40:125, turn on the PDK's statistics with --set NAME=1, or write agauss() in "
            "the deck; 'ngcorner inspect' shows the random calls that were dropped");
    return NGC_OK;
}

static ngc_status start_ngspice(ngc_run *run, const ngc_study *study, ngc_error *error) {
    const ngc_request *request = run->state->request;
    size_t jobs = (size_t)ngc_as_number(ngc_get(run->study->root, "jobs"),
                                        request->cluster ? 1 : (double)ngc_usable_cores());
    ngc_launcher *launcher = NULL;
    NGC_TRY(request->cluster ? ngc_cluster_launcher(request->cluster, jobs, &launcher, error)
                             : ngc_local_launcher(jobs, &launcher, error));
    char *store = run->folder ? ngc_path_join(run->folder, NGC_STORE_NAME) : NULL;
    ngc_status status = ngc_session_open(&run->state->session, run->problem, study, launcher, store,
                                         request->monitor, &run->notes, error);
    free(store);
    return status;
}

static void record_sample(void *context, const double *point, const double *values, const uint8_t *outcomes) {
    ngc_run *run = context;
    ngc_phase_watch_add(&run->state->phases, run->state->session.engine.evaluator.space, values);
    if (run->folder)
        ngc_samples_add(&run->state->samples, point, values, outcomes);
}

static ngc_status start_evaluator(ngc_run *run, const ngc_study *study, const ngc_space *space,
                                  ngc_error *error) {
    ngc_run_state *state = run->state;
    const ngc_request *request = state->request;
    ngc_engine *engine = &state->session.engine;
    NGC_TRY(run->problem
                ? start_ngspice(run, study, error)
                : ngc_session_open_own(&state->session, space, request->own, request->monitor, error));
    double budget = ngc_as_number(ngc_get(run->study->root, "budget"), NAN);
    engine->evaluator.budget = isnan(budget) ? SIZE_MAX : (size_t)budget;
    if (engine->evaluator.spent > engine->evaluator.budget)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, ngc_study_place(run->study, "budget"),
            "the checks that every run starts with take %zu simulations, more than the budget of %zu; "
            "nothing is left for the analysis",
            engine->evaluator.spent, engine->evaluator.budget);
    engine->evaluator.space = space;
    run->evaluator = &engine->evaluator;
    run->nominal_point = state->session.nominal_point;
    run->nominal_values = state->session.nominal_values;
    engine->recorder = (ngc_recorder){record_sample, run};
    return run->folder ? ngc_samples_open(&state->samples, run->folder, space, error) : NGC_OK;
}

static ngc_status read_circuit(ngc_run *run, const ngc_study *study, ngc_space **space, ngc_error *error) {
    ngc_run_state *state = run->state;
    if (state->request->own) {
        *space = own_space(state->request->own, &state->arena);
        return check_own(state->request->own, study, error);
    }
    if (study->testbench_count == 0)
        return ngc_fail_at(error, ngc_study_place(study, "deck"),
                           "the study names no deck: add 'deck: FILE' or 'testbenches: [FILE, ...]'");
    NGC_TRY(ngc_problem_build(study, &run->notes, &state->problem, error));
    run->problem = state->problem;
    *space = ngc_arena_alloc(&state->arena, 1, sizeof **space);
    **space = *ngc_problem_space(run->problem);
    return NGC_OK;
}

static ngc_status decorrelate(ngc_run *run, ngc_correlation *correlation, ngc_error *error) {
    NGC_TRY(ngc_correlation_wrap(correlation, run->evaluator, &run->evaluator, error));
    run->state->correlation = correlation;
    run->space = run->evaluator->space;
    double *nominal = ngc_arena_alloc(&run->state->arena, ngc_space_dimension(run->space), sizeof *nominal);
    ngc_space_nominal(run->space, nominal);
    run->nominal_point = nominal;
    return NGC_OK;
}

/* A copy is known from the script's text. Where the nominal values gainsay that, it keeps its own search. */
static void unmark_false_copies(const ngc_run *run, ngc_space *space) {
    ngc_measure *measures = (ngc_measure *)space->measures; /* the run's own, with the study's units */
    for (size_t m = 0; m < space->measure_count; m++)
        measures[m].copy &= run->nominal_values[m] == run->nominal_values[measures[m].original];
}

typedef enum opening_manner {
    OPEN_STRICT, /* there must be something to vary and to measure */
    OPEN_LENIENT,
    OPEN_OTHER /* a study that the user did not write for this run, so nothing is said of it */
} opening_manner;

static ngc_status open_study(ngc_run *run, const ngc_study *study, opening_manner manner, ngc_error *error) {
    ngc_space *space = NULL;
    NGC_TRY(read_circuit(run, study, &space, error));
    if (manner == OPEN_STRICT)
        NGC_TRY(check_content(study, space, error));
    NGC_TRY(ngc_limits_resolve(run, study, space, error));
    run->space = space;
    if (run->problem && manner != OPEN_OTHER)
        ngc_opening_tell(run, study);
    ngc_run_show_warnings(run);
    ngc_status status = start_evaluator(run, study, space, error);
    if (status == NGC_OK && manner != OPEN_OTHER) {
        unmark_false_copies(run, space);
        status = ngc_limits_check_nominal(run, study, error);
        ngc_outcome_listen(run, study);
    }
    ngc_run_show_warnings(run);
    return status == NGC_OK && study->correlation ? decorrelate(run, study->correlation, error) : status;
}

static ngc_status open_and_report(ngc_run *run, const ngc_study *study, bool lenient, ngc_error *error) {
    NGC_TRY(open_study(run, study, lenient ? OPEN_LENIENT : OPEN_STRICT, error));
    for (size_t m = 0; m < run->space->measure_count; m++) {
        const ngc_measure *measure = &run->space->measures[m];
        if (measure->proposed)
            continue;
        ngc_node *node = ngc_run_measure(run, measure->name);
        ngc_put_number(node, "nominal", run->nominal_values[m]);
        if (measure->unit)
            ngc_put_string(node, "unit", measure->unit);
        if (measure->helper)
            ngc_put_bool(node, "helper", true);
        if (measure->copy)
            ngc_put_string(node, "copy_of", run->space->measures[measure->original].name);
        if (measure->family)
            ngc_put_string(node, "family", measure->family);
    }
    for (const ngc_spec *spec = run->specs; spec < run->specs + run->spec_count; spec++)
        ngc_put_number(ngc_run_side(run, run->space->measures[spec->measure].name, spec->side), "limit",
                       spec->limit);
    return NGC_OK;
}

ngc_status ngc_run_open(ngc_run *run, bool lenient, ngc_error *error) {
    return open_and_report(run, run->study, lenient, error);
}

/* Builds a study that the run keeps until it ends. Takes `root`. */
static ngc_status keep_study(ngc_run *run, ngc_node *root, const char *const *inputs, size_t input_count,
                             const ngc_study **study, ngc_error *error) {
    ngc_study *built = NULL;
    NGC_TRY(
        ngc_study_build(root, ngc_all_keys(run->state->command).tables, inputs, input_count, &built, error));
    built->chained = run->state->other_study;
    *study = run->state->other_study = built;
    return NGC_OK;
}

static ngc_status merge_studies(ngc_run *run, const ngc_node *lower, const ngc_node *upper,
                                const ngc_study **study, ngc_error *error) {
    ngc_key_tables keys = ngc_all_keys(run->state->command);
    ngc_node *root = ngc_node_clone(lower), *top = ngc_node_clone(upper);
    ngc_status status = ngc_check_keys(root, keys.tables, error);
    if (status == NGC_OK)
        status = ngc_check_keys(top, keys.tables, error);
    if (status == NGC_OK)
        status = ngc_layer_merge(root, top, keys.tables, error);
    ngc_node_free(top);
    if (status == NGC_OK)
        return keep_study(run, root, run->study->inputs, run->study->input_count, study, error);
    ngc_node_free(root);
    return status;
}

ngc_status ngc_run_amend_study(ngc_run *run, const ngc_node *keys, const ngc_study **study,
                               ngc_error *error) {
    return merge_studies(run, run->study->root, keys, study, error);
}

ngc_status ngc_run_open_amended(ngc_run *run, const ngc_node *keys, bool lenient, ngc_error *error) {
    const ngc_study *study = NULL;
    NGC_TRY(ngc_run_amend_study(run, keys, &study, error));
    return open_and_report(run, study, lenient, error);
}

/* Where the deck is slow, the nominal values are worth having before the rest. */
static void tell_nominal(void *context, const double *values) {
    const double slow = 1; /* seconds */
    ngc_run *run = context;
    if (ngc_seconds() - run->state->request->monitor->started >= slow)
        ngc_opening_tell_nominal(run, values);
}

ngc_status ngc_run_open_to_show(ngc_run *run, ngc_error *error) {
    const ngc_study *study = NULL;
    NGC_TRY(keep_study(run, ngc_node_clone(run->study->root), run->study->inputs, run->study->input_count,
                       &study, error));
    run->state->other_study->proposes = study->testbench_count == 1 && study->only_count == 0;
    run->state->session.on_nominal.call = tell_nominal;
    run->state->session.on_nominal.context = run;
    return open_and_report(run, study, true, error);
}

ngc_status ngc_run_open_other(ngc_run *run, const char *path, const ngc_node *recorded, ngc_error *error) {
    static const char *const ours[] = {"timeout", "libngspice"};
    ngc_key_tables keys = ngc_all_keys(NULL);
    ngc_node *root = path ? NULL : ngc_node_clone(recorded);
    if (path)
        NGC_TRY(ngc_layer_read(path, (ngc_place){0}, keys.tables, &root, error));
    /* A bare deck takes its ranges and measures from the options. */
    ngc_status status = path ? ngc_layer_merge(root, run->study->root, keys.tables, error) : NGC_OK;
    for (size_t i = 0; i < NGC_COUNT(ours) && root->kind == NGC_NODE_MAP; i++)
        if (ngc_get(run->study->root, ours[i]))
            ngc_put(root, ours[i], ngc_node_clone(ngc_get(run->study->root, ours[i])));
    if (status != NGC_OK) {
        ngc_node_free(root);
        return status;
    }
    const ngc_study *study = NULL;
    NGC_TRY(keep_study(run, root, &path, path ? 1 : 0, &study, error));
    return open_study(run, study, OPEN_OTHER, error);
}
