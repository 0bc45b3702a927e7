/* Finds models, and writes each when a device first uses it. */
#include "base/file.h"
#include "netlist/defaults.h"
#include "netlist/element.h"

#include <string.h>

static const ngc_card *card_of(const ngc_scope *scope, size_t index) {
    return scope->block->items[scope->block->models[index].item];
}

uint32_t ngc_model_guard(const ngc_scope *scope, size_t index) {
    return scope->guards ? scope->guards[scope->block->models[index].item] : NGC_ALWAYS;
}

/* A subcircuit sees its own models and those of the blocks that it is defined in, not its caller's. */
ngc_model_reference ngc_model_find(ngc_scope *scope, ngc_span name) {
    for (const ngc_block *block = scope->block; block; block = block->parent) {
        ngc_model_reference found = {ngc_scope_around(scope, block), name};
        if (ngc_map_get_bytes(&block->model_names, name.start, name.length, &found.index)) {
            while (ngc_model_guard(found.scope, found.index) == NGC_NEVER && block->models[found.index].twin)
                found.index = block->models[found.index].twin - 1;
            if (ngc_model_guard(found.scope, found.index) != NGC_NEVER)
                return found;
        }
        found.binned = ngc_map_get_bytes(&block->families, name.start, name.length, &found.index);
        if (found.binned)
            return found;
    }
    return (ngc_model_reference){NULL, name};
}

void ngc_refuse_model(ngc_builder *b, ngc_scope *scope, ngc_span name) {
    ngc_suggestion suggestion = {.word = ngc_arena_strndup(&b->scratch, name.start, name.length)};
    for (const ngc_block *block = scope->block; block; block = block->parent)
        for (size_t i = 0; i < block->model_count; i++) {
            ngc_span other = block->models[i].name;
            ngc_suggest(&suggestion, ngc_arena_strndup(&b->scratch, other.start, other.length));
        }
    bool subcircuit = ngc_library_find(&b->library, scope->block, name) != NULL;
    ngc_refuse(b, "%.*s uses the model '%.*s', which is not defined%s", NGC_SHOW(b->holder.name),
               NGC_SHOW(name),
               subcircuit ? "; that is a subcircuit, which takes an X card" : suggestion.hint);
}

ngc_span ngc_model_type(const ngc_scope *scope, size_t index) {
    return ngc_word_after(ngc_span_end(scope->block->models[index].name), " (");
}

ngc_span ngc_model_text(const ngc_scope *scope, size_t index, ngc_span key) {
    const char *card = ngc_span_end(scope->block->models[index].name);
    for (const char *equals = card; (equals = strchr(equals, '=')); equals++) {
        const char *name = equals;
        while (name > card && ngc_in_name(name[-1]))
            name--;
        if (name[0] == key.start[0] && ngc_same_key(ngc_span_between(name, equals), key))
            return ngc_span_between(equals + 1, ngc_skip_balanced(equals + 1, NULL, " ,"));
    }
    return (ngc_span){"", 0};
}

int ngc_model_level(const ngc_scope *scope, size_t index) {
    enum { HIGHEST_LEVEL = 1000 };
    double level = 0;
    ngc_span text = ngc_without_braces(ngc_model_text(scope, index, ngc_span_of("level")));
    return ngc_literal(text, &level) && level >= 1 && level <= HIGHEST_LEVEL ? (int)level : 1;
}

/* Gives the model's type. PSpice's `ako:base` starts from another model's parameters. */
static ngc_span read_model(ngc_builder *b, ngc_scope *scope, size_t index, ngc_fields *fields, size_t depth) {
    enum { DEEPEST_BASE = 16 };
    ngc_span type = ngc_model_type(scope, index);
    const char *rest = ngc_span_end(type);
    if (ngc_starts_with(type.start, "ako:")) {
        rest = type.start + strlen("ako:");
        ngc_model_reference base = ngc_model_find(scope, ngc_next_word(&rest, " ("));
        if (!base.scope || base.binned || depth == DEEPEST_BASE) {
            ngc_refuse(b, "'%.*s' is no model that this one can be a kind of", NGC_SHOW(base.name));
            return type;
        }
        type = read_model(b, base.scope, base.index, fields, depth + 1);
        ngc_span own = ngc_word_after(rest, " (=");
        if (own.length > 0 && *ngc_span_end(own) != '=') {
            type = own;
            rest = ngc_span_end(own);
        }
    }
    size_t first = fields->count;
    ngc_fields_read(rest, fields);
    for (size_t i = first; i < fields->count; i++) {
        ngc_span before = fields->items[i].before;
        char *glue = before.length > 1 || before.start[0] != ' '
                         ? ngc_arena_strndup(&b->scratch, before.start, before.length)
                         : NULL;
        for (char *c = glue; c && (c = strpbrk(c, "()"));)
            *c = ' ';
        if (glue)
            fields->items[i].before.start = glue;
    }
    return type;
}

/* Workers and corner decks run in other folders, so a code model's data file needs its whole path. */
static void locate_file(ngc_builder *b, const ngc_card *card, ngc_field *field) {
    char *deck_folder = ngc_path_folder(b->deck->path), *folder = ngc_path_folder(card->place.file);
    ngc_path_search search = {deck_folder, folder};
    ngc_text why = {0};
    const char *name = ngc_arena_strndup(&b->scratch, field->text.start + 1, field->text.length - 2);
    char *found = ngc_include_find(name, &search, &why, NULL), *path = found ? realpath(found, NULL) : NULL;
    if (path && !strpbrk(path, "\n\r\""))
        field->text = ngc_span_of(ngc_arena_format(&b->scratch, "\"%s\"", path));
    else
        ngc_refuse(b, "cannot find '%.400s': %s", name, ngc_text_string(&why));
    if (path && why.length > 0)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, card->place, "%s", why.data);
    if (path)
        *NGC_PUSH(b->circuit->data_files, b->circuit->data_file_count) =
            ngc_arena_strdup(&b->circuit->strings, path);
    free(path);
    free(found);
    free(folder);
    free(deck_folder);
    ngc_text_free(&why);
}

static void classify(ngc_builder *b, const ngc_card *card, ngc_span type, bool verilog, ngc_fields *fields) {
    if (ngc_span_among(type, "d_process d_cosim numd nbjt numos"))
        ngc_refuse(b, "a model of type %.*s can run programs or write files, so it is not simulated",
                   NGC_SHOW(type));
    bool alterable = verilog || ngc_span_among(type, "nmos pmos npn pnp d r res c l njf pjf nmf pmf sw csw");
    for (size_t i = 0; i < fields->count; i++) {
        ngc_field *field = &fields->items[i];
        if (field->key.length == 0)
            continue;
        if (!b->script_alters_size && field->key.length == 4 && ngc_span_among(type, "nmos pmos") &&
            ngc_span_among(field->key, "lmin lmax wmin wmax"))
            field->dropped = true; /* the bin is chosen already */
        else if (alterable && field->text.start[0] != '"' && !ngc_span_among(field->key, "level version"))
            field->slot.kind = NGC_SLOT_MODEL;
        else if (field->text.length > 2 && field->text.start[0] == '"' &&
                 ngc_span_among(field->key, "file input_file state_file"))
            locate_file(b, card, field);
    }
    /* Early releases turn a whole card into lower case, unless it mentions one of CIDER's models. */
    for (size_t i = 0, count = fields->count; i < count && b->dialect.release < NGC_SINCE_DATA_FILE_CASE; i++)
        if (fields->items[i].text.start[0] == '"' && fields->items[i].text.start[1] == '/' &&
            strpbrk(fields->items[i].text.start, "ABCDEFGHIJKLMNOPQRSTUVWXYZ"))
            ngc_fields_add(fields, "", ngc_span_of("; with the word numd here, ngspice keeps the capitals"));
}

/* Where another instance's model came out the same, the one just written is taken back. Gives which stays. */
static size_t share(ngc_builder *b, size_t index, size_t start, size_t body, size_t first_hole) {
    ngc_circuit *circuit = b->circuit;
    ngc_text key = {0};
    ngc_text_append(&key, circuit->text.data + body, circuit->text.length - body);
    for (size_t i = first_hole; i < circuit->hole_count; i++)
        ngc_text_printf(&key, "%zu %u ", circuit->holes[i].offset - body,
                        (unsigned)circuit->slot_steps[circuit->holes[i].slot]);
    size_t same = index;
    if (ngc_map_get(&b->model_texts, key.data, &same)) {
        circuit->text.data[circuit->text.length = start] = '\0';
        circuit->hole_count = first_hole;
        circuit->slot_count = b->models[index].first_slot;
        b->model_count--;
    } else {
        ngc_map_put(&b->model_texts, key.data, index);
    }
    ngc_text_free(&key);
    return same;
}

static size_t write_model(ngc_builder *b, ngc_scope *scope, size_t index) {
    ngc_circuit *circuit = b->circuit;
    const ngc_model *model = &scope->block->models[index];
    const ngc_card *card = card_of(scope, index);
    ngc_holder outer = b->holder;
    ngc_hold(b, NGC_HOLDER_MODEL, scope, model->name, card);
    b->deck_terms -= (long long)strlen(card->text) / 32;
    ngc_fields fields = {0};
    ngc_span type = read_model(b, scope, index, &fields, 0);
    if (type.length == 0 || strspn(type.start, "abcdefghijklmnopqrstuvwxyz0123456789_") != type.length)
        ngc_refuse(b, "the model '%.*s' needs a type, such as nmos or d", NGC_SHOW(model->name));
    bool code = ngc_translate_model(b, card, &type, &fields);
    ngc_prepare_model(b, scope, index, type, &fields);
    classify(b, card, type, outer.name.start[0] == 'n', &fields);
    ngc_fields_evaluate(b, scope, &fields, NULL);
    ngc_vary_model(b, scope, &fields);
    ngc_term temperature;
    const ngc_field *own = ngc_fields_find(&fields, "temp");
    if (own && ngc_field_value(b, own, &temperature))
        ngc_note_own_temperature(b, b->model_user->path, card->place, temperature);
    const char *owner = b->model_user->model_changes ? b->model_user->path : "";
    const char *name = ngc_arena_format(&b->arena, "%s%s%s%s", code ? "a" : "", owner, *owner ? ":" : "",
                                        ngc_model_name(b, scope, model->name));
    if (strpbrk(name, "{}\",=()"))
        ngc_refuse(b, "'%.200s' is no name for a model", name);
    size_t start = circuit->text.length, first_hole = circuit->hole_count, first_slot = circuit->slot_count;
    uint32_t guard = ngc_model_guard(scope, index);
    ngc_write_card(b, guard, name, ngc_arena_format(&b->scratch, ".model %s %.*s", name, NGC_SHOW(type)),
                   &fields);
    free(fields.items);
    b->holder = outer;
    size_t written = b->model_count;
    *NGC_PUSH(b->models, b->model_count) = (ngc_written_model){name,
                                                               first_slot,
                                                               circuit->slot_count,
                                                               start,
                                                               circuit->text.length,
                                                               NGC_NEVER,
                                                               .always_written = guard != NGC_ALWAYS,
                                                               .code = code};
    if (b->failed || !scope->caller || guard != NGC_ALWAYS || b->script_alters_models ||
        b->script_alters_size)
        return written;
    return share(b, written, start, start + strlen(".model ") + strlen(name), first_hole);
}

static size_t write_twins(ngc_builder *b, ngc_scope *scope, size_t index) {
    /* Under a condition that varies, any model of the name may be the one. */
    for (size_t next = index + 1; next; next = scope->block->models[next - 1].twin) {
        uint32_t guard = ngc_model_guard(scope, next - 1);
        if (!scope->models[next - 1] && (guard != NGC_NEVER || next == index + 1))
            scope->models[next - 1] = write_model(b, scope, next - 1) + 1;
        if (guard == NGC_ALWAYS)
            break;
    }
    return scope->models[index] - 1;
}

static size_t write_copy(ngc_builder *b, ngc_scope *scope, size_t index) {
    const char *device = ngc_device_name(b->model_user);
    if (ngc_model_guard(scope, index) != NGC_ALWAYS || b->script_alters_size)
        ngc_refuse(b,
                   "%s cannot have a model of its own here, since its model may change; name the model: %.*s",
                   device, NGC_SHOW(b->model_user->model.name));
    if (b->script_alters_models)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                     "%s has a copy of the model %.*s, which the script's altermod does not reach", device,
                     NGC_SHOW(b->model_user->model.name));
    return write_model(b, scope, index);
}

static uint32_t either(ngc_builder *b, uint32_t guard, uint32_t other) {
    if (guard == NGC_ALWAYS || other == NGC_NEVER || guard == other)
        return guard;
    if (other == NGC_ALWAYS || guard == NGC_NEVER)
        return other;
    return ngc_binary(b, NGC_OP_OR, ngc_term_of(b, guard), ngc_term_of(b, other)).step;
}

ngc_choice ngc_model_use(ngc_builder *b, ngc_scope *scope, size_t index, uint32_t used) {
    size_t written = (b->model_user->model_changes ? write_copy : write_twins)(b, scope, index);
    ngc_written_model *model = &b->models[written];
    if (ngc_model_guard(scope, index) == NGC_ALWAYS)
        model->used = either(b, model->used, used);
    model->always_written = model->always_written || used == NGC_NEVER || b->script_alters_models;
    return (ngc_choice){model->name, NGC_ALWAYS, model->code};
}

void ngc_finish_models(ngc_builder *b) {
    ngc_circuit *circuit = b->circuit;
    ngc_hole *old = circuit->holes;
    size_t old_count = circuit->hole_count, copied = 0;
    circuit->holes = NULL;
    circuit->hole_count = 0;
    for (const ngc_written_model *model = b->models; model < b->models + b->model_count; model++) {
        if (model->used == NGC_ALWAYS)
            continue;
        if (model->always_written) {
            for (size_t k = model->first_slot; k < model->end_slot; k++)
                circuit->slots[k].kind = NGC_SLOT_TEXT;
            continue;
        }
        while (copied < old_count && old[copied].offset < model->start)
            *NGC_PUSH(circuit->holes, circuit->hole_count) = old[copied++];
        size_t slot =
            ngc_add_slot(b, (ngc_slot){NGC_SLOT_TEXT, model->name, "if"}, ngc_term_of(b, model->used));
        *NGC_PUSH(circuit->holes, circuit->hole_count) =
            (ngc_hole){model->start, slot, model->end - model->start};
    }
    while (copied < old_count)
        *NGC_PUSH(circuit->holes, circuit->hole_count) = old[copied++];
    free(old);
}
