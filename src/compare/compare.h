/* Two results side by side. */
#ifndef NGC_COMPARE_COMPARE_H
#define NGC_COMPARE_COMPARE_H

#include "compare/sheet.h"

/* The marks of Table 1 in Bűrmen and Habal (2015). */
#define NGC_VALUES_APART 0.05
#define NGC_COUNTS_APART 0.20

/* The row for the same side of the same measure; NULL where there is none, or `row` is flawed. */
const ngc_row *ngc_compare_partner(const ngc_sheet *other, const ngc_row *row);

/* (b - a) over the smaller of their sizes, so that the order of the two changes only its sign. */
double ngc_compare_difference(double a, double b);
/* Whether that is beyond `threshold`, rounding aside. False where either is NaN. */
bool ngc_compare_apart(double a, double b, double threshold);

/* Whether a field of the two differs by no more than their last digits explain. */
bool ngc_compare_within_rounding(const ngc_row *a, const ngc_row *b, ngc_sheet_field field);
/* The other side of a row's measure in its own result, or NULL. */
const ngc_row *ngc_compare_opposite(const ngc_sheet *result, const ngc_row *row);

/* In degrees, between the statistical parts of two corners; a variable that one lacks is 0 there. NaN where
 * either has no direction or lacks a number, or they have no variable in common. */
double ngc_compare_angle(const ngc_row *a, const ngc_row *b);

#endif
