/* One group of a study's `correlation` or `covariance`, read and decomposed. */
#ifndef NGC_STUDY_CORRELATION_GROUP_H
#define NGC_STUDY_CORRELATION_GROUP_H

#include "base/node.h"
#include "sampling/pca.h"

typedef struct ngc_correlated {
    char *name; /* in lower case */
    ngc_place place;
    double deviation; /* of a plain parameter, in its unit; 0 for a statistical variable */
    size_t variable;  /* in the circuit's space, once that is known */
} ngc_correlated;

typedef struct ngc_correlation_group {
    ngc_correlated *members;
    size_t count;
    ngc_pca pca;
} ngc_correlation_group;

/* `key` is "correlation" or "covariance". Free the group also after an error. */
ngc_status ngc_correlation_group_read(const ngc_node *node, const char *key, ngc_correlation_group *group,
                                      ngc_error *error);
void ngc_correlation_group_free(ngc_correlation_group *group);

#endif
