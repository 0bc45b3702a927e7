#include "surface/modes.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>

enum { HIGHEST_POWER = 3 };

/* Appends level^power along `axis`, times the level along `other_axis` where that is another. It is made
 * orthogonal to the constant and the earlier shapes, and dropped if nothing is left. */
static void add_shape(ngc_modes *self, const ngc_mode_grid *grid, size_t axis, int power, size_t other_axis) {
    if (self->shape_count == NGC_MOST_SHAPES)
        return;
    size_t modes = grid->count;
    double *shape = self->shapes + self->shape_count * modes;
    for (size_t l = 0; l < modes; l++) {
        const size_t *levels = grid->levels + l * grid->axis_count;
        shape[l] = pow((double)levels[axis], power) * (other_axis == axis ? 1 : (double)levels[other_axis]);
    }
    double before = ngc_norm(modes, shape);
    ngc_centre(modes, shape);
    for (const double *earlier = self->shapes; earlier < shape; earlier += modes)
        ngc_axpy(modes, -ngc_dot(modes, shape, earlier) / (double)modes, earlier, shape);
    double after = ngc_norm(modes, shape);
    if (after > 1e-8 * before) {
        ngc_scale(modes, sqrt((double)modes) / after, shape);
        self->shape_count++;
    }
}

static void make_shapes(ngc_modes *self, const ngc_data *data) {
    size_t modes = data->grid.count;
    self->shapes = ngc_alloc(NGC_MOST_SHAPES * modes, sizeof(double));
    for (int power = 1; power <= HIGHEST_POWER; power++)
        for (size_t axis = 0; axis < data->grid.axis_count; axis++) {
            add_shape(self, &data->grid, axis, power, axis);
            for (size_t other = 0; other < axis && power == 2; other++)
                add_shape(self, &data->grid, axis, 1, other);
        }
    self->shape_rows = ngc_alloc(self->shape_count * data->count, sizeof(double));
    for (size_t k = 0; k < self->shape_count; k++)
        for (size_t l = 0; l < modes; l++)
            for (size_t i = data->start[l]; i < data->start[l + 1]; i++)
                self->shape_rows[k * data->count + i] = self->shapes[k * modes + l];
}

/* A mode's few samples give a rough deviation. Its logarithm is drawn towards a smooth function of the mode,
 * as far as sampling error explains the difference. */
static void scale_modes(ngc_modes *self, const ngc_data *data) {
    size_t modes = data->grid.count, smooth = modes > 2 * (self->shape_count + 1) ? self->shape_count : 0;
    self->y = ngc_copy(data->y, data->count, sizeof *self->y);
    self->scales = NGC_NEW(double, modes);
    double *rough = NGC_NEW(double, modes), sampling = 0;
    for (size_t l = 0; l < modes; l++) {
        size_t count = data->start[l + 1] - data->start[l];
        double *y = self->y + data->start[l], freedom = fmax((double)count - 1, 1);
        ngc_centre(count, y);
        rough[l] = self->scales[l] = log(fmax(ngc_norm(count, y) / sqrt(freedom), 1e-6));
        sampling += 0.5 / freedom + 0.5 / (freedom * freedom);
    }
    ngc_centre(modes, rough);
    for (size_t k = 0; k < smooth; k++) {
        const double *shape = self->shapes + k * modes;
        ngc_axpy(modes, -ngc_dot(modes, rough, shape) / (double)modes, shape, rough);
    }
    /* The share of the scatter about that function that sampling explains, with three standard errors to
     * spare. */
    double by_chance =
        fmin(1, (1 + 3 / sqrt((double)modes)) * sampling / fmax(ngc_dot(modes, rough, rough), 1e-300));
    for (size_t l = 0; l < modes; l++) {
        self->scales[l] = exp(self->scales[l] - by_chance * rough[l]);
        ngc_scale(data->start[l + 1] - data->start[l], 1 / self->scales[l], self->y + data->start[l]);
    }
    free(rough);
}

ngc_modes ngc_modes_new(const ngc_data *data) {
    ngc_modes modes = {0};
    make_shapes(&modes, data);
    scale_modes(&modes, data);
    return modes;
}

void ngc_modes_free(ngc_modes *modes) {
    free(modes->shapes);
    free(modes->shape_rows);
    free(modes->scales);
    free(modes->y);
    *modes = (ngc_modes){0};
}

void ngc_centre_modes(const ngc_data *data, double *values) {
    for (size_t l = 0; l < data->grid.count; l++)
        ngc_centre(data->start[l + 1] - data->start[l], values + data->start[l]);
}

void ngc_modes_write(const ngc_modes *modes, const ngc_data *data, const ngc_monomial *terms, size_t count,
                     const double *coefficients, ngc_formula *formulas) {
    for (size_t l = 0; l < data->grid.count; l++) {
        size_t first = data->start[l], samples = data->start[l + 1] - first;
        double *residual = ngc_copy(data->y + first, samples, sizeof *residual);
        for (size_t m = 0; m < count; m++) {
            ngc_monomial term = terms[m];
            term.coefficient = modes->scales[l] * coefficients[l * count + m];
            ngc_formula_add_term(&formulas[l], term);
            if (term.coefficient != 0)
                ngc_feature_add(ngc_data_feature(data, term), first, samples, -term.coefficient, residual);
        }
        formulas[l].constant = ngc_centre(samples, residual);
        free(residual);
    }
}
