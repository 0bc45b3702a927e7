/* What the deck's own cards tell a measure: its parameters, and the sources that drive it. */
#include "script/trace.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

static bool is_name_character(char c) {
    return isalnum((unsigned char)c) || c == '_';
}

/* Where `word` stands in `text` as a whole word, followed by one of `followers`; NULL where it does not. */
static const char *find_word(const char *text, const char *word, const char *followers) {
    for (const char *at = strstr(text, word); at; at = strstr(at + 1, word))
        if (at > text && !is_name_character(at[-1]) && strchr(followers, at[strlen(word)]))
            return at;
    return NULL;
}

bool ngc_deck_has_parameter(ngc_tracer *t, const char *name) {
    ngc_lines cards = t->plan->options->cards;
    for (size_t i = 0; i < cards.count && ngc_trace_spend(t, 1); i++) {
        const char *text = cards.items[i].text;
        const char *at = ngc_starts_with(text, ".param ") ? find_word(text, name, "=") : NULL;
        if (at && at[-1] == ' ' && at[strlen(name)] == '=' && at[strlen(name) + 1] != '=')
            return true;
    }
    return false;
}

const char *ngc_deck_solution(ngc_tracer *t) {
    const ngc_script_options *options = t->plan->options;
    if (options->wants_solution) {
        *options->wants_solution = true;
        t->restart = true;
    }
    return options->solution;
}

bool ngc_deck_has_node(ngc_tracer *t, const char *name) {
    const char *solution = ngc_deck_solution(t);
    return solution && ngc_is_listed(ngc_arena_printf(t->arena, "v(%s)", name), solution);
}

bool ngc_deck_squares_noise(ngc_tracer *t) {
    const ngc_variable *variable = ngc_variable_find(t, "sqrnoise");
    ngc_lines cards = t->plan->options->cards;
    for (size_t i = 0; i < cards.count && !variable; i++)
        if (ngc_starts_with(cards.items[i].text, ".opt") && find_word(cards.items[i].text, "sqrnoise", " "))
            return true;
    return variable && variable->defined;
}

/* The numbers after the keyword of a source of this kind: "0 1 1u ..."; NULL for another source. */
static const char *shape_of(const char *values, ngc_stimulus_kind kind) {
    static const char *const keywords[][3] = {[NGC_STIMULUS_STEP] = {"pulse", "pwl", "exp"},
                                              [NGC_STIMULUS_SINE] = {"sin", "sine"},
                                              [NGC_STIMULUS_AC] = {"ac"}};
    for (size_t i = 0; i < NGC_COUNT(keywords[kind]) && keywords[kind][i]; i++) {
        const char *at = find_word(values, keywords[kind][i], kind == NGC_STIMULUS_AC ? " =" : " (");
        if (at)
            return at + strlen(keywords[kind][i]) + strspn(at + strlen(keywords[kind][i]), " (=");
    }
    return NULL;
}

static ngc_words numbers_of(ngc_tracer *t, const char *shape) {
    char *text = ngc_arena_strdup(t->arena, shape);
    int depth = 0;
    for (char *c = text; *c; c++) {
        depth += (*c == '{') - (*c == '}');
        if (depth == 0 && strchr(",()", *c))
            *c = ' ';
    }
    return ngc_card_split(text, t->arena);
}

bool ngc_is_supply_name(const char *name) {
    static const char *const parts[] = {"vdd", "vcc", "vss", "vee", "supply", "vpwr", "vbat"};
    for (size_t i = 0; i < NGC_COUNT(parts); i++)
        if (strstr(name, parts[i]))
            return true;
    return ngc_starts_with(name, "vsup");
}

/* Reads one card. *timing is what two sources share if they act as one, as the halves of a differential
 * input. */
static bool read_source(ngc_tracer *t, const char *text, ngc_stimulus_kind kind, ngc_stimulus *source,
                        const char **timing) {
    ngc_words words = *text == 'v' || *text == 'i' ? ngc_card_split(text, t->arena) : (ngc_words){0};
    if (words.count < 4 || !ngc_trace_spend(t, strlen(text)))
        return false;
    const char *values =
        ngc_arena_printf(t->arena, " %s", ngc_words_join(ngc_words_from(words, 3), t->arena));
    const char *shape = shape_of(values, kind);
    if (!shape)
        return false;
    ngc_words numbers = numbers_of(t, shape);
    bool grounded = ngc_is_listed(words.items[1], "0 gnd");
    *source = (ngc_stimulus){.name = words.items[0]};
    source->signal = *text == 'i' ? ngc_arena_printf(t->arena, "@%s[current]", source->name)
                     : grounded || ngc_is_listed(words.items[2], "0 gnd")
                         ? ngc_arena_printf(t->arena, "v(%s)", words.items[grounded ? 2 : 1])
                         : ngc_arena_printf(t->arena, "v(%s,%s)", words.items[1], words.items[2]);
    source->frequency = kind == NGC_STIMULUS_SINE && numbers.count > 2 ? numbers.items[2] : NULL;
    if (kind == NGC_STIMULUS_AC) /* in `ac sin(...)` it is 1 */
        source->magnitude = numbers.count && !ngc_is_identifier(numbers.items[0]) ? numbers.items[0] : "1";
    *timing = source->frequency ? source->frequency : ngc_words_join(ngc_words_from(numbers, 2), t->arena);
    bool idle = kind == NGC_STIMULUS_AC
                    ? numbers.count && strcmp(numbers.items[0], "0") == 0
                    : numbers.count < 2 || (kind == NGC_STIMULUS_SINE && !source->frequency);
    return !idle;
}

/* A supply is the stimulus only where nothing else is, and its ripple never. */
ngc_stimulus ngc_deck_stimulus(ngc_tracer *t, ngc_stimulus_kind kind) {
    ngc_lines cards = t->plan->options->cards;
    ngc_stimulus chosen = {0}, source;
    const char *chosen_timing = "", *timing = "";
    for (int supplies = 0; supplies < (kind == NGC_STIMULUS_SINE ? 1 : 2) && !chosen.name; supplies++)
        for (size_t i = 0; i < cards.count; i++) {
            if (!read_source(t, cards.items[i].text, kind, &source, &timing) ||
                (ngc_is_supply_name(source.name) || ngc_is_supply_name(source.signal)) != supplies)
                continue;
            if (!chosen.name) {
                chosen = source;
                chosen_timing = timing;
            } else if (!chosen.rival && strcmp(timing, chosen_timing) != 0) {
                chosen.rival = source.name;
            }
        }
    return chosen;
}

static bool script_alters_ac(const ngc_tracer *t) {
    for (size_t i = 0; i < t->script->step_count; i++) {
        const ngc_script_step *step = &t->script->steps[i];
        if (step->kind == NGC_STEP_ALTER &&
            (strstr(step->text, "acmag") || find_word(step->text, "ac", " =]")))
            return true;
    }
    return false;
}

ngc_stimulus ngc_deck_scaled_ac_source(ngc_tracer *t) {
    ngc_lines cards = t->plan->options->cards;
    ngc_stimulus first = {0}, source;
    const char *timing = NULL;
    double sum = 0, magnitude = 0;
    for (size_t i = 0; i < cards.count; i++) {
        if (!read_source(t, cards.items[i].text, NGC_STIMULUS_AC, &source, &timing))
            continue;
        if (!ngc_trace_number(t, source.magnitude, &magnitude) || fabs(magnitude) == 1)
            return (ngc_stimulus){0};
        sum += fabs(magnitude);
        if (first.name)
            first.rival = source.name;
        else if (magnitude != 0)
            first = source;
    }
    return sum == 1 || script_alters_ac(t) ? (ngc_stimulus){0} : first;
}

bool ngc_deck_drives(ngc_tracer *t, const char *signal) {
    ngc_lines cards = t->plan->options->cards;
    for (size_t i = 0; i < cards.count && ngc_trace_spend(t, 1); i++) {
        ngc_words words =
            *cards.items[i].text == 'v' ? ngc_card_split(cards.items[i].text, t->arena) : (ngc_words){0};
        if (words.count > 2 && ngc_is_listed(words.items[2], "0 gnd") &&
            strcmp(signal, ngc_arena_printf(t->arena, "v(%s)", words.items[1])) == 0)
            return true;
    }
    return false;
}
