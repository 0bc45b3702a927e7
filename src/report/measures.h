/* Which of a report's measures a person is shown. report.yaml has them all. */
#ifndef NGC_REPORT_MEASURES_H
#define NGC_REPORT_MEASURES_H

#include "base/node.h"

/* The keys of a measure's two sides. */
extern const char *const ngc_side_keys[2];

bool ngc_has_limit(const ngc_node *measure);

/* Whether a measure is a helper or a copy that has no spec. */
bool ngc_is_minor(const ngc_node *measure);

/* Returns shown[the report's measures], which the caller frees: false for the minor ones, and for all of a
 * family but its worst member. */
bool *ngc_shown_measures(const ngc_node *report);

/* What a row of the report's `corners` shows for a measure. For a family it is the row's worst member. */
typedef struct ngc_corner_cell {
    const ngc_node *measure;
    double value; /* NaN where it has none */
    bool missed;
} ngc_corner_cell;

ngc_corner_cell ngc_corner_cell_of(const ngc_node *report, const ngc_node *row, const ngc_node *measure);

/* "xdut.x1" of the member vdsat_margin(xdut.x1); "" for a measure that has no family. The caller frees. */
char *ngc_member_name(const ngc_node *measure);

#endif
