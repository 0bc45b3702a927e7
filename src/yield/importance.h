/* Importance sampling about the surfaces of the model, with the model as a control variate. */
#ifndef NGC_YIELD_IMPORTANCE_H
#define NGC_YIELD_IMPORTANCE_H

#include "yield/context.h"

/* One batch: an unbiased estimate of its own, whatever the model was. */
typedef struct ngc_round {
    size_t samples; /* simulated */
    double value;
    double variance;       /* as the samples show it */
    double pool_variance;  /* as the model predicts it: from the candidates, */
    double error_variance; /* and from its own errors */
    ngc_weight_sums sums;
    double *masses; /* [surface_count] the parts of `value` */
    size_t surface_count;
    ngc_weighted_values tail; /* the samples */
} ngc_round;

/* Start from {0}. */
typedef struct ngc_importance {
    ngc_round *rounds; /* since the last restart */
    size_t round_count;
    size_t demoted; /* the first of them */
    size_t samples; /* in all rounds, forgotten ones included */
    bool defensive; /* set it to have a defensive component, which many regions get in any case */

    double pool_ratio; /* candidates for each simulation; 0 until the first round */
    /* The failures of the last round that the model expected least and that weigh most, heaviest first. */
    ngc_witness surprises[3];
    size_t surprise_count;
} ngc_importance;

void ngc_importance_free(ngc_importance *sampler);
/* Forgets the rounds so far, because they were blind to something. */
void ngc_importance_restart(ngc_importance *sampler);
/* Lets the rounds so far count only until there is a later one. */
void ngc_importance_demote(ngc_importance *sampler);
void ngc_importance_keep_last(ngc_importance *sampler); /* forgets all but the last */

/* The heaviest surprise of the last round that the model, as it is now, still does not expect; or NULL. */
const ngc_witness *ngc_importance_surprise(const ngc_importance *sampler, const ngc_limit_state *model);

/* Simulates about `count` samples and logs them. The model must have a surface. A stopped round is dropped.
 */
ngc_status ngc_importance_round(ngc_rare_context *context, ngc_importance *sampler, size_t count,
                                ngc_error *error);

/* Pools the rounds, less at most the first two fifths of the samples, which taught the model. Unless they are
 * NULL, masses[surface_count of the model] takes the surfaces' parts, and `tail` the samples. */
ngc_weighted_estimate ngc_importance_result(const ngc_importance *sampler, double *masses,
                                            ngc_weighted_values *tail);

#endif
