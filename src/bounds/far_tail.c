/* Let X' be X with each of m normal inputs drawn again where it lies beyond r sigmas. X' has the truncated
 * distributions, keeps what independence X has, and differs from it with probability d <= 2 m Phi(-r). So a
 * curve of f(X'), moved by d, is one of f(X), and the means differ by at most
 *
 *     d max |f(X')| + E[|f(X)|; X != X'].
 *
 * Where |f| <= A exp(c t) while no input lies beyond r + t sigmas, the last term is at most
 *
 *     2 m A exp(c^2 / 2 - c r) Phi(c - r).
 */
#include "bounds/far_tail.h"

#include "base/normal.h"

#include <math.h>

static const double far_sigma = 8;
/* Both probabilities count twice, which covers the rounding of everything here. */
static const double both_tails = 2 * 2;
static const ngc_unary reciprocal = {NGC_UNARY_POWER, -1}, square = {NGC_UNARY_POWER, 2},
                       logarithm = {.kind = NGC_UNARY_LOG};

/* Of a part, as t grows. Each is inf where no such bound is known. */
typedef struct ngc_growth {
    double size, rate; /* A and c */
    double slope;      /* it stays within slope t of its plain range at t = 0 */
} growth;

static const growth unknown = {INFINITY, INFINITY, INFINITY};

static bool is_nonlinear(const ngc_formulas *formulas, const ngc_part *part) {
    size_t varying = 0;
    bool divides = false;
    for (size_t i = 0; i < part->count; i++) {
        bool varies = formulas->parts[part->operands[i].part].varies;
        varying += varies;
        divides |= varies && part->operands[i].inverse;
    }
    return part->kind == NGC_PART_PRODUCT ? varying > 1 || divides
                                          : part->kind != NGC_PART_SUM && varying > 0;
}

static void cut_inputs(const ngc_formulas *formulas, ngc_far_tails *tails) {
    bool *needed = NGC_NEW(bool, formulas->part_count + 1);
    for (size_t p = formulas->part_count; p-- > 0;) {
        const ngc_part *part = &formulas->parts[p];
        bool below = needed[p] || is_nonlinear(formulas, part);
        for (size_t i = 0; i < part->count; i++)
            needed[part->operands[i].part] |= below;
        if (part->kind != NGC_PART_INPUT)
            continue;
        ngc_uncertain *input = &tails->inputs[part->input];
        *input = formulas->inputs[part->input];
        tails->cut[part->input] = needed[p] && input->kind == NGC_UNCERTAIN_NORMAL &&
                                  !ngc_interval_bounded(ngc_uncertain_range(input));
        if (tails->cut[part->input])
            input->truncate = far_sigma;
    }
    free(needed);
}

static growth sum_growth(const ngc_far_tails *tails, const ngc_part *part) {
    growth sum = {0};
    for (size_t i = 0; i < part->count; i++) {
        growth term = tails->growth[part->operands[i].part];
        sum = (growth){sum.size + term.size, fmax(sum.rate, term.rate), sum.slope + term.slope};
    }
    return sum;
}

static growth product_growth(const ngc_far_tails *tails, const ngc_part *part) {
    growth product = {1, 0, 1};
    size_t growing = 0;
    for (const ngc_operand *operand = part->operands; operand < part->operands + part->count; operand++) {
        growth factor = tails->growth[operand->part];
        if (operand->inverse)
            factor =
                (growth){ngc_interval_magnitude(ngc_interval_apply(reciprocal, tails->whole[operand->part])),
                         0, INFINITY};
        growing += tails->reaches[operand->part];
        product.size = ngc_multiply_up(product.size, factor.size);
        product.rate += factor.rate;
        product.slope =
            ngc_multiply_up(product.slope, tails->reaches[operand->part] ? factor.slope : factor.size);
    }
    product.slope = growing > 1 ? INFINITY : product.slope;
    return product;
}

/* `near` is the part's plain range at t = 0. */
static growth function_growth(const ngc_far_tails *tails, const ngc_part *part, ngc_interval near) {
    size_t first = part->operands[0].part;
    growth x = tails->growth[first];
    ngc_unary f = part->function;
    if (part->kind == NGC_PART_POWER) {
        double base = ngc_interval_magnitude(ngc_interval_apply(logarithm, tails->whole[first]));
        double rate = ngc_multiply_up(base, tails->growth[part->operands[1].part].slope);
        return tails->reaches[first] ? unknown : (growth){near.high, rate, INFINITY};
    }
    if (f.kind == NGC_UNARY_EXP)
        return (growth){near.high, x.slope, INFINITY};
    if (f.kind == NGC_UNARY_LOG)
        return (growth){1 + fabs(log(tails->whole[first].low)) + fabs(log(x.size)), x.rate, INFINITY};
    if (f.kind == NGC_UNARY_ABS)
        return x;
    return f.exponent > 0 ? (growth){pow(x.size, f.exponent), x.rate * f.exponent, INFINITY} : unknown;
}

static growth growth_of(const ngc_far_tails *tails, const ngc_part *part, size_t index, ngc_interval near) {
    if (!tails->reaches[index] || ngc_interval_bounded(tails->whole[index]))
        return (growth){ngc_interval_magnitude(tails->whole[index]), 0, tails->reaches[index] ? INFINITY : 0};
    if (part->kind == NGC_PART_INPUT)
        return (growth){ngc_interval_magnitude(near), 1 / far_sigma, tails->inputs[part->input].sigma.high};
    if (part->kind == NGC_PART_PRODUCT)
        return product_growth(tails, part);
    if (part->kind == NGC_PART_UNARY || part->kind == NGC_PART_POWER)
        return function_growth(tails, part, near);
    return sum_growth(tails, part);
}

static ngc_interval whole_range(const ngc_part *part, const ngc_interval *ranges) {
    const ngc_operand *x = part->operands;
    bool squares =
        part->kind == NGC_PART_PRODUCT && part->count == 2 && x[0].part == x[1].part && !x[1].inverse;
    return squares ? ngc_interval_apply(square, ranges[x[0].part]) : ngc_part_range(part, ranges);
}

ngc_far_tails ngc_far_tails_of(const ngc_formulas *formulas) {
    size_t inputs = formulas->input_count + 1, parts = formulas->part_count + 1;
    ngc_far_tails tails = {NGC_NEW(ngc_uncertain, inputs), NGC_NEW(bool, inputs), NGC_NEW(bool, parts),
                           NGC_NEW(ngc_interval, parts), NGC_NEW(growth, parts)};
    cut_inputs(formulas, &tails);
    ngc_interval *near = NGC_NEW(ngc_interval, parts);
    for (size_t p = 0; p < formulas->part_count; p++) {
        const ngc_part *part = &formulas->parts[p];
        bool input = part->kind == NGC_PART_INPUT;
        tails.reaches[p] = input && tails.cut[part->input];
        for (size_t i = 0; i < part->count; i++)
            tails.reaches[p] |= tails.reaches[part->operands[i].part];
        near[p] = input ? ngc_uncertain_range(&tails.inputs[part->input]) : ngc_part_range(part, near);
        tails.whole[p] =
            input ? ngc_uncertain_range(&formulas->inputs[part->input]) : whole_range(part, tails.whole);
        tails.growth[p] = growth_of(&tails, part, p, near[p]);
    }
    free(near);
    return tails;
}

void ngc_far_tails_free(ngc_far_tails *tails) {
    free(tails->inputs);
    free(tails->cut);
    free(tails->reaches);
    free(tails->whole);
    free(tails->growth);
}

ngc_box *ngc_far_tails_restore(const ngc_far_tails *tails, size_t part, const ngc_box *near, size_t count) {
    const ngc_grid *grid = near->grid;
    ngc_box *box = ngc_box_new(grid, tails->whole[part]);
    double sides = both_tails * (double)count, differs = sides * ngc_normal_cdf(-far_sigma);
    for (int side = 0; side < NGC_BOX_SIDES; side++) {
        ngc_outline outline = {.top = box->curve[side][0]};
        for (size_t k = 0; k <= grid->cells; k++)
            ngc_outline_add(&outline, ngc_add_up(grid->q[k], differs), near->curve[side][k]);
        ngc_outline_close(&outline, grid, box->curve[side]);
    }
    double size = tails->growth[part].size, rate = tails->growth[part].rate;
    double beyond = size * exp(rate * (rate / 2 - far_sigma)) * ngc_normal_cdf(rate - far_sigma);
    double shift = differs * ngc_interval_magnitude(ngc_box_range(near)) + sides * beyond;
    if (isfinite(shift))
        box->mean = ngc_interval_meet(ngc_interval_add(near->mean, (ngc_interval){-shift, shift}), box->mean);
    ngc_box_settle_mean(box);
    return box;
}
