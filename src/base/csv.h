/* Tables as spreadsheets and simulators write them.
 *
 * The reader finds the separator (comma, semicolon, tab, bar or blanks), the header and the decimal mark. It
 * passes over titles, comments, empty rows, a row of units and repeated headers, and says which lines those
 * were. A number that could be read in two ways is an error, never a guess.
 */
#ifndef NGC_BASE_CSV_H
#define NGC_BASE_CSV_H

#include "base/note.h"
#include "base/text.h"

typedef enum ngc_decimal { NGC_DECIMAL_DETECT, NGC_DECIMAL_POINT, NGC_DECIMAL_COMMA } ngc_decimal;

typedef struct ngc_csv {
    const char *path;
    /* [column_count], trimmed, and without the apostrophe that keeps a spreadsheet from reading a formula.
     * "" for a column with values and no name. */
    const char **names;
    size_t column_count;
    const char ***rows; /* [row_count][column_count] cells, trimmed; "" where a row ends early */
    int *lines;         /* [row_count] */
    size_t row_count;
    int header_line;
    ngc_decimal decimal; /* still NGC_DECIMAL_DETECT where nothing in the file tells */
    int capital_m;       /* the power of ten of the suffix M: 6, -3 as in SPICE, or 0 where nothing tells */
    char *text;          /* that the cells point into */
    ngc_arena arena;
} ngc_csv;

/* `from` is the line that named the file. `notes` may be NULL; it gets a warning for each line with content
 * that is passed over below the header. Free `csv` also after an error. */
ngc_status ngc_csv_read(const char *path, ngc_place from, ngc_decimal decimal, ngc_notes *notes, ngc_csv *csv,
                        ngc_error *error);
/* The same for UTF-8 text in memory; `name` is for messages. */
ngc_status ngc_csv_parse(const char *text, const char *name, ngc_decimal decimal, ngc_notes *notes,
                         ngc_csv *csv, ngc_error *error);
/* For a tool's export, whose header is known by the NULL-terminated `required` names, in any case. Every line
 * that has a cell and is no comment becomes a row, those above the header too, and *header is the header's
 * own. False where the text has no such header; then there is nothing to free. */
bool ngc_csv_parse_headed(const char *text, const char *name, ngc_decimal decimal,
                          const char *const *required, ngc_csv *csv, size_t *header);
void ngc_csv_free(ngc_csv *csv);

/* The value of the study key `decimal`: "point", "comma", or anything else, NULL included, to detect. */
ngc_decimal ngc_decimal_named(const char *name);

/* The column of that name, or else the only one that differs in letter case or by a unit such as " (V)". */
bool ngc_csv_find(const ngc_csv *csv, const char *name, size_t *column);
/* The same, with an error that suggests the nearest name. `from` is where the name was given. */
ngc_status ngc_csv_column(const ngc_csv *csv, const char *name, ngc_place from, size_t *column,
                          ngc_error *error);

const char *ngc_csv_cell(const ngc_csv *csv, size_t row, size_t column);
ngc_place ngc_csv_place(const ngc_csv *csv, size_t row);

/* A cell as a number, with SPICE suffixes, digit groups and per cent. NaN for an empty cell and for a mark of
 * failure: failed, nan, inf, n/a, #DIV/0! and the like. Other text and ambiguous numbers are errors. */
ngc_status ngc_csv_number(const ngc_csv *csv, size_t row, size_t column, double *value, ngc_error *error);
/* The same for any text in the table's notation. `name` and `place` are for the error. */
ngc_status ngc_csv_value(const ngc_csv *csv, const char *cell, const char *name, ngc_place place,
                         double *value, ngc_error *error);
/* Whether a column only numbers the runs: by its name and whole numbers, also as 1.0, 2.0. */
bool ngc_csv_numbers_rows(const ngc_csv *csv, size_t column);
/* The rows before closing ones such as `Mean` or `Total`. Each of those gets a warning. */
size_t ngc_csv_rows_before_statistics(const ngc_csv *csv, ngc_notes *notes);
/* Whether more of a column's cells are numbers than are other text, marks of failure aside. */
bool ngc_csv_is_numeric(const ngc_csv *csv, size_t column);

typedef enum ngc_cell_kind { NGC_CELL_EMPTY, NGC_CELL_FAILED, NGC_CELL_NUMBER, NGC_CELL_TEXT } ngc_cell_kind;

/* What a cell holds, under either decimal mark. */
ngc_cell_kind ngc_csv_kind(const char *cell);
/* For the reader: sets `decimal`, unless it is given, and `capital_m` from the cells. */
void ngc_csv_settle_notation(ngc_csv *csv, char separator, ngc_notes *notes);

#endif
