/* libngcorner: worst-case corners and yield of ngspice netlists.
 *
 * The library never prints and never exits. A call that can fail returns an ngc_status and explains itself
 * in the caller's ngc_error.
 */
#ifndef NGCORNER_H
#define NGCORNER_H

#include <stdbool.h>
#include <stddef.h>

typedef enum ngc_status {
    NGC_OK = 0,
    NGC_BAD_INPUT = 1, /* a deck, study or option is wrong */
    NGC_NO_RESULT = 2, /* the input is well formed, but gives no result that can be trusted */
    NGC_SYSTEM = 3,    /* memory, disk, processes or a missing library */
    NGC_CANCELLED = 4,
    NGC_BUDGET = 5 /* the limit on simulations is spent */
} ngc_status;

typedef struct ngc_error {
    ngc_status status;
    char message[2048]; /* "file:line: cause" where there is a place */
} ngc_error;

#endif
