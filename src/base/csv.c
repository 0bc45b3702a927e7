/* The layout of a table. The file's first records are split with each separator in turn; the one that gives a
 * header and the largest share of numbers below it is used for the whole file. */
#include "base/csv.h"

#include "base/file.h"

#include <ctype.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

enum { TRIAL_RECORDS = 120, BLANKS = ' ', ONE_COLUMN = '\n' };

typedef struct record {
    const char **cells;
    size_t count;
    size_t extent; /* up to the last cell that is not empty */
    int line;
    bool comment;
    bool unclosed; /* a quote runs to the end of the file */
} record;

/* The records that are not empty. */
typedef struct sheet {
    record *records;
    size_t count;
    char separator;
} sheet;

/* Cuts the text into cells where it lies, since a table can be hundreds of megabytes. */
typedef struct splitter {
    char *next;
    char ending; /* of the last cell */
    int line;
    char separator;
    ngc_arena *arena;
} splitter;

static bool ends_cell(char c, char separator) {
    return c == '\0' || c == '\n' || c == separator || (separator == BLANKS && c == '\t');
}

static char *skip_padding(char *c, char separator) {
    while (*c == ' ' || (*c == '\t' && separator != '\t'))
        c++;
    return c;
}

/* Also of no-break spaces, and of the zero-width ones that joined files leave behind. */
static char *trim_cell(char *cell) {
    static const char *const spaces[] = {"\xc2\xa0", "\xef\xbb\xbf", "\xe2\x80\x8b"};
    for (size_t i = 0; i < NGC_COUNT(spaces); i++) {
        cell = ngc_trim(cell);
        size_t width = strlen(spaces[i]);
        while (ngc_starts_with(cell, spaces[i]))
            cell += width;
        for (size_t n = strlen(cell); n >= width && memcmp(cell + n - width, spaces[i], width) == 0;
             n -= width)
            cell[n - width] = '\0';
    }
    return ngc_trim(cell);
}

static const char *split_cell(splitter *in, record *row) {
    char *c = skip_padding(in->next, in->separator), *cell = c, *out = c;
    c += c[0] == '=' && c[1] == '"'; /* ="007" keeps a spreadsheet from reformatting */
    if (*c == '"' && !row->comment) {
        for (c++; *c && (*c != '"' || c[1] == '"'); c++) {
            c += *c == '"';
            in->line += *c == '\n';
            *out++ = (char)(*c == '\n' ? ' ' : *c);
        }
        row->unclosed = *c == '\0';
        c += *c == '"';
    }
    while (!ends_cell(*c, in->separator))
        *out++ = *c++;
    in->ending = *c;
    in->next = c + (*c != '\0');
    *out = '\0';
    bool tidy = out > cell && *cell > ' ' && *cell <= '~' && out[-1] > ' ' && out[-1] <= '~';
    return tidy ? cell : trim_cell(cell);
}

/* The length of the mark that opens a comment line, or 0. #N/A is a cell, and so is a lone #. */
static size_t comment_mark(const char *line, char separator) {
    if (ngc_starts_with(line, "//"))
        return 2;
    if (*line == '\0' || !strchr("#*%!", *line) || (separator != BLANKS && line[1] == separator))
        return 0;
    size_t word = strcspn(line, " \t\n,;|");
    return *line == '#' && word > 1 && (memchr(line, '/', word) || strchr("!?", line[word - 1])) ? 0 : 1;
}

static record split_record(splitter *in) {
    record row = {.line = in->line};
    size_t mark = comment_mark(in->next, in->separator);
    row.comment = mark > 0;
    in->next += mark;
    const char **cells = NULL;
    for (bool more = true; more;) {
        const char *cell = split_cell(in, &row);
        *NGC_PUSH(cells, row.count) = cell;
        if (*cell)
            row.extent = row.count;
        more = in->ending != '\0' && in->ending != '\n';
    }
    in->line++;
    row.cells =
        memcpy(ngc_arena_alloc(in->arena, row.count, sizeof *cells), cells, row.count * sizeof *cells);
    free(cells);
    return row;
}

/* A rule drawn with dashes or the like. */
static bool is_rule(const record *row) {
    for (size_t i = 0; i < row->extent; i++)
        if (row->cells[i][strspn(row->cells[i], "-=_+: ")] != '\0')
            return false;
    return strlen(row->cells[row->extent - 1]) >= 3;
}

static sheet split(char *text, int line, char separator, size_t most, ngc_arena *arena) {
    sheet table = {.separator = separator};
    splitter in = {text, 0, line, separator, arena};
    while (*in.next && table.count < most) {
        record row = split_record(&in);
        if (row.extent > 0 && !is_rule(&row))
            *NGC_PUSH(table.records, table.count) = row;
    }

    return table;
}

static size_t count_kind(const record *row, ngc_cell_kind kind) {
    size_t count = 0;
    for (size_t i = 0; i < row->extent; i++)
        count += ngc_csv_kind(row->cells[i]) == kind;
    return count;
}

static bool is_unit(const char *cell) {
    static const char *const units[] = {
        "v",   "a",    "s", "hz", "f", "h",     "w", "ohm",      "db",           "deg",
        "c",   "k",    "m", "%",  "-", "sigma", "",  "\xce\xa9", "\xc2\xb0\x63", "\xc2\xb0",
        "sec", "degc", "j"};
    size_t prefix = ngc_starts_with(cell, "\xc2\xb5") ? 2 : *cell && cell[1] && strchr("fpnumkMG", *cell);
    for (size_t i = 0; i < NGC_COUNT(units); i++)
        if (strcasecmp(cell, units[i]) == 0 || strcasecmp(cell + prefix, units[i]) == 0)
            return true;
    return *cell == '[' || *cell == '(';
}

static bool is_unit_row(const record *row) {
    size_t units = 0;
    for (size_t i = 0; i < row->count; i++)
        units += is_unit(row->cells[i]);
    return count_kind(row, NGC_CELL_NUMBER) == 0 && 2 * units > row->count;
}

/* What the records that hold numbers have in common. */
typedef struct body {
    size_t width;  /* their commonest extent */
    bool *numeric; /* [width] columns */
    double share;  /* of their cells that are numbers */
} body;

static body describe_body(const sheet *table) {
    size_t count = table->count < TRIAL_RECORDS ? table->count : TRIAL_RECORDS, best = 0;
    size_t numbers[TRIAL_RECORDS] = {0}, all_numbers = 0, all_cells = 0;
    for (size_t r = 0; r < count; r++) {
        const record *row = &table->records[r];
        numbers[r] = row->comment ? 0 : count_kind(row, NGC_CELL_NUMBER);
        all_numbers += numbers[r];
        all_cells += row->comment ? 0 : numbers[r] + count_kind(row, NGC_CELL_TEXT);
    }
    body found = {.share = (double)all_numbers / (double)(all_cells + 1)};
    for (size_t r = 0; r < count; r++) {
        size_t extent = table->records[r].extent, votes = 0;
        for (size_t other = 0; other < count; other++)
            votes += table->records[other].extent == extent && (numbers[other] > 0 || all_numbers == 0);
        if (votes > best || (votes == best && extent > found.width)) {
            best = votes;
            found.width = extent;
        }
    }
    found.numeric = NGC_NEW(bool, found.width);
    for (size_t r = 0; r < count; r++)
        for (size_t i = 0; i < found.width && table->records[r].extent >= found.width && numbers[r] > 0; i++)
            found.numeric[i] |= ngc_csv_kind(table->records[r].cells[i]) == NGC_CELL_NUMBER;
    return found;
}

/* The index of the header, or SIZE_MAX: the last full row of names before the first row of data. A comment
 * serves where nothing else does. */
static size_t find_header(const sheet *table, const body *data) {
    size_t header = SIZE_MAX, early_rows = 0;
    for (size_t r = 0; r < table->count && r < TRIAL_RECORDS; r++) {
        const record *row = &table->records[r];
        size_t kinds[NGC_CELL_TEXT + 1] = {0}, filled = row->extent - count_kind(row, NGC_CELL_EMPTY);
        for (size_t i = 0; i < data->width && i < row->extent; i++)
            kinds[ngc_csv_kind(row->cells[i])] += data->numeric[i];
        bool full = row->extent >= data->width && 2 * filled >= data->width;
        bool named = kinds[NGC_CELL_TEXT] >= kinds[NGC_CELL_NUMBER] && count_kind(row, NGC_CELL_TEXT) > 0;
        if (header == SIZE_MAX) {
            if (full && named)
                header = r;
            else if (full && !row->comment && ++early_rows > 8)
                break;
        } else if (row->comment) {
            if (full && named && table->records[header].comment)
                header = r;
        } else if (kinds[NGC_CELL_NUMBER] > 0 || kinds[NGC_CELL_TEXT] == 0) {
            if (full && !named)
                break;
        } else if (full && (table->records[header].comment || !is_unit_row(row))) {
            header = r;
        }
    }
    return header;
}

/* The first records, from a copy of the text. */
static sheet split_start(const char *text, char separator, ngc_arena *arena) {
    const char *end = text;
    for (size_t lines = 0; *end && lines < 2 * (size_t)TRIAL_RECORDS; lines++) {
        end += strspn(end, "\n\t ,;");
        end += strcspn(end, "\n");
    }
    return split(ngc_arena_strndup(arena, text, (size_t)(end - text)), 1, separator, TRIAL_RECORDS, arena);
}

/* Scores a separator; negative where it gives no table. */
static double try_separator(const char *text, char separator) {
    ngc_arena arena = {0};
    sheet table = split_start(text, separator, &arena);
    body data = describe_body(&table);
    bool wide = data.width >= 2 || separator == ONE_COLUMN;
    double score = wide && find_header(&table, &data) != SIZE_MAX ? data.share : -1;
    free(data.numeric);
    free(table.records);
    ngc_arena_free(&arena);
    return score;
}

static char choose_separator(const char *text) {
    static const char separators[] = {'\t', ';', ',', '|', BLANKS, ONE_COLUMN};
    char chosen = ',';
    double best = -1;
    for (size_t i = 0; i < NGC_COUNT(separators); i++) {
        /* The last two split words and join cells, so they must be clearly better. */
        double score = try_separator(text, separators[i]), margin = i >= 4 && best >= 0 ? 0.25 : 0;
        if (score > best + margin) {
            best = score;
            chosen = separators[i];
        }
    }
    return chosen;
}

static bool same_cells(const record *a, const record *b) {
    for (size_t i = 0; i < a->extent && a->extent == b->extent; i++)
        if (strcmp(a->cells[i], b->cells[i]) != 0)
            return false;
    return a->extent == b->extent;
}

/* Why a record below the header is no row of the table, or NULL. */
static const char *why_not_a_row(const sheet *table, size_t header, size_t index, size_t last_data) {
    const record *row = &table->records[index], *names = &table->records[header];
    if (row->comment)
        return "a comment";
    if (same_cells(row, names))
        return "the header again";
    if (index == header + 1 && last_data > index && is_unit_row(row))
        return "a row of units; they do not scale the numbers";
    bool sentence = row->count < names->extent || (row->extent == 1 && strchr(row->cells[0], ' '));
    if (index > last_data && last_data > header && sentence && count_kind(row, NGC_CELL_TEXT) > 0)
        return "a note below the table";
    return NULL;
}

static ngc_status name_columns(ngc_csv *csv, const sheet *table, size_t header, ngc_error *error) {
    const record *names = &table->records[header];
    csv->header_line = names->line;
    csv->column_count = names->extent;
    for (size_t r = header + 1; r < table->count; r++)
        if (table->records[r].extent > csv->column_count && table->records[r].extent <= names->count)
            csv->column_count = table->records[r].extent;
    csv->names = names->cells;
    for (size_t i = 0; i < csv->column_count; i++) {
        csv->names[i] += csv->names[i][0] == '\'' && csv->names[i][1] && strchr("=+-@'", csv->names[i][1]);
        for (size_t j = 0; j < i && *csv->names[i]; j++)
            if (strcmp(csv->names[i], csv->names[j]) == 0)
                return ngc_fail_at(error, ((ngc_place){csv->path, names->line}),
                                   "columns %zu and %zu are both named '%s'; rename one", j + 1, i + 1,
                                   csv->names[i]);
    }
    return NGC_OK;
}

static void add_row(ngc_csv *csv, const record *row) {
    size_t width = csv->column_count;
    const char **cells = row->count < width ? ngc_arena_alloc(&csv->arena, width, sizeof *cells) : row->cells;
    for (size_t i = 0; i < width && row->count < width; i++)
        cells[i] = i < row->count ? row->cells[i] : "";
    csv->rows[csv->row_count] = cells;
    csv->lines[csv->row_count++] = row->line;
}

static ngc_status take_rows(ngc_csv *csv, const sheet *table, size_t header, ngc_notes *notes,
                            ngc_error *error) {
    size_t width = csv->column_count, last_data = table->count - 1;
    while (last_data > header && (count_kind(&table->records[last_data], NGC_CELL_NUMBER) == 0 ||
                                  (table->separator == BLANKS && table->records[last_data].extent != width)))
        last_data--;
    csv->rows = ngc_arena_alloc(&csv->arena, table->count, sizeof *csv->rows);
    csv->lines = ngc_arena_alloc(&csv->arena, table->count, sizeof *csv->lines);
    for (size_t r = header + 1; r < table->count; r++) {
        const record *row = &table->records[r];
        ngc_place place = {csv->path, row->line};
        const char *reason = why_not_a_row(table, header, r, last_data);
        if (row->unclosed)
            return ngc_fail_at(error, place, "a quote opens here and never closes");
        if (reason) {
            if (notes)
                ngc_note_add(notes, NGC_NOTE_WARNING, place, "this line is passed over as %s", reason);
            continue;
        }
        if (row->extent > width || (table->separator == BLANKS && row->extent < width))
            return ngc_fail_at(error, place, "this row has %zu cells, but the header on line %d has %zu%s",
                               row->extent, csv->header_line, width,
                               table->separator == ',' ? "; a cell that holds a comma needs quotes" : "");
        if (row->count < width && notes)
            ngc_note_add(notes, NGC_NOTE_WARNING, place,
                         "this row has %zu of %zu cells; the last count as empty", row->count, width);
        add_row(csv, row);
    }
    return NGC_OK;
}

/* Takes `text`. */
static ngc_status parse(char *text, const char *name, ngc_decimal decimal, ngc_notes *notes, ngc_csv *csv,
                        ngc_error *error) {
    *csv = (ngc_csv){.decimal = decimal, .text = text};
    csv->path = ngc_arena_strdup(&csv->arena, name);
    bool declared = strncasecmp(text, "sep=", 4) == 0 && text[4] && text[5] == '\n';
    char separator = (char)(declared ? text[4] : choose_separator(text));
    sheet table = split(text + (declared ? 6 : 0), 1 + declared, separator, SIZE_MAX, &csv->arena);
    body data = describe_body(&table);
    size_t header = find_header(&table, &data);
    ngc_status status = NGC_OK;
    if (table.count == 0)
        status = ngc_fail_at(error, ((ngc_place){csv->path, 0}), "the table is empty");
    else if (header == SIZE_MAX)
        status = ngc_fail_at(error, ((ngc_place){csv->path, table.records[0].line}),
                             "no header: add a row that names each column above the numbers%s",
                             separator == ',' ? ", and quote the cells that hold a comma" : "");
    if (status == NGC_OK)
        status = name_columns(csv, &table, header, error);
    if (status == NGC_OK)
        status = take_rows(csv, &table, header, notes, error);
    if (status == NGC_OK)
        ngc_csv_settle_notation(csv, separator, notes);
    free(data.numeric);
    free(table.records);
    return status;
}

ngc_status ngc_csv_parse(const char *text, const char *name, ngc_decimal decimal, ngc_notes *notes,
                         ngc_csv *csv, ngc_error *error) {
    return parse(ngc_strdup(text), name, decimal, notes, csv, error);
}

ngc_status ngc_csv_read(const char *path, ngc_place from, ngc_decimal decimal, ngc_notes *notes, ngc_csv *csv,
                        ngc_error *error) {
    *csv = (ngc_csv){0};
    ngc_text text = {0};
    ngc_status status = ngc_read_text(path, from, &text, error);
    if (status == NGC_OK)
        status = parse(ngc_text_release(&text), path, decimal, notes, csv, error);
    ngc_text_free(&text);
    return status;
}

static bool has_names(const record *row, const char *const *required) {
    for (; *required; required++) {
        size_t i = 0;
        while (i < row->extent && strcasecmp(row->cells[i], *required) != 0)
            i++;
        if (i == row->extent || row->comment)
            return false;
    }
    return true;
}

/* The separator under which an early record has the names; 0 where there is none. */
static char separator_of_header(const char *text, const char *const *required) {
    for (const char *separator = ",;\t|"; *separator; separator++) {
        ngc_arena arena = {0};
        sheet table = split_start(text, *separator, &arena);
        bool found = false;
        for (size_t r = 0; r < table.count && !found; r++)
            found = has_names(&table.records[r], required);
        free(table.records);
        ngc_arena_free(&arena);
        if (found)
            return *separator;
    }
    return '\0';
}

bool ngc_csv_parse_headed(const char *text, const char *name, ngc_decimal decimal,
                          const char *const *required, ngc_csv *csv, size_t *header) {
    char separator = separator_of_header(text, required);
    if (!separator)
        return false;
    *csv = (ngc_csv){.decimal = decimal, .text = ngc_strdup(text)};
    csv->path = ngc_arena_strdup(&csv->arena, name);
    sheet table = split(csv->text, 1, separator, SIZE_MAX, &csv->arena);
    csv->rows = ngc_arena_alloc(&csv->arena, table.count, sizeof *csv->rows);
    csv->lines = ngc_arena_alloc(&csv->arena, table.count, sizeof *csv->lines);
    for (size_t r = 0; r < table.count; r++)
        if (!table.records[r].comment && table.records[r].extent > csv->column_count)
            csv->column_count = table.records[r].extent;
    for (const record *row = table.records; row < table.records + table.count; row++) {
        if (row->comment)
            continue;
        add_row(csv, row);
        if (!csv->names && has_names(row, required)) {
            *header = csv->row_count - 1;
            csv->names = csv->rows[*header];
            csv->header_line = row->line;
        }
    }
    ngc_csv_settle_notation(csv, separator, NULL);
    free(table.records);
    return true;
}

void ngc_csv_free(ngc_csv *csv) {
    ngc_arena_free(&csv->arena);
    free(csv->text);
    *csv = (ngc_csv){0};
}

/* Whether `header` is `name`, letter case and a unit in brackets aside. v(out) is not v. */
static bool loosely_named(const char *header, const char *name) {
    size_t length = strlen(name);
    if (strncasecmp(header, name, length) != 0)
        return false;
    const char *rest = header + length;
    return *rest == '\0' || ngc_starts_with(rest, " (") || ngc_starts_with(rest, " [");
}

bool ngc_csv_find(const ngc_csv *csv, const char *name, size_t *column) {
    size_t loose = 0;
    for (size_t i = 0; i < csv->column_count; i++)
        if (strcmp(csv->names[i], name) == 0) {
            *column = i;
            return true;
        }
    for (size_t i = 0; i < csv->column_count; i++)
        if (loosely_named(csv->names[i], name) && loose++ == 0)
            *column = i;
    return loose == 1;
}

ngc_status ngc_csv_column(const ngc_csv *csv, const char *name, ngc_place from, size_t *column,
                          ngc_error *error) {
    if (ngc_csv_find(csv, name, column))
        return NGC_OK;
    ngc_suggestion suggestion = {.word = name};
    ngc_text names = {0};
    for (size_t i = 0; i < csv->column_count; i++) {
        ngc_suggest(&suggestion, csv->names[i]);
        if (i < 12)
            ngc_text_printf(&names, "%s%.60s", i ? ", " : "", csv->names[i]);
    }
    ngc_status status =
        ngc_fail_at(error, from, "%s:%d has no column '%s', only %s%s%s", csv->path, csv->header_line, name,
                    ngc_text_string(&names), csv->column_count > 12 ? ", ..." : "", suggestion.hint);
    ngc_text_free(&names);
    return status;
}

const char *ngc_csv_cell(const ngc_csv *csv, size_t row, size_t column) {
    return csv->rows[row][column];
}

ngc_place ngc_csv_place(const ngc_csv *csv, size_t row) {
    return (ngc_place){csv->path, csv->lines[row]};
}
