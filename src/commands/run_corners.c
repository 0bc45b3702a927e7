/* Corners in the report, their confirmation, and the decks that let plain ngspice repeat them. */
#include "base/matrix.h"
#include "base/number.h"
#include "commands/explain/explain.h"
#include "report/verdict.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

void ngc_run_operating(const ngc_run *run, const double *point, ngc_node *map) {
    for (size_t i = 0; i < run->space->operating_count; i++) {
        const ngc_operating *variable = &run->space->operating[i];
        double value = point[run->space->statistical_count + i];
        if (variable->labels)
            ngc_put_string(map, variable->name, variable->labels[(size_t)value]);
        else
            ngc_put_number(map, variable->name, variable->levels ? variable->levels[(size_t)value] : value);
    }
}

static char *deck_name(const char *name, const char *suffix) {
    enum { LONGEST = 200, KEPT = 180 }; /* a file name has 255 bytes */
    char *whole = suffix ? ngc_format("%s.%s", name, suffix) : ngc_strdup(name);
    char *escaped = ngc_path_escape(whole), *path = NULL;
    if (strlen(escaped) > LONGEST)
        path = ngc_format("corners/%.*s-%08x.cir", KEPT, escaped, XXH32(whole, strlen(whole), 0));
    else
        path = ngc_format("corners/%s.cir", escaped);
    free(escaped);
    free(whole);
    return path;
}

double *ngc_run_circuit_point(const ngc_run *run, const double *point) {
    const ngc_run_state *state = run->state;
    const ngc_space *circuit = state->session.engine.evaluator.space;
    double *circuit_point = NGC_NEW(double, ngc_space_dimension(circuit));
    if (state->correlation)
        ngc_correlation_expand(state->correlation, point, circuit_point);
    else
        memcpy(circuit_point, point, circuit->statistical_count * sizeof *point);
    const double *free_range = point + run->space->statistical_count;
    for (size_t i = 0; i < circuit->operating_count; i++)
        circuit_point[circuit->statistical_count + i] =
            state->held && !isnan(state->held[i]) ? state->held[i] : *free_range++;
    return circuit_point;
}

/* So that --from can tell which corners lie at an end, also of a range that was given as a share. */
static void put_range_ends(ngc_run *run) {
    for (size_t j = 0; j < run->space->operating_count; j++) {
        const ngc_operating *range = &run->space->operating[j];
        if (range->level_count == 0)
            ngc_put_numbers(ngc_put_map(run->report, "range_ends"), range->name, 2,
                            (double[]){range->low, range->high});
    }
}

void ngc_run_put_point(ngc_run *run, ngc_node *node, const double *point, bool varied) {
    const ngc_run_state *state = run->state;
    const ngc_space *circuit = state->session.engine.evaluator.space;
    double *circuit_point = ngc_run_circuit_point(run, point);
    ngc_put_number(node, "sigma", ngc_norm(run->space->statistical_count, point));
    ngc_run_operating(run, point, ngc_put_map(node, "operating"));
    if (!ngc_get(run->report, "range_ends"))
        put_range_ends(run);
    ngc_node *statistical = ngc_put_map(node, "statistical");
    for (size_t i = 0; varied && i < circuit->statistical_count; i++)
        ngc_put_number(statistical, circuit->statistical[i].name, circuit_point[i]);
    if (varied && state->correlation)
        ngc_correlation_describe_corner(state->correlation, point, node);
    if (varied && run->problem)
        ngc_put_shifts(run, circuit_point, node);
    free(circuit_point);
}

const char *ngc_run_add_deck(ngc_run *run, const char *name, const char *suffix, size_t measure,
                             const double *point) {
    ngc_corner_deck deck = {deck_name(name, suffix), measure, ngc_run_circuit_point(run, point)};
    *NGC_PUSH(run->state->decks, run->state->deck_count) = deck;
    return deck.path;
}

const char *ngc_run_add_nominal_deck(ngc_run *run, size_t bench) {
    char *name = ngc_path_escape(ngc_run_bench_name(run, bench));
    ngc_corner_deck deck = {ngc_format("corners/nominal/%s.cir", name),
                            ngc_problem_first_measure(run->problem, bench),
                            ngc_run_circuit_point(run, run->nominal_point)};
    free(name);
    *NGC_PUSH(run->state->decks, run->state->deck_count) = deck;
    ngc_run_add_file(run, "corners/nominal/.spiceinit", ngc_problem_spiceinit(run->problem));
    return deck.path;
}

static ngc_corner *add_corner(ngc_run *run, ngc_node *node, size_t measure, const char *suffix,
                              const double *point) {
    ngc_corner *corner = NGC_PUSH(run->state->corners, run->state->corner_count);
    *corner = (ngc_corner){.node = node,
                           .measure = measure,
                           .suffix = ngc_strdup(suffix),
                           .value = ngc_as_number(ngc_get(node, "value"), NAN),
                           .point = ngc_copy(point, ngc_space_dimension(run->space), sizeof *point),
                           .circuit_point = ngc_run_circuit_point(run, point)};
    return corner;
}

void ngc_run_corner(ngc_run *run, ngc_node *node, size_t measure, const char *suffix, const double *point,
                    double value) {
    ngc_put_number(node, "value", value);
    ngc_run_put_point(run, node, point, true);
    if (run->problem && run->folder)
        ngc_put_string(node, "corner",
                       ngc_run_add_deck(run, run->space->measures[measure].name, suffix, measure, point));
    add_corner(run, node, measure, suffix, point);
}

void ngc_run_add_simulated_corner(ngc_run *run, ngc_node *node, size_t measure, const char *suffix,
                                  const double *point, const ngc_node *trace) {
    add_corner(run, node, measure, suffix, point)->trace = trace ? ngc_node_clone(trace) : NULL;
    run->state->confirmed_count = run->state->corner_count;
}

void ngc_run_free_corners(ngc_run_state *state) {
    for (ngc_corner *corner = state->corners; corner && corner < state->corners + state->corner_count;
         corner++) {
        free(corner->suffix);
        free(corner->point);
        free(corner->circuit_point);
        ngc_node_free(corner->trace);
    }
    for (size_t i = 0; i < state->deck_count; i++) {
        free(state->decks[i].path);
        free(state->decks[i].circuit_point);
    }
    free(state->corners);
    free(state->decks);
    for (size_t i = 0; i < state->side_point_count; i++) {
        free(state->side_points[i].circuit_point);
        ngc_node_free(state->side_points[i].document);
    }
    free(state->side_points);
}

const char *ngc_run_bench_name(const ngc_run *run, size_t bench) {
    const ngc_testbench *benches = run->study->testbenches;
    char *stem = ngc_path_stem(benches[bench].deck);
    bool shared = false;
    for (size_t b = 0; b < run->study->testbench_count; b++) {
        char *other = ngc_path_stem(benches[b].deck);
        shared |= b != bench && strcmp(other, stem) == 0;
        free(other);
    }
    char *name = shared ? ngc_format("%s_%zu", stem, bench + 1) : ngc_strdup(stem);
    const char *kept = ngc_arena_strdup(&run->state->arena, name);
    free(name);
    free(stem);
    return kept;
}

/* Where ranges are held, the first side point is the nominal one. */
static const ngc_node *held_nominal(const ngc_run_state *state) {
    return state->side_point_count > 0 ? state->side_points[0].document : NULL;
}

const ngc_node *ngc_run_nominal_devices(const ngc_run *run, size_t measure) {
    const ngc_run_state *state = run->state;
    if (measure != NGC_ABSENT)
        return state->held ? ngc_get(held_nominal(state), "devices")
                           : ngc_session_nominal_devices(&state->session, measure);
    for (size_t m = 0; m < run->space->measure_count; m++)
        if (ngc_count(ngc_run_nominal_devices(run, m)) > 0)
            return ngc_run_nominal_devices(run, m);
    return NULL;
}

const ngc_node *ngc_run_nominal_trace(const ngc_run *run, size_t measure) {
    const ngc_run_state *state = run->state;
    return state->held ? ngc_item(ngc_get(held_nominal(state), "traces"), measure)
                       : ngc_session_nominal_trace(&state->session, measure);
}

/* Of a corner's shift from nominal: its deck confirms the search within the first share, and puts it in doubt
 * beyond the second, unless ngspice's default tolerances explain the gap. Between them the run warns. */
static const double CONFIRMING_SHARE = 0.005, REFUTING_SHARE = 0.05;
static const double RELTOL = 1e-3, VNTOL = 1e-6, PRINTED_DIGITS = 1e-6;

/* The deck gives only one more random sample, so the value that was seen stands. Statistics are none the
 * worse for that, but a search has followed the noise. */
static void judge_noisy_corner(ngc_run *run, ngc_corner *corner) {
    const char *name = run->space->measures[corner->measure].name;
    corner->refuted = ngc_report_judges_corners(run->report);
    if (corner->refuted)
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    ngc_note_add(
        &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
        "%s does not repeat, since ngspice takes no seed for white or 1/f trnoise: its corner decks give "
        "other values%s",
        name, corner->refuted ? "; use mc or yield" : "");
}

/* The deck's value stands, since that is what a user can repeat. */
static void judge_corner(ngc_run *run, ngc_corner *corner, double replayed) {
    const ngc_measure *measure = &run->space->measures[corner->measure];
    double searched = ngc_as_number(ngc_get(corner->node, "value"), NAN);
    double shift = fabs(searched - run->nominal_values[corner->measure]), gap = fabs(replayed - searched);
    bool same = gap <= fmax(CONFIRMING_SHARE * shift, PRINTED_DIGITS * fabs(searched)) ||
                (isnan(searched) && isnan(replayed));
    ngc_put_bool(corner->node, "confirmed", same);
    if (!same && !ngc_session_repeats(&run->state->session, corner->measure)) {
        judge_noisy_corner(run, corner);
        return;
    }
    if (!isnan(replayed))
        ngc_put_number(corner->node, "value", corner->value = replayed);
    if (same)
        return;
    ngc_put_number(corner->node, "searched", searched);
    double noise = RELTOL * fabs(searched) + (measure->unit && strcmp(measure->unit, "V") == 0 ? VNTOL : 0);
    corner->refuted = !(gap <= fmax(REFUTING_SHARE * shift, noise));
    if (corner->refuted)
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    ngc_note_add(
        &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
        "the deck of the corner %s.%s gives %s, but the search saw %s there; tighten reltol, or run again "
        "with --reparse",
        measure->name, corner->suffix, isnan(replayed) ? "no value" : ngc_engineering(replayed, 7).text,
        isnan(searched) ? "no value" : ngc_engineering(searched, 7).text);
}

/* Simulates the new corners, and in the same batch the side points from `first_side` on. Those are no samples
 * of the analysis, so samples.csv does not get them. */
static ngc_status simulate_corners(ngc_run_state *state, size_t first_side, ngc_node **documents,
                                   ngc_error *error) {
    const ngc_corner *corners = state->corners + state->confirmed_count;
    size_t count = state->corner_count - state->confirmed_count,
           all = count + state->side_point_count - first_side;
    size_t dimension = ngc_space_dimension(state->session.engine.evaluator.space),
           *measures = NGC_NEW(size_t, all);
    double *points = NGC_NEW(double, all *dimension);
    for (size_t i = 0; i < all; i++) {
        memcpy(points + i * dimension,
               i < count ? corners[i].circuit_point
                         : state->side_points[first_side + i - count].circuit_point,
               dimension * sizeof *points);
        measures[i] = i < count ? corners[i].measure : NGC_ABSENT;
    }
    ngc_recorder recorder = state->session.engine.recorder;
    state->session.engine.recorder = (ngc_recorder){0};
    ngc_status status = ngc_session_confirm(&state->session, all, points, measures, documents, error);
    state->session.engine.recorder = recorder;
    for (size_t i = count; i < all; i++)
        state->side_points[first_side + i - count].document = documents[i];
    free(points);
    free(measures);
    return status;
}

ngc_status ngc_run_confirm(ngc_run *run, ngc_error *error) {
    ngc_run_state *state = run->state;
    size_t count = state->corner_count - state->confirmed_count, first_side = state->side_point_count;
    if (count == 0 || !run->problem)
        return NGC_OK;
    /* The session's own nominal point has held ranges at the deck's values, so it is another circuit. */
    if (state->held && first_side == 0)
        *NGC_PUSH(state->side_points, state->side_point_count) =
            (ngc_side_point){ngc_run_circuit_point(run, run->nominal_point)};
    ngc_plan_side_points(run);
    ngc_corner *corners = state->corners + state->confirmed_count;
    ngc_node **documents = NGC_NEW(ngc_node *, count + state->side_point_count - first_side);
    ngc_status status = simulate_corners(state, first_side, documents, error);
    state->confirmed_count = state->corner_count;
    for (size_t i = 0; i < count; i++) {
        if (!documents[i])
            continue;
        const ngc_node *trace = ngc_get(documents[i], "trace");
        judge_corner(run, &corners[i], ngc_as_number(ngc_get(documents[i], "value"), NAN));
        corners[i].trace = trace ? ngc_node_clone(trace) : NULL;
        ngc_put_transistors(run, corners[i].measure, ngc_get(documents[i], "devices"), corners[i].node);
        ngc_node_free(documents[i]);
    }
    free((void *)documents);
    return status;
}

void ngc_run_add_file(ngc_run *run, const char *name, const char *text) {
    if (!run->state->files)
        run->state->files = ngc_node_new(NGC_NODE_MAP);
    ngc_put_string(run->state->files, name, text);
}

/* `name` is relative to the output folder. */
static ngc_status write_output(const ngc_run *run, const char *name, const char *text, ngc_error *error) {
    char *path = ngc_path_join(run->folder, name);
    ngc_status status = ngc_write_file(path, text, strlen(text), error);
    free(path);
    return status;
}

static ngc_status write_deck(const ngc_run *run, const char *name, size_t measure, const double *point,
                             ngc_error *error) {
    ngc_text deck = {0};
    char *title = ngc_format(NGC_DECK_TITLE "%s", name);
    ngc_session_write_deck(&run->state->session, measure, point, title, &deck);
    ngc_status status = write_output(run, name, ngc_text_string(&deck), error);
    free(title);
    ngc_text_free(&deck);
    return status;
}

static ngc_status report_failures(ngc_run *run, uint8_t outcome, bool *wrote, ngc_error *error) {
    const ngc_failures *failures = &run->state->session.engine.failures[outcome];
    if (failures->count == 0)
        return NGC_OK;
    ngc_node *node = ngc_put_map(ngc_put_map(run->report, "failures"), ngc_outcome_name(outcome));
    ngc_put_count(node, "points", failures->count);
    ngc_put_string(node, "measure", run->space->measures[failures->measure].name);
    if (!run->problem || !run->folder)
        return NGC_OK;
    char *name = deck_name("failed", ngc_outcome_name(outcome));
    ngc_put_string(node, "deck", name);
    ngc_status status = write_deck(run, name, failures->measure, failures->point, error);
    free(name);
    *wrote = true;
    return status;
}

ngc_status ngc_run_write_decks(ngc_run *run, ngc_error *error) {
    const ngc_run_state *state = run->state;
    bool wrote = state->deck_count > 0;
    for (size_t i = 0; run->folder && i < ngc_count(state->files); i++)
        NGC_TRY(write_output(run, state->files->items[i]->key, state->files->items[i]->string, error));
    for (size_t i = 0; i < state->deck_count; i++)
        NGC_TRY(write_deck(run, state->decks[i].path, state->decks[i].measure, state->decks[i].circuit_point,
                           error));
    for (int outcome = NGC_NO_MEASURE; outcome <= NGC_CRASHED; outcome++)
        NGC_TRY(report_failures(run, (uint8_t)outcome, &wrote, error));
    /* Also where it is empty: it keeps ngspice from reading the one at home. */
    return wrote ? write_output(run, "corners/.spiceinit", ngc_problem_spiceinit(run->problem), error)
                 : NGC_OK;
}
