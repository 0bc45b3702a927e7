#include "study/key.h"

#include "base/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

const ngc_key *ngc_find_key(const ngc_key *const *tables, const char *name) {
    for (; *tables; tables++)
        for (const ngc_key *key = *tables; key->name; key++)
            if (strcmp(key->name, name) == 0)
                return key;
    return NULL;
}

static ngc_status unknown_key(const ngc_node *node, const ngc_key *const *tables, ngc_error *error) {
    ngc_suggestion nearest = {.word = node->key};
    for (; *tables; tables++)
        for (const ngc_key *key = *tables; key->name; key++) {
            bool as_option = key->option && strcmp(key->option, node->key) == 0;
            if (as_option || (key->letter && node->key[0] == key->letter && node->key[1] == '\0'))
                return ngc_fail_at(error, node->place, "unknown key '%s'; did you mean '%s'?", node->key,
                                   key->name);
            ngc_suggest(&nearest, key->name);
        }
    return ngc_fail_at(error, node->place, "unknown key '%s'%s", node->key, nearest.hint);
}

static ngc_status check_number(const ngc_node *node, const ngc_key *key, ngc_error *error) {
    double value = 0;
    NGC_TRY(ngc_expect_number(node, key->name, &value, error));
    bool whole = key->type == NGC_KEY_COUNT;
    if (whole && !(isfinite(value) && value == floor(value)))
        return ngc_fail_at(error, node->place, "%s must be a whole number, not %s", key->name,
                           ngc_exact(value).text);
    if (whole ? value < key->low : value <= key->low)
        return ngc_fail_at(error, node->place, "%s must be %s %s, not %s", key->name,
                           whole ? "at least" : "above", ngc_exact(key->low).text, ngc_exact(value).text);
    double high = whole ? fmin(key->high, 0x1p53) : key->high;
    if (value > high)
        return ngc_fail_at(error, node->place, "%s must be at most %s, not %s", key->name,
                           ngc_exact(high).text, ngc_exact(value).text);
    return NGC_OK;
}

static ngc_status check_choice(ngc_node *node, const ngc_key *key, ngc_error *error) {
    NGC_TRY(ngc_expect_kind(node, NGC_NODE_STRING, key->name, error));
    char *words = ngc_strdup(key->value), *rest = words;
    ngc_suggestion nearest = {.word = ngc_lower(node->string)};
    bool known = false;
    while (rest && !known) {
        const char *word = strsep(&rest, "|");
        known = strcmp(word, node->string) == 0;
        ngc_suggest(&nearest, word);
    }
    free(words);
    if (known)
        return NGC_OK;
    return ngc_fail_at(error, node->place, "%s must be one of %s, not '%s'%s", key->name, key->value,
                       node->string, nearest.hint);
}

static ngc_status check_strings(ngc_node *root, ngc_node *node, const ngc_key *key, ngc_error *error) {
    if (node->kind == NGC_NODE_STRING) {
        ngc_node *list = ngc_node_new(NGC_NODE_LIST);
        ngc_node_set_place(list, node->place);
        ngc_put(list, NULL, ngc_node_clone(node));
        node = ngc_put(root, key->name, list);
    }
    NGC_TRY(ngc_expect_kind(node, NGC_NODE_LIST, key->name, error));
    for (size_t i = 0; i < node->count; i++)
        if (node->items[i]->kind != NGC_NODE_STRING)
            return ngc_fail_at(error, node->items[i]->place, "each item of %s must be a text of the form %s",
                               key->name, key->value);
    return NGC_OK;
}

static ngc_status check_value(ngc_node *root, ngc_node *node, const ngc_key *key, ngc_error *error) {
    switch (key->type) {
    case NGC_KEY_FLAG:
        if (ngc_as_bool(node, true) != ngc_as_bool(node, false))
            return ngc_fail_at(error, node->place, "%s must be true or false", key->name);
        return NGC_OK;
    case NGC_KEY_COUNT:
    case NGC_KEY_NUMBER:
        return check_number(node, key, error);
    case NGC_KEY_CHOICE:
        return check_choice(node, key, error);
    case NGC_KEY_STRING:
    case NGC_KEY_PATH:
        NGC_TRY(ngc_expect_kind(node, NGC_NODE_STRING, key->name, error));
        return node->string[0] ? NGC_OK : ngc_fail_at(error, node->place, "%s is empty", key->name);
    case NGC_KEY_STRINGS:
    case NGC_KEY_PATHS:
        return check_strings(root, node, key, error);
    case NGC_KEY_NAMED:
        return ngc_expect_kind(node, NGC_NODE_MAP, key->name, error);
    case NGC_KEY_TREE:
        break;
    }
    return NGC_OK;
}

ngc_status ngc_check_keys(ngc_node *root, const ngc_key *const *tables, ngc_error *error) {
    NGC_TRY(ngc_expect_kind(root, NGC_NODE_MAP, "a study", error));
    for (const ngc_key *const *table = tables; *table; table++)
        for (const ngc_key *key = *table; key->name; key++)
            ngc_node_respell(root, key->name);
    for (size_t i = 0; i < root->count;) {
        ngc_node *node = root->items[i];
        const ngc_key *key = ngc_find_key(tables, node->key);
        if (!key)
            return unknown_key(node, tables, error);
        if (node->kind == NGC_NODE_NULL) {
            ngc_node_remove(root, key->name);
            continue;
        }
        NGC_TRY(check_value(root, node, key, error));
        i++;
    }
    return NGC_OK;
}
