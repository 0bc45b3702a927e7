#include "built.h"

#include "base/file.h"
#include "check.h"

#include <ftw.h>
#include <unistd.h>

int enter_folder(void **state) {
    const char *base = getenv("TMPDIR");
    char *folder = ngc_path_join(base ? base : "/tmp", "ngcorner-netlist-XXXXXX");
    *state = folder;
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *walk) {
    (void)facts, (void)kind, (void)walk;
    return remove(path);
}

int leave_folder(void **state) {
    int status = nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return status;
}

void save(const char *path, const char *text) {
    ngc_error error;
    char *folder = ngc_path_folder(path);
    assert_ok(ngc_make_folders(folder, &error));
    free(folder);
    FILE *file = fopen(path, "we");
    assert_true(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

void build(built *b, const char *cards, const ngc_deck_options *reading, const ngc_circuit_options *options) {
    discard(b);
    char *text = ngc_format("title\n%s\n", cards);
    save("deck.cir", text);
    free(text);
    b->status = ngc_deck_read("deck.cir", reading, &b->notes, &b->deck, &b->error);
    if (b->status == NGC_OK)
        b->status = ngc_circuit_build(b->deck, options, &b->notes, &b->circuit, &b->error);
}

void discard(built *b) {
    ngc_circuit_free(b->circuit);
    ngc_deck_free(b->deck);
    ngc_notes_free(&b->notes);
    ngc_text_free(&b->text);
    *b = (built){0};
}

static void start(built *b) {
    if (b->status != NGC_OK)
        fail_msg("%s", b->error.message);
    ngc_text_clear(&b->text);
}

const char *input_names(built *b) {
    start(b);
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(b->circuit, &count);
    for (size_t i = 0; i < count; i++)
        ngc_text_printf(&b->text, "%s%s", i ? " " : "", inputs[i].name);
    return ngc_text_string(&b->text);
}

const char *slot_list(built *b) {
    static const char *const kinds[] = {"instance", "model", "temperature", "element", "text", "value"};
    start(b);
    size_t count = 0;
    const ngc_slot *slots = ngc_circuit_slots(b->circuit, &count);
    for (size_t i = 0; i < count; i++)
        ngc_text_printf(&b->text, "%s %s %s;", kinds[slots[i].kind], slots[i].owner, slots[i].parameter);
    return ngc_text_string(&b->text);
}

const char *notes_of(built *b, ngc_note_kind kind) {
    start(b);
    for (size_t i = 0; i < b->notes.count; i++) {
        const ngc_note *note = &b->notes.items[i];
        if (note->kind == kind)
            ngc_text_printf(&b->text, "%s: %s\n", note->place ? note->place : "", note->text);
    }
    return ngc_text_string(&b->text);
}

const char *written(built *b, const double *inputs) {
    start(b);
    size_t input_count = 0, slot_count = 0;
    const ngc_input *known = ngc_circuit_inputs(b->circuit, &input_count);
    ngc_circuit_slots(b->circuit, &slot_count);
    double *point = NGC_NEW(double, input_count), *slots = NGC_NEW(double, slot_count);
    double *scratch = NGC_NEW(double, ngc_circuit_scratch(b->circuit));
    for (size_t i = 0; i < input_count; i++)
        point[i] = inputs ? inputs[i] : known[i].nominal;
    ngc_circuit_evaluate(b->circuit, point, scratch, slots);
    ngc_circuit_write(b->circuit, slots, &b->text);
    free(scratch);
    free(slots);
    free(point);
    return ngc_text_string(&b->text);
}
