/* The waveform that each measure reads, at nominal and at its corners, with the measured point and the limit.
 */
#include "commands/explain/explain.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* ngspice's meas gives seven digits. */
static const double SAME = 2e-6;

/* A trace's arrays. A frequency response has its magnitude, in dB, as y, and a phase. */
typedef enum part { PART_X, PART_Y, PART_PHASE, PART_COUNT } part;

static const char *const PART_KEYS[PART_COUNT] = {"x", "y", "phase"};

typedef struct curve {
    size_t count;
    double *parts[PART_COUNT];
    bool logarithmic;
} curve;

/* How a measure's value shows in its waveform: as `part` = scale * value + offset, or as 20 log10 of it. */
typedef struct reading {
    bool known;
    part part;
    double scale, offset;
    bool decibels;
    bool level; /* an average: it lies on that axis, but at no one point of the curve */
} reading;

static curve read_curve(const ngc_node *trace) {
    curve self = {.count = ngc_count(ngc_get(trace, "x")),
                  .logarithmic = ngc_as_bool(ngc_get(trace, "logarithmic"), false)};
    for (part p = 0; p < PART_COUNT; p++) {
        self.parts[p] = NGC_NEW(double, self.count);
        for (size_t i = 0; i < self.count; i++)
            self.parts[p][i] = ngc_as_number(ngc_item(ngc_get(trace, PART_KEYS[p]), i), NAN);
    }
    return self;
}

static void free_curve(curve *self) {
    for (part p = 0; p < PART_COUNT; p++)
        free(self->parts[p]);
}

static double level_of(reading how, double value) {
    return how.decibels ? 20 * log10(value) : how.scale * value + how.offset;
}

/* A place on a curve is a fractional index of its points. This gives that of the point which equals `level`,
 * or NaN. */
static double place_of_point(const curve *self, part p, double level) {
    double place = NAN, least = SAME * fabs(level);
    for (size_t i = 0; i < self->count; i++)
        if (fabs(self->parts[p][i] - level) < least) {
            least = fabs(self->parts[p][i] - level);
            place = (double)i;
        }
    return place;
}

static double scaled(const curve *self, part p, double value) {
    return p == PART_X && self->logarithmic ? log(value) : value;
}

/* That point, or else where the curve crosses `level`, if it does so only once. */
static double place_of(const curve *self, part p, double level) {
    double place = place_of_point(self, p, level);
    if (!isnan(place))
        return place;
    size_t crossings = 0;
    for (size_t i = 1; i < self->count; i++) {
        double a = scaled(self, p, self->parts[p][i - 1]), b = scaled(self, p, self->parts[p][i]);
        double share = (scaled(self, p, level) - a) / (b - a);
        if (share > 0 && share <= 1) {
            place = (double)(i - 1) + share;
            crossings++;
        }
    }
    return crossings == 1 ? place : NAN;
}

static double part_at(const curve *self, part p, double place) {
    if (isnan(place))
        return NAN;
    double a = self->parts[p][(size_t)floor(place)], b = self->parts[p][(size_t)ceil(place)];
    double share = place - floor(place);
    return p == PART_X && self->logarithmic ? a * pow(b / a, share) : a + share * (b - a);
}

/* An angle is the phase itself, or a margin: the phase and a multiple of 180 degrees. */
static reading read_as_phase(const curve *self, double value, bool degrees) {
    static const double offsets[] = {0, -180, 180, -360};
    for (size_t i = 0; i < (degrees ? NGC_COUNT(offsets) : 1); i++) {
        reading how = {true, PART_PHASE, degrees ? 1 : 180 / M_PI, offsets[i]};
        if (!isnan(place_of(self, PART_PHASE, level_of(how, value))))
            return how;
    }
    return (reading){0};
}

/* From what the script says of the measure, or its unit, or a point of the curve that equals it. A delay
 * or a swing is the difference of two points, and gets no mark. */
static reading find_reading(const ngc_node *trace, const curve *self, const char *unit, double value) {
    char reads = ngc_as_string(ngc_get(trace, "reads"), "")[0],
         form = ngc_as_string(ngc_get(trace, "form"), "")[0];
    bool response = ngc_get(trace, "phase");
    reading ordinate = {true, PART_Y, 1, 0, response && form == 'm'};
    bool over_frequency = strcmp(ngc_as_string(ngc_get(trace, "x_name"), ""), "frequency") == 0;
    if (reads == 'x' || (over_frequency && strcmp(unit, "Hz") == 0))
        return (reading){true, PART_X, 1};
    if (response && (strcmp(unit, "deg") == 0 || (form == 'p' && reads == 'y')))
        return read_as_phase(self, value, strcmp(unit, "deg") == 0);
    ordinate.level = reads == 'l' && !response;
    ordinate.known = ordinate.level || (reads == 'y' && (!response || form == 'd' || form == 'm')) ||
                     !isnan(place_of_point(self, PART_Y, level_of(ordinate, value)));
    return ordinate;
}

static void add_curve(const char *label, const ngc_node *trace, double value, reading how, part shown,
                      ngc_figure *figure) {
    curve self = read_curve(trace);
    double place = how.known && !how.level ? place_of(&self, how.part, level_of(how, value)) : NAN;
    if (self.count > 0) {
        ngc_figure_series(figure, label, NGC_SERIES_LINE, self.count, self.parts[PART_X], self.parts[shown]);
        ngc_figure_spot(figure, part_at(&self, PART_X, place), part_at(&self, shown, place), value);
        if (how.level && !isnan(value))
            ngc_figure_rule(figure, label, value, false);
    }
    free_curve(&self);
}

/* The corners at a limit, and further ones like the worst, would crowd the plot. */
static bool is_plotted(const ngc_corner *corner) {
    const char *last = strrchr(corner->suffix, '.');
    return ngc_count(corner->trace) > 0 &&
           !(last && (isdigit((unsigned char)last[1]) || strcmp(last, ".limit") == 0));
}

/* The signal of a Bode plot: v(out), where the measure reads vdb(out) or ph(v(out)). The caller frees. */
static char *response_name(const char *label) {
    static const char *const of_node[] = {"vdb(", "vp(", "vm(", "vr(", "vi("};
    static const char *const of_signal[] = {"db(", "ph(", "cph(", "mag(", "abs("};
    for (size_t i = 0; i < NGC_COUNT(of_node); i++)
        if (ngc_starts_with(label, of_node[i]))
            return ngc_format("v(%s", label + strlen(of_node[i]));
    for (size_t i = 0; i < NGC_COUNT(of_signal); i++)
        if (ngc_starts_with(label, of_signal[i]) && ngc_ends_with(label, ")"))
            return ngc_strndup(label + strlen(of_signal[i]), strlen(label) - strlen(of_signal[i]) - 1);
    return ngc_strdup(label);
}

/* `like` is any of the measure's traces. */
static ngc_figure *add_figure(ngc_run *run, size_t measure, const ngc_node *like, part shown) {
    const char *label = ngc_as_string(ngc_get(like, "y_name"), "");
    bool response = ngc_get(like, "phase");
    char *signal = response ? response_name(label) : ngc_strdup(label);
    char *title = ngc_format("%s of %s",
                             !response         ? "Waveform"
                             : shown == PART_Y ? "Magnitude"
                                               : "Phase",
                             signal);
    char *axis = ngc_format("%s%s", signal, !response ? "" : shown == PART_Y ? " (dB)" : " (deg)");
    ngc_figure *figure = ngc_figure_add(&run->figures, run->space->measures[measure].name, title,
                                        ngc_as_string(ngc_get(like, "x_name"), ""), axis);
    figure->log_x = ngc_as_bool(ngc_get(like, "logarithmic"), false);
    figure->waveform = true;
    free(axis);
    free(title);
    free(signal);
    return figure;
}

static void plot(ngc_run *run, size_t measure, const ngc_node *like, reading how, part shown) {
    const ngc_run_state *state = run->state;
    ngc_figure *figure = add_figure(run, measure, like, shown);
    add_curve("nominal", ngc_run_nominal_trace(run, measure), run->nominal_values[measure], how, shown,
              figure);
    for (const ngc_corner *corner = state->corners; corner < state->corners + state->corner_count; corner++)
        if (corner->measure == measure && is_plotted(corner))
            add_curve(corner->suffix, corner->trace, corner->value, how, shown, figure);
    for (const ngc_spec *spec = run->specs; spec < run->specs + run->spec_count; spec++)
        if (spec->measure == measure && how.known && (how.part == PART_X || how.part == shown))
            ngc_figure_rule(figure, "limit", level_of(how, spec->limit), how.part == PART_X);
}

void ngc_plot_waveforms(ngc_run *run, const bool *shown) {
    const ngc_run_state *state = run->state;
    bool *plotted = NGC_NEW(bool, run->space->measure_count);
    for (const ngc_corner *corner = state->corners; corner < state->corners + state->corner_count; corner++) {
        size_t m = corner->measure;
        if (!shown[m] || plotted[m] || !is_plotted(corner))
            continue;
        plotted[m] = true;
        const char *unit = run->space->measures[m].unit;
        curve first = read_curve(corner->trace);
        reading how = find_reading(corner->trace, &first, unit ? unit : "", corner->value);
        free_curve(&first);
        plot(run, m, corner->trace, how, PART_Y);
        if (ngc_get(corner->trace, "phase"))
            plot(run, m, corner->trace, how, PART_PHASE);
    }
    free(plotted);
}
