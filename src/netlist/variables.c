/* Draws become variables: which of them have an effect, what they are called, and why the others have none.
 *
 * A draw has a short name, such as xdut.x5.mis_vth, and takes its long one where two would share the short.
 */
#include "netlist/builder.h"

#include <string.h>

static const char *dotted(ngc_arena *arena, const char *name, ngc_span part) {
    return part.length ? ngc_arena_format(arena, "%s.%.*s", name, (int)part.length, part.start) : name;
}

const char *ngc_draw_label(ngc_builder *b) {
    const ngc_holder *h = &b->holder;
    ngc_span name = h->via && h->kind != NGC_HOLDER_PARAMETER ? h->via->name : h->name;
    const char *label = ngc_arena_strndup(&b->scratch, name.start, name.length);
    return h->via ? label : dotted(&b->scratch, label, h->key);
}

static void name_draw(ngc_builder *b, ngc_draw_record *draw) {
    const ngc_holder *h = &b->holder;
    ngc_arena *arena = &b->arena;
    const char *holder = ngc_path_name(arena, h->scope, h->name);
    ngc_span detail = h->via && h->key.length == 0 ? h->via->name : h->key;
    bool inside = h->scope->caller != NULL;
    /* A PDK's subcircuit is one device to the designer, who does not know the elements in it. */
    bool whole =
        h->kind != NGC_HOLDER_ELEMENT || h->via_is_local || (inside && h->card->origin == NGC_ORIGIN_LIBRARY);
    draw->long_name = dotted(arena, holder, detail);
    if (h->kind == NGC_HOLDER_PARAMETER)
        draw->input.name = holder;
    else if (h->via_is_local)
        draw->input.name = ngc_path_name(arena, h->scope, h->via->name);
    else if (inside && whole && h->key.length > 0)
        draw->input.name = ngc_path_name(arena, h->scope, h->key);
    else
        draw->input.name = draw->long_name;
    draw->input.device = !whole ? holder : inside ? ngc_arena_strdup(arena, h->scope->path) : NULL;
    draw->label = ngc_arena_strdup(arena, ngc_draw_label(b));
}

static ngc_term add_draw(ngc_builder *b, ngc_draw_record draw) {
    draw.step =
        ngc_tape_add(&b->tape, (ngc_step){NGC_OP_DRAW, (uint32_t)b->draw_count, draw.input.distribution});
    *NGC_PUSH(b->draws, b->draw_count) = draw;
    return ngc_term_of(b, draw.step);
}

ngc_term ngc_new_draw(ngc_builder *b, ngc_distribution distribution, const char *site) {
    ngc_draw_record draw = {{NGC_INPUT_DRAW, .distribution = distribution, .place = ngc_here(b)},
                            .site = site,
                            .holder = b->holder.name.start};
    name_draw(b, &draw);
    b->holder.draws++;
    /* One bin is in use at a time, so the bins of one device can share their variables. A model that is
     * copied for an element keeps its own. */
    bool copied = b->change_count > 0 && b->holder.kind == NGC_HOLDER_MODEL;
    ngc_map *known = b->bin_draws ? b->bin_draws : copied ? &b->model_draws : NULL;
    if (known) {
        const char *key = b->bin_draws ? ngc_arena_format(&b->scratch, "%s %zu %d", draw.input.name,
                                                          b->holder.draws, (int)distribution)
                                       : ngc_arena_format(&b->scratch, "%s %zu %p", draw.long_name,
                                                          b->holder.draws, (const void *)site);
        size_t index = b->draw_count;
        if (ngc_map_get(known, key, &index))
            return ngc_term_of(b, b->draws[index].step);
        ngc_map_put(known, key, index);
    }
    return add_draw(b, draw);
}

ngc_term ngc_named_draw(ngc_builder *b, const char *name, const char *device, ngc_distribution distribution,
                        const char *site) {
    name = ngc_arena_strdup(&b->arena, name);
    device = device ? ngc_arena_strdup(&b->arena, device) : NULL;
    return add_draw(
        b, (ngc_draw_record){
               {NGC_INPUT_DRAW, name, device, distribution, .place = ngc_here(b)}, name, name, .site = site});
}

bool ngc_make_two_point(ngc_builder *b, ngc_term value) {
    if (!value.step || b->holder.draws == 0)
        return false;
    ngc_step *steps = b->tape.steps, *step = &steps[value.step];
    while ((step->op == NGC_OP_ADD || step->op == NGC_OP_MULTIPLY) && steps[step->a].op == NGC_OP_CONSTANT)
        step = &steps[step->b];
    if (step->op != NGC_OP_DRAW || step->a + 1 != b->draw_count ||
        b->draws[step->a].holder != b->holder.name.start)
        return false;
    step->b = b->draws[step->a].input.distribution = NGC_TWO_POINT;
    return true;
}

void ngc_lose(ngc_builder *b, ngc_term lost, const ngc_definition *cause, const char *range) {
    if (lost.step || lost.factor)
        *NGC_PUSH(b->losses, b->loss_count) = (ngc_loss){lost.step ? lost.step : lost.factor, cause, range};
    for (const ngc_piece *piece = lost.first; piece; piece = piece->next)
        if (piece->step)
            *NGC_PUSH(b->losses, b->loss_count) = (ngc_loss){piece->step, cause, range};
}

/* Hands each step's mark down to its operands that have none. */
static void spread_marks(const ngc_tape *tape, uint32_t *marks) {
    for (size_t i = tape->count; i-- > 1;) {
        const ngc_step *step = &tape->steps[i];
        const uint32_t operands[] = {step->a, step->b, step->c};
        for (unsigned k = 0; marks[i] && k < ngc_op_arity(step->op) && k < NGC_COUNT(operands); k++)
            if (!marks[operands[k]])
                marks[operands[k]] = marks[i];
    }
}

static void report_loss(ngc_builder *b, const ngc_draw_record *draw, const ngc_loss *loss) {
    ngc_place place = draw->input.place;
    if (!loss) {
        ngc_note_add(b->notes, NGC_NOTE_DROPPED, place, "%s: unused; it reaches no device", draw->label);
    } else if (loss->range) {
        ngc_note_add(b->notes, NGC_NOTE_DROPPED, place, "%s: replaced by the range of %s", draw->label,
                     loss->range);
    } else if (loss->cause) {
        ngc_note_add(b->notes, NGC_NOTE_DROPPED, place, "%s: switched off, since %.*s is 0", draw->label,
                     NGC_SHOW(loss->cause->name));
        ngc_report_switch(b, loss->cause);
    } else {
        ngc_note_add(b->notes, NGC_NOTE_DROPPED, place, "%s: multiplied by zero, or in a branch not taken",
                     draw->label);
    }
}

static void report_lost_draws(ngc_builder *b, const uint32_t *live) {
    uint32_t *reasons = NGC_NEW(uint32_t, b->tape.count);
    for (size_t i = 0; i < b->loss_count; i++)
        if (!reasons[b->losses[i].step] || b->losses[i].cause)
            reasons[b->losses[i].step] = (uint32_t)i + 1;
    spread_marks(&b->tape, reasons);
    /* A formula is read twice, so a draw without a reason may be the double of one that lives. */
    ngc_map sites = {0};
    for (size_t i = 0; i < b->draw_count; i++)
        if (live[b->draws[i].step] || reasons[b->draws[i].step])
            ngc_map_put_bytes(&sites, &b->draws[i].site, sizeof b->draws[i].site, 0);
    for (size_t i = 0; i < b->draw_count; i++) {
        const ngc_draw_record *draw = &b->draws[i];
        uint32_t reason = reasons[draw->step];
        if (!live[draw->step] && (reason || !ngc_map_get_bytes(&sites, &draw->site, sizeof draw->site, NULL)))
            report_loss(b, draw, reason ? &b->losses[reason - 1] : NULL);
    }
    ngc_map_free(&sites);
    free(reasons);
}

static void report_inert_draws(ngc_builder *b) {
    const ngc_inert_draw *first = NULL;
    size_t count = 0;
    for (size_t i = 0; i < b->inert_count; i++) {
        const ngc_inert_draw *draw = &b->inert[i];
        ngc_note_add(b->notes, NGC_NOTE_DROPPED, draw->place, "%s: gauss or unif around zero is constant",
                     draw->label);
    }
    ngc_map seen = {0};
    for (size_t i = 0; i < b->inert_count; i++) {
        const ngc_inert_draw *draw = &b->inert[i];
        if (draw->muted || ngc_map_get(&seen, draw->label, NULL))
            continue;
        ngc_map_put(&seen, draw->label, 0);
        first = first ? first : draw;
        count++;
    }
    ngc_map_free(&seen);
    if (first)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, first->place,
                     "%s%s: gauss and unif are relative, so around zero they never vary; agauss and aunif do",
                     first->label,
                     count > 1 ? ngc_arena_format(&b->scratch, " and %zu more", count - 1) : "");
}

static void report_unused_parameters(ngc_builder *b) {
    const ngc_block *top = b->top->block;
    const ngc_definition *first = NULL;
    size_t in_libraries = 0;
    for (size_t i = 0; i < top->parameter_count; i++) {
        const ngc_definition *definition = &top->parameters[i];
        if (!definition->random || definition->used)
            continue;
        if (definition->card->origin != NGC_ORIGIN_LIBRARY)
            ngc_note_add(b->notes, NGC_NOTE_DROPPED, definition->card->place,
                         "%.*s: unused; no device of this circuit reads it", NGC_SHOW(definition->name));
        else if (in_libraries++ == 0)
            first = definition;
    }
    if (first)
        ngc_note_add(b->notes, NGC_NOTE_DROPPED, first->card->place,
                     "%.*s%s: unused; no device of this circuit reads %s", NGC_SHOW(first->name),
                     in_libraries > 1
                         ? ngc_arena_format(&b->scratch, " and %zu more of the library", in_libraries - 1)
                         : "",
                     in_libraries > 1 ? "them" : "it");
}

void ngc_report_random_parameters(ngc_builder *b) {
    const ngc_block *top = b->top->block;
    const ngc_definition *first = NULL;
    size_t unread = 0;
    for (size_t i = 0; i < top->parameter_count && !b->failed; i++) {
        const ngc_definition *definition = &top->parameters[i];
        if (!definition->random || definition->card->origin != NGC_ORIGIN_DECK)
            continue;
        if (!definition->used && unread++ == 0)
            first = definition;
        if (definition->readers[1])
            ngc_note_add(
                b->notes, NGC_NOTE_WARNING, definition->card->place,
                "%.*s is drawn anew for each part that reads it, such as %.*s and %.*s; for one draw "
                "that they share, let them read a second parameter: .param %.*s_all=%.*s",
                NGC_SHOW(definition->name), NGC_SHOW(ngc_word_after(definition->readers[0]->text, " (")),
                NGC_SHOW(ngc_word_after(definition->readers[1]->text, " (")), NGC_SHOW(definition->name),
                NGC_SHOW(definition->name));
    }
    if (first)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, first->card->place,
                     "no device reads the random parameter %.*s%s", NGC_SHOW(first->name),
                     unread > 1 ? ngc_arena_format(&b->scratch, ", nor %zu more", unread - 1) : "");
}

static size_t count_name(ngc_map *counts, const char *name) {
    size_t count = 0;
    ngc_map_get(counts, name, &count);
    ngc_map_put(counts, name, count + 1);
    return count + 1;
}

static uint32_t add_input(ngc_circuit *circuit, ngc_input input) {
    input.name = ngc_arena_strdup(&circuit->strings, input.name);
    input.device = input.device ? ngc_arena_strdup(&circuit->strings, input.device) : NULL;
    *NGC_PUSH(circuit->inputs, circuit->input_count) = input;
    return (uint32_t)circuit->input_count - 1;
}

static void add_draws(ngc_builder *b, const uint32_t *live) {
    ngc_map short_names = {0}, names = {0};
    for (size_t i = 0; i < b->draw_count; i++)
        if (live[b->draws[i].step])
            count_name(&short_names, b->draws[i].input.name);
    for (size_t i = 0; i < b->draw_count; i++) {
        const ngc_draw_record *draw = &b->draws[i];
        if (!live[draw->step])
            continue;
        ngc_input input = draw->input;
        size_t sharers = 0;
        ngc_map_get(&short_names, input.name, &sharers);
        input.name = sharers > 1 ? draw->long_name : input.name;
        for (size_t number; (number = count_name(&names, input.name)) > 1;)
            input.name = ngc_arena_format(&b->arena, "%s.%zu", input.name, number);
        b->tape.steps[draw->step].a = add_input(b->circuit, input);
    }
    ngc_map_free(&short_names);
    ngc_map_free(&names);
}

/* Every control stays an input, and keeps its step. */
static void add_controls(ngc_builder *b, uint32_t *live) {
    for (size_t i = 0; i < b->control_count; i++) {
        ngc_control *control = &b->controls[i];
        if (!control->step)
            continue;
        control->input.idle = !live[control->step];
        if (control->input.idle && control->input.kind == NGC_INPUT_RANGE)
            ngc_note_add(b->notes, NGC_NOTE_WARNING, control->input.place,
                         "nothing in %s depends on %s, so its range has no effect there", b->deck->path,
                         control->input.name);
        live[control->step] = 1;
        b->tape.steps[control->step].a = add_input(b->circuit, control->input);
    }
}

/* Turns `live` into each kept step's new index. */
static void keep_steps(ngc_builder *b, uint32_t *live) {
    ngc_circuit *circuit = b->circuit;
    *NGC_PUSH(circuit->steps, circuit->step_count) = (ngc_step){0};
    for (size_t i = 1; i < b->tape.count; i++) {
        if (!live[i])
            continue;
        ngc_step step = b->tape.steps[i];
        if (ngc_op_arity(step.op) > 0)
            step = (ngc_step){step.op, live[step.a], live[step.b], live[step.c]};
        live[i] = (uint32_t)circuit->step_count;
        *NGC_PUSH(circuit->steps, circuit->step_count) = step;
    }
    for (size_t i = 0; i < circuit->slot_count; i++)
        circuit->slot_steps[i] = live[circuit->slot_steps[i]];
    for (ngc_gate *gate = circuit->gates; gate < circuit->gates + circuit->gate_count; gate++)
        for (size_t k = 0; k < NGC_COUNT(gate->steps); k++)
            gate->steps[k] = live[gate->steps[k]];
}

void ngc_finish_variables(ngc_builder *b) {
    /* The seed reaches no slot: whoever simulates hands it to ngspice. */
    b->holder = (ngc_holder){.scope = b->top, .card = b->noisy};
    uint32_t seed = b->noisy ? ngc_named_draw(b, NGC_NOISE_SEED, NULL, NGC_NORMAL, NGC_NOISE_SEED).step : 0;
    if (b->noisy)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, b->noisy->place,
                     "trnoise and trrandom draw anew in each sample, from the variable " NGC_NOISE_SEED
                     ": sampling covers that noise, but no search can find its worst case");
    uint32_t *live = NGC_NEW(uint32_t, b->tape.count + 1);
    live[seed] = seed != 0;
    for (size_t i = 0; i < b->circuit->slot_count; i++)
        live[b->circuit->slot_steps[i]] = 1;
    spread_marks(&b->tape, live);
    report_lost_draws(b, live);
    report_inert_draws(b);
    report_unused_parameters(b);
    add_draws(b, live);
    ngc_finish_tolerances(b, live);
    add_controls(b, live);
    keep_steps(b, live);
    free(live);
}
