/* The nominal sample of each testbench, and what the user must be told of it. */
#include "base/clock.h"
#include "eval/simulator_parts.h"

#include <math.h>
#include <string.h>

#define LEAST_TIMEOUT 60.0 /* seconds, where the user gives none */
#define TIMEOUT_FACTOR 100 /* times the nominal sample */
enum { MAX_WARNINGS = 5 }; /* of ngspice's, for one testbench */

typedef struct nominal {
    const ngc_simulator *simulator;
    size_t bench;
    const ngc_answer *answer;
    ngc_place deck;
    const char *said; /* ngspice's complaints */
} nominal;

static bool has_value(const ngc_answer *answer) {
    return memchr(answer->outcomes, NGC_VALUE, answer->measure_count) != NULL;
}

static ngc_status explain_failure(const nominal *self, ngc_error *error) {
    const ngc_simulator *simulator = self->simulator;
    const char *deck = self->deck.file;
    const char *osdi =
        ngc_circuit_osdi(ngc_problem_bench(simulator->problem, self->bench)->variants[0].circuit);
    if (osdi && !strstr(ngc_problem_spiceinit(simulator->problem), "osdi "))
        return ngc_fail(error, NGC_BAD_INPUT,
                        "%s, but no OSDI library is loaded: add `osdi FILE` to the .spiceinit, or `pre_osdi "
                        "FILE` to the control block",
                        osdi);
    for (size_t m = 0; m < self->answer->measure_count; m++) {
        uint8_t outcome = self->answer->outcomes[m];
        if (outcome == NGC_TIMED_OUT)
            return ngc_fail(error, NGC_NO_RESULT,
                            "%s: the nominal circuit does not finish within --timeout, %g s", deck,
                            simulator->timeout);
        if (outcome == NGC_CRASHED && !*self->said)
            return ngc_fail(error, NGC_NO_RESULT, "%s: %s crashes on the nominal circuit", deck,
                            simulator->version);
        if (outcome == NGC_CRASHED || outcome == NGC_NO_CONVERGENCE)
            return ngc_fail(error, NGC_NO_RESULT,
                            "%s: the nominal circuit does not simulate. ngspice says:\n%s", deck,
                            *self->said ? self->said : "nothing");
    }
    return NGC_OK;
}

/* Errors that cost no measure, such as an `alter` of a device that is not there. */
static void pass_errors_on(const nominal *self, ngc_notes *notes) {
    char *said = ngc_strdup(self->said), *rest = NULL;
    for (char *line = strtok_r(said, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        if (ngc_starts_with(line, "Error"))
            ngc_note_add(notes, NGC_NOTE_WARNING, self->deck, "ngspice goes on after: %s", line);
    free(said);
}

static void pass_warnings_on(const nominal *self, ngc_notes *notes) {
    const ngc_node *warnings = ngc_get(self->answer->details, "warnings");
    for (size_t i = 0; i < ngc_count(warnings) && i < MAX_WARNINGS; i++)
        ngc_note_add(notes, NGC_NOTE_WARNING, self->deck, "ngspice says: %s", warnings->items[i]->string);
    if (ngc_count(warnings) > MAX_WARNINGS)
        ngc_note_add(notes, NGC_NOTE_WARNING, self->deck,
                     "ngspice has %zu more warnings; run the deck in it to see them",
                     warnings->count - MAX_WARNINGS);
}

/* ngspice's complaints about the helpers of a named or a proposed measure would tell the user nothing. */
static void warn_of_measures(const nominal *self, ngc_notes *notes) {
    const ngc_simulator *simulator = self->simulator;
    const ngc_measure *measures =
        simulator->space->measures + ngc_problem_first_measure(simulator->problem, self->bench);
    bool explained = false, ours = false;
    for (size_t m = 0; m < self->answer->measure_count; m++)
        ours |= measures[m].proposed || (measures[m].needs && self->answer->outcomes[m] != NGC_VALUE);
    char *said = ngc_strdup(ours ? "" : self->said);
    for (char *c = strchr(said, '\n'); c; c = strchr(c, '\n'))
        *c = ' ';
    for (size_t m = 0; m < self->answer->measure_count; m++) {
        if (self->answer->outcomes[m] == NGC_VALUE || measures[m].proposed)
            continue;
        const char *needs = measures[m].needs;
        ngc_note_add(
            notes, NGC_NOTE_WARNING, self->deck,
            "'%s' has no nominal value%s%s. Without a spec, it is left out where it has none%s%.400s",
            measures[m].name, needs ? ": it needs " : "", needs ? needs : "", *said ? ". ngspice says: " : "",
            said);
        explained = true;
    }
    free(said);
    if (!explained && !ours)
        pass_errors_on(self, notes);
    pass_warnings_on(self, notes);
}

static void warn_of_solution(const nominal *self, ngc_notes *notes) {
    const ngc_node *details = self->answer->details;
    const char *singular = strstr(self->said, "singular matrix");
    const ngc_problem *problem = self->simulator->problem;
    bool chosen = ngc_script_chooses_optran(ngc_problem_bench(problem, self->bench)->script,
                                            ngc_problem_spiceinit(problem));
    if (strstr(self->said, "Transient op") && !chosen && has_value(self->answer))
        ngc_note_add(notes, NGC_NOTE_WARNING, self->deck,
                     "ngspice finds no operating point and takes the end of a short transient for one, so "
                     "slow nodes may not have settled and values may be wrong%s%.*s",
                     singular ? ". It says: " : "", singular ? (int)strcspn(singular, "\n") : 0,
                     singular ? singular : "");
    if (self->answer->rails != NGC_RAILS_INSIDE)
        ngc_note_add(notes, NGC_NOTE_WARNING, self->deck,
                     "ngspice puts the nominal circuit far outside the supply rails; %s",
                     self->answer->rails == NGC_RAILS_OUTSIDE
                         ? "look for a current source that the circuit cannot feed"
                         : "it was solved again from a start inside them");
    if (ngc_as_bool(ngc_get(details, "late_abort"), false))
        ngc_note_add(notes, NGC_NOTE_WARNING, self->deck,
                     "the nominal transient fails, though only after its measures are known");
}

static void share_plan(const ngc_simulator *simulator, size_t bench, const ngc_answer *answer) {
    ngc_text frame = {0};
    size_t start = ngc_frame_begin(&frame, NGC_FRAME_PLAN);
    ngc_pack_size(&frame, bench);
    ngc_text_append(&frame, answer->plan, answer->plan_length);
    ngc_frame_end(&frame, start);
    ngc_pool_tell(simulator->pool, &frame);
    ngc_text_free(&frame);
}

static ngc_status accept_nominal(const ngc_simulator *simulator, const ngc_order *order, ngc_notes *notes,
                                 ngc_error *error) {
    nominal self = {simulator,
                    order->bench,
                    &order->answer,
                    {simulator->study->testbenches[order->bench].deck, 0},
                    ngc_as_string(ngc_get(order->answer.details, "reason"), "")};
    if (!has_value(self.answer))
        NGC_TRY(explain_failure(&self, error));
    warn_of_measures(&self, notes);
    warn_of_solution(&self, notes);
    if (self.answer->plan_length > 0)
        share_plan(simulator, order->bench, self.answer);
    return NGC_OK;
}

ngc_status ngc_simulator_nominal(ngc_simulator *simulator, ngc_node *record, ngc_notes *notes,
                                 ngc_error *error) {
    size_t benches = ngc_problem_bench_count(simulator->problem), count = 0;
    unsigned extras = NGC_EXTRA_VIEW | NGC_EXTRA_PLAN | (simulator->reparse ? 0 : NGC_EXTRA_STATES);
    ngc_order *orders = NGC_NEW(ngc_order, benches);
    for (size_t b = 0; b < benches; b++)
        if (ngc_simulator_measures_of(simulator, b) > 0)
            orders[count++] = (ngc_order){b, simulator->nominal_point, 0, extras, NGC_ABSENT};

    /* The checks run in pairs, so one more worker gets ready meanwhile. */
    ngc_status status = ngc_pool_reserve(simulator->pool, count + 1, error);
    double begun = ngc_seconds();
    if (status == NGC_OK)
        status = ngc_simulator_order(simulator, orders, count, error);
    if (simulator->own_timeout)
        simulator->timeout = fmax(LEAST_TIMEOUT, TIMEOUT_FACTOR * (ngc_seconds() - begun));
    for (size_t i = 0; i < count && status == NGC_OK; i++)
        status = accept_nominal(simulator, &orders[i], notes, error);
    if (status == NGC_OK)
        ngc_simulator_document(simulator, orders, count, record);
    for (size_t i = 0; i < count; i++)
        simulator->benches[orders[i].bench].nominal = orders[i].answer;
    for (size_t b = 0; b < benches; b++)
        ngc_put_bool(ngc_put_list(record, "unseeded"), NULL,
                     ngc_as_bool(ngc_get(simulator->benches[b].nominal.details, "unseeded"), false));
    free(orders);
    if (status == NGC_OK)
        ngc_put_count(record, "planned", 1 + ngc_checks_plan(simulator));
    return status;
}
