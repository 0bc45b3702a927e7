/* Formulas over uncertain inputs, as the user wrote them. */
#ifndef NGC_BOUNDS_FORMULA_H
#define NGC_BOUNDS_FORMULA_H

#include "base/map.h"
#include "base/text.h"
#include "bounds/uncertain.h"

#define NGC_MAX_FORMULA_DEPTH 1200 /* of parentheses */

typedef enum ngc_part_kind {
    NGC_PART_NUMBER,
    NGC_PART_INPUT,
    NGC_PART_SUM,
    NGC_PART_PRODUCT,
    NGC_PART_UNARY,
    NGC_PART_POWER, /* with an exponent that is not constant */
    NGC_PART_MIN,
    NGC_PART_MAX
} ngc_part_kind;

typedef struct ngc_operand {
    size_t part;  /* always an earlier one */
    bool inverse; /* subtracted, or divided by */
} ngc_operand;

typedef struct ngc_part {
    ngc_part_kind kind;
    double number;
    size_t input;
    ngc_unary function;
    ngc_operand *operands;
    size_t count;
    bool varies;
    /* For messages: the part's own text, and the formula that holds it. */
    const char *text;
    int length;
    const char *formula;
    ngc_place place;
} ngc_part;

/* Start from {0}. */
typedef struct ngc_formulas {
    ngc_uncertain *inputs;
    size_t input_count;
    ngc_part *parts;
    size_t part_count;
    ngc_map names; /* of inputs and formulas -> part */
    ngc_arena arena;
} ngc_formulas;

/* Copies the input, with its name and samples. The name must be new. */
void ngc_formulas_add_input(ngc_formulas *formulas, const ngc_uncertain *input);
/* `text` may name inputs and earlier formulas. `place.file` must outlive the formulas. */
ngc_status ngc_formulas_define(ngc_formulas *formulas, const char *name, const char *text, ngc_place place,
                               size_t *part, ngc_error *error);
void ngc_formulas_free(ngc_formulas *formulas);

/* Fills values[part_count] from inputs[input_count]. */
void ngc_formulas_evaluate(const ngc_formulas *formulas, const double *inputs, double *values);
/* Plain interval analysis: fills ranges[part_count] from the ranges of the inputs. */
void ngc_formulas_enclose(const ngc_formulas *formulas, ngc_interval *ranges);
/* One step of each, from the entries of the part's operands. `part` is not an input. */
double ngc_part_value(const ngc_part *part, const double *values);
ngc_interval ngc_part_range(const ngc_part *part, const ngc_interval *ranges);

#endif
