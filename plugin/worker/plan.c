/* What the checks ask of a worker: the shortcuts that a circuit allows, and its other operating points. */
#include "sampler_parts.h"

#include <math.h>
#include <string.h>

/* A second operating point matters where it moves a measure by this share of its value. */
#define TELLING_CHANGE 0.01

/* Why each sample would need its own parse; NULL where it would not. The caller frees. */
static char *find_obstacle(const ngc_variant_state *variant) {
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

static bool all_solved(const ngc_answer *answer) {
    for (size_t m = 0; m < answer->measure_count; m++)
        if (ngc_outcome_failed(answer->outcomes[m]))
            return false;
    return answer->rails == NGC_RAILS_INSIDE;
}

void ngc_make_plan(ngc_sampler *self, const ngc_sample_job *job, ngc_answer *answer) {
    const ngc_hazards *hazards = &self->variant->hazards;
    ngc_conduct seen = self->conduct;
    char *obstacle = find_obstacle(self->variant);
    if (obstacle)
        ngc_put_string(answer->details, "obstacle", obstacle);
    ngc_put_bool(answer->details, "noise", hazards->noise);
    ngc_put_bool(answer->details, "unseeded", hazards->unseeded && seen.ran_transient);
    ngc_put_bool(answer->details, "steady", hazards->nonlinear && !seen.ran_transient);
    ngc_put_bool(answer->details, "late_abort", seen.late_abort);
    answer->offers = (obstacle ? 0 : NGC_IN_PLACE) | (seen.may_stop ? NGC_EARLY_STOP : 0);
    if (*self->target.saves && !ngc_starts_with(self->target.saves, "all"))
        answer->offers |= NGC_FEW_VECTORS;

    ngc_start start = {0};
    if ((job->extras & NGC_EXTRA_STATES) && !seen.moves_bias && all_solved(answer)) {
        ngc_sampler_begin(self, job, (ngc_attempt){0});
        start = ngc_find_start(&self->loaded, &self->target);
    }
    answer->offers |= start.cards ? NGC_WARM_START : 0;

    ngc_text packed = {0};
    ngc_pack_size(&packed, seen.chained);
    ngc_pack_size(&packed, seen.ran_transient && seen.feels_step);
    ngc_pack_size(&packed, answer->rails == NGC_RAILS_OUTSIDE);
    ngc_pack_string(&packed, start.cards);
    ngc_pack_array(&packed, start.volts, start.count, sizeof(double));
    answer->plan_length = packed.length;
    answer->plan = ngc_text_release(&packed);
    free(start.cards);
    free(start.volts);
    free(obstacle);
}

bool ngc_sampler_learn(ngc_sampler *self, ngc_unpacker *in) {
    size_t bench = ngc_unpack_size(in);
    if (bench >= self->bench_count || self->benches[bench].plan.start.volts)
        return false;
    ngc_bench_plan *learnt = &self->benches[bench].plan;
    learnt->chained = ngc_unpack_size(in);
    learnt->lingers = ngc_unpack_size(in);
    learnt->high_voltage = ngc_unpack_size(in);
    learnt->start.cards = ngc_unpack_string(in);
    learnt->start.volts = ngc_unpack_array(in, &learnt->start.count, sizeof(double));
    return !in->broken;
}

static bool measure_differs(const ngc_answer *first, const ngc_answer *second, size_t m) {
    double a = first->values[m], b = second->values[m];
    return first->outcomes[m] == NGC_VALUE &&
           (second->outcomes[m] == NGC_NO_MEASURE || fabs(a - b) > TELLING_CHANGE * fmax(fabs(a), fabs(b)));
}

/* Runs the script from a cold start and from the second state, and names the first measure that differs. */
static void describe_state(ngc_sampler *self, const ngc_sample_job *job, const ngc_other_state *state,
                           ngc_node *details) {
    ngc_answer runs[2];
    for (size_t r = 0; r < NGC_COUNT(runs); r++) {
        runs[r] = ngc_answer_blank(job->measure_count, NGC_SKIPPED);
        self->spice->begin_again(self->spice);
        ngc_sampler_attempt(self, job, (ngc_attempt){.start = r ? state->cards : NULL}, &runs[r]);
    }
    ngc_loaded_forget_start(&self->loaded);
    size_t m = 0;
    while (m < job->measure_count && !measure_differs(&runs[0], &runs[1], m))
        m++;
    if (m < job->measure_count) {
        ngc_node *second = ngc_put_map(details, "second_state");
        ngc_put_string(second, "node", state->node);
        ngc_put_number(second, "volts", state->volts);
        ngc_put_number(second, "other_volts", state->other_volts);
        ngc_put_count(second, "measure", m);
        ngc_put_number(second, "value", runs[0].values[m]);
        ngc_put_number(second, "other_value", runs[1].values[m]);
    }
    ngc_answer_free(&runs[0]);
    ngc_answer_free(&runs[1]);
}

static bool has_draws(const ngc_sampler *self, const ngc_sample_job *job) {
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(self->variant->numbers.variant->circuit, &count);
    for (size_t i = 0; i < count; i++)
        if (inputs[i].kind == NGC_INPUT_DRAW && job->inputs[i] != 0)
            return true;
    return false;
}

/* A circuit may have one state around nominal and two in a tail, as a memory cell that is being written does.
 * So the search goes on far out along the point's draws, on both sides. What it finds there forbids a warm
 * start, but is too rare for a warning. Nor is there one for a latch whose deck chooses the state. */
void ngc_look_for_states(ngc_sampler *self, const ngc_sample_job *job, ngc_answer *answer) {
    static const double reaches[] = {1, 3, -3};
    bool found = false;
    for (size_t r = 0; r < (has_draws(self, job) ? NGC_COUNT(reaches) : 1) && !found; r++) {
        if (!ngc_sampler_scale_draws(self, job, reaches[r]))
            continue;
        ngc_other_state state = ngc_find_other_state(
            &self->loaded, &self->target, self->plan->high_voltage ? NULL : &self->variant->transistors,
            &self->plan->start, r == 0);
        found = state.switched || state.cards;
        if (r == 0 && state.cards && !(state.twin && self->variant->has_nodeset))
            describe_state(self, job, &state, answer->details);
        free(state.cards);
        free(state.node);
    }
    ngc_put_bool(answer->details, "other_state", found);
}
