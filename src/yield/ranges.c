#include "yield/ranges.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

enum { MOST_BATCH_POINTS = 4096, MOST_BATCH_NUMBERS = 1 << 21, PARABOLAS = 3 };

void ngc_range_batch_add(ngc_range_batch *queue, ngc_range_job job, const double *operating) {
    size_t k = queue->evaluator->space->operating_count;
    if (queue->count == queue->capacity) {
        queue->capacity = 2 * queue->capacity + 64;
        queue->jobs = ngc_resize(queue->jobs, queue->capacity, sizeof *queue->jobs);
        queue->operating = ngc_resize(queue->operating, queue->capacity * k + 1, sizeof *queue->operating);
    }
    memcpy(queue->operating + queue->count * k, operating, k * sizeof *operating);
    queue->jobs[queue->count++] = job;
}

void ngc_range_batch_free(ngc_range_batch *queue) {
    free(queue->jobs);
    free(queue->operating);
}

static bool in_ranges(const ngc_space *space, const double *operating) {
    for (size_t j = 0; j < space->operating_count; j++)
        if (!(operating[j] >= space->operating[j].low && operating[j] <= space->operating[j].high))
            return false;
    return true;
}

static bool is_selected(const ngc_range_batch *queue, size_t spec) {
    return !queue->set->specs || queue->set->specs[spec];
}

static bool wants(const ngc_range_batch *queue, const ngc_range_job *job, size_t spec) {
    return is_selected(queue, spec) && (!job->specs || job->specs[spec]);
}

/* Takes in one simulated job. */
static void record(ngc_range_batch *queue, size_t index, const double *values, const uint8_t *outcomes) {
    const ngc_space *space = queue->evaluator->space;
    size_t k = space->operating_count, measures = space->measure_count;
    ngc_range_job *job = &queue->jobs[index];
    const double *operating = queue->operating + index * k;
    ngc_sample_set *set = queue->set;
    job->margin = INFINITY;
    if (job->nominal) {
        memcpy(set->nominal_values + job->sample * measures, values, measures * sizeof *values);
        memcpy(set->nominal_outcomes + job->sample * measures, outcomes, measures);
        if (!in_ranges(space, operating))
            return;
    }
    for (size_t s = 0; s < queue->spec_count; s++) {
        if (!wants(queue, job, s))
            continue;
        size_t measure = queue->specs[s].measure, at = job->sample * queue->spec_count + s;
        double margin =
            outcomes[measure] == NGC_VALUE ? ngc_spec_margin(&queue->specs[s], values[measure]) : -INFINITY;
        job->margin = fmin(job->margin, margin);
        if (margin < set->margins[at]) {
            set->margins[at] = margin;
            set->values[at] = values[measure];
            memcpy(set->operating + at * k, operating, k * sizeof *operating);
        }
    }
}

static bool reached(size_t measures, const bool *wanted, const uint8_t *outcomes) {
    for (size_t m = 0; m < measures; m++)
        if (wanted[m] && outcomes[m] == NGC_SKIPPED)
            return false;
    return true;
}

static ngc_status run_batch(ngc_range_batch *queue, size_t count, ngc_error *error) {
    const ngc_space *space = queue->evaluator->space;
    size_t d = space->statistical_count, k = space->operating_count, measures = space->measure_count;
    double *points = NGC_NEW(double, count *(d + k));
    bool *wanted = NGC_NEW(bool, count *measures);
    for (size_t i = 0; i < count; i++) {
        const ngc_range_job *job = &queue->jobs[queue->done + i];
        memcpy(points + i * (d + k), queue->set->z + job->sample * d, d * sizeof *points);
        memcpy(points + i * (d + k) + d, queue->operating + (queue->done + i) * k, k * sizeof *points);
        for (size_t m = 0; m < measures; m++)
            wanted[i * measures + m] = job->nominal;
        for (size_t s = 0; s < queue->spec_count; s++)
            wanted[i * measures + queue->specs[s].measure] |= wants(queue, job, s);
    }
    ngc_batch batch = {count, points, wanted, NGC_NEW(double, count *measures),
                       NGC_NEW(uint8_t, count * measures)};
    ngc_status status = ngc_evaluate(queue->evaluator, &batch, error);
    /* After a stop, only an unbroken start counts: what finished early may be what simulates fast. */
    for (size_t i = 0; i < count; i++) {
        if (status != NGC_OK && !reached(measures, wanted + i * measures, batch.outcomes + i * measures))
            break;
        record(queue, queue->done++, batch.values + i * measures, batch.outcomes + i * measures);
    }
    free(points);
    free(wanted);
    free(batch.values);
    free(batch.outcomes);
    return status;
}

ngc_status ngc_range_batch_run(ngc_range_batch *queue, ngc_error *error) {
    size_t most = MOST_BATCH_NUMBERS / (ngc_space_dimension(queue->evaluator->space) + 1) + 1;
    most = most < MOST_BATCH_POINTS ? most : MOST_BATCH_POINTS;
    ngc_status status = NGC_OK;
    for (queue->done = 0; queue->done < queue->count && status == NGC_OK;)
        status =
            run_batch(queue, queue->count - queue->done < most ? queue->count - queue->done : most, error);
    queue->count = 0;
    return status;
}

/* One sample's margins along one operating variable, in ascending order of that variable. */
typedef struct range_profile {
    size_t count;
    double *x, *margin;
} range_profile;

static void profile_insert(range_profile *line, double x, double margin) {
    size_t at = line->count++;
    for (; at > 0 && line->x[at - 1] > x; at--) {
        line->x[at] = line->x[at - 1];
        line->margin[at] = line->margin[at - 1];
    }
    line->x[at] = x;
    line->margin[at] = margin;
}

static bool profile_has(const range_profile *line, double x, double tolerance) {
    for (size_t i = 0; i < line->count; i++)
        if (fabs(line->x[i] - x) <= tolerance)
            return true;
    return false;
}

/* The vertex of the parabola through the lowest point and its neighbours; NaN where that is nothing new. */
static double profile_vertex(const range_profile *line) {
    if (line->count < 3)
        return NAN;
    size_t best = 0, last = line->count - 1;
    for (size_t i = 1; i <= last; i++)
        best = line->margin[i] < line->margin[best] ? i : best;
    size_t first = best == 0 ? 0 : best == last ? last - 2 : best - 1;
    const double *x = line->x + first, *m = line->margin + first;
    double left = (m[1] - m[0]) / (x[1] - x[0]), right = (m[2] - m[1]) / (x[2] - x[1]);
    double vertex = 0.5 * (x[0] + x[1]) - 0.5 * left * (x[2] - x[0]) / (right - left);
    bool inside = right > left && vertex > x[0] && vertex < x[2];
    return inside && !profile_has(line, vertex, 2e-3 * (line->x[last] - line->x[0])) ? vertex : NAN;
}

/* The samples that ngc_range_batch_worsen moves. */
typedef struct range_descent {
    ngc_range_batch *queue;
    size_t spec, count;
    const size_t *samples;
    const bool *only; /* [spec_count] true for `spec` */
    bool *moving;     /* [count] */
    size_t steps;
} range_descent;

static double *worst_point(const range_descent *run, size_t i) {
    size_t at = run->samples[i] * run->queue->spec_count + run->spec;
    return run->queue->set->operating + at * run->queue->evaluator->space->operating_count;
}

static double worst_margin(const range_descent *run, size_t i) {
    return run->queue->set->margins[run->samples[i] * run->queue->spec_count + run->spec];
}

/* Round 0 is the scan, and the later ones are the parabolas. Returns the number of jobs added. */
static size_t add_jobs(const range_descent *run, size_t axis, size_t steps, size_t round, size_t i,
                       const range_profile *line) {
    ngc_range_batch *queue = run->queue;
    const ngc_space *space = queue->evaluator->space;
    const ngc_operating *range = &space->operating[axis];
    size_t added = 0;
    if (!run->moving[i] || !isfinite(worst_margin(run, i)))
        return 0;
    for (size_t step = 0; step <= (round == 0 ? steps : 0); step++) {
        double x = round > 0       ? profile_vertex(line)
                   : step == steps ? range->high
                                   : range->low + (range->high - range->low) * (double)step / (double)steps;
        if (isnan(x) || profile_has(line, x, 1e-9 * (range->high - range->low)))
            continue;
        ngc_range_batch_add(queue, (ngc_range_job){run->samples[i], run->only}, worst_point(run, i));
        queue->operating[(queue->count - 1) * space->operating_count + axis] =
            range->level_count > 0 ? nearbyint(x) : x;
        added++;
    }
    return added;
}

static ngc_status descend_axis(const range_descent *run, size_t axis, ngc_error *error) {
    ngc_range_batch *queue = run->queue;
    const ngc_space *space = queue->evaluator->space;
    size_t levels = space->operating[axis].level_count, steps = levels > 0 ? levels - 1 : run->steps;
    size_t room = steps + 2 + PARABOLAS, *added = NGC_NEW(size_t, run->count);
    range_profile *lines = NGC_NEW(range_profile, run->count);
    double *storage = NGC_NEW(double, 2 * room * run->count);
    for (size_t i = 0; i < run->count; i++) {
        lines[i] = (range_profile){0, storage + 2 * room * i, storage + 2 * room * i + room};
        profile_insert(&lines[i], worst_point(run, i)[axis], worst_margin(run, i));
    }
    ngc_status status = NGC_OK;
    for (size_t round = 0; round <= (levels > 0 ? 0 : PARABOLAS) && status == NGC_OK; round++) {
        for (size_t i = 0; i < run->count; i++)
            added[i] = add_jobs(run, axis, steps, round, i, &lines[i]);
        status = ngc_range_batch_run(queue, error);
        for (size_t i = 0, v = 0; i < run->count && status == NGC_OK; i++)
            for (size_t end = v + added[i]; v < end; v++)
                profile_insert(&lines[i], queue->operating[v * space->operating_count + axis],
                               queue->jobs[v].margin);
    }
    free(added);
    free(lines);
    free(storage);
    return status;
}

ngc_status ngc_range_batch_worsen(ngc_range_batch *queue, size_t spec, size_t count, const size_t *samples,
                                  size_t steps, ngc_error *error) {
    size_t k = queue->evaluator->space->operating_count;
    bool *only = NGC_NEW(bool, queue->spec_count);
    only[spec] = true;
    range_descent run = {queue, spec, count, samples, only, NGC_NEW(bool, count), steps};
    double *before = NGC_NEW(double, count);
    ngc_status status = NGC_OK;
    for (size_t pass = 0; pass < (k > 1 ? 3 : 1) && status == NGC_OK; pass++) {
        for (size_t i = 0; i < count; i++) {
            run.moving[i] = pass == 0 || worst_margin(&run, i) < before[i];
            before[i] = worst_margin(&run, i);
        }
        for (size_t axis = 0; axis < k && status == NGC_OK; axis++)
            status = descend_axis(&run, axis, error);
    }
    free(only);
    free(run.moving);
    free(before);
    return status;
}

static size_t end_count(const ngc_operating *range) {
    return range->level_count > 0 ? range->level_count : range->high > range->low ? 2 : 1;
}

static double end_at(const ngc_operating *range, size_t end) {
    return range->level_count > 0 ? (double)end : end == 0 ? range->low : range->high;
}

size_t ngc_corner_count(const ngc_space *space) {
    size_t count = 1;
    for (size_t j = 0; j < space->operating_count; j++)
        if (__builtin_mul_overflow(count, end_count(&space->operating[j]), &count))
            return SIZE_MAX;
    return count;
}

void ngc_corner_at(const ngc_space *space, size_t index, double *operating) {
    for (size_t j = 0; j < space->operating_count; j++) {
        size_t ends = end_count(&space->operating[j]);
        operating[j] = end_at(&space->operating[j], index % ends);
        index /= ends;
    }
}

void ngc_random_operating(const ngc_space *space, bool corner, ngc_random *random, double *operating) {
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        operating[j] = corner || range->level_count > 0
                           ? end_at(range, ngc_random_below(random, end_count(range)))
                           : range->low + (range->high - range->low) * ngc_random_uniform(random);
    }
}
