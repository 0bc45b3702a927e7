/* libyaml's events to a document tree. */
#include "base/file.h"
#include "base/yaml.h"

#include <math.h>
#include <stdint.h>
#include <string.h>
#include <yaml.h>

typedef struct reader {
    yaml_parser_t parser;
    yaml_event_t event;
    const char *name;
    ngc_node *anchors;
    size_t copied; /* what anchors and aliases have added, in nodes */
    ngc_error *error;
} reader;

static ngc_place here(const reader *r) {
    return (ngc_place){r->name, (int)r->event.start_mark.line + 1};
}

static ngc_status next(reader *r) {
    yaml_event_delete(&r->event);
    if (yaml_parser_parse(&r->parser, &r->event))
        return NGC_OK;
    const yaml_parser_t *p = &r->parser;
    ngc_place place = {r->name, (int)p->problem_mark.line + 1};
    if (p->error == YAML_READER_ERROR) {
        place.line = 1;
        for (size_t i = 0; i < p->problem_offset; i++)
            place.line += p->input.string.start[i] == '\n';
    }
    if (p->context)
        return ngc_fail_at(r->error, place, "bad YAML: %s %s from line %zu", p->problem, p->context,
                           p->context_mark.line + 1);
    return ngc_fail_at(r->error, place, "bad YAML: %s", p->problem ? p->problem : "out of memory");
}

/* A long string weighs as several nodes. SIZE_MAX where the tree would pass the depth limit. */
static size_t weight(const ngc_node *node, int depth) {
    size_t sum =
        1 + (node->string ? strlen(node->string) / 128 : 0) + (node->key ? strlen(node->key) / 128 : 0);
    for (size_t i = 0; i < node->count && depth <= NGC_MAX_YAML_DEPTH; i++) {
        size_t child = weight(node->items[i], depth + 1);
        if (child == SIZE_MAX)
            return child;
        sum += child;
    }
    return depth > NGC_MAX_YAML_DEPTH ? SIZE_MAX : sum;
}

static ngc_status too_deep(reader *r) {
    return ngc_fail_at(r->error, here(r), "the YAML is nested deeper than the limit of %d",
                       NGC_MAX_YAML_DEPTH);
}

static ngc_status copy(reader *r, const ngc_node *node, int depth, ngc_node **clone) {
    size_t added = weight(node, depth);
    if (added == SIZE_MAX)
        return too_deep(r);
    r->copied += added;
    if (r->copied > NGC_MAX_YAML_ALIAS_NODES)
        return ngc_fail_at(r->error, here(r), "YAML aliases expand past the limit of %d nodes",
                           NGC_MAX_YAML_ALIAS_NODES);
    *clone = ngc_node_clone(node);
    return NGC_OK;
}

static ngc_status read_node(reader *r, int depth, ngc_node **node);

/* `<<: *base` supplies the keys that the map does not give itself. */
static ngc_status merge_bases(reader *r, ngc_node *map) {
    const ngc_node *bases = ngc_get(map, "<<");
    if (!bases)
        return NGC_OK;
    for (size_t b = 0; b < (bases->kind == NGC_NODE_LIST ? bases->count : 1); b++) {
        const ngc_node *base = bases->kind == NGC_NODE_LIST ? bases->items[b] : bases;
        NGC_TRY(ngc_expect_kind(base, NGC_NODE_MAP, "what << merges", r->error));
        for (size_t i = 0; i < base->count; i++)
            if (!ngc_get(map, base->items[i]->key))
                ngc_put(map, base->items[i]->key, ngc_node_clone(base->items[i]));
    }
    ngc_node_remove(map, "<<");
    return NGC_OK;
}

static ngc_status read_entry(reader *r, int depth, ngc_node *map) {
    if (r->event.type != YAML_SCALAR_EVENT)
        return ngc_fail_at(r->error, here(r), "a key must be a name; quote text that starts with { or [");
    char *key = ngc_strdup((const char *)r->event.data.scalar.value);
    ngc_place place = here(r);
    const ngc_node *earlier = ngc_get(map, key);
    ngc_node *value = NULL;
    ngc_status status = earlier ? ngc_fail_at(r->error, place, "the key '%s' is already given on line %d",
                                              key, earlier->place.line)
                                : next(r);
    if (status == NGC_OK)
        status = read_node(r, depth + 1, &value);
    if (value)
        ngc_node_set_place(ngc_put(map, key, value), place);
    free(key);
    return status;
}

static ngc_status read_items(reader *r, int depth, ngc_node *node) {
    for (;;) {
        NGC_TRY(next(r));
        if (r->event.type == YAML_SEQUENCE_END_EVENT || r->event.type == YAML_MAPPING_END_EVENT)
            return merge_bases(r, node);
        if (node->kind == NGC_NODE_MAP) {
            NGC_TRY(read_entry(r, depth, node));
            continue;
        }
        ngc_node *item = NULL;
        ngc_status status = read_node(r, depth + 1, &item);
        if (item)
            ngc_put(node, NULL, item);
        NGC_TRY(status);
    }
}

static ngc_node *scalar_of(const yaml_event_t *event) {
    const char *text = (const char *)event->data.scalar.value;
    if (event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
        (text[0] == '\0' || strcmp(text, "~") == 0 || strcmp(text, "null") == 0))
        return ngc_node_new(NGC_NODE_NULL);
    ngc_node *node = ngc_node_new(NGC_NODE_STRING);
    node->string = ngc_strdup(text);
    node->unquoted = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    return node;
}

/* Reads the node that starts at the current event. *node may be set on failure too. */
static ngc_status read_node(reader *r, int depth, ngc_node **node) {
    const yaml_event_t *event = &r->event;
    if (depth > NGC_MAX_YAML_DEPTH)
        return too_deep(r);
    if (event->type == YAML_ALIAS_EVENT) {
        const char *name = (const char *)event->data.alias.anchor;
        const ngc_node *target = ngc_get(r->anchors, name);
        if (!target)
            return ngc_fail_at(r->error, here(r),
                               "the alias *%s has no anchor; quote text that starts with *", name);
        return copy(r, target, depth, node);
    }
    bool scalar = event->type == YAML_SCALAR_EVENT, list = event->type == YAML_SEQUENCE_START_EVENT;
    const yaml_char_t *mark = scalar ? event->data.scalar.anchor
                              : list ? event->data.sequence_start.anchor
                                     : event->data.mapping_start.anchor;
    char *anchor = mark ? ngc_strdup((const char *)mark) : NULL;
    *node = scalar ? scalar_of(event) : ngc_node_new(list ? NGC_NODE_LIST : NGC_NODE_MAP);
    ngc_node_set_place(*node, here(r));
    ngc_status status = scalar ? NGC_OK : read_items(r, depth, *node);
    ngc_node *kept = NULL;
    if (status == NGC_OK && anchor)
        status = copy(r, *node, 0, &kept);
    if (kept)
        ngc_put(r->anchors, anchor, kept);
    free(anchor);
    return status;
}

static ngc_status read_document(reader *r, ngc_node **root) {
    NGC_TRY(next(r));
    NGC_TRY(next(r));
    if (r->event.type == YAML_STREAM_END_EVENT)
        return ngc_fail_at(r->error, ((ngc_place){r->name, 1}), "the file is empty");
    NGC_TRY(next(r));
    NGC_TRY(read_node(r, 0, root));
    NGC_TRY(next(r));
    NGC_TRY(next(r));
    if (r->event.type != YAML_STREAM_END_EVENT)
        return ngc_fail_at(r->error, here(r), "a second YAML document starts here; a file holds one");
    return NGC_OK;
}

ngc_status ngc_yaml_parse(const char *text, size_t length, const char *name, ngc_node **root,
                          ngc_error *error) {
    reader r = {.name = name, .error = error};
    *root = NULL;
    if (!yaml_parser_initialize(&r.parser))
        return ngc_fail(error, NGC_SYSTEM, "out of memory");
    yaml_parser_set_input_string(&r.parser, (const unsigned char *)text, length);
    r.anchors = ngc_node_new(NGC_NODE_MAP);
    ngc_status status = read_document(&r, root);
    if (status != NGC_OK) {
        ngc_node_free(*root);
        *root = NULL;
    }
    ngc_node_free(r.anchors);
    yaml_event_delete(&r.event);
    yaml_parser_delete(&r.parser);
    return status;
}

ngc_status ngc_yaml_read(const char *path, ngc_place from, ngc_node **root, ngc_error *error) {
    ngc_text text = {0};
    *root = NULL;
    ngc_status status = ngc_read_text(path, from, &text, error);
    if (status == NGC_OK)
        status = ngc_yaml_parse(text.data, text.length, path, root, error);
    ngc_text_free(&text);
    return status;
}

void ngc_yaml_resolve(ngc_node *node) {
    for (size_t i = 0; i < node->count; i++)
        ngc_yaml_resolve(node->items[i]);
    if (node->kind != NGC_NODE_STRING || !node->unquoted)
        return;
    const char *text = node->string;
    double number = ngc_as_number(node, NAN);
    if (strcmp(text, "true") == 0 || strcmp(text, "false") == 0) {
        node->kind = NGC_NODE_BOOL;
        number = text[0] == 't';
    } else if (!isnan(number) && (isinf(number) || text[strspn(text, "+-.0123456789eE")] == '\0')) {
        node->kind = strpbrk(text, ".eE") || fabs(number) > 0x1p53 ? NGC_NODE_NUMBER : NGC_NODE_INTEGER;
    } else {
        return;
    }
    node->number = number;
    free(node->string);
    node->string = NULL;
}
