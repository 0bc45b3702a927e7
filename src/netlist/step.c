/* LTspice's .step, where it is all that defines a parameter:
 *
 *     .step param rl list 500 1k 2k      .step param rl 1k 5k 1k      .step dec param rl 1k 1meg 3
 */
#include "netlist/builder.h"
#include "netlist/deck_limits.h"

#include <math.h>

/* Rounding must not cost a sweep its last value. */
static const double step_slack = 1e-9;

typedef struct sweep {
    ngc_span name;
    double base; /* 10 for `dec`, 2 for `oct`, 0 for a linear sweep or a list */
    bool list;
    double *numbers;
    size_t count;
} sweep;

/* False where the card steps no parameter, or gives something other than numbers. */
static bool read_sweep(const ngc_builder *b, const char *cursor, sweep *s) {
    ngc_span word = ngc_next_word(&cursor, " ");
    if (!ngc_span_is(word, ".step"))
        return false;
    word = ngc_next_word(&cursor, " ");
    s->base = ngc_span_is(word, "dec") ? 10 : ngc_span_is(word, "oct") ? 2 : 0;
    if (ngc_span_among(word, "dec oct lin"))
        word = ngc_next_word(&cursor, " ");
    if (!ngc_span_is(word, "param"))
        return false;
    s->name = ngc_next_word(&cursor, " =");
    while ((word = ngc_next_word(&cursor, " =,")).length > 0) {
        if (s->count == 0 && ngc_span_is(word, "list"))
            s->list = true;
        else if (!ngc_literal_with(ngc_without_braces(word), b->dialect.suffixes,
                                   NGC_PUSH(s->numbers, s->count)))
            return false;
    }
    return s->list ? s->count > 0 : s->count == 3;
}

/* As in LTspice, the stop is a value also where the steps miss it. */
static void expand(ngc_builder *b, const sweep *s, ngc_stepped *stepped) {
    double start = s->numbers[0], stop = s->list ? 0 : s->numbers[1],
           pace = s->list ? 1 : fabs(s->numbers[2]);
    double span = s->base ? log(stop / start) / log(s->base) * pace : (stop - start) / pace;
    double count = s->list ? (double)s->count : ceil(fabs(span) - step_slack) + 1;
    if (!(count >= 1 && count <= NGC_MAX_STEPS) || !(pace > 0)) {
        ngc_refuse(b, "this .step must give between 1 and %d values", NGC_MAX_STEPS);
        return;
    }
    stepped->count = (size_t)count;
    double *values = ngc_arena_alloc(&b->circuit->strings, stepped->count, sizeof *values);
    for (size_t i = 0; i < stepped->count; i++) {
        double steps = copysign((double)i, span);
        values[i] = ngc_tidy_value(s->list                   ? s->numbers[i]
                                   : i + 1 == stepped->count ? stop
                                   : s->base                 ? start * pow(s->base, steps / pace)
                                                             : start + steps * pace);
    }
    stepped->values = values;
}

static void define(ngc_builder *b, const ngc_card *card, const sweep *s) {
    ngc_circuit *circuit = b->circuit;
    const char *first = ngc_arena_strdup(&b->arena, ngc_tidy(s->numbers[0]).text);
    ngc_block_define(b->library.blocks[0], s->name, ngc_span_of(first), card);
    ngc_differs(b, card->place, "only .step defines %.*s", NGC_SHOW(s->name));
    if (!circuit)
        return;
    ngc_stepped *stepped = NGC_PUSH(circuit->stepped, circuit->stepped_count);
    *stepped =
        (ngc_stepped){ngc_arena_strndup(&circuit->strings, s->name.start, s->name.length), card->place};
    b->holder.card = card;
    expand(b, s, stepped);
}

void ngc_define_stepped(ngc_builder *b) {
    const ngc_block *top = b->library.blocks[0];
    for (size_t i = 0; i < top->item_count && b->deck->has_steps; i++) {
        sweep s = {0};
        if (read_sweep(b, top->items[i]->text, &s) && !ngc_block_parameter(top, s.name))
            define(b, top->items[i], &s);
        free(s.numbers);
    }
}

void ngc_note_step(ngc_builder *b, const ngc_card *card) {
    sweep s = {0};
    ngc_differs(b, card->place, "ngspice has no .step");
    bool read = read_sweep(b, card->text, &s);
    const ngc_definition *definition = read ? ngc_block_parameter(b->top->block, s.name) : NULL;
    bool taken = definition && (definition->card == card || definition->card->kind == NGC_CARD_CONTROL ||
                                b->top->bindings[definition - b->top->block->parameters].range);
    if (read && !taken)
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, card->place,
            ".step is not run, and %.*s keeps its .param's value; --set %.*s=VALUE gives it another, "
            "and --range sweeps it",
            NGC_SHOW(s.name), NGC_SHOW(s.name));
    else if (!taken)
        ngc_note_add(b->notes, NGC_NOTE_WARNING, card->place,
                     ".step is not run: ngcorner draws the samples, and --range sweeps a parameter");
    free(s.numbers);
}
