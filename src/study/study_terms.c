#include "study/study_terms.h"

#include "study/quantity.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static bool parse_finite(const char *text, double *value) {
    ngc_quantity quantity;
    bool good = ngc_quantity_read(text, &quantity);
    *value = good ? quantity.value : NAN;
    return good;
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
    *limit =
        (ngc_limit){ngc_trim(name), below ? NGC_SIDE_MAX : NGC_SIDE_MIN, 0, node->place, ngc_trim(value)};
    if (limit->measure[0] == '\0')
        return ngc_fail_at(error, node->place, "the spec '%s' names no measure", node->string);
    if (!parse_finite(value, &limit->limit))
        return ngc_fail_at(error, node->place,
                           "the limit of the spec '%s' must be a number such as 5m, 1e6 or 10V/us, not '%s'",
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
