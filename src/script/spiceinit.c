/* Of a .spiceinit, only settings that change results and the loading of device libraries are kept. They are
 * written anew, so nothing else in the file reaches ngspice. */
#include "script/spiceinit.h"

#include "base/file.h"
#include "script/program.h"
#include "script/settings.h"
#include "script/statement.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#define MAX_BYTES (1 << 20)
#define MAX_SOURCED 16 /* files that start-up files may read with `source`, which also ends a cycle */

typedef struct reader {
    ngc_spiceinit *init;
    ngc_text text, definitions;
    ngc_arena arena;
    ngc_notes *notes;
    ngc_place place;
    size_t depth; /* of blocks */
    bool quiet;   /* about settings without effect */
    size_t sourced;
} reader;

/* Expands ~, $NAME and ${NAME} from the environment. The caller frees. */
static char *expanded(const char *path) {
    ngc_text out = {0};
    for (const char *c = path; *c;) {
        bool home = c == path && *c == '~', braced = *c == '$' && c[1] == '{';
        const char *name = c + 1 + braced, *end = name;
        while (*c == '$' && (isalnum((unsigned char)*end) || *end == '_'))
            end++;
        char *key = home ? ngc_strdup("HOME") : ngc_strndup(name, (size_t)(end - name));
        const char *value = *key ? getenv(key) : NULL;
        free(key);
        if (value)
            ngc_text_add(&out, value);
        else
            ngc_text_char(&out, *c);
        c = value ? end + (braced && *end == '}') : c + 1;
    }
    return ngc_text_release(&out);
}

/* Looks beside the file that names the library, then in the working folder and $NGSPICE_OSDI_DIR. */
static void load_library(reader *r, const char *command, const char *written) {
    char *name = expanded(ngc_unquoted(written, &r->arena));
    char *folder = ngc_path_folder(r->place.file ? r->place.file : ".");
    char *beside = ngc_path_join(folder, name);
    char *path = realpath(ngc_is_file(beside) ? beside : name, NULL);
    const char *installed = r->init->version >= NGC_SINCE_OSDI_DIR ? getenv("NGSPICE_OSDI_DIR") : NULL;
    if (!path && installed && strcmp(command, "osdi") == 0)
        path = realpath(ngc_arena_printf(&r->arena, "%s/%s", installed, name), NULL);
    const char *line = path ? ngc_arena_printf(&r->arena, "%s '%s'\n", command, path) : NULL;
    if (!path || !ngc_is_file(path))
        ngc_note_add(r->notes, NGC_NOTE_WARNING, r->place, "`%s` finds no file '%s'", command, name);
    else if (!ngc_is_inert(path) || strpbrk(path, "\"!\1"))
        ngc_note_add(r->notes, NGC_NOTE_WARNING, r->place, "ngspice cannot be given the path '%s'", path);
    else if (!strstr(ngc_text_string(&r->text), line))
        ngc_text_add(&r->text, line);
    free(path);
    free(beside);
    free(folder);
    free(name);
}

static bool is_plain(const char *value) {
    return strlen(value) < 64 && value[strspn(value, "abcdefghijklmnopqrstuvwxyz0123456789_.+- ")] == '\0';
}

static void read_settings(reader *r, const char *command, ngc_words words) {
    for (size_t next = 0; next < words.count;) {
        ngc_words values;
        const char *name = ngc_words_assignment(words, &next, &r->arena, &values);
        const char *value = values.count ? ngc_unquoted(values.items[0], &r->arena) : "";
        bool behavior = strcmp(name, "ngbehavior") == 0;
        bool digits = strcmp(name, "csnumprec") == 0;
        if ((digits || strcmp(name, "sqrnoise") == 0) && is_plain(value)) /* the script's reader must know */
            ngc_text_printf(&r->definitions, "%s %s%s%s\n", command, name, *value ? "=" : "", value);
        if (!behavior && !digits &&
            !ngc_is_listed(name, NGC_CIRCUIT_OPTIONS " " NGC_RESULT_SETTINGS " " NGC_READER_SETTINGS)) {
            if (!r->quiet && strcmp(name, "sourcepath") != 0)
                ngc_note_add(r->notes, NGC_NOTE_IGNORED, r->place, "`%s %s`: it changes no result", command,
                             name);
        } else if (!is_plain(value) || strchr(value, ' ')) {
            ngc_note_add(r->notes, NGC_NOTE_WARNING, r->place,
                         "the value of %s is not a plain word, and is left out", name);
        } else if (behavior) {
            free(r->init->behavior);
            r->init->behavior = *value && *command != 'u' ? ngc_strdup(value) : NULL;
        } else {
            ngc_text_printf(&r->text, "%s %s%s%s\n", command, name, *value ? "=" : "", value);
        }
    }
}

/* The folders in which includes are looked for. */
static void read_source_path(reader *r, const char *line) {
    ngc_words words = ngc_words_split(line, &r->arena);
    for (size_t next = 1; next < words.count;) {
        ngc_words folders;
        if (strcasecmp(ngc_words_assignment(words, &next, &r->arena, &folders), "sourcepath") != 0)
            continue;
        ngc_text_add(&r->text, "setcs sourcepath=( .");
        for (size_t i = 0; i < folders.count; i++) {
            char *name = expanded(ngc_unquoted(folders.items[i], &r->arena)), *folder = realpath(name, NULL);
            if (folder && ngc_is_inert(folder) && !strpbrk(folder, " \"(),=!\1"))
                ngc_text_printf(&r->text, " %s", folder);
            free(folder);
            free(name);
        }
        ngc_text_add(&r->text, " )\n");
    }
}

static void read_sourced(reader *r, const char *written);

static void read_line(reader *r, const char *line) {
    ngc_words words = ngc_words_split(ngc_script_line(line, &r->arena), &r->arena);
    for (size_t i = 0; i < words.count; i++)
        if (strcmp(words.items[i], "$") == 0 || ngc_starts_with(words.items[i], "//") ||
            (i == 0 && strchr("*#", *words.items[0])))
            words.count = i;
    if (words.count == 0)
        return;
    const char *command = words.items[0] + (ngc_starts_with(words.items[0], "pre_") ? 4 : 0);
    ngc_words arguments = ngc_words_from(words, 1);
    bool setting = ngc_is_listed(command, "set setcs option options unset");
    bool library = ngc_is_listed(command, "osdi codemodel");
    if (ngc_is_listed(command, "if while dowhile repeat foreach")) {
        r->depth++;
    } else if (ngc_is_listed(command, "end else")) {
        r->depth -= r->depth && command[1] == 'n';
    } else if (r->depth && setting) {
        ngc_note_add(r->notes, NGC_NOTE_WARNING, r->place, "a setting inside a block is left out");
    } else if (setting) {
        read_settings(r, *command == 'o' ? "option" : *command == 'u' ? "unset" : "set", arguments);
        read_source_path(r, line);
    } else if (strcmp(command, "define") == 0) {
        ngc_text_printf(&r->definitions, "%s\n", ngc_words_join(words, &r->arena));
    } else if (library) {
        ngc_words paths = ngc_words_split(line, &r->arena); /* in their own letter case */
        for (size_t i = 1; i < paths.count && i < words.count; i++)
            load_library(r, command, paths.items[i]);
    } else if (strcmp(command, "optran") == 0 && is_plain(ngc_words_join(arguments, &r->arena))) {
        ngc_text_printf(&r->text, "optran %s\n", ngc_words_join(arguments, &r->arena));
    } else if (strcmp(command, "source") == 0 && arguments.count && !strstr(line, "ngcorner.sp")) {
        read_sourced(r, ngc_words_split(line, &r->arena).items[1]);
    } else if (!ngc_is_listed(command, ".control .endc")) {
        ngc_note_add(r->notes, NGC_NOTE_IGNORED, r->place, "`%.60s`: only settings are taken from this file",
                     command);
    }
}

/* NULL where the folder, which may be NULL, has none. */
static char *file_in(const char *folder) {
    static const char *const names[] = {".spiceinit", "spice.rc"};
    for (size_t i = 0; folder && *folder && i < NGC_COUNT(names); i++) {
        char *path = ngc_path_join(folder, names[i]);
        if (ngc_is_file(path))
            return path;
        free(path);
    }
    return NULL;
}

/* As ngspice does when it is started in the deck's folder; and then in the working folder. */
static char *find_file(const char *deck_path, int version, ngc_notes *notes) {
    char *folder = ngc_path_folder(deck_path), *beside = file_in(*folder ? folder : ".");
    free(folder);
    char *chosen =
        beside && version >= NGC_SINCE_INIT_BESIDE_DECK ? NULL : file_in(getenv("SPICE_USERINIT_DIR"));
    if (chosen && beside)
        ngc_note_add(notes, NGC_NOTE_IGNORED, (ngc_place){beside, 0},
                     "this release of ngspice reads the one in $SPICE_USERINIT_DIR instead");
    if (chosen)
        free(beside);
    chosen = chosen ? chosen : beside;
    chosen = chosen ? chosen : file_in(".");
    return chosen ? chosen : file_in(getenv("HOME"));
}

/* Cuts the next line off *rest, and counts it. */
static char *next_line(reader *r, char **rest) {
    r->place.line++;
    return strsep(rest, "\n");
}

static ngc_status read_file(reader *r, ngc_error *error) {
    ngc_text file = {0};
    r->place = (ngc_place){r->init->path, 0};
    ngc_status status = ngc_read_text(r->init->path, (ngc_place){0}, &file, error);
    if (status == NGC_OK && file.length > MAX_BYTES)
        status = ngc_fail_at(error, r->place, "the file is larger than %d bytes", MAX_BYTES);
    for (char *rest = file.data; status == NGC_OK && rest;)
        read_line(r, next_line(r, &rest));
    ngc_text_free(&file);
    return status;
}

static bool read_small_file(const char *path, ngc_text *text) {
    struct stat file;
    ngc_error unread;
    return stat(path, &file) == 0 && S_ISREG(file.st_mode) && file.st_size <= MAX_BYTES &&
           ngc_read_text(path, (ngc_place){0}, text, &unread) == NGC_OK;
}

/* ngspice takes any other file for a circuit. */
static bool is_script(const ngc_text *text) {
    return strncasecmp(ngc_text_string(text), "*ng_script", strlen("*ng_script")) == 0;
}

/* Looks beside the file that names it, and then in the working folder. */
static void read_sourced(reader *r, const char *written) {
    char *name = expanded(ngc_unquoted(written, &r->arena));
    char *folder = ngc_path_folder(r->place.file), *beside = ngc_path_join(folder, name);
    const char *path = ngc_arena_strdup(&r->arena, ngc_is_file(beside) ? beside : name);
    ngc_place outer = r->place;
    ngc_text text = {0};
    if (r->depth == 0 && r->sourced++ < MAX_SOURCED && read_small_file(path, &text) && is_script(&text)) {
        r->place = (ngc_place){path, 0};
        for (char *rest = text.data; rest;)
            read_line(r, next_line(r, &rest));
        r->place = outer;
        r->depth = 0;
    } else {
        ngc_note_add(
            r->notes, NGC_NOTE_WARNING, outer,
            "%s is not read, so results differ from ngspice's if it has settings; `source` is followed "
            "outside blocks, to files that start with *ng_script",
            name);
    }
    ngc_text_free(&text);
    free(beside);
    free(folder);
    free(name);
}

/* The settings of a spinit that the environment puts in place of the installed one. Its blocks load the
 * installed libraries, as the workers do by themselves. */
static void read_spinit(reader *r) {
    const char *scripts = getenv("SPICE_SCRIPTS"), *library = getenv("SPICE_LIB_DIR");
    if (!scripts && !library)
        return;
    const char *path =
        ngc_arena_printf(&r->arena, scripts ? "%s/spinit" : "%s/scripts/spinit", scripts ? scripts : library);
    ngc_text text = {0};
    r->place = (ngc_place){path, 0};
    r->quiet = true;
    for (char *rest = read_small_file(path, &text) ? text.data : NULL; rest;) {
        const char *line = next_line(r, &rest);
        ngc_words words = ngc_words_split(ngc_script_line(line, &r->arena), &r->arena);
        if (words.count &&
            ngc_is_listed(words.items[0],
                          "set setcs option options source if while dowhile repeat foreach end"))
            read_line(r, line);
    }
    r->quiet = false;
    r->depth = 0;
    ngc_text_free(&text);
}

/* What an *ng_script sets before it loads its circuit holds as if the .spiceinit had set it. */
static void read_script_head(reader *r, const char *path) {
    ngc_text text = {0};
    bool script = read_small_file(path, &text) && is_script(&text);
    r->place = (ngc_place){path, 0};
    r->depth = 0;
    r->quiet = true;
    for (char *rest = text.data; script && rest;) {
        const char *line = next_line(r, &rest);
        ngc_words words = ngc_words_split(ngc_script_line(line, &r->arena), &r->arena);
        if (words.count && ngc_is_listed(words.items[0], "source if while dowhile repeat foreach .endc"))
            break;
        if (words.count && ngc_is_listed(words.items[0], "set setcs option options"))
            read_line(r, line);
    }
    ngc_text_free(&text);
}

/* The compatibility mode comes last, so that it is the one that counts. */
static void finish(reader *r) {
    if (r->init->behavior)
        ngc_text_printf(&r->text, "set ngbehavior=%s\n", r->init->behavior);
    free(r->init->text);
    r->init->text = ngc_text_release(&r->text);
    r->init->definitions = r->definitions.data;
    ngc_arena_free(&r->arena);
}

ngc_status ngc_spiceinit_load(const char *deck_path, const char *behavior, int version, ngc_notes *notes,
                              ngc_spiceinit *init, ngc_error *error) {
    *init = (ngc_spiceinit){.path = find_file(deck_path, version, notes), .version = version};
    reader r = {.init = init, .notes = notes};
    ngc_text_add(&r.text, "set no_histsubst\n"); /* for nodes such as vdd! */
    read_spinit(&r);
    ngc_status status = init->path ? read_file(&r, error) : NGC_OK;
    read_script_head(&r, deck_path);
    if (behavior) {
        free(init->behavior);
        init->behavior = *behavior ? ngc_lower(ngc_strdup(behavior)) : NULL;
        if (status == NGC_OK && init->behavior && !ngc_is_identifier(init->behavior))
            status = ngc_fail(error, NGC_BAD_INPUT, "'%s' is not a compatibility mode of ngspice", behavior);
    }
    finish(&r);
    if (status != NGC_OK)
        ngc_spiceinit_free(init);
    return status;
}

void ngc_spiceinit_add_control(ngc_spiceinit *init, ngc_lines control, ngc_notes *notes) {
    ngc_spiceinit early = {.version = init->version};
    reader r = {.init = &early, .notes = notes};
    ngc_text_add(&r.text, init->text);
    for (size_t i = 0; i < control.count; i++) {
        ngc_words words = ngc_words_split(ngc_script_line(control.items[i].text, &r.arena), &r.arena);
        r.place = control.items[i].place;
        if (words.count && ngc_is_listed(words.items[0], "osdi pre_osdi codemodel pre_codemodel pre_set"))
            read_line(&r, control.items[i].text);
    }
    ngc_text_free(&r.definitions);
    free(early.behavior); /* ngspice has read the deck by then */
    free(init->text);
    init->text = ngc_text_release(&r.text);
    ngc_arena_free(&r.arena);
}

void ngc_spiceinit_free(ngc_spiceinit *init) {
    free(init->path);
    free(init->behavior);
    free(init->definitions);
    free(init->text);
    *init = (ngc_spiceinit){0};
}
