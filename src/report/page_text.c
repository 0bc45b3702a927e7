#include "report/page_text.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { REPLACEMENT = 0xfffd };

/* Reads one character and returns its length in bytes. A broken sequence gives REPLACEMENT for one byte. */
static size_t decode(const char *text, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    *code = REPLACEMENT;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
        return 1;
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    uint32_t value = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 1;
        value = value << 6 | (bytes[i] & 0x3fU);
    }
    if (value < least[length] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 1;
    *code = value;
    return length;
}

static bool is_shown(uint32_t code) {
    bool control = (code < ' ' && code != '\n' && code != '\t') || (code >= 0x7f && code < 0xa0);
    bool reorders = (code >= 0x202a && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return !control && !reorders && (code < REPLACEMENT || code > 0xffff);
}

size_t ngc_page_length(const char *text) {
    size_t count = 0;
    for (uint32_t code = 0; *text; count++)
        text += decode(text, &code);
    return count;
}

void ngc_page_short_text(ngc_text *out, const char *text, size_t limit) {
    size_t count = ngc_page_length(text);
    size_t head = count > limit ? limit / 3 : count,
           tail = count > limit ? count - (limit - 1 - head) : count;
    for (size_t i = 0; *text; i++) {
        uint32_t code = 0;
        size_t length = decode(text, &code);
        if (i >= head && i < tail)
            ngc_text_add(out, i == head ? "…" : "");
        else if (!is_shown(code))
            ngc_text_add(out, "\xef\xbf\xbd");
        else if (code < 0x80 && strchr("<>&\"'", (int)code))
            ngc_text_printf(out, "&#%u;", (unsigned)code);
        else
            ngc_text_append(out, text, length);
        text += length;
    }
}

void ngc_page_text(ngc_text *out, const char *text) {
    ngc_page_short_text(out, text, SIZE_MAX);
}

void ngc_page_element(ngc_text *out, const char *tag, const char *text) {
    ngc_text_printf(out, "<%s>", tag);
    ngc_page_text(out, text);
    ngc_text_printf(out, "</%.*s>", (int)strcspn(tag, " "), tag);
}

void ngc_page_file_link(ngc_text *out, const char *path) {
    ngc_page_link(out, path, path);
}

void ngc_page_link(ngc_text *out, const char *path, const char *label) {
    if (strstr(path, "../")) {
        ngc_page_text(out, label);
        return;
    }
    ngc_text_add(out, "<a href=\"./");
    for (const unsigned char *c = (const unsigned char *)path; *c; c++) {
        if ((*c < 0x80 && isalnum(*c)) || strchr("/._-", *c))
            ngc_text_char(out, (char)*c);
        else
            ngc_text_printf(out, "%%%02X", *c);
    }
    ngc_text_add(out, "\">");
    ngc_page_text(out, label);
    ngc_text_add(out, "</a>");
}

void ngc_page_open_table(ngc_text *out, const char *class_name, const char *headers) {
    ngc_text_printf(out, "<div class=\"scroll\"><table class=\"%s\"><thead><tr>", class_name);
    for (const char *c = headers; *c; c += *c == '|') {
        bool right = *c == '>';
        int length = (int)strcspn(c + right, "|");
        ngc_text_printf(out, "<th%s>%.*s</th>", right ? " class=\"r\"" : "", length, c + right);
        c += right + length;
    }
    ngc_text_add(out, "</tr></thead><tbody>\n");
}

void ngc_page_close_table(ngc_text *out) {
    ngc_text_add(out, "</tbody></table></div>\n");
}

const char *ngc_page_prefix(int step) {
    static const char *const prefixes[] = {"a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"};
    return step >= -6 && step <= 4 ? prefixes[step + 6] : NULL;
}

ngc_digits ngc_page_fixed(double value, int decimals) {
    char size[32];
    snprintf(size, sizeof size, "%.*f", decimals < 0 ? 0 : decimals > 17 ? 17 : decimals, fabs(value));
    ngc_digits digits;
    snprintf(digits.text, sizeof digits.text, "%s%s", value < 0 && strpbrk(size, "123456789") ? "−" : "",
             size);
    return digits;
}

ngc_digits ngc_page_power(int exponent) {
    static const char *const raised[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
    int size = abs(exponent);
    ngc_digits digits;
    snprintf(digits.text, sizeof digits.text, "10%s%s%s%s", exponent < 0 ? "⁻" : "",
             size >= 100 ? raised[size / 100 % 10] : "", size >= 10 ? raised[size / 10 % 10] : "",
             raised[size % 10]);
    return digits;
}

/* A finite value, rounded to `digits`, as mantissa * 10^exponent. */
static double split(double value, int digits, int *exponent) {
    char text[40];
    snprintf(text, sizeof text, "%.*e", digits - 1, value);
    char *mark = strchr(text, 'e');
    *mark = '\0';
    *exponent = (int)strtol(mark + 1, NULL, 10);
    return strtod(text, NULL);
}

/* Without the zeros that end its decimals. */
static ngc_digits trimmed(ngc_digits digits) {
    if (strchr(digits.text, '.')) {
        size_t length = strlen(digits.text);
        while (digits.text[length - 1] == '0')
            length--;
        digits.text[length - (digits.text[length - 1] == '.')] = '\0';
    }
    return digits;
}

ngc_digits ngc_page_scientific(double value, int digits) {
    int exponent = 0;
    ngc_digits mantissa = trimmed(ngc_page_fixed(split(value, digits, &exponent), digits - 1)), result;
    snprintf(result.text, sizeof result.text, "%.21s×%.14s", mantissa.text, ngc_page_power(exponent).text);
    return result;
}

bool ngc_page_unit_is_bare(const char *unit) {
    /* A prefix would be ambiguous on a power, and doubled on a unit that has one. */
    static const char *const bases[] = {"V", "A", "s", "Hz", "W", "F",   "H",
                                        "S", "C", "J", "m",  "Ω", "ohm", "Ohm"};
    size_t length = strcspn(unit, "/");
    for (size_t i = 0; i < NGC_COUNT(bases); i++)
        if (strlen(bases[i]) == length && strncmp(unit, bases[i], length) == 0)
            return false;
    return unit[0] != '\0';
}

void ngc_page_quantity(ngc_text *out, double value, int digits, const char *unit) {
    if (isnan(value)) {
        ngc_text_add(out, "–");
        return;
    }
    const char *prefix = "";
    if (isinf(value)) {
        ngc_text_add(out, value < 0 ? "−∞" : "∞");
    } else {
        int exponent = 0;
        double mantissa = split(value, digits, &exponent);
        bool bare = ngc_page_unit_is_bare(unit) || (unit[0] == '\0' && exponent == -1);
        int step = bare ? 0 : (int)floor(exponent / 3.0), shift = exponent - 3 * step;
        if (!ngc_page_prefix(step) || shift < -4 || shift > 5) {
            ngc_text_add(out, ngc_page_scientific(value, digits).text);
        } else {
            prefix = ngc_page_prefix(step);
            ngc_text_add(out, trimmed(ngc_page_fixed(mantissa * pow(10, shift), digits - 1 - shift)).text);
        }
    }
    if (strcasecmp(unit, "deg") == 0) {
        ngc_text_add(out, "°");
        return;
    }
    ngc_text_printf(out, "%s%s", unit[0] ? "\xc2\xa0" : "", prefix);
    ngc_page_text(out, unit);
}

void ngc_page_yield(ngc_text *out, double failure) {
    if (!(failure >= 0 && failure <= 1)) {
        ngc_text_add(out, "–");
    } else if (failure > 0 && failure < 1e-6) {
        ngc_text_printf(out, "1 − %s", ngc_page_scientific(failure, 2).text);
    } else {
        /* Two digits of the failure probability show, so that no loss is rounded away. */
        int decimals = failure > 0 ? (int)fmax(1, -floor(log10(failure)) - 1) : 0;
        ngc_text_printf(out, "%s\xc2\xa0%%", ngc_page_fixed(100 * (1 - failure), decimals).text);
    }
}

void ngc_page_value(ngc_text *out, const ngc_node *node) {
    switch (node ? node->kind : NGC_NODE_NULL) {
    case NGC_NODE_NULL:
        ngc_text_add(out, "–");
        break;
    case NGC_NODE_BOOL:
        ngc_text_add(out, ngc_as_bool(node, false) ? "yes" : "no");
        break;
    case NGC_NODE_INTEGER:
        ngc_text_printf(out, "%.0f", node->number);
        break;
    case NGC_NODE_NUMBER:
        ngc_page_quantity(out, node->number, 4, "");
        break;
    case NGC_NODE_STRING:
        ngc_page_text(out, node->string);
        break;
    case NGC_NODE_LIST:
    case NGC_NODE_MAP:
        for (size_t i = 0; i < node->count; i++) {
            ngc_text_add(out, i > 0 ? ", " : "");
            if (node->kind == NGC_NODE_MAP) {
                ngc_page_text(out, node->items[i]->key);
                ngc_text_add(out, "\xc2\xa0");
            }
            ngc_page_value(out, node->items[i]);
        }
        break;
    }
}
