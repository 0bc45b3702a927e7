#include "base/space.h"

#include <math.h>

size_t ngc_space_dimension(const ngc_space *space) {
    return space->statistical_count + space->operating_count;
}

void ngc_space_nominal(const ngc_space *space, double *point) {
    for (size_t i = 0; i < space->statistical_count; i++)
        point[i] = 0;
    for (size_t i = 0; i < space->operating_count; i++)
        point[space->statistical_count + i] = space->operating[i].nominal;
}

double ngc_draw(ngc_distribution distribution, double z) {
    if (distribution == NGC_UNIFORM)
        return erf(z * M_SQRT1_2);
    return distribution == NGC_TWO_POINT ? (double)((z > 0) - (z < 0)) : z;
}

const char *ngc_distribution_name(ngc_distribution distribution) {
    return distribution == NGC_NORMAL ? "normal" : distribution == NGC_UNIFORM ? "uniform" : "two_point";
}

const char *ngc_side_name(ngc_side side) {
    return side == NGC_SIDE_MIN ? "min" : "max";
}

double ngc_spec_margin(const ngc_spec *spec, double value) {
    const double rounding = 1e-13; /* the reading of a number, and the few operations of a solution */
    double margin = spec->side == NGC_SIDE_MIN ? value - spec->limit : spec->limit - value;
    return isfinite(margin) && fabs(margin) <= rounding * fabs(spec->limit) ? 0 : margin;
}

bool ngc_measure_folded(const ngc_measure *measure, size_t index, const ngc_spec *specs, size_t spec_count) {
    for (size_t s = 0; s < spec_count; s++)
        if (specs[s].measure == index)
            return false;
    return measure->helper || measure->copy;
}
