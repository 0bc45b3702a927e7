/* The named measures of a transient. $x is the time and $y the signal, both cut to the window. */
#include "base/number.h"
#include "script/named.h"

#include <math.h>
#include <string.h>

/* A source is at rest where it moves less than this share of its swing from one point to the next. */
#define AT_REST "1e-9"
#define MAX_EDGE 20
/* A step is none where it is less than this share of the signal's swing, as where a pulse has come and gone.
 */
#define LEAST_STEP "1e-3"
/* The last value is the final one only if the signal stays near it for this share of the window. */
#define TAIL "0.2"
/* How near, as a share of the step. An error in the final value counts about threefold in a slew rate. */
#define NEAR_FOR_OVERSHOOT "0.025"
#define NEAR_FOR_SLEW "0.01"
/* A signal follows a sine source if it is back within this share of its swing after one period, and its
 * component at that frequency is at least the second share of the swing. */
#define REPEATS_WITHIN "0.05"
#define LEAST_FUNDAMENTAL "0.1"
/* An oscillation is alive where its swing is this share of its level. */
#define LEAST_SWING "1e-4"

/* Cuts the transient to the points from $first to $end. */
static void cut_window(ngc_recipe *r) {
    ngc_recipe_let(r, "x", "time[$first, $end]");
    ngc_recipe_let(r, "y", "$signal[$first, $end]");
    ngc_recipe_count(r);
}

static void count_all(ngc_recipe *r) {
    ngc_recipe_let(r, "n", "length(time)");
    ngc_recipe_let(r, "all", "vector($n)");
}

static const char *step_stimulus(ngc_recipe *r) {
    ngc_tracer *t = r->t;
    const char *given = ngc_recipe_argument(r, "input");
    if (given)
        return ngc_user_parameters(t, ngc_script_line(given, t->arena));
    ngc_stimulus step = ngc_deck_stimulus(t, NGC_STIMULUS_STEP);
    if (step.rival)
        ngc_trace_note(
            t, NGC_NOTE_WARNING,
            "%s() takes its step from %s, but %s steps too; choose with input=%s, or from= and to=",
            r->function, step.name, step.rival, step.signal);
    return step.signal;
}

/* Sets $first and $end to where an edge of the stimulus starts, and the next one. */
static void find_edge(ngc_recipe *r, const char *stimulus) {
    const char *text = ngc_recipe_argument(r, "edge");
    double edge = 1;
    if (text && (!ngc_word_number(text, &edge) || edge < 1 || edge > MAX_EDGE || edge != floor(edge))) {
        ngc_trace_fail(r->t, "in %s(), edge counts from 1 to %d, and is not '%s'", r->function, MAX_EDGE,
                       text);
        r->last = NULL;
        return;
    }
    ngc_recipe_let(r, "input", "%s", stimulus);
    ngc_recipe_let(r, "i", "vector($n - 1)");
    ngc_recipe_let(r, "moves",
                   "abs($input[1, $n - 1] - $input[0, $n - 2]) gt " AT_REST
                   " * (vecmax($input) - vecmin($input))");
    ngc_recipe_let(r, "end", "ngc_first($moves, $i, $n - 1)");
    for (int e = 0; e < (int)edge; e++) {
        ngc_recipe_let(r, "first", "$end");
        ngc_recipe_let(r, "rest", "ngc_first(($i gt $first) and ($moves eq 0), $i, $n - 1)");
        ngc_recipe_let(r, "end", "ngc_first(($i gt $rest) and $moves, $i, $n - 1)");
    }
}

/* The window of a step response: from an edge of the stimulus, at the time $from, to its next. $final is
 * where the signal ends, and $step how far it has gone. Returns whether the user gave the final value. */
static bool find_step(ngc_recipe *r) {
    count_all(r);
    bool timed = ngc_recipe_take(r, "from", "s", NULL);
    const char *stimulus = timed ? NULL : step_stimulus(r);
    if (stimulus) {
        find_edge(r, stimulus);
    } else if (ngc_recipe_argument(r, "edge")) {
        ngc_trace_fail(r->t,
                       "in %s(), edge= needs a pulse or pwl source, or input=, and no from=", r->function);
        r->last = NULL;
    } else {
        ngc_recipe_let(r, "first", timed ? "ngc_last(time le $from, $all)" : "0");
        ngc_recipe_let(r, "end", "$n - 1");
    }
    if (ngc_recipe_take(r, "to", "s", NULL))
        ngc_recipe_let(r, "end", "ngc_last(time le $to, $all)");
    cut_window(r);
    if (!timed)
        ngc_recipe_let(r, "from", "$x[0]");
    bool known = ngc_recipe_take(r, "final", ngc_unit_name(r->signal.unit), "$y[$n - 1]");
    ngc_recipe_let(r, "step", "$final - $y[0]");
    ngc_recipe_let(r, "stepped", "abs($step) gt " LEAST_STEP " * (vecmax($y) - vecmin($y))");
    return known;
}

/* How far the signal still is from $final in the tail of the window. */
#define TAIL_ERROR "vecmax(abs($y - $final) * ($x ge $x[$n - 1] - " TAIL " * ($x[$n - 1] - $x[0])))"

void ngc_recipe_settling_time(ngc_recipe *r) {
    bool final_known = find_step(r);
    ngc_recipe_take_share(r, "tolerance", "0.01");
    if (ngc_recipe_take(r, "band", ngc_unit_name(r->signal.unit), "abs($tolerance * $step)"))
        ngc_recipe_let(r, "stepped", "$n gt 2");
    ngc_recipe_let(r, "settled",
                   final_known ? "abs($y[$n - 1] - $final) lt $band" : TAIL_ERROR " le $band / 2");
    ngc_recipe_let(r, "hits", "abs($y[0, $n - 2] - $final) gt $band");
    ngc_recipe_let(r, "k", "ngc_last($hits, $i)");
    ngc_recipe_let(r, "excess", "$y - $final - ngc_sgn($y[$k] - $final) * $band");
    ngc_recipe_cross(r, "$excess");
    ngc_recipe_let(r, "result", "vecmax($hits) * ($at - $from) / ($stepped * $settled * ($tolerance lt 1))");
    r->unit = ngc_unit_named("s");
}

void ngc_recipe_overshoot(ngc_recipe *r) {
    bool final_known = find_step(r);
    ngc_recipe_let(r, "settled", final_known ? "1" : TAIL_ERROR " le " NEAR_FOR_OVERSHOOT " * abs($step)");
    ngc_recipe_let(r, "share", "($y - $final) / $step");
    ngc_recipe_peak(r, "$share");
    ngc_recipe_let(r, "result", "100 * max($peak, 0) / ($stepped * $settled)");
    r->unit = ngc_unit_named("%");
}

void ngc_recipe_slew_rate(ngc_recipe *r) {
    bool final_known = find_step(r);
    ngc_recipe_take_share(r, "low", "0.1");
    ngc_recipe_take_share(r, "high", "0.9");
    ngc_recipe_let(r, "settled", final_known ? "1" : TAIL_ERROR " le " NEAR_FOR_SLEW " * abs($step)");
    ngc_recipe_let(r, "found", "$stepped * $settled * ($low lt $high)");
    for (int end = 0; end < 2; end++) {
        ngc_recipe_let(r, "rest", "%s - ($y - $y[0]) / $step", end ? "$high" : "$low");
        ngc_recipe_let(r, "hits", "ngc_falls($rest, $n)");
        ngc_recipe_let(r, "found", "$found * vecmax($hits)");
        ngc_recipe_let(r, "k", "ngc_first($hits, $i, $n - 2)");
        ngc_recipe_cross(r, "$rest");
        ngc_recipe_let(r, end ? "stop" : "start", "$at");
    }
    ngc_recipe_let(r, "result", "($high - $low) * abs($step) / ($found * ($stop - $start))");
    r->unit = ngc_unit_product(r->signal.unit, ngc_unit_named("s"), -1);
}

/* Whole periods between the first and the last rising crossing. Ringing or a spike that crosses the level too
 * would be counted, so the count must hold at a higher and at a lower level. */
void ngc_recipe_frequency(ngc_recipe *r) {
    count_all(r);
    ngc_recipe_take(r, "to", "s", "time[$n - 1]");
    ngc_recipe_take(r, "from", "s", "(time[0] + $to) / 2");
    ngc_recipe_let(r, "first", "ngc_last(time le $from, $all)");
    ngc_recipe_let(r, "end", "ngc_last(time le $to, $all)");
    cut_window(r);
    ngc_recipe_let(r, "swing", "vecmax($y) - vecmin($y)");
    bool level_known =
        ngc_recipe_take(r, "level", ngc_unit_name(r->signal.unit), "(vecmax($y) + vecmin($y)) / 2");
    ngc_recipe_let(r, "below", "$level - $y");
    ngc_recipe_let(r, "hits", "ngc_falls($below, $n)");
    ngc_recipe_let(r, "count", "nint(mean($hits) * ($n - 1))");
    ngc_recipe_let(r, "clean", "($count ge 2) and ($swing gt " LEAST_SWING " * vecmax(abs($y)))");
    for (int side = -1; side <= 1 && !level_known; side += 2)
        ngc_recipe_let(
            r, "clean",
            "$clean * (abs(mean(ngc_falls($below + %d * $swing / 6, $n)) * ($n - 1) - $count) lt 1.5)", side);
    ngc_recipe_let(r, "k", "ngc_first($hits, $i, $n - 2)");
    ngc_recipe_cross(r, "$below");
    ngc_recipe_let(r, "start", "$at");
    ngc_recipe_let(r, "k", "ngc_last($hits, $i)");
    ngc_recipe_cross(r, "$below");
    ngc_recipe_let(r, "result", "($count - 1) / ($clean * ($at - $start))");
    r->unit = ngc_unit_named("Hz");
}

/* The fundamental as `fourier` takes it: one number. NULL after an error. *of_source says whether it is that
 * of the deck's sine source, which the signal may not follow. */
static const char *fundamental(ngc_recipe *r, bool *of_source) {
    ngc_tracer *t = r->t;
    ngc_stimulus sine = ngc_deck_stimulus(t, NGC_STIMULUS_SINE);
    if (!ngc_recipe_take(r, "fundamental", "Hz", NULL)) {
        if (sine.rival) {
            ngc_trace_fail(t, "%s and %s differ in frequency, so thd() needs its own: thd(%s, 1k)", sine.name,
                           sine.rival, r->signal_text);
            return NULL;
        }
        *of_source = sine.frequency != NULL;
        if (*of_source) {
            ngc_recipe_let(r, "fundamental", "%s", ngc_card_expression(t, sine.frequency));
        } else {
            ngc_recipe_frequency(r);
            r->number = ++t->recipes; /* the distortion's result is another */
        }
    }
    if (!r->last)
        return NULL;
    if (r->last->value.known)
        return ngc_arena_strdup(t->arena, ngc_exact(*r->last->value.known).text);
    ngc_words digits = {0};
    const char *reference = ngc_arena_printf(t->arena, "$&%s", r->last->name);
    return ngc_trace_substitute(t, (ngc_words){&reference, 1}, &digits) ? digits.items[0] : NULL;
}

/* Sets $follows to whether the signal's last period is one of $fundamental, whose harmonics are $sizes. */
static void check_period(ngc_recipe *r) {
    count_all(r);
    ngc_recipe_let(r, "from", "time[$n - 1] - 1 / $fundamental");
    ngc_recipe_let(r, "k", "ngc_last(time le $from, $all)");
    ngc_recipe_let(r, "y", "$signal[$k, $n - 1]");
    ngc_recipe_let(r, "swing", "vecmax($y) - vecmin($y)");
    ngc_recipe_let(r, "start", "$y[0] + ($y[1] - $y[0]) * ($from - time[$k]) / (time[$k + 1] - time[$k])");
    ngc_recipe_let(r, "follows",
                   "(abs($signal[$n - 1] - $start) le " REPEATS_WITHIN " * $swing) and "
                   "($sizes[1] ge " LEAST_FUNDAMENTAL " * $swing)");
}

/* By ngspice's own `fourier`, so that it is the figure that `.four` prints. */
void ngc_recipe_thd(ngc_recipe *r) {
    bool of_source = false;
    const char *frequency = fundamental(r, &of_source);
    const char *spectrum = frequency ? ngc_trace_spectrum(r->t, frequency, NGC_RECIPE_PREFIX "signal") : NULL;
    if (!spectrum) {
        r->last = NULL;
        return;
    }
    ngc_recipe_let(r, "sizes", "%s[1]", spectrum);
    if (of_source)
        check_period(r);
    ngc_recipe_let(r, "n", "length($sizes)");
    ngc_recipe_let(r, "result", "100 * sqrt(mean($sizes[2, $n - 1]^2) * ($n - 2)) / $sizes[1]%s",
                   of_source ? " / $follows" : "");
    r->unit = ngc_unit_named("%");
}
