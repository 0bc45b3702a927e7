#include "study/measures.h"

#include "base/file.h"
#include "base/number.h"
#include "base/quantity.h"
#include "netlist/cards.h"
#include "netlist/inventory.h"
#include "script/words.h"

#include <math.h>
#include <string.h>
#include <strings.h>

typedef struct reading {
    const ngc_study *study;
    const ngc_testbench *testbench;
    const ngc_deck *deck;
    ngc_arena arena;
    ngc_words ranges;
    ngc_circuit
        *circuit; /* without the script's changes; NULL until it is needed, or where it has an error */
    ngc_script_options options;
} reading;

/* An error is left to the circuit's second reading, which reports it. */
static void build_circuit(reading *self) {
    ngc_circuit_options options = {.settings = self->testbench->settings,
                                   .setting_count = self->testbench->setting_count,
                                   .ranges = self->ranges.items,
                                   .range_count = self->ranges.count};
    ngc_notes notes = {0};
    ngc_error error = {0};
    if (ngc_circuit_build(self->deck, &options, &notes, &self->circuit, &error) == NGC_OK)
        self->options.solution = ngc_circuit_solution(self->circuit);
    else
        self->circuit = NULL;
    ngc_notes_free(&notes);
}

static ngc_lines top_level_cards(reading *self) {
    ngc_line *lines = NULL;
    size_t count = 0;
    long depth = 0;
    for (const ngc_card *card = self->deck->cards; card < self->deck->cards + self->deck->card_count;
         card++) {
        depth += ngc_card_is(card->text, ".subckt") - ngc_card_is(card->text, ".ends");
        if (depth == 0 && (strchr("vi", *card->text) || ngc_card_is(card->text, ".param") ||
                           ngc_starts_with(card->text, ".opt")))
            *NGC_ARENA_PUSH(&self->arena, lines, count) = (ngc_line){card->text, card->place};
    }
    return (ngc_lines){lines, count};
}

/* The value that a setting replaces, as a range of its name would find it; NaN where there is none. */
static double value_in_deck(reading *self, const ngc_setting *setting) {
    const ngc_testbench *testbench = self->testbench;
    ngc_setting *others = ngc_arena_alloc(&self->arena, testbench->setting_count, sizeof *others);
    ngc_circuit_options options = {.settings = others, .ranges = &setting->name, .range_count = 1};
    for (size_t i = 0; i < testbench->setting_count; i++)
        if (&testbench->settings[i] != setting)
            others[options.setting_count++] = testbench->settings[i];
    ngc_notes notes = {0};
    ngc_error error = {0};
    ngc_circuit *circuit = NULL;
    double value = NAN;
    if (ngc_circuit_build(self->deck, &options, &notes, &circuit, &error) == NGC_OK) {
        size_t count = 0;
        const ngc_input *inputs = ngc_circuit_inputs(circuit, &count);
        for (size_t i = 0; i < count; i++)
            if (inputs[i].kind == NGC_INPUT_RANGE && !inputs[i].idle)
                value = inputs[i].nominal;
        ngc_circuit_free(circuit);
    }
    ngc_notes_free(&notes);
    return value;
}

/* A setting is in the deck's language, where 1M is a thousandth and 300K is 300,000. */
static ngc_status check_settings(reading *self, ngc_error *error) {
    for (size_t i = 0; i < self->testbench->setting_count; i++) {
        const ngc_setting *setting = &self->testbench->settings[i];
        ngc_quantity typed;
        if (!ngc_quantity_read(setting->value, &typed) ||
            (strcmp(typed.tail, "M") != 0 && !(*typed.tail && strstr(setting->name, "temp"))))
            continue;
        double nominal = value_in_deck(self, setting);
        char *doubt = typed.share ? NULL : ngc_quantity_doubt(&typed, typed.value, nominal, NULL);
        ngc_status status = NGC_OK;
        if (doubt && *typed.tail == 'M')
            status = ngc_fail_at(error, setting->place, "the deck has %s = %s, far from %s. %s",
                                 setting->name, ngc_engineering(nominal, 6).text, setting->value, doubt);
        else if (doubt)
            status =
                ngc_fail_at(error, setting->place, "in a parameter, %s is %s; give '%s' as a plain number",
                            setting->value, ngc_exact(typed.value).text, setting->name);
        free(doubt);
        NGC_TRY(status);
    }
    return NGC_OK;
}

/* PSP, the one Verilog-A model in open PDKs, has its own name for it. NULL where ngspice's model has none. */
static const char *saturation_voltage(const ngc_transistor *transistor) {
    if (transistor->kind != NGC_MOSFET || strcmp(transistor->type, "vdmos") == 0)
        return NULL;
    return ngc_starts_with(transistor->type, "psp") ? "vdss" : "vdsat";
}

/* The last pattern that matches a transistor decides. A subcircuit's name stands for all that is in it. */
static const ngc_limit *limit_for(reading *self, const char *name, bool *used) {
    const ngc_limit *found = NULL;
    for (size_t i = 0; i < self->study->saturation_count; i++) {
        const ngc_limit *limit = &self->study->saturations[i];
        if (ngc_name_matches(limit->measure, name) ||
            ngc_name_matches(ngc_arena_printf(&self->arena, "%s.*", limit->measure), name)) {
            found = limit;
            used[i] = true;
        }
    }
    return found;
}

static ngc_status refuse_pattern(const reading *self, const ngc_limit *limit, ngc_error *error) {
    enum { MOST_NAMED = 6 };
    size_t count = 0, named = 0;
    const ngc_transistor *transistors = ngc_circuit_transistors(self->circuit, &count);
    ngc_text names = {0};
    for (size_t i = 0; i < count && named <= MOST_NAMED; i++)
        if (saturation_voltage(&transistors[i]))
            ngc_text_printf(&names, "%s%s", names.length ? ", " : "",
                            named++ < MOST_NAMED ? transistors[i].name : "...");
    ngc_status status =
        ngc_fail_at(error, limit->place, "no MOSFET of %s matches '%s'; it has %s", self->testbench->deck,
                    limit->measure, named ? names.data : "none whose model gives a saturation voltage");
    ngc_text_free(&names);
    return status;
}

#define NO_VDSAT "%s is a VDMOS, for which ngspice gives no saturation voltage"

static ngc_status list_margins(reading *self, ngc_notes *notes, ngc_error *error) {
    size_t count = 0;
    const ngc_transistor *transistors = ngc_circuit_transistors(self->circuit, &count);
    ngc_margin_request *margins = ngc_arena_alloc(&self->arena, count + 1, sizeof *margins);
    bool *used = ngc_arena_alloc(&self->arena, self->study->saturation_count, sizeof *used);
    self->options.margins = margins;
    for (size_t i = 0; i < count; i++) {
        const char *vdsat = saturation_voltage(&transistors[i]);
        const ngc_limit *limit =
            transistors[i].kind == NGC_MOSFET ? limit_for(self, transistors[i].name, used) : NULL;
        if (limit && !vdsat && strcasecmp(limit->measure, transistors[i].name) == 0)
            return ngc_fail_at(error, limit->place, NO_VDSAT, transistors[i].name);
        if (limit && !vdsat)
            ngc_note_add(notes, NGC_NOTE_WARNING, limit->place, NO_VDSAT ", so it is not checked",
                         transistors[i].name);
        else if (limit)
            margins[self->options.margin_count++] = (ngc_margin_request){
                ngc_arena_printf(&self->arena, "saturation(%s)", transistors[i].name),
                ngc_saturation_family(limit, &self->arena), transistors[i].flat_name, vdsat};
    }
    for (size_t i = 0; i < self->study->saturation_count; i++)
        if (!used[i])
            return refuse_pattern(self, &self->study->saturations[i], error);
    return NGC_OK;
}

/* Where testbenches share a measure's name, the later ones have theirs in front: step_gain. That comes about
 * only if the earlier one stays too. */
static void list_only(reading *self) {
    const ngc_study *study = self->study;
    ngc_words only = {0};
    for (size_t i = 0; i < study->only_count; i++) {
        *NGC_ARENA_PUSH(&self->arena, only.items, only.count) = study->only[i];
        for (size_t t = 1; t < study->testbench_count; t++) {
            char *stem = ngc_path_stem(study->testbenches[t].deck);
            size_t length = strlen(stem);
            if (strncasecmp(study->only[i], stem, length) == 0 && study->only[i][length] == '_')
                *NGC_ARENA_PUSH(&self->arena, only.items, only.count) = study->only[i] + length + 1;
            free(stem);
        }
    }
    self->options.only = only.items;
    self->options.only_count = only.count;
}

static void list_overridden(reading *self) {
    ngc_words names = {0};
    for (size_t i = 0; i < self->study->range_count; i++)
        if (!self->study->ranges[i].sections)
            *NGC_ARENA_PUSH(&self->arena, names.items, names.count) = self->study->ranges[i].name;
    self->ranges = names;
    for (size_t i = 0; i < self->testbench->setting_count; i++)
        *NGC_ARENA_PUSH(&self->arena, names.items, names.count) = self->testbench->settings[i].name;
    self->options.overridden = names.items;
    self->options.overridden_count = names.count;
}

/* Few scripts need the names of the nodes, and a large PDK takes a while to build. So the circuit is built
 * only once a first reading has asked for them. */
static ngc_status read_script(reading *self, ngc_notes *notes, ngc_script **script, ngc_error *error) {
    ngc_lines control = ngc_deck_control(self->deck), requests = ngc_deck_requests(self->deck);
    NGC_TRY(check_settings(self, error));
    if (self->study->saturation_count > 0 && self->testbench == self->study->testbenches) {
        build_circuit(self);
        if (self->circuit)
            NGC_TRY(list_margins(self, notes, error));
    } else {
        bool wanted = false;
        self->options.wants_solution = &wanted;
        ngc_status status = ngc_script_read(control, requests, &self->options, notes, script, error);
        self->options.wants_solution = NULL;
        if (!wanted)
            return status;
        build_circuit(self);
    }
    return ngc_script_read(control, requests, &self->options, notes, script, error);
}

ngc_status ngc_testbench_read_script(const ngc_study *study, const ngc_testbench *testbench,
                                     const ngc_deck *deck, const ngc_spiceinit *spiceinit, int version,
                                     ngc_notes *notes, ngc_script **script, ngc_error *error) {
    reading self = {study, testbench, deck};
    self.options = (ngc_script_options){.measures = testbench->measures,
                                        .measure_count = testbench->measure_count,
                                        .loop = ngc_as_string(ngc_get(study->root, "loop"), NULL),
                                        .definitions = spiceinit->definitions,
                                        .version = version,
                                        .tries_proposals = study->proposes};
    self.options.cards = top_level_cards(&self);
    list_overridden(&self);
    list_only(&self);
    ngc_status status = read_script(&self, notes, script, error);
    ngc_circuit_free(self.circuit);
    ngc_arena_free(&self.arena);
    return status;
}
