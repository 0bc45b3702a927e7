/* Measures for a deck that has none: those that suit the waveforms which it plots or writes. */
#include "script/trace.h"

#include <ctype.h>
#include <string.h>

/* More would bury the output among the deck's other curves. */
#define MAX_SIGNALS 3
#define MAX_SHOWN 100
/* The type of a signal that is saved, or plotted while no sweep is current. */
#define ANY_SWEEP "any"

static void add_shown(ngc_tracer *t, const char *type, const char *signal) {
    for (size_t i = 0; i < t->shown_count; i++)
        if (strcmp(t->shown[i].type, type) == 0 && strcmp(t->shown[i].signal, signal) == 0)
            return;
    if (!strpbrk(signal, "\1$") && t->shown_count < MAX_SHOWN)
        *NGC_ARENA_PUSH(t->arena, t->shown, t->shown_count) = (ngc_shown){type, signal};
}

/* ngspice takes any other word for a node. Which of them the circuit has is asked only if it comes to that.
 */
static bool is_node_name(const char *name) {
    return ngc_is_identifier(name) && !ngc_is_listed(name, "all allv alli time frequency");
}

static bool is_in_circuit(ngc_tracer *t, const char *signal) {
    size_t length = strlen(signal);
    bool top_level_node = ngc_starts_with(signal, "v(") && strcspn(signal, ".,)") == length - 1;
    return !top_level_node || ngc_deck_has_node(t, ngc_arena_strndup(t->arena, signal + 2, length - 3));
}

/* The first voltage or current in a term, or the first vector of the script: what the curve is a view of. */
static const char *signal_in(ngc_tracer *t, const ngc_script_term *term) {
    if (term->kind == NGC_TERM_PROBE) {
        const char *dot = strrchr(term->text, '.'), *function = dot ? dot + 1 : term->text;
        return ngc_arena_printf(t->arena, "%c(%s%s%s)", *function == 'i' ? 'i' : 'v',
                                term->arguments[0]->text, term->count > 1 ? "," : "",
                                term->count > 1 ? term->arguments[1]->text : "");
    }
    if (term->kind == NGC_TERM_NAME) {
        const ngc_symbol *vector = ngc_reference_symbol(t, term);
        ngc_plot *plot = NULL;
        const char *name = ngc_scope_split(t, term->text, &plot); /* all.out, tran2.out */
        if (!vector)
            return is_node_name(name) ? ngc_arena_printf(t->arena, "v(%s)", name) : NULL;
        bool view = vector->value.complexity != NGC_COMPLEX && strcmp(vector->plot->type, "ac") == 0;
        return vector->value.length == 1 ? NULL : view || !vector->measure ? vector->view_of : vector->name;
    }
    const char *first = term->count ? signal_in(t, term->arguments[0]) : NULL;
    const char *second = term->count > 1 ? signal_in(t, term->arguments[1]) : NULL;
    if (term->kind == NGC_TERM_BINARY && first && second && strchr("-/", *term->text) &&
        !strpbrk(second, "-/") && term->arguments[0]->kind != NGC_TERM_CALL &&
        !ngc_is_listed(term->arguments[0]->text, "vdb vp"))
        return ngc_arena_printf(t->arena, strchr(first, '-') ? "(%s)%s%s" : "%s%s%s", first, term->text,
                                second);
    return first ? first : second;
}

const char *ngc_proposals_view_of(ngc_tracer *t, const char *expression) {
    const ngc_script_term *term = ngc_term_parse(expression, t->arena);
    return term ? signal_in(t, term) : NULL;
}

void ngc_proposals_note(ngc_tracer *t, const char *type, ngc_words arguments) {
    const char *next = ngc_words_join(arguments, t->arena);
    while (*next && ngc_trace_spend(t, 100)) {
        const ngc_script_term *term = ngc_term_read(&next, t->arena);
        if (!term || (term->kind == NGC_TERM_NAME && ngc_is_listed(term->text, "vs title xlabel ylabel")))
            return;
        ngc_symbol *vector = ngc_reference_symbol(t, term);
        if (vector && vector->candidate && strcmp(type, "save") != 0)
            vector->candidate->printed = true;
        const char *signal = signal_in(t, term);
        if (signal)
            add_shown(t, ngc_is_listed(type, "ac tran dc") ? type : ANY_SWEEP, signal);
    }
}

/* For a deck that writes all its vectors, or none: a node that is named like an output. */
static const char *guess_output(ngc_tracer *t) {
    const char *best = NULL, *solution = ngc_deck_solution(t);
    for (const char *c = solution ? solution : ""; *(c += strspn(c, " ")); c += strcspn(c, " ")) {
        const char *probe = ngc_arena_strndup(t->arena, c, strcspn(c, " "));
        if (ngc_is_listed(probe, "v(out) v(vout) v(output) v(/out) v(/vout)"))
            return probe;
        if (!best && *probe == 'v' && strstr(probe, "out"))
            best = probe;
    }
    return best;
}

const char *ngc_signal_stem(ngc_tracer *t, const char *signal) {
    ngc_text stem = {0};
    const char *open = strchr(signal, '('), *c = open ? open + 1 : signal;
    ngc_text_add(&stem, open && open > signal && open[-1] == 'i' ? "i_" : "");
    for (; *c && *c != ')'; c++)
        if (isalnum((unsigned char)*c) || (stem.length && stem.data[stem.length - 1] != '_'))
            ngc_text_char(&stem, (char)(isalnum((unsigned char)*c) ? *c : '_'));
    return ngc_arena_take(t->arena, &stem);
}

#define LAST_VALUE "(%s)[length(time)-1]"

typedef struct proposal {
    const char *name, *definition; /* the definition is a format, which takes the signal */
} proposal;

static const proposal *proposals_for(ngc_tracer *t, const char *type) {
    static const proposal for_ac[] = {{"gain", "dc_gain(%s)"},
                                      {"bandwidth", "bandwidth(%s)"},
                                      {"ugf", "unity_gain_frequency(%s)"},
                                      {"pm", "phase_margin(%s)"},
                                      {"gm", "gain_margin(%s)"},
                                      {"peak_gain", "ac max db(%s)"},
                                      {0}};
    static const proposal for_step[] = {{"settling", "settling_time(%s)"},
                                        {"overshoot", "overshoot(%s)"},
                                        {"slew", "slew_rate(%s)"},
                                        {"highest", "tran max %s"},
                                        {"lowest", "tran min %s"},
                                        {"final", LAST_VALUE},
                                        {0}};
    static const proposal for_sine[] = {{"thd", "thd(%s)"}, {"swing", "tran pp %s"}, {0}};
    static const proposal for_free[] = {
        {"freq", "frequency(%s)"}, {"swing", "tran pp %s"}, {"final", LAST_VALUE}, {0}};
    static const proposal for_dc[] = {{"highest_dc", "dc max %s"}, {"lowest_dc", "dc min %s"}, {0}};
    static const proposal for_op[] = {{"output", "%s"}, {0}};
    if (strcmp(type, "tran") != 0)
        return *type == 'a' ? for_ac : *type == 'd' ? for_dc : for_op;
    ngc_stimulus sine = ngc_deck_stimulus(t, NGC_STIMULUS_SINE),
                 step = ngc_deck_stimulus(t, NGC_STIMULUS_STEP);
    if (sine.name)
        return for_sine + (sine.rival != NULL);
    if (step.rival)
        return for_step + 3; /* which of the sources a step response follows is for the user to say */
    return step.name && !ngc_is_supply_name(step.name) && *step.name == 'v' ? for_step : for_free;
}

static size_t count_shown(const ngc_tracer *t, const char *type) {
    size_t count = 0;
    for (size_t i = 0; i < t->shown_count; i++)
        count += strcmp(t->shown[i].type, type) == 0;
    return count;
}

/* For an analysis of which the deck shows nothing: what it shows or saves of any, or else its output. */
static void fall_back(ngc_tracer *t, const char *type) {
    for (size_t i = 0, count = t->shown_count; i < count; i++)
        if (strcmp(t->shown[i].type, ANY_SWEEP) == 0)
            add_shown(t, type, t->shown[i].signal);
    const char *guess = count_shown(t, type) ? NULL : guess_output(t);
    if (guess)
        add_shown(t, type, guess);
}

/* A voltage or current is a gain once it is divided by a source that is not `ac 1`. */
static const char *as_gain(ngc_tracer *t, const char *signal) {
    ngc_stimulus source = ngc_deck_scaled_ac_source(t);
    const char *close = strchr(signal, ')');
    if (!source.name || source.rival || !close || close[1])
        return signal;
    return ngc_arena_printf(t->arena, "%s/%s", signal,
                            *source.name == 'v' ? source.signal : source.magnitude);
}

static void propose_for(ngc_tracer *t, const char *type, ngc_node *map) {
    if (count_shown(t, type) == 0)
        fall_back(t, type);
    size_t count = count_shown(t, type), done = 0;
    for (size_t i = 0; i < t->shown_count && done < MAX_SIGNALS; i++) {
        const char *signal = t->shown[i].signal;
        if (strcmp(t->shown[i].type, type) != 0)
            continue;
        done++;
        signal = strcmp(type, "ac") == 0 ? as_gain(t, signal) : signal;
        for (const proposal *p = proposals_for(t, type); p->name; p++) {
            const char *name = count > 1
                                   ? ngc_arena_printf(t->arena, "%s_%s", p->name, ngc_signal_stem(t, signal))
                                   : p->name;
            if (!ngc_get(map, name))
                ngc_put_string(map, name, ngc_arena_printf(t->arena, p->definition, signal));
        }
    }
}

static void propose(ngc_tracer *t, ngc_node *map) {
    static const char *const types[] = {"ac", "tran", "dc"};
    size_t kept = 0;
    for (size_t i = 0; i < t->shown_count; i++)
        if (is_in_circuit(t, t->shown[i].signal) && !ngc_deck_drives(t, t->shown[i].signal))
            t->shown[kept++] = t->shown[i];
    t->shown_count = kept;
    for (size_t i = 0; i < NGC_COUNT(types); i++)
        if (ngc_cards_may_run(t, types[i]))
            propose_for(t, types[i], map);
    if (ngc_cards_may_run(t, "noise")) {
        ngc_put_string(map, "output_noise", "onoise_total");
        ngc_put_string(map, "input_noise", "inoise_total");
    }
    if (map->count == 0)
        propose_for(t, "op", map);
}

/* One that cannot be read is passed over, and none has anything to warn of. */
static void try_proposal(ngc_tracer *t, const ngc_node *definition) {
    size_t remarks = t->remark_count, candidates = t->candidate_count;
    ngc_user_measure(t, &(ngc_measure_request){definition->key, definition->string});
    if (t->status == NGC_OK && t->candidate_count > candidates)
        t->candidates[t->candidate_count - 1]->proposed = ngc_arena_strdup(t->arena, definition->string);
    t->status = NGC_OK;
    t->for_user = false;
    t->remark_count = remarks;
}

void ngc_proposals_make(ngc_tracer *t) {
    for (size_t i = 0; i < t->candidate_count; i++)
        if (!t->candidates[i]->dropped)
            return;
    ngc_node *map = ngc_put_map(t->script->description, "proposals");
    propose(t, map);
    for (size_t i = 0; i < map->count && t->plan->options->tries_proposals && !ngc_trace_stopped(t); i++)
        try_proposal(t, map->items[i]);
}
