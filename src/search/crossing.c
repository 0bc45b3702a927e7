#include "search/crossing.h"

#include "base/memory.h"

#include <math.h>

enum {
    MOST_CUTS = 7,          /* of a bracket, in one batch */
    FREE_INTERPOLATIONS = 6 /* after these, every other sample bisects: the cost may hide a jump */
};
/* The rim of failures is located this many times more coarsely than the crossing. */
static const double RIM_COARSENESS = 6;
/* Samples nearer than this many resolutions give a slope that is mostly noise. */
static const double SHORTEST_SECANT = 10;
/* A step beyond failures is this share of a stride: the measure often comes back soon. */
static const double PAST_FAILURES = 0.25;
/* A cost this near the level, relatively, may lie on a plateau that never crosses it. */
static const double ON_THE_LEVEL = 1e-13;

/* The failed positions inside the bracket. */
typedef struct failed_span {
    double first, last;
} failed_span;

void ngc_crossing_note(ngc_crossing *line, double position, double cost) {
    if (line->sample_count < NGC_MOST_CROSSING_SAMPLES)
        line->samples[line->sample_count++] = (ngc_line_sample){position, cost};
}

/* Sets the bracket: the first sample past the level, and the last one before that which has a value. */
static failed_span update_bracket(ngc_crossing *line) {
    const ngc_line_sample *samples = line->samples;
    failed_span failed = {INFINITY, -INFINITY};
    line->before = (ngc_line_sample){-INFINITY, NAN};
    line->past = (ngc_line_sample){INFINITY, NAN};
    for (size_t k = 0; k < line->sample_count; k++)
        if (samples[k].cost < line->level && samples[k].position < line->past.position)
            line->past = samples[k];
    for (size_t k = 0; k < line->sample_count; k++)
        if (samples[k].cost < INFINITY && samples[k].position < line->past.position &&
            samples[k].position > line->before.position)
            line->before = samples[k];
    for (size_t k = 0; k < line->sample_count; k++) {
        if (samples[k].cost < INFINITY || samples[k].position <= line->before.position ||
            samples[k].position >= line->past.position)
            continue;
        failed.first = fmin(failed.first, samples[k].position);
        failed.last = fmax(failed.last, samples[k].position);
    }
    line->failures_between = isfinite(failed.first);
    return failed;
}

static double resolution_at(const ngc_crossing *line, double position) {
    return line->resolution + line->relative_resolution * fabs(position);
}

/* A hair more than the resolution counts as closed, so that a stride of one resolution closes a bracket. */
static bool is_open(const ngc_crossing *line, double low, double high, double coarseness) {
    return high - low > 1.001 * coarseness * resolution_at(line, high);
}

/* Growing with the way from the guess, the strides double. */
static double stride_at(const ngc_crossing *line, double position) {
    return line->stride + fabs(position - line->guess);
}

/* The step from the latest sample with a value, which becomes `last`, to the level: by the latest secant,
 * corrected for the change from the slope before it. NaN where the cost does not fall. */
static double step_to_level(ngc_crossing *line, double *slope) {
    double at = NAN, curvature = 0; /* `at` is where *slope holds */
    *slope = line->slope;
    line->last = (ngc_line_sample){NAN, NAN};
    for (size_t k = 0; k < line->sample_count; k++) {
        ngc_line_sample sample = line->samples[k];
        if (!isfinite(sample.cost))
            continue;
        double run = sample.position - line->last.position, middle = sample.position - run / 2;
        if (isnan(run)) {
            at = sample.position;
        } else if (!(*slope < 0) || fabs(run) > SHORTEST_SECANT * resolution_at(line, sample.position)) {
            double secant = (sample.cost - line->last.cost) / run;
            curvature = *slope < 0 && middle != at ? (secant - *slope) / (middle - at) : 0;
            *slope = secant;
            at = middle;
        }
        line->last = sample;
    }
    if (!(*slope < 0))
        return NAN;
    double margin = line->last.cost - line->level, step = -margin / *slope;
    double bent = *slope + curvature * (line->last.position + step / 2 - at);
    return bent < *slope / 2 && bent > *slope * 2 ? -margin / bent : step;
}

/* A step that is shorter than the resolution, or than the noise can tell, need not be simulated. */
static bool is_near_enough(const ngc_crossing *line, double step, double slope) {
    double position = line->last.position, resolution = resolution_at(line, position);
    return fabs(line->last.cost - line->level) > ON_THE_LEVEL * fabs(line->level) &&
           fabs(step) < resolution + line->noise / -slope &&
           position <= line->past.position + SHORTEST_SECANT * resolution;
}

/* With failures in the way: a position beyond them, then the rims on either side. NaN once all are known. */
static double around_failures(const ngc_crossing *line, failed_span failed) {
    double low = fmax(line->before.position, line->least), high = line->past.position;
    /* A single failure may be a freak of the solver, and then its neighbour has a value. */
    double neighbour = failed.first + resolution_at(line, failed.first) / 2;
    if (failed.first == failed.last && neighbour < fmin(high, line->most))
        return neighbour;
    if (isinf(high) && failed.last < line->most)
        return fmin(line->most, failed.last + PAST_FAILURES * stride_at(line, failed.last));
    if (is_open(line, low, failed.first, RIM_COARSENESS))
        return (low + failed.first) / 2;
    if (isfinite(high) && is_open(line, failed.last, high, RIM_COARSENESS))
        return (failed.last + high) / 2;
    return NAN;
}

/* While one end of the bracket is missing: a stride towards it, or to `aim` if that is nearer. */
static double widen(const ngc_crossing *line, double aim) {
    double low = line->before.position, high = line->past.position;
    if (isinf(high)) {
        double furthest = fmin(line->most, low + stride_at(line, low));
        if (low >= line->most)
            return NAN;
        return aim >= low ? fmin(fmax(aim, low + 2 * resolution_at(line, low)), furthest) : furthest;
    }
    double furthest = fmax(line->least, high - stride_at(line, high));
    if (high <= line->least)
        return NAN;
    return aim > furthest && aim < high && line->sample_count < FREE_INTERPOLATIONS ? aim : furthest;
}

/* Cuts a bracket into equal parts, and no more of them than the resolution needs. */
static size_t cut_bracket(const ngc_crossing *line, double *positions) {
    double low = line->before.position, width = line->past.position - low;
    double needed = ceil(width / resolution_at(line, line->past.position)) - 1;
    size_t room = NGC_MOST_CROSSING_SAMPLES - line->sample_count;
    size_t cuts = (size_t)fmin(fmin(1 + (double)line->extra_cuts, needed), fmin(MOST_CUTS, (double)room));
    for (size_t k = 0; k < cuts; k++)
        positions[k] = low + width * (double)(k + 1) / (double)(cuts + 1);
    return cuts;
}

/* Fills positions[MOST_CUTS] with those to simulate next, and returns their number: 0 at the end. */
static size_t next_positions(ngc_crossing *line, double *positions) {
    failed_span failed = update_bracket(line);
    if (line->sample_count == 0) {
        positions[0] = fmax(line->least, fmin(line->guess, line->most));
        return 1;
    }
    double slope = 0, step = line->smooth ? step_to_level(line, &slope) : NAN;
    double low = line->before.position, high = line->past.position, aim = line->last.position + step;
    line->interpolated = is_near_enough(line, step, slope);
    line->position = aim;
    if (line->interpolated || line->sample_count == NGC_MOST_CROSSING_SAMPLES)
        return 0;
    if (line->failures_between)
        positions[0] = line->skips_failures ? around_failures(line, failed) : NAN;
    else if (isinf(low) || isinf(high))
        positions[0] = widen(line, aim);
    else if (!is_open(line, low, high, 1))
        return 0;
    else if (aim > low && aim < high &&
             (line->sample_count <= FREE_INTERPOLATIONS || line->sample_count % 2 == 0))
        positions[0] = aim;
    else
        return cut_bracket(line, positions);
    return !isnan(positions[0]);
}

static void conclude(ngc_crossing *line) {
    bool blocked = line->failures_between && (!line->skips_failures || isinf(line->past.position));
    if (line->interpolated) {
        line->status = NGC_CROSSING_FOUND;
        line->position = fmax(line->least, line->position);
        return;
    }
    line->last = line->past;
    line->position = line->past.position;
    if (blocked)
        line->status = NGC_CROSSING_BLOCKED;
    else if (isinf(line->past.position))
        line->status = NGC_CROSSING_NONE;
    else if (isinf(line->before.position) && !line->failures_between)
        line->status = NGC_CROSSING_ALREADY_PAST;
    else
        line->status = NGC_CROSSING_FOUND;
    double width = line->past.position - line->before.position;
    if (line->status != NGC_CROSSING_FOUND || isinf(width))
        return;
    /* A smooth cost goes on through a hole of failures; of any other, only the far rim is known to be past.
     */
    if (!line->failures_between)
        line->position -= width / 2;
    else if (line->smooth)
        line->position -= width * (line->level - line->past.cost) / (line->before.cost - line->past.cost);
}

void ngc_find_crossings(size_t count, ngc_crossing *lines, ngc_line_function costs, void *context) {
    size_t *owners = NGC_NEW(size_t, (count * MOST_CUTS));
    double *positions = NGC_NEW(double, (count * MOST_CUTS)), *found = NGC_NEW(double, (count * MOST_CUTS));
    for (;;) {
        size_t asked = 0;
        for (size_t k = 0; k < count; k++)
            for (size_t added = next_positions(&lines[k], positions + asked); added > 0; added--)
                owners[asked++] = k;
        if (asked == 0)
            break;
        costs(context, asked, owners, positions, found);
        for (size_t k = 0; k < asked; k++)
            ngc_crossing_note(&lines[owners[k]], positions[k], found[k]);
    }
    for (size_t k = 0; k < count; k++)
        conclude(&lines[k]);
    free(owners);
    free(positions);
    free(found);
}
