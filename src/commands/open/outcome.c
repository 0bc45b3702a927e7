/* The check that each range, tolerance and statistical switch moves a measure.
 *
 * It looks at the outcome, and knows no causes. Two points that differ in one of these alone, and give
 * different values, show that it does. Most runs have such pairs among their own points. For the rest, the
 * check asks for one point each at the end of the run, and for a few more before it warns: a range may matter
 * only together with mismatch, or only at one end. */
#include "base/random.h"
#include "commands/commands.h"
#include "commands/open/open.h"
#include "commands/open/parts.h"
#include "commands/run_state.h"
#include "study/problem_facts.h"

#include <math.h>
#include <string.h>
#include <strings.h>
#include <xxhash.h>

/* Values that differ by less than this share are equal. The nominal point is simulated without the shortcuts
 * of the others, so beside it only a change above ngspice's default reltol counts. */
#define ROUNDING 1e-9
#define RELTOL 1e-3
/* The points whose values are kept for pairs; and the entries of a list that are tried. */
enum { MOST_KEPT = 1024, TABLE_SIZE = 2 * MOST_KEPT, MOST_LEVELS = 16 };

typedef struct kept_point {
    uint64_t rest;        /* the hash of its coordinates outside the source */
    const double *values; /* NULL in an empty place */
} kept_point;

/* Something that was asked to vary. */
typedef struct source {
    const char *kind, *name;
    ngc_place place;
    const size_t *coordinates;
    size_t count;
    const ngc_operating *range; /* NULL for a tolerance or a switch */
    bool tried, moves;          /* `tried`: some point has it off nominal */
    kept_point *table;          /* [TABLE_SIZE] */
} source;

typedef struct ngc_outcome_watch {
    ngc_recorder next;
    const ngc_study *study;
    const ngc_session *session;
    const ngc_space *space;
    ngc_arena *arena;
    source *sources;
    size_t source_count, open_count; /* the latter have not been seen to move a measure */
    size_t kept;
    uint64_t *hashes; /* [dimension] of the point in hand */
    const double *nominal_values;
    double *largest; /* [measures] magnitude so far */
    bool *drawn;     /* [statistical] whether some point has the variable off nominal */
    size_t undrawn_count;
    bool tries_all; /* of ngc_run_try_all */
} watch;

/* ngspice's default vntol and abstol: beside the nominal point, a zero may differ by this much. */
static double tolerance_of(const ngc_measure *measure) {
    const char *unit = measure->unit ? measure->unit : "";
    return strcmp(unit, "V") == 0 ? 1e-6 : strcmp(unit, "A") == 0 ? 1e-12 : 0;
}

/* A kept value is NaN where the measure was not simulated, and infinite where it failed. */
static bool differ(const watch *self, const double *a, const double *b) {
    bool beside_nominal = a == self->nominal_values || b == self->nominal_values;
    for (size_t m = 0; m < self->space->measure_count; m++) {
        double noise = beside_nominal ? RELTOL * self->largest[m] + tolerance_of(&self->space->measures[m])
                                      : ROUNDING * fmax(fabs(a[m]), fabs(b[m]));
        if (isinf(a[m]) != isinf(b[m]) ? !isnan(a[m] + b[m]) : fabs(a[m] - b[m]) > noise)
            return true;
    }
    return false;
}

static void pair_up(watch *self, source *item, uint64_t whole, const double *values) {
    uint64_t rest = whole;
    for (size_t i = 0; i < item->count; i++)
        rest -= self->hashes[item->coordinates[i]];
    kept_point *place = &item->table[rest % TABLE_SIZE];
    while (place->values && place->rest != rest)
        place = place + 1 < item->table + TABLE_SIZE ? place + 1 : item->table;
    item->moves = place->values && differ(self, place->values, values);
    self->open_count -= item->moves;
    *place = (kept_point){rest, values};
}

static void observe(watch *self, const double *point, const double *values, const uint8_t *outcomes) {
    const double *nominal = self->session->nominal_point;
    size_t dimension = ngc_space_dimension(self->space), measures = self->space->measure_count;
    for (size_t m = 0; m < measures; m++)
        self->largest[m] = fmax(self->largest[m], fabs(values[m]));
    bool at_nominal = memcmp(point, nominal, dimension * sizeof *point) == 0;
    for (size_t i = 0; i < self->space->statistical_count && self->undrawn_count > 0; i++) {
        self->undrawn_count -= point[i] != 0 && !self->drawn[i];
        self->drawn[i] |= point[i] != 0;
    }
    for (source *item = self->sources; item < self->sources + self->source_count; item++)
        for (size_t i = 0; i < item->count && !item->tried; i++)
            item->tried = point[item->coordinates[i]] != nominal[item->coordinates[i]];
    if (self->open_count == 0 || self->kept == MOST_KEPT)
        return;
    self->kept++;
    double *copy = ngc_arena_alloc(self->arena, measures, sizeof *copy);
    for (size_t m = 0; m < measures; m++)
        copy[m] = ngc_outcome_failed(outcomes[m]) ? INFINITY : values[m];
    if (at_nominal)
        self->nominal_values = copy;
    uint64_t whole = 0;
    for (size_t i = 0; i < dimension; i++)
        whole += self->hashes[i] = XXH3_64bits_withSeed(&(double){point[i] + 0.0}, sizeof(double), i);
    for (source *item = self->sources; item < self->sources + self->source_count; item++)
        if (!item->moves)
            pair_up(self, item, whole, copy);
}

static void observe_nominal(watch *self) {
    uint8_t *outcomes = ngc_arena_alloc(self->arena, self->space->measure_count, sizeof *outcomes);
    for (size_t m = 0; m < self->space->measure_count; m++)
        outcomes[m] = isnan(self->session->nominal_values[m]) ? NGC_NO_MEASURE : NGC_VALUE;
    observe(self, self->session->nominal_point, self->session->nominal_values, outcomes);
}

static void record(void *context, const double *point, const double *values, const uint8_t *outcomes) {
    watch *self = context;
    observe(self, point, values, outcomes);
    if (self->next.record)
        self->next.record(self->next.context, point, values, outcomes);
}

static void add_source(watch *self, source item) {
    item.table = ngc_arena_alloc(self->arena, TABLE_SIZE, sizeof *item.table);
    self->sources[self->source_count++] = item;
    self->open_count++;
}

static void add_range(watch *self, size_t index) {
    const ngc_operating *range = &self->space->operating[index];
    size_t *coordinate = ngc_arena_alloc(self->arena, 1, sizeof *coordinate);
    *coordinate = self->space->statistical_count + index;
    source item = {range->level_count ? "list" : "range", range->name, .coordinates = coordinate, 1, range};
    for (size_t i = 0; i < self->study->range_count; i++)
        if (strcasecmp(self->study->ranges[i].name, range->name) == 0)
            item.place = self->study->ranges[i].place;
    if (range->low < range->high)
        add_source(self, item);
}

void ngc_outcome_listen(ngc_run *run, const ngc_study *study) {
    ngc_run_state *state = run->state;
    ngc_engine *engine = &state->session.engine;
    const ngc_space *space = engine->evaluator.space;
    watch *self = state->watch = ngc_arena_alloc(&state->arena, 1, sizeof *self);
    *self = (watch){engine->recorder, study, &state->session, space, &state->arena};
    size_t count = 0;
    const ngc_asked *asked = run->problem ? ngc_problem_asked(run->problem, &count) : NULL;
    self->sources = ngc_arena_alloc(self->arena, count + space->operating_count + 1, sizeof *self->sources);
    self->hashes = ngc_arena_alloc(self->arena, ngc_space_dimension(space) + 1, sizeof *self->hashes);
    self->largest = ngc_arena_alloc(self->arena, space->measure_count + 1, sizeof *self->largest);
    self->drawn = ngc_arena_alloc(self->arena, space->statistical_count + 1, sizeof *self->drawn);
    self->undrawn_count = space->statistical_count;
    for (size_t i = 0; run->problem && i < space->operating_count; i++)
        add_range(self, i);
    for (size_t a = 0; a < count; a++)
        if (asked[a].count > 0)
            add_source(self, (source){asked[a].is_switch ? "variation" : "tolerance", asked[a].name,
                                      asked[a].place, asked[a].variables, asked[a].count});
    observe_nominal(self);
    engine->recorder = (ngc_recorder){record, self};
}

/* The points to simulate. */
typedef struct probes {
    const watch *watch;
    double *points;
    size_t count;
} probes;

/* A draw of at least one sigma, the same in every run. */
static double sizeable_draw(size_t variable) {
    ngc_random random = ngc_random_stream(1, "outcome", variable);
    double draw = 2 * ngc_random_uniform(&random) - 1;
    return draw + copysign(1, draw);
}

static double far_end(const ngc_operating *range, bool other) {
    bool high = range->high - range->nominal >= range->nominal - range->low;
    return high != other ? range->high : range->low;
}

/* Setting 0 is far from nominal and 1 is the other way. The further ones are the inner entries of a list. */
static void add_probe(probes *list, const double *base, const source *item, size_t setting) {
    size_t dimension = ngc_space_dimension(list->watch->space);
    list->points = ngc_resize(list->points, (list->count + 1) * dimension, sizeof(double));
    double *point = memcpy(list->points + list->count++ * dimension, base, dimension * sizeof *base);
    for (size_t i = 0; i < item->count; i++) {
        size_t at = item->coordinates[i];
        point[at] = !item->range  ? sizeable_draw(at) * (setting ? -2 : 1)
                    : setting < 2 ? far_end(item->range, setting == 1)
                                  : (double)setting - 1;
    }
}

static void add_further_probes(probes *list, const source *item) {
    const ngc_space *space = list->watch->space;
    double *varied = NGC_NEW(double, ngc_space_dimension(space));
    for (size_t i = 0; i < space->statistical_count; i++)
        varied[i] = sizeable_draw(i) / 2;
    for (size_t i = 0; i < space->operating_count; i++)
        varied[space->statistical_count + i] = far_end(&space->operating[i], false);
    size_t settings = item->range && item->range->level_count > 2 ? item->range->level_count : 2;
    for (size_t setting = 1; setting < settings && setting < MOST_LEVELS; setting++)
        add_probe(list, list->watch->session->nominal_point, item, setting);
    for (size_t setting = 0; setting < 2 && ngc_space_dimension(space) > item->count; setting++)
        add_probe(list, varied, item, setting);
    free(varied);
}

/* The probes are no samples of the analysis, so neither samples.csv nor the count of failures sees them. */
static ngc_status simulate(watch *self, ngc_engine *engine, const probes *list, ngc_error *error) {
    size_t measures = self->space->measure_count, dimension = ngc_space_dimension(self->space);
    ngc_batch batch = {list->count, list->points, NULL, NGC_NEW(double, list->count *measures),
                       NGC_NEW(uint8_t, list->count * measures)};
    const ngc_engine before = *engine;
    size_t failed = engine->monitor->progress.failed;
    engine->recorder = (ngc_recorder){0};
    ngc_announce(&engine->evaluator, "checking what varies", list->count);
    ngc_status status = ngc_evaluate(&engine->evaluator, &batch, error);
    engine->recorder = before.recorder;
    engine->monitor->progress.failed = failed;
    for (size_t kind = 0; kind < NGC_COUNT(engine->failures); kind++) {
        if (!before.failures[kind].point)
            free(engine->failures[kind].point);
        engine->failures[kind] = before.failures[kind];
    }
    for (size_t i = 0; i < list->count && status == NGC_OK; i++)
        observe(self, list->points + i * dimension, batch.values + i * measures,
                batch.outcomes + i * measures);
    free(batch.values);
    free(batch.outcomes);
    return status;
}

static bool is_in_doubt(const source *item) {
    return item->tried && !item->moves;
}

/* NGC_BUDGET where the budget has no room for the probes. */
static ngc_status probe(watch *self, ngc_engine *engine, bool further, ngc_error *error) {
    probes list = {self};
    for (const source *item = self->sources; item < self->sources + self->source_count; item++)
        if (is_in_doubt(item) && further)
            add_further_probes(&list, item);
        else if (is_in_doubt(item))
            add_probe(&list, self->session->nominal_point, item, 0);
    ngc_status status = list.count > ngc_remaining(&engine->evaluator) || self->kept + list.count > MOST_KEPT
                            ? NGC_BUDGET
                        : list.count ? simulate(self, engine, &list, error)
                                     : NGC_OK;
    free(list.points);
    return status;
}

/* Where no measure has one, that is the cause, and has been said. */
static bool has_nominal_value(const watch *self) {
    for (size_t m = 0; m < self->space->measure_count; m++)
        if (!isnan(self->session->nominal_values[m]))
            return true;
    return false;
}

void ngc_run_try_all(ngc_run *run) {
    if (run->state->watch)
        run->state->watch->tries_all = true;
}

ngc_status ngc_run_check_outcome(ngc_run *run, ngc_error *error) {
    watch *self = run->state->watch;
    run->state->watch = NULL;
    if (!self || !has_nominal_value(self) || self->space->measures[0].proposed)
        return NGC_OK;
    /* An offset is next to nothing until the variables have moved, and the ranges. */
    bool all_varied = self->undrawn_count == 0;
    for (size_t i = 0; i < self->source_count; i++)
        all_varied &= self->sources[i].tried;
    if (all_varied)
        ngc_limits_check_seen(run, self->study, self->largest);
    /* A run from an earlier result is meant to cost a simulation a corner, and that result was checked. */
    if (ngc_get(run->study->root, "from") && run->state->earlier)
        return NGC_OK;
    self->kept = 0;
    for (size_t i = 0; i < self->source_count; i++) {
        memset(self->sources[i].table, 0, TABLE_SIZE * sizeof(kept_point));
        self->sources[i].tried |= self->tries_all;
    }
    observe_nominal(self);
    ngc_status status = probe(self, &run->state->session.engine, false, error);
    if (status == NGC_OK)
        status = probe(self, &run->state->session.engine, true, error);
    for (const source *item = self->sources; status == NGC_OK && item < self->sources + self->source_count;
         item++)
        if (is_in_doubt(item))
            ngc_note_add(&run->notes, NGC_NOTE_WARNING, item->place,
                         "the %s of '%s' moves no measure: the results would be the same without it",
                         item->kind, item->name);
    return status == NGC_BUDGET ? NGC_OK : status;
}
