#include "yield/context.h"

#include "base/normal.h"
#include "base/text.h"
#include "worst/worst.h"

#include <string.h>

enum {
    MOST_LOGGED = 4000,            /* samples; a refit reads no more */
    MOST_LOGGED_NUMBERS = 1 << 20, /* bounds the memory where variables are many */
    STREAM_BITS = 44               /* of a stream's index; the bits above them hold the spec */
};

ngc_rare_context ngc_rare_context_of(ngc_evaluator *evaluator, ngc_margin_solver *solver,
                                     const ngc_spec *specs, size_t spec_count, size_t spec, uint64_t seed) {
    ngc_rare_context context = {evaluator,
                                solver,
                                specs,
                                spec_count,
                                spec,
                                seed,
                                NGC_NEW(bool, spec_count),
                                .model = {evaluator->space}};
    context.judged[spec] = true;
    return context;
}

void ngc_rare_context_free(ngc_rare_context *context) {
    ngc_limit_state_free(&context->model);
    free(context->judged);
    free(context->log.draws);
    free(context->log.margins);
}

size_t ngc_rare_variable_count(const ngc_rare_context *context) {
    return context->model.space->statistical_count;
}

uint64_t ngc_rare_reserve_streams(ngc_rare_context *context, size_t count) {
    context->streams += count;
    return context->streams - count;
}

ngc_random ngc_rare_stream(const ngc_rare_context *context, uint64_t index) {
    return ngc_random_stream(context->seed, "yield", (uint64_t)context->spec << STREAM_BITS | index);
}

ngc_random ngc_rare_next_stream(ngc_rare_context *context) {
    return ngc_rare_stream(context, ngc_rare_reserve_streams(context, 1));
}

void ngc_rare_log_samples(ngc_rare_context *context, size_t count, const double *draws, const double *margins,
                          size_t stride) {
    ngc_sample_log *log = &context->log;
    size_t d = context->model.space->statistical_count, most = MOST_LOGGED_NUMBERS / d + 64;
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

bool ngc_rare_counted_earlier(const ngc_rare_context *context, const ngc_sample_set *set, size_t sample) {
    for (size_t s = 0; s < context->spec_count; s++)
        if (s != context->spec && set->margins[sample * context->spec_count + s] < 0)
            return true;
    return false;
}

void ngc_rare_announce(const ngc_rare_context *context, const char *step, size_t expected) {
    char *stage = ngc_format(
        "%s: %s", context->model.space->measures[context->specs[context->spec].measure].name, step);
    ngc_announce(context->evaluator, stage, expected);
    free(stage);
}

double ngc_reach_probability(void) {
    return ngc_normal_cdf(-NGC_WORST_REACH);
}

void ngc_weight_sums_add(ngc_weight_sums *sums, double weight, bool unsimulated, bool earlier) {
    ngc_weight_sums one = {1, 1, unsimulated, earlier, earlier};
    ngc_weight_sums_merge(sums, &one, weight);
}

void ngc_weight_sums_merge(ngc_weight_sums *sums, const ngc_weight_sums *more, double scale) {
    sums->sum += scale * more->sum;
    sums->squares += scale * scale * more->squares;
    sums->unsimulated += scale * more->unsimulated;
    sums->earlier_sum += scale * more->earlier_sum;
    sums->earlier_squares += scale * scale * more->earlier_squares;
}

double ngc_effective_size(const ngc_weight_sums *sums) {
    return sums->squares > 0 ? sums->sum * sums->sum / sums->squares : 0;
}
