#include "netlist/flat.h"

const ngc_transistor *ngc_circuit_transistors(const ngc_circuit *circuit, size_t *count) {
    *count = circuit->transistor_count;
    return circuit->transistors;
}

double ngc_circuit_gate_area(const ngc_circuit *circuit, const double *scratch) {
    double sum = 0;
    for (const ngc_gate *gate = circuit->gates; gate < circuit->gates + circuit->gate_count; gate++) {
        double area = gate->constant;
        for (size_t k = 0; k < NGC_COUNT(gate->steps); k++)
            area *= gate->steps[k] ? scratch[gate->steps[k]] : 1;
        sum += area;
    }
    return sum;
}

const ngc_tolerance_match *ngc_circuit_matches(const ngc_circuit *circuit, size_t *count) {
    *count = circuit->match_count;
    return circuit->matches;
}

const ngc_setting *ngc_circuit_switches(const ngc_circuit *circuit, size_t *count) {
    *count = circuit->switch_count;
    return circuit->switches;
}

const ngc_stepped *ngc_circuit_stepped(const ngc_circuit *circuit, size_t *count) {
    *count = circuit->stepped_count;
    return circuit->stepped;
}

const char *const *ngc_circuit_data_files(const ngc_circuit *circuit, size_t *count) {
    *count = circuit->data_file_count;
    return circuit->data_files;
}

const char *ngc_circuit_own_reading(const ngc_circuit *circuit) {
    return circuit->own_reading;
}
