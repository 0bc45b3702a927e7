/* A sample's margin is m*(z) = min over the ranges of m(z, o). Searching the ranges for every sample would
 * cost some twenty simulations each, so each spec watches a few conditions, the operating points that were
 * the worst for earlier samples, which give m(z) >= m*(z). Audits measure the gap m - m* by a full search:
 *
 *   a large gap     its operating point is watched from then on, and the batch is simulated there
 *   a small gap     widens the spec's band to twice the gap; every sample with 0 <= m < band is searched
 *
 * The narrowest passes of each batch are audited, with some others, and every sample also visits corners that
 * are not watched, so that a second way to fail at another corner comes to light. */
#include "yield/margin.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/ranges.h"
#include "yield/tally.h"

#include <math.h>
#include <string.h>

enum {
    MOST_CORNERS = 64,         /* beyond which a random choice of them stands in */
    MOST_SHARED_CORNERS = 16,  /* that one sample visits outside an audit */
    MOST_INNER_CONDITIONS = 4, /* of one spec */

    FIRST_AUDITS = 4,       /* of a spec's first batch, and after each new watched condition */
    SAMPLES_PER_AUDIT = 256 /* later, which keeps audits to a tenth or so of the simulations */
};

/* The gap, in deviations of the margin, from which a corner or an inner point is watched. */
static const double corner_gap = 0.02, inner_gap = 0.1;

/* The gain that a search of the ranges goes on for: in deviations of the margin, or for the nominal circuit,
 * where those are not known yet, as a share of the margin. */
static const double audit_tolerance = 0.003, nominal_tolerance = 1e-4;

typedef struct condition {
    double *operating;
    bool *specs; /* [spec_count] that watch it */
} condition;

typedef struct spec_watch {
    bool started, audited;
    double band;
    size_t inner_count, revision;
} spec_watch;

struct ngc_margin_solver {
    ngc_evaluator *evaluator;
    const ngc_spec *specs;
    size_t spec_count;
    size_t k; /* operating variables */
    uint64_t seed;
    condition *conditions; /* the corners first */
    size_t condition_count, corner_count;
    spec_watch *watches; /* [spec_count] */
    bool *only;          /* [spec_count x spec_count] the identity: each spec alone */
    double *nominal;     /* [k] */
    size_t turn;         /* samples so far; it picks the corners that take turns */
    ngc_arena arena;
};

/* The work on one set of samples. */
typedef struct margin_pass {
    ngc_margin_solver *solver;
    ngc_sample_set *set;
    ngc_range_batch queue;
    bool all_corners;
} margin_pass;

static size_t find_condition(const ngc_margin_solver *solver, const double *operating) {
    size_t at = 0;
    while (at < solver->condition_count &&
           ngc_distance(solver->k, solver->conditions[at].operating, operating) > 0)
        at++;
    return at;
}

static condition *need_condition(ngc_margin_solver *solver, const double *operating) {
    size_t at = find_condition(solver, operating);
    if (at == solver->condition_count) {
        condition *added = NGC_PUSH(solver->conditions, solver->condition_count);
        added->operating = ngc_arena_alloc(&solver->arena, solver->k + 1, sizeof(double));
        added->specs = ngc_arena_alloc(&solver->arena, solver->spec_count + 1, sizeof(bool));
        memcpy(added->operating, operating, solver->k * sizeof *operating);
    }
    return &solver->conditions[at];
}

ngc_margin_solver *ngc_margin_solver_new(ngc_evaluator *evaluator, const ngc_spec *specs, size_t spec_count,
                                         uint64_t seed) {
    const ngc_space *space = evaluator->space;
    ngc_margin_solver *solver = NGC_NEW(ngc_margin_solver, 1);
    *solver = (ngc_margin_solver){evaluator, specs, spec_count, space->operating_count, seed};
    solver->watches = ngc_arena_alloc(&solver->arena, spec_count + 1, sizeof(spec_watch));
    solver->only = ngc_arena_alloc(&solver->arena, spec_count * spec_count + 1, sizeof(bool));
    solver->nominal = ngc_arena_alloc(&solver->arena, solver->k + 1, sizeof(double));
    for (size_t s = 0; s < spec_count; s++)
        solver->only[s * spec_count + s] = true;
    size_t corners = ngc_vertex_count(space);
    ngc_random random = ngc_random_stream(seed, "corners", 0);
    for (size_t c = 0; c < corners && c < MOST_CORNERS; c++) {
        if (corners > MOST_CORNERS)
            ngc_random_vertex(space, &random, solver->nominal);
        else
            ngc_vertex_at(space, c, solver->nominal);
        need_condition(solver, solver->nominal);
    }
    solver->corner_count = solver->condition_count;
    for (size_t j = 0; j < solver->k; j++)
        solver->nominal[j] = space->operating[j].nominal;
    return solver;
}

void ngc_margin_solver_free(ngc_margin_solver *solver) {
    if (!solver)
        return;
    free(solver->conditions);
    ngc_arena_free(&solver->arena);
    free(solver);
}

void ngc_sample_set_free(ngc_sample_set *set) {
    free(set->margins);
    free(set->values);
    free(set->operating);
    free(set->nominal_values);
    free(set->nominal_outcomes);
}

void ngc_margin_watch(ngc_margin_solver *solver, size_t spec, const double *operating) {
    condition *place = need_condition(solver, operating);
    if (place->specs[spec] || solver->k == 0)
        return;
    place->specs[spec] = true;
    solver->watches[spec].inner_count += place >= solver->conditions + solver->corner_count;
    solver->watches[spec].revision++;
}

size_t ngc_margin_revision(const ngc_margin_solver *solver, size_t spec) {
    return solver->watches[spec].revision;
}

const double *ngc_margin_watched(const ngc_margin_solver *solver, size_t spec, size_t index) {
    for (size_t at = 0; at < solver->condition_count; at++)
        if (solver->conditions[at].specs[spec] && index-- == 0)
            return solver->conditions[at].operating;
    return NULL;
}

bool ngc_margin_covers_corners(const ngc_margin_solver *solver) {
    return solver->corner_count <= MOST_SHARED_CORNERS;
}

static margin_pass open_pass(ngc_margin_solver *solver, ngc_sample_set *set) {
    size_t cells = set->count * solver->spec_count, measures = solver->evaluator->space->measure_count;
    set->judged = 0;
    set->margins = NGC_NEW(double, cells);
    set->values = NGC_NEW(double, cells);
    set->operating = NGC_NEW(double, cells * solver->k);
    set->nominal_values = set->at_nominal ? NGC_NEW(double, set->count *measures) : NULL;
    set->nominal_outcomes = set->at_nominal ? NGC_NEW(uint8_t, set->count * measures) : NULL;
    for (size_t i = 0; i < cells; i++) {
        set->margins[i] = INFINITY;
        set->values[i] = NAN;
    }
    bool all_corners = set->cover != NGC_COVER_WATCHED && ngc_margin_covers_corners(solver);
    return (margin_pass){
        solver, set, {solver->evaluator, solver->specs, solver->spec_count, set}, all_corners};
}

static bool is_selected(const margin_pass *h, size_t spec) {
    return !h->set->specs || h->set->specs[spec];
}

static bool is_watched(const margin_pass *h, const condition *place) {
    for (size_t s = 0; s < h->solver->spec_count; s++)
        if (place->specs[s] && is_selected(h, s))
            return true;
    return false;
}

static double margin_of(const margin_pass *h, size_t sample, size_t spec) {
    return h->set->margins[sample * h->solver->spec_count + spec];
}

static const double *worst_of(const margin_pass *h, size_t sample, size_t spec) {
    return h->set->operating + (sample * h->solver->spec_count + spec) * h->solver->k;
}

/* The full search of the ranges: the corners that the samples have not visited, then a descent. */
static ngc_status search_ranges(margin_pass *h, size_t spec, size_t count, const size_t *samples,
                                double spread, ngc_error *error) {
    const ngc_margin_solver *solver = h->solver;
    for (size_t i = 0; i < count && !h->all_corners; i++)
        for (size_t c = 0; c < solver->corner_count; c++)
            if (!solver->conditions[c].specs[spec])
                ngc_range_batch_add(&h->queue,
                                    (ngc_range_job){samples[i], solver->only + spec * solver->spec_count},
                                    solver->conditions[c].operating);
    NGC_TRY(ngc_range_batch_run(&h->queue, error));
    return ngc_range_batch_worsen(&h->queue, spec, count, samples, NGC_SCAN_COARSE, audit_tolerance * spread,
                                  error);
}

/* A spec's first watched condition is the worst operating point of the nominal circuit. */
static ngc_status start_watch(ngc_margin_solver *solver, size_t spec, ngc_error *error) {
    double *origin = NGC_NEW(double, solver->evaluator->space->statistical_count);
    ngc_sample_set set = {1, origin, solver->only + spec * solver->spec_count, NGC_COVER_CORNERS};
    margin_pass h = open_pass(solver, &set);
    for (size_t c = 0; c < solver->corner_count; c++)
        ngc_range_batch_add(&h.queue, (ngc_range_job){0}, solver->conditions[c].operating);
    size_t sample = 0;
    ngc_status status = ngc_range_batch_run(&h.queue, error);
    if (status == NGC_OK)
        status = ngc_range_batch_worsen(&h.queue, spec, 1, &sample, NGC_SCAN_FINE,
                                        nominal_tolerance * fabs(margin_of(&h, 0, spec)), error);
    if (status == NGC_OK) {
        ngc_margin_watch(solver, spec, worst_of(&h, 0, spec));
        solver->watches[spec].started = true;
    }
    ngc_range_batch_free(&h.queue);
    ngc_sample_set_free(&set);
    free(origin);
    return status;
}

static void add_inflated_jobs(margin_pass *h, size_t sample) {
    const ngc_margin_solver *solver = h->solver;
    size_t turn = solver->turn + sample;
    for (size_t c = 0; c < MOST_SHARED_CORNERS && !h->all_corners; c++)
        ngc_range_batch_add(
            &h->queue, (ngc_range_job){sample},
            solver->conditions[(turn * MOST_SHARED_CORNERS + c) % solver->corner_count].operating);
    double *operating = NGC_NEW(double, solver->k);
    ngc_random random = ngc_random_stream(solver->seed, "survey conditions", turn);
    for (size_t j = 0; j < solver->k; j++) {
        const ngc_operating *range = &solver->evaluator->space->operating[j];
        operating[j] = range->level_count > 0
                           ? (double)ngc_random_below(&random, range->level_count)
                           : range->low + (range->high - range->low) * ngc_random_uniform(&random);
    }
    if (find_condition(solver, operating) == solver->condition_count)
        ngc_range_batch_add(&h->queue, (ngc_range_job){sample}, operating);
    free(operating);
}

/* Simulates each sample at the watched conditions, and sets how many samples were finished. */
static ngc_status simulate_conditions(margin_pass *h, ngc_error *error) {
    const ngc_margin_solver *solver = h->solver;
    ngc_sample_set *set = h->set;
    bool ranged = solver->k > 0 && solver->spec_count > 0;
    for (size_t i = 0; i < set->count; i++) {
        if (set->at_nominal || !ranged)
            ngc_range_batch_add(&h->queue, (ngc_range_job){i, NULL, set->at_nominal}, solver->nominal);
        for (size_t at = 0; at < solver->condition_count && ranged; at++) {
            const condition *place = &solver->conditions[at];
            if (h->all_corners && at < solver->corner_count)
                ngc_range_batch_add(&h->queue, (ngc_range_job){i}, place->operating);
            else if (is_watched(h, place))
                ngc_range_batch_add(&h->queue, (ngc_range_job){i, place->specs}, place->operating);
        }
        if (ranged && set->cover == NGC_COVER_INFLATED)
            add_inflated_jobs(h, i);
    }
    size_t planned = h->queue.count;
    ngc_status status = ngc_range_batch_run(&h->queue, error);
    set->judged = h->queue.done < planned ? h->queue.jobs[h->queue.done].sample : set->count;
    return status;
}

/* The audit of one spec over one set. */
typedef struct audit {
    margin_pass *margin_pass;
    size_t spec;
    double spread;  /* of the margins */
    double *before; /* [count] each sample's margin ahead of the last step */
    bool *searched; /* [count] */
} audit;

static void note_margins(audit *a) {
    for (size_t i = 0; i < a->margin_pass->set->count; i++)
        a->before[i] = margin_of(a->margin_pass, i, a->spec);
}

static double gap_of(const audit *a, size_t sample) {
    double after = margin_of(a->margin_pass, sample, a->spec);
    return after < a->before[sample] ? a->before[sample] - after : 0;
}

static bool deserves_watching(const audit *a, size_t sample) {
    const ngc_margin_solver *solver = a->margin_pass->solver;
    if (find_condition(solver, worst_of(a->margin_pass, sample, a->spec)) < solver->corner_count)
        return gap_of(a, sample) > corner_gap * a->spread;
    return gap_of(a, sample) > inner_gap * a->spread &&
           solver->watches[a->spec].inner_count < MOST_INNER_CONDITIONS;
}

/* Learns from the gaps that the last step showed: one more watched condition, or else a wider band. */
static ngc_status learn(audit *a, bool *changed, ngc_error *error) {
    margin_pass *h = a->margin_pass;
    ngc_margin_solver *solver = h->solver;
    spec_watch *w = &solver->watches[a->spec];
    size_t count = h->set->count, widest = SIZE_MAX;
    for (size_t i = 0; i < count; i++)
        if (deserves_watching(a, i) && (widest == SIZE_MAX || gap_of(a, i) > gap_of(a, widest)))
            widest = i;
    *changed = widest != SIZE_MAX;
    if (*changed) {
        const double *operating = need_condition(solver, worst_of(h, widest, a->spec))->operating;
        ngc_margin_watch(solver, a->spec, operating);
        for (size_t i = 0; i < count; i++)
            if (!a->searched[i] && i != widest)
                ngc_range_batch_add(
                    &h->queue, (ngc_range_job){i, solver->only + a->spec * solver->spec_count}, operating);
        return ngc_range_batch_run(&h->queue, error);
    }
    double band = w->band;
    for (size_t i = 0; i < count; i++) {
        w->revision += a->before[i] >= band && margin_of(h, i, a->spec) < 0;
        w->band = fmax(w->band, 2 * gap_of(a, i));
    }
    return NGC_OK;
}

/* Every other sample visits one more corner. */
static ngc_status rotate_corners(audit *a, bool *changed, ngc_error *error) {
    margin_pass *h = a->margin_pass;
    const ngc_margin_solver *solver = h->solver;
    note_margins(a);
    for (size_t i = solver->turn % 2; i < h->set->count; i += 2) {
        const condition *corner = &solver->conditions[(solver->turn + i) / 2 % solver->corner_count];
        if (!corner->specs[a->spec])
            ngc_range_batch_add(&h->queue, (ngc_range_job){i, solver->only + a->spec * solver->spec_count},
                                corner->operating);
    }
    NGC_TRY(ngc_range_batch_run(&h->queue, error));
    return learn(a, changed, error);
}

/* Picks the passing samples inside the band, the `quota` narrowest passes, and as many in their own order. */
static size_t pick_samples(audit *a, size_t quota, size_t *samples) {
    size_t count = a->margin_pass->set->count, picked = 0, *order = NGC_NEW(size_t, count);
    double band = a->margin_pass->solver->watches[a->spec].band;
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

static double margin_spread(const margin_pass *h, size_t spec) {
    ngc_tally margins = {0};
    for (size_t i = 0; i < h->set->count; i++)
        if (isfinite(margin_of(h, i, spec)))
            ngc_tally_add(&margins, margin_of(h, i, spec));
    double spread = fmax(ngc_tally_deviation(&margins), 0);
    ngc_tally_free(&margins);
    return spread;
}

static ngc_status audit_spec(margin_pass *h, size_t spec, ngc_error *error) {
    size_t count = h->set->count, *samples = NGC_NEW(size_t, count);
    spec_watch *w = &h->solver->watches[spec];
    audit a = {h, spec, margin_spread(h, spec), NGC_NEW(double, count), NGC_NEW(bool, count)};
    ngc_status status = NGC_OK;
    for (bool changed = !h->all_corners; changed && status == NGC_OK;)
        status = rotate_corners(&a, &changed, error);
    size_t quota = count / SAMPLES_PER_AUDIT + (w->audited ? 1 : FIRST_AUDITS);
    while (status == NGC_OK) {
        note_margins(&a);
        size_t picked = pick_samples(&a, quota, samples);
        if (picked == 0)
            break;
        bool changed = false;
        status = search_ranges(h, spec, picked, samples, a.spread, error);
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

/* Whether verdicts stand without their audit: earlier audits found the watched conditions to be enough. */
static bool watched_suffice(const margin_pass *h) {
    for (size_t s = 0; s < h->solver->spec_count; s++)
        if (is_selected(h, s) && !(h->solver->watches[s].audited && h->solver->watches[s].band == 0))
            return false;
    return true;
}

ngc_status ngc_solve_margins(ngc_margin_solver *solver, ngc_sample_set *set, ngc_error *error) {
    margin_pass h = open_pass(solver, set);
    ngc_status status = NGC_OK;
    for (size_t s = 0; s < solver->spec_count && solver->k > 0 && status == NGC_OK; s++)
        if (is_selected(&h, s) && !solver->watches[s].started)
            status = start_watch(solver, s, error);
    if (status == NGC_OK)
        status = simulate_conditions(&h, error);
    if (solver->k > 0 && set->cover != NGC_COVER_INFLATED) {
        for (size_t s = 0; s < solver->spec_count && status == NGC_OK; s++)
            if (is_selected(&h, s))
                status = audit_spec(&h, s, error);
        if (status != NGC_OK && !watched_suffice(&h))
            set->judged = 0;
    }
    solver->turn += set->count;
    ngc_range_batch_free(&h.queue);
    return status;
}
