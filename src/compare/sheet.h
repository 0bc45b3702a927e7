/* A worst-case result, from one of our reports or from another tool's table, as rows. */
#ifndef NGC_COMPARE_SHEET_H
#define NGC_COMPARE_SHEET_H

#include "base/csv.h"
#include "base/space.h"
#include "compare/names.h"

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

/* One side of one measure. */
typedef struct ngc_row {
    const char *measure;  /* after mapping; "" where the row has none */
    const char *original; /* as its source names it */
    ngc_side side;
    bool has_side;
    const char *flaw; /* why it cannot be matched; NULL where it can */
    const char *status;
    double fields[NGC_FIELDS]; /* NaN where absent */
    ngc_coordinate *corner;
    size_t corner_count;
    int line;
} ngc_row;

typedef struct ngc_sheet {
    const char *path;
    const char *tool; /* NULL where a table does not say */
    bool is_table;
    double simulations; /* in all; NaN where unknown */
    ngc_row *rows;
    size_t row_count;
    ngc_node *document; /* of a YAML file */
    ngc_arena arena;
} ngc_sheet;

typedef struct ngc_sheet_options {
    ngc_names *names; /* a YAML table adds its own to them */
    bool map_reports; /* names apply to a report too, and not only to tables */
    ngc_decimal decimal;
    ngc_notes *notes;
} ngc_sheet_options;

/* `path` is a report, an output folder, or a CSV or YAML table. Free `result` also after an error. */
ngc_status ngc_sheet_read(const char *path, const ngc_sheet_options *options, ngc_sheet *result,
                          ngc_error *error);
void ngc_sheet_free(ngc_sheet *result);

/* For the readers. */
ngc_row *ngc_sheet_add_row(ngc_sheet *result, int line);
/* Applies the alias of the row's measure, once its side and fields are set. */
void ngc_sheet_name_row(ngc_sheet *result, ngc_row *row, const char *measure, ngc_names *names);
ngc_status ngc_sheet_add_coordinate(ngc_sheet *result, ngc_row *row, const ngc_node *node, ngc_role role,
                                    ngc_names *names, ngc_error *error);
ngc_status ngc_sheet_read_csv(const ngc_sheet_options *options, ngc_sheet *result, ngc_error *error);
ngc_status ngc_sheet_read_yaml_table(const ngc_sheet_options *options, ngc_sheet *result, ngc_error *error);

#endif
