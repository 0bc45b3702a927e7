/* The versions that a result depends on. */
#ifndef NGC_COMMANDS_VERSIONS_H
#define NGC_COMMANDS_VERSIONS_H

#include "base/node.h"

/* Fills a map from names to versions. `ngspice` is the simulator's, or NULL to leave it out. */
void ngc_put_versions(ngc_node *map, const char *ngspice);

#endif
