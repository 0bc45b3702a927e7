/* The values on a card, after its name and nodes; and how a card gets into the flat deck. */
#ifndef NGC_NETLIST_FIELDS_H
#define NGC_NETLIST_FIELDS_H

#include "netlist/builder.h"

typedef struct ngc_field {
    ngc_span before; /* spaces, parentheses and commas */
    ngc_span key;    /* empty where the value stands by position */
    ngc_span text;
    bool expression; /* `text` is to be evaluated; otherwise it is written as it is */
    bool behavioral; /* by the rules of B sources */
    bool braced;     /* even a number takes braces */
    bool bare;       /* a formula takes no braces */
    bool dropped;
    ngc_term value;
    ngc_slot slot; /* how to set it, should it vary; the owner is the card's */
    size_t made;   /* its slot, plus 1 */
} ngc_field;

/* Start from {0}, and free `items`. */
typedef struct ngc_fields {
    ngc_field *items;
    size_t count;
} ngc_fields;

/* Appends the fields of `text`, with a last one for what closes them. All slots start as NGC_SLOT_TEXT. */
void ngc_fields_read(const char *text, ngc_fields *fields);
ngc_field *ngc_fields_add(ngc_fields *fields, const char *key, ngc_span text);
/* The last with that key, which is the one that ngspice keeps; or NULL. */
ngc_field *ngc_fields_find(const ngc_fields *fields, const char *key);
/* Evaluates the expressions. That of `main`, which may be NULL, gives its draws the holder's bare name. */
void ngc_fields_evaluate(ngc_builder *b, ngc_scope *scope, ngc_fields *fields, const ngc_field *main);
/* False where it is neither an expression nor a number. */
bool ngc_field_value(const ngc_builder *b, const ngc_field *field, ngc_term *value);
void ngc_field_set(ngc_field *field, ngc_term value);

size_t ngc_add_slot(ngc_builder *b, ngc_slot slot, ngc_term value);
/* Writes `head`, the fields and a line end. */
void ngc_write_card(ngc_builder *b, uint32_t guard, const char *owner, const char *head, ngc_fields *fields);

#endif
