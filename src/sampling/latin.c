/* Row i of column j is (π_j(i) + u_ij) / count, with π_j a random permutation and u_ij uniform (McKay,
 * Beckman and Conover 1979). π_j is never stored: it is a keyed Feistel network over the next power of four,
 * applied again until it lands below `count`, and then rotated at random, which makes each row exactly
 * uniform however small the design is.
 */
#include "sampling/latin.h"

#include "base/normal.h"
#include "base/random.h"

#include <float.h>
#include <math.h>

enum { ROUNDS = 8 };

/* The finaliser of SplitMix64 (Steele, Lea and Flood 2014) on the `step`th state after `key`. */
static uint64_t hash(uint64_t key, uint64_t step) {
    uint64_t bits = key + (step + 1) * 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

static uint64_t permute(uint64_t key, unsigned half_bits, uint64_t count, uint64_t index) {
    uint64_t mask = ((uint64_t)1 << half_bits) - 1;
    do {
        uint64_t left = index >> half_bits, right = index & mask;
        for (unsigned round = 0; round < ROUNDS; round++) {
            uint64_t mixed = left ^ (hash(key, right * ROUNDS + round) & mask);
            left = right;
            right = mixed;
        }
        index = left << half_bits | right;
    } while (index >= count);
    return index;
}

ngc_latin ngc_latin_design(uint64_t seed, const char *purpose, uint64_t index, size_t count,
                           size_t dimension) {
    ngc_random random = ngc_random_stream(seed, purpose, index);
    return (ngc_latin){ngc_random_bits(&random), count, dimension};
}

void ngc_latin_uniforms(const ngc_latin *design, size_t row, double *values) {
    uint64_t count = design->count;
    unsigned half_bits = 2;
    while (half_bits < 32 && (count - 1) >> (2 * half_bits) != 0)
        half_bits++;
    for (size_t j = 0; j < design->dimension; j++) {
        uint64_t column = hash(design->key, j);
        uint64_t stratum =
            (permute(hash(column, 0), half_bits, count, row) + hash(column, 1) % count) % count;
        double within = ((double)(hash(hash(column, 2), row) >> 12) + 0.5) * 0x1p-52;
        values[j] = fmin(((double)stratum + within) / (double)count, 1 - DBL_EPSILON / 2);
    }
}

void ngc_latin_normals(const ngc_latin *design, size_t row, double *values) {
    ngc_latin_uniforms(design, row, values);
    for (size_t j = 0; j < design->dimension; j++)
        values[j] = ngc_normal_quantile(values[j]);
}
