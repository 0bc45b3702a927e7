#include "search/operating.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

enum {
    COARSE_INTERVALS = 4,
    MOST_SWEEPS = 12,
    MOST_NARROWINGS = 24,
    MOST_PROFILE_SAMPLES = 64,
    MOST_DIPS = 2
};
/* A dip between two points of a fine scan may be this many times as deep as they show. */
static const double HIDDEN_DEPTH = 3;
static const double NARROWEST = 1e-4; /* of a range: no interval is cut further */
/* In tolerances: the least predicted gain that is simulated, and the error up to which parabolas are trusted.
 */
static const double LEAST_GAIN = 0.3, TRUSTED_ERROR = 3;
/* In tolerances: after a first sweep that gained less, the other ranges' optima have not moved. */
static const double FIRST_SWEEP_GAIN = 10;

/* The costs of one point along one operating variable, sorted by its value. */
typedef struct profile {
    ngc_line_sample samples[MOST_PROFILE_SAMPLES];
    size_t count;
    ngc_line_sample predicted; /* the latest trial beside the lowest sample, by a parabola */
    bool trusted;              /* the last prediction held */
} profile;

/* The points of one search, and the trials of their next batch. */
typedef struct population {
    const ngc_operating_search *search;
    size_t count, first, dimension; /* `first` is the index of the first operating variable */
    double *points, *costs;
    double *trials, *trial_costs;
    size_t *owners, trial_count;
} population;

size_t ngc_end_count(const ngc_operating *range) {
    return range->level_count > 0 ? range->level_count : range->high > range->low ? 2 : 1;
}

double ngc_end_at(const ngc_operating *range, size_t end) {
    return range->level_count > 0 ? (double)end : end == 0 ? range->low : range->high;
}

size_t ngc_vertex_count(const ngc_space *space) {
    size_t count = 1;
    for (size_t j = 0; j < space->operating_count; j++)
        if (__builtin_mul_overflow(count, ngc_end_count(&space->operating[j]), &count))
            return SIZE_MAX;
    return count;
}

void ngc_vertex_at(const ngc_space *space, size_t index, double *operating) {
    for (size_t j = 0; j < space->operating_count; j++) {
        size_t ends = ngc_end_count(&space->operating[j]);
        operating[j] = ngc_end_at(&space->operating[j], index % ends);
        index /= ends;
    }
}

void ngc_random_vertex(const ngc_space *space, ngc_random *random, double *operating) {
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        operating[j] = ngc_end_at(range, ngc_random_below(random, ngc_end_count(range)));
    }
}

static double value_at(const ngc_operating *range, double share) {
    return fmin(range->low + share * (range->high - range->low), range->high);
}

double ngc_fine_scan_at(const ngc_operating *range, size_t k) {
    return value_at(range, ((double)k + 0.5) / NGC_FINE_SCAN);
}

static double slope_between(ngc_line_sample a, ngc_line_sample b) {
    return (b.cost - a.cost) / (b.position - a.position);
}

/* Half the second derivative. */
static double bend_of(const ngc_line_sample *samples) {
    return (slope_between(samples[1], samples[2]) - slope_between(samples[0], samples[1])) /
           (samples[2].position - samples[0].position);
}

static ngc_line_sample on_parabola(const ngc_line_sample *samples, double position) {
    double slope =
        slope_between(samples[0], samples[1]) + bend_of(samples) * (position - samples[1].position);
    return (ngc_line_sample){position, samples[0].cost + (position - samples[0].position) * slope};
}

bool ngc_parabola_minimum(const ngc_line_sample *samples, ngc_line_sample *minimum) {
    double bend = bend_of(samples), slope = slope_between(samples[0], samples[1]);
    *minimum = on_parabola(samples, (samples[0].position + samples[1].position - slope / bend) / 2);
    return bend > 0 && isfinite(minimum->cost) && minimum->position > samples[0].position &&
           minimum->position < samples[2].position;
}

/* How far an inner sample lies below the chord of its neighbours. */
static double depth_of(const ngc_line_sample *samples, size_t k) {
    double run = samples[k].position - samples[k - 1].position;
    return samples[k - 1].cost + run * slope_between(samples[k - 1], samples[k + 1]) - samples[k].cost;
}

static size_t lowest_of(size_t count, const ngc_line_sample *samples) {
    size_t lowest = 0;
    for (size_t k = 1; k < count; k++)
        lowest = samples[k].cost < samples[lowest].cost ? k : lowest;
    return lowest;
}

/* Whether sample k lies in a dip of its own, whose unseen bottom may be below the lowest sample. */
static bool may_hide_a_dip(size_t count, const ngc_line_sample *samples, size_t k, double tolerance) {
    size_t lowest = lowest_of(count, samples);
    double depth = depth_of(samples, k);
    if (!isfinite(depth) || !(samples[k].cost - HIDDEN_DEPTH * depth < samples[lowest].cost - tolerance))
        return false;
    for (size_t between = (k < lowest ? k : lowest) + 1; between < (k < lowest ? lowest : k); between++)
        if (depth_of(samples, between) < -tolerance)
            return true;
    return false;
}

ngc_scan ngc_scan_needed(size_t count, const ngc_line_sample *samples, double tolerance) {
    bool rises = false, falls = false, convex = false, concave = false, dips = false;
    for (size_t k = 1; k < count; k++) {
        rises = rises || !(samples[k].cost < samples[k - 1].cost + tolerance);
        falls = falls || !(samples[k].cost > samples[k - 1].cost - tolerance);
    }
    for (size_t k = 1; k + 1 < count; k++) {
        convex = convex || !(depth_of(samples, k) < tolerance);
        concave = concave || !(depth_of(samples, k) > -tolerance);
        dips = dips || may_hide_a_dip(count, samples, k, tolerance);
    }
    if (dips || (rises && falls && convex && concave))
        return NGC_SCAN_FINE;
    return rises && falls ? NGC_SCAN_COARSE : NGC_SCAN_NONE;
}

static void profile_add(profile *line, ngc_line_sample sample) {
    size_t k = 0;
    while (k < line->count && line->samples[k].position < sample.position)
        k++;
    if (line->count == MOST_PROFILE_SAMPLES ||
        (k < line->count && line->samples[k].position == sample.position))
        return;
    memmove(line->samples + k + 1, line->samples + k, (line->count++ - k) * sizeof sample);
    line->samples[k] = sample;
}

/* The most that the interval on one side of the lowest sample may gain: what the slope from its other side
 * adds up to across it. It gains nothing where the samples beyond show that it is straight, as it is on the
 * way to a kink or a cliff. */
static double possible_gain(const profile *line, size_t best, int side, double tolerance) {
    const ngc_line_sample *lowest = line->samples + best;
    size_t ahead = side > 0 ? line->count - 1 - best : best, behind = line->count - 1 - ahead;
    if (ahead == 0 ||
        (ahead > 1 && fabs(depth_of(line->samples, best + (size_t)side)) < LEAST_GAIN * tolerance))
        return 0;
    if (behind == 0 || isinf(lowest[-side].cost))
        return lowest[side].cost - lowest->cost;
    return -slope_between(lowest[-side], *lowest) * (lowest[side].position - lowest->position);
}

/* The next trial beside the lowest sample, with its predicted cost. Its position is NaN where none is due. */
static ngc_line_sample next_beside_lowest(const profile *line, double tolerance) {
    const ngc_line_sample *samples = line->samples, none = {NAN, NAN};
    size_t last = line->count - 1, best = lowest_of(line->count, samples);
    const ngc_line_sample *three = samples + (best == 0 ? 0 : best == last ? last - 2 : best - 1);
    ngc_line_sample lowest = samples[best], below = samples[best - (best > 0)],
                    above = samples[best + (best < last)];
    ngc_line_sample minimum;
    bool inside = ngc_parabola_minimum(three, &minimum) && minimum.position > below.position &&
                  minimum.position < above.position;
    bool worthwhile = inside && lowest.cost - minimum.cost >= LEAST_GAIN * tolerance;
    if (above.position - below.position < NARROWEST * (samples[last].position - samples[0].position))
        return none;
    if (line->trusted && isfinite(below.cost + above.cost))
        return worthwhile ? minimum : none;
    double up = possible_gain(line, best, 1, tolerance), down = possible_gain(line, best, -1, tolerance);
    if (!(fmax(up, down) > tolerance))
        return worthwhile ? minimum : none;
    return on_parabola(three, (lowest.position + (up > down ? above : below).position) / 2);
}

/* Appends a copy of a point to the next batch, and returns its operating part. */
static double *add_trial(population *self, size_t owner) {
    size_t size = self->dimension * sizeof *self->points;
    self->trials = ngc_grow(self->trials, self->trial_count, size);
    self->trial_costs = ngc_grow(self->trial_costs, self->trial_count, sizeof *self->trial_costs);
    double *trial = memcpy(self->trials + self->trial_count * self->dimension,
                           self->points + owner * self->dimension, size);
    *NGC_PUSH(self->owners, self->trial_count) = owner;
    return trial + self->first;
}

/* Simulates the trials and moves each point to its lowest. Returns their number; they can be read until the
 * next one is added. */
static size_t run_trials(population *self) {
    size_t count = self->trial_count;
    if (count > 0)
        self->search->costs(self->search->context, count, self->trials, self->owners, self->trial_costs);
    for (size_t k = 0; k < count; k++) {
        size_t owner = self->owners[k];
        if (!(self->trial_costs[k] < self->costs[owner]))
            continue;
        self->costs[owner] = self->trial_costs[k];
        memcpy(self->points + owner * self->dimension, self->trials + k * self->dimension,
               self->dimension * sizeof *self->points);
    }
    self->trial_count = 0;
    return count;
}

static void add_scan(population *self, size_t owner, size_t j, ngc_scan scan) {
    const ngc_operating *range = &self->search->space->operating[j];
    for (size_t end = 0; end < ngc_end_count(range); end++)
        add_trial(self, owner)[j] = ngc_end_at(range, end);
    for (size_t k = 0; !range->level_count && scan == NGC_SCAN_FINE && k < NGC_FINE_SCAN; k++)
        add_trial(self, owner)[j] = ngc_fine_scan_at(range, k);
    for (size_t k = 1; !range->level_count && scan == NGC_SCAN_COARSE && k < COARSE_INTERVALS; k++)
        add_trial(self, owner)[j] = value_at(range, (double)k / COARSE_INTERVALS);
}

/* One trial beside the lowest sample, and one on either side of each other dip. */
static void add_narrowing(population *self, size_t owner, size_t j, profile *line) {
    const ngc_line_sample *samples = line->samples;
    /* A range that is a few rounding errors wide has fewer than three values. */
    if (line->count < 3 || line->count == MOST_PROFILE_SAMPLES || !isfinite(self->costs[owner]))
        return;
    line->predicted = next_beside_lowest(line, self->search->tolerance);
    if (!isnan(line->predicted.position))
        add_trial(self, owner)[j] = line->predicted.position;
    for (size_t k = 1, dips = 0; k + 1 < line->count && dips < MOST_DIPS; k++) {
        if (!may_hide_a_dip(line->count, samples, k, self->search->tolerance))
            continue;
        add_trial(self, owner)[j] = (samples[k - 1].position + samples[k].position) / 2;
        add_trial(self, owner)[j] = (samples[k].position + samples[k + 1].position) / 2;
        dips++;
    }
}

/* scans[count x operating_count] says how, for each point. */
static void search_range(population *self, size_t j, const ngc_scan *scans) {
    const ngc_space *space = self->search->space;
    profile *lines = NGC_NEW(profile, self->count);
    for (size_t p = 0; p < self->count; p++) {
        ngc_scan scan = scans[p * space->operating_count + j];
        if (scan == NGC_SCAN_NONE || !isfinite(self->costs[p]) || ngc_end_count(&space->operating[j]) < 2)
            continue;
        profile_add(&lines[p],
                    (ngc_line_sample){self->points[p * self->dimension + self->first + j], self->costs[p]});
        add_scan(self, p, j, scan);
    }
    for (size_t round = 0, count = run_trials(self); count > 0; round++, count = run_trials(self)) {
        for (size_t k = 0; k < count; k++) {
            profile *line = &lines[self->owners[k]];
            ngc_line_sample sample = {self->trials[k * self->dimension + self->first + j],
                                      self->trial_costs[k]};
            profile_add(line, sample);
            if (round > 0 && sample.position == line->predicted.position)
                line->trusted =
                    fabs(sample.cost - line->predicted.cost) < TRUSTED_ERROR * self->search->tolerance;
        }
        for (size_t p = 0; p < self->count && round < MOST_NARROWINGS && !space->operating[j].level_count;
             p++)
            add_narrowing(self, p, j, &lines[p]);
    }
    free(lines);
}

/* Scans zigzag along a valley that runs across the axes. So a point that has moved in several ranges since
 * `from` goes on the same way, twice as far each time, while that gains. */
static void follow_valleys(population *self, const double *from) {
    const ngc_space *space = self->search->space;
    double *before = NGC_NEW(double, self->count);
    for (size_t p = 0; p < self->count; p++)
        before[p] = INFINITY;
    do {
        for (size_t p = 0; p < self->count; p++) {
            const double *now = self->points + p * self->dimension + self->first,
                         *then = from + p * self->dimension + self->first;
            size_t moved = 0;
            for (size_t j = 0; j < space->operating_count; j++)
                moved += now[j] != then[j];
            double *trial = moved > 1 && isfinite(self->costs[p]) && self->costs[p] < before[p]
                                ? add_trial(self, p)
                                : NULL;
            before[p] = self->costs[p];
            for (size_t j = 0; trial && j < space->operating_count; j++)
                if (!space->operating[j].level_count)
                    trial[j] =
                        fmax(space->operating[j].low, fmin(2 * now[j] - then[j], space->operating[j].high));
        }
    } while (run_trials(self) > 0);
    free(before);
}

/* Sweeps the points that are `moving`, and clears that flag where another sweep would not pay. */
static bool sweep_ranges(population *self, bool first, bool *moving) {
    const ngc_operating_search *search = self->search;
    size_t ranges = search->space->operating_count;
    double *from = ngc_copy(self->points, self->count * self->dimension, sizeof *from);
    double *before = ngc_copy(self->costs, self->count, sizeof *before);
    ngc_scan *scans = NGC_NEW(ngc_scan, (self->count * ranges));
    for (size_t p = 0; p < self->count; p++) {
        moving[p] = moving[p] && isfinite(self->costs[p]);
        for (size_t j = 0; j < ranges; j++)
            scans[p * ranges + j] = moving[p] ? search->scan : NGC_SCAN_NONE;
        if (moving[p] && search->choose_scans)
            search->choose_scans(search->context, self->points + p * self->dimension, self->costs[p],
                                 scans + p * ranges);
    }
    for (size_t j = 0; j < ranges; j++)
        search_range(self, j, scans);
    if (!first)
        follow_valleys(self, from);
    bool any = false;
    for (size_t p = 0; p < self->count; p++) {
        moving[p] =
            ranges > 1 && before[p] - self->costs[p] > (first ? FIRST_SWEEP_GAIN : 1) * search->tolerance;
        any = any || moving[p];
    }
    free(from);
    free(before);
    free(scans);
    return any;
}

void ngc_worsen_operating(const ngc_operating_search *search, size_t count, double *points, double *costs) {
    const ngc_space *space = search->space;
    population self = {search, count, space->statistical_count, ngc_space_dimension(space), points, costs};
    size_t vertices = ngc_vertex_count(space);
    if (space->operating_count == 0)
        return;
    bool *moving = NGC_NEW(bool, count);
    for (size_t p = 0; p < count; p++) {
        moving[p] = true;
        for (size_t v = 0; vertices <= search->most_vertices && v < vertices && costs[p] > -INFINITY; v++)
            ngc_vertex_at(space, v, add_trial(&self, p));
    }
    run_trials(&self);
    for (size_t sweep = 0; sweep < MOST_SWEEPS; sweep++)
        if (!sweep_ranges(&self, sweep == 0, moving))
            break;
    free(moving);
    free(self.trials);
    free(self.trial_costs);
    free(self.owners);
}
