/* ngcorner compare: reads two results, pairs their rows, and says how far apart they are. */
#include "base/number.h"
#include "commands/commands.h"
#include "commands/compare/comparison.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

const char *const ngc_result_keys[NGC_RESULTS] = {"a", "b"};

/* Worst values this close, as a share of their shift from nominal, are a tie. */
static const double tie_share = 0.005;

static void put_value(ngc_node *map, const char *key, double value, bool count) {
    if (count && value >= 0 && value < 1e15)
        ngc_put_count(map, key, (size_t)value);
    else
        ngc_put_number(map, key, value);
}

/* A `threshold` of 0 sets them side by side only. */
static ngc_node *put_pair(ngc_node *parent, const char *key, double a, double b, double threshold) {
    if (isnan(a) && isnan(b))
        return NULL;
    ngc_node *node = ngc_put_map(parent, key);
    put_value(node, "a", a, threshold == NGC_COUNTS_APART);
    put_value(node, "b", b, threshold == NGC_COUNTS_APART);
    if (threshold > 0 && !isnan(a) && !isnan(b)) {
        ngc_put_number(node, "difference", ngc_compare_difference(a, b));
        ngc_put_bool(node, "marked", ngc_compare_apart(a, b, threshold));
    }
    return node;
}

static void put_matched(ngc_comparison *c, ngc_node *node, const ngc_row *a, const ngc_row *b) {
    static const double thresholds[NGC_FIELDS] = {[NGC_FIELD_NOMINAL] = NGC_VALUES_APART,
                                                  [NGC_FIELD_VALUE] = NGC_VALUES_APART,
                                                  [NGC_FIELD_DISTANCE] = NGC_VALUES_APART,
                                                  [NGC_FIELD_SIMULATIONS] = NGC_COUNTS_APART,
                                                  [NGC_FIELD_DISTANCE_SIMULATIONS] = NGC_COUNTS_APART};
    for (ngc_sheet_field f = 0; f < NGC_FIELDS; f++) {
        ngc_node *pair = put_pair(node, ngc_field_names[f], a->fields[f], b->fields[f], thresholds[f]);
        if (pair && ngc_get(pair, "marked") && ngc_compare_within_rounding(a, b, f))
            ngc_put_bool(pair, "marked", false);
    }
    if (a->found_at || b->found_at) {
        ngc_put_string(ngc_put_map(node, "found_at"), "a", a->found_at);
        ngc_put_string(ngc_put_map(node, "found_at"), "b", b->found_at);
    }
    /* One distance lies beyond reach, and the other clearly does not. */
    double reach = fmax(a->fields[NGC_FIELD_DISTANCE_AT_LEAST], b->fields[NGC_FIELD_DISTANCE_AT_LEAST]);
    double found = fmin(a->fields[NGC_FIELD_DISTANCE], b->fields[NGC_FIELD_DISTANCE]);
    if (found < reach && ngc_compare_apart(found, reach, NGC_VALUES_APART))
        ngc_put_bool(ngc_put_map(node, "distance"), "marked", true);
    if (a->status || b->status) {
        ngc_put_string(ngc_put_map(node, "status"), "a", a->status);
        ngc_put_string(ngc_put_map(node, "status"), "b", b->status);
    }
    ngc_put_number(node, "angle", ngc_compare_angle(a, b));
    if (ngc_compare_apart(a->fields[NGC_FIELD_LIMIT], b->fields[NGC_FIELD_LIMIT], 1e-4))
        ngc_note_add(
            &c->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "%s has different limits, %s and %s, so its distances and failures are not like for like",
            a->measure, ngc_engineering(a->fields[NGC_FIELD_LIMIT], 6).text,
            ngc_engineering(b->fields[NGC_FIELD_LIMIT], 6).text);
}

/* "Phase margin" for pm. */
static bool has_initials(const char *name, const char *initials) {
    size_t count = 0;
    for (const char *c = name + strspn(name, " _-"); *c; c += strspn(c, " _-"), count++) {
        if (tolower((unsigned char)*c) != tolower((unsigned char)initials[count]))
            return false;
        c += strcspn(c, " _-");
    }
    return count > 1 && initials[count] == '\0';
}

/* The caller frees. */
static char *why_unmatched(const ngc_row *row, const ngc_sheet *own, const ngc_sheet *other) {
    if (row->flaw || ngc_compare_opposite(other, row))
        return ngc_strdup(row->flaw ? row->flaw : "the other result has only its other side");
    ngc_suggestion nearest = {.word = row->measure};
    for (const ngc_row *free_row = other->rows; free_row < other->rows + other->row_count; free_row++) {
        if (ngc_compare_partner(own, free_row))
            continue;
        if (has_initials(row->measure, free_row->measure))
            return ngc_format("the other result has no such measure; try --map '%s=%s'", row->measure,
                              free_row->measure);
        ngc_suggest(&nearest, free_row->measure);
    }
    return ngc_format("the other result has no such measure%s", nearest.hint);
}

static void put_unmatched(ngc_node *node, const ngc_row *row, size_t s, const ngc_sheet *results) {
    char *reason = why_unmatched(row, &results[s], &results[1 - s]);
    ngc_put_string(node, "result", ngc_result_keys[s]);
    ngc_put_count(node, "line", (size_t)row->line);
    ngc_put_string(node, "reason", reason);
    free(reason);
    for (size_t f = 0; f < NGC_FIELDS; f++)
        if (!isnan(row->fields[f]))
            put_value(node, ngc_field_names[f], row->fields[f], f >= NGC_FIELD_SIMULATIONS);
}

/* A side that neither result asked for is listed only where both have a value for it. A measure with no
 * partner is listed once. */
static bool is_listed(const ngc_comparison *c, size_t s, const ngc_row *row, const ngc_row *partner) {
    if (!row->implied || (partner && !partner->implied))
        return true;
    if (partner)
        return !isnan(row->fields[NGC_FIELD_VALUE] + partner->fields[NGC_FIELD_VALUE]);
    const ngc_row *opposite = ngc_compare_opposite(&c->results[s], row);
    return !ngc_compare_opposite(&c->results[1 - s], row) && (!opposite || opposite->implied) &&
           row->side == NGC_SIDE_MIN;
}

static void pair_rows(ngc_comparison *c) {
    ngc_node *matched = ngc_put_list(c->run->report, "rows"),
             *unmatched = ngc_put_list(c->run->report, "unmatched");
    for (size_t s = 0; s < NGC_RESULTS; s++)
        for (const ngc_row *row = c->results[s].rows; row < c->results[s].rows + c->results[s].row_count;
             row++) {
            const ngc_row *partner = ngc_compare_partner(&c->results[1 - s], row);
            if ((partner && s == 1) || !is_listed(c, s, row, partner))
                continue;
            ngc_pairing pair = {.node = ngc_put_map(partner ? matched : unmatched, NULL)};
            pair.rows[s] = row;
            pair.rows[1 - s] = partner;
            bool ours = partner && c->results[0].is_table && !c->results[1].is_table;
            ngc_put_string(pair.node, "measure", (ours ? partner : row)->measure);
            ngc_put_string(pair.node, "side",
                           row->has_side && (partner || !row->implied) ? ngc_side_name(row->side) : NULL);
            if (partner)
                put_matched(c, pair.node, row, partner);
            else
                put_unmatched(pair.node, row, s, c->results);
            *NGC_PUSH(c->pairings, c->pairing_count) = pair;
        }
}

static void check_claim(ngc_comparison *c, size_t s, const ngc_row *row, ngc_node *corner) {
    double value = ngc_as_number(ngc_get(corner, "value"), NAN), claimed = row->fields[NGC_FIELD_VALUE];
    if (isnan(value) || isnan(claimed))
        return;
    bool apart = ngc_compare_apart(claimed, value, NGC_VALUES_APART) &&
                 fabs(claimed - value) > row->rounding[NGC_FIELD_VALUE];
    ngc_put_number(corner, "claimed", claimed);
    ngc_put_bool(corner, "marked", apart);
    double shift = fabs(value - ngc_as_number(ngc_get(corner, "nominal"), NAN));
    if (!c->results[s].is_table && fabs(value - claimed) > fmax(NGC_VALUES_APART * shift, 1e-3 * fabs(value)))
        ngc_note_add(&c->run->notes, NGC_NOTE_WARNING, (ngc_place){c->results[s].path, row->line},
                     "this corner now gives %s = %s, not %s: the deck is not the one that was searched",
                     row->measure, ngc_engineering(value, 6).text, ngc_engineering(claimed, 6).text);
}

/* Says which is worse: by simulation where there are corners, and by the reported values otherwise. */
static void judge_pair(ngc_comparison *c, const ngc_pairing *pair) {
    double values[NGC_RESULTS], nominal = NAN, rounding = 0;
    bool simulated = true, comparable = true;
    for (size_t s = 0; s < NGC_RESULTS; s++) {
        ngc_node *corner = ngc_get(ngc_get(pair->node, "corners"), ngc_result_keys[s]);
        if (!pair->rows[s])
            continue;
        check_claim(c, s, pair->rows[s], corner);
        bool replayed = ngc_get(corner, "value");
        values[s] =
            replayed ? ngc_as_number(ngc_get(corner, "value"), NAN) : pair->rows[s]->fields[NGC_FIELD_VALUE];
        nominal = ngc_as_number(ngc_get(corner, "nominal"),
                                isnan(nominal) ? pair->rows[s]->fields[NGC_FIELD_NOMINAL] : nominal);
        rounding += replayed ? 0 : pair->rows[s]->rounding[NGC_FIELD_VALUE];
        simulated &= replayed;
        comparable &= ngc_as_bool(ngc_get(corner, "complete"), true) && !isnan(values[s]);
    }
    if (!pair->rows[0] || !pair->rows[1])
        return;
    double excess = (values[1] - values[0]) * (pair->rows[0]->side == NGC_SIDE_MAX ? 1 : -1);
    double shift = fmax(fabs(values[0] - nominal), fabs(values[1] - nominal));
    bool tie = fabs(excess) <= fmax(tie_share * shift, rounding + 1e-6 * fabs(values[0]));
    ngc_put_string(pair->node, "worse", !comparable ? NULL : tie ? "tie" : ngc_result_keys[excess > 0]);
    ngc_put_string(pair->node, "basis", simulated ? "simulated" : "reported");
    if (comparable && shift > 0)
        ngc_put_number(pair->node, "shift_difference", excess / shift);
}

static ngc_status compare(ngc_comparison *c, ngc_error *error) {
    NGC_TRY(ngc_compare_read(c, error));
    NGC_TRY(ngc_compare_open(c, error));
    put_pair(c->run->report, "total_simulations", c->results[0].simulations, c->results[1].simulations,
             NGC_COUNTS_APART);
    pair_rows(c);
    NGC_TRY(ngc_compare_replay(c, error));
    for (size_t i = 0; i < c->pairing_count; i++)
        judge_pair(c, &c->pairings[i]);
    ngc_compare_statistics(c);
    ngc_compare_show(c);
    return NGC_OK;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    ngc_comparison c = {.run = run};
    ngc_status status = compare(&c, error);
    for (size_t s = 0; s < NGC_RESULTS; s++)
        ngc_sheet_free(&c.results[s]);
    ngc_names_free(&c.names);
    free(c.pairings);
    return status;
}

static const ngc_key keys[] = {
    {"map", "map", 0, NGC_KEY_NAMED, "'THEIRS=OURS'", 0, 0,
     "Rename a table's measure, variable or column; OURS*1m scales it, and - leaves it out"},
    {"map_file", "map-file", 0, NGC_KEY_PATH, "FILE", 0, 0, "A YAML map of such names"},
    {"study", "study", 0, NGC_KEY_PATH, "FILE", 0, 0,
     "The study or deck on which corners are simulated; by default the one that a report recorded"},
    {"no_simulate", "no-simulate", 0, NGC_KEY_FLAG, NULL, 0, 0, "Compare the numbers as they are given"},
    {"decimal", "decimal", 0, NGC_KEY_CHOICE, "point|comma", 0, 0,
     "The decimal mark of CSV files; detected by default"},
    {"runs", "runs", 0, NGC_KEY_CHOICE, "samples|corners", 0, 0,
     "What the runs in a simulator's output are; detected by default"},
    {0}};

const ngc_command ngc_compare_command = {
    .name = "compare",
    .arguments = "A B",
    .brief = "Two results side by side; either may be another tool's export",
    .description =
        "Sets the worst values, distances, means, deviations and yields of two results side by side, "
        "and marks what differs beyond rounding and sampling error. Each is a report.yaml, an output "
        "folder, or another tool's file as it is: ADE's Detail or Yield view, an HSPICE .mt0, Spectre's "
        "mcdata, a stepped LTspice log, CACE's summary.md, or a CSV or YAML table. Names match whatever "
        "their case, blanks and units. Where a table gives its corners' variables, they are simulated on "
        "the deck, to say which tool found the worse point.",
    .example = "ngcorner compare amplifier.ngcorner ade_detail.csv --map Offset=vos",
    .input_count = 2,
    .keys = keys,
    .execute = execute};
