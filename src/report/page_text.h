/* Words and numbers as the page shows them. Everything appended is safe in HTML, SVG and quoted attributes.
 */
#ifndef NGC_REPORT_PAGE_TEXT_H
#define NGC_REPORT_PAGE_TEXT_H

#include "base/node.h"
#include "base/number.h"

/* Escapes markup, and replaces broken UTF-8 and characters that control or reorder text. */
void ngc_page_text(ngc_text *out, const char *text);
/* The same, with the middle cut out where there are more than `limit` characters. */
void ngc_page_short_text(ngc_text *out, const char *text, size_t limit);
/* <tag>text</tag>. `tag` may go on with attributes. */
void ngc_page_element(ngc_text *out, const char *tag, const char *text);
/* A link to a file below the page's folder. No path can lead anywhere else. */
void ngc_page_link(ngc_text *out, const char *path, const char *label);
void ngc_page_file_link(ngc_text *out, const char *path); /* labelled with its path */

/* Opens a table up to its first row. `headers` is as in ngc_summary_table, and is not escaped. */
void ngc_page_open_table(ngc_text *out, const char *class_name, const char *headers);
void ngc_page_close_table(ngc_text *out);

size_t ngc_page_length(const char *text); /* in characters */

/* The SI prefix of 1000^step; NULL where there is none. */
const char *ngc_page_prefix(int step);
/* With a typeset minus sign; `decimals` may be negative. */
ngc_digits ngc_page_fixed(double value, int decimals);
ngc_digits ngc_page_power(int exponent); /* 10⁻⁹ */
ngc_digits ngc_page_scientific(double value, int digits);

/* 13.71 MHz, 0.52 dB. `unit` may be "". NaN gives a dash. */
void ngc_page_quantity(ngc_text *out, double value, int digits, const char *unit);
/* Whether a unit stands without a prefix, as dB and degrees do. */
bool ngc_page_unit_is_bare(const char *unit);
/* 1 - `failure`, with as many nines as it takes. */
void ngc_page_yield(ngc_text *out, double failure);
/* A scalar, or the items of a list or map in one line. */
void ngc_page_value(ngc_text *out, const ngc_node *node);

#endif
