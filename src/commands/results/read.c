/* Finds and reads the result that `--from` names. */
#include "base/file.h"
#include "base/yaml.h"
#include "commands/results/earlier.h"
#include "commands/results/results.h"

#include <string.h>
#include <sys/stat.h>

/* The results that have corners. A search's corners serve best, since they are the worst ones. */
static const struct {
    const char *name;
    int rank;
} SOURCES[] = {{"worst", 3}, {"size", 3}, {"yield", 2}, {"mc", 2}, {"corners", 1}, {NGC_RECHECK_NAME, 1}};

static bool has_corner(const ngc_node *node) {
    bool found = ngc_get(node, "operating") && (ngc_get(node, "value") || ngc_get(node, "values"));
    for (size_t i = 0; i < ngc_count(node) && !found; i++)
        found = has_corner(node->items[i]);
    return found;
}

/* 0 where the report has no corners to offer. */
static int rank_of(const ngc_node *report) {
    const char *command = ngc_as_string(ngc_get(report, "command"), "");
    if (!has_corner(ngc_get(report, "measures")) && !has_corner(ngc_get(report, "corners")))
        return 0;
    for (size_t i = 0; i < NGC_COUNT(SOURCES); i++)
        if (strcmp(command, SOURCES[i].name) == 0)
            return SOURCES[i].rank;
    return 0;
}

static ngc_status read_report(const char *path, ngc_place from, ngc_node **report, ngc_error *error) {
    NGC_TRY(ngc_yaml_read(path, from, report, error));
    double format = ngc_as_number(ngc_get(*report, "format"), 0);
    if (format >= 1 && format <= NGC_LATEST_REPORT_FORMAT && ngc_as_string(ngc_get(*report, "command"), NULL))
        return NGC_OK;
    ngc_node_free(*report);
    *report = NULL;
    if (format > NGC_LATEST_REPORT_FORMAT)
        return ngc_fail_at(error, from, "'%s' has format %g, from a later ngcorner", path, format);
    return ngc_fail_at(error, from, "'%s' is no report of ngcorner; name an output folder or its %s", path,
                       NGC_REPORT_NAME);
}

bool ngc_is_same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static double written_at(const char *path) {
    struct stat file;
    return stat(path, &file) == 0 ? (double)file.st_mtim.tv_sec + 1e-9 * (double)file.st_mtim.tv_nsec : 0;
}

/* Takes the kept report at `path` in place of the result's, where it serves better. */
static void consider(const char *path, bool best_is_kept, ngc_saved_result *result, ngc_text *passed_over) {
    ngc_saved_result other = {0};
    ngc_error unread; /* a kept result that is missing or damaged is none */
    if (!ngc_is_file(path) || read_report(path, (ngc_place){0}, &other.report, &unread) != NGC_OK)
        return;
    other.path = ngc_strdup(path);
    int gain = rank_of(other.report) - rank_of(result->report);
    if (gain > 0 || (gain == 0 && best_is_kept && written_at(path) > written_at(result->path))) {
        ngc_saved_result beaten = *result;
        *result = other;
        other = beaten;
    }
    if (rank_of(other.report) > 1)
        ngc_text_printf(passed_over, "%s%s (%s)", passed_over->length ? ", " : "", other.path,
                        ngc_as_string(ngc_get(other.report, "command"), ""));
    ngc_saved_result_free(&other);
}

static ngc_status read_folder(const char *folder, ngc_place from, ngc_saved_result *result,
                              ngc_error *error) {
    result->path = ngc_path_join(folder, NGC_REPORT_NAME);
    if (ngc_is_file(result->path))
        NGC_TRY(read_report(result->path, from, &result->report, error));
    const ngc_node *last = result->report;
    ngc_text passed_over = {0};
    for (size_t i = 0; i < NGC_COUNT(SOURCES); i++) {
        char *name = ngc_format(NGC_EARLIER_FOLDER "/%s/" NGC_REPORT_NAME, SOURCES[i].name);
        char *path = ngc_path_join(folder, name);
        consider(path, result->report != last, result, &passed_over);
        free(path);
        free(name);
    }
    result->passed_over = passed_over.data;
    return result->report ? NGC_OK
                          : ngc_fail_at(error, from, "the folder '%s' holds no %s", folder, NGC_REPORT_NAME);
}

static ngc_status explain_no_corners(const ngc_saved_result *result, ngc_place from, ngc_error *error) {
    const char *command = ngc_as_string(ngc_get(result->report, "command"), "");
    if (strcmp(command, "campaign") == 0)
        return ngc_fail_at(error, from, "'%s' is a campaign's; name the folder of one of its analyses",
                           result->path);
    return ngc_fail_at(error, from,
                       "'%s', a result of %s, has no corners; they come from worst, size and corners, and "
                       "from yield and mc with a spec",
                       result->path, command);
}

/* The attachment only saves work, so a report that was copied without it still serves. */
static void read_attachment(ngc_saved_result *result) {
    if (!ngc_get(result->report, "resume"))
        return;
    ngc_error unread;
    char *folder = ngc_path_folder(result->path), *path = ngc_path_join(folder, NGC_ATTACHMENT_NAME);
    if (ngc_yaml_read(path, (ngc_place){0}, &result->attachment, &unread) == NGC_OK)
        ngc_yaml_resolve(result->attachment);
    free(path);
    free(folder);
}

ngc_status ngc_saved_result_read(const char *path, ngc_place from, ngc_saved_result *result,
                                 ngc_error *error) {
    struct stat file;
    if (stat(path, &file) == 0 && S_ISDIR(file.st_mode)) {
        NGC_TRY(read_folder(path, from, result, error));
    } else {
        result->path = ngc_strdup(path);
        NGC_TRY(read_report(path, from, &result->report, error));
    }
    if (rank_of(result->report) == 0)
        return explain_no_corners(result, from, error);
    read_attachment(result);
    return NGC_OK;
}

void ngc_saved_result_free(ngc_saved_result *result) {
    free(result->path);
    free(result->passed_over);
    ngc_node_free(result->report);
    ngc_node_free(result->attachment);
    *result = (ngc_saved_result){0};
}

ngc_status ngc_saved_result_lend_keys(const ngc_saved_result *result, bool bare_deck,
                                      const ngc_key *const *tables, ngc_node *root, ngc_error *error) {
    static const char *const problem_keys[] = {
        "specs", "ranges", "saturation", "corners", "only",        "measures",   "set",          "vary",
        "units", "sigma",  "sections",   "loop",    "correlation", "covariance", "include_path", "compat"};
    enum { LENT_TO_STUDIES = 2 };
    const ngc_node *study = ngc_get(result->report, "study");
    for (size_t i = 0; i < (bare_deck ? NGC_COUNT(problem_keys) : LENT_TO_STUDIES); i++) {
        const char *key = problem_keys[i];
        if (strcmp(key, "corners") == 0 && !ngc_get(result->report, "corners"))
            continue; /* a study may name corners that its run did not use */
        bool for_decks = strcmp(key, "specs") != 0;
        bool has_deck = ngc_get(root, "deck") || ngc_get(root, "testbenches");
        if (ngc_get(study, key) && !ngc_get(root, key) && (has_deck || !for_decks))
            ngc_put(root, key, ngc_node_clone(ngc_get(study, key)));
    }
    return ngc_check_keys(root, tables, error);
}

bool ngc_saved_result_lent(const ngc_saved_result *result, const ngc_node *node) {
    return node && node->place.file && result->path && strcmp(node->place.file, result->path) == 0;
}
