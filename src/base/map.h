/* A hash table from byte strings to indices. Start from {0}. Keys are copied. */
#ifndef NGC_BASE_MAP_H
#define NGC_BASE_MAP_H

#include <stdbool.h>
#include <stddef.h>

typedef struct ngc_map {
    struct ngc_map_entry *entries;
} ngc_map;

/* `value` may be NULL, and is left alone where the key is absent. */
bool ngc_map_get(const ngc_map *map, const char *key, size_t *value);
bool ngc_map_get_bytes(const ngc_map *map, const void *key, size_t length, size_t *value);
/* Adds or replaces. */
void ngc_map_put(ngc_map *map, const char *key, size_t value);
void ngc_map_put_bytes(ngc_map *map, const void *key, size_t length, size_t value);
void ngc_map_free(ngc_map *map);

#endif
