/* The results in an output folder. The last run's stands at the top, and the last of each other command in
 * earlier/COMMAND. */
#ifndef NGC_COMMANDS_RESULTS_RESULTS_H
#define NGC_COMMANDS_RESULTS_RESULTS_H

#include "base/node.h"
#include "study/key.h"

#define NGC_LATEST_REPORT_FORMAT 1
#define NGC_EARLIER_FOLDER "earlier"
#define NGC_PAGE_NAME "report.html"
#define NGC_DECK_TITLE "ngcorner: " /* with which the title of each corner deck starts */

/* Call it before `command` writes its result. It keeps the folder's last result, if that is another
 * command's, or is complete where the new one is not, and removes its corner decks from the top. *kept
 * becomes the name of that command, which the caller frees, or NULL. */
ngc_status ngc_results_make_room(const char *folder, const char *command, bool complete, char **kept,
                                 ngc_error *error);
/* Call it once a complete result of `command` is written. */
void ngc_results_drop_kept(const char *folder, const char *command);
/* Fills a map from commands to the pages of their kept results, relative to the folder. */
void ngc_results_list_kept(const char *folder, const char *except, ngc_node *map);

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
