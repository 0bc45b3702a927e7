/* The user's own files, as the witness's ngspice gets them.
 *
 * ngspice finds and opens each file itself. Its fopen() is ours, and serves the file with the commands left
 * out and the spread of each draw set to zero. Nothing here uses the reader of src/netlist, which is what is
 * on trial.
 */
#ifndef NGC_WORKER_ORIGINAL_H
#define NGC_WORKER_ORIGINAL_H

#include "spice.h"

/* The settings of the start-up file that the program ngspice would read for this deck. `request` is that of
 * eval/witness.h. The caller frees. */
char *ngc_original_settings(const ngc_node *request, const char *deck);

/* Loads a testbench of the request. False where ngspice cannot, with the cause among its complaints. From
 * here on, this process writes no file. */
bool ngc_original_load(ngc_spice *spice, const ngc_node *request, const ngc_node *testbench);

/* Adds to a map the hash of each file that the two above have looked for, by its path. */
void ngc_original_files(ngc_node *files);
/* Adds to a map the names that the cards of elements and models assign to. */
void ngc_original_keys(ngc_node *keys);

#endif
