/* Simulates the corners of a table, and those that they are set against, on one deck. */
#include "base/matrix.h"
#include "commands/compare/comparison.h"
#include "study/correlation.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* Tables give coordinates to a few digits. */
static const double radius_slack = 0.01, range_slack = 1e-3;

static bool may_hold_corners(const ngc_sheet *result) {
    for (size_t r = 0; r < result->row_count && result->is_table; r++)
        for (size_t i = 0; i < result->rows[r].corner_count; i++)
            if (!result->rows[r].corner[i].word || result->rows[r].corner[i].role != NGC_ROLE_UNKNOWN)
                return true;
    return false;
}

/* Corners name the circuit's own variables, also where the evaluator takes correlated ones as components. */
static const ngc_space *named_space(const ngc_run *run) {
    const ngc_correlation *correlation = ngc_correlation_behind(run->evaluator);
    return correlation ? ngc_correlation_circuit(correlation) : run->space;
}

static ngc_status open_recorded(ngc_run *run, const ngc_sheet *report, ngc_error *error) {
    ngc_status status = ngc_run_open_other(run, NULL, ngc_get(report->document, "study"), error);
    if (status == NGC_BAD_INPUT)
        return ngc_fail(
            error, status,
            "%s\nThe study recorded in %s is needed for the table's corners. Name it with --study, or "
            "pass --no-simulate",
            error->message, report->path);
    return status;
}

static ngc_status open_deck(ngc_comparison *c, ngc_error *error) {
    const ngc_node *root = c->run->study->root;
    const char *path = ngc_as_string(ngc_get(root, "study"), NULL);
    if (ngc_as_bool(ngc_get(root, "no_simulate"), false))
        return NGC_OK;
    if (path)
        return ngc_run_open_other(c->run, path, NULL, error);
    if (!may_hold_corners(&c->results[0]) && !may_hold_corners(&c->results[1]))
        return NGC_OK;
    for (size_t s = 0; s < NGC_RESULTS; s++) {
        const ngc_node *study = ngc_get(c->results[s].document, "study");
        if (ngc_get(study, "deck") || ngc_get(study, "testbenches"))
            return open_recorded(c->run, &c->results[s], error);
    }
    ngc_note_add(&c->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                 "the corners were not simulated: name a deck or a study with --study");
    return NGC_OK;
}

/* Lower-case names -> coordinates of the deck's points. */
static ngc_map index_variables(const ngc_space *space) {
    ngc_map index = {0};
    for (size_t v = 0; space && v < ngc_space_dimension(space); v++) {
        size_t statistical = space->statistical_count;
        char *name =
            ngc_strdup(v < statistical ? space->statistical[v].name : space->operating[v - statistical].name);
        ngc_map_put(&index, ngc_lower(name), v);
        free(name);
    }
    return index;
}

/* The deck says what a variable is, or else a row that names its role. The others are listed. */
static void settle_roles(ngc_comparison *c, size_t s, const ngc_map *deck, const ngc_map *roles) {
    ngc_map listed = {0};
    ngc_text names = {0};
    const ngc_space *space = named_space(c->run);
    for (ngc_row *row = c->results[s].rows; row < c->results[s].rows + c->results[s].row_count; row++)
        for (ngc_coordinate *x = row->corner; x < row->corner + row->corner_count; x++) {
            size_t found = 0;
            bool in_deck = space && ngc_map_get(deck, x->name, &found);
            if (in_deck)
                x->role = found < space->statistical_count ? NGC_ROLE_STATISTICAL : NGC_ROLE_OPERATING;
            else if (x->role == NGC_ROLE_UNKNOWN && ngc_map_get(roles, x->name, &found))
                x->role = (ngc_role)found;
            if ((space ? in_deck : x->role != NGC_ROLE_UNKNOWN) || ngc_map_get(&listed, x->name, NULL))
                continue;
            ngc_map_put(&listed, x->name, 0);
            ngc_node *result = ngc_put_map(ngc_put_map(c->run->report, "results"), ngc_result_keys[s]);
            ngc_node *list = ngc_put_list(result, "unmatched_variables");
            ngc_put_string(list, NULL, x->name);
            if (list->count <= 8)
                ngc_text_printf(&names, "%s%s", names.length ? ", " : "", list->count < 8 ? x->name : "...");
        }
    if (names.length > 0)
        ngc_note_add(
            &c->run->notes, NGC_NOTE_WARNING, (ngc_place){c->results[s].path, 0},
            "no variable matches %s; rename with --map THEIRS=OURS, or leave out with --map THEIRS=-",
            names.data);
    ngc_text_free(&names);
    ngc_map_free(&listed);
}

ngc_status ngc_compare_open(ngc_comparison *c, ngc_error *error) {
    NGC_TRY(open_deck(c, error));
    ngc_map deck = index_variables(named_space(c->run)), roles = {0};
    for (const ngc_sheet *result = c->results; result < c->results + NGC_RESULTS; result++)
        for (const ngc_row *row = result->rows; row < result->rows + result->row_count; row++)
            for (const ngc_coordinate *x = row->corner; x < row->corner + row->corner_count; x++)
                if (x->role != NGC_ROLE_UNKNOWN)
                    ngc_map_put(&roles, x->name, x->role);
    for (size_t s = 0; s < NGC_RESULTS; s++)
        settle_roles(c, s, &deck, &roles);
    ngc_map_free(&deck);
    ngc_map_free(&roles);
    return NGC_OK;
}

/* A corner on its way to the simulator. */
typedef struct replay {
    ngc_node *node;
    const ngc_row *row;
    size_t result, measure;
    bool complete; /* the deck has every variable that it moves */
    bool in_ranges;
} replay;

/* The coordinate for an operating value; NaN where a list has no such level. */
static double operating_coordinate(const ngc_operating *range, const ngc_coordinate *x) {
    for (size_t level = 0; level < range->level_count; level++)
        if (range->labels ? x->word && strcasecmp(range->labels[level], x->word) == 0
                          : fabs(range->levels[level] - x->value) <= range_slack * fabs(range->levels[level]))
            return (double)level;
    return range->level_count > 0 || isinf(x->value) ? NAN : x->value;
}

/* Fills `point`; otherwise gives the reason, which the caller frees. */
static char *place_corner(const ngc_space *space, const ngc_map *deck, replay *r, double *point) {
    ngc_space_nominal(space, point);
    size_t placed = 0;
    for (const ngc_coordinate *x = r->row->corner; x < r->row->corner + r->row->corner_count; x++) {
        size_t v = 0;
        if (!ngc_map_get(deck, x->name, &v)) {
            r->complete &=
                x->word ? x->role == NGC_ROLE_UNKNOWN : x->value == 0 && x->role != NGC_ROLE_OPERATING;
            continue;
        }
        const ngc_operating *range =
            v < space->statistical_count ? NULL : &space->operating[v - space->statistical_count];
        point[v] = range ? operating_coordinate(range, x) : x->value;
        if (isnan(point[v]) ||
            (!range && isinf(point[v]) && space->statistical[v].distribution == NGC_NORMAL))
            return ngc_format("the deck's %s cannot take that value", x->name);
        double slack = range ? range_slack * (range->high - range->low) : 0;
        r->in_ranges &= !range || (point[v] >= range->low - slack && point[v] <= range->high + slack);
        placed++;
    }
    for (r->measure = 0; r->measure < space->measure_count; r->measure++)
        if (strcasecmp(space->measures[r->measure].name, r->row->measure) == 0)
            return placed > 0 ? NULL : ngc_strdup("it names no variable of the deck");
    return ngc_strdup("the deck has no such measure");
}

/* The same for a point of the evaluator. */
static char *place_point(const ngc_run *run, const ngc_map *deck, replay *r, double *point) {
    const ngc_correlation *correlation = ngc_correlation_behind(run->evaluator);
    if (!correlation)
        return place_corner(run->space, deck, r, point);
    double *circuit_point = NGC_NEW(double, ngc_space_dimension(named_space(run)));
    char *reason = place_corner(named_space(run), deck, r, circuit_point);
    if (!reason && !ngc_correlation_reduce(correlation, circuit_point, point))
        reason = ngc_strdup("the study's correlation rules it out");
    free(circuit_point);
    return reason;
}

static bool has_corner(const ngc_row *row) {
    for (size_t i = 0; row && !row->flaw && i < row->corner_count; i++)
        if (row->corner[i].role != NGC_ROLE_UNKNOWN)
            return true;
    return false;
}

static size_t plan(ngc_comparison *c, replay *replays, double *points) {
    const ngc_space *space = c->run->space;
    ngc_map deck = index_variables(named_space(c->run));
    bool named = ngc_get(c->run->study->root, "study");
    size_t count = 0;
    for (const ngc_pairing *pair = c->pairings; pair < c->pairings + c->pairing_count; pair++) {
        bool wanted = named;
        for (size_t s = 0; s < NGC_RESULTS; s++)
            wanted |= c->results[s].is_table && has_corner(pair->rows[s]);
        for (size_t s = 0; s < NGC_RESULTS && wanted; s++) {
            if (!has_corner(pair->rows[s]))
                continue;
            ngc_node *node = ngc_put_map(ngc_put_map(pair->node, "corners"), ngc_result_keys[s]);
            replays[count] = (replay){node, pair->rows[s], s, 0, true, true};
            char *reason =
                place_point(c->run, &deck, &replays[count], points + count * ngc_space_dimension(space));
            if (reason)
                ngc_put_string(node, "not_simulated", reason);
            count += !reason;
            free(reason);
        }
    }
    ngc_map_free(&deck);
    return count;
}

/* The radius of the ball that was searched: --sigma, or that of a report. */
static double radius_of(const ngc_comparison *c) {
    double radius = 3;
    for (size_t s = NGC_RESULTS; s-- > 0;)
        radius = ngc_as_number(ngc_get(c->results[s].document, "sigma"), radius);
    return ngc_as_number(ngc_get(c->run->study->root, "sigma"), radius);
}

static void record(ngc_comparison *c, const replay *r, const double *point, double value, uint8_t outcome) {
    ngc_run *run = c->run;
    char suffix[16];
    snprintf(suffix, sizeof suffix, "%s.%s", ngc_side_name(r->row->side), ngc_result_keys[r->result]);
    if (outcome == NGC_SKIPPED) {
        ngc_put_string(r->node, "not_simulated", "the budget was spent");
        return;
    }
    ngc_run_corner(run, r->node, r->measure, suffix, point, value);
    if (outcome != NGC_VALUE)
        ngc_put_string(r->node, "failed", ngc_outcome_name(outcome));
    bool in_ball = !(ngc_norm(run->space->statistical_count, point) > radius_of(c) * (1 + radius_slack));
    ngc_put_bool(r->node, "inside", r->in_ranges && in_ball);
    ngc_put_bool(r->node, "complete", r->complete);
    ngc_put_number(r->node, "nominal", run->nominal_values[r->measure]);
}

ngc_status ngc_compare_replay(ngc_comparison *c, ngc_error *error) {
    const ngc_space *space = c->run->space;
    if (!space)
        return NGC_OK;
    size_t most = NGC_RESULTS * c->pairing_count, dimension = ngc_space_dimension(space),
           measures = space->measure_count;
    replay *replays = NGC_NEW(replay, most);
    double *points = NGC_NEW(double, most *dimension + 1);
    bool *wanted = NGC_NEW(bool, most *measures + 1);
    ngc_batch batch = {plan(c, replays, points), points, wanted, NGC_NEW(double, most *measures + 1),
                       NGC_NEW(uint8_t, most * measures + 1)};
    for (size_t i = 0; i < batch.count; i++)
        wanted[i * measures + replays[i].measure] = true;
    ngc_announce(c->run->evaluator, "corners", batch.count);
    ngc_status status = batch.count > 0 ? ngc_evaluate(c->run->evaluator, &batch, error) : NGC_OK;
    if (status == NGC_BUDGET) {
        ngc_run_judge(c->run, NGC_RUN_UNTRUSTED);
        status = NGC_OK;
    }
    for (size_t i = 0; i < batch.count && status == NGC_OK; i++) {
        size_t at = i * measures + replays[i].measure;
        record(c, &replays[i], points + i * dimension, batch.values[at], batch.outcomes[at]);
    }
    free(replays);
    free(points);
    free(wanted);
    free(batch.values);
    free(batch.outcomes);
    return status == NGC_OK ? ngc_run_confirm(c->run, error) : status;
}
