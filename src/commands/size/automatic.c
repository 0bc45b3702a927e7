/* --size auto: from the groups that the circuit's structure gives to entries with bounds and a grid. */
#include "commands/size/plan.h"
#include "commands/size/suggest.h"

#include "base/number.h"
#include "size/structure.h"

#include <math.h>
#include <string.h>

/* A size may shrink or grow by this factor. */
#define SPAN 4.0
/* The manufacturing grid of the open PDKs. It is taken where the deck's own values lie on it. */
#define LAYOUT_GRID 5e-9
/* No transistor is a centimetre wide: such a value is in micrometres, under `.option scale=1u`. */
#define LARGEST_IN_METRES 0.01

const ngc_transistor *ngc_transistors_of(const ngc_problem *problem, ngc_arena *arena, size_t *count) {
    size_t most = 0, own = 0;
    for (size_t b = 0; b < ngc_problem_bench_count(problem); b++) {
        ngc_problem_transistors(problem, b, &own);
        most += own;
    }
    ngc_transistor *all = ngc_arena_alloc(arena, most, sizeof *all);
    ngc_map known = {0};
    *count = 0;
    for (size_t b = 0; b < ngc_problem_bench_count(problem); b++) {
        const ngc_transistor *found = ngc_problem_transistors(problem, b, &own);
        for (size_t t = 0; t < own; t++)
            if (!ngc_map_get(&known, found[t].name, NULL)) {
                ngc_map_put(&known, found[t].name, 0);
                all[(*count)++] = found[t];
            }
    }
    ngc_map_free(&known);
    return all;
}

/* Why a group is not for `auto` to size; NULL where it is. "" where the user has seen to it. */
static const char *obstacle_of(const ngc_size_plan *plan, const ngc_study *study,
                               const ngc_dimension *dimension) {
    const char *const names[] = {dimension->name, dimension->source ? dimension->source : ""};
    for (size_t n = 0; n < NGC_COUNT(names); n++) {
        if (ngc_plan_find(plan, names[n]))
            return "";
        for (size_t r = 0; r < study->range_count; r++)
            if (strcmp(study->ranges[r].name, names[n]) == 0)
                return "is a range";
    }
    return dimension->source ? NULL : "is a formula; give --size to its parameters";
}

static bool is_open(const ngc_size_plan *plan, const ngc_study *study, const ngc_dimension_group *group,
                    ngc_notes *notes) {
    size_t taken = 0;
    for (size_t d = 0; d < group->count; d++) {
        const char *obstacle = obstacle_of(plan, study, group->dimensions[d]);
        if (obstacle && obstacle[0]) {
            ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){0}, "--size auto leaves out %s%s, which %s",
                         group->count > 1 ? "the group of " : "", group->dimensions[d]->name, obstacle);
            return false;
        }
        taken += obstacle != NULL;
    }
    for (size_t d = 0; d < group->count && taken > 0; d++)
        if (!obstacle_of(plan, study, group->dimensions[d]))
            ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){0},
                         "%s stays as it is, since a part of its %s has a --size of its own; add it there",
                         group->dimensions[d]->name,
                         group->structure == NGC_STRUCTURE_SHARED ||
                                 group->structure == NGC_STRUCTURE_SYMMETRIC
                             ? "group"
                             : ngc_structure_name(group->structure));
    return taken == 0;
}

static void choose_grid(ngc_size_entry *entry) {
    ngc_size *size = &entry->size;
    double unit = size->start < LARGEST_IN_METRES ? LAYOUT_GRID : LAYOUT_GRID / 1e-6;
    double grid = ngc_size_tidy(unit * (double)ngc_plan_common_steps(entry));
    if (grid == 0 || fabs(remainder(size->start / grid, 1)) > 1e-6)
        return;
    size->grid = grid;
    size->low = ngc_size_tidy(grid * ceil(size->low / grid - 1e-6));
    size->high = ngc_size_floor(size, size->high);
}

static void add_group(ngc_size_plan *plan, const ngc_dimension_group *group, ngc_place place) {
    ngc_size_entry *entry = ngc_plan_add(plan, group->count, place);
    ngc_size *size = &entry->size;
    entry->structure = ngc_structure_name(group->structure);
    size->start = ngc_size_tidy(group->dimensions[0]->value);
    size->low = size->start / SPAN;
    size->high = size->start * SPAN;
    for (size_t d = 0; d < group->count; d++) {
        const ngc_dimension *dimension = group->dimensions[d];
        double ratio = ngc_size_tidy(dimension->value) / size->start;
        size->low = ngc_size_tidy(fmax(size->low, dimension->low / ratio));
        size->high = ngc_size_tidy(fmin(size->high, dimension->high / ratio));
        plan->unbinned |= dimension->low == 0;
        if (ngc_plan_find(plan, dimension->source))
            continue;
        entry->names[size->member_count] = ngc_arena_strdup(&plan->arena, dimension->source);
        entry->starts[size->member_count] = ngc_size_tidy(dimension->value);
        entry->members[size->member_count++].ratio = ratio;
    }
    if (size->low < size->high)
        choose_grid(entry);
    if (!(size->low < size->high)) /* a model for one size only */
        plan->count--;
}

void ngc_plan_add_groups(ngc_size_plan *plan, const ngc_problem *problem, const ngc_study *study,
                         ngc_notes *notes) {
    ngc_arena arena = {0};
    size_t count = 0, group_count = 0;
    const ngc_transistor *transistors = ngc_transistors_of(problem, &arena, &count);
    const ngc_dimension_group *groups = ngc_group_dimensions(transistors, count, &arena, &group_count);
    for (size_t g = 0; g < group_count; g++)
        if (is_open(plan, study, &groups[g], notes))
            add_group(plan, &groups[g], ngc_study_place(study, "sizes"));
    ngc_arena_free(&arena);
}

size_t ngc_suggest_sizes(const ngc_problem *problem, const ngc_study *study, const char *indent,
                         ngc_text *out) {
    ngc_size_plan plan = {0};
    ngc_notes notes = {0};
    ngc_plan_add_groups(&plan, problem, study, &notes);
    for (const ngc_size_entry *entry = plan.entries; entry < plan.entries + plan.count; entry++) {
        ngc_text_printf(out, "%s\"", indent);
        for (size_t m = 0; m < entry->size.member_count; m++)
            ngc_text_printf(out, "%s%s", m > 0 ? "," : "", entry->names[m]);
        ngc_text_printf(out, "\": \"%s:%s", ngc_size_text(entry->size.low).text,
                        ngc_size_text(entry->size.high).text);
        if (entry->size.grid > 0)
            ngc_text_printf(out, ":%s", ngc_size_text(entry->size.grid).text);
        ngc_text_printf(out, "\"%s%s\n", entry->structure[0] ? "  # " : "", entry->structure);
    }
    size_t count = plan.count;
    ngc_notes_free(&notes);
    ngc_plan_free(&plan);
    return count;
}
