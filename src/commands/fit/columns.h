/* The part that each column of a table of samples plays. */
#ifndef NGC_COMMANDS_FIT_COLUMNS_H
#define NGC_COMMANDS_FIT_COLUMNS_H

#include "commands/fit/fit.h"

typedef struct ngc_column_list {
    size_t *items;
    size_t count;
} ngc_column_list;

typedef struct ngc_columns {
    ngc_column_list targets, modes, inputs;
} ngc_columns;

/* Warns of each column that it leaves out unasked. Free `columns` also after an error. */
ngc_status ngc_columns_assign(ngc_run *run, const ngc_csv *csv, ngc_columns *columns, ngc_error *error);
void ngc_columns_free(ngc_columns *columns);

#endif
