/* Corners in the report, their confirmation, and the decks that let plain ngspice repeat them. */
#include "base/matrix.h"
#include "base/number.h"
#include "commands/run_state.h"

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
    char *escaped = ngc_path_escape(name), *path = NULL;
    if (strlen(escaped) > 200) /* a file name has 255 bytes */
        path = ngc_format("corners/%.180s-%08x.%s.cir", escaped, XXH32(name, strlen(name), 0), suffix);
    else
        path = ngc_format("corners/%s.%s.cir", escaped, suffix);
    free(escaped);
    return path;
}

/* The caller frees the point. */
static double *circuit_point_of(const ngc_run *run, const double *point) {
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

void ngc_run_corner(ngc_run *run, ngc_node *node, size_t measure, const char *suffix, const double *point,
                    double value) {
    ngc_run_state *state = run->state;
    const ngc_space *circuit = state->session.engine.evaluator.space;
    double *circuit_point = circuit_point_of(run, point);
    ngc_put_number(node, "value", value);
    ngc_put_number(node, "sigma", ngc_norm(run->space->statistical_count, point));
    ngc_run_operating(run, point, ngc_put_map(node, "operating"));
    ngc_node *statistical = ngc_put_map(node, "statistical");
    for (size_t i = 0; i < circuit->statistical_count; i++)
        ngc_put_number(statistical, circuit->statistical[i].name, circuit_point[i]);
    if (state->correlation)
        ngc_correlation_describe_corner(state->correlation, point, node);
    if (!run->problem) {
        free(circuit_point);
        return;
    }
    if (run->folder) {
        char *name = deck_name(circuit->measures[measure].name, suffix);
        ngc_put_string(node, "corner", name);
        free(name);
    }
    ngc_corner corner = {node, measure, ngc_strdup(suffix), circuit_point};
    *NGC_PUSH(state->corners, state->corner_count) = corner;
}

static void add_series(ngc_figure *figure, const char *label, const ngc_node *trace) {
    size_t count = ngc_count(ngc_get(trace, "x"));
    double *x = NGC_NEW(double, count), *y = NGC_NEW(double, count);
    for (size_t i = 0; i < count; i++) {
        x[i] = ngc_as_number(ngc_item(ngc_get(trace, "x"), i), NAN);
        y[i] = ngc_as_number(ngc_item(ngc_get(trace, "y"), i), NAN);
    }
    if (count > 0)
        ngc_figure_series(figure, label, NGC_SERIES_LINE, count, x, y);
    free(x);
    free(y);
}

static void plot_waveform(ngc_run *run, const ngc_corner *corner, const ngc_node *trace) {
    static const char title[] = "Waveform at nominal and at the corners";
    const char *name = run->space->measures[corner->measure].name;
    if (ngc_count(trace) == 0)
        return;
    ngc_figure *figure = NULL;
    for (size_t i = 0; i < run->figures.count; i++)
        if (strcmp(run->figures.items[i]->section, name) == 0 &&
            strcmp(run->figures.items[i]->title, title) == 0)
            figure = run->figures.items[i];
    if (!figure) {
        figure = ngc_figure_add(&run->figures, name, title, ngc_as_string(ngc_get(trace, "x_name"), ""),
                                ngc_as_string(ngc_get(trace, "y_name"), ""));
        figure->log_x = ngc_as_bool(ngc_get(trace, "logarithmic"), false);
        add_series(figure, "nominal", ngc_session_nominal_trace(&run->state->session, corner->measure));
    }
    add_series(figure, corner->suffix, trace);
}

/* The deck's value stands, since that is what a user can repeat. A gap of over 0.5 % of the shift from
 * nominal is a warning; one that ngspice's default tolerances cannot explain either puts the search in doubt.
 */
static void judge_corner(ngc_run *run, const ngc_corner *corner, double replayed) {
    const ngc_measure *measure = &run->space->measures[corner->measure];
    double searched = ngc_as_number(ngc_get(corner->node, "value"), NAN);
    double shift = fabs(searched - run->nominal_values[corner->measure]), gap = fabs(replayed - searched);
    bool same = gap <= fmax(0.005 * shift, 1e-6 * fabs(searched)) || (isnan(searched) && isnan(replayed));
    ngc_put_bool(corner->node, "confirmed", same);
    if (!isnan(replayed))
        ngc_put_number(corner->node, "value", replayed);
    if (same)
        return;
    ngc_put_number(corner->node, "searched", searched);
    double noise = 1e-3 * fabs(searched) + (measure->unit && strcmp(measure->unit, "V") == 0 ? 1e-6 : 0);
    if (!(gap <= fmax(0.05 * shift, noise)))
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    ngc_note_add(
        &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
        "the deck of the corner %s.%s gives %s, but the search saw %s there; tighten reltol, or run again "
        "with --reparse",
        measure->name, corner->suffix, isnan(replayed) ? "no value" : ngc_engineering(replayed, 7).text,
        isnan(searched) ? "no value" : ngc_engineering(searched, 7).text);
}

ngc_status ngc_run_confirm(ngc_run *run, ngc_error *error) {
    ngc_run_state *state = run->state;
    size_t count = state->corner_count - state->confirmed_count;
    if (count == 0)
        return NGC_OK;
    const ngc_corner *corners = state->corners + state->confirmed_count;
    size_t dimension = ngc_space_dimension(state->session.engine.evaluator.space),
           *measures = NGC_NEW(size_t, count);
    double *points = NGC_NEW(double, count *dimension);
    ngc_node **documents = NGC_NEW(ngc_node *, count);
    for (size_t i = 0; i < count; i++) {
        memcpy(points + i * dimension, corners[i].point, dimension * sizeof *points);
        measures[i] = corners[i].measure;
    }
    ngc_status status = ngc_session_confirm(&state->session, count, points, measures, documents, error);
    state->confirmed_count = state->corner_count;
    for (size_t i = 0; i < count; i++) {
        if (documents[i]) {
            judge_corner(run, &corners[i], ngc_as_number(ngc_get(documents[i], "value"), NAN));
            plot_waveform(run, &corners[i], ngc_get(documents[i], "trace"));
        }
        ngc_node_free(documents[i]);
    }
    free(documents);
    free(points);
    free(measures);
    return status;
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
    ngc_problem_write_deck(run->problem, measure, point, title, &deck);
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
    bool wrote = run->folder && state->corner_count > 0;
    for (size_t i = 0; i < state->corner_count && run->folder; i++) {
        const ngc_corner *corner = &state->corners[i];
        NGC_TRY(write_deck(run, ngc_as_string(ngc_get(corner->node, "corner"), ""), corner->measure,
                           corner->point, error));
    }
    for (int outcome = NGC_NO_MEASURE; outcome <= NGC_CRASHED; outcome++)
        NGC_TRY(report_failures(run, (uint8_t)outcome, &wrote, error));
    /* Also where it is empty: it keeps ngspice from reading the one at home. */
    return wrote ? write_output(run, "corners/.spiceinit", ngc_problem_spiceinit(run->problem), error)
                 : NGC_OK;
}
