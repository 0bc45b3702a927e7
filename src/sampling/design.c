#include "sampling/design.h"

#include "base/memory.h"
#include "base/normal.h"
#include "base/random.h"
#include "sampling/latin.h"

#include <math.h>
#include <string.h>

size_t ngc_mode_count(const ngc_space *space) {
    size_t count = 1;
    for (size_t j = 0; j < space->operating_count; j++)
        if (space->operating[j].level_count > 0 &&
            __builtin_mul_overflow(count, space->operating[j].level_count, &count))
            return SIZE_MAX;
    return count;
}

size_t ngc_mode_of(const ngc_space *space, const double *point) {
    size_t mode = 0;
    for (size_t j = 0; j < space->operating_count; j++)
        if (space->operating[j].level_count > 0)
            mode = mode * space->operating[j].level_count + (size_t)point[space->statistical_count + j];
    return mode;
}

void ngc_mode_set(const ngc_space *space, size_t mode, double *point) {
    for (size_t j = space->operating_count; j-- > 0;) {
        size_t levels = space->operating[j].level_count;
        if (levels > 0) {
            point[space->statistical_count + j] = (double)(mode % levels);
            mode /= levels;
        }
    }
}

static double place(const ngc_space *space, const ngc_design_region *region, size_t i, double uniform) {
    if (region->low && !isnan(region->low[i]))
        return region->low[i] + uniform * (region->high[i] - region->low[i]);
    if (i >= space->statistical_count) {
        const ngc_operating *range = &space->operating[i - space->statistical_count];
        return range->low + uniform * (range->high - range->low);
    }
    if (region->spread > 0 && space->statistical[i].distribution == NGC_NORMAL)
        return region->spread * (2 * uniform - 1);
    return ngc_normal_quantile(uniform);
}

void ngc_design_sample(const ngc_space *space, const ngc_design_region *region, bool latin, uint64_t seed,
                       const char *purpose, uint64_t index, size_t count, double *points) {
    size_t dimension = ngc_space_dimension(space), modes = ngc_mode_count(space);
    ngc_latin design = ngc_latin_design(seed, purpose, index, count, dimension);
    ngc_random turns = ngc_random_stream(design.key, "modes", 0);
    size_t *order = NGC_NEW(size_t, modes);
    ngc_random_permutation(&turns, modes, order);
    for (size_t row = 0; row < count; row++) {
        double *point = points + row * dimension;
        ngc_random random = ngc_random_stream(design.key, "point", row);
        if (latin)
            ngc_latin_uniforms(&design, row, point);
        for (size_t i = 0; i < dimension; i++)
            point[i] = place(space, region, i, latin ? point[i] : ngc_random_uniform(&random));
        ngc_mode_set(space, order[row % modes], point);
    }
    free(order);
}

static bool is_power_of_two(size_t n) {
    return (n & (n - 1)) == 0;
}

static bool is_prime(size_t n) {
    for (size_t divisor = 2; divisor * divisor <= n; divisor++)
        if (n % divisor == 0)
            return false;
    return true;
}

/* Euler's criterion. 0 counts as a square. */
static bool is_square_modulo(uint64_t value, uint64_t prime) {
    uint64_t power = 1;
    for (uint64_t exponent = (prime - 1) / 2; exponent > 0; exponent /= 2, value = value * value % prime)
        if (exponent % 2 == 1)
            power = power * value % prime;
    return power <= 1;
}

size_t ngc_screening_runs(size_t factors) {
    size_t runs = (factors / 4 + 1) * 4;
    while (!is_power_of_two(runs) && !is_prime(runs - 1))
        runs += 4;
    return runs;
}

/* Columns of a Hadamard matrix: Sylvester's, or Paley's from the squares modulo the prime runs - 1. */
void ngc_screening_row(size_t runs, size_t row, size_t factors, double *signs) {
    size_t prime = runs - 1;
    for (size_t j = 0; j < factors; j++) {
        bool high = is_power_of_two(runs) ? __builtin_parityll(row & (j + 1))
                                          : row < prime && is_square_modulo((prime + j - row) % prime, prime);
        signs[j] = high ? 1 : -1;
    }
}

size_t ngc_quadratic_runs(size_t factors) {
    return (factors + 1) * (factors + 2) / 2;
}

void ngc_quadratic_quadrant(size_t i, size_t j, double *sign_i, double *sign_j) {
    ngc_random random = ngc_random_stream(i, "quadrant", j);
    uint64_t bits = ngc_random_bits(&random);
    *sign_i = bits & 1 ? 1 : -1;
    *sign_j = bits & 2 ? 1 : -1;
}

void ngc_quadratic_design(size_t factors, double *signs) {
    memset(signs, 0, ngc_quadratic_runs(factors) * factors * sizeof *signs);
    double *row = signs + factors;
    for (size_t i = 0; i < factors; i++) {
        row[i] = 1;
        row[factors + i] = -1;
        row += 2 * factors;
        for (size_t j = 0; j < i; j++, row += factors)
            ngc_quadratic_quadrant(i, j, &row[i], &row[j]);
    }
}
