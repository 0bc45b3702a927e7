/* What the readers of the layouts share. */
#ifndef NGC_COMPARE_READER_H
#define NGC_COMPARE_READER_H

#include "compare/sheet.h"
#include "compare/units.h"

#include <stdint.h>

enum { NGC_SIDES = 2 };

typedef struct ngc_sheet_reader {
    const ngc_sheet_options *options;
    ngc_sheet *result;
} ngc_sheet_reader;

/* match.c: how one of their measures becomes one of ours. */
typedef struct ngc_match {
    const char *measure, *original;
    const char *their_unit, *our_unit; /* either may be NULL */
    double unit_scale;                 /* from their unit to SI; 1 where the map gives a scale */
    double scale;                      /* from there to our unit */
    double si_scale;                   /* the same for a cell that names its own unit */
    bool left_out;
    bool recognised; /* by the map, or by the other result */
} ngc_match;

/* `test` is the testbench that it belongs to, and `unit` one that a column gives; either may be NULL. */
ngc_match ngc_match_measure(const ngc_sheet_reader *reader, const char *name, const char *test,
                            const char *unit);
ngc_printed ngc_match_convert(const ngc_match *match, ngc_printed printed);

/* sheet.c. `side` is theirs: a negative scale swaps it. The row moves when the next is added. */
ngc_row *ngc_sheet_add_row(ngc_sheet *result, const ngc_match *match, ngc_side side, int line);
/* Converts the number where the field is in the measure's unit. */
void ngc_row_set(ngc_row *row, const ngc_match *match, ngc_sheet_field field, ngc_printed printed);
/* Adds the min and the max row of a measure, and returns the first. A side whose limit is NaN is implied. */
ngc_row *ngc_sheet_add_sides(ngc_sheet *result, const ngc_match *match, const ngc_printed limits[NGC_SIDES],
                             int line);
ngc_status ngc_sheet_add_coordinate(ngc_sheet *result, ngc_row *row, const ngc_node *node, ngc_role role,
                                    ngc_names *names, ngc_error *error);
/* The column with that name, whatever its letter case; SIZE_MAX where there is none. */
size_t ngc_sheet_column(const ngc_csv *csv, const char *name);

/* runs.c: one measure in each run of a simulator. */
typedef struct ngc_measure_runs {
    ngc_match match;
    int line;
    ngc_printed nominal, limits[NGC_SIDES]; /* NaN where absent */
    size_t count, corners;                  /* each of `count` runs is simulated at `corners` corners */
    const ngc_printed *values;              /* [count x corners]; statistics are of the first corner */
    const char *const *labels;              /* [count x corners] the conditions of each, or NULL */
} ngc_measure_runs;

ngc_measure_runs ngc_measure_runs_of(ngc_match match, int line, size_t count, const ngc_printed *values);
/* Whether the runs are random samples: as the user says, or else as they `seem`. */
bool ngc_runs_are_samples(const ngc_sheet_reader *reader, bool seem);
/* Adds the measure's statistics where the runs are `sampled`, and otherwise its extremes. */
void ngc_sheet_add_runs(ngc_sheet *result, const ngc_measure_runs *runs, bool sampled);

/* The layouts. Those that take the file's text set result->layout where it is theirs, and otherwise do
 * nothing.
 */
ngc_status ngc_read_report(const ngc_sheet_reader *reader, ngc_error *error);
ngc_status ngc_read_yaml_table(const ngc_sheet_reader *reader, ngc_error *error);
ngc_status ngc_read_csv_table(const ngc_sheet_reader *reader, const char *text, ngc_error *error);
ngc_status ngc_read_run_table(const ngc_sheet_reader *reader, const ngc_csv *csv, ngc_error *error);
ngc_status ngc_read_ade_detail(const ngc_sheet_reader *reader, const char *text, ngc_error *error);
ngc_status ngc_read_ade_yield(const ngc_sheet_reader *reader, const char *text, ngc_error *error);
ngc_status ngc_read_cace(const ngc_sheet_reader *reader, const char *text, ngc_error *error);
ngc_status ngc_read_hspice(const ngc_sheet_reader *reader, const char *text, ngc_error *error);
ngc_status ngc_read_ltspice(const ngc_sheet_reader *reader, const char *text, ngc_error *error);
ngc_status ngc_read_spectre(const ngc_sheet_reader *reader, const char *text, ngc_error *error);

#endif
