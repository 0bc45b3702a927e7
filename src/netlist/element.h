/* One element on its way into the flat deck. */
#ifndef NGC_NETLIST_ELEMENT_H
#define NGC_NETLIST_ELEMENT_H

#include "netlist/model.h"

typedef struct ngc_element {
    ngc_scope *scope;
    char letter;
    const char *name;   /* flat */
    const char **words; /* nodes, controlling sources and keywords, flat */
    size_t word_count;
    bool certain; /* under no .if that depends on a variable */
    ngc_model_reference model;
    const char *rest; /* of the card */
    ngc_fields fields;
    size_t main;    /* the field with its value, plus 1 */
    bool nonlinear; /* a polynomial, table or formula: ngspice makes other elements of it */
} ngc_element;

/* wiring.c. Reads the words and finds the model. */
void ngc_read_wiring(ngc_builder *b, ngc_element *element);

/* behavioral.c. Reads the formula of a B, E or G card; and, once a card is evaluated, gives one with a
 * formula its final form. */
void ngc_read_formula(ngc_builder *b, ngc_element *element);
void ngc_settle_formula(ngc_builder *b, ngc_element *element);

/* source.c. Tells a V or I card's numbers from its keywords and finds its DC value; then, once they are
 * evaluated, lists the slots of its waveform. */
void ngc_classify_source(ngc_builder *b, ngc_element *element, bool needs_dc);
void ngc_list_waveform(ngc_element *element);

#endif
