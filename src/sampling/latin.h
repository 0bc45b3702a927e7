/* Latin hypercubes: `count` points that put one in each of `count` equally likely strata of every variable.
 *
 * A row is computed from its index alone, so a design takes no memory and can be read in batches of any size.
 */
#ifndef NGC_SAMPLING_LATIN_H
#define NGC_SAMPLING_LATIN_H

#include <stddef.h>
#include <stdint.h>

typedef struct ngc_latin {
    uint64_t key;
    size_t count;
    size_t dimension;
} ngc_latin;

/* Designs that differ in seed, purpose or index are independent. */
ngc_latin ngc_latin_design(uint64_t seed, const char *purpose, uint64_t index, size_t count,
                           size_t dimension);

/* Each fills values[dimension] with row 0 .. count - 1: uniform strictly inside (0, 1), or standard normal.
 */
void ngc_latin_uniforms(const ngc_latin *design, size_t row, double *values);
void ngc_latin_normals(const ngc_latin *design, size_t row, double *values);

#endif
