/* A figure as HTML: its title, an inline SVG plot and a legend. The page's style sheet gives the looks. */
#ifndef NGC_REPORT_SVG_H
#define NGC_REPORT_SVG_H

#include "base/text.h"
#include "report/figure.h"

/* The units are those of the axes, or "". The output's size is bounded whatever the length of a series. */
void ngc_svg_figure(const ngc_figure *figure, const char *x_unit, const char *y_unit, ngc_text *out);

#endif
