/* Finds where a script's `alter` or `option temp` replaces a value that a variable of the circuit sets. */
#include "script/program.h"
#include "script/words.h"

#include <math.h>
#include <string.h>

/* For each slot, whether a draw or a range moves it. The caller frees. */
static bool *find_varying(const ngc_circuit *circuit, size_t slot_count) {
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(circuit, &count);
    double *point = NGC_NEW(double, count + 1), *scratch = NGC_NEW(double, ngc_circuit_scratch(circuit) + 1);
    double *nominal = NGC_NEW(double, slot_count + 1), *moved = NGC_NEW(double, slot_count + 1);
    for (size_t i = 0; i < count; i++)
        point[i] = inputs[i].nominal;
    ngc_circuit_evaluate(circuit, point, scratch, nominal);
    for (size_t i = 0; i < count; i++)
        point[i] += (0.1 + 0.05 * sin((double)i)) * (point[i] != 0 ? fabs(point[i]) : 1);
    ngc_circuit_evaluate(circuit, point, scratch, moved);
    bool *varying = NGC_NEW(bool, slot_count + 1);
    for (size_t s = 0; s < slot_count; s++)
        varying[s] = fabs(moved[s] - nominal[s]) > 0;
    free(point);
    free(scratch);
    free(nominal);
    free(moved);
    return varying;
}

/* `words` are those of a command before its '='. */
static bool sets(ngc_words words, const ngc_slot *slot) {
    if (words.count < 2)
        return false;
    if (strcmp(words.items[0], "option") == 0)
        return slot->kind == NGC_SLOT_TEMPERATURE && strcmp(words.items[1], "temp") == 0;
    if (!slot->owner || !slot->parameter || strcmp(words.items[1], slot->owner) != 0)
        return false;
    bool principal = words.count == 2 || ngc_is_listed(words.items[2], "r c cap");
    return principal ? ngc_is_listed(slot->parameter, "resistance capacitance inductance dc gain")
                     : strcmp(words.items[2], slot->parameter) == 0;
}

/* Then the new value may well follow the old one. */
static bool reads_device(const ngc_script *script, const char *device, ngc_arena *arena) {
    const char *reference = ngc_arena_printf(arena, "@%s[", device);
    for (size_t i = 0; i < script->step_count; i++)
        if (script->steps[i].kind != NGC_STEP_RECORD && strstr(script->steps[i].text, reference))
            return true;
    return false;
}

static bool is_option(const ngc_circuit *circuit, const char *name) {
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(circuit, &count);
    for (size_t i = 0; i < count; i++)
        if (inputs[i].kind == NGC_INPUT_RANGE && strcmp(inputs[i].name, name) == 0)
            return true;
    return false;
}

void ngc_script_check(const ngc_script *script, const ngc_circuit *circuit, ngc_notes *notes) {
    size_t slot_count = 0;
    const ngc_slot *slots = ngc_circuit_slots(circuit, &slot_count);
    bool *varying = NULL;
    ngc_arena arena = {0};
    ngc_map seen = {0};
    for (size_t i = 0; i < script->step_count; i++) {
        const ngc_script_step *step = &script->steps[i];
        if (step->kind != NGC_STEP_ALTER)
            continue;
        const char *target = ngc_arena_strndup(&arena, step->text, strcspn(step->text, "="));
        if (ngc_map_get(&seen, target, NULL))
            continue;
        ngc_map_put(&seen, target, 0);
        varying = varying ? varying : find_varying(circuit, slot_count);
        ngc_words words = ngc_words_split(target, &arena);
        size_t s = 0;
        while (s < slot_count && !(varying[s] && sets(words, &slots[s])))
            s++;
        if (s < slot_count && !is_option(circuit, words.items[1]) &&
            !reads_device(script, words.items[1], &arena))
            ngc_note_add(
                notes, NGC_NOTE_WARNING, step->place,
                "`%s` replaces a value that a random call, --vary or --range sets, so from here on that "
                "variable does not reach it",
                ngc_words_join(words, &arena));
    }
    ngc_map_free(&seen);
    ngc_arena_free(&arena);
    free(varying);
}
