/* One of our own reports. */
#include "compare/reader.h"

#include <math.h>
#include <string.h>

static ngc_probability probability_in(const ngc_node *failure) {
    return (ngc_probability){ngc_get_number(failure, "probability"), ngc_get_number(failure, "low"),
                             ngc_get_number(failure, "high")};
}

static ngc_moments moments_in(const ngc_sheet *result, const ngc_node *measure, double scale) {
    double failed = ngc_as_number(ngc_get(measure, "failed"), 0);
    return (ngc_moments){.count = result->sample_count > 0 ? (double)result->sample_count - failed : NAN,
                         .mean = scale * ngc_get_number(measure, "mean"),
                         .deviation = fabs(scale) * ngc_get_number(measure, "std"),
                         .kurtosis = ngc_get_number(measure, "excess_kurtosis")};
}

static ngc_status read_side(const ngc_sheet_reader *reader, const ngc_node *measure, const ngc_match *match,
                            ngc_side side, ngc_error *error) {
    ngc_sheet *result = reader->result;
    const ngc_node *node = ngc_get(measure, ngc_side_name(side));
    ngc_moments moments = moments_in(result, measure, match->scale);
    bool given = node && node->kind == NGC_NODE_MAP;
    if (!given && isnan(moments.mean))
        return NGC_OK;
    /* Under `yield` that key holds the likeliest failure, which lies on the limit and is no worst value. */
    bool sampled = strcmp(ngc_as_string(ngc_get(result->document, "command"), ""), "yield") == 0;
    const ngc_node *worst = sampled ? NULL : ngc_get(node, "worst"), *counts = ngc_get(node, "simulations");
    const ngc_node *fields[NGC_FIELDS] = {ngc_get(measure, "nominal"),
                                          ngc_get(node, "limit"),
                                          ngc_get(worst, "value"),
                                          ngc_get(node, "distance"),
                                          ngc_get(node, "distance_at_least"),
                                          ngc_get(ngc_get(node, "failure"), "probability"),
                                          ngc_get(counts, "worst"),
                                          ngc_get(counts, "distance")};
    ngc_row *row = ngc_sheet_add_row(result, match, side, (given ? node : measure)->place.line);
    row->implied = !given;
    row->status = ngc_as_string(ngc_get(node, "status"), NULL);
    row->moments = moments;
    row->failure = probability_in(ngc_get(node, "failure"));
    for (ngc_sheet_field f = 0; f < NGC_FIELDS; f++) {
        double value = NAN;
        if (fields[f] && fields[f]->kind != NGC_NODE_NULL)
            NGC_TRY(ngc_expect_number(fields[f], ngc_field_names[f], &value, error));
        ngc_row_set(row, match, f, ngc_printed_exact(value));
    }
    for (ngc_role role = NGC_ROLE_STATISTICAL; role <= NGC_ROLE_OPERATING; role++) {
        const ngc_node *map = ngc_get(worst, role == NGC_ROLE_STATISTICAL ? "statistical" : "operating");
        for (size_t i = 0; i < ngc_count(map) && map->kind == NGC_NODE_MAP; i++)
            NGC_TRY(
                ngc_sheet_add_coordinate(result, row, map->items[i], role, reader->options->names, error));
    }
    return NGC_OK;
}

/* Names in a report hold no units, so only the map renames or scales its measures. */
static ngc_match match_of(const ngc_sheet_reader *reader, const ngc_node *measure) {
    ngc_alias alias = ngc_names_find(reader->options->names, measure->key);
    bool left_out = strcmp(alias.ours, "-") == 0;
    return (ngc_match){.measure = left_out ? measure->key : alias.ours,
                       .original = measure->key,
                       .their_unit = ngc_as_string(ngc_get(measure, "unit"), NULL),
                       .unit_scale = 1,
                       .scale = alias.scale,
                       .si_scale = alias.scale,
                       .left_out = left_out};
}

ngc_status ngc_read_report(const ngc_sheet_reader *reader, ngc_error *error) {
    ngc_sheet *result = reader->result;
    const ngc_node *report = result->document, *measures = ngc_get(report, "measures");
    const ngc_node *counts = ngc_get(report, "simulations"), *format = ngc_get(report, "format");
    if (format && ngc_as_number(format, 0) != 1)
        return ngc_fail_at(error, format->place,
                           "this report's format is not 1, the one that this version reads");
    result->tool = "ngcorner";
    /* A resumed run needed the points that it found in its store too. */
    result->simulations = ngc_get_number(counts, "total") + ngc_as_number(ngc_get(counts, "reused"), 0);
    double samples = ngc_get_number(ngc_get(report, "sampling"), "samples");
    result->sample_count = samples > 0 && samples < 1e15 ? (size_t)samples : 0;
    const ngc_node *yield = ngc_get(report, "yield");
    result->failure =
        ngc_get(yield, "failure")
            ? probability_in(ngc_get(yield, "failure"))
            : ngc_complement((ngc_probability){ngc_get_number(yield, "value"), ngc_get_number(yield, "low"),
                                               ngc_get_number(yield, "high")});
    const char *status = ngc_as_string(ngc_get(report, "status"), "complete");
    if (strcmp(status, "complete") != 0)
        ngc_note_add(reader->options->notes, NGC_NOTE_WARNING, (ngc_place){result->path, 0},
                     "this report's status is %s", status);
    for (size_t m = 0; m < ngc_count(measures) && measures->kind == NGC_NODE_MAP; m++) {
        ngc_match match = match_of(reader, measures->items[m]);
        for (ngc_side side = NGC_SIDE_MIN; side <= NGC_SIDE_MAX; side++)
            NGC_TRY(read_side(reader, measures->items[m], &match, side, error));
    }
    if (result->row_count == 0)
        return ngc_fail_at(error, ((ngc_place){result->path, 0}),
                           "this report has no worst values, specs or statistics; compare takes those of "
                           "worst, corners, mc and yield");
    return NGC_OK;
}
