/* A level's samples come from Markov chains that start at its members among the samples before. The proposal
 * z' = sqrt(1 - s²) z + s ε keeps the normal distribution in any number of variables, and s follows the rate
 * of acceptance (Papaioannou, Betz, Zwirglmaier and Straub 2015).
 *
 * A level is the union of the lowest margins and the lowest clearances, most of it from the guide that is
 * trusted more. So the chains also approach known regions that the margin hides, and neither guide needs a
 * scale. */
#include "yield/chains.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

static const double first_step = 0.7, longest_step = 0.95;
/* The guide that is trusted less picks this many times fewer samples. */
enum { LESSER_GUIDE = 4 };

static const double best_acceptance = 0.4;
/* How fast the step follows the acceptance. In a thin slab it must shrink eightfold with each level. */
static const double step_gain = 1.5;

void ngc_chains_free(ngc_chains *chains) {
    free(chains->samples);
    free(chains->points);
}

double ngc_chain_levels(double probability) {
    return -log(probability) / log(NGC_CHAIN_LENGTH);
}

double ngc_chains_within(double allowance, double probability) {
    return allowance / (NGC_CHAIN_LENGTH + (NGC_CHAIN_LENGTH - 1) * floor(ngc_chain_levels(probability)));
}

ngc_status ngc_chains_begin(ngc_chains *chains, ngc_error *error) {
    size_t width = ngc_space_dimension(chains->space);
    chains->simulated = chains->count = chains->chain_count * NGC_CHAIN_LENGTH;
    chains->samples = NGC_NEW(ngc_chain_sample, chains->count);
    chains->points = NGC_NEW(double, (chains->count * width));
    chains->probability = 1;
    chains->margin_bound = chains->clearance_bound = INFINITY;
    chains->step = first_step;
    for (size_t i = 0; i < chains->count; i++)
        ngc_random_normals(&chains->random, chains->space->statistical_count, chains->points + i * width);
    NGC_TRY(chains->simulate(chains->context, chains->count, chains->points, chains->samples, error));
    for (size_t i = 0; i < chains->count; i++)
        chains->samples[i].root = i;
    return NGC_OK;
}

static bool is_inside(const ngc_chains *level, const ngc_chain_sample *sample) {
    return sample->margin < level->margin_bound || sample->clearance < level->clearance_bound;
}

static size_t count_inside(const ngc_chains *level) {
    size_t inside = 0;
    for (size_t i = 0; i < level->count; i++)
        inside += is_inside(level, &level->samples[i]);
    return inside;
}

/* Lowers the bounds of `level` to the least ranks at which they hold a sample for each chain, or where
 * samples tie, as many as can be told from the rest. */
static void lower_bounds(ngc_chains *level) {
    size_t count = level->count;
    double *margins = NGC_NEW(double, 2 * count), *clearances = margins + count;
    for (size_t i = 0; i < count; i++) {
        margins[i] = level->samples[i].margin;
        clearances[i] = level->samples[i].clearance;
    }
    ngc_sort(count, margins);
    ngc_sort(count, clearances);
    double margin_bound = level->margin_bound, clearance_bound = level->clearance_bound;

    size_t margin_divisor = level->trusts_clearance ? LESSER_GUIDE : 1,
           clearance_divisor = level->trusts_clearance ? 1 : LESSER_GUIDE;
    /* Once the predicted failures are reached, only the margin says which of them are real. */
    if (clearances[level->chain_count / clearance_divisor] < 0)
        clearance_bound = -INFINITY;
    for (size_t rank = level->chain_count / 2; rank < count; rank++) {
        level->margin_bound = fmax(fmin(margins[rank / margin_divisor], margin_bound), level->goal);
        level->clearance_bound = fmin(clearances[rank / clearance_divisor], clearance_bound);
        if (count_inside(level) >= level->chain_count)
            break;
    }
    free(margins);
}

static void copy_sample(ngc_chains *to, size_t at, const ngc_chains *from, size_t index) {
    size_t width = ngc_space_dimension(to->space);
    to->samples[at] = from->samples[index];
    memcpy(to->points + at * width, from->points + index * width, width * sizeof(double));
}

/* Starts the chains of `next` at members of its set among the samples of `before`. */
static void seed_chains(ngc_chains *next, const ngc_chains *before) {
    size_t *order = NGC_NEW(size_t, before->count), inside = 0;
    ngc_random_permutation(&next->random, before->count, order);
    for (size_t i = 0; i < before->count; i++)
        if (is_inside(next, &before->samples[order[i]]))
            order[inside++] = order[i];
    for (size_t c = 0; c < next->chain_count && inside > 0; c++)
        copy_sample(next, c, before, order[c % inside]);
    free(order);
}

/* Moves all chains one step, into the samples from `first` on. `proposals` is room for them. */
static ngc_status step_chains(ngc_chains *level, size_t first, ngc_chains *proposals, ngc_error *error) {
    size_t d = level->space->statistical_count, width = ngc_space_dimension(level->space);
    size_t chains = level->chain_count, last = first - chains, accepted = 0;
    for (size_t c = 0; c < chains; c++) {
        double *z = proposals->points + c * width;
        ngc_random_normals(&level->random, d, z);
        ngc_scale(d, level->step, z);
        ngc_axpy(d, sqrt(1 - level->step * level->step), level->points + (last + c) * width, z);
    }
    NGC_TRY(level->simulate(level->context, chains, proposals->points, proposals->samples, error));
    for (size_t c = 0; c < chains; c++) {
        bool moves = is_inside(level, &proposals->samples[c]);
        copy_sample(level, first + c, moves ? proposals : level, moves ? c : last + c);
        level->samples[first + c].root = level->samples[c].root;
        accepted += moves;
    }
    double excess = (double)accepted / (double)chains - best_acceptance;
    level->step = fmin(level->step * exp(step_gain * excess), longest_step);
    level->simulated += chains;
    return NGC_OK;
}

ngc_status ngc_chains_advance(ngc_chains *chains, bool *advanced, ngc_error *error) {
    size_t reached = 0;
    for (size_t i = 0; i < chains->count; i++)
        reached += chains->samples[i].margin < chains->goal;
    ngc_chains next = *chains;
    lower_bounds(&next);
    size_t inside = count_inside(&next);
    *advanced = reached < chains->chain_count && inside > 0 && inside < chains->count;
    if (!*advanced)
        return NGC_OK;
    next.probability *= (double)inside / (double)next.count;
    next.samples = NGC_NEW(ngc_chain_sample, next.count);
    next.points = NGC_NEW(double, (next.count * ngc_space_dimension(next.space)));
    seed_chains(&next, chains);
    ngc_status status = NGC_OK;
    for (size_t first = next.chain_count; first < next.count && status == NGC_OK; first += next.chain_count)
        status = step_chains(&next, first, chains, error);
    ngc_chains_free(chains);
    *chains = next;
    return status;
}
