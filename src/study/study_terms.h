/* The small languages of specs, tolerances and (in range.h) ranges. What these return lives in `arena`. */
#ifndef NGC_STUDY_STUDY_TERMS_H
#define NGC_STUDY_STUDY_TERMS_H

#include "study/range.h"
#include "study/study.h"

/* "gain>=60" gives one limit, and "1.1<=vref<=1.3" two. */
ngc_status ngc_parse_spec(const ngc_node *node, ngc_arena *arena, ngc_limit limits[2], size_t *count,
                          ngc_error *error);
/* Reads an entry of `vary`, whose key is the pattern. */
ngc_status ngc_parse_tolerance(const ngc_node *node, ngc_arena *arena, ngc_tolerance *tolerance,
                               ngc_error *error);

#endif
