/* Reads a deck and what it includes. Of a library only the sections that are asked for are followed, which
 * is most of why a PDK loads sooner here than in ngspice. */
#include "base/file.h"
#include "base/map.h"
#include "netlist/cards.h"
#include "netlist/deck_limits.h"
#include "netlist/token.h"

#include <string.h>
#include <strings.h>

typedef struct conditional_request {
    size_t card, request;
} conditional_request;

typedef struct reader {
    ngc_deck *deck;
    const ngc_deck_options *options;
    ngc_notes *notes;
    ngc_error *error;
    ngc_card_file **files;
    size_t file_count;
    ngc_map known; /* a file's real path -> its index */

    const char *deck_folder;
    const ngc_card *open[NGC_MAX_INCLUDE_DEPTH]; /* the first card of each range that is being read */
    size_t depth, includes, bytes, visited;
    long subcircuits, conditions; /* how many are open */
    const ngc_card_file *circuit; /* the file that `source` loaded as the circuit */
    conditional_request *conditional;
    size_t conditional_count;
} reader;

static ngc_status read_range(reader *r, const ngc_card_file *file, size_t first, size_t end,
                             ngc_origin origin, ngc_place from);

static const char *arguments_of(const ngc_card *card) {
    const char *rest = card->text + strcspn(card->text, " \t\"'");
    return rest + strspn(rest, " \t");
}

static ngc_status split_file(reader *r, const char *path, ngc_place from, bool titled, ngc_card_file *file) {
    ngc_text text = {0};
    ngc_status status = ngc_read_text(path, from, &text, r->error);
    file->bytes = text.length;
    char *buffer = ngc_text_release(&text);
    *NGC_PUSH(r->deck->buffers, r->deck->buffer_count) = buffer;
    NGC_TRY(status);
    r->bytes += file->bytes;
    if (r->bytes > NGC_MAX_DECK_BYTES)
        return ngc_fail_at(r->error, from, "the deck's files together are larger than the limit of %d MiB",
                           NGC_MAX_DECK_BYTES >> 20);
    file->path = ngc_arena_strdup(&r->deck->arena, path);
    ngc_cards_split(buffer, titled, &r->deck->dialect, r->notes, file);
    if (file->count > NGC_MAX_CARDS)
        return ngc_fail_at(r->error, file->cards[NGC_MAX_CARDS].place,
                           "the deck has more cards than the limit of %d", NGC_MAX_CARDS);
    return NGC_OK;
}

/* Each file is read and split once. */
static ngc_status load(reader *r, const char *path, ngc_place from, bool titled, const ngc_card_file **file) {
    char *real = realpath(path, NULL);
    size_t index = r->file_count;
    bool known = real && ngc_map_get(&r->known, real, &index);
    if (!known) {
        *NGC_PUSH(r->files, r->file_count) = NGC_NEW(ngc_card_file, 1);
        ngc_map_put(&r->known, real ? real : path, index);
    }
    free(real);
    *file = r->files[index];
    return known ? NGC_OK : split_file(r, path, from, titled, r->files[index]);
}

static char *find(reader *r, const ngc_card *card, const char *name, ngc_text *why) {
    char *folder = ngc_path_folder(card->place.file);
    ngc_path_search search = {r->deck_folder, folder, r->deck->folders, r->deck->folder_count};
    char *path = ngc_include_find(name, &search, why);
    free(folder);
    return path;
}

static bool exists(reader *r, const ngc_card *card, const char *name) {
    ngc_text why = {0};
    char *path = find(r, card, name, &why);
    bool found = path != NULL;
    free(path);
    ngc_text_free(&why);
    return found;
}

static ngc_status load_named(reader *r, const ngc_card *card, const char *name, bool titled,
                             const ngc_card_file **file) {
    if (!name[0])
        return ngc_fail_at(r->error, card->place, "'%.40s' names no file", card->text);
    if (r->visited > 4 * (size_t)NGC_MAX_CARDS)
        return ngc_fail_at(r->error, card->place, "the deck has more cards than the limit of %d",
                           NGC_MAX_CARDS);
    if (++r->includes > NGC_MAX_INCLUDES)
        return ngc_fail_at(r->error, card->place, "the deck has more includes than the limit of %d",
                           NGC_MAX_INCLUDES);
    ngc_text why = {0};
    char *path = find(r, card, name, &why);
    if (path && why.length > 0)
        ngc_note_add(r->notes, NGC_NOTE_WARNING, card->place, "%s", why.data);
    ngc_status status = path ? load(r, path, card->place, titled, file)
                             : ngc_fail_at(r->error, card->place,
                                           "cannot find '%.400s': %s; --include-path names folders to search",
                                           name, ngc_text_string(&why));
    free(path);
    ngc_text_free(&why);
    return status;
}

/* The file of a card that takes nothing else, whose name may hold spaces without quotes. */
static const char *sole_argument(reader *r, const ngc_card *card) {
    const char *all = arguments_of(card), *rest = all, *first = ngc_next_argument(&r->deck->arena, &rest);
    return *rest && *all != '"' && *all != '\'' && !exists(r, card, first) && exists(r, card, all) ? all
                                                                                                   : first;
}

static ngc_status include_whole(reader *r, const ngc_card *card, const char *name, ngc_origin origin) {
    const ngc_card_file *file = NULL;
    NGC_TRY(load_named(r, card, name, false, &file));
    return read_range(r, file, 0, file->count, origin == NGC_ORIGIN_DECK ? NGC_ORIGIN_INCLUDE : origin,
                      card->place);
}

/* Where card `index` opens a section, the index of its .endl; otherwise 0. */
static size_t section_end(reader *r, const ngc_card_file *file, size_t index) {
    const ngc_card *card = &file->cards[index];
    if (card->kind != NGC_CARD_FILE || strncasecmp(card->text, ".lib", 4) != 0 ||
        strpbrk(arguments_of(card), " \t/\\"))
        return 0;
    for (size_t i = index + 1; i < file->count && r->visited++ < 4 * (size_t)NGC_MAX_CARDS; i++)
        if (file->cards[i].kind == NGC_CARD_FILE && strncasecmp(file->cards[i].text, ".endl", 5) == 0)
            return i;
    return 0;
}

static const char *chosen_section(reader *r, const char *named, ngc_origin origin) {
    const ngc_deck_options *options = r->options;
    for (size_t i = 0; i < options->section_count && origin != NGC_ORIGIN_LIBRARY; i++) {
        if (strcasecmp(options->sections[i], named) != 0)
            continue;
        if (!r->deck->section)
            r->deck->section = ngc_arena_strdup(&r->deck->arena, options->sections[i]);
        return options->section ? options->section : named;
    }
    return named;
}

typedef struct section_search {
    ngc_suggestion suggestion; /* its word is the section */
    bool any;                  /* there are sections */
    const ngc_card_file *file; /* NULL until it is found */
    size_t first, end;
} section_search;

/* A section may also stand in a file that the library includes outside its own sections. */
static ngc_status find_section(reader *r, const ngc_card_file *file, size_t depth, section_search *search) {
    for (size_t i = 0; i < file->count && !search->file; i++, r->visited++) {
        size_t end = section_end(r, file, i);
        if (end == 0)
            continue;
        const char *cursor = arguments_of(&file->cards[i]),
                   *label = ngc_next_argument(&r->deck->arena, &cursor);
        if (strcasecmp(label, search->suggestion.word) == 0)
            *search = (section_search){.file = file, .first = i + 1, .end = end};
        else
            ngc_suggest(&search->suggestion, label);
        search->any = true;
    }
    for (size_t i = 0; i < file->count && !search->file && depth < NGC_MAX_INCLUDE_DEPTH; i++, r->visited++) {
        const ngc_card *card = &file->cards[i];
        const ngc_card_file *inner = NULL;
        size_t end = section_end(r, file, i);
        i = end > 0 ? end : i;
        if (card->kind != NGC_CARD_FILE || strncasecmp(card->text, ".inc", 4) != 0)
            continue;
        NGC_TRY(load_named(r, card, sole_argument(r, card), false, &inner));
        NGC_TRY(find_section(r, inner, depth + 1, search));
    }
    return NGC_OK;
}

static ngc_status include_section(reader *r, const ngc_card *card, const char *name, const char *section,
                                  ngc_origin origin) {
    const ngc_card_file *file = NULL;
    section_search search = {{.word = section}};
    NGC_TRY(load_named(r, card, name, false, &file));
    NGC_TRY(find_section(r, file, 0, &search));
    if (search.file)
        return read_range(r, search.file, search.first, search.end, NGC_ORIGIN_LIBRARY, card->place);
    if (!search.any && (r->deck->dialect.pspice || r->deck->dialect.ltspice))
        return include_whole(r, card, name, origin);
    return ngc_fail_at(r->error, card->place, "'%s' has no section '%.100s'%s", file->path, section,
                       search.suggestion.hint);
}

static ngc_status follow_file_card(reader *r, const ngc_card *card, ngc_origin origin) {
    if (strncasecmp(card->text, ".endl", 5) == 0)
        return NGC_OK;
    const char *all = arguments_of(card), *cursor = all, *name = ngc_next_argument(&r->deck->arena, &cursor);
    const char *section = ngc_next_argument(&r->deck->arena, &cursor);
    bool bare = *all != '"' && *all != '\'';
    if (strncasecmp(card->text, ".inc", 4) == 0 || !section[0] || (bare && exists(r, card, all)))
        return include_whole(r, card, sole_argument(r, card), origin);
    if (bare && *cursor && !exists(r, card, name)) { /* a path with spaces, then the section */
        const char *last = all + strlen(all);
        while (last[-1] != ' ' && last[-1] != '\t')
            last--;
        name = ngc_trim(ngc_arena_strndup(&r->deck->arena, all, (size_t)(last - all)));
        section = last;
    }
    return include_section(r, card, name, chosen_section(r, section, origin), origin);
}

static bool has_circuit(const ngc_card_file *file) {
    for (size_t i = 0; i < file->count && !file->script; i++)
        if (file->cards[i].kind == NGC_CARD_FILE ||
            (file->cards[i].kind == NGC_CARD_CIRCUIT && file->cards[i].text[0] != '.'))
            return true;
    return false;
}

static void add_control(ngc_deck *deck, const ngc_card *card) {
    *NGC_PUSH(deck->control, deck->control_count) = (ngc_line){card->text, card->place};
}

static ngc_status follow_source(reader *r, const ngc_card *card) {
    const char *name = sole_argument(r, card);
    if (r->circuit && !exists(r, card, name)) {
        ngc_note_add(r->notes, NGC_NOTE_WARNING, card->place, "cannot find '%.400s'; it is not run", name);
        return NGC_OK;
    }
    const ngc_card_file *file = NULL;
    NGC_TRY(load_named(r, card, name, true, &file));
    if (has_circuit(file)) {
        add_control(r->deck, card);
        if (file == r->circuit)
            return NGC_OK;
        if (r->circuit)
            return ngc_fail_at(r->error, card->place,
                               "'%s' is a second circuit beside '%s'; name each as a testbench of a study",
                               file->path, r->circuit->path);
        r->circuit = file;
    }
    return read_range(r, file, 0, file->count, NGC_ORIGIN_DECK, card->place);
}

static void add_request(reader *r, const ngc_card *card) {
    if (r->subcircuits > 0) {
        if (!ngc_card_is(card->text, ".save"))
            ngc_note_add(r->notes, NGC_NOTE_IGNORED, card->place, "'%.60s' is inside a subcircuit",
                         card->text);
        return;
    }
    ngc_deck *deck = r->deck;
    if (r->conditions > 0) {
        *NGC_PUSH(r->conditional, r->conditional_count) =
            (conditional_request){deck->card_count, deck->request_count};
        *NGC_PUSH(deck->cards, deck->card_count) =
            (ngc_card){NGC_REQUEST_READ, card->place, NGC_CARD_REQUEST};
    }
    *NGC_PUSH(r->deck->requests, r->deck->request_count) = (ngc_line){card->text, card->place};
}

static void add_card(reader *r, const ngc_card *card, ngc_origin origin) {
    const char *text = card->text;
    if (text[0] == '.') {
        r->subcircuits += ngc_opens_block(text) - ngc_closes_block(text);
        r->conditions += ngc_card_is(text, ".if") - ngc_card_is(text, ".endif");
    }
    if (r->subcircuits == 0 && (ngc_card_is(text, ".probe") || ngc_card_is(text, ".func")))
        *NGC_PUSH(r->deck->requests, r->deck->request_count) = (ngc_line){text, card->place};
    *NGC_PUSH(r->deck->cards, r->deck->card_count) = (ngc_card){text, card->place, card->kind, origin};
}

static ngc_status read_range(reader *r, const ngc_card_file *file, size_t first, size_t end,
                             ngc_origin origin, ngc_place from) {
    if (first >= end)
        return NGC_OK;
    for (size_t i = 0; i < r->depth; i++)
        if (r->open[i] == &file->cards[first])
            return ngc_fail_at(r->error, from, "'%s' includes itself: the includes form a cycle", file->path);
    if (r->depth == NGC_MAX_INCLUDE_DEPTH)
        return ngc_fail_at(r->error, from, "includes are nested deeper than the limit of %d",
                           NGC_MAX_INCLUDE_DEPTH);
    r->open[r->depth++] = &file->cards[first];
    ngc_deck *deck = r->deck;
    for (size_t i = first; i < end; i++) {
        const ngc_card *card = &file->cards[i];
        if (deck->card_count + deck->control_count + deck->request_count >= NGC_MAX_CARDS ||
            ++r->visited > 4 * (size_t)NGC_MAX_CARDS)
            return ngc_fail_at(r->error, card->place, "the deck has more cards than the limit of %d",
                               NGC_MAX_CARDS);
        size_t skip_to = section_end(r, file, i);
        if (skip_to > 0)
            i = skip_to;
        else if (card->kind == NGC_CARD_FILE)
            NGC_TRY(follow_file_card(r, card, origin));
        else if (card->kind == NGC_CARD_CONTROL && ngc_card_is(card->text, "source"))
            NGC_TRY(follow_source(r, card));
        else if (card->kind == NGC_CARD_CONTROL)
            add_control(deck, card);
        else if (card->kind == NGC_CARD_REQUEST)
            add_request(r, card);
        else
            add_card(r, card, origin);
    }
    r->depth--;
    return NGC_OK;
}

static void drop_inactive_requests(reader *r) {
    ngc_deck *deck = r->deck;
    ngc_choose_requests(deck, r->options);
    for (size_t i = 0; i < r->conditional_count; i++)
        if (strcmp(deck->cards[r->conditional[i].card].text, NGC_REQUEST_LEFT) == 0)
            deck->requests[r->conditional[i].request].text = NULL;
    size_t kept = 0;
    for (size_t i = 0; i < deck->request_count; i++)
        if (deck->requests[i].text)
            deck->requests[kept++] = deck->requests[i];
    deck->request_count = kept;
}

ngc_status ngc_deck_read(const char *path, const ngc_deck_options *options, ngc_notes *notes, ngc_deck **deck,
                         ngc_error *error) {
    static const ngc_deck_options defaults;
    char *folder = ngc_path_folder(path);
    reader r = {NGC_NEW(ngc_deck, 1), options ? options : &defaults, notes, error, .deck_folder = folder};
    r.deck->path = ngc_arena_strdup(&r.deck->arena, path);
    ngc_read_modes(r.deck, r.options);
    const ngc_card_file *file = NULL;
    ngc_status status = load(&r, path, (ngc_place){0}, true, &file);
    if (status == NGC_OK) {
        r.circuit = has_circuit(file) ? file : NULL;
        status = read_range(&r, file, 0, file->count, NGC_ORIGIN_DECK, (ngc_place){0});
    }
    if (status == NGC_OK && r.conditional_count > 0)
        drop_inactive_requests(&r);
    free(r.conditional);
    for (size_t i = 0; i < r.file_count; i++) {
        free(r.files[i]->cards);
        free(r.files[i]);
    }
    free(r.files);
    free(folder);
    ngc_map_free(&r.known);
    if (status != NGC_OK)
        ngc_deck_free(r.deck);
    *deck = status == NGC_OK ? r.deck : NULL;
    return status;
}

void ngc_deck_free(ngc_deck *deck) {
    if (!deck)
        return;
    for (size_t i = 0; i < deck->buffer_count; i++)
        free(deck->buffers[i]);
    free(deck->buffers);
    free(deck->folders);
    free(deck->cards);
    free(deck->control);
    free(deck->requests);
    ngc_arena_free(&deck->arena);
    free(deck);
}

ngc_lines ngc_deck_control(const ngc_deck *deck) {
    return (ngc_lines){deck->control, deck->control_count};
}

ngc_lines ngc_deck_requests(const ngc_deck *deck) {
    return (ngc_lines){deck->requests, deck->request_count};
}

const char *ngc_deck_section(const ngc_deck *deck) {
    return deck->section;
}
