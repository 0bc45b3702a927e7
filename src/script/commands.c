/* The list of allowed commands. Any other is left out, whatever it is and however its name was spelt. */
#include "script/settings.h"
#include "script/trace.h"

#include <string.h>

/* Known to ngspice, and without effect on any number. */
#define WITHOUT_EFFECT                                                                                       \
    "asciiplot bltplot cdump devhelp display dump edisplay eprint getcwd gnuplot hardcopy help "             \
    "history "                                                                                               \
    "inventory iplot listing mdump mrdump oldhelp plot remzerovec rusage setseed settype show showmod "      \
    "state "                                                                                                 \
    "status sysinfo trace version where delete deftype diff remcirc removecirc"
#define WITH_SIDE_EFFECTS                                                                                    \
    "aspice bug cd edit eprvcd esave jobs rehash rspice shell snsave write wrdata wrnodev wrs2p"

static void keep_setting(ngc_tracer *t, const char *text, const char *undo) {
    ngc_script *script = t->script;
    if (!ngc_trace_emit(t, NGC_STEP_SETTING, text, NULL, NULL) || !undo)
        return;
    for (size_t i = 0; i < script->cleanup_count; i++)
        if (strcmp(script->cleanup[i], undo) == 0)
            return;
    *NGC_ARENA_PUSH(t->arena, script->cleanup, script->cleanup_count) = undo;
}

/* ngspice stores a number as a number, and gives it back rounded. */
static ngc_words stored_value(ngc_tracer *t, ngc_words value) {
    for (size_t i = 0; i < value.count; i++) {
        double number = 0;
        value.items[i] = ngc_trace_number(t, value.items[i], &number)
                             ? ngc_arena_printf(t->arena, "%.*g", ngc_trace_digits(t), number)
                             : ngc_unquoted(value.items[i], t->arena);
    }
    return value;
}

static bool changes_results(const ngc_tracer *t, const char *name) {
    return ngc_is_listed(name, NGC_RESULT_SETTINGS) ||
           (strcmp(name, "csnumprec") == 0 && t->plan->options->version >= NGC_SINCE_CSNUMPREC);
}

static void run_set(ngc_tracer *t, const char *command, ngc_words arguments) {
    for (size_t next = 0; next < arguments.count;) {
        ngc_words value;
        const char *name = ngc_words_assignment(arguments, &next, t->arena, &value);
        const char *first = value.count ? ngc_unquoted(value.items[0], t->arena) : "";
        if (strcmp(name, "curplot") == 0) {
            ngc_scope_setplot(t, first);
            continue;
        }
        if (ngc_is_listed(name, NGC_CIRCUIT_OPTIONS))
            ngc_trace_option(t, name, value);
        else if (changes_results(t, name) && !strpbrk(first, " \"=,"))
            keep_setting(t, ngc_arena_printf(t->arena, "set %s%s%s", name, *first ? "=" : "", first),
                         ngc_arena_printf(t->arena, "unset %s", name));
        else if (*command == 'o')
            ngc_trace_note(t, NGC_NOTE_IGNORED, "`option %s`: it changes no result of a loaded circuit",
                           name);
        ngc_variable_set(t, name, stored_value(t, value));
    }
}

static void run_unset(ngc_tracer *t, const char *command, ngc_words arguments) {
    for (size_t i = 0; i < arguments.count; i++) {
        ngc_variable *variable = ngc_variable_find(t, arguments.items[i]);
        if (variable)
            variable->defined = false;
        if (variable && changes_results(t, variable->name))
            keep_setting(t, ngc_arena_printf(t->arena, "%s %s", command, variable->name), NULL);
    }
}

static void run_shift(ngc_tracer *t, const char *command, ngc_words arguments) {
    const ngc_variable *variable = arguments.count ? ngc_variable_find(t, arguments.items[0]) : NULL;
    double count = 1;
    if (!variable || (arguments.count > 1 && !ngc_word_number(arguments.items[1], &count)) || count < 0 ||
        count > (double)variable->words.count)
        ngc_trace_reject(t, "`%s` needs a list that is long enough", command);
    else
        ngc_variable_set(t, variable->name, ngc_words_from(variable->words, (size_t)count));
}

static void run_strcmp(ngc_tracer *t, const char *command, ngc_words arguments) {
    if (arguments.count != 3) {
        ngc_trace_reject(t, "`%s` needs a variable and two strings", command);
        return;
    }
    int order =
        strcmp(ngc_unquoted(arguments.items[1], t->arena), ngc_unquoted(arguments.items[2], t->arena));
    ngc_variable_set(t, arguments.items[0], ngc_words_split(order < 0 ? "-1" : order ? "1" : "0", t->arena));
}

static void run_define(ngc_tracer *t, const char *command, ngc_words arguments) {
    if (!ngc_trace_define(t, ngc_words_join(arguments, t->arena), true))
        ngc_trace_reject(t, "this `%s` cannot be read", command);
}

static void run_undefine(ngc_tracer *t, const char *command, ngc_words arguments) {
    (void)command;
    for (size_t i = 0; i < t->definition_count && ngc_trace_spend(t, arguments.count); i++)
        for (size_t k = 0; k < arguments.count; k++)
            if (*arguments.items[k] == '*' || strcmp(arguments.items[k], t->definitions[i].name) == 0)
                t->definitions[i].body = NULL;
}

static void run_plots(ngc_tracer *t, const char *command, ngc_words arguments) {
    if (*command == 'd')
        ngc_scope_destroy(t, arguments);
    else if (arguments.count)
        ngc_scope_setplot(t, ngc_unquoted(arguments.items[0], t->arena));
}

static void run_meas(ngc_tracer *t, const char *command, ngc_words arguments) {
    if (arguments.count < 3) {
        ngc_trace_reject(t, "`%s` needs an analysis, a name and what to measure", command);
        return;
    }
    ngc_symbol *vector =
        ngc_trace_meas(t, arguments.items[0], arguments.items[1], ngc_words_from(arguments, 2), true);
    if (vector)
        ngc_results_offer_vector(t, vector, "meas", false);
}

static void run_optran(ngc_tracer *t, const char *command, ngc_words arguments) {
    if (t->analyses) /* it cannot be undone for the analyses before it in the next sample */
        ngc_trace_reject(t, "`%s` works only before the first analysis", command);
    else
        keep_setting(t, ngc_arena_printf(t->arena, "%s %s", command, ngc_words_join(arguments, t->arena)),
                     NULL);
}

static void run_load(ngc_tracer *t, const char *command, ngc_words arguments) {
    (void)arguments;
    ngc_trace_note(t, NGC_NOTE_WARNING, "`%s` is left out, and what is computed from the file is no measure",
                   command);
    ngc_scope_setplot(t, "all");
}

static void run_stop(ngc_tracer *t, const char *command, ngc_words arguments) {
    (void)arguments;
    ngc_trace_note(t, NGC_NOTE_WARNING,
                   "`%s` is left out: analyses run to their end, and a maximum or a last value may differ",
                   command);
}

static void refuse(ngc_tracer *t, const char *command, ngc_words arguments) {
    (void)arguments;
    ngc_trace_fail(t, "`%s` is not supported, and the results would be wrong without it", command);
}

static const struct {
    const char *names;
    void (*run)(ngc_tracer *t, const char *command, ngc_words arguments);
} allowed[] = {
    {"let", ngc_trace_let},
    {"set setcs option options", run_set},
    {NGC_ANALYSES, ngc_trace_analysis},
    {"run", ngc_cards_run},
    {"meas", run_meas},
    {"print", ngc_trace_print},
    {"alter altermod", ngc_trace_alter},
    {"alterparam", ngc_trace_alterparam},
    {"reset source mc_source", ngc_trace_reset},
    {"setplot destroy", run_plots},
    {"save", ngc_trace_save},
    {"unset", run_unset},
    {"unlet", ngc_trace_unlet},
    {"define", run_define},
    {"undefine", run_undefine},
    {"compose", ngc_trace_compose},
    {"reshape transpose setscale", ngc_trace_reshape},
    {"linearize cutout fft psd spec", ngc_trace_transform},
    {"fourier", ngc_trace_fourier},
    {"shift", run_shift},
    {"strcmp", run_strcmp},
    {"optran", run_optran},
    {"load", run_load},
    {"stop", run_stop},
    {"resume step circbyline snload", refuse},
};

static size_t find_allowed(const char *command) {
    size_t i = 0;
    while (i < NGC_COUNT(allowed) && !ngc_is_listed(command, allowed[i].names))
        i++;
    return i;
}

static void leave_out(ngc_tracer *t, const char *command) {
    if (ngc_is_listed(command, WITH_SIDE_EFFECTS))
        ngc_trace_note(t, NGC_NOTE_IGNORED, "`%s`: a deck may not touch files or run programs", command);
    else if (ngc_is_listed(command, WITHOUT_EFFECT " echo quit exit"))
        ngc_trace_note(t, NGC_NOTE_IGNORED, "`%s`: no measure needs it", command);
    else if (!ngc_is_listed(command, "osdi pre_osdi codemodel pre_codemodel pre_set")) /* see spiceinit.h */
        ngc_trace_reject(t, "`%.60s` is not among the commands that a deck may run", command);
}

/* Cuts off a redirection. False where ngspice would then not run the command. */
static bool cut_redirection(ngc_tracer *t, const char *command, ngc_words *words) {
    for (size_t i = 1; i < words->count && !ngc_is_listed(command, "define stop"); i++) {
        char first = *words->items[i];
        if (first != '<' && first != '>')
            continue;
        if (first == '<')
            return ngc_trace_reject(t, "ngspice takes '<' here as input from a file; to compare, write `lt`");
        if (strcmp(command, "let") == 0)
            ngc_trace_note(t, NGC_NOTE_WARNING,
                           "ngspice takes '>' here as output to a file, so the expression ends before it; to "
                           "compare, write `gt`");
        else
            ngc_trace_note(t, NGC_NOTE_IGNORED, "the redirection: a deck may not touch files");
        words->count = i;
    }
    return true;
}

/* An alias is kept among the variables, under a name that no variable can have. */
static const char *alias_name(ngc_tracer *t, const char *command) {
    return ngc_arena_printf(t->arena, "alias %s", command);
}

static void run_alias(ngc_tracer *t, ngc_words words) {
    if (words.count > 1 && !t->region)
        ngc_variable_set(t, alias_name(t, words.items[1]),
                         ngc_words_from(words, *words.items[0] == 'a' ? 2 : words.count));
}

static ngc_words expand_alias(ngc_tracer *t, ngc_words words) {
    const ngc_variable *alias = ngc_variable_find(t, alias_name(t, words.items[0]));
    if (!alias || alias->words.count == 0)
        return words;
    const char *line =
        ngc_arena_printf(t->arena, "%s %s", ngc_unquoted(ngc_words_join(alias->words, t->arena), t->arena),
                         ngc_words_join(ngc_words_from(words, 1), t->arena));
    return ngc_trace_spend(t, 10 * strlen(line)) ? ngc_words_split(line, t->arena) : (ngc_words){0};
}

/* Each $&x prints a value. */
static void run_echo(ngc_tracer *t, ngc_words words) {
    ngc_trace_note(t, NGC_NOTE_IGNORED, "`echo`: no text is printed or written");
    for (size_t i = 1; i < words.count; i++) {
        for (const char *c = words.items[i]; (c = strstr(c, "$&")) && ngc_trace_spend(t, 100);) {
            c += 2;
            const char *name = ngc_arena_strndup(t->arena, c, (size_t)(ngc_variable_name_end(c) - c));
            if (*name && !strchr(name, '$') && (strpbrk(name, "(@") || ngc_scope_find(t, t->current, name)))
                ngc_trace_print(t, "echo", (ngc_words){&name, 1});
        }
    }
}

/* The commands that take their words as written. False where it is another. */
static bool run_verbatim(ngc_tracer *t, ngc_words words) {
    const char *command = words.items[0];
    if (strcmp(command, "ngcorner") == 0) {
        ngc_trace_note(t, NGC_NOTE_IGNORED, "`ngcorner`: it is for plain ngspice");
        ngc_scope_setplot(t, "all"); /* what follows reads its results, which are no measures */
    } else if (ngc_is_listed(command, "alias unalias")) {
        run_alias(t, words);
    } else if (strcmp(command, "echo") == 0) {
        run_echo(t, words);
    } else {
        return false;
    }
    return true;
}

void ngc_trace_command(ngc_tracer *t, ngc_words words) {
    t->draw_owner = t->draw_device = NULL;
    if (strcmp(words.items[0], "ngcorner") != 0)
        words = expand_alias(t, words);
    if (words.count == 0 || run_verbatim(t, words))
        return;
    if (!strpbrk(words.items[0], "${") && find_allowed(words.items[0]) == NGC_COUNT(allowed)) {
        bool to_file = ngc_is_listed(words.items[0], "write wrdata gnuplot hardcopy");
        if (to_file || ngc_is_listed(words.items[0], "plot asciiplot"))
            ngc_proposals_note(t, t->current->type, ngc_words_from(words, 1 + to_file));
        leave_out(t, words.items[0]);
        return;
    }
    bool names_file = ngc_is_listed(words.items[0], "source load");
    if ((!names_file && !ngc_trace_substitute(t, words, &words)) || words.count == 0)
        return;
    const char *command = words.items[0];
    size_t index = find_allowed(command);
    if (index == NGC_COUNT(allowed))
        leave_out(t, command);
    else if (cut_redirection(t, command, &words))
        allowed[index].run(t, command, ngc_words_from(words, 1));
}
