/* The sample store: every finished simulation, in one SQLite file. docs/overnight.md gives the schema.
 *
 * Once open, it never ends a run. Where another program holds the file, a copy with the new points takes its
 * place. Where it cannot be written at all, the store moves into memory, with a warning. */
#ifndef NGC_EVAL_STORE_H
#define NGC_EVAL_STORE_H

#include "base/evaluator.h"
#include "base/node.h"
#include "base/note.h"

#define NGC_STORE_FORMAT 1
#define NGC_STORE_NAME "samples.sqlite"

typedef struct ngc_store ngc_store;

typedef struct ngc_point_key {
    uint64_t low, high;
} ngc_point_key;

/* What the store knows of one point. Entries are numbered, and keep their number. */
typedef struct ngc_store_entry {
    ngc_point_key key;
    int64_t row;                     /* 0 while the point has no results */
    uint64_t asked;                  /* the engine's: the groups of measures asked for in this run */
    uint32_t pending;                /* the engine's: 1 + its place among the points under way */
    bool charged, simulated, failed; /* the engine's: in this run */
    bool fresh;                      /* its row was written in this run */
} ngc_store_entry;

typedef struct ngc_store_circuit {
    const ngc_space *space;
    uint8_t fingerprint[16];
    const char *simulator; /* its version */
    double timeout;        /* of this run; NaN for the default */
    ngc_notes *notes;      /* gets the warnings; must outlive the store; may be NULL */
} ngc_store_circuit;

/* Opens or creates the file, and indexes the circuit's points. A NULL `path` gives a store that is not kept.
 * A file that is damaged, foreign or of a newer format is left as it is. */
ngc_status ngc_store_open(const char *path, const ngc_store_circuit *circuit, ngc_store **store,
                          ngc_error *error);
void ngc_store_close(ngc_store *store); /* keeps only what was saved */

ngc_point_key ngc_point_key_of(const double *point, size_t dimension);

/* The number of the point's entry, which is added where new. */
size_t ngc_store_find(ngc_store *store, const double *point);
ngc_store_entry *ngc_store_at(ngc_store *store, size_t entry); /* valid until the next find */

/* Gives the entry's results, [measures] each. A measure is NGC_SKIPPED where it has none, and where it failed
 * in an earlier run for a reason that may pass: a crash, or a shorter time limit. */
void ngc_store_read(ngc_store *store, size_t entry, double *values, uint8_t *outcomes);
ngc_status ngc_store_write(ngc_store *store, size_t entry, const double *point, const double *values,
                           const uint8_t *outcomes, ngc_error *error);

/* Start from {0}. */
typedef struct ngc_stored_points {
    size_t count;
    double *points;    /* [count x dimension] */
    double *values;    /* [count x measures] */
    uint8_t *outcomes; /* [count x measures] */
} ngc_stored_points;

/* The points with each measure's least and greatest value, and one for each way in which it has failed for
 * good. Free them whatever the status. */
ngc_status ngc_store_extremes(ngc_store *store, ngc_stored_points *extremes, ngc_error *error);
void ngc_stored_points_free(ngc_stored_points *points);
/* Goes on with no points and no checks. The old ones stay in the file, under a circuit that no run finds. */
ngc_status ngc_store_set_aside(ngc_store *store, const ngc_store_circuit *circuit, ngc_error *error);

/* The results of the circuit's checks, by name. *document is NULL where there is none; the caller frees it.
 */
ngc_status ngc_store_read_check(ngc_store *store, const char *name, ngc_node **document, ngc_error *error);
void ngc_store_write_check(ngc_store *store, const char *name, const ngc_node *document);

/* Makes what was written durable: now, or else only if that is due, which is at least every 0.7 seconds. */
ngc_status ngc_store_save(ngc_store *store, bool now, ngc_error *error);

#endif
