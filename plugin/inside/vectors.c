#include "inside/vectors.h"

#include "base/file.h"
#include "base/number.h"
#include "script/program.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

static const char *const sides[] = {"min", "max"};

/* v(a,b) and min become v_a_b_min. The caller frees. */
static char *vector_name(const char *first, const char *second) {
    char *both = ngc_lower(ngc_format("%s %s", first, second));
    ngc_text name = {0};
    bool gap = false;
    for (const char *c = both; *c; c++) {
        bool kept = isalnum((unsigned char)*c) || *c == '_';
        if (kept && (name.length ? gap : isdigit((unsigned char)*c) != 0))
            ngc_text_char(&name, '_');
        if (kept)
            ngc_text_char(&name, *c);
        gap = !kept;
    }
    free(both);
    return ngc_text_release(&name);
}

static void put(ngc_text *out, const char *first, const char *second, const ngc_node *node) {
    double value = ngc_as_number(node, NAN);
    char *name = vector_name(first, second);
    if (isfinite(value))
        ngc_text_printf(out, "let %s = %s\n", name, ngc_exact(value).text);
    free(name);
}

static void put_side(ngc_text *out, const char *name, const ngc_node *side) {
    static const char *const numbers[] = {"limit", "distance", "distance_at_least"};
    const ngc_node *worst = ngc_get(side, "worst"), *operating = ngc_get(worst, "operating");
    for (size_t i = 0; i < ngc_count(operating); i++) {
        char *at = ngc_format("at %s", operating->items[i]->key);
        put(out, name, at, operating->items[i]);
        free(at);
    }
    put(out, name, "", ngc_get(worst, "value"));
    put(out, name, "failure", ngc_get(ngc_get(side, "failure"), "probability"));
    for (size_t i = 0; i < NGC_COUNT(numbers); i++)
        put(out, name, numbers[i], ngc_get(side, numbers[i]));
}

/* Whether ngspice, reading a script, would keep this path as it is. */
static bool survives(const char *path) {
    return ngc_is_inert(path) && !strpbrk(path, "\"!\1") && !strstr(path, "//");
}

void inside_write_vectors(const ngc_node *report, int status, const char *folder, ngc_text *out) {
    static const char *const numbers[] = {"nominal", "mean", "std"};
    ngc_text_add(out, "setplot new\nset curplottitle = ngcorner\nset ngcorner_plot = $curplot\n");
    ngc_text_printf(out, "let ngcorner_status = %d\nset ngcorner_status = %d\n", status, status);
    if (folder && survives(folder))
        ngc_text_printf(out, "setcs ngcorner_output = \"%s\"\n", folder);
    else
        ngc_text_add(out, "unset ngcorner_output\n");
    const ngc_node *measures = ngc_get(report, "measures"), *yield = ngc_get(report, "yield");
    for (size_t m = 0; m < ngc_count(measures); m++) {
        const ngc_node *measure = measures->items[m];
        for (size_t i = 0; i < NGC_COUNT(numbers); i++)
            put(out, measure->key, numbers[i], ngc_get(measure, numbers[i]));
        for (size_t i = 0; i < NGC_COUNT(sides); i++) {
            char *name = vector_name(measure->key, sides[i]);
            put_side(out, name, ngc_get(measure, sides[i]));
            free(name);
        }
    }
    put(out, "yield", "", ngc_get(yield, "value"));
    put(out, "yield", "low", ngc_get(yield, "low"));
    put(out, "yield", "high", ngc_get(yield, "high"));
}

ngc_status inside_write_load(const ngc_node *report, const char *folder, const char *name, ngc_text *out,
                             ngc_error *error) {
    const ngc_node *measures = ngc_get(report, "measures");
    char *wanted = vector_name(name, ""), *path = NULL;
    ngc_text known = {0};
    for (size_t i = 0; i < 2 * ngc_count(measures); i++) {
        const ngc_node *measure = measures->items[i / 2];
        const char *corner =
            ngc_as_string(ngc_get(ngc_get(ngc_get(measure, sides[i % 2]), "worst"), "corner"), NULL);
        char *own = vector_name(measure->key, sides[i % 2]);
        if (corner)
            ngc_text_printf(&known, " %s", own);
        if (corner && !path && strcmp(own, wanted) == 0)
            path = ngc_path_join(folder, corner);
        free(own);
    }
    ngc_status status = NGC_OK;
    if (!path)
        status = ngc_fail(error, NGC_BAD_INPUT, "there is no corner '%s'; the corners are:%s", name,
                          known.length ? known.data : " none");
    else if (!ngc_is_file(path) || !survives(path))
        status = ngc_fail(error, NGC_BAD_INPUT, "ngspice cannot load '%s'", path);
    else
        ngc_text_printf(out, "source '%s'\n", path);
    ngc_text_free(&known);
    free(path);
    free(wanted);
    return status;
}
