/* What an analysis knows of a circuit: its variables and measures, and nothing of SPICE.
 *
 * A point is statistical_count + operating_count doubles. The statistical ones come first: independent
 * standard normal coordinates, in sigmas, 0 at nominal. The operating ones follow, in their own units.
 */
#ifndef NGC_BASE_SPACE_H
#define NGC_BASE_SPACE_H

#include "base/error.h"

/* How a coordinate z becomes a draw. The bounded kinds accept z = ±inf for their limits. */
typedef enum ngc_distribution {
    NGC_NORMAL,   /* z */
    NGC_UNIFORM,  /* 2 Φ(z) - 1 */
    NGC_TWO_POINT /* the sign of z; 0 at z = 0, which only the nominal circuit has */
} ngc_distribution;

typedef struct ngc_statistical {
    const char *name;   /* xdut.x5.mis_vth */
    const char *device; /* the instance that it belongs to, xdut.x5; NULL for a process variable */
    ngc_distribution distribution;
} ngc_statistical;

/* A range, or a list where level_count > 0. A list's coordinate is the index of a level, from low = 0 to
 * high = level_count - 1, and only whole indices may be evaluated. */
typedef struct ngc_operating {
    const char *name;
    double low, high;
    double nominal; /* the deck's value, which may lie outside the range; for a list, the index of a level */
    size_t level_count;
    const double *levels;      /* [level_count], or NULL where the levels are words */
    const char *const *labels; /* [level_count] words such as .lib sections, or NULL */
} ngc_operating;

typedef struct ngc_measure {
    const char *name;
    const char *unit; /* NULL where unknown */
    size_t group;     /* measures of one group come from the same analyses: one costs as much as all */
    bool helper;      /* a step on the way to the results that the deck's author wanted */
    bool copy; /* always equal to measures[original], which is no copy: it needs no search of its own */
    size_t original;
    const char *family; /* where not NULL, tables show all of this text as one row, which names the worst */
    const char *needs;  /* where not NULL, what it needs to have a value: "a gain that falls through 0 dB" */
    const char *proposed; /* its definition, where nobody asked for it: `inspect` and `init` try it out */
} ngc_measure;

typedef struct ngc_space {
    const ngc_statistical *statistical;
    size_t statistical_count;
    const ngc_operating *operating;
    size_t operating_count;
    const ngc_measure *measures;
    size_t measure_count;
} ngc_space;

typedef enum ngc_side {
    NGC_SIDE_MIN, /* low values are bad: measure >= limit */
    NGC_SIDE_MAX  /* high values are bad: measure <= limit */
} ngc_side;

typedef struct ngc_spec {
    size_t measure;
    ngc_side side;
    double limit;
} ngc_spec;

size_t ngc_space_dimension(const ngc_space *space);
void ngc_space_nominal(const ngc_space *space, double *point);
double ngc_draw(ngc_distribution distribution, double z);
const char *ngc_distribution_name(ngc_distribution distribution);
const char *ngc_side_name(ngc_side side); /* "min" or "max" */
/* How far `value` lies inside the limit: negative where the spec is missed, NaN where the value is, and 0
 * where the two differ only by rounding: ngspice reads 3.3 as 3.3000000000000003. */
double ngc_spec_margin(const ngc_spec *spec, double value);
/* Whether the terminal and the page leave a measure to the report: a helper or a copy that has no spec. */
bool ngc_measure_folded(const ngc_measure *measure, size_t index, const ngc_spec *specs, size_t spec_count);

#endif
