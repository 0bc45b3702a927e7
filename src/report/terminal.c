/* Lays a summary out for a terminal. */
#include "report/summary.h"

#include <string.h>

enum {
    COLUMNS = 80,
    GAP = 2,              /* between the columns of a table */
    NARROWEST_WRAP = 18,  /* a narrower column of wrapped text is harder to read than a second table */
    HANGING_INDENT = 2,   /* of a sentence's further lines */
    CONTINUATION_MARK = 2 /* the " \" that ends a line of a command */
};

static const char *const TONES[] = {"", "\033[32m", "\033[31m", "\033[33m"};
static const char BOLD[] = "\033[1m", RESET[] = "\033[0m";

/* In characters. */
static size_t width_of(const char *text, size_t length) {
    size_t width = 0;
    for (size_t i = 0; i < length; i++)
        width += ((unsigned char)text[i] & 0xc0) != 0x80;
    return width;
}

static void add_printable(ngc_text *out, const char *text, size_t length) {
    for (size_t i = 0; i < length; i++) {
        bool control =
            ((unsigned char)text[i] < ' ' && text[i] != '\n' && text[i] != '\t') || text[i] == 0x7f;
        ngc_text_char(out, (char)(control ? '?' : text[i]));
    }
}

void ngc_text_add_printable(ngc_text *out, const char *text) {
    add_printable(out, text, strlen(text));
}

/* The length of the words that fit `room`, up to a line end. One word is always taken, since a name or a path
 * that is cut in two cannot be copied. In a `command`, so is what stands in single quotes, and an
 * option with its value. */
static size_t fitting_words(const char *text, size_t room, bool command) {
    size_t taken = 0, word = strspn(text, " ");
    bool quoted = false;
    for (size_t i = word;; i++) {
        bool last = text[i] == '\0' || text[i] == '\n';
        quoted ^= command && text[i] == '\'';
        if (!last && (text[i] != ' ' || quoted))
            continue;
        bool option = command && !last && ngc_starts_with(text + word, "--") && text[i + 1] != '-';
        word = i + 1;
        if (option || (!last && text[i + 1] == '%')) /* "18 %" stays together too */
            continue;
        if (taken > 0 && width_of(text, i) > room)
            return taken;
        taken = i;
        if (last)
            return taken;
    }
}

static const char *next_line(const char *text, size_t length) {
    text += length;
    return *text == '\n' ? text + 1 : text + strspn(text, " ");
}

static void add_styled(ngc_text *out, const char *text, size_t length, const char *style) {
    ngc_text_add(out, style);
    add_printable(out, text, length);
    ngc_text_add(out, style[0] ? RESET : "");
}

static void render_sentence(const ngc_table *table, bool colour, ngc_text *out) {
    const char *text = table->title;
    size_t indent = 0, hanging = strspn(text, " ") + HANGING_INDENT;
    do {
        size_t room = COLUMNS - (table->command ? CONTINUATION_MARK : 0);
        size_t length = fitting_words(text, room > indent ? room - indent : 0, table->command);
        bool wrapped = text[length] == ' ';
        ngc_text_printf(out, "%*s", (int)indent, "");
        add_styled(out, text, length, colour ? TONES[table->tone] : "");
        text = next_line(text, length);
        ngc_text_add(out, wrapped && *text && table->command ? " \\\n" : "\n");
        indent = wrapped ? hanging : 0;
    } while (*text);
}

/* ---- Tables ---- */

typedef struct layout {
    const ngc_table *table;
    bool colour;
    size_t gap;
    size_t *widths; /* [column_count]; 0 for a column that is not shown */
} layout;

/* The widest line of a text that is wrapped to `room`. */
static size_t wrapped_width(const char *text, size_t room) {
    size_t widest = 0;
    for (size_t length = 0; *text; text = next_line(text, length)) {
        length = fitting_words(text, room, false);
        widest = width_of(text, length) > widest ? width_of(text, length) : widest;
    }
    return widest;
}

static size_t column_width(const ngc_table *table, size_t column, size_t room) {
    size_t widest = wrapped_width(table->headers[column], room);
    for (size_t i = column; i < table->cell_count; i += table->column_count) {
        /* "1.2 to 3.4" in a column of numbers stays whole. */
        size_t width = wrapped_width(table->cells[i].text, table->right[column] ? COLUMNS : room);
        widest = width > widest ? width : widest;
    }
    return widest;
}

/* Fills the widths with text wrapped to `text_room`, and the headers of numbers to `header_room`. Returns
 * whether the table then fits. */
static bool measure(const layout *self, size_t text_room, size_t header_room) {
    const ngc_table *table = self->table;
    size_t total = 0;
    for (size_t c = 0; c < table->column_count; c++) {
        bool used = ngc_table_column_used(table, c);
        self->widths[c] = used ? column_width(table, c, table->right[c] ? header_room : text_room) : 0;
        total += used ? self->widths[c] + self->gap : 0;
    }
    return total <= COLUMNS + self->gap;
}

/* Whether a cell has a space between words, which would look like a narrow gap. */
static bool has_spaces(const ngc_table *table) {
    for (size_t i = 0; i < table->cell_count; i++) {
        const char *space = strchr(table->cells[i].text, ' ');
        if (space && space[1] != '\0')
            return true;
    }
    return false;
}

/* Does no more than it takes: it wraps the headers of numbers, then the longest texts, then narrows the gaps.
 */
static void choose_widths(layout *self) {
    if (measure(self, COLUMNS, COLUMNS))
        return;
    for (size_t room = COLUMNS; room >= NARROWEST_WRAP; room--)
        if (measure(self, room, 1))
            return;
    self->gap = 1;
    if (!has_spaces(self->table) && measure(self, COLUMNS, COLUMNS))
        return;
    self->gap = GAP;
    measure(self, COLUMNS / 2, COLUMNS / 4);
}

/* One row, or with NULL the headers, in the columns that `shown` marks. It takes as many lines as its longest
 * cell. */
static void render_row(const layout *self, const ngc_cell *cells, size_t count, const bool *shown,
                       ngc_text *out) {
    const ngc_table *table = self->table;
    const char **rest = NGC_NEW(const char *, count);
    for (size_t c = 0; c < count; c++)
        rest[c] = cells ? cells[c].text : table->headers[c];
    for (bool more = true; more;) {
        more = false;
        for (size_t c = 0; c < count; c++) {
            if (!shown[c])
                continue;
            size_t length = fitting_words(rest[c], self->widths[c], false), width = width_of(rest[c], length);
            int padding = width < self->widths[c] ? (int)(self->widths[c] - width) : 0;
            const char *style = !self->colour || length == 0 ? "" : cells ? TONES[cells[c].tone] : BOLD;
            ngc_text_printf(out, "%*s", table->right[c] ? padding : 0, "");
            add_styled(out, rest[c], length, style);
            ngc_text_printf(out, "%*s", (table->right[c] ? 0 : padding) + (int)self->gap, "");
            rest[c] = next_line(rest[c], length);
            more |= *rest[c] != '\0';
        }
        while (out->length > 0 && out->data[out->length - 1] == ' ')
            out->length--;
        ngc_text_char(out, '\n');
    }
    free((void *)rest);
}

/* Marks the first column, and those from `next` on that fit beside it. Returns the first that is left. */
static size_t choose_columns(const layout *self, size_t next, bool *shown) {
    size_t total = self->widths[0], taken = 0;
    memset(shown, 0, self->table->column_count * sizeof *shown);
    shown[0] = self->widths[0] > 0;
    for (; next < self->table->column_count; next++) {
        if (self->widths[next] == 0)
            continue;
        total += self->gap + self->widths[next];
        if (total > COLUMNS && taken > 0)
            break;
        shown[next] = true;
        taken++;
    }
    return next;
}

static void render_table(const ngc_table *table, bool colour, ngc_text *out) {
    size_t columns = table->column_count, next = 1;
    layout self = {table, colour, GAP, NGC_NEW(size_t, columns)};
    bool *shown = NGC_NEW(bool, columns);
    choose_widths(&self);
    do {
        ngc_text_add(out, next > 1 ? "\n" : "");
        next = choose_columns(&self, next, shown);
        render_row(&self, NULL, columns, shown, out);
        for (size_t i = 0; i < table->cell_count; i += columns)
            render_row(&self, table->cells + i,
                       table->cell_count - i < columns ? table->cell_count - i : columns, shown, out);
    } while (next < columns);
    free(shown);
    free(self.widths);
}

void ngc_summary_render(const ngc_summary *summary, bool colour, ngc_text *out) {
    const ngc_table *last = NULL;
    for (size_t t = 0; t < summary->count; t++) {
        const ngc_table *table = summary->items[t];
        if (table->column_count > 0 && table->cell_count == 0)
            continue;
        if (last && (last->column_count > 0 || table->column_count > 0))
            ngc_text_char(out, '\n');
        if (table->title)
            render_sentence(table, colour, out);
        if (table->column_count > 0)
            render_table(table, colour, out);
        last = table;
    }
}
