/* Whether a deck has transient noise, which `yield` and `worst` both leave to plain samples. */
#ifndef NGC_COMMANDS_YIELD_NOISE_H
#define NGC_COMMANDS_YIELD_NOISE_H

#include "base/space.h"

bool ngc_has_noise_source(const ngc_space *space);

#endif
