/* Allocation that never returns NULL. Exhaustion unwinds to the innermost ngc_guard, which every public
 * entry point sets, and becomes NGC_SYSTEM there. Release with free(). */
#ifndef NGC_BASE_MEMORY_H
#define NGC_BASE_MEMORY_H

#include "base/error.h"

#include <stdlib.h>

#define NGC_NONNULL __attribute__((returns_nonnull))
#define NGC_COUNT(array) (sizeof(array) / sizeof((array)[0]))

NGC_NONNULL void *ngc_alloc(size_t count, size_t size); /* zeroed */
NGC_NONNULL void *ngc_resize(void *block, size_t count, size_t size);
NGC_NONNULL void *ngc_copy(const void *block, size_t count, size_t size);
#define NGC_NEW(type, count) ((type *)ngc_alloc(count, sizeof(type)))

/* Makes room for, and zeroes, element `count` of an array that starts as NULL and grows only this way. */
NGC_NONNULL void *ngc_grow(void *block, size_t count, size_t size);
/* Appends a zeroed element and evaluates to its address: *NGC_PUSH(items, count) = item. */
#define NGC_PUSH(items, count) ((items) = ngc_grow(items, count, sizeof *(items)), &(items)[(count)++])

ngc_status ngc_guard(ngc_status (*body)(void *context, ngc_error *error), void *context, ngc_error *error);

/* Many small blocks that are freed together. Start from {0}. */
typedef struct ngc_arena {
    struct ngc_arena_chunk *chunks;
} ngc_arena;

NGC_NONNULL void *ngc_arena_alloc(ngc_arena *arena, size_t count, size_t size); /* zeroed */
NGC_NONNULL char *ngc_arena_strndup(ngc_arena *arena, const char *text, size_t length);
NGC_NONNULL char *ngc_arena_strdup(ngc_arena *arena, const char *text);
void ngc_arena_free(ngc_arena *arena);

#endif
