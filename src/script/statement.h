/* A control script as a tree of statements. `goto` becomes a jump out of, or back to the top of, a block. */
#ifndef NGC_SCRIPT_STATEMENT_H
#define NGC_SCRIPT_STATEMENT_H

#include "netlist/deck.h"
#include "script/words.h"

#define NGC_MAX_SCRIPT_LINES 100000
#define NGC_MAX_SCRIPT_DEPTH 64

typedef enum ngc_statement_kind {
    NGC_STATEMENT_COMMAND,
    NGC_STATEMENT_IF,
    NGC_STATEMENT_WHILE,
    NGC_STATEMENT_DOWHILE,
    NGC_STATEMENT_REPEAT,
    NGC_STATEMENT_FOREACH,
    NGC_STATEMENT_BLOCK, /* one pass */
    NGC_STATEMENT_BREAK,
    NGC_STATEMENT_CONTINUE,
    NGC_STATEMENT_LABEL,
    NGC_STATEMENT_GOTO /* one whose label cannot be reached */
} ngc_statement_kind;

typedef struct ngc_statement ngc_statement;
struct ngc_statement {
    ngc_statement_kind kind;
    ngc_place place;
    ngc_words words; /* in lower case, the keyword first */
    ngc_statement *body, *otherwise, *next;
    const ngc_statement *target; /* the loop of a break or continue; NULL where there is none */
    size_t loop;                 /* a loop's number */
};

typedef struct ngc_statements {
    ngc_statement *first;
    size_t loop_count;
} ngc_statements;

ngc_status ngc_statements_read(ngc_lines lines, ngc_arena *arena, ngc_notes *notes,
                               ngc_statements *statements, ngc_error *error);

/* A copy of a line in lower case, with `u` for a micro sign and a space for other blanks and control
 * characters. */
NGC_NONNULL char *ngc_script_line(const char *text, ngc_arena *arena);

#endif
