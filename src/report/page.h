/* report.html: one file that needs no network. */
#ifndef NGC_REPORT_PAGE_H
#define NGC_REPORT_PAGE_H

#include "base/node.h"
#include "report/figure.h"
#include "report/summary.h"

/* `others` maps the commands whose results the folder also holds to their pages. It may be NULL. */
void ngc_page_render(const ngc_node *report, const ngc_summary *summary, const ngc_figures *figures,
                     const ngc_node *others, ngc_text *out);

/* Replaces a page's links to other results by one to the page `last`. False where it has no place for them.
 */
bool ngc_page_mark_as_kept(ngc_text *page, const char *last);

#endif
