/* What is known of the result of an operator or function: its numbers where the operands' are, and otherwise
 * its length, its unit and what it depends on. */
#include "script/trace.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

ngc_value ngc_fold_numbers(const double *numbers, size_t count) {
    return (ngc_value){.length = count,
                       .known = numbers,
                       .hash = XXH3_64bits(numbers, count * sizeof *numbers),
                       .unit = ngc_unit_constant(count == 1 ? numbers[0] : 1)};
}

static double *new_numbers(ngc_tracer *t, size_t count) {
    ngc_trace_spend(t, count * sizeof(double) + 16);
    return ngc_arena_alloc(t->arena, count, sizeof(double));
}

ngc_value ngc_fold_number(ngc_tracer *t, double number) {
    double *numbers = new_numbers(t, 1);
    *numbers = number;
    return ngc_fold_numbers(numbers, 1);
}

/* Leaves what has no finite value to ngspice, which may have a complex one, or an error. */
static ngc_value settled(ngc_value unknown, const double *numbers, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!isfinite(numbers[i]))
            return unknown;
    ngc_value value = ngc_fold_numbers(numbers, count);
    value.pooled = unknown.pooled;
    return value;
}

static double apply(const char *name, double a, double b) {
    const struct {
        const char *name;
        double value;
    } results[] = {{"+", a + b},
                   {"-", a - b},
                   {"*", a * b},
                   {"/", a / b},
                   {"eq", a == b},
                   {"ne", a != b},
                   {"lt", a < b},
                   {"le", a <= b},
                   {"gt", a > b},
                   {"ge", a >= b},
                   {"and", a != 0 && b != 0},
                   {"or", a != 0 || b != 0},
                   {"min", fmin(a, b)},
                   {"max", fmax(a, b)}};
    for (size_t i = 0; i < NGC_COUNT(results); i++)
        if (strcmp(results[i].name, name) == 0)
            return results[i].value;
    if (*name == '%')
        return fmod(floor(fabs(a)), floor(fabs(b)));
    return *name == '^' ? pow(a, b) : NAN;
}

static ngc_unit unit_of(const char *name, const ngc_value *a, const ngc_value *b) {
    if (ngc_is_listed(name, "+ - min max"))
        return ngc_unit_sum(a->unit, b->unit);
    if (ngc_is_listed(name, "* /"))
        return ngc_unit_product(a->unit, b->unit, *name == '*' ? 1 : -1);
    if (*name == '^' && b->known)
        return ngc_unit_product(ngc_unit_constant(1), a->unit, *b->known);
    return (ngc_unit){0};
}

ngc_value ngc_fold_operator(ngc_tracer *t, const char *name, const ngc_value *a, const ngc_value *b) {
    ngc_value value = {.hash = ngc_hash_text(name), .unit = unit_of(name, a, b)};
    ngc_value_follow(&value, a);
    ngc_value_follow(&value, b);
    value.length = !a->length || !b->length ? 0 : a->length > b->length ? a->length : b->length;
    if (!ngc_is_listed(name, "eq ne lt le gt ge and or"))
        value.complexity = *name == ','                    ? NGC_COMPLEX
                           : a->complexity > b->complexity ? a->complexity
                                                           : b->complexity;
    if (!a->known || !b->known)
        return value;
    double *numbers = new_numbers(t, value.length);
    for (size_t i = 0; i < value.length; i++) /* the shorter one repeats its last element */
        numbers[i] = apply(name, a->known[i < a->length ? i : a->length - 1],
                           b->known[i < b->length ? i : b->length - 1]);
    return settled(value, numbers, value.length);
}

static double decibels(double x) {
    return 20 * log10(x);
}

static double positive(double x) {
    return x > 0;
}

static double itself(double x) {
    return x;
}

static double negative(double x) {
    return -x;
}

static double negation(double x) {
    return x == 0;
}

/* NaN for a function that is left to ngspice. Angles are: `set units` changes them. */
static double apply_function(const char *name, double x) {
    static const struct {
        const char *names;
        double (*function)(double);
    } functions[] = {{"mag magnitude abs", fabs},
                     {"real re", itself},
                     {"db", decibels},
                     {"log ln", log},
                     {"log10", log10},
                     {"exp", exp},
                     {"sqrt", sqrt},
                     {"pos", positive},
                     {"nint", nearbyint},
                     {"floor", floor},
                     {"ceil", ceil},
                     {"-", negative},
                     {"not", negation}};
    for (size_t i = 0; i < NGC_COUNT(functions); i++)
        if (ngc_is_listed(name, functions[i].names))
            return functions[i].function(x);
    return NAN;
}

static double reduce(const char *name, const ngc_value *argument) {
    const char *operator= ngc_is_listed(name, "vecmin minimum") ? "min"
    : ngc_is_listed(name, "vecmax maximum")                     ? "max"
    : strcmp(name, "mean") == 0                                 ? "+"
                                                                : "none";
    double total = *operator== 'n' ? NAN : argument->known[0];
    for (size_t i = 1; i < argument->length; i++)
        total = apply(operator, total, argument->known[i]);
    return *operator== '+' ? total / (double)argument->length : total;
}

static ngc_unit unit_after(ngc_tracer *t, const char *name, ngc_unit unit) {
    const ngc_variable *units = ngc_variable_find(t, "units");
    bool degrees = units && units->defined && units->words.count && units->words.items[0][0] == 'd';
    if (ngc_is_listed(name, "- mag magnitude abs real re imag im conj mean stddev avg vecmin minimum vecmax "
                            "maximum unwrap interpolate"))
        return unit;
    if (ngc_is_listed(name, "ph phase cph cphase atan"))
        return ngc_unit_named(degrees ? "deg" : "rad");
    if (ngc_is_listed(name, "deriv integ"))
        return ngc_unit_product(unit, ngc_unit_named(t->current->scale_unit), *name == 'd' ? -1 : 1);
    if (strcmp(name, "sqrt") == 0)
        return ngc_unit_product(ngc_unit_constant(1), unit, 0.5);
    if (strcmp(name, "log10") == 0)
        return (ngc_unit){.kind = NGC_UNIT_DECADE, .scale = 1};
    return ngc_unit_named(strcmp(name, "db") == 0 ? "dB" : strcmp(name, "group_delay") == 0 ? "s" : NULL);
}

/* Plots the part of a complex waveform that a function takes. */
static void show_form(ngc_tracer *t, const char *name, ngc_probe *probe) {
    if (!ngc_is_listed(name, "db ph phase cph cphase re real im imag"))
        return;
    probe->form = (char)(*name == 'c' ? 'p' : *name);
    probe->label = ngc_arena_printf(t->arena, "%s(%s)", name, probe->label);
}

/* vector(n) and unitvec(n). */
static ngc_value sequence(ngc_tracer *t, const char *name, const ngc_value *argument, ngc_value value) {
    double count = argument->known ? fmax(1, floor(fabs(*argument->known))) : 0;
    value.length = count < 1e9 ? (size_t)count : 0;
    value.unit = ngc_unit_constant(1);
    if (!value.length || value.length > NGC_MAX_KNOWN_LENGTH)
        return value;
    double *numbers = new_numbers(t, value.length);
    for (size_t i = 0; i < value.length; i++)
        numbers[i] = *name == 'u' ? 1 : (double)i;
    return settled(value, numbers, value.length);
}

bool ngc_fold_function(ngc_tracer *t, const char *name, const ngc_value *argument, ngc_value *value) {
    *value = (ngc_value){.hash = ngc_hash_text(name), .unit = unit_after(t, name, argument->unit)};
    ngc_value_absorb(value, argument);
    bool real = ngc_is_listed(name, "mag magnitude abs real re imag im db ph phase cph cphase unwrap pos not "
                                    "group_delay length vector unitvec cvector sortorder");
    value->complexity = real                                ? NGC_REAL
                        : ngc_is_listed(name, "j fft ifft") ? NGC_COMPLEX
                                                            : argument->complexity;
    if (real && argument->complexity == NGC_COMPLEX && value->probe.plot && value->probe.form == 'm')
        show_form(t, name, &value->probe);

    if (ngc_is_listed(name, "vector unitvec cvector")) {
        *value = sequence(t, name, argument, *value);
    } else if (strcmp(name, "length") == 0) {
        value->length = 1;
        value->mixed = 0;
        value->result = 0; /* it counts points, and is no performance */
        if (argument->length && !argument->result)
            *value = ngc_fold_number(t, (double)argument->length);
    } else if (ngc_is_listed(name, "mean stddev vecmin minimum vecmax maximum m3avg")) {
        value->length = 1;
        if (argument->known)
            *value = settled(*value, ngc_fold_number(t, reduce(name, argument)).known, 1);
    } else if (real ||
               ngc_is_listed(name, "- j conj log log10 ln exp sqrt sin cos tan sinh cosh tanh atan atanh "
                                   "norm nint floor ceil avg mtimeavg vecd deriv integ")) {
        value->length = argument->length;
        if (!ngc_is_listed(name,
                           "norm avg mtimeavg vecd deriv integ cph cphase unwrap group_delay sortorder")) {
            value->aligned = argument->aligned;
            value->mixed = argument->mixed;
        }
        double *numbers = argument->known ? new_numbers(t, value->length) : NULL;
        for (size_t i = 0; numbers && i < value->length; i++)
            numbers[i] = apply_function(name, argument->known[i]);
        if (numbers)
            *value = settled(*value, numbers, value->length);
    } else {
        return ngc_is_listed(name, "interpolate fft ifft");
    }
    return true;
}
