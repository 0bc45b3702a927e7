#include "base/pack.h"

#include <string.h>

void ngc_pack_size(ngc_text *out, size_t value) {
    uint64_t wide = value;
    ngc_text_append(out, &wide, sizeof wide);
}

void ngc_pack_double(ngc_text *out, double value) {
    ngc_text_append(out, &value, sizeof value);
}

void ngc_pack_string(ngc_text *out, const char *string) {
    ngc_pack_array(out, string, string ? strlen(string) + 1 : 0, 1);
}

void ngc_pack_array(ngc_text *out, const void *items, size_t count, size_t size) {
    ngc_pack_size(out, count);
    ngc_text_append(out, items, count * size);
}

static const char *take(ngc_unpacker *in, size_t count, size_t size) {
    if (in->broken || (size > 0 && count > in->left / size)) {
        in->broken = true;
        return NULL;
    }
    const char *bytes = in->next;
    in->next += count * size;
    in->left -= count * size;
    return bytes;
}

static void take_into(ngc_unpacker *in, void *value, size_t size) {
    const char *bytes = take(in, 1, size);
    if (bytes)
        memcpy(value, bytes, size);
}

size_t ngc_unpack_size(ngc_unpacker *in) {
    uint64_t wide = 0;
    take_into(in, &wide, sizeof wide);
    return (size_t)wide;
}

double ngc_unpack_double(ngc_unpacker *in) {
    double value = 0;
    take_into(in, &value, sizeof value);
    return value;
}

char *ngc_unpack_string(ngc_unpacker *in) {
    size_t length = ngc_unpack_size(in);
    const char *bytes = take(in, length, 1);
    return bytes && length > 0 ? ngc_strndup(bytes, length - 1) : NULL;
}

void *ngc_unpack_array(ngc_unpacker *in, size_t *count, size_t size) {
    *count = ngc_unpack_size(in);
    const char *bytes = take(in, *count, size);
    if (!bytes)
        *count = 0;
    return ngc_copy(bytes, *count, size);
}
