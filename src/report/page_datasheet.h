/* The table with which the page opens: a row for each side of each measure. */
#ifndef NGC_REPORT_PAGE_DATASHEET_H
#define NGC_REPORT_PAGE_DATASHEET_H

#include "base/node.h"

/* Appends nothing where the report has no measures. The name of measure i links to #mi where `linked[i]`. */
void ngc_page_datasheet(const ngc_node *report, const bool *linked, ngc_text *out);

#endif
