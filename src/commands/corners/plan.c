/* Which corners the table has. */
#include "base/number.h"
#include "commands/corners/named.h"

#include <math.h>
#include <string.h>

/* A larger grid is more likely a mistake than a wish, unless a budget says otherwise. */
enum { LARGEST_GRID = 10000 };

/* A list's entries; or a range's ends, with the deck's own value where that lies between them. */
static size_t step_count(const ngc_operating *range) {
    if (range->level_count > 0)
        return range->level_count;
    return range->low < range->nominal && range->nominal < range->high ? 3 : 2;
}

static double step_value(const ngc_operating *range, size_t step) {
    if (range->level_count > 0)
        return (double)step;
    return step == 0 ? range->low : step + 1 == step_count(range) ? range->high : range->nominal;
}

static ngc_status count_grid(const ngc_run *run, size_t *count, ngc_error *error) {
    ngc_place place = ngc_study_place(run->study, "ranges");
    if (run->space->operating_count == 0)
        return ngc_fail_at(error, place,
                           "corners needs ranges, such as --range temp=-40:125 --range mos=tt,ss,ff, or the "
                           "study key 'corners', or --from and an earlier result");
    double size = 1, budget = ngc_as_number(ngc_get(run->study->root, "budget"), 0);
    for (size_t j = 0; j < run->space->operating_count; j++)
        size *= (double)step_count(&run->space->operating[j]);
    if (size > LARGEST_GRID && size > budget)
        return ngc_fail_at(
            error, place,
            "these ranges make %.0f corners; allow over %d with a --budget above their number, "
            "or let 'ngcorner worst' search them",
            size, LARGEST_GRID);
    *count = (size_t)size;
    return NGC_OK;
}

/* The last range changes fastest. */
static ngc_status plan_grid(ngc_corner_table *table, ngc_error *error) {
    const ngc_space *space = table->run->space;
    size_t count = 0;
    NGC_TRY(count_grid(table->run, &count, error));
    for (size_t i = 0; i < count; i++) {
        double *operating = ngc_arena_alloc(&table->arena, space->operating_count, sizeof *operating);
        for (size_t j = space->operating_count, rest = i; j-- > 0; rest /= step_count(&space->operating[j]))
            operating[j] = step_value(&space->operating[j], rest % step_count(&space->operating[j]));
        char *name = ngc_format("c%zu", i + 1);
        *NGC_PUSH(table->rows, table->count) =
            (ngc_table_row){.name = ngc_arena_strdup(&table->arena, name), .operating = operating};
        free(name);
    }
    return NGC_OK;
}

/* A search also reports the points at which its specs first fail. Those lie beyond its sigma, and would fail
 * any design that is not better than it had to be. They are all that `yield` has, though. */
static bool is_taken(const ngc_earlier *earlier, const ngc_earlier_corner *corner) {
    return corner->kind != NGC_EARLIER_AT_LIMIT &&
           (corner->kind != NGC_EARLIER_REGION || strcmp(earlier->command, "yield") == 0);
}

static ngc_status plan_earlier(ngc_corner_table *table, const ngc_earlier *earlier, ngc_error *error) {
    size_t statistical = table->run->space->statistical_count;
    for (size_t i = 0; i < earlier->corner_count; i++) {
        const ngc_earlier_corner *corner = &earlier->corners[i];
        bool varied = ngc_count(ngc_get(corner->node, "statistical")) > 0;
        if (is_taken(earlier, corner))
            *NGC_PUSH(table->rows, table->count) = (ngc_table_row){
                corner->name, varied ? corner->point : NULL, corner->point + statistical, corner->values};
    }
    if (table->count > 0)
        return NGC_OK;
    return ngc_fail_at(error, ngc_study_place(table->run->study, "from"), "'%s' has no worst corner",
                       earlier->path);
}

bool ngc_corners_come_from(const ngc_node *report, const char *source) {
    return strcmp(ngc_as_string(ngc_get(report, "corner_source"), ""), source) == 0;
}

static const char *first_source(const ngc_earlier *earlier, bool named) {
    if (earlier)
        return ngc_as_string(ngc_get(earlier->report, "corner_source"), NGC_CORNERS_EXTRACTED);
    return named ? NGC_CORNERS_NAMED : NGC_CORNERS_OF_GRID;
}

ngc_status ngc_corner_table_plan(ngc_corner_table *table, ngc_error *error) {
    ngc_run *run = table->run;
    const ngc_node *named = ngc_get(run->study->root, "corners");
    const ngc_node *from = run->state->request->earlier ? run->state->request->earlier->report : NULL;
    if (from && !ngc_corners_come_from(from, NGC_CORNERS_NAMED))
        named = NULL; /* the earlier corners lie in the study's ranges, which named ones would replace */
    NGC_TRY(named ? ngc_open_with_named_corners(run, named, error) : ngc_run_open(run, false, error));
    const ngc_earlier *earlier = ngc_run_earlier(run);
    table->source = earlier ? NGC_TABLE_EARLIER : named ? NGC_TABLE_NAMED : NGC_TABLE_GRID;
    ngc_put_string(run->report, "corner_source", first_source(earlier, named));
    if (earlier)
        return plan_earlier(table, earlier, error);
    return named ? ngc_plan_named_corners(table, named, error) : plan_grid(table, error);
}
