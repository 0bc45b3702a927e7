/* The user's own measures: an expression, a measurement in the syntax of `meas`, or a named measure. */
#include "script/trace.h"

#include <ctype.h>
#include <string.h>

/* A name is a measure's, a vector's or a node's before it is a parameter's, as in `let`. ngspice's constants,
 * such as c and e, come last. */
bool ngc_user_means_parameter(ngc_tracer *t, const char *name) {
    const ngc_symbol *vector = ngc_scope_namesake(t, name);
    if (!t->for_user || ngc_map_get(&t->measure_names, name, NULL) || (vector && !vector->builtin) ||
        !ngc_is_identifier(name) || ngc_is_listed(name, "time frequency") || !ngc_deck_has_parameter(t, name))
        return false;
    if (!ngc_deck_has_node(t, name))
        return true;
    ngc_trace_note(t, NGC_NOTE_WARNING,
                   "'%s' is a node and a parameter, and is taken as the node; write v(%s) or {%s}", name,
                   name, name);
    return false;
}

static bool is_scalar_in(ngc_tracer *t, ngc_plot *plot, const ngc_script_term *term) {
    ngc_plot *current = t->current;
    size_t draws = t->draw_count;
    ngc_value value;
    t->current = plot;
    bool scalar = ngc_trace_term(t, term, &value) && value.length == 1 && value.complexity != NGC_COMPLEX;
    t->current = current;
    t->read_count = 0;
    t->draw_count = draws;
    return scalar;
}

bool ngc_user_lacks_vector(ngc_tracer *t, const ngc_plot *plot, const ngc_script_term *term) {
    if (term->kind == NGC_TERM_NAME && !ngc_map_get(&t->measure_names, term->text, NULL)) {
        const char *name = term->text;
        bool noise = strstr(name, "noise_") != NULL;
        if (ngc_scope_namesake(t, name))
            return !ngc_scope_find(t, plot, name);
        if (noise || ngc_is_listed(name, "time frequency"))
            return noise ? strcmp(plot->type, "noise") != 0 ||
                               (strstr(name, "_total") != NULL) == (plot->scale != NULL)
                         : !plot->scale || strcmp(plot->scale, name) != 0;
        if (strstr(name, "transfer_function") || strstr(name, "impedance"))
            return strcmp(plot->type, "tf") != 0;
    }
    bool small_signal = term->kind == NGC_TERM_PROBE && ngc_is_listed(term->text, "vdb vp vm vr vi vg gd");
    if (term->kind == NGC_TERM_PROBE)
        return !ngc_is_listed(plot->type, small_signal ? "ac sp" : "op dc ac tran sp");
    for (size_t i = 0; i < term->count; i++)
        if (ngc_user_lacks_vector(t, plot, term->arguments[i]))
            return true;
    return false;
}

/* Whether a term reduces a waveform, so that it means one. */
static bool reduces(const ngc_script_term *term) {
    bool found = term->kind == NGC_TERM_INDEX || term->kind == NGC_TERM_RANGE ||
                 (term->kind == NGC_TERM_CALL &&
                  ngc_is_listed(term->text, "mean stddev vecmin vecmax minimum maximum"));
    for (size_t i = 0; i < term->count && !found; i++)
        found = reduces(term->arguments[i]);
    return found;
}

/* The newest plot in which a term is one real number; an operating point first, unless it reduces a sweep. */
static ngc_plot *plot_for(ngc_tracer *t, const ngc_script_term *term, size_t *count) {
    ngc_plot *best = NULL;
    const char *preferred = reduces(term) ? "tran dc ac noise sp" : "op";
    *count = 0;
    for (ngc_plot *plot = t->newest; plot && !ngc_trace_stopped(t); plot = plot->older) {
        if (!plot->data || plot->warm_up || (plot->merged && plot != t->current) ||
            ngc_user_lacks_vector(t, plot, term) || !is_scalar_in(t, plot, term))
            continue;
        bool good = ngc_is_listed(plot->type, preferred),
             best_good = best && ngc_is_listed(best->type, preferred);
        if (!best || (good && !best_good)) {
            best = plot;
            *count = 1;
        } else if (good == best_good && !best->merged && plot->data->value.hash != best->data->value.hash) {
            ++*count;
        }
    }
    return best;
}

static bool uses_circuit(ngc_tracer *t, const ngc_script_term *term) {
    bool uses = term->kind == NGC_TERM_PROBE ||
                (term->kind == NGC_TERM_NAME && !ngc_map_get(&t->measure_names, term->text, NULL) &&
                 !ngc_scope_own(t, t->constants, term->text) && !ngc_user_means_parameter(t, term->text));
    for (size_t i = 0; i < term->count && !uses; i++)
        uses = uses_circuit(t, term->arguments[i]);
    return uses;
}

const char *ngc_user_parameters(ngc_tracer *t, const char *text) {
    ngc_text out = {0};
    for (const char *close = NULL; *text; text = close + 1) {
        close = *text == '{' ? strchr(text, '}') : *text == '\'' ? strchr(text + 1, '\'') : NULL;
        if (close) {
            ngc_text_printf(
                &out, "(%s)",
                ngc_card_expression(t, ngc_arena_strndup(t->arena, text, (size_t)(close + 1 - text))));
        } else {
            bool power = ngc_starts_with(text, "**");
            ngc_text_char(&out, (char)(power ? '^' : *text));
            close = text + power;
        }
    }
    return ngc_arena_take(t->arena, &out);
}

/* Whether a term names parameters and nothing else. The circuit then evaluates it, with the functions of
 * cards. */
static bool only_parameters(ngc_tracer *t, const ngc_script_term *term, bool *any) {
    if (term->kind == NGC_TERM_NAME)
        return (*any = ngc_user_means_parameter(t, term->text));
    bool only = term->kind == NGC_TERM_NUMBER || term->kind == NGC_TERM_CALL ||
                term->kind == NGC_TERM_UNARY ||
                (term->kind == NGC_TERM_BINARY && strchr("+-*/^", *term->text));
    for (size_t i = 0; i < term->count && only; i++)
        only = only_parameters(t, term->arguments[i], any);
    return only &&
           (term->kind != NGC_TERM_CALL || ngc_is_listed(term->text, "pow pwr sqrt abs min max exp ln") ||
            ngc_card_is_function(t, term->text));
}

static ngc_symbol *user_expression(ngc_tracer *t, const char *vector, const char *definition, size_t *count) {
    const char *expression = ngc_user_parameters(t, definition);
    const ngc_script_term *term = ngc_term_parse(expression, t->arena);
    if (!term) {
        ngc_trace_fail(t,
                       "`%s` is neither an expression such as v(a)-v(b) nor a measurement such as "
                       "`tran find v(out) at=1u`",
                       definition);
        return NULL;
    }
    bool any = false;
    if (only_parameters(t, term, &any) && any)
        return ngc_trace_assign(t, vector, ngc_card_expression(t, definition));
    if (!uses_circuit(t, term))
        return ngc_trace_assign(t, vector, expression);
    ngc_plot *plot = plot_for(t, term, count);
    static const char *const types[] = {"op", "tran", "dc", "ac", "noise", "tf"};
    for (size_t i = reduces(term); i < NGC_COUNT(types) && !plot; i++)
        if (!ngc_cards_find_plot(t, types[i], count) && ngc_cards_run_analysis(t, types[i]))
            plot = plot_for(t, term, count);
    if (!plot && !reduces(term) && !ngc_cards_find_plot(t, "op", count)) {
        ngc_trace_note(t, t->analyses ? NGC_NOTE_WARNING : NGC_NOTE_IGNORED,
                       "no analysis of the deck makes `%s` one number, so it is taken at the operating point",
                       definition);
        ngc_trace_analysis(t, "op", (ngc_words){0});
        plot = plot_for(t, term, count);
    }
    if (!plot) {
        ngc_trace_fail(t,
                       "`%s` is not one real number in any analysis of the deck; use a measurement such as "
                       "`ac find vdb(out) at=1k`",
                       definition);
        return NULL;
    }
    ngc_scope_select(t, plot);
    return ngc_trace_assign(t, vector, expression);
}

/* Works out each named measure in a definition, and returns that with the results in their place. NULL after
 * an error. The arguments keep their case, for the sake of 1MHz. */
static const char *with_named_measures(ngc_tracer *t, const char *definition, const char **needs) {
    ngc_text out = {0};
    for (const char *c = definition; *c && !ngc_trace_stopped(t);) {
        size_t length = 0;
        while (isalnum((unsigned char)c[length]) || c[length] == '_')
            length++;
        const char *name = ngc_script_line(ngc_arena_strndup(t->arena, c, length), t->arena);
        const char *open = c + length + strspn(c + length, " ");
        if (*open != '(' || !ngc_named_exists(name) || ngc_trace_defines(t, name)) {
            ngc_text_add(&out, length ? name : (char[]){(char)((unsigned char)*c < ' ' ? ' ' : *c), '\0'});
            c += length ? length : 1;
            continue;
        }
        c = ngc_after_parentheses(open);
        ngc_words arguments = ngc_card_list(t, open);
        ngc_symbol *vector = arguments.count ? ngc_named_measure(t, name, arguments, needs) : NULL;
        const ngc_symbol *result = vector ? ngc_results_keep(t, vector) : NULL;
        if (result)
            ngc_text_printf(&out, "(%s)", ngc_trace_hole(t, NGC_HOLE_RESULT, result->id));
        else
            ngc_trace_fail(t, "`%s` cannot be read; a named measure is written as in phase_margin(v(out))",
                           definition);
    }
    const char *text = ngc_arena_take(t->arena, &out);
    return ngc_trace_stopped(t) ? NULL : text;
}

void ngc_user_warn_of_choice(ngc_tracer *t, size_t count, const char *name) {
    ngc_trace_note(
        t, NGC_NOTE_WARNING,
        "a sample has %zu analyses that '%s' could mean; it is taken from the last, the %s at line %d", count,
        name, t->current->type, t->current->place.line);
}

void ngc_user_measure(ngc_tracer *t, const ngc_measure_request *request) {
    t->place = request->place;
    t->read_count = 0;
    t->for_user = true;
    const char *needs = NULL, *plain = with_named_measures(t, request->definition, &needs);
    if (!plain)
        return;
    const char *definition =
        ngc_trim(needs ? ngc_arena_strdup(t->arena, plain) : ngc_script_line(request->definition, t->arena));
    const char *vector = ngc_arena_printf(t->arena, "ngc_user%zu", t->tick);
    ngc_words words = needs ? (ngc_words){0} : ngc_card_split(definition, t->arena);
    if (words.count > 3 && ngc_is_listed(words.items[0], "meas .meas .measure"))
        words = ngc_words_from(words, 1);
    size_t count = 0;
    ngc_symbol *result = NULL;
    if (words.count < 2 || !ngc_is_listed(words.items[0], "tran ac dc sp")) {
        result = user_expression(t, vector, definition, &count);
    } else if (ngc_cards_reach_plot(t, words.items[0], &count)) {
        char *name = ngc_script_line(request->name, t->arena);
        bool named = words.count > 3 && strcmp(words.items[1], name) == 0 && !strpbrk(words.items[2], "(=");
        result = ngc_cards_measurement(t, words.items[0], vector, ngc_words_from(words, named ? 2 : 1));
    } else {
        ngc_trace_fail(t, "the measure '%s' needs a %s analysis, and the deck runs none", request->name,
                       words.items[0]);
    }
    if (result && count > 1)
        ngc_user_warn_of_choice(t, count, request->name);
    if (result) {
        result->measure = ngc_arena_strdup(t->arena, request->name);
        ngc_candidate *candidate = ngc_results_offer_vector(t, result, "--measure", false);
        if (candidate) {
            candidate->asked = true;
            candidate->needs = needs;
        } else {
            ngc_trace_fail(t, "'%s' is not one real number that a sample gives", request->name);
        }
    }
    t->for_user = false;
}
