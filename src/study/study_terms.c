#include "study/study_terms.h"

#include "base/number.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

static bool parse_finite(const char *text, double *value) {
    return ngc_parse_number(text, value) && isfinite(*value);
}

/* Ends the text at its first comparison and returns what follows that; NULL where there is none. */
static char *cut_comparison(char *text, bool *less) {
    static const struct {
        const char *sign;
        bool less;
    } signs[] = {{"<=", true}, {">=", false}, {"<", true}, {">", false}, {"≤", true}, {"≥", false}};
    for (char *c = text; *c; c++)
        for (size_t i = 0; i < NGC_COUNT(signs); i++)
            if (ngc_starts_with(c, signs[i].sign)) {
                *less = signs[i].less;
                *c = '\0';
                return c + strlen(signs[i].sign);
            }
    return NULL;
}

static ngc_status make_limit(const ngc_node *node, char *name, bool below, char *value, ngc_limit *limit,
                             ngc_error *error) {
    *limit = (ngc_limit){ngc_trim(name), below ? NGC_SIDE_MAX : NGC_SIDE_MIN, 0, node->place};
    if (limit->measure[0] == '\0')
        return ngc_fail_at(error, node->place, "the spec '%s' names no measure", node->string);
    if (!parse_finite(value, &limit->limit))
        return ngc_fail_at(error, node->place,
                           "the limit of the spec '%s' must be a number such as 5m or 1e6, not '%s'",
                           node->string, ngc_trim(value));
    return NGC_OK;
}

ngc_status ngc_parse_spec(const ngc_node *node, ngc_arena *arena, ngc_limit limits[2], size_t *count,
                          ngc_error *error) {
    bool less = false, second_less = false;
    char *first = ngc_arena_strdup(arena, node->string), *second = cut_comparison(first, &less);
    if (!second)
        return ngc_fail_at(
            error, node->place,
            "the spec '%s' must have the form NAME>=LIMIT or NAME<=LIMIT; in a shell, quote it",
            node->string);
    char *third = cut_comparison(second, &second_less);
    double number = 0;
    *count = third ? 2 : 1;
    if (third && less != second_less)
        return ngc_fail_at(error, node->place, "the window '%s' must have the form LOW<=NAME<=HIGH",
                           node->string);
    if (third)
        NGC_TRY(make_limit(node, second, less, third, &limits[1], error));
    if (third || (parse_finite(first, &number) && !parse_finite(second, &number)))
        return make_limit(node, second, !less, first, &limits[0], error);
    return make_limit(node, first, less, second, &limits[0], error);
}

static ngc_status read_ends(const ngc_node *low, const ngc_node *high, ngc_arena *arena, ngc_range *range,
                            ngc_error *error) {
    range->low = ngc_as_number(low, NAN);
    range->high = ngc_as_number(high, NAN);
    if (!isfinite(range->low) || !isfinite(range->high))
        return ngc_fail_at(error, range->place, "the range of '%s' must have a number at each end, not '%s'",
                           range->name, ngc_as_string(isfinite(range->low) ? high : low, ""));
    if (range->low > range->high)
        return ngc_fail_at(error, range->place,
                           "the range of '%s' is reversed: %s is above %s; give the low end first",
                           range->name, ngc_exact(range->low).text, ngc_exact(range->high).text);
    if (range->low == range->high) {
        double *level = ngc_arena_alloc(arena, 1, sizeof *level);
        *level = range->low;
        range->levels = level;
        range->level_count = 1;
    }
    return NGC_OK;
}

static ngc_status read_levels(const ngc_node *list, ngc_arena *arena, ngc_range *range, ngc_error *error) {
    double *levels = ngc_arena_alloc(arena, list->count, sizeof *levels);
    range->levels = levels;
    range->level_count = list->count;
    range->low = INFINITY;
    range->high = -INFINITY;
    for (size_t i = 0; i < list->count; i++) {
        levels[i] = ngc_as_number(list->items[i], NAN);
        if (!isfinite(levels[i]))
            return ngc_fail_at(error, range->place, "the values of '%s' must be numbers, not '%s'",
                               range->name, ngc_as_string(list->items[i], ""));
        for (size_t j = 0; j < i; j++)
            if (levels[j] == levels[i])
                return ngc_fail_at(error, range->place, "the values of '%s' hold %s twice", range->name,
                                   ngc_exact(levels[i]).text);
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
    return read_ends(list->items[0], list->items[1], arena, range, error);
}

static bool starts_with_word(const ngc_node *list) {
    const ngc_node *first = ngc_item(list, 0);
    const char *text = ngc_as_string(first, "");
    return isalpha((unsigned char)text[0]) && isnan(ngc_as_number(first, NAN));
}

/* "1.62:1.98", "1.62,1.8,1.98" or "tt,ss,ff". */
static ngc_status read_text(const char *text, ngc_arena *arena, ngc_range *range, ngc_error *error) {
    bool ends = strchr(text, ':') != NULL;
    if (!ends && !strchr(text, ','))
        return ngc_fail_at(error, range->place,
                           "the range of '%s' must be LOW:HIGH or a list A,B,C, not '%s'; "
                           "--set fixes one value",
                           range->name, text);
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

static bool cut_ending(char *text, const char *ending) {
    bool found = ngc_ends_with(text, ending);
    if (found)
        text[strlen(text) - strlen(ending)] = '\0';
    return found;
}

ngc_status ngc_parse_tolerance(const ngc_node *node, ngc_arena *arena, ngc_tolerance *tolerance,
                               ngc_error *error) {
    *tolerance =
        (ngc_tolerance){.pattern = ngc_lower(ngc_arena_strdup(arena, node->key)), .place = node->place};
    const char *text = ngc_as_string(node, "");
    char *sigmas = ngc_arena_strdup(arena, text), *amount = ngc_trim(strsep(&sigmas, "@"));
    if (ngc_starts_with(amount, "±"))
        amount += strlen("±");
    tolerance->relative = cut_ending(amount, "%");
    bool good = parse_finite(amount, &tolerance->amount) && tolerance->amount > 0;
    if (good && sigmas) {
        sigmas = ngc_trim(sigmas);
        good = (cut_ending(sigmas, "sigma") || cut_ending(sigmas, "σ")) &&
               parse_finite(sigmas, &tolerance->sigmas) && tolerance->sigmas > 0;
    }
    if (!good)
        return ngc_fail_at(
            error, node->place,
            "the tolerance of '%s' must be a positive amount such as 1%%, 1%%@3sigma or 5m, not '%s'",
            node->key, text);
    if (tolerance->relative)
        tolerance->amount /= 100;
    return NGC_OK;
}
