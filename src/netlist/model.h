/* Models, which are written when a device first uses them. */
#ifndef NGC_NETLIST_MODEL_H
#define NGC_NETLIST_MODEL_H

#include "netlist/fields.h"

/* The model that a device's card names while `guard` holds. */
typedef struct ngc_choice {
    const char *name;
    uint32_t guard;
    bool code; /* as in ngc_written_model */
} ngc_choice;

/* A model or a family of bins. */
typedef struct ngc_model_reference {
    ngc_scope *scope; /* NULL where there is none of that name */
    ngc_span name;
    size_t index;
    bool binned;
} ngc_model_reference;

/* model.c */
ngc_model_reference ngc_model_find(ngc_scope *scope, ngc_span name);
void ngc_refuse_model(ngc_builder *b, ngc_scope *scope, ngc_span name);
uint32_t ngc_model_guard(const ngc_scope *scope, size_t index);
ngc_span ngc_model_type(const ngc_scope *scope, size_t index);
/* What the model's own card gives for a key; empty where it gives nothing. */
ngc_span ngc_model_text(const ngc_scope *scope, size_t index, ngc_span key);
int ngc_model_level(const ngc_scope *scope, size_t index);
/* Writes the model unless it is written. b->model_user uses it while the guard `used` holds; NGC_NEVER says
 * that only ngspice knows when. */
ngc_choice ngc_model_use(ngc_builder *b, ngc_scope *scope, size_t index, uint32_t used);
/* Leaves each model out of the deck while no device uses it, and makes text of the slots that altermod might
 * not find all the same. */
void ngc_finish_models(ngc_builder *b);

/* bins.c. Gives, in the scratch arena, the one bin that the device is in, or all that it can get into. */
ngc_choice *ngc_choose_bins(ngc_builder *b, ngc_model_reference family, const ngc_fields *fields,
                            uint32_t used, size_t *count);
/* Sets the limits of both to what the family's bins cover together. */
void ngc_limit_to_bins(ngc_builder *b, ngc_model_reference family, const ngc_fields *fields,
                       ngc_dimension *width, ngc_dimension *length);

/* card_changes.c. Before and after the model's fields are evaluated. */
void ngc_prepare_model(ngc_builder *b, ngc_scope *scope, size_t index, ngc_span type, ngc_fields *fields);
void ngc_vary_model(ngc_builder *b, ngc_scope *scope, ngc_fields *fields);

/* dialect.c. Rewrites a model of PSpice or LTspice. True where it becomes a code model. */
bool ngc_translate_model(ngc_builder *b, const ngc_card *card, ngc_span *type, ngc_fields *fields);

#endif
