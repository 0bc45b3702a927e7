/* Parts of the worst command's sentences and cells.  */
#ifndef NGC_COMMANDS_WORST_WORDS_H
#define NGC_COMMANDS_WORST_WORDS_H

#include "commands/worst/sides.h"

/* "vdd=3 temp=-40", of a point[dimension]. */
void ngc_add_operating(ngc_text *text, const ngc_run *run, const double *point);

/* "gain >= 60" */
void ngc_add_spec(ngc_text *text, const ngc_side_result *side);

/* Adds a sentence for each reason why the probability of a distance does not stand, naming its specs. */
void ngc_say_doubts(ngc_summary *summary, const ngc_side_result *sides, size_t count);

/* "99.9 % (99.6 % to 99.9 %)", with as many digits as the interval supports, and its ends rounded outwards.
 */
void ngc_add_yield_interval(ngc_text *text, ngc_probability yield);

/* A yield in per cent, rounded down to the first digit of its failures. */
void ngc_add_lower_bound(ngc_text *text, double yield);

/* With as many digits as it takes to show the failures, or the passes. */
void ngc_add_percent(ngc_text *text, double yield);

/* With `digits` significant ones; near 1, of its complement. */
void ngc_add_probability(ngc_text *text, double probability, int digits);

#endif
