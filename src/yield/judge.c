/* A sample's margin is m*(z) = min over the ranges of m(z, o). Searching the ranges for every sample would
 * cost some twenty simulations each, so each spec watches a few stations, operating points that were the
 * worst for earlier samples, which give m(z) >= m*(z). Audits measure the gap m - m* by a full search:
 *
 *   a large gap     its operating point becomes a station, and the batch is simulated there
 *   a small gap     widens the spec's band to twice the gap; every sample with 0 <= m < band is searched
 *
 * The narrowest passes of each batch are audited, with some others, and every sample also visits corners that
 * are not watched, so that a second way to fail at another corner comes to light. */
#include "yield/judge.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/ranges.h"
#include "yield/tally.h"

#include <math.h>
#include <string.h>

enum {
    MOST_CORNERS = 64,        /* beyond which a random choice of them stands in */
    MOST_SHARED_CORNERS = 16, /* that one sample visits outside an audit */
    MOST_INNER_STATIONS = 4,  /* of one spec */
    FINE_STEPS = 16,
    COARSE_STEPS = 4,
    FIRST_AUDITS = 4,
    SAMPLES_PER_AUDIT = 256
};

/* The gap, in deviations of the margin, from which a corner or an inner point becomes a station. */
static const double corner_gap = 0.02, inner_gap = 0.1;

typedef struct station {
    double *operating;
    bool *specs; /* [spec_count] that watch it */
} station;

typedef struct watch {
    bool started, audited;
    double band;
    size_t inner_count, revision;
} watch;

struct ngc_judge {
    ngc_evaluator *evaluator;
    const ngc_spec *specs;
    size_t spec_count;
    size_t k; /* operating variables */
    uint64_t seed;
    station *stations; /* the corners first */
    size_t station_count, corner_count;
    watch *watches;  /* [spec_count] */
    bool *only;      /* [spec_count x spec_count] the identity: each spec alone */
    double *nominal; /* [k] */
    size_t turn;     /* samples so far; it picks the corners that take turns */
    ngc_arena arena;
};

/* Judging one trial. */
typedef struct hearing {
    ngc_judge *judge;
    ngc_trial *trial;
    ngc_tour tour;
    bool all_corners;
} hearing;

static size_t find_station(const ngc_judge *judge, const double *operating) {
    size_t at = 0;
    while (at < judge->station_count && ngc_distance(judge->k, judge->stations[at].operating, operating) > 0)
        at++;
    return at;
}

static station *need_station(ngc_judge *judge, const double *operating) {
    size_t at = find_station(judge, operating);
    if (at == judge->station_count) {
        station *added = NGC_PUSH(judge->stations, judge->station_count);
        added->operating = ngc_arena_alloc(&judge->arena, judge->k + 1, sizeof(double));
        added->specs = ngc_arena_alloc(&judge->arena, judge->spec_count + 1, sizeof(bool));
        memcpy(added->operating, operating, judge->k * sizeof *operating);
    }
    return &judge->stations[at];
}

ngc_judge *ngc_judge_new(ngc_evaluator *evaluator, const ngc_spec *specs, size_t spec_count, uint64_t seed) {
    const ngc_space *space = evaluator->space;
    ngc_judge *judge = NGC_NEW(ngc_judge, 1);
    *judge = (ngc_judge){evaluator, specs, spec_count, space->operating_count, seed};
    judge->watches = ngc_arena_alloc(&judge->arena, spec_count + 1, sizeof(watch));
    judge->only = ngc_arena_alloc(&judge->arena, spec_count * spec_count + 1, sizeof(bool));
    judge->nominal = ngc_arena_alloc(&judge->arena, judge->k + 1, sizeof(double));
    for (size_t s = 0; s < spec_count; s++)
        judge->only[s * spec_count + s] = true;
    size_t corners = ngc_corner_count(space);
    ngc_random random = ngc_random_stream(seed, "corners", 0);
    for (size_t c = 0; c < corners && c < MOST_CORNERS; c++) {
        if (corners > MOST_CORNERS)
            ngc_random_operating(space, true, &random, judge->nominal);
        else
            ngc_corner_at(space, c, judge->nominal);
        need_station(judge, judge->nominal);
    }
    judge->corner_count = judge->station_count;
    for (size_t j = 0; j < judge->k; j++)
        judge->nominal[j] = space->operating[j].nominal;
    return judge;
}

void ngc_judge_free(ngc_judge *judge) {
    if (!judge)
        return;
    free(judge->stations);
    ngc_arena_free(&judge->arena);
    free(judge);
}

void ngc_trial_free(ngc_trial *trial) {
    free(trial->margins);
    free(trial->values);
    free(trial->operating);
    free(trial->nominal_values);
    free(trial->nominal_outcomes);
}

void ngc_judge_watch(ngc_judge *judge, size_t spec, const double *operating) {
    station *place = need_station(judge, operating);
    if (place->specs[spec] || judge->k == 0)
        return;
    place->specs[spec] = true;
    judge->watches[spec].inner_count += place >= judge->stations + judge->corner_count;
    judge->watches[spec].revision++;
}

size_t ngc_judge_revision(const ngc_judge *judge, size_t spec) {
    return judge->watches[spec].revision;
}

const double *ngc_judge_watched(const ngc_judge *judge, size_t spec, size_t index) {
    for (size_t at = 0; at < judge->station_count; at++)
        if (judge->stations[at].specs[spec] && index-- == 0)
            return judge->stations[at].operating;
    return NULL;
}

bool ngc_judge_covers_corners(const ngc_judge *judge) {
    return judge->corner_count <= MOST_SHARED_CORNERS;
}

static hearing open_hearing(ngc_judge *judge, ngc_trial *trial) {
    size_t cells = trial->count * judge->spec_count, measures = judge->evaluator->space->measure_count;
    trial->judged = 0;
    trial->margins = NGC_NEW(double, cells);
    trial->values = NGC_NEW(double, cells);
    trial->operating = NGC_NEW(double, cells * judge->k);
    trial->nominal_values = trial->at_nominal ? NGC_NEW(double, trial->count *measures) : NULL;
    trial->nominal_outcomes = trial->at_nominal ? NGC_NEW(uint8_t, trial->count * measures) : NULL;
    for (size_t i = 0; i < cells; i++) {
        trial->margins[i] = INFINITY;
        trial->values[i] = NAN;
    }
    bool all_corners = trial->scrutiny != NGC_SCRUTINY_WATCHED && ngc_judge_covers_corners(judge);
    return (hearing){judge, trial, {judge->evaluator, judge->specs, judge->spec_count, trial}, all_corners};
}

static bool is_judged(const hearing *h, size_t spec) {
    return !h->trial->specs || h->trial->specs[spec];
}

static bool is_watched(const hearing *h, const station *place) {
    for (size_t s = 0; s < h->judge->spec_count; s++)
        if (place->specs[s] && is_judged(h, s))
            return true;
    return false;
}

static double margin_of(const hearing *h, size_t sample, size_t spec) {
    return h->trial->margins[sample * h->judge->spec_count + spec];
}

static const double *worst_of(const hearing *h, size_t sample, size_t spec) {
    return h->trial->operating + (sample * h->judge->spec_count + spec) * h->judge->k;
}

/* The full search of the ranges: the corners that the samples have not visited, then a descent. */
static ngc_status search(hearing *h, size_t spec, size_t count, const size_t *samples, size_t steps,
                         ngc_error *error) {
    const ngc_judge *judge = h->judge;
    for (size_t i = 0; i < count && !h->all_corners; i++)
        for (size_t c = 0; c < judge->corner_count; c++)
            if (!judge->stations[c].specs[spec])
                ngc_tour_add(&h->tour, (ngc_visit){samples[i], judge->only + spec * judge->spec_count},
                             judge->stations[c].operating);
    NGC_TRY(ngc_tour_run(&h->tour, error));
    return ngc_tour_descend(&h->tour, spec, count, samples, steps, error);
}

/* A spec's first station is the worst operating point of the nominal circuit. */
static ngc_status start_watch(ngc_judge *judge, size_t spec, ngc_error *error) {
    double *origin = NGC_NEW(double, judge->evaluator->space->statistical_count);
    ngc_trial trial = {1, origin, judge->only + spec * judge->spec_count, NGC_SCRUTINY_CORNERS};
    hearing h = open_hearing(judge, &trial);
    for (size_t c = 0; c < judge->corner_count; c++)
        ngc_tour_add(&h.tour, (ngc_visit){0}, judge->stations[c].operating);
    size_t sample = 0;
    ngc_status status = ngc_tour_run(&h.tour, error);
    if (status == NGC_OK)
        status = ngc_tour_descend(&h.tour, spec, 1, &sample, FINE_STEPS, error);
    if (status == NGC_OK) {
        ngc_judge_watch(judge, spec, worst_of(&h, 0, spec));
        judge->watches[spec].started = true;
    }
    ngc_tour_free(&h.tour);
    ngc_trial_free(&trial);
    free(origin);
    return status;
}

static void add_survey_visits(hearing *h, size_t sample) {
    const ngc_judge *judge = h->judge;
    size_t turn = judge->turn + sample;
    for (size_t c = 0; c < MOST_SHARED_CORNERS && !h->all_corners; c++)
        ngc_tour_add(&h->tour, (ngc_visit){sample},
                     judge->stations[(turn * MOST_SHARED_CORNERS + c) % judge->corner_count].operating);
    double *operating = NGC_NEW(double, judge->k);
    ngc_random random = ngc_random_stream(judge->seed, "survey conditions", turn);
    ngc_random_operating(judge->evaluator->space, false, &random, operating);
    if (find_station(judge, operating) == judge->station_count)
        ngc_tour_add(&h->tour, (ngc_visit){sample}, operating);
    free(operating);
}

/* Simulates each sample at the stations, and sets how many samples were finished. */
static ngc_status visit_stations(hearing *h, ngc_error *error) {
    const ngc_judge *judge = h->judge;
    ngc_trial *trial = h->trial;
    bool ranged = judge->k > 0 && judge->spec_count > 0;
    for (size_t i = 0; i < trial->count; i++) {
        if (trial->at_nominal || !ranged)
            ngc_tour_add(&h->tour, (ngc_visit){i, NULL, trial->at_nominal}, judge->nominal);
        for (size_t at = 0; at < judge->station_count && ranged; at++) {
            const station *place = &judge->stations[at];
            if (h->all_corners && at < judge->corner_count)
                ngc_tour_add(&h->tour, (ngc_visit){i}, place->operating);
            else if (is_watched(h, place))
                ngc_tour_add(&h->tour, (ngc_visit){i, place->specs}, place->operating);
        }
        if (ranged && trial->scrutiny == NGC_SCRUTINY_SURVEY)
            add_survey_visits(h, i);
    }
    size_t planned = h->tour.count;
    ngc_status status = ngc_tour_run(&h->tour, error);
    trial->judged = h->tour.done < planned ? h->tour.visits[h->tour.done].sample : trial->count;
    return status;
}

/* The audit of one spec over one trial. */
typedef struct audit {
    hearing *hearing;
    size_t spec;
    double spread;  /* of the margins */
    double *before; /* [count] each sample's margin ahead of the last step */
    bool *searched; /* [count] */
} audit;

static void note_margins(audit *a) {
    for (size_t i = 0; i < a->hearing->trial->count; i++)
        a->before[i] = margin_of(a->hearing, i, a->spec);
}

static double gap_of(const audit *a, size_t sample) {
    double after = margin_of(a->hearing, sample, a->spec);
    return after < a->before[sample] ? a->before[sample] - after : 0;
}

static bool deserves_station(const audit *a, size_t sample) {
    const ngc_judge *judge = a->hearing->judge;
    if (find_station(judge, worst_of(a->hearing, sample, a->spec)) < judge->corner_count)
        return gap_of(a, sample) > corner_gap * a->spread;
    return gap_of(a, sample) > inner_gap * a->spread &&
           judge->watches[a->spec].inner_count < MOST_INNER_STATIONS;
}

/* Learns from the gaps that the last step showed: one new station, or else a wider band. */
static ngc_status learn(audit *a, bool *changed, ngc_error *error) {
    hearing *h = a->hearing;
    ngc_judge *judge = h->judge;
    watch *w = &judge->watches[a->spec];
    size_t count = h->trial->count, widest = SIZE_MAX;
    for (size_t i = 0; i < count; i++)
        if (deserves_station(a, i) && (widest == SIZE_MAX || gap_of(a, i) > gap_of(a, widest)))
            widest = i;
    *changed = widest != SIZE_MAX;
    if (*changed) {
        const double *operating = need_station(judge, worst_of(h, widest, a->spec))->operating;
        ngc_judge_watch(judge, a->spec, operating);
        for (size_t i = 0; i < count; i++)
            if (!a->searched[i] && i != widest)
                ngc_tour_add(&h->tour, (ngc_visit){i, judge->only + a->spec * judge->spec_count}, operating);
        return ngc_tour_run(&h->tour, error);
    }
    double band = w->band;
    for (size_t i = 0; i < count; i++) {
        w->revision += a->before[i] >= band && margin_of(h, i, a->spec) < 0;
        w->band = fmax(w->band, 2 * gap_of(a, i));
    }
    return NGC_OK;
}

/* Every other sample visits one more corner. */
static ngc_status visit_in_turn(audit *a, bool *changed, ngc_error *error) {
    hearing *h = a->hearing;
    const ngc_judge *judge = h->judge;
    note_margins(a);
    for (size_t i = judge->turn % 2; i < h->trial->count; i += 2) {
        const station *corner = &judge->stations[(judge->turn + i) / 2 % judge->corner_count];
        if (!corner->specs[a->spec])
            ngc_tour_add(&h->tour, (ngc_visit){i, judge->only + a->spec * judge->spec_count},
                         corner->operating);
    }
    NGC_TRY(ngc_tour_run(&h->tour, error));
    return learn(a, changed, error);
}

/* Picks the passing samples inside the band, the `quota` narrowest passes, and as many in their own order. */
static size_t pick_samples(audit *a, size_t quota, size_t *samples) {
    size_t count = a->hearing->trial->count, picked = 0, *order = NGC_NEW(size_t, count);
    double band = a->hearing->judge->watches[a->spec].band;
    ngc_rank_descending(count, a->before, order);
    for (size_t rank = count; rank-- > 0;) {
        size_t i = order[rank];
        if (!a->searched[i] && a->before[i] >= 0 && (a->before[i] < band || picked < quota))
            a->searched[samples[picked++] = i] = true;
    }
    for (size_t i = 0; i < count && quota > 0; i++)
        if (!a->searched[i] && isfinite(a->before[i])) {
            a->searched[samples[picked++] = i] = true;
            quota--;
        }
    free(order);
    return picked;
}

static double margin_spread(const hearing *h, size_t spec) {
    ngc_tally margins = {0};
    for (size_t i = 0; i < h->trial->count; i++)
        if (isfinite(margin_of(h, i, spec)))
            ngc_tally_add(&margins, margin_of(h, i, spec));
    double spread = fmax(ngc_tally_deviation(&margins), 0);
    ngc_tally_free(&margins);
    return spread;
}

static ngc_status audit_spec(hearing *h, size_t spec, ngc_error *error) {
    size_t count = h->trial->count, *samples = NGC_NEW(size_t, count);
    watch *w = &h->judge->watches[spec];
    audit a = {h, spec, margin_spread(h, spec), NGC_NEW(double, count), NGC_NEW(bool, count)};
    ngc_status status = NGC_OK;
    for (bool changed = !h->all_corners; changed && status == NGC_OK;)
        status = visit_in_turn(&a, &changed, error);
    size_t quota = count / SAMPLES_PER_AUDIT + (w->audited ? 1 : FIRST_AUDITS);
    while (status == NGC_OK) {
        note_margins(&a);
        size_t picked = pick_samples(&a, quota, samples);
        if (picked == 0)
            break;
        bool changed = false;
        status = search(h, spec, picked, samples, COARSE_STEPS, error);
        if (status == NGC_OK)
            status = learn(&a, &changed, error);
        quota = changed ? FIRST_AUDITS : 0;
    }
    w->audited |= status == NGC_OK;
    free(samples);
    free(a.before);
    free(a.searched);
    return status;
}

/* Whether verdicts stand without their audit: earlier audits found the stations to be enough. */
static bool stations_suffice(const hearing *h) {
    for (size_t s = 0; s < h->judge->spec_count; s++)
        if (is_judged(h, s) && !(h->judge->watches[s].audited && h->judge->watches[s].band == 0))
            return false;
    return true;
}

ngc_status ngc_judge_samples(ngc_judge *judge, ngc_trial *trial, ngc_error *error) {
    hearing h = open_hearing(judge, trial);
    ngc_status status = NGC_OK;
    for (size_t s = 0; s < judge->spec_count && judge->k > 0 && status == NGC_OK; s++)
        if (is_judged(&h, s) && !judge->watches[s].started)
            status = start_watch(judge, s, error);
    if (status == NGC_OK)
        status = visit_stations(&h, error);
    if (judge->k > 0 && trial->scrutiny != NGC_SCRUTINY_SURVEY) {
        for (size_t s = 0; s < judge->spec_count && status == NGC_OK; s++)
            if (is_judged(&h, s))
                status = audit_spec(&h, s, error);
        if (status != NGC_OK && !stations_suffice(&h))
            trial->judged = 0;
    }
    judge->turn += trial->count;
    ngc_tour_free(&h.tour);
    return status;
}
