/* The run of a sizing. It opens with the sizes as ranges, so that they change on the loaded circuit as the
 * operating conditions do, and ends as the run of the sized circuit, in which they are held. */
#include "commands/open/open.h"
#include "commands/run_state.h"
#include "commands/size/plan.h"

#include "base/number.h"
#include "size/pin.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* The sizes as a study's keys. A member whose ratio is not known yet gets a token range, to learn its value.
 */
static ngc_node *ranges_of(const ngc_size_plan *plan) {
    ngc_node *keys = ngc_node_new(NGC_NODE_MAP), *ranges = ngc_put_map(keys, "ranges");
    for (const ngc_size_entry *entry = plan->entries; entry < plan->entries + plan->count; entry++)
        for (size_t m = 0; m < entry->size.member_count; m++) {
            const ngc_size_member *member = &entry->members[m];
            double a = ngc_size_member_value(member, entry->size.low),
                   b = ngc_size_member_value(member, entry->size.high);
            char *text = member->ratio == 0
                             ? ngc_strdup("1%")
                             : ngc_format("%s:%s", ngc_exact(fmin(a, b)).text, ngc_exact(fmax(a, b)).text);
            ngc_node_set_place(ngc_put_string(ranges, entry->names[m], text), entry->place);
            free(text);
        }
    return keys;
}

static ngc_status find_members(ngc_size_entry *entry, const ngc_space *space, ngc_error *error) {
    for (size_t m = 0; m < entry->size.member_count; m++) {
        size_t *range = &entry->members[m].range;
        for (*range = 0; *range < space->operating_count; ++*range)
            if (strcasecmp(space->operating[*range].name, entry->names[m]) == 0)
                break;
        if (*range == space->operating_count)
            return ngc_fail_at(error, entry->place,
                               "'%s' cannot be sized: nothing in the circuit depends on it", entry->names[m]);
        entry->starts[m] = ngc_size_tidy(space->operating[*range].nominal);
        if (entry->starts[m] == 0 && entry->size.member_count > 1)
            return ngc_fail_at(error, entry->place,
                               "'%s' starts at 0, so it has no ratio to keep in its group", entry->names[m]);
        if (m > 0)
            entry->members[m].ratio = entry->starts[m] / entry->starts[0];
    }
    entry->size.start = entry->starts[0];
    return NGC_OK;
}

static ngc_status find_all_members(ngc_size_plan *plan, const ngc_space *space, ngc_error *error) {
    for (size_t e = 0; e < plan->count; e++)
        NGC_TRY(find_members(&plan->entries[e], space, error));
    return NGC_OK;
}

/* Reads the decks once beforehand, for the ratios of the groups and the transistors of `auto`. */
static ngc_status read_ahead(ngc_run *run, ngc_size_plan *plan, ngc_error *error) {
    ngc_node *keys = ranges_of(plan);
    const ngc_study *study = NULL;
    ngc_problem *problem = NULL;
    ngc_notes repeated = {0}; /* by the opening itself */
    ngc_status status = ngc_run_amend_study(run, keys, &study, error);
    ngc_node_free(keys);
    NGC_TRY(status);
    status = ngc_problem_build(study, &repeated, &problem, error);
    ngc_notes_free(&repeated);
    NGC_TRY(status);
    status = find_all_members(plan, ngc_problem_space(problem), error);
    if (status == NGC_OK && plan->automatic)
        ngc_plan_add_groups(plan, problem, run->study, &run->notes);
    ngc_problem_free(problem);
    return status;
}

/* Keeps a group's other members on the grid too, by taking only every few steps of it. */
static void share_grid(ngc_run *run, ngc_size_entry *entry) {
    ngc_size *size = &entry->size;
    size_t steps = ngc_plan_common_steps(entry);
    if (size->grid == 0 || steps == 1 || entry->structure)
        return;
    double grid = ngc_size_tidy((double)steps * size->grid);
    double low = steps > 0 ? ngc_size_tidy(grid * ceil(size->low / grid - 1e-6)) : INFINITY;
    if (low + grid <= size->high && fabs(remainder(size->low / size->grid, 1)) < 1e-6) {
        size->grid = grid;
        size->low = low;
        size->high = ngc_size_floor(size, size->high);
    } else {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, entry->place,
                     "only %s keeps to the grid: the others of its group keep their ratio to it",
                     entry->names[0]);
    }
}

/* Steps count from the low bound, which suits a count, but takes a width off the grid of a layout. */
static void warn_of_offset_grid(ngc_run *run, const ngc_size_entry *entry) {
    const ngc_size *size = &entry->size;
    if (size->grid > 0 && !ngc_size_is_count(size) && fabs(remainder(size->low / size->grid, 1)) > 1e-6)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, entry->place,
            "%s takes %s, %s and so on, which are no multiples of its grid; start at one if they must be",
            entry->names[0], ngc_size_text(size->low).text, ngc_size_text(size->low + size->grid).text);
}

static ngc_status open_deck(ngc_run *run, ngc_size_plan *plan, ngc_error *error) {
    bool grouped = false;
    for (size_t e = 0; e < plan->count; e++)
        grouped |= plan->entries[e].size.member_count > 1;
    if ((grouped || plan->automatic) && run->study->testbench_count > 0)
        NGC_TRY(read_ahead(run, plan, error));
    if (plan->count == 0 && run->study->testbench_count > 0)
        return ngc_fail_at(
            error, ngc_study_place(run->study, "sizes"),
            "--size auto found no MOSFET with a w or an l to size; name the design variables, as in "
            "--size r1=1k:100k");
    ngc_node *keys = ranges_of(plan);
    ngc_status status = ngc_run_open_amended(run, keys, false, error);
    ngc_node_free(keys);
    return status;
}

ngc_status ngc_plan_open(ngc_run *run, ngc_size_plan *plan, ngc_error *error) {
    bool own = run->state->request->own != NULL; /* its sizes are among the ranges that the caller lists */
    if (own && (plan->automatic || plan->count == 0))
        return ngc_fail_at(error, ngc_study_place(run->study, "sizes"),
                           "'auto' is for decks; name the ranges of this job's own circuit that are sizes");
    NGC_TRY(own ? ngc_run_open(run, false, error) : open_deck(run, plan, error));
    NGC_TRY(find_all_members(plan, run->space, error));
    for (size_t e = 0; e < plan->count; e++) {
        warn_of_offset_grid(run, &plan->entries[e]);
        share_grid(run, &plan->entries[e]);
    }
    return NGC_OK;
}

/* A correlation wraps one evaluator for good, so the sized circuit gets that of a fresh copy of the study. */
static ngc_status correlate_again(ngc_run *run, ngc_error *error) {
    ngc_node *nothing = ngc_node_new(NGC_NODE_MAP);
    const ngc_study *copy = NULL;
    ngc_status status = ngc_run_amend_study(run, nothing, &copy, error);
    ngc_node_free(nothing);
    NGC_TRY(status);
    run->state->correlation = copy->correlation;
    return ngc_correlation_wrap(copy->correlation, run->evaluator, &run->evaluator, error);
}

ngc_status ngc_run_pin(ngc_run *run, const double *held, const double *nominal_values, ngc_error *error) {
    ngc_run_state *state = run->state;
    ngc_pinned *pinned = ngc_pinned_new(&state->session.engine.evaluator, held, &state->arena);
    state->held = pinned->held;
    run->evaluator = &pinned->evaluator;
    if (state->correlation)
        NGC_TRY(correlate_again(run, error));
    const ngc_space *space = run->space = run->evaluator->space;
    double *point = ngc_arena_alloc(&state->arena, ngc_space_dimension(space), sizeof *point);
    double *values = ngc_arena_alloc(&state->arena, space->measure_count, sizeof *values);
    ngc_space_nominal(space, point);
    for (size_t m = 0; m < space->measure_count; m++)
        ngc_put_number(ngc_run_measure(run, space->measures[m].name), "nominal",
                       values[m] = nominal_values[m]);
    run->nominal_point = point;
    run->nominal_values = values;
    return NGC_OK;
}
