#include "yield/draw.h"

#include "base/normal.h"

#include <math.h>

/* The share of a uniform variable's range that stays beyond the last point: z is then 7. */
static const double uniform_rim = 1e-12;
/* Only its sign matters, so it should add nothing to the distance of a point. */
static const double two_point_coordinate = 1e-6;

void ngc_draws_of(const ngc_space *space, const double *z, double *draws) {
    for (size_t i = 0; i < space->statistical_count; i++) {
        ngc_distribution kind = space->statistical[i].distribution;
        draws[i] =
            kind == NGC_NORMAL ? z[i] : ngc_draw(kind, z[i]) * (kind == NGC_UNIFORM ? NGC_UNIFORM_LIMIT : 1);
    }
}

void ngc_coordinates_of(const ngc_space *space, const double *draws, double *z) {
    for (size_t i = 0; i < space->statistical_count; i++) {
        double draw = draws[i];
        if (space->statistical[i].distribution == NGC_UNIFORM) {
            double beyond = 0.5 - 0.5 * fabs(draw) / NGC_UNIFORM_LIMIT;
            draw = copysign(ngc_normal_quantile(beyond > 0 ? beyond : uniform_rim), draw);
        } else if (space->statistical[i].distribution == NGC_TWO_POINT) {
            draw = draw < 0 ? -two_point_coordinate : two_point_coordinate;
        }
        z[i] = draw;
    }
}

double ngc_square_variance(ngc_distribution distribution) {
    /* The fourth moment less 1: that of a uniform draw with a variance of 1 is 9/5. */
    return distribution == NGC_NORMAL ? 2 : distribution == NGC_UNIFORM ? 4.0 / 5 : 0;
}

size_t ngc_count_kind(const ngc_space *space, ngc_distribution distribution) {
    size_t count = 0;
    for (size_t j = 0; j < space->statistical_count; j++)
        count += space->statistical[j].distribution == distribution;
    return count;
}
