/* Chooses a transistor's bin as ngspice does.
 *
 * With l and w times `scale`, and w over nf where wnflag is set, a bin fits if both are within 1 nm of its
 * limits. On an edge several fit: ngspice 39 takes the first, later releases the last. In HSPICE and Spectre
 * mode two filters in single precision go before that. One keeps the bins of a subcircuit with
 * min <= size < max for the plain numbers on its X card; the other keeps those with min <= size <= max.
 */
#include "netlist/model.h"

#include <math.h>
#include <string.h>

enum { LMIN, LMAX, WMIN, WMAX, LIMITS };
static const double tolerance = 1e-9;

typedef struct geometry {
    ngc_term length, width;
    float rough_length, rough_width;
} geometry;

static void measure(ngc_model *model) {
    static const char *const keys[LIMITS] = {"lmin=", "lmax=", "wmin=", "wmax="};
    model->measured = true;
    for (size_t k = 0; k < LIMITS; k++) {
        const char *key = ngc_span_end(model->name);
        while ((key = strstr(key, keys[k])) && !strchr(" (,", key[-1]))
            key++;
        const char *value = key ? key + strlen(keys[k]) : "";
        model->limits[k] = ngc_span_between(value, ngc_skip_balanced(value, NULL, " ,"));
        if (!ngc_literal(model->limits[k], &model->literals[k]))
            model->literals[k] = NAN;
    }
}

/* False where the model is no bin after all. */
static bool read_limits(ngc_builder *b, ngc_scope *scope, size_t index, double limits[LIMITS]) {
    ngc_model *model = &scope->block->models[index];
    if (!model->measured)
        measure(model);
    for (size_t k = 0; k < LIMITS; k++) {
        if (model->limits[k].length == 0 || ngc_model_guard(scope, index) == NGC_NEVER)
            return false;
        limits[k] = model->literals[k];
        if (isnan(limits[k])) {
            ngc_holder outer = b->holder;
            ngc_hold(b, NGC_HOLDER_MODEL, scope, model->name, scope->block->items[model->item]);
            limits[k] = ngc_evaluate_number(b, ngc_context_of(scope), model->limits[k]).number;
            b->holder = outer;
        }
    }
    return true;
}

static bool near_range(double size, double low, double high) {
    return size > low - tolerance && size < high + tolerance;
}

static bool passes_filters(const ngc_builder *b, const ngc_scope *scope, size_t index, const geometry *size,
                           const double limits[LIMITS]) {
    if (!b->dialect.hspice && !b->dialect.spectre)
        return true;
    float lmin = (float)limits[LMIN], lmax = (float)limits[LMAX];
    float wmin = (float)limits[WMIN], wmax = (float)limits[WMAX];
    const double *literals = scope->block->models[index].literals;
    if (scope->length > 0 && scope->width > 0 &&
        !isnan(literals[LMIN] + literals[LMAX] + literals[WMIN] + literals[WMAX])) {
        float scale = (float)b->dialect.scale, l = scale * scope->length,
              w = scale * scope->width / scope->fingers;
        if (!(l >= lmin && l < lmax && w >= wmin && w < wmax))
            return false;
    }
    float l = size->rough_length, w = size->rough_width;
    return l >= lmin && l <= lmax && w >= wmin && w <= wmax;
}

/* The bin at the nominal point, plus 1; 0 where none fits. */
static size_t nominal_bin(ngc_builder *b, ngc_model_reference family, const geometry *size) {
    size_t fitting = 0, filtered = 0;
    bool last = b->dialect.later;
    for (size_t next = family.index + 1; next; next = family.scope->block->models[next - 1].next_bin) {
        double limits[LIMITS];
        if (!read_limits(b, family.scope, next - 1, limits) ||
            !near_range(size->length.number, limits[LMIN], limits[LMAX]) ||
            !near_range(size->width.number, limits[WMIN], limits[WMAX]))
            continue;
        if (last || !fitting)
            fitting = next;
        if ((last || !filtered) && passes_filters(b, family.scope, next - 1, size, limits))
            filtered = next;
    }
    return filtered ? filtered : fitting;
}

static bool read_geometry(ngc_builder *b, const ngc_fields *fields, geometry *size) {
    const ngc_field *l = ngc_fields_find(fields, "l"), *w = ngc_fields_find(fields, "w");
    const ngc_field *nf = ngc_fields_find(fields, "nf"), *flag = ngc_fields_find(fields, "wnflag");
    ngc_term length, width, fingers = ngc_constant(1), per_finger = ngc_constant(b->dialect.per_finger);
    if (!l || !w || !ngc_field_value(l, &length) || !ngc_field_value(w, &width) ||
        (flag && !ngc_field_value(flag, &per_finger)) ||
        (nf && per_finger.number != 0 && !ngc_field_value(nf, &fingers)) || length.first || width.first ||
        fingers.first)
        return false;
    ngc_term scale = ngc_constant(b->dialect.scale);
    size->length = ngc_binary(b, NGC_OP_MULTIPLY, length, scale);
    size->width = ngc_binary(b, NGC_OP_MULTIPLY, ngc_binary(b, NGC_OP_DIVIDE, width, fingers), scale);
    size->rough_length = (float)length.number * (float)scale.number;
    size->rough_width = (float)width.number / (float)fingers.number * (float)scale.number;
    return true;
}

static ngc_term inside(ngc_builder *b, ngc_term size, double low, double high) {
    ngc_term above = ngc_binary(b, NGC_OP_GREATER, size, ngc_constant(low - tolerance));
    return ngc_binary(b, NGC_OP_AND, above, ngc_binary(b, NGC_OP_LESS, size, ngc_constant(high + tolerance)));
}

typedef struct chooser {
    ngc_builder *b;
    ngc_scope *scope;
    const geometry *size;
    ngc_choice *choices;
    size_t count;
    ngc_term open; /* whether no bin so far fits */
} chooser;

static void offer(chooser *c, size_t index) {
    ngc_builder *b = c->b;
    double limits[LIMITS];
    if (!read_limits(b, c->scope, index, limits))
        return;
    ngc_term length = inside(b, c->size->length, limits[LMIN], limits[LMAX]);
    ngc_term width = inside(b, c->size->width, limits[WMIN], limits[WMAX]);
    if ((!length.step && length.number == 0) || (!width.step && width.number == 0))
        return;
    ngc_term fits = ngc_binary(b, NGC_OP_AND, length, width);
    ngc_choice choice = ngc_model_use(b, c->scope, index, false);
    choice.guard = ngc_binary(b, NGC_OP_AND, c->open, fits).step;
    c->choices[c->count++] = choice;
    c->open = ngc_binary(b, NGC_OP_AND, c->open, ngc_unary(b, NGC_OP_NOT, fits));
}

ngc_choice *ngc_choose_bins(ngc_builder *b, ngc_model_reference family, const ngc_fields *fields,
                            bool certain, size_t *count) {
    ngc_scope *scope = family.scope;
    geometry size;
    *count = 0;
    if (!read_geometry(b, fields, &size)) {
        ngc_refuse(b, "the model '%.*s' is binned, so %.*s needs numbers for w and l", NGC_SHOW(family.name),
                   NGC_SHOW(b->holder.name));
        return NULL;
    }
    size_t nominal = nominal_bin(b, family, &size);
    if (!nominal) {
        ngc_refuse(b, "no bin of the model '%.*s' covers l = %g and w = %g (in metres, w of one finger)",
                   NGC_SHOW(family.name), size.length.number, size.width.number);
        return NULL;
    }
    bool fixed = !size.length.step && !size.width.step && !b->script_alters_size;
    chooser c = {b, scope, &size, .open = ngc_constant(1)};
    c.choices = ngc_arena_alloc(&b->scratch, fixed ? 1 : scope->block->model_count + 1, sizeof *c.choices);
    *count = 1;
    if (fixed) {
        c.choices[0] = ngc_model_use(b, scope, nominal - 1, certain);
        return c.choices;
    }
    ngc_map draws = {0};
    b->bin_draws = scope->caller ? &draws : NULL;
    if (!b->script_alters_size)
        offer(&c, nominal - 1);
    for (size_t next = family.index + 1; next && !b->failed; next = scope->block->models[next - 1].next_bin) {
        if (b->script_alters_size && ngc_model_guard(scope, next - 1) != NGC_NEVER)
            ngc_model_use(b, scope, next - 1, false);
        else if (next != nominal)
            offer(&c, next - 1);
    }
    b->bin_draws = NULL;
    ngc_map_free(&draws);
    /* With the family's own name ngspice chooses, or, where no bin fits, says so. */
    c.choices[c.count] = (ngc_choice){ngc_model_name(b, scope, family.name), c.open.step};
    *count = c.count + 1;
    return c.choices;
}
