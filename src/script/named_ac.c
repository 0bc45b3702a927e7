/* The named measures of an AC or a noise sweep. $f is the frequency, $x its logarithm on a logarithmic sweep,
 * and $g the gain in dB. */
#include "script/named.h"

#include <string.h>

/* Keeps logarithms finite at 0 Hz and at a gain of 0. */
#define TINY "1e-300"
#define HALF_POWER "3.0102999566398120"
/* A response that rises faster than this at the start of the sweep, in dB a decade, is band-pass. */
#define RISING "5"
/* The gain at 0 Hz is trusted where it is at most 6 dB above the first point's: a quarter of the power. */
#define LEAST_SHARE "0.25"
/* The phase at the start must be this near, in degrees, to what its slope implies for one sign of the loop.
 */
#define PHASE_DOUBT "60"
/* A crossing is trusted between two points whose frequencies are within this ratio: 3 points a decade on a
 * logarithmic sweep, and less on a linear one, along which a response bends more. */
#define WIDEST_LOGARITHMIC "2.2"
#define WIDEST_LINEAR "1.51"
/* A pass band is trusted where it spans this many intervals. */
#define NARROWEST_BAND "4"

static void read_axis(ngc_recipe *r) {
    ngc_recipe_let(r, "f", "real(frequency)");
    ngc_recipe_let(r, "x", r->t->current->logarithmic ? "ln($f)" : "$f");
    ngc_recipe_count(r);
}

static const char *frequency_at(const ngc_recipe *r) {
    return r->t->current->logarithmic ? "exp($at)" : "$at";
}

/* The condition that the interval $k is narrow enough to interpolate in. */
static const char *is_resolved(const ngc_recipe *r) {
    return r->t->current->logarithmic ? "($f[$k + 1] le " WIDEST_LOGARITHMIC " * $f[$k])"
                                      : "($f[$k + 1] le " WIDEST_LINEAR " * $f[$k])";
}

/* For the measures that depend on the signal's size: a node's voltage is a gain only with a source of 1. */
static void warn_of_source(ngc_recipe *r) {
    ngc_stimulus source = r->is_probe ? ngc_deck_scaled_ac_source(r->t) : (ngc_stimulus){0};
    if (source.name)
        ngc_trace_note(r->t, NGC_NOTE_WARNING,
                       "%s is taken as a gain, but the source %s has `ac %s`, not `ac 1`; divide by the "
                       "input, as in %s/%s",
                       r->signal_text, source.name, source.magnitude, r->signal_text,
                       *source.name == 'v' ? source.signal : source.magnitude);
}

static void read_gain(ngc_recipe *r) {
    read_axis(r);
    ngc_recipe_let(r, "g",
                   r->signal.unit.kind == NGC_UNIT_DECADE ? "$signal" : "db(mag($signal) + " TINY ")");
}

/* In dB a decade. */
static void read_first_slope(ngc_recipe *r) {
    ngc_recipe_let(r, "slope", "($g[1] - $g[0]) / log10($f[1] / ($f[0] + " TINY "))");
}

/* Near 0 Hz, 1 / |H|^2 is a straight line in f^2, and for one pole everywhere. $dc is where that line starts,
 * and $flat whether the sweep begins near enough to it. */
static void extrapolate_to_dc(ngc_recipe *r) {
    read_first_slope(r);
    ngc_recipe_let(r, "share", "1 - (10^(($g[0] - $g[1]) / 10) - 1) * $f[0]^2 / ($f[1]^2 - $f[0]^2)");
    ngc_recipe_let(r, "flat", "($share ge " LEAST_SHARE ") and ($slope le " RISING ")");
    ngc_recipe_let(r, "dc", "$g[0] - 10 * log10(max($share, " LEAST_SHARE "))");
}

void ngc_recipe_dc_gain(ngc_recipe *r) {
    warn_of_source(r);
    read_gain(r);
    extrapolate_to_dc(r);
    ngc_recipe_let(r, "result", "$dc / $flat");
    r->unit = ngc_unit_named("dB");
}

/* $hits marks the intervals in which y falls through zero. */
static void find_falls(ngc_recipe *r, const char *y) {
    ngc_recipe_let(r, "hits", "ngc_falls(%s, $n)", y);
}

static void cross_first(ngc_recipe *r, const char *y) {
    ngc_recipe_let(r, "k", "ngc_first($hits, $i, $n - 2)");
    ngc_recipe_cross(r, y);
}

void ngc_recipe_bandwidth(ngc_recipe *r) {
    ngc_recipe_take(r, "drop", "dB", HALF_POWER);
    read_gain(r);
    extrapolate_to_dc(r);
    ngc_recipe_peak(r, "$g");
    ngc_recipe_let(r, "band", "$slope gt " RISING);
    ngc_recipe_let(r, "y", "$band * $peak + (1 - $band) * $dc - abs($drop) - $g");
    find_falls(r, "$y");
    cross_first(r, "$y");
    ngc_recipe_let(r, "lower", "$band * %s", frequency_at(r));
    ngc_recipe_let(r, "found", "$band * vecmax($hits) * %s + $flat * ($y[0] lt 0)", is_resolved(r));
    ngc_recipe_let(r, "least", "$band * ($k + " NARROWEST_BAND ")");
    ngc_recipe_let(r, "y", "-$y");
    find_falls(r, "$y");
    cross_first(r, "$y");
    ngc_recipe_let(r, "result", "(%s - $lower) / ($found * vecmax($hits) * ($k ge $least) * %s)",
                   frequency_at(r), is_resolved(r));
    r->unit = ngc_unit_named("Hz");
}

void ngc_recipe_unity_gain_frequency(ngc_recipe *r) {
    warn_of_source(r);
    read_gain(r);
    find_falls(r, "$g");
    cross_first(r, "$g");
    ngc_recipe_let(r, "result", "%s / (vecmax($hits) * %s)", frequency_at(r), is_resolved(r));
    r->unit = ngc_unit_named("Hz");
}

/* $phase is unwrapped, in degrees, and without the loop's sign. That follows from the start of the sweep,
 * where each 20 dB a decade of slope goes with 90 degrees; $signed says whether it does. */
static void read_phase(ngc_recipe *r) {
    if (r->signal.complexity != NGC_COMPLEX) {
        ngc_trace_fail(r->t, "%s() needs the loop gain itself, such as v(out), and `%s` has no phase",
                       r->function, r->signal_text);
        r->last = NULL;
    }
    warn_of_source(r);
    read_gain(r);
    read_first_slope(r);
    ngc_recipe_let(r, "phase", "cph($signal) * 45 / atan(1)"); /* also after `set units=degrees` */
    ngc_recipe_let(r, "rest", "($phase[0] + $phase[1]) / 2 - 4.5 * ngc_clamp($slope, -60, 40)");
    ngc_recipe_let(r, "sign", "180 * nint($rest / 180)");
    ngc_recipe_let(r, "signed", "abs($rest - $sign) lt " PHASE_DOUBT);
    ngc_recipe_let(r, "phase", "$phase - $sign");
}

/* Sets $k to the one among the $hits where y is least. */
static void choose_least(ngc_recipe *r, const char *y) {
    ngc_recipe_let(r, "score", "%s[0, $n - 2] + 1e9 * (1 - $hits)", y);
    ngc_recipe_let(r, "k", "ngc_first($score eq vecmin($score), $i, $n - 2)");
}

/* Of several crossovers, the one with the least margin counts. A margin above 180 degrees can only come from
 * a whole turn gained at a resonance of the testbench, such as that of an inductor which closes the loop at
 * DC. */
void ngc_recipe_phase_margin(ngc_recipe *r) {
    read_phase(r);
    find_falls(r, "$g");
    choose_least(r, "$phase");
    ngc_recipe_cross(r, "$g");
    ngc_recipe_interpolate(r, "lead", "$phase");
    ngc_recipe_let(r, "result",
                   "(180 + $lead - 360 * ($lead gt 0) * ceil($lead / 360)) / ($signed * vecmax($hits) * %s)",
                   is_resolved(r));
    r->unit = ngc_unit_named("deg");
}

/* Of the frequencies at which the phase falls through an odd multiple of 180 degrees, the one with the most
 * gain counts. Those before the gain's peak do not, nor those that the phase undoes while the gain is above 0
 * dB, as in a conditionally stable loop. */
void ngc_recipe_gain_margin(ngc_recipe *r) {
    read_phase(r);
    ngc_recipe_let(r, "turn", "floor(($phase + 180) / 360)");
    ngc_recipe_let(r, "change", "$turn[1, $n - 1] - $turn[0, $n - 2]");
    ngc_recipe_let(r, "undone", "ngc_last(($change gt 0) and ($g[0, $n - 2] gt 0), $i)");
    ngc_recipe_let(r, "top", "ngc_first($g eq vecmax($g), vector($n), $n)");
    ngc_recipe_let(r, "hits", "($change lt 0) and ($i ge $undone) and ($i ge $top - 1)");
    ngc_recipe_let(r, "loss", "-$g");
    choose_least(r, "$loss");
    ngc_recipe_let(r, "y", "$phase + 180 - 360 * $turn[$k]");
    ngc_recipe_cross(r, "$y");
    ngc_recipe_interpolate(r, "margin", "$loss");
    ngc_recipe_let(r, "result", "$margin / ($signed * vecmax($hits) * %s)", is_resolved(r));
    r->unit = ngc_unit_named("dB");
}

/* A sweep's last point may fall short of its end by rounding. */
#define ROUNDING "1e-6"

void ngc_recipe_noise(ngc_recipe *r) {
    bool by_current = strstr(r->signal_text, "inoise") && *r->t->current->source == 'i';
    r->unit = ngc_unit_named(by_current ? "A/sqrt(Hz)" : "V/sqrt(Hz)");
    ngc_recipe_take(r, "at", "Hz", NULL);
    ngc_recipe_let(r, "f", "real(frequency)");
    ngc_recipe_let(r, "inside",
                   "($at ge vecmin($f) * (1 - " ROUNDING ")) and ($at le vecmax($f) * (1 + " ROUNDING "))");
    ngc_recipe_let(r, "y", "ln($signal + " TINY ") / %d", ngc_deck_squares_noise(r->t) ? 2 : 1);
    if (r->signal.length != 1) {
        ngc_recipe_let(r, "x", "ln($f + " TINY ")");
        ngc_recipe_count(r);
        ngc_recipe_let(r, "k", "ngc_last($f[0, $n - 2] le $at, $i)");
        ngc_recipe_interval(r);
        ngc_recipe_let(r, "t", "ngc_clamp((ln($at) - $x[$k]) / $w, 0, 1)");
        ngc_recipe_interpolate(r, "y", "$y");
    }
    ngc_recipe_let(r, "result", "exp($y) / $inside");
}
