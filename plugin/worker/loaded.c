/* A value is set with `alter NAME PARAMETER = [ VALUE ]`. In brackets it goes through the deck's own number
 * parser, so both paths give the same bits, and it skips the expression parser, which costs more than the
 * rest of the command. */
#include "loaded.h"

#include "base/number.h"
#include "hazards.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static void drop_undos(ngc_loaded *loaded) {
    while (loaded->undo_count > 0)
        free(loaded->undos[--loaded->undo_count].source);
}

/* As a whole number times a power of two, which ngspice reads without rounding. */
static void undo(ngc_loaded *loaded) {
    for (size_t i = loaded->undo_count; i-- > 0 && !loaded->spoiled;) {
        const ngc_undo *entry = &loaded->undos[i];
        int exponent = 0;
        double whole = ldexp(frexp(entry->value, &exponent), 53);
        ngc_spice_commandf(loaded->spice, "alter %s %s = %.0f*2^(%d)", entry->source, entry->parameter, whole,
                           exponent - 53);
        loaded->spoiled = ngc_spice_parameter(loaded->spice, entry->source, entry->parameter) != entry->value;
    }
    drop_undos(loaded);
}

static void idle_analysis(ngc_loaded *loaded) {
    ngc_spice_set_up(loaded->spice);
    loaded->swept = false;
}

static void adopt(ngc_loaded *loaded, const ngc_variant *variant) {
    size_t count = 0;
    const ngc_slot *slots = ngc_circuit_slots(variant->circuit, &count);
    free(loaded->slots);
    free(loaded->needs_parse);
    free(loaded->absent);
    loaded->absent = NGC_NEW(bool, count);
    loaded->slots = NGC_NEW(double, count);
    loaded->needs_parse = NGC_NEW(bool, count);
    for (size_t s = 0; s < count; s++)
        loaded->needs_parse[s] = ngc_slot_needs_parse(&slots[s]);
}

static void parse(ngc_loaded *loaded, const ngc_target *target, const double *alterable) {
    size_t count = 0;
    ngc_circuit_slots(target->variant->circuit, &count);
    if (loaded->held.variant)
        ngc_spice_try(loaded->spice, "remcirc");
    if (loaded->held.variant != target->variant)
        adopt(loaded, target->variant);
    for (size_t s = 0; s < count; s++)
        loaded->slots[s] = loaded->needs_parse[s] ? target->slots[s] : alterable[s];
    ngc_circuit_absent(target->variant->circuit, loaded->slots, loaded->absent);

    ngc_text deck = {0};
    ngc_text_add(&deck, "* ngcorner\n");
    ngc_circuit_write(target->variant->circuit, loaded->slots, &deck);
    if (target->save_all || *target->saves)
        ngc_text_printf(&deck, ".save %s%s\n", target->save_all ? "all " : "", target->saves);
    ngc_text_printf(&deck, "%s.end\n", target->start ? target->start : "");
    loaded->spoiled = !ngc_spice_load(loaded->spice, &deck);
    ngc_text_free(&deck);
    loaded->held = *target;
    loaded->used = loaded->integrated = loaded->swept = false;
}

/* Sets one slot, or all the items of the list that starts there. */
static bool set_slot(ngc_loaded *loaded, const ngc_slot *slot, const double *values, size_t count) {
    if (slot->kind == NGC_SLOT_TEMPERATURE)
        return ngc_spice_commandf(loaded->spice, "option temp=%s", ngc_exact(values[0]).text);
    /* While the clock is above zero, each `altermod` recomputes every device. */
    if (slot->kind == NGC_SLOT_MODEL && loaded->swept)
        idle_analysis(loaded);
    char line[NGC_MAX_COMMAND + 1];
    char *end = stpcpy(line, slot->kind == NGC_SLOT_MODEL ? "altermod '" : "alter '");
    end = stpcpy(stpcpy(stpcpy(stpcpy(end, slot->owner), "' "), slot->parameter), " = [ ");
    for (size_t i = 0; i < count; i++) {
        ngc_digits digits = ngc_exact(values[i]);
        if (end + strlen(digits.text) + 2 > line + NGC_MAX_COMMAND)
            return false;
        end = stpcpy(stpcpy(end, digits.text), " ");
    }
    stpcpy(end, "]");
    return ngc_spice_try(loaded->spice, line);
}

static bool set_changed_slots(ngc_loaded *loaded, const double *values, bool just_parsed) {
    size_t count = 0;
    const ngc_slot *slots = ngc_circuit_slots(loaded->held.variant->circuit, &count);
    for (size_t s = 0, length = 1; s < count; s += length) {
        length = slots[s].kind == NGC_SLOT_ELEMENT ? slots[s].length : 1;
        /* The deck and `option` round a temperature differently. */
        bool stale = just_parsed && slots[s].kind == NGC_SLOT_TEMPERATURE;
        if (!stale && memcmp(&values[s], &loaded->slots[s], length * sizeof(double)) == 0)
            continue;
        memcpy(&loaded->slots[s], &values[s], length * sizeof(double));
        if (slots[s].kind == NGC_SLOT_VALUE || loaded->absent[s] ||
            set_slot(loaded, &slots[s], &values[s], length))
            continue;
        if (!loaded->refusal)
            loaded->refusal = ngc_format("ngspice cannot alter %s of %s", slots[s].parameter, slots[s].owner);
        return false;
    }
    return true;
}

static bool can_serve(const ngc_loaded *loaded, const ngc_target *target) {
    const ngc_target *held = &loaded->held;
    if (loaded->spoiled || held->variant != target->variant || held->save_all != target->save_all ||
        held->start != target->start || (!target->in_place && (loaded->used || held->in_place)))
        return false;
    size_t count = 0;
    ngc_circuit_slots(target->variant->circuit, &count);
    for (size_t s = 0; s < count; s++)
        if ((loaded->needs_parse[s] || !target->in_place) && loaded->slots[s] != target->slots[s])
            return false;
    return true;
}

void ngc_loaded_become(ngc_loaded *loaded, const ngc_target *target) {
    undo(loaded);
    bool fresh = !can_serve(loaded, target), trial = fresh && target->in_place && target->trial_slots;
    if (fresh)
        parse(loaded, target, trial ? target->trial_slots : target->slots);
    if (!target->in_place || (loaded->spoiled && !trial))
        return;
    if (trial && !loaded->spoiled)
        idle_analysis(loaded);
    bool first = fresh || !loaded->held.in_place;
    loaded->held.in_place = true;
    if (loaded->spoiled || !set_changed_slots(loaded, target->slots, first)) {
        parse(loaded, target, target->slots);
        loaded->spoiled = true;
    }
}

void ngc_loaded_forget_start(ngc_loaded *loaded) {
    loaded->spoiled = true;
    loaded->held.start = NULL;
}

bool ngc_loaded_analyse(ngc_loaded *loaded, const char *line) {
    bool finished = ngc_spice_analysis(loaded->spice, line);
    loaded->used = true;
    loaded->integrated |= ngc_starts_with(line, "tran ");
    loaded->swept = !ngc_starts_with(line, "op") && !ngc_starts_with(line, "ac");
    /* A sweep that fails leaves its source where it was, source stepping leaves gmin from each node to
     * ground, `sens` marks parameters as given, and `uic` becomes each device's first guess. */
    const ngc_heard *heard = &loaded->spice->heard;
    loaded->spoiled |=
        heard->aborted || heard->last_resort || ngc_starts_with(line, "sens") || strstr(line, " uic");
    return finished;
}

/* The parameter that a command sets, where it is a plain value of an independent source; otherwise NULL. */
static const char *source_parameter(const char *line, char source[static 128]) {
    static const char *const plain[][2] = {
        {"dc", "dc"}, {"ac", "acmag"}, {"acmag", "acmag"}, {"acphase", "acphase"}};
    char parameter[16];
    if (sscanf(line, "alter %127[a-z0-9_.] %15[a-z]", source, parameter) != 2 || !strchr("vi", source[0]) ||
        strchr(line, '['))
        return NULL;
    for (size_t i = 0; i < NGC_COUNT(plain); i++)
        if (strcmp(parameter, plain[i][0]) == 0)
            return plain[i][1];
    return NULL;
}

bool ngc_alters_only_ac(const char *line) {
    char source[128];
    const char *parameter = source_parameter(line, source);
    return parameter && ngc_starts_with(parameter, "ac");
}

static bool remember(ngc_loaded *loaded, const char *line) {
    char source[128];
    const char *parameter = source_parameter(line, source);
    if (!parameter)
        return false;
    for (size_t i = 0; i < loaded->undo_count; i++)
        if (loaded->undos[i].parameter == parameter && strcmp(loaded->undos[i].source, source) == 0)
            return true;
    /* Once it is given a DC value, a source with a waveform cannot be made to forget that it has one. */
    if (strcmp(parameter, "dc") == 0 && ngc_spice_parameter(loaded->spice, source, "function") != 0)
        return false;
    double value = ngc_spice_parameter(loaded->spice, source, parameter);
    if (isfinite(value))
        *NGC_PUSH(loaded->undos, loaded->undo_count) = (ngc_undo){ngc_strdup(source), parameter, value};
    return isfinite(value);
}

bool ngc_loaded_alter(ngc_loaded *loaded, const char *line) {
    char name[64];
    if (sscanf(line, "option %63[a-z0-9_]", name) == 1)
        *NGC_PUSH(loaded->options, loaded->option_count) = ngc_strdup(name);
    loaded->used = true;
    loaded->spoiled = loaded->spoiled || !remember(loaded, line);
    return ngc_spice_command(loaded->spice, line);
}

void ngc_loaded_forget_options(ngc_loaded *loaded, const char *spiceinit) {
    if (loaded->option_count == 0)
        return;
    /* The circuit goes first: unsetting one of its own options frees it twice. */
    ngc_spice_try(loaded->spice, "remcirc");
    loaded->held.variant = NULL;
    bool in_spiceinit = false;
    while (loaded->option_count > 0) {
        char *name = loaded->options[--loaded->option_count], *line = ngc_format("unset %s", name);
        in_spiceinit |= strcasestr(spiceinit, name) != NULL;
        ngc_spice_try(loaded->spice, line);
        free(line);
        free(name);
    }
    char *copy = ngc_strdup(in_spiceinit ? spiceinit : ""), *rest = NULL;
    for (char *line = strtok_r(copy, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        if (ngc_starts_with(line, "set ") || ngc_starts_with(line, "option"))
            ngc_spice_try(loaded->spice, line);
    free(copy);
}
