/* Fitting a bound to the grid. Values at the nodes alone would cut through a concave stretch, so each node is
 * raised until every vertex of the outline lies under the chords. Where the outline is smooth this loses
 * O(h^2) for cells of width h, against O(h) for steps. */
#include "bounds/curve.h"

#include "base/memory.h"
#include "base/normal.h"

#include <float.h>
#include <math.h>

enum { PARTS_OF_A_CELL = 2 };

static const double reach = 7.2; /* of the grid, in sigmas */

typedef struct ngc_vertex {
    double q, x;
} vertex;

/* The tail probability at `share` of the way along a scale that is half probability and half sigmas. */
static double node_at(double share) {
    double low = -reach, high = 0;
    for (int step = 0; step < 50; step++) {
        double z = 0.5 * (low + high);
        if (0.5 * ngc_normal_cdf(z) + 0.25 * (1 + z / reach) < share)
            low = z;
        else
            high = z;
    }
    return NGC_GRID_UNIT * round(ngc_normal_cdf(low) / NGC_GRID_UNIT);
}

ngc_grid ngc_grid_new(size_t pieces, bool stepped) {
    size_t half = pieces < 4 ? 2 : (pieces + 1) / 2, cells = stepped ? 4 * half - 1 : 2 * half;
    ngc_grid grid = {cells, NGC_NEW(double, cells + 1), stepped};
    double q = 0;
    for (size_t k = 1; k <= half; k++) {
        q = k == half ? 0.5
                      : fmax(node_at(0.5 * (double)(k - 1) / (double)(half - 1)), q + 4 * NGC_GRID_UNIT);
        if (stepped) {
            grid.q[2 * k - 1] = q - NGC_GRID_UNIT;
            grid.q[2 * k] = q + NGC_GRID_UNIT;
        } else {
            grid.q[k] = q;
        }
    }
    for (size_t k = 0; 2 * k < cells; k++)
        grid.q[cells - k] = 1 - grid.q[k];
    return grid;
}

void ngc_grid_free(ngc_grid *grid) {
    free(grid->q);
    grid->q = NULL;
}

size_t ngc_grid_cell(const ngc_grid *grid, double q) {
    size_t low = 0, high = grid->cells;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (grid->q[middle] <= q)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* The line from a to b at q, rounded up. */
static double between(vertex a, vertex b, double q) {
    if (q <= a.q || a.x == b.x)
        return a.x;
    if (q >= b.q)
        return b.x;
    if (isinf(a.x) || isinf(b.x))
        return INFINITY;
    double from_a = a.x * ((b.q - q) / (b.q - a.q)), from_b = b.x * ((q - a.q) / (b.q - a.q));
    double x = from_a + from_b + 4 * DBL_EPSILON * (fabs(from_a) + fabs(from_b));
    double most = a.x > b.x ? a.x : b.x;
    return x < most ? x : most;
}

static void push(ngc_outline *outline, double q, double x) {
    *NGC_PUSH(outline->vertices, outline->count) = (vertex){q, x};
}

void ngc_outline_add(ngc_outline *outline, double q, double x) {
    double top = outline->top, last_q = outline->last_q, last_x = outline->last_x;
    q = q > last_q ? q : last_q;
    x = isnan(x) ? INFINITY : x < -DBL_MAX ? -DBL_MAX : x;
    if (outline->count == 0) {
        push(outline, 0, top);
        push(outline, q, top);
    } else if (last_x > top && x < top) {
        double share = isinf(last_x) ? 1 : (last_x - top) / (last_x - x);
        push(outline, fmin(q, (last_q + share * (q - last_q)) * (1 + 8 * DBL_EPSILON)), top);
    } else if (last_x < top && x > top) {
        push(outline, last_q, top);
    }
    push(outline, q, x < top ? x : top);
    outline->last_q = q;
    outline->last_x = x;
}

/* The vertices strictly inside a cell, and the outline's values just inside its ends. */
typedef struct stretch {
    size_t first, end;
    double start_x, end_x;
    double bulge; /* how far the vertices stand above the chord */
} stretch;

static stretch *cut_into_cells(const ngc_outline *outline, const ngc_grid *grid) {
    const vertex *v = outline->vertices;
    stretch *cells = NGC_NEW(stretch, grid->cells);
    size_t at = 0;
    for (size_t k = 0; k < grid->cells; k++) {
        stretch *cell = &cells[k];
        while (v[at].q <= grid->q[k])
            at++;
        cell->first = at;
        cell->start_x = between(v[at - 1], v[at], grid->q[k]);
        while (v[at].q < grid->q[k + 1])
            at++;
        cell->end = at;
        cell->end_x = between(v[at - 1], v[at], grid->q[k + 1]);
        vertex start = {grid->q[k], cell->start_x}, end = {grid->q[k + 1], cell->end_x};
        for (size_t i = cell->first; i < cell->end && isfinite(start.x); i++)
            cell->bulge = fmax(cell->bulge, v[i].x - between(start, end, v[i].q));
    }
    return cells;
}

/* Raises each node by the bulge that its two cells have in common, and to clear the vertices in the nearer
 * half of the cell after it; but not above the node before it, which would have to follow. */
static void place_nodes(const ngc_outline *outline, const ngc_grid *grid, const stretch *cells,
                        double *curve) {
    size_t last = grid->cells;
    curve[last] = cells[last - 1].end_x;
    for (size_t k = last; k-- > 0;) {
        double least = fmax(cells[k].start_x, k > 0 ? cells[k - 1].end_x : outline->top);
        double wanted = least + (k > 0 ? fmin(cells[k - 1].bulge, cells[k].bulge) : 0);
        for (size_t i = cells[k].first; i < cells[k].end; i++) {
            vertex v = outline->vertices[i];
            double before = v.q - grid->q[k], after = grid->q[k + 1] - v.q;
            least = fmax(least, v.x);
            if (before < after)
                wanted = fmax(wanted, v.x + (v.x - curve[k + 1]) * (before / after));
        }
        double x =
            k > 0 && isfinite(cells[k - 1].start_x) ? fmax(least, fmin(wanted, cells[k - 1].start_x)) : least;
        curve[k] = fmin(outline->top, fmax(x + 4 * DBL_EPSILON * fabs(x), curve[k + 1]));
    }
}

/* Raises the end of each cell in turn until its chord clears the vertices. A level chord always does. */
static void clear_vertices(const ngc_outline *outline, const ngc_grid *grid, const stretch *cells,
                           double *curve) {
    for (size_t k = 0; k < grid->cells; k++) {
        double start = curve[k], width = grid->q[k + 1] - grid->q[k];
        for (size_t i = cells[k].first; i < cells[k].end && isfinite(start); i++) {
            vertex v = outline->vertices[i];
            double drop = (start - v.x) * (width / (v.q - grid->q[k])) * (1 - 8 * DBL_EPSILON);
            if (!(start - drop < curve[k + 1]))
                curve[k + 1] = fmin(start, ngc_add_up(start, -drop));
        }
        if (grid->stepped && k % 2 == 0)
            curve[k + 1] = start;
    }
}

void ngc_outline_close(ngc_outline *outline, const ngc_grid *grid, double *curve) {
    if (outline->count == 0)
        ngc_outline_add(outline, 0, outline->top);
    ngc_outline_add(outline, 2, outline->last_x);
    stretch *cells = cut_into_cells(outline, grid);
    place_nodes(outline, grid, cells, curve);
    clear_vertices(outline, grid, cells, curve);
    free(cells);
    free(outline->vertices);
    *outline = (ngc_outline){0};
}

/* A concave function stands above its chord by at most twice what it does in the middle; and a falling one
 * never passes its first value. */
static vertex trace_part(ngc_outline *outline, ngc_profile profile, vertex start, double end_q) {
    vertex end = {end_q, profile.at(profile.context, end_q)};
    if (!isfinite(start.x) || !isfinite(end.x)) {
        ngc_outline_add(outline, start.q, start.x);
        ngc_outline_add(outline, end.q, start.x);
        return end;
    }
    double middle = profile.at(profile.context, 0.5 * (start.q + end.q));
    double error = 32 * DBL_EPSILON * (fabs(start.x) + fabs(end.x));
    double lift = fmax(0, 2 * middle - start.x - end.x + error);
    ngc_outline_add(outline, start.q, start.x);
    if (lift > 0 && lift < start.x - end.x)
        ngc_outline_add(
            outline,
            fmin(end.q, (start.q + (end.q - start.q) * (lift / (start.x - end.x))) * (1 + 4 * DBL_EPSILON)),
            start.x);
    ngc_outline_add(outline, end.q, fmin(start.x, ngc_add_up(end.x, lift)));
    return end;
}

void ngc_curve_trace(const ngc_grid *grid, ngc_profile profile, double top, double *curve) {
    ngc_outline outline = {.top = top};
    vertex at = {0, profile.at(profile.context, 0)};
    for (size_t k = 0; k < grid->cells; k++) {
        for (int part = 1; part <= PARTS_OF_A_CELL; part++) {
            double end = grid->q[k] + (grid->q[k + 1] - grid->q[k]) * part / PARTS_OF_A_CELL;
            if (profile.bend > at.q && profile.bend < end)
                at = trace_part(&outline, profile, at, profile.bend);
            at = trace_part(&outline, profile, at, end);
        }
    }
    ngc_outline_close(&outline, grid, curve);
}

void ngc_curve_meet(const ngc_grid *grid, double *curve, const double *other) {
    ngc_outline outline = {.top = fmin(curve[0], other[0])};
    for (size_t k = 0; k < grid->cells; k++) {
        double start = curve[k] - other[k], end = curve[k + 1] - other[k + 1];
        const double *first = curve[k] < other[k] || (start == 0 && end < 0) ? curve : other, *second = first;
        ngc_outline_add(&outline, grid->q[k], first[k]);
        if (isfinite(start) && ((start < 0 && end > 0) || (start > 0 && end < 0))) {
            double q = grid->q[k] + (grid->q[k + 1] - grid->q[k]) * (start / (start - end));
            ngc_outline_add(&outline, q,
                            fmax(ngc_curve_in_cell(grid, curve, k, q), ngc_curve_in_cell(grid, other, k, q)));
            second = first == curve ? other : curve;
        }
        ngc_outline_add(&outline, grid->q[k + 1], second[k + 1]);
    }
    ngc_outline_close(&outline, grid, curve);
}

void ngc_curve_cap(const ngc_grid *grid, double *curve, double top) {
    if (curve[0] <= top)
        return;
    ngc_outline outline = {.top = top};
    for (size_t k = 0; k <= grid->cells; k++)
        ngc_outline_add(&outline, grid->q[k], curve[k]);
    ngc_outline_close(&outline, grid, curve);
}

double ngc_curve_in_cell(const ngc_grid *grid, const double *curve, size_t cell, double q) {
    return between((vertex){grid->q[cell], curve[cell]}, (vertex){grid->q[cell + 1], curve[cell + 1]}, q);
}

double ngc_curve_at(const ngc_grid *grid, const double *curve, double q) {
    return ngc_curve_in_cell(grid, curve, ngc_grid_cell(grid, q), q);
}

double ngc_curve_tail(const ngc_grid *grid, const double *curve, double x, bool inclusive) {
    size_t k = 0;
    while (k <= grid->cells && !(inclusive ? curve[k] < x : curve[k] <= x))
        k++;
    if (k == 0 || k > grid->cells)
        return k == 0 ? 0 : 1;
    if (isinf(curve[k - 1]))
        return grid->q[k];
    return between((vertex){curve[k], grid->q[k]}, (vertex){curve[k - 1], grid->q[k - 1]}, x);
}

double ngc_curve_area(const ngc_grid *grid, const double *curve, size_t cell, double q) {
    double ends = ngc_add_up(curve[cell], ngc_curve_in_cell(grid, curve, cell, q));
    return ngc_multiply_up(0.5 * (q - grid->q[cell]), ends);
}

double ngc_curve_mean(const ngc_grid *grid, const double *curve) {
    double mean = 0;
    for (size_t k = 0; k < grid->cells; k++)
        mean = ngc_add_up(mean, ngc_curve_area(grid, curve, k, grid->q[k + 1]));
    return fmin(mean, curve[0]);
}

size_t ngc_curve_first_finite(const ngc_grid *grid, const double *curve) {
    size_t k = 0;
    while (k <= grid->cells && isinf(curve[k]))
        k++;
    return k;
}
