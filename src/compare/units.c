#include "compare/units.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_UNIT = 32, LONGEST_CELL = 160 };

static bool is_one_of(const char *word, const char *const *words, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (strcasecmp(word, words[i]) == 0)
            return true;
    return false;
}

bool ngc_unit_is_decibel(const char *unit) {
    return unit && strncasecmp(unit, "db", 2) == 0;
}

static bool is_base_unit(const char *word) {
    static const char *const units[] = {
        "v",    "a",      "s",       "sec",  "hz",     "f",        "h",    "w",   "j",   "ohm",
        "ohms", "Ω",      "Ω",       "db",   "db20",   "dbm",      "dbc",  "dbv", "deg", "°",
        "º",    "degree", "degrees", "rad",  "c",      "°c",       "degc", "k",   "m",   "vrms",
        "vpp",  "arms",   "√hz",     "rthz", "sqrthz", "sqrt(hz)", "lsb",  "ppm", "σ",   "sigma"};
    return is_one_of(word, units, NGC_COUNT(units));
}

/* Simulators fold case, so an m or M goes by what circuits have: megahertz and megohms, but millivolts. */
static bool m_means_mega(const char *unit, bool has_lower_case) {
    if (strcasecmp(unit + 1, "hz") == 0)
        return strcmp(unit, "mHz") != 0;
    return *unit == 'M' && (has_lower_case || strncasecmp(unit + 1, "ohm", 3) == 0 || unit[1] < 0);
}

static double simple_unit_scale(const char *unit, bool has_lower_case) {
    static const struct {
        const char *text;
        double factor;
    } prefixes[] = {{"meg", 1e6}, {"t", 1e12}, {"g", 1e9},  {"k", 1e3},   {"m", 1e-3},  {"u", 1e-6},
                    {"µ", 1e-6},  {"μ", 1e-6}, {"n", 1e-9}, {"p", 1e-12}, {"f", 1e-15}, {"a", 1e-18}};
    if (is_base_unit(unit))
        return 1;
    if (strcmp(unit, "%") == 0)
        return 0.01;
    for (size_t i = 0; i < NGC_COUNT(prefixes); i++) {
        size_t length = strlen(prefixes[i].text);
        if (strncasecmp(unit, prefixes[i].text, length) == 0 && is_base_unit(unit + length))
            return prefixes[i].factor == 1e-3 && m_means_mega(unit, has_lower_case) ? 1e6
                                                                                    : prefixes[i].factor;
    }
    return NAN;
}

/* Takes a closing ², ^2 or 2 off a unit. */
static double powered_unit_scale(char *unit, bool has_lower_case) {
    static const char *const squares[] = {"²", "^2", "2"};
    for (size_t i = 0; i < NGC_COUNT(squares); i++)
        if (ngc_ends_with(unit, squares[i])) {
            unit[strlen(unit) - strlen(squares[i])] = '\0';
            return pow(simple_unit_scale(unit, has_lower_case), 2);
        }
    return simple_unit_scale(unit, has_lower_case);
}

double ngc_unit_scale(const char *unit) {
    char copy[LONGEST_UNIT], *rest = copy;
    if (!unit || strlen(unit) >= sizeof copy)
        return NAN;
    memcpy(copy, unit, strlen(unit) + 1);
    bool has_lower_case = strpbrk(unit, "abcdefghijklmnopqrstuvwxyz");
    double scale = powered_unit_scale(ngc_trim(strsep(&rest, "/")), has_lower_case);
    while (rest)
        scale /= powered_unit_scale(ngc_trim(strsep(&rest, "/")), has_lower_case);
    return scale;
}

/* Cuts a closing "[unit]", " (unit)" or " (high)" off `name`. Other brackets stay: v(a), @m1[id]. */
static bool cut_bracket(char *name, ngc_label *label, ngc_arena *arena) {
    static const char *const remarks[] = {"high", "low", "min", "max", "upper", "lower"};
    size_t length = strlen(name);
    if (length == 0 || !strchr("])", name[length - 1]))
        return false;
    bool square = name[length - 1] == ']';
    char *open = strrchr(name, square ? '[' : '(');
    if (!open || open == name)
        return false;
    const char *inside = ngc_trim(ngc_arena_strndup(arena, open + 1, strlen(open) - 2));
    bool spaced = open[-1] == ' ', known = !isnan(ngc_unit_scale(inside));
    bool is_remark = spaced && is_one_of(inside, remarks, NGC_COUNT(remarks));
    bool is_unit =
        !is_remark && !label->unit && (square ? known || spaced : known && (spaced || strlen(inside) > 1));
    if (!is_remark && !is_unit)
        return false;
    label->unit = is_unit ? inside : label->unit;
    *open = '\0';
    ngc_trim(name);
    return true;
}

ngc_label ngc_label_of(const char *text, bool suffix, ngc_arena *arena) {
    char *name = ngc_trim(ngc_arena_strdup(arena, text));
    ngc_label label = {name, NULL};
    while (cut_bracket(name, &label, arena))
        continue;
    char *last = name + strlen(name);
    while (last > name && !strchr("_ ", last[-1]))
        last--;
    /* One letter is more often an index than a unit: out_a. */
    bool plausible = strlen(last) > 1 || (*last && strchr("VAW", *last));
    if (suffix && !label.unit && last > name + 1 && plausible && !isnan(ngc_unit_scale(last))) {
        label.unit = last;
        last[-1] = '\0';
    }
    return label;
}

ngc_printed ngc_printed_exact(double value) {
    return (ngc_printed){.value = value, .prefix = 1};
}

/* Where the digits of a cell end, without and with their exponent. */
static void find_digits(const char *cell, size_t *mantissa_end, size_t *number_end) {
    size_t end = strcspn(cell, "0123456789");
    while (isdigit((unsigned char)cell[end]) ||
           (cell[end] && strchr(".,", cell[end]) && isdigit((unsigned char)cell[end + 1])))
        end++;
    *mantissa_end = end;
    end += cell[end] == '.';
    size_t sign = cell[end] && (cell[end + 1] == '-' || cell[end + 1] == '+');
    if (cell[end] && strchr("eE", cell[end]) && isdigit((unsigned char)cell[end + 1 + sign]))
        end += 1 + sign + strspn(cell + end + 1 + sign, "0123456789");
    *number_end = end;
}

/* Half the step between the cell and the same with another last digit. Nobody rounds to a single digit, so 3
 * stands for 3.0. */
static double rounding_of(const ngc_csv *csv, char *cell, size_t mantissa_end, double value) {
    char *last = cell + mantissa_end - 1, digit = *last;
    double neighbour = NAN;
    ngc_error ignored;
    *last = (char)(digit ^ 1); /* 0 and 1 swap, 2 and 3, and so on */
    ngc_csv_value(csv, cell, "", (ngc_place){0}, &neighbour, &ignored);
    *last = digit;
    bool single = strcspn(cell, "0123456789") == mantissa_end - 1 && !strpbrk(cell, ".,");
    return isnan(neighbour) || (single && value == 0) ? 0 : fabs(neighbour - value) / (single ? 20 : 2);
}

ngc_status ngc_printed_read(const ngc_csv *csv, const char *text, const char *what, ngc_place place,
                            ngc_printed *printed, ngc_error *error) {
    char cell[LONGEST_CELL];
    size_t mantissa_end = 0, number_end = 0;
    snprintf(cell, sizeof cell, "%s", text);
    find_digits(cell, &mantissa_end, &number_end);
    const char *unit = text + number_end + strspn(text + number_end, " ");
    /* A lone f or m is SPICE's femto or milli, not farads or metres. */
    bool is_suffix = strlen(unit) == 1 && strchr("fFmMakK", *unit);
    double scale = mantissa_end == 0 || is_suffix ? NAN : ngc_unit_scale(unit);
    *printed = (ngc_printed){.value = NAN, .prefix = 1, .has_unit = !isnan(scale)};
    if (printed->has_unit)
        cell[number_end] = '\0';
    NGC_TRY(ngc_csv_value(csv, cell, what, place, &printed->value, error));
    if (isnan(printed->value))
        return NGC_OK;
    printed->rounding = rounding_of(csv, cell, mantissa_end, printed->value);
    if (printed->has_unit) {
        printed->value *= scale;
        printed->rounding *= scale;
        printed->prefix = scale;
    } else if (*unit && printed->value != 0) {
        double bare = NAN;
        ngc_error ignored;
        cell[number_end] = '\0';
        ngc_csv_value(csv, cell, what, place, &bare, &ignored);
        printed->prefix = isnan(bare) ? 1 : fabs(printed->value / bare);
    }
    return NGC_OK;
}

ngc_status ngc_printed_at(const ngc_csv *csv, size_t row, size_t column, ngc_printed *printed,
                          ngc_error *error) {
    *printed = ngc_printed_exact(NAN);
    if (column == SIZE_MAX)
        return NGC_OK;
    return ngc_printed_read(csv, ngc_csv_cell(csv, row, column), csv->names[column], ngc_csv_place(csv, row),
                            printed, error);
}
