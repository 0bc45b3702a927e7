/* Functions of the C library that the worker exports, so that libngspice binds to them instead. */
#ifndef NGC_WORKER_SHIMS_H
#define NGC_WORKER_SHIMS_H

#include <stdio.h>

/* From the first call on, what ngspice writes to a file goes nowhere. While `serve` is not NULL, it opens the
 * files that ngspice reads. */
void ngc_shim_files(FILE *(*serve)(const char *path));

/* The installation's start-up file, spinit, once ngspice has opened one; "" until then. */
const char *ngc_shim_spinit(void);

#endif
