/* Calls of named measures: their arguments, and the analysis that each is taken from. */
#include "script/named.h"

#include <string.h>

typedef struct named_measure {
    const char *name;
    const char *analysis;
    const char *signal;    /* NULL where it is the first argument */
    const char *arguments; /* the first may be given without its key */
    void (*recipe)(ngc_recipe *r);
    const char *needs; /* to have a value */
} named_measure;

#define STEP_ARGUMENTS "from to edge input final"
#define LOOP_START ", from a start at which the phase goes with the slope of the gain"
#define FINE_SWEEP "; and there a sweep fine enough to interpolate, such as `dec 20`"
#define NOISE_NEEDS "a noise sweep that reaches its frequency"

static const named_measure measures[] = {
    {"dc_gain", "ac", NULL, "", ngc_recipe_dc_gain, "an AC sweep that starts where the gain is still flat"},
    {"bandwidth", "ac", NULL, "drop", ngc_recipe_bandwidth,
     "an AC sweep that starts where the gain is flat, or below a pass band, and ends above the "
     "band" FINE_SWEEP},
    {"unity_gain_frequency", "ac", NULL, "", ngc_recipe_unity_gain_frequency,
     "a gain that falls through 0 dB within the AC sweep" FINE_SWEEP},
    {"phase_margin", "ac", NULL, "", ngc_recipe_phase_margin,
     "a gain that falls through 0 dB within the AC sweep" LOOP_START FINE_SWEEP},
    {"gain_margin", "ac", NULL, "", ngc_recipe_gain_margin,
     "a phase that falls through -180 degrees within the AC sweep" LOOP_START FINE_SWEEP},
    {"noise", "noise", "onoise_spectrum", "at", ngc_recipe_noise, NOISE_NEEDS},
    {"output_noise", "noise", "onoise_spectrum", "at", ngc_recipe_noise, NOISE_NEEDS},
    {"input_noise", "noise", "inoise_spectrum", "at", ngc_recipe_noise, NOISE_NEEDS},
    {"frequency", "tran", NULL, "level from to", ngc_recipe_frequency,
     "two clean rising edges in the second half of the transient, or after from="},
    {"settling_time", "tran", NULL, "tolerance band " STEP_ARGUMENTS, ngc_recipe_settling_time,
     "a step that has settled well before the next edge or the end of the transient"},
    {"overshoot", "tran", NULL, STEP_ARGUMENTS, ngc_recipe_overshoot,
     "a step that has settled before the next edge or the end of the transient"},
    {"slew_rate", "tran", NULL, STEP_ARGUMENTS " low high", ngc_recipe_slew_rate,
     "a step that has settled before the next edge or the end of the transient, or its level as final="},
    {"thd", "tran", NULL, "fundamental", ngc_recipe_thd,
     "a whole period of the fundamental in the transient; unless the signal follows the deck's sine source, "
     "give that, as in thd(v(out), 1k)"}};

/* What recipes call. `mask` holds ones and zeros, and `i` their indices; ngc_first gives `none` where there
 * is no one. A cubic from (0, 0) to (1, 1) whose slopes there are 1 + p and 1 + q is t + ngc_bulge(t, p, q).
 */
static const char *const definitions[] = {
    "define ngc_clamp(x,low,high) (abs(x - low) - abs(x - high) + low + high) / 2",
    "define ngc_nonzero(x) x + (x eq 0)",
    "define ngc_first(mask,i,none) none - vecmax((none - i) * mask)",
    "define ngc_last(mask,i) vecmax(i * mask)",
    "define ngc_falls(y,n) (y[0, n - 2] gt 0) and (y[1, n - 1] le 0)",
    "define ngc_bulge(t,p,q) t * (1 - t) * (p - t * (p + q))",
    "define ngc_bulge_slope(t,p,q) p - t * (4 * p + 2 * q - 3 * t * (p + q))"};

void ngc_named_start(ngc_tracer *t) {
    for (size_t i = 0; i < NGC_COUNT(definitions); i++)
        ngc_trace_command(t, ngc_words_split(definitions[i], t->arena));
}

static const named_measure *find_measure(const char *name) {
    for (size_t i = 0; i < NGC_COUNT(measures); i++)
        if (strcmp(measures[i].name, name) == 0)
            return &measures[i];
    return NULL;
}

bool ngc_named_exists(const char *name) {
    return find_measure(name) != NULL;
}

void ngc_named_suggest(ngc_suggestion *suggestion) {
    for (size_t i = 0; i < NGC_COUNT(measures); i++)
        ngc_suggest(suggestion, measures[i].name);
}

static bool add_argument(ngc_recipe *r, const named_measure *measure, const char *argument, bool first) {
    ngc_arena *arena = r->t->arena;
    const char *equals = strchr(argument, '=');
    char *key = equals
                    ? ngc_script_line(ngc_arena_strndup(arena, argument, (size_t)(equals - argument)), arena)
                : first ? ngc_arena_strndup(arena, measure->arguments, strcspn(measure->arguments, " "))
                        : ngc_arena_strdup(arena, "");
    key = ngc_trim(key);
    const char *value = ngc_trim(ngc_arena_strdup(arena, equals ? equals + 1 : argument));
    if (!ngc_is_listed(key, measure->arguments) || !*value || ngc_recipe_argument(r, key)) {
        ngc_trace_fail(r->t, "%s() cannot take `%s`; after the signal it takes %s%s", measure->name, argument,
                       *measure->arguments ? "KEY=VALUE, once each, for: " : "nothing", measure->arguments);
        return false;
    }
    *NGC_ARENA_PUSH(arena, r->keys.items, r->keys.count) = key;
    *NGC_ARENA_PUSH(arena, r->values.items, r->values.count) = value;
    return true;
}

/* A noise measure names its signal only where the deck has no noise analysis, or to choose a spectrum. */
static bool read_arguments(ngc_recipe *r, const named_measure *measure, ngc_words arguments) {
    bool has_signal = !measure->signal || arguments.count > 1;
    if (arguments.count == 0 || !*arguments.items[0]) {
        ngc_trace_fail(r->t, "%s() needs %s, as in %s(%s)", measure->name,
                       measure->signal ? "a frequency" : "a signal", measure->name,
                       measure->signal ? "1k" : "v(out)");
        return false;
    }
    r->signal_text = has_signal ? ngc_script_line(arguments.items[0], r->t->arena) : measure->signal;
    for (size_t i = has_signal; i < arguments.count; i++)
        if (!add_argument(r, measure, arguments.items[i], i == has_signal))
            return false;
    return true;
}

/* The newest plot of noise spectra at `output`, which with `single` may be of one point. Where `output` is
 * NULL, the newest of the deck's own. */
static ngc_plot *find_spectra(ngc_tracer *t, const char *output, bool single) {
    for (ngc_plot *plot = t->newest; plot; plot = plot->older)
        if (plot->source && !plot->warm_up &&
            (output ? strcmp(plot->output, output) == 0 && (single || plot->data->value.length != 1)
                    : !plot->added))
            return plot;
    return NULL;
}

static void warn_of_other_output(ngc_tracer *t, const ngc_plot *chosen, const char *function) {
    const ngc_plot *other = chosen->older;
    while (other && (!other->source || other->added || strcmp(other->output, chosen->output) == 0))
        other = other->older;
    if (other)
        ngc_trace_note(t, NGC_NOTE_WARNING,
                       "%s() reads the noise at %s, but the deck has that at %s too; choose as in %s(%s, 1k)",
                       function, chosen->output, other->output, function, chosen->output);
}

/* Makes the spectra current. Where the deck has none for the output, they are simulated at the one frequency.
 */
static bool reach_noise(ngc_recipe *r, const named_measure *measure) {
    ngc_tracer *t = r->t;
    const char *output = ngc_starts_with(r->signal_text, "v(") ? r->signal_text : NULL;
    size_t count = 0;
    if (output)
        r->signal_text = measure->signal;
    if (!find_spectra(t, output, false) && !ngc_cards_find_plot(t, "noise", &count))
        ngc_cards_run_analysis(t, "noise");
    const char *source = ngc_deck_stimulus(t, NGC_STIMULUS_AC).name;
    if (!find_spectra(t, output, false) && output && source) {
        ngc_recipe_take(r, "at", "Hz", NULL);
        const char *at = r->last && r->last->value.known ? ngc_exact_text(t, *r->last->value.known) : NULL;
        const char *words[] = {output, source, "lin", "1", at, at};
        const ngc_plot *before = t->newest;
        if (at)
            ngc_trace_analysis(t, "noise", (ngc_words){words, NGC_COUNT(words)});
        if (t->newest != before)
            t->newest->added = true;
    }
    ngc_plot *plot = find_spectra(t, output, true);
    if (plot && !output)
        warn_of_other_output(t, plot, measure->name);
    if (plot)
        ngc_scope_select(t, plot);
    else
        ngc_trace_fail(
            t,
            "the deck has no noise analysis for %s(); name the output and a plain frequency, as in "
            "%s(v(out), 1k), and give the input source `ac 1`",
            measure->name, measure->name);
    return plot != NULL;
}

static bool is_of_type(const ngc_plot *plot, const char *type) {
    return plot->data && strcmp(plot->type, type) == 0;
}

/* The sweep that a waveform runs along. */
static ngc_plot *plot_of(ngc_tracer *t, const ngc_value *signal, const char *type) {
    ngc_script_hole hole;
    if (!signal->probe.plot || !ngc_hole_find(signal->probe.plot, &hole))
        return NULL;
    for (ngc_plot *plot = t->newest; plot; plot = plot->older)
        if (plot->handle->id == hole.index && is_of_type(plot, type))
            return plot;
    return NULL;
}

/* Makes the sweep current, with $signal in it. A vector of the script may be in another plot. */
static bool reach_signal(ngc_recipe *r, const named_measure *measure) {
    ngc_tracer *t = r->t;
    const char *type = measure->analysis, *expression = ngc_user_parameters(t, r->signal_text);
    const ngc_script_term *term = ngc_term_parse(expression, t->arena);
    size_t count = 0;
    if (!ngc_cards_reach_plot(t, type, &count)) {
        ngc_trace_fail(t, "%s() needs %s analysis, and the deck runs none", measure->name,
                       *type == 'a' ? "an ac" : "a tran");
        return false;
    }
    ngc_plot *sweep = t->current, *home = sweep;
    for (ngc_plot *plot = t->newest; term && plot && ngc_user_lacks_vector(t, home, term); plot = plot->older)
        home = plot->warm_up ? home : plot;
    ngc_scope_select(t, term && !ngc_user_lacks_vector(t, home, term) ? home : sweep);
    ngc_recipe_let(r, "signal", "%s", expression);
    if (!r->last)
        return false;
    home = t->current;
    ngc_plot *along = is_of_type(home, type) ? home : sweep;
    ngc_value read = {0};
    ngc_plot *named = term && ngc_trace_term(t, term, &read) ? plot_of(t, &read, type) : NULL;
    t->read_count = 0;
    along = named ? named : along;
    if (along != home) {
        ngc_scope_select(t, along);
        ngc_recipe_let(r, "signal", "%s.$signal", home->name);
    }
    if (count > 1 && along == sweep && term && term->kind == NGC_TERM_PROBE && !strchr(term->text, '.'))
        ngc_user_warn_of_choice(t, count, measure->name);
    if (r->last && r->last->value.length == 1)
        ngc_trace_fail(t, "%s() needs a waveform, and `%s` is one number", measure->name, r->signal_text);
    r->signal = read;
    r->is_probe = term && (term->kind == NGC_TERM_PROBE ||
                           (term->kind == NGC_TERM_NAME && !ngc_reference_symbol(t, term)));
    return r->last && !ngc_trace_stopped(t);
}

ngc_symbol *ngc_named_measure(ngc_tracer *t, const char *name, ngc_words arguments, const char **needs) {
    const named_measure *measure = find_measure(name);
    ngc_recipe r = {.t = t, .function = measure->name, .number = ++t->recipes, .last = t->cursor};
    if (!read_arguments(&r, measure, arguments))
        return NULL;
    if (measure->signal && reach_noise(&r, measure)) {
        ngc_trace_translate(t, r.signal_text, &r.signal);
        ngc_recipe_let(&r, "signal", "%s", r.signal_text);
    } else if (measure->signal || !reach_signal(&r, measure)) {
        return NULL;
    }
    measure->recipe(&r);
    if (!r.last || ngc_trace_stopped(t))
        return NULL;
    r.last->value.unit = r.unit;
    r.last->value.probe = r.signal.probe;
    if (r.signal.complexity == NGC_COMPLEX)
        r.last->value.probe.form = 'd';
    *needs = measure->needs;
    return r.last;
}
