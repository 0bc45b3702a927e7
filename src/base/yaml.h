/* Document trees to and from YAML. */
#ifndef NGC_BASE_YAML_H
#define NGC_BASE_YAML_H

#include "base/node.h"

#define NGC_MAX_YAML_DEPTH 64
#define NGC_MAX_YAML_ALIAS_NODES 100000 /* nodes that aliases may add to one document */

/* The caller frees *root. A repeated key is an error. */
ngc_status ngc_yaml_read(const char *path, ngc_place from, ngc_node **root, ngc_error *error);
ngc_status ngc_yaml_parse(const char *text, size_t length, const char *name, ngc_node **root,
                          ngc_error *error);

/* Turns the unquoted strings of a tree that are numbers, `true` or `false` into such nodes. */
void ngc_yaml_resolve(ngc_node *node);

/* Numbers load as numbers, and strings as strings, under YAML 1.1 and 1.2 alike. */
void ngc_yaml_emit(const ngc_node *root, ngc_text *out);
ngc_status ngc_yaml_write(const ngc_node *root, const char *path, ngc_error *error); /* atomically */

#endif
