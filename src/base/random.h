/* Counter-based random streams (Philox). A stream is fixed by seed, purpose and index alone, so sample i is
 * the same whatever came before it and however many workers run. */
#ifndef NGC_BASE_RANDOM_H
#define NGC_BASE_RANDOM_H

#include <stddef.h>
#include <stdint.h>

typedef struct ngc_random {
    uint64_t key[2];
    uint64_t index;
    uint64_t counter;
    uint64_t block[4];
    unsigned left;
} ngc_random;

ngc_random ngc_random_stream(uint64_t seed, const char *purpose, uint64_t index);
uint64_t ngc_random_bits(ngc_random *random);
size_t ngc_random_below(ngc_random *random, size_t bound); /* 0 .. bound - 1 */
double ngc_random_uniform(ngc_random *random);             /* strictly inside (0, 1) */
double ngc_random_normal(ngc_random *random);
void ngc_random_normals(ngc_random *random, size_t count, double *values);
/* Fills `order` with a random permutation of 0 .. count - 1. */
void ngc_random_permutation(ngc_random *random, size_t count, size_t *order);

#endif
