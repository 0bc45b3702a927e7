/* Straight-line code over the inputs. A step's operands come before it, and equal steps are stored once. */
#ifndef NGC_NETLIST_TAPE_H
#define NGC_NETLIST_TAPE_H

#include "netlist/token.h"

#include <stdint.h>

typedef enum ngc_op {
    NGC_OP_CONSTANT,
    NGC_OP_INPUT,    /* inputs[a] */
    NGC_OP_DRAW,     /* inputs[a] through distribution b */
    NGC_OP_OVERRIDE, /* a, or b where that is NaN */
    NGC_OP_SELECT,
    NGC_OP_NEGATE,
    NGC_OP_NOT,
    NGC_OP_ADD,
    NGC_OP_SUBTRACT,
    NGC_OP_MULTIPLY,
    NGC_OP_DIVIDE,
    NGC_OP_REMAINDER,
    NGC_OP_QUOTIENT,
    NGC_OP_POWER, /* the operator: of the base's magnitude, or as HSPICE or LTspice have it */
    NGC_OP_POWER_HSPICE,
    NGC_OP_POWER_LTSPICE,
    NGC_OP_EQUAL,
    NGC_OP_UNEQUAL,
    NGC_OP_LESS,
    NGC_OP_AT_MOST,
    NGC_OP_GREATER,
    NGC_OP_AT_LEAST,
    NGC_OP_AND,
    NGC_OP_OR,
    NGC_OP_POW, /* from here on, functions */
    NGC_OP_PWR,
    NGC_OP_MIN,
    NGC_OP_MAX,
    NGC_OP_UNARY /* and those after it */
} ngc_op;

typedef struct ngc_step {
    uint32_t op, a, b, c;
    double value; /* at the nominal point */
} ngc_step;

/* Start from {0}. Step 0 stands for no step. */
typedef struct ngc_tape {
    ngc_step *steps;
    size_t count;
    uint32_t *table; /* [table_size], open addressing */
    size_t table_size;
} ngc_tape;

uint32_t ngc_tape_add(ngc_tape *tape, ngc_step step);
void ngc_tape_free(ngc_tape *tape);
/* Marks the steps that depend on `source`, or where that is 0, on any draw. The caller frees. */
bool *ngc_tape_dependents(const ngc_tape *tape, uint32_t source);
void ngc_tape_run(const ngc_step *steps, size_t count, const double *inputs, double *values);

uint32_t ngc_op_single(void); /* rounds to single precision; no deck can call it */
double ngc_op_apply(uint32_t op, double a, double b, double c);
unsigned ngc_op_arity(uint32_t op);             /* how many of a, b and c are steps */
const char *ngc_op_spelling(uint32_t op);       /* in an ngspice expression; NULL where there is no such op */
bool ngc_op_named(ngc_span name, uint32_t *op); /* finds a function */

#endif
