/* What the files that elaborate a circuit share. One walk down the hierarchy evaluates each parameter when it
 * is first needed, and appends flat cards to the circuit.
 *
 * The first error sticks: after it every function returns at once with a harmless value.
 */
#ifndef NGC_NETLIST_BUILDER_H
#define NGC_NETLIST_BUILDER_H

#include "base/number.h"
#include "netlist/flat.h"
#include "netlist/library.h"

/* Text for ngspice to evaluate, or a number in such text that varies. */
typedef struct ngc_piece {
    ngc_span text;
    uint32_t step;
    struct ngc_piece *next;
} ngc_piece;

/* What an expression comes to: a constant; a step of the tape; or, where it reads v(), i(), temper, time or
 * hertz, a formula. A formula's pieces can go into one other formula only. */
typedef struct ngc_term {
    double number;  /* at the nominal point */
    uint32_t step;  /* 0 unless it varies */
    uint32_t inert; /* plus 1: the relative draw around zero that this constant comes from */
    ngc_piece *first, *last;
    uint32_t factor; /* a step that multiplies the pieces, or 0 */
    uint32_t tie; /* of a comparison that tosses a coin: the step that holds while its draw is at 0; or 0 */
    bool string;  /* the pieces are a string parameter's text */
    const ngc_definition *cause; /* a parameter that is 0 and went into this constant */
} ngc_term;

typedef enum ngc_binding_state { NGC_UNKNOWN, NGC_BUSY, NGC_KNOWN, NGC_FORMULA } ngc_binding_state;

/* A parameter of one instance. */
typedef struct ngc_binding {
    ngc_span given; /* on the X card or by --set; `start` is NULL where the default holds */
    const ngc_card *card;
    bool multiplied;         /* by the caller's m */
    bool pinned;             /* it holds one value although its definition is random */
    size_t range, tolerance; /* plus 1 */
    ngc_binding_state state;
    ngc_term value;
} ngc_binding;

/* A guard is the step that says whether a card is in the circuit, or one of these. */
#define NGC_ALWAYS ((uint32_t)0)
#define NGC_NEVER UINT32_MAX

/* The top level, or one instance of a subcircuit. */
typedef struct ngc_scope {
    ngc_block *block;
    struct ngc_scope *caller;
    const ngc_card *card; /* the X card; NULL at the top */
    const char *path;     /* xdut.x5; "" at the top */
    const char **nodes;   /* [block->port_count] */
    ngc_binding *bindings;
    uint32_t guard;
    uint32_t *guards;                /* [block->item_count], from .if cards; NULL where there are none */
    size_t *models;                  /* [block->model_count]: the written model, plus 1 */
    ngc_span length, width, fingers; /* as the X card gives them; empty where it does not */
    ngc_arena arena;
} ngc_scope;

/* Where an expression's names are looked up. */
typedef struct ngc_context {
    ngc_scope *scope;
    const ngc_block *block; /* whose functions and random parameters it sees */
    uint32_t rank;          /* the scope's parameters from this rank on are not set yet; 0 where all are */
    struct ngc_frame *frame;
    bool behavioral; /* the grammar and functions of B sources hold */
} ngc_context;

typedef enum ngc_holder_kind { NGC_HOLDER_PARAMETER, NGC_HOLDER_ELEMENT, NGC_HOLDER_MODEL } ngc_holder_kind;

/* What is being evaluated. Draws take their names from it. */
typedef struct ngc_holder {
    ngc_holder_kind kind;
    const ngc_scope *scope;
    ngc_span name, key;
    const ngc_card *card;
    const ngc_definition *via; /* the random parameter whose body is being expanded */
    bool via_is_local;
    size_t draws; /* made so far */
} ngc_holder;

typedef struct ngc_draw_record {
    ngc_input input; /* with the short name */
    const char *long_name, *label;
    uint32_t step;
    const char *site;   /* the call in the deck's text */
    const char *holder; /* the name of what made it, in the deck's text */
} ngc_draw_record;

/* A step that no longer counts: multiplied by zero, in the branch not taken, or replaced by a range. */
typedef struct ngc_loss {
    uint32_t step;
    const ngc_definition *cause; /* the parameter that is 0, or NULL */
    const char *range;
} ngc_loss;

/* A call of gauss or unif around zero. */
typedef struct ngc_inert_draw {
    const char *label;
    ngc_place place;
    bool muted; /* it is switched off as well */
} ngc_inert_draw;

/* A --range or a parameter of the script. */
typedef struct ngc_control {
    ngc_input input;
    uint32_t step; /* 0 until it is found */
    bool claimed;  /* by a parameter */
} ngc_control;

/* A --set, with its value as the text of a card. */
typedef struct ngc_applied_setting {
    const char *name;
    ngc_card card;
    bool claimed; /* by a parameter that the deck defines or reads */
} ngc_applied_setting;

typedef enum ngc_change_kind { NGC_CHANGE_SET, NGC_CHANGE_RANGE, NGC_CHANGE_VARY } ngc_change_kind;

/* A --set, --range or --vary whose name has the form OWNER.KEY. */
typedef struct ngc_keyed_change {
    ngc_change_kind kind;
    size_t index; /* among the options of its kind */
    const char *owner;
    ngc_span key;
    bool wildcard;       /* `owner` is a pattern */
    const bool *claimed; /* by a parameter; NULL for a tolerance */
} ngc_keyed_change;

/* What gets a tolerance. */
typedef struct ngc_varied_part {
    const char *name;  /* r1, m1.w, small.bf */
    ngc_span key;      /* empty for an element's value */
    char letter;       /* of the element, for its value; otherwise 0 */
    bool is_parameter; /* of the top level */
    bool in_macromodel;
    bool of_model;      /* all bins and copies of the model share the draw */
    const char *device; /* of such a draw, as in ngc_statistical */
} ngc_varied_part;

typedef struct ngc_tolerance_draw {
    ngc_term shift;
    bool relative;
} ngc_tolerance_draw;

/* The first few of many names, for a message. Start from {0}. */
typedef struct ngc_name_list {
    const char *first[3]; /* borrowed */
    size_t count;
} ngc_name_list;

typedef struct ngc_written_model {
    const char *name;
    size_t first_slot, end_slot;
    size_t start, end;   /* of its card in the text */
    uint32_t used;       /* the guard under which some device uses it, so that altermod finds it */
    bool always_written; /* it has a condition of its own, or ngspice may choose it unasked */
    bool code;           /* a PSpice or LTspice model that became a code model, and its devices A devices */
} ngc_written_model;

typedef struct ngc_builder {
    const ngc_deck *deck;
    const ngc_circuit_options *options;
    ngc_dialect dialect;
    ngc_library library;
    ngc_circuit *circuit;
    ngc_tape tape;
    ngc_notes *notes;
    ngc_error *error;
    bool failed;
    ngc_arena arena;   /* lives as long as the builder */
    ngc_arena scratch; /* lives for one card */
    ngc_scope *top;
    ngc_holder holder;
    size_t depth;
    long long card_terms, deck_terms; /* how many more may be evaluated */
    size_t formulas;                  /* how often v(), temper and the like were met */
    ngc_draw_record *draws;
    size_t draw_count;
    ngc_map *bin_draws; /* while the bins of one device are written: a draw's name -> its index */
    ngc_loss *losses;
    size_t loss_count;
    ngc_inert_draw *inert;
    size_t inert_count;
    ngc_map switched_off;  /* definitions that were reported */
    ngc_control *controls; /* the ranges, then the script's parameters */
    size_t control_count;
    ngc_applied_setting *settings; /* [options->setting_count] */
    ngc_keyed_change *changes;     /* the settings first */
    size_t change_count;
    struct ngc_tolerance_use *tolerance_uses;
    size_t tolerance_use_count;
    ngc_map tolerance_draws;              /* of lots and models: "TOLERANCE NAME" -> step */
    const struct ngc_element *model_user; /* the element for which a model is being written */
    ngc_map model_draws;                  /* as bin_draws, for a model and its copies */
    ngc_written_model *models;
    size_t model_count;
    ngc_map model_texts; /* what a subcircuit's model says -> its index */
    bool script_alters_models, script_alters_size;
    ngc_map probed;        /* the instances that .probe cards name, and "alli" */
    ngc_map listed;        /* the nodes in circuit->solution */
    const ngc_card *noisy; /* the first source with trnoise or trrandom */
    bool digital;          /* there is a digital code model */
    struct ngc_own_temperature *own_temperatures;
    size_t own_temperature_count;
    bool has_temperature;
    ngc_term temperature;
} ngc_builder;

/* term.c */
void ngc_refuse(ngc_builder *b, const char *format, ...) NGC_PRINTF(2, 3); /* at the holder's card */
ngc_place ngc_here(const ngc_builder *b);
/* Records that plain ngspice would not read the circuit as it is read here. The first reason is kept. */
void ngc_differs(ngc_builder *b, ngc_place place, const char *format, ...) NGC_PRINTF(3, 4);
void ngc_name_list_add(ngc_name_list *list, const char *name);
const char *ngc_name_list_text(ngc_arena *arena, const ngc_name_list *list); /* "r1, r2, r3 and 4 more" */
/* Starts on a card or a parameter. */
void ngc_hold(ngc_builder *b, ngc_holder_kind kind, const ngc_scope *scope, ngc_span name,
              const ngc_card *card);
ngc_term ngc_constant(double number);
ngc_term ngc_term_of(const ngc_builder *b, uint32_t step);
bool ngc_is_constant(ngc_term term);
uint32_t ngc_step_of(ngc_builder *b, ngc_term term);
ngc_term ngc_unary(ngc_builder *b, uint32_t op, ngc_term x);
ngc_term ngc_binary(ngc_builder *b, uint32_t op, ngc_term x, ngc_term y);
ngc_term ngc_select(ngc_builder *b, ngc_term condition, ngc_term yes, ngc_term no);
ngc_term ngc_formula(ngc_builder *b, const char *text); /* borrows `text` */
/* x, `between` and y as one formula. */
ngc_term ngc_join(ngc_builder *b, ngc_term x, const char *between, ngc_term y);
ngc_term ngc_enclose(ngc_builder *b, const char *before, ngc_term x, const char *after);
ngc_term ngc_parenthesize(ngc_builder *b, ngc_term x); /* if it is a formula */
ngc_term ngc_as_formula(ngc_builder *b, ngc_term x);   /* with its factor among its pieces */
ngc_digits ngc_tidy(double number);
double ngc_tidy_value(double number);
uint32_t ngc_both(ngc_builder *b, uint32_t guard, uint32_t other);

/* expression.c */
ngc_context ngc_context_of(ngc_scope *scope);
/* A card's expression. Where it turns out to be a formula it is read by the rules of B sources. */
ngc_term ngc_evaluate_text(ngc_builder *b, ngc_context context, ngc_span text);
ngc_term ngc_evaluate_number(ngc_builder *b, ngc_context context, ngc_span text); /* finite, and no formula */
ngc_term ngc_expand(ngc_builder *b, ngc_context context, ngc_span text);          /* as part of another */

/* Warns where the suffix of a number is an `a`, whose meaning depends on the release. */
void ngc_check_atto(ngc_builder *b, ngc_span number);

/* functions.c */
/* `arguments` is what stands between the parentheses. */
ngc_term ngc_call_function(ngc_builder *b, ngc_context context, ngc_span name, ngc_span arguments);
bool ngc_formal_value(ngc_builder *b, ngc_context context, ngc_span name, ngc_term *value);

/* scope.c */
void ngc_scope_open(ngc_scope *scope, ngc_block *block, ngc_scope *caller);
/* The instance of `block` that `scope` is in. */
ngc_scope *ngc_scope_around(ngc_scope *scope, const ngc_block *block);
bool ngc_is_parameter(const ngc_scope *scope, ngc_span name);
ngc_term ngc_name_value(ngc_builder *b, ngc_context context, ngc_span name);
ngc_term ngc_parameter_value(ngc_builder *b, ngc_scope *scope, size_t index);
/* As ngspice names them in the loaded circuit; in the scratch arena. */
const char *ngc_node_name(ngc_builder *b, const ngc_scope *scope, ngc_span node);
const char *ngc_instance_name(ngc_builder *b, const ngc_scope *scope, ngc_span name);
const char *ngc_model_name(ngc_builder *b, const ngc_scope *scope, ngc_span name);
const char *ngc_path_name(ngc_arena *arena, const ngc_scope *scope, ngc_span name); /* x1.r1 */

/* variables.c */
ngc_term ngc_new_draw(ngc_builder *b, ngc_distribution distribution, const char *site);
ngc_term ngc_named_draw(ngc_builder *b, const char *name, const char *device, ngc_distribution distribution,
                        const char *site);
/* Where only the side counts on which `value` falls of its nominal value, as in flat(1)>0 and sgn(flat(1)),
 * makes its draw a two-point variable. False unless the expression at hand made that draw for itself. */
bool ngc_make_two_point(ngc_builder *b, ngc_term value);
const char *ngc_draw_label(ngc_builder *b);
void ngc_lose(ngc_builder *b, ngc_term lost, const ngc_definition *cause, const char *range);
void ngc_report_random_parameters(ngc_builder *b); /* the user's that no part reads, or several */
/* Keeps the steps and draws that reach a slot, names the inputs, and says why the other draws are gone. */
void ngc_finish_variables(ngc_builder *b);

/* switches.c */
bool ngc_is_switch(const ngc_definition *definition);                /* by its name */
void ngc_report_switch(ngc_builder *b, const ngc_definition *cause); /* which is 0 and took a draw away */
void ngc_list_switches(ngc_builder *b);

/* overrides.c */
void ngc_overrides_start(ngc_builder *b);
void ngc_overrides_bind(ngc_builder *b, ngc_scope *scope);
void ngc_overrides_close(ngc_builder *b, ngc_scope *scope);
ngc_term ngc_apply_range(ngc_builder *b, size_t range, ngc_term value);
/* Records that the range's value belongs on the X card of this instance. */
void ngc_place_range_on_call(ngc_builder *b, size_t range, const ngc_scope *scope);
void ngc_mark_found(bool *found, size_t index); /* `found` may be NULL */
bool ngc_is_pattern(const char *name);
bool ngc_change_names(const ngc_keyed_change *change, const char *owner);

/* tolerance.c */
/* Draws for the tolerance `index` on a part whose value is `value` without it. */
ngc_tolerance_draw ngc_draw_tolerance(ngc_builder *b, size_t index, const ngc_varied_part *part,
                                      ngc_term value);
ngc_term ngc_with_tolerance(ngc_builder *b, ngc_term value, ngc_tolerance_draw draw);
/* Notes that a tolerance matches something, and says whether it takes that from `other`, which is an index
 * plus 1, or 0. A plain name goes before a pattern, and otherwise the later one wins. */
bool ngc_tolerance_outranks(const ngc_builder *b, size_t index, size_t other);
/* Once the draws are inputs: lists what each tolerance reached, and warns. */
void ngc_finish_tolerances(ngc_builder *b, const uint32_t *live);

/* transistor.c */
/* Whether the subcircuit is how a PDK presents one device. */
bool ngc_is_device_subcircuit(const ngc_block *block);
/* Where the instance is a device around the one transistor listed from `first` on, gives it its name. */
void ngc_adopt_transistor(ngc_builder *b, ngc_scope *scope, size_t first);

/* settings.c */
void ngc_read_options(ngc_builder *b);
void ngc_write_dot_card(ngc_builder *b, ngc_scope *scope, const ngc_card *card, uint32_t guard);
void ngc_write_logic_supply(ngc_builder *b);

/* temperature.c */
void ngc_set_temperature(ngc_builder *b, ngc_span text);
void ngc_read_temp_card(ngc_builder *b, const char *rest, uint32_t guard);
/* Records an element or model that has `temp=value`, for the warning that a range leaves it alone. */
void ngc_note_own_temperature(ngc_builder *b, const char *name, ngc_place place, ngc_term value);
void ngc_write_temperature(ngc_builder *b);

/* step.c */
void ngc_define_stepped(ngc_builder *b); /* gives each parameter that only .step defines its first value */
void ngc_note_step(ngc_builder *b, const ngc_card *card);

/* digital.c */
bool ngc_is_digital_block(const ngc_block *block); /* a subcircuit of PSpice's U devices */
/* Both are for the holder's card. */
void ngc_write_digital_instance(ngc_builder *b, ngc_scope *caller, ngc_block *block, uint32_t guard);
void ngc_refuse_lone_digital(ngc_builder *b);

/* probe.c */
void ngc_find_probes(ngc_builder *b);
void ngc_write_probes(ngc_builder *b, const char *probes, uint32_t guard);
/* Where a .probe names this instance, leads its ports through an X card that ngspice can probe. */
void ngc_expose_ports(ngc_builder *b, ngc_scope *scope);

/* element.c */
void ngc_write_element(ngc_builder *b, ngc_scope *scope, const ngc_card *card, uint32_t guard);

#endif
