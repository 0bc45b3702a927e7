#include "yield/ranges.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

enum { MOST_BATCH_POINTS = 4096, MOST_BATCH_NUMBERS = 1 << 21 };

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

/* The samples that ngc_range_batch_worsen moves. */
typedef struct range_descent {
    ngc_range_batch *queue;
    const size_t *samples;
    bool *only; /* [spec_count] true for the one spec */
    ngc_status status;
    ngc_error *error;
} range_descent;

static void simulate_trials(void *context, size_t count, const double *trials, const size_t *owners,
                            double *costs) {
    range_descent *run = context;
    const ngc_space *space = run->queue->evaluator->space;
    for (size_t i = 0; i < count && run->status == NGC_OK; i++)
        ngc_range_batch_add(run->queue, (ngc_range_job){run->samples[owners[i]], run->only},
                            trials + i * ngc_space_dimension(space) + space->statistical_count);
    if (run->status == NGC_OK)
        run->status = ngc_range_batch_run(run->queue, run->error);
    for (size_t i = 0; i < count; i++)
        costs[i] = run->status == NGC_OK ? run->queue->jobs[i].margin : INFINITY;
}

ngc_status ngc_range_batch_worsen(ngc_range_batch *queue, size_t spec, size_t count, const size_t *samples,
                                  ngc_scan scan, double tolerance, ngc_error *error) {
    const ngc_space *space = queue->evaluator->space;
    size_t d = space->statistical_count, k = space->operating_count;
    range_descent run = {queue, samples, NGC_NEW(bool, queue->spec_count), NGC_OK, error};
    run.only[spec] = true;
    double *points = NGC_NEW(double, (count * (d + k))), *margins = NGC_NEW(double, count);
    for (size_t i = 0; i < count; i++) {
        size_t at = samples[i] * queue->spec_count + spec;
        memcpy(points + i * (d + k) + d, queue->set->operating + at * k, k * sizeof *points);
        margins[i] = queue->set->margins[at];
    }
    ngc_operating_search search = {space, simulate_trials, &run, tolerance, .scan = scan};
    ngc_worsen_operating(&search, count, points, margins);
    free(run.only);
    free(points);
    free(margins);
    return run.status;
}
