/* Chooses a transistor's bin as ngspice does.
 *
 * With l and w times `scale`, and w over nf where wnflag is set, a bin fits if both are within 1 nm of its
 * limits. On an edge several fit: early releases take the first, later ones the last. In HSPICE and Spectre
 * mode two filters in single precision go before that. One keeps the bins of a subcircuit with
 * min <= size < max for the plain numbers on its X card; the other keeps those with min <= size <= max.
 *
 * The rule is applied to terms, so a size that a range takes to an edge gets the bin that the same number on
 * its card would.
 */
#include "netlist/model.h"

#include <math.h>
#include <string.h>

enum { LMIN, LMAX, WMIN, WMAX, LIMITS };
static const double tolerance = 1e-9;

typedef struct geometry {
    ngc_term length, width;             /* in metres; the width of one finger where wnflag is set */
    ngc_term rough_length, rough_width; /* the same in single precision */
    bool plain;                         /* the X card around the device has plain numbers, which are: */
    ngc_term card_length, card_width;
    bool per_finger;
} geometry;

static void measure(const ngc_builder *b, ngc_model *model) {
    static const char *const keys[LIMITS] = {"lmin=", "lmax=", "wmin=", "wmax="};
    model->measured = true;
    for (size_t k = 0; k < LIMITS; k++) {
        const char *key = ngc_span_end(model->name);
        while ((key = strstr(key, keys[k])) && !strchr(" (,", key[-1]))
            key++;
        const char *value = key ? key + strlen(keys[k]) : "";
        model->limits[k] = ngc_span_between(value, ngc_skip_balanced(value, NULL, " ,"));
        if (!ngc_literal_with(model->limits[k], b->dialect.suffixes, &model->literals[k]))
            model->literals[k] = NAN;
    }
}

/* False where the model is no bin after all. */
static bool read_limits(ngc_builder *b, ngc_scope *scope, size_t index, double limits[LIMITS]) {
    ngc_model *model = &scope->block->models[index];
    if (!model->measured)
        measure(b, model);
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

static bool is_false(ngc_term condition) {
    return !condition.step && condition.number == 0;
}

static ngc_term both(ngc_builder *b, ngc_term x, ngc_term y) {
    return is_false(x) || (!y.step && y.number != 0) ? x
           : is_false(y) || !x.step                  ? y
                                                     : ngc_binary(b, NGC_OP_AND, x, y);
}

/* Whether `size` stands in the relation `above` to `low`, and in `below` to `high`. */
static ngc_term within(ngc_builder *b, ngc_term size, uint32_t above, double low, uint32_t below,
                       double high) {
    if (!size.step)
        return ngc_constant(ngc_op_apply(above, size.number, low, 0) *
                            ngc_op_apply(below, size.number, high, 0));
    ngc_term over = ngc_binary(b, above, size, ngc_constant(low));
    return both(b, over, ngc_binary(b, below, size, ngc_constant(high)));
}

static ngc_term fits(ngc_builder *b, const geometry *size, const double limits[LIMITS]) {
    ngc_term length = within(b, size->length, NGC_OP_GREATER, limits[LMIN] - tolerance, NGC_OP_LESS,
                             limits[LMAX] + tolerance);
    if (is_false(length))
        return length;
    return both(b, length,
                within(b, size->width, NGC_OP_GREATER, limits[WMIN] - tolerance, NGC_OP_LESS,
                       limits[WMAX] + tolerance));
}

static ngc_term passes_filter(ngc_builder *b, ngc_term length, ngc_term width, uint32_t below,
                              const double limits[LIMITS]) {
    ngc_term passes = within(b, length, NGC_OP_AT_LEAST, (float)limits[LMIN], below, (float)limits[LMAX]);
    return both(b, passes,
                within(b, width, NGC_OP_AT_LEAST, (float)limits[WMIN], below, (float)limits[WMAX]));
}

static bool has_filters(const ngc_builder *b) {
    return b->dialect.hspice || b->dialect.spectre;
}

static ngc_term passes_filters(ngc_builder *b, const ngc_model *model, const geometry *size,
                               const double limits[LIMITS]) {
    const double *literals = model->literals;
    ngc_term passes = passes_filter(b, size->rough_length, size->rough_width, NGC_OP_AT_MOST, limits);
    if (!size->plain || isnan(literals[LMIN] + literals[LMAX] + literals[WMIN] + literals[WMAX]))
        return passes;
    return both(b, passes, passes_filter(b, size->card_length, size->card_width, NGC_OP_LESS, limits));
}

static ngc_term single(ngc_builder *b, ngc_term x) {
    return ngc_unary(b, ngc_op_single(), x);
}

static ngc_term in_single(ngc_builder *b, uint32_t op, ngc_term x, ngc_term y) {
    x = single(b, x);
    return single(b, ngc_binary(b, op, x, single(b, y)));
}

/* A size of the X card. One that --set or --range gives counts as if its number stood there. */
static bool plain_size(ngc_builder *b, ngc_scope *scope, const char *key, ngc_span text, ngc_term *value) {
    const ngc_definition *definition =
        scope->caller ? ngc_block_parameter(scope->block, ngc_span_of(key)) : NULL;
    size_t index = definition ? (size_t)(definition - scope->block->parameters) : 0;
    const ngc_binding *binding = definition && scope->bindings[index].pinned ? &scope->bindings[index] : NULL;
    *value = ngc_constant(1);
    bool plain = (binding && binding->range) ||
                 ngc_literal_with(binding ? binding->given : text, b->dialect.suffixes, &value->number);
    if (plain && binding)
        *value = ngc_parameter_value(b, scope, index);
    return plain && value->number > 0;
}

static void read_card_sizes(ngc_builder *b, ngc_scope *scope, geometry *size) {
    ngc_term length, width, fingers, scale = ngc_constant(b->dialect.scale);
    size->plain = plain_size(b, scope, "l", scope->length, &length) &&
                  plain_size(b, scope, "w", scope->width, &width) &&
                  (plain_size(b, scope, "nf", scope->fingers, &fingers) || scope->fingers.length == 0);
    if (!size->plain)
        return;
    size->card_length = in_single(b, NGC_OP_MULTIPLY, scale, length);
    size->card_width = in_single(b, NGC_OP_DIVIDE, in_single(b, NGC_OP_MULTIPLY, scale, width), fingers);
}

static bool read_geometry(ngc_builder *b, ngc_scope *scope, const ngc_fields *fields, geometry *size) {
    const ngc_field *l = ngc_fields_find(fields, "l"), *w = ngc_fields_find(fields, "w");
    const ngc_field *nf = ngc_fields_find(fields, "nf"), *flag = ngc_fields_find(fields, "wnflag");
    ngc_term length, width, fingers = ngc_constant(1), per_finger = ngc_constant(b->dialect.per_finger);
    if (!l || !w || !ngc_field_value(b, l, &length) || !ngc_field_value(b, w, &width) ||
        (flag && !ngc_field_value(b, flag, &per_finger)) ||
        (nf && per_finger.number != 0 && !ngc_field_value(b, nf, &fingers)) || length.first || width.first ||
        fingers.first)
        return false;
    ngc_term scale = ngc_constant(b->dialect.scale);
    *size = (geometry){.length = ngc_binary(b, NGC_OP_MULTIPLY, length, scale),
                       .per_finger = per_finger.number != 0};
    size->width = ngc_binary(b, NGC_OP_MULTIPLY, ngc_binary(b, NGC_OP_DIVIDE, width, fingers), scale);
    if (has_filters(b)) {
        size->rough_length = in_single(b, NGC_OP_MULTIPLY, length, scale);
        size->rough_width = in_single(b, NGC_OP_MULTIPLY, in_single(b, NGC_OP_DIVIDE, width, fingers), scale);
        read_card_sizes(b, scope, size);
    }
    return true;
}

/* The bins that a device can get into, and which it is in. */
typedef struct candidates {
    size_t *models; /* [count] */
    size_t count;
    ngc_term chosen; /* the index of a model, plus 1; 0 where no bin fits */
} candidates;

static ngc_term prefer(ngc_builder *b, ngc_term condition, size_t model, ngc_term so_far) {
    if (b->dialect.release < NGC_SINCE_LAST_BIN)
        condition = both(b, condition, ngc_unary(b, NGC_OP_NOT, so_far));
    return ngc_select(b, condition, ngc_constant((double)model + 1), so_far);
}

static candidates find_candidates(ngc_builder *b, ngc_model_reference family, const geometry *size) {
    const ngc_model *models = family.scope->block->models;
    candidates found = {0};
    ngc_term fitting = ngc_constant(0), filtered = fitting;
    for (size_t next = family.index + 1; next; next = models[next - 1].next_bin) {
        double limits[LIMITS];
        ngc_term fit =
            read_limits(b, family.scope, next - 1, limits) ? fits(b, size, limits) : ngc_constant(0);
        if (is_false(fit))
            continue;
        *NGC_PUSH(found.models, found.count) = next - 1;
        fitting = prefer(b, fit, next - 1, fitting);
        if (has_filters(b))
            filtered = prefer(b, both(b, fit, passes_filters(b, &models[next - 1], size, limits)), next - 1,
                              filtered);
    }
    found.chosen = ngc_select(b, filtered, filtered, fitting);
    return found;
}

/* What the family's bins cover together. */
static void cover(ngc_builder *b, ngc_model_reference family, double covered[LIMITS]) {
    covered[LMIN] = covered[WMIN] = INFINITY;
    covered[LMAX] = covered[WMAX] = 0;
    for (size_t next = family.index + 1; next; next = family.scope->block->models[next - 1].next_bin) {
        double limits[LIMITS];
        if (read_limits(b, family.scope, next - 1, limits))
            for (size_t k = 0; k < LIMITS; k++)
                covered[k] = (k == LMIN || k == WMIN ? fmin : fmax)(covered[k], limits[k]);
    }
}

void ngc_limit_to_bins(ngc_builder *b, ngc_model_reference family, const ngc_fields *fields,
                       ngc_dimension *width, ngc_dimension *length) {
    geometry size;
    double covered[LIMITS];
    if (!read_geometry(b, family.scope, fields, &size) || !(size.width.number > 0 && size.length.number > 0))
        return;
    cover(b, family, covered);
    width->low = covered[WMIN] * width->value / size.width.number;
    width->high = covered[WMAX] * width->value / size.width.number;
    length->low = covered[LMIN] * length->value / size.length.number;
    length->high = covered[LMAX] * length->value / size.length.number;
}

static void refuse_size(ngc_builder *b, ngc_model_reference family, const ngc_fields *fields, geometry size) {
    const double micron = 1e-6, least_in_microns = 1e-2; /* no transistor is a centimetre long */
    const ngc_field *nf = ngc_fields_find(fields, "nf");
    ngc_term fingers = ngc_constant(1);
    double covered[LIMITS], l = size.length.number, w = size.width.number;
    cover(b, family, covered);
    bool fingered = nf && ngc_field_value(b, nf, &fingers) && fingers.number > 1;
    const char *cure = "";
    if (l >= least_in_microns && l * micron <= covered[LMAX])
        cure = "; sizes in microns need .option scale=1u";
    else if (b->dialect.scale < 1 && l / b->dialect.scale >= covered[LMIN] - tolerance && l < covered[LMIN])
        cure = ngc_arena_format(&b->scratch, "; .option scale=%g multiplies sizes, so write them without u",
                                b->dialect.scale);
    else if (fingered && !size.per_finger && w > covered[WMAX] && w / fingers.number <= covered[WMAX])
        cure = "; with --compat hsa the width of one finger counts";
    else if (l >= covered[LMIN] && l <= covered[LMAX] && w >= covered[WMIN] && w <= covered[WMAX])
        cure = ", but with gaps";
    ngc_refuse(b,
               "no bin of the model '%.*s' covers l = %g and w = %g (in metres%s); its bins span l = %g to "
               "%g and w = %g to %g%s",
               NGC_SHOW(family.name), l, w,
               !fingered         ? ""
               : size.per_finger ? ", w of one finger"
                                 : ", w of all fingers",
               covered[LMIN], covered[LMAX], covered[WMIN], covered[WMAX], cure);
}

/* Bins inside a subcircuit are the mark of a PDK written for HSPICE, where one finger's width chooses. */
static void warn_of_fingers(ngc_builder *b, ngc_model_reference family, const ngc_fields *fields,
                            geometry size, size_t bin) {
    const ngc_field *nf = ngc_fields_find(fields, "nf");
    ngc_term fingers;
    double limits[LIMITS];
    if (!size.per_finger && family.scope->caller && nf && ngc_field_value(b, nf, &fingers) &&
        read_limits(b, family.scope, bin, limits) &&
        size.width.number / fingers.number < limits[WMIN] - tolerance)
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, family.scope->block->card->place,
            "the width of all fingers together chooses the bin of %.*s; if the PDK expects that of one "
            "finger, as sky130 does, give --compat hsa",
            NGC_SHOW(family.scope->block->name));
}

/* The nominal bin goes first, since its draws give the variables their order. */
static size_t offer_candidates(ngc_builder *b, ngc_scope *scope, const candidates *found, uint32_t used,
                               ngc_choice *choices) {
    size_t nominal = (size_t)found->chosen.number - 1, count = 0;
    for (size_t i = 0; i <= found->count && !b->failed; i++) {
        size_t model = i == 0 ? nominal : found->models[i - 1];
        if (i > 0 && model == nominal)
            continue;
        uint32_t guard = ngc_binary(b, NGC_OP_EQUAL, found->chosen, ngc_constant((double)model + 1)).step;
        choices[count] = ngc_model_use(b, scope, model, ngc_both(b, used, guard));
        choices[count++].guard = guard;
    }
    return count;
}

static ngc_choice *choose_anew(ngc_builder *b, ngc_model_reference family, const candidates *found,
                               uint32_t used, size_t *count) {
    ngc_scope *scope = family.scope;
    ngc_choice *choices = ngc_arena_alloc(&b->scratch, found->count + 1, sizeof *choices);
    ngc_choice by_ngspice = {ngc_model_name(b, scope, family.name), NGC_ALWAYS};
    ngc_map draws = {0};
    b->bin_draws = scope->caller ? &draws : NULL;
    if (b->script_alters_size) {
        for (size_t next = family.index + 1; next && !b->failed;
             next = scope->block->models[next - 1].next_bin)
            if (ngc_model_guard(scope, next - 1) != NGC_NEVER)
                ngc_model_use(b, scope, next - 1, NGC_NEVER);
    } else {
        *count = offer_candidates(b, scope, found, used, choices);
        by_ngspice.guard = ngc_unary(b, NGC_OP_NOT, found->chosen).step;
    }
    b->bin_draws = NULL;
    ngc_map_free(&draws);
    /* With the family's own name ngspice chooses, or, where no bin fits, says so. */
    choices[(*count)++] = by_ngspice;
    return choices;
}

ngc_choice *ngc_choose_bins(ngc_builder *b, ngc_model_reference family, const ngc_fields *fields,
                            uint32_t used, size_t *count) {
    geometry size;
    *count = 0;
    if (!read_geometry(b, family.scope, fields, &size)) {
        ngc_refuse(b, "the model '%.*s' is binned, so %.*s needs numbers for w and l", NGC_SHOW(family.name),
                   NGC_SHOW(b->holder.name));
        return NULL;
    }
    candidates found = find_candidates(b, family, &size);
    ngc_choice *choices = NULL;
    if (found.chosen.number != 0)
        warn_of_fingers(b, family, fields, size, (size_t)found.chosen.number - 1);
    if (found.chosen.number == 0) {
        refuse_size(b, family, fields, size);
    } else if (found.chosen.step || b->script_alters_size) {
        choices = choose_anew(b, family, &found, used, count);
    } else {
        choices = ngc_arena_alloc(&b->scratch, *count = 1, sizeof *choices);
        choices[0] = ngc_model_use(b, family.scope, (size_t)found.chosen.number - 1, used);
    }
    free(found.models);
    return choices;
}
