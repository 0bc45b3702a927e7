/* --set, --range and --vary on the values of an element or a model: r1, m1.w, small.bf.
 *
 * A parameter that the card omits is added with its default. One that belongs to an element's model, as in
 * q1.bf, gives that element a copy of the model.
 */
#include "netlist/defaults.h"
#include "netlist/element.h"

#include <string.h>

static ngc_field *find_field(const ngc_fields *fields, ngc_span key) {
    for (size_t i = fields->count; i-- > 0;)
        if (!fields->items[i].dropped && ngc_same_key(fields->items[i].key, key))
            return &fields->items[i];
    return NULL;
}

static void apply_setting(ngc_builder *b, size_t index, ngc_field *field) {
    ngc_applied_setting *setting = &b->settings[index];
    field->text = ngc_span_of(setting->card.text);
    field->expression = true;
    ngc_mark_found(b->options->settings_found, index);
    ngc_differs(b, setting->card.place, "%s is not what its card says", setting->name);
}

/* A pattern goes on to its other parts. */
static void decline(ngc_builder *b, const ngc_keyed_change *change, const char *cause) {
    if (change->wildcard)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b), "%s", cause);
    else
        ngc_refuse(b, "%s", cause);
}

/* Adds the parameter that a change names and the card omits; NULL where it has no value to start from. */
static ngc_field *add_field(ngc_builder *b, const ngc_keyed_change *change, ngc_span value,
                            ngc_fields *fields) {
    if (value.length == 0 && change->kind != NGC_CHANGE_SET) {
        const char *cause = ngc_arena_format(
            &b->scratch, "%.*s gives no %.*s to vary; --set %.*s.%.*s=VALUE supplies it",
            NGC_SHOW(b->holder.name), NGC_SHOW(change->key), NGC_SHOW(b->holder.name), NGC_SHOW(change->key));
        decline(b, change, cause);
        return NULL;
    }
    ngc_field *field = ngc_fields_add(fields, change->key.start, value);
    double number = 0;
    field->expression = !ngc_literal(value, &number);
    return field;
}

/* ---- Elements ---- */

static bool names_element(const ngc_keyed_change *change, const ngc_element *e) {
    if (change->claimed && *change->claimed)
        return false;
    if (ngc_change_names(change, e->path) || strcmp(change->owner, e->name) == 0)
        return true;
    /* What a PDK's subcircuit does not take itself goes to the transistor in it, and `m` to all in it. */
    return strchr(ngc_span_is(change->key, "m") ? "mqjzdrcl" : "mnq", e->letter) &&
           ngc_is_device_subcircuit(e->scope->block) && !ngc_block_parameter(e->scope->block, change->key) &&
           ngc_change_names(change, e->scope->path);
}

static ngc_field *element_field(const ngc_element *e, ngc_span key) {
    return e->main && ngc_names_value(e->letter, key) ? &e->fields.items[e->main - 1]
                                                      : find_field(&e->fields, key);
}

static bool model_takes(ngc_model_reference model, ngc_span key) {
    ngc_span value;
    return model.scope && (ngc_model_text(model.scope, model.index, key).length > 0 ||
                           ngc_model_default(ngc_model_type(model.scope, model.index),
                                             ngc_model_level(model.scope, model.index), key, &value));
}

/* BSIM3 brought delvto and mulu0. Its level is 8; those below it, and 9, are older models. */
static bool predates(const ngc_element *e, ngc_span key) {
    if (e->letter != 'm' || !e->model.scope || !ngc_span_among(key, "delvto delvt0 mulu0"))
        return false;
    int level = ngc_model_level(e->model.scope, e->model.index);
    return (level >= 1 && level < 8) || level == 9;
}

static void prepare_key(ngc_builder *b, ngc_element *e, size_t index) {
    const ngc_keyed_change *change = &b->changes[index];
    ngc_field *field = element_field(e, change->key);
    ngc_span value;
    if (!field && predates(e, change->key)) {
        decline(b, change,
                ngc_arena_format(&b->scratch, "the model of %s has no %.*s, as BSIM has; take %s.%s instead",
                                 e->path, NGC_SHOW(change->key), e->path,
                                 ngc_span_is(change->key, "mulu0") ? "kp" : "vto"));
    } else if (!field && ngc_instance_default(e->letter, change->key, &value)) {
        /* An element without a temperature coefficient has that of its model. */
        ngc_span inherited = e->model.scope && ngc_span_among(change->key, "tc1 tc2")
                                 ? ngc_model_text(e->model.scope, e->model.index, change->key)
                                 : (ngc_span){"", 0};
        field = add_field(b, change, inherited.length > 0 ? inherited : value, &e->fields);
        if (field && ngc_is_alterable(e->letter, change->key))
            field->slot.kind = NGC_SLOT_INSTANCE;
    } else if (!field && model_takes(e->model, change->key)) {
        if (!e->model_changes)
            e->model_changes = ngc_arena_alloc(&b->scratch, b->change_count, sizeof *e->model_changes);
        e->model_changes[index] = true;
    }
    if (field && change->kind == NGC_CHANGE_SET)
        apply_setting(b, change->index, field);
    if (field && change->kind == NGC_CHANGE_RANGE && ngc_span_is(change->key, "m") &&
        strcmp(change->owner, e->scope->path) == 0)
        ngc_place_range_on_call(b, change->index, e->scope);
}

static bool is_named(const ngc_element *e, const char *name) {
    return strchr("rclviefghk", e->letter) && (strcmp(name, e->path) == 0 || strcmp(name, e->name) == 0);
}

void ngc_find_value_changes(ngc_builder *b, ngc_element *e) {
    for (size_t i = 0; i < b->options->setting_count; i++)
        if (!b->settings[i].claimed && is_named(e, b->settings[i].name))
            e->setting = i + 1;
    for (size_t i = 0; i < b->options->range_count && !e->range; i++)
        if (!b->controls[i].claimed && is_named(e, b->controls[i].input.name))
            e->range = i + 1;
}

void ngc_prepare_element(ngc_builder *b, ngc_element *e) {
    if (e->setting && e->main)
        apply_setting(b, e->setting - 1, &e->fields.items[e->main - 1]);
    for (size_t i = 0; i < b->change_count; i++)
        if (names_element(&b->changes[i], e))
            prepare_key(b, e, i);
}

/* A pattern without a dot also matches in the deck's own subcircuits, but not inside others' models. */
static bool matches_value(ngc_builder *b, const ngc_tolerance *tolerance, const ngc_element *e) {
    const char *pattern = tolerance->pattern;
    if (!e->scope->caller)
        return ngc_name_matches(pattern, e->path);
    if (strchr(pattern, '.'))
        return ngc_name_matches(pattern, e->path) || ngc_name_matches(pattern, e->name);
    if (!ngc_name_matches(pattern, e->path + strlen(e->scope->path) + 1))
        return false;
    if (b->holder.card->origin == NGC_ORIGIN_INCLUDE)
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, tolerance->place,
            "'%s' leaves the elements inside the included subcircuit %.*s alone; '*.%s' would match them",
            pattern, NGC_SHOW(e->scope->block->name), pattern);
    return b->holder.card->origin == NGC_ORIGIN_DECK;
}

size_t ngc_value_tolerance(ngc_builder *b, const ngc_element *e) {
    size_t chosen = 0;
    for (size_t i = 0; i < b->options->tolerance_count; i++)
        if (matches_value(b, &b->options->tolerances[i], e) && ngc_tolerance_outranks(b, i, chosen))
            chosen = i + 1;
    return chosen;
}

/* The range and the tolerance of one field; each plus 1, or 0. */
typedef struct field_changes {
    size_t range, tolerance;
} field_changes;

static void take_change(const ngc_builder *b, field_changes *found, const ngc_keyed_change *change) {
    if (change->kind == NGC_CHANGE_RANGE)
        found->range = change->index + 1;
    else if (change->kind == NGC_CHANGE_VARY && ngc_tolerance_outranks(b, change->index, found->tolerance))
        found->tolerance = change->index + 1;
}

/* A subcircuit with controlled sources or models of its own imitates a part; its elements are no parts. */
static bool is_macromodel(const ngc_block *block) {
    for (size_t i = 0; i < block->item_count && block->card; i++)
        if (strchr("befgh", block->items[i]->text[0]))
            return true;
    return block->card && block->model_count > 0;
}

static void vary_field(ngc_builder *b, ngc_element *e, ngc_field *field, field_changes found) {
    bool main = e->main && field == &e->fields.items[e->main - 1] && !strchr("dqjz", e->letter);
    ngc_term value;
    if ((!found.range && !found.tolerance) || !ngc_element_value(b, field, &value) || value.string)
        return;
    b->holder.key = main ? (ngc_span){"", 0} : field->key.length > 0 ? field->key : ngc_span_of("area");
    if (found.range)
        ngc_field_set(field, value = ngc_apply_range(b, found.range - 1, value));
    if (!found.tolerance)
        return;
    ngc_varied_part part = {main ? e->path
                                 : ngc_arena_format(&b->scratch, "%s.%.*s", e->path, NGC_SHOW(b->holder.key)),
                            b->holder.key, .letter = (char)(main ? e->letter : 0),
                            .in_macromodel = main && is_macromodel(e->scope->block)};
    ngc_tolerance_draw draw = ngc_draw_tolerance(b, found.tolerance - 1, &part, value);
    ngc_field_set(field, ngc_with_tolerance(b, value, draw));
    if (main && strchr("vi", e->letter))
        ngc_scale_waveform(b, e, draw);
}

/* A source with a waveform and no DC value. */
static void vary_waveform(ngc_builder *b, ngc_element *e) {
    ngc_term peak;
    size_t tolerance = ngc_waveform_peak(b, e, &peak) ? ngc_value_tolerance(b, e) : 0;
    b->holder.key = (ngc_span){"", 0};
    ngc_varied_part part = {e->path, b->holder.key, e->letter,
                            .in_macromodel = is_macromodel(e->scope->block)};
    if (tolerance)
        ngc_scale_waveform(b, e, ngc_draw_tolerance(b, tolerance - 1, &part, peak));
}

void ngc_vary_element(ngc_builder *b, ngc_element *e) {
    if (b->options->range_count == 0 && b->options->tolerance_count == 0)
        return;
    if (!e->main && strchr("vi", e->letter))
        vary_waveform(b, e);
    for (size_t i = 0; i < e->fields.count; i++) {
        ngc_field *field = &e->fields.items[i];
        bool main = i + 1 == e->main;
        if (field->dropped || (main ? e->letter == 'b' : field->key.length == 0))
            continue;
        field_changes found = {0};
        if (main && !strchr("dqjz", e->letter))
            found = (field_changes){e->range, ngc_value_tolerance(b, e)};
        for (size_t k = 0; k < b->change_count; k++)
            if (element_field(e, b->changes[k].key) == field && names_element(&b->changes[k], e))
                take_change(b, &found, &b->changes[k]);
        vary_field(b, e, field, found);
    }
}

/* ---- Models ---- */

static bool is_own_change(const ngc_builder *b, size_t index) {
    return b->model_user->model_changes && b->model_user->model_changes[index];
}

/* A wildcard that also names the element, as q*.bf does with a model qn, is meant for the element. */
static bool names_model(const ngc_builder *b, size_t index, const char *name) {
    const ngc_keyed_change *change = &b->changes[index];
    if (change->claimed && *change->claimed)
        return false;
    return is_own_change(b, index) ||
           (ngc_change_names(change, name) && !(change->wildcard && names_element(change, b->model_user)));
}

/* A change to a family of bins is one to each. */
static const char *model_path(ngc_builder *b, ngc_scope *scope) {
    return ngc_path_name(&b->scratch, scope, b->model_user->model.name);
}

void ngc_prepare_model(ngc_builder *b, ngc_scope *scope, size_t index, ngc_span type, ngc_fields *fields) {
    const char *name = b->change_count > 0 ? model_path(b, scope) : "";
    for (size_t i = 0; i < b->change_count; i++) {
        const ngc_keyed_change *change = &b->changes[i];
        if (!names_model(b, i, name))
            continue;
        ngc_field *field = find_field(fields, change->key);
        ngc_span value = {"", 0};
        bool known = ngc_model_default(type, ngc_model_level(scope, index), change->key, &value);
        /* From an oxide thickness ngspice works out a MOSFET's other parameters. */
        if (ngc_fields_find(fields, "tox") && ngc_span_among(change->key, "vto vt0 kp gamma phi"))
            value.length = 0;
        if (!field && (known || !change->wildcard))
            field = add_field(b, change, value, fields);
        if (field && change->kind == NGC_CHANGE_SET)
            apply_setting(b, change->index, field);
    }
}

void ngc_vary_model(ngc_builder *b, ngc_scope *scope, ngc_fields *fields) {
    const char *name = b->change_count > 0 ? model_path(b, scope) : "";
    for (size_t i = 0; i < fields->count && b->change_count > 0; i++) {
        ngc_field *field = &fields->items[i];
        field_changes found = {0};
        bool own = false;
        for (size_t k = 0; k < b->change_count; k++) {
            const ngc_keyed_change *change = &b->changes[k];
            if (!ngc_same_key(change->key, field->key) || find_field(fields, change->key) != field ||
                !names_model(b, k, name))
                continue;
            take_change(b, &found, change);
            if (change->kind == NGC_CHANGE_VARY && found.tolerance == change->index + 1)
                own = is_own_change(b, k);
        }
        ngc_term value;
        if ((!found.range && !found.tolerance) || !ngc_field_value(b, field, &value) || value.string)
            continue;
        if (found.range)
            ngc_field_set(field, value = ngc_apply_range(b, found.range - 1, value));
        if (!found.tolerance)
            continue;
        const char *device = own ? ngc_device_name(b->model_user) : scope->caller ? scope->path : NULL;
        ngc_varied_part part = {
            ngc_arena_format(&b->scratch, "%s.%.*s", own ? device : name, NGC_SHOW(field->key)), field->key,
            .of_model = true, .device = device};
        ngc_field_set(field,
                      ngc_with_tolerance(b, value, ngc_draw_tolerance(b, found.tolerance - 1, &part, value)));
    }
}
