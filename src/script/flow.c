/* Control flow. A condition that is known picks its branch. One that is not opens a region: its steps go into
 * the program inside IF or LOOP, and after it nothing is known of what they wrote. */
#include "script/trace.h"

#include <math.h>
#include <string.h>

#define TRIAL_PASSES 128
#define TRIAL_STEPS 4000
#define LONG_TRIAL_WORK 20000000 /* of ngc_trace_spend, for the whole script */
#define MAX_UNROLLED_PASSES 512

typedef enum flow_kind {
    FLOW_NEXT,
    FLOW_BREAK,
    FLOW_CONTINUE,
    FLOW_LEFT, /* the sample jumps away: nothing more runs in this region */
    FLOW_STOP
} flow_kind;

typedef struct ending {
    flow_kind kind;
    const ngc_statement *target;
} ending;

typedef struct ngc_loop_frame {
    struct ngc_loop_frame *outer;
    const ngc_statement *statement;
    ngc_loop_plan *plan;
    ngc_words items;   /* of a foreach */
    const char *count; /* of a repeat, where only the sample knows it */
    size_t limit;      /* on the passes; NGC_NONE where a condition ends them */
    ngc_script_region *base, *whole,
        *pass; /* the region around the loop, and those that break and continue leave */
} frame;

typedef enum verdict { NO, YES, UNKNOWN } verdict;

static ending run_list(ngc_tracer *t, const ngc_statement *list);

/* Where it is UNKNOWN, the next step must be the IF. */
static verdict test(ngc_tracer *t, const ngc_statement *s, const char **text, ngc_value *value) {
    ngc_words words;
    t->place = s->place;
    t->read_count = 0;
    t->draw_owner = t->draw_device = NULL;
    if (!ngc_trace_substitute(t, ngc_words_from(s->words, 1), &words))
        return NO;
    *text = ngc_trace_translate(t, ngc_words_join(words, t->arena), value);
    if (!*text || (!ngc_is_inert(*text) && !ngc_trace_reject(t, "the condition cannot be passed to ngspice")))
        return NO;
    if (!value->known)
        return UNKNOWN;
    t->read_count = 0;
    for (size_t i = 0; i < value->length; i++)
        if (value->known[i] != 0)
            return YES;
    return NO;
}

/* `text` is the condition of an IF, or the count of a LOOP that `passes` does not give. */
static void open_region(ngc_tracer *t, ngc_script_region *region, ngc_step_kind kind, const char *text,
                        size_t passes) {
    *region = (ngc_script_region){t->region, t->script->step_count, ++t->tick, .loop = kind == NGC_STEP_LOOP,
                                  .entry = t->current};
    ngc_trace_emit(t, kind, text, NULL, NULL)->index = passes;
    t->region = region;
}

static void forget(ngc_tracer *t, const ngc_script_region *region) {
    for (size_t i = region->first_step; i < t->script->step_count && ngc_trace_spend(t, 4); i++) {
        const ngc_script_step *step = &t->script->steps[i];
        for (size_t k = 0; k < step->write_count; k++) {
            ngc_value *value = &t->symbols[step->writes[k]]->value;
            value->known = NULL;
            ngc_value_absorb(value, &region->condition);
        }
    }
    for (size_t i = 0; i < t->variable_count && ngc_trace_spend(t, 1); i++)
        if (t->variables[i]->changed > region->tick)
            ngc_variable_forget(t, t->variables[i]);
}

/* A vector that a region writes is measured once, after the outermost one. */
static void offer_written(ngc_tracer *t, const ngc_script_region *region, const ngc_plot *last) {
    ngc_map offered = {0};
    for (size_t i = region->first_step, end = t->script->step_count; i < end; i++) {
        const ngc_script_step *step = &t->script->steps[i];
        const ngc_symbol *written = step->write_count ? t->symbols[step->writes[0]] : NULL;
        if (!written || !written->name || ngc_map_get(&offered, written->name, NULL))
            continue;
        ngc_map_put(&offered, written->name, 0);
        ngc_symbol *vector = ngc_scope_namesake(t, written->name);
        if (vector->written < region->tick)
            vector = t->symbols[written->id];
        if (!vector->measure || vector->removed || vector->is_index || vector->value.length != 1)
            continue;
        t->place = vector->place;
        ngc_value value;
        ngc_text text = {0};
        if (vector->plot != last || !t->current->merged)
            ngc_results_offer_vector(t, vector, "let", true);
        else if (ngc_reference_name(t, vector->name, &text, &value))
            ngc_results_offer(t, vector->measure, "let", ngc_text_string(&text), value);
        ngc_text_free(&text);
    }
    ngc_map_free(&offered);
}

static void close_region(ngc_tracer *t, ngc_script_region *region) {
    const ngc_plot *last = t->current;
    t->read_count = 0;
    ngc_trace_emit(t, NGC_STEP_END, "end", NULL, NULL);
    t->region = region->outer;
    forget(t, region);
    if (region->moved)
        ngc_scope_merge(t, last, NULL);
    if (!t->region && !ngc_trace_stopped(t))
        offer_written(t, region, last);
}

static void emit_else(ngc_tracer *t, ngc_script_region *region) {
    t->read_count = 0;
    ngc_trace_emit(t, NGC_STEP_ELSE, "else", NULL, NULL);
    forget(t, region);
    t->current = region->entry;
}

static ending run_if(ngc_tracer *t, const ngc_statement *s) {
    const char *text = NULL;
    ngc_value value;
    verdict truth = test(t, s, &text, &value);
    if (truth != UNKNOWN)
        return run_list(t, truth == YES ? s->body : s->otherwise);
    ngc_script_region region;
    open_region(t, &region, NGC_STEP_IF, text, NGC_NONE);
    region.condition = value;
    run_list(t, s->body);
    if (s->otherwise) {
        emit_else(t, &region);
        run_list(t, s->otherwise);
    }
    close_region(t, &region);
    return (ending){FLOW_NEXT};
}

/* Leaves all regions up to and with `last`, whose writes now depend on the conditions on the way. */
static void emit_break(ngc_tracer *t, const ngc_script_region *last) {
    size_t levels = 0;
    for (ngc_script_region *region = t->region; region != last->outer; region = region->outer) {
        levels += region->loop;
        if (region != last)
            ngc_value_absorb(&region->outer->condition, &region->condition);
    }
    t->read_count = 0;
    ngc_trace_emit(t, NGC_STEP_BREAK, "", NULL, NULL)->index = levels;
}

static ending run_jump(ngc_tracer *t, const ngc_statement *s) {
    frame *f = t->loop;
    while (f && f->statement != s->target)
        f = f->outer;
    if (!f) {
        ngc_trace_reject(t, "there is no loop or label to jump to");
        return (ending){FLOW_NEXT};
    }
    bool leaves = s->kind == NGC_STATEMENT_BREAK;
    ngc_loop_role role = f->plan->role;
    if (t->region == f->base && role != NGC_LOOP_KEPT)
        return (ending){leaves ? FLOW_BREAK : FLOW_CONTINUE, s->target};
    const ngc_script_region *last = leaves ? f->whole : f->pass;
    if (role == NGC_LOOP_SAMPLE) {
        ngc_trace_note(t, NGC_NOTE_IGNORED,
                       "a jump out of a pass of the Monte Carlo loop: every sample is measured");
    } else if (role != NGC_LOOP_UNDECIDED && last) {
        emit_break(t, last);
    } else if (role != NGC_LOOP_UNDECIDED) {
        *(leaves ? &f->plan->breaks : &f->plan->continues) = true;
        t->restart = true;
    }
    return (ending){FLOW_LEFT};
}

/* Whether pass `index` runs. */
static verdict test_pass(ngc_tracer *t, const frame *f, size_t index) {
    const ngc_statement *s = f->statement;
    const char *text = NULL;
    ngc_value value;
    if (index >= f->limit)
        return NO;
    if (s->kind == NGC_STATEMENT_WHILE || (s->kind == NGC_STATEMENT_DOWHILE && index > 0))
        return test(t, s, &text, &value);
    if (s->kind == NGC_STATEMENT_FOREACH)
        ngc_variable_set(t, s->words.items[1], (ngc_words){f->items.items + index, 1});
    return YES;
}

/* FLOW_NEXT where the loop goes on, and FLOW_BREAK with this loop as its target where it ends as usual. */
static ending run_pass(ngc_tracer *t, frame *f) {
    ngc_script_region region;
    if (f->plan->continues)
        open_region(t, f->pass = &region, NGC_STEP_LOOP, "", 1);
    ending flow = run_list(t, f->statement->body);
    if (f->pass) {
        close_region(t, &region);
        f->pass = NULL;
    }
    bool goes_on = (flow.kind == FLOW_CONTINUE && flow.target == f->statement) ||
                   (flow.kind == FLOW_LEFT && f->plan->continues);
    return goes_on ? (ending){FLOW_NEXT} : flow;
}

/* A loop whose passes have been alike is tried for longer where its counter may yet change them. */
static bool goes_on_trying(const ngc_tracer *t, const ngc_loop_trial *trial, size_t steps) {
    if (trial->count < 4 || (trial->count < TRIAL_PASSES && steps < TRIAL_STEPS))
        return true;
    const ngc_pass *second = &trial->passes[1], *last = &trial->passes[trial->count - 1];
    return trial->counted && !trial->open_ended && last->simulated == second->simulated &&
           t->script->step_count < 2 * (size_t)NGC_MAX_SCRIPT_STEPS && t->plan->work < LONG_TRIAL_WORK;
}

static void try_loop(ngc_tracer *t, frame *f) {
    ngc_loop_trial trial = {.counted = ngc_loop_counter_steers(t, f->statement)};
    size_t resets = t->resets, analyses = t->analyses, steps = t->script->step_count;
    for (;;) {
        verdict truth = test_pass(t, f, trial.count);
        trial.open_ended |= truth == UNKNOWN;
        trial.cut_short = truth != NO && !goes_on_trying(t, &trial, t->script->step_count - steps);
        if (truth == NO || trial.cut_short)
            break;
        size_t draws = t->draw_count, candidates = t->candidate_count;
        t->simulated = t->measured = 0;
        t->saw_draw = false;
        t->pass_tick = ++t->tick;
        ending flow = run_pass(t, f);
        *NGC_ARENA_PUSH(t->arena, trial.passes, trial.count) = (ngc_pass){
            t->simulated, t->measured, t->draw_count - draws, t->candidate_count - candidates, t->saw_draw};
        if (flow.kind != FLOW_NEXT)
            break;
    }
    t->restart |= t->stale; /* the passes were not all read alike */
    if (ngc_trace_stopped(t))
        return;
    trial.resets = t->resets > resets;
    trial.simulated = t->analyses > analyses;
    ngc_loop_decide(t->plan, f->plan, &trial);
    t->restart = true;
}

static void mark_earlier_results(ngc_tracer *t) {
    for (size_t i = 0; i < t->script->symbol_count && ngc_trace_spend(t, 1); i++)
        t->symbols[i]->value.earlier = t->symbols[i]->value.result != 0;
}

static ending run_sample(ngc_tracer *t, frame *f) {
    size_t outer_tick = t->pass_tick, start = t->tick, steps = t->script->step_count;
    bool outer_warm_up = t->warm_up;
    ending flow = {FLOW_NEXT};
    for (size_t pass = 0; pass <= f->plan->warm_up && flow.kind == FLOW_NEXT && test_pass(t, f, pass) != NO;
         pass++) {
        t->warm_up = outer_warm_up || pass < f->plan->warm_up;
        t->pass_tick = ++t->tick;
        if (f->plan->resets)
            mark_earlier_results(t);
        flow = run_pass(t, f);
    }
    for (size_t i = steps; i < t->script->step_count; i++) {
        const ngc_script_step *step = &t->script->steps[i];
        ngc_symbol *vector = step->write_count ? t->symbols[step->writes[0]] : NULL;
        if (vector && vector->element_tick > start && vector->carried)
            vector->value.pooled = true;
    }
    t->pass_tick = outer_tick;
    t->warm_up = outer_warm_up;
    t->after_sample = true;
    return flow;
}

/* Keeps the outermost loop that is being unrolled, which has grown too long. */
static void keep_instead(ngc_tracer *t, frame *innermost, bool outermost) {
    frame *chosen = NULL;
    for (frame *f = innermost; f && (outermost || !chosen); f = f->outer)
        if (f->plan->role == NGC_LOOP_UNROLLED && f->statement->kind < NGC_STATEMENT_FOREACH)
            chosen = f;
    if (!chosen) {
        ngc_trace_fail(t, "one sample takes more than %d commands", NGC_MAX_SCRIPT_STEPS);
        return;
    }
    chosen->plan->role = NGC_LOOP_KEPT;
    t->restart = true;
}

static ending run_unrolled(ngc_tracer *t, frame *f) {
    size_t loop_tick = t->loop_tick, sweep_tick = t->sweep_tick, candidates = t->candidate_count,
           start = ++t->tick;
    bool outer_steered = t->steered, steered = false;
    ngc_script_region region;
    if (f->plan->breaks)
        open_region(t, f->whole = &region, NGC_STEP_LOOP, "", 1);
    ending flow = {FLOW_NEXT};
    for (size_t pass = 0; flow.kind == FLOW_NEXT && !ngc_trace_stopped(t); pass++) {
        verdict truth = test_pass(t, f, pass);
        f->plan->passes = pass + (truth == YES);
        if (truth == NO)
            break;
        if (truth == UNKNOWN ||
            (pass == MAX_UNROLLED_PASSES && f->statement->kind != NGC_STATEMENT_FOREACH)) {
            keep_instead(t, f, false);
            break;
        }
        if (f->plan->simulates) {
            t->loop_tick = start;
            t->sweep_tick = ++t->tick;
            t->steered = false;
        }
        flow = run_pass(t, f);
        steered |= f->plan->simulates && t->steered;
    }
    if (f->whole) {
        close_region(t, &region);
        f->whole = NULL;
    }
    if (steered) /* a search: only where it ends counts */
        ngc_results_keep_last(t, candidates);
    t->loop_tick = loop_tick;
    t->sweep_tick = sweep_tick;
    t->steered = outer_steered;
    return flow.kind == FLOW_LEFT && f->plan->breaks ? (ending){FLOW_NEXT} : flow;
}

/* At the top of a kept loop, what its body writes may be from an earlier pass. Names with '$' are variables.
 */
static void forget_carried(ngc_tracer *t, const ngc_loop_plan *plan) {
    for (size_t i = 0; i < plan->written_count; i++) {
        const char *name = plan->written[i];
        size_t result = 0;
        ngc_map_get(&plan->results, name, &result);
        ngc_variable *variable = *name == '$' ? ngc_variable_find(t, name + 1) : NULL;
        if (variable)
            ngc_variable_forget(t, variable);
        for (ngc_symbol *vector = ngc_scope_namesake(t, name); vector && ngc_trace_spend(t, 1);
             vector = vector->namesake) {
            vector->value.known = NULL;
            vector->value.result = result ? t->tick : vector->value.result;
        }
    }
    if (plan->moves)
        ngc_scope_merge(t, t->current, NULL);
}

static void learn_name(ngc_tracer *t, ngc_loop_plan *plan, const char *name, bool result) {
    size_t known_result = 0;
    bool known = ngc_map_get(&plan->results, name, &known_result);
    if ((known && known_result >= result) || strchr(name, NGC_HOLE_OPEN) || ngc_starts_with(name, "ngc_"))
        return;
    if (!known)
        *NGC_ARENA_PUSH(&t->plan->arena, plan->written, plan->written_count) =
            ngc_arena_strdup(&t->plan->arena, name);
    ngc_map_put(&plan->results, name, result);
    t->stale = true;
}

static void learn_carried(ngc_tracer *t, ngc_loop_plan *plan, const ngc_script_region *region) {
    for (size_t i = region->first_step; i < t->script->step_count; i++) {
        const ngc_script_step *step = &t->script->steps[i];
        const ngc_symbol *vector = step->write_count ? t->symbols[step->writes[0]] : NULL;
        if (vector && vector->name)
            learn_name(t, plan, vector->name, vector->value.result != 0);
    }
    for (size_t i = 0; i < t->variable_count; i++)
        if (t->variables[i]->changed > region->tick)
            learn_name(t, plan, ngc_arena_printf(t->arena, "$%s", t->variables[i]->name), false);
    t->stale |= region->moved && !plan->moves;
    plan->moves |= region->moved;
}

/* As in ngspice, a condition that cannot be evaluated ends the loop. */
static void leave_unless(ngc_tracer *t, const frame *f) {
    const char *text = NULL;
    ngc_value value;
    verdict truth = test(t, f->statement, &text, &value);
    ngc_script_region region;
    if (truth == UNKNOWN) {
        open_region(t, &region, NGC_STEP_IF, text, NGC_NONE);
        region.condition = value;
        emit_else(t, &region);
    }
    if (truth != YES)
        emit_break(t, f->whole);
    if (truth == UNKNOWN)
        close_region(t, &region);
}

static void run_kept(ngc_tracer *t, frame *f) {
    ngc_script_region region;

    open_region(t, f->whole = &region, NGC_STEP_LOOP, f->count ? f->count : "", f->limit);
    if (f->count)
        region.condition = ngc_trace_text_value(t, f->count);
    t->kept_loops++;
    forget_carried(t, f->plan);
    if (f->statement->kind == NGC_STATEMENT_WHILE)
        leave_unless(t, f);
    run_pass(t, f);
    if (f->statement->kind == NGC_STATEMENT_DOWHILE)
        leave_unless(t, f);
    learn_carried(t, f->plan, &region);
    t->kept_loops--;
    close_region(t, &region);
    f->whole = NULL;
}

/* Reads the list of a foreach or the count of a repeat. */
static bool find_limit(ngc_tracer *t, frame *f) {
    const ngc_statement *s = f->statement;
    bool list = s->kind == NGC_STATEMENT_FOREACH;
    f->limit = s->kind == NGC_STATEMENT_BLOCK ? 1 : NGC_NONE;
    if (!list && (s->kind != NGC_STATEMENT_REPEAT || s->words.count == 1))
        return true;
    if (!ngc_trace_substitute(t, ngc_words_from(s->words, list ? 2 : 1), &f->items))
        return false;
    for (size_t i = 0; i < f->items.count; i++) {
        ngc_script_hole hole;
        const ngc_value *value =
            ngc_hole_find(f->items.items[i], &hole) ? &t->symbols[hole.index]->value : NULL;
        if (value && !list) {
            f->count = ngc_trace_hole(t, hole.kind, hole.index);
            return true;
        }
        if (value && value->length != 1) {
            if (!value->pooled)
                ngc_trace_fail(
                    t, "the passes of this `foreach` cannot be counted beforehand; write it as a `while`");
            return false;
        }
    }
    double count = (double)f->items.count;
    if (!list && (f->items.count == 0 || !ngc_word_number(f->items.items[0], &count) || count < 0))
        return ngc_trace_reject(t, "`repeat` needs a count");
    f->limit = (size_t)fmin(count, 1e9);
    return true;
}

static ending run_loop(ngc_tracer *t, const ngc_statement *s) {
    frame f = {.outer = t->loop, .statement = s, .plan = &t->plan->loops[s->loop], .base = t->region};
    ending flow = {FLOW_NEXT};
    if (!find_limit(t, &f))
        return flow;
    if (!f.plan->statement && (s->kind == NGC_STATEMENT_BLOCK || !ngc_loop_may_simulate(s->body)))
        f.plan->role = NGC_LOOP_UNROLLED;
    if (f.count && f.plan->role == NGC_LOOP_UNROLLED)
        f.plan->role = NGC_LOOP_KEPT;
    f.plan->statement = s;
    t->loop = &f;
    if (f.plan->role == NGC_LOOP_UNDECIDED)
        try_loop(t, &f);
    else if (f.plan->role == NGC_LOOP_KEPT)
        run_kept(t, &f);
    else
        flow = f.plan->role == NGC_LOOP_SAMPLE ? run_sample(t, &f) : run_unrolled(t, &f);
    t->loop = f.outer;
    return flow.kind == FLOW_BREAK && flow.target == s ? (ending){FLOW_NEXT} : flow;
}

static ending run_command(ngc_tracer *t, const ngc_statement *s) {
    const char *command = s->words.items[0];
    if (!ngc_is_listed(command, "quit exit ngcorner_load")) {
        ngc_trace_command(t, s->words);
        return (ending){FLOW_NEXT};
    }
    ngc_trace_note(t, NGC_NOTE_IGNORED,
                   t->region ? "`%s` under a condition: nothing more of this branch is run"
                             : "`%s`: the script is read up to here",
                   command);
    return (ending){t->region ? FLOW_LEFT : FLOW_STOP};
}

bool ngc_trace_in_trial(const ngc_tracer *t) {
    for (const frame *f = t->loop; f; f = f->outer)
        if (f->plan->role == NGC_LOOP_UNDECIDED)
            return true;
    return false;
}

static ending run_list(ngc_tracer *t, const ngc_statement *list) {
    ending flow = {FLOW_NEXT};
    for (const ngc_statement *s = list; s && flow.kind == FLOW_NEXT; s = s->next) {
        t->place = s->place;
        t->read_count = 0;
        if (t->script->step_count > NGC_MAX_SCRIPT_STEPS * (size_t)(ngc_trace_in_trial(t) ? 3 : 1))
            keep_instead(t, t->loop, true);
        if (!ngc_trace_spend(t, 50))
            break;
        if (s->kind == NGC_STATEMENT_COMMAND)
            flow = run_command(t, s);
        else if (s->kind == NGC_STATEMENT_IF)
            flow = run_if(t, s);
        else if (s->kind <= NGC_STATEMENT_BLOCK)
            flow = run_loop(t, s);
        else if (s->kind != NGC_STATEMENT_LABEL)
            flow = run_jump(t, s);
    }
    return ngc_trace_spend(t, 50) ? flow : (ending){FLOW_STOP};
}

void ngc_trace_statements(ngc_tracer *t, const ngc_statement *first) {
    run_list(t, first);
    t->read_count = 0;
}
