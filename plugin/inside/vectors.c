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

/* A side's corner: that of a search or a table, or the worst sample of mc. */
static const ngc_node *worst_of(const ngc_node *side) {
    return ngc_get(side, ngc_get(side, "worst") ? "worst" : "worst_sample");
}

static void put_side(ngc_text *out, const char *name, const ngc_node *side) {
    static const char *const numbers[] = {"limit", "distance", "distance_at_least"};
    const ngc_node *worst = worst_of(side), *operating = ngc_get(worst, "operating");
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

/* A vector with an element for each row of `corners`, from the entry `key` of the row's map `group`, or of
 * the row itself where `group` is NULL. A column of words, or one with a gap, gives none. */
static void put_column(ngc_text *out, const ngc_node *rows, const char *group, const char *key) {
    enum { MOST_ROWS = 1000 }; /* ngspice takes one command for each element */
    ngc_text elements = {0};
    char *name = vector_name("corners", key);
    size_t count = 0;
    for (; count < rows->count && rows->count <= MOST_ROWS; count++) {
        const ngc_node *entry = ngc_get(group ? ngc_get(rows->items[count], group) : rows->items[count], key);
        double value = group ? ngc_as_number(entry, NAN) : ngc_as_bool(entry, false);
        if (!isfinite(value))
            break;
        ngc_text_printf(&elements, "let %s[%zu] = %s\n", name, count, ngc_exact(value).text);
    }
    if (count == rows->count)
        ngc_text_printf(out, "let %s = vector(%zu)\n%s", name, count, ngc_text_string(&elements));
    ngc_text_free(&elements);
    free(name);
}

static void put_table(ngc_text *out, const ngc_node *rows) {
    static const char *const groups[] = {"operating", "values"};
    if (ngc_count(rows) == 0)
        return;
    for (size_t g = 0; g < NGC_COUNT(groups); g++) {
        const ngc_node *first = ngc_get(rows->items[0], groups[g]);
        for (size_t i = 0; i < ngc_count(first) && first->items[i]->key; i++)
            put_column(out, rows, groups[g], first->items[i]->key);
    }
    put_column(out, rows, NULL, "met");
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
    const ngc_node *measures = ngc_get(report, "measures"), *yield = ngc_get(report, "yield"),
                   *sizes = ngc_get(report, "sizes");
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
    put_table(out, ngc_get(report, "corners"));
    for (size_t i = 0; i < ngc_count(sizes) && sizes->items[i]->key; i++)
        put(out, "size", sizes->items[i]->key, ngc_get(sizes->items[i], "value"));
    put(out, "yield", "", ngc_get(yield, "value"));
    put(out, "yield", "low", ngc_get(yield, "low"));
    put(out, "yield", "high", ngc_get(yield, "high"));
}

/* Adds a corner's deck to `decks` under the name `first` and `second`, unless an earlier one has that name.
 */
static void add_deck(ngc_node *decks, const char *first, const char *second, const ngc_node *deck) {
    char *name = vector_name(first, second);
    if (ngc_as_string(deck, NULL) && !ngc_get(decks, name))
        ngc_put_string(decks, name, deck->string);
    free(name);
}

static void add_side_decks(ngc_node *decks, const char *measure, const ngc_node *side) {
    const ngc_node *others = ngc_get(side, "others");
    char *name = vector_name(measure, side->key);
    add_deck(decks, name, "", ngc_get(worst_of(side), "corner"));
    add_deck(decks, name, "limit", ngc_get(ngc_get(side, "at_limit"), "corner"));
    for (size_t k = 0; k < ngc_count(others); k++)
        add_deck(decks, name, ngc_exact((double)k + 2).text, ngc_get(others->items[k], "corner"));
    free(name);
}

/* A map from the names of a report's corners to their decks. A row of a table goes before a side of its name.
 */
static ngc_node *decks_of(const ngc_node *report) {
    const ngc_node *rows = ngc_get(report, "corners"), *measures = ngc_get(report, "measures");
    ngc_node *decks = ngc_node_new(NGC_NODE_MAP);
    for (size_t i = 0; i < ngc_count(rows); i++) {
        const char *name = ngc_as_string(ngc_get(rows->items[i], "name"), "");
        const ngc_node *benches = ngc_get(rows->items[i], "decks");
        add_deck(decks, name, "", ngc_get(rows->items[i], "corner"));
        for (size_t b = 0; b < ngc_count(benches) && benches->items[b]->key; b++)
            add_deck(decks, name, benches->items[b]->key, benches->items[b]);
    }
    for (size_t i = 0; i < NGC_COUNT(sides) * ngc_count(measures); i++)
        if (ngc_get(measures->items[i / 2], sides[i % 2]))
            add_side_decks(decks, measures->items[i / 2]->key, ngc_get(measures->items[i / 2], sides[i % 2]));
    const ngc_node *benches = ngc_get(report, "nominal");
    for (size_t b = 0; b < ngc_count(benches); b++) {
        const ngc_node *deck = ngc_get(benches->items[b], "corner");
        add_deck(decks, "nominal", "", deck);
        if (benches->count > 1)
            add_deck(decks, "nominal", ngc_as_string(ngc_get(benches->items[b], "testbench"), ""), deck);
    }
    return decks;
}

static ngc_status fail_for_unknown(const ngc_node *decks, const char *name, ngc_error *error) {
    enum { MOST_NAMED = 24 };
    ngc_text known = {0};
    for (size_t i = 0; i < decks->count; i++)
        if (i < MOST_NAMED / 2 || i + MOST_NAMED / 2 >= decks->count)
            ngc_text_printf(&known, " %s", decks->items[i]->key);
        else if (i == MOST_NAMED / 2)
            ngc_text_add(&known, " ...");
    ngc_status status = ngc_fail(error, NGC_BAD_INPUT, "there is no corner '%s'; the corners are:%s", name,
                                 known.length ? known.data : " none");
    ngc_text_free(&known);
    return status;
}

ngc_status inside_write_load(const ngc_node *report, const char *folder, const char *name, ngc_text *out,
                             ngc_error *error) {
    ngc_node *decks = decks_of(report);
    char *wanted = vector_name(name, "");
    char *path = ngc_get(decks, wanted) ? ngc_path_join(folder, ngc_get(decks, wanted)->string) : NULL;
    ngc_status status = NGC_OK;
    if (!path)
        status = fail_for_unknown(decks, name, error);
    else if (!ngc_is_file(path) || !survives(path))
        status = ngc_fail(error, NGC_BAD_INPUT, "ngspice cannot load '%s'", path);
    else
        ngc_text_printf(out, "source '%s'\n", path);
    ngc_node_free(decks);
    free(path);
    free(wanted);
    return status;
}
