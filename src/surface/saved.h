/* A surface as a document tree. This is a stored format: add keys, and never change the meaning of one. */
#ifndef NGC_SURFACE_SAVED_H
#define NGC_SURFACE_SAVED_H

#include "base/node.h"
#include "surface/surface.h"

/* Sets kind, centre, scale and formulas in `map`. */
void ngc_surface_save(const ngc_surface *surface, ngc_node *map);
/* Checks everything that it reads. Free `surface` also after an error. */
ngc_status ngc_surface_load(const ngc_node *map, size_t dimension, size_t mode_count, ngc_surface *surface,
                            ngc_error *error);

/* The finite number under `key` of a saved model's map. */
ngc_status ngc_saved_number(const ngc_node *map, const char *key, double *value, ngc_error *error);

#endif
