/* The immutable problem: a study's testbenches, elaborated, with their variables joined by name. */
#ifndef NGC_STUDY_PROBLEM_H
#define NGC_STUDY_PROBLEM_H

#include "base/note.h"
#include "study/bench.h"
#include "study/study.h"

typedef struct ngc_problem ngc_problem;

/* The keys that decide how decks are read and simulated. */
extern const ngc_key ngc_problem_keys[];

/* `study` must outlive the problem. Having no variable or no measure is no error here. `version`
 * is that of ngspice, such as 39: releases differ in how they read a deck. */
ngc_status ngc_problem_new(const ngc_study *study, int version, ngc_notes *notes, ngc_problem **problem,
                           ngc_error *error);
void ngc_problem_free(ngc_problem *problem);

const ngc_space *ngc_problem_space(const ngc_problem *problem);

/* Appends a deck with which plain ngspice computes `measure` at `point`. */
void ngc_problem_write_deck(const ngc_problem *problem, size_t measure, const double *point,
                            const char *title, ngc_text *out);
/* The .spiceinit that belongs beside such a deck. */
const char *ngc_problem_spiceinit(const ngc_problem *problem);

/* Fills a map with what `inspect` shows: where each variable comes from, and how each script was read. */
void ngc_problem_describe(const ngc_problem *problem, ngc_node *map);

/* For the simulator: the testbenches, whose measures follow one another in the space. */
size_t ngc_problem_bench_count(const ngc_problem *problem);
const ngc_bench *ngc_problem_bench(const ngc_problem *problem, size_t bench);
size_t ngc_problem_first_measure(const ngc_problem *problem, size_t bench); /* `bench` may be the count */
size_t ngc_problem_bench_of(const ngc_problem *problem, size_t measure);
size_t ngc_problem_variant(const ngc_problem *problem, size_t bench, const double *point);
/* Moves `point` to the sections of a variant. */
void ngc_problem_choose_variant(const ngc_problem *problem, size_t bench, size_t variant, double *point);
/* Fills the inputs of that variant's circuit and, unless `draws` is NULL, the draws of the script. */
void ngc_problem_inputs(const ngc_problem *problem, size_t bench, const double *point, double *inputs,
                        double *draws);

#endif
