/* Dot cards, run as the commands that they stand for. */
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

/* ngspice writes a .func out in the control block too. */
static void read_function(ngc_tracer *t, ngc_words card) {
    char *text = card.count > 1 ? ngc_words_join(ngc_words_from(card, 1), t->arena) : NULL;
    char *body = text ? strchr(text, ')') : NULL;
    for (char *c = body; c && *c; c++) {
        if (strchr("{}'", *c))
            *c = ' ';
        if (c[0] == '*' && c[1] == '*') {
            c[0] = '^';
            c[1] = ' ';
        }
    }
    if (body)
        ngc_trace_define(t, text, false);
}

void ngc_cards_start(ngc_tracer *t) {
    for (size_t i = 0; i < NGC_COUNT(definitions); i++)
        ngc_trace_command(t, ngc_words_split(definitions[i], t->arena));
    ngc_named_start(t);
    t->only_analysis = find_only_analysis(t);
    for (size_t i = 0; i < t->plan->requests.count; i++) {
        ngc_trace_save(t, "save", card_of(t, i, "save probe"));
        t->has_probes |= card_of(t, i, "probe").count > 0;
        read_csparam(t, card_of(t, i, "csparam"));
        read_function(t, card_of(t, i, "func"));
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

bool ngc_cards_run_analysis(ngc_tracer *t, const char *type) {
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
        any |= ngc_cards_run_analysis(t, order[i]);
    if (!any)
        ngc_trace_reject(t, "`%s` finds no analysis card in the deck", command);
    if (arguments.count)
        ngc_trace_note(t, NGC_NOTE_IGNORED, "the file name after `%s`: a deck may not touch files", command);
}

static bool is_formula(const char *word) {
    return ngc_starts_with(word, "param") || ngc_starts_with(word, "expr");
}

ngc_symbol *ngc_cards_measurement(ngc_tracer *t, const char *type, const char *name, ngc_words clauses) {
    if (!is_formula(clauses.items[0]))
        return ngc_trace_meas(t, type, name, ngc_card_clauses(t, clauses), false);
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
            ngc_symbol *vector = ngc_cards_measurement(t, type, own, ngc_words_from(card, 3));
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

ngc_plot *ngc_cards_find_plot(const ngc_tracer *t, const char *type, size_t *count) {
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

bool ngc_cards_reach_plot(ngc_tracer *t, const char *type, size_t *count) {
    ngc_plot *plot = ngc_cards_find_plot(t, type, count);
    if (plot)
        ngc_scope_select(t, plot);
    return plot || ngc_cards_run_analysis(t, type);
}

bool ngc_cards_may_run(ngc_tracer *t, const char *type) {
    size_t count = 0;
    bool found = ngc_cards_find_plot(t, type, &count) != NULL;
    for (size_t i = 0; i < t->plan->requests.count && !found; i++)
        found = card_of(t, i, type).count > 0;
    return found;
}

/* One distortion is `thd`; several are thd_out and so on. */
static const char *distortion_name(ngc_tracer *t, const char *signal, bool alone) {
    for (size_t i = 0; i < t->candidate_count; i++)
        alone &= strcmp(t->candidates[i]->name, "thd") != 0;
    return alone ? "thd" : ngc_arena_printf(t->arena, "thd_%s", ngc_signal_stem(t, signal));
}

static void measure_distortion(ngc_tracer *t) {
    size_t signals = 0;
    for (size_t i = 0; i < t->plan->requests.count; i++)
        signals += ngc_words_from(card_of(t, i, "four"), 2).count;
    for (size_t i = 0; i < t->plan->requests.count && signals; i++) {
        ngc_words card = card_of(t, i, "four");
        if (card.count && !ngc_cards_may_run(t, "tran")) {
            ngc_trace_reject(t, "the deck runs no tran analysis for this .four");
            continue;
        }
        for (size_t k = 2; k < card.count; k++) {
            double number = 0;
            const char *frequency = card.items[1], *needs = NULL;
            if (ngc_word_number(card.items[k], &number)) /* the count of harmonics, in other dialects */
                continue;
            t->place = t->plan->requests.items[i].place;
            const char *arguments[] = {
                card.items[k],
                ngc_trace_number(t, frequency, &number)
                    ? ngc_exact_text(t, number)
                    : ngc_arena_printf(t->arena, *frequency == '{' || *frequency == '\'' ? "%s" : "{%s}",
                                       frequency)};
            ngc_symbol *vector = ngc_named_measure(t, "thd", (ngc_words){arguments, 2}, &needs);
            if (!vector)
                continue;
            vector->measure = distortion_name(t, card.items[k], signals == 1);
            ngc_candidate *candidate = ngc_results_offer_vector(t, vector, ".four", false);
            if (candidate)
                candidate->needs = needs;
        }
    }
}

void ngc_cards_finish(ngc_tracer *t) {
    if (t->reset_last &&
        t->analyses) /* a script that resets after its last analysis prepares the next pass */
        t->circuit = t->before_reset;
    for (size_t i = 0; i < t->plan->requests.count; i++) {
        size_t count = 0;
        ngc_words card = meas_card_of(t, i);
        if (card.count >= 4 && ngc_is_listed(card.items[1], "tran ac dc sp") &&
            !ngc_cards_find_plot(t, card.items[1], &count) && !ngc_cards_run_analysis(t, card.items[1]))
            ngc_trace_reject(t, "the deck runs no %s analysis for this .meas", card.items[1]);
        card = card_of(t, i, "print");
        if (card.count > 2 && ngc_is_listed(card.items[1], "op tf ac dc noise") &&
            ngc_cards_reach_plot(t, card.items[1], &count) && t->current->data &&
            t->current->data->value.length == 1)
            ngc_trace_print(t, ".print", ngc_words_from(card, 2));
        card = card_of(t, i, "print plot");
        if (card.count > 2)
            ngc_proposals_note(t, card.items[1], ngc_words_from(card, 2));
    }
    measure_distortion(t);
    ngc_saturation_finish(t);
}
