/* Traces the script until the plan no longer changes. */
#include "script/trace.h"

#include <string.h>

static ngc_status check_loop_option(const ngc_plan *plan, ngc_error *error) {
    const char *lines = plan->options->loop;
    ngc_place place = {"--loop", 0};
    if (!lines || strcmp(lines, "none") == 0)
        return NGC_OK;
    if (!*lines || lines[strspn(lines, "0123456789, ")])
        return ngc_fail_at(error, place, "'%s' is neither `none` nor the line numbers of loops", lines);
    ngc_text found = {0};
    bool named = false;
    for (size_t i = 0; i < plan->statements.loop_count; i++) {
        const ngc_loop_plan *loop = &plan->loops[i];
        named |= loop->role == NGC_LOOP_SAMPLE;
        if (loop->simulates)
            ngc_text_printf(&found, "%s%d", found.length ? ", " : "", loop->statement->place.line);
    }
    ngc_status status =
        named || !found.length
            ? NGC_OK
            : ngc_fail_at(error, place, "no loop that simulates starts at line %s; they start at %s", lines,
                          found.data);
    ngc_text_free(&found);
    return status;
}

static void read_definitions(ngc_tracer *t, const char *lines) {
    t->place = (ngc_place){".spiceinit", 0};
    while (lines && *lines) {
        size_t length = strcspn(lines, "\n");
        ngc_words words = ngc_words_split(ngc_arena_strndup(t->arena, lines, length), t->arena);
        if (words.count)
            ngc_trace_command(t, words);
        lines += length + (lines[length] != '\0');
    }
}

static void trace(ngc_tracer *t) {
    const ngc_script_options *options = t->plan->options;
    read_definitions(t, options->definitions);
    ngc_cards_start(t);
    ngc_trace_statements(t, t->plan->statements.first);
    if (ngc_trace_stopped(t) || t->stale)
        return;
    ngc_cards_finish(t);
    ngc_results_name(t);
    for (size_t i = 0; i < options->measure_count && !ngc_trace_stopped(t); i++)
        ngc_user_measure(t, &options->measures[i]);
    if (!ngc_trace_stopped(t))
        ngc_proposals_make(t);
    if (!ngc_trace_stopped(t))
        ngc_trace_finish(t);
}

static ngc_status trace_until_settled(ngc_plan *plan, ngc_notes *notes, ngc_script **script,
                                      ngc_error *error) {
    for (;;) {
        ngc_tracer *t = ngc_tracer_new(plan, error);
        trace(t);
        ngc_status status = t->status;
        if (plan->options->wants_solution && *plan->options->wants_solution) {
            ngc_tracer_free(t);
            return NGC_OK;
        }
        bool settled = status != NGC_OK || !(t->restart || t->stale);
        if (settled && status == NGC_OK)
            status = check_loop_option(plan, error);
        if (settled && status == NGC_OK) {
            for (const ngc_remark *remark = t->remarks; remark && remark < t->remarks + t->remark_count;
                 remark++)
                ngc_note_add(notes, remark->kind, remark->place, "%s", remark->text);
            *script = t->script;
            t->script = NULL;
        }
        ngc_tracer_free(t);
        if (settled)
            return status;
    }
}

ngc_status ngc_script_read(ngc_lines control, ngc_lines requests, const ngc_script_options *options,
                           ngc_notes *notes, ngc_script **script, ngc_error *error) {
    ngc_plan plan = {.options = options, .requests = requests};
    *script = NULL;
    ngc_status status = ngc_statements_read(control, &plan.arena, notes, &plan.statements, error);
    plan.loops = ngc_arena_alloc(&plan.arena, plan.statements.loop_count + 1, sizeof *plan.loops);
    if (status == NGC_OK)
        status = trace_until_settled(&plan, notes, script, error);
    for (size_t i = 0; i < plan.statements.loop_count; i++)
        ngc_map_free(&plan.loops[i].results);
    ngc_map_free(&plan.uncertain_variables);
    ngc_arena_free(&plan.arena);
    return status;
}
