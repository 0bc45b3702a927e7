#include "study/range.h"

#include "base/number.h"
#include "base/quantity.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define ABSOLUTE_ZERO (-273.15)
/* A range that starts above this many degrees Celsius was probably meant in kelvin. */
#define HOTTEST_START 200.0
#define HOTTEST_END 1000.0
/* A range is absurd where all of it lies this factor from the deck's value, or one end the second. */
#define ABSURD_RANGE 30.0
#define ABSURD_END 1e6

static bool is_temperature(const ngc_range *range) {
    return strcmp(range->name, "temp") == 0;
}

/* Twelve digits, so that 90 % of 3.3 is 2.97 and not its neighbour. */
static double tidy(double value) {
    char text[32];
    snprintf(text, sizeof text, "%.12g", value);
    ngc_scan_decimal(text, 0, &value);
    return value;
}

static const char *text_of(const ngc_node *item, ngc_arena *arena) {
    if (item->kind == NGC_NODE_NUMBER || item->kind == NGC_NODE_INTEGER)
        return ngc_arena_strdup(arena, ngc_exact(item->number).text);
    return ngc_trim(ngc_arena_strdup(arena, ngc_as_string(item, "")));
}

/* Shares with a sign (-5%:+10%) are deviations from the deck's value, and those on both sides of the whole
 * (90%:110%) are parts of it. Others are plain fractions, as of a duty cycle. */
static ngc_status relate_shares(const ngc_quantity *typed, size_t count, double *values, ngc_range *range,
                                ngc_error *error) {
    bool shares = false, plain = false, deviations = false, below = false, above = false;
    for (size_t i = 0; i < count; i++) {
        shares |= typed[i].share;
        plain |= !typed[i].share && values[i] != 0;
        deviations |= values[i] < 0 || *range->written[i] == '+';
        below |= values[i] < 1;
        above |= values[i] > 1;
    }
    if (shares && plain)
        return ngc_fail_at(error, range->place, "the range of '%s' mixes shares with plain values",
                           range->name);
    range->relative = shares && (deviations || (below && above));
    for (size_t i = 0; i < count && shares && deviations; i++)
        values[i] += 1;
    return NGC_OK;
}

static ngc_status read_values(const ngc_node *list, bool ends, ngc_arena *arena, ngc_range *range,
                              double **values, ngc_error *error) {
    const char **written = ngc_arena_alloc(arena, list->count, sizeof *written);
    ngc_quantity *typed = ngc_arena_alloc(arena, list->count, sizeof *typed);
    *values = ngc_arena_alloc(arena, list->count, sizeof **values);
    range->written = written;
    range->written_count = list->count;
    for (size_t i = 0; i < list->count; i++) {
        written[i] = text_of(list->items[i], arena);
        if (!ngc_quantity_read(written[i], &typed[i]))
            return ends ? ngc_fail_at(error, range->place,
                                      "the range of '%s' must have a number at each end, not '%s'",
                                      range->name, written[i])
                        : ngc_fail_at(error, range->place, "the values of '%s' must be numbers, not '%s'",
                                      range->name, written[i]);
        if (!ngc_quantity_convert(&typed[i], is_temperature(range) ? "degC" : NULL, &(*values)[i]))
            return ngc_fail_at(error, range->place,
                               "'%s' is no temperature; write -40:125, 233K:398K or -40F:257F", written[i]);
        if (is_temperature(range) && (*values)[i] <= ABSOLUTE_ZERO)
            return ngc_fail_at(error, range->place, "the temperature %s is not above absolute zero",
                               written[i]);
    }
    return relate_shares(typed, list->count, *values, range, error);
}

static void set_ends(const double *ends, ngc_range *range) {
    range->low = ends[0];
    range->high = ends[1];
    if (range->low == range->high) {
        range->levels = ends;
        range->level_count = 1;
    }
}

static ngc_status read_ends(const ngc_node *list, ngc_arena *arena, ngc_range *range, ngc_error *error) {
    double *ends = NULL;
    NGC_TRY(read_values(list, true, arena, range, &ends, error));
    if (ends[0] <= ends[1]) {
        set_ends(ends, range);
        return NGC_OK;
    }
    ngc_quantity high;
    char *doubt = ngc_quantity_read(range->written[1], &high) ? ngc_quantity_mega_doubt(&high) : NULL;
    ngc_status status =
        ngc_fail_at(error, range->place, "the range of '%s' is reversed: %s is above %s; %s", range->name,
                    range->written[0], range->written[1], doubt ? doubt : "give the low end first");
    free(doubt);
    return status;
}

static ngc_status read_levels(const ngc_node *list, ngc_arena *arena, ngc_range *range, ngc_error *error) {
    double *levels = NULL;
    NGC_TRY(read_values(list, false, arena, range, &levels, error));
    range->levels = levels;
    range->level_count = list->count;
    range->low = INFINITY;
    range->high = -INFINITY;
    for (size_t i = 0; i < list->count; i++) {
        for (size_t j = 0; j < i; j++)
            if (levels[j] == levels[i])
                return ngc_fail_at(error, range->place, "the values of '%s' hold %s twice", range->name,
                                   range->written[i]);
        range->low = fmin(range->low, levels[i]);
        range->high = fmax(range->high, levels[i]);
    }
    return NGC_OK;
}

static ngc_status read_sections(const ngc_node *list, ngc_arena *arena, ngc_range *range, ngc_error *error) {
    const char **sections = ngc_arena_alloc(arena, list->count, sizeof *sections);
    range->sections = sections;
    range->level_count = list->count;
    for (size_t i = 0; i < list->count; i++) {
        sections[i] = ngc_lower(ngc_trim(ngc_arena_strdup(arena, ngc_as_string(list->items[i], ""))));
        if (sections[i][0] == '\0' || strpbrk(sections[i], " \t\n"))
            return ngc_fail_at(error, range->place, "each section of '%s' must be one word", range->name);
        for (size_t j = 0; j < i; j++)
            if (strcmp(sections[j], sections[i]) == 0)
                return ngc_fail_at(error, range->place, "the sections of '%s' hold %s twice", range->name,
                                   sections[i]);
    }
    return NGC_OK;
}

enum { MAX_LEVELS = 10000 };

typedef enum list_kind { LIST_OF_ENDS, LIST_OF_VALUES, LIST_OF_SECTIONS } list_kind;

static ngc_status read_list(const ngc_node *list, list_kind kind, ngc_arena *arena, ngc_range *range,
                            ngc_error *error) {
    if (list->kind != NGC_NODE_LIST || list->count == 0 || list->count > MAX_LEVELS)
        return ngc_fail_at(error, range->place,
                           "'%s' needs LOW:HIGH, or a list of 1 to %d values or .lib sections", range->name,
                           MAX_LEVELS);
    if (kind == LIST_OF_SECTIONS)
        return read_sections(list, arena, range, error);
    if (kind == LIST_OF_VALUES)
        return read_levels(list, arena, range, error);
    if (list->count != 2)
        return ngc_fail_at(error, range->place, "the range of '%s' must have the form LOW:HIGH", range->name);
    return read_ends(list, arena, range, error);
}

static bool starts_with_word(const ngc_node *list) {
    const ngc_node *first = ngc_item(list, 0);
    const char *text = ngc_as_string(first, "");
    return isalpha((unsigned char)text[0]) && isnan(ngc_as_number(first, NAN));
}

/* Cuts the text at its ± and returns what follows that; NULL where there is none. */
static char *cut_plus_minus(char *text) {
    static const char *const signs[] = {"±", "+/-", "+-"};
    for (size_t i = 0; i < NGC_COUNT(signs); i++) {
        char *sign = strstr(text, signs[i]);
        if (sign) {
            *sign = '\0';
            return sign + strlen(signs[i]);
        }
    }
    return NULL;
}

/* Turns 300K±50K into degrees Celsius. A spread with no unit has that of the centre. */
static bool read_in_celsius(ngc_quantity *centre, ngc_quantity *spread) {
    ngc_quantity far = {spread->value, spread->digits, *spread->tail ? spread->tail : centre->tail};
    ngc_quantity zero = {.tail = far.tail};
    double middle = 0, from = 0, to = 0;
    bool good = ngc_quantity_convert(centre, "degC", &middle) && ngc_quantity_convert(&zero, "degC", &from) &&
                ngc_quantity_convert(&far, "degC", &to);
    centre->value = middle;
    spread->value = to - from;
    return good && middle - spread->value > ABSOLUTE_ZERO;
}

/* "10%" or "±10%" around the deck's value, and "3.3±10%" or "3.3±0.3" around another. */
static ngc_status read_spread(const char *text, ngc_arena *arena, ngc_range *range, ngc_error *error) {
    char *centre_text = ngc_arena_strdup(arena, text), *spread_text = cut_plus_minus(centre_text);
    bool centred = spread_text && *ngc_trim(centre_text);
    ngc_quantity centre = {.value = 1, .tail = ""}, spread;
    bool good = ngc_quantity_read(spread_text ? spread_text : text, &spread) && spread.value > 0 &&
                (centred ? ngc_quantity_read(centre_text, &centre) && !centre.share : spread.share) &&
                (spread_text || *text != '+');
    if (!good)
        return ngc_fail_at(error, range->place,
                           "the range of '%s' must be LOW:HIGH, a share such as 10%%, or a list A,B,C, not "
                           "'%s'; --set fixes one value",
                           range->name, text);
    if (is_temperature(range) && (spread.share || !read_in_celsius(&centre, &spread)))
        return ngc_fail_at(error, range->place, "give the range of 'temp' by its ends, such as -40:125");
    double half = spread.share ? fabs(centre.value) * spread.value : spread.value;
    double *ends = ngc_arena_alloc(arena, 2, sizeof *ends);
    ends[0] = tidy(centre.value - half);
    ends[1] = tidy(centre.value + half);
    range->relative = !centred;
    set_ends(ends, range);
    return NGC_OK;
}

/* "1.62:1.98", "1.62,1.8,1.98", "tt,ss,ff" or "10%". */
static ngc_status read_text(const char *text, ngc_arena *arena, ngc_range *range, ngc_error *error) {
    bool ends = strchr(text, ':') != NULL;
    if (!ends && !strchr(text, ','))
        return read_spread(text, arena, range, error);
    ngc_node *list = ngc_node_new(NGC_NODE_LIST);
    for (char *rest = ngc_arena_strdup(arena, text); rest;)
        ngc_put_string(list, NULL, ngc_trim(strsep(&rest, ends ? ":" : ",")));
    list_kind kind = ends ? LIST_OF_ENDS : starts_with_word(list) ? LIST_OF_SECTIONS : LIST_OF_VALUES;
    ngc_status status = read_list(list, kind, arena, range, error);
    ngc_node_free(list);
    return status;
}

ngc_status ngc_parse_range(const ngc_node *node, ngc_arena *arena, ngc_range *range, ngc_error *error) {
    static const char *const forms[] = {"values", "sections", NULL};
    *range = (ngc_range){.name = ngc_lower(ngc_arena_strdup(arena, node->key)), .place = node->place};
    if (node->kind == NGC_NODE_STRING)
        return read_text(node->string, arena, range, error);
    if (node->kind != NGC_NODE_MAP) {
        list_kind kind = starts_with_word(node) ? LIST_OF_SECTIONS
                         : node->count == 2     ? LIST_OF_ENDS
                                                : LIST_OF_VALUES;
        return read_list(node, kind, arena, range, error);
    }
    NGC_TRY(ngc_expect_keys(node, forms,
                            "a range, which is [LOW, HIGH], {values: [...]} or {sections: [...]}", error));
    if (node->count != 1)
        return ngc_fail_at(error, node->place, "'%s' needs either values or sections", range->name);
    return read_list(node->items[0], ngc_get(node, "values") ? LIST_OF_VALUES : LIST_OF_SECTIONS, arena,
                     range, error);
}

static void scale_to_nominal(double nominal, ngc_arena *arena, ngc_range *range) {
    double *levels = range->levels ? ngc_arena_alloc(arena, range->level_count, sizeof *levels) : NULL;
    for (size_t i = 0; levels && i < range->level_count; i++)
        levels[i] = tidy(range->levels[i] * nominal);
    double first = tidy(range->low * nominal), second = tidy(range->high * nominal);
    range->low = fmin(first, second);
    range->high = fmax(first, second);
    range->levels = levels;
    range->relative = false;
}

/* Refuses a range that misses the deck's value, where one of its numbers is plausible only in another
 * reading. */
static ngc_status check_spelling(const ngc_range *range, double nominal, ngc_error *error) {
    if (range->low <= nominal && nominal <= range->high)
        return NGC_OK;
    for (size_t i = 0; i < range->written_count; i++) {
        ngc_quantity typed;
        ngc_quantity_read(range->written[i], &typed);
        if (typed.share && fabs(nominal) > 1)
            return ngc_fail_at(error, range->place,
                               "the deck has %s = %s; for shares of that value write 10%%, -5%%:+10%% or "
                               "90%%:110%%",
                               range->name, ngc_engineering(nominal, 6).text);
        char *doubt = typed.share ? NULL : ngc_quantity_doubt(&typed, typed.value, nominal, NULL);
        if (!doubt)
            continue;
        ngc_status status =
            ngc_fail_at(error, range->place, "the deck has %s = %s, far from %s. %s", range->name,
                        ngc_engineering(nominal, 6).text, range->written[i], doubt);
        free(doubt);
        return status;
    }
    return NGC_OK;
}

static void warn_if_absurd(const ngc_range *range, double nominal, ngc_notes *notes) {
    double nearest = fmin(fabs(range->low), fabs(range->high)), size = fabs(nominal);
    double farthest = fmax(fabs(range->low), fabs(range->high));
    bool one_sign = range->low > 0 || range->high < 0;
    if (is_temperature(range) && (range->low >= HOTTEST_START || range->high >= HOTTEST_END))
        ngc_note_add(notes, NGC_NOTE_WARNING, range->place,
                     "temp runs from %s to %s degrees Celsius; for kelvin, write a K after each number",
                     ngc_exact(range->low).text, ngc_exact(range->high).text);
    else if (!is_temperature(range) && size > 0 &&
             ((one_sign && nearest > ABSURD_RANGE * size) || farthest * ABSURD_RANGE < size ||
              farthest > ABSURD_END * size))
        ngc_note_add(notes, NGC_NOTE_WARNING, range->place,
                     "the range of '%s', %s to %s, is far from the deck's %s; check its suffixes",
                     range->name, ngc_engineering(range->low, 6).text, ngc_engineering(range->high, 6).text,
                     ngc_engineering(nominal, 6).text);
}

ngc_status ngc_range_check_unit(const ngc_range *range, const char *unit, ngc_error *error) {
    for (size_t i = 0; i < range->written_count; i++) {
        ngc_quantity typed;
        double value = 0;
        if (ngc_quantity_read(range->written[i], &typed) && !typed.share &&
            !ngc_quantity_convert(&typed, unit, &value))
            return ngc_fail_at(error, range->place, "%s is in %s, and %s is not", range->name, unit,
                               range->written[i]);
    }
    return NGC_OK;
}

ngc_status ngc_range_settle(const ngc_range *range, double nominal, ngc_arena *arena, ngc_notes *notes,
                            ngc_range *settled, ngc_error *error) {
    *settled = *range;
    if (range->sections)
        return NGC_OK;
    if (range->relative && nominal == 0)
        return ngc_fail_at(error, range->place,
                           "the deck has %s = 0, of which a share is no range; give its ends as LOW:HIGH",
                           range->name);
    if (range->relative) {
        scale_to_nominal(nominal, arena, settled);
        return NGC_OK;
    }
    if (!is_temperature(range))
        NGC_TRY(check_spelling(range, nominal, error));
    warn_if_absurd(range, nominal, notes);
    return NGC_OK;
}
