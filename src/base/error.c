#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void ngc_error_set(ngc_error *error, ngc_status status, ngc_place place, const char *format, ...) {
    /* Built aside, since the arguments may hold the old message. */
    char message[sizeof error->message];
    int used = 0;
    if (place.file && place.line > 0)
        used = snprintf(message, sizeof message / 2, "%s:%d: ", place.file, place.line);
    else if (place.file)
        used = snprintf(message, sizeof message / 2, "%s: ", place.file);
    size_t start = used > 0 ? strlen(message) : 0;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + start, sizeof message - start, format, arguments);
    va_end(arguments);
    memcpy(error->message, message, strlen(message) + 1);
    error->status = status;
}
