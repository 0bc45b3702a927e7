#include "base/number.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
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
    static const char *const units[] = {"v",    "a",  "s",   "sec", "hz", "f", "h",  "w", "ohm",
                                        "ohms", "db", "deg", "c",   "m",  "Ω", "°c", "°"};
    for (size_t i = 0; i < sizeof units / sizeof units[0]; i++)
        if (strlen(units[i]) == length && strncasecmp(word, units[i], length) == 0)
            return true;
    return length == 0;
}

const char *ngc_scan_suffix(const char *c, int *exponent, double *factor) {
    static const struct {
        const char *text;
        int exponent;
        double factor;
    } suffixes[] = {{"meg", 6, 1}, {"mil", -6, 25.4},   {"t", 12, 1},       {"g", 9, 1},   {"k", 3, 1},
                    {"m", -3, 1},  {"u", -6, 1},        {"n", -9, 1},       {"p", -12, 1}, {"f", -15, 1},
                    {"a", -18, 1}, {"\xc2\xb5", -6, 1}, {"\xce\xbc", -6, 1}};
    /* SPICE would read 10MHz as millihertz and 2A as attoamperes, which nobody means by them. */
    if (*c == 'M' && (strncasecmp(c + 1, "hz", 2) == 0 || strncasecmp(c + 1, "ohm", 3) == 0 ||
                      strncmp(c + 1, "Ω", 2) == 0)) {
        *exponent += 6;
        return c + 1;
    }
    if (*c == 'A' && !isalpha((unsigned char)c[1]))
        return c;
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

static const char *read_sign(const char *c, double *sign) {
    *sign = *c == '-' ? -1 : 1;
    if (strncmp(c, "\xe2\x88\x92", 3) == 0) { /* the minus sign of typeset text */
        *sign = -1;
        return c + 3;
    }
    return c + (*c == '-' || *c == '+');
}

/* A decimal number as it was typed, so that a power of ten can join its exponent before it is rounded. */
typedef struct decimal {
    double sign;
    const char *digits; /* [length], with the point */
    int length;
    long exponent;
} decimal;

enum { MAX_DIGITS = 480 };

/* Returns what follows the number and any blanks; NULL where there is no number. */
static const char *read_decimal(const char *string, decimal *number) {
    const char *c = number->digits = read_sign(skip_space(string), &number->sign);
    size_t digits = strspn(c, "0123456789");
    c += digits;
    if (*c == '.') {
        size_t decimals = strspn(++c, "0123456789");
        digits += decimals;
        c += decimals;
    }
    if (digits == 0 || c - number->digits > MAX_DIGITS)
        return NULL;
    number->length = (int)(c - number->digits);
    number->exponent = 0;
    if ((*c == 'e' || *c == 'E') && isdigit((unsigned char)c[c[1] == '-' || c[1] == '+' ? 2 : 1])) {
        char *end = NULL;
        number->exponent = (long)fmax(-9999, fmin(9999, (double)strtol(c + 1, &end, 10)));
        c = end;
    }
    return skip_space(c);
}

static double value_of(const decimal *number, int decade) {
    char text[MAX_DIGITS + 32];
    snprintf(text, sizeof text, "%.*se%ld", number->length, number->digits, number->exponent + decade);
    return number->sign * strtod(text, NULL);
}

const char *ngc_scan_decimal(const char *string, int decade, double *value) {
    decimal number;
    const char *rest = read_decimal(string, &number);
    if (rest)
        *value = value_of(&number, decade);
    return rest;
}

bool ngc_parse_number(const char *string, double *value) {
    double factor = 1, sign = 1;
    const char *c = read_sign(skip_space(string), &sign);
    if (is_word(c, "inf") || is_word(c, ".inf") || is_word(c, "infinity")) {
        *value = sign * INFINITY;
        return true;
    }
    decimal number;
    int decade = 0;
    if (!(c = read_decimal(string, &number)))
        return false;
    c = ngc_scan_suffix(c, &decade, &factor);
    size_t unit = strcspn(c, " \t\r\n");
    if (!is_unit(c, unit) || *skip_space(c + unit) != '\0')
        return false;
    double whole = factor * value_of(&number, decade);
    if (!isfinite(whole))
        return false;
    *value = whole;
    return true;
}

__extension__ typedef unsigned __int128 wide;

/* Writes digits * 10^(power - count + 1), which has `count` digits, as %g would. */
static void write_decimal(uint64_t digits, int count, int power, char *out) {
    char figures[24] = {0};
    bool scientific = power < -4;
    for (; digits % 10 == 0 && count > 1 && count > power + 1; count--)
        digits /= 10;
    for (int i = count; i-- > 0; digits /= 10)
        figures[i] = (char)('0' + digits % 10);
    int whole = scientific ? 1 : power + 1;
    if (whole <= 0) {
        memcpy(out, "0.0000", (size_t)(2 - whole));
        out += 2 - whole;
    }
    for (int i = 0; i < count; i++) {
        if (i == whole && whole > 0)
            *out++ = '.';
        *out++ = figures[i];
    }
    if (scientific) {
        *out++ = 'e';
        *out++ = '-';
        *out++ = (char)('0' + -power / 10);
        *out++ = (char)('0' + -power % 10);
    }
    *out = '\0';
}

/* Every stored number passes through here, and printf would cost a tenth of a small simulation. With
 * x = m 2^e and k = 16 - floor(log10 x), x 10^k = m 5^k 2^(e + k) is exact in 128 bits for k <= 31, and a
 * decimal reads back as x where it lies within half of x's last place, 5^k / 2 on the same scale. */
static bool write_exact(double x, char *out) {
    int e = 0;
    uint64_t m = (uint64_t)(frexp(x, &e) * 0x1p53);
    if (!(x >= 1e-14 && x < 1e14) || m == (uint64_t)1 << 52) /* below a power of two the places are finer */
        return false;
    int power = (int)floor((e - 1) * (M_LN2 / M_LN10));
    wide five = 1, square = 5;
    for (int k = 16 - power; k > 0; k /= 2, square *= square)
        five *= k % 2 ? square : 1;
    int shift = 53 - e - (16 - power);
    if ((m * five) >> shift >= 100000000000000000U) {
        power++;
        shift++;
        five /= 5;
    }
    wide scaled = m * five;
    uint64_t whole = (uint64_t)(scaled >> shift), unit = 100;
    for (int count = 15; count <= 17; count++, unit /= 10) {
        wide step = (wide)unit << shift, over = scaled - ((wide)(whole - whole % unit) << shift);
        bool up = 2 * over > step || (2 * over == step && whole / unit % 2 == 1);
        if (2 * (up ? step - over : over) >= five)
            continue;
        uint64_t digits = whole / unit + up;
        bool carried = digits * unit == 100000000000000000U;
        write_decimal(carried ? digits / 10 : digits, count, power + carried, out);
        return true;
    }
    return false;
}

ngc_digits ngc_exact(double value) {
    ngc_digits digits = {"-"};
    if (value == 0)
        return signbit(value) ? (ngc_digits){"-0"} : (ngc_digits){"0"};
    if (isfinite(value) && write_exact(fabs(value), digits.text + (value < 0)))
        return digits;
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
