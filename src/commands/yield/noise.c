#include "commands/yield/noise.h"

#include "netlist/circuit.h"

#include <string.h>

bool ngc_has_noise_source(const ngc_space *space) {
    for (size_t j = 0; j < space->statistical_count; j++)
        if (strcmp(space->statistical[j].name, NGC_NOISE_SEED) == 0)
            return true;
    return false;
}
