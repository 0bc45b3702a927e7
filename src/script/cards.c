/* Dot cards and --measure, run as the commands that they stand for. */
#include "script/trace.h"

#include <string.h>

/* The functions of .param expressions that the control language lacks, or has in degrees after `set units`.
 */
#define RADIAN "(atan(1) / 0.7853981633974483)"
static const char *const definitions[] = {"define ngc_pow(x,y) x^y",
                                          "define ngc_pwr(x,y) abs(x)^y",
                                          "define ngc_sgn(x) (x gt 0) - (x lt 0)",
                                          "define ngc_int(x) ngc_sgn(x) * floor(abs(x))",
                                          "define ngc_ternary_fcn(c,a,b) c ? a : b",
                                          "define ngc_if(c,a,b) c ? a : b",
                                          "define ngc_sqr(x) x * x",
                                          "define ngc_sin(x) sin(x * " RADIAN ")",
                                          "define ngc_cos(x) cos(x * " RADIAN ")",
                                          "define ngc_tan(x) tan(x * " RADIAN ")",
                                          "define ngc_atan(x) (atan(x) / " RADIAN ")",
                                          "define ngc_arctan(x) ngc_atan(x)",
                                          "define ngc_asin(x) 2 * ngc_atan(x / (1 + sqrt(1 - x * x)))",
                                          "define ngc_acos(x) 1.5707963267948966 - ngc_asin(x)"};

/* The words of request `index` if it is one of `kinds`, and then it is the place of what follows. */
static ngc_words card_of(ngc_tracer *t, size_t index, const char *kinds) {
    const ngc_line *line = &t->plan->requests.items[index];
    char *kind = ngc_lower(ngc_strndup(line->text, strcspn(line->text, " \t")));
    bool wanted = *kind && ngc_is_listed(kind + 1, kinds);
    free(kind);
    if (!ngc_trace_spend(t, wanted ? 10 * strlen(line->text) : 5) || !wanted)
        return (ngc_words){0};
    t->place = line->place;
    t->read_count = 0;
    return ngc_card_split(line->text, t->arena);
}

/* The same for a .meas. LTspice leaves out the analysis, of which its decks have one. */
static ngc_words meas_card_of(ngc_tracer *t, size_t index) {
    ngc_words card = card_of(t, index, "meas measure");
    if (card.count < 4 || !t->only_analysis || ngc_is_listed(card.items[1], NGC_ANALYSES) ||
        !(ngc_is_listed(card.items[2], "trig find when avg min max rms pp integ deriv") ||
          ngc_starts_with(card.items[2], "param")))
        return card;
    ngc_words full = {0};
    for (size_t i = 0; i <= card.count; i++)
        *NGC_ARENA_PUSH(t->arena, full.items, full.count) =
            i == 1 ? t->only_analysis : card.items[i - (i > 1)];
    return full;
}

static const char *find_only_analysis(ngc_tracer *t) {
    const char *type = NULL;
    for (size_t i = 0; i < t->plan->requests.count; i++) {
        ngc_words card = card_of(t, i, "tran ac dc");
        if (card.count && type)
            return NULL;
        type = card.count ? card.items[0] + 1 : type;
    }
    return type;
}

static void read_csparam(ngc_tracer *t, ngc_words card) {
    for (size_t i = 1; i < card.count; i++) {
        const char *equals = strchr(card.items[i], '=');
        const char *name = ngc_arena_strndup(t->arena, card.items[i], strcspn(card.items[i], "="));
        if (equals && ngc_is_identifier(name))
            ngc_trace_assign(t, name, ngc_card_expression(t, equals + 1));
    }
}

void ngc_cards_start(ngc_tracer *t) {
    for (size_t i = 0; i < NGC_COUNT(definitions); i++)
        ngc_trace_command(t, ngc_words_split(definitions[i], t->arena));
    t->only_analysis = find_only_analysis(t);
    for (size_t i = 0; i < t->plan->requests.count; i++) {
        ngc_trace_save(t, "save", card_of(t, i, "save probe"));
        t->has_probes |= card_of(t, i, "probe").count > 0;
        read_csparam(t, card_of(t, i, "csparam"));
        if (card_of(t, i, "four").count)
            ngc_trace_note(t, NGC_NOTE_IGNORED,
                           ".four: use `fourier` and `let` in a .control block to measure distortion");
        ngc_words card = meas_card_of(t, i);
        if (card.count && (card.count < 4 || !ngc_is_listed(card.items[1], "tran ac dc sp")))
            ngc_trace_reject(t, ".meas needs tran, ac, dc or sp, a name and what to measure");
    }
}

/* LTspice writes `.tran STOP` and `.tran 0 STOP START MAX`, and ngspice needs a step. */
static ngc_words with_time_step(ngc_tracer *t, ngc_words arguments) {
    double step = 1, largest = 0;
    bool missing = arguments.count == 1 || (arguments.count == 2 && strcmp(arguments.items[1], "uic") == 0);
    if (!missing && (arguments.count < 2 || !ngc_word_number(arguments.items[0], &step) || step != 0))
        return arguments;
    ngc_words rest = ngc_words_from(arguments, !missing), full = {0};
    bool limited = rest.count > 2 && strcmp(rest.items[2], "uic") != 0 &&
                   !(ngc_word_number(rest.items[2], &largest) && largest == 0);
    if (!limited)
        ngc_trace_note(t, NGC_NOTE_WARNING,
                       "this .tran gives no time step, so a thousandth of its length is taken");
    *NGC_ARENA_PUSH(t->arena, full.items, full.count) =
        limited ? rest.items[2] : ngc_arena_printf(t->arena, "{(%s)/1000}", rest.items[0]);
    for (size_t i = 0; i < rest.count; i++)
        *NGC_ARENA_PUSH(t->arena, full.items, full.count) = rest.items[i];
    return full;
}

/* Runs the cards of one analysis, and returns whether there is any. */
static bool run_cards(ngc_tracer *t, const char *type) {
    ngc_place place = t->place;
    bool for_user = t->for_user, any = false;
    t->for_user = false;
    for (size_t i = 0; i < t->plan->requests.count; i++) {
        ngc_words arguments = card_of(t, i, type);
        if (arguments.count == 0)
            continue;
        arguments = ngc_words_from(arguments, 1);
        if (strcmp(type, "tran") == 0)
            arguments = with_time_step(t, arguments);
        for (size_t k = 0; k < arguments.count; k++) {
            const char *word = arguments.items[k];
            bool number = ngc_is_listed(type, "tran ac") || (strcmp(type, "dc") == 0 && k % 4 != 0);
            if (strpbrk(word, "'{") ||
                (number && ngc_is_identifier(word) && !ngc_is_listed(word, "dec oct lin uic")))
                arguments.items[k] = ngc_card_expression(t, word);
        }
        ngc_trace_analysis(t, type, arguments);
        any = true;
    }
    t->place = place;
    t->for_user = for_user;
    return any;
}

void ngc_cards_run(ngc_tracer *t, const char *command, ngc_words arguments) {
    static const char *const order[] = {"ac",    "dc",    "op",   "tran", "pz", "tf",
                                        "disto", "noise", "sens", "pss",  "sp"};
    bool any = false;
    for (size_t i = 0; i < NGC_COUNT(order); i++)
        any |= run_cards(t, order[i]);
    if (!any)
        ngc_trace_reject(t, "`%s` finds no analysis card in the deck", command);
    if (arguments.count)
        ngc_trace_note(t, NGC_NOTE_IGNORED, "the file name after `%s`: a deck may not touch files", command);
}

static bool is_formula(const char *word) {
    return ngc_starts_with(word, "param") || ngc_starts_with(word, "expr");
}

/* `clauses` follow the name. The result is the vector `name`. */
static ngc_symbol *measure_card(ngc_tracer *t, const char *type, const char *name, ngc_words clauses) {
    if (!is_formula(clauses.items[0]))
        return ngc_trace_meas(t, type, name, ngc_card_clauses(t, clauses));
    const char *formula = ngc_words_join(clauses, t->arena);
    formula += strcspn(formula, "= ");
    ngc_symbol *vector = ngc_trace_assign(t, name, ngc_card_expression(t, formula + (*formula != '\0')));
    if (vector && !vector->value.result && t->current->data) /* one of parameters alone is asked for too */
        vector->value.result = t->current->data->value.result;
    return vector;
}

void ngc_cards_measure(ngc_tracer *t, const char *type) {
    ngc_place place = t->place;
    for (size_t round = 0; round < 2; round++) {
        for (size_t i = 0; i < t->plan->requests.count; i++) {
            ngc_words card = meas_card_of(t, i);
            if (card.count < 4 || strcmp(card.items[1], type) != 0 ||
                is_formula(card.items[3]) != (round == 1))
                continue;
            const char *name = card.items[2];
            const char *own = ngc_is_identifier(name) ? ngc_arena_printf(t->arena, "ngc_%s", name)
                                                      : ngc_arena_printf(t->arena, "ngc_card%zu", i);
            ngc_symbol *vector = measure_card(t, type, own, ngc_words_from(card, 3));
            if (vector && (vector->value.length != 1 || vector->value.complexity == NGC_COMPLEX))
                ngc_trace_note(t, NGC_NOTE_WARNING, "'%s' is no measure: it is not one real number", name);
            if (vector) {
                vector->measure = name;
                ngc_results_offer_vector(t, vector, ".meas", false);
            }
        }
    }
    t->place = place;
}

/* The newest plot of a type that a sample makes, and how many different ones there are. */
static ngc_plot *find_plot(const ngc_tracer *t, const char *type, size_t *count) {
    ngc_plot *newest = NULL;
    *count = 0;
    for (ngc_plot *plot = t->newest; plot; plot = plot->older) {
        if (!plot->data || plot->warm_up || strcmp(plot->type, type) != 0 || (plot->copied && *type != 's') ||
            (plot->merged && plot != t->current))
            continue;
        *count += !newest || (!newest->merged && plot->data->value.hash != newest->data->value.hash);
        newest = newest ? newest : plot;
    }
    return newest;
}

/* Makes a plot of this type current, running the deck's card for it if the script has not. */
static bool reach_plot(ngc_tracer *t, const char *type, size_t *count) {
    ngc_plot *plot = find_plot(t, type, count);
    if (plot)
        ngc_scope_select(t, plot);
    return plot || run_cards(t, type);
}

void ngc_cards_finish(ngc_tracer *t) {
    if (t->reset_last &&
        t->analyses) /* a script that resets after its last analysis prepares the next pass */
        t->circuit = t->before_reset;
    for (size_t i = 0; i < t->plan->requests.count; i++) {
        size_t count = 0;
        ngc_words card = meas_card_of(t, i);
        if (card.count >= 4 && ngc_is_listed(card.items[1], "tran ac dc sp") &&
            !find_plot(t, card.items[1], &count) && !run_cards(t, card.items[1]))
            ngc_trace_reject(t, "the deck runs no %s analysis for this .meas", card.items[1]);
        card = card_of(t, i, "print");
        if (card.count > 2 && ngc_is_listed(card.items[1], "op tf ac dc noise") &&
            reach_plot(t, card.items[1], &count) && t->current->data && t->current->data->value.length == 1)
            ngc_trace_print(t, ".print", ngc_words_from(card, 2));
    }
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

/* Whether a term uses a vector of the script that `plot` lacks. */
static bool lacks_vector(ngc_tracer *t, const ngc_plot *plot, const ngc_script_term *term) {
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
        if (lacks_vector(t, plot, term->arguments[i]))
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
            lacks_vector(t, plot, term) || !is_scalar_in(t, plot, term))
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
                 !ngc_scope_own(t, t->constants, term->text));
    for (size_t i = 0; i < term->count && !uses; i++)
        uses = uses_circuit(t, term->arguments[i]);
    return uses;
}

/* In a `let`, {vdd} is a parameter of the deck, and ** a power as on a card. */
static const char *with_parameters(ngc_tracer *t, const char *text) {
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

static ngc_symbol *user_expression(ngc_tracer *t, const char *vector, const char *definition, size_t *count) {
    const char *expression = with_parameters(t, definition);
    const ngc_script_term *term = ngc_term_parse(expression, t->arena);
    if (!term) {
        ngc_trace_fail(t,
                       "`%s` is neither an expression such as v(a)-v(b) nor a measurement such as "
                       "`tran find v(out) at=1u`",
                       definition);
        return NULL;
    }
    if (!uses_circuit(t, term))
        return ngc_trace_assign(t, vector, expression);
    ngc_plot *plot = plot_for(t, term, count);
    static const char *const types[] = {"op", "tran", "dc", "ac", "noise", "tf"};
    for (size_t i = reduces(term); i < NGC_COUNT(types) && !plot; i++)
        if (!find_plot(t, types[i], count) && run_cards(t, types[i]))
            plot = plot_for(t, term, count);
    if (!plot && !reduces(term) && !find_plot(t, "op", count)) {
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

void ngc_cards_user_measure(ngc_tracer *t, const ngc_measure_request *request) {
    t->place = request->place;
    t->read_count = 0;
    t->for_user = true;
    const char *definition = ngc_trim(ngc_script_line(request->definition, t->arena));
    const char *vector = ngc_arena_printf(t->arena, "ngc_user%zu", t->tick);
    ngc_words words = ngc_card_split(definition, t->arena);
    if (words.count > 3 && ngc_is_listed(words.items[0], "meas .meas .measure"))
        words = ngc_words_from(words, 1);
    size_t count = 0;
    ngc_symbol *result = NULL;
    if (words.count < 2 || !ngc_is_listed(words.items[0], "tran ac dc sp")) {
        result = user_expression(t, vector, definition, &count);
    } else if (reach_plot(t, words.items[0], &count)) {
        char *name = ngc_script_line(request->name, t->arena);
        bool named = words.count > 3 && strcmp(words.items[1], name) == 0 && !strpbrk(words.items[2], "(=");
        result = measure_card(t, words.items[0], vector, ngc_words_from(words, named ? 2 : 1));
    } else {
        ngc_trace_fail(t, "the measure '%s' needs a %s analysis, and the deck runs none", request->name,
                       words.items[0]);
    }
    if (result && count > 1)
        ngc_trace_note(
            t, NGC_NOTE_WARNING,
            "a sample has %zu analyses that '%s' could mean; it is taken from the last, the %s at line %d",
            count, request->name, t->current->type, t->current->place.line);
    if (result) {
        result->measure = ngc_arena_strdup(t->arena, request->name);
        if (!ngc_results_offer_vector(t, result, "--measure", false))
            ngc_trace_fail(t, "'%s' is not one real number that a sample gives", request->name);
    }
    t->for_user = false;
}
