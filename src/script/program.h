/* What is left of a script once all that does not depend on the sample has been worked out: a list of steps.
 *
 * A step's text is one allowed command. Its only open parts are holes, which are filled with a number or the
 * name of a plot, so no sample can turn it into another command.
 *
 * Steps read and write symbols: vectors, plots, altered parameters, the current plot. Backwards, these say
 * which steps a measure needs; forwards, which measures a failed step spoils.
 */
#ifndef NGC_SCRIPT_PROGRAM_H
#define NGC_SCRIPT_PROGRAM_H

#include "script/script.h"

#define NGC_NONE ((size_t)-1)
/* With which ngspice's shell gives a number, unless `csnumprec` is set. */
#define NGC_SHELL_DIGITS 6

/* In a text, a hole is NGC_HOLE_OPEN, its kind, a decimal index and NGC_HOLE_CLOSE. */
enum { NGC_HOLE_OPEN = '\1', NGC_HOLE_CLOSE = '\2' };
typedef enum ngc_hole_kind {
    NGC_HOLE_DRAW = 'd',       /* of ngc_script_draws */
    NGC_HOLE_EXPRESSION = 'e', /* of ngc_script_expressions */
    NGC_HOLE_TEXT = 't',       /* the symbol that a PLOT, CAPTURE, ASSIGN or COUNT step wrote */
    NGC_HOLE_RESULT = 'r'      /* the symbol that a RECORD step wrote */
} ngc_hole_kind;

typedef struct ngc_script_hole {
    const char *start, *end;
    ngc_hole_kind kind;
    size_t index;
} ngc_script_hole;

/* Finds the first hole at or after `text`. */
bool ngc_hole_find(const char *text, ngc_script_hole *hole);

typedef enum ngc_step_kind {
    NGC_STEP_COMMAND,   /* let, meas, setplot, ... */
    NGC_STEP_SETTING,   /* a command that every measure needs: set units=degrees */
    NGC_STEP_ANALYSIS,  /* `index` is the symbol of its results */
    NGC_STEP_ALTER,     /* alter, altermod, option */
    NGC_STEP_PARAMETER, /* alterparam of parameter `index`; the text is the value */
    NGC_STEP_RESET,
    NGC_STEP_PLOT,    /* keeps the current plot's name */
    NGC_STEP_CAPTURE, /* keeps the numbers of the expression, as $& prints them: `index` digits, or six */
    NGC_STEP_ASSIGN,  /* keeps the text */
    NGC_STEP_COUNT,   /* a `fourier` command; keeps the number that ngspice gives its results */
    NGC_STEP_RECORD,  /* keeps the expression's value, as measure `index` unless that is NGC_NONE */
    NGC_STEP_IF,
    NGC_STEP_ELSE,
    NGC_STEP_LOOP,  /* as many passes as the text says, or else `index`; NGC_NONE for no limit */
    NGC_STEP_BREAK, /* out of `index` loops */
    NGC_STEP_END
} ngc_step_kind;

/* An ngc_event whose numbers may be holes. */
typedef struct ngc_wait {
    const char *time, *vector, *level;
    int direction;
    size_t count;
} ngc_wait;

typedef struct ngc_script_step {
    ngc_step_kind kind;
    const char *text;
    size_t index;
    size_t *reads, read_count;
    size_t writes[2], write_count; /* "keeps" above means writes[0] */
    ngc_wait *waits;               /* of a `meas` that needs only the start of a transient */
    size_t wait_count;
    uint64_t *groups; /* one bit for each group of measures that needs the step */
    ngc_place place;
    /* Set by ngc_program_link. */
    size_t
        jump; /* IF: its ELSE or END; ELSE, LOOP: its END; BREAK: the END that it leaves; END: its opener */
    size_t outer; /* the END of the outermost block around the step; NGC_NONE where there is none */
} ngc_script_step;

typedef struct ngc_probe {
    const char *plot, *x, *y; /* `plot` is a hole; NULL where the measure reads no waveform */
    const char *label;
    char form;
    bool logarithmic;
} ngc_probe;

typedef struct ngc_override {
    const char *name;
    double nominal;
} ngc_override;

struct ngc_script {
    ngc_arena arena; /* holds all but `description` and `sample` */
    ngc_script_step *steps;
    size_t step_count, symbol_count;
    ngc_measure *measures;
    ngc_probe *probes; /* [measure_count] */
    size_t measure_count, group_count;
    ngc_statistical *draws;
    size_t draw_count;
    const char **parameters;
    size_t parameter_count;
    ngc_line *expressions;
    size_t expression_count;
    const char *saves;
    const char **cleanup; /* commands that remove what `destroy all` leaves */
    size_t cleanup_count;
    ngc_override *overrides;
    size_t override_count;
    ngc_node *description;
    struct ngc_sample *sample; /* what ngc_script_run works in */
};

size_t ngc_program_mask_words(const ngc_script *script);
/* Fills `mask` with the groups of the wanted measures. */
void ngc_program_mask(const ngc_script *script, const bool *wanted, uint64_t *mask);
bool ngc_step_needed(const ngc_script *script, const ngc_script_step *step, const uint64_t *mask);
/* Matches the blocks' steps. False where they do not nest. */
bool ngc_program_link(ngc_script_step *steps, size_t count);
/* Drops the steps that no measure needs, and groups the measures by the analyses that they need. False where
 * that takes too long. */
bool ngc_program_slice(ngc_script *script);
/* Appends the commands of one sample, for people. */
void ngc_program_list(const ngc_script *script, ngc_text *out);
void ngc_sample_free(struct ngc_sample *sample);

/* Whether ngspice's shell would take a text as it stands: no substitution, redirection or second command. */
bool ngc_is_inert(const char *text);

#endif
