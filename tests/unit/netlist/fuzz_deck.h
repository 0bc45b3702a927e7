#ifndef NGC_TESTS_NETLIST_FUZZ_DECK_H
#define NGC_TESTS_NETLIST_FUZZ_DECK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Reads and builds any bytes, and aborts where a promise is broken. True where they made a circuit. Writes
 * `deck` and `kit` in the working folder. */
bool fuzz_deck(const uint8_t *bytes, size_t length);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

#endif
