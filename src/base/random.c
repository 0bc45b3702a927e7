#include "base/random.h"

#include "base/normal.h"

#include <Random123/philox.h>
#include <math.h>
#include <string.h>
#include <xxhash.h>

ngc_random ngc_random_stream(uint64_t seed, const char *purpose, uint64_t index) {
    return (ngc_random){.key = {seed, XXH64(purpose, strlen(purpose), 0)}, .index = index};
}

uint64_t ngc_random_bits(ngc_random *random) {
    if (random->left == 0) {
        philox4x64_ctr_t counter = {{random->counter++, random->index, 0, 0}};
        philox4x64_key_t key = {{random->key[0], random->key[1]}};
        philox4x64_ctr_t block = philox4x64(counter, key);
        memcpy(random->block, block.v, sizeof random->block);
        random->left = 4;
    }
    return random->block[--random->left];
}

size_t ngc_random_below(ngc_random *random, size_t bound) {
    return (size_t)(ngc_random_bits(random) % bound); /* the bias is below bound / 2^64 */
}

double ngc_random_uniform(ngc_random *random) {
    return ((double)(ngc_random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

double ngc_random_normal(ngc_random *random) {
    return ngc_normal_quantile(ngc_random_uniform(random));
}

void ngc_random_normals(ngc_random *random, size_t count, double *values) {
    /* Box and Muller's pairs: a fifth of the cost of two quantiles. */
    for (size_t i = 0; i < count; i += 2) {
        double radius = sqrt(-2 * log(ngc_random_uniform(random))),
               angle = 2 * M_PI * ngc_random_uniform(random);
        values[i] = radius * cos(angle);
        if (i + 1 < count)
            values[i + 1] = radius * sin(angle);
    }
}

void ngc_random_permutation(ngc_random *random, size_t count, size_t *order) {
    for (size_t i = 0; i < count; i++) {
        size_t j = ngc_random_below(random, i + 1);
        order[i] = j < i ? order[j] : i;
        order[j] = i;
    }
}
