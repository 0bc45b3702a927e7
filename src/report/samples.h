/* samples.csv: a row for each point, written as the points arrive. */
#ifndef NGC_REPORT_SAMPLES_H
#define NGC_REPORT_SAMPLES_H

#include "base/evaluator.h"
#include "base/file.h"

/* Start from {0}. Committing or discarding one that is not open does nothing. */
typedef struct ngc_samples_file {
    ngc_output output;
    const ngc_space *space;
    /* May be NULL. Where the engine keeps its list of the measures that a row's status passes over. */
    bool *const *excused;
    ngc_text rows; /* not yet written */
    /* The first rows, for plots: each is the point and then the measures, NaN where one has no value. */
    double *kept;
    size_t kept_count;
    bool overflowed; /* there were more */
} ngc_samples_file;

ngc_status ngc_samples_open(ngc_samples_file *file, const char *folder, const ngc_space *space,
                            ngc_error *error);
void ngc_samples_add(ngc_samples_file *file, const double *point, const double *values,
                     const uint8_t *outcomes);
ngc_status ngc_samples_commit(ngc_samples_file *file,
                              ngc_error *error); /* replaces the folder's samples.csv */
void ngc_samples_discard(ngc_samples_file *file);

/* Appends a CSV field, quoted where needed. An apostrophe goes before text that a spreadsheet would run. */
void ngc_csv_add_text(ngc_text *out, const char *text);

#endif
