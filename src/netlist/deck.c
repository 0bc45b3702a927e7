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

struct ngc_deck_files {
    ngc_card_file **items;
    size_t count;
    ngc_map known;  /* how a file starts, and its real path -> its index */
    char **buffers; /* the files' texts, which the cards point into */
    size_t buffer_count;
    ngc_arena paths;
};

typedef struct reader {
    ngc_deck *deck;
    const ngc_deck_options *options;
    ngc_notes *notes;
    ngc_error *error;
    ngc_deck_files *files;
    bool in_corner; /* inside a file that a list chose, whose own includes are meant as they stand */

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

static ngc_status split_file(reader *r, const char *path, ngc_place from, ngc_file_start start,
                             ngc_card_file *file) {
    ngc_text text = {0};
    ngc_status status = ngc_read_text(path, from, &text, r->error);
    file->bytes = text.length;
    char *buffer = ngc_text_release(&text);
    *NGC_PUSH(r->files->buffers, r->files->buffer_count) = buffer;
    NGC_TRY(status);
    r->bytes += file->bytes;
    if (r->bytes > NGC_MAX_DECK_BYTES)
        return ngc_fail_at(r->error, from, "the deck's files together are larger than the limit of %d MiB",
                           NGC_MAX_DECK_BYTES >> 20);
    file->path = ngc_arena_strdup(&r->files->paths, path);
    ngc_cards_split(buffer, start, &r->deck->dialect, r->notes, file);
    if (file->count > NGC_MAX_CARDS)
        return ngc_fail_at(r->error, file->cards[NGC_MAX_CARDS].place,
                           "the deck has more cards than the limit of %d", NGC_MAX_CARDS);
    return NGC_OK;
}

/* Each file is read and split once. */
static ngc_status load(reader *r, const char *path, ngc_place from, ngc_file_start start,
                       const ngc_card_file **file) {
    ngc_deck_files *files = r->files;
    char *real = realpath(path, NULL), *key = ngc_format("%d %s", (int)start, real ? real : path);
    size_t index = files->count;
    ngc_status status = NGC_OK;
    if (!ngc_map_get(&files->known, key, &index)) {
        *NGC_PUSH(files->items, files->count) = NGC_NEW(ngc_card_file, 1);
        status = split_file(r, path, from, start, files->items[index]);
    }
    if (status == NGC_OK)
        ngc_map_put(&files->known, key, index);
    free(key);
    free(real);
    *file = files->items[index];
    return status;
}

static char *find(reader *r, const ngc_card *card, const char *name, ngc_text *why, bool *respelt) {
    char *folder = ngc_path_folder(card->place.file);
    ngc_path_search search = {r->deck_folder, folder, r->deck->folders, r->deck->folder_count};
    char *path = ngc_include_find(name, &search, why, respelt);
    free(folder);
    return path;
}

static bool exists(reader *r, const ngc_card *card, const char *name) {
    ngc_text why = {0};
    char *path = find(r, card, name, &why, NULL);
    bool found = path != NULL;
    free(path);
    ngc_text_free(&why);
    return found;
}

static ngc_status load_named(reader *r, const ngc_card *card, const char *name, ngc_file_start start,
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
    bool respelt = false;
    char *path = find(r, card, name, &why, &respelt);
    if (path && why.length > 0)
        ngc_note_add(r->notes, NGC_NOTE_WARNING, card->place, "%s", why.data);
    if (path && (why.length > 0 || respelt))
        ngc_deck_differs(r->deck, card->place, "the included file is not where the deck says");
    ngc_status status = path ? load(r, path, card->place, start, file)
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

static bool has_definitions(const ngc_card_file *file) {
    for (size_t i = 0; i < file->count; i++)
        if (ngc_card_is(file->cards[i].text, ".model") || ngc_card_is(file->cards[i].text, ".subckt"))
            return true;
    return false;
}

static ngc_status include_whole(reader *r, const ngc_card *card, const char *named, ngc_origin origin) {
    bool in_corner = r->in_corner;
    const char *name = origin == NGC_ORIGIN_LIBRARY || in_corner
                           ? named
                           : ngc_choose_file(r->deck, r->options, named, card->place);
    const ngc_card_file *file = NULL;
    NGC_TRY(load_named(r, card, name, card->in_control ? NGC_START_COMMANDS : NGC_START_CARDS, &file));
    if (card->in_control && has_definitions(file)) {
        ngc_deck_differs(r->deck, card->place, "a file of models is included among commands");
        NGC_TRY(load_named(r, card, name, NGC_START_CARDS, &file));
    }
    r->in_corner = in_corner || name != named;
    ngc_status status = read_range(r, file, 0, file->count,
                                   origin == NGC_ORIGIN_DECK ? NGC_ORIGIN_INCLUDE : origin, card->place);
    r->in_corner = in_corner;
    return status;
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

static const char *label_of(reader *r, const ngc_card *card) {
    const char *cursor = arguments_of(card);
    return ngc_next_argument(&r->deck->arena, &cursor);
}

static void list_library(reader *r, const ngc_card_file *file, const char *named) {
    ngc_deck *deck = r->deck;
    const char **sections = NULL;
    size_t count = 0;
    for (size_t i = 0, end = 0; i < file->count; i = (end ? end : i) + 1)
        if ((end = section_end(r, file, i)))
            *NGC_PUSH(sections, count) =
                ngc_lower(ngc_arena_strdup(&deck->arena, label_of(r, &file->cards[i])));
    *NGC_PUSH(deck->libraries, deck->library_count) =
        (ngc_library_use){ngc_lower(ngc_arena_strdup(&deck->arena, named)), sections, count};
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
        const char *label = label_of(r, &file->cards[i]);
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
        NGC_TRY(load_named(r, card, sole_argument(r, card), NGC_START_CARDS, &inner));
        NGC_TRY(find_section(r, inner, depth + 1, search));
    }
    return NGC_OK;
}

static ngc_status include_section(reader *r, const ngc_card *card, const char *name, const char *named,
                                  ngc_origin origin) {
    bool users = origin != NGC_ORIGIN_LIBRARY;
    const char *section = users ? ngc_choose_section(r->deck, r->options, named, card->place) : named;
    const ngc_card_file *file = NULL;
    section_search search = {{.word = section}};
    NGC_TRY(load_named(r, card, name, NGC_START_CARDS, &file));
    NGC_TRY(find_section(r, file, 0, &search));
    if (search.file && users)
        list_library(r, search.file, named);
    if (search.file)
        return read_range(r, search.file, search.first, search.end, NGC_ORIGIN_LIBRARY, card->place);
    if (!search.any && (r->deck->dialect.pspice || r->deck->dialect.ltspice))
        return include_whole(r, card, name, origin);
    return ngc_fail_at(r->error, card->place, "'%s' has no section '%.100s'%s", file->path, section,
                       search.suggestion.hint);
}

/* Parts `text` into a path, which may hold spaces, and the section after it. */
static ngc_status include_last_word(reader *r, const ngc_card *card, const char *text, ngc_origin origin) {
    char *name = ngc_trim(ngc_arena_strdup(&r->deck->arena, text)), *last = name + strlen(name);
    while (last > name && last[-1] != ' ' && last[-1] != '\t')
        last--;
    if (last == name)
        return include_whole(r, card, name, origin);
    last[-1] = '\0';
    return include_section(r, card, ngc_trim(name), last, origin);
}

static ngc_status follow_file_card(reader *r, const ngc_card *card, ngc_origin origin) {
    if (strncasecmp(card->text, ".endl", 5) == 0)
        return NGC_OK;
    const char *all = arguments_of(card), *cursor = all, *name = ngc_next_argument(&r->deck->arena, &cursor);
    const char *section = ngc_next_argument(&r->deck->arena, &cursor);
    bool bare = *all != '"' && *all != '\'', library = strncasecmp(card->text, ".inc", 4) != 0;
    if (library && !section[0] && strpbrk(name, " \t") && !exists(r, card, name)) /* .lib "file section" */
        return include_last_word(r, card, name, origin);
    if (!library || !section[0] || (bare && exists(r, card, all)))
        return include_whole(r, card, sole_argument(r, card), origin);
    if (bare && *cursor && !exists(r, card, name))
        return include_last_word(r, card, all, origin);
    return include_section(r, card, name, section, origin);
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
    NGC_TRY(load_named(r, card, name, NGC_START_TITLE, &file));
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
        r->deck->has_steps = r->deck->has_steps || ngc_card_is(text, ".step");
        r->conditions += ngc_card_is(text, ".if") - ngc_card_is(text, ".endif");
        r->deck->has_conditions = r->deck->has_conditions || r->conditions > 0;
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
    r.files = r.options->files ? r.options->files : (r.deck->own_files = ngc_deck_files_new());
    r.deck->swaps_made = ngc_arena_alloc(&r.deck->arena, r.options->swap_count, sizeof(bool));
    r.deck->own_entries = ngc_arena_alloc(&r.deck->arena, r.options->list_count, sizeof(size_t));
    for (size_t i = 0; i < r.options->list_count; i++)
        r.deck->own_entries[i] = SIZE_MAX;
    ngc_read_modes(r.deck, r.options);
    const ngc_card_file *file = NULL;
    ngc_status status = load(&r, path, (ngc_place){0}, NGC_START_TITLE, &file);
    if (status == NGC_OK) {
        r.circuit = has_circuit(file) ? file : NULL;
        status = read_range(&r, file, 0, file->count, NGC_ORIGIN_DECK, (ngc_place){0});
    }
    if (status == NGC_OK && r.conditional_count > 0)
        drop_inactive_requests(&r);
    free(r.conditional);
    free(folder);
    if (status != NGC_OK)
        ngc_deck_free(r.deck);
    *deck = status == NGC_OK ? r.deck : NULL;
    return status;
}

void ngc_deck_free(ngc_deck *deck) {
    if (!deck)
        return;
    ngc_deck_files_free(deck->own_files);
    for (size_t i = 0; i < deck->library_count; i++)
        free((void *)deck->libraries[i].sections);
    free(deck->libraries);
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

bool ngc_deck_has_steps(const ngc_deck *deck) {
    return deck->has_steps;
}

void ngc_deck_differs(ngc_deck *deck, ngc_place place, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *cause = ngc_vformat(format, arguments);
    va_end(arguments);
    if (!deck->own_reading)
        deck->own_reading = ngc_placed(&deck->arena, place, cause);
    free(cause);
}

ngc_deck_files *ngc_deck_files_new(void) {
    return NGC_NEW(ngc_deck_files, 1);
}

void ngc_deck_files_free(ngc_deck_files *files) {
    if (!files)
        return;
    for (size_t i = 0; i < files->count; i++) {
        free(files->items[i]->cards);
        free(files->items[i]);
    }
    for (size_t i = 0; i < files->buffer_count; i++)
        free(files->buffers[i]);
    free(files->items);
    free(files->buffers);
    ngc_map_free(&files->known);
    ngc_arena_free(&files->paths);
    free(files);
}
