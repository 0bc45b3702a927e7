/* report.html: one file that needs no network. */
#ifndef NGC_REPORT_PAGE_H
#define NGC_REPORT_PAGE_H

#include "base/node.h"
#include "report/figure.h"
#include "report/summary.h"

void ngc_page_render(const ngc_node *report, const ngc_summary *summary, const ngc_figures *figures,
                     ngc_text *out);

#endif
