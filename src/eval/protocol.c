#include "eval/protocol.h"

#include "base/file.h"

#include <inttypes.h>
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

void ngc_sample_job_pack(const ngc_sample_job *job, ngc_text *out) {
    ngc_pack_size(out, job->bench);
    ngc_pack_size(out, job->variant);
    ngc_pack_size(out, job->shortcuts);
    ngc_pack_size(out, job->extras);
    ngc_pack_array(out, job->inputs, job->input_count, sizeof(double));
    ngc_pack_array(out, job->draws, job->draw_count, sizeof(double));
    ngc_pack_array(out, job->wanted, job->measure_count, sizeof(bool));
}

void ngc_sample_job_unpack(ngc_unpacker *in, ngc_sample_job *job) {
    job->bench = ngc_unpack_size(in);
    job->variant = ngc_unpack_size(in);
    job->shortcuts = (unsigned)ngc_unpack_size(in);
    job->extras = (unsigned)ngc_unpack_size(in);
    job->inputs = ngc_unpack_array(in, &job->input_count, sizeof(double));
    job->draws = ngc_unpack_array(in, &job->draw_count, sizeof(double));
    job->wanted = ngc_unpack_array(in, &job->measure_count, sizeof(bool));
}

void ngc_sample_job_free(ngc_sample_job *job) {
    free(job->inputs);
    free(job->draws);
    free(job->wanted);
    *job = (ngc_sample_job){0};
}

void ngc_put_file_hash(ngc_node *files, const char *path) {
    char *hash = ngc_format("x%016" PRIx64, ngc_hash_file(path));
    ngc_put_string(files, path, hash);
    free(hash);
}

void ngc_pack_node(ngc_text *out, const ngc_node *node) {
    ngc_pack_size(out, node ? 1 + (size_t)node->kind : 0);
    if (!node)
        return;
    ngc_pack_string(out, node->key);
    ngc_pack_string(out, node->string);
    ngc_pack_double(out, node->number);
    ngc_pack_size(out, node->count);
    for (size_t i = 0; i < node->count; i++)
        ngc_pack_node(out, node->items[i]);
}

ngc_node *ngc_unpack_node(ngc_unpacker *in) {
    size_t kind = ngc_unpack_size(in);
    if (kind == 0)
        return NULL;
    ngc_node *node = ngc_node_new((ngc_node_kind)(kind - 1));
    node->key = ngc_unpack_string(in);
    node->string = ngc_unpack_string(in);
    node->number = ngc_unpack_double(in);
    for (size_t left = ngc_unpack_size(in); left > 0 && !in->broken; left--) {
        ngc_node *item = ngc_unpack_node(in);
        if (item)
            ngc_put(node, item->key, item);
    }
    return node;
}

void ngc_answer_pack(const ngc_answer *answer, ngc_text *out) {
    ngc_pack_array(out, answer->values, answer->measure_count, sizeof(double));
    ngc_pack_array(out, answer->outcomes, answer->measure_count, 1);
    ngc_pack_size(out, answer->analyses);
    ngc_pack_size(out, answer->rails);
    ngc_pack_node(out, answer->details);
    if (!answer->details)
        return;
    ngc_pack_size(out, answer->offers);
    ngc_pack_array(out, answer->plan, answer->plan_length, 1);
    ngc_pack_array(out, answer->digest, answer->digest_count, sizeof(double));
}

void ngc_answer_unpack(ngc_unpacker *in, ngc_answer *answer) {
    size_t value_count = 0;
    *answer = (ngc_answer){0};
    answer->values = ngc_unpack_array(in, &value_count, sizeof(double));
    answer->outcomes = ngc_unpack_array(in, &answer->measure_count, 1);
    in->broken |= value_count != answer->measure_count;
    answer->analyses = ngc_unpack_size(in);
    answer->rails = (ngc_rails)ngc_unpack_size(in);
    answer->details = ngc_unpack_node(in);
    if (!answer->details)
        return;
    answer->offers = (unsigned)ngc_unpack_size(in);
    answer->plan = ngc_unpack_array(in, &answer->plan_length, 1);
    answer->digest = ngc_unpack_array(in, &answer->digest_count, sizeof(double));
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
    ngc_node_free(answer->details);
    free(answer->values);
    free(answer->outcomes);
    free(answer->plan);
    free(answer->digest);
    *answer = (ngc_answer){0};
}
