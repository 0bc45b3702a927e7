/* Correlated variables. Analyses need independent ones, so they see principal components in their place.
 *
 *     correlation: {variables: [n_vth, p_vth], matrix: [[1, 0.6], [0.6, 1]]}     statistical variables
 *     correlation: {pairs: [[n_vth, p_vth, 0.6]]}                                the same
 *     correlation: {variables: [ra, rb], deviations: [10, 20], matrix: ...}      plain parameters
 *     covariance: {variables: [ra, rb], matrix: [[100, 120], [120, 400]]}        the same
 *
 * Either key may hold a list of such groups. "Circuit" below means the variables as the decks have them.
 */
#ifndef NGC_STUDY_CORRELATION_H
#define NGC_STUDY_CORRELATION_H

#include "base/evaluator.h"
#include "base/node.h"
#include "netlist/circuit.h"
#include "study/key.h"

typedef struct ngc_correlation ngc_correlation;

extern const ngc_key ngc_correlation_keys[];

/* *correlation is NULL where the study has neither key. `root` must outlive it. */
ngc_status ngc_correlation_read(const ngc_node *root, ngc_correlation **correlation, ngc_error *error);
void ngc_correlation_free(ngc_correlation *correlation);

/* The tolerances that make its plain parameters vary: add them to the study's before the problem is built. */
const ngc_tolerance *ngc_correlation_tolerances(const ngc_correlation *correlation, size_t *count);

/* Finds the variables in the circuit's space, and gives an evaluator whose statistical variables are the
 * components pc1, pc2, ... and then the circuit's other ones. Call it once. The correlation owns *wrapped;
 * `circuit` must outlive its use. */
ngc_status ngc_correlation_wrap(ngc_correlation *correlation, ngc_evaluator *circuit, ngc_evaluator **wrapped,
                                ngc_error *error);

/* The correlation whose wrapped evaluator this is; NULL for any other evaluator. */
const ngc_correlation *ngc_correlation_behind(const ngc_evaluator *evaluator);
const ngc_space *ngc_correlation_circuit(const ngc_correlation *correlation);
/* Whether one of the circuit's statistical variables is in a group. */
bool ngc_correlation_holds(const ngc_correlation *correlation, size_t variable);

/* The circuit's point for one of the wrapped evaluator's. */
void ngc_correlation_expand(const ngc_correlation *correlation, const double *point, double *circuit_point);
/* The inverse. False where the correlation rules the circuit's point out. */
bool ngc_correlation_reduce(const ngc_correlation *correlation, const double *circuit_point, double *point);
/* The point in independent coordinates that each stand for one of the circuit's variables, so that their
 * squares share the squared distance out among those. */
void ngc_correlation_align(const ngc_correlation *correlation, const double *point, double *aligned);

/* Adds to a corner, whose `statistical` holds the circuit's variables: `components`, the same point in
 * independent sigmas, and `shifts`, how far each plain parameter lies from nominal in its own unit. */
void ngc_correlation_describe_corner(const ngc_correlation *correlation, const double *point,
                                     ngc_node *corner);
/* Fills a map with each component's variance and loadings. */
void ngc_correlation_describe(const ngc_correlation *correlation, ngc_node *map);

#endif
