/* The arithmetic is that of ngspice's parameter expressions, quirks included. */
#include "netlist/tape.h"

#include "base/memory.h"
#include "base/space.h"

#include <float.h>
#include <math.h>
#include <string.h>
#include <xxhash.h>

static double square(double x) {
    return x * x;
}

static double sign(double x) {
    return isnan(x) ? x : (double)((x > 0) - (x < 0));
}

static double single(double x) {
    return (float)x;
}

/* Packed circuits hold positions in this table. */
static const struct {
    const char *name;
    double (*function)(double);
} unary[] = {{"sqrt", sqrt},   {"exp", exp},        {"abs", fabs},    {"ln", log},      {"log", log},
             {"log10", log10}, {"sqr", square},     {"sin", sin},     {"cos", cos},     {"tan", tan},
             {"asin", asin},   {"acos", acos},      {"atan", atan},   {"arctan", atan}, {"sinh", sinh},
             {"cosh", cosh},   {"tanh", tanh},      {"asinh", asinh}, {"acosh", acosh}, {"atanh", atanh},
             {"int", trunc},   {"nint", nearbyint}, {"floor", floor}, {"ceil", ceil},   {"sgn", sign},
             {"", single}};

static const char *const spellings[NGC_OP_UNARY] = {
    "",   "",   "",   "",   "ternary_fcn", "-",  "!", "+",  "-",  "*",  "/",   "%",   "\\",  "**",
    "**", "**", "==", "!=", "<",           "<=", ">", ">=", "&&", "||", "pow", "pwr", "min", "max"};

const char *ngc_op_spelling(uint32_t op) {
    if (op < NGC_OP_UNARY)
        return spellings[op];
    return op - NGC_OP_UNARY < NGC_COUNT(unary) ? unary[op - NGC_OP_UNARY].name : NULL;
}

bool ngc_op_named(ngc_span name, uint32_t *op) {
    for (*op = NGC_OP_POW; ngc_op_spelling(*op); ++*op)
        if (ngc_span_is(name, ngc_op_spelling(*op)))
            return true;
    *op = NGC_OP_SELECT;
    return ngc_span_is(name, spellings[NGC_OP_SELECT]);
}

uint32_t ngc_op_single(void) {
    return NGC_OP_UNARY + (uint32_t)NGC_COUNT(unary) - 1;
}

unsigned ngc_op_arity(uint32_t op) {
    if (op <= NGC_OP_DRAW)
        return 0;
    if (op == NGC_OP_SELECT)
        return 3;
    return op == NGC_OP_NEGATE || op == NGC_OP_NOT || op >= NGC_OP_UNARY ? 1 : 2;
}

static double power_ltspice(double a, double b) {
    if (!(a < 0))
        return pow(a, b);
    return fabs(b - nearbyint(b)) <= 10 * DBL_EPSILON * fabs(b) ? pow(a, round(b)) : 0;
}

double ngc_op_apply(uint32_t op, double a, double b, double c) {
    switch (op) {
    case NGC_OP_OVERRIDE:
        return isnan(a) ? b : a;
    case NGC_OP_SELECT:
        return a != 0 ? b : c;
    case NGC_OP_NEGATE:
        return 0 - a;
    case NGC_OP_NOT:
        return a == 0;
    case NGC_OP_ADD:
        return a + b;
    case NGC_OP_SUBTRACT:
        return a - b;
    case NGC_OP_MULTIPLY:
        return a * b;
    case NGC_OP_DIVIDE:
        return a / b;
    case NGC_OP_REMAINDER:
        return a - b * trunc(a / b);
    case NGC_OP_QUOTIENT:
        return trunc(fabs(a / b));
    case NGC_OP_POWER:
    case NGC_OP_PWR:
        return pow(fabs(a), b);
    case NGC_OP_POWER_HSPICE:
        return a == 0 ? 0 : pow(a, a < 0 ? round(b) : b);
    case NGC_OP_POWER_LTSPICE:
        return power_ltspice(a, b);
    case NGC_OP_EQUAL:
        return a == b;
    case NGC_OP_UNEQUAL:
        return a != b;
    case NGC_OP_LESS:
        return a < b;
    case NGC_OP_AT_MOST:
        return a <= b;
    case NGC_OP_GREATER:
        return a > b;
    case NGC_OP_AT_LEAST:
        return a >= b;
    case NGC_OP_AND:
        return a != 0 && b != 0;
    case NGC_OP_OR:
        return a != 0 || b != 0;
    case NGC_OP_POW:
        return pow(a, b);
    case NGC_OP_MIN:
        return b < a ? b : a;
    case NGC_OP_MAX:
        return b > a ? b : a;
    default:
        return unary[op - NGC_OP_UNARY].function(a);
    }
}

void ngc_tape_run(const ngc_step *steps, size_t count, const double *inputs, double *values) {
    for (size_t i = 0; i < count; i++) {
        const ngc_step *step = &steps[i];
        if (step->op == NGC_OP_CONSTANT)
            values[i] = step->value;
        else if (step->op == NGC_OP_INPUT)
            values[i] = inputs[step->a];
        else if (step->op == NGC_OP_DRAW)
            values[i] = ngc_draw((ngc_distribution)step->b, inputs[step->a]);
        else
            values[i] = ngc_op_apply(step->op, values[step->a], values[step->b], values[step->c]);
    }
}

static uint64_t bits_of(double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static bool same_step(const ngc_step *x, const ngc_step *y) {
    return x->op == y->op && x->a == y->a && x->b == y->b && x->c == y->c &&
           bits_of(x->value) == bits_of(y->value);
}

static uint32_t *entry_for(const ngc_tape *tape, const ngc_step *step) {
    size_t mask = tape->table_size - 1, i = XXH3_64bits(step, sizeof *step) & mask;
    while (tape->table[i] && !same_step(&tape->steps[tape->table[i]], step))
        i = (i + 1) & mask;
    return &tape->table[i];
}

uint32_t ngc_tape_add(ngc_tape *tape, ngc_step step) {
    if (tape->count == 0)
        *NGC_PUSH(tape->steps, tape->count) = (ngc_step){0};
    if (2 * tape->count >= tape->table_size) {
        free(tape->table);
        tape->table_size = tape->table_size ? 2 * tape->table_size : 256;
        tape->table = NGC_NEW(uint32_t, tape->table_size);
        for (uint32_t i = 1; i < tape->count; i++)
            *entry_for(tape, &tape->steps[i]) = i;
    }
    uint32_t *entry = entry_for(tape, &step);
    if (!*entry) {
        *entry = (uint32_t)tape->count;
        *NGC_PUSH(tape->steps, tape->count) = step;
    }
    return *entry;
}

bool *ngc_tape_dependents(const ngc_tape *tape, uint32_t source) {
    bool *marks = NGC_NEW(bool, tape->count + 1);
    for (size_t i = 1; i < tape->count; i++) {
        const ngc_step *step = &tape->steps[i];
        marks[i] = source ? i == source : step->op == NGC_OP_DRAW;
        if (ngc_op_arity(step->op) > 0)
            marks[i] = marks[i] || marks[step->a] || marks[step->b] || marks[step->c];
    }
    return marks;
}

void ngc_tape_free(ngc_tape *tape) {
    free(tape->steps);
    free(tape->table);
    *tape = (ngc_tape){0};
}
