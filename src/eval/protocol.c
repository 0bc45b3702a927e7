#include "eval/protocol.h"

#include <math.h>
#include <string.h>

size_t ngc_frame_begin(ngc_text *out, ngc_frame_kind kind) {
    ngc_pack_size(out, kind);
    ngc_pack_size(out, 0);
    return out->length;
}

void ngc_frame_end(ngc_text *out, size_t start) {
    uint64_t length = out->length - start;
    memcpy(out->data + start - sizeof length, &length, sizeof length);
}

bool ngc_frame_take(ngc_unpacker *stream, ngc_frame_kind *kind, ngc_unpacker *body) {
    ngc_unpacker ahead = *stream;
    *kind = (ngc_frame_kind)ngc_unpack_size(&ahead);
    size_t length = ngc_unpack_size(&ahead);
    if (ahead.broken || length > ahead.left)
        return false;
    *body = (ngc_unpacker){ahead.next, length, false};
    *stream = (ngc_unpacker){ahead.next + length, ahead.left - length, false};
    return true;
}

void ngc_frame_discard(ngc_text *buffer, const ngc_unpacker *stream) {
    if (stream->left == buffer->length)
        return;
    memmove(buffer->data, stream->next, stream->left);
    buffer->length = stream->left;
    buffer->data[buffer->length] = '\0';
}

void ngc_assignment_pack(const ngc_assignment *job, ngc_text *out) {
    ngc_pack_size(out, job->bench);
    ngc_pack_size(out, job->variant);
    ngc_pack_size(out, job->shortcuts);
    ngc_pack_size(out, job->extras);
    ngc_pack_array(out, job->inputs, job->input_count, sizeof(double));
    ngc_pack_array(out, job->draws, job->draw_count, sizeof(double));
    ngc_pack_array(out, job->wanted, job->measure_count, sizeof(bool));
}

void ngc_assignment_unpack(ngc_unpacker *in, ngc_assignment *job) {
    job->bench = ngc_unpack_size(in);
    job->variant = ngc_unpack_size(in);
    job->shortcuts = (unsigned)ngc_unpack_size(in);
    job->extras = (unsigned)ngc_unpack_size(in);
    job->inputs = ngc_unpack_array(in, &job->input_count, sizeof(double));
    job->draws = ngc_unpack_array(in, &job->draw_count, sizeof(double));
    job->wanted = ngc_unpack_array(in, &job->measure_count, sizeof(bool));
}

void ngc_assignment_free(ngc_assignment *job) {
    free(job->inputs);
    free(job->draws);
    free(job->wanted);
    *job = (ngc_assignment){0};
}

static void pack_trace(const ngc_trace *trace, ngc_text *out) {
    ngc_pack_string(out, trace->x_name);
    ngc_pack_string(out, trace->y_name);
    ngc_pack_size(out, trace->logarithmic);
    ngc_pack_array(out, trace->x, trace->count, sizeof(double));
    ngc_pack_array(out, trace->y, trace->count, sizeof(double));
}

static void unpack_trace(ngc_unpacker *in, ngc_trace *trace) {
    trace->x_name = ngc_unpack_string(in);
    trace->y_name = ngc_unpack_string(in);
    trace->logarithmic = ngc_unpack_size(in);
    trace->x = ngc_unpack_array(in, &trace->count, sizeof(double));
    trace->y = ngc_unpack_array(in, &trace->count, sizeof(double));
}

void ngc_trace_free(ngc_trace *trace) {
    free(trace->x_name);
    free(trace->y_name);
    free(trace->x);
    free(trace->y);
    *trace = (ngc_trace){0};
}

void ngc_answer_pack(const ngc_answer *answer, ngc_text *out) {
    ngc_pack_array(out, answer->values, answer->measure_count, sizeof(double));
    ngc_pack_array(out, answer->outcomes, answer->measure_count, 1);
    ngc_pack_size(out, answer->analyses);
    ngc_pack_string(out, answer->reason);
    bool more = answer->plan || answer->obstacle || answer->digest || answer->other_state || answer->traces;
    ngc_pack_size(out, more);
    if (!more)
        return;
    ngc_pack_size(out, answer->offers);
    ngc_pack_string(out, answer->obstacle);
    ngc_pack_array(out, answer->plan, answer->plan_length, 1);
    ngc_pack_array(out, answer->digest, answer->digest_count, sizeof(double));
    ngc_pack_size(out, answer->other_state);
    ngc_pack_size(out, answer->noise);
    ngc_pack_size(out, answer->trace_count);
    for (size_t i = 0; i < answer->trace_count; i++)
        pack_trace(&answer->traces[i], out);
}

void ngc_answer_unpack(ngc_unpacker *in, ngc_answer *answer) {
    size_t value_count = 0;
    *answer = (ngc_answer){0};
    answer->values = ngc_unpack_array(in, &value_count, sizeof(double));
    answer->outcomes = ngc_unpack_array(in, &answer->measure_count, 1);
    in->broken |= value_count != answer->measure_count;
    answer->analyses = ngc_unpack_size(in);
    answer->reason = ngc_unpack_string(in);
    if (!ngc_unpack_size(in))
        return;
    answer->offers = (unsigned)ngc_unpack_size(in);
    answer->obstacle = ngc_unpack_string(in);
    answer->plan = ngc_unpack_array(in, &answer->plan_length, 1);
    answer->digest = ngc_unpack_array(in, &answer->digest_count, sizeof(double));
    answer->other_state = ngc_unpack_size(in);
    answer->noise = ngc_unpack_size(in);
    if (ngc_unpack_size(in) == 0)
        return;
    answer->trace_count = answer->measure_count;
    answer->traces = NGC_NEW(ngc_trace, answer->trace_count);
    for (size_t i = 0; i < answer->trace_count; i++)
        unpack_trace(in, &answer->traces[i]);
}

ngc_answer ngc_answer_blank(size_t measure_count, uint8_t outcome) {
    ngc_answer answer = {.measure_count = measure_count,
                         .values = NGC_NEW(double, measure_count),
                         .outcomes = NGC_NEW(uint8_t, measure_count)};
    for (size_t i = 0; i < measure_count; i++) {
        answer.values[i] = NAN;
        answer.outcomes[i] = outcome;
    }
    return answer;
}

void ngc_answer_free(ngc_answer *answer) {
    for (size_t i = 0; i < answer->trace_count; i++)
        ngc_trace_free(&answer->traces[i]);
    free(answer->traces);
    free(answer->values);
    free(answer->outcomes);
    free(answer->reason);
    free(answer->obstacle);
    free(answer->plan);
    free(answer->digest);
    *answer = (ngc_answer){0};
}
