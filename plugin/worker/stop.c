/* Crossings are counted as the points arrive, at a fixed cost each; ngspice's own `autostop` measures the
 * whole waveform again at every step. The stop itself is a breakpoint, set from within the analysis. */
#include "stop.h"

#include <stdio.h>
#include <string.h>

enum { SPARE_POINTS = 2 };

typedef struct progress {
    size_t column;
    int side; /* of the level: -1, +1, or 0 before the first point */
    size_t crossings;
} progress;

typedef struct watch {
    ngc_spice *spice;
    const ngc_event *events;
    progress *progress;
    size_t count;
    size_t time_column;
    bool located, stop, armed;
    int last_needed; /* the number of points that the measures need; 0 until that is known */
    int points;
} watch;

/* Whether `inner` stands in `name` as in v(inner). */
static bool wraps(const char *name, char letter, const char *inner, size_t length) {
    return (name[0] | ' ') == letter && name[1] == '(' && strncasecmp(name + 2, inner, length) == 0 &&
           strcmp(name + 2 + length, ")") == 0;
}

/* The column of a vector; NGC_ABSENT where it is not saved. */
static size_t find_column(const vecvaluesall *point, const char *name) {
    for (int i = 0; i < point->veccount; i++) {
        const char *saved = point->vecsa[i]->name;
        size_t length = strlen(saved);
        if (strcasecmp(saved, name) == 0 || wraps(name, 'v', saved, length) ||
            (ngc_ends_with(saved, "#branch") && wraps(name, 'i', saved, length - strlen("#branch"))))
            return (size_t)i;
    }
    return NGC_ABSENT;
}

static bool locate(watch *self, const vecvaluesall *point) {
    self->time_column = find_column(point, "time");
    bool found = self->time_column != NGC_ABSENT;
    for (size_t e = 0; e < self->count; e++)
        if (self->events[e].vector) {
            self->progress[e].column = find_column(point, self->events[e].vector);
            found &= self->progress[e].column != NGC_ABSENT;
        }
    return found;
}

static bool has_happened(const ngc_event *event, progress *state, double time, const vecvaluesall *point) {
    if (!event->vector)
        return time > event->time;
    if (time < event->time)
        return false;
    double value = point->vecsa[state->column]->creal;
    int side = value > event->level ? 1 : value < event->level ? -1 : state->side;
    if (state->side != 0 && side != state->side && event->direction != -side)
        state->crossings++;
    state->side = side;
    return state->crossings >= event->count && state->crossings > 0;
}

static void on_point(void *context, const vecvaluesall *point) {
    watch *self = context;
    self->points = point->vecindex + 1;
    if (self->last_needed > 0)
        return;
    if (!self->located && !(self->located = locate(self, point))) {
        self->spice->on_point = NULL;
        return;
    }
    double time = point->vecsa[self->time_column]->creal;
    bool all = true;
    for (size_t e = 0; e < self->count; e++)
        all &= has_happened(&self->events[e], &self->progress[e], time, point);
    if (!all)
        return;
    self->last_needed = self->points + SPARE_POINTS;
    if (!self->stop)
        return;
    char line[64];
    snprintf(line, sizeof line, "stop after %d", self->last_needed);
    self->spice->on_point = NULL;
    self->armed = true;
    self->spice->command(line);
}

ngc_ending ngc_transient_until(ngc_loaded *loaded, const char *line, const ngc_event *events, size_t count,
                               bool stop) {
    ngc_spice *spice = loaded->spice;
    watch self = {
        .spice = spice, .events = events, .progress = NGC_NEW(progress, count), .count = count, .stop = stop};
    spice->on_point = on_point;
    spice->point_context = &self;
    bool finished = ngc_loaded_analyse(loaded, line);
    spice->on_point = NULL;
    spice->point_context = NULL;
    free(self.progress);
    ngc_heard heard = spice->heard;
    if (!self.armed && !finished && self.last_needed > 0 && self.points >= self.last_needed)
        return NGC_ENDED_BY_LATE_ABORT;
    if (!self.armed)
        return finished ? NGC_ENDED_IN_FULL : NGC_ENDED_BADLY;
    if (heard.breakpoint && heard.interrupted) {
        /* The interpreter runs a command that came from within another a second time. */
        ngc_spice_commandf(spice, "delete %d %d", heard.breakpoint, heard.breakpoint + 1);
        return NGC_ENDED_EARLY;
    }
    /* The transient ended on its own first. A breakpoint met at its last point would stop the next one. */
    loaded->spoiled = true;
    if (heard.breakpoint)
        ngc_spice_try(spice, line);
    return NGC_ENDED_IN_DOUBT;
}
