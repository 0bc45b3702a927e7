/* What a deck's own cards suggest for a study: supplies, bias currents and an output. */
#ifndef NGC_COMMANDS_INIT_SURVEY_H
#define NGC_COMMANDS_INIT_SURVEY_H

#include "netlist/deck.h"
#include "script/words.h"

typedef struct ngc_survey_value {
    const char *name;
    double value;
} ngc_survey_value;

/* Start from {0}; free the arena. */
typedef struct ngc_deck_survey {
    ngc_arena arena;
    ngc_survey_value *conditions; /* parameters and sources that are named like a supply or a bias */
    size_t condition_count;
    ngc_survey_value *parameters; /* the other parameters that are plain numbers */
    size_t parameter_count;
    const char *supply;   /* a voltage source; NULL where there is none */
    const char *output;   /* a node; NULL where there is none */
    const char *analysis; /* tran, ac or dc; NULL where the deck runs none of them */
    bool has_element['z' - 'a' + 1];
} ngc_deck_survey;

void ngc_survey_deck(const ngc_deck *deck, ngc_deck_survey *survey);

#endif
