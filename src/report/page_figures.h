/* The page's plots, section by section. */
#ifndef NGC_REPORT_PAGE_FIGURES_H
#define NGC_REPORT_PAGE_FIGURES_H

#include "base/node.h"
#include "report/figure.h"

bool ngc_page_has_figures(const ngc_figures *figures, const char *section);

/* Waveforms first and larger, then the other plots, then the bar charts, and last those that are folded away.
 * It draws no more than *allowance, which it lowers, and says so where that leaves any out. */
void ngc_page_figures(const ngc_node *measures, const ngc_figures *figures, const char *section,
                      size_t *allowance, ngc_text *out);

#endif
