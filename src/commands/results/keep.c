/* Keeps the last result of each command when another command writes to its folder. */
#include "base/file.h"
#include "base/number.h"
#include "base/yaml.h"
#include "commands/results/results.h"
#include "report/page.h"

#include <dirent.h>
#include <ftw.h>
#include <string.h>
#include <unistd.h>

/* The files of a result that its report need not name. The sample store serves all results, and stays. */
static const char *const FIXED_FILES[] = {NGC_PAGE_NAME, "samples.csv", "corners/.spiceinit",
                                          "corners/nominal/.spiceinit"};

/* Adds to the set `files` each string of a report that names a file inside the folder. */
static void find_named_files(const ngc_node *node, const char *folder, ngc_node *files) {
    static const char *const about_inputs[] = {"inputs", "study", "run", "simulator", "from", "warnings"};
    for (size_t i = 0; i < NGC_COUNT(about_inputs) && node->key; i++)
        if (strcmp(node->key, about_inputs[i]) == 0)
            return;
    for (size_t i = 0; i < node->count; i++)
        find_named_files(node->items[i], folder, files);
    const char *name = ngc_as_string(node, "");
    bool inside = name[0] != '/' && !ngc_starts_with(name, "../") && !strstr(name, "/../");
    /* Most strings are numbers. */
    if (!inside || !strchr(name, '.') || ngc_parse_number(name, &(double){0}))
        return;
    char *path = ngc_path_join(folder, name);
    if (ngc_is_file(path))
        ngc_put_bool(files, name, true);
    free(path);
}

static ngc_status copy_file(const char *from, const char *to, ngc_error *error) {
    ngc_output output;
    NGC_TRY(ngc_output_open(&output, to, error));
    FILE *source = fopen(from, "rb");
    char block[1 << 14];
    for (size_t length = sizeof block; source && length == sizeof block;) {
        length = fread(block, 1, sizeof block, source);
        fwrite(block, 1, length, output.stream);
    }
    bool whole = source && !ferror(source);
    if (source)
        fclose(source);
    if (whole)
        return ngc_output_commit(&output, error);
    ngc_output_discard(&output);
    return ngc_fail(error, NGC_SYSTEM, "cannot read %s", from);
}

/* A run replaces a file and never writes into it, so a second link to it is as good as a copy. */
static ngc_status keep_file(const char *folder, const char *name, const char *destination, ngc_error *error) {
    char *from = ngc_path_join(folder, name), *to = ngc_path_join(destination, name);
    char *parent = ngc_path_folder(to);
    ngc_status status = NGC_OK;
    if (ngc_is_file(from) && !ngc_is_file(to)) {
        status = ngc_make_folders(parent, error);
        if (status == NGC_OK && link(from, to) != 0)
            status = copy_file(from, to, error);
    }
    free(parent);
    free(to);
    free(from);
    return status;
}

static ngc_status keep_files(const char *folder, const char *destination, ngc_error *error);

/* A campaign's report names those of its analyses, which are kept with their own files. */
static ngc_status keep_analyses(const char *folder, const ngc_node *campaign, const char *destination,
                                ngc_error *error) {
    ngc_status status = NGC_OK;
    for (size_t i = 0; i < ngc_count(campaign) && status == NGC_OK && campaign->items[i]->key; i++) {
        char *name = ngc_path_escape(campaign->items[i]->key);
        char *from = ngc_path_join(folder, name), *to = ngc_path_join(destination, name);
        if (name[strspn(name, ".")] != '\0')
            status = keep_files(from, to, error);
        free(to);
        free(from);
        free(name);
    }
    return status;
}

/* NULL where the folder has no report that can be read. */
static ngc_node *report_in(const char *folder) {
    char *path = ngc_path_join(folder, NGC_REPORT_NAME);
    ngc_node *report = NULL;
    ngc_error unread;
    if (ngc_is_file(path) && ngc_yaml_read(path, (ngc_place){0}, &report, &unread) != NGC_OK)
        report = NULL;
    free(path);
    return report;
}

static ngc_status keep_files(const char *folder, const char *destination, ngc_error *error) {
    ngc_node *report = report_in(folder);
    if (!report)
        return NGC_OK;
    ngc_node *files = ngc_node_new(NGC_NODE_MAP);
    find_named_files(report, folder, files);
    for (size_t i = 0; i < NGC_COUNT(FIXED_FILES); i++)
        ngc_put_bool(files, FIXED_FILES[i], true);
    ngc_status status = keep_analyses(folder, ngc_get(report, "campaign"), destination, error);
    for (size_t i = 0; i < files->count && status == NGC_OK; i++)
        status = keep_file(folder, files->items[i]->key, destination, error);
    ngc_node_free(files);
    ngc_node_free(report);
    /* Last, so that a report vouches for the files that it names. */
    return status == NGC_OK ? keep_file(folder, NGC_REPORT_NAME, destination, error) : status;
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *walk) {
    (void)file, (void)kind, (void)walk;
    return remove(path);
}

/* The output folder may be one of the user's own, with a corners/ of its own. */
static bool is_our_deck(const char *path) {
    char start[sizeof "* " NGC_DECK_TITLE] = "";
    FILE *file = fopen(path, "rb");
    bool ours = file && fgets(start, sizeof start, file) && strcmp(start, "* " NGC_DECK_TITLE) == 0;
    if (file)
        fclose(file);
    return ours;
}

/* A deck or a table that outlived its report would pass for part of the new one. */
static void remove_corners(const char *folder, const ngc_node *report) {
    ngc_node *files = ngc_node_new(NGC_NODE_MAP);
    find_named_files(report, folder, files);
    for (size_t i = 0; i < files->count; i++) {
        const char *name = files->items[i]->key;
        char *path = ngc_path_join(folder, name);
        if (strcmp(name, NGC_CORNER_TABLE_NAME) == 0 ||
            (ngc_starts_with(name, "corners/") && is_our_deck(path)))
            unlink(path);
        free(path);
    }
    ngc_node_free(files);
}

const char *ngc_result_name(const char *command, const ngc_node *study) {
    return strcmp(command, "corners") == 0 && ngc_get(study, "from") ? NGC_RECHECK_NAME : command;
}

static const char *name_of(const ngc_node *report) {
    return ngc_result_name(ngc_as_string(ngc_get(report, "command"), ""), ngc_get(report, "study"));
}

static char *kept_folder(const char *folder, const char *name) {
    char *escaped = ngc_path_escape(name), *inside = ngc_format(NGC_EARLIER_FOLDER "/%s", escaped);
    char *path = ngc_path_join(folder, inside);
    free(inside);
    free(escaped);
    return path;
}

/* Only what ngcorner itself has kept goes: a folder that holds a report of that name. */
static void drop_kept(const char *folder, const char *name) {
    enum { OPEN_FOLDERS = 8 };
    char *path = kept_folder(folder, name);
    ngc_node *report = report_in(path);
    if (strcmp(name_of(report), name) == 0)
        nftw(path, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
    ngc_node_free(report);
    free(path);
}

/* A kept page's links to the other results would lead nowhere, so it gets one to the last result's page. */
static ngc_status relink_page(const char *destination, ngc_error *error) {
    char *path = ngc_path_join(destination, NGC_PAGE_NAME);
    ngc_text page = {0};
    ngc_error unread;
    bool changed = ngc_read_text(path, (ngc_place){0}, &page, &unread) == NGC_OK &&
                   ngc_page_mark_as_kept(&page, "../../" NGC_PAGE_NAME);
    ngc_status status = changed ? ngc_write_file(path, page.data, page.length, error) : NGC_OK;
    ngc_text_free(&page);
    free(path);
    return status;
}

static ngc_status keep_result(const char *folder, const char *name, ngc_error *error) {
    char *destination = kept_folder(folder, name);
    drop_kept(folder, name);
    ngc_status status = keep_files(folder, destination, error);
    if (status == NGC_OK)
        status = relink_page(destination, error);
    free(destination);
    return status;
}

static bool is_result_name(const char *text) {
    return text[0] != '\0' && text[strspn(text, "abcdefghijklmnopqrstuvwxyz-")] == '\0';
}

ngc_status ngc_results_make_room(const char *folder, const char *name, bool complete, char **kept,
                                 ngc_error *error) {
    ngc_node *last = report_in(folder);
    const char *last_name = name_of(last);
    bool last_complete = strcmp(ngc_as_string(ngc_get(last, "status"), ""), "complete") == 0;
    char *destination = kept_folder(folder, last_name), *held = ngc_path_join(destination, NGC_REPORT_NAME);
    bool superseded = strcmp(last_name, name) == 0 && (complete || !last_complete);
    bool keep = is_result_name(last_name) && !superseded && (last_complete || !ngc_is_file(held));
    ngc_status status = keep ? keep_result(folder, last_name, error) : NGC_OK;
    *kept = keep && status == NGC_OK ? ngc_strdup(last_name) : NULL;
    if (status == NGC_OK && is_result_name(last_name))
        remove_corners(folder, last);
    free(held);
    free(destination);
    ngc_node_free(last);
    return status;
}

void ngc_results_drop_kept(const char *folder, const char *name) {
    char *parent = ngc_path_join(folder, NGC_EARLIER_FOLDER);
    drop_kept(folder, name);
    rmdir(parent); /* if it is empty */
    free(parent);
}

void ngc_results_list_kept(const char *folder, const char *except, ngc_node *map) {
    char *parent = ngc_path_join(folder, NGC_EARLIER_FOLDER);
    struct dirent **entries = NULL;
    int count = scandir(parent, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        char *page = ngc_format(NGC_EARLIER_FOLDER "/%s/" NGC_PAGE_NAME, name);
        char *path = ngc_path_join(folder, page);
        if (is_result_name(name) && strcmp(name, except) != 0 && ngc_is_file(path))
            ngc_put_string(map, name, page);
        free(path);
        free(page);
        free(entries[i]);
    }
    free((void *)entries);
    free(parent);
}
