/* The small languages of specs, ranges and tolerances. What these return lives in `arena`. */
#ifndef NGC_STUDY_STUDY_TERMS_H
#define NGC_STUDY_STUDY_TERMS_H

#include "study/study.h"

/* "gain>=60" gives one limit, and "1.1<=vref<=1.3" two. */
ngc_status ngc_parse_spec(const ngc_node *node, ngc_arena *arena, ngc_limit limits[2], size_t *count,
                          ngc_error *error);
/* These two read an entry of a map, whose key is the name or the pattern. */
ngc_status ngc_parse_range(const ngc_node *node, ngc_arena *arena, ngc_range *range, ngc_error *error);
ngc_status ngc_parse_tolerance(const ngc_node *node, ngc_arena *arena, ngc_tolerance *tolerance,
                               ngc_error *error);

#endif
