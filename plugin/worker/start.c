/* A warm start leads to the operating point nearest the nominal one. A cold start may not, if there are
 * several, and a few random samples would seldom show it. So the others are looked for directly, from starts
 * that are as unlike the known solution v as the rails [low, high] allow:
 *
 *     mirrored   low + high - v          the other state of a latch
 *     dead       0                       the state of a self-biased circuit that never started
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

typedef enum start_kind { START_KNOWN, START_MIRRORED, START_DEAD, START_SCATTERED } start_kind;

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
    return ngc_loaded_analyse(loaded, "op");
}

static bool solve_cold(ngc_loaded *loaded, const ngc_target *target, solution *known) {
    *known = (solution){0};
    if (!solve(loaded, target, NULL) || loaded->spice->heard.last_resort)
        return false;
    known->iterations = total_iterations(loaded->spice);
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

static char *write_start(const solution *known, start_kind kind) {
    uint64_t seed = 0;
    for (size_t n = 0; n < known->count; n++)
        seed += (uint64_t)llround(1e6 * fmod(fabs(known->volts[n]), 1));
    ngc_random random = ngc_random_stream(seed, "scattered start", 0);
    ngc_text cards = {0};
    for (size_t n = 0; n < known->count; n++) {
        double volts = kind == START_KNOWN      ? known->volts[n]
                       : kind == START_MIRRORED ? known->low + known->high - known->volts[n]
                       : kind == START_DEAD     ? 0
                                                : (ngc_random_below(&random, 2) ? known->low : known->high);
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

/* A solution far outside the rails is an artefact of the models, which no start but a wild one reaches. */
static bool is_other_state(ngc_spice *spice, const solution *known) {
    double span = known->high - known->low;
    bool moved = false;
    for (size_t n = 0; n < known->count; n++) {
        double volts = voltage(spice, known->nodes[n]);
        if (fabs(volts - (known->low + known->high) / 2) > 10 * span)
            return false;
        moved |= !(fabs(volts - known->volts[n]) <= OTHER_STATE * span);
    }
    return moved;
}

static bool find_other_state(ngc_loaded *loaded, const ngc_target *target, const solution *known,
                             start_kind last) {
    bool found = false;
    for (start_kind kind = START_MIRRORED; kind <= last && !found; kind++) {
        char *start = write_start(known, kind);
        found = solve(loaded, target, start) && is_other_state(loaded->spice, known);
        loaded->spoiled = true;
        loaded->held.start = NULL;
        free(start);
    }
    return found;
}

ngc_start ngc_find_start(ngc_loaded *loaded, const ngc_target *target, bool *other_state) {
    solution known;
    ngc_start start = {0};
    bool slow = solve_cold(loaded, target, &known) && known.iterations > QUICK_ITERATIONS;
    *other_state = slow && find_other_state(loaded, target, &known, START_SCATTERED);
    if (slow && !*other_state)
        start = (ngc_start){add_gauge(&known, write_start(&known, START_KNOWN)),
                            ngc_copy(known.volts, known.count, sizeof(double)), known.count};
    free_solution(&known);
    return start;
}

/* A circuit that switches between two points may well have hysteresis on the way. */
static bool has_switched(const solution *known, const ngc_start *nominal) {
    bool switched = known->count != nominal->count;
    for (size_t n = 0; n < known->count && !switched; n++)
        switched = fabs(known->volts[n] - nominal->volts[n]) > SWITCHED * (known->high - known->low);
    return switched;
}

bool ngc_has_other_state(ngc_loaded *loaded, const ngc_target *target, const ngc_start *nominal,
                         bool thorough) {
    solution known;
    bool found = solve_cold(loaded, target, &known) &&
                 (has_switched(&known, nominal) ||
                  find_other_state(loaded, target, &known, thorough ? START_SCATTERED : START_MIRRORED));
    free_solution(&known);
    return found;
}
