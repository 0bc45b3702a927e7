/* Expressions of ngspice's control language, as trees. It is not the language of .param cards. */
#ifndef NGC_SCRIPT_EXPRESSION_H
#define NGC_SCRIPT_EXPRESSION_H

#include "script/words.h"

#define NGC_MAX_TERM_DEPTH 200

typedef enum ngc_term_kind {
    NGC_TERM_NUMBER,
    NGC_TERM_HOLE,   /* a number that only the sample knows, and any suffix */
    NGC_TERM_NAME,   /* gain, ac1.gain, @m1[gm] */
    NGC_TERM_PROBE,  /* v(a), vdb(a,b), tran1.i(v1): `text` is the function, and the arguments are names */
    NGC_TERM_CALL,   /* `text` is the function */
    NGC_TERM_UNARY,  /* `text` is - or not */
    NGC_TERM_BINARY, /* `text` is the operator, spelt so that the shell leaves it alone: gt, and */
    NGC_TERM_CHOICE, /* a ? b : c */
    NGC_TERM_INDEX,  /* a[b] */
    NGC_TERM_RANGE   /* a[[b]] */
} ngc_term_kind;

typedef struct ngc_script_term ngc_script_term;
struct ngc_script_term {
    ngc_term_kind kind;
    const char *text;
    double number;
    const ngc_script_term **arguments;
    size_t count;
};

/* Reads the expression that starts at *text and moves past it. NULL where there is none. */
const ngc_script_term *ngc_term_read(const char **text, ngc_arena *arena);
/* The same where the expression must be the whole text. */
const ngc_script_term *ngc_term_parse(const char *text, ngc_arena *arena);
/* How tightly a term holds its operands; higher is tighter. */
int ngc_term_precedence(const ngc_script_term *term);

#endif
