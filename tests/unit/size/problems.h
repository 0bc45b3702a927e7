/* Sizing problems in closed form, for the tests and the benchmark. */
#ifndef NGC_TESTS_SIZE_PROBLEMS_H
#define NGC_TESTS_SIZE_PROBLEMS_H

#include "base/map.h"
#include "size/size.h"

enum { MOST_VARIABLES = 64, MOST_SIZES = 16, MOST_MEASURES = 12 };

/* It points into itself, so it must stay where it is. Its evaluator counts each distinct point once, as the
 * engine does. */
typedef struct sizing_case {
    ngc_evaluator evaluator;
    ngc_function function;
    ngc_space space;
    ngc_statistical draws[MOST_VARIABLES];
    ngc_operating ranges[MOST_VARIABLES]; /* the true ranges, and then one for each size */
    ngc_measure measures[MOST_MEASURES];
    ngc_size sizes[MOST_SIZES];
    ngc_size_member members[MOST_SIZES];
    ngc_spec specs[MOST_MEASURES];
    ngc_size_problem problem;
    ngc_map seen;
} sizing_case;

sizing_case *case_new(ngc_function function, size_t draws, size_t measures, double sigma);
void case_range(sizing_case *self, double low, double high, double nominal); /* all before the first size */
ngc_size *case_size(sizing_case *self, double start, double low, double high);
void case_spec(sizing_case *self, size_t measure, ngc_side side, double limit);
void case_minimize(sizing_case *self, size_t measure);
void case_random_start(sizing_case *self, uint64_t index);
void case_free(sizing_case *self);

/* The least distance to a limit over the specs, as a share of the limit, that a fresh worst-case search finds
 * at values[size_count]. Negative where a spec is missed. The evaluator does not count its points. */
double case_least_margin(const sizing_case *self, const double *values, uint64_t seed);

/* Two comparators on one reference, at 5 sigma. The sizes are the areas of the reference and of each
 * comparator, and a trim; measure 0 is their sum. The comparators' errors are normal, so the optimum follows
 * from Lagrange's rule: areas of 60, 20 and 40, and a trim of -1 mV. */
sizing_case *case_comparators(void);
#define COMPARATORS_AREA 120.0

/* A two-stage amplifier on a smooth transistor model, with 11 sizes, 22 draws, 2 ranges and 7 specs; measure
 * 0 is its area. One spec is the least of five saturation margins, and two measures have no value where the
 * gain is below 1. */
sizing_case *case_amplifier(void);

#endif
