/* Variables, and what $x, $&x, $?x, $#x and {} stand for. A number that only the sample knows becomes a hole.
 */
#include "script/trace.h"

#include <ctype.h>
#include <string.h>

#define MAX_WORDS 8192

ngc_variable *ngc_variable_find(ngc_tracer *t, const char *name) {
    size_t index = 0;
    return ngc_map_get(&t->variable_index, name, &index) ? t->variables[index] : NULL;
}

static bool is_numeric(ngc_words words) {
    double number = 0;
    ngc_script_hole hole;
    return words.count == 1 &&
           (ngc_word_number(words.items[0], &number) ||
            (ngc_hole_find(words.items[0], &hole) && hole.start == words.items[0] && !*hole.end));
}

static ngc_plot *plot_in(ngc_tracer *t, ngc_words words) {
    ngc_plot *plot = words.count == 1 ? ngc_scope_find_plot(t, words.items[0], strlen(words.items[0])) : NULL;
    return plot && plot != t->constants && strcmp(plot->name, words.items[0]) == 0 ? plot : NULL;
}

/* Keeps a number or a plot's name where the sample can find it, whichever way it came. */
static void hold(ngc_tracer *t, ngc_variable *variable) {
    const ngc_plot *plot = plot_in(t, variable->words);
    if (!plot && !is_numeric(variable->words))
        return;
    if (!variable->holder)
        variable->holder = ngc_trace_symbol(t);
    const char *text = plot ? ngc_trace_hole(t, NGC_HOLE_TEXT, plot->handle->id) : variable->words.items[0];
    variable->holder->value = ngc_trace_text_value(t, text);
    ngc_trace_emit(t, NGC_STEP_ASSIGN, text, variable->holder, NULL);
}

void ngc_variable_set(ngc_tracer *t, const char *name, ngc_words words) {
    ngc_variable *variable = ngc_variable_find(t, name);
    if (!variable) {
        variable = ngc_arena_alloc(t->arena, 1, sizeof *variable);
        variable->name = ngc_arena_strdup(t->arena, name);
        ngc_map_put(&t->variable_index, name, t->variable_count);
        *NGC_ARENA_PUSH(t->arena, t->variables, t->variable_count) = variable;
    }
    bool differs = variable->defined &&
                   (variable->uncertain ||
                    strcmp(ngc_words_join(variable->words, t->arena), ngc_words_join(words, t->arena)) != 0);
    if (differs)
        variable->changed = ++t->tick;
    variable->words = words;
    variable->defined = true;
    variable->uncertain = false;
    if (ngc_map_get(&t->plan->uncertain_variables, name, NULL)) {
        hold(t, variable);
    } else if (t->region) {
        ngc_map_put(&t->plan->uncertain_variables, name, 0);
        t->stale = true;
    }
}

void ngc_variable_forget(ngc_tracer *t, ngc_variable *variable) {
    const ngc_plot *plot = plot_in(t, variable->words);
    if (!variable->holder || (!plot && !is_numeric(variable->words))) {
        variable->uncertain = true;
        return;
    }
    const char *word = plot ? ngc_scope_merge(t, plot, variable->holder)->name
                            : ngc_trace_hole(t, NGC_HOLE_TEXT, variable->holder->id);
    variable->words = (ngc_words){0};
    ngc_words_add(&variable->words, t->arena, word, strlen(word));
}

static void add(ngc_tracer *t, ngc_words *words, const char *word) {
    ngc_words_add(words, t->arena, word, strlen(word));
}

static bool numbers_of(ngc_tracer *t, const char *vector, ngc_words *words) {
    ngc_value value;
    const char *text = ngc_trace_translate(t, vector, &value);
    if (!text)
        return false;
    int digits = ngc_trace_digits(t);
    if (value.known && !value.pooled) {
        t->read_count = 0;
        for (size_t i = 0; i < value.length; i++)
            add(t, words, ngc_arena_printf(t->arena, "%.*g", digits, value.known[i]));
        return true;
    }
    ngc_symbol *numbers = ngc_trace_symbol(t);
    numbers->value = value;
    numbers->value.known = NULL;
    add(t, words, ngc_trace_hole(t, NGC_HOLE_TEXT, numbers->id));
    ngc_script_step *step = ngc_trace_emit(t, NGC_STEP_CAPTURE, text, numbers, NULL);
    if (step && digits != NGC_SHELL_DIGITS)
        step->index = (size_t)digits;
    return step != NULL;
}

static void list_plots(ngc_tracer *t, ngc_words *words) {
    for (const ngc_plot *plot = t->newest; plot; plot = plot->older)
        if (!plot->destroyed && !plot->merged)
            add(t, words, plot->name);
    for (size_t i = 0; i < words->count / 2; i++) {
        const char *name = words->items[i];
        words->items[i] = words->items[words->count - 1 - i];
        words->items[words->count - 1 - i] = name;
    }
}

/* False where there is no such variable. A failed analysis fails the sample, so sim_status is 0. */
static bool words_of(ngc_tracer *t, const char *name, ngc_words *words) {
    const ngc_variable *variable = ngc_variable_find(t, name);
    *words = (ngc_words){0};
    if (strcmp(name, "curplot") == 0) {
        add(t, words, t->current->missing ? "all" : t->current->name);
    } else if (strcmp(name, "plots") == 0) {
        list_plots(t, words);
    } else if (ngc_is_listed(name, "sim_status oscompiled")) {
        add(t, words, "0");
    } else if (variable && variable->defined) {
        if (variable->uncertain && !t->stale)
            ngc_trace_fail(t, "the text in $%s depends on simulation results, and only a number may", name);
        *words = variable->words;
    } else if (ngc_is_listed(
                   name,
                   "curplotname curplottitle curplotdate inputdir rawfile program rndseed sourcepath")) {
        add(t, words, name);
    } else {
        return false;
    }
    return true;
}

static bool evaluate(ngc_tracer *t, const char *name, ngc_words *words);

/* $list[2], $list[2-4] and $list[$i] count from 1. */
static bool select_range(ngc_tracer *t, char *range, ngc_words *words) {
    ngc_words index = {0};
    range[strcspn(range, "]")] = '\0';
    if (*range == '$' && !evaluate(t, range + 1, &index))
        return false;
    const char *text = index.count == 1 ? index.items[0] : range;
    if (*text == NGC_HOLE_OPEN) {
        ngc_trace_fail(t,
                       "the index of a list may not depend on simulation results, or change in a long loop");
        return false;
    }
    char *end = NULL;
    size_t first = strtoul(text, &end, 10);
    size_t last = *end != '-' ? first : end[1] ? strtoul(end + 1, NULL, 10) : words->count;
    if (first < 1 || first > last || last > words->count)
        return ngc_trace_reject(t, "the list has no item %s", text);
    *words = (ngc_words){words->items + first - 1, last - first + 1};
    return true;
}

static bool evaluate(ngc_tracer *t, const char *name, ngc_words *words) {
    *words = (ngc_words){0};
    if (*name == '&')
        return numbers_of(t, name + 1, words);
    ngc_words value;
    if (*name == '?' || *name == '#') {
        bool defined = words_of(t, name + 1, &value);
        add(t, words, ngc_arena_printf(t->arena, "%zu", *name == '?' ? defined : value.count));
        return true;
    }
    char *base = ngc_arena_strdup(t->arena, name);
    char *range = strchr(base, '[');
    if (range)
        *range++ = '\0';
    if (!words_of(t, base, words)) {
        ngc_trace_note(t, NGC_NOTE_WARNING, "there is no variable '%s'; as in ngspice, it stands for nothing",
                       base);
        return true;
    }
    return !range || select_range(t, range, words);
}

/* A name runs on through brackets that it opens, and through '.' and '-': hence {$x}. */
const char *ngc_variable_name_end(const char *c) {
    for (int depth = 0; isalnum((unsigned char)*c) || (*c && strchr("$-_<#?@.()[]&", *c)); c++) {
        if (*c == '(' || *c == '[')
            depth++;
        else if ((*c == ')' || *c == ']') && depth-- <= 1)
            return depth < 0 ? c : c + 1;
    }
    return c;
}

static void end_word(ngc_tracer *t, ngc_text *word, ngc_words *result) {
    if (word->length && ngc_trace_spend(t, 2 * word->length + 32))
        add(t, result, word->data);
    ngc_text_clear(word);
}

static bool substitute_word(ngc_tracer *t, const char *c, ngc_text *word, ngc_words *result) {
    while (*c) {
        const char *end = *c == '$' ? ngc_variable_name_end(c + 1) : c + 1;
        ngc_words value = {0};
        if (end == c + 1 && *c != '{' && *c != '}')
            ngc_text_char(word, *c);
        else if (end - c > NGC_MAX_TERM_DEPTH)
            return ngc_trace_reject(t, "the name of a variable is too long");
        else if (end > c + 1 &&
                 !evaluate(t, ngc_arena_strndup(t->arena, c + 1, (size_t)(end - c - 1)), &value))
            return false;
        for (size_t i = 0; i < value.count && ngc_trace_spend(t, strlen(value.items[i])); i++) {
            if (i)
                end_word(t, word, result);
            ngc_text_add(word, value.items[i]);
        }
        c = end;
    }
    end_word(t, word, result);
    if (result->count > MAX_WORDS)
        ngc_trace_fail(t, "the line comes to more than %d words", MAX_WORDS);
    return !ngc_trace_stopped(t);
}

bool ngc_trace_substitute(ngc_tracer *t, ngc_words words, ngc_words *result) {
    ngc_text word = {0};
    bool done = true;
    *result = (ngc_words){0};
    for (size_t i = 0; i < words.count && done; i++)
        done = strchr(words.items[i], '`')
                   ? ngc_trace_reject(t, "a backquote would run a command of the system")
                   : substitute_word(t, words.items[i], &word, result);
    ngc_text_free(&word);
    return done;
}
