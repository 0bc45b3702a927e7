#include "yield/defensive.h"

#include "base/memory.h"
#include "yield/draw.h"
#include "yield/quadric.h"

#include <math.h>

/* In sigmas: a region that moves a variable further than this is about that variable. */
static const double large_shift = 1.5;
/* This share of the large shifts is spread evenly over all variables and both signs. */
static const double spread_share = 0.25;

/* Where one variable goes far in place of many, those keep this share of their shifts. */
static const double kept_shift = 0.6;

/* Until ngc_defensive_of divides them, `means` holds sums. */
static void add_shift(ngc_shift_mixture *own, double shift, double share) {
    size_t kind = fabs(shift) <= large_shift ? NGC_SHIFT_SLIGHT : shift > 0 ? NGC_SHIFT_UP : NGC_SHIFT_DOWN;
    own->shares[kind] += share;
    own->means[kind] += share * shift;
}

static void add_region(ngc_defensive *density, const double *centre, double share) {
    const ngc_space *space = density->space;
    double square = ngc_normal_square(space, centre);
    bool diffuse = square > 0;
    for (size_t j = 0; j < space->statistical_count; j++)
        diffuse &= space->statistical[j].distribution != NGC_NORMAL || fabs(centre[j]) <= large_shift;
    for (size_t j = 0; j < space->statistical_count; j++) {
        if (space->statistical[j].distribution != NGC_NORMAL)
            continue;
        double alone = diffuse ? centre[j] * centre[j] / square : 0;
        add_shift(&density->variables[j], copysign(sqrt(square), centre[j]), share * alone);
        add_shift(&density->variables[j], (diffuse ? kept_shift : 1) * centre[j], share * (1 - alone));
    }
}

ngc_defensive ngc_defensive_of(const ngc_space *space, size_t count, const double *const *centres,
                               const double *shares) {
    size_t d = space->statistical_count;
    ngc_defensive density = {space, NGC_NEW(ngc_shift_mixture, d)};
    for (size_t r = 0; r < count; r++)
        add_region(&density, centres[r], shares[r]);
    double large_share = 0, large_sum = 0, places = 2 * fmax((double)ngc_count_kind(space, NGC_NORMAL), 1);
    for (const ngc_shift_mixture *own = density.variables; own < density.variables + d; own++) {
        large_share += (own->shares[NGC_SHIFT_UP] + own->shares[NGC_SHIFT_DOWN]) / places;
        large_sum += (own->means[NGC_SHIFT_UP] - own->means[NGC_SHIFT_DOWN]) / places;
    }
    const ngc_shift_mixture spread = {{large_share, 1 - 2 * large_share, large_share},
                                      {-large_sum, 0, large_sum}};
    for (ngc_shift_mixture *own = density.variables; own < density.variables + d; own++)
        for (size_t kind = 0; kind < NGC_SHIFT_KINDS; kind++) {
            own->shares[kind] += spread_share * (spread.shares[kind] - own->shares[kind]);
            own->means[kind] += spread_share * (spread.means[kind] - own->means[kind]);
            own->means[kind] /= own->shares[kind] > 0 ? own->shares[kind] : 1;
        }
    return density;
}

void ngc_defensive_draw_shifts(const ngc_defensive *density, ngc_random *random, double *means) {
    const ngc_space *space = density->space;
    for (size_t j = 0; j < space->statistical_count; j++) {
        const ngc_shift_mixture *own = &density->variables[j];
        double pick = ngc_random_uniform(random);
        size_t kind = 0;
        while (kind + 1 < NGC_SHIFT_KINDS && (pick -= own->shares[kind]) > 0)
            kind++;
        means[j] = space->statistical[j].distribution == NGC_NORMAL ? own->means[kind] : 0;
    }
}

void ngc_defensive_draw(const ngc_defensive *density, ngc_random *random, double *draws) {
    const ngc_space *space = density->space;
    ngc_defensive_draw_shifts(density, random, draws);
    for (size_t j = 0; j < space->statistical_count; j++)
        draws[j] += ngc_random_normal(random);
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
