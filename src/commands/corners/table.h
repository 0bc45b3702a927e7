/* The table of `corners`: a row for each corner, and a column for each measure. */
#ifndef NGC_COMMANDS_CORNERS_TABLE_H
#define NGC_COMMANDS_CORNERS_TABLE_H

#include "commands/run_state.h"

typedef struct ngc_table_row {
    const char *name;
    const double *statistical; /* [statistical_count] in sigmas; NULL where all are nominal */
    const double *operating;   /* [operating_count] */
    const double *before; /* [measures] of the earlier result, NaN where it had none; NULL without --from */

    bool reached;       /* false where the budget or an interrupt came first */
    double *values;     /* [measures] NaN where one failed */
    ngc_node *document; /* of its simulation from its own deck, with waveforms and devices; may be NULL */
    ngc_node *node;     /* in the report */
} ngc_table_row;

typedef enum ngc_table_source { NGC_TABLE_GRID, NGC_TABLE_NAMED, NGC_TABLE_EARLIER } ngc_table_source;

typedef struct ngc_corner_table {
    ngc_run *run;
    ngc_table_source source;
    ngc_table_row *rows;
    size_t count;
    ngc_arena arena; /* what the rows point to, but for their nodes */
} ngc_corner_table;

/* Opens the run and lists the rows: those of --from, or else the study's named corners, or else the grid. */
ngc_status ngc_corner_table_plan(ngc_corner_table *table, ngc_error *error);

/* With NGC_BUDGET and NGC_CANCELLED, the rows that were reached are good. */
ngc_status ngc_corner_table_simulate(ngc_corner_table *table, ngc_error *error);

/* The report, the verdict, the decks and corners.csv. */
void ngc_corner_table_report(ngc_corner_table *table);

/* The terminal's tables, which read the report; and the plots. `shown` is that of ngc_run_shown_measures. */
void ngc_corner_table_show(const ngc_corner_table *table, const bool *shown);
void ngc_corner_table_plot(const ngc_corner_table *table, const bool *shown);
/* Warns of the options that the corners do not answer, and marks in the report each spec that has no corner
 * of its own. Call it before the tables are shown. */
void ngc_corner_table_warn(const ngc_corner_table *table);
/* Says what the table does not prove. */
void ngc_corner_table_caution(const ngc_corner_table *table);

void ngc_row_point(const ngc_space *space, const ngc_table_row *row, double *point);
/* Whether a row misses a spec of `measure`, or with NGC_ABSENT any spec. A measure with no value misses. */
bool ngc_row_misses(const ngc_run *run, const ngc_table_row *row, size_t measure);
/* The reached row where a measure is lowest or highest; NULL where it has no value in any. */
ngc_table_row *ngc_extreme_row(const ngc_corner_table *table, size_t measure, ngc_side side);
/* The same, but for a side with a spec the first row where the measure has no value, if there is one. */
ngc_table_row *ngc_worst_row(const ngc_corner_table *table, size_t measure, ngc_side side);
/* NULL where there is none. */
const ngc_spec *ngc_spec_of_side(const ngc_run *run, size_t measure, ngc_side side);

/* The report's `corner_source`: how the rows were first chosen, through any number of --from. */
#define NGC_CORNERS_OF_GRID "grid"
#define NGC_CORNERS_NAMED "named"
#define NGC_CORNERS_EXTRACTED "extracted" /* by worst, size, yield or mc, each for one side of a measure */
bool ngc_corners_come_from(const ngc_node *report, const char *source);

#endif
