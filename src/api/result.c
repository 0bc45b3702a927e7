#include "api/job.h"

#include <math.h>
#include <string.h>

/* Names may hold dots themselves, so each key that the path starts with is tried. */
static const ngc_node *follow(const ngc_node *node, const char *path) {
    if (!node || path[0] == '\0')
        return node;
    if (node->kind == NGC_NODE_LIST) {
        char *end = NULL;
        size_t index = strtoul(path, &end, 10);
        return end != path && (*end == '\0' || *end == '.')
                   ? follow(ngc_item(node, index), end + (*end == '.'))
                   : NULL;
    }
    const ngc_node *found = NULL;
    for (size_t i = 0; i < node->count && !found; i++) {
        size_t length = strlen(node->items[i]->key);
        if (strncmp(path, node->items[i]->key, length) == 0 && (path[length] == '\0' || path[length] == '.'))
            found = follow(node->items[i], path + length + (path[length] == '.'));
    }
    return found;
}

int ngc_result_verdict(const ngc_result *result) {
    return (int)ngc_result_number(result, "exit_status");
}

double ngc_result_number(const ngc_result *result, const char *path) {
    const ngc_node *node = follow(result->findings.report, path);
    bool numeric = node && (node->kind == NGC_NODE_NUMBER || node->kind == NGC_NODE_INTEGER ||
                            node->kind == NGC_NODE_BOOL);
    return numeric ? node->number : NAN;
}

const char *ngc_result_string(const ngc_result *result, const char *path) {
    return ngc_as_string(follow(result->findings.report, path), NULL);
}

size_t ngc_result_count(const ngc_result *result, const char *path) {
    return ngc_count(follow(result->findings.report, path));
}

const char *ngc_result_key(const ngc_result *result, const char *path, size_t index) {
    const ngc_node *item = ngc_item(follow(result->findings.report, path), index);
    return item ? item->key : NULL;
}

const char *ngc_result_summary(const ngc_result *result, bool colour) {
    return ngc_text_string(&result->summaries[colour]);
}

void ngc_result_free(ngc_result **result) {
    if (!*result)
        return;
    ngc_findings_free(&(*result)->findings);
    ngc_text_free(&(*result)->summaries[0]);
    ngc_text_free(&(*result)->summaries[1]);
    free(*result);
    *result = NULL;
}
