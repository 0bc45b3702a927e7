/* Numbers with units, as users type them in specs and ranges: 5mV, 10V/us, 343K, 0.1%, -10dBm. */
#ifndef NGC_BASE_QUANTITY_H
#define NGC_BASE_QUANTITY_H

#include "base/number.h"

typedef struct ngc_quantity {
    /* What it means where nothing says otherwise: in SI units, degrees Celsius, or as a fraction. Decibels
     * and angles stay as they are written, and K and F alone are SPICE's kilo and femto. */
    double value;
    double digits;    /* the number before the suffix and the unit */
    const char *tail; /* the suffix and the unit: points into the text */
    bool share;       /* in % or ppm */
} ngc_quantity;

/* False unless all of `text` is a finite number with a known suffix and unit. `text` must outlive it. */
bool ngc_quantity_read(const char *text, ngc_quantity *quantity);

/* Its value in a unit, which may be NULL or unknown to us. False where its own unit contradicts that. */
bool ngc_quantity_convert(const ngc_quantity *quantity, const char *unit_name, double *value);

/* Whether ngc_quantity_convert knows what a unit measures. */
bool ngc_unit_is_known(const char *unit_name);

/* Some texts have two readings: 30M is milli to SPICE and mega to everyone else, and 343K is kilo or kelvin.
 * Where only the other reading is plausible beside `nominal`, returns a phrase that gives an unambiguous
 * spelling of each, for the caller to free; otherwise NULL. `value` is the reading that was taken. */
char *ngc_quantity_doubt(const ngc_quantity *quantity, double value, double nominal, const char *unit_name);

/* The same phrase for any text whose M is milli and may have been meant as mega, whatever is plausible. */
char *ngc_quantity_mega_doubt(const ngc_quantity *quantity);

/* For people: "1.93 mV", "13.7 MHz", "0.52 dB"; with no unit, as ngc_engineering. */
ngc_digits ngc_quantity_text(double value, int digits, const char *unit_name);

#endif
