/* page.css and page.js as strings; embed.py defines them at build time. */
#ifndef NGC_REPORT_PAGE_ASSETS_H
#define NGC_REPORT_PAGE_ASSETS_H

extern const unsigned char ngc_page_style[], ngc_page_script[];
/* SHA-256 in base 64, by which the page's policy lets this script run and no other. */
extern const unsigned char ngc_page_script_hash[];

#endif
