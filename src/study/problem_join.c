/* One space over all testbenches and sections. Draws of one name are one variable. */
#include "base/file.h"
#include "base/number.h"
#include "netlist/cards.h"
#include "study/problem_parts.h"
#include "study/range.h"

#include <math.h>
#include <string.h>

static size_t *new_coordinates(ngc_problem *problem, size_t count) {
    size_t *coordinates = ngc_arena_alloc(&problem->arena, count + 1, sizeof(size_t));
    for (size_t i = 0; i < count; i++)
        coordinates[i] = NGC_ABSENT;
    return coordinates;
}

static ngc_status join_draw(ngc_problem *problem, ngc_map *known, ngc_statistical draw, ngc_place place,
                            size_t *coordinate, ngc_error *error) {
    size_t *count = &problem->space.statistical_count;
    if (!ngc_map_get(known, draw.name, coordinate)) {
        *coordinate = *count;
        ngc_map_put(known, draw.name, *count);
        problem->statistical_places = ngc_grow(problem->statistical_places, *count, sizeof(ngc_place));
        problem->statistical_places[*count] = place;
        *NGC_PUSH(problem->statistical, *count) = draw;
    }
    const ngc_statistical *first = &problem->statistical[*coordinate];
    if (first->distribution != draw.distribution)
        return ngc_fail_at(
            error, place, "the variable '%s' is %s here but %s in another testbench or section", draw.name,
            ngc_distribution_name(draw.distribution), ngc_distribution_name(first->distribution));
    return NGC_OK;
}

static ngc_status join_draws(ngc_problem *problem, ngc_map *known, ngc_member *member, ngc_error *error) {
    const ngc_bench *bench = &member->bench;
    size_t count = 0;
    member->input_coordinates = ngc_arena_alloc(&problem->arena, bench->variant_count, sizeof(size_t *));
    for (size_t v = 0; v < bench->variant_count; v++) {
        const ngc_input *inputs = ngc_circuit_inputs(bench->variants[v].circuit, &count);
        size_t *coordinates = member->input_coordinates[v] = new_coordinates(problem, count);
        for (size_t i = 0; i < count; i++) {
            ngc_statistical draw = {inputs[i].name, inputs[i].device, inputs[i].distribution};
            if (inputs[i].kind == NGC_INPUT_DRAW)
                NGC_TRY(join_draw(problem, known, draw, inputs[i].place, &coordinates[i], error));
        }
    }
    const ngc_statistical *draws = ngc_script_draws(bench->script, &count);
    member->draw_coordinates = new_coordinates(problem, count);
    for (size_t i = 0; i < count; i++)
        NGC_TRY(join_draw(problem, known, draws[i], (ngc_place){member->testbench->deck, 0},
                          &member->draw_coordinates[i], error));
    return NGC_OK;
}

size_t ngc_find_range(const ngc_circuit *circuit, const char *name) {
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(circuit, &count);
    for (size_t i = 0; i < count; i++)
        if (inputs[i].kind == NGC_INPUT_RANGE && !inputs[i].idle && strcasecmp(inputs[i].name, name) == 0)
            return i;
    return NGC_ABSENT;
}

/* Ties a range to `coordinate` in one testbench, and returns its value there; NaN where it reaches nothing.
 */
static double tie_range(ngc_member *member, const char *name, size_t coordinate) {
    double nominal = NAN;
    for (size_t v = 0; v < member->bench.variant_count; v++) {
        const ngc_circuit *circuit = member->bench.variants[v].circuit;
        size_t input = ngc_find_range(circuit, name), count = 0;
        if (input == NGC_ABSENT)
            continue;
        member->input_coordinates[v][input] = coordinate;
        if (isnan(nominal) || v == member->own_variant)
            nominal = ngc_circuit_inputs(circuit, &count)[input].nominal;
    }
    double scripted = ngc_script_nominal(member->bench.script, name);
    return isnan(nominal) || isnan(scripted) ? nominal : scripted;
}

static bool about_equal(double a, double b) {
    return fabs(a - b) <= 1e-12 * fabs(b);
}

static double nearest_level(const ngc_range *range, double value, ngc_notes *notes) {
    size_t best = 0;
    for (size_t i = 1; i < range->level_count; i++)
        if (fabs(range->levels[i] - value) < fabs(range->levels[best] - value))
            best = i;
    if (!about_equal(range->levels[best], value))
        ngc_note_add(notes, NGC_NOTE_WARNING, range->place,
                     "the deck has %s = %s, which is not in the list; nominal values are those at %s",
                     range->name, ngc_engineering(value, 6).text,
                     ngc_engineering(range->levels[best], 6).text);
    return (double)best;
}

static size_t list_of(const ngc_problem *problem, const ngc_range *range) {
    size_t list = 0;
    while (strcmp(problem->lists[list].range->name, range->name) != 0)
        list++;
    return list;
}

/* The value of a range in the first testbench that it reaches; for sections, the index of one. */
static double tie_members(ngc_problem *problem, const ngc_range *range, size_t coordinate, ngc_notes *notes) {
    double nominal = NAN;
    size_t list = range->sections ? list_of(problem, range) : 0;
    if (range->sections)
        problem->lists[list].coordinate = coordinate;
    for (ngc_member *member = problem->members; member < problem->members + problem->member_count; member++) {
        double own = range->sections ? ngc_member_own_entry(problem, member, list)
                                     : tie_range(member, range->name, coordinate);
        if (isnan(nominal))
            nominal = own;
        else if (!isnan(own) && !about_equal(own, nominal))
            ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){member->testbench->deck, 0},
                         "%s differs from its value in an earlier testbench, which is nominal for all",
                         range->name);
    }
    return nominal;
}

/* Known only where the name is that of one of the deck's own elements. */
static const char *unit_of(const ngc_problem *problem, const char *name) {
    for (size_t b = 0; b < problem->member_count && !strchr(name, '.'); b++) {
        const ngc_member *member = &problem->members[b];
        const ngc_deck *deck = member->decks[member->own_variant];
        for (size_t i = 0; i < deck->card_count; i++)
            if (deck->cards[i].origin == NGC_ORIGIN_DECK && ngc_card_is(deck->cards[i].text, name))
                return ngc_element_unit(*name);
    }
    return NULL;
}

static ngc_status join_range(ngc_problem *problem, const ngc_range *range, ngc_notes *notes,
                             ngc_error *error) {
    size_t coordinate = ngc_space_dimension(&problem->space);
    if (range->sections) /* it may have gained the deck's own */
        range = problem->lists[list_of(problem, range)].range;
    double nominal = tie_members(problem, range, coordinate, notes);
    if (isnan(nominal)) {
        ngc_note_add(notes, NGC_NOTE_WARNING, range->place,
                     "the range of '%s' is left out: nothing in the circuit depends on it", range->name);
        return NGC_OK;
    }
    ngc_range settled;
    NGC_TRY(ngc_range_check_unit(range, unit_of(problem, range->name), error));
    NGC_TRY(ngc_range_settle(range, nominal, &problem->arena, notes, &settled, error));
    range = &settled;
    ngc_operating variable = {range->name, range->low, range->high, nominal, range->level_count};
    if (range->level_count > 0) {
        variable.low = 0;
        variable.high = (double)range->level_count - 1;
    }
    if (range->sections) {
        variable.labels = range->sections;
    } else if (range->level_count > 0) {
        variable.levels = range->levels;
        variable.nominal = nearest_level(range, nominal, notes);
    }
    *NGC_PUSH(problem->operating, problem->space.operating_count) = variable;
    return NGC_OK;
}

/* A name that an earlier testbench has taken gets this one's in front. */
static const char *unique_name(ngc_problem *problem, const ngc_map *known, const ngc_member *member,
                               const char *name, ngc_notes *notes) {
    if (!ngc_map_get(known, name, NULL))
        return name;
    char *stem = ngc_lower(ngc_path_stem(member->testbench->deck)), *longer = ngc_format("%s_%s", stem, name);
    for (size_t n = 2; ngc_map_get(known, longer, NULL); n++) {
        free(longer);
        longer = ngc_format("%s_%s_%zu", stem, name, n);
    }
    for (char *c = longer; *c && (size_t)(c - longer) < strlen(stem); c++)
        if (!strchr("abcdefghijklmnopqrstuvwxyz0123456789", *c))
            *c = '_';
    const char *unique = ngc_arena_strdup(&problem->arena, longer);
    ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){member->testbench->deck, 0},
                 "an earlier testbench also measures '%s'; this one's is named '%s'", name, unique);
    free(longer);
    free(stem);
    return unique;
}

static void join_measures(ngc_problem *problem, ngc_notes *notes) {
    ngc_map known = {0};
    size_t groups = 0;
    for (ngc_member *member = problem->members; member < problem->members + problem->member_count; member++) {
        size_t count = 0, first_group = groups;
        const ngc_measure *measures = ngc_script_measures(member->bench.script, &count);
        member->first_measure = problem->space.measure_count;
        for (size_t m = 0; m < count; m++) {
            ngc_measure joined = measures[m];
            joined.name = unique_name(problem, &known, member, joined.name, notes);
            joined.group += first_group;
            joined.original += member->first_measure;
            ngc_map_put(&known, joined.name, 0);
            *NGC_PUSH(problem->measures, problem->space.measure_count) = joined;
            groups = joined.group >= groups ? joined.group + 1 : groups;
        }
    }
    ngc_map_free(&known);
}

ngc_status ngc_problem_join(ngc_problem *problem, ngc_notes *notes, ngc_error *error) {
    ngc_map known = {0};
    ngc_status status = NGC_OK;
    for (size_t b = 0; b < problem->member_count && status == NGC_OK; b++)
        status = join_draws(problem, &known, &problem->members[b], error);
    ngc_map_free(&known);
    NGC_TRY(status);
    for (size_t r = 0; r < problem->study->range_count; r++)
        NGC_TRY(join_range(problem, &problem->study->ranges[r], notes, error));
    for (size_t s = 0; s < problem->step_count; s++)
        NGC_TRY(join_range(problem, &problem->steps[s], notes, error));
    join_measures(problem, notes);
    problem->space.statistical = problem->statistical;
    problem->space.operating = problem->operating;
    problem->space.measures = problem->measures;
    return NGC_OK;
}
