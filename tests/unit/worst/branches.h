/* Closed-form measures with many local optima: ladders, trims, and the least of several margins. */
#ifndef NGC_TESTS_WORST_BRANCHES_H
#define NGC_TESTS_WORST_BRANCHES_H

#include "worst/worst.h"

typedef enum branch_kind {
    LADDER_INL,       /* the largest |INL| of a string of resistors */
    LADDER_DNL,       /* the largest |DNL|, where one resistor varies more than the others */
    BINARY_INL,       /* the largest |INL| over all codes of a binary-weighted converter */
    CURVED_MARGIN,    /* as the next, but each margin is bent by about a tenth */
    LEAST_MARGIN,     /* minus the least of twelve margins, each with its own offset and slopes */
    TRIMMED,          /* a drift, plus what a five-bit trim leaves of a larger error */
    TRIMMED_SIZE,     /* the magnitude of that */
    COARSELY_TRIMMED, /* the same with three bits, and the best code chosen by the error's magnitude */
    UNEVENLY_TRIMMED, /* as TRIMMED, but the last variable is a gain error of the trim, 2 % a sigma */
    TWICE_TRIMMED,    /* a drift, plus what two trims leave of two errors */
    BRANCH_KIND_COUNT
} branch_kind;

typedef struct branch_problem {
    branch_kind kind;
    size_t n;
    bool uniform;  /* the variables are, and sigma is infinite */
    bool ranged;   /* the measure grows by up to 30 % over a range, which also moves the crests of a trim */
    uint64_t seed; /* of the search, and of the problem's own numbers */
} branch_problem;

typedef struct branch_result {
    ngc_finding_status status, distance_status;
    double shortfall; /* of the worst value, as a share of its shift from nominal */
    double distance;  /* of a limit that lies at exactly 3.5 sigma; NaN for uniform variables */
    size_t spent;
} branch_result;

const char *branch_kind_name(branch_kind kind);
branch_result branch_search(const branch_problem *problem);

#endif
