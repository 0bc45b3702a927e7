/* Finds the file that an include names, also where the deck was written on another machine. */
#include "base/file.h"
#include "netlist/cards.h"

#include <ctype.h>
#include <dirent.h>
#include <pwd.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

static const char *variable(char *name) {
    const char *value = getenv(name);
    for (char *c = name; !value && *c; c++)
        *c = (char)toupper((unsigned char)*c);
    return value ? value : getenv(name);
}

static const char *expand_home(const char *name, ngc_text *path) {
    size_t length = strcspn(name, "/");
    const char *home = getenv("HOME");
    struct passwd entry, *found = NULL;
    char strings[4096];
    if (length > 1) {
        char *user = ngc_strndup(name + 1, length - 1);
        getpwnam_r(user, &entry, strings, sizeof strings, &found);
        home = found ? found->pw_dir : NULL;
        free(user);
    }
    if (!home)
        return name;
    ngc_text_add(path, home);
    return name + length;
}

/* Expands ~, $NAME, ${NAME}, $(NAME) and xschem's $::NAME. One that is not set stays, and `why` names it. */
static void expand(const char *name, ngc_text *path, ngc_text *why) {
    if (strncasecmp(name, "$inputdir/", strlen("$inputdir/")) == 0) /* the deck's folder is searched anyway */
        name += strlen("$inputdir/");
    const char *c = name[0] == '~' ? expand_home(name, path) : name;
    while (*c) {
        if (*c != '$') {
            ngc_text_append(path, *c == '\\' ? "/" : c, 1);
            c++;
            continue;
        }
        const char *start = c + 1 + strspn(c + 1, "{(:"), *end = start;
        while (isalnum((unsigned char)*end) || *end == '_')
            end++;
        char *word = ngc_strndup(start, (size_t)(end - start));
        const char *value = variable(word);
        end += (c[1] == '{' || c[1] == '(') && (*end == '}' || *end == ')');
        if (value)
            ngc_text_add(path, value);
        else
            ngc_text_append(path, c, (size_t)(end - c));
        if (!value && word[0] && why->length == 0)
            ngc_text_printf(why, "the environment variable %s is not set", word);
        free(word);
        c = end;
    }
}

/* Gives the last part of `path` the letter case that it has on disk. */
static bool mend_case(char *path) {
    if (access(path, F_OK) == 0)
        return true;
    char *folder = ngc_path_folder(path), *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    DIR *listing = opendir(folder);
    free(folder);
    bool found = false;
    for (const struct dirent *entry; listing && !found && (entry = readdir(listing));) {
        found = strcasecmp(entry->d_name, name) == 0;
        if (found)
            memcpy(name, entry->d_name, strlen(name) + 1);
    }
    if (listing)
        closedir(listing);
    return found;
}

static char *file_in(const char *folder, const char *name, bool any_case) {
    char *path = ngc_path_join(folder, name);
    bool exists = true;
    for (char *slash = path; any_case && exists && slash && *slash;) {
        slash = strchr(slash + 1, '/');
        if (slash)
            *slash = '\0';
        exists = mend_case(path);
        if (slash)
            *slash = '/';
    }
    if (exists && ngc_is_file(path))
        return path;
    free(path);
    return NULL;
}

/* Tries ever shorter tails of `path` under each folder of the search path, and under $PDK_ROOT. */
static char *search_tails(const char *path, const ngc_path_search *search, bool any_case) {
    const char *root = getenv("PDK_ROOT");
    for (const char *tail = path; tail; tail = strchr(tail, '/')) {
        tail += strspn(tail, "/");
        for (size_t i = 0; i <= search->folder_count; i++) {
            const char *folder = i < search->folder_count ? search->folders[i] : root;
            ngc_text expanded = {0}, unset = {0};
            expand(folder ? folder : "", &expanded, &unset);
            char *found = expanded.length > 0 && !ngc_starts_with(tail, "../")
                              ? file_in(expanded.data, tail, any_case)
                              : NULL;
            ngc_text_free(&expanded);
            ngc_text_free(&unset);
            if (found)
                return found;
        }
    }
    return NULL;
}

/* A project that was copied from another machine has its files beside the deck: tries ever shorter tails of
 * `path` there, and beside the file that names it. */
static char *search_beside(const char *path, const ngc_path_search *search) {
    char *found = NULL;
    for (const char *tail = path; !found && (tail = strchr(tail, '/'));) {
        tail += strspn(tail, "/");
        if (!*tail || ngc_starts_with(tail, "../"))
            continue;
        found = file_in(search->deck_folder, tail, true);
        found = found ? found : file_in(search->folder, tail, true);
    }
    return found;
}

char *ngc_include_find(const char *name, const ngc_path_search *search, ngc_text *why, bool *respelt) {
    enum { LONGEST_PATH = 4096 };
    ngc_text expanded = {0};
    if (strlen(name) < LONGEST_PATH)
        expand(name, &expanded, why);
    const char *path = ngc_text_string(&expanded);
    const char *const folders[] = {search->deck_folder, search->folder, "."};
    char *found = NULL;
    bool moved = false;
    for (int any_case = 0; any_case <= 1 && !found && path[0]; any_case++) {
        for (size_t i = 0; i < NGC_COUNT(folders) && !found; i++)
            found = file_in(folders[i], path, any_case);
        if (!found) {
            found = search_tails(path, search, any_case);
            moved = found && !ngc_ends_with(found, path);
        }
        if (respelt)
            *respelt = any_case || strchr(name, '\\');
    }
    if (!found) {
        found = search_beside(path, search);
        moved = found != NULL;
    }
    if (found)
        ngc_text_clear(why);
    if (moved)
        ngc_text_printf(why, "'%s' is not there; '%s' is read in its place", name, found);
    else if (!found && why->length == 0)
        ngc_text_add(why, "there is no such file");
    ngc_text_free(&expanded);
    return found;
}
