/* The numbers in a table's cells. A cell is rewritten in the notation of ngc_parse_number, once for a decimal
 * point and once for a decimal comma. Where only one reading is a number, the cell is evidence of the file's
 * notation; where both are and they differ, the file's notation decides. */
#include "base/csv.h"

#include "base/number.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_NUMBER = 120 };

typedef struct reading {
    double value; /* with M as milli */
    char suffix;  /* the first letter after the digits; 0 for none */
    bool meg;     /* SPICE's own mega */
    bool lone_m;  /* a capital M that is not that of Meg, MHz or mil */
} reading;

static bool is_failure(const char *cell) {
    static const char *const marks[] = {"nan",      "inf",     "infinity",     "failed",      "fail",
                                        "error",    "err",     "n/a",          "na",          "n.a.",
                                        "null",     "none",    "undefined",    "missing",     "?",
                                        "eval err", "sim err", "timeout",      "nan(ind)",    "1.#inf",
                                        "1.#ind",   "1.#qnan", "\xe2\x80\x93", "\xe2\x80\x94"};
    if (cell[strspn(cell, "-*#")] == '\0')
        return true;
    if (cell[0] == '#') /* #DIV/0!, #NAME?, #N/A, in any language */
        return !strchr(cell, ' ') && (strpbrk(cell, "!?/") || strcmp(cell, "#NV") == 0);
    cell += *cell == '-' || *cell == '+';
    for (size_t i = 0; i < NGC_COUNT(marks); i++)
        if (strcasecmp(cell, marks[i]) == 0)
            return true;
    return false;
}

/* The length of the mark that parts digit groups at `c`, or 0. */
static size_t group_mark(const char *c, char decimal) {
    static const char *const marks[] = {" ", "'", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe2\x80\x99"};
    if (*c == (decimal == '.' ? ',' : '.'))
        return 1;
    for (size_t i = 0; i < NGC_COUNT(marks); i++)
        if (*c == marks[i][0] && ngc_starts_with(c, marks[i]))
            return strlen(marks[i]);
    return 0;
}

static size_t count_digits(const char *c) {
    return strspn(c, "0123456789");
}

/* Copies the digits before the decimal mark without their group marks, and returns what follows. */
static const char *copy_whole_part(const char *c, char decimal, char **out) {
    size_t digits = count_digits(c), mark = 0;
    bool may_group = digits >= 1 && digits <= 3 && *c != '0';
    do {
        memcpy(*out, c + mark, digits);
        *out += digits;
        c += mark + digits;
        mark = may_group ? group_mark(c, decimal) : 0;
        digits = count_digits(c + mark);
        /* 1,234e5 and 1,234k have decimals, not groups. */
    } while (mark > 0 && digits == 3 && !isalpha((unsigned char)c[mark + digits]));
    return c;
}

static bool read_cell(const char *cell, char decimal, reading *result) {
    char plain[LONGEST_NUMBER + 8], *out = plain;
    cell += *cell == '\''; /* a number stored as text */
    size_t length = strlen(cell);
    if (length > LONGEST_NUMBER)
        return false;
    bool bracketed = cell[0] == '(' && cell[length - 1] == ')',
         typeset = ngc_starts_with(cell, "\xe2\x88\x92");
    if (bracketed || typeset || *cell == '-')
        *out++ = '-';
    const char *c =
        copy_whole_part(cell + (typeset ? 3 : bracketed || *cell == '-' || *cell == '+'), decimal, &out);
    if (*c == decimal && (isdigit((unsigned char)c[1]) || decimal == '.')) {
        *out++ = '.';
        for (c++; isdigit((unsigned char)*c); c++)
            *out++ = *c;
    }
    if (out == plain || *c == '.' || *c == '-' || *c == '+')
        return false;
    bool fortran = (*c == 'd' || *c == 'D') && (c[1] == '-' || c[1] == '+' || isdigit((unsigned char)c[1]));
    if (ngc_starts_with(c, "\xc2\xa0"))
        c += 2;
    size_t rest = (size_t)(cell + length - c) - bracketed;
    bool percent = rest > 0 && c[rest - 1] == '%';
    memcpy(out, c, rest - percent);
    out[rest - percent] = '\0';
    if (fortran)
        *out = 'e';
    if (!ngc_parse_number(plain, &result->value) || !isfinite(result->value))
        return false;
    out += strspn(out, " ");
    bool megahertz = *out == 'M' && strcasecmp(out, "mhz") == 0;
    result->value *= percent ? 0.01 : megahertz ? 1e9 : 1;
    result->suffix = *out;
    result->meg = strncasecmp(out, "meg", 3) == 0;
    result->lone_m = *out == 'M' && !result->meg && !megahertz && strncasecmp(out, "mil", 3) != 0;
    return true;
}

/* Nearly every cell is a number as C prints it, which needs none of the work above. */
static bool is_plain(const char *c) {
    const char *digits = c += *c == '-';
    while (isdigit((unsigned char)*c))
        c++;
    bool whole = c > digits && c - digits < 100;
    for (c += *c == '.'; isdigit((unsigned char)*c);)
        c++;
    if (*c == 'e' && (c[1] == '-' || c[1] == '+') && count_digits(c + 2) == 2)
        c += 4;
    return whole && *c == '\0';
}

ngc_cell_kind ngc_csv_kind(const char *cell) {
    reading number;
    if (*cell == '\0')
        return NGC_CELL_EMPTY;
    if (is_plain(cell) || read_cell(cell, '.', &number) || read_cell(cell, ',', &number))
        return NGC_CELL_NUMBER;
    return is_failure(cell) ? NGC_CELL_FAILED : NGC_CELL_TEXT;
}

typedef struct evidence {
    bool point, comma, likely_point;
    bool spice, case_matters, lone_m;
} evidence;

static void weigh(const char *cell, evidence *seen) {
    reading point = {0}, comma;
    bool plain = is_plain(cell);
    if (plain && seen->point)
        return;
    bool has_point = plain || read_cell(cell, '.', &point);
    /* Only a comma, or three digits after a point, can make a second reading. */
    const char *dot = strchr(cell, '.');
    bool has_comma =
        (strchr(cell, ',') || (dot && count_digits(dot + 1) == 3)) && read_cell(cell, ',', &comma);
    if (!has_point && !has_comma)
        return;
    seen->point |= has_point && !has_comma && strpbrk(cell, ".,");
    seen->comma |= has_comma && !has_point;
    seen->likely_point |= has_point && has_comma && dot;
    const reading *number = has_point ? &point : &comma;
    seen->lone_m |= number->lone_m;
    seen->spice |= number->meg || (number->suffix && strchr("UNP", number->suffix));
    seen->case_matters |= number->suffix && strchr("kmunp", number->suffix);
}

void ngc_csv_settle_notation(ngc_csv *csv, char separator, ngc_notes *notes) {
    evidence seen = {0};
    for (size_t row = 0; row < csv->row_count; row++)
        for (size_t column = 0; column < csv->column_count; column++)
            weigh(csv->rows[row][column], &seen);
    /* Semicolons come from places where 1.234 may be a whole number. */
    seen.point |= seen.likely_point && !seen.comma && separator != ';';
    if (csv->decimal == NGC_DECIMAL_DETECT && seen.point != seen.comma)
        csv->decimal = seen.point ? NGC_DECIMAL_POINT : NGC_DECIMAL_COMMA;
    csv->capital_m = seen.spice ? -3 : seen.case_matters ? 6 : 0;
    if (notes && seen.lone_m && csv->capital_m != 0)
        ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){csv->path, 0}, "the suffix M is read as %s",
                     seen.spice ? "milli, since the other suffixes are SPICE's"
                                : "mega, since the other suffixes are in lower case");
}

ngc_decimal ngc_decimal_named(const char *name) {
    if (name && strcmp(name, "point") == 0)
        return NGC_DECIMAL_POINT;
    return name && strcmp(name, "comma") == 0 ? NGC_DECIMAL_COMMA : NGC_DECIMAL_DETECT;
}

ngc_status ngc_csv_number(const ngc_csv *csv, size_t row, size_t column, double *value, ngc_error *error) {
    return ngc_csv_value(csv, ngc_csv_cell(csv, row, column), csv->names[column], ngc_csv_place(csv, row),
                         value, error);
}

ngc_status ngc_csv_value(const ngc_csv *csv, const char *cell, const char *name, ngc_place place,
                         double *value, ngc_error *error) {
    if (csv->decimal == NGC_DECIMAL_POINT && is_plain(cell)) {
        *value = strtod(cell, NULL);
        return NGC_OK;
    }
    reading point, comma;
    bool has_point = csv->decimal != NGC_DECIMAL_COMMA && read_cell(cell, '.', &point);
    bool has_comma = csv->decimal != NGC_DECIMAL_POINT && read_cell(cell, ',', &comma);
    *value = NAN;
    if (has_point && has_comma && point.value != comma.value)
        return ngc_fail_at(error, place,
                           "'%s' in column '%s' is ambiguous: it may be %s or %s; give --decimal point or "
                           "--decimal comma",
                           cell, name, ngc_exact(point.value).text, ngc_exact(comma.value).text);
    if (!has_point && !has_comma) {
        ngc_cell_kind kind = ngc_csv_kind(cell);
        if (kind == NGC_CELL_NUMBER)
            return ngc_fail_at(error, place, "'%s' in column '%s' is not a number with a decimal %s", cell,
                               name, csv->decimal == NGC_DECIMAL_POINT ? "point" : "comma");
        if (kind == NGC_CELL_TEXT)
            return ngc_fail_at(error, place,
                               "'%.80s' in column '%s' is not a number; correct it, or leave the cell empty",
                               cell, name);
        return NGC_OK;
    }
    const reading *number = has_point ? &point : &comma;
    if (number->lone_m && csv->capital_m == 0)
        return ngc_fail_at(
            error, place,
            "'%s' in column '%s' is ambiguous: M is milli in SPICE and mega elsewhere; write m or "
            "Meg",
            cell, name);
    *value = number->value * (number->lone_m && csv->capital_m > 0 ? 1e9 : 1);
    return NGC_OK;
}

bool ngc_csv_is_numeric(const ngc_csv *csv, size_t column) {
    size_t counts[NGC_CELL_TEXT + 1] = {0};
    for (size_t row = 0; row < csv->row_count && 2 * counts[NGC_CELL_NUMBER] <= csv->row_count; row++)
        counts[ngc_csv_kind(ngc_csv_cell(csv, row, column))]++;
    return counts[NGC_CELL_NUMBER] > counts[NGC_CELL_TEXT];
}

/* Whether a word of the name, such as the two of "MC_Run", is one that counters have, and no other kind. */
static bool is_counter_name(const char *name) {
    static const char *const words[] = {"index", "idx",       "id",     "no",      "nr",    "num", "number",
                                        "run",   "mcrun",     "sample", "point",   "trial", "row", "seed",
                                        "mc",    "iteration", "iter",   "unnamed", "0"};
    for (const char *word = name + strspn(name, " _.:#-"); *word; word += strspn(word, " _.:#-")) {
        size_t length = strcspn(word, " _.:#-"), i = 0;
        while (i < NGC_COUNT(words) &&
               !(strlen(words[i]) == length && strncasecmp(word, words[i], length) == 0))
            i++;
        if (i == NGC_COUNT(words))
            return false;
        word += length;
    }
    return true;
}

bool ngc_csv_numbers_rows(const ngc_csv *csv, size_t column) {
    if (!is_counter_name(csv->names[column]))
        return false;
    for (size_t row = 0; row < csv->row_count; row++) {
        double value = NAN;
        ngc_error ignored;
        if (ngc_csv_number(csv, row, column, &value, &ignored) == NGC_OK && value - floor(value) > 0)
            return false;
    }
    return true;
}

static bool is_statistic(const char *cell) {
    static const char *const words[] = {"total", "sum",     "mean",    "average", "avg",   "median",
                                        "std",   "stdev",   "stddev",  "std dev", "sigma", "min",
                                        "max",   "minimum", "maximum", "count"};
    for (size_t i = 0; i < NGC_COUNT(words); i++)
        if (strcasecmp(cell, words[i]) == 0)
            return true;
    return false;
}

size_t ngc_csv_rows_before_statistics(const ngc_csv *csv, ngc_notes *notes) {
    size_t end = csv->row_count;
    for (; end > 0 && is_statistic(ngc_csv_cell(csv, end - 1, 0)); end--)
        ngc_note_add(notes, NGC_NOTE_WARNING, ngc_csv_place(csv, end - 1),
                     "the row '%s' is passed over as a statistic of the others",
                     ngc_csv_cell(csv, end - 1, 0));
    return end;
}
