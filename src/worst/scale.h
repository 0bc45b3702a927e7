/* What counts as large or small for one side: its shift from nominal, the tolerances that follow, and the
 * noise. */
#ifndef NGC_WORST_SCALE_H
#define NGC_WORST_SCALE_H

#include "worst/state.h"

/* The length of the ball's radius in draws, for scaling: finite, unlike the radius. */
double ngc_search_span(const ngc_search *search, double radius);
/* The cost at nominal statistics and the grid point nearest to x's operating point. */
double ngc_search_base(const ngc_search *search, const double *x);
/* How far the draws of an iterate take its cost below that. */
double ngc_search_shift(const ngc_search *search, const ngc_iterate *iterate);
/* Whether the draws of two points are nearer than this share of the span. */
bool ngc_search_are_near(const ngc_search *search, const double *x, const double *y, double share,
                         double radius);

/* The gain below which a search around the iterate ends. */
double ngc_search_tolerance(const ngc_search *search, const ngc_iterate *iterate, double radius);
/* By how much a point must be worse than the worst one found, to show that the search fell short. */
double ngc_search_leeway(const ngc_search *search, const ngc_iterate *worst);
/* How far short of the best another optimum ties with it: about 1 % of the shift. */
double ngc_search_tie(const ngc_search *search, const ngc_optima *optima);
/* How far short of the best another optimum is still of interest. */
double ngc_search_window(const ngc_search *search, const ngc_optima *optima);

/* A request for the gradient at x, with a step well above the noise and at least `least_step`. */
ngc_gradient_request ngc_search_request(const ngc_search *search, const double *x, double cost,
                                        double least_step);

/* The cost along a short line in a random direction. Both are NaN if a point fails. */
typedef struct ngc_local_line {
    double noise; /* its deviation from a smooth curve */
    double slope; /* from one point to the next, on average */
} ngc_local_line;

/* Takes four more points from x on, `spacing` sigmas apart in each variable. Lines of one index are parallel.
 */
ngc_local_line ngc_search_local_line(const ngc_search *search, const double *x, double spacing, size_t index);

#endif
