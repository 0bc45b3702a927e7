/* A figure as HTML: its title, an inline SVG plot and a legend. The page's style sheet gives the looks. */
#ifndef NGC_REPORT_SVG_H
#define NGC_REPORT_SVG_H

#include "base/text.h"
#include "report/figure.h"

/* Those of the axes, and of a waveform's measured values; "" where there is none. */
typedef struct ngc_svg_units {
    const char *x, *y, *measured;
} ngc_svg_units;

/* The output's size is bounded whatever the length of a series. */
void ngc_svg_figure(const ngc_figure *figure, ngc_svg_units units, ngc_text *out);

#endif
