#include "base/quantity.h"

#include "base/number.h"
#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define ZERO_CELSIUS 273.15
/* The other reading of a text is plausible within this factor of the nominal value. */
#define PLAUSIBLE_FACTOR 1e3

typedef enum unit_kind { LINEAR, DECIBEL, DECIBEL_MILLIWATT, ANGLE, TEMPERATURE } unit_kind;
enum { VOLT, AMPERE, SECOND, KELVIN, METRE, DIMENSIONS };

/* A number x in this unit is x * factor * 10^decade + offset in the SI's, in degrees, or in Celsius. */
typedef struct unit {
    unit_kind kind;
    double powers[DIMENSIONS];
    double factor, offset;
    int decade;
} unit;

/* Case is ignored, so one spelling may have two meanings, the likelier first: 5nS is a time or a conductance.
 */
static const struct {
    const char *spellings;
    unit meaning;
} units[] = {
    {"v volt volts vrms vpp", {LINEAR, {1}, 1}},
    {"a amp amps arms", {LINEAR, {0, 1}, 1}},
    {"s sec", {LINEAR, {0, 0, 1}, 1}},
    {"s siemens mho", {LINEAR, {-1, 1}, 1}},
    {"hz", {LINEAR, {0, 0, -1}, 1}},
    {"sqrt(hz) sqrthz rthz √hz", {LINEAR, {0, 0, -0.5}, 1}},
    {"w", {LINEAR, {1, 1}, 1}},
    {"j", {LINEAR, {1, 1, 1}, 1}},
    {"f", {LINEAR, {-1, 1, 1}, 1}},
    {"h", {LINEAR, {1, -1, 1}, 1}},
    {"ohm ohms \xce\xa9 \xe2\x84\xa6", {LINEAR, {1, -1}, 1}},
    {"m", {LINEAR, {0, 0, 0, 0, 1}, 1}},
    {"%", {LINEAR, {0}, 1, 0, -2}},
    {"ppm", {LINEAR, {0}, 1, 0, -6}},
    {"db dbc dbv dbfs", {DECIBEL, {0}, 1}},
    {"dbm", {DECIBEL_MILLIWATT, {0}, 1}},
    {"deg degrees °", {ANGLE, {0}, 1}},
    {"rad", {ANGLE, {0}, 180 / M_PI}},
    {"c °c degc celsius deg degrees °", {TEMPERATURE, {0, 0, 0, 1}, 1}},
    {"c coulomb", {LINEAR, {0, 1, 1}, 1}},
    {"k °k degk kelvin", {TEMPERATURE, {0, 0, 0, 1}, 1, -ZERO_CELSIUS}},
    {"f °f degf fahrenheit", {TEMPERATURE, {0, 0, 0, 1}, 5.0 / 9, -160.0 / 9}},
};

enum { MAX_READINGS = 16 };

typedef struct readings {
    unit items[MAX_READINGS];
    size_t count;
} readings;

static void add_reading(readings *found, unit reading) {
    if (found->count < MAX_READINGS)
        found->items[found->count++] = reading;
}

static bool is_spelt(const char *spellings, const char *word, size_t length) {
    for (const char *c = spellings; *c; c += strspn(c, " ")) {
        size_t own = strcspn(c, " ");
        if (own == length && strncasecmp(c, word, length) == 0)
            return true;
        c += own;
    }
    return false;
}

/* Adds each meaning of one unit, with a suffix before it or with none.  */
static void read_simple(const char *word, size_t length, readings *found) {
    int decade = 0;
    double factor = 1;
    size_t suffix = (size_t)(ngc_scan_suffix(word, &decade, &factor) - word);
    for (size_t i = 0; i < NGC_COUNT(units) && suffix > 0 && suffix < length; i++) {
        unit reading = units[i].meaning;
        reading.decade += decade;
        reading.factor *= factor;
        if (reading.kind != TEMPERATURE && is_spelt(units[i].spellings, word + suffix, length - suffix))
            add_reading(found, reading);
    }
    for (size_t i = 0; i < NGC_COUNT(units); i++)
        if (is_spelt(units[i].spellings, word, length))
            add_reading(found, units[i].meaning);
}

/* A temperature in a quotient is a difference: uV/C. */
static unit quotient(unit above, unit below) {
    unit result = {above.kind == TEMPERATURE ? LINEAR : above.kind, .factor = above.factor / below.factor,
                   .decade = above.decade - below.decade};
    for (size_t d = 0; d < DIMENSIONS; d++)
        result.powers[d] = above.powers[d] - below.powers[d];
    return result;
}

/* The meanings of UNIT or UNIT/UNIT, the likeliest first. */
static readings read_unit(const char *text) {
    readings above = {0}, below = {0}, both = {0};
    size_t length = strcspn(text, " \t\r\n"), first = strcspn(text, "/ \t\r\n");
    if (text[length + strspn(text + length, " \t\r\n")] != '\0')
        return both;
    read_simple(text, first, &above);
    if (first == length)
        return above;
    read_simple(text + first + 1, length - first - 1, &below);
    for (size_t a = 0; a < above.count; a++)
        for (size_t b = 0; b < below.count; b++)
            add_reading(&both, quotient(above.items[a], below.items[b]));
    return both;
}

/* Whether a tail is empty or a SPICE suffix alone. */
static bool is_bare(const char *tail, unit *scale) {
    *scale = (unit){.factor = 1};
    const char *rest = ngc_scan_suffix(tail, &scale->decade, &scale->factor);
    return rest[strspn(rest, " \t\r\n")] == '\0';
}

/* The power of ten is applied to the decimal text, so that 5mV is the double nearest to 0.005. */
static double scaled(double digits, int decade) {
    double value = NAN;
    ngc_scan_decimal(ngc_exact(digits).text, decade, &value);
    return value;
}

/* Rounded, so that 273.15K and 32F are exactly 0 and 343K prints as 69.85. */
static double rounded_temperature(double celsius) {
    return round(celsius * 1e10) / 1e10;
}

static double in_unit(double digits, unit from, unit to) {
    double value = scaled(digits, from.decade - to.decade) * (from.factor / to.factor);
    return from.offset == to.offset ? value
                                    : rounded_temperature(value + (from.offset - to.offset) / to.factor);
}

static bool has_dimension(unit reading) {
    for (size_t d = 0; d < DIMENSIONS; d++)
        if (reading.powers[d] != 0)
            return true;
    return reading.kind != LINEAR;
}

bool ngc_quantity_read(const char *text, ngc_quantity *quantity) {
    const char *tail = ngc_scan_decimal(text, 0, &quantity->digits);
    if (!tail)
        return false;
    quantity->tail = tail;
    unit reading;
    quantity->share = false;
    if (!is_bare(tail, &reading)) {
        readings found = read_unit(tail);
        if (found.count == 0)
            return false;
        reading = found.items[0];
        quantity->share = !has_dimension(reading) && !strchr(tail, '/');
    }
    unit base = {.factor = reading.kind == ANGLE ? reading.factor : 1};
    quantity->value = in_unit(quantity->digits, reading, base);
    return isfinite(quantity->value);
}

static bool same_dimension(unit a, unit b) {
    for (size_t d = 0; d < DIMENSIONS; d++)
        if (a.powers[d] != b.powers[d])
            return false;
    return a.kind == b.kind;
}

static bool convert(double digits, unit from, unit to, double *value) {
    static const unit watt = {LINEAR, {1, 1}, 1};
    if (same_dimension(from, to))
        *value = in_unit(digits, from, to);
    else if (from.kind == DECIBEL_MILLIWATT && same_dimension(to, watt))
        *value = in_unit(pow(10, digits / 10 - 3), watt, to);
    else if (to.kind == DECIBEL_MILLIWATT && same_dimension(from, watt) && digits > 0)
        *value = 10 * log10(in_unit(digits, from, watt)) + 30;
    else if (from.kind == DECIBEL_MILLIWATT && to.kind == DECIBEL)
        *value = digits; /* an expression in dB does not show its reference */
    else
        return false;
    return true;
}

/* Our own names for measures' units, where case does tell: S is siemens, and C a charge. */
static readings read_target(const char *name) {
    readings found = name ? read_unit(name) : (readings){0};
    if (found.count > 1 && strcmp(name, "S") == 0)
        found = (readings){{found.items[1]}, 1};
    if (found.count > 1 && (strcmp(name, "s") == 0 || strcmp(name, "F") == 0 || strcmp(name, "deg") == 0))
        found.count = 1;
    return found;
}

bool ngc_unit_is_known(const char *unit_name) {
    return read_target(unit_name).count > 0;
}

bool ngc_quantity_convert(const ngc_quantity *quantity, const char *unit_name, double *value) {
    readings target = read_target(unit_name), written = read_unit(quantity->tail);
    unit suffix;
    bool bare = is_bare(quantity->tail, &suffix);
    *value = quantity->value;
    if (target.count == 0 || (bare && target.items[0].kind != TEMPERATURE))
        return true;
    for (size_t w = 0; w < written.count; w++)
        for (size_t t = 0; t < target.count; t++)
            if ((!bare || written.items[w].kind == TEMPERATURE) &&
                convert(quantity->digits, written.items[w], target.items[t], value))
                return true;
    /* With a stimulus of 1 V or 1 A, a node's voltage is a gain. */
    bool gain = strcasestr(quantity->tail, "V/V") && strcmp(unit_name, "V") == 0;
    return bare || gain;
}

static double decades_apart(double a, double b) {
    return fabs(log10(fabs(a / b)));
}

static bool is_likelier(double other, double taken, double nominal) {
    return decades_apart(other, nominal) <= log10(PLAUSIBLE_FACTOR) &&
           decades_apart(other, nominal) < decades_apart(taken, nominal);
}

static char *doubt_of_temperature(const ngc_quantity *quantity, double nominal) {
    /* A parameter that holds a temperature lies between these, in degrees Celsius or in kelvin. */
    static const double coldest = -ZERO_CELSIUS, hottest = 500;
    ngc_digits text = ngc_exact(quantity->digits);
    const char *digits = text.text;
    if (nominal < coldest || nominal > hottest || fabs(nominal) < 1)
        return NULL;
    if (*quantity->tail == 'F')
        return ngc_format("F is femto here: write %sdegF for Fahrenheit, or %se-15", digits, digits);
    if (quantity->digits < 150 || quantity->digits > 600) /* no temperature of a circuit */
        return NULL;
    return ngc_format("K is kilo here: write %sdegK for kelvin turned into Celsius, or %se3", digits, digits);
}

char *ngc_quantity_mega_doubt(const ngc_quantity *quantity) {
    const char *tail = quantity->tail;
    ngc_digits digits = ngc_exact(quantity->digits);
    int decade = 0;
    double factor = 1;
    ngc_scan_suffix(tail, &decade, &factor);
    /* A small m is meant as milli, except before the units that nobody has thousandths of. */
    bool may_be_mega = *tail == 'M' || strcasecmp(tail, "mhz") == 0 || strncasecmp(tail, "mohm", 4) == 0;
    if (decade != -3 || !may_be_mega)
        return NULL;
    return ngc_format("SPICE reads %c as milli: write %sMeg for mega, or %sm for milli", *tail, digits.text,
                      digits.text);
}

char *ngc_quantity_doubt(const ngc_quantity *quantity, double value, double nominal, const char *unit_name) {
    const char *tail = quantity->tail;
    ngc_digits digits = ngc_exact(quantity->digits);
    if (value == 0 || value != quantity->value || !isfinite(nominal))
        return NULL;
    if (strcmp(tail, "K") == 0 || strcmp(tail, "F") == 0)
        return ngc_unit_is_known(unit_name) ? NULL : doubt_of_temperature(quantity, nominal);
    char *mega = is_likelier(value * 1e9, value, nominal) ? ngc_quantity_mega_doubt(quantity) : NULL;
    if (mega)
        return mega;
    double plain = quantity->digits;
    if (quantity->share && !ngc_unit_is_known(unit_name) &&
        decades_apart(plain, nominal) < decades_apart(value, nominal) / 2)
        return ngc_format(
            "%s%s is taken as the fraction %s: write %s if the value is already in %s, or %s if "
            "it is a fraction",
            digits.text, tail, ngc_exact(value).text, digits.text, tail, ngc_exact(value).text);
    return NULL;
}

ngc_digits ngc_quantity_text(double value, int digits, const char *unit_name) {
    ngc_digits number = ngc_engineering(value, digits), out = {""};
    if (!unit_name || !*unit_name || !isfinite(value))
        return number;
    readings known = read_target(unit_name);
    const unit *meaning = &known.items[0];
    const char *suffix = ngc_scan_decimal(number.text, 0, &(double){0});
    if (known.count == 0 || meaning->kind != LINEAR || meaning->decade != 0 || !suffix)
        snprintf(out.text, sizeof out.text, "%.*g %s", digits, value, unit_name);
    else
        snprintf(out.text, sizeof out.text, "%.*s %.1s%s", (int)(suffix - number.text), number.text, suffix,
                 unit_name);
    return out;
}
