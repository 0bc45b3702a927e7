/* Reading a script is running it without a simulator. What is known (counters, variables, lists) is worked
 * out, so loops unroll and conditions vanish; what is not (results, draws) becomes the steps of a program.
 *
 * A trace may learn something that changes what it has already done, such as that a loop is the Monte Carlo
 * loop. It then notes that in the plan and starts again. */
#ifndef NGC_SCRIPT_TRACE_H
#define NGC_SCRIPT_TRACE_H

#include "script/expression.h"
#include "script/program.h"
#include "script/statement.h"
#include "script/unit.h"

#define NGC_MAX_SCRIPT_STEPS 30000
#define NGC_MAX_KNOWN_LENGTH 4096
#define NGC_DRAW_SITES 64
#define NGC_ANALYSES "op dc ac tran noise tf pz sens disto sp pss"

typedef enum ngc_complexity { NGC_REAL, NGC_REAL_AS_COMPLEX, NGC_COMPLEX } ngc_complexity;

/* What is known of a value before any simulation. */
typedef struct ngc_value {
    size_t length;       /* 0 where unknown, as for a waveform */
    const double *known; /* [length], or NULL */
    ngc_complexity complexity;
    size_t result; /* the tick of the newest analysis that it depends on; 0 for none */
    bool random;   /* it depends on a draw of the script */
    bool earlier;  /* it depends on a result from before a pass that has a `reset` */
    bool pooled;   /* it depends on other passes of the Monte Carlo loop, or on what is not there */
    bool branched; /* it was written under a condition on results, or rests on what was */
    bool of_deck;  /* it depends on the deck's parameters */
    uint64_t hash; /* equal for values that are computed alike */
    /* The sites of the random vectors that it depends on: element by element, and in any other way. */
    uint64_t aligned, mixed;
    ngc_unit unit;
    ngc_probe probe;
} ngc_value;

typedef struct ngc_plot ngc_plot;

typedef struct ngc_symbol ngc_symbol;
struct ngc_symbol {
    size_t id;
    ngc_value value;
    /* The rest is for vectors. */
    const char *name;
    const char *measure; /* the name that it has as a measure; NULL where it is ours */
    ngc_plot *plot;
    ngc_symbol *existence, *namesake,
        *neighbour; /* the last two: earlier ones of this name, and in this plot */
    double *store;
    size_t store_length;
    ngc_place place;
    size_t written, read_in_pass; /* ticks */
    bool carried; /* from one pass of the Monte Carlo loop to the next, as a sum or a count is */
    bool removed, builtin, is_index;
    ngc_value element; /* the element that was last written */
    double element_index;
    size_t element_tick, elements_in_pass;
    struct ngc_candidate *candidate;
    const char *view_of; /* of a computed waveform: the signal that it shows, such as v(out); may be NULL */
};

struct ngc_plot {
    size_t id;
    const char *name, *type; /* tran2, tran */
    ngc_symbol *handle;      /* its name when the sample runs */
    ngc_symbol *data;        /* the simulator's vectors; NULL in a plot of the script's own */
    ngc_symbol *newest, *oldest;
    const char *scale; /* time, frequency, v-sweep */
    const char *scale_unit;
    const char *scalars;         /* what `print all` prints, where that does not depend on the circuit */
    const char *output, *source; /* of noise spectra; otherwise NULL */
    bool logarithmic;
    bool merged;  /* stands for one of several, depending on results */
    bool copied;  /* made from another by linearize, fft and the like */
    bool missing; /* of a pass that is not run */
    bool added;   /* noise spectra that a named measure has asked for, and not the deck */
    bool destroyed, warm_up;
    ngc_place place;
    ngc_plot *older;
};

typedef struct ngc_variable {
    const char *name;
    ngc_words words;
    bool defined, uncertain;
    size_t changed; /* tick */
    ngc_symbol *holder;
} ngc_variable;

typedef struct ngc_script_function {
    const char *name;
    const ngc_script_term *head, *body;
} ngc_script_function;

typedef struct ngc_alteration {
    const char *target;
    ngc_symbol *symbol;
} ngc_alteration;

/* What the script has done to the circuit since the last reset. */
typedef struct ngc_circuit_state {
    ngc_symbol *base;
    ngc_alteration *alterations;
    size_t count;
} ngc_circuit_state;

/* How the script treats a name under --range or --set. */
typedef struct ngc_overriding {
    uint64_t pending, now, seen; /* hashes of its value: after the next reset, now, at the first analysis */
    bool analysed, varies;
    double nominal;
    size_t *steps, step_count;
} ngc_overriding;

/* A value that may become a measure. */
typedef struct ngc_candidate {
    const char *name, *source;
    const char *changes; /* to the circuit, just before its analysis; NULL for none */
    ngc_place place;
    size_t step, analyses;
    ngc_symbol *symbol; /* that its RECORD writes */
    double element;
    bool printed, in_sample, dropped, numbered;
    bool asked;                            /* for by an option or the study */
    const ngc_symbol *vector;              /* that holds it; may be NULL */
    const char *needs, *family, *proposed; /* as in ngc_measure */
} ngc_candidate;

/* A waveform that the deck plots or writes. */
typedef struct ngc_shown {
    const char *type, *signal;
} ngc_shown;

typedef struct ngc_script_draw {
    ngc_statistical variable;
    ngc_place place;
    bool repeated; /* in a loop that only the sample can count */
} ngc_script_draw;

typedef struct ngc_remark {
    ngc_note_kind kind;
    ngc_place place;
    const char *text;
} ngc_remark;

/* A block whose steps may or may not run. */
typedef struct ngc_script_region ngc_script_region;
struct ngc_script_region {
    ngc_script_region *outer;
    size_t first_step, tick;
    bool loop;
    ngc_value condition; /* all that decides which of its steps run */
    ngc_plot *entry;
    bool moved; /* the current plot has changed in it */
};

typedef enum ngc_loop_role {
    NGC_LOOP_UNDECIDED,
    NGC_LOOP_UNROLLED,
    NGC_LOOP_KEPT,  /* its passes are counted when the sample runs */
    NGC_LOOP_SAMPLE /* the Monte Carlo loop */
} ngc_loop_role;

typedef struct ngc_loop_plan {
    const ngc_statement *statement;
    ngc_loop_role role;
    bool resets;
    bool simulates, breaks, continues; /* the last two: depending on results */
    size_t warm_up;                    /* passes before the one that is the sample */
    size_t passes;
    const char *doubt; /* why another reading is possible */
    bool moves;        /* a kept loop changes the current plot */
    const char **written;
    size_t written_count;
    ngc_map results; /* of a kept loop: each written vector's name -> whether it comes to hold a result */
} ngc_loop_plan;

/* A line with a random call on a vector, and the elements that a sample uses. */
typedef struct ngc_draw_site {
    int line;
    bool whole;
    size_t *elements, count;
} ngc_draw_site;

/* What outlives a trace. */
typedef struct ngc_plan {
    const ngc_script_options *options;
    ngc_lines requests;
    ngc_arena arena;
    ngc_statements statements;
    ngc_loop_plan *loops;
    ngc_draw_site sites[NGC_DRAW_SITES];
    ngc_map uncertain_variables; /* those that a region sets */
    size_t work;
} ngc_plan;

typedef struct ngc_tracer {
    ngc_plan *plan;
    ngc_script *script;
    ngc_arena *arena;
    ngc_error *error;
    ngc_status status;
    bool restart, stale; /* the plan has changed: stop now, or finish first */
    ngc_place place;
    size_t tick;
    ngc_remark *remarks;
    size_t remark_count;
    ngc_map remarked;

    ngc_symbol **symbols;
    size_t *reads, read_count; /* of the next step */
    ngc_map vectors, namesakes;
    ngc_plot *constants, *current, *newest;
    ngc_symbol *cursor; /* stands for which plot is current */
    size_t plot_number;
    ngc_variable **variables;
    size_t variable_count;
    ngc_map variable_index;
    ngc_script_function *definitions;
    size_t definition_count;

    ngc_circuit_state circuit, before_reset;
    ngc_symbol *parameters;
    bool parameters_changed, reset_last;
    ngc_symbol *solution;      /* the data of the analysis whose state the devices hold */
    const char *only_analysis; /* tran, ac or dc, where the deck has just one such card */
    ngc_overriding *overridings;
    const char *changes, *last_changes; /* the commands since the last analysis, and those before it */
    size_t analyses, resets, fouriers;
    ngc_symbol *fourier[10];
    bool steered;                 /* by a result of an earlier pass of the innermost unrolled loop */
    size_t loop_tick, sweep_tick; /* the starts of that loop and of its pass */
    uint64_t simulated, measured; /* hashes of the analyses and measures of a pass */
    bool saw_draw;

    ngc_script_region *region;
    struct ngc_loop_frame *loop;
    size_t kept_loops;
    size_t pass_tick; /* the start of this pass of the Monte Carlo loop; 0 outside */
    bool warm_up, after_sample;

    ngc_script_draw *draws;
    size_t draw_count;
    const char *draw_owner, *draw_device;
    ngc_map expression_index, saved, saves;
    ngc_text save_list;
    bool save_all, any_merged, has_probes;
    ngc_candidate **candidates;
    size_t candidate_count;
    ngc_map measure_names; /* -> candidate, once they are final */
    bool for_user;         /* a --measure is being read */
    size_t recipes;        /* of named measures, so far */
    size_t margins_tick;   /* when those of --saturation were taken; 0 before */
    ngc_shown *shown;
    size_t shown_count;
} ngc_tracer;

/* trace.c: steps, symbols and messages. */
ngc_tracer *ngc_tracer_new(ngc_plan *plan, ngc_error *error);
void ngc_tracer_free(ngc_tracer *t);
bool ngc_trace_stopped(const ngc_tracer *t);
/* Counts work against the limit. False once the trace has stopped. */
bool ngc_trace_spend(ngc_tracer *t, size_t work);
void ngc_trace_fail(ngc_tracer *t, const char *format, ...) NGC_PRINTF(2, 3);
void ngc_trace_note(ngc_tracer *t, ngc_note_kind kind, const char *format, ...) NGC_PRINTF(3, 4);
/* A line that ngspice would reject and go on from; in a --measure, an error. Evaluates to false. */
bool ngc_trace_reject(ngc_tracer *t, const char *format, ...) NGC_PRINTF(2, 3);
NGC_NONNULL ngc_symbol *ngc_trace_symbol(ngc_tracer *t);
void ngc_trace_read(ngc_tracer *t, const ngc_symbol *symbol);
bool ngc_trace_has_read(const ngc_tracer *t, const ngc_symbol *symbol);
/* Adds a step that reads what was read since the last one. NULL, with a warning, where the text is not inert.
 * The pointer is good until the next step. */
ngc_script_step *ngc_trace_emit(ngc_tracer *t, ngc_step_kind kind, const char *text,
                                const ngc_symbol *written, const ngc_symbol *also);
NGC_NONNULL const char *ngc_trace_hole(ngc_tracer *t, ngc_hole_kind kind, size_t index);
NGC_NONNULL const char *ngc_trace_expression(ngc_tracer *t, const char *expression); /* its hole */
ngc_value ngc_trace_text_value(ngc_tracer *t, const char *text); /* of a text with holes */
/* As ngc_word_number, with the suffixes of the release of ngspice. */
bool ngc_trace_number(const ngc_tracer *t, const char *word, double *value);
NGC_NONNULL const char *ngc_exact_text(ngc_tracer *t, double value);
/* The digits with which $x and $&x give a number. */
int ngc_trace_digits(ngc_tracer *t);
uint64_t ngc_hash_mix(uint64_t hash, uint64_t more);
uint64_t ngc_hash_text(const char *text);
/* Makes `value` depend on `other`. */
void ngc_value_absorb(ngc_value *value, const ngc_value *other);
/* The same for a `value` whose elements follow from those of `other`, one by one. */
void ngc_value_follow(ngc_value *value, const ngc_value *other);

/* scope.c: plots and vectors. */
void ngc_scope_start(ngc_tracer *t);
/* Makes the plot that the step just added has created the current one. */
ngc_plot *ngc_scope_new_plot(ngc_tracer *t, const char *type, ngc_symbol *data);
/* A plot that stands for whichever is current, or whose name `handle` holds. */
ngc_plot *ngc_scope_merge(ngc_tracer *t, const ngc_plot *like, ngc_symbol *handle);
ngc_plot *ngc_scope_find_plot(ngc_tracer *t, const char *name, size_t length);
void ngc_scope_select(ngc_tracer *t, ngc_plot *plot);
void ngc_scope_setplot(ngc_tracer *t, const char *name);
void ngc_scope_destroy(ngc_tracer *t, ngc_words names);
/* Splits ac1.gain; *plot is NULL where the name has no plot. */
const char *ngc_scope_split(ngc_tracer *t, const char *name, ngc_plot **plot);
ngc_symbol *ngc_scope_own(ngc_tracer *t, const ngc_plot *plot, const char *name);
ngc_symbol *ngc_scope_find(ngc_tracer *t, const ngc_plot *plot,
                           const char *name); /* or among the constants */
ngc_symbol *ngc_scope_namesake(ngc_tracer *t, const char *name);
ngc_value ngc_scope_read(ngc_tracer *t, ngc_symbol *vector);
/* Adds the step `text`, which gives `name` its value. With `here`, a constant of that name stays as it is. */
ngc_symbol *ngc_scope_assign(ngc_tracer *t, const char *name, const char *text, ngc_value value, bool here);

/* substitute.c: variables. */
ngc_variable *ngc_variable_find(ngc_tracer *t, const char *name);
void ngc_variable_set(ngc_tracer *t, const char *name, ngc_words words);
/* After steps that may or may not have set it. */
void ngc_variable_forget(ngc_tracer *t, ngc_variable *variable);
const char *ngc_variable_name_end(const char *c); /* `c` follows the $ */
bool ngc_trace_substitute(ngc_tracer *t, ngc_words words, ngc_words *result);

/* translate.c, reference.c and fold.c: expressions. */
/* The text for ngspice, or NULL after a warning. */
const char *ngc_trace_term(ngc_tracer *t, const ngc_script_term *term, ngc_value *value);
const char *ngc_trace_translate(ngc_tracer *t, const char *expression, ngc_value *value);
bool ngc_reference_name(ngc_tracer *t, const char *name, ngc_text *out, ngc_value *value);
bool ngc_reference_probe(ngc_tracer *t, const ngc_script_term *probe, ngc_text *out, ngc_value *value);
/* The name of a vector that reads as this call, such as pole(1); NULL where it is a call. */
const char *ngc_reference_call(ngc_tracer *t, const ngc_script_term *call);
ngc_symbol *ngc_reference_symbol(ngc_tracer *t, const ngc_script_term *term); /* NULL unless it names one */
const char *ngc_reference_text(ngc_tracer *t, const ngc_plot *plot, const char *name);
ngc_value ngc_fold_number(ngc_tracer *t, double number);
ngc_value ngc_fold_numbers(const double *numbers, size_t count);
ngc_value ngc_fold_operator(ngc_tracer *t, const char *name, const ngc_value *a, const ngc_value *b);
/* False where ngspice has no such function of one argument. */
bool ngc_fold_function(ngc_tracer *t, const char *name, const ngc_value *argument, ngc_value *value);

/* draws.c: random calls. The first two return the text that stands for the draw; the second may give NULL. */
NGC_NONNULL const char *ngc_draws_scalar(ngc_tracer *t, const char *function);
const char *ngc_draws_vector(ngc_tracer *t, const char *function, const char *argument, ngc_value *value);
/* Turns `value` into its element. */
void ngc_draws_use_element(ngc_tracer *t, ngc_value *value, double index);
/* For a value that reaches an analysis or a measure. */
void ngc_draws_use_whole(ngc_tracer *t, const ngc_value *value);
/* Whether a value only sums up random vectors, or does so after the Monte Carlo loop. */
bool ngc_draws_are_pooled(const ngc_tracer *t, const ngc_value *value);

/* flow.c and loops.c: control flow. */
bool ngc_trace_in_trial(const ngc_tracer *t);
void ngc_trace_statements(ngc_tracer *t, const ngc_statement *first);

typedef struct ngc_pass {
    uint64_t simulated, measured;
    size_t draws, candidates;
    bool saw_draw;
} ngc_pass;

typedef struct ngc_loop_trial {
    ngc_pass *passes;
    size_t count;
    bool resets, simulated, open_ended;
    bool counted;   /* ngc_loop_counter_steers */
    bool cut_short; /* the loop has more passes */
} ngc_loop_trial;

bool ngc_loop_may_simulate(const ngc_statement *list);
/* Whether, by its text, what a loop simulates may depend on the number of the pass. */
bool ngc_loop_counter_steers(ngc_tracer *t, const ngc_statement *loop);
/* Whether the option `loop` names this line. */
bool ngc_loop_is_named(const char *lines, int line);
void ngc_loop_decide(ngc_plan *plan, ngc_loop_plan *loop, const ngc_loop_trial *trial);

/* commands.c, vectors.c, circuit.c and meas.c: single commands. `arguments` follow the command's name. */
void ngc_trace_command(ngc_tracer *t, ngc_words words);
/* `text` is "f(x) body". With `captures`, vectors that exist now keep their present values, as in `define`.
 */
bool ngc_trace_define(ngc_tracer *t, const char *text, bool captures);
bool ngc_trace_defines(const ngc_tracer *t, const char *name);
ngc_symbol *ngc_trace_assign(ngc_tracer *t, const char *name, const char *expression);
void ngc_trace_let(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_unlet(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_print(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_compose(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_reshape(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_transform(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_fourier(ngc_tracer *t, const char *command, ngc_words arguments);
/* Adds a `fourier` of one vector, and returns the name of its result; NULL after a warning. */
const char *ngc_trace_spectrum(ngc_tracer *t, const char *frequency, const char *vector);
void ngc_trace_analysis(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_alter(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_alterparam(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_reset(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_trace_option(ngc_tracer *t, const char *name, ngc_words words);
/* Reads all that the script has done to the circuit. */
ngc_value ngc_trace_read_circuit(ngc_tracer *t);
/* `clauses` follow the name of the result. `command` says that the script wrote it, and no card or option. */
ngc_symbol *ngc_trace_meas(ngc_tracer *t, const char *type, const char *vector, ngc_words clauses,
                           bool command);
void ngc_trace_save(ngc_tracer *t, const char *command, ngc_words arguments);

/* cards.c: dot cards. */
void ngc_cards_start(ngc_tracer *t);
void ngc_cards_run(ngc_tracer *t, const char *command, ngc_words arguments);
void ngc_cards_measure(ngc_tracer *t, const char *type); /* after an analysis */
void ngc_cards_finish(ngc_tracer *t);
bool ngc_cards_run_analysis(ngc_tracer *t, const char *type); /* false where the deck has no such card */
/* The newest plot of a type that a sample makes, and how many different ones there are. */
ngc_plot *ngc_cards_find_plot(const ngc_tracer *t, const char *type, size_t *count);
/* Makes a plot of this type current, running the deck's card for it if the script has not. */
bool ngc_cards_reach_plot(ngc_tracer *t, const char *type, size_t *count);
bool ngc_cards_may_run(ngc_tracer *t, const char *type); /* whether that would work */
/* `clauses` follow the name on a .meas card. The result is the vector `name`. */
ngc_symbol *ngc_cards_measurement(ngc_tracer *t, const char *type, const char *name, ngc_words clauses);
/* card_syntax.c */
ngc_words ngc_card_split(const char *line, ngc_arena *arena);
/* An expression of the deck, which may hold results, in the control language. */
const char *ngc_card_expression(ngc_tracer *t, const char *expression);
ngc_words ngc_card_clauses(ngc_tracer *t, ngc_words clauses);
bool ngc_card_is_function(ngc_tracer *t, const char *name);
/* The items of the list in parentheses at `c`, and what follows it. */
ngc_words ngc_card_list(ngc_tracer *t, const char *c);
const char *ngc_after_parentheses(const char *c);

/* user.c: --measure. */
void ngc_user_measure(ngc_tracer *t, const ngc_measure_request *request);
/* For a `let`: {vdd} is a parameter of the deck, and ** a power as on a card. */
const char *ngc_user_parameters(ngc_tracer *t, const char *text);
bool ngc_user_means_parameter(ngc_tracer *t, const char *name);
/* Whether a term uses a vector that `plot` lacks. */
bool ngc_user_lacks_vector(ngc_tracer *t, const ngc_plot *plot, const ngc_script_term *term);
void ngc_user_warn_of_choice(ngc_tracer *t, size_t count, const char *name);

/* named.c: named measures. */
void ngc_named_start(ngc_tracer *t);
bool ngc_named_exists(const char *name);
void ngc_named_suggest(ngc_suggestion *suggestion);
/* Returns the vector with the result, in the current plot; NULL after an error. Sets *needs as in
 * ngc_measure. */
ngc_symbol *ngc_named_measure(ngc_tracer *t, const char *name, ngc_words arguments, const char **needs);

/* stimulus.c: the deck's cards. */
typedef enum ngc_stimulus_kind { NGC_STIMULUS_STEP, NGC_STIMULUS_SINE, NGC_STIMULUS_AC } ngc_stimulus_kind;

typedef struct ngc_stimulus {
    const char *name;      /* of the source; NULL where the deck has none of the kind */
    const char *signal;    /* its waveform: v(in) */
    const char *frequency; /* of a sine, as on its card */
    const char *magnitude; /* of an AC source, as on its card */
    const char *rival;     /* another source of the kind, with other timing; may be NULL */
} ngc_stimulus;

ngc_stimulus ngc_deck_stimulus(ngc_tracer *t, ngc_stimulus_kind kind);
/* An AC source that is known not to drive the circuit with 1, alone or as half of a pair. Its `rival` is any
 * other AC source. */
ngc_stimulus ngc_deck_scaled_ac_source(ngc_tracer *t);
bool ngc_deck_drives(ngc_tracer *t, const char *signal); /* whether a source fixes v(node) */
bool ngc_deck_has_parameter(ngc_tracer *t, const char *name);
const char *ngc_deck_solution(ngc_tracer *t); /* as ngc_circuit_solution; may be NULL */
bool ngc_deck_has_node(ngc_tracer *t, const char *name);
bool ngc_deck_squares_noise(ngc_tracer *t);

/* saturation.c: --saturation. */
void ngc_saturation_after(ngc_tracer *t, const char *analysis);
void ngc_saturation_finish(ngc_tracer *t);

/* proposals.c: measures for a deck that has none. */
/* Notes what a command or card plots or writes, from an analysis of this type. */
void ngc_proposals_note(ngc_tracer *t, const char *type, ngc_words arguments);
const char *ngc_proposals_view_of(ngc_tracer *t, const char *expression);
/* Where there is no measure, adds them to the script's description, and with the option, to its measures. */
void ngc_proposals_make(ngc_tracer *t);
const char *ngc_signal_stem(ngc_tracer *t, const char *signal); /* `out` of v(out) */

/* roles.c: marks helpers and copies, once the program is sliced. `candidates` is [measures]. */
void ngc_roles_mark(ngc_tracer *t, const ngc_candidate *const *candidates);

/* results.c: measures. */
/* Both may return NULL. With `refines`, the value replaces the vector's earlier one. */
ngc_candidate *ngc_results_offer(ngc_tracer *t, const char *name, const char *source, const char *text,
                                 ngc_value value);
ngc_candidate *ngc_results_offer_vector(ngc_tracer *t, ngc_symbol *vector, const char *source, bool refines);
/* Keeps a scalar of the current plot for holes of the kind RESULT, without making it a measure. */
const ngc_symbol *ngc_results_keep(ngc_tracer *t, ngc_symbol *vector);
/* Of the candidates from `first` on, keeps the last of each name. */
void ngc_results_keep_last(ngc_tracer *t, size_t first);
void ngc_results_name(ngc_tracer *t);

/* finish.c: turns a whole trace into t->script. */
void ngc_trace_finish(ngc_tracer *t);

#endif
