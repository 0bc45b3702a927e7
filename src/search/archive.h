/* Every point that a search has asked for, as draws, with what came of it. All sides share one archive. */
#ifndef NGC_SEARCH_ARCHIVE_H
#define NGC_SEARCH_ARCHIVE_H

#include "base/evaluator.h"
#include "base/map.h"

typedef struct ngc_archive_entry {
    double *x; /* [dimension] */
    double radius;
    double *values;    /* [measures] */
    uint8_t *outcomes; /* [measures]; NGC_SKIPPED until known */
    bool *wanted;      /* [measures] for the next batch */
    bool pending;
    size_t spent; /* simulations of the run, up to this one */
} ngc_archive_entry;

/* Start from {.evaluator = evaluator}. */
typedef struct ngc_archive {
    ngc_evaluator *evaluator;
    ngc_archive_entry *entries; /* in the order of asking */
    size_t count;
    ngc_map index;
    size_t *queue; /* entries of the next batch */
    size_t queue_count;
    ngc_status stopped; /* what ended the simulating: the budget, the user or an error */
} ngc_archive;

/* Gives the entry of x, and queues it unless the measure is known there. */
size_t ngc_archive_ask(ngc_archive *archive, const double *x, size_t measure);
double ngc_archive_value(const ngc_archive *archive, const double *x, size_t measure); /* NaN if not known */
/* Simulates the queue as one batch. Once stopped, it only empties the queue. */
void ngc_archive_flush(ngc_archive *archive, ngc_error *error);
void ngc_archive_free(ngc_archive *archive);

#endif
