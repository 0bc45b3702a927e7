/* Formulas in a normal form, in which equal expressions are one term: like terms of a sum are gathered, and
 * like factors of a product become a power. This is what makes x - x exactly 0. */
#ifndef NGC_BOUNDS_GRAPH_H
#define NGC_BOUNDS_GRAPH_H

#include "base/map.h"
#include "bounds/affine.h"
#include "bounds/uncertain.h"

typedef enum ngc_operation {
    NGC_OPERATION_INPUT,
    NGC_OPERATION_SUM, /* a constant is a sum of nothing */
    NGC_OPERATION_PRODUCT,
    NGC_OPERATION_UNARY
} ngc_operation;

typedef struct ngc_link {
    size_t term;
    ngc_interval factor; /* in a sum */
} ngc_link;

/* One operation on earlier ones. */
typedef struct ngc_graph_step {
    ngc_operation operation;
    ngc_interval constant;
    ngc_unary function;
    ngc_link *links; /* [count]: two for a product */
    size_t count;
} ngc_graph_step;

/* Sets forms[index], which is not an input, from the forms of its links. Its noise symbol is its index. */
void ngc_graph_step_form(const ngc_graph_step *step, ngc_affine *forms, size_t index);

typedef struct ngc_graph_term {
    ngc_graph_step step;
    size_t *support; /* [support_count] the inputs that it depends on, rising */
    size_t support_count;
    bool overlaps; /* two of its links share an input */
    bool repeats;  /* it or a term below it overlaps */
    ngc_box *box;  /* once it is found */
    size_t mark;   /* scratch; 0 between uses */
} ngc_graph_term;

/* The first terms are the inputs. Adding a term moves `terms` and `forms`, but not a term's links or box. */
typedef struct ngc_graph {
    const ngc_uncertain *inputs;
    size_t input_count;
    ngc_graph_term *terms;
    ngc_affine *forms; /* [count] */
    size_t count;
    ngc_map index;
} ngc_graph;

ngc_graph ngc_graph_new(const ngc_uncertain *inputs, size_t count); /* borrows the inputs */
void ngc_graph_free(ngc_graph *graph);

typedef struct ngc_power {
    size_t term;
    double exponent; /* whole */
} ngc_power;

/* Each gives the index of a term, which may be an old one. */
size_t ngc_graph_sum(ngc_graph *graph, const ngc_link *links, size_t count, ngc_interval constant);
size_t ngc_graph_product(ngc_graph *graph, const ngc_power *factors, size_t count);
size_t ngc_graph_apply(ngc_graph *graph, ngc_unary function, size_t term);

/* A sum under construction. Start from {0}, and free `links`. */
typedef struct ngc_combination {
    ngc_link *links;
    size_t count;
    ngc_interval constant;
} ngc_combination;

/* Adds a link, or where it is a sum that `opens` accepts, its own links in the same way. */
void ngc_combination_add(ngc_combination *sum, const ngc_graph *graph, ngc_link link,
                         bool (*opens)(const ngc_graph_term *term));

#endif
