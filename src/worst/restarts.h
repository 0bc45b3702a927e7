/* What the kinds of restart share: from mirror images (restarts.c), from antithetic probes (probes.c), and
 * from branch to branch of a maximum (branches.c). */
#ifndef NGC_WORST_RESTARTS_H
#define NGC_WORST_RESTARTS_H

#include "worst/method.h"

typedef struct ngc_multistart {
    const ngc_search *search;
    ngc_optima *optima; /* found so far, on one sphere */
    double radius, span;
    const double *starts[64]; /* of the local searches so far */
    size_t start_count;
} ngc_multistart;

/* How far the draws of the best optimum take the cost below nominal. */
double ngc_best_shift(const ngc_multistart *self);
/* The cost at x by the tangent planes of the optima, moved to its operating point. */
double ngc_explained_cost(const ngc_multistart *self, const double *x);
/* Whether a cost at x that lies `excess` below that is notable, for a point so far out. */
bool ngc_is_unexplained(const ngc_multistart *self, const double *x, double excess);
/* Whether x is far from every optimum and every earlier start. */
bool ngc_is_new_start(const ngc_multistart *self, const double *x);
/* Whether the draws of x are far from those of the best optimum and from their mirror image. */
bool ngc_is_other_branch(const ngc_multistart *self, const double *x);
/* Refines a start, and adds it to the optima if it is a new one. Returns whether that one matters. */
bool ngc_pursue(ngc_multistart *self, ngc_iterate *start);
void ngc_try_mirrors(ngc_multistart *self);

/* probes.c. Restarts from the probes of one tier that could lead to a rival of the best optimum. */
void ngc_restart_from_probes(ngc_multistart *self, size_t tier);
/* Queues the first points that this would simulate. */
void ngc_preview_restarts_from_probes(const ngc_multistart *self, size_t tier);

/* branches.c. Restarts from the caller's samples, and from further ones where there are many branches. */
void ngc_walk_branches(ngc_multistart *restarts);
/* Queues the points that tell whether there are. */
void ngc_preview_branches(const ngc_multistart *restarts);

/* valley.c. A restart along the floor of a steep valley, where the best optimum seems stuck in one. */
void ngc_try_along_valley(ngc_multistart *self);

#endif
