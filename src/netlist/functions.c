/* Calls in expressions. A function of the deck is a macro, as in ngspice: each use of an argument evaluates
 * it again, so f(agauss(0,1,1)) draws once for each use. */
#include "netlist/builder.h"

#include <math.h>
#include <string.h>

typedef struct argument {
    ngc_span text;
    bool known;
    ngc_term value;
} argument;

typedef struct ngc_frame {
    ngc_span name, formals;
    argument *arguments;
    size_t count;
    ngc_context caller;
    const ngc_definition *own; /* NULL where the function is not the deck's */
} frame;

/* Functions of other simulators, for decks that do not define them. */
static const struct {
    const char *name, *formals, *body;
    size_t count;
    bool pspice; /* only in that mode, where it replaces ngspice's own */
} macros[] = {
    {"if", "a,b,c", "ternary_fcn(a,b,c)", 3},
    {"mc", "x,t", "unif(x,t)", 2},
    {"flat", "x", "aunif(0,x)", 1},
    {"gauss", "x", "agauss(0,x,1)", 1},
    {"limit", "x,a,b", "ternary_fcn(a>b,max(min(x,a),b),max(min(x,b),a))", 3},
    {"pwr", "x,a", "pow(x,a)", 2, true},
    {"pwrs", "x,a", "sgn(x)*pow(x,a)", 2, true},
    {"pwrs", "x,a", "sgn(x)*pow(abs(x),a)", 2},
    {"stp", "x", "u(x)", 1},
    {"sign", "x", "sgn(x)", 1},
    {"round", "x", "sgn(x)*floor(abs(x)+0.5)", 1},
    {"hypot", "x,y", "sqrt(x*x+y*y)", 2},
    {"buf", "x", "x>0.5", 1},
    {"inv", "x", "x<=0.5", 1},
    {"uplim", "x,h,z", "min(x,h-z)+z*(1-(min(max(0,x-h+z),2*z)/(2*z)-1)**2)", 3},
    {"dnlim", "x,l,z", "max(x,l+z)-z*(1-(min(max(0,l+z-x),2*z)/(2*z)-1)**2)", 3},
    {"uplim_tanh", "x,h,z", "min(x,h-z)+z*tanh(max(0,x-h+z)/z)", 3},
    {"dnlim_tanh", "x,l,z", "max(x,l+z)-z*tanh(max(0,l+z-x)/z)", 3},
};

/* Whether ngspice itself defines one of those in this mode. */
static bool ngspice_has(const ngc_dialect *dialect, ngc_span name) {
    return (dialect->pspice && ngc_span_among(name, "if limit pwr pwrs stp")) ||
           (dialect->ltspice && ngc_span_among(name, "uplim dnlim uplim_tanh dnlim_tanh"));
}

static ngc_term argument_value(ngc_builder *b, frame *call, size_t index) {
    argument *a = &call->arguments[index];
    if (a->known)
        return a->value;
    size_t draws = b->holder.draws;
    a->value = ngc_expand(b, call->caller, a->text);
    a->known = !a->value.first && draws == b->holder.draws;
    return a->value;
}

/* The position of `name` among the formals, or their number. */
static size_t formal_index(ngc_span formals, ngc_span name) {
    size_t index = 0;
    const char *cursor = formals.start;
    for (ngc_span formal; (formal = ngc_next_name(&cursor, ngc_span_end(formals))).length; index++)
        if (ngc_span_equals(formal, name))
            break;
    return index;
}

/* ngspice pastes an argument in without parentheses where == is its only operator. */
static void check_pasting(ngc_builder *b, const frame *call, ngc_span argument_text, ngc_span use) {
    const char *before = use.start - 1, *after = ngc_span_end(use);
    if (!call->own || !memmem(argument_text.start, argument_text.length, "==", 2) ||
        strcspn(argument_text.start, "+-*/()<>?:|&^!%") < argument_text.length)
        return;
    if (strchr("+-*/^%!", before[-(*before == ' ')]) || strspn(after + (*after == ' '), "+-*/^%") > 0) {
        ngc_differs(b, ngc_here(b), "ngspice pastes the argument '%.*s' in without parentheses",
                    NGC_SHOW(argument_text));
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, ngc_here(b),
            "'%.*s' is read as one argument of %.*s(); plain ngspice agrees only if it is in parentheses",
            NGC_SHOW(argument_text), NGC_SHOW(call->name));
    }
}

bool ngc_formal_value(ngc_builder *b, ngc_context context, ngc_span name, ngc_term *value) {
    size_t index = context.frame ? formal_index(context.frame->formals, name) : 0;
    if (!context.frame || index >= context.frame->count)
        return false;
    check_pasting(b, context.frame, context.frame->arguments[index].text, name);
    *value = argument_value(b, context.frame, index);
    return true;
}

static void split_arguments(ngc_builder *b, ngc_span text, frame *call) {
    const char *end = ngc_span_end(text);
    if (strspn(text.start, " ") >= text.length)
        return;
    for (const char *c = text.start; c <= end; c = ngc_skip_balanced(c, end, ",") + 1)
        call->count++;
    call->arguments = ngc_arena_alloc(&b->scratch, call->count, sizeof *call->arguments);
    const char *start = text.start;
    for (size_t i = 0; i < call->count; i++) {
        call->arguments[i].text = ngc_span_between(start, ngc_skip_balanced(start, end, ","));
        start = ngc_span_end(call->arguments[i].text) + 1;
    }
}

static bool takes(ngc_builder *b, const frame *call, size_t count) {
    if (call->count != count)
        ngc_refuse(b, "%.*s() takes %zu argument%s, not %zu", NGC_SHOW(call->name), count,
                   count == 1 ? "" : "s", call->count);
    return !b->failed;
}

static ngc_term expand_macro(ngc_builder *b, frame *call, ngc_span formals, ngc_span body) {
    if (!takes(b, call, formal_index(formals, (ngc_span){"", 0})))
        return ngc_constant(1);
    call->formals = formals;
    ngc_context inside = call->caller;
    inside.frame = call;
    inside.block = call->own ? call->own->block : b->top->block;
    return ngc_expand(b, inside, body);
}

static ngc_term probe(ngc_builder *b, ngc_context context, char kind, ngc_span arguments) {
    const char *cursor = arguments.start, *end = ngc_span_end(arguments);
    ngc_span first = ngc_next_word(&cursor, " ,)"), second = ngc_next_word(&cursor, " ,)");
    b->formulas++;
    if (first.start >= end) {
        ngc_refuse(b, "%c() names nothing", kind);
        return ngc_constant(1);
    }
    if (kind == 'i')
        return ngc_enclose(b, "i(", ngc_formula(b, ngc_instance_name(b, context.scope, first)), ")");
    ngc_term nodes = ngc_formula(b, ngc_node_name(b, context.scope, first));
    if (second.start < end)
        nodes = ngc_join(b, nodes, ",", ngc_formula(b, ngc_node_name(b, context.scope, second)));
    return ngc_enclose(b, "v(", nodes, ")");
}

static ngc_term without_spread(ngc_builder *b, ngc_term nominal, ngc_term zero, const char *what) {
    const char *label = ngc_draw_label(b);
    if (zero.cause && zero.number == 0) {
        ngc_note_add(b->notes, NGC_NOTE_DROPPED, ngc_here(b), "%s: switched off, since %.*s is 0", label,
                     NGC_SHOW(zero.cause->name));
        ngc_report_switch(b, zero.cause);
    } else {
        ngc_note_add(b->notes, zero.number == 0 ? NGC_NOTE_DROPPED : NGC_NOTE_WARNING, ngc_here(b),
                     "%s: does not vary, since its %s is %s", label, what,
                     zero.number == 0 ? "zero" : "negative");
    }
    return nominal;
}

/* ngspice takes a normal draw with two arguments as constant. So it is read where a space stands for the
 * second comma, or the user cannot mend the file; an argument that the user left out is an error. */
static bool lacks_comma(ngc_builder *b, const frame *call) {
    if (call->count != 2)
        return false;
    ngc_span last = call->arguments[1].text;
    const ngc_card *card = b->holder.via ? b->holder.via->card : b->holder.card;
    return card->origin != NGC_ORIGIN_DECK ||
           strchr(ngc_trim(ngc_arena_strndup(&b->scratch, last.start, last.length)), ' ');
}

/* nominal + spread z. A normal draw is constant unless its variation and sigmas are both positive. */
static ngc_term draw(ngc_builder *b, frame *call) {
    ngc_span name = call->name;
    bool normal = ngc_span_among(name, "agauss gauss"), relative = ngc_span_among(name, "gauss unif");
    if (normal && lacks_comma(b, call)) {
        ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                     "%s: does not vary, in ngspice or here, since its %.*s() has two arguments in place of "
                     "three; is a comma missing?",
                     ngc_draw_label(b), NGC_SHOW(name));
        return argument_value(b, call, 0);
    }
    if (!takes(b, call, normal ? 3 : 2))
        return ngc_constant(1);
    ngc_term nominal = argument_value(b, call, 0), spread = argument_value(b, call, 1);
    ngc_term sigmas = normal ? argument_value(b, call, 2) : ngc_constant(1), zero = ngc_constant(0);
    if (nominal.first || spread.first || sigmas.first) {
        ngc_refuse(b, "the arguments of %.*s() must be known before the simulation", NGC_SHOW(name));
        return ngc_constant(1);
    }
    if (!sigmas.step && sigmas.number <= 0)
        return without_spread(b, nominal, sigmas, "number of sigmas");
    if (!spread.step && (spread.number == 0 || (normal && spread.number < 0)))
        return without_spread(b, nominal, spread, "variation");
    if (relative && !nominal.step && nominal.number == 0) {
        const char *label = ngc_draw_label(b);
        *NGC_PUSH(b->inert, b->inert_count) =
            (ngc_inert_draw){ngc_arena_strdup(&b->arena, label), ngc_here(b)};
        return (ngc_term){.inert = (uint32_t)b->inert_count};
    }
    if (normal) {
        ngc_term on = ngc_binary(b, NGC_OP_GREATER, ngc_binary(b, NGC_OP_MIN, spread, sigmas), zero);
        spread = ngc_select(b, on, ngc_binary(b, NGC_OP_DIVIDE, spread, sigmas), zero);
    }
    if (relative)
        spread = ngc_binary(b, NGC_OP_MULTIPLY, nominal, spread);
    ngc_distribution distribution = normal                       ? NGC_NORMAL
                                    : ngc_span_is(name, "limit") ? NGC_TWO_POINT
                                                                 : NGC_UNIFORM;
    ngc_term z = ngc_new_draw(b, distribution, name.start);
    return ngc_binary(b, NGC_OP_ADD, nominal, ngc_binary(b, NGC_OP_MULTIPLY, spread, z));
}

static ngc_term leave_to_ngspice(ngc_builder *b, const char *name, const ngc_term *values, size_t count) {
    ngc_term list = values[0];
    for (size_t i = 1; i < count; i++)
        list = ngc_join(b, list, ",", values[i]);
    return ngc_enclose(b, name, ngc_enclose(b, "(", list, ")"), "");
}

/* Whether a B source computes this function as a parameter expression does, wherever its arguments go. */
static bool same_in_b_source(uint32_t op, const ngc_term *values) {
    enum { PSPICE_LIMIT_OF_EXP = 14 };
    ngc_span name = ngc_span_of(ngc_op_spelling(op));
    if (!ngc_span_among(name, "sqrt exp ln log log10 pow pwr tan asin acos acosh atanh"))
        return true;
    double x = values[0].number;
    return ngc_is_constant(values[0]) && !values[1].first && x >= 0 &&
           isfinite(ngc_op_apply(op, x, values[1].number, 0)) &&
           !(ngc_span_is(name, "exp") && x > PSPICE_LIMIT_OF_EXP);
}

static ngc_term builtin(ngc_builder *b, frame *call, uint32_t op) {
    ngc_term values[3] = {{0}};
    size_t count = ngc_op_arity(op);
    if (!takes(b, call, count))
        return ngc_constant(1);
    if (call->caller.behavioral && ngc_span_among(call->name, "int sqr arctan"))
        return expand_macro(b, call, ngc_span_of("x"),
                            ngc_span_of(call->name.start[0] == 'i'   ? "sgn(x)*floor(abs(x))"
                                        : call->name.start[0] == 's' ? "x*x"
                                                                     : "atan(x)"));
    for (size_t i = 0; i < count; i++)
        values[i] = argument_value(b, call, i);
    if (call->caller.behavioral && !same_in_b_source(op, values))
        return leave_to_ngspice(b, ngc_op_spelling(op), values, count);
    if (ngc_span_is(call->name, "sgn") && values[0].number == 0)
        ngc_make_two_point(b, values[0]);
    if (op == NGC_OP_SELECT)
        return ngc_select(b, values[0], values[1], values[2]);
    return count == 1 ? ngc_unary(b, op, values[0]) : ngc_binary(b, op, values[0], values[1]);
}

/* table(x, x1, y1, x2, y2, ...) of numbers, which is level outside its points. */
static ngc_term interpolate(ngc_builder *b, const ngc_term *values, size_t count) {
    ngc_term sum = values[2];
    for (size_t i = 3; i + 1 < count; i += 2) {
        ngc_term x =
            ngc_binary(b, NGC_OP_MIN, ngc_binary(b, NGC_OP_MAX, values[0], values[i - 2]), values[i]);
        ngc_term slope =
            ngc_binary(b, NGC_OP_DIVIDE, ngc_binary(b, NGC_OP_SUBTRACT, values[i + 1], values[i - 1]),
                       ngc_binary(b, NGC_OP_SUBTRACT, values[i], values[i - 2]));
        ngc_term run = ngc_binary(b, NGC_OP_SUBTRACT, x, values[i - 2]);
        sum = ngc_binary(b, NGC_OP_ADD, sum, ngc_binary(b, NGC_OP_MULTIPLY, slope, run));
    }
    return sum;
}

/* The functions that only B sources have. ngspice reads PSpice's table() as pwl(), which extrapolates. */
static ngc_term behavioral_call(ngc_builder *b, frame *call) {
    const double far = 1e30;
    bool table = ngc_span_is(call->name, "table"), points = table || ngc_starts_with(call->name.start, "pwl");
    if (points && (call->count < 3 || call->count % 2 == 0))
        ngc_refuse(b, "%.*s() takes a value and then pairs of numbers", NGC_SHOW(call->name));
    if (b->failed || (!points && !takes(b, call, 1)))
        return ngc_constant(1);
    ngc_term *values = ngc_arena_alloc(&b->scratch, call->count + 4, sizeof *values);
    size_t count = call->count;
    bool numbers = true;
    for (size_t i = 0; i < count; i++) {
        values[i] = argument_value(b, call, i);
        numbers = numbers && !values[i].first;
        if (i > 0 && values[i].first)
            ngc_refuse(b, "the points of %.*s() must be numbers", NGC_SHOW(call->name));
    }
    if (b->failed)
        return ngc_constant(1);
    if (table && (!b->dialect.pspice || (numbers && !call->caller.behavioral)))
        ngc_differs(b, ngc_here(b), "table() is a function of another simulator");
    if (table && numbers && !call->caller.behavioral)
        return interpolate(b, values, count);
    if (table && !b->dialect.pspice) {
        memmove(values + 3, values + 1, (count - 1) * sizeof *values);
        values[1] = ngc_constant(-far);
        values[count + 2] = ngc_constant(far);
        values[count + 3] = values[count + 1];
        count += 4;
    }
    b->formulas++;
    const char *name = ngc_arena_strndup(&b->scratch, call->name.start, call->name.length);
    return leave_to_ngspice(b, table ? "pwl" : name, values, count);
}

ngc_term ngc_call_function(ngc_builder *b, ngc_context context, ngc_span name, ngc_span arguments) {
    const ngc_definition *own = ngc_block_function(context.block, name);
    own = own ? own : ngc_block_function(context.scope->block, name);
    if (!own && ngc_span_among(name, "v i"))
        return probe(b, context, name.start[0], arguments);
    frame call = {name, .caller = context, .own = own};
    split_arguments(b, arguments, &call);
    if (own)
        return expand_macro(b, &call, own->formals, own->body);
    for (size_t i = 0; i < NGC_COUNT(macros); i++) {
        if (!ngc_span_is(name, macros[i].name) || (macros[i].pspice && !b->dialect.pspice) ||
            (call.count != macros[i].count && ngc_span_among(name, "gauss limit")))
            continue;
        if (ngc_span_is(name, "limit") && !b->dialect.pspice && !b->dialect.ltspice)
            ngc_note_add(b->notes, NGC_NOTE_WARNING, ngc_here(b),
                         "limit() with three arguments is read as PSpice's clamp; ngspice needs "
                         "--compat psa for that");
        if (!ngspice_has(&b->dialect, name))
            ngc_differs(b, ngc_here(b), "%.*s() is a function of another simulator", NGC_SHOW(name));
        return expand_macro(b, &call, ngc_span_of(macros[i].formals), ngc_span_of(macros[i].body));
    }
    uint32_t op = 0;
    if (ngc_span_among(name, "agauss gauss aunif unif limit"))
        return draw(b, &call);
    if (ngc_op_named(name, &op))
        return builtin(b, &call, op);
    if (ngc_span_among(name, "u u2 uramp pwl pwl_derivative table ddt eq0 ne0 gt0 lt0 ge0 le0"))
        return behavioral_call(b, &call);
    if (call.count == 0 && ngc_is_parameter(context.scope, name))
        return ngc_name_value(b, context, name);
    ngc_refuse(b, "unknown function '%.*s'", NGC_SHOW(name));
    return ngc_constant(1);
}
