/* A host that simulates nothing and writes down what it is asked. */
#ifndef NGC_TESTS_RECORDER_H
#define NGC_TESTS_RECORDER_H

#include "script/script.h"

typedef struct recorder {
    ngc_host host;
    ngc_text log;        /* one line for each command, analysis, alteration and event */
    const char *failing; /* commands and analyses that hold this fail; may be NULL */
    double value;        /* of every vector and expression */
    size_t calls;        /* everything fails after many, so that every loop on results ends */
} recorder;

recorder recorder_new(void);

/* Reads a text whose lines with a leading dot are cards, and the others the control block. The places in the
 * script name "deck" and the line. */
ngc_status read_script(const char *text, const ngc_script_options *options, ngc_notes *notes,
                       ngc_script **script, ngc_error *error);

/* Reads and runs any text, and aborts where something that is not allowed would reach ngspice. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
