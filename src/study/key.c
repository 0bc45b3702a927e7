#include "study/key.h"

#include "base/number.h"
#include "base/quantity.h"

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

/* Writes 99.9% as the plain number that the key holds. */
static void resolve_share(ngc_node *node, const ngc_key *key) {
    ngc_quantity typed;
    double value = 0;
    const char *unit = strcmp(key->value, "PERCENT") == 0 ? "%" : NULL;
    if (node->kind != NGC_NODE_STRING || !(unit || key->high <= 1) ||
        !ngc_quantity_read(node->string, &typed) || !typed.share ||
        !ngc_quantity_convert(&typed, unit, &value))
        return;
    free(node->string);
    node->string = ngc_strdup(ngc_exact(value).text);
    node->unquoted = true;
}

static ngc_status check_number(ngc_node *node, const ngc_key *key, ngc_error *error) {
    double value = 0;
    resolve_share(node, key);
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
        return ngc_fail_at(error, node->place, "%s must be at most %s, not %s%s", key->name,
                           ngc_exact(high).text, ngc_exact(value).text,
                           high == 1 && value <= 100 ? "; for a percentage, write a % after it" : "");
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

bool ngc_key_takes_word(const ngc_key *key, const char *word) {
    const char *bar = strrchr(key->value, '|');
    return bar && strcasecmp(bar + 1, word) == 0;
}

static ngc_status check_named(ngc_node *root, const ngc_node *node, const ngc_key *key, ngc_error *error) {
    if (node->kind != NGC_NODE_STRING || !ngc_key_takes_word(key, node->string))
        return ngc_expect_kind(node, NGC_NODE_MAP, key->name, error);
    ngc_node *map = ngc_node_new(NGC_NODE_MAP), *word = ngc_put_string(map, node->string, "true");
    word->unquoted = true;
    ngc_node_set_place(map, node->place);
    ngc_node_set_place(word, node->place);
    ngc_put(root, key->name, map);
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
        return check_named(root, node, key, error);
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
