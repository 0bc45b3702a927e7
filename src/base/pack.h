/* Flat binary messages between processes of one build. Not a storage format. */
#ifndef NGC_BASE_PACK_H
#define NGC_BASE_PACK_H

#include "base/text.h"

#include <stdint.h>

void ngc_pack_size(ngc_text *out, size_t value);
void ngc_pack_double(ngc_text *out, double value);
void ngc_pack_string(ngc_text *out, const char *string); /* NULL is allowed */
void ngc_pack_array(ngc_text *out, const void *items, size_t count, size_t size);

/* A read past the end sets `broken` and gives zeros, so that a reader checks once, last. */
typedef struct ngc_unpacker {
    const char *next;
    size_t left;
    bool broken;
} ngc_unpacker;

size_t ngc_unpack_size(ngc_unpacker *in);
double ngc_unpack_double(ngc_unpacker *in);
char *ngc_unpack_string(ngc_unpacker *in);                                        /* the caller frees */
NGC_NONNULL void *ngc_unpack_array(ngc_unpacker *in, size_t *count, size_t size); /* the caller frees */

#endif
