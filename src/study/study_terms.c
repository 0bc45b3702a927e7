#include "study/study_terms.h"

#include "base/quantity.h"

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

/* One amount of a tolerance, with its sign. */
static bool read_amount(const char *text, ngc_tolerance *tolerance, double *amount, bool *first) {
    ngc_quantity typed;
    if (!ngc_quantity_read(text, &typed))
        return false;
    *amount = typed.value;
    if (typed.value == 0)
        return true;
    bool alike = *first || typed.share == tolerance->relative;
    tolerance->relative = typed.share;
    tolerance->amount_text = text;
    tolerance->ppm |= strcasestr(typed.tail, "ppm") && typed.share;
    *first = false;
    return alike;
}

/* The second sign of "-20%+80%", which is not that of an exponent; NULL where there is none. */
static char *second_sign(char *text) {
    for (char *c = strchr("+-", *text) && *text ? text + 1 : NULL; c && *c; c++)
        if (strchr("+-", *c) && !(strchr("eE", c[-1]) && c > text + 1 && strchr("0123456789.", c[-2])))
            return c;
    return NULL;
}

static bool read_unequal(char *text, char *sign, ngc_tolerance *tolerance, bool *first) {
    double a = 0, b = 0;
    if (*sign == *text || !read_amount(sign, tolerance, &b, first))
        return false;
    while (sign > text && strchr(" /:,", sign[-1]))
        sign--;
    *sign = '\0';
    if (!read_amount(text, tolerance, &a, first))
        return false;
    tolerance->amount = fmax(a, b);
    tolerance->below = fabs(fmin(a, b));
    tolerance->unequal = tolerance->amount != tolerance->below;
    return a != b;
}

/* "1%", "±5m" or "-20%+80%", and perhaps "@3sigma". Where `amount` is not the tolerance's own, it is equal.
 */
static bool read_spread(char *text, ngc_tolerance *tolerance, double *amount, bool *first) {
    static const char *const both_ways[] = {"±", "+/-", "+-"};
    char *sigmas = text;
    text = ngc_trim(strsep(&sigmas, "@"));
    if (sigmas) {
        double earlier = tolerance->sigmas;
        sigmas = ngc_trim(sigmas);
        if (!(cut_ending(sigmas, "sigma") || cut_ending(sigmas, "σ")) ||
            !parse_finite(sigmas, &tolerance->sigmas) || tolerance->sigmas <= 0 ||
            (earlier > 0 && earlier != tolerance->sigmas))
            return false;
    }
    for (size_t i = 0; i < NGC_COUNT(both_ways); i++)
        if (ngc_starts_with(text, both_ways[i]))
            text += strlen(both_ways[i]);
    char *sign = amount == &tolerance->amount ? second_sign(text) : NULL;
    if (sign)
        return read_unequal(text, sign, tolerance, first);
    return read_amount(text, tolerance, amount, first) && *amount > 0;
}

/* Blanks out a word of a lot's tolerance with commas, and returns where it stood; NULL where it does not. */
static const char *take_word(char *text, const char *const *spellings) {
    for (; *spellings; spellings++) {
        char *word = strcasestr(text, *spellings);
        if (word)
            return memset(word, ',', strlen(*spellings));
    }
    return NULL;
}

/* "1% lot 0.01% tracking", "1% lot", or as in PSpice, "lot=1% dev=0.01%" in either order. */
static bool read_tolerance(char *text, ngc_tolerance *tolerance) {
    const char *lot = take_word(text, (const char *[]){"lot", NULL});
    const char *own = take_word(text, (const char *[]){"tracking", "track", "dev", NULL});
    bool first = true;
    if (!lot && !own)
        return read_spread(text, tolerance, &tolerance->amount, &first);
    char *amounts[3] = {0};
    size_t count = 0;
    for (char *rest = text; rest && count < NGC_COUNT(amounts);) {
        char *piece = ngc_trim(strsep(&rest, ",="));
        if (*piece)
            amounts[count++] = piece;
    }
    tolerance->lot = lot || count == 2;
    bool reversed = lot && own && own < lot;
    return count == (size_t)(tolerance->lot && own ? 2 : 1) &&
           read_spread(amounts[reversed], tolerance, &tolerance->amount, &first) &&
           (count == 1 || read_spread(amounts[!reversed], tolerance, &tolerance->tracking, &first));
}

ngc_status ngc_parse_tolerance(const ngc_node *node, ngc_arena *arena, ngc_tolerance *tolerance,
                               ngc_error *error) {
    const char *text = ngc_as_string(node, "");
    *tolerance = (ngc_tolerance){
        .pattern = ngc_lower(ngc_arena_strdup(arena, node->key)), .place = node->place, .text = text};
    if (read_tolerance(ngc_arena_strdup(arena, text), tolerance))
        return NGC_OK;
    return ngc_fail_at(error, node->place,
                       "the tolerance of '%s' must be a positive amount such as 1%%, 100ppm, 5m, 1%%@3sigma, "
                       "-20%%+80%% or '1%% lot 0.01%% tracking', not '%s'",
                       node->key, text);
}
