/* Progress and messages on standard error. */
#ifndef NGC_CLI_DISPLAY_H
#define NGC_CLI_DISPLAY_H

#include "ngcorner.h"

#include <stdio.h>

typedef struct display {
    bool terminal;
    int shown_width;    /* of the progress line that waits to be overwritten */
    double last_logged; /* seconds into the run */
} display;

bool under_mpi_launcher(void);

/* True for a terminal, unless NO_COLOR is set or the terminal is dumb. */
bool display_in_colour(FILE *stream);

display display_open(void);
bool display_progress(void *context,
                      const ngc_job_progress *progress); /* an ngc_progress_callback on a display */
void display_clear(display *self);
void display_error(const char *message);

#endif
