/* The trial of each shortcut against the re-parse path.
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
 * The nominal circuit is searched for a second operating point. Where a warm start is on offer, so are the
 * cold samples: there, far out along their draws, and at other corners of the ranges.
 *
 * Each step depends on the one before, but nearly always in the same way. So the steps are first rehearsed on
 * answers that agree, which lists the samples that they will want. Those run in one batch, and the steps then
 * find their answers ready.
 */
#include "base/number.h"
#include "base/random.h"
#include "eval/simulator_parts.h"

#include <math.h>
#include <string.h>

#define EXACT 1e-7
#define ROUNDING 1e-13    /* of the largest vector */
#define LAST_DIGIT 1.5e-6 /* `meas` keeps seven digits */
#define WARM 2e-3
#define OTHER_STATE "the circuit switches, or has more than one operating point"
enum { ATTEMPTS = 3 }; /* at finding points that simulate */

/* Where the steps get their answers. */
typedef enum answer_source {
    REHEARSED, /* made up, while the orders are listed */
    LISTED,    /* from the list; any other order ends the trial with NGC_NO_RESULT */
    SIMULATED  /* from the list, or else from the workers */
} answer_source;

typedef struct trial {
    ngc_simulator *simulator;
    size_t bench;
    answer_source source;
    ngc_bench_findings *found;
    double *shifts; /* [measures] the largest distance from nominal so far */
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
    char **kept = shortcut == NGC_IN_PLACE ? &self->found->reason : &self->found->doubt;
    if ((self->found->shortcuts & shortcut) && !*kept)
        *kept = ngc_strdup(why);
    self->found->shortcuts &= ~shortcut;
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

/* Whether a sample can be compared with: each measure with a nominal value got as far as its waveform. */
static bool is_telling(const trial *self, const ngc_answer *cold) {
    for (size_t m = 0; m < cold->measure_count; m++)
        if (self->found->nominal.outcomes[m] == NGC_VALUE && cold->outcomes[m] != NGC_VALUE &&
            cold->outcomes[m] != NGC_NO_MEASURE)
            return false;
    return true;
}

static void note_shifts(trial *self, const ngc_answer *cold) {
    for (size_t m = 0; m < cold->measure_count; m++)
        self->shifts[m] = fmax(self->shifts[m], fabs(cold->values[m] - self->found->nominal.values[m]));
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

static void list_order(trial *self, ngc_order *order) {
    ngc_simulator *simulator = self->simulator;
    ngc_order *listed = NGC_PUSH(simulator->check_orders, simulator->check_order_count);
    *listed = *order;
    listed->point = ngc_copy(order->point, ngc_space_dimension(simulator->space), sizeof(double));
    const ngc_answer *nominal = &self->found->nominal;
    order->answer = (ngc_answer){nominal->measure_count,
                                 ngc_copy(nominal->values, nominal->measure_count, sizeof(double)),
                                 ngc_copy(nominal->outcomes, nominal->measure_count, 1)};
}

/* Copies the answer from the list, if it is there. One that also looked for other states serves as well. */
static bool take_listed(const ngc_simulator *simulator, ngc_order *order) {
    for (size_t i = 0; i < simulator->check_order_count; i++) {
        const ngc_order *listed = &simulator->check_orders[i];
        if (!listed->answer.values || listed->bench != order->bench ||
            listed->shortcuts != order->shortcuts ||
            (listed->extras != order->extras && listed->extras != (order->extras | NGC_EXTRA_STATES)) ||
            memcmp(listed->point, order->point, ngc_space_dimension(simulator->space) * sizeof(double)) != 0)
            continue;
        ngc_text packed = {0};
        ngc_answer_pack(&listed->answer, &packed);
        ngc_answer_unpack(&(ngc_unpacker){packed.data, packed.length, false}, &order->answer);
        ngc_text_free(&packed);
        return true;
    }
    return false;
}

static void note_states(trial *self, const ngc_order *order) {
    const ngc_node *second = ngc_get(order->answer.details, "second_state");
    if (ngc_as_bool(ngc_get(order->answer.details, "other_state"), false))
        turn_off(self, NGC_WARM_START, OTHER_STATE);
    if (second && !self->found->second_state) {
        self->found->second_state = ngc_node_clone(second);
        ngc_put_bool(self->found->second_state, "nominal", order->point == self->simulator->nominal_point);
    }
}

/* Takes one order or two. */
static ngc_status run_orders(trial *self, ngc_order *orders, size_t count, ngc_error *error) {
    size_t first_missing = 0, missing = 0;
    for (size_t i = 0; i < count; i++) {
        self->found->simulations += orders[i].extras != NGC_EXTRA_STATES;
        if (self->source == REHEARSED)
            list_order(self, &orders[i]);
        else if (!take_listed(self->simulator, &orders[i]) && missing++ == 0)
            first_missing = i;
    }
    if (missing > 0 && self->source == LISTED)
        return ngc_fail(error, NGC_NO_RESULT, "the checks need more simulations");
    if (missing > 0)
        NGC_TRY(ngc_simulator_order(self->simulator, orders + first_missing, missing, error));
    for (size_t i = 0; i < count; i++)
        note_states(self, &orders[i]);
    return NGC_OK;
}

/* Simulates a point with `shortcuts` and without, into pair[0] and pair[1], and draws it in towards nominal
 * while the cold sample fails. `variant` may be NGC_ABSENT. The caller frees *point and both answers. */
static ngc_status run_pair(trial *self, double reach, size_t variant, unsigned shortcuts, double **point,
                           ngc_order pair[2], ngc_error *error) {
    unsigned digest = shortcuts == NGC_IN_PLACE ? NGC_EXTRA_DIGEST : 0;
    /* A trial of altering alone need not wait for the end of a transient. */
    unsigned both = digest ? self->found->shortcuts & NGC_EARLY_STOP : 0;
    unsigned states = self->found->shortcuts & NGC_WARM_START ? NGC_EXTRA_STATES : 0;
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
    const char *obstacle = ngc_as_string(ngc_get(quick->details, "obstacle"), NULL);
    if (obstacle)
        why = ngc_strdup(obstacle);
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
    for (size_t s = 0; s < NGC_COUNT(shortcut_names) && self->found->shortcuts; s++) {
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
        quick->shortcuts = self->found->shortcuts;
        if (self->found->shortcuts && is_telling(self, cold)) {
            ngc_answer_free(&quick->answer);
            NGC_TRY(run_orders(self, quick, 1, error));
        }
    }
    return NGC_OK;
}

static ngc_status try_all(trial *self, double reach, ngc_error *error) {
    double *point = NULL;
    ngc_order pair[2] = {{0}};
    ngc_status status = run_pair(self, reach, NGC_ABSENT, self->found->shortcuts, &point, pair, error);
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
         bit < space->operating_count && status == NGC_OK && (self->found->shortcuts & NGC_WARM_START);
         bit *= 2) {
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
        status = run_orders(self, orders, 2, error);
        for (size_t k = 0; k < 2; k++) {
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
        if (!tried && (self->found->shortcuts & NGC_IN_PLACE))
            NGC_TRY(try_in_place(self, 1, v, error));
    }
    NGC_TRY(try_mixed_corners(self, error));
    if (self->found->shortcuts == NGC_IN_PLACE)
        return try_in_place(self, -1.5, NGC_ABSENT, error);
    return self->found->shortcuts ? try_all(self, -1.5, error) : NGC_OK;
}

static ngc_status try_nominal_states(trial *self, ngc_error *error) {
    const ngc_bench_findings *found = self->found;
    if (!(found->shortcuts & NGC_WARM_START) &&
        !ngc_as_bool(ngc_get(found->nominal.details, "steady"), false))
        return NGC_OK;
    ngc_order order = {self->bench, self->simulator->nominal_point, 0, NGC_EXTRA_STATES, NGC_ABSENT};
    ngc_status status = run_orders(self, &order, 1, error);
    ngc_answer_free(&order.answer);
    return status;
}

static unsigned shortcuts_on_offer(const ngc_simulator *simulator, size_t bench) {
    bool wanted = !simulator->reparse && ngc_space_dimension(simulator->space) > 0;
    return wanted ? simulator->benches[bench].nominal.offers : 0;
}

static void forget_trial(ngc_bench_findings *found) {
    free(found->reason);
    free(found->doubt);
    ngc_node_free(found->second_state);
    *found = (ngc_bench_findings){found->nominal};
}

static ngc_status try_bench(ngc_simulator *simulator, size_t bench, answer_source source, ngc_error *error) {
    ngc_bench_findings *found = &simulator->benches[bench];
    const char *obstacle = ngc_as_string(ngc_get(found->nominal.details, "obstacle"), NULL);
    forget_trial(found);
    found->shortcuts = shortcuts_on_offer(simulator, bench);
    if (obstacle && !simulator->reparse && ngc_space_dimension(simulator->space) > 0)
        found->reason = ngc_strdup(obstacle);
    trial self = {simulator, bench, source, found, NGC_NEW(double, found->nominal.measure_count)};
    ngc_status status = try_nominal_states(&self, error);
    if (status == NGC_OK)
        status = try_shortcuts(&self, error);
    free(self.shifts);
    return status;
}

static ngc_status try_benches(ngc_simulator *simulator, answer_source source, ngc_error *error) {
    for (size_t b = 0; b < ngc_problem_bench_count(simulator->problem); b++)
        if (ngc_simulator_measures_of(simulator, b) > 0)
            NGC_TRY(try_bench(simulator, b, source, error));
    return NGC_OK;
}

/* One simulation is one point on all testbenches. */
static size_t count_simulations(const ngc_simulator *simulator) {
    size_t most = 0;
    for (size_t b = 0; b < ngc_problem_bench_count(simulator->problem); b++)
        most = simulator->benches[b].simulations > most ? simulator->benches[b].simulations : most;
    return most;
}

size_t ngc_checks_plan(ngc_simulator *simulator) {
    ngc_error never;
    try_benches(simulator, REHEARSED, &never);
    return count_simulations(simulator);
}

static void end_checks(ngc_simulator *simulator) {
    simulator->checked = true;
    if (simulator->watch.checked)
        simulator->watch.checked(simulator->watch.context);
}

bool ngc_checks_uphold(ngc_simulator *simulator) {
    ngc_error wants_more;
    bool upheld = try_benches(simulator, LISTED, &wants_more) == NGC_OK;
    for (size_t b = 0; b < ngc_problem_bench_count(simulator->problem); b++)
        upheld &= simulator->benches[b].shortcuts == shortcuts_on_offer(simulator, b);
    if (upheld)
        end_checks(simulator);
    return upheld;
}

ngc_status ngc_checks_conclude(ngc_simulator *simulator, ngc_error *error) {
    NGC_TRY(try_benches(simulator, SIMULATED, error));
    end_checks(simulator);
    return NGC_OK;
}

ngc_status ngc_simulator_check(ngc_simulator *simulator, ngc_error *error) {
    if (simulator->checked)
        return NGC_OK;
    NGC_TRY(ngc_simulator_order(simulator, simulator->check_orders, simulator->check_order_count, error));
    return ngc_checks_conclude(simulator, error);
}

void ngc_checks_free(ngc_simulator *simulator) {
    for (size_t i = 0; i < simulator->check_order_count; i++) {
        free((double *)simulator->check_orders[i].point);
        ngc_answer_free(&simulator->check_orders[i].answer);
    }
    free(simulator->check_orders);
    for (size_t b = 0; b < ngc_problem_bench_count(simulator->problem); b++) {
        forget_trial(&simulator->benches[b]);
        ngc_answer_free(&simulator->benches[b].nominal);
    }
}

static ngc_digits figure(const ngc_node *state, const char *key) {
    return ngc_engineering(ngc_as_number(ngc_get(state, key), NAN), 3);
}

static void warn_of_second_state(const ngc_simulator *simulator, size_t bench, ngc_notes *notes) {
    const ngc_node *state = simulator->benches[bench].second_state;
    size_t measure = ngc_problem_first_measure(simulator->problem, bench) +
                     (size_t)ngc_as_number(ngc_get(state, "measure"), 0);
    bool valued = !isnan(ngc_as_number(ngc_get(state, "other_value"), NAN));
    ngc_note_add(
        notes, NGC_NOTE_WARNING, (ngc_place){simulator->study->testbenches[bench].deck, 0},
        "%s has a second operating point: node %s can settle at %sV as well as at %sV, and %s is then %s "
        "instead of %s. Each sample is in the state that ngspice happens to find, so the results do not "
        "show that the circuit starts in the right one",
        ngc_as_bool(ngc_get(state, "nominal"), false) ? "the nominal circuit"
                                                      : "away from nominal, the circuit",
        ngc_as_string(ngc_get(state, "node"), ""), figure(state, "other_volts").text,
        figure(state, "volts").text, simulator->space->measures[measure].name,
        valued ? figure(state, "other_value").text : "undefined", figure(state, "value").text);
}

static void summarise(const ngc_bench_findings *found, const char *deck, ngc_node *summary) {
    ngc_node *node = ngc_put_map(ngc_put_list(summary, "testbenches"), NULL);
    const char *path = found->shortcuts & NGC_IN_PLACE ? "in_place" : "reparse";
    const char *so_far = ngc_as_string(ngc_get(summary, "path"), path);
    ngc_put_string(summary, "path", strcmp(so_far, path) == 0 ? path : "mixed");
    ngc_put_string(node, "deck", deck);
    ngc_put_string(node, "path", path);
    if (found->reason)
        ngc_put_string(node, "reason", found->reason);
    ngc_node *list = ngc_put_list(node, "shortcuts");
    for (size_t s = 0; s < NGC_COUNT(shortcut_names); s++)
        if (found->shortcuts & shortcut_names[s].shortcut & ~(unsigned)NGC_IN_PLACE)
            ngc_put_string(list, NULL, shortcut_names[s].name);
    if (found->doubt)
        ngc_put_string(node, "turned_off", found->doubt);
    if (found->second_state)
        ngc_put_string(node, "second_state", ngc_as_string(ngc_get(found->second_state, "node"), ""));
}

size_t ngc_simulator_findings(const ngc_simulator *simulator, ngc_node *summary, ngc_notes *notes) {
    for (size_t b = 0; b < ngc_problem_bench_count(simulator->problem); b++) {
        const ngc_bench_findings *found = &simulator->benches[b];
        const char *deck = simulator->study->testbenches[b].deck;
        if (ngc_simulator_measures_of(simulator, b) == 0)
            continue;
        summarise(found, deck, summary);
        if (found->second_state)
            warn_of_second_state(simulator, b, notes);
        if (found->reason && !ngc_as_bool(ngc_get(found->nominal.details, "noise"), false))
            ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){deck, 0},
                         "each sample is parsed anew, which is slower: %s", found->reason);
    }
    return 1 + count_simulations(simulator);
}
