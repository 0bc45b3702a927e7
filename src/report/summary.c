#include "report/summary.h"

#include "base/number.h"

#include <string.h>

static ngc_table *add_block(ngc_summary *summary, char *title) {
    ngc_table *table = NGC_NEW(ngc_table, 1);
    table->title = title;
    *NGC_PUSH(summary->items, summary->count) = table;
    return table;
}

static void add_column(ngc_table *table, char *header, bool right) {
    table->right = ngc_grow(table->right, table->column_count, sizeof *table->right);
    table->right[table->column_count] = right;
    *NGC_PUSH(table->headers, table->column_count) = header;
}

void ngc_table_column(ngc_table *table, const char *header, bool right) {
    add_column(table, ngc_strdup(header), right);
}

ngc_table *ngc_summary_table(ngc_summary *summary, const char *title, const char *columns) {
    ngc_table *table = add_block(summary, title ? ngc_strdup(title) : NULL);
    for (const char *c = columns;; c++) {
        bool right = *c == '>';
        c += right;
        size_t length = strcspn(c, "|");
        add_column(table, ngc_strndup(c, length), right);
        c += length;
        if (*c == '\0')
            return table;
    }
}

ngc_table *ngc_summary_line(ngc_summary *summary, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    ngc_table *line = add_block(summary, ngc_vformat(format, arguments));
    va_end(arguments);
    return line;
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
