/* How much each range, and the statistical variation, add to a corner's shift from nominal.
 *
 * With f(z, r) a measure at the statistical point z and the operating point r, and r0 the nominal one:
 *
 *     a range's part     f(0, r0 with that range at the corner's value) - f(0, r0)
 *     the interaction    f(0, r) - f(0, r0), less the ranges' parts
 *     the statistics     f(z, r) - f(0, r)
 *
 * The parts add up to the shift, and each is simulated. Corners share most of these points, since they lie at
 * the ranges' ends, and the same points give the plots of each measure against each range.
 */
#include "base/matrix.h"
#include "base/number.h"
#include "commands/explain/explain.h"
#include "report/verdict.h"

#include <math.h>
#include <string.h>

/* Of a longer list, only the entries that the corners have are simulated. */
enum { MOST_LEVELS = 8 };

/* Points with no statistical variation, and the measures there. */
typedef struct sweeps {
    ngc_run *run;
    size_t dimension, measure_count, count;
    double *points; /* [count x dimension] */
    double *values; /* [count x measure_count] */
    bool *wanted;   /* [count x measure_count] */
    ngc_map index;  /* a point's operating values -> its number */
} sweeps;

static const double *nominal_ranges(const ngc_run *run) {
    return run->nominal_point + run->space->statistical_count;
}

/* Returns the point's number, and adds it if it is new. */
static size_t point_at(sweeps *self, const double *operating) {
    const ngc_space *space = self->run->space;
    size_t number = self->count, bytes = space->operating_count * sizeof *operating;
    if (bytes == 0 && number > 0)
        return 0;
    if (ngc_map_get_bytes(&self->index, operating, bytes, &number))
        return number;
    ngc_map_put_bytes(&self->index, operating, bytes, self->count++);
    self->points = ngc_grow(self->points, number, self->dimension * sizeof *self->points);
    self->wanted = ngc_grow(self->wanted, number, self->measure_count * sizeof *self->wanted);
    memcpy(self->points + number * self->dimension + space->statistical_count, operating, bytes);
    return number;
}

/* The same for the nominal point with one range moved. */
static size_t point_along(sweeps *self, size_t range, double value) {
    double *operating = ngc_copy(nominal_ranges(self->run), self->run->space->operating_count, sizeof value);
    operating[range] = value;
    size_t number = point_at(self, operating);
    free(operating);
    return number;
}

static void want(sweeps *self, size_t point, size_t measure) {
    self->wanted[point * self->measure_count + measure] = true;
}

static void plan_corner(sweeps *self, const ngc_corner *corner) {
    const ngc_space *space = self->run->space;
    const double *operating = corner->point + space->statistical_count;
    want(self, point_at(self, nominal_ranges(self->run)), corner->measure);
    want(self, point_at(self, operating), corner->measure);
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        want(self, point_along(self, j, operating[j]), corner->measure);
        if (range->level_count == 0) {
            want(self, point_along(self, j, range->low), corner->measure);
            want(self, point_along(self, j, range->high), corner->measure);
        }
        for (size_t level = 0; range->level_count <= MOST_LEVELS && level < range->level_count; level++)
            want(self, point_along(self, j, (double)level), corner->measure);
    }
}

static sweeps plan(ngc_run *run) {
    const ngc_run_state *state = run->state;
    sweeps self = {run, ngc_space_dimension(run->space), run->space->measure_count};
    for (size_t i = 0; i < state->corner_count; i++)
        if (ngc_is_main_corner(&state->corners[i]))
            plan_corner(&self, &state->corners[i]);
    return self;
}

static void free_sweeps(sweeps *self) {
    free(self->points);
    free(self->values);
    free(self->wanted);
    ngc_map_free(&self->index);
}

static size_t circuit_dimension(const ngc_run *run) {
    return ngc_space_dimension(run->state->session.engine.evaluator.space);
}

static const ngc_side_point *side_point_at(const ngc_run *run, const double *circuit_point) {
    for (size_t i = 0; i < run->state->side_point_count; i++)
        if (ngc_distance(circuit_dimension(run), run->state->side_points[i].circuit_point, circuit_point) ==
            0)
            return &run->state->side_points[i];
    return NULL;
}

/* Whether the analysis has asked for this point, as far as its recorded samples tell. */
static bool is_recorded(const ngc_run *run, const double *circuit_point) {
    const ngc_samples_file *samples = &run->state->samples;
    size_t dimension = circuit_dimension(run), width = dimension + run->space->measure_count;
    for (size_t i = 0; i < samples->kept_count; i++)
        if (ngc_distance(dimension, samples->kept + i * width, circuit_point) == 0)
            return true;
    return false;
}

void ngc_plan_side_points(ngc_run *run) {
    ngc_run_state *state = run->state;
    sweeps self = plan(run);
    /* Point 0 is the nominal one, which every run has. Without a whole record of the samples, nothing is
     * planned: ngc_explain_shifts then asks the evaluator, which reuses what it has. */
    for (size_t i = 1; i < self.count && state->samples.space && !state->samples.overflowed; i++) {
        double *circuit_point = ngc_run_circuit_point(run, self.points + i * self.dimension);
        if (is_recorded(run, circuit_point) || side_point_at(run, circuit_point))
            free(circuit_point);
        else
            *NGC_PUSH(state->side_points, state->side_point_count) = (ngc_side_point){circuit_point};
    }
    free_sweeps(&self);
}

/* The values of a planned point that rode with the confirmation; NULL for any other. */
static const ngc_node *side_values(const sweeps *self, size_t point) {
    double *circuit_point = ngc_run_circuit_point(self->run, self->points + point * self->dimension);
    const ngc_side_point *side = side_point_at(self->run, circuit_point);
    free(circuit_point);
    return side ? ngc_get(side->document, "values") : NULL;
}

/* These points are no samples of the analysis, so samples.csv does not get them. */
static ngc_status simulate(sweeps *self, ngc_evaluator *evaluator, ngc_error *error) {
    ngc_run_state *state = self->run->state;
    ngc_recorder recorder = state->session.engine.recorder;
    uint8_t *outcomes = NGC_NEW(uint8_t, self->count * self->measure_count);
    self->values = NGC_NEW(double, self->count * self->measure_count);
    for (size_t i = 0; i < self->count; i++)
        if (side_values(self, i))
            memset(self->wanted + i * self->measure_count, 0, self->measure_count * sizeof *self->wanted);
    state->session.engine.recorder = (ngc_recorder){0};
    ngc_announce(evaluator, "explaining corners", 0);
    ngc_status status = ngc_evaluate(
        evaluator, &(ngc_batch){self->count, self->points, self->wanted, self->values, outcomes}, error);
    state->session.engine.recorder = recorder;
    for (size_t i = 0; i < self->count; i++) {
        const ngc_node *values = side_values(self, i);
        for (size_t m = 0; values && m < self->measure_count; m++)
            self->values[i * self->measure_count + m] = ngc_as_number(ngc_item(values, m), NAN);
    }
    free(outcomes);
    return status == NGC_BUDGET ? NGC_OK : status;
}

/* The point must have been planned. */
static double value_at(const sweeps *self, size_t point, size_t measure) {
    return self->values[point * self->measure_count + measure];
}

/* A corner with a part that could not be simulated gets no breakdown. */
static void put_breakdown(sweeps *self, const ngc_corner *corner) {
    const ngc_space *space = self->run->space;
    const double *operating = corner->point + space->statistical_count;
    size_t m = corner->measure, moved = 0;
    double nominal = self->run->nominal_values[m], sum = 0;
    double without_variation = value_at(self, point_at(self, operating), m);
    ngc_node *breakdown = ngc_node_new(NGC_NODE_MAP), *ranges = ngc_put_map(breakdown, "ranges");
    for (size_t j = 0; j < space->operating_count; j++) {
        bool moves = operating[j] != nominal_ranges(self->run)[j];
        double part = moves ? value_at(self, point_along(self, j, operating[j]), m) - nominal : 0;
        ngc_put_number(ranges, space->operating[j].name, part);
        moved += moves;
        sum += part;
    }
    if (moved > 1)
        ngc_put_number(breakdown, "interaction", without_variation - nominal - sum);
    if (ngc_norm(space->statistical_count, corner->point) > 0)
        ngc_put_number(breakdown, "statistics", corner->value - without_variation);
    if (isfinite(sum + without_variation + corner->value + nominal))
        ngc_put(corner->node, "breakdown", breakdown);
    else
        ngc_node_free(breakdown);
}

static void plot_breakdown(ngc_run *run, const ngc_corner *corner) {
    const ngc_node *breakdown = ngc_get(corner->node, "breakdown"), *ranges = ngc_get(breakdown, "ranges");
    const ngc_measure *measure = &run->space->measures[corner->measure];
    size_t bars = ngc_count(ranges) + (ngc_get(breakdown, "interaction") != NULL) +
                  (ngc_get(breakdown, "statistics") != NULL);
    if (bars < 2)
        return;
    char *title = ngc_format("From nominal to the %s corner", corner->suffix);
    ngc_figure *figure = ngc_figure_add(&run->figures, measure->name, title, "shift", "");
    free(title);
    for (size_t j = 0; j < ranges->count; j++)
        ngc_figure_bar(figure, ranges->items[j]->key, ranges->items[j]->number);
    if (ngc_get(breakdown, "interaction"))
        ngc_figure_bar(figure, "ranges together", ngc_get(breakdown, "interaction")->number);
    if (ngc_get(breakdown, "statistics"))
        ngc_figure_bar(figure, "statistics", ngc_get(breakdown, "statistics")->number);
}

ngc_figure *ngc_figure_against_range(ngc_run *run, size_t measure, const ngc_operating *range) {
    const char *name = run->space->measures[measure].name;
    char *title = ngc_format("Against %s", range->name);
    ngc_figure *figure = ngc_figure_find(&run->figures, name, title);
    if (!figure) {
        figure = ngc_figure_add(&run->figures, name, title, range->name, name);
        for (size_t level = 0; range->labels && level < range->level_count; level++)
            ngc_figure_category(figure, range->labels[level]);
        ngc_plot_limits(run, measure, false, figure);
    }
    free(title);
    return figure;
}

static bool lies_along(const sweeps *self, size_t point, size_t range) {
    const ngc_space *space = self->run->space;
    const double *operating = self->points + point * self->dimension + space->statistical_count;
    for (size_t j = 0; j < space->operating_count; j++)
        if (j != range && operating[j] != nominal_ranges(self->run)[j])
            return false;
    return true;
}

static void plot_range(const sweeps *self, size_t measure, size_t index) {
    const ngc_space *space = self->run->space;
    const ngc_operating *range = &space->operating[index];
    double *x = NGC_NEW(double, self->count), *y = NGC_NEW(double, self->count);
    size_t count = 0;
    for (size_t i = 0; i < self->count; i++) {
        double at = self->points[i * self->dimension + space->statistical_count + index];
        if (!lies_along(self, i, index) || isnan(value_at(self, i, measure)))
            continue;
        at = range->levels ? range->levels[(size_t)at] : at;
        size_t place = count++;
        for (; place > 0 && x[place - 1] > at; place--) {
            x[place] = x[place - 1];
            y[place] = y[place - 1];
        }
        x[place] = at;
        y[place] = value_at(self, i, measure);
    }
    if (count > 1)
        ngc_figure_series(ngc_figure_against_range(self->run, measure, range), "all else nominal",
                          NGC_SERIES_MARKED_LINE, count, x, y);
    free(x);
    free(y);
}

/* "xdut.x1.vth -2.1 (-4.2mV)": the variable that lies furthest out. In a random sample that says nothing of
 * the cause. */
static void cell_largest(const ngc_run *run, const ngc_node *corner, ngc_table *table) {
    const ngc_node *statistical = ngc_get(corner, "statistical"), *largest = NULL;
    for (size_t i = 0; i < ngc_count(statistical); i++)
        if (fabs(statistical->items[i]->number) > (largest ? fabs(largest->number) : 0))
            largest = statistical->items[i];
    if (!largest || isinf(largest->number) || ngc_corners_are_samples(run->report)) {
        ngc_cell_text(table, "-");
        return;
    }
    const ngc_node *shift = ngc_get(ngc_get(corner, "shifts"), largest->key);
    const char *unit = ngc_as_string(ngc_get(ngc_get(run->report, "shift_units"), largest->key), "");
    if (shift && strcmp(unit, "%") == 0)
        ngc_cell_text(table, "%s %+.1f (%.3g%%)", largest->key, largest->number, shift->number);
    else if (shift)
        ngc_cell_text(table, "%s %+.1f (%s%s)", largest->key, largest->number,
                      ngc_engineering(shift->number, 3).text, unit);
    else
        ngc_cell_text(table, "%s %+.1f", largest->key, largest->number);
}

static void cell_part(const ngc_node *part, ngc_table *table) {
    double value = ngc_as_number(part, 0);
    ngc_cell_text(table, "%s%s", value > 0 ? "+" : "", ngc_engineering(value == 0 ? NAN : value, 3).text);
}

/* False where there is no breakdown, or the corner is the nominal point. */
static bool has_part(const ngc_node *node) {
    bool found = ngc_as_number(node, 0) != 0;
    for (size_t i = 0; i < ngc_count(node) && !found; i++)
        found = has_part(node->items[i]);
    return found;
}

/* The terminal explains only the corners that miss a spec. */
static void show_misses(ngc_run *run, const bool *shown) {
    const ngc_run_state *state = run->state;
    ngc_table *table = ngc_summary_table(&run->summary, "What moves each missed spec from nominal", "corner");
    table->terminal_only = true;
    for (size_t j = 0; j < run->space->operating_count; j++)
        ngc_table_column(table, run->space->operating[j].name, true);
    ngc_table_column(table, "together", true);
    ngc_table_column(table, "statistics", true);
    ngc_table_column(table, "largest variable, in sigmas", false);
    for (const ngc_corner *corner = state->corners; corner < state->corners + state->corner_count; corner++) {
        const char *name = run->space->measures[corner->measure].name;
        const ngc_node *side = ngc_get(ngc_get(ngc_get(run->report, "measures"), name), corner->suffix);
        if (!side || !shown[corner->measure] || !ngc_side_is_missed(run->report, side))
            continue;
        const ngc_node *breakdown = ngc_get(corner->node, "breakdown");
        if (!has_part(breakdown))
            continue;
        ngc_cell_text(table, "%s.%s", name, corner->suffix);
        for (size_t j = 0; j < run->space->operating_count; j++)
            cell_part(ngc_item(ngc_get(breakdown, "ranges"), j), table);
        cell_part(ngc_get(breakdown, "interaction"), table);
        cell_part(ngc_get(breakdown, "statistics"), table);
        cell_largest(run, corner->node, table);
    }
}

ngc_status ngc_explain_shifts(ngc_run *run, ngc_evaluator *evaluator, const bool *shown, ngc_error *error) {
    const ngc_corner *corners = run->state->corners, *end = corners + run->state->corner_count;
    sweeps self = plan(run);
    bool *explained = NGC_NEW(bool, self.measure_count);
    ngc_status status = self.count > 0 ? simulate(&self, evaluator, error) : NGC_OK;
    for (const ngc_corner *corner = corners; corner < end && status == NGC_OK; corner++) {
        if (!ngc_is_main_corner(corner))
            continue;
        put_breakdown(&self, corner);
        explained[corner->measure] = shown[corner->measure];
        if (shown[corner->measure])
            plot_breakdown(run, corner);
    }
    for (size_t m = 0; m < self.measure_count; m++)
        for (size_t j = 0; explained[m] && j < run->space->operating_count; j++)
            plot_range(&self, m, j);
    if (self.count > 0 && status == NGC_OK)
        show_misses(run, shown);
    free(explained);
    free_sweeps(&self);
    return status;
}
