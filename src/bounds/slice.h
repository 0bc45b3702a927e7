/* The box of a small formula, by cutting the box of each of its inputs into slices. */
#ifndef NGC_BOUNDS_SLICE_H
#define NGC_BOUNDS_SLICE_H

#include "bounds/graph.h"

#define NGC_MAX_SLICED 8

/* The first `input_count` steps are inputs, and the last step is the result. */
typedef struct ngc_program {
    ngc_graph_step *steps;
    ngc_interval *ranges; /* [step_count] what is already known of each */
    size_t step_count;
    const ngc_box *inputs[NGC_MAX_SLICED];
    size_t input_count;
    bool independent; /* the inputs that are more than intervals */
} ngc_program;

/* Runs the program about `effort` times. NULL where an input is unbounded, or there are too many for it. */
ngc_box *ngc_slice(const ngc_program *program, size_t effort);

#endif
