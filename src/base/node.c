#include "base/node.h"

#include "base/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { INDEXED_FROM = 16 };

ngc_node *ngc_node_new(ngc_node_kind kind) {
    ngc_node *node = NGC_NEW(ngc_node, 1);
    node->kind = kind;
    return node;
}

ngc_node *ngc_node_clone(const ngc_node *node) {
    ngc_node *copy = ngc_node_new(node->kind);
    copy->string = node->string ? ngc_strdup(node->string) : NULL;
    copy->unquoted = node->unquoted;
    copy->number = node->number;
    ngc_node_set_place(copy, node->place);
    for (size_t i = 0; i < node->count; i++)
        ngc_put(copy, node->items[i]->key, ngc_node_clone(node->items[i]));
    return copy;
}

void ngc_node_free(ngc_node *node) {
    if (!node)
        return;
    for (size_t i = 0; i < node->count; i++)
        ngc_node_free(node->items[i]);
    ngc_map_free(&node->index);
    free(node->items);
    free(node->key);
    free(node->string);
    free((char *)node->place.file);
    free(node);
}

void ngc_node_set_place(ngc_node *node, ngc_place place) {
    char *file = place.file ? ngc_strdup(place.file) : NULL;
    free((char *)node->place.file);
    node->place = (ngc_place){file, place.line};
}

/* The item's position, or the count where the key is absent. */
static size_t position(const ngc_node *map, const char *key) {
    size_t at = map->count;
    if (map->index.entries) {
        ngc_map_get(&map->index, key, &at);
        return at;
    }
    for (at = 0; at < map->count && strcmp(map->items[at]->key, key) != 0;)
        at++;
    return at;
}

static void index_from(ngc_node *map, size_t first) {
    if (map->count >= INDEXED_FROM)
        for (size_t i = map->index.entries ? first : 0; i < map->count; i++)
            ngc_map_put(&map->index, map->items[i]->key, i);
}

ngc_node *ngc_put(ngc_node *parent, const char *key, ngc_node *child) {
    bool keyed = parent->kind == NGC_NODE_MAP;
    char *own_key = keyed ? ngc_strdup(key ? key : "") : NULL;
    free(child->key);
    child->key = own_key;
    size_t at = keyed ? position(parent, own_key) : parent->count;
    if (at < parent->count) {
        ngc_node_free(parent->items[at]);
        parent->items[at] = child;
        return child;
    }
    *NGC_PUSH(parent->items, parent->count) = child;
    if (keyed)
        index_from(parent, at);
    return child;
}

static ngc_node *put_scalar(ngc_node *parent, const char *key, ngc_node_kind kind, double value) {
    ngc_node *node = ngc_node_new(kind);
    node->number = value;
    return ngc_put(parent, key, node);
}

ngc_node *ngc_put_string(ngc_node *parent, const char *key, const char *value) {
    ngc_node *node = ngc_node_new(value ? NGC_NODE_STRING : NGC_NODE_NULL);
    node->string = value ? ngc_strdup(value) : NULL;
    return ngc_put(parent, key, node);
}

ngc_node *ngc_put_number(ngc_node *parent, const char *key, double value) {
    return put_scalar(parent, key, isnan(value) ? NGC_NODE_NULL : NGC_NODE_NUMBER, value);
}

ngc_node *ngc_put_count(ngc_node *parent, const char *key, size_t value) {
    return put_scalar(parent, key, NGC_NODE_INTEGER, (double)value);
}

ngc_node *ngc_put_bool(ngc_node *parent, const char *key, bool value) {
    return put_scalar(parent, key, NGC_NODE_BOOL, value);
}

ngc_node *ngc_put_numbers(ngc_node *parent, const char *key, size_t count, const double *values) {
    ngc_node *list = ngc_put(parent, key, ngc_node_new(NGC_NODE_LIST));
    for (size_t i = 0; i < count; i++)
        ngc_put_number(list, NULL, values[i]);
    return list;
}

static ngc_node *put_container(ngc_node *parent, const char *key, ngc_node_kind kind) {
    ngc_node *held = key ? ngc_get(parent, key) : NULL;
    return held && held->kind == kind ? held : ngc_put(parent, key, ngc_node_new(kind));
}

ngc_node *ngc_put_map(ngc_node *parent, const char *key) {
    return put_container(parent, key, NGC_NODE_MAP);
}

ngc_node *ngc_put_list(ngc_node *parent, const char *key) {
    return put_container(parent, key, NGC_NODE_LIST);
}

void ngc_node_remove(ngc_node *map, const char *key) {
    if (!ngc_get(map, key))
        return;
    size_t at = position(map, key);
    ngc_node_free(map->items[at]);
    memmove(map->items + at, map->items + at + 1, (--map->count - at) * sizeof *map->items);
    ngc_map_free(&map->index);
    index_from(map, 0);
}

void ngc_node_respell(const ngc_node *map, const char *key) {
    for (size_t i = 0; i < map->count && map->kind == NGC_NODE_MAP; i++)
        if (strcasecmp(map->items[i]->key, key) == 0 && !ngc_get(map, key)) {
            memcpy(map->items[i]->key, key, strlen(key));
            if (map->index.entries)
                ngc_map_put((ngc_map *)&map->index, key, i);
        }
}

ngc_node *ngc_get(const ngc_node *map, const char *key) {
    return map && map->kind == NGC_NODE_MAP ? ngc_item(map, position(map, key)) : NULL;
}

ngc_node *ngc_item(const ngc_node *node, size_t index) {
    return index < ngc_count(node) ? node->items[index] : NULL;
}

size_t ngc_count(const ngc_node *node) {
    return node ? node->count : 0;
}

const char *ngc_as_string(const ngc_node *node, const char *fallback) {
    return node && node->kind == NGC_NODE_STRING ? node->string : fallback;
}

double ngc_as_number(const ngc_node *node, double fallback) {
    if (node && (node->kind == NGC_NODE_NUMBER || node->kind == NGC_NODE_INTEGER))
        return node->number;
    double value = fallback;
    return ngc_parse_number(ngc_as_string(node, ""), &value) ? value : fallback;
}

double ngc_get_number(const ngc_node *map, const char *key) {
    return ngc_as_number(ngc_get(map, key), NAN);
}

const char *ngc_get_string(const ngc_node *map, const char *key) {
    return ngc_as_string(ngc_get(map, key), "");
}

bool ngc_as_bool(const ngc_node *node, bool fallback) {
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    if (node && node->kind == NGC_NODE_BOOL)
        return node->number != 0;
    for (size_t i = 0; i < NGC_COUNT(words); i++)
        if (strcasecmp(ngc_as_string(node, ""), words[i]) == 0)
            return i % 2 == 1;
    return fallback;
}

ngc_status ngc_expect_number(const ngc_node *node, const char *what, double *value, ngc_error *error) {
    *value = ngc_as_number(node, NAN);
    if (!isnan(*value))
        return NGC_OK;
    if (node->kind == NGC_NODE_STRING)
        return ngc_fail_at(error, node->place, "%s must be a number, not '%s'", what, node->string);
    return ngc_fail_at(error, node->place, "%s must be a number", what);
}

ngc_status ngc_expect_kind(const ngc_node *node, ngc_node_kind kind, const char *what, ngc_error *error) {
    if (node->kind == kind)
        return NGC_OK;
    const char *wanted = kind == NGC_NODE_MAP ? "a map of keys and values" : "a single value";
    return ngc_fail_at(error, node->place, "%s must be %s", what, kind == NGC_NODE_LIST ? "a list" : wanted);
}

ngc_status ngc_expect_keys(const ngc_node *node, const char *const *known, const char *what,
                           ngc_error *error) {
    NGC_TRY(ngc_expect_kind(node, NGC_NODE_MAP, what, error));
    for (const char *const *key = known; *key; key++)
        ngc_node_respell(node, *key);
    for (size_t i = 0; i < node->count; i++) {
        ngc_suggestion nearest = {.word = node->items[i]->key};
        const char *const *key = known;
        for (; *key && strcmp(*key, nearest.word) != 0; key++)
            ngc_suggest(&nearest, *key);
        if (!*key)
            return ngc_fail_at(error, node->items[i]->place, "unknown key '%s' in %s%s", nearest.word, what,
                               nearest.hint);
    }
    return NGC_OK;
}
