/* The results in an output folder. The last run's stands at the top, and the last of each other command in
 * earlier/NAME, where NAME is that of ngc_result_name. */
#ifndef NGC_COMMANDS_RESULTS_RESULTS_H
#define NGC_COMMANDS_RESULTS_RESULTS_H

#include "base/node.h"
#include "study/key.h"

#define NGC_LATEST_REPORT_FORMAT 1
#define NGC_EARLIER_FOLDER "earlier"
#define NGC_PAGE_NAME "report.html"
#define NGC_CORNER_TABLE_NAME "corners.csv"
#define NGC_RECHECK_NAME "corners-from"
#define NGC_DECK_TITLE "ngcorner: " /* with which the title of each corner deck starts */

/* A result replaces the last one of its name. That is the command's, but `corners --from` has its own, since
 * the check of an edit must not replace the PVT table. `study` is the map of the run's keys. */
const char *ngc_result_name(const char *command, const ngc_node *study);

/* Call it before a result is written. It keeps the folder's last result, if that has another name, or is
 * complete where the new one is not, and removes its corner decks and their table from the top. *kept
 * becomes the name of the kept result, which the caller frees, or NULL. */
ngc_status ngc_results_make_room(const char *folder, const char *name, bool complete, char **kept,
                                 ngc_error *error);
/* Call it once a complete result of this name is written. */
void ngc_results_drop_kept(const char *folder, const char *name);
/* Fills a map from the names of the kept results to their pages, relative to the folder. */
void ngc_results_list_kept(const char *folder, const char *except, ngc_node *map);

/* Whether both paths exist and lead to one file or folder. */
bool ngc_is_same_file(const char *a, const char *b);

/* A result, read from disk. Start from {0}. */
typedef struct ngc_saved_result {
    char *path; /* of its report.yaml */
    ngc_node *report;
    ngc_node *attachment; /* may be NULL */
    char *passed_over;    /* the reports with corners that the folder also holds, for the user; may be NULL */
} ngc_saved_result;

/* Reads the result with corners that `path` names: a report.yaml, or an output folder. Of a folder's results
 * it takes the newest search (worst, size), or else the newest of yield and mc, or else the table of corners.
 */
ngc_status ngc_saved_result_read(const char *path, ngc_place from, ngc_saved_result *result,
                                 ngc_error *error);
void ngc_saved_result_free(ngc_saved_result *result);

/* Lays the result's own study under `root`, before the options go over both. A study file takes only the
 * specs and ranges that it lacks; a bare deck takes every key that defines the problem. */
ngc_status ngc_saved_result_lend_keys(const ngc_saved_result *result, bool bare_deck,
                                      const ngc_key *const *tables, ngc_node *root, ngc_error *error);

/* Whether the report wrote this node of a study, through ngc_saved_result_lend_keys. */
bool ngc_saved_result_lent(const ngc_saved_result *result, const ngc_node *node);

#endif
