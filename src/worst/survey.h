/* The points that every side starts from. They depend on the variables and the seed alone, so that one
 * simulation of each serves all measures. */
#ifndef NGC_WORST_SURVEY_H
#define NGC_WORST_SURVEY_H

#include "base/space.h"

#include <stdint.h>

typedef struct ngc_worst_survey {
    const ngc_space *space;
    /* Operating points at nominal statistics: the centre, which is nominal moved into the ranges; the
     * vertices of the ranges and lists; and points on the axes through the centre. */
    double *sites; /* [site_count x dimension] */
    size_t site_count, vertex_count;
    bool complete; /* every vertex is there, not a sample of them */

    /* Scouts go out in pairs, along a pattern and against it, each pair at another vertex. */
    double *patterns; /* [pair_count x statistical_count], about 1 in size a variable */
    size_t pair_count;
    /* With few statistical variables, simulations are spent freely, and the scouts cover the ball itself. */
    bool small;
} ngc_worst_survey;

ngc_worst_survey ngc_worst_survey_plan(const ngc_space *space, uint64_t seed);
void ngc_worst_survey_free(ngc_worst_survey *survey);

const double *ngc_survey_site(const ngc_worst_survey *survey, size_t site);
size_t ngc_survey_site_of_pair(const ngc_worst_survey *survey, size_t pair);
size_t ngc_survey_nearest(const ngc_worst_survey *survey,
                          const double *x); /* the site, by operating values */
/* The distance between the operating parts of two points, in ranges; each list that differs adds 1. */
double ngc_survey_gap(const ngc_worst_survey *survey, const double *x, const double *y);

#endif
