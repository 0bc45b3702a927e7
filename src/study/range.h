/* Operating ranges: their small language, and what they come to once the deck's value is known. */
#ifndef NGC_STUDY_RANGE_H
#define NGC_STUDY_RANGE_H

#include "base/note.h"
#include "study/study.h"

/* Reads an entry of `ranges`, whose key is the name. What it returns lives in `arena`. */
ngc_status ngc_parse_range(const ngc_node *node, ngc_arena *arena, ngc_range *range, ngc_error *error);

/* The range in the variable's own unit, given the deck's value. Refuses one that can only be a slip, such as
 * 1M for 1Meg, and warns of one that is absurd beside that value. A list of sections is copied as it is. */
ngc_status ngc_range_settle(const ngc_range *range, double nominal, ngc_arena *arena, ngc_notes *notes,
                            ngc_range *settled, ngc_error *error);
/* Refuses a range whose numbers are typed in another unit than `unit`, which may be NULL. */
ngc_status ngc_range_check_unit(const ngc_range *range, const char *unit, ngc_error *error);

#endif
