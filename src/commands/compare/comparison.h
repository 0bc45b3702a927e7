/* One run of `compare`. */
#ifndef NGC_COMMANDS_COMPARE_COMPARISON_H
#define NGC_COMMANDS_COMPARE_COMPARISON_H

#include "commands/run.h"
#include "compare/compare.h"

enum { NGC_RESULTS = 2 };

/* A row of either result, with its partner where it has one. */
typedef struct ngc_pairing {
    const ngc_row *rows[NGC_RESULTS]; /* one may be NULL */
    ngc_node *node;                   /* in the report's `rows` or `unmatched` */
} ngc_pairing;

typedef struct ngc_comparison {
    ngc_run *run;
    ngc_names names;
    ngc_sheet results[NGC_RESULTS];
    const char *labels[NGC_RESULTS]; /* for people */
    ngc_pairing *pairings;
    size_t pairing_count;
} ngc_comparison;

extern const char *const ngc_result_keys[NGC_RESULTS]; /* "a" and "b" */

/* replay.c */

/* Opens the deck where a table may hold corners and there is one, and settles the role of each variable. */
ngc_status ngc_compare_open(ngc_comparison *comparison, ngc_error *error);
/* Simulates the corners, into `corners.a` and `corners.b` of each pairing's node. */
ngc_status ngc_compare_replay(ngc_comparison *comparison, ngc_error *error);

/* sampled.c: means, deviations and yields, with whether they differ beyond sampling error. */
void ngc_compare_statistics(ngc_comparison *comparison);
void ngc_compare_show_statistics(const ngc_comparison *comparison);

/* sources.c: reads both results, and says what they are and how their names were matched. */
ngc_status ngc_compare_read(ngc_comparison *comparison, ngc_error *error);
void ngc_compare_show_sources(const ngc_comparison *comparison);

/* tables.c: the summary and the figures, from the finished report. */
void ngc_compare_show(const ngc_comparison *comparison);

#endif
