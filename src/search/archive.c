#include "search/archive.h"

#include "base/memory.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

/* The caller frees the copy, in which -0 has become 0. */
static double *key_of(const ngc_archive *archive, const double *x, XXH128_hash_t *key) {
    size_t dimension = ngc_space_dimension(archive->evaluator->space);
    double *copy = NGC_NEW(double, dimension);
    for (size_t i = 0; i < dimension; i++)
        copy[i] = x[i] == 0 ? 0 : x[i];
    *key = XXH3_128bits(copy, dimension * sizeof *copy);
    return copy;
}

double ngc_archive_value(const ngc_archive *archive, const double *x, size_t measure) {
    XXH128_hash_t key;
    size_t at = 0;
    free(key_of(archive, x, &key));
    return ngc_map_get_bytes(&archive->index, &key, sizeof key, &at) ? archive->entries[at].values[measure]
                                                                     : NAN;
}

static size_t find_or_add(ngc_archive *archive, const double *x) {
    const ngc_space *space = archive->evaluator->space;
    size_t measures = space->measure_count, at = archive->count;
    XXH128_hash_t key;
    double *copy = key_of(archive, x, &key);
    if (ngc_map_get_bytes(&archive->index, &key, sizeof key, &at)) {
        free(copy);
        return at;
    }
    ngc_map_put_bytes(&archive->index, &key, sizeof key, at);
    ngc_archive_entry entry = {.x = copy,
                               .radius = ngc_ball_radius(space, x),
                               .values = NGC_NEW(double, measures),
                               .outcomes = NGC_NEW(uint8_t, measures),
                               .wanted = NGC_NEW(bool, measures)};
    for (size_t m = 0; m < measures; m++) {
        entry.values[m] = NAN;
        entry.outcomes[m] = NGC_SKIPPED;
    }
    *NGC_PUSH(archive->entries, archive->count) = entry;
    return at;
}

size_t ngc_archive_ask(ngc_archive *archive, const double *x, size_t measure) {
    size_t at = find_or_add(archive, x);
    ngc_archive_entry *entry = &archive->entries[at];
    if (entry->outcomes[measure] == NGC_SKIPPED) {
        if (!entry->pending)
            *NGC_PUSH(archive->queue, archive->queue_count) = at;
        entry->pending = entry->wanted[measure] = true;
    }
    return at;
}

static void simulate_queue(ngc_archive *archive, ngc_error *error) {
    ngc_evaluator *evaluator = archive->evaluator;
    size_t count = archive->queue_count, before = evaluator->spent;
    size_t dimension = ngc_space_dimension(evaluator->space), measures = evaluator->space->measure_count;
    double *points = NGC_NEW(double, (count * dimension));
    bool *wanted = NGC_NEW(bool, (count * measures));
    ngc_batch batch = {count, points, wanted, NGC_NEW(double, (count * measures)),
                       NGC_NEW(uint8_t, (count * measures))};
    for (size_t i = 0; i < count; i++) {
        const ngc_archive_entry *entry = &archive->entries[archive->queue[i]];
        ngc_ball_to_point(evaluator->space, entry->x, points + i * dimension);
        memcpy(wanted + i * measures, entry->wanted, measures * sizeof *wanted);
    }
    archive->stopped = ngc_evaluate(evaluator, &batch, error);
    for (size_t i = 0; i < count; i++) {
        ngc_archive_entry *entry = &archive->entries[archive->queue[i]];
        if (entry->spent == 0)
            entry->spent = before + i < evaluator->spent ? before + i + 1 : evaluator->spent;
        for (size_t m = 0; m < measures; m++) {
            if (entry->outcomes[m] == NGC_SKIPPED) {
                entry->values[m] = batch.values[i * measures + m];
                entry->outcomes[m] = batch.outcomes[i * measures + m];
            }
        }
    }
    free(points);
    free(wanted);
    free(batch.values);
    free(batch.outcomes);
}

void ngc_archive_flush(ngc_archive *archive, ngc_error *error) {
    if (archive->stopped == NGC_OK)
        simulate_queue(archive, error);
    for (size_t i = 0; i < archive->queue_count; i++) {
        ngc_archive_entry *entry = &archive->entries[archive->queue[i]];
        entry->pending = false;
        memset(entry->wanted, 0, archive->evaluator->space->measure_count * sizeof *entry->wanted);
    }
    archive->queue_count = 0;
}

void ngc_archive_free(ngc_archive *archive) {
    for (size_t i = 0; i < archive->count; i++) {
        free(archive->entries[i].x);
        free(archive->entries[i].values);
        free(archive->entries[i].outcomes);
        free(archive->entries[i].wanted);
    }
    free(archive->entries);
    free(archive->queue);
    ngc_map_free(&archive->index);
    *archive = (ngc_archive){0};
}
