/* Another tool's names for measures, variables and columns, and what they are here. */
#ifndef NGC_COMPARE_NAMES_H
#define NGC_COMPARE_NAMES_H

#include "base/node.h"

typedef struct ngc_alias {
    const char *theirs;
    const char *ours; /* "-" leaves it out */
    double scale;     /* their number times this is ours */
    bool scaled;      /* the entry gives that scale itself */
    ngc_place place;
    bool used;
} ngc_alias;

/* Start from {0}. */
typedef struct ngc_names {
    ngc_alias *aliases;
    size_t count;
    ngc_arena arena;
} ngc_names;

/* Adds a map of THEIRS: OURS or THEIRS: OURS*SCALE; `map` may be NULL. Earlier entries win. */
ngc_status ngc_names_add(ngc_names *names, const ngc_node *map, ngc_error *error);
/* Whether two names are the same but for letter case, blanks, underscores and hyphens between words. */
bool ngc_names_alike(const char *a, const char *b);
/* The entry that is alike; a name with no entry stands for itself. `names` may be NULL. */
ngc_alias ngc_names_find(ngc_names *names, const char *theirs);
void ngc_names_free(ngc_names *names);

#endif
