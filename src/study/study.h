/* What the user asked for: a study file or a bare input, with the options laid over it, checked. */
#ifndef NGC_STUDY_STUDY_H
#define NGC_STUDY_STUDY_H

#include "base/node.h"
#include "netlist/circuit.h"
#include "script/script.h"
#include "study/key.h"

#include <stdint.h>

/* `ranges: {vdd: "1.62:1.98", temp: [-40, 125], load: {values: [1p, 2p]}, corner: {sections: [tt, ss]}}` */
typedef struct ngc_range {
    const char *name;
    double low, high;
    size_t level_count; /* of a list */
    const double *levels;
    const char *const *sections; /* in place of levels */
    ngc_place place;
    bool relative; /* the ends and levels are fractions of the deck's value, until ngc_range_settle */
    const char *const *written; /* [written_count] its numbers as they were typed */
    size_t written_count;
} ngc_range;

/* `specs: ["gain>=60", "vos<=5m"]` */
typedef struct ngc_limit {
    const char *measure;
    ngc_side side;
    double limit; /* in SI units: the run converts `written` once it knows the measure's */
    ngc_place place;
    const char *written;
} ngc_limit;

/* `sections: {typical: statistical}`, in lower case */
typedef struct ngc_section_swap {
    const char *from, *to;
    ngc_place place;
} ngc_section_swap;

/* `deck: FILE`, or `testbenches: [FILE, {deck: FILE, measures: {...}, set: {...}}]`. The study's own
 * `measures` go to the first testbench and its `set` to all; both are already in here. */
typedef struct ngc_testbench {
    const char *deck;
    const ngc_measure_request *measures;
    size_t measure_count;
    const ngc_setting *settings;
    size_t setting_count;
    ngc_place place;
} ngc_testbench;

typedef struct ngc_study {
    const char *const *inputs; /* as the user named them */
    size_t input_count;
    /* Every key, checked against its ngc_key. Paths are relative to the working folder, STRINGS and PATHS are
     * lists, and each node knows its place. Read with ngc_as_number(ngc_get(root, "sigma"), 3.0). */
    ngc_node *root;
    ngc_testbench *testbenches;
    size_t testbench_count;
    ngc_range *ranges;
    size_t range_count;
    ngc_limit *limits;
    size_t limit_count;
    ngc_limit *saturations; /* `saturation: ["xdut.*>=100m"]`: each `measure` is a pattern of transistors */
    size_t saturation_count;
    const char **only; /* `only: [gain, pm]`: names or globs; with none, every measure is taken */
    size_t only_count;
    ngc_tolerance *tolerances;
    size_t tolerance_count;
    ngc_section_swap *swaps;
    size_t swap_count;
    struct ngc_correlation *correlation; /* NULL where there is none; its tolerances are among the above */
    bool proposes;                       /* a deck that measures nothing gets measures for what it plots */
    uint64_t seed;
    ngc_arena arena;
    struct ngc_study *chained; /* another study that is freed with this one; may be NULL */
} ngc_study;

/* The keys that every command takes, beside ngc_problem_keys. */
extern const ngc_key ngc_common_keys[];

/* Builds a study from a tree of keys, which it takes. `tables` is NULL-terminated and lists the known keys.
 */
ngc_status ngc_study_build(ngc_node *root, const ngc_key *const *tables, const char *const *inputs,
                           size_t input_count, ngc_study **study, ngc_error *error);
void ngc_study_free(ngc_study *study);

/* The family of the measures that one of `saturations` makes. */
const char *ngc_saturation_family(const ngc_limit *saturation, ngc_arena *arena);

/* The place of a key's value, or of the input where the key is absent. */
ngc_place ngc_study_place(const ngc_study *study, const char *key);

#endif
