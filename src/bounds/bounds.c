/* Turns the parts of the formulas into terms of the graph, in order. An operand's box is found before the
 * operation that uses it, so that domains are checked, and approximations made, on the tightest range known.
 */
#include "bounds/bounds.h"

#include "base/number.h"
#include "bounds/far_tail.h"
#include "bounds/propagate.h"
#include "sampling/latin.h"

#include <math.h>

enum { QUOTED = 120 };

/* Slicing takes about (2 pieces)^2 cells. Beyond this many nonlinear parts they share that many slicings. */
static const double full_slicings = 12;
static const ngc_interval zero = {0, 0}, one = {1, 1}, half = {0.5, 0.5};

struct ngc_bounds {
    const ngc_formulas *formulas;
    ngc_bounds_options options;
    ngc_far_tails tails;
    ngc_propagation propagation; /* on the inputs of `tails` */
    ngc_box **restored;          /* [parts] with the tails, once asked for */
    size_t *terms;               /* [parts] */
    ngc_interval *ranges;        /* [parts] */
    size_t converted;
};

static size_t varying_operands(const ngc_formulas *formulas, const ngc_part *part) {
    size_t count = 0;
    for (size_t i = 0; i < part->count; i++)
        count += formulas->parts[part->operands[i].part].varies;
    return count;
}

ngc_bounds *ngc_bounds_new(const ngc_formulas *formulas, const ngc_bounds_options *options) {
    size_t pieces = options->pieces ? options->pieces : NGC_DEFAULT_PIECES, nonlinear = 0;
    for (size_t i = 0; i < formulas->part_count; i++) {
        const ngc_part *part = &formulas->parts[i];
        nonlinear +=
            part->kind != NGC_PART_SUM && varying_operands(formulas, part) > (part->kind == NGC_PART_PRODUCT);
    }
    double share = fmax(1.0 / 32, fmin(1, full_slicings / fmax(1, (double)nonlinear)));
    ngc_bounds *bounds = NGC_NEW(ngc_bounds, 1);
    ngc_far_tails tails = ngc_far_tails_of(formulas);
    *bounds = (ngc_bounds){.formulas = formulas,
                           .options = *options,
                           .tails = tails,
                           .restored = NGC_NEW(ngc_box *, formulas->part_count + 1),
                           .propagation = {ngc_graph_new(tails.inputs, formulas->input_count),
                                           ngc_grid_new(pieces, options->stepped),
                                           (size_t)(4 * share * (double)(pieces * pieces)),
                                           NGC_NEW(size_t, formulas->input_count + 1)},
                           .terms = NGC_NEW(size_t, formulas->part_count + 1),
                           .ranges = NGC_NEW(ngc_interval, formulas->part_count + 1)};
    return bounds;
}

void ngc_bounds_free(ngc_bounds *bounds) {
    if (!bounds)
        return;
    ngc_graph_free(&bounds->propagation.graph);
    ngc_grid_free(&bounds->propagation.grid);
    free(bounds->propagation.tally);
    ngc_far_tails_free(&bounds->tails);
    for (size_t i = 0; i < bounds->converted; i++)
        free(bounds->restored[i]);
    free(bounds->restored);
    free(bounds->terms);
    free(bounds->ranges);
    free(bounds);
}

/* Takes `cause`. */
static ngc_status refuse(const ngc_part *part, char *cause, ngc_error *error) {
    bool cut = part->length > QUOTED;
    ngc_status status = ngc_fail_at(error, part->place, "formula '%s': '%.*s%s' %s", part->formula,
                                    cut ? QUOTED : part->length, part->text, cut ? "..." : "", cause);
    free(cause);
    return status;
}

static ngc_status require_bounded(ngc_bounds *b, const ngc_part *part, size_t operand, ngc_error *error) {
    const ngc_graph *graph = &b->propagation.graph;
    b->ranges[operand] = ngc_box_range(ngc_term_box(&b->propagation, b->terms[operand]));
    if (ngc_interval_bounded(b->ranges[operand]))
        return NGC_OK;
    const ngc_graph_term *term = &graph->terms[b->terms[operand]];
    for (size_t i = 0; i < term->support_count; i++) {
        const ngc_uncertain *input = &graph->inputs[term->support[i]];
        if (!ngc_interval_bounded(ngc_uncertain_range(input)))
            return refuse(
                part,
                ngc_format("needs bounded operands, but the variable '%s' is unbounded; give it a 'range'",
                           input->name),
                error);
    }
    return refuse(part, ngc_strdup("has an operand that may overflow"), error);
}

/* The first input below an operand whose tails are unbounded; NULL where it has none. */
static const char *tailed_input(const ngc_bounds *b, size_t operand, size_t *count) {
    const ngc_graph_term *term = &b->propagation.graph.terms[b->terms[operand]];
    const char *name = NULL;
    *count = 0;
    for (size_t i = term->support_count; i-- > 0;)
        if (b->tails.cut[term->support[i]]) {
            name = b->tails.inputs[term->support[i]].name;
            ++*count;
        }
    return name;
}

/* The operand must be bounded, and its range inside the function's domain. */
static ngc_status require_domain(ngc_bounds *b, const ngc_part *part, size_t operand, ngc_unary f,
                                 ngc_error *error) {
    NGC_TRY(require_bounded(b, part, operand, error));
    size_t count = 0;
    const char *tailed = tailed_input(b, operand, &count);
    ngc_interval x = tailed ? b->tails.whole[operand] : b->ranges[operand];
    bool power = f.kind == NGC_UNARY_POWER, logarithm = f.kind == NGC_UNARY_LOG;
    bool holds_zero = x.low <= 0 && x.high >= 0, divides = power && f.exponent < 0 && holds_zero;
    if (power && !isfinite(f.exponent))
        return refuse(part, ngc_strdup("has an exponent that is not a finite number"), error);
    if (!divides && !(logarithm && x.low <= 0) && !(power && f.exponent != floor(f.exponent) && x.low < 0))
        return NGC_OK;
    const ngc_part *inner = &b->formulas->parts[operand];
    char *remedy =
        tailed ? ngc_format("; the variable '%s' is unbounded, so give it 'truncate', in sigmas", tailed)
               : ngc_strdup("");
    char *cause = ngc_format("%s '%.*s', whose range [%s, %s] includes %s%s",
                             divides     ? "divides by"
                             : logarithm ? "takes the logarithm of"
                                         : "takes a root of",
                             inner->length > QUOTED ? QUOTED : inner->length, inner->text,
                             ngc_engineering(x.low, 4).text, ngc_engineering(x.high, 4).text,
                             holds_zero && (divides || logarithm) ? "zero" : "negative values", remedy);
    free(remedy);
    return refuse(part, cause, error);
}

static size_t convert_sum(ngc_bounds *b, const ngc_part *part) {
    ngc_link *links = NGC_NEW(ngc_link, part->count);
    for (size_t i = 0; i < part->count; i++)
        links[i] = (ngc_link){b->terms[part->operands[i].part],
                              ngc_interval_point(part->operands[i].inverse ? -1 : 1)};
    size_t term = ngc_graph_sum(&b->propagation.graph, links, part->count, zero);
    free(links);
    return term;
}

static ngc_status convert_product(ngc_bounds *b, const ngc_part *part, size_t *term, ngc_error *error) {
    bool nonlinear = varying_operands(b->formulas, part) > 1;
    for (size_t i = 0; i < part->count; i++) {
        ngc_operand operand = part->operands[i];
        if (operand.inverse)
            NGC_TRY(require_domain(b, part, operand.part, (ngc_unary){NGC_UNARY_POWER, -1}, error));
        else if (nonlinear)
            NGC_TRY(require_bounded(b, part, operand.part, error));
    }
    ngc_power *factors = NGC_NEW(ngc_power, part->count);
    for (size_t i = 0; i < part->count; i++)
        factors[i] = (ngc_power){b->terms[part->operands[i].part], part->operands[i].inverse ? -1 : 1};
    *term = ngc_graph_product(&b->propagation.graph, factors, part->count);
    free(factors);
    return NGC_OK;
}

static ngc_status convert_unary(ngc_bounds *b, const ngc_part *part, size_t *term, ngc_error *error) {
    ngc_unary f = part->function;
    NGC_TRY(require_domain(b, part, part->operands[0].part, f, error));
    ngc_power power = {b->terms[part->operands[0].part], f.exponent};
    if (f.kind == NGC_UNARY_POWER && f.exponent == floor(f.exponent) && f.exponent != 0)
        *term = ngc_graph_product(&b->propagation.graph, &power, 1);
    else
        *term = ngc_graph_apply(&b->propagation.graph, f, power.term);
    return NGC_OK;
}

/* x^y = exp(y log x) */
static ngc_status convert_power(ngc_bounds *b, const ngc_part *part, size_t *term, ngc_error *error) {
    ngc_graph *graph = &b->propagation.graph;
    size_t base = part->operands[0].part, exponent = part->operands[1].part;
    ngc_unary logarithm = {.kind = NGC_UNARY_LOG};
    NGC_TRY(require_domain(b, part, base, logarithm, error));
    NGC_TRY(require_bounded(b, part, exponent, error));
    const ngc_power factors[] = {{ngc_graph_apply(graph, logarithm, b->terms[base]), 1},
                                 {b->terms[exponent], 1}};
    *term = ngc_graph_apply(graph, (ngc_unary){.kind = NGC_UNARY_EXP}, ngc_graph_product(graph, factors, 2));
    return NGC_OK;
}

/* The greater or the lesser of x and y is (x + y +- |x - y|) / 2. */
static ngc_status convert_extreme(ngc_bounds *b, const ngc_part *part, size_t *term, ngc_error *error) {
    ngc_graph *graph = &b->propagation.graph;
    for (size_t i = 0; i < part->count; i++)
        NGC_TRY(require_bounded(b, part, part->operands[i].part, error));
    *term = b->terms[part->operands[0].part];
    for (size_t i = 1; i < part->count; i++) {
        size_t next = b->terms[part->operands[i].part];
        const ngc_link difference[] = {{*term, one}, {next, ngc_interval_negate(one)}};
        size_t gap = ngc_graph_apply(graph, (ngc_unary){.kind = NGC_UNARY_ABS},
                                     ngc_graph_sum(graph, difference, 2, zero));
        const ngc_link links[] = {{*term, half},
                                  {next, half},
                                  {gap, part->kind == NGC_PART_MAX ? half : ngc_interval_negate(half)}};
        *term = ngc_graph_sum(graph, links, NGC_COUNT(links), zero);
    }
    return NGC_OK;
}

static ngc_status find_term(ngc_bounds *b, const ngc_part *part, size_t *term, ngc_error *error) {
    switch (part->kind) {
    case NGC_PART_NUMBER:
        *term = ngc_graph_sum(&b->propagation.graph, NULL, 0, ngc_interval_point(part->number));
        return NGC_OK;
    case NGC_PART_INPUT:
        *term = part->input;
        return NGC_OK;
    case NGC_PART_SUM:
        *term = convert_sum(b, part);
        return NGC_OK;
    case NGC_PART_PRODUCT:
        return convert_product(b, part, term, error);
    case NGC_PART_UNARY:
        return convert_unary(b, part, term, error);
    case NGC_PART_POWER:
        return convert_power(b, part, term, error);
    default:
        return convert_extreme(b, part, term, error);
    }
}

static ngc_status convert(ngc_bounds *b, size_t index, ngc_error *error) {
    const ngc_part *part = &b->formulas->parts[index];
    if (b->options.poll)
        NGC_TRY(b->options.poll(b->options.context, error));
    NGC_TRY(find_term(b, part, &b->terms[index], error));
    ngc_interval *range = &b->propagation.graph.forms[b->terms[index]].range;
    bool bounded = part->kind != NGC_PART_INPUT;
    for (size_t i = 0; i < part->count; i++)
        bounded &= ngc_interval_bounded(b->ranges[part->operands[i].part]);
    if (bounded && !(ngc_interval_magnitude(*range) < 1e300))
        return refuse(part, ngc_strdup("may overflow"), error);
    if (part->kind != NGC_PART_INPUT)
        *range = ngc_interval_meet(ngc_part_range(part, b->ranges), *range);
    b->ranges[index] = *range;
    return NGC_OK;
}

ngc_status ngc_bounds_of(ngc_bounds *bounds, size_t part, const ngc_box **box, ngc_error *error) {
    for (; bounds->converted <= part; bounds->converted++)
        NGC_TRY(convert(bounds, bounds->converted, error));
    ngc_term_linearise(&bounds->propagation, bounds->terms[part]);
    *box = ngc_term_box(&bounds->propagation, bounds->terms[part]);
    size_t count = 0;
    if (!tailed_input(bounds, part, &count))
        return NGC_OK;
    if (!bounds->restored[part])
        bounds->restored[part] = ngc_far_tails_restore(&bounds->tails, part, *box, count);
    *box = bounds->restored[part];
    return NGC_OK;
}

void ngc_bounds_sample(const ngc_formulas *formulas, const size_t *parts, size_t count, size_t draws,
                       uint64_t seed, double *values) {
    double *inputs = NGC_NEW(double, formulas->input_count + 1),
           *all = NGC_NEW(double, formulas->part_count + 1);
    ngc_latin design = ngc_latin_design(seed, "bounds", 0, draws, formulas->input_count);
    for (size_t draw = 0; draw < draws; draw++) {
        ngc_latin_uniforms(&design, draw, inputs);
        for (size_t i = 0; i < formulas->input_count; i++)
            inputs[i] = ngc_uncertain_typical(&formulas->inputs[i], inputs[i]);
        ngc_formulas_evaluate(formulas, inputs, all);
        for (size_t i = 0; i < count; i++)
            values[i * draws + draw] = all[parts[i]];
    }
    free(inputs);
    free(all);
}
