/* Packing and unpacking are one walk over the program, so that the two cannot drift apart. */
#include "script/program.h"
#include "script/words.h"

#include <string.h>

typedef struct walker {
    ngc_text *out; /* NULL when unpacking */
    ngc_unpacker *in;
    ngc_arena *arena;
} walker;

static size_t walk_size(walker *w, size_t value) {
    if (!w->out)
        return ngc_unpack_size(w->in);
    ngc_pack_size(w->out, value);
    return value;
}

/* An index, which must be below `bound`. */
static size_t walk_index(walker *w, size_t value, size_t bound) {
    value = walk_size(w, value);
    if (w->out || value < bound)
        return value;
    w->in->broken = true;
    return 0;
}

static const char *walk_string(walker *w, const char *string) {
    if (w->out) {
        ngc_pack_string(w->out, string);
        return string;
    }
    char *own = ngc_unpack_string(w->in);
    const char *copy = own ? ngc_arena_strdup(w->arena, own) : NULL;
    free(own);
    return copy;
}

/* The length of an array, and room for it when unpacking. */
static void *walk_array(walker *w, void *items, size_t *count, size_t size) {
    *count = walk_index(w, *count, w->out ? 0 : w->in->left + 1);
    return w->out ? items : ngc_arena_alloc(w->arena, *count + 1, size);
}
#define WALK_ARRAY(w, items, count) ((items) = walk_array(w, (void *)(items), &(count), sizeof *(items)))

static void walk_step(walker *w, const ngc_script *script, ngc_script_step *step) {
    step->kind = (ngc_step_kind)walk_index(w, step->kind, NGC_STEP_END + 1);
    step->text = walk_string(w, step->text);
    step->index = walk_size(w, step->index);
    WALK_ARRAY(w, step->reads, step->read_count);
    for (size_t i = 0; i < step->read_count; i++)
        step->reads[i] = walk_index(w, step->reads[i], script->symbol_count);
    step->write_count = walk_index(w, step->write_count, NGC_COUNT(step->writes) + 1);
    for (size_t i = 0; i < step->write_count; i++)
        step->writes[i] = walk_index(w, step->writes[i], script->symbol_count);
    WALK_ARRAY(w, step->waits, step->wait_count);
    for (ngc_wait *wait = step->waits; wait && wait < step->waits + step->wait_count; wait++) {
        wait->time = walk_string(w, wait->time);
        wait->vector = walk_string(w, wait->vector);
        wait->level = walk_string(w, wait->level);
        wait->direction = (int)walk_index(w, (size_t)wait->direction + 1, 3) - 1;
        wait->count = walk_size(w, wait->count);
    }
    size_t words = ngc_program_mask_words(script);
    if (!w->out)
        step->groups = ngc_arena_alloc(w->arena, words, sizeof *step->groups);
    for (size_t i = 0; i < words; i++) {
        uint64_t low = walk_size(w, (uint32_t)step->groups[i]);
        step->groups[i] = low | (uint64_t)walk_size(w, (uint32_t)(step->groups[i] >> 32)) << 32;
    }
}

static void walk_measures(walker *w, ngc_script *script) {
    WALK_ARRAY(w, script->measures, script->measure_count);
    WALK_ARRAY(w, script->probes, script->measure_count);
    script->group_count = walk_index(w, script->group_count, script->measure_count + 1);
    for (size_t m = 0; m < script->measure_count; m++) {
        ngc_measure *measure = &script->measures[m];
        measure->name = walk_string(w, measure->name);
        measure->unit = walk_string(w, measure->unit);
        measure->group = walk_index(w, measure->group, script->group_count);
        ngc_probe *probe = &script->probes[m];
        probe->plot = walk_string(w, probe->plot);
        probe->x = walk_string(w, probe->x);
        probe->y = walk_string(w, probe->y);
        probe->label = walk_string(w, probe->label);
        probe->form = (char)walk_size(w, (size_t)probe->form);
        probe->logarithmic = walk_size(w, probe->logarithmic);
    }
}

static void walk_script(walker *w, ngc_script *script) {
    walk_measures(w, script);
    script->symbol_count = walk_size(w, script->symbol_count);
    WALK_ARRAY(w, script->steps, script->step_count);
    for (size_t i = 0; i < script->step_count; i++)
        walk_step(w, script, &script->steps[i]);
    WALK_ARRAY(w, script->draws, script->draw_count);
    for (size_t i = 0; i < script->draw_count; i++) {
        ngc_statistical *draw = &script->draws[i];
        draw->name = walk_string(w, draw->name);
        draw->device = walk_string(w, draw->device);
        draw->distribution = (ngc_distribution)walk_size(w, draw->distribution);
    }
    WALK_ARRAY(w, script->parameters, script->parameter_count);
    for (size_t i = 0; i < script->parameter_count; i++)
        script->parameters[i] = walk_string(w, script->parameters[i]);
    WALK_ARRAY(w, script->expressions, script->expression_count);
    for (size_t i = 0; i < script->expression_count; i++)
        script->expressions[i].text = walk_string(w, script->expressions[i].text);
    WALK_ARRAY(w, script->cleanup, script->cleanup_count);
    for (size_t i = 0; i < script->cleanup_count; i++)
        script->cleanup[i] = walk_string(w, script->cleanup[i]);
    script->saves = walk_string(w, script->saves);
}

void ngc_script_pack(const ngc_script *script, ngc_text *out) {
    ngc_script view = *script; /* the walk stores what it read: here, the same values */
    walk_script(&(walker){.out = out}, &view);
}

ngc_script *ngc_script_unpack(ngc_unpacker *in) {
    ngc_script *script = NGC_NEW(ngc_script, 1);
    walk_script(&(walker){.in = in, .arena = &script->arena}, script);
    if (!in->broken && ngc_program_link(script->steps, script->step_count))
        return script;
    ngc_script_free(script);
    return NULL;
}
