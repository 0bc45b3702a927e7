/* A parameter that only .step defines becomes a list of the values that give different circuits.
 *
 * In LTspice's tolerance decks the stepped parameter counts runs, as in `.step param run -1 200 1` with
 * if(run<0, 1k, mc(1k,0.01)). Its 202 values give two circuits, of which one is the other without its draws.
 * Only the other is kept, and the parameter is then a constant.
 */
#include "base/number.h"
#include "study/problem_parts.h"

#include <math.h>
#include <strings.h>
#include <xxhash.h>

/* Arbitrary, so that no two circuits agree there by chance. */
static const double probe_sigmas = 0.731, probe_factor = 1.137, probe_offset = 0.0137;

/* Tells circuits apart by the numbers in their decks. */
typedef struct fingerprint {
    uint64_t nominal; /* with nothing moved */
    uint64_t shifted; /* with the other ranges moved */
    uint64_t drawn;   /* with the draws moved too */
} fingerprint;

static uint64_t hash_at(ngc_numbers *numbers, size_t stepped, double value, bool shifted, bool drawn) {
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(numbers->variant->circuit, &count);
    for (size_t i = 0; i < count; i++) {
        bool draw = inputs[i].kind == NGC_INPUT_DRAW;
        numbers->inputs[i] = i == stepped       ? value
                             : draw && drawn    ? probe_sigmas + probe_offset * (double)i / (double)count
                             : !draw && shifted ? inputs[i].nominal * probe_factor + probe_offset
                                                : inputs[i].nominal;
    }
    ngc_numbers_evaluate(numbers);
    return XXH3_64bits(numbers->slots, numbers->slot_count * sizeof *numbers->slots);
}

/* Fills `kept` with the values that count, and gives their number. */
static size_t distinct_values(ngc_circuit *circuit, const ngc_stepped *stepped, double *kept) {
    ngc_variant variant = {circuit};
    ngc_numbers numbers = ngc_numbers_new(&variant);
    size_t input = ngc_find_range(circuit, stepped->name), count = 0;
    fingerprint *prints = NGC_NEW(fingerprint, stepped->count);
    ngc_map seen = {0};
    for (size_t i = 0; i < stepped->count; i++) {
        double value = stepped->values[i];
        prints[i] = (fingerprint){hash_at(&numbers, input, value, false, false),
                                  hash_at(&numbers, input, value, true, false),
                                  hash_at(&numbers, input, value, true, true)};
        fingerprint without_draws = {prints[i].nominal, prints[i].shifted, prints[i].shifted};
        if (prints[i].drawn != prints[i].shifted)
            ngc_map_put_bytes(&seen, &without_draws, sizeof without_draws, 0);
    }
    for (size_t i = 0; i < stepped->count; i++) {
        if (!ngc_map_get_bytes(&seen, &prints[i], sizeof prints[i], NULL))
            kept[count++] = stepped->values[i];
        ngc_map_put_bytes(&seen, &prints[i], sizeof prints[i], 0);
    }
    ngc_map_free(&seen);
    free(prints);
    ngc_numbers_free(&numbers);
    return count;
}

static bool has_range(const ngc_problem *problem, size_t count, const char *name) {
    for (size_t i = 0; i < count; i++)
        if (strcasecmp(problem->range_names[i], name) == 0)
            return true;
    return false;
}

static void take_values(ngc_problem *problem, ngc_member *member, ngc_circuit *circuit,
                        const ngc_stepped *stepped, ngc_notes *notes) {
    double *values = ngc_arena_alloc(&problem->arena, stepped->count, sizeof *values);
    size_t count = distinct_values(circuit, stepped, values);
    const char *name = ngc_arena_strdup(&problem->arena, stepped->name);
    if (values[0] != stepped->values[0])
        *NGC_PUSH(member->settings, member->setting_count) =
            (ngc_setting){name, ngc_arena_strdup(&problem->arena, ngc_exact(values[0]).text), stepped->place};
    if (count == 1) {
        ngc_note_add(notes, NGC_NOTE_WARNING, stepped->place,
                     ".step is not run: %s only counts runs, so it stays %s and ngcorner draws the samples",
                     name, ngc_exact(values[0]).text);
        return;
    }
    ngc_range range = {name, values[0], values[0], count, values, .place = stepped->place};
    for (size_t i = 1; i < count; i++) {
        range.low = fmin(range.low, values[i]);
        range.high = fmax(range.high, values[i]);
    }
    *NGC_PUSH(problem->range_names, problem->range_count) = name;
    *NGC_PUSH(problem->steps, problem->step_count) = range;
}

void ngc_member_take_steps(ngc_problem *problem, ngc_member *member, ngc_notes *notes) {
    const ngc_deck *deck = member->decks[member->own_variant];
    ngc_circuit *fixed = ngc_deck_has_steps(deck) ? ngc_member_try(problem, member, deck, NULL) : NULL;
    size_t count = 0, given = problem->range_count;
    const ngc_stepped *stepped = fixed ? ngc_circuit_stepped(fixed, &count) : NULL;
    for (size_t i = 0; i < count; i++)
        if (!has_range(problem, given, stepped[i].name))
            *NGC_PUSH(problem->range_names, problem->range_count) = stepped[i].name;
    ngc_circuit *swept = problem->range_count > given ? ngc_member_try(problem, member, deck, NULL) : NULL;
    problem->range_count = given;
    for (size_t i = 0; i < count && swept; i++)
        if (!has_range(problem, given, stepped[i].name))
            take_values(problem, member, swept, &stepped[i], notes);
    ngc_circuit_free(swept);
    ngc_circuit_free(fixed);
}
