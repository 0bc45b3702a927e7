/* A report as commands for ngspice. */
#ifndef NGC_INSIDE_VECTORS_H
#define NGC_INSIDE_VECTORS_H

#include "base/node.h"

/* Appends commands that make a new plot of the results. `report` and `folder` may be NULL. */
void inside_write_vectors(const ngc_node *report, int status, const char *folder, ngc_text *out);
/* Appends the command that loads the corner `name`, such as gain_min or gain.min. */
ngc_status inside_write_load(const ngc_node *report, const char *folder, const char *name, ngc_text *out,
                             ngc_error *error);

#endif
