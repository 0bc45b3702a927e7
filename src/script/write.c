/* The steps of one sample as a control block for plain ngspice.
 *
 * A measure that is a vector of its own name is printed where it is found. Any other is kept in a vector of
 * two elements among the constants, which a good result replaces with a scalar, and is printed last. */
#include "base/number.h"
#include "script/program.h"
#include "script/words.h"

#include <string.h>

typedef struct writer {
    const ngc_script *script;
    ngc_host *host; /* NULL where there are no expressions to fill in */
    const double *draws;
    const bool *wanted;
    uint64_t *mask;
    bool *held; /* [symbols] whether a result, or the name of a plot, is needed further on */
    size_t depth, fouriers;
    ngc_text *out;
    bool listing;
} writer;

static void add_filled(const writer *w, const char *text, ngc_text *out) {
    ngc_script_hole hole;
    for (; ngc_hole_find(text, &hole); text = hole.end) {
        ngc_text_append(out, text, (size_t)(hole.start - text));
        size_t i = hole.index;
        if (hole.kind == NGC_HOLE_TEXT)
            ngc_text_printf(out, "{$ngc_%zu}", i);
        else if (hole.kind == NGC_HOLE_RESULT)
            ngc_text_printf(out, "ngc_value_%zu", i);
        else if (hole.kind == NGC_HOLE_DRAW && w->listing)
            ngc_text_add(out, w->script->draws[i].name);
        else if (hole.kind == NGC_HOLE_DRAW)
            ngc_text_add(out, ngc_exact(ngc_draw(w->script->draws[i].distribution, w->draws[i])).text);
        else if (w->host)
            ngc_text_add(out, ngc_exact(w->host->expression(w->host, i)).text);
        else
            ngc_text_printf(out, "{%s}", w->script->expressions[i].text);
    }
    ngc_text_add(out, text);
}

static NGC_PRINTF(2, 3) void put(writer *w, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *line = ngc_vformat(format, arguments);
    va_end(arguments);
    ngc_text_printf(w->out, "%*s", 2 * (int)w->depth, "");
    add_filled(w, line, w->out);
    ngc_text_char(w->out, '\n');
    free(line);
}

/* The name of the wanted measure that a step records, or NULL. */
static const char *measure_of(const writer *w, const ngc_script_step *step) {
    if (step->kind != NGC_STEP_RECORD || step->index == NGC_NONE || (w->wanted && !w->wanted[step->index]))
        return NULL;
    return w->script->measures[step->index].name;
}

static bool prints_itself(const char *name, const ngc_script_step *step) {
    return strcmp(name, step->text) == 0;
}

static void write_parameter(writer *w, const ngc_script_step *step) {
    const char *name = w->script->parameters[step->index]; /* a flat deck joins "subckt param" with __ */
    int first = (int)strcspn(name, " ");
    put(w, "alterparam %.*s%s%s=%s", first, name, name[first] ? "__" : "",
        name[first] ? name + first + 1 : "", step->text);
    ngc_text filled = {0};
    double value = 0;
    add_filled(w, step->text, &filled);
    if (w->host && ngc_parse_number(ngc_text_string(&filled), &value))
        w->host->set_parameter(w->host, step->index, value);
    ngc_text_free(&filled);
}

static void write_step(writer *w, const ngc_script_step *step) {
    size_t symbol = step->writes[0];
    const char *name = measure_of(w, step);
    w->depth -= step->kind == NGC_STEP_ELSE || step->kind == NGC_STEP_END;
    switch (step->kind) {
    case NGC_STEP_PARAMETER:
        write_parameter(w, step);
        break;
    case NGC_STEP_RESET:
        put(w, "reset");
        if (w->host)
            w->host->reset(w->host);
        break;
    case NGC_STEP_PLOT:
        if (w->held[symbol])
            put(w, "set ngc_%zu = $curplot", symbol);
        break;
    case NGC_STEP_CAPTURE:
        put(w, "let ngc_scratch = real(%s)", step->text);
        put(w, "set ngc_%zu = ( $&ngc_scratch )", symbol);
        break;
    case NGC_STEP_ASSIGN:
        put(w, "set ngc_%zu = %s", symbol, step->text);
        break;
    case NGC_STEP_COUNT:
        put(w, "%s", step->text);
        put(w, "set ngc_%zu = %zu", symbol, ++w->fouriers);
        break;
    case NGC_STEP_RECORD:
        if (name && prints_itself(name, step))
            put(w, "print %s", name);
        else if (name && w->listing)
            put(w, "* %s is %s", name, step->text);
        if (w->held[symbol] && !w->listing)
            put(w, "let ngc_value_%zu = real(%s)", symbol, step->text);
        break;
    case NGC_STEP_IF:
        put(w, "if %s", step->text);
        break;
    case NGC_STEP_LOOP:
        if (*step->text)
            put(w, "repeat %s", step->text);
        else
            put(w, step->index == NGC_NONE ? "while 1" : "repeat %zu", step->index);
        break;
    case NGC_STEP_BREAK:
        put(w, "break %zu", step->index);
        break;
    default:
        put(w, "%s", step->text);
    }
    w->depth += step->kind == NGC_STEP_IF || step->kind == NGC_STEP_ELSE || step->kind == NGC_STEP_LOOP;
}

static void find_held(writer *w, const ngc_script_step *step) {
    const char *name = measure_of(w, step);
    if (name && !prints_itself(name, step))
        w->held[step->writes[0]] = true;
    ngc_script_hole hole = {.end = step->text};
    while (ngc_hole_find(hole.end, &hole))
        if (hole.kind == NGC_HOLE_RESULT || hole.kind == NGC_HOLE_TEXT)
            w->held[hole.index] = true;
}

/* `echo` gives six digits of a number, so they are written one by one. */
static void echo_digits(writer *w, const char *name, size_t symbol) {
    put(w, "  echo -n \"%s = \"", name);
    put(w, "  if ngc_value_%zu lt 0", symbol);
    put(w, "    echo -n \"-\"");
    put(w, "  end");
    put(w, "  let ngc_rest = abs(ngc_value_%zu) * (1 + 1e-14)", symbol);
    put(w, "  let ngc_power = floor(log10(ngc_rest + (ngc_rest eq 0)))");
    put(w, "  let ngc_rest = ngc_rest / 10^ngc_power");
    put(w, "  let ngc_digit = floor(ngc_rest)");
    put(w, "  echo -n {$&ngc_digit}.");
    put(w, "  repeat 12");
    put(w, "    let ngc_rest = 10 * (ngc_rest - ngc_digit)");
    put(w, "    let ngc_digit = floor(ngc_rest)");
    put(w, "    echo -n $&ngc_digit");
    put(w, "  end");
    put(w, "  echo e{$&ngc_power}");
}

/* `print` gives a vector's name in lower case. */
static void print_held(writer *w, const char *name, size_t symbol) {
    bool vector = ngc_is_identifier(name) && !strpbrk(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") &&
                  !ngc_is_listed(name, "all allv alli ally alle line col and or not eq ne gt lt ge le");
    put(w, "if length(ngc_value_%zu) = 1", symbol);
    if (vector) {
        put(w, "  let %s = ngc_value_%zu", name, symbol);
        put(w, "  print %s", name);
    } else {
        char *safe = ngc_strdup(name);
        for (char *c = safe; *c; c++)
            if ((unsigned char)*c < ' ' || strchr("`;$\\'\"{}~", *c) || (c == safe && strchr("<>-", *c)))
                *c = '_';
        echo_digits(w, safe, symbol);
        free(safe);
    }
    put(w, "end");
}

static void print_all_held(writer *w) {
    const ngc_script *script = w->script;
    bool any = false;
    for (size_t i = 0; i < script->step_count; i++) {
        const char *name = measure_of(w, &script->steps[i]);
        if (!name || prints_itself(name, &script->steps[i]))
            continue;
        if (!any) {
            put(w, "set ngc_last = $curplot");
            put(w, "setplot new");
        }
        any = true;
        print_held(w, name, script->steps[i].writes[0]);
    }
    if (any)
        put(w, "setplot $ngc_last");
}

static void write_program(writer *w) {
    const ngc_script *script = w->script;
    const ngc_script_step *steps = script->steps;
    w->mask = NGC_NEW(uint64_t, ngc_program_mask_words(script));
    w->held = NGC_NEW(bool, script->symbol_count + 1);
    ngc_program_mask(script, w->wanted, w->mask);
    for (size_t i = 0; i < script->step_count; i++)
        if (ngc_step_needed(script, &steps[i], w->mask))
            find_held(w, &steps[i]);
    for (size_t i = 0; i < script->step_count && !w->listing; i++)
        if (steps[i].kind == NGC_STEP_RECORD && w->held[steps[i].writes[0]])
            put(w, "let ngc_value_%zu = vector(2)", steps[i].writes[0]);
    for (size_t i = 0; i < script->step_count; i++)
        if (ngc_step_needed(script, &steps[i], w->mask))
            write_step(w, &steps[i]);
    if (!w->listing)
        print_all_held(w);
    free(w->mask);
    free(w->held);
}

void ngc_script_write(const ngc_script *script, ngc_host *host, const double *draws, const bool *wanted,
                      ngc_text *out) {
    ngc_text_add(out, "set numdgt=12\nset no_histsubst\nsetplot const\n");
    write_program(&(writer){script, script->expression_count ? host : NULL, draws, wanted, .out = out});
}

void ngc_program_list(const ngc_script *script, ngc_text *out) {
    write_program(&(writer){script, .out = out, .listing = true});
}
