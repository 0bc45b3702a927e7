/* The attributes from which page.js shows a plot's values under the pointer. */
#ifndef NGC_REPORT_SVG_POINTER_H
#define NGC_REPORT_SVG_POINTER_H

#include "base/text.h"
#include "report/figure.h"
#include "report/svg_axis.h"

/* Appends ` data-axes="..."`. The units are "" where the labels hold them. */
void ngc_pointer_axes(const ngc_figure *figure, const ngc_axis *x, const char *x_unit, const ngc_axis *y,
                      const char *y_unit, ngc_text *out);

/* Appends one point to the value of a series' `data-points`, with the digits that these axes resolve. */
void ngc_pointer_point(const ngc_axis *x_axis, double x, const ngc_axis *y_axis, double y, ngc_text *points);

#endif
