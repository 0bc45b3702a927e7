/* A result, from one of our reports or from another tool's file, as one row for each side of each measure. */
#ifndef NGC_COMPARE_SHEET_H
#define NGC_COMPARE_SHEET_H

#include "base/csv.h"
#include "base/space.h"
#include "compare/names.h"
#include "compare/statistics.h"

typedef enum ngc_sheet_field {
    NGC_FIELD_NOMINAL,
    NGC_FIELD_LIMIT,
    NGC_FIELD_VALUE, /* this and those above are in the measure's unit */
    NGC_FIELD_DISTANCE,
    NGC_FIELD_DISTANCE_AT_LEAST,
    NGC_FIELD_FAILURE,
    NGC_FIELD_SIMULATIONS,
    NGC_FIELD_DISTANCE_SIMULATIONS,
    NGC_FIELDS
} ngc_sheet_field;

/* Their names in tables and reports. */
extern const char *const ngc_field_names[NGC_FIELDS];

typedef enum ngc_role { NGC_ROLE_UNKNOWN, NGC_ROLE_STATISTICAL, NGC_ROLE_OPERATING } ngc_role;

/* One variable of a corner. */
typedef struct ngc_coordinate {
    const char *name; /* in lower case */
    ngc_role role;
    double value;     /* in sigmas, or in an operating variable's unit; NaN for a word */
    const char *word; /* NULL for a number */
} ngc_coordinate;

/* One side of one measure. Its numbers are in the unit of the result that it is set against. */
typedef struct ngc_row {
    const char *measure;  /* after mapping and matching; "" where the row has none */
    const char *original; /* as its source names it */
    const char *unit;     /* as its source gives it, or NULL */
    double scale;         /* that the source's numbers were multiplied by */
    ngc_side side;
    bool has_side;
    bool implied;     /* the source has the measure, but no spec or search on this side */
    const char *flaw; /* why it cannot be matched; NULL where it can */
    const char *status;
    double fields[NGC_FIELDS];   /* NaN where absent */
    double rounding[NGC_FIELDS]; /* half a unit of each one's last digit; 0 in a report */
    ngc_coordinate *corner;
    size_t corner_count;
    const char *found_at; /* the name and conditions of the run with the worst value, or NULL */
    int line;

    /* Of random samples. */
    ngc_moments moments;     /* the same on both sides */
    ngc_probability failure; /* with its 95 % interval; NaN where that is not known */
    bool failure_of_both;    /* the source counts the failures of both sides together */
    const double *samples;   /* [the sheet's sample_count] at their worst corner, NaN where failed; or NULL */
} ngc_row;

typedef struct ngc_sheet {
    const char *path;
    const char *tool;   /* NULL where a table does not say */
    const char *layout; /* what the file was recognised as; NULL for a report or a table in our own layout */
    bool is_table;
    double simulations;      /* in all; NaN where unknown */
    size_t sample_count;     /* random samples, or 0 */
    size_t corner_count;     /* corners or sweep points that the worst values are the extremes of, or 0 */
    ngc_probability failure; /* of any spec; NaN where unknown */
    ngc_row *rows;
    size_t row_count;
    ngc_node *document; /* of a YAML file */
    ngc_arena arena;
} ngc_sheet;

/* What the runs of a simulator's output are. */
typedef enum ngc_runs_kind { NGC_RUNS_DETECT, NGC_RUNS_SAMPLES, NGC_RUNS_CORNERS } ngc_runs_kind;

typedef struct ngc_sheet_options {
    ngc_names *names;       /* a YAML table adds its own to them */
    const ngc_sheet *other; /* read before, or NULL; this result takes its names and units from it */
    ngc_decimal decimal;
    ngc_runs_kind runs;
    ngc_notes *notes;
} ngc_sheet_options;

/* `path` is a report, an output folder, or another tool's file. Free `result` also after an error. */
ngc_status ngc_sheet_read(const char *path, const ngc_sheet_options *options, ngc_sheet *result,
                          ngc_error *error);
bool ngc_sheet_is_report(const char *path);
void ngc_sheet_free(ngc_sheet *result);

/* Counts the failures among a result's own samples: against its limits, and where it has none against the
 * other's. */
void ngc_sheet_count_failures(ngc_sheet *result, const ngc_sheet *other);

#endif
