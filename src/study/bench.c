#include "study/bench.h"

#include <math.h>
#include <string.h>
#include <strings.h>
#include <xxhash.h>

static size_t *find_parameters(const ngc_script *script, const ngc_circuit *circuit) {
    size_t count = 0, input_count = 0;
    const char *const *names = ngc_script_parameters(script, &count);
    const ngc_input *inputs = ngc_circuit_inputs(circuit, &input_count);
    size_t *found = NGC_NEW(size_t, count);
    for (size_t p = 0; p < count; p++) {
        found[p] = NGC_ABSENT;
        for (size_t i = 0; i < input_count; i++)
            if (inputs[i].kind == NGC_INPUT_SCRIPT && strcasecmp(inputs[i].name, names[p]) == 0)
                found[p] = i;
    }
    return found;
}

static size_t *find_expressions(const ngc_script *script, const ngc_circuit *circuit) {
    size_t count = ngc_script_expressions(script).count, slot_count = 0;
    const ngc_slot *slots = ngc_circuit_slots(circuit, &slot_count);
    size_t *found = NGC_NEW(size_t, count);
    for (size_t e = 0; e < count; e++)
        found[e] = NGC_ABSENT;
    for (size_t s = 0; s < slot_count; s++)
        if (slots[s].kind == NGC_SLOT_VALUE && slots[s].index < count)
            found[slots[s].index] = s;
    return found;
}

void ngc_bench_add(ngc_bench *bench, ngc_circuit *circuit) {
    *NGC_PUSH(bench->variants, bench->variant_count) = (ngc_variant){
        circuit, find_parameters(bench->script, circuit), find_expressions(bench->script, circuit)};
}

void ngc_bench_pack(const ngc_bench *bench, ngc_text *out) {
    ngc_script_pack(bench->script, out);
    ngc_pack_size(out, bench->variant_count);
    for (size_t v = 0; v < bench->variant_count; v++)
        ngc_circuit_pack(bench->variants[v].circuit, out);
}

bool ngc_bench_unpack(ngc_unpacker *in, ngc_bench *bench) {
    *bench = (ngc_bench){.script = ngc_script_unpack(in)};
    if (!bench->script)
        return false;
    for (size_t left = ngc_unpack_size(in); left > 0; left--) {
        ngc_circuit *circuit = ngc_circuit_unpack(in);
        if (!circuit)
            return false;
        ngc_bench_add(bench, circuit);
    }
    return !in->broken;
}

void ngc_bench_free(ngc_bench *bench) {
    for (size_t v = 0; v < bench->variant_count; v++) {
        ngc_circuit_free(bench->variants[v].circuit);
        free(bench->variants[v].parameter_inputs);
        free(bench->variants[v].expression_slots);
    }
    free(bench->variants);
    if (bench->script)
        ngc_script_free(bench->script);
    *bench = (ngc_bench){0};
}

ngc_numbers ngc_numbers_new(const ngc_variant *variant) {
    ngc_numbers numbers = {.variant = variant};
    const ngc_input *inputs = ngc_circuit_inputs(variant->circuit, &numbers.input_count);
    ngc_circuit_slots(variant->circuit, &numbers.slot_count);
    numbers.inputs = NGC_NEW(double, numbers.input_count);
    numbers.scratch = NGC_NEW(double, ngc_circuit_scratch(variant->circuit));
    numbers.slots = NGC_NEW(double, numbers.slot_count);
    for (size_t i = 0; i < numbers.input_count; i++)
        numbers.inputs[i] = inputs[i].nominal;
    return numbers;
}

void ngc_numbers_evaluate(ngc_numbers *numbers) {
    ngc_circuit_evaluate(numbers->variant->circuit, numbers->inputs, numbers->scratch, numbers->slots);
}

void ngc_numbers_set_parameter(ngc_numbers *numbers, size_t parameter, double value) {
    size_t input = numbers->variant->parameter_inputs[parameter];
    if (input != NGC_ABSENT)
        numbers->inputs[input] = value;
}

double ngc_numbers_expression(const ngc_numbers *numbers, size_t expression) {
    size_t slot = numbers->variant->expression_slots[expression];
    return slot == NGC_ABSENT ? NAN : numbers->slots[slot];
}

unsigned ngc_numbers_noise_seed(const ngc_numbers *numbers) {
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(numbers->variant->circuit, &count);
    /* It is the last of the draws. */
    while (count > 0 && inputs[count - 1].kind != NGC_INPUT_DRAW)
        count--;
    if (count == 0 || strcmp(inputs[count - 1].name, NGC_NOISE_SEED) != 0)
        return 0;
    double z = numbers->inputs[count - 1];
    return z == 0 ? 1 : 1 + (unsigned)(XXH3_64bits(&z, sizeof z) % INT32_MAX);
}

void ngc_numbers_free(ngc_numbers *numbers) {
    free(numbers->inputs);
    free(numbers->scratch);
    free(numbers->slots);
    *numbers = (ngc_numbers){0};
}
