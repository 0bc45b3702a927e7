/* The inside of a problem, for the files that build and use it. */
#ifndef NGC_STUDY_PROBLEM_PARTS_H
#define NGC_STUDY_PROBLEM_PARTS_H

#include "script/spiceinit.h"
#include "study/problem_facts.h"

/* A range that is a list of sections. */
typedef struct ngc_corner_list {
    const ngc_range *range;
    size_t coordinate;
} ngc_corner_list;

/* How one testbench answers to such a list. */
typedef struct ngc_list_use {
    size_t stride; /* between the variants of neighbouring entries; 0 where the deck names none of them */
    bool in_file_names;
    ngc_setting swap; /* where `name` is set, the list takes the place of the deck's statistical section */
} ngc_list_use;

/* One testbench. */
typedef struct ngc_member {
    const ngc_testbench *testbench;
    ngc_setting *settings; /* the testbench's, then those that come of .step */
    size_t setting_count;
    ngc_bench bench;
    ngc_deck **decks; /* [variants] */
    size_t deck_count;
    size_t own_variant;  /* the one with the sections that the deck names */
    ngc_list_use *lists; /* [problem->list_count] */
    size_t first_measure;
    size_t **input_coordinates; /* [variants][inputs] the coordinate of a point, or NGC_ABSENT */
    size_t *draw_coordinates;   /* [script draws] */
} ngc_member;

struct ngc_problem {
    const ngc_study *study;
    int version;
    ngc_spiceinit spiceinit;
    const char **search_path;
    size_t search_path_count;
    ngc_deck_files *files;
    ngc_member *members;
    size_t member_count;
    ngc_corner_list *lists;
    size_t list_count;
    ngc_range *steps; /* the lists that come of .step */
    size_t step_count;
    const char **range_names; /* of all ranges but the lists of sections */
    size_t range_count;

    ngc_space space;
    ngc_statistical *statistical;
    ngc_place *statistical_places;
    ngc_operating *operating;
    ngc_measure *measures;
    ngc_asked *asked;
    size_t asked_count;
    const char **data_files;
    size_t data_file_count;
    ngc_arena arena;
};

/* The steps of ngc_problem_new: read and elaborate each testbench, join them into one space, take stock. */
ngc_status ngc_problem_read(ngc_problem *problem, ngc_notes *notes, ngc_error *error);
ngc_status ngc_problem_join(ngc_problem *problem, ngc_notes *notes, ngc_error *error);
void ngc_problem_list_asked(ngc_problem *problem, ngc_notes *notes);
void ngc_problem_list_data_files(ngc_problem *problem);

/* problem.c. The index of a list's entry at a point; 0 where `coordinate` is NGC_ABSENT. */
size_t ngc_level_at(const ngc_problem *problem, size_t coordinate, const double *point);
/* problem_facts.c. That of the testbench's own variant. */
const ngc_circuit *ngc_member_circuit(const ngc_member *member);
/* problem_join.c. The input of a range that reaches something, or NGC_ABSENT. */
size_t ngc_find_range(const ngc_circuit *circuit, const char *name);
/* problem_read.c. Builds a circuit only to look at it, with one more setting unless that is NULL. Gives no
 * notes, and NULL for an error. */
ngc_circuit *ngc_member_try(const ngc_problem *problem, const ngc_member *member, const ngc_deck *deck,
                            const ngc_setting *setting);
/* problem_steps.c. Adds the ranges and settings that the testbench's .step cards come to. */
void ngc_member_take_steps(ngc_problem *problem, ngc_member *member, ngc_notes *notes);

/* problem_sections.c */
ngc_status ngc_problem_add_list(ngc_problem *problem, const ngc_range *range, ngc_error *error);
/* Reads the deck as it stands into its place among the member's decks, and counts the variants. */
ngc_status ngc_member_plan_variants(ngc_problem *problem, ngc_member *member, ngc_notes *notes,
                                    ngc_error *error);
/* `variant` is NGC_ABSENT for the deck's own sections. `swap` may be NULL, and goes before the study's. */
ngc_status ngc_member_read_deck(const ngc_problem *problem, const ngc_member *member, size_t variant,
                                const ngc_setting *swap, ngc_notes *notes, ngc_deck **deck, ngc_error *error);
/* Adds a variant's sections to the message of its error, unless they are the deck's own. Returns `status`. */
ngc_status ngc_member_blame_variant(const ngc_problem *problem, const ngc_member *member, size_t variant,
                                    ngc_status status, ngc_error *error);
/* The index of the list's entry that the deck names; NaN where it names none. */
double ngc_member_own_entry(const ngc_problem *problem, const ngc_member *member, size_t list);
bool ngc_is_statistical_section(const char *section); /* by its name */
/* Refuses a list or a --section that no testbench answers to. */
ngc_status ngc_problem_check_sections(const ngc_problem *problem, ngc_error *error);

#endif
