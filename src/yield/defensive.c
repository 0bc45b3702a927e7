#include "yield/defensive.h"

#include "base/memory.h"
#include "yield/draw.h"

#include <math.h>

/* In sigmas: a region that moves a variable further than this is about that variable. */
static const double large_shift = 1.5;
/* This share of the large shifts is spread evenly over all variables and both signs. */
static const double spread_share = 0.25;

ngc_defensive ngc_defensive_of(const ngc_space *space, size_t count, const double *const *centres,
                               const double *shares) {
    size_t d = space->statistical_count;
    ngc_defensive density = {space, NGC_NEW(ngc_shift_mixture, d)};
    double large_share = 0, large_sum = 0, places = 2 * (double)ngc_count_kind(space, NGC_NORMAL);
    /* Until the end, `means` holds sums. */
    for (size_t j = 0; j < d; j++)
        for (size_t r = 0; r < count && space->statistical[j].distribution == NGC_NORMAL; r++) {
            double shift = centres[r][j];
            bool large = fabs(shift) > large_shift;
            size_t kind = !large ? NGC_SHIFT_SLIGHT : shift > 0 ? NGC_SHIFT_UP : NGC_SHIFT_DOWN;
            density.variables[j].shares[kind] += (1 - spread_share) * shares[r];
            density.variables[j].means[kind] += (1 - spread_share) * shares[r] * shift;
            large_share += large ? shares[r] / places : 0;
            large_sum += large ? shares[r] * fabs(shift) / places : 0;
        }
    const ngc_shift_mixture spread = {{large_share, 1 - 2 * large_share, large_share},
                                      {-large_sum, 0, large_sum}};
    for (ngc_shift_mixture *own = density.variables; own < density.variables + d; own++)
        for (size_t kind = 0; kind < NGC_SHIFT_KINDS; kind++) {
            own->shares[kind] += spread_share * spread.shares[kind];
            own->means[kind] += spread_share * spread.means[kind];
            own->means[kind] /= own->shares[kind] > 0 ? own->shares[kind] : 1;
        }
    return density;
}

void ngc_defensive_draw(const ngc_defensive *density, ngc_random *random, double *draws) {
    const ngc_space *space = density->space;
    ngc_random_normals(random, space->statistical_count, draws);
    for (size_t j = 0; j < space->statistical_count; j++) {
        const ngc_shift_mixture *own = &density->variables[j];
        double pick = ngc_random_uniform(random);
        size_t kind = 0;
        while (kind + 1 < NGC_SHIFT_KINDS && (pick -= own->shares[kind]) > 0)
            kind++;
        draws[j] += space->statistical[j].distribution == NGC_NORMAL ? own->means[kind] : 0;
    }
    ngc_draws_of(space, draws, draws);
}

double ngc_defensive_ratio(const ngc_defensive *density, const double *draws) {
    double product = 1;
    for (size_t j = 0; j < density->space->statistical_count; j++) {
        const ngc_shift_mixture *own = &density->variables[j];
        double ratio = 0;
        for (size_t kind = 0; kind < NGC_SHIFT_KINDS; kind++)
            ratio += own->shares[kind] * exp(own->means[kind] * (draws[j] - 0.5 * own->means[kind]));
        product *= density->space->statistical[j].distribution == NGC_NORMAL ? ratio : 1;
    }
    return product;
}
