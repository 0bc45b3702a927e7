/* The deck and expression readers as a target for libFuzzer; `scripts/bench fuzz_deck` builds and runs it.
 * The first byte chooses the mode, the overrides, and whether the rest is a deck or an expression. */
#include "fuzz_deck.h"

#include "netlist/circuit.h"
#include "netlist/token.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

static void require(bool promise) {
    if (!promise)
        abort();
}

static void save_bytes(const char *path, const char *bytes, size_t length) {
    FILE *file = fopen(path, "we");
    require(file && fwrite(bytes, 1, length, file) == length && fclose(file) == 0);
}

/* Input that might name a file can name only those in the working folder. */
static void confine(ngc_text *text) {
    ngc_text letters = {0};
    for (size_t i = 0; i < text->length; i++)
        if (isalpha((unsigned char)text->data[i]))
            ngc_text_char(&letters, (char)tolower((unsigned char)text->data[i]));
    const char *all = ngc_text_string(&letters);
    bool names = strstr(all, "inc") || strstr(all, "lib") || strstr(all, "source") || strstr(all, "file");
    for (size_t i = 0; names && i < text->length; i++)
        if (text->data[i] && strchr("/\\~$", text->data[i]))
            text->data[i] = text->data[i] == '$' ? ';' : '*';
    ngc_text_free(&letters);
}

static void check_cards(const char *text) {
    for (const char *line = text; *line; line = strchr(line, '\n') + 1)
        require(islower((unsigned char)*line) ||
                ngc_span_among(ngc_word_after(line, " \n"),
                               ".model .options .ic .nodeset .probe .global .param .subckt .ends"));
    require(!strchr(text, '`'));
}

static void exercise(const ngc_circuit *circuit) {
    ngc_text packed = {0}, text = {0}, again = {0};
    ngc_circuit_pack(circuit, &packed);
    ngc_circuit *copy = ngc_circuit_unpack(&(ngc_unpacker){packed.data, packed.length});
    require(copy != NULL);
    size_t input_count = 0, slot_count = 0;
    ngc_circuit_inputs(circuit, &input_count);
    ngc_circuit_slots(circuit, &slot_count);
    double *inputs = NGC_NEW(double, input_count), *slots = NGC_NEW(double, slot_count);
    double *scratch = NGC_NEW(double, ngc_circuit_scratch(circuit));
    for (size_t i = 0; i < input_count; i++)
        inputs[i] = 0.5;
    ngc_circuit_evaluate(circuit, inputs, scratch, slots);
    ngc_circuit_write(circuit, slots, &text);
    check_cards(ngc_text_string(&text));
    ngc_circuit_evaluate(copy, inputs, scratch, slots);
    ngc_circuit_write(copy, slots, &again);
    require(strcmp(ngc_text_string(&text), ngc_text_string(&again)) == 0);
    ngc_circuit_write_open(circuit, inputs, &again);
    free(scratch);
    free(slots);
    free(inputs);
    ngc_circuit_free(copy);
    ngc_text_free(&packed);
    ngc_text_free(&text);
    ngc_text_free(&again);
}

bool fuzz_deck(const uint8_t *bytes, size_t length) {
    enum { MODE = 3, OVERRIDES = 4, EXPRESSION = 8, LATER = 16 };
    static const char *const modes[] = {"", "hsa", "ltps", "ltpsa"}, *const ranges[] = {"a", "temp", "v1",
                                                                                        "x1.w"};
    static const char *const altered[] = {"k", "leaf w"};
    static const char kit[] = ".lib tt\n.param a=1\n.endl\n.subckt part p\nr1 p 0 {a}\n.ends\n";
    static const ngc_tolerance tolerances[] = {{"r*", 0.1, true}, {"*.w", 1, false, 3}, {"*", 0.1, true}};
    static const ngc_setting settings[] = {{"w", "agauss(2,1,1)"}, {"x1.l", "3"}};
    if (length == 0)
        return false;
    ngc_text text = {0};
    ngc_text_append(&text, bytes + 1, length - 1);
    confine(&text);
    char *expression = ngc_strdup(ngc_text_string(&text));
    if (bytes[0] & EXPRESSION) {
        ngc_text_clear(&text);
        ngc_text_printf(&text, "\n.param a=2 k=gauss(1,1,1)\n.func f(x) {x*a}\nb1 n 0 v=%s\nr1 n 0 {%s}\n",
                        expression, expression);
    }
    free(expression);
    save_bytes("kit", kit, strlen(kit));
    save_bytes("deck", ngc_text_string(&text), text.length);
    ngc_text_free(&text);
    ngc_deck_options reading = {modes[bytes[0] & MODE], .version = bytes[0] & LATER ? 46 : 39};
    ngc_circuit_options options = {settings, NGC_COUNT(settings), tolerances, NGC_COUNT(tolerances),
                                   ranges,   NGC_COUNT(ranges),   altered,    NGC_COUNT(altered)};
    ngc_notes notes = {0};
    ngc_error error;
    ngc_deck *deck = NULL;
    ngc_circuit *circuit = NULL;
    ngc_status status = ngc_deck_read("deck", &reading, &notes, &deck, &error);
    if (status == NGC_OK)
        status = ngc_circuit_build(deck, bytes[0] & OVERRIDES ? &options : NULL, &notes, &circuit, &error);
    if (status == NGC_OK)
        exercise(circuit);
    else
        require(status == NGC_BAD_INPUT && error.message[0]);
    ngc_circuit_free(circuit);
    ngc_deck_free(deck);
    ngc_notes_free(&notes);
    return status == NGC_OK;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    fuzz_deck(bytes, length);
    return 0;
}
