/* The unit of a value, followed through its expression. */
#ifndef NGC_SCRIPT_UNIT_H
#define NGC_SCRIPT_UNIT_H

#include <stdbool.h>

typedef enum ngc_unit_kind {
    NGC_UNIT_UNKNOWN,
    NGC_UNIT_SI,
    NGC_UNIT_DECADE, /* a log10 */
    NGC_UNIT_RADIAN,
    NGC_UNIT_CELSIUS,
    NGC_UNIT_PERCENT
} ngc_unit_kind;

typedef struct ngc_unit {
    ngc_unit_kind kind;
    int volt, ampere, second; /* twice the exponents, for noise densities */
    double scale;             /* the constants that the value was multiplied by */
} ngc_unit;

/* From a name that ngc_unit_name gives. */
ngc_unit ngc_unit_named(const char *name);
ngc_unit ngc_unit_constant(double value);
/* a b^power */
ngc_unit ngc_unit_product(ngc_unit a, ngc_unit b, double power);
ngc_unit ngc_unit_sum(ngc_unit a, ngc_unit b);
/* NULL where it is unknown, as after a factor that may itself have a unit: 1.8 * i(vdd). */
const char *ngc_unit_name(ngc_unit unit);

#endif
