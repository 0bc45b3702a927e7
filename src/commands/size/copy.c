#include "commands/size/copy.h"

#include "base/file.h"
#include "netlist/cards.h"
#include "netlist/token.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

/* The copying of one deck. */
typedef struct copying {
    ngc_deck_copier *copier;
    char *deck_folder;
    char **edited_files; /* [edit_count] absolute, or NULL */
    ngc_map visited;
    ngc_arena arena;
} copying;

static const char BLANKS[] = " \t";

static const char *end_of_line(const char *text) {
    return text + strcspn(text, "\n");
}

static bool starts_comment(const char *c) {
    return *c == ';' || (*c == '$' && isspace((unsigned char)c[1])) || (c[0] == '/' && c[1] == '/');
}

/* Passes over blanks, comments, and the breaks before continuation lines. */
static const char *skip_space(const char *c) {
    for (;;) {
        c += strspn(c, BLANKS);
        if (starts_comment(c))
            c = end_of_line(c);
        if (*c != '\n')
            return c;
        c += 1 + strspn(c + 1, BLANKS);
        c = *c == '*' ? end_of_line(c) : c + (*c == '+');
    }
}

/* A word ends at a blank or an equals sign that no bracket or quote encloses. */
static const char *end_of_word(const char *c) {
    bool quoted = false;
    for (size_t depth = 0; *c; c++) {
        if (depth == 0 && !quoted && (strchr(" \t\n=,)", *c) || starts_comment(c)))
            break;
        quoted ^= *c == '\'' || *c == '"';
        depth += *c == '{' || *c == '(';
        depth -= depth > 0 && (*c == '}' || *c == ')');
    }
    return c;
}

typedef struct word {
    const char *start, *end;
} word;

static word next_word(const char *c) {
    c = skip_space(c);
    const char *end = end_of_word(c);
    return (word){c, end == c && *c ? c + 1 : end};
}

static bool word_is(word w, const char *text) {
    return (size_t)(w.end - w.start) == strlen(text) && strncasecmp(w.start, text, strlen(text)) == 0;
}

/* The value after the last `key =`; its start is NULL where there is none. Sets *end to that of the last
 * word. */
static word find_assignment(const char *card, const char *key, const char **end) {
    word found = {NULL, NULL};
    for (word w = next_word(card); w.start < w.end; w = next_word(w.end)) {
        word sign = next_word(w.end);
        if (word_is(w, key) && word_is(sign, "="))
            found = next_word(sign.end);
        *end = w.end;
    }
    return found;
}

/* The value of a two-terminal element: after its nodes, and after `dc` or `r=` where it has those. */
static word find_element_value(const char *card) {
    word w = next_word(card);
    const char letter[] = {w.start[0], '\0'};
    for (size_t skipped = 0; skipped < 3; skipped++)
        w = next_word(w.end);
    if (word_is(w, "dc") || word_is(w, letter))
        w = next_word(w.end);
    return word_is(w, "=") ? next_word(w.end) : w;
}

void ngc_edit_card(ngc_text *card, const char *name, const char *value) {
    const char *text = ngc_text_string(card), *key = strrchr(name, '.') ? strrchr(name, '.') + 1 : name,
               *end = text;
    word old = find_assignment(text, key, &end);
    if (word_is(next_word(text), key))
        old = find_element_value(text);
    ngc_text edited = {0};
    ngc_text_append(&edited, text, (size_t)((old.start ? old.start : end) - text));
    if (!old.start)
        ngc_text_printf(&edited, " %s=", key);
    ngc_text_printf(&edited, "%s%s", value, old.start ? old.end : end);
    ngc_text_free(card);
    *card = edited;
}

/* The end of the last line of the card that starts at `text`. */
static const char *end_of_card(const char *text) {
    const char *end = end_of_line(text);
    for (const char *line = end; *line == '\n'; line = end_of_line(line)) {
        line += 1 + strspn(line + 1, BLANKS);
        if (*line == '+')
            end = end_of_line(line);
        else if (*line != '*' && *line != '\n')
            break;
    }
    return end;
}

static const char *copy_of(const ngc_deck_copier *copier, const char *path) {
    for (size_t f = 0; f < copier->file_count; f++)
        if (strcmp(copier->files[f].original, path) == 0)
            return copier->files[f].name;
    return NULL;
}

static bool is_name_taken(const ngc_deck_copier *copier, const char *name) {
    for (size_t f = 0; f < copier->file_count; f++)
        if (strcasecmp(copier->files[f].name, name) == 0)
            return true;
    return false;
}

static const char *add_copy(ngc_deck_copier *copier, const char *path) {
    char *name = ngc_path_escape(strrchr(path, '/') + 1);
    for (size_t number = 2; is_name_taken(copier, name); number++) {
        char *plain = ngc_path_escape(strrchr(path, '/') + 1);
        free(name);
        name = ngc_format("%zu-%s", number, plain);
        free(plain);
    }
    *NGC_PUSH(copier->files, copier->file_count) = (ngc_copied_file){ngc_strdup(path), name};
    return name;
}

static bool holds_edit(const copying *self, const char *path) {
    for (size_t e = 0; e < self->copier->edit_count; e++)
        if (self->edited_files[e] && strcmp(self->edited_files[e], path) == 0)
            return true;
    return false;
}

static ngc_status copy_file(copying *self, const char *path, const char *last_cards, ngc_error *error);

/* A library is followed only where it holds an edit itself: reading a whole PDK would take long. */
static bool may_lead_to_edit(const copying *self, const char *path, bool library) {
    return holds_edit(self, path) || !library;
}

/* Where the study reads another section in place of the one that *rest begins with: that, with *rest moved
 * on. */
static const char *swapped_section(copying *self, const char **rest) {
    const char *after = *rest, *section = ngc_next_argument(&self->arena, &after);
    for (size_t s = 0; s < self->copier->swap_count; s++)
        if (strcasecmp(section, self->copier->swaps[s].from) == 0) {
            *rest = after;
            return self->copier->swaps[s].to;
        }
    return NULL;
}

/* Points a card that names a file to that file's copy, or else to where it is. Sets *redirected for the
 * former. */
static ngc_status follow_include(copying *self, const char *from, ngc_text *card, bool *redirected,
                                 ngc_error *error) {
    const char *text = ngc_text_string(card), *first = text + strspn(text, BLANKS), *rest = first;
    bool library = ngc_card_is(first, ".lib"), script = ngc_card_is(first, "source");
    if (!library && !script && strncasecmp(first, ".inc", 4) != 0)
        return NGC_OK;
    const char *keyword = ngc_next_argument(&self->arena, &rest),
               *name = ngc_next_argument(&self->arena, &rest);
    char *folder = ngc_path_folder(from);
    ngc_path_search search = {self->deck_folder, folder, self->copier->search_path,
                              self->copier->search_path_count};
    ngc_text why = {0};
    bool respelt = false;
    char *found = ngc_include_find(name, &search, &why, &respelt),
         *path = found ? realpath(found, NULL) : NULL;
    ngc_status status = NGC_OK;
    if (path && may_lead_to_edit(self, path, library))
        status = copy_file(self, path, NULL, error);
    if (path) { /* not so where a .lib card starts a section */
        const char *copy = copy_of(self->copier, path), *target = copy ? copy : path;
        const char *quote = strpbrk(target, BLANKS) ? "\"" : "";
        const char *section = library ? swapped_section(self, &rest) : NULL;
        char *line = ngc_format("%s %s%s%s%s%s%s", keyword, quote, target, quote, section ? " " : "",
                                section ? section : "", rest);
        ngc_text_clear(card);
        ngc_text_add(card, line);
        *redirected |= copy || section;
        free(line);
    }
    ngc_text_free(&why);
    free(path);
    free(found);
    free(folder);
    return status;
}

/* Whether a command of the script sets `name`: "alterparam r=2k", "alter r2 3k", "alter m1 w=1u" or "alter
 * @m1[w]=1u". The sizing left such a command out, as --set does, and in the copy it would undo the size. */
static bool is_altered(const char *card, const char *name) {
    word command = next_word(card), target = next_word(command.end), second = next_word(target.end);
    if (!word_is(command, "alter") && !word_is(command, "alterparam") && !word_is(command, "altermod"))
        return false;
    ngc_text path = {0};
    for (const char *c = target.start; c < target.end; c++)
        if (*c != '@' && *c != ']')
            ngc_text_append(&path, *c == '[' ? "." : c, 1);
    bool keyed = word_is(next_word(second.end), "=");
    if (keyed)
        ngc_text_printf(&path, ".%.*s", (int)(second.end - second.start), second.start);
    /* ngspice puts the element's letter before a path, and a parameter that is an element's value after it.
     */
    const char *text = path.data ? ngc_lower(path.data) : "",
               *bare = text[0] && text[1] == '.' ? text + 2 : text;
    bool found = false;
    for (const char *form = text; form; form = form == bare ? NULL : bare) {
        size_t length = strlen(name);
        const char *key = strncasecmp(form, name, length) == 0 ? form + length : "?";
        found |=
            !*key || (*key == '.' &&
                      ngc_span_among(ngc_span_of(key + 1), "r c l dc resistance capacitance inductance") &&
                      !strchr("mx", name[0]));
    }
    ngc_text_free(&path);
    return found;
}

/* Returns whether it has changed a command of the script. */
static bool apply_edits(const copying *self, const char *path, int line, ngc_text *card) {
    for (size_t e = 0; e < self->copier->edit_count; e++)
        if (is_altered(ngc_text_string(card), self->copier->edits[e].name)) {
            char *command = ngc_text_release(card);
            ngc_text_printf(card, "* Left out, since it would undo a size: %s", command);
            free(command);
            return true;
        }
    for (size_t e = 0; e < self->copier->edit_count; e++) {
        const ngc_edit *edit = &self->copier->edits[e];
        if (edit->place.line == line && self->edited_files[e] && strcmp(self->edited_files[e], path) == 0)
            ngc_edit_card(card, edit->name, edit->value);
    }
    return false;
}

static ngc_status write_copy(ngc_deck_copier *copier, const char *path, const ngc_text *text,
                             ngc_error *error) {
    const char *name = copy_of(copier, path);
    char *target = ngc_path_join(copier->folder, name ? name : add_copy(copier, path));
    ngc_status status = ngc_write_file(target, ngc_text_string(text), text->length, error);
    free(target);
    return status;
}

/* `path` is absolute. `last_cards` is NULL for an included file, which is copied only where it must be. */
static ngc_status copy_file(copying *self, const char *path, const char *last_cards, ngc_error *error) {
    if (ngc_map_get(&self->visited, path, NULL))
        return NGC_OK;
    ngc_map_put(&self->visited, path, 0);
    bool is_deck = last_cards != NULL, needed = is_deck || holds_edit(self, path);
    if (needed && !copy_of(self->copier, path)) /* now, since a library's sections include one another */
        add_copy(self->copier, path);
    ngc_text original = {0}, copy = {0}, card = {0};
    ngc_status status = ngc_read_text(path, (ngc_place){0}, &original, error);
    int line = 1;
    for (const char *start = ngc_text_string(&original); *start && status == NGC_OK;) {
        const char *first = start + strspn(start, BLANKS);
        bool plain = *first == '*' || *first == '\n' || (is_deck && line == 1);
        const char *end = plain ? end_of_line(start) : end_of_card(start);
        ngc_text_clear(&card);
        ngc_text_append(&card, start, (size_t)(end - start));
        if (!plain) {
            needed |= apply_edits(self, path, line, &card);
            status = follow_include(self, path, &card, &needed, error);
        }
        if (last_cards && !plain && ngc_card_is(first, ".end")) {
            ngc_text_add(&copy, last_cards);
            last_cards = NULL;
        }
        ngc_text_printf(&copy, "%s\n", ngc_text_string(&card));
        for (line++; start < end; start++)
            line += *start == '\n';
        start += *start == '\n';
    }
    ngc_text_add(&copy, last_cards ? last_cards : "");
    if (status == NGC_OK && needed)
        status = write_copy(self->copier, path, &copy, error);
    ngc_text_free(&original);
    ngc_text_free(&copy);
    ngc_text_free(&card);
    return status;
}

ngc_status ngc_copy_deck(ngc_deck_copier *copier, const char *deck, const char *last_cards, const char **name,
                         ngc_error *error) {
    char *path = realpath(deck, NULL);
    if (!path)
        return ngc_fail(error, NGC_SYSTEM, "cannot copy '%s': it is no longer there", deck);
    copying self = {copier, ngc_path_folder(deck), NGC_NEW(char *, copier->edit_count)};
    for (size_t e = 0; e < copier->edit_count; e++)
        self.edited_files[e] =
            copier->edits[e].place.file ? realpath(copier->edits[e].place.file, NULL) : NULL;
    ngc_status status = copy_file(&self, path, last_cards, error);
    *name = copy_of(copier, path);
    for (size_t e = 0; e < copier->edit_count; e++)
        free(self.edited_files[e]);
    free(self.edited_files);
    free(self.deck_folder);
    ngc_map_free(&self.visited);
    ngc_arena_free(&self.arena);
    free(path);
    return status;
}

void ngc_deck_copier_free(ngc_deck_copier *copier) {
    for (size_t f = 0; f < copier->file_count; f++) {
        free(copier->files[f].original);
        free(copier->files[f].name);
    }
    free(copier->files);
}
