/* One testbench, ready to run: what the problem and a worker both hold of it. */
#ifndef NGC_STUDY_BENCH_H
#define NGC_STUDY_BENCH_H

#include "netlist/circuit.h"
#include "script/script.h"

#define NGC_ABSENT SIZE_MAX

/* The circuit under one choice of .lib sections, and where the script reaches into it. */
typedef struct ngc_variant {
    ngc_circuit *circuit;
    size_t *parameter_inputs; /* [script parameters] the circuit's input, or NGC_ABSENT */
    size_t *expression_slots; /* [script expressions] the circuit's slot, or NGC_ABSENT */
} ngc_variant;

/* Owns the script and the circuits. Start from {0}. */
typedef struct ngc_bench {
    ngc_script *script;
    ngc_variant *variants;
    size_t variant_count;
} ngc_bench;

void ngc_bench_add(ngc_bench *bench, ngc_circuit *circuit); /* takes `circuit`; the script must be set */
void ngc_bench_pack(const ngc_bench *bench, ngc_text *out);
bool ngc_bench_unpack(ngc_unpacker *in, ngc_bench *bench);
void ngc_bench_free(ngc_bench *bench);

/* The numbers of a circuit during one sample. */
typedef struct ngc_numbers {
    const ngc_variant *variant;
    size_t input_count, slot_count;
    double *inputs, *scratch, *slots;
} ngc_numbers;

ngc_numbers ngc_numbers_new(const ngc_variant *variant); /* with nominal inputs, not yet evaluated */
void ngc_numbers_evaluate(ngc_numbers *numbers);
void ngc_numbers_set_parameter(ngc_numbers *numbers, size_t parameter, double value);
double ngc_numbers_expression(const ngc_numbers *numbers, size_t expression);
/* What `setseed` takes before a sample, so that trnoise and trrandom sources draw anew in each and the same
 * again at the same point. It follows from the variable NGC_NOISE_SEED alone, and is 1 at nominal. 0 says
 * that the circuit has no such source. */
unsigned ngc_numbers_noise_seed(const ngc_numbers *numbers);
void ngc_numbers_free(ngc_numbers *numbers);

#endif
