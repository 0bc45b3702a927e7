/* A file's text to cards: comments go, continuation lines are joined, and circuit cards take a normal form.
 */
#include "netlist/cards.h"

#include "netlist/deck_limits.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

typedef struct splitter {
    ngc_card_file *file;
    const ngc_dialect *dialect;
    char *open, *end; /* the card that a continuation line would extend, and its NUL */
    bool control;
} splitter;

static bool is_blank(char c) {
    return c != '\0' && (unsigned char)c <= ' ';
}

static bool has_prefix(const char *text, const char *prefix) {
    return strncasecmp(text, prefix, strlen(prefix)) == 0;
}

bool ngc_card_is(const char *text, const char *word) {
    return has_prefix(text, word) && !isalnum((unsigned char)text[strlen(word)]) && text[strlen(word)] != '_';
}

char *ngc_next_argument(ngc_arena *arena, const char **cursor) {
    const char *start = *cursor + strspn(*cursor, " \t");
    const char *close = *start == '"' || *start == '\'' ? strchr(start + 1, *start) : NULL;
    size_t length = close ? (size_t)(close - ++start) : strcspn(start, " \t");
    *cursor = start + length + (close != NULL);
    return ngc_arena_strndup(arena, start, length);
}

/* The ASCII character that a two-byte sequence stands for, or 0: micro sign, Greek mu, no-break space. */
static char plain_form(const char *c) {
    if ((c[0] == '\xc2' && c[1] == '\xb5') || (c[0] == '\xce' && (c[1] == '\xbc' || c[1] == '\x9c')))
        return 'u';
    return c[0] == '\xc2' && c[1] == '\xa0' ? ' ' : '\0';
}

void ngc_card_normalize(char *text) {
    char *out = text;
    bool string = false, quoted = false;
    for (const char *in = text; *in; in++) {
        char c = *in;
        string ^= c == '"';
        if (!string) {
            if (c >= 'A' && c <= 'Z')
                c = (char)(c - 'A' + 'a');
            else if ((unsigned char)c >= 0x80 && plain_form(in))
                c = plain_form(in++);
            else if (c == '\'')
                c = (quoted = !quoted) ? '{' : '}';
            if ((unsigned char)c <= ' ') {
                if (out > text && out[-1] != ' ' && out[-1] != '=')
                    *out++ = ' ';
                continue;
            }
            if (c == '=' && out > text && out[-1] == ' ')
                out--;
        }
        *out++ = c;
    }
    if (out > text && out[-1] == ' ')
        out--;
    *out = '\0';
}

static ngc_card_kind kind_of(const char *text) {
    static const char *const requests[] = {
        ".op", ".dc",   ".ac",   ".tran",  ".noise",   ".tf",   ".pz",   ".sens",    ".disto",  ".pss",
        ".sp", ".meas", ".save", ".print", ".measure", ".plot", ".four", ".fourier", ".csparam"};
    if (text[0] != '.')
        return NGC_CARD_CIRCUIT;
    if (has_prefix(text, ".inc") || has_prefix(text, ".lib") || has_prefix(text, ".endl"))
        return NGC_CARD_FILE;
    for (size_t i = 0; i < NGC_COUNT(requests); i++)
        if (ngc_card_is(text, requests[i]))
            return NGC_CARD_REQUEST;
    return NGC_CARD_CIRCUIT;
}

/* In commands and paths `$` names a variable, and starts a comment only before a space. */
static char *comment_in(char *line, ngc_card_kind kind, bool pspice) {
    bool variables = kind == NGC_CARD_CONTROL || kind == NGC_CARD_FILE;
    char *c = line;
    for (; *(c += strcspn(c, ";$/")); c++) {
        bool apart = c == line || is_blank(c[-1]);
        if (*c == ';' || (*c == '/' && c[1] == '/' && (apart || kind != NGC_CARD_FILE)))
            break;
        if (*c == '$' && (variables ? is_blank(c[1]) : !pspice && (apart || c[-1] == ',')))
            break;
    }
    return c;
}

static size_t strip_comment(char *line, ngc_card_kind kind, bool pspice) {
    char *end = comment_in(line, kind, pspice);
    while (end > line && is_blank(end[-1]))
        end--;
    *end = '\0';
    return (size_t)(end - line);
}

static void start_card(splitter *s, char *text, ngc_card_kind kind, int line) {
    size_t length = strip_comment(text, kind, s->dialect->pspice);
    if (length == 0)
        return;
    ngc_card_file *file = s->file;
    *NGC_PUSH(file->cards, file->count) =
        (ngc_card){text, {file->path, line}, kind, .in_control = s->control && !file->script};
    s->open = text;
    s->end = text + length;
}

static void continue_card(splitter *s, char *text) {
    size_t length = strip_comment(text, s->file->cards[s->file->count - 1].kind, s->dialect->pspice);
    *s->end = ' ';
    memmove(s->end + 1, text, length + 1);
    s->end += length + 1;
}

/* ngspice collects these from the whole deck before it cuts the control blocks out. */
static bool is_card_among_commands(const splitter *s, const char *text) {
    return has_prefix(text, ".inc") ||
           (!s->file->script && (has_prefix(text, ".param") || has_prefix(text, ".func") ||
                                 has_prefix(text, ".opt") || has_prefix(text, ".probe")));
}

static void take_line(splitter *s, char *text, int line) {
    if (s->open && s->end - s->open > 2 && s->end[-1] == '\\' && s->end[-2] == '\\') {
        s->end -= 2;
        continue_card(s, text);
    } else if (text[0] == '+') {
        if (s->open)
            continue_card(s, text + 1);
    } else if (text[0] == '*' && text[1] == '#') {
        start_card(s, text + 2 + strspn(text + 2, " \t"), NGC_CARD_CONTROL, line);
    } else if (text[0] == '\0' || text[0] == '*' || text[0] == '#') {
        return;
    } else if (text[0] == '.' && (has_prefix(text, ".control") || has_prefix(text, ".endc"))) {
        s->control = s->file->script || has_prefix(text, ".control");
        s->open = NULL;
    } else if (s->control) {
        if (!ngc_card_is(text, ".end"))
            start_card(s, text, is_card_among_commands(s, text) ? kind_of(text) : NGC_CARD_CONTROL, line);
    } else if (!strchr("=[]?()&%$\"!:,", text[0])) {
        start_card(s, text, kind_of(text), line);
    }
}

void ngc_cards_split(char *text, ngc_file_start start, const ngc_dialect *dialect, ngc_notes *notes,
                     ngc_card_file *file) {
    splitter s = {.file = file, .dialect = dialect, .control = start == NGC_START_COMMANDS};
    for (int line = 1; text && file->count <= NGC_MAX_CARDS; line++) {
        char *next = strchr(text, '\n');
        if (next)
            *next++ = '\0';
        while (is_blank(*text))
            text++;
        if (line == 1 && has_prefix(text, "*ng_script"))
            s.control = file->script = true;
        /* ngspice follows an include even on the title line. */
        if (line > 1 || start != NGC_START_TITLE || kind_of(text) == NGC_CARD_FILE ||
            has_prefix(text, ".control"))
            take_line(&s, text, line);
        else if (text[0] == '.' && !has_prefix(text, ".title"))
            ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){file->path, 1},
                         "the first line of a deck is its title, so this card is not read");
        text = next;
    }
    for (size_t i = 0; i < file->count; i++)
        if (file->cards[i].kind == NGC_CARD_CIRCUIT)
            ngc_card_normalize((char *)file->cards[i].text);
}
