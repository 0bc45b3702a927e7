/* A loaded circuit as ngspice holds it, for comparing two readings of one deck. */
#ifndef NGC_WORKER_SNAPSHOT_H
#define NGC_WORKER_SNAPSHOT_H

#include "spice.h"

/* Fills a map with
 *   devices    device -> parameter -> its numbers
 *   models     the same for the models of some devices, by the device
 *   solution   vector -> number, at the operating point; absent where ngspice finds none that it can vouch
 * for The parameters are those of the snapshot `like`. Where that is NULL they are the keys of the map
 * `keys`, to which each kind of device's own value is added. */
void ngc_take_snapshot(ngc_spice *spice, ngc_node *keys, const ngc_node *like, ngc_node *snapshot);

/* Each describes the first difference, or gives NULL; the caller frees. */
char *ngc_compare_devices(const ngc_node *theirs, const ngc_node *ours);
char *ngc_compare_solutions(const ngc_node *theirs, const ngc_node *ours);

#endif
