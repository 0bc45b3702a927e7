/* Slice i of an input has probability m_i, and holds its values in a known interval. Affine arithmetic bounds
 * the formula on each cell, that is, each choice of one slice an input, and so counts a repeated input once.
 * Cells are then taken from the highest bound down, and the probability that they can hold is added up: the
 * product of the masses under independence, and otherwise the most that any coupling can put there. */
#include "bounds/slice.h"

#include "bounds/coupling.h"

#include <float.h>
#include <math.h>
#include <stdint.h>

enum { MOST_RANDOM = 4, MOST_SLICES = 4096, MOST_PARTS = 32 };

/* A wide slice is bounded in `parts`, since the error of an affine form grows with the square of its width.
 */
typedef struct axis {
    size_t count, parts;
    double *mass;
    ngc_interval *values;
} axis;

typedef struct cell {
    double bound;
    size_t index; /* the first input's slice counts fastest */
} cell;

/* A scale along a box that grows with probability and with value, so that no slice is large in either. With
 * `tails` it grows with the grid's nodes too. */
static double *scale_along(const ngc_box *box, bool tails) {
    size_t last = box->grid->cells;
    const double *upper = box->curve[NGC_BOX_UPPER], *lower = box->curve[NGC_BOX_LOWER];
    double *scale = NGC_NEW(double, last + 1), span = (upper[0] - upper[last]) + (lower[0] - lower[last]);
    for (size_t k = 0; k <= last; k++)
        scale[k] = box->grid->q[k] + ((upper[last - k] - upper[last]) + (lower[0] - lower[k])) / span +
                   (tails ? 0.5 * (double)k / (double)last : 0);
    return scale;
}

static void cut(axis *a, const ngc_box *box, size_t slices, bool tails) {
    const double *q = box->grid->q;
    size_t last = box->grid->cells, k = 0;
    double *scale = scale_along(box, tails), from = 0;
    for (size_t i = 1; i <= slices; i++) {
        double at = scale[last] * (double)i / (double)slices;
        while (k + 1 < last && scale[k + 1] < at)
            k++;
        double to = q[k] + (q[k + 1] - q[k]) * (at - scale[k]) / (scale[k + 1] - scale[k]);
        to = i == slices ? 1 : fmin(1, NGC_GRID_UNIT * round(to / NGC_GRID_UNIT));
        if (!(to > from))
            continue;
        a->mass[a->count] = to - from;
        a->values[a->count++] =
            (ngc_interval){ngc_box_quantile(box, from).low, ngc_box_quantile(box, to).high};
        from = to;
    }
    free(scale);
}

static axis axis_of(const ngc_box *box, size_t pieces, bool alone) {
    ngc_interval range = ngc_box_range(box), median = ngc_box_quantile(box, 0.5);
    size_t slices = alone && pieces > MOST_SLICES ? MOST_SLICES : pieces;
    axis a = {.mass = NGC_NEW(double, slices), .values = NGC_NEW(ngc_interval, slices)};
    if (ngc_box_is_interval(box)) {
        a.count = 1;
        a.parts = range.high > range.low ? slices : 1;
        a.mass[0] = 1;
        a.values[0] = range;
        return a;
    }
    double width = (median.high - median.low) / (range.high - range.low);
    a.parts = (size_t)fmax(1, fmin(MOST_PARTS, round(width * sqrt((double)slices))));
    cut(&a, box, slices < pieces / a.parts ? slices : pieces / a.parts, alone);
    return a;
}

static ngc_interval part_of(ngc_interval whole, size_t part, size_t parts) {
    double step = (whole.high - whole.low) / (double)parts;
    return (ngc_interval){fmin(whole.high, whole.low + step * (double)part),
                          part + 1 == parts ? whole.high
                                            : fmin(whole.high, whole.low + step * (double)(part + 1))};
}

static ngc_interval bound_cell(const ngc_program *program, const axis *axes, size_t index,
                               ngc_affine *forms) {
    size_t parts = 1;
    for (size_t i = 0; i < program->input_count; i++)
        parts *= axes[i].parts;
    ngc_interval bound = {INFINITY, -INFINITY};
    for (size_t part = 0; part < parts; part++) {
        for (size_t i = 0, slice = index, rest = part; i < program->input_count; i++) {
            const axis *a = &axes[i];
            ngc_affine_variable(&forms[i], part_of(a->values[slice % a->count], rest % a->parts, a->parts),
                                i);
            slice /= a->count;
            rest /= a->parts;
        }
        for (size_t i = program->input_count; i < program->step_count; i++) {
            ngc_graph_step_form(&program->steps[i], forms, i);
            forms[i].range = ngc_interval_meet(forms[i].range, program->ranges[i]);
        }
        bound = ngc_interval_hull(bound, forms[program->step_count - 1].range);
    }
    return bound;
}

static int by_falling_bound(const void *a, const void *b) {
    double left = ((const cell *)a)->bound, right = ((const cell *)b)->bound;
    return (left < right) - (left > right);
}

static double mass_of(const axis *axes, size_t count, size_t index) {
    double mass = 1;
    for (size_t i = 0; i < count; index /= axes[i++].count)
        mass *= axes[i].mass[index % axes[i].count];
    return mass * (1 + NGC_MAX_SLICED * DBL_EPSILON);
}

/* `pair` holds the only two axes with more than one slice, or is NULL where the axes are independent. */
static void stack_cells(const ngc_program *program, const axis *axes, const axis *const *pair, cell *cells,
                        size_t count, double *curve) {
    qsort(cells, count, sizeof *cells, by_falling_bound);
    ngc_coupling *coupling =
        pair ? ngc_coupling_new(pair[0]->count, pair[0]->mass, pair[1]->count, pair[1]->mass) : NULL;
    ngc_outline outline = {.top = cells[0].bound};
    double held = 0;
    for (size_t i = 0; i < count && held < 1; i++) {
        size_t index = cells[i].index;
        double more = pair ? ngc_coupling_allow(coupling, index % pair[0]->count, index / pair[0]->count)
                           : ngc_add_up(held, mass_of(axes, program->input_count, index));
        if (more > held) {
            ngc_outline_add(&outline, held, cells[i].bound);
            ngc_outline_add(&outline, more, cells[i].bound);
            held = more;
        }
    }
    ngc_coupling_free(coupling);
    ngc_outline_close(&outline, program->inputs[0]->grid, curve);
}

static ngc_box *bound_cells(const ngc_program *program, const axis *axes) {
    const axis *random[NGC_MAX_SLICED];
    size_t count = 1, random_count = 0;
    for (size_t i = 0; i < program->input_count; i++) {
        count *= axes[i].count;
        if (axes[i].count > 1)
            random[random_count++] = &axes[i];
    }
    cell *cells[NGC_BOX_SIDES] = {NGC_NEW(cell, count), NGC_NEW(cell, count)};
    ngc_affine *forms = NGC_NEW(ngc_affine, program->step_count);
    for (size_t index = 0; index < count; index++) {
        ngc_interval bound = bound_cell(program, axes, index, forms);
        cells[NGC_BOX_UPPER][index] = (cell){bound.high, index};
        cells[NGC_BOX_LOWER][index] = (cell){0 - bound.low, index};
    }
    for (size_t i = 0; i < program->step_count; i++)
        ngc_affine_free(&forms[i]);
    free(forms);
    ngc_box *box = ngc_box_new(program->inputs[0]->grid, program->ranges[program->step_count - 1]);
    bool coupled = !program->independent && random_count == 2;
    for (int side = 0; side < NGC_BOX_SIDES; side++) {
        stack_cells(program, axes, coupled ? random : NULL, cells[side], count, box->curve[side]);
        free(cells[side]);
    }
    ngc_box_settle_mean(box);
    return box;
}

ngc_box *ngc_slice(const ngc_program *program, size_t effort) {
    size_t random = 0;
    for (size_t i = 0; i < program->input_count; i++) {
        if (!ngc_interval_bounded(ngc_box_range(program->inputs[i])))
            return NULL;
        random += !ngc_box_is_interval(program->inputs[i]);
    }
    if (random > (program->independent ? MOST_RANDOM : 2))
        return NULL;
    size_t pieces = (size_t)fmax(2, pow((double)effort, 1 / (double)program->input_count));
    axis axes[NGC_MAX_SLICED];
    for (size_t i = 0; i < program->input_count; i++)
        axes[i] = axis_of(program->inputs[i], pieces, program->input_count == 1);
    ngc_box *box = bound_cells(program, axes);
    for (size_t i = 0; i < program->input_count; i++) {
        free(axes[i].mass);
        free(axes[i].values);
    }
    return box;
}
