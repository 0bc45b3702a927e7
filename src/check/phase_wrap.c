#include "check/phase_wrap.h"

#include "base/memory.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

enum { SECTORS = 36, LEAST_TO_TELL = 20 /* values, from which a jump is believed before the run ends */ };

/* The values must span this share of a turn, and no more than a turn up to a measure's rounding. */
static const double least_span = 0.9, most_span = 1.001;
/* At most this share of them may lie in the middle third, as the few wild circuits of a search do. */
static const double most_in_middle = 0.05;

typedef struct ngc_phase_tally {
    size_t count;
    double lowest, highest;  /* in turns */
    bool has_wrapped;        /* at some time: the wild circuits of a later search may fill the middle */
    size_t sectors[SECTORS]; /* how many values fall into each part of a turn */
} ngc_phase_tally;

/* A full turn in the measure's unit; 0 where it is no angle. An unknown unit may be degrees. */
static double turn_of(const ngc_measure *measure) {
    if (!measure->unit || strcmp(measure->unit, "deg") == 0)
        return 360;
    return strcmp(measure->unit, "rad") == 0 ? 2 * M_PI : 0;
}

static size_t sector_of(double turns) {
    return (size_t)(SECTORS * (turns - floor(turns))) % SECTORS;
}

static bool wraps(const ngc_phase_tally *tally, const ngc_measure *measure) {
    double span = tally->highest - tally->lowest;
    if (span < least_span || span > most_span)
        return false;
    /* With no unit to go by, the jump must also lie where a phase or its margin has it: at a half turn. */
    double centre = (tally->lowest + tally->highest) / 2;
    if (!measure->unit && fabs(remainder(centre, 0.5)) > (1 - least_span) / 2)
        return false;
    size_t in_middle = 0;
    for (size_t k = 0; k < SECTORS / 3; k++)
        in_middle += tally->sectors[(sector_of(centre - 1.0 / 6) + k) % SECTORS];
    return (double)in_middle <= most_in_middle * (double)tally->count;
}

void ngc_phase_watch_add(ngc_phase_watch *watch, const ngc_space *space, const double *values) {
    if (!watch->tallies)
        watch->tallies = NGC_NEW(ngc_phase_tally, space->measure_count);
    for (size_t m = 0; m < space->measure_count; m++) {
        double turn = turn_of(&space->measures[m]);
        if (turn == 0 || !isfinite(values[m]))
            continue;
        ngc_phase_tally *tally = &watch->tallies[m];
        double turns = values[m] / turn;
        tally->lowest = tally->count > 0 ? fmin(tally->lowest, turns) : turns;
        tally->highest = tally->count > 0 ? fmax(tally->highest, turns) : turns;
        tally->count++;
        tally->sectors[sector_of(turns)]++;
        tally->has_wrapped =
            tally->has_wrapped || (tally->count >= LEAST_TO_TELL && wraps(tally, &space->measures[m]));
    }
}

bool ngc_phase_wraps(const ngc_phase_watch *watch, const ngc_space *space, size_t measure) {
    const ngc_phase_tally *tally = watch->tallies ? &watch->tallies[measure] : NULL;
    return tally && (tally->has_wrapped || wraps(tally, &space->measures[measure]));
}

void ngc_phase_watch_warn(const ngc_phase_watch *watch, const ngc_space *space, ngc_notes *notes) {
    ngc_text names = {0};
    size_t count = 0;
    for (size_t m = 0; m < space->measure_count; m++)
        if (ngc_phase_wraps(watch, space, m))
            ngc_text_printf(&names, "%s%s", count++ ? ", " : "", space->measures[m].name);
    if (count > 0)
        ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "%s %s by 360 degrees between circuits: the phase wraps at 180 degrees, so an unstable "
                     "loop can pass; measure cph(v(out)) in place of vp(out)",
                     ngc_text_string(&names), count > 1 ? "jump" : "jumps");
    ngc_text_free(&names);
}

void ngc_phase_watch_free(ngc_phase_watch *watch) {
    free(watch->tallies);
    watch->tallies = NULL;
}
