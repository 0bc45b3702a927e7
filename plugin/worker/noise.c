/* ngspice makes normal numbers in pairs, and `setseed` does not drop the second of a pair. A small circuit
 * draws until a pair is seen to begin, and then once more. */
#include "noise.h"

#include <math.h>

static double draw_normal(ngc_spice *spice) {
    ngc_text deck = {0};
    ngc_text_add(&deck, "* one draw\nv1 a 0 dc 0 trrandom(2 10 0 1 0)\n.end\n");
    ngc_spice_load(spice, &deck);
    ngc_text_free(&deck);
    ngc_spice_try(spice, "setseed 1");
    ngc_spice_try(spice, "tran 0.5 1");
    const vector_info *drawn = ngc_spice_vector(spice, "v(a)");
    double value = drawn && drawn->v_realdata ? drawn->v_realdata[drawn->v_length - 1] : NAN;
    ngc_spice_try(spice, "remcirc");
    return value;
}

void ngc_noise_seed_afresh(ngc_noise_memory *noise, ngc_loaded *loaded, unsigned seed) {
    ngc_spice *spice = loaded->spice;
    if (loaded->held.variant)
        ngc_spice_try(spice, "remcirc");
    loaded->held.variant = NULL;
    double drawn = draw_normal(spice);
    if (!noise->known) /* nothing has drawn in this process before */
        *noise = (ngc_noise_memory){true, drawn};
    if (drawn == noise->first_normal)
        draw_normal(spice);
    ngc_spice_commandf(spice, "setseed %u", seed);
}
