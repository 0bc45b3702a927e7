#include "base/memory.h"

#include <setjmp.h>
#include <stdalign.h>
#include <stdint.h>
#include <string.h>

static _Thread_local jmp_buf *innermost_guard;

static _Noreturn void exhausted(void) {
    if (innermost_guard)
        longjmp(*innermost_guard, 1);
    abort(); /* only workers and tests run unguarded */
}

/* A function of its own, so that ngc_guard has no variable that longjmp could leave undefined. */
static ngc_status fail_for_memory(ngc_error *error) {
    return ngc_fail(error, NGC_SYSTEM, "out of memory");
}

ngc_status ngc_guard(ngc_status (*body)(void *context, ngc_error *error), void *context, ngc_error *error) {
    jmp_buf guard;
    jmp_buf *outer = innermost_guard;
    if (setjmp(guard)) {
        innermost_guard = outer;
        return fail_for_memory(error);
    }
    innermost_guard = &guard;
    ngc_status status = body(context, error);
    innermost_guard = outer;
    return status;
}

static size_t bytes_of(size_t count, size_t size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX / 2)
        exhausted();
    return bytes ? bytes : 1;
}

void *ngc_alloc(size_t count, size_t size) {
    void *block = calloc(1, bytes_of(count, size));
    if (!block)
        exhausted();
    return block;
}

void *ngc_resize(void *block, size_t count, size_t size) {
    void *resized = realloc(block, bytes_of(count, size));
    if (!resized)
        exhausted();
    return resized;
}

void *ngc_copy(const void *block, size_t count, size_t size) {
    void *copy = ngc_resize(NULL, count, size);
    if (count > 0 && size > 0)
        memcpy(copy, block, count * size);
    return copy;
}

/* The capacity is the next power of two, so it needs no field. An array may also shrink by lowering its
 * count. */
void *ngc_grow(void *block, size_t count, size_t size) {
    if ((count & (count - 1)) == 0)
        block = ngc_resize(block, count ? 2 * count : 1, size);
    memset((char *)block + count * size, 0, size);
    return block;
}

struct ngc_arena_chunk {
    struct ngc_arena_chunk *next;
    size_t used, capacity;
    max_align_t bytes[];
};

enum { FIRST_CHUNK = 1 << 10, LARGEST_CHUNK = 1 << 20 };

static void *arena_take(ngc_arena *arena, size_t bytes, size_t alignment) {
    struct ngc_arena_chunk *chunk = arena->chunks;
    size_t start = chunk ? (chunk->used + alignment - 1) & ~(alignment - 1) : 0;
    if (!chunk || start + bytes > chunk->capacity) {
        size_t capacity = chunk ? 2 * chunk->capacity : FIRST_CHUNK;
        if (capacity > LARGEST_CHUNK)
            capacity = LARGEST_CHUNK;
        if (capacity < bytes)
            capacity = bytes;
        chunk = ngc_alloc(1, sizeof *chunk + capacity);
        chunk->capacity = capacity;
        chunk->next = arena->chunks;
        arena->chunks = chunk;
        start = 0;
    }
    chunk->used = start + bytes;
    return (char *)chunk->bytes + start;
}

void *ngc_arena_alloc(ngc_arena *arena, size_t count, size_t size) {
    return arena_take(arena, bytes_of(count, size), alignof(max_align_t));
}

char *ngc_arena_strndup(ngc_arena *arena, const char *text, size_t length) {
    char *copy = arena_take(arena, bytes_of(length + 1, 1), 1);
    if (length > 0)
        memcpy(copy, text, length);
    return copy;
}

char *ngc_arena_strdup(ngc_arena *arena, const char *text) {
    return ngc_arena_strndup(arena, text, strlen(text));
}

void ngc_arena_free(ngc_arena *arena) {
    while (arena->chunks) {
        struct ngc_arena_chunk *next = arena->chunks->next;
        free(arena->chunks);
        arena->chunks = next;
    }
}
