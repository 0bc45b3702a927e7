/* Points stored by the first release, which took a solution far outside the supply rails for the circuit's
 * own.
 *
 * The store does not say which points those are. But such a solution gives a wild value, or none. So the
 * points with each measure's least and greatest value, and one with each kind of failure, are simulated
 * again. Where they all repeat, the night's work is kept. Otherwise none of it is used.
 */
#ifndef NGC_EVAL_AUDIT_H
#define NGC_EVAL_AUDIT_H

#include "eval/session.h"

/* Call it once the store is open, before any point is read. It does nothing to a newer store, or where the
 * circuit has no transistor. Its simulations are not charged to the budget. */
ngc_status ngc_audit_store(ngc_session *session, const ngc_store_circuit *circuit, ngc_error *error);

#endif
