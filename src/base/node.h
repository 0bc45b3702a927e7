/* A document tree: the form of studies, reports and saved models in memory.
 *
 * A node owns its children. Readers accept NULL for a node and then give NULL, 0 or the fallback, so that
 * look-ups chain. Maps keep their order.
 */
#ifndef NGC_BASE_NODE_H
#define NGC_BASE_NODE_H

#include "base/map.h"
#include "base/text.h"

typedef enum ngc_node_kind {
    NGC_NODE_NULL,
    NGC_NODE_BOOL,
    NGC_NODE_INTEGER,
    NGC_NODE_NUMBER,
    NGC_NODE_STRING, /* also every scalar read from YAML: its user knows whether `no` is a name */
    NGC_NODE_LIST,
    NGC_NODE_MAP
} ngc_node_kind;

typedef struct ngc_node {
    ngc_node_kind kind;
    char *key; /* in the parent, where that is a map */
    char *string;
    bool unquoted; /* a string that YAML would resolve: see ngc_yaml_resolve */
    double number;
    struct ngc_node **items; /* [count], of a list or a map */
    size_t count;
    ngc_map index;   /* key -> item, in large maps */
    ngc_place place; /* the node owns its file name */
} ngc_node;

NGC_NONNULL ngc_node *ngc_node_new(ngc_node_kind kind);
NGC_NONNULL ngc_node *ngc_node_clone(const ngc_node *node);
void ngc_node_free(ngc_node *node);
void ngc_node_set_place(ngc_node *node, ngc_place place);

/* Writers. In a map they set `key`, replacing what it held; in a list, `key` is NULL and they append. */
NGC_NONNULL ngc_node *ngc_put(ngc_node *parent, const char *key, ngc_node *child); /* takes `child` */
NGC_NONNULL ngc_node *ngc_put_string(ngc_node *parent, const char *key, const char *value);
NGC_NONNULL ngc_node *ngc_put_number(ngc_node *parent, const char *key, double value); /* NaN gives null */
NGC_NONNULL ngc_node *ngc_put_count(ngc_node *parent, const char *key, size_t value);
NGC_NONNULL ngc_node *ngc_put_bool(ngc_node *parent, const char *key, bool value);
NGC_NONNULL ngc_node *ngc_put_numbers(ngc_node *parent, const char *key, size_t count, const double *values);
/* These two return the map or list that `key` already holds, if it does. */
NGC_NONNULL ngc_node *ngc_put_map(ngc_node *parent, const char *key);
NGC_NONNULL ngc_node *ngc_put_list(ngc_node *parent, const char *key);
void ngc_node_remove(ngc_node *map, const char *key);

/* Gives an entry whose key differs from `key` only in case that spelling, unless the map has both. */
void ngc_node_respell(const ngc_node *map, const char *key);

/* Readers. */
ngc_node *ngc_get(const ngc_node *map, const char *key);
ngc_node *ngc_item(const ngc_node *node, size_t index);
size_t ngc_count(const ngc_node *node);
const char *ngc_as_string(const ngc_node *node, const char *fallback);
double ngc_as_number(const ngc_node *node, double fallback); /* strings are read by ngc_parse_number */
bool ngc_as_bool(const ngc_node *node, bool fallback);
double ngc_get_number(const ngc_node *map, const char *key);      /* NaN where there is none */
const char *ngc_get_string(const ngc_node *map, const char *key); /* "" where there is none */

/* Checks for what users wrote. `what` names the value in the error. `node` must not be NULL. */
ngc_status ngc_expect_number(const ngc_node *node, const char *what, double *value, ngc_error *error);
ngc_status ngc_expect_kind(const ngc_node *node, ngc_node_kind kind, const char *what, ngc_error *error);
/* Fails unless `node` is a map whose keys are all in the NULL-terminated `known`; suggests the nearest.
 * Keys in another case are respelled. */
ngc_status ngc_expect_keys(const ngc_node *node, const char *const *known, const char *what,
                           ngc_error *error);

#endif
