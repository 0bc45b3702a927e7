#include "base/map.h"

#include "base/memory.h"

#define uthash_malloc(size) ngc_alloc(1, size)
#define HASH_FUNCTION(key, length, hash) ((hash) = (unsigned)XXH3_64bits(key, length))
#include <uthash.h>
#include <xxhash.h>

struct ngc_map_entry {
    UT_hash_handle hh;
    size_t value;
    char key[];
};

static struct ngc_map_entry *find(const ngc_map *map, const void *key, size_t length) {
    struct ngc_map_entry *entry = NULL;
    HASH_FIND(hh, map->entries, key, length, entry);
    return entry;
}

bool ngc_map_get_bytes(const ngc_map *map, const void *key, size_t length, size_t *value) {
    const struct ngc_map_entry *entry = find(map, key, length);
    if (entry && value)
        *value = entry->value;
    return entry != NULL;
}

bool ngc_map_get(const ngc_map *map, const char *key, size_t *value) {
    return ngc_map_get_bytes(map, key, strlen(key), value);
}

void ngc_map_put_bytes(ngc_map *map, const void *key, size_t length, size_t value) {
    struct ngc_map_entry *entry = find(map, key, length);
    if (!entry) {
        entry = ngc_alloc(1, sizeof *entry + length);
        memcpy(entry->key, key, length);
        HASH_ADD_KEYPTR(hh, map->entries, entry->key, length, entry);
    }
    entry->value = value;
}

void ngc_map_put(ngc_map *map, const char *key, size_t value) {
    ngc_map_put_bytes(map, key, strlen(key), value);
}

void ngc_map_free(ngc_map *map) {
    struct ngc_map_entry *entry = map->entries;
    HASH_CLEAR(hh, map->entries);
    while (entry) {
        struct ngc_map_entry *next = entry->hh.next;
        free(entry);
        entry = next;
    }
}
