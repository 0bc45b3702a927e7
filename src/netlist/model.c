#include "netlist/model.h"

#include "base/file.h"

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
    char *found = ngc_include_find(name, &search, &why), *path = found ? realpath(found, NULL) : NULL;
    if (path && !strpbrk(path, "\n\r\""))
        field->text = ngc_span_of(ngc_arena_format(&b->scratch, "\"%s\"", path));
    else
        ngc_refuse(b, "cannot find '%.400s': %s", name, ngc_text_string(&why));
    if (path && !b->dialect.later && strpbrk(path, "ABCDEFGHIJKLMNOPQRSTUVWXYZ"))
        ngc_note_add(b->notes, NGC_NOTE_WARNING, card->place,
                     "ngspice 39 turns '%s' into lower case, and may then not find it", path);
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
        else if (field->expression && alterable && !ngc_span_among(field->key, "level version"))
            field->slot.kind = NGC_SLOT_MODEL;
        else if (field->text.length > 2 && field->text.start[0] == '"' &&
                 ngc_span_among(field->key, "file input_file state_file"))
            locate_file(b, card, field);
    }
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
    classify(b, card, type, outer.name.start[0] == 'n', &fields);
    ngc_fields_evaluate(b, scope, &fields, NULL);
    const char *name =
        ngc_arena_format(&b->arena, "%s%s", code ? "a" : "", ngc_model_name(b, scope, model->name));
    if (strpbrk(name, "{}\",=()"))
        ngc_refuse(b, "'%.200s' is no name for a model", name);
    size_t start = circuit->text.length, first_hole = circuit->hole_count, first_slot = circuit->slot_count;
    uint32_t guard = ngc_model_guard(scope, index);
    ngc_write_card(b, guard, name, ngc_arena_format(&b->scratch, ".model %s %.*s", name, NGC_SHOW(type)),
                   &fields);
    free(fields.items);
    b->holder = outer;
    size_t written = b->model_count;
    *NGC_PUSH(b->models, b->model_count) =
        (ngc_written_model){name, first_slot, circuit->slot_count, .code = code};
    if (b->failed || !scope->caller || guard != NGC_ALWAYS || b->script_alters_models ||
        b->script_alters_size)
        return written;
    return share(b, written, start, start + strlen(".model ") + strlen(name), first_hole);
}

ngc_choice ngc_model_use(ngc_builder *b, ngc_scope *scope, size_t index, bool certain) {
    /* Under a condition that varies, any model of the name may be the one. */
    for (size_t next = index + 1; next; next = scope->block->models[next - 1].twin) {
        uint32_t guard = ngc_model_guard(scope, next - 1);
        if (!scope->models[next - 1] && (guard != NGC_NEVER || next == index + 1))
            scope->models[next - 1] = write_model(b, scope, next - 1) + 1;
        if (guard == NGC_ALWAYS)
            break;
    }
    ngc_written_model *model = &b->models[scope->models[index] - 1];
    model->certain = model->certain || (certain && ngc_model_guard(scope, index) == NGC_ALWAYS);
    return (ngc_choice){model->name, NGC_ALWAYS, model->code};
}

void ngc_finish_models(ngc_builder *b) {
    for (size_t i = 0; i < b->model_count; i++)
        for (size_t k = b->models[i].first_slot; k < b->models[i].end_slot && !b->models[i].certain; k++)
            b->circuit->slots[k].kind = NGC_SLOT_TEXT;
}
