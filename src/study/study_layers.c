#include "study/study_layers.h"

#include "base/file.h"
#include "base/yaml.h"
#include "study/study_terms.h"

#include <string.h>
#include <strings.h>

static void rebase(ngc_node *node, const char *folder) {
    if (!ngc_as_string(node, NULL) || node->string[0] == '$')
        return;
    const char *home = getenv("HOME");
    bool at_home = home && ngc_starts_with(node->string, "~/");
    char *path = at_home ? ngc_path_join(home, node->string + 2) : ngc_path_join(folder, node->string);
    free(node->string);
    node->string = path;
}

void ngc_layer_rebase(ngc_node *root, const ngc_key *const *tables, const char *folder) {
    for (size_t i = 0; i < root->count; i++) {
        ngc_node *node = root->items[i];
        const ngc_key *key = ngc_find_key(tables, node->key);
        bool decks = strcmp(node->key, "testbenches") == 0;
        if (key && key->type == NGC_KEY_PATH)
            rebase(node, folder);
        for (size_t k = 0; k < node->count && (decks || (key && key->type == NGC_KEY_PATHS)); k++) {
            ngc_node *item = node->items[k];
            ngc_node_respell(item, "deck");
            rebase(item->kind == NGC_NODE_MAP ? ngc_get(item, "deck") : item, folder);
        }
    }
}

ngc_status ngc_layer_read(const char *path, ngc_place from, const ngc_key *const *tables, ngc_node **root,
                          ngc_error *error) {
    if (!ngc_is_yaml_path(path)) {
        *root = ngc_node_new(NGC_NODE_MAP);
        ngc_node_set_place(ngc_put_string(*root, "deck", path), from);
        return NGC_OK;
    }
    NGC_TRY(ngc_yaml_read(path, from, root, error));
    ngc_status status = ngc_check_keys(*root, tables, error);
    if (status != NGC_OK) {
        ngc_node_free(*root);
        *root = NULL;
        return status;
    }
    char *folder = ngc_path_folder(path);
    ngc_layer_rebase(*root, tables, folder);
    free(folder);
    return NGC_OK;
}

static const ngc_node *entry_named(const ngc_node *map, const char *name) {
    for (size_t i = 0; i < map->count; i++)
        if (strcasecmp(map->items[i]->key, name) == 0)
            return map->items[i];
    return NULL;
}

static void put_option(ngc_node *parent, const char *key, const char *value, ngc_place place) {
    ngc_node *node = ngc_put_string(parent, key, value);
    node->unquoted = true;
    ngc_node_set_place(node, place);
}

static ngc_status add_named(ngc_node *map, const ngc_key *key, const char *value, ngc_error *error) {
    char *text = ngc_strdup(value), *rest = text;
    const char *name = ngc_trim(strsep(&rest, "="));
    ngc_status status = NGC_OK;
    if (!rest && ngc_key_takes_word(key, name))
        put_option(map, name, "true", map->place);
    else if (!rest || name[0] == '\0' || ngc_trim(rest)[0] == '\0')
        status = ngc_fail_at(error, map->place, "'%s' must have the form %s", value, key->value);
    else if (entry_named(map, name))
        status = ngc_fail_at(error, map->place, "'%s' is given twice", name);
    else
        put_option(map, name, ngc_trim(rest), map->place);
    free(text);
    return status;
}

ngc_status ngc_layer_option(ngc_node *layer, const ngc_key *key, const char *value, ngc_error *error) {
    char option[80];
    snprintf(option, sizeof option, "--%s", key->option);
    ngc_place place = {option, 0};
    if (!value && key->type != NGC_KEY_FLAG)
        return ngc_fail_at(error, place, "needs a value: %s %s", option, key->value);
    bool list = key->type == NGC_KEY_STRINGS || key->type == NGC_KEY_PATHS;
    if (!list && key->type != NGC_KEY_NAMED) {
        put_option(layer, key->name, value ? value : "true", place);
        return NGC_OK;
    }
    ngc_node *node = list ? ngc_put_list(layer, key->name) : ngc_put_map(layer, key->name);
    ngc_node_set_place(node, place);
    if (!list)
        return add_named(node, key, value, error);
    put_option(node, NULL, value, place);
    return NGC_OK;
}

static ngc_status overrides(const ngc_node *upper, const ngc_limit *limit, ngc_arena *arena, bool *found,
                            ngc_error *error) {
    *found = false;
    for (size_t i = 0; i < upper->count; i++) {
        ngc_limit limits[2];
        size_t count = 0;
        NGC_TRY(ngc_parse_spec(upper->items[i], arena, limits, &count, error));
        for (size_t k = 0; k < count; k++)
            *found |= limits[k].side == limit->side && strcasecmp(limits[k].measure, limit->measure) == 0;
    }
    return NGC_OK;
}

/* Adds to `merged` the limits of `lower` that `upper` leaves standing. */
static ngc_status keep_specs(const ngc_node *lower, const ngc_node *upper, ngc_arena *arena, ngc_node *merged,
                             ngc_error *error) {
    for (size_t i = 0; i < lower->count; i++) {
        ngc_limit limits[2];
        size_t count = 0;
        NGC_TRY(ngc_parse_spec(lower->items[i], arena, limits, &count, error));
        for (size_t k = 0; k < count; k++) {
            bool replaced = false;
            NGC_TRY(overrides(upper, &limits[k], arena, &replaced, error));
            if (replaced)
                continue;
            char *text = ngc_format("%s%s%s", limits[k].measure,
                                    limits[k].side == NGC_SIDE_MIN ? ">=" : "<=", limits[k].written);
            ngc_node_set_place(ngc_put_string(merged, NULL, text), limits[k].place);
            free(text);
        }
    }
    return NGC_OK;
}

static void append_items(ngc_node *to, const ngc_node *from) {
    for (size_t i = 0; i < from->count; i++)
        ngc_put(to, from->items[i]->key, ngc_node_clone(from->items[i]));
}

static ngc_status merge_specs(ngc_node *root, const ngc_node *lower, const ngc_node *upper,
                              ngc_error *error) {
    ngc_arena arena = {0};
    ngc_node *merged = ngc_node_new(NGC_NODE_LIST);
    ngc_status status = keep_specs(lower, upper, &arena, merged, error);
    ngc_arena_free(&arena);
    append_items(merged, upper);
    ngc_node_set_place(ngc_put(root, upper->key, merged), upper->place);
    return status;
}

static void merge_named(ngc_node *lower, const ngc_node *upper) {
    for (size_t i = 0; i < upper->count; i++) {
        const ngc_node *held = entry_named(lower, upper->items[i]->key);
        ngc_put(lower, held ? held->key : upper->items[i]->key, ngc_node_clone(upper->items[i]));
    }
}

ngc_status ngc_layer_merge(ngc_node *lower, const ngc_node *upper, const ngc_key *const *tables,
                           ngc_error *error) {
    if (ngc_get(upper, "deck") || ngc_get(upper, "testbenches")) {
        ngc_node_remove(lower, "deck");
        ngc_node_remove(lower, "testbenches");
    }
    for (size_t i = 0; i < upper->count; i++) {
        const ngc_node *node = upper->items[i];
        ngc_node *held = ngc_get(lower, node->key);
        const ngc_key *key = ngc_find_key(tables, node->key);
        if (held && (strcmp(node->key, "specs") == 0 || strcmp(node->key, "saturation") == 0)) {
            NGC_TRY(merge_specs(lower, held, node, error));
        } else if (held && key && key->type == NGC_KEY_NAMED) {
            merge_named(held, node);
        } else {
            ngc_node *copy = ngc_node_clone(node);
            if (held && key && key->type == NGC_KEY_PATHS)
                append_items(copy, held);
            ngc_put(lower, node->key, copy);
        }
    }
    return NGC_OK;
}
