/* ngspice takes half a minute over a library as large as binned sky130. So unless all is asked for, it reads
 * the files first with nothing but their includes, which shows what there is, and then without the sections,
 * subcircuits, models and parameters whose names stand in no card that is used. */
#include "original.h"

#include "base/file.h"
#include "cards.h"
#include "eval/protocol.h"
#include "shims.h"

#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { MAX_SCRIPTS = 4 }; /* that load one another before the circuit */
enum {
    DECK_FOLDER_FIRST_SINCE = 45
}; /* the release from which the deck's folder outranks SPICE_USERINIT_DIR */

/* One reading for the life of the process, since fopen() has no context. */
static struct {
    ngc_raw_file **files; /* the deck first */
    size_t count;
    const ngc_raw_file *circuit; /* the deck, or the one that it loads */
    ngc_map by_path;
    ngc_map words;     /* of the cards that are used */
    ngc_map sections;  /* the words of the includes that are followed */
    ngc_map functions; /* that the files define */
    char **sought;     /* other files that decide the reading, also by their absence */
    size_t sought_count;
    const ngc_node *settings; /* --set */
    bool prune, includes_only;
} reading;

/* NULL where the file cannot be read as plain text. */
static ngc_raw_file *read_file(const char *path, bool is_deck) {
    char *real = ngc_is_file(path) ? realpath(path, NULL) : NULL;
    size_t known = 0;
    if (!real || ngc_map_get(&reading.by_path, real, &known)) {
        free(real);
        return real ? reading.files[known] : NULL;
    }
    ngc_text text = {0};
    ngc_error unread;
    if (ngc_read_bytes(real, (ngc_place){0}, &text, &unread) != NGC_OK ||
        strlen(ngc_text_string(&text)) != text.length) {
        ngc_text_free(&text);
        free(real);
        return NULL;
    }
    ngc_raw_file *file = NGC_NEW(ngc_raw_file, 1);
    file->path = real;
    ngc_raw_file_cut(file, ngc_text_release(&text), is_deck);
    ngc_map_put(&reading.by_path, real, reading.count);
    *NGC_PUSH(reading.files, reading.count) = file;
    return file;
}

static bool begins(const char *line, const char *word) {
    size_t length = strlen(word);
    return strncasecmp(line, word, length) == 0 && strchr(" \t", line[length]);
}

/* Whether a command only sets something. A backquote would run a program, and a semicolon another command. */
static bool is_setting(const char *line) {
    static const char *const allowed[] = {"set",    "setcs", "unset", "option", "options",
                                          "optran", "if",    "else",  "end"};
    for (size_t i = 0; i < NGC_COUNT(allowed); i++)
        if (begins(line, allowed[i]))
            return !strpbrk(line, "`;\n");
    return false;
}

/* The file that a `source` command names, seen from `folder`. The caller frees. */
static char *sourced_path(const char *line, const char *folder) {
    line += strlen("source") + strspn(line + strlen("source"), " \t\"'");
    if (ngc_starts_with(line, "~/") && getenv("HOME")) {
        folder = getenv("HOME");
        line += strlen("~/");
    }
    char *name = ngc_strndup(line, strcspn(line, " \t\"'")), *path = ngc_path_join(folder, name);
    free(name);
    return path;
}

/* Where `script` has no circuit of its own, the file that it loads; its settings up to there are appended. */
static char *loaded_by(const ngc_raw_file *script, ngc_text *settings) {
    for (size_t c = 0; c < script->count; c++)
        if (script->cards[c].kind != NGC_RAW_COMMAND && script->cards[c].kind != NGC_RAW_END)
            return NULL;
    for (size_t c = 0; c < script->count; c++) {
        const char *line = script->cards[c].text;
        if (is_setting(line) && !begins(line, "if") && !begins(line, "else") && !begins(line, "end"))
            ngc_text_printf(settings, "%s\n", line);
        if (!begins(line, "source"))
            continue;
        char *folder = ngc_path_folder(script->path), *path = sourced_path(line, folder);
        free(folder);
        return path;
    }
    return NULL;
}

/* Whether a start-up file is there. Either way, that decides the reading. */
static bool seek(const char *path) {
    *NGC_PUSH(reading.sought, reading.sought_count) = ngc_strdup(path);
    return ngc_is_file(path);
}

/* Appends the settings of a start-up file and of the files that it sources, but for ngcorner's own commands.
 */
static void add_settings_of(const char *path, const char *working_folder, int depth, ngc_text *settings) {
    ngc_text text = {0};
    ngc_error unread;
    ngc_read_bytes(path, (ngc_place){0}, &text, &unread);
    char *beside = ngc_path_folder(path);
    for (char *rest = text.data, *line; (line = strsep(&rest, "\n"));) {
        line[strcspn(line, ";")] = '\0'; /* a comment */
        if (is_setting(line = ngc_trim(line)))
            ngc_text_printf(settings, "%s\n", line);
        if (!begins(line, "source") || depth == MAX_SCRIPTS || strstr(line, "ngcorner.sp"))
            continue;
        char *here = sourced_path(line, working_folder), *there = sourced_path(line, beside);
        const char *found = seek(here) ? here : seek(there) ? there : NULL;
        if (found)
            add_settings_of(found, working_folder, depth + 1, settings);
        free(here);
        free(there);
    }
    free(beside);
    ngc_text_free(&text);
}

static void add_start_up_file(const char *deck, const ngc_node *request, ngc_text *settings) {
    char *beside = ngc_path_folder(deck);
    const char *userinit = ngc_as_string(ngc_get(request, "userinit"), NULL);
    const char *working_folder = ngc_as_string(ngc_get(request, "folder"), "/");
    const char *release = strchr(ngc_as_string(ngc_get(request, "version"), ""), '-');
    bool deck_first = release && strtol(release + 1, NULL, 10) >= DECK_FOLDER_FIRST_SINCE;
    const char *folders[] = {deck_first ? beside : userinit, deck_first ? userinit : beside, working_folder,
                             ngc_as_string(ngc_get(request, "home"), NULL)};
    bool found = false;
    for (size_t i = 0; i < 2 * NGC_COUNT(folders) && !found; i++) {
        if (!folders[i / 2])
            continue;
        char *path = ngc_path_join(folders[i / 2], i % 2 ? "spice.rc" : ".spiceinit");
        found = seek(path);
        if (found)
            add_settings_of(path, working_folder, 0, settings);
        free(path);
    }
    free(beside);
}

char *ngc_original_settings(const ngc_node *request, const char *deck) {
    ngc_text settings = {0};
    add_start_up_file(deck, request, &settings);
    ngc_raw_file *file = read_file(deck, true);
    char *next = NULL;
    for (int depth = 0; file && depth < MAX_SCRIPTS && (next = loaded_by(file, &settings)); depth++) {
        file = read_file(next, true);
        free(next);
    }
    for (size_t c = 0; file && c < file->count; c++)
        if (begins(file->cards[c].text, "pre_set") && is_setting(file->cards[c].text + strlen("pre_")) &&
            !strcasestr(file->cards[c].text, "ngbehavior")) /* ngspice has read the deck by then */
            ngc_text_printf(&settings, "%s\n", file->cards[c].text + strlen("pre_"));
    /* The libraries of device models are those that the workers load. */
    char *ours = ngc_strdup(ngc_as_string(ngc_get(request, "spiceinit"), ""));
    for (char *rest = ours, *line; (line = strsep(&rest, "\n"));)
        if (begins(line, "osdi") || begins(line, "codemodel"))
            ngc_text_printf(&settings, "%s\n", line);
    free(ours);
    const char *compat = ngc_as_string(ngc_get(request, "compat"), NULL);
    if (compat)
        ngc_text_printf(&settings, *compat ? "set ngbehavior=%s\n" : "unset ngbehavior\n", compat);
    ngc_text_add(&settings, "set no_histsubst\n");
    return ngc_text_release(&settings);
}

static bool in_followed_section(const ngc_raw_card *card) {
    return !reading.prune || !card->section || ngc_map_get(&reading.sections, card->section, NULL);
}

static bool is_needed(const ngc_raw_card *card) {
    if (card->kind == NGC_RAW_COMMAND || !in_followed_section(card))
        return false;
    if (!reading.prune)
        return true;
    if (card->subckt)
        return ngc_map_get(&reading.words, card->subckt, NULL);
    return card->kind != NGC_RAW_DEFINITION || ngc_raw_defines(card, &reading.words);
}

static void write_card(const ngc_raw_card *card, ngc_text *out) {
    size_t start = out->length;
    if (card->kind == NGC_RAW_INCLUDE || card->kind == NGC_RAW_SECTION)
        ngc_text_add(out, card->text);
    else
        ngc_write_at_mean(card->text, strlen(card->text), &reading.functions, out);
    ngc_text_char(out, '\n');
    /* However ngspice may cut the line up, no control block starts in it. */
    for (char *c = out->data + start; card->kind != NGC_RAW_INCLUDE && (c = strcasestr(c, ".control"));)
        *c = '_';
}

static void write_file(const ngc_raw_file *file, bool is_deck, ngc_text *out) {
    ngc_text_add(out, "* as written\n");
    for (const ngc_raw_card *card = file->cards; card < file->cards + file->count; card++) {
        bool wanted =
            reading.includes_only ? card->kind == NGC_RAW_INCLUDE && in_followed_section(card) : card->used;
        if (card->kind == NGC_RAW_SECTION || (wanted && card->kind != NGC_RAW_END))
            write_card(card, out);
    }
    for (size_t i = 0; is_deck && !reading.includes_only && i < ngc_count(reading.settings); i++) {
        const ngc_node *setting = reading.settings->items[i];
        char *text = ngc_format(strcasecmp(setting->key, "temp") == 0 ? ".%s %s"
                                : strpbrk(setting->string, "{'")      ? ".param %s=%s"
                                                                      : ".param %s={%s}",
                                setting->key, setting->string);
        write_card(&(ngc_raw_card){text}, out);
        free(text);
    }
    if (is_deck)
        ngc_text_add(out, ".end\n");
}

/* The stream's text is never freed: the process ends with the reading. */
static FILE *serve(const char *path) {
    const ngc_raw_file *file = read_file(path, false);
    if (!file)
        return NULL;
    ngc_text text = {0};
    write_file(file, file == reading.circuit, &text);
    return fmemopen(text.data, text.length, "r");
}

/* Notes the sections that the includes so far ask for. False where one of them was not followed. */
static bool follow_sections(void) {
    bool complete = true;
    for (size_t f = 0; f < reading.count; f++)
        for (size_t c = 0; c < reading.files[f]->count; c++) {
            ngc_raw_card *card = &reading.files[f]->cards[c];
            if (card->kind != NGC_RAW_INCLUDE || card->used || !in_followed_section(card))
                continue;
            card->used = true;
            complete &= !begins(card->text, ".lib");
            ngc_add_words(card->text, &reading.sections);
        }
    return complete;
}

static void note_function(const ngc_raw_card *card) {
    static const char *const draws[] = {"agauss", "gauss", "aunif", "unif", "limit"};
    if (!begins(card->text, ".func"))
        return;
    const char *name = card->text + strlen(".func") + strspn(card->text + strlen(".func"), " \t");
    for (size_t i = 0; i < NGC_COUNT(draws); i++)
        if (strncasecmp(name, draws[i], strlen(draws[i])) == 0 && strchr(" \t(", name[strlen(draws[i])]))
            ngc_map_put(&reading.functions, draws[i], 0);
}

static void mark_used_cards(void) {
    ngc_add_words("temp scale", &reading.words); /* ngspice may read these without being told */
    for (size_t i = 0; i < ngc_count(reading.settings); i++)
        ngc_add_words(reading.settings->items[i]->string, &reading.words);
    for (size_t f = 0; f < reading.count; f++)
        for (size_t c = 0; c < reading.files[f]->count; c++)
            reading.files[f]->cards[c].used = false;
    for (bool more = true; more;) {
        more = false;
        for (size_t f = 0; f < reading.count; f++)
            for (size_t c = 0; c < reading.files[f]->count; c++) {
                ngc_raw_card *card = &reading.files[f]->cards[c];
                if (card->used || !is_needed(card))
                    continue;
                card->used = more = true;
                note_function(card);
                if (reading.prune && card->kind != NGC_RAW_INCLUDE)
                    ngc_add_words(card->text, &reading.words);
            }
    }
}

static void add_search_path(ngc_spice *spice, const ngc_node *folders) {
    for (size_t i = 0; i < ngc_count(folders); i++)
        if (!strpbrk(folders->items[i]->string, "'`\n"))
            ngc_spice_commandf(spice, "setcs sourcepath = ( $sourcepath '%s' )", folders->items[i]->string);
}

bool ngc_original_load(ngc_spice *spice, const ngc_node *request, const ngc_node *testbench) {
    reading.circuit = reading.count > 0 ? reading.files[reading.count - 1] : NULL;
    if (!reading.circuit || strpbrk(reading.circuit->path, "'`\n") ||
        chdir(ngc_as_string(ngc_get(request, "folder"), "/")) != 0) {
        ngc_text_add(&spice->complaints, "its name or its encoding is not one that ngspice takes");
        return false;
    }
    reading.settings = ngc_get(testbench, "set");
    reading.prune = !ngc_as_bool(ngc_get(request, "full"), false);
    ngc_shim_files(serve);
    add_search_path(spice, ngc_get(request, "include_path"));
    char *command = ngc_format("source '%s'", reading.circuit->path);
    reading.includes_only = true;
    follow_sections();
    do {
        ngc_spice_try(spice, command);
        ngc_spice_try(spice, "remcirc");
    } while (!follow_sections() && reading.prune);
    mark_used_cards();
    reading.includes_only = false;
    ngc_text_clear(&spice->complaints);
    bool loaded = ngc_spice_command(spice, command);
    ngc_shim_files(NULL); /* devices read their data files as they are */
    free(command);
    return loaded;
}

void ngc_original_files(ngc_node *files) {
    for (size_t i = 0; i < reading.sought_count; i++)
        ngc_put_file_hash(files, reading.sought[i]);
    for (size_t f = 0; f < reading.count; f++)
        ngc_put_file_hash(files, reading.files[f]->path);
}

void ngc_original_keys(ngc_node *keys) {
    for (size_t f = 0; f < reading.count; f++)
        for (size_t c = 0; c < reading.files[f]->count; c++) {
            const ngc_raw_card *card = &reading.files[f]->cards[c];
            if (card->used && (card->text[0] != '.' || begins(card->text, ".model")))
                ngc_add_assigned(card->text, keys);
        }
}
