/* Named measures, such as phase_margin(v(out)).
 *
 * Each is a recipe: a few lines of vector arithmetic in ngspice's control language. So a corner deck computes
 * it in plain ngspice just as a sample does, and it has all its digits, where `meas` gives seven. A recipe
 * has no branch. Where the waveform does not give the measure, it divides by zero, and the measure fails.
 *
 * In a recipe's lines, $name is one of its vectors. It starts with $signal, and $x for the axis. */
#ifndef NGC_SCRIPT_NAMED_H
#define NGC_SCRIPT_NAMED_H

#include "script/trace.h"

/* Recipes share their vectors, since each name that ngspice looks up costs in proportion to the vectors of
 * the plot. Only $result is a recipe's own, so that one which fails cannot show that of another. */
#define NGC_RECIPE_PREFIX "ngc0_"

typedef struct ngc_recipe {
    ngc_tracer *t;
    const char *function;    /* the measure's name */
    size_t number;           /* among the script's recipes, from 1 */
    ngc_words keys, values;  /* its arguments */
    ngc_value signal;        /* what is known of $signal */
    const char *signal_text; /* as the user wrote it */
    bool is_probe;           /* the signal is one voltage or current, and no expression */
    ngc_symbol *last;        /* the vector of the last line; NULL after an error */
    ngc_unit unit;           /* of the result, which is the last line's */
} ngc_recipe;

/* recipe.c */
/* Adds the line `let $name = ...`. */
void ngc_recipe_let(ngc_recipe *r, const char *name, const char *format, ...) NGC_PRINTF(3, 4);
const char *ngc_recipe_argument(const ngc_recipe *r, const char *key); /* as written; NULL where not given */
/* Sets $key to the argument, in `unit`, or else to `otherwise` unless that is NULL. Returns whether it was
 * given. */
bool ngc_recipe_take(ngc_recipe *r, const char *key, const char *unit, const char *otherwise);
/* The same for a share of a step, which must lie between 0 and 100 %. */
void ngc_recipe_take_share(ngc_recipe *r, const char *key, const char *otherwise);
/* Sets $n, the number of points of $x, and $i, the indices of the intervals between them. */
void ngc_recipe_count(ngc_recipe *r);
/* Sets $at to the $x at which `y` passes zero in the interval $k, and $t to how far along it that is. */
void ngc_recipe_cross(ngc_recipe *r, const char *y);
/* Sets $w to the width of the interval $k, and what else ngc_recipe_interpolate needs of its neighbours. */
void ngc_recipe_interval(ngc_recipe *r);
/* Sets $name to the value of `y` at $t of the interval $k. After ngc_recipe_cross, or ngc_recipe_interval. */
void ngc_recipe_interpolate(ngc_recipe *r, const char *name, const char *y);
/* Sets $peak to the greatest value of `y`, between the points. */
void ngc_recipe_peak(ngc_recipe *r, const char *y);

/* named_ac.c */
void ngc_recipe_dc_gain(ngc_recipe *r);
void ngc_recipe_bandwidth(ngc_recipe *r);
void ngc_recipe_unity_gain_frequency(ngc_recipe *r);
void ngc_recipe_phase_margin(ngc_recipe *r);
void ngc_recipe_gain_margin(ngc_recipe *r);
void ngc_recipe_noise(ngc_recipe *r);

/* named_tran.c */
void ngc_recipe_frequency(ngc_recipe *r);
void ngc_recipe_settling_time(ngc_recipe *r);
void ngc_recipe_overshoot(ngc_recipe *r);
void ngc_recipe_slew_rate(ngc_recipe *r);
void ngc_recipe_thd(ngc_recipe *r);

#endif
