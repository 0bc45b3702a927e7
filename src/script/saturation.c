/* The margins of --saturation: |Vds| - |Vdsat| of each transistor, at the sample's first operating point. */
#include "script/trace.h"

#include <string.h>

static void offer_margins(ngc_tracer *t) {
    const ngc_script_options *options = t->plan->options;
    for (size_t i = 0; i < options->margin_count; i++) {
        const ngc_margin_request *margin = &options->margins[i];
        ngc_value value;
        const char *text =
            ngc_trace_translate(t,
                                ngc_arena_printf(t->arena, "abs(@%s[vds]) - abs(@%s[%s])", margin->device,
                                                 margin->device, margin->vdsat),
                                &value);
        value.unit = ngc_unit_named("V");
        ngc_candidate *candidate =
            text ? ngc_results_offer(t, ngc_arena_strdup(t->arena, margin->name), "--saturation", text, value)
                 : NULL;
        if (candidate) {
            candidate->asked = true;
            candidate->family = ngc_arena_strdup(t->arena, margin->family);
        }
    }
    t->margins_tick = t->tick;
}

/* An analysis before the Monte Carlo loop is a trial run, so the loop's first one takes its place. */
void ngc_saturation_after(ngc_tracer *t, const char *analysis) {
    if (t->plan->options->margin_count && ngc_is_listed(analysis, "op ac") && !t->warm_up && !t->region &&
        !ngc_trace_in_trial(t) && (!t->margins_tick || t->margins_tick < t->pass_tick))
        offer_margins(t);
}

void ngc_saturation_finish(ngc_tracer *t) {
    if (t->plan->options->margin_count && !t->margins_tick)
        ngc_trace_analysis(t, "op", (ngc_words){0});
}
