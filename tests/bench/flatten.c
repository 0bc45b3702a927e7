/* Reads a deck and prints its flat form, without simulating. For the tests and benchmarks of the front end.
 *
 *     bench_flatten DECK [behavior=MODE] [version=N] [range=NAME[=VALUE]] [set=NAME=VALUE] [alterparam=NAME]
 *                        [draws=SIGMAS] [quiet]
 *
 * Every draw takes the one value given, or 0. Comment lines list the inputs, slots and notes.
 */
#include "base/number.h"
#include "netlist/circuit.h"

#include <stdio.h>
#include <string.h>

enum { MOST_WORDS = 64 };

typedef struct request {
    ngc_deck_options deck;
    ngc_circuit_options circuit;
    const char *ranges[MOST_WORDS], *parameters[MOST_WORDS];
    ngc_setting settings[MOST_WORDS];
    const char *range_values[MOST_WORDS]; /* NULL for nominal */
    double draws;
    bool quiet;
} request;

static void read_word(request *r, char *word) {
    const char *key = strsep(&word, "=");
    if (!word) {
        r->quiet = true;
    } else if (strcmp(key, "behavior") == 0) {
        r->deck.behavior = word;
    } else if (strcmp(key, "version") == 0) {
        r->deck.version = (int)strtol(word, NULL, 10);
    } else if (strcmp(key, "draws") == 0) {
        r->draws = strtod(word, NULL);
    } else if (strcmp(key, "range") == 0) {
        r->ranges[r->circuit.range_count] = strsep(&word, "=");
        r->range_values[r->circuit.range_count++] = word;
    } else if (strcmp(key, "alterparam") == 0) {
        r->parameters[r->circuit.script_parameter_count++] = word;
    } else {
        const char *name = strsep(&word, "=");
        r->settings[r->circuit.setting_count++] = (ngc_setting){name, word ? word : "", {"set", 0}};
    }
}

static double value_of(const request *r, const ngc_input *input) {
    for (size_t i = 0; i < r->circuit.range_count; i++)
        if (input->kind == NGC_INPUT_RANGE && r->range_values[i] && strcmp(r->ranges[i], input->name) == 0)
            return strtod(r->range_values[i], NULL);
    return input->kind == NGC_INPUT_DRAW ? r->draws : input->nominal;
}

static void print_circuit(const ngc_circuit *circuit, const request *r) {
    static const char *const kinds[] = {"instance", "model", "temperature", "element", "text", "value"};
    size_t input_count = 0, slot_count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(circuit, &input_count);
    const ngc_slot *slots = ngc_circuit_slots(circuit, &slot_count);
    double *point = NGC_NEW(double, input_count), *values = NGC_NEW(double, slot_count);
    double *scratch = NGC_NEW(double, ngc_circuit_scratch(circuit));
    for (size_t i = 0; i < input_count; i++)
        point[i] = value_of(r, &inputs[i]);
    ngc_circuit_evaluate(circuit, point, scratch, values);
    ngc_text text = {0};
    ngc_circuit_write_open(circuit, point, &text);
    printf("* %zu inputs, %zu slots, %zu bytes\n", input_count, slot_count, text.length);
    for (size_t i = 0; i < input_count && !r->quiet; i++)
        printf("* input %s %s %s\n", inputs[i].name, inputs[i].device ? inputs[i].device : "-",
               ngc_exact(point[i]).text);
    for (size_t i = 0; i < slot_count && !r->quiet; i++)
        printf("* slot %s %s %s %s\n", kinds[slots[i].kind], slots[i].owner, slots[i].parameter,
               ngc_exact(values[i]).text);
    fputs(r->quiet ? "" : ngc_text_string(&text), stdout);
    ngc_text_free(&text);
    free(scratch);
    free(values);
    free(point);
}

int main(int count, char **words) {
    static const char *const kinds[] = {"warning", "dropped", "ignored"};
    if (count < 2 || count > MOST_WORDS)
        return 2;
    request r = {.circuit = {.settings = r.settings, .ranges = r.ranges, .script_parameters = r.parameters}};
    for (int i = 2; i < count; i++)
        read_word(&r, words[i]);
    ngc_notes notes = {0};
    ngc_error error;
    ngc_deck *deck = NULL;
    ngc_circuit *circuit = NULL;
    bool built = ngc_deck_read(words[1], &r.deck, &notes, &deck, &error) == NGC_OK &&
                 ngc_circuit_build(deck, &r.circuit, &notes, &circuit, &error) == NGC_OK;
    if (built)
        print_circuit(circuit, &r);
    else
        fprintf(stderr, "%s\n", error.message);
    for (size_t i = 0; i < notes.count && !r.quiet; i++)
        printf("* %s %s: %s\n", kinds[notes.items[i].kind], notes.items[i].place ? notes.items[i].place : "",
               notes.items[i].text);
    ngc_circuit_free(circuit);
    ngc_deck_free(deck);
    ngc_notes_free(&notes);
    return built ? 0 : 2;
}
