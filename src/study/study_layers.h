/* A study's keys come in layers: a campaign's, the file's, the options. */
#ifndef NGC_STUDY_STUDY_LAYERS_H
#define NGC_STUDY_STUDY_LAYERS_H

#include "study/key.h"

/* The keys of a study file, checked, with paths made relative to the working folder. Any other file gives
 * `deck: path`. The caller frees *root. */
ngc_status ngc_layer_read(const char *path, ngc_place from, const ngc_key *const *tables, ngc_node **root,
                          ngc_error *error);

/* Puts `folder` before each relative path among the keys. */
void ngc_layer_rebase(ngc_node *root, const ngc_key *const *tables, const char *folder);

/* Adds one option to a layer. `value` is NULL for a flag. */
ngc_status ngc_layer_option(ngc_node *layer, const ngc_key *key, const char *value, ngc_error *error);

/* Lays `upper` over `lower`, both checked. A named entry replaces the one of its name, and a spec the one on
 * its side of its measure; search paths go first; any other value replaces the lower one. */
ngc_status ngc_layer_merge(ngc_node *lower, const ngc_node *upper, const ngc_key *const *tables,
                           ngc_error *error);

#endif
