/* One run of a testbench's script on the loaded circuit. */
#include "sampler_parts.h"
#include "stop.h"
#include "waveform.h"

#include <math.h>
#include <string.h>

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

static void note_analysis(ngc_conduct *seen, const ngc_hazards *hazards, const char *line) {
    bool feels_step = hazards->coupled || ngc_starts_with(line, "dc "), uic = strstr(line, " uic") != NULL;
    seen->moves_bias |= !is_small_signal(line);
    seen->chained |= (seen->ran_uic && !uic) || (seen->ran_transient && feels_step);
    seen->ran_transient |= ngc_starts_with(line, "tran ");
    seen->ran_uic |= uic;
    seen->feels_step |= feels_step;
}

static bool run_transient(ngc_sampler *self, const char *line, size_t event_count) {
    ngc_ending ending = ngc_transient_until(&self->loaded, line, self->events, event_count,
                                            self->attempt.shortcuts & NGC_EARLY_STOP);
    self->conduct.stopped |= ending == NGC_ENDED_EARLY;
    self->conduct.in_doubt |= ending == NGC_ENDED_IN_DOUBT;
    self->conduct.late_abort |= ending == NGC_ENDED_BY_LATE_ABORT;
    return ending != NGC_ENDED_BADLY && ending != NGC_ENDED_IN_DOUBT;
}

/* In a transient, an inductor may rightly drive a node far past the rails. */
static bool lies_outside_rails(ngc_sampler *self, const char *line) {
    const ngc_flat_transistors *transistors = &self->variant->transistors;
    if (self->attempt.any_solution || self->plan->high_voltage ||
        (transistors->has_inductor && ngc_starts_with(line, "tran ")))
        return false;
    return ngc_is_outside_rails(self->spice, transistors);
}

static void read_devices(ngc_sampler *self) {
    ngc_node_free(self->devices);
    self->devices = ngc_read_transistors(self->spice, &self->variant->transistors);
    self->conduct.biases += self->conduct.biases == 0 || self->conduct.altered_bias;
    self->conduct.altered_bias = false;
}

static bool host_analysis(ngc_host *host, const char *line) {
    ngc_sampler *self = sampler_of(host);
    size_t event_count = self->event_count;
    self->event_count = 0;
    note_analysis(&self->conduct, &self->variant->hazards, line);
    if (self->broken || self->conduct.in_doubt)
        return false;
    bool finished =
        event_count > 0 ? run_transient(self, line, event_count) : ngc_loaded_analyse(&self->loaded, line);
    self->conduct.no_solution |= !finished && is_small_signal(line) && self->variant->hazards.nonlinear;
    /* ngspice's last resorts may end unsettled, and a cold start might not have needed them. */
    if (!finished || (self->target.start && self->spice->heard.last_resort))
        return false;
    if (self->digested) /* first, since questions about devices leave their answers in the plot for a while */
        ngc_digest_plot(self->spice, self->digested);
    if (lies_outside_rails(self, line)) {
        self->conduct.outside_rails = true;
        return false;
    }
    if (self->reads_devices && is_small_signal(line))
        read_devices(self);
    return true;
}

static bool host_alter(ngc_host *host, const char *line) {
    ngc_sampler *self = sampler_of(host);
    if (!ngc_alters_only_ac(line))
        self->conduct.moves_bias = self->conduct.altered_bias = true;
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
    self->conduct.moves_bias = self->conduct.altered_bias = true;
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

/* Where an expression can lose its value, the deck's author has said that the circuit may be invalid, and
 * only the whole transient shows whether it is. */
static void host_stop_after(ngc_host *host, const ngc_event *events, size_t count) {
    ngc_sampler *self = sampler_of(host);
    if (!self->spice->sends_points || self->variant->hazards.undefined)
        return;
    self->events = events;
    self->event_count = count;
    self->conduct.may_stop |= count > 0;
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

ngc_host ngc_sampler_host(void) {
    return (ngc_host){.command = host_command,
                      .analysis = host_analysis,
                      .alter = host_alter,
                      .vector = host_vector,
                      .set_parameter = host_set_parameter,
                      .reset = host_reset,
                      .plot = host_plot,
                      .expression = host_expression,
                      .stop_after = host_stop_after};
}

void ngc_sampler_begin(ngc_sampler *self, const ngc_sample_job *job, ngc_attempt attempt) {
    ngc_bench_state *bench = &self->benches[job->bench];
    ngc_variant_state *variant = &bench->variants[job->variant];
    ngc_loaded_forget_options(&self->loaded, self->spiceinit);
    forget_constants(self);
    memcpy(variant->numbers.inputs, job->inputs, job->input_count * sizeof(double));
    self->variant = variant;
    self->plan = &bench->plan;
    self->attempt = attempt;
    self->conduct = (ngc_conduct){0};
    self->event_count = 0;
    self->target = (ngc_target){
        .variant = variant->numbers.variant,
        .slots = variant->numbers.slots,
        .saves = variant->saves,
        .save_all = !(attempt.shortcuts & NGC_FEW_VECTORS),
        .start = attempt.shortcuts & NGC_WARM_START ? bench->plan.start.cards : attempt.start,
        .in_place = (attempt.shortcuts & NGC_IN_PLACE) && !variant->hazards.memory,
        .trial_slots = job->extras & NGC_EXTRA_TRIAL ? variant->nominal_slots : NULL,
    };
    /* Telegraph noise draws as it is parsed; the other sources draw later, when `.option seed` has had its
     * say. */
    unsigned seed = ngc_numbers_noise_seed(&variant->numbers);
    if (seed)
        ngc_noise_seed_afresh(&self->noise, &self->loaded, seed);
    host_reset(&self->host);
    if (seed)
        ngc_spice_commandf(self->spice, "setseed %u", seed);
}

void ngc_sampler_attempt(ngc_sampler *self, const ngc_sample_job *job, ngc_attempt attempt,
                         ngc_answer *answer) {
    ngc_sampler_begin(self, job, attempt);
    /* Where an analysis changes the circuit, leaving one out would change the next. */
    bool whole = self->variant->hazards.memory || self->plan->chained;
    ngc_script_run(self->benches[job->bench].bench.script, &self->host, job->draws,
                   whole ? NULL : attempt.wanted, answer->values, answer->outcomes);
}

bool ngc_sampler_scale_draws(ngc_sampler *self, const ngc_sample_job *job, double reach) {
    ngc_numbers *numbers = &self->variant->numbers;
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(numbers->variant->circuit, &count);
    for (size_t i = 0; i < count; i++)
        numbers->inputs[i] = inputs[i].kind == NGC_INPUT_DRAW ? reach * job->inputs[i] : job->inputs[i];
    ngc_numbers_evaluate(numbers);
    return !infinite_slot(numbers);
}
