/* Does the limit lie where the planes have it? Samples around a spec's design points tell.
 *
 * Each sample stands just before or behind a plane, and is random, at full sigma, in every direction along
 * it: just as the failing circuits are, which a design point is not. Its margin, over the measure's slope,
 * says how far the limit is shifted from the plane there. With shifts r, the probability behind the limit is
 * the mean of Φ(-distance - r), as in line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004).
 */
#ifndef NGC_CHECK_BOUNDARY_H
#define NGC_CHECK_BOUNDARY_H

#include "base/random.h"
#include "check/planes.h"
#include "check/samples.h"
#include "yield/interval.h"

typedef struct ngc_boundary_sample {
    size_t index; /* in the set */
    size_t plane;
    double depth; /* behind the plane, in sigmas; negative before it */
} ngc_boundary_sample;

/* Set the first three members, zero the rest, and release with ngc_boundary_free. */
typedef struct ngc_boundary {
    const ngc_spec *spec;
    const ngc_planes *planes;
    ngc_random random;

    ngc_boundary_sample *samples;
    size_t count;
    size_t *nominals; /* [planes] in the set: the nominal circuit at each plane's operating point */
} ngc_boundary;

/* Adds `count` more samples to the set, shared among the planes by their probabilities. */
void ngc_boundary_sample_more(ngc_boundary *boundary, ngc_check_samples *set, size_t count);
void ngc_boundary_free(ngc_boundary *boundary);

typedef struct ngc_boundary_fit {
    ngc_probability ratio; /* of the probability behind the limit to that behind the planes; NaN if unknown */
    double shift, scatter; /* the mean and the deviation of the shifts; NaN where the values tell none */
    bool by_sides;         /* the ratio rests on which side of the limit each sample fell, not on its value */
    bool no_value;         /* a sample that should have passed has no value */
} ngc_boundary_fit;

/* What the samples say, once the set has evaluated them. */
ngc_boundary_fit ngc_boundary_judge(const ngc_boundary *boundary, const ngc_check_samples *set);

#endif
