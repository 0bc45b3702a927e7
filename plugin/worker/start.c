/* A warm start leads to the operating point nearest the nominal one. A cold start may not, if there are
 * several, and a few random samples would seldom show it. So the others are looked for directly, from starts
 * that are as unlike the known solution v as the rails [low, high] allow:
 *
 *     mirrored   low + high - v          the other state of a latch
 *     off        the nearer rail         a self-biased circuit that never started: no gate is driven
 *     zero       0                       the same, where all hangs from the lower rail
 *     scattered  low or high at random   a way off the balance of a symmetric latch
 *
 * ngspice returns the last iterate but one. A cold start creeps up on the solution, so that iterate is far
 * better than the tolerances demand; after a warm start it may barely meet them, which shows in an offset
 * voltage. So the start comes with a gauge that loads no node: a weighted sum of the voltages' shifts, read
 * through floor(). That has no slope, so the reading lags one iteration, and Newton's method takes one more
 * step.
 */
#include "start.h"

#include "base/number.h"
#include "base/random.h"

#include <math.h>
#include <string.h>

enum { VOLTAGE = 3 /* ngspice's type of such a vector */, QUICK_ITERATIONS = 8 };
#define OTHER_STATE 0.05 /* of the span of the rails: the least move of a node that makes another state */
#define SWITCHED 0.5     /* the same, between the nominal point and another */
#define WILD 10.0        /* the same, from mid-supply to a solution that is no state of the circuit */

typedef enum start_kind { START_KNOWN, START_MIRRORED, START_OFF, START_ZERO, START_SCATTERED } start_kind;

typedef struct solution {
    char **nodes;
    double *volts;
    size_t count;
    double low, high;
    long iterations;
} solution;

static void free_solution(solution *known) {
    for (size_t n = 0; n < known->count; n++)
        free(known->nodes[n]);
    free(known->nodes);
    free(known->volts);
}

static long total_iterations(ngc_spice *spice) {
    ngc_text printed = {0};
    spice->output = &printed;
    ngc_spice_try(spice, "rusage totiter");
    spice->output = NULL;
    const char *equals = strchr(ngc_text_string(&printed), '=');
    long count = equals ? strtol(equals + 1, NULL, 10) : 0;
    ngc_text_free(&printed);
    return count;
}

static double voltage(ngc_spice *spice, const char *node) {
    const vector_info *vector = ngc_spice_vector(spice, node);
    return vector && vector->v_type == VOLTAGE && vector->v_realdata ? vector->v_realdata[0] : NAN;
}

static bool solve(ngc_loaded *loaded, const ngc_target *target, const char *start) {
    ngc_target plain = {.variant = target->variant, .slots = target->slots, .saves = "", .start = start};
    loaded->spice->begin_again(loaded->spice);
    ngc_loaded_become(loaded, &plain);
    bool finished = ngc_loaded_analyse(loaded, "op");
    if (start)
        ngc_loaded_forget_start(loaded);
    return finished;
}

/* After an operating point. */
static bool read_solution(ngc_loaded *loaded, solution *known) {
    for (char *const *name = ngc_spice_vectors(loaded->spice, NULL); *name; name++) {
        double volts = strpbrk(*name, "#@") ? NAN : voltage(loaded->spice, *name);
        if (!isfinite(volts))
            continue;
        known->volts = ngc_grow(known->volts, known->count, sizeof(double));
        known->volts[known->count] = volts;
        *NGC_PUSH(known->nodes, known->count) = ngc_lower(ngc_strdup(*name));
        known->low = fmin(known->low, volts);
        known->high = fmax(known->high, volts);
    }
    return known->count > 0;
}

static bool solve_cold(ngc_loaded *loaded, const ngc_target *target, solution *known) {
    *known = (solution){0};
    if (!solve(loaded, target, NULL) || loaded->spice->heard.last_resort)
        return false;
    known->iterations = total_iterations(loaded->spice);
    return read_solution(loaded, known);
}

static double start_volts(const solution *known, size_t node, start_kind kind, ngc_random *random) {
    double volts = known->volts[node];
    switch (kind) {
    case START_KNOWN:
        return volts;
    case START_MIRRORED:
        return known->low + known->high - volts;
    case START_OFF:
        return volts < (known->low + known->high) / 2 ? known->low : known->high;
    case START_ZERO:
        return 0;
    default:
        return ngc_random_below(random, 2) ? known->low : known->high;
    }
}

static char *write_start(const solution *known, start_kind kind) {
    uint64_t seed = 0;
    for (size_t n = 0; n < known->count; n++)
        seed += (uint64_t)llround(1e6 * fmod(fabs(known->volts[n]), 1));
    ngc_random random = ngc_random_stream(seed, "scattered start", 0);
    ngc_text cards = {0};
    for (size_t n = 0; n < known->count; n++) {
        double volts = start_volts(known, n, kind, &random);
        /* ngspice names the vector of a numbered node v(1). */
        bool wrapped = ngc_starts_with(known->nodes[n], "v(");
        ngc_text_printf(&cards, wrapped ? ".nodeset %s=%s\n" : ".nodeset v(%s)=%s\n", known->nodes[n],
                        ngc_exact(volts).text);
    }
    return ngc_text_release(&cards);
}

static char *add_gauge(const solution *known, char *start) {
    ngc_text cards = {0};
    ngc_text_add(&cards, start);
    free(start);
    double nominal = 0;
    for (size_t n = 0; n < known->count; n++) {
        const char *node = known->nodes[n];
        bool wrapped = ngc_starts_with(node, "v(");
        double weight = 1 + 0.125 * (double)(n % 7);
        ngc_text_printf(&cards, "gngcorner_%zu 0 ngcorner_sum %.*s 0 %g\n", n,
                        (int)strlen(node) - (wrapped ? 3 : 0), node + (wrapped ? 2 : 0), weight);
        nominal += weight * known->volts[n];
    }
    ngc_text_printf(&cards,
                    "rngcorner_sum ngcorner_sum 0 1\n"
                    "bngcorner_gauge ngcorner_gauge 0 v=1e-12*floor(1e12*(v(ngcorner_sum)-(%s)))\n",
                    ngc_exact(nominal).text);
    return ngc_text_release(&cards);
}

ngc_start ngc_find_start(ngc_loaded *loaded, const ngc_target *target) {
    solution known;
    ngc_start start = {0};
    if (solve_cold(loaded, target, &known) && known.iterations > QUICK_ITERATIONS)
        start = (ngc_start){add_gauge(&known, write_start(&known, START_KNOWN)),
                            ngc_copy(known.volts, known.count, sizeof(double)), known.count};
    free_solution(&known);
    return start;
}

char *ngc_start_inside(ngc_loaded *loaded, const ngc_target *target, double limit) {
    solution known = {0};
    char *cards = NULL;
    if (solve(loaded, target, NULL) && read_solution(loaded, &known)) {
        double sum = 0, inside = 0;
        for (size_t n = 0; n < known.count; n++)
            if (fabs(known.volts[n]) <= limit) {
                sum += known.volts[n];
                inside++;
            }
        for (size_t n = 0; n < known.count; n++)
            if (fabs(known.volts[n]) > limit)
                known.volts[n] = sum / fmax(inside, 1);
        cards = write_start(&known, START_KNOWN);
    }
    free_solution(&known);
    return cards;
}

/* The node that differs most; NGC_ABSENT where none differs enough. A solution far outside the rails does not
 * count: it is an artefact of the models, which no start but a wild one reaches. */
static size_t most_moved(const solution *known, const solution *other) {
    double span = known->high - known->low, largest = OTHER_STATE * span;
    size_t moved = NGC_ABSENT;
    for (size_t n = 0; n < known->count && other->count == known->count; n++) {
        if (fabs(other->volts[n] - (known->low + known->high) / 2) > WILD * span)
            return NGC_ABSENT;
        if (fabs(other->volts[n] - known->volts[n]) > largest) {
            largest = fabs(other->volts[n] - known->volts[n]);
            moved = n;
        }
    }
    return moved;
}

static int compare_doubles(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static bool are_twins(const solution *known, const solution *other) {
    double *first = ngc_copy(known->volts, known->count, sizeof(double));
    double *second = ngc_copy(other->volts, known->count, sizeof(double));
    qsort(first, known->count, sizeof(double), compare_doubles);
    qsort(second, known->count, sizeof(double), compare_doubles);
    bool alike = true;
    for (size_t n = 0; n < known->count; n++)
        alike &= fabs(first[n] - second[n]) <= OTHER_STATE * (known->high - known->low);
    free(first);
    free(second);
    return alike;
}

static void try_start(ngc_loaded *loaded, const ngc_target *target, const solution *known, start_kind kind,
                      ngc_other_state *found) {
    solution other = {0};
    char *start = write_start(known, kind);
    bool solved = solve(loaded, target, start) && read_solution(loaded, &other);
    size_t node = solved ? most_moved(known, &other) : NGC_ABSENT;
    if (node != NGC_ABSENT)
        *found = (ngc_other_state){found->switched,
                                   write_start(&other, START_KNOWN),
                                   ngc_strdup(known->nodes[node]),
                                   known->volts[node],
                                   other.volts[node],
                                   are_twins(known, &other)};
    free(start);
    free_solution(&other);
}

/* A circuit that switches between two points may well have hysteresis on the way. */
static bool has_switched(const solution *known, const ngc_start *nominal) {
    bool switched = known->count != nominal->count;
    for (size_t n = 0; n < known->count && !switched; n++)
        switched = fabs(known->volts[n] - nominal->volts[n]) > SWITCHED * (known->high - known->low);
    return switched;
}

ngc_other_state ngc_find_other_state(ngc_loaded *loaded, const ngc_target *target,
                                     const ngc_flat_transistors *transistors, const ngc_start *nominal,
                                     bool thorough) {
    solution known;
    ngc_other_state found = {0};
    /* A cold start that lands far outside the rails says nothing of the circuit's states. */
    if (solve_cold(loaded, target, &known) &&
        !(transistors && ngc_is_outside_rails(loaded->spice, transistors))) {
        found.switched = nominal->cards && has_switched(&known, nominal);
        start_kind last = thorough ? START_SCATTERED : START_MIRRORED;
        for (start_kind kind = START_MIRRORED; kind <= last && !found.cards; kind++)
            try_start(loaded, target, &known, kind, &found);
    }
    free_solution(&known);
    return found;
}
