/* One setting, described once: the study reader, the options, --help and the schema all follow from it. */
#ifndef NGC_STUDY_KEY_H
#define NGC_STUDY_KEY_H

#include "base/node.h"

typedef enum ngc_key_type {
    NGC_KEY_FLAG,
    NGC_KEY_COUNT,  /* a whole number from `low` to `high` */
    NGC_KEY_NUMBER, /* above `low` and at most `high`; SPICE suffixes work */
    NGC_KEY_CHOICE, /* one of the words in `value`, which are parted by '|' */
    NGC_KEY_STRING,
    NGC_KEY_PATH,    /* in a study, relative to the study's folder */
    NGC_KEY_STRINGS, /* a list; the option repeats, and one string stands for a list of one */
    NGC_KEY_PATHS,
    NGC_KEY_NAMED, /* a map; the option repeats as NAME=VALUE */
    NGC_KEY_TREE   /* no option; its user checks it */
} ngc_key_type;

/* Tables end with an entry whose name is NULL. */
typedef struct ngc_key {
    const char *name;   /* in the study: "min_yield" */
    const char *option; /* without dashes: "min-yield"; NULL for none */
    char letter;        /* of the short option; 0 for none */
    ngc_key_type type;
    const char *value; /* what --help shows for the value */
    double low, high;
    const char *help; /* one line, with the default */
} ngc_key;

/* `tables` is NULL-terminated, and where several have a key the first decides. NULL where there is none. */
const ngc_key *ngc_find_key(const ngc_key *const *tables, const char *name);

/* A NAMED key whose `value` ends in "|auto" also takes that word alone, which becomes the entry `auto: true`.
 */
bool ngc_key_takes_word(const ngc_key *key, const char *word);

/* Checks a study's keys and their values. One string where a list is due becomes a list of one, and a key
 * with no value is removed. */
ngc_status ngc_check_keys(ngc_node *root, const ngc_key *const *tables, ngc_error *error);

#endif
