/* Numbers to and from text. */
#ifndef NGC_BASE_NUMBER_H
#define NGC_BASE_NUMBER_H

#include <stdbool.h>

/* Returned by value, so that ngc_exact(x).text can stand in an argument list. */
typedef struct ngc_digits {
    char text[40];
} ngc_digits;

/* Reads a number that a user typed in an option, study or table: a sign, digits, an exponent, one SPICE
 * suffix (t g meg k m mil u µ n p f a, in any case) and then an optional unit such as V or Hz; or `inf`.
 * M is milli, except in MHz and MOhm. The whole string must be used, white space around it aside. */
bool ngc_parse_number(const char *string, double *value);

/* Its two halves, for readers of other units. The first reads the sign, digits and exponent, times 10^decade,
 * and returns what follows them and any blanks; NULL where there is no number. The second multiplies
 * *factor 10^*exponent by the suffix at `c`, if there is one, and returns what follows it. */
const char *ngc_scan_decimal(const char *string, int decade, double *value);
const char *ngc_scan_suffix(const char *c, int *exponent, double *factor);

/* The shortest text that reads back as `value`. */
ngc_digits ngc_exact(double value);

/* For people, with a SPICE suffix: 13.71Meg, -12.3u. NaN gives "-". */
ngc_digits ngc_engineering(double value, int digits);

#endif
