/* The inside of a problem, for the files that build and use it. */
#ifndef NGC_STUDY_PROBLEM_PARTS_H
#define NGC_STUDY_PROBLEM_PARTS_H

#include "script/spiceinit.h"
#include "study/problem.h"

typedef struct ngc_member {
    const ngc_testbench *testbench;
    ngc_bench bench;  /* has one variant, or one for each section of the study's list */
    ngc_deck **decks; /* [variants] */
    size_t deck_count;
    size_t own_variant; /* the one with the section that the deck names */
    bool sectioned;
    size_t first_measure;
    size_t **input_coordinates; /* [variants][inputs] the coordinate of a point, or NGC_ABSENT */
    size_t *draw_coordinates;   /* [script draws] */
} ngc_member;

struct ngc_problem {
    const ngc_study *study;
    int version;
    ngc_spiceinit spiceinit;
    ngc_member *members;
    size_t member_count;
    const ngc_range *sections; /* the list of .lib sections; may be NULL */
    size_t section_coordinate;

    ngc_space space;
    ngc_statistical *statistical;
    ngc_place *statistical_places;
    ngc_operating *operating;
    ngc_measure *measures;
    ngc_arena arena;
};

/* The two steps of ngc_problem_new: read and elaborate each testbench, then join them into one space. */
ngc_status ngc_problem_read(ngc_problem *problem, ngc_notes *notes, ngc_error *error);
ngc_status ngc_problem_join(ngc_problem *problem, ngc_notes *notes, ngc_error *error);

#endif
