/* Errors as values. A function that can fail returns ngc_status and takes an ngc_error last. */
#ifndef NGC_BASE_ERROR_H
#define NGC_BASE_ERROR_H

#include "ngcorner.h"

#define NGC_PRINTF(format_index, first) __attribute__((format(printf, format_index, first)))

/* Returns from the calling function unless `call` gives NGC_OK. Only for functions with nothing to free. */
#define NGC_TRY(call)                                                                                        \
    do {                                                                                                     \
        ngc_status tried_ = (call);                                                                          \
        if (tried_ != NGC_OK)                                                                                \
            return tried_;                                                                                   \
    } while (0)

/* Where a piece of input came from. `file` may name an option ("--range"), and then `line` is 0. */
typedef struct ngc_place {
    const char *file; /* borrowed; NULL where unknown */
    int line;
} ngc_place;

void ngc_error_set(ngc_error *error, ngc_status status, ngc_place place, const char *format, ...)
    NGC_PRINTF(4, 5);

/* Both fill `error` and evaluate to the status. Macros, so that static analysis sees the value. */
#define ngc_fail(error, status, ...)                                                                         \
    (ngc_error_set(error, status, (ngc_place){NULL, 0}, __VA_ARGS__), (ngc_status)(status))
#define ngc_fail_at(error, place, ...)                                                                       \
    (ngc_error_set(error, NGC_BAD_INPUT, place, __VA_ARGS__), NGC_BAD_INPUT)

#endif
