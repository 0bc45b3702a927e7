#include "base/number.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *skip_space(const char *c) {
    while (isspace((unsigned char)*c))
        c++;
    return c;
}

static bool is_unit(const char *word, size_t length) {
    static const char *const units[] = {"v",
                                        "a",
                                        "s",
                                        "sec",
                                        "hz",
                                        "f",
                                        "h",
                                        "w",
                                        "ohm",
                                        "ohms",
                                        "db",
                                        "deg",
                                        "c",
                                        "m",
                                        "\xce\xa9",
                                        "\xc2\xb0"
                                        "c",
                                        "\xc2\xb0"};
    for (size_t i = 0; i < sizeof units / sizeof units[0]; i++)
        if (strlen(units[i]) == length && strncasecmp(word, units[i], length) == 0)
            return true;
    return length == 0;
}

/* Reads a suffix as factor * 10^exponent, and returns what follows it. */
static const char *read_suffix(const char *c, long *exponent, double *factor) {
    static const struct {
        const char *text;
        int exponent;
        double factor;
    } suffixes[] = {{"meg", 6, 1}, {"mil", -6, 25.4},   {"t", 12, 1},       {"g", 9, 1},   {"k", 3, 1},
                    {"m", -3, 1},  {"u", -6, 1},        {"n", -9, 1},       {"p", -12, 1}, {"f", -15, 1},
                    {"a", -18, 1}, {"\xc2\xb5", -6, 1}, {"\xce\xbc", -6, 1}};
    for (size_t i = 0; i < sizeof suffixes / sizeof suffixes[0]; i++) {
        size_t length = strlen(suffixes[i].text);
        if (strncasecmp(c, suffixes[i].text, length) == 0) {
            *exponent += suffixes[i].exponent;
            *factor = suffixes[i].factor;
            return c + length;
        }
    }
    return c;
}

static bool is_word(const char *c, const char *word) {
    return strncasecmp(c, word, strlen(word)) == 0 && *skip_space(c + strlen(word)) == '\0';
}

bool ngc_parse_number(const char *string, double *value) {
    const char *c = skip_space(string);
    double factor = 1, sign = *c == '-' ? -1 : 1;
    if (strncmp(c, "\xe2\x88\x92", 3) == 0) { /* the minus sign of typeset text */
        sign = -1;
        c += 3;
    } else if (*c == '-' || *c == '+') {
        c++;
    }
    if (is_word(c, "inf") || is_word(c, ".inf") || is_word(c, "infinity")) {
        *value = sign * INFINITY;
        return true;
    }
    const char *start = c;
    size_t digits = strspn(c, "0123456789");
    c += digits;
    if (*c == '.') {
        size_t decimals = strspn(++c, "0123456789");
        digits += decimals;
        c += decimals;
    }
    char decimal[512];
    size_t length = (size_t)(c - start);
    if (digits == 0 || length > sizeof decimal - 32)
        return false;
    long exponent = 0;
    if ((*c == 'e' || *c == 'E') && isdigit((unsigned char)c[c[1] == '-' || c[1] == '+' ? 2 : 1])) {
        char *end = NULL;
        exponent = (long)fmax(-9999, fmin(9999, (double)strtol(c + 1, &end, 10)));
        c = end;
    }
    c = read_suffix(skip_space(c), &exponent, &factor);
    size_t unit = strcspn(c, " \t\r\n");
    if (!is_unit(c, unit) || *skip_space(c + unit) != '\0')
        return false;
    /* The suffix joins the exponent, so that 5m is the double nearest to 0.005. */
    snprintf(decimal, sizeof decimal, "%.*se%ld", (int)length, start, exponent);
    double number = sign * factor * strtod(decimal, NULL);
    if (!isfinite(number))
        return false;
    *value = number;
    return true;
}

ngc_digits ngc_exact(double value) {
    ngc_digits digits;
    for (int precision = 15; precision <= 17; precision++) {
        snprintf(digits.text, sizeof digits.text, "%.*g", precision, value);
        if (strtod(digits.text, NULL) == value)
            break;
    }
    return digits;
}

ngc_digits ngc_engineering(double value, int digits) {
    static const char *const suffixes[] = {"f", "p", "n", "u", "m", "", "k", "Meg", "G", "T"};
    ngc_digits out = {"-"};
    if (isnan(value))
        return out;
    if (value == 0 || isinf(value)) {
        snprintf(out.text, sizeof out.text, "%g", value == 0 ? 0 : value);
        return out;
    }
    /* Round first, so that 999.96 becomes 1k. */
    snprintf(out.text, sizeof out.text, "%.*e", digits - 1, value);
    double rounded = strtod(out.text, NULL);
    long power = strtol(strchr(out.text, 'e') + 1, NULL, 10);
    long step = power == -1 ? 0 : (long)floor((double)power / 3);
    if (step < -5 || step > 4)
        snprintf(out.text, sizeof out.text, "%.*g", digits, value);
    else
        snprintf(out.text, sizeof out.text, "%.*g%s", digits < 3 ? 3 : digits,
                 rounded / pow(1000, (double)step), suffixes[step + 5]);
    return out;
}
