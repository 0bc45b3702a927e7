/* The first line is the ray from nominal through the sample, which crosses every slab that the sample is
 * near. Only where the margin has a dip on it, further lines follow the margin's slope. On each line a
 * golden-section search narrows the dip until a point fails or the bottom is flat.
 *
 * A slab may be thick far out, where samples meet it, and thin near nominal, where its probability lies. So
 * a thick one is crossed again at its design point. */
#include "yield/climb.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/draw.h"
#include "yield/probe.h"

#include <math.h>
#include <string.h>

enum {
    MOST_LINES = 5,
    MOST_STRIDES = 3,  /* in search of a bracket */
    MOST_SECTIONS = 45 /* narrow it a billion times */
};

/* The strides along the ray, as a share of the sample's distance, and along a slope, in sigmas. */
static const double ray_stride = 0.22, slope_stride = 0.7;
static const double slope_step = 0.05; /* of the probes, in sigmas */
/* A dip is flat, and a line has gained nothing, where the margin changes by less than this share of itself.
 */
static const double flat_share = 0.03;
/* A bracket narrower than this share of a stride is about a slab that is too thin to sample by its plane. */
static const double thin_share = 0.25;
/* A thick slab's dip is narrowed to this share of a stride: near its bottom the slope is most nearly normal.
 */
static const double sharp_share = 0.03;
/* In widths of the bracket: how far beside a slab its normal is measured, and the step of those probes. */
static const double widths_aside = 2, step_in_widths = 0.1;

static const double golden_section = 0.3819660112501051;

/* The points origin + position * direction, in standard draws. */
typedef struct dip_line {
    const ngc_prober *prober;
    double *origin, *direction;
    double positions[3], margins[3]; /* the bracket; the lowest margin is in the middle */
    ngc_witness failure;             /* the first that was seen */
} dip_line;

static ngc_status margin_at(dip_line *line, double position, double *margin, ngc_error *error) {
    double *draws = ngc_copy(line->origin, ngc_rare_variable_count(line->prober->context), sizeof *draws);
    ngc_axpy(ngc_rare_variable_count(line->prober->context), position, line->direction, draws);
    ngc_witness seen;
    ngc_status status = ngc_probe_point(line->prober, draws, &seen, margin, error);
    if (status == NGC_OK && *margin < 0 && !line->failure.point)
        line->failure = seen;
    else
        free(seen.point);
    free(draws);
    return status;
}

static bool has_dip(const dip_line *line) {
    return line->margins[1] < line->margins[0] && line->margins[1] < line->margins[2];
}

/* Strides downhill, `forward` times at most in the line's own direction, until the middle is the lowest. */
static ngc_status bracket_dip(dip_line *line, double stride, size_t forward, ngc_error *error) {
    for (size_t i = 0; i < 3; i++) {
        line->positions[i] = ((double)i - 1) * stride;
        NGC_TRY(margin_at(line, line->positions[i], &line->margins[i], error));
    }
    bool back = line->margins[0] < line->margins[2];
    size_t end = back ? 0 : 2;
    for (size_t step = 0; step < (back ? MOST_STRIDES : forward) && !line->failure.point; step++) {
        if (!(line->margins[end] < line->margins[1]))
            break;
        memmove(line->positions + back, line->positions + !back, 2 * sizeof(double));
        memmove(line->margins + back, line->margins + !back, 2 * sizeof(double));
        line->positions[end] += back ? -stride : stride;
        NGC_TRY(margin_at(line, line->positions[end], &line->margins[end], error));
    }
    return NGC_OK;
}

static double width_of(const dip_line *line) {
    return line->positions[2] - line->positions[0];
}

/* Goes on until a point has failed and the bracket is narrower than `width`, or the bottom is flat. Then it
 * moves the line's origin to the bottom. */
static ngc_status narrow_dip(dip_line *line, double width, ngc_error *error) {
    double *x = line->positions, *m = line->margins;
    for (size_t step = 0; step < MOST_SECTIONS && !(line->failure.point && width_of(line) < width); step++) {
        if (fmax(m[0], m[2]) - m[1] < flat_share * m[1])
            break;
        size_t wider = x[2] - x[1] > x[1] - x[0] ? 2 : 0;
        double position = x[1] + golden_section * (x[wider] - x[1]), margin;
        NGC_TRY(margin_at(line, position, &margin, error));
        size_t replaced = wider;
        if (margin < m[1]) {
            x[2 - wider] = x[1];
            m[2 - wider] = m[1];
            replaced = 1;
        }
        x[replaced] = position;
        m[replaced] = margin;
    }
    double bottom = x[1];
    ngc_axpy(ngc_rare_variable_count(line->prober->context), bottom, line->direction, line->origin);
    for (size_t i = 0; i < 3; i++)
        x[i] -= bottom;
    return NGC_OK;
}

/* Moves the line's origin to the bottom of its dip, if it has one. */
static ngc_status descend_line(dip_line *line, double stride, size_t forward, ngc_error *error) {
    NGC_TRY(bracket_dip(line, stride, forward, error));
    return has_dip(line) ? narrow_dip(line, INFINITY, error) : NGC_OK;
}

/* Sets direction[statistical_count] to the unit vector along which the margin falls at `draws`, or to zero.
 */
static ngc_status find_downhill(const ngc_prober *prober, const double *draws, double step, double *direction,
                                ngc_error *error) {
    const ngc_space *space = prober->context->model.space;
    size_t d = space->statistical_count;
    ngc_slope slope = {ngc_copy(draws, d, sizeof *draws), direction};
    ngc_status status = ngc_probe_slope(prober, step, &slope, error);
    for (size_t j = 0; j < d; j++)
        if (space->statistical[j].distribution == NGC_TWO_POINT || !isfinite(slope.noise))
            direction[j] = 0;
    double length = ngc_norm(d, direction);
    ngc_scale(d, length > 0 ? -1 / length : 0, direction);
    free(slope.centre);
    return status;
}

/* `line` has crossed a slab at its origin. Beside the slab, the margin's slope is the slab's normal, and the
 * line through nominal along that normal crosses it at its design point. Sets central->direction and
 * central->origin to that line, and searches it for the slab. */
static ngc_status cross_at_design_point(const dip_line *line, dip_line *central, ngc_error *error) {
    const ngc_space *space = line->prober->context->model.space;
    size_t d = space->statistical_count;
    double *normal = central->direction, *draws = memcpy(central->origin, line->origin, d * sizeof *draws);
    ngc_axpy(d, -widths_aside * width_of(line), line->direction, draws);
    NGC_TRY(find_downhill(line->prober, draws, step_in_widths * width_of(line), normal, error));
    if (ngc_dot(d, normal, line->origin) < 0)
        ngc_scale(d, -1, normal);
    double offset = ngc_dot(d, normal, line->origin);
    for (size_t j = 0; j < d; j++)
        draws[j] = space->statistical[j].distribution == NGC_TWO_POINT ? line->origin[j] : offset * normal[j];
    return offset > 0 ? descend_line(central, slope_stride, MOST_STRIDES, error) : NGC_OK;
}

/* `crossing` is a line that has the slab in its bracket, and `normal` is taken over. */
static void describe_slab(const dip_line *crossing, double *normal, double offset, ngc_climb *climb) {
    const ngc_space *space = crossing->prober->context->model.space;
    double across = offset > 0 ? fabs(ngc_dot(space->statistical_count, normal, crossing->direction)) : 1;
    climb->slab_probability = across * width_of(crossing) * ngc_normal_density(offset);
    climb->slab =
        (ngc_design_point){normal, offset, false, ngc_plane_saddle(space, normal, offset), climb->failure};
}

/* `line` has a failure at the bottom of its dip. That is a thin slab if it is thin there, or at its design
 * point. */
static ngc_status examine_dip(dip_line *line, double stride, ngc_climb *climb, ngc_error *error) {
    size_t d = ngc_rare_variable_count(line->prober->context);
    bool thin_here = width_of(line) < thin_share * stride;
    if (!thin_here)
        NGC_TRY(narrow_dip(line, sharp_share * stride, error));
    dip_line central = {line->prober, NGC_NEW(double, d), NGC_NEW(double, d)};
    ngc_status status = cross_at_design_point(line, &central, error);
    bool crossed = central.failure.point != NULL, thin_there = false;
    if (crossed) {
        free(climb->failure.point);
        climb->failure = central.failure;
    }
    if (status == NGC_OK && crossed && !thin_here && has_dip(&central)) {
        status = narrow_dip(&central, thin_share * slope_stride, error);
        thin_there = central.margins[0] >= 0 && central.margins[2] >= 0;
    }
    double offset = ngc_dot(d, central.direction, crossed ? central.origin : line->origin);
    if (thin_here || thin_there)
        describe_slab(thin_here ? line : &central, central.direction, offset, climb);
    else
        free(central.direction);
    free(central.origin);
    return status;
}

ngc_status ngc_climb_from(ngc_rare_context *context, const double *point, ngc_climb *climb,
                          ngc_error *error) {
    const ngc_space *space = context->model.space;
    size_t d = space->statistical_count;
    ngc_prober prober = {context, point + d};
    dip_line line = {&prober, NGC_NEW(double, d), NGC_NEW(double, d)};
    ngc_draws_of(space, point, line.origin);
    for (size_t j = 0; j < d; j++)
        line.direction[j] = space->statistical[j].distribution == NGC_TWO_POINT ? 0 : line.origin[j];
    double stride = ray_stride, before = INFINITY;
    ngc_status status = descend_line(&line, stride, 1, error);
    for (size_t lines = 1; lines < MOST_LINES && status == NGC_OK && !line.failure.point && has_dip(&line) &&
                           line.margins[1] < (1 - flat_share) * before;
         lines++) {
        before = line.margins[1];
        stride = slope_stride;
        status = find_downhill(&prober, line.origin, slope_step, line.direction, error);
        if (status == NGC_OK)
            status = descend_line(&line, stride, MOST_STRIDES, error);
    }
    *climb = (ngc_climb){line.failure};
    if (status == NGC_OK && line.failure.point && has_dip(&line))
        status = examine_dip(&line, stride, climb, error);
    free(line.origin);
    free(line.direction);
    return status;
}

void ngc_climb_free(ngc_climb *climb) {
    free(climb->failure.point);
    free(climb->slab.direction);
}
