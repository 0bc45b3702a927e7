#include "cards.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { MAX_WORD = 200 }; /* longer words count as equal where they start alike */
static const char BLANKS[] = " \t\r\f\v";

static bool in_word(char c) {
    return isalnum((unsigned char)c) || c == '_';
}

/* Copies the next word from *text on, and moves past it. False where there is none. */
static bool next_word(const char **text, char word[static MAX_WORD]) {
    const char *c = *text;
    while (*c && !in_word(*c))
        c++;
    size_t length = 0;
    for (; in_word(*c); c++)
        if (length + 1 < MAX_WORD)
            word[length++] = (char)tolower((unsigned char)*c);
    word[length] = '\0';
    *text = c;
    return length > 0;
}

/* The first character that is no blank and no mark of continuation. */
static const char *skip_space(const char *c) {
    while (isspace((unsigned char)*c))
        c += c[0] == '\n' && c[1] == '+' ? 2 : 1;
    return c;
}

void ngc_add_words(const char *text, ngc_map *words) {
    for (char word[MAX_WORD]; next_word(&text, word);)
        if (!ngc_map_get(words, word, NULL))
            ngc_map_put(words, word, 0);
}

void ngc_add_assigned(const char *text, ngc_node *names) {
    for (char word[MAX_WORD]; next_word(&text, word);)
        if (*skip_space(text) == '=' && !ngc_get(names, word))
            ngc_put_bool(names, word, true);
}

bool ngc_raw_defines(const ngc_raw_card *card, const ngc_map *words) {
    const char *rest = card->text;
    char word[MAX_WORD];
    next_word(&rest, word);
    bool has_several = ngc_starts_with(word, "param");
    for (bool first = true; next_word(&rest, word) && (first || has_several); first = false)
        if ((first || *skip_space(rest) == '=') && ngc_map_get(words, word, NULL))
            return true;
    return false;
}

static bool is_card(const char *text, const char *name) {
    return strncasecmp(text, name, strlen(name)) == 0;
}

/* The first word after a card's own name. */
static const char *name_in(const char *text, ngc_arena *arena) {
    char word[MAX_WORD];
    next_word(&text, word);
    next_word(&text, word);
    return ngc_arena_strdup(arena, word);
}

/* `.lib name` opens a section; `.lib file name` reads one. */
static bool has_one_argument(const char *text) {
    text = skip_space(text + strcspn(text, BLANKS));
    text = skip_space(text + strcspn(text, BLANKS));
    return !*text || strchr("$;", *text) || ngc_starts_with(text, "//");
}

typedef struct position {
    bool in_control;
    bool is_script; /* the file starts with *ng_script, and has only commands */
    size_t depth;   /* of subcircuits */
    const char *section, *subckt;
} position;

/* ngspice collects these from the whole deck before it cuts the control blocks out. */
static bool counts_among_commands(const char *text) {
    return is_card(text, ".param") || is_card(text, ".func") || is_card(text, ".opt");
}

static void classify(ngc_raw_card *card, position *at, ngc_arena *arena) {
    const char *text = card->text;
    bool is_command = at->in_control && (at->is_script || !counts_among_commands(text));
    if (is_command || is_card(text, ".control")) {
        at->in_control = !is_card(text, ".endc");
        card->kind = NGC_RAW_COMMAND;
        return;
    }
    if (is_card(text, ".subckt") && at->depth++ == 0)
        at->subckt = name_in(text, arena);
    card->section = at->section;
    card->subckt = at->subckt;
    if (is_card(text, ".ends") && at->depth > 0 && --at->depth == 0) {
        at->subckt = NULL;
    } else if (is_card(text, ".endl")) {
        card->kind = NGC_RAW_SECTION;
        at->section = NULL;
    } else if (is_card(text, ".lib") && has_one_argument(text) && !strpbrk(text + 1, "./\"'")) {
        card->kind = NGC_RAW_SECTION;
        at->section = name_in(text, arena);
    } else if (is_card(text, ".lib") || is_card(text, ".inc")) {
        card->kind = NGC_RAW_INCLUDE;
    } else if (is_card(text, ".end") && !in_word(text[strlen(".end")])) {
        card->kind = NGC_RAW_END;
    } else if (at->depth == 0 &&
               (is_card(text, ".model") || is_card(text, ".param") || is_card(text, ".func"))) {
        card->kind = NGC_RAW_DEFINITION;
    }
}

/* Moves each continuation line up behind its card, over any comment lines between them. */
static void join_lines(ngc_raw_file *file, char *text) {
    char *end = NULL;    /* of the last card */
    bool broken = false; /* it ends in two backslashes, which ngspice also takes for a continuation */
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        line += strspn(line, BLANKS);
        size_t length = strlen(line);
        while (length > 0 && strchr(BLANKS, line[length - 1]))
            line[--length] = '\0';
        if (length == 0 || line[0] == '*')
            continue;
        if (end && (line[0] == '+' || broken)) {
            *end++ = '\n';
            line = memmove(end, line, length + 1);
        } else {
            NGC_PUSH(file->cards, file->count)->text = line;
        }
        end = line + length;
        broken = length >= 2 && strcmp(end - 2, "\\\\") == 0;
    }
}

void ngc_raw_file_cut(ngc_raw_file *file, char *text, bool is_deck) {
    /* ngspice follows an include on the first line all the same. */
    bool has_title = is_deck && !is_card(text, ".inc") && !is_card(text, ".lib");
    position at = {.is_script = is_card(text, "*ng_script")};
    join_lines(file, has_title ? text + strcspn(text, "\n") : text);
    for (size_t c = 0; c < file->count; c++)
        classify(&file->cards[c], &at, &file->arena);
    /* A subcircuit that another file ends cannot be left out. */
    for (size_t c = 0; c < file->count && at.subckt; c++)
        if (file->cards[c].subckt == at.subckt)
            file->cards[c].subckt = NULL;
}

/* The arguments that follow the first, where `word` is a draw that has this many commas; otherwise NULL. */
static const char *no_spread(const char *word, size_t commas) {
    if (commas > 0 && (strcmp(word, "agauss") == 0 || strcmp(word, "gauss") == 0))
        return ",0,1)";
    if (commas == 1 &&
        (strcmp(word, "aunif") == 0 || strcmp(word, "unif") == 0 || strcmp(word, "limit") == 0))
        return ",0)";
    return NULL;
}

typedef struct call {
    const char *first_comma, *close; /* `close` is NULL where the bracket is not closed */
    size_t commas;
} call;

static call read_call(const char *open, const char *end) {
    call found = {0};
    size_t depth = 0;
    for (const char *c = open; c < end && !found.close; c++) {
        depth += *c == '(';
        if (*c == ')' && --depth == 0)
            found.close = c;
        if (*c == ',' && depth == 1 && found.commas++ == 0)
            found.first_comma = c;
    }
    return found;
}

void ngc_write_at_mean(const char *text, size_t length, const ngc_map *functions, ngc_text *out) {
    const char *end = text + length, *written = text;
    char word[MAX_WORD];
    for (const char *c = text; next_word(&c, word) && c < end;) {
        const char *open = skip_space(c);
        if (*open != '(' || !no_spread(word, 1) || ngc_map_get(functions, word, NULL))
            continue;
        call draw = read_call(open, end);
        if (!draw.close || !no_spread(word, draw.commas))
            continue;
        ngc_text_append(out, written, (size_t)(open - written));
        ngc_write_at_mean(open, (size_t)(draw.first_comma - open), functions, out);
        ngc_text_add(out, no_spread(word, draw.commas));
        c = written = draw.close + 1;
    }
    ngc_text_append(out, written, (size_t)(end - written));
}
