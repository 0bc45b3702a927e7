#include "report/summary.h"

#include "base/number.h"

#include <string.h>

static ngc_table *add_block(ngc_summary *summary, char *title) {
    ngc_table *table = NGC_NEW(ngc_table, 1);
    table->title = title;
    *NGC_PUSH(summary->items, summary->count) = table;
    return table;
}

ngc_table *ngc_summary_table(ngc_summary *summary, const char *title, const char *columns) {
    ngc_table *table = add_block(summary, title ? ngc_strdup(title) : NULL);
    table->right = NGC_NEW(bool, strlen(columns) + 1);
    for (const char *c = columns;; c++) {
        table->right[table->column_count] = *c == '>';
        c += *c == '>';
        size_t length = strcspn(c, "|");
        *NGC_PUSH(table->headers, table->column_count) = ngc_strndup(c, length);
        c += length;
        if (*c == '\0')
            return table;
    }
}

void ngc_summary_line(ngc_summary *summary, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_block(summary, ngc_vformat(format, arguments));
    va_end(arguments);
}

void ngc_summary_free(ngc_summary *summary) {
    for (size_t t = 0; t < summary->count; t++) {
        ngc_table *table = summary->items[t];
        for (size_t i = 0; i < table->column_count; i++)
            free(table->headers[i]);
        for (size_t i = 0; i < table->cell_count; i++)
            free(table->cells[i].text);
        free(table->headers);
        free(table->right);
        free(table->cells);
        free(table->title);
        free(table);
    }
    free(summary->items);
    *summary = (ngc_summary){0};
}

void ngc_cell_text(ngc_table *table, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    *NGC_PUSH(table->cells, table->cell_count) = (ngc_cell){ngc_vformat(format, arguments), NGC_TONE_PLAIN};
    va_end(arguments);
}

void ngc_cell_number(ngc_table *table, double value) {
    ngc_cell_toned(table, NGC_TONE_PLAIN, ngc_engineering(value, 5).text);
}

void ngc_cell_toned(ngc_table *table, ngc_tone tone, const char *text) {
    *NGC_PUSH(table->cells, table->cell_count) = (ngc_cell){ngc_strdup(text), tone};
}

bool ngc_table_column_used(const ngc_table *table, size_t column) {
    for (size_t i = column; i < table->cell_count; i += table->column_count)
        if (table->cells[i].text[0] != '\0' && strcmp(table->cells[i].text, "-") != 0)
            return true;
    return false;
}

static size_t width_of(const char *text) {
    size_t width = 0;
    for (; *text; text++)
        width += ((unsigned char)*text & 0xc0) != 0x80;
    return width;
}

void ngc_text_add_printable(ngc_text *out, const char *text) {
    for (; *text; text++) {
        bool control = ((unsigned char)*text < ' ' && *text != '\n' && *text != '\t') || *text == 0x7f;
        ngc_text_char(out, (char)(control ? '?' : *text));
    }
}

static void render_cell(const char *text, const char *style, size_t width, bool right, ngc_text *out) {
    int padding = (int)(width - width_of(text));
    ngc_text_printf(out, "%*s%s", right ? padding : 0, "", style);
    ngc_text_add_printable(out, text);
    ngc_text_printf(out, "%s%*s  ", style[0] ? "\033[0m" : "", right ? 0 : padding, "");
}

static void end_row(ngc_text *out) {
    while (out->length > 0 && out->data[out->length - 1] == ' ')
        out->length--;
    ngc_text_char(out, '\n');
}

static void render_table(const ngc_table *table, bool colour, ngc_text *out) {
    static const char *const tones[] = {"", "\033[32m", "\033[31m", "\033[33m"};
    size_t columns = table->column_count, *widths = NGC_NEW(size_t, columns);
    for (size_t c = 0; c < columns; c++) {
        if (!ngc_table_column_used(table, c))
            continue;
        widths[c] = width_of(table->headers[c]);
        for (size_t i = c; i < table->cell_count; i += columns)
            if (width_of(table->cells[i].text) > widths[c])
                widths[c] = width_of(table->cells[i].text);
        render_cell(table->headers[c], colour ? "\033[1m" : "", widths[c], table->right[c], out);
    }
    for (size_t i = 0; i < table->cell_count && columns > 0; i++) {
        size_t c = i % columns;
        if (c == 0)
            end_row(out);
        if (widths[c] > 0)
            render_cell(table->cells[i].text, colour ? tones[table->cells[i].tone] : "", widths[c],
                        table->right[c], out);
    }
    end_row(out);
    free(widths);
}

void ngc_summary_render(const ngc_summary *summary, bool colour, ngc_text *out) {
    const ngc_table *last = NULL;
    for (size_t t = 0; t < summary->count; t++) {
        const ngc_table *table = summary->items[t];
        if (table->column_count > 0 && table->cell_count == 0)
            continue;
        if (last && (last->column_count > 0 || table->column_count > 0))
            ngc_text_char(out, '\n');
        if (table->title) {
            ngc_text_add_printable(out, table->title);
            ngc_text_char(out, '\n');
        }
        if (table->column_count > 0)
            render_table(table, colour, out);
        last = table;
    }
}
