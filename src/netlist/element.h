/* One element on its way into the flat deck. */
#ifndef NGC_NETLIST_ELEMENT_H
#define NGC_NETLIST_ELEMENT_H

#include "netlist/model.h"

typedef struct ngc_element {
    ngc_scope *scope;
    char letter;
    const char *name;   /* flat: r.x1.r1 */
    const char *path;   /* x1.r1 */
    const char **words; /* nodes, controlling sources and keywords, flat */
    size_t word_count;
    bool certain; /* under no .if that depends on a variable */
    ngc_model_reference model;
    const char *rest; /* of the card */
    ngc_fields fields;
    size_t main;           /* the field with its value, plus 1 */
    bool nonlinear;        /* a polynomial, table or formula: ngspice makes other elements of it */
    size_t setting, range; /* that name its value, plus 1 */
    bool *model_changes;   /* [keyed changes] those for its own copy of its model; NULL where there is none */
} ngc_element;

/* element.c */
bool ngc_names_value(char letter, ngc_span key);  /* as `r` and `resistance` do on a resistor */
bool ngc_is_alterable(char letter, ngc_span key); /* `alter` sets it just as a new parse would */
/* As ngc_field_value, with the forms that only an element's values have. */
bool ngc_element_value(ngc_builder *b, const ngc_field *field, ngc_term *value);

/* card_changes.c. In this order: before the card is read, before it is evaluated, and after. */
void ngc_find_value_changes(ngc_builder *b, ngc_element *element);
void ngc_prepare_element(ngc_builder *b, ngc_element *element);
void ngc_vary_element(ngc_builder *b, ngc_element *element);
size_t ngc_value_tolerance(ngc_builder *b, const ngc_element *element); /* the last that matches, plus 1 */

/* ltspice_part.c. In this order: before the card is evaluated, after, and before it is written. */
void ngc_drop_ratings(ngc_builder *b, ngc_element *element);
void ngc_apply_own_tolerance(ngc_builder *b, ngc_element *element);
void ngc_write_parasitics(ngc_builder *b, ngc_element *element, uint32_t guard);

/* transistor.c. Lists the element, if it is a transistor. */
void ngc_list_transistor(ngc_builder *b, const ngc_element *element, uint32_t guard);
const char *
ngc_device_name(const ngc_element *element); /* its path, or that of the PDK's instance around it */

/* wiring.c. Reads the words and finds the model. */
void ngc_read_wiring(ngc_builder *b, ngc_element *element);

/* behavioral.c. Reads the formula of a B, E or G card; and, once a card is evaluated, gives one with a
 * formula its final form. */
void ngc_read_formula(ngc_builder *b, ngc_element *element);
void ngc_settle_formula(ngc_builder *b, ngc_element *element);

/* source.c. Tells a V or I card's numbers from its keywords and finds its DC value; then, once they are
 * evaluated, lists the slots of its waveform. */
void ngc_classify_source(ngc_builder *b, ngc_element *element, bool needs_dc);
void ngc_list_waveform(ngc_builder *b, ngc_element *element);
/* The waveform's level of the greatest magnitude. False where the source has no waveform. */
bool ngc_waveform_peak(ngc_builder *b, const ngc_element *element, ngc_term *peak);
/* Gives the waveform's levels a tolerance. An absolute one holds for the peak, or for a sine's offset. */
void ngc_scale_waveform(ngc_builder *b, ngc_element *element, ngc_tolerance_draw draw);
/* elaborate.c. Whether ngspice appends m={m} to the card in hand, which is one of `scope`. Warns where it
 * should and does not. */
bool ngc_takes_multiplier(ngc_builder *b, ngc_scope *scope);

#endif
