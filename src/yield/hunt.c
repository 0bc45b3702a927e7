#include "yield/hunt.h"

#include "base/text.h"

#include <string.h>

enum { MOST_LOGGED = 4000, MOST_LOGGED_NUMBERS = 1 << 20, STREAM_BITS = 44 };

ngc_hunt ngc_hunt_start(ngc_evaluator *evaluator, ngc_judge *judge, const ngc_spec *specs, size_t spec_count,
                        size_t spec, uint64_t seed) {
    ngc_hunt hunt = {evaluator,
                     judge,
                     specs,
                     spec_count,
                     spec,
                     seed,
                     NGC_NEW(bool, spec_count),
                     .atlas = {evaluator->space}};
    hunt.judged[spec] = true;
    return hunt;
}

void ngc_hunt_free(ngc_hunt *hunt) {
    ngc_atlas_free(&hunt->atlas);
    free(hunt->judged);
    free(hunt->log.draws);
    free(hunt->log.margins);
}

uint64_t ngc_hunt_reserve(ngc_hunt *hunt, size_t count) {
    hunt->streams += count;
    return hunt->streams - count;
}

ngc_random ngc_hunt_stream(const ngc_hunt *hunt, uint64_t index) {
    return ngc_random_stream(hunt->seed, "yield", (uint64_t)hunt->spec << STREAM_BITS | index);
}

ngc_random ngc_hunt_random(ngc_hunt *hunt) {
    return ngc_hunt_stream(hunt, ngc_hunt_reserve(hunt, 1));
}

void ngc_hunt_remember(ngc_hunt *hunt, size_t count, const double *draws, const double *margins,
                       size_t stride) {
    ngc_sample_log *log = &hunt->log;
    size_t d = hunt->atlas.space->statistical_count, most = MOST_LOGGED_NUMBERS / d + 64;
    most = most < MOST_LOGGED ? most : MOST_LOGGED;
    count = count < most ? count : most;
    size_t kept = log->count < most - count ? log->count : most - count;
    if (kept < log->count) {
        memmove(log->draws, log->draws + (log->count - kept) * d, kept * d * sizeof(double));
        memmove(log->margins, log->margins + log->count - kept, kept * sizeof(double));
    }
    log->count = kept + count;
    log->draws = ngc_resize(log->draws, log->count * d + 1, sizeof(double));
    log->margins = ngc_resize(log->margins, log->count + 1, sizeof(double));
    memcpy(log->draws + kept * d, draws, count * d * sizeof(double));
    for (size_t i = 0; i < count; i++)
        log->margins[kept + i] = margins[i * stride];
}

bool ngc_hunt_counted_earlier(const ngc_hunt *hunt, const ngc_trial *trial, size_t sample) {
    for (size_t s = 0; s < hunt->spec_count; s++)
        if (s != hunt->spec && trial->margins[sample * hunt->spec_count + s] < 0)
            return true;
    return false;
}

void ngc_hunt_announce(const ngc_hunt *hunt, const char *step, size_t expected) {
    char *stage =
        ngc_format("%s: %s", hunt->atlas.space->measures[hunt->specs[hunt->spec].measure].name, step);
    ngc_announce(hunt->evaluator, stage, expected);
    free(stage);
}

void ngc_evidence_add(ngc_evidence *evidence, double weight, bool unsimulated, bool earlier) {
    ngc_evidence one = {1, 1, unsimulated, earlier, earlier};
    ngc_evidence_merge(evidence, &one, weight);
}

void ngc_evidence_merge(ngc_evidence *evidence, const ngc_evidence *more, double scale) {
    evidence->sum += scale * more->sum;
    evidence->squares += scale * scale * more->squares;
    evidence->unsimulated += scale * more->unsimulated;
    evidence->earlier_sum += scale * more->earlier_sum;
    evidence->earlier_squares += scale * scale * more->earlier_squares;
}

double ngc_evidence_size(const ngc_evidence *evidence) {
    return evidence->squares > 0 ? evidence->sum * evidence->sum / evidence->squares : 0;
}
