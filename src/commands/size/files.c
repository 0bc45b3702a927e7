/* The sizes in the forms in which a designer takes them away: a --set line, sizes.inc, and sized decks.
 *
 * A sized deck is the user's own with the values replaced. It is read back, and must give the circuit that
 * --set gives. Where it does not, as when two instances of one subcircuit get different sizes, a flat deck
 * replaces it.
 */
#include "base/file.h"
#include "commands/commands.h"
#include "commands/size/copy.h"
#include "commands/size/results.h"
#include "eval/simulator.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static const char INCLUDE_NAME[] = "sizes.inc", DECK_FOLDER[] = "sized";

typedef struct writer {
    ngc_run *run;
    ngc_edit *edits;
    size_t edit_count;
    const char **deck_names; /* [testbenches] within DECK_FOLDER */
    char *folder;
    ngc_arena arena;
} writer;

/* The card that gives a range its value in one testbench. */
static ngc_place place_of(const ngc_problem *problem, size_t bench, const char *name) {
    size_t count = 0;
    const ngc_input *inputs =
        ngc_circuit_inputs(ngc_problem_bench(problem, bench)->variants[0].circuit, &count);
    for (size_t i = 0; i < count; i++)
        if (inputs[i].kind == NGC_INPUT_RANGE && strcmp(inputs[i].name, name) == 0)
            return inputs[i].place;
    return (ngc_place){0};
}

/* One edit for each size in each testbench; those of the first come first. */
static void list_edits(writer *self, const ngc_sizing *sizing) {
    for (size_t b = 0; b < ngc_problem_bench_count(self->run->problem); b++)
        for (size_t e = 0; e < sizing->plan.count; e++)
            for (size_t m = 0; m < sizing->plan.entries[e].size.member_count; m++) {
                const char *name = sizing->plan.entries[e].names[m];
                const char *value =
                    ngc_arena_strdup(&self->arena, ngc_size_text(ngc_sizing_value(sizing, e, m)).text);
                *NGC_PUSH(self->edits, self->edit_count) =
                    (ngc_edit){name, value, place_of(self->run->problem, b, name)};
            }
}

static size_t size_count(const writer *self) {
    return self->edit_count / ngc_problem_bench_count(self->run->problem);
}

static void tell_set_line(writer *self) {
    ngc_text line = {0};
    for (size_t e = 0; e < size_count(self); e++) {
        const ngc_edit *edit = &self->edits[e];
        const char *quote = strpbrk(edit->name, "[]<>()*?!$#&|; ") ? "'" : "";
        ngc_text_printf(&line, "%s--set %s%s=%s%s", e > 0 ? " " : "", quote, edit->name, edit->value, quote);
    }
    ngc_put_string(ngc_put_map(self->run->report, "sizing"), "set", ngc_text_string(&line));
    ngc_summary_line(&self->run->summary,
                     "The sizes as options, in place of any --set that gave their start:");
    ngc_summary_line(&self->run->summary, "%s", ngc_text_string(&line))->command = true;
    ngc_text_free(&line);
}

/* Whether a .param card at the top level would set the size. */
static bool is_parameter(const ngc_edit *edit) {
    ngc_text text = {0};
    ngc_error ignored;
    if (strchr(edit->name, '.'))
        return false;
    if (!edit->place.file || ngc_read_text(edit->place.file, (ngc_place){0}, &text, &ignored) != NGC_OK)
        return true;
    const char *card = ngc_text_string(&text);
    for (int line = 1; line < edit->place.line && strchr(card, '\n'); line++)
        card = strchr(card, '\n') + 1;
    bool parameter = card[strspn(card, " \t")] == '.';
    ngc_text_free(&text);
    return parameter;
}

static ngc_status write_text(const char *folder, const char *name, const char *text, ngc_error *error) {
    char *path = ngc_path_join(folder, name);
    ngc_status status = ngc_write_file(path, text, strlen(text), error);
    free(path);
    return status;
}

static ngc_status write_include(const writer *self, ngc_error *error) {
    ngc_text text = {0}, others = {0};
    ngc_text_add(&text, "* Sizes from ngcorner size. Include this after the deck's own .param cards.\n");
    for (const ngc_edit *edit = self->edits; edit < self->edits + size_count(self); edit++)
        if (is_parameter(edit))
            ngc_text_printf(&text, ".param %s=%s\n", edit->name, edit->value);
        else
            ngc_text_printf(&others, "* %s=%s\n", edit->name, edit->value);
    if (others.length > 0)
        ngc_text_printf(&text, "* No .param sets these. Change their cards, as the decks in %s/ have it:\n%s",
                        DECK_FOLDER, others.data);
    ngc_status status = write_text(self->run->folder, INCLUDE_NAME, text.data, error);
    ngc_put_string(ngc_put_map(self->run->report, "files"), "include", INCLUDE_NAME);
    ngc_text_free(&text);
    ngc_text_free(&others);
    return status;
}

/* The user's --set options as cards, since the sizes were found under them. */
static char *cards_of_settings(const writer *self, const ngc_testbench *testbench) {
    ngc_text cards = {0};
    for (const ngc_setting *s = testbench->settings; s < testbench->settings + testbench->setting_count;
         s++) {
        bool sized = false;
        for (size_t e = 0; e < size_count(self); e++)
            sized |= strcasecmp(self->edits[e].name, s->name) == 0;
        if (!sized && !strchr(s->name, '.'))
            ngc_text_printf(&cards, strchr("{'", s->value[0]) ? ".param %s=%s\n" : ".param %s={%s}\n",
                            s->name, s->value);
    }
    return ngc_text_release(&cards);
}

static ngc_status copy_decks(writer *self, ngc_node *includes, ngc_error *error) {
    const ngc_study *study = self->run->study;
    const ngc_node *paths = ngc_get(study->root, "include_path");
    const char **folders = ngc_arena_alloc(&self->arena, ngc_count(paths), sizeof *folders);
    for (size_t i = 0; i < ngc_count(paths); i++)
        folders[i] = paths->items[i]->string;
    ngc_deck_copier copier = {self->folder,     self->edits,  self->edit_count, folders,
                              ngc_count(paths), study->swaps, study->swap_count};
    ngc_status status = NGC_OK;
    for (size_t b = 0; b < study->testbench_count && status == NGC_OK; b++) {
        char *cards = cards_of_settings(self, &study->testbenches[b]);
        const char *name = NULL;
        status = ngc_copy_deck(&copier, study->testbenches[b].deck, cards, &name, error);
        self->deck_names[b] = ngc_arena_strdup(&self->arena, name ? name : "");
        free(cards);
    }
    for (size_t f = 0; f < copier.file_count; f++) {
        bool is_deck = false;
        for (size_t b = 0; b < study->testbench_count && status == NGC_OK; b++)
            is_deck |= strcmp(self->deck_names[b], copier.files[f].name) == 0;
        char *name = ngc_path_join(DECK_FOLDER, copier.files[f].name);
        if (!is_deck)
            ngc_put_string(includes, NULL, name);
        free(name);
    }
    ngc_deck_copier_free(&copier);
    return status;
}

/* Appends the nominal circuit of each testbench of a study, whose keys it takes, to circuits[testbenches]. */
static bool flatten(ngc_node *keys, ngc_text *circuits) {
    ngc_study *study = NULL;
    ngc_problem *problem = NULL;
    ngc_notes notes = {0};
    ngc_error ignored;
    bool read = ngc_study_build(keys, ngc_all_keys(NULL).tables, NULL, 0, &study, &ignored) == NGC_OK &&
                ngc_problem_build(study, &notes, &problem, &ignored) == NGC_OK;
    for (size_t b = 0; read && b < ngc_problem_bench_count(problem); b++) {
        ngc_numbers numbers = ngc_numbers_new(&ngc_problem_bench(problem, b)->variants[0]);
        ngc_numbers_evaluate(&numbers);
        ngc_circuit_write(numbers.variant->circuit, numbers.slots, &circuits[b]);
        ngc_numbers_free(&numbers);
    }
    if (read)
        ngc_problem_free(problem);
    ngc_study_free(study);
    ngc_notes_free(&notes);
    return read;
}

static ngc_node *keys_with_settings(const writer *self) {
    ngc_node *keys = ngc_node_clone(self->run->study->root), *set = ngc_put_map(keys, "set");
    for (size_t e = 0; e < size_count(self); e++) {
        ngc_node_respell(set, self->edits[e].name);
        ngc_put_string(set, self->edits[e].name, self->edits[e].value);
    }
    return keys;
}

static ngc_node *keys_with_copies(const writer *self) {
    const ngc_node *root = self->run->study->root;
    ngc_node *keys = ngc_node_clone(root),
             *testbenches = ngc_put(keys, "testbenches", ngc_node_new(NGC_NODE_LIST));
    ngc_node_remove(keys, "deck");
    ngc_node_remove(keys, "set");
    ngc_node_remove(keys, "sections");
    for (size_t b = 0; b < self->run->study->testbench_count; b++) {
        const ngc_node *measures = ngc_get(ngc_item(ngc_get(root, "testbenches"), b), "measures");
        ngc_node *testbench = ngc_put_map(testbenches, NULL);
        char *path = ngc_path_join(self->folder, self->deck_names[b]);
        ngc_put_string(testbench, "deck", path);
        if (measures)
            ngc_put(testbench, "measures", ngc_node_clone(measures));
        free(path);
    }
    return keys;
}

/* Word for word, where two spellings of one number are the same word. Destroys both. */
static bool is_same_circuit(char *a, char *b) {
    static const char separators[] = " \n=(),";
    while (a && b) {
        const char *first = strsep(&a, separators), *second = strsep(&b, separators);
        double x = 0, y = 0;
        if (strcmp(first, second) != 0 &&
            !(ngc_parse_number(first, &x) && ngc_parse_number(second, &y) && fabs(x - y) <= 1e-9 * fabs(x)))
            return false;
    }
    return !a && !b;
}

static ngc_status write_flat_deck(writer *self, size_t bench, const double *point, ngc_error *error) {
    ngc_run *run = self->run;
    ngc_text deck = {0};
    ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){run->study->testbenches[bench].deck, 0},
                 "no copy of it gives the sized circuit, as when instances of one subcircuit differ or --set "
                 "names a device; "
                 "%s/%s is the sized circuit flattened, at nominal",
                 DECK_FOLDER, self->deck_names[bench]);
    ngc_problem_write_deck(run->problem, ngc_problem_first_measure(run->problem, bench), point,
                           "ngcorner: the sized circuit", &deck);
    ngc_status status = write_text(self->folder, self->deck_names[bench], ngc_text_string(&deck), error);
    ngc_text_free(&deck);
    return status;
}

/* They have wrong values, and no deck includes them now. */
static void remove_included(ngc_run *run) {
    ngc_node *files = ngc_get(run->report, "files"), *included = ngc_get(files, "included");
    for (size_t f = 0; f < ngc_count(included); f++) {
        char *path = ngc_path_join(run->folder, included->items[f]->string);
        remove(path);
        free(path);
    }
    ngc_put(files, "included", ngc_node_new(NGC_NODE_LIST));
}

static ngc_status check_copies(writer *self, const double *point, ngc_error *error) {
    const ngc_problem *problem = self->run->problem;
    size_t count = ngc_problem_bench_count(problem);
    ngc_text *wanted = NGC_NEW(ngc_text, count), *copied = NGC_NEW(ngc_text, count);
    bool read = flatten(keys_with_settings(self), wanted) && flatten(keys_with_copies(self), copied);
    ngc_status status = NGC_OK;
    size_t flat = 0;
    for (size_t b = 0; b < count; b++) {
        bool measures = ngc_problem_first_measure(problem, b) < ngc_problem_first_measure(problem, b + 1);
        if (status == NGC_OK && measures && !(read && is_same_circuit(wanted[b].data, copied[b].data))) {
            status = write_flat_deck(self, b, point, error);
            flat++;
        }
        ngc_text_free(&wanted[b]);
        ngc_text_free(&copied[b]);
    }
    if (flat == count)
        remove_included(self->run);
    free(wanted);
    free(copied);
    return status;
}

static ngc_status write_decks(writer *self, const double *point, ngc_error *error) {
    ngc_run *run = self->run;
    ngc_node *files = ngc_put_map(run->report, "files"), *decks = ngc_put_list(files, "decks");
    NGC_TRY(copy_decks(self, ngc_put_list(files, "included"), error));
    NGC_TRY(write_text(self->folder, ".spiceinit", ngc_problem_spiceinit(run->problem), error));
    NGC_TRY(check_copies(self, point, error));
    for (size_t b = 0; b < run->study->testbench_count; b++) {
        char *name = ngc_path_join(DECK_FOLDER, self->deck_names[b]);
        ngc_put_string(decks, NULL, name);
        free(name);
    }
    ngc_summary_line(&run->summary, "The output folder has the sizes in %s, and the sized %s %s/%s.",
                     INCLUDE_NAME, decks->count > 1 ? "decks in" : "deck", DECK_FOLDER,
                     decks->count > 1 ? "" : self->deck_names[0]);
    return NGC_OK;
}

static bool is_ours(const char *path, const char *include, const char *folder) {
    char *real = path ? realpath(path, NULL) : NULL;
    bool ours = real && ((include && strcmp(real, include) == 0) ||
                         (folder && ngc_starts_with(real, folder) && real[strlen(folder)] == '/'));
    free(real);
    return ours;
}

/* Whether the circuit is read from the files of an earlier sizing in this folder. They are the user's now. */
static bool would_overwrite_input(const writer *self) {
    char *path = ngc_path_join(self->run->folder, INCLUDE_NAME), *include = realpath(path, NULL);
    char *folder = realpath(self->folder, NULL);
    bool found = false;
    for (size_t b = 0; b < self->run->study->testbench_count; b++)
        found |= is_ours(self->run->study->testbenches[b].deck, include, folder);
    for (size_t e = 0; e < self->edit_count; e++)
        found |= is_ours(self->edits[e].place.file, include, folder);
    free(path);
    free(include);
    free(folder);
    return found;
}

static ngc_status write_files(writer *self, const double *point, ngc_error *error) {
    ngc_run *run = self->run;
    self->folder = ngc_path_join(run->folder, DECK_FOLDER);
    self->deck_names = ngc_arena_alloc(&self->arena, run->study->testbench_count, sizeof *self->deck_names);
    if (would_overwrite_input(self)) {
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "%s and %s/ are not written, since the input is read from them; give another folder with -o",
            INCLUDE_NAME, DECK_FOLDER);
        return NGC_OK;
    }
    NGC_TRY(write_include(self, error));
    return write_decks(self, point, error);
}

ngc_status ngc_write_sized_files(ngc_run *run, const ngc_sizing *sizing, const double *point,
                                 ngc_error *error) {
    writer self = {.run = run};
    list_edits(&self, sizing);
    tell_set_line(&self);
    ngc_status status = run->folder ? write_files(&self, point, error) : NGC_OK;
    free(self.edits);
    free(self.folder);
    ngc_arena_free(&self.arena);
    return status;
}
