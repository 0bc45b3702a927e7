/* Which variables each tolerance and each statistical switch stands for, and a warning where that is none.
 *
 * A switch is judged by its effect: its variables are those that go when the circuit is built with it off.
 */
#include "study/problem_parts.h"

#include <string.h>
#include <strings.h>

/* Each try reads and builds the circuit twice, which takes a large PDK a second. */
enum { MOST_SECTIONS_TRIED = 6 };

static void add_variable(ngc_asked *asked, ngc_map *seen, size_t variable) {
    if (ngc_map_get_bytes(seen, &variable, sizeof variable, NULL))
        return;
    ngc_map_put_bytes(seen, &variable, sizeof variable, 0);
    *NGC_PUSH(asked->variables, asked->count) = variable;
}

static void add_matches(const ngc_member *member, size_t variant, size_t tolerance, ngc_asked *asked,
                        ngc_map *variables, ngc_map *parts) {
    size_t count = 0;
    const ngc_tolerance_match *matches = ngc_circuit_matches(member->bench.variants[variant].circuit, &count);
    for (const ngc_tolerance_match *match = matches; match < matches + count; match++) {
        if (match->tolerance != tolerance)
            continue;
        for (size_t k = 0; k < NGC_COUNT(match->inputs); k++)
            if (match->inputs[k] != NGC_ABSENT)
                add_variable(asked, variables, member->input_coordinates[variant][match->inputs[k]]);
        if (!ngc_map_get(parts, match->name, NULL))
            *NGC_PUSH(asked->parts, asked->part_count) = match->name;
        ngc_map_put(parts, match->name, 0);
    }
}

static void list_tolerance(ngc_problem *problem, size_t index, ngc_notes *notes) {
    const ngc_tolerance *tolerance = &problem->study->tolerances[index];
    ngc_asked *asked = NGC_PUSH(problem->asked, problem->asked_count);
    *asked = (ngc_asked){false, tolerance->pattern, tolerance->text, tolerance->place};
    ngc_map variables = {0}, parts = {0};
    for (const ngc_member *member = problem->members; member < problem->members + problem->member_count;
         member++)
        for (size_t v = 0; v < member->bench.variant_count; v++)
            add_matches(member, v, index, asked, &variables, &parts);
    ngc_map_free(&variables);
    ngc_map_free(&parts);
    if (asked->count == 0)
        ngc_note_add(notes, NGC_NOTE_WARNING, tolerance->place,
                     "the tolerance of '%s' varies nothing: no device reads what it matches%s%s",
                     tolerance->pattern, tolerance->relative ? ", or that is 0 and has no share" : "",
                     problem->study->tolerance_count > 1 ? ", or another tolerance has taken all of that"
                                                         : "");
}

/* Marks the draws of `on` that `deck` lacks with the switch off, and counts them. `gated` may be NULL. */
static size_t find_gated(const ngc_problem *problem, const ngc_member *member, const ngc_deck *deck,
                         const ngc_circuit *on, const char *name, bool *gated) {
    size_t count = 0, off_count = 0, found = 0;
    const ngc_input *inputs = ngc_circuit_inputs(on, &count);
    ngc_circuit *off = count > 0 ? ngc_member_try(problem, member, deck, &(ngc_setting){name, "0"}) : NULL;
    const ngc_input *remaining = off ? ngc_circuit_inputs(off, &off_count) : NULL;
    ngc_map names = {0};
    for (size_t i = 0; i < off_count; i++)
        ngc_map_put(&names, remaining[i].name, 0);
    for (size_t i = 0; i < count; i++) {
        bool goes = inputs[i].kind == NGC_INPUT_DRAW && !ngc_map_get(&names, inputs[i].name, NULL);
        found += goes;
        if (gated)
            gated[i] = goes;
    }
    ngc_map_free(&names);
    ngc_circuit_free(off);
    return found;
}

static void add_gated(const ngc_problem *problem, const ngc_member *member, size_t variant, ngc_asked *asked,
                      ngc_map *seen) {
    const ngc_circuit *circuit = member->bench.variants[variant].circuit;
    size_t count = 0;
    ngc_circuit_inputs(circuit, &count);
    bool *gated = NGC_NEW(bool, count);
    find_gated(problem, member, member->decks[variant], circuit, asked->name, gated);
    for (size_t i = 0; i < count; i++)
        if (gated[i])
            add_variable(asked, seen, member->input_coordinates[variant][i]);
    free(gated);
}

static bool works_with(const ngc_problem *problem, const ngc_member *member, ngc_setting swap,
                       const char *name) {
    ngc_notes notes = {0};
    ngc_error error = {0};
    ngc_deck *deck = NULL;
    ngc_circuit *circuit = NULL;
    if (ngc_member_read_deck(problem, member, NGC_ABSENT, &swap, &notes, &deck, &error) == NGC_OK)
        circuit = ngc_member_try(problem, member, deck, NULL);
    bool works = circuit && find_gated(problem, member, deck, circuit, name, NULL) > 0;
    ngc_circuit_free(circuit);
    ngc_deck_free(deck);
    ngc_notes_free(&notes);
    return works;
}

/* How likely `section` is the statistical counterpart of `named`: from 0 for not at all, to 3. */
static int likelihood(const char *section, const char *named) {
    if (!ngc_is_statistical_section(section) || strcasecmp(section, named) == 0)
        return 0;
    if (strncasecmp(section, named, strlen(named)) == 0)
        return 3; /* tt_mm for tt */
    const char *joint = strrchr(named, '_');
    bool same_family =
        joint ? strncasecmp(section, named, (size_t)(joint + 1 - named)) == 0 : !strchr(section, '_');
    return same_family ? 2 : 1; /* res_statistical for res_typical, statistical for typical */
}

/* Finds a section with which the switch has an effect. Its name is NULL where there is none. */
static ngc_setting find_section(const ngc_problem *problem, const ngc_member *member, const char *name) {
    size_t count = 0, tried = 0;
    const ngc_library_use *uses = ngc_deck_libraries(member->decks[member->own_variant], &count);
    for (int wanted = 3; wanted > 0; wanted--) {
        for (const ngc_library_use *use = uses; use < uses + count; use++) {
            for (size_t i = 0; i < use->section_count && tried < MOST_SECTIONS_TRIED; i++) {
                ngc_setting swap = {use->named, use->sections[i]};
                if (likelihood(swap.value, swap.name) != wanted)
                    continue;
                tried++;
                if (works_with(problem, member, swap, name))
                    return swap;
            }
        }
    }
    return (ngc_setting){0};
}

/* Whether the switch is the deck's own, and a list has replaced its statistical section and said so. */
static bool lost_its_section(const ngc_problem *problem, const ngc_member *member, const ngc_setting *on) {
    bool replaced = false;
    for (size_t i = 0; i < problem->list_count; i++)
        replaced = replaced || member->lists[i].swap.name;
    for (size_t i = 0; i < member->setting_count; i++)
        replaced = replaced && strcasecmp(member->settings[i].name, on->name) != 0;
    return replaced;
}

static void list_switch(ngc_problem *problem, const ngc_member *owner, const ngc_setting *on,
                        ngc_notes *notes) {
    ngc_asked *asked = NGC_PUSH(problem->asked, problem->asked_count);
    *asked = (ngc_asked){true, on->name, .place = on->place};
    ngc_map seen = {0};
    for (const ngc_member *member = owner; member < problem->members + problem->member_count; member++) {
        add_gated(problem, member, member->own_variant, asked, &seen);
        for (size_t v = 0; v < member->bench.variant_count && asked->count == 0; v++)
            if (v != member->own_variant)
                add_gated(problem, member, v, asked, &seen);
    }
    ngc_map_free(&seen);
    if (asked->count > 0 || lost_its_section(problem, owner, on))
        return;
    ngc_setting swap = find_section(problem, owner, on->name);
    if (swap.name)
        ngc_note_add(
            notes, NGC_NOTE_WARNING, on->place,
            "%s is on, but the section %s has no such variation; %s has, and --section %s=%s reads it",
            on->name, swap.name, swap.value, swap.name, swap.value);
    else
        ngc_note_add(notes, NGC_NOTE_WARNING, on->place,
                     "%s is on, but switches on no variation in this circuit", on->name);
}

static bool is_listed(const ngc_problem *problem, const char *name) {
    for (size_t i = 0; i < problem->asked_count; i++)
        if (problem->asked[i].is_switch && strcmp(problem->asked[i].name, name) == 0)
            return true;
    return false;
}

void ngc_problem_list_asked(ngc_problem *problem, ngc_notes *notes) {
    for (size_t i = 0; i < problem->study->tolerance_count; i++)
        list_tolerance(problem, i, notes);
    for (const ngc_member *member = problem->members; member < problem->members + problem->member_count;
         member++) {
        size_t count = 0;
        const ngc_setting *switches = ngc_circuit_switches(ngc_member_circuit(member), &count);
        for (size_t i = 0; i < count; i++)
            if (!is_listed(problem, switches[i].name))
                list_switch(problem, member, &switches[i], notes);
    }
}
