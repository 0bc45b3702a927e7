/* The nominal sample, and the trial of each shortcut against the re-parse path.
 *
 * Two fixed points move every variable: A by 0.5 to 1.5 sigma with random signs, B half as far again in
 * another direction, with the operating variables near opposite ends of their ranges.
 *
 * At A: in place, and nothing else. That must change nothing, so the measures and every saved vector of every
 * analysis are compared to EXACT. A parameter that `alter` misses shows even if no measure feels it here.
 *
 * At B: all shortcuts. A warm start ends elsewhere within the solver's tolerance, so the measures are
 * compared to WARM times their shift from nominal. Shortcuts go off, least exact first, until they agree.
 *
 * Where a warm start is on offer, the cold samples also look for a second operating point: there, far
 * out along their draws, and at other corners of the ranges.
 */
#include "base/clock.h"
#include "base/random.h"
#include "eval/simulator_parts.h"

#include <math.h>
#include <string.h>

#define EXACT 1e-7
#define ROUNDING 1e-13    /* of the largest vector */
#define LAST_DIGIT 1.5e-6 /* `meas` keeps seven digits */
#define WARM 2e-3
#define LEAST_TIMEOUT 60.0 /* seconds, where the user gives none */
#define TIMEOUT_FACTOR 100 /* times the nominal sample */
#define OTHER_STATE "the circuit switches, or has more than one operating point"
enum { ATTEMPTS = 3 }; /* at finding points that simulate */

typedef struct trial {
    ngc_simulator *simulator;
    size_t bench;
    const char *deck;
    ngc_answer nominal;
    double *shifts; /* [measures] the largest distance from nominal so far */
    unsigned shortcuts;
    char *reason; /* why samples are not set in place; may be NULL */
    char *doubt;  /* why another shortcut went off; may be NULL */
    size_t simulations;
} trial;

static const struct {
    ngc_shortcut shortcut;
    const char *name;
} shortcut_names[] = {{NGC_WARM_START, "warm_start"},
                      {NGC_EARLY_STOP, "early_stop"},
                      {NGC_FEW_VECTORS, "few_vectors"},
                      {NGC_IN_PLACE, "in_place"}};

static const char *measure_name(const trial *self, size_t m) {
    return self->simulator->space
        ->measures[ngc_problem_first_measure(self->simulator->problem, self->bench) + m]
        .name;
}

static void turn_off(trial *self, unsigned shortcut, const char *why) {
    char **kept = shortcut == NGC_IN_PLACE ? &self->reason : &self->doubt;
    if ((self->shortcuts & shortcut) && !*kept)
        *kept = ngc_strdup(why);
    self->shortcuts &= ~shortcut;
}

/* Near one end of the range for A, which must move the variable, and near the other for B. */
static double trial_operating(const ngc_operating *variable, bool high_first, double reach) {
    if (variable->level_count > 0)
        return fmod(variable->nominal + (reach > 0 ? 1 : variable->high), (double)variable->level_count);
    double inset = 0.02 * (variable->high - variable->low);
    double low = variable->low + inset, high = variable->high - inset;
    if (fabs((high_first ? high : low) - variable->nominal) < 5 * inset)
        high_first = !high_first;
    double end = high_first == (reach > 0) ? high : low;
    return variable->nominal + fmin(fabs(reach), 1) * (end - variable->nominal);
}

/* `reach` scales the move from nominal; the sign tells A from B. */
static double *trial_point(const ngc_space *space, double reach) {
    double *point = NGC_NEW(double, ngc_space_dimension(space));
    ngc_random ends = ngc_random_stream(0, "shortcut check", 0);
    ngc_random draws = ngc_random_stream(0, "shortcut check", reach > 0 ? 1 : 2);
    for (size_t i = 0; i < space->statistical_count; i++) {
        double u = 2 * ngc_random_uniform(&draws) - 1;
        point[i] = reach * (u + copysign(0.5, u));
    }
    for (size_t i = 0; i < space->operating_count; i++)
        point[space->statistical_count + i] =
            trial_operating(&space->operating[i], ngc_random_below(&ends, 2), reach);
    return point;
}

static bool has_value(const ngc_answer *answer) {
    for (size_t m = 0; m < answer->measure_count; m++)
        if (answer->outcomes[m] == NGC_VALUE)
            return true;
    return false;
}

/* Whether a sample can be compared with: each measure with a nominal value got as far as its waveform. */
static bool is_telling(const trial *self, const ngc_answer *cold) {
    for (size_t m = 0; m < cold->measure_count; m++)
        if (self->nominal.outcomes[m] == NGC_VALUE && cold->outcomes[m] != NGC_VALUE &&
            cold->outcomes[m] != NGC_NO_MEASURE)
            return false;
    return true;
}

static void note_shifts(trial *self, const ngc_answer *cold) {
    for (size_t m = 0; m < cold->measure_count; m++)
        self->shifts[m] = fmax(self->shifts[m], fabs(cold->values[m] - self->nominal.values[m]));
}

/* The first measure that differs; NGC_ABSENT where none does. */
static size_t differing_measure(const trial *self, const ngc_answer *cold, const ngc_answer *quick,
                                bool warm) {
    for (size_t m = 0; m < cold->measure_count; m++) {
        double size = fabs(cold->values[m]);
        double allowed = fmin(LAST_DIGIT * size, WARM * self->shifts[m]) + ROUNDING * size;
        if (warm)
            allowed = WARM * self->shifts[m] + LAST_DIGIT * size;
        if (cold->outcomes[m] != quick->outcomes[m] ||
            (cold->outcomes[m] == NGC_VALUE && !(fabs(quick->values[m] - cold->values[m]) <= allowed)))
            return m;
    }
    return NGC_ABSENT;
}

static bool same_digest(const ngc_answer *cold, const ngc_answer *quick) {
    double largest = 0;
    for (size_t i = 0; i < cold->digest_count; i++)
        largest = isfinite(cold->digest[i]) ? fmax(largest, cold->digest[i]) : largest;
    /* The axis of an AC analysis is large, and says nothing of the rounding of voltages. */
    double floor = ROUNDING * fmin(largest, 1);
    for (size_t i = 0; i < cold->digest_count && i < quick->digest_count; i++)
        if (isfinite(cold->digest[i]) &&
            !(fabs(quick->digest[i] - cold->digest[i]) <= EXACT * cold->digest[i] + floor))
            return false;
    return cold->digest_count == quick->digest_count;
}

static ngc_status run_orders(trial *self, ngc_order *orders, size_t count, ngc_error *error) {
    self->simulations += count;
    return ngc_simulator_order(self->simulator, orders, count, error);
}

/* Simulates a point with `shortcuts` and without, into pair[0] and pair[1], and draws it in towards nominal
 * while the cold sample fails. `variant` may be NGC_ABSENT. The caller frees *point and both answers. */
static ngc_status run_pair(trial *self, double reach, size_t variant, unsigned shortcuts, double **point,
                           ngc_order pair[2], ngc_error *error) {
    unsigned digest = shortcuts == NGC_IN_PLACE ? NGC_EXTRA_DIGEST : 0;
    /* A trial of altering alone need not wait for the end of a transient. */
    unsigned both = digest ? self->shortcuts & NGC_EARLY_STOP : 0;
    unsigned states = self->shortcuts & NGC_WARM_START ? NGC_EXTRA_STATES : 0;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        free(*point);
        ngc_answer_free(&pair[0].answer);
        ngc_answer_free(&pair[1].answer);
        *point = trial_point(self->simulator->space, reach / pow(4, attempt));
        if (variant != NGC_ABSENT)
            ngc_problem_choose_variant(self->simulator->problem, self->bench, variant, *point);
        pair[0] = (ngc_order){self->bench, *point, shortcuts | both, NGC_EXTRA_TRIAL | digest, NGC_ABSENT};
        pair[1] = (ngc_order){self->bench, *point, both, NGC_EXTRA_TRIAL | digest | states, NGC_ABSENT};
        NGC_TRY(run_orders(self, pair, 2, error));
        if (pair[1].answer.other_state)
            turn_off(self, NGC_WARM_START, OTHER_STATE);
        if (is_telling(self, &pair[1].answer))
            break;
        if ((shortcuts & NGC_WARM_START) && is_telling(self, &pair[0].answer))
            turn_off(self, NGC_WARM_START, "a warm start converges where a cold one does not");
    }
    note_shifts(self, &pair[1].answer);
    return NGC_OK;
}

static void judge_in_place(trial *self, const ngc_answer *quick, const ngc_answer *cold) {
    size_t measure = differing_measure(self, cold, quick, false);
    char *why = NULL;
    if (quick->obstacle)
        why = ngc_strdup(quick->obstacle);
    else if (!is_telling(self, cold))
        why = ngc_strdup("no point at which to check altering would simulate");
    else if (measure != NGC_ABSENT)
        why = ngc_format("altering the loaded circuit gives another %s", measure_name(self, measure));
    else if (!same_digest(cold, quick))
        why = ngc_strdup("altering the loaded circuit gives other voltages or currents");
    if (why)
        turn_off(self, NGC_IN_PLACE, why);
    free(why);
}

static ngc_status try_in_place(trial *self, double reach, size_t variant, ngc_error *error) {
    double *point = NULL;
    ngc_order pair[2] = {{0}};
    ngc_status status = run_pair(self, reach, variant, NGC_IN_PLACE, &point, pair, error);
    if (status == NGC_OK)
        judge_in_place(self, &pair[0].answer, &pair[1].answer);
    ngc_answer_free(&pair[0].answer);
    ngc_answer_free(&pair[1].answer);
    free(point);
    return status;
}

/* Turns shortcuts off one by one until the quick sample agrees with the cold one. */
static ngc_status narrow(trial *self, ngc_order *quick, const ngc_answer *cold, ngc_error *error) {
    for (size_t s = 0; s < NGC_COUNT(shortcut_names) && self->shortcuts; s++) {
        size_t measure = differing_measure(self, cold, &quick->answer, quick->shortcuts & NGC_WARM_START);
        if (measure == NGC_ABSENT && is_telling(self, cold))
            break;
        if (!(quick->shortcuts & shortcut_names[s].shortcut))
            continue;
        char *why = measure == NGC_ABSENT ? ngc_strdup("no point at which to check would simulate")
                                          : ngc_format("%s gives another %s", shortcut_names[s].name,
                                                       measure_name(self, measure));
        turn_off(self, shortcut_names[s].shortcut, why);
        free(why);
        quick->shortcuts = self->shortcuts;
        if (self->shortcuts && is_telling(self, cold)) {
            ngc_answer_free(&quick->answer);
            NGC_TRY(run_orders(self, quick, 1, error));
        }
    }
    return NGC_OK;
}

static ngc_status try_all(trial *self, double reach, ngc_error *error) {
    double *point = NULL;
    ngc_order pair[2] = {{0}};
    ngc_status status = run_pair(self, reach, NGC_ABSENT, self->shortcuts, &point, pair, error);
    if (status == NGC_OK)
        status = narrow(self, &pair[0], &pair[1].answer, error);
    ngc_answer_free(&pair[0].answer);
    ngc_answer_free(&pair[1].answer);
    free(point);
    return status;
}

/* A and B are opposite corners of the ranges. Taking each range from one or the other, by a bit of its
 * number, puts every pair of ranges at its two remaining corners. */
static ngc_status try_mixed_corners(trial *self, ngc_error *error) {
    const ngc_space *space = self->simulator->space;
    ngc_status status = NGC_OK;
    for (size_t bit = 1;
         bit < space->operating_count && status == NGC_OK && (self->shortcuts & NGC_WARM_START); bit *= 2) {
        double *points[] = {trial_point(space, 1), trial_point(space, -1)};
        for (size_t i = 0; i < space->operating_count; i++) {
            size_t at = space->statistical_count + i;
            double first = points[0][at];
            points[0][at] = i & bit ? points[1][at] : first;
            points[1][at] = i & bit ? first : points[1][at];
        }
        ngc_order orders[2];
        for (size_t k = 0; k < 2; k++) {
            memset(points[k], 0, space->statistical_count * sizeof(double));
            orders[k] = (ngc_order){self->bench, points[k], 0, NGC_EXTRA_STATES, NGC_ABSENT};
        }
        status = ngc_simulator_order(self->simulator, orders, 2, error);
        for (size_t k = 0; k < 2; k++) {
            if (orders[k].answer.other_state)
                turn_off(self, NGC_WARM_START, OTHER_STATE);
            ngc_answer_free(&orders[k].answer);
            free(points[k]);
        }
    }
    return status;
}

static bool same_name(const char *a, const char *b) {
    return a == b || (a && b && strcmp(a, b) == 0);
}

static bool same_slots(const ngc_circuit *first, const ngc_circuit *second) {
    size_t count = 0, other_count = 0;
    const ngc_slot *a = ngc_circuit_slots(first, &count), *b = ngc_circuit_slots(second, &other_count);
    for (size_t s = 0; s < count && count == other_count; s++)
        if (a[s].kind != b[s].kind || !same_name(a[s].owner, b[s].owner) ||
            !same_name(a[s].parameter, b[s].parameter))
            return false;
    return count == other_count;
}

/* Sections that vary the same parameters share one trial. */
static ngc_status try_shortcuts(trial *self, ngc_error *error) {
    const ngc_bench *bench = ngc_problem_bench(self->simulator->problem, self->bench);
    for (size_t v = 0; v < bench->variant_count; v++) {
        bool tried = false;
        for (size_t earlier = 0; earlier < v; earlier++)
            tried |= same_slots(bench->variants[earlier].circuit, bench->variants[v].circuit);
        if (!tried && (self->shortcuts & NGC_IN_PLACE))
            NGC_TRY(try_in_place(self, 1, v, error));
    }
    NGC_TRY(try_mixed_corners(self, error));
    if (self->shortcuts == NGC_IN_PLACE)
        return try_in_place(self, -1.5, NGC_ABSENT, error);
    return self->shortcuts ? try_all(self, -1.5, error) : NGC_OK;
}

static ngc_status nominal_failure(const trial *self, ngc_error *error) {
    const ngc_answer *answer = &self->nominal;
    const char *said = answer->reason ? answer->reason : "";
    const char *osdi =
        ngc_circuit_osdi(ngc_problem_bench(self->simulator->problem, self->bench)->variants[0].circuit);
    if (osdi && !strstr(ngc_problem_spiceinit(self->simulator->problem), "osdi "))
        return ngc_fail(error, NGC_BAD_INPUT,
                        "%s, but no OSDI library is loaded: add `osdi FILE` to the .spiceinit, or `pre_osdi "
                        "FILE` to the control block",
                        osdi);
    for (size_t m = 0; m < answer->measure_count; m++) {
        if (answer->outcomes[m] == NGC_TIMED_OUT)
            return ngc_fail(error, NGC_NO_RESULT,
                            "%s: the nominal circuit does not finish within --timeout, %g s", self->deck,
                            self->simulator->timeout);
        if (answer->outcomes[m] == NGC_CRASHED && !*said)
            return ngc_fail(error, NGC_NO_RESULT, "%s: %s crashes on the nominal circuit", self->deck,
                            self->simulator->version);
        if (answer->outcomes[m] == NGC_CRASHED || answer->outcomes[m] == NGC_NO_CONVERGENCE)
            return ngc_fail(error, NGC_NO_RESULT,
                            "%s: the nominal circuit does not simulate. ngspice says:\n%s", self->deck,
                            *said ? said : "nothing");
    }
    return NGC_OK;
}

/* Errors that cost no measure, such as an `alter` of a device that is not there. */
static void pass_errors_on(const trial *self, ngc_notes *notes) {
    char *said = ngc_strdup(self->nominal.reason ? self->nominal.reason : ""), *rest = NULL;
    for (char *line = strtok_r(said, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        if (ngc_starts_with(line, "Error"))
            ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){self->deck, 0}, "ngspice goes on after: %s",
                         line);
    free(said);
}

static void warn_of_unsettled(const trial *self, ngc_notes *notes) {
    const char *said = self->nominal.reason ? self->nominal.reason : "",
               *singular = strstr(said, "singular matrix");
    if (!strstr(said, "Transient op") || !has_value(&self->nominal))
        return;
    ngc_note_add(
        notes, NGC_NOTE_WARNING, (ngc_place){self->deck, 0},
        "ngspice finds no operating point and takes the end of a short transient for one, so slow nodes may "
        "not have settled and values may be wrong%s%.*s",
        singular ? ". It says: " : "", singular ? (int)strcspn(singular, "\n") : 0, singular ? singular : "");
}

static void warn_of_nominal(const trial *self, ngc_notes *notes) {
    const ngc_answer *answer = &self->nominal;
    size_t warnings = notes->count;
    char *said = ngc_strdup(answer->reason ? answer->reason : "");
    for (char *c = strchr(said, '\n'); c; c = strchr(c, '\n'))
        *c = ' ';
    for (size_t m = 0; m < answer->measure_count; m++)
        if (answer->outcomes[m] != NGC_VALUE)
            ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){self->deck, 0},
                         "'%s' has no nominal value%s%.400s", measure_name(self, m),
                         *said ? ". ngspice says: " : "", said);
    free(said);
    if (notes->count == warnings)
        pass_errors_on(self, notes);
    if (answer->noise)
        ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){self->deck, 0},
                     "transient noise is not a variable: ngspice draws it, and results may not repeat");
}

static void share_plan(const trial *self) {
    ngc_text frame = {0};
    size_t start = ngc_frame_begin(&frame, NGC_FRAME_PLAN);
    ngc_pack_size(&frame, self->bench);
    ngc_text_append(&frame, self->nominal.plan, self->nominal.plan_length);
    ngc_frame_end(&frame, start);
    ngc_pool_tell(self->simulator->pool, &frame);
    ngc_text_free(&frame);
}

static ngc_status run_nominal(trial *self, double *longest, ngc_notes *notes, ngc_error *error) {
    ngc_simulator *simulator = self->simulator;
    unsigned extras = NGC_EXTRA_TRACES | NGC_EXTRA_PLAN | (simulator->reparse ? 0 : NGC_EXTRA_STATES);
    ngc_order order = {self->bench, simulator->nominal_point, 0, extras, NGC_ABSENT};
    double begun = ngc_seconds();
    simulator->timeout = simulator->own_timeout ? INFINITY : simulator->timeout;
    ngc_status status = run_orders(self, &order, 1, error);
    self->nominal = order.answer;
    NGC_TRY(status);
    *longest = fmax(*longest, ngc_seconds() - begun);
    if (simulator->own_timeout)
        simulator->timeout = fmax(LEAST_TIMEOUT, TIMEOUT_FACTOR * *longest);
    if (!has_value(&self->nominal))
        NGC_TRY(nominal_failure(self, error));
    warn_of_nominal(self, notes);
    warn_of_unsettled(self, notes);
    return NGC_OK;
}

static ngc_status check_bench(trial *self, double *longest, ngc_notes *notes, ngc_error *error) {
    NGC_TRY(run_nominal(self, longest, notes, error));
    if (self->nominal.plan_length > 0)
        share_plan(self);
    if (self->simulator->reparse || ngc_space_dimension(self->simulator->space) == 0)
        return NGC_OK;
    self->shortcuts = self->nominal.offers;
    self->reason = self->nominal.obstacle ? ngc_strdup(self->nominal.obstacle) : NULL;
    self->doubt = self->nominal.other_state ? ngc_strdup(OTHER_STATE) : NULL;
    NGC_TRY(try_shortcuts(self, error));
    if (self->reason)
        ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){self->deck, 0},
                     "each sample is parsed anew, which is slower but changes no result: %s", self->reason);
    return NGC_OK;
}

static void summarise(const trial *self, ngc_node *summary) {
    ngc_node *node = ngc_put_map(ngc_put_list(summary, "testbenches"), NULL);
    const char *path = self->shortcuts & NGC_IN_PLACE ? "in_place" : "reparse";
    const char *so_far = ngc_as_string(ngc_get(summary, "path"), path);
    ngc_put_string(summary, "path", strcmp(so_far, path) == 0 ? path : "mixed");
    ngc_put_string(node, "deck", self->deck);
    ngc_put_string(node, "path", path);
    if (self->reason)
        ngc_put_string(node, "reason", self->reason);
    ngc_node *list = ngc_put_list(node, "shortcuts");
    for (size_t s = 0; s < NGC_COUNT(shortcut_names); s++)
        if (self->shortcuts & shortcut_names[s].shortcut & ~(unsigned)NGC_IN_PLACE)
            ngc_put_string(list, NULL, shortcut_names[s].name);
    if (self->doubt)
        ngc_put_string(node, "turned_off", self->doubt);
}

static void keep_nominal(trial *self, double *values, uint8_t *outcomes) {
    size_t first = ngc_problem_first_measure(self->simulator->problem, self->bench);
    for (size_t m = 0; m < self->nominal.measure_count; m++) {
        values[first + m] = self->nominal.values[m];
        outcomes[first + m] = self->nominal.outcomes[m];
        if (self->nominal.traces) {
            self->simulator->nominal_traces[first + m] = self->nominal.traces[m];
            self->nominal.traces[m] = (ngc_trace){0};
        }
    }
}

ngc_status ngc_simulator_prepare(ngc_simulator *simulator, double *values, uint8_t *outcomes,
                                 size_t *simulations, ngc_node *summary, ngc_notes *notes, ngc_error *error) {
    const ngc_problem *problem = simulator->problem;
    /* The trials run in pairs, so a second worker gets ready while the first has the nominal point. */
    ngc_status status = ngc_pool_reserve(simulator->pool, 2, error);
    double longest = 0;
    *simulations = 0;
    for (size_t b = 0; b < ngc_problem_bench_count(problem) && status == NGC_OK; b++) {
        size_t measures = ngc_problem_first_measure(problem, b + 1) - ngc_problem_first_measure(problem, b);
        if (measures == 0)
            continue;
        trial self = {simulator, b, simulator->study->testbenches[b].deck,
                      .shifts = NGC_NEW(double, measures)};
        status = check_bench(&self, &longest, notes, error);
        keep_nominal(&self, values, outcomes);
        simulator->shortcuts[b] = status == NGC_OK ? self.shortcuts : 0;
        if (status == NGC_OK)
            summarise(&self, summary);
        /* One simulation is one point on all testbenches. */
        *simulations = self.simulations > *simulations ? self.simulations : *simulations;
        ngc_answer_free(&self.nominal);
        free(self.shifts);
        free(self.reason);
        free(self.doubt);
    }
    return status;
}
