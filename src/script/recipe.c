/* The lines of a recipe, and the interpolation that all named measures share.
 *
 * Between two points a waveform is taken as the cubic that has, at each of them, the slope of the parabola
 * through that point and its neighbours. The slope is then continuous, and so is that of a crossing as a
 * variable moves it from one interval into the next. */
#include "base/number.h"
#include "base/quantity.h"
#include "script/named.h"

#include <string.h>

/* The slopes at an interval's ends are kept within these multiples of its own, so that the cubic rises all
 * the way and has one crossing, also beside a kink. */
#define LEAST_SLOPE 0.2
#define MOST_SLOPE 2.5

void ngc_recipe_let(ngc_recipe *r, const char *name, const char *format, ...) {
    if (!r->last)
        return;
    va_list arguments;
    va_start(arguments, format);
    char *line = ngc_vformat(format, arguments);
    va_end(arguments);
    ngc_text expression = {0};
    for (const char *c = line; *c; c++)
        if (*c == '$')
            ngc_text_add(&expression, NGC_RECIPE_PREFIX);
        else
            ngc_text_char(&expression, *c);
    size_t owner = strcmp(name, "result") == 0 ? r->number : 0;
    r->last = ngc_trace_assign(r->t, ngc_arena_printf(r->t->arena, "ngc%zu_%s", owner, name),
                               ngc_text_string(&expression));
    ngc_text_free(&expression);
    free(line);
}

const char *ngc_recipe_argument(const ngc_recipe *r, const char *key) {
    for (size_t i = 0; i < r->keys.count; i++)
        if (strcmp(r->keys.items[i], key) == 0)
            return r->values.items[i];
    return NULL;
}

bool ngc_recipe_take(ngc_recipe *r, const char *key, const char *unit, const char *otherwise) {
    const char *text = ngc_recipe_argument(r, key);
    ngc_quantity typed;
    double value = 0;
    char *doubt = NULL;
    if (!text) {
        if (otherwise)
            ngc_recipe_let(r, key, "%s", otherwise);
        return false;
    }
    if (!ngc_quantity_read(text, &typed)) {
        ngc_recipe_let(r, key, "%s", ngc_user_parameters(r->t, ngc_script_line(text, r->t->arena)));
    } else if (unit && strcmp(unit, "Hz") == 0 && (doubt = ngc_quantity_mega_doubt(&typed))) {
        ngc_trace_fail(r->t, "in %s(), %s is less than it looks. %s", r->function, text, doubt);
        free(doubt);
        r->last = NULL;
    } else if (ngc_quantity_convert(&typed, unit, &value)) {
        ngc_recipe_let(r, key, "%s", ngc_exact(value).text);
    } else {
        ngc_trace_fail(r->t, "in %s(), %s is in %s, and '%s' is not", r->function, key, unit, text);
        r->last = NULL;
    }
    if (r->last && r->last->value.length != 1) {
        ngc_trace_fail(r->t, "in %s(), %s must be one number, and '%s' is not", r->function, key, text);
        r->last = NULL;
    }
    return true;
}

void ngc_recipe_take_share(ngc_recipe *r, const char *key, const char *otherwise) {
    const char *text = ngc_recipe_argument(r, key);
    ngc_quantity typed;
    if (text && ngc_quantity_read(text, &typed) && (typed.value <= 0 || typed.value >= 1)) {
        ngc_trace_fail(r->t, "in %s(), %s is a share of the step, above 0 and below 100%%, and %s is %g%%%s",
                       r->function, key, text, 100 * typed.value,
                       *typed.tail || typed.value <= 0 ? "" : "; is its % sign missing?");
        r->last = NULL;
        return;
    }
    ngc_recipe_take(r, key, NULL, otherwise);
}

void ngc_recipe_count(ngc_recipe *r) {
    ngc_recipe_let(r, "n", "length($x)");
    ngc_recipe_let(r, "i", "vector($n - 1)");
}

/* $a and $b are the neighbours of the interval, or its own ends where it has none; $u, $w and $v the widths
 * of the intervals before it, of itself, and after it. */
void ngc_recipe_interval(ngc_recipe *r) {
    ngc_recipe_let(r, "a", "$k - ($k gt 0)");
    ngc_recipe_let(r, "b", "$k + 1 + ($k lt $n - 2)");
    ngc_recipe_let(r, "u", "$x[$k] - $x[$a]");
    ngc_recipe_let(r, "w", "$x[$k + 1] - $x[$k]");
    ngc_recipe_let(r, "v", "$x[$b] - $x[$k + 1]");
}

/* $d is the rise of y over the interval, and $p and $q are how much steeper it is at the two ends. */
static void fit_cubic(ngc_recipe *r, const char *y) {
    ngc_recipe_let(r, "d", "%s[$k + 1] - %s[$k]", y, y);
    ngc_recipe_let(r, "p", "((%s[$k] - %s[$a]) * $w - $d * $u) * $w / (($w + $u) * ngc_nonzero($u))", y, y);
    ngc_recipe_let(r, "q", "((%s[$b] - %s[$k + 1]) * $w - $d * $v) * $w / (($w + $v) * ngc_nonzero($v))", y,
                   y);
}

void ngc_recipe_cross(ngc_recipe *r, const char *y) {
    ngc_recipe_interval(r);
    fit_cubic(r, y);
    ngc_recipe_let(r, "d", "ngc_nonzero($d)");
    ngc_recipe_let(r, "p", "ngc_clamp($p / $d, %g, %g)", LEAST_SLOPE - 1, MOST_SLOPE - 1);
    ngc_recipe_let(r, "q", "ngc_clamp($q / $d, %g, %g)", LEAST_SLOPE - 1, MOST_SLOPE - 1);
    ngc_recipe_let(r, "s", "ngc_clamp(-%s[$k] / $d, 0, 1)", y);
    /* One step of Newton's method from the straight line leaves less error than the cubic has. */
    ngc_recipe_let(r, "t", "$s - ngc_bulge($s, $p, $q) / (1 + ngc_bulge_slope($s, $p, $q))");
    ngc_recipe_let(r, "t", "ngc_clamp($t, 0, 1)");
    ngc_recipe_let(r, "at", "$x[$k] + $t * $w");
}

void ngc_recipe_interpolate(ngc_recipe *r, const char *name, const char *y) {
    fit_cubic(r, y);
    ngc_recipe_let(r, name, "%s[$k] + $t * $d + ngc_bulge($t, $p, $q)", y);
}

/* The vertex of the parabola through the greatest point and its neighbours. On a smooth peak that lies above
 * the point by less than a quarter of the drop two points away. Held to that, a flat top gains nothing. */
void ngc_recipe_peak(ngc_recipe *r, const char *y) {
    ngc_recipe_let(r, "peak", "vecmax(%s)", y);
    ngc_recipe_let(r, "k", "ngc_clamp(ngc_last(%s eq $peak, vector($n)), 1, $n - 2)", y);
    ngc_recipe_let(r, "u", "$x[$k] - $x[$k - 1]");
    ngc_recipe_let(r, "w", "$x[$k + 1] - $x[$k]");
    ngc_recipe_let(r, "p", "(%s[$k] - %s[$k - 1]) / $u", y, y);
    ngc_recipe_let(r, "q", "(%s[$k + 1] - %s[$k]) / $w", y, y);
    ngc_recipe_let(r, "d", "($p * $w + $q * $u)^2 / (4 * ($u + $w) * ngc_nonzero(abs($p - $q)))");
    ngc_recipe_let(r, "v", "$peak - max(%s[$k - 1 - ($k gt 1)], %s[$k + 1 + ($k lt $n - 2)])", y, y);
    ngc_recipe_let(r, "peak", "$peak + min($d, $v / 4)");
}
