/* Evaluation of formulas as they stand, with numbers and with intervals. */
#include "bounds/formula.h"

#include <math.h>
#include <string.h>

void ngc_formulas_add_input(ngc_formulas *formulas, const ngc_uncertain *input) {
    ngc_uncertain copy = *input;
    copy.name = ngc_arena_strdup(&formulas->arena, input->name);
    if (input->sample_count > 0)
        copy.samples = memcpy(ngc_arena_alloc(&formulas->arena, input->sample_count, sizeof(double)),
                              input->samples, input->sample_count * sizeof(double));
    ngc_map_put(&formulas->names, copy.name, formulas->part_count);
    *NGC_PUSH(formulas->parts, formulas->part_count) = (ngc_part){.kind = NGC_PART_INPUT,
                                                                  .input = formulas->input_count,
                                                                  .varies = true,
                                                                  .text = copy.name,
                                                                  .length = (int)strlen(copy.name)};
    *NGC_PUSH(formulas->inputs, formulas->input_count) = copy;
}

void ngc_formulas_free(ngc_formulas *formulas) {
    for (size_t i = 0; i < formulas->part_count; i++)
        free(formulas->parts[i].operands);
    free(formulas->parts);
    free(formulas->inputs);
    ngc_map_free(&formulas->names);
    ngc_arena_free(&formulas->arena);
    *formulas = (ngc_formulas){0};
}

double ngc_part_value(const ngc_part *part, const double *values) {
    if (part->kind == NGC_PART_NUMBER)
        return part->number;
    double value = values[part->operands[0].part];
    if (part->kind == NGC_PART_UNARY)
        return ngc_unary_value(part->function, value);
    if (part->operands[0].inverse)
        value = -value;
    for (size_t i = 1; i < part->count; i++) {
        double next = values[part->operands[i].part];
        bool inverse = part->operands[i].inverse;
        if (part->kind == NGC_PART_SUM)
            value = inverse ? value - next : value + next;
        else if (part->kind == NGC_PART_PRODUCT)
            value = inverse ? value / next : value * next;
        else if (part->kind == NGC_PART_POWER)
            value = pow(value, next);
        else
            value = part->kind == NGC_PART_MIN ? fmin(value, next) : fmax(value, next);
    }
    return value;
}

static ngc_interval combine(ngc_part_kind kind, ngc_interval x, ngc_interval y, bool inverse) {
    switch (kind) {
    case NGC_PART_SUM:
        return ngc_interval_add(x, inverse ? ngc_interval_negate(y) : y);
    case NGC_PART_PRODUCT:
        return ngc_interval_multiply(x,
                                     inverse ? ngc_interval_apply((ngc_unary){NGC_UNARY_POWER, -1}, y) : y);
    case NGC_PART_POWER:
        x = ngc_interval_apply((ngc_unary){.kind = NGC_UNARY_LOG}, x);
        return ngc_interval_apply((ngc_unary){.kind = NGC_UNARY_EXP}, ngc_interval_multiply(x, y));
    case NGC_PART_MIN:
        return (ngc_interval){fmin(x.low, y.low), fmin(x.high, y.high)};
    default:
        return (ngc_interval){fmax(x.low, y.low), fmax(x.high, y.high)};
    }
}

ngc_interval ngc_part_range(const ngc_part *part, const ngc_interval *ranges) {
    if (part->kind == NGC_PART_NUMBER)
        return ngc_interval_point(part->number);
    ngc_interval range = ranges[part->operands[0].part];
    if (part->kind == NGC_PART_UNARY)
        return ngc_interval_apply(part->function, range);
    if (part->operands[0].inverse)
        range = ngc_interval_negate(range);
    for (size_t i = 1; i < part->count; i++)
        range = combine(part->kind, range, ranges[part->operands[i].part], part->operands[i].inverse);
    return range;
}

void ngc_formulas_evaluate(const ngc_formulas *formulas, const double *inputs, double *values) {
    for (size_t i = 0; i < formulas->part_count; i++) {
        const ngc_part *part = &formulas->parts[i];
        values[i] = part->kind == NGC_PART_INPUT ? inputs[part->input] : ngc_part_value(part, values);
    }
}

void ngc_formulas_enclose(const ngc_formulas *formulas, ngc_interval *ranges) {
    for (size_t i = 0; i < formulas->part_count; i++) {
        const ngc_part *part = &formulas->parts[i];
        ranges[i] = part->kind == NGC_PART_INPUT ? ngc_uncertain_range(&formulas->inputs[part->input])
                                                 : ngc_part_range(part, ranges);
    }
}
