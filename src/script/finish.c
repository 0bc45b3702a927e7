/* From a whole trace to a script: measures, the steps that they need, and the draws, expressions and
 * parameters that those steps use. */
#include "script/trace.h"

#include <math.h>
#include <string.h>

#define MAX_MEASURES 2000
#define MAX_LISTED_COMMANDS 300

static const char *origin_of(ngc_tracer *t, const ngc_candidate *candidate) {
    bool changed = candidate->numbered && candidate->changes;
    if (!candidate->place.line)
        return candidate->source;
    return ngc_arena_printf(t->arena, "%s at line %d%s%s", candidate->source, candidate->place.line,
                            changed ? " after " : "", changed ? candidate->changes : "");
}

static bool is_kept(const ngc_script_options *options, const ngc_candidate *candidate) {
    for (size_t i = 0; i < options->only_count; i++)
        if (ngc_name_matches(options->only[i], candidate->name))
            return true;
    return options->only_count == 0 || candidate->family;
}

/* Fills kept[measures]. */
static void add_measures(ngc_tracer *t, ngc_node *list, const ngc_candidate **kept) {
    ngc_script *script = t->script;
    script->measures = ngc_arena_alloc(t->arena, t->candidate_count + 1, sizeof *script->measures);
    script->probes = ngc_arena_alloc(t->arena, t->candidate_count + 1, sizeof *script->probes);
    for (size_t i = 0; i < t->candidate_count; i++) {
        const ngc_candidate *candidate = t->candidates[i];
        const ngc_value *value = &candidate->symbol->value;
        if (candidate->dropped)
            continue;
        if (!is_kept(t->plan->options, candidate)) {
            ngc_put_string(ngc_put_list(script->description, "left_out"), NULL, candidate->name);
            continue;
        }
        t->place = candidate->place;
        if (script->measure_count == MAX_MEASURES) {
            ngc_trace_fail(t, "the deck has more than %d measures", MAX_MEASURES);
            return;
        }
        size_t m = script->steps[candidate->step].index = script->measure_count++;
        script->measures[m] = (ngc_measure){.name = candidate->name,
                                            .unit = ngc_unit_name(value->unit),
                                            .family = candidate->family,
                                            .needs = candidate->needs,
                                            .proposed = candidate->proposed};
        kept[m] = candidate;
        script->probes[m] = value->probe.plot ? value->probe : (ngc_probe){0};
        ngc_put_string(list, candidate->name, origin_of(t, candidate));
    }
}

/* An option wins over a script that gives the same name one value throughout. */
static void apply_overrides(ngc_tracer *t) {
    ngc_script *script = t->script;
    for (size_t i = 0; i < t->plan->options->overridden_count; i++) {
        const ngc_overriding *overriding = &t->overridings[i];
        const char *name = t->plan->options->overridden[i];
        for (size_t k = 0; k < overriding->step_count; k++) {
            ngc_script_step *step = &script->steps[overriding->steps[k]];
            t->place = step->place;
            if (overriding->varies) {
                ngc_trace_note(
                    t, NGC_NOTE_WARNING,
                    "the script changes '%s' within a sample, so --range or --set has no effect on the "
                    "analyses after this line",
                    name);
                continue;
            }
            ngc_trace_note(t, NGC_NOTE_IGNORED,
                           "the value that the script gives '%s': --range or --set replaces it", name);
            step->write_count = 0;
        }
        if (overriding->step_count && !overriding->varies && overriding->seen)
            *NGC_ARENA_PUSH(t->arena, script->overrides, script->override_count) =
                (ngc_override){ngc_arena_strdup(t->arena, name), overriding->nominal};
    }
}

/* Old index -> new index + 1, in the order of first use. */
typedef struct numbering {
    size_t *numbers;
    size_t count;
} numbering;

static size_t renumber(numbering *n, size_t index) {
    if (!n->numbers[index])
        n->numbers[index] = ++n->count;
    return n->numbers[index] - 1;
}

static const char *renumber_text(ngc_tracer *t, const char *text, numbering *draws, numbering *expressions) {
    if (!text || !strchr(text, NGC_HOLE_OPEN))
        return text;
    ngc_text out = {0};
    for (ngc_script_hole hole; ngc_hole_find(text, &hole); text = hole.end) {
        numbering *n = hole.kind == NGC_HOLE_DRAW         ? draws
                       : hole.kind == NGC_HOLE_EXPRESSION ? expressions
                                                          : NULL;
        ngc_text_append(&out, text, (size_t)(hole.start - text));
        ngc_text_add(&out, ngc_trace_hole(t, hole.kind, n ? renumber(n, hole.index) : hole.index));
    }
    ngc_text_add(&out, text);
    return ngc_arena_take(t->arena, &out);
}

static void keep_draws(ngc_tracer *t, const numbering *used) {
    ngc_script *script = t->script;
    ngc_map names = {0};
    script->draw_count = used->count;
    script->draws = ngc_arena_alloc(t->arena, used->count + 1, sizeof *script->draws);
    for (size_t i = 0; i < t->draw_count; i++) {
        ngc_statistical variable = t->draws[i].variable;
        t->place = t->draws[i].place;
        if (!used->numbers[i]) {
            ngc_trace_note(t, NGC_NOTE_DROPPED, "%s: no measure depends on it", variable.name);
            continue;
        }
        if (t->draws[i].repeated)
            ngc_trace_fail(
                t, "this random call is in a loop whose passes cannot be counted beforehand; if that is "
                   "the Monte Carlo loop, give its line with --loop");
        size_t earlier = 0;
        ngc_map_get(&names, variable.name, &earlier);
        ngc_map_put(&names, variable.name, earlier + 1);
        if (earlier)
            variable.name = ngc_arena_printf(t->arena, "%s_%zu", variable.name, earlier + 1);
        script->draws[used->numbers[i] - 1] = variable;
    }
    ngc_map_free(&names);
}

static void keep_used(ngc_tracer *t) {
    ngc_script *script = t->script;
    numbering draws = {ngc_arena_alloc(t->arena, t->draw_count + 1, sizeof(size_t))};
    numbering expressions = {ngc_arena_alloc(t->arena, script->expression_count + 1, sizeof(size_t))};
    numbering parameters = {ngc_arena_alloc(t->arena, script->parameter_count + 1, sizeof(size_t))};
    for (size_t i = 0; i < script->step_count; i++) {
        ngc_script_step *step = &script->steps[i];
        step->text = renumber_text(t, step->text, &draws, &expressions);
        for (size_t k = 0; k < step->wait_count; k++) {
            step->waits[k].time = renumber_text(t, step->waits[k].time, &draws, &expressions);
            step->waits[k].level = renumber_text(t, step->waits[k].level, &draws, &expressions);
        }
        if (step->kind == NGC_STEP_PARAMETER)
            step->index = renumber(&parameters, step->index);
        if (step->kind == NGC_STEP_ANALYSIS && t->any_merged) /* it is not known who reads its results */
            step->index = NGC_NONE;
    }
    keep_draws(t, &draws);
    ngc_line *lines = ngc_arena_alloc(t->arena, expressions.count + 1, sizeof *lines);
    for (size_t i = 0; i < script->expression_count; i++)
        if (expressions.numbers[i])
            lines[expressions.numbers[i] - 1] = script->expressions[i];
    const char **names = ngc_arena_alloc(t->arena, parameters.count + 1, sizeof *names);
    for (size_t i = 0; i < script->parameter_count; i++)
        if (parameters.numbers[i])
            names[parameters.numbers[i] - 1] = script->parameters[i];
    script->expressions = lines;
    script->expression_count = expressions.count;
    script->parameters = names;
    script->parameter_count = parameters.count;
}

static const char *reading_of(ngc_tracer *t, const ngc_loop_plan *loop) {
    if (loop->role == NGC_LOOP_SAMPLE)
        return loop->warm_up ? "the Monte Carlo loop: its second pass is one sample, since the first differs"
                             : "the Monte Carlo loop: one pass is one sample";
    if (loop->role == NGC_LOOP_KEPT)
        return "a loop within one sample, whose passes are counted as it runs";
    return ngc_arena_printf(t->arena, "a sweep of %zu passes within one sample", loop->passes);
}

static void describe_loops(ngc_tracer *t, ngc_node *map) {
    for (size_t i = 0; i < t->plan->statements.loop_count; i++) {
        const ngc_loop_plan *loop = &t->plan->loops[i];
        if (!loop->statement || !loop->simulates)
            continue;
        t->place = loop->statement->place;
        if (loop->doubt)
            ngc_trace_note(t, NGC_NOTE_WARNING, "%s", loop->doubt);
        ngc_node *item = ngc_put_map(ngc_put_list(map, "loops"), NULL);
        ngc_put_count(item, "line", (size_t)t->place.line);
        ngc_put_string(item, "reading", reading_of(t, loop));
    }
}

static void describe_commands(ngc_tracer *t, ngc_node *list) {
    ngc_text text = {0};
    ngc_program_list(t->script, &text);
    for (char *line = text.data, *end = NULL; line && (end = strchr(line, '\n')); line = end + 1) {
        *end = '\0';
        if (ngc_count(list) <= MAX_LISTED_COMMANDS)
            ngc_put_string(list, NULL, ngc_count(list) < MAX_LISTED_COMMANDS ? line : "...");
    }
    ngc_text_free(&text);
}

static void describe_analyses(ngc_tracer *t, ngc_node *list) {
    const ngc_script *script = t->script;
    for (size_t i = 0; i < script->step_count && ngc_count(list) < MAX_LISTED_COMMANDS; i++) {
        if (script->steps[i].kind != NGC_STEP_ANALYSIS)
            continue;
        ngc_text line = {0};
        const char *text = script->steps[i].text;
        for (ngc_script_hole hole; ngc_hole_find(text, &hole); text = hole.end) {
            ngc_text_append(&line, text, (size_t)(hole.start - text));
            ngc_text_printf(&line, "{%s}",
                            hole.kind == NGC_HOLE_EXPRESSION ? script->expressions[hole.index].text : "...");
        }
        ngc_text_add(&line, text);
        ngc_put_string(list, NULL, line.data);
        ngc_text_free(&line);
    }
}

void ngc_trace_finish(ngc_tracer *t) {
    ngc_script *script = t->script;
    describe_loops(t, script->description);
    const ngc_candidate **kept = ngc_arena_alloc(t->arena, t->candidate_count + 1, sizeof *kept);
    add_measures(t, ngc_put_map(script->description, "measures"), kept);
    if (!ngc_trace_spend(t, script->measure_count * script->step_count))
        return;
    apply_overrides(t);
    if (!ngc_program_slice(script))
        ngc_trace_fail(t, "the script's blocks depend on each other in too many ways to be read");
    if (!ngc_trace_stopped(t))
        ngc_roles_mark(t, kept);
    keep_used(t);
    const char *saves = ngc_text_string(&t->save_list);
    script->saves = t->save_all || !*saves ? ngc_arena_printf(t->arena, "all%s", saves)
                                           : ngc_arena_strdup(t->arena, saves + 1);
    if (ngc_trace_stopped(t))
        return;
    describe_analyses(t, ngc_put_list(script->description, "analyses"));
    describe_commands(t, ngc_put_list(script->description, "commands"));
}
