/* Units and numbers as other tools write them: "Offset [mV]", "12.5 V/µs". */
#ifndef NGC_COMPARE_UNITS_H
#define NGC_COMPARE_UNITS_H

#include "base/csv.h"

/* The factor from a unit such as mV, MHz or nV/√Hz to the same without prefixes. NaN for what is no unit. */
double ngc_unit_scale(const char *unit);
bool ngc_unit_is_decibel(const char *unit); /* false for NULL */

/* A measure's name without its unit and without a remark such as "(high)". */
typedef struct ngc_label {
    const char *name;
    const char *unit; /* NULL where it has none */
} ngc_label;

/* Takes off a unit in brackets. With `suffix`, also one after the last underscore or blank: delay_ps. */
ngc_label ngc_label_of(const char *text, bool suffix, ngc_arena *arena);

/* A number as a tool printed it. */
typedef struct ngc_printed {
    double value;    /* with the cell's own prefix applied; NaN for an empty or failed cell */
    double rounding; /* half a unit of the last digit */
    double prefix;   /* the factor of that prefix; 1 where there is none */
    bool has_unit;   /* the cell names a whole unit, so that a unit in the row's name does not apply */
} ngc_printed;

ngc_printed ngc_printed_exact(double value);
/* Reads `text` in the notation of `csv`. `what` names it in the error. */
ngc_status ngc_printed_read(const ngc_csv *csv, const char *text, const char *what, ngc_place place,
                            ngc_printed *printed, ngc_error *error);
ngc_status ngc_printed_at(const ngc_csv *csv, size_t row, size_t column, ngc_printed *printed,
                          ngc_error *error); /* NaN where column is SIZE_MAX */

#endif
