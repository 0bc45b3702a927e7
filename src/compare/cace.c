/* The summary.md of CACE: a Markdown table with the limits and extremes of each result, each with its unit.
 */
#include "compare/reader.h"

#include <math.h>
#include <strings.h>

/* `any` stands for no limit. */
static ngc_status read_named(const ngc_csv *csv, size_t row, const char *name, ngc_printed *value,
                             ngc_error *error) {
    size_t column = ngc_sheet_column(csv, name);
    bool any = column != SIZE_MAX && strcasecmp(ngc_csv_cell(csv, row, column), "any") == 0;
    return ngc_printed_at(csv, row, any ? SIZE_MAX : column, value, error);
}

/* A row has the simulator's name for its result, and a title for people. Either may be the one that matches.
 */
static ngc_match match_row(const ngc_sheet_reader *reader, const ngc_csv *csv, size_t row) {
    const char *title = ngc_csv_cell(csv, row, ngc_sheet_column(csv, "Parameter"));
    size_t column = ngc_sheet_column(csv, "Result");
    if (column == SIZE_MAX)
        return ngc_match_measure(reader, title, NULL, NULL);
    ngc_match by_title = ngc_match_measure(reader, title, NULL, NULL);
    return by_title.recognised ? by_title
                               : ngc_match_measure(reader, ngc_csv_cell(csv, row, column), NULL, NULL);
}

static ngc_status read_row(const ngc_sheet_reader *reader, const ngc_csv *csv, size_t row, ngc_error *error) {
    ngc_printed limits[NGC_SIDES], values[NGC_SIDES];
    NGC_TRY(read_named(csv, row, "Min Limit", &limits[NGC_SIDE_MIN], error));
    NGC_TRY(read_named(csv, row, "Max Limit", &limits[NGC_SIDE_MAX], error));
    NGC_TRY(read_named(csv, row, "Min Value", &values[NGC_SIDE_MIN], error));
    NGC_TRY(read_named(csv, row, "Max Value", &values[NGC_SIDE_MAX], error));
    limits[NGC_SIDE_MIN].rounding = limits[NGC_SIDE_MAX].rounding = 0; /* typed, not rounded */
    ngc_match match = match_row(reader, csv, row);
    ngc_row *rows = ngc_sheet_add_sides(reader->result, &match, limits, csv->lines[row]);
    for (size_t s = 0; s < NGC_SIDES; s++)
        ngc_row_set(&rows[s], &match, NGC_FIELD_VALUE, values[s]);
    return NGC_OK;
}

ngc_status ngc_read_cace(const ngc_sheet_reader *reader, const char *text, ngc_error *error) {
    static const char *const names[] = {"Parameter", "Min Value", "Max Value", NULL};
    ngc_csv csv;
    size_t header = 0;
    if (!ngc_csv_parse_headed(text, reader->result->path, reader->options->decimal, names, &csv, &header))
        return NGC_OK;
    reader->result->tool = "CACE";
    reader->result->layout = "CACE's summary";
    ngc_status status = NGC_OK;
    for (size_t row = header + 1; row < csv.row_count && status == NGC_OK; row++)
        if (*ngc_csv_cell(&csv, row, ngc_sheet_column(&csv, "Parameter")))
            status = read_row(reader, &csv, row, error);
    ngc_csv_free(&csv);
    return status;
}
