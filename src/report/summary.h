/* What a command tells a person: tables and sentences. The terminal and the page both show them. */
#ifndef NGC_REPORT_SUMMARY_H
#define NGC_REPORT_SUMMARY_H

#include "base/text.h"

typedef enum ngc_tone { NGC_TONE_PLAIN, NGC_TONE_GOOD, NGC_TONE_BAD, NGC_TONE_DOUBT } ngc_tone;

typedef struct ngc_cell {
    char *text;
    ngc_tone tone;
} ngc_cell;

/* A table, or with no columns a sentence in `title`. */
typedef struct ngc_table {
    char *title; /* may be NULL */
    char **headers;
    bool *right; /* [column_count] aligned right */
    size_t column_count;
    ngc_cell *cells; /* row after row */
    size_t cell_count;
    ngc_tone tone;      /* of a sentence */
    bool command;       /* the sentence is for a shell, so its lines are joined by backslashes */
    bool terminal_only; /* set it where the page says the same by itself: in the datasheet, or as a plot */
} ngc_table;

/* Start from {0}. */
typedef struct ngc_summary {
    ngc_table **items;
    size_t count;
} ngc_summary;

/* `columns` parts the headers with '|'; a leading '>' aligns one right: "measure|>nominal|>worst". */
ngc_table *ngc_summary_table(ngc_summary *summary, const char *title, const char *columns);
void ngc_table_column(ngc_table *table, const char *header, bool right); /* one more, before any cell */
ngc_table *ngc_summary_line(ngc_summary *summary, const char *format, ...) NGC_PRINTF(2, 3);
void ngc_summary_free(ngc_summary *summary);

/* Each adds the next cell, row after row. */
void ngc_cell_text(ngc_table *table, const char *format, ...) NGC_PRINTF(2, 3);
void ngc_cell_number(ngc_table *table, double value); /* in engineering notation; NaN gives "-" */
void ngc_cell_toned(ngc_table *table, ngc_tone tone, const char *text);

/* False where a column holds only "-" or "". Such columns, and tables with no row, are not shown. */
bool ngc_table_column_used(const ngc_table *table, size_t column);

/* Appends text with its control characters defused, so that a deck cannot steer the terminal. */
void ngc_text_add_printable(ngc_text *out, const char *text);

/* Appends the summary for a terminal of 80 columns. Sentences and long cells wrap at spaces. A table that is
 * still too wide goes on below, with its first column repeated. */
void ngc_summary_render(const ngc_summary *summary, bool colour, ngc_text *out);

#endif
