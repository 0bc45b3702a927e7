/* A sample is one run of the script, and more where that fails in a way that may be the simulator's fault. */
#include "sampler_parts.h"
#include "waveform.h"

#include <math.h>
#include <string.h>

static const unsigned INEXACT_SHORTCUTS = NGC_WARM_START | NGC_EARLY_STOP;

/* Marks the measures that share their analyses with one whose outcome is `least` or graver. False for none.
 */
static bool mark_groups(const ngc_sampler *self, const ngc_sample_job *job, const ngc_answer *answer,
                        uint8_t least, bool *marked) {
    size_t count = 0;
    const ngc_measure *measures = ngc_script_measures(self->benches[job->bench].bench.script, &count);
    bool any = false;
    memset(marked, 0, count * sizeof *marked);
    for (size_t m = 0; m < count; m++)
        for (size_t other = 0; other < count && answer->outcomes[m] >= least; other++)
            any |= marked[other] |= measures[other].group == measures[m].group;
    return any;
}

/* Only the groups that are wanted again are replaced, so that the others do not depend on whether those were
 * wanted at all. */
static void attempt_again(ngc_sampler *self, const ngc_sample_job *job, ngc_attempt attempt,
                          ngc_answer *answer) {
    ngc_answer second = ngc_answer_blank(job->measure_count, NGC_SKIPPED);
    self->spice->begin_again(self->spice);
    ngc_conduct whole = self->conduct; /* of all the wanted groups, which a plan is made from */
    ngc_sampler_attempt(self, job, attempt, &second);
    whole.no_solution = self->conduct.no_solution;
    whole.outside_rails = self->conduct.outside_rails;
    whole.biases = whole.biases > self->conduct.biases ? whole.biases : self->conduct.biases;
    self->conduct = whole;
    for (size_t m = 0; m < job->measure_count; m++)
        if (attempt.wanted[m]) {
            answer->values[m] = second.values[m];
            answer->outcomes[m] = second.outcomes[m];
        }
    ngc_answer_free(&second);
}

/* A cold start has found no operating point, or one far outside the rails. Starts from the solutions of
 * neighbouring points: that without the draws, half way, and the point's own with its stray nodes put back.
 * Where none helps, the first outcome stands. */
static void solve_from_neighbours(ngc_sampler *self, const ngc_sample_job *job, bool *again,
                                  ngc_answer *answer) {
    static const double reaches[] = {0, 0.5, 1};
    bool outside = self->conduct.outside_rails;
    double limit = ngc_voltage_limit(self->spice, &self->variant->transistors);
    ngc_attempt attempt = {job->shortcuts & ~INEXACT_SHORTCUTS, again};
    bool unsolved = mark_groups(self, job, answer, NGC_NO_CONVERGENCE, again);
    for (size_t r = 0; r < NGC_COUNT(reaches) && unsolved && (outside || reaches[r] < 1); r++) {
        char *start = ngc_sampler_scale_draws(self, job, reaches[r])
                          ? ngc_start_inside(&self->loaded, &self->target, outside ? limit : INFINITY)
                          : NULL;
        if (!start)
            continue;
        attempt.start = start;
        attempt_again(self, job, attempt, answer);
        ngc_loaded_forget_start(&self->loaded);
        unsolved = mark_groups(self, job, answer, NGC_NO_CONVERGENCE, again);
        if (!unsolved && answer->details)
            ngc_put_string(answer->details, "nodeset", start);
        free(start);
    }
    if (outside)
        answer->rails = unsolved ? NGC_RAILS_OUTSIDE : NGC_RAILS_SOLVED_AGAIN;
    if (outside && unsolved)
        attempt_again(self, job, (ngc_attempt){attempt.shortcuts, again, .any_solution = true}, answer);
}

static void sample(ngc_sampler *self, const ngc_sample_job *job, ngc_answer *answer) {
    ngc_sampler_attempt(self, job, (ngc_attempt){job->shortcuts, job->wanted}, answer);
    if (self->conduct.in_doubt) {
        self->spice->begin_again(self->spice);
        ngc_sampler_attempt(self, job, (ngc_attempt){job->shortcuts & ~(unsigned)NGC_EARLY_STOP, job->wanted},
                            answer);
    }
    if (ngc_gravest_failure(job->measure_count, answer->outcomes) == job->measure_count)
        return;
    /* No failure is blamed on the point before a cold start and a whole transient have failed too. */
    bool *again = NGC_NEW(bool, job->measure_count);
    bool hurried = self->conduct.stopped || self->target.start;
    if (hurried && !(job->extras & NGC_EXTRA_TRIAL) && mark_groups(self, job, answer, NGC_NO_MEASURE, again))
        attempt_again(self, job, (ngc_attempt){job->shortcuts & ~INEXACT_SHORTCUTS, again}, answer);
    if (self->conduct.outside_rails || (self->conduct.no_solution && !self->target.start))
        solve_from_neighbours(self, job, again, answer);
    free(again);
}

/* Moves self->devices into the answer's tables, for the measures in `members`. */
static void hand_over_devices(ngc_sampler *self, const bool *members, ngc_answer *answer, double *tables) {
    ngc_node *list = ngc_put_list(answer->details, "devices");
    for (size_t m = 0; m < answer->measure_count && self->devices; m++)
        if (members[m])
            tables[m] = (double)list->count;
    if (self->devices)
        ngc_put(list, NULL, self->devices);
    self->devices = NULL;
}

/* The transistors were read after each small-signal analysis. A script that has none gets the operating point
 * of the deck as written. One that alters the bias between them is run again for each group of measures,
 * whose last analysis is then its own. */
static void view_devices(ngc_sampler *self, const ngc_sample_job *job, ngc_answer *answer) {
    size_t count = 0;
    const ngc_measure *measures = ngc_script_measures(self->benches[job->bench].bench.script, &count);
    ngc_conduct seen = self->conduct;
    const char *start = ngc_as_string(ngc_get(answer->details, "nodeset"), NULL);
    double *tables = NGC_NEW(double, count);
    bool *members = NGC_NEW(bool, count);
    size_t last_group = 0, groups = 0;
    for (size_t m = 0; m < count; m++) {
        tables[m] = NAN;
        if (job->wanted[m] && (groups == 0 || measures[m].group != last_group)) {
            groups++;
            last_group = measures[m].group;
        }
    }
    if (seen.biases == 0 && !seen.ran_uic && memchr(answer->outcomes, NGC_VALUE, count)) {
        self->spice->begin_again(self->spice);
        ngc_sampler_begin(self, job, (ngc_attempt){.start = start});
        self->host.analysis(&self->host, "op");
    }
    bool by_group = seen.biases > 1 && groups > 1;
    if (!by_group)
        hand_over_devices(self, job->wanted, answer, tables);
    for (size_t m = 0; m < count && by_group; m++) {
        if (!job->wanted[m] || !isnan(tables[m]))
            continue;
        for (size_t other = 0; other < count; other++)
            members[other] = measures[other].group == measures[m].group;
        ngc_answer unused = ngc_answer_blank(count, NGC_SKIPPED);
        ngc_node_free(self->devices);
        self->devices = NULL;
        attempt_again(self, job, (ngc_attempt){.wanted = members, .start = start}, &unused);
        hand_over_devices(self, members, answer, tables);
        ngc_answer_free(&unused);
    }
    if (start)
        ngc_loaded_forget_start(&self->loaded);
    ngc_put_numbers(answer->details, "device_tables", count, tables);
    self->conduct = seen;
    free(members);
    free(tables);
}

static void prepare_variant(ngc_variant_state *state, const ngc_variant *variant, const char *saves,
                            int major) {
    state->numbers = ngc_numbers_new(variant);
    ngc_numbers_evaluate(&state->numbers);
    state->nominal_slots = ngc_copy(state->numbers.slots, state->numbers.slot_count, sizeof(double));
    ngc_text cards = {0};
    ngc_circuit_write(variant->circuit, state->nominal_slots, &cards);
    state->hazards = ngc_find_hazards(ngc_text_string(&cards), major);
    state->transistors = ngc_find_transistors(ngc_text_string(&cards));
    ngc_text saved = {0};
    ngc_text_add(&saved, saves);
    for (size_t n = 0; n < state->transistors.driven_count && *saves; n++)
        if (!strstr(saves, state->transistors.driven_nodes[n]))
            ngc_text_printf(&saved, " %s", state->transistors.driven_nodes[n]);
    state->saves = ngc_text_release(&saved);
    state->has_nodeset = strstr(ngc_text_string(&cards), ".nodeset") != NULL;
    ngc_text_free(&cards);
}

static bool fits(ngc_sampler *self, const ngc_sample_job *job) {
    if (job->bench >= self->bench_count || job->variant >= self->benches[job->bench].bench.variant_count)
        return false;
    ngc_bench_state *bench = &self->benches[job->bench];
    ngc_variant_state *variant = &bench->variants[job->variant];
    if (!variant->nominal_slots)
        prepare_variant(variant, &bench->bench.variants[job->variant], ngc_script_saves(bench->bench.script),
                        self->spice->major);
    size_t draw_count = 0, measure_count = 0;
    ngc_script_draws(bench->bench.script, &draw_count);
    ngc_script_measures(bench->bench.script, &measure_count);
    return job->input_count == variant->numbers.input_count && job->draw_count == draw_count &&
           job->measure_count == measure_count;
}

static void sample_with_extras(ngc_sampler *self, const ngc_sample_job *job, ngc_answer *answer) {
    const ngc_bench_state *bench = &self->benches[job->bench];
    self->digested = job->extras & NGC_EXTRA_DIGEST ? answer : NULL;
    self->reads_devices =
        (job->extras & NGC_EXTRA_VIEW) && bench->variants[job->variant].transistors.count > 0;
    if (job->extras & NGC_EXTRA_PLAN) {
        self->spice->warnings = ngc_put_list(answer->details, "warnings");
        self->loaded.spoiled = true; /* the parser's warnings count too */
    }
    if (job->extras == NGC_EXTRA_STATES)
        ngc_sampler_begin(self, job, (ngc_attempt){0});
    else
        sample(self, job, answer);
    self->digested = NULL;
    self->spice->warnings = NULL;
    ngc_put_string(answer->details, "reason", ngc_text_string(&self->spice->complaints));

    if (job->extras & NGC_EXTRA_VIEW)
        ngc_trace_measures(self->spice, bench->bench.script, answer);
    if (self->reads_devices)
        view_devices(self, job, answer);
    self->reads_devices = false;
    if (job->extras & NGC_EXTRA_PLAN)
        ngc_make_plan(self, job, answer);
    else if ((job->extras & NGC_EXTRA_STATES) && !self->broken)
        ngc_look_for_states(self, job, answer);
    else if ((job->extras & NGC_EXTRA_TRIAL) && self->loaded.refusal)
        ngc_put_string(answer->details, "obstacle", self->loaded.refusal);
}

bool ngc_sampler_run(ngc_sampler *self, const ngc_sample_job *job, ngc_answer *answer) {
    if (!fits(self, job))
        return false;
    size_t analyses = self->spice->analyses;
    ngc_text_clear(&self->spice->complaints);
    *answer = ngc_answer_blank(job->measure_count, NGC_SKIPPED);
    if (job->extras) {
        answer->details = ngc_node_new(NGC_NODE_MAP);
        sample_with_extras(self, job, answer);
    } else {
        sample(self, job, answer);
    }
    /* Where the supplies' voltages are not known, a large one that stays is no news. */
    if (answer->rails == NGC_RAILS_OUTSIDE && !self->variant->transistors.supplies_known)
        answer->rails = NGC_RAILS_INSIDE;
    free(self->loaded.refusal);
    self->loaded.refusal = NULL;
    answer->analyses = self->spice->analyses - analyses;
    return true;
}

ngc_sampler *ngc_sampler_new(ngc_spice *spice, const char *spiceinit, ngc_unpacker *in) {
    ngc_sampler *self = NGC_NEW(ngc_sampler, 1);
    self->host = ngc_sampler_host();
    self->spice = self->loaded.spice = spice;
    self->spiceinit = spiceinit;
    for (size_t left = ngc_unpack_size(in); left > 0 && !in->broken; left--) {
        ngc_bench_state *bench = NGC_PUSH(self->benches, self->bench_count);
        in->broken |= !ngc_bench_unpack(in, &bench->bench);
        bench->variants = NGC_NEW(ngc_variant_state, bench->bench.variant_count);
    }
    return self;
}
