/* The random numbers that ngspice draws itself, for trrandom and trnoise. */
#ifndef NGC_WORKER_NOISE_H
#define NGC_WORKER_NOISE_H

#include "loaded.h"

/* Start from {0}. */
typedef struct ngc_noise_memory {
    bool known;
    double first_normal; /* the draw that follows a fixed seed */
} ngc_noise_memory;

/* Makes the draws that follow depend on `seed` alone, but for those of white and 1/f noise, whose generator
 * takes no seed. Unloads the circuit. */
void ngc_noise_seed_afresh(ngc_noise_memory *noise, ngc_loaded *loaded, unsigned seed);

#endif
