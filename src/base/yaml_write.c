/* A document tree to libyaml's events. */
#include "base/file.h"
#include "base/number.h"
#include "base/yaml.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <yaml.h>

enum { LINE_WIDTH = 110, SHORT_MAP = 5 };

static int append(void *out, unsigned char *bytes, size_t length) {
    ngc_text_append(out, bytes, length);
    return 1;
}

static void emit_scalar(yaml_emitter_t *emitter, const char *text, yaml_scalar_style_t style) {
    yaml_event_t event;
    if (yaml_scalar_event_initialize(&event, NULL, NULL, (yaml_char_t *)text, -1, 1, 1, style)) {
        yaml_emitter_emit(emitter, &event);
        return;
    }
    /* Not UTF-8, as a file name may be. */
    char *ascii = ngc_strdup(text);
    for (char *c = ascii; *c; c++)
        if ((unsigned char)*c >= 0x80)
            *c = '?';
    if (yaml_scalar_event_initialize(&event, NULL, NULL, (yaml_char_t *)ascii, -1, 1, 1, style))
        yaml_emitter_emit(emitter, &event);
    free(ascii);
}

/* Plain only where no version of YAML could take the text for anything but a string. */
static void emit_string(yaml_emitter_t *emitter, const char *text) {
    static const char *const reserved[] = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"};
    bool plain = isalpha((unsigned char)text[0]) || text[0] == '/';
    for (size_t i = 0; i < NGC_COUNT(reserved) && plain; i++)
        plain = strcasecmp(text, reserved[i]) != 0;
    /* Some readers take e5 for a number. */
    if (tolower((unsigned char)text[0]) == 'e' && text[1] &&
        text[1 + strspn(text + 1, "+-0123456789")] == '\0')
        plain = false;
    emit_scalar(emitter, text, plain ? YAML_ANY_SCALAR_STYLE : YAML_SINGLE_QUOTED_SCALAR_STYLE);
}

/* YAML 1.1 wants a point in every float, and a sign in its exponent, which printf gives. */
static void emit_number(yaml_emitter_t *emitter, double value) {
    if (isinf(value)) {
        emit_scalar(emitter, value > 0 ? ".inf" : "-.inf", YAML_PLAIN_SCALAR_STYLE);
        return;
    }
    ngc_digits digits = ngc_exact(value == 0 ? 0 : value);
    int mantissa = (int)strcspn(digits.text, "e");
    char text[sizeof digits.text + 2];
    snprintf(text, sizeof text, "%.*s%s%s", mantissa, digits.text, strchr(digits.text, '.') ? "" : ".0",
             digits.text + mantissa);
    emit_scalar(emitter, text, YAML_PLAIN_SCALAR_STYLE);
}

static bool fits_one_line(const ngc_node *node, int depth) {
    size_t width = 0;
    for (size_t i = 0; i < node->count; i++) {
        const ngc_node *item = node->items[i];
        if (item->kind == NGC_NODE_LIST || item->kind == NGC_NODE_MAP)
            return false;
        width += item->string ? strlen(item->string) + 2 : 0;
    }
    return depth > 0 && width < LINE_WIDTH / 2 && (node->kind == NGC_NODE_LIST || node->count <= SHORT_MAP);
}

static void emit_node(yaml_emitter_t *emitter, const ngc_node *node, int depth);

static void emit_items(yaml_emitter_t *emitter, const ngc_node *node, int depth) {
    yaml_event_t event;
    bool map = node->kind == NGC_NODE_MAP, flow = fits_one_line(node, depth);
    if (map)
        yaml_mapping_start_event_initialize(&event, NULL, NULL, 1,
                                            flow ? YAML_FLOW_MAPPING_STYLE : YAML_BLOCK_MAPPING_STYLE);
    else
        yaml_sequence_start_event_initialize(&event, NULL, NULL, 1,
                                             flow ? YAML_FLOW_SEQUENCE_STYLE : YAML_BLOCK_SEQUENCE_STYLE);
    yaml_emitter_emit(emitter, &event);
    for (size_t i = 0; i < node->count; i++) {
        if (map)
            emit_string(emitter, node->items[i]->key);
        emit_node(emitter, node->items[i], depth + 1);
    }
    if (map)
        yaml_mapping_end_event_initialize(&event);
    else
        yaml_sequence_end_event_initialize(&event);
    yaml_emitter_emit(emitter, &event);
}

static void emit_node(yaml_emitter_t *emitter, const ngc_node *node, int depth) {
    char whole[32];
    switch (node->kind) {
    case NGC_NODE_NULL:
        emit_scalar(emitter, "null", YAML_PLAIN_SCALAR_STYLE);
        break;
    case NGC_NODE_BOOL:
        emit_scalar(emitter, node->number != 0 ? "true" : "false", YAML_PLAIN_SCALAR_STYLE);
        break;
    case NGC_NODE_INTEGER:
        snprintf(whole, sizeof whole, "%.0f", node->number);
        emit_scalar(emitter, whole, YAML_PLAIN_SCALAR_STYLE);
        break;
    case NGC_NODE_NUMBER:
        emit_number(emitter, node->number);
        break;
    case NGC_NODE_STRING:
        emit_string(emitter, node->string);
        break;
    case NGC_NODE_LIST:
    case NGC_NODE_MAP:
        emit_items(emitter, node, depth);
        break;
    }
}

void ngc_yaml_emit(const ngc_node *root, ngc_text *out) {
    yaml_emitter_t emitter;
    yaml_event_t event;
    if (!yaml_emitter_initialize(&emitter))
        return;
    yaml_emitter_set_output(&emitter, append, out);
    yaml_emitter_set_unicode(&emitter, 1);
    yaml_emitter_set_width(&emitter, LINE_WIDTH);
    yaml_stream_start_event_initialize(&event, YAML_UTF8_ENCODING);
    yaml_emitter_emit(&emitter, &event);
    yaml_document_start_event_initialize(&event, NULL, NULL, NULL, 1);
    yaml_emitter_emit(&emitter, &event);
    emit_node(&emitter, root, 0);
    yaml_document_end_event_initialize(&event, 1);
    yaml_emitter_emit(&emitter, &event);
    yaml_stream_end_event_initialize(&event);
    yaml_emitter_emit(&emitter, &event);
    yaml_emitter_delete(&emitter);
}

ngc_status ngc_yaml_write(const ngc_node *root, const char *path, ngc_error *error) {
    ngc_text text = {0};
    ngc_yaml_emit(root, &text);
    ngc_status status = text.length > 0 ? ngc_write_file(path, text.data, text.length, error)
                                        : ngc_fail(error, NGC_SYSTEM, "out of memory");
    ngc_text_free(&text);
    return status;
}
