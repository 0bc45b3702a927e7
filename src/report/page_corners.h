/* Corners on the page: where they lie, and why they are bad. */
#ifndef NGC_REPORT_PAGE_CORNERS_H
#define NGC_REPORT_PAGE_CORNERS_H

#include "base/node.h"

/* The table of `corners`, with a column for each measure that `shown` marks. Nothing for other commands. */
void ngc_page_corner_table(const ngc_node *report, const bool *shown, ngc_text *out);

/* The transistors' operating points at nominal, folded. Nothing where the report has none. */
void ngc_page_nominal_transistors(const ngc_node *report, ngc_text *out);

bool ngc_page_has_corners(const ngc_node *measure);
/* A measure's corners, and for the worst of each side its variables and transistors. */
void ngc_page_measure_corners(const ngc_node *report, const ngc_node *measure, ngc_text *out);

#endif
