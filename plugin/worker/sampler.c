#include "sampler.h"

#include "hazards.h"
#include "start.h"
#include "stop.h"
#include "waveform.h"

#include <math.h>
#include <string.h>

typedef struct variant_state {
    ngc_numbers numbers;
    double *nominal_slots;
    ngc_hazards hazards;
} variant_state;

/* What the nominal sample taught. ngspice keeps the last step of a transient, and applies it to junction
 * charges in a later DC sweep and to mutual inductors in any later operating point. An analysis after `uic`
 * takes its first guess from there. */
typedef struct plan {
    ngc_start start;
    bool chained; /* an analysis depends on an earlier one of the sample, so none may be left out */
    bool lingers; /* a transient would reach into the next sample */
} plan;

typedef struct bench_state {
    ngc_bench bench;
    variant_state *variants; /* each filled when first used */
    plan plan;
} bench_state;

/* What one run of the script did. */
typedef struct conduct {
    bool moves_bias; /* it sweeps, or alters something that the operating point depends on */
    bool ran_transient, ran_uic, feels_step, chained;
    bool may_stop, stopped, in_doubt;
} conduct;

struct ngc_sampler {
    ngc_host host;
    ngc_spice *spice;
    const char *spiceinit;
    bench_state *benches;
    size_t bench_count;
    ngc_loaded loaded;
    ngc_map constants; /* the vectors that ngspice starts with */
    size_t constant_count;
    double *reals; /* of the last complex vector that was asked for */

    /* The run under way. */
    variant_state *variant;
    const plan *plan;
    ngc_target target;
    unsigned shortcuts;
    ngc_answer *digested; /* may be NULL */
    const ngc_event *events;
    size_t event_count;
    bool broken; /* the circuit has a value that is no number */
    conduct conduct;
};

static ngc_sampler *sampler_of(ngc_host *host) {
    return (ngc_sampler *)host;
}

static bool host_command(ngc_host *host, const char *line) {
    return ngc_spice_command(sampler_of(host)->spice, line);
}

static bool is_small_signal(const char *line) {
    static const char *const names[] = {"op", "ac", "noise", "tf", "pz"};
    size_t length = strcspn(line, " ");
    for (size_t i = 0; i < NGC_COUNT(names); i++)
        if (length == strlen(names[i]) && strncmp(line, names[i], length) == 0)
            return true;
    return false;
}

static void note_analysis(conduct *seen, const ngc_hazards *hazards, const char *line) {
    bool feels_step = hazards->coupled || ngc_starts_with(line, "dc "), uic = strstr(line, " uic") != NULL;
    seen->moves_bias |= !is_small_signal(line);
    seen->chained |= (seen->ran_uic && !uic) || (seen->ran_transient && feels_step);
    seen->ran_transient |= ngc_starts_with(line, "tran ");
    seen->ran_uic |= uic;
    seen->feels_step |= feels_step;
}

static bool host_analysis(ngc_host *host, const char *line) {
    ngc_sampler *self = sampler_of(host);
    size_t event_count = self->shortcuts & NGC_EARLY_STOP ? self->event_count : 0;
    self->event_count = 0;
    note_analysis(&self->conduct, &self->variant->hazards, line);
    if (self->broken || self->conduct.in_doubt)
        return false;
    bool finished = false;
    if (event_count > 0) {
        ngc_ending ending = ngc_transient_until(&self->loaded, line, self->events, event_count);
        self->conduct.stopped |= ending == NGC_ENDED_EARLY;
        self->conduct.in_doubt |= ending == NGC_ENDED_IN_DOUBT;
        finished = ending == NGC_ENDED_EARLY || ending == NGC_ENDED_IN_FULL;
    } else {
        finished = ngc_loaded_analyse(&self->loaded, line);
        /* ngspice's last resorts may end unsettled, and a cold start might not have needed them. */
        finished &= !(self->target.start && self->spice->heard.last_resort);
    }
    if (finished && self->digested)
        ngc_digest_plot(self->spice, self->digested);
    return finished;
}

static bool host_alter(ngc_host *host, const char *line) {
    ngc_sampler *self = sampler_of(host);
    self->conduct.moves_bias |= !ngc_alters_only_ac(line);
    return !self->broken && ngc_loaded_alter(&self->loaded, line);
}

static const double *host_vector(ngc_host *host, const char *name, size_t *length) {
    ngc_sampler *self = sampler_of(host);
    const vector_info *vector = ngc_spice_vector(self->spice, name);
    *length = vector ? (size_t)vector->v_length : 0;
    if (!vector || vector->v_realdata)
        return vector ? vector->v_realdata : NULL;
    self->reals = ngc_resize(self->reals, *length, sizeof(double));
    for (size_t i = 0; i < *length; i++)
        self->reals[i] = vector->v_compdata[i].cx_real;
    return self->reals;
}

static void host_set_parameter(ngc_host *host, size_t index, double value) {
    ngc_sampler *self = sampler_of(host);
    self->conduct.moves_bias = true;
    ngc_numbers_set_parameter(&self->variant->numbers, index, value);
}

/* The first value of the deck that is no number; NULL where all are. */
static const ngc_slot *infinite_slot(const ngc_numbers *numbers) {
    size_t count = 0;
    const ngc_slot *slots = ngc_circuit_slots(numbers->variant->circuit, &count);
    for (size_t s = 0; s < count; s++)
        if (!isfinite(numbers->slots[s]) && slots[s].kind != NGC_SLOT_VALUE)
            return &slots[s];
    return NULL;
}

static bool host_reset(ngc_host *host) {
    ngc_sampler *self = sampler_of(host);
    ngc_numbers_evaluate(&self->variant->numbers);
    const ngc_slot *slot = infinite_slot(&self->variant->numbers);
    self->broken = slot != NULL;
    if (slot) {
        ngc_text_printf(&self->spice->complaints, "a value of %s is not finite\n",
                        slot->owner ? slot->owner : "the circuit");
        return false;
    }
    self->loaded.spoiled |= self->plan->lingers && self->loaded.integrated;
    ngc_loaded_become(&self->loaded, &self->target);
    return true;
}

static const char *host_plot(ngc_host *host) {
    return sampler_of(host)->spice->plot();
}

static double host_expression(ngc_host *host, size_t index) {
    return ngc_numbers_expression(&sampler_of(host)->variant->numbers, index);
}

static void host_stop_after(ngc_host *host, const ngc_event *events, size_t count) {
    ngc_sampler *self = sampler_of(host);
    self->events = events;
    self->event_count = count;
    self->conduct.may_stop |= count > 0 && self->spice->sends_points;
}

/* A `let` before the first analysis writes into the plot of constants, which `destroy all` spares. */
static void forget_constants(ngc_sampler *self) {
    char *const *names = ngc_spice_vectors(self->spice, "const");
    size_t count = 0;
    for (; names[count]; count++)
        if (self->constant_count == 0)
            ngc_map_put(&self->constants, names[count], count);
    if (self->constant_count == 0)
        self->constant_count = count;
    if (count == self->constant_count)
        return;
    char **lines = NULL;
    size_t line_count = 0;
    for (size_t i = 0; i < count; i++)
        if (!ngc_map_get(&self->constants, names[i], NULL))
            *NGC_PUSH(lines, line_count) = ngc_format("unlet %s", names[i]);
    ngc_spice_try(self->spice, "destroy all");
    for (size_t i = 0; i < line_count; i++) {
        ngc_spice_try(self->spice, lines[i]);
        free(lines[i]);
    }
    free(lines);
}

/* Brings ngspice to the start of a sample. */
static void begin(ngc_sampler *self, const ngc_assignment *job, unsigned shortcuts) {
    bench_state *bench = &self->benches[job->bench];
    variant_state *variant = &bench->variants[job->variant];
    ngc_loaded_forget_options(&self->loaded, self->spiceinit);
    forget_constants(self);
    memcpy(variant->numbers.inputs, job->inputs, job->input_count * sizeof(double));
    self->variant = variant;
    self->plan = &bench->plan;
    self->shortcuts = shortcuts;
    self->conduct = (conduct){0};
    self->event_count = 0;
    self->target = (ngc_target){
        .variant = variant->numbers.variant,
        .slots = variant->numbers.slots,
        .saves = ngc_script_saves(bench->bench.script),
        .save_all = !(shortcuts & NGC_FEW_VECTORS),
        .start = shortcuts & NGC_WARM_START ? bench->plan.start.cards : NULL,
        .in_place = (shortcuts & NGC_IN_PLACE) && !variant->hazards.memory,
        .trial_slots = job->extras & NGC_EXTRA_TRIAL ? variant->nominal_slots : NULL,
    };
    host_reset(&self->host);
    if (variant->hazards.noise)
        ngc_spice_try(self->spice, "setseed 1");
}

static void run_script(ngc_sampler *self, const ngc_assignment *job, unsigned shortcuts, const bool *wanted,
                       ngc_answer *answer) {
    begin(self, job, shortcuts);
    /* Where an analysis changes the circuit, leaving one out would change the next. */
    const bench_state *bench = &self->benches[job->bench];
    ngc_script_run(bench->bench.script, &self->host, job->draws,
                   self->variant->hazards.memory || bench->plan.chained ? NULL : wanted, answer->values,
                   answer->outcomes);
}

static bool any_failed(const ngc_answer *answer) {
    for (size_t m = 0; m < answer->measure_count; m++)
        if (ngc_outcome_failed(answer->outcomes[m]))
            return true;
    return false;
}

/* No failure is blamed on the point before a cold start and a whole transient have failed too. Only the
 * groups that failed are replaced, so that the others do not depend on whether those were wanted. */
static void fall_back(ngc_sampler *self, const ngc_assignment *job, ngc_answer *answer) {
    size_t count = 0;
    const ngc_measure *measures = ngc_script_measures(self->benches[job->bench].bench.script, &count);
    bool *again = NGC_NEW(bool, count);
    for (size_t m = 0; m < count; m++)
        for (size_t other = 0; other < count && ngc_outcome_failed(answer->outcomes[m]); other++)
            again[other] |= measures[other].group == measures[m].group;
    ngc_answer second = ngc_answer_blank(count, NGC_SKIPPED);
    self->spice->begin_again(self->spice);
    run_script(self, job, job->shortcuts & ~(unsigned)(NGC_WARM_START | NGC_EARLY_STOP), again, &second);
    for (size_t m = 0; m < count; m++)
        if (again[m]) {
            answer->values[m] = second.values[m];
            answer->outcomes[m] = second.outcomes[m];
        }
    ngc_answer_free(&second);
    free(again);
}

static void sample(ngc_sampler *self, const ngc_assignment *job, ngc_answer *answer) {
    run_script(self, job, job->shortcuts, job->wanted, answer);
    if (self->conduct.in_doubt) {
        self->spice->begin_again(self->spice);
        run_script(self, job, job->shortcuts & ~(unsigned)NGC_EARLY_STOP, job->wanted, answer);
    }
    bool hurried = self->conduct.stopped || self->target.start;
    if (hurried && !(job->extras & NGC_EXTRA_TRIAL) && any_failed(answer))
        fall_back(self, job, answer);
}

/* Why each sample would need its own parse; NULL where it would not. The caller frees. */
static char *find_obstacle(const variant_state *variant) {
    if (variant->hazards.memory)
        return ngc_strdup(variant->hazards.memory);
    ngc_numbers moved = ngc_numbers_new(variant->numbers.variant);
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(moved.variant->circuit, &count);
    for (size_t i = 0; i < count; i++)
        if (inputs[i].kind == NGC_INPUT_DRAW)
            moved.inputs[i] = 0.1 * sin((double)i + 1);
    ngc_numbers_evaluate(&moved);
    const ngc_slot *slots = ngc_circuit_slots(moved.variant->circuit, &count);
    char *obstacle = NULL;
    for (size_t s = 0; s < count && !obstacle; s++)
        if (moved.slots[s] != variant->nominal_slots[s] && ngc_slot_needs_parse(&slots[s]))
            obstacle = ngc_format("a variable reaches a part of %s that cannot be altered",
                                  slots[s].owner ? slots[s].owner : "the deck");
    ngc_numbers_free(&moved);
    return obstacle;
}

/* After the nominal sample: which shortcuts may serve, and the start that a warm one needs. */
static void make_plan(ngc_sampler *self, const ngc_assignment *job, ngc_answer *answer) {
    const ngc_hazards *hazards = &self->variant->hazards;
    answer->obstacle = find_obstacle(self->variant);
    answer->offers = (answer->obstacle ? 0 : NGC_IN_PLACE) | (self->conduct.may_stop ? NGC_EARLY_STOP : 0);
    if (*self->target.saves && !ngc_starts_with(self->target.saves, "all"))
        answer->offers |= NGC_FEW_VECTORS;
    answer->noise = hazards->noise;
    ngc_text packed = {0};
    ngc_pack_size(&packed, self->conduct.chained);
    ngc_pack_size(&packed, self->conduct.ran_transient && self->conduct.feels_step);
    ngc_start start = {0};
    if ((job->extras & NGC_EXTRA_STATES) && !self->conduct.moves_bias && !any_failed(answer)) {
        begin(self, job, 0);
        start = ngc_find_start(&self->loaded, &self->target, &answer->other_state);
    }
    answer->offers |= start.cards ? NGC_WARM_START : 0;
    ngc_pack_string(&packed, start.cards);
    ngc_pack_array(&packed, start.volts, start.count, sizeof(double));
    answer->plan_length = packed.length;
    answer->plan = ngc_text_release(&packed);
    free(start.cards);
    free(start.volts);
}

/* A circuit may have one state around nominal and two in a tail, as a memory cell that is being written does.
 * So the search goes on far out along the trial point's draws, on both sides. */
static bool finds_other_state(ngc_sampler *self, const ngc_assignment *job) {
    static const double reaches[] = {3, -3};
    bool found = ngc_has_other_state(&self->loaded, &self->target, &self->plan->start, true);
    ngc_numbers *numbers = &self->variant->numbers;
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(numbers->variant->circuit, &count);
    for (size_t r = 0; r < NGC_COUNT(reaches) && !found; r++) {
        bool usable = false;
        for (size_t i = 0; i < count; i++)
            if (inputs[i].kind == NGC_INPUT_DRAW) {
                numbers->inputs[i] = reaches[r] * job->inputs[i];
                usable |= job->inputs[i] != 0;
            }
        ngc_numbers_evaluate(numbers);
        found = usable && !infinite_slot(numbers) &&
                ngc_has_other_state(&self->loaded, &self->target, &self->plan->start, false);
    }
    return found;
}

static void prepare_variant(variant_state *state, const ngc_variant *variant, int major) {
    state->numbers = ngc_numbers_new(variant);
    ngc_numbers_evaluate(&state->numbers);
    state->nominal_slots = ngc_copy(state->numbers.slots, state->numbers.slot_count, sizeof(double));
    ngc_text cards = {0};
    ngc_circuit_write(variant->circuit, state->nominal_slots, &cards);
    state->hazards = ngc_find_hazards(ngc_text_string(&cards), major);
    ngc_text_free(&cards);
}

static bool fits(ngc_sampler *self, const ngc_assignment *job) {
    if (job->bench >= self->bench_count || job->variant >= self->benches[job->bench].bench.variant_count)
        return false;
    bench_state *bench = &self->benches[job->bench];
    variant_state *variant = &bench->variants[job->variant];
    if (!variant->nominal_slots)
        prepare_variant(variant, &bench->bench.variants[job->variant], self->spice->major);
    size_t draw_count = 0, measure_count = 0;
    ngc_script_draws(bench->bench.script, &draw_count);
    ngc_script_measures(bench->bench.script, &measure_count);
    return job->input_count == variant->numbers.input_count && job->draw_count == draw_count &&
           job->measure_count == measure_count;
}

bool ngc_sampler_run(ngc_sampler *self, const ngc_assignment *job, ngc_answer *answer) {
    if (!fits(self, job))
        return false;
    size_t analyses = self->spice->analyses;
    ngc_text_clear(&self->spice->complaints);
    *answer = ngc_answer_blank(job->measure_count, NGC_SKIPPED);
    self->digested = job->extras & NGC_EXTRA_DIGEST ? answer : NULL;
    if (job->extras == NGC_EXTRA_STATES)
        begin(self, job, 0);
    else
        sample(self, job, answer);
    self->digested = NULL;

    if (job->extras)
        answer->reason = ngc_strdup(ngc_text_string(&self->spice->complaints));
    if (job->extras & NGC_EXTRA_TRACES)
        ngc_trace_measures(self->spice, self->benches[job->bench].bench.script, answer);
    if (job->extras & NGC_EXTRA_PLAN)
        make_plan(self, job, answer);
    else if ((job->extras & NGC_EXTRA_STATES) && !self->broken)
        answer->other_state = finds_other_state(self, job);
    else if ((job->extras & NGC_EXTRA_TRIAL) && self->loaded.refusal)
        answer->obstacle = ngc_strdup(self->loaded.refusal);
    free(self->loaded.refusal);
    self->loaded.refusal = NULL;
    answer->analyses = self->spice->analyses - analyses;
    return true;
}

bool ngc_sampler_learn(ngc_sampler *self, ngc_unpacker *in) {
    size_t bench = ngc_unpack_size(in);
    if (bench >= self->bench_count || self->benches[bench].plan.start.volts)
        return false;
    plan *learnt = &self->benches[bench].plan;
    learnt->chained = ngc_unpack_size(in);
    learnt->lingers = ngc_unpack_size(in);
    learnt->start.cards = ngc_unpack_string(in);
    learnt->start.volts = ngc_unpack_array(in, &learnt->start.count, sizeof(double));
    return !in->broken;
}

ngc_sampler *ngc_sampler_new(ngc_spice *spice, const char *spiceinit, ngc_unpacker *in) {
    ngc_sampler *self = NGC_NEW(ngc_sampler, 1);
    self->host = (ngc_host){.command = host_command,
                            .analysis = host_analysis,
                            .alter = host_alter,
                            .vector = host_vector,
                            .set_parameter = host_set_parameter,
                            .reset = host_reset,
                            .plot = host_plot,
                            .expression = host_expression,
                            .stop_after = host_stop_after};
    self->spice = self->loaded.spice = spice;
    self->spiceinit = spiceinit;
    for (size_t left = ngc_unpack_size(in); left > 0 && !in->broken; left--) {
        bench_state *bench = NGC_PUSH(self->benches, self->bench_count);
        in->broken |= !ngc_bench_unpack(in, &bench->bench);
        bench->variants = NGC_NEW(variant_state, bench->bench.variant_count);
    }
    return self;
}
