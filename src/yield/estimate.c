/* A pilot of plain samples parts the specs into common ones, which share one stream of plain samples, and
 * rare ones, which each get a rare-event estimate. The steps of all take turns, so that a budget is shared.
 *
 * The joint probability is a sum of disjoint, independently estimated parts: that any common spec fails, and
 * for each rare spec, from the likeliest on, that it fails while none before it does. The arms of the parts'
 * intervals add in squares (Zou and Donner 2008). */
#include "yield/estimate.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "yield/rare_result.h"
#include "yield/repeat.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_PILOT = 32,
    MOST_SPARE = 300,          /* pilot samples beyond the number of variables */
    LEAST_COMMON_FAILURES = 4, /* fewer in the pilot may be luck */
    LEAST_PLAIN = 200,         /* samples that tell a common failure from a rare one */

    MOST_TIGHTENINGS = 8
};

/* Plain samples assume nothing. They are preferred where this share of them fails, or where this many of them
 * reach the accuracy, which is no more than a search for regions may cost. */
static const double common_share = 0.08, affordable_samples = 1500;
/* At a lesser worst-case distance, many regions or a curved boundary can make a failure common. */
static const double surely_rare_distance = 4.5;
/* Above this, nominal itself may fail, and rays have no safe centre to start from. */
static const double mostly_failing_share = 0.3;
/* The share of the variance that errors of the pilot's slopes should stay below. */
static const double slope_error = 0.01;
/* Plain samples aim this factor beyond what the accuracy calls for, which saves a last tiny round. */
static const double plain_surplus = 1.03;
/* A part that is reopened must narrow its interval to this share, so that each turn gains something. */
static const double tightening = 0.85;

typedef struct estimation {
    ngc_evaluator *evaluator;
    const ngc_estimate_options *options;
    size_t spec_count;
    ngc_mc pilot, plain;
    bool *common;           /* [spec_count] */
    ngc_rare_event *events; /* [spec_count] */
} estimation;

static const ngc_mc *plain_of(const estimation *run, size_t spec) {
    return run->common[spec] && run->plain.count > 0 ? &run->plain : &run->pilot;
}

static bool needs_slopes(const estimation *run) {
    for (size_t s = 0; s < run->spec_count; s++)
        if (!run->events[s].given)
            return true;
    return false;
}

/* The pilot that could show a spec to be common, or 0 where it is known to be rare. */
static size_t telling_pilot(const estimation *run, size_t spec) {
    const ngc_finding *given = run->events[spec].given;
    double failures = (double)run->pilot.results[spec].failures, count = (double)run->pilot.count;
    if (count < LEAST_PLAIN)
        return failures > 1 || (given && !(given->distance > surely_rare_distance)) ? LEAST_PLAIN : 0;
    bool affordable = ngc_needed_failures(run->options->accuracy) * count < affordable_samples * failures;
    return affordable && failures < LEAST_COMMON_FAILURES ? run->pilot.count + LEAST_PLAIN / 2 : 0;
}

/* Unless the caller has given design points, the pilot is a little larger than the number of variables, so
 * that it also gives every slope, and is extended where a measure is not linear enough for that. */
static ngc_status run_pilot(estimation *run, ngc_error *error) {
    size_t d = needs_slopes(run) ? run->evaluator->space->statistical_count : 0, count = d + d / 8 + 20;
    NGC_TRY(ngc_mc_extend(&run->pilot, count > LEAST_PILOT ? count : LEAST_PILOT, error));
    for (size_t s = 0; s < run->spec_count; s++)
        while (telling_pilot(run, s) > 0)
            NGC_TRY(ngc_mc_extend(&run->pilot, telling_pilot(run, s), error));
    double unexplained = 0;
    for (size_t s = 0; s < run->spec_count && d > 0; s++)
        unexplained = fmax(unexplained, ngc_mc_unexplained(&run->pilot, s));
    double spare = fmin(unexplained * (double)d / slope_error, MOST_SPARE);
    return ngc_mc_extend(&run->pilot, d + (size_t)spare, error);
}

static ngc_status choose_estimators(estimation *run, ngc_error *error) {
    double needed = ngc_needed_failures(run->options->accuracy);
    ngc_estimator asked = run->options->estimator;
    for (size_t s = 0; s < run->spec_count; s++) {
        double failures = (double)run->pilot.results[s].failures, samples = (double)run->pilot.count;
        bool often = failures >= LEAST_COMMON_FAILURES &&
                     (failures >= common_share * samples || needed * samples < affordable_samples * failures);
        bool repeats = true;
        if (asked != NGC_ESTIMATOR_MONTE_CARLO)
            NGC_TRY(ngc_check_repeats(&run->pilot, s, run->options->noisy, &repeats, error));
        run->events[s].fallback_cause = repeats ? NGC_FALLBACK_NONE : NGC_FALLBACK_NOISE;

        run->common[s] = asked == NGC_ESTIMATOR_MONTE_CARLO || (asked == NGC_ESTIMATOR_AUTO && often) ||
                         failures > mostly_failing_share * samples || !repeats;
        run->events[s].estimator = run->common[s]                ? NGC_ESTIMATOR_MONTE_CARLO
                                   : asked == NGC_ESTIMATOR_AUTO ? NGC_ESTIMATOR_IMPORTANCE
                                                                 : asked;
    }
    return NGC_OK;
}

/* Tells each rare spec which specs come before it in the joint probability. The samples so far lack them. */
static void order_specs(estimation *run) {
    for (size_t s = 0; s < run->spec_count; s++) {
        ngc_rare_event *event = &run->events[s];
        double distance = ngc_limit_state_distance(&event->context.model);
        for (size_t other = 0; other < run->spec_count && !run->common[s]; other++) {
            double others = ngc_limit_state_distance(&run->events[other].context.model);
            if (run->common[other] || others < distance || (others == distance && other < s)) {
                event->context.judged[other] = true;
                ngc_importance_restart(&event->sampler);
            }
        }
    }
}

static bool is_open(const estimation *run, size_t spec) {
    return run->events[spec].status == NGC_ESTIMATE_BUDGET;
}

/* Extends the plain samples towards what the least accurate common spec needs. */
static ngc_status plain_step(estimation *run, size_t allowance, ngc_error *error) {
    double count = (double)run->plain.count, needed = 0;
    for (size_t s = 0; s < run->spec_count; s++) {
        if (!run->common[s])
            continue;
        ngc_rare_event *event = &run->events[s];
        double ratio = ngc_relative_half_width(ngc_rare_event_failure(event, &run->plain)) / event->accuracy;
        /* Noise was not the user's choice of method, so it is not sampled on once the limit is seen to be too
         * low. */
        double limit = ngc_sample_limit(event->accuracy);
        bool futile =
            event->fallback_cause == NGC_FALLBACK_NOISE &&
            ngc_rare_event_failure(event, &run->plain).high * limit < ngc_needed_failures(event->accuracy);
        bool at_limit = run->evaluator->budget == SIZE_MAX && (count >= limit || futile);
        event->status = ratio <= 1 ? NGC_ESTIMATE_CONVERGED
                        : at_limit ? NGC_ESTIMATE_UNSETTLED
                                   : NGC_ESTIMATE_BUDGET;
        if (is_open(run, s))
            needed = fmax(needed, fmax(fmin(plain_surplus * ratio * ratio, 2) * count, LEAST_PLAIN));
    }
    if (needed == 0)
        return NGC_OK;
    needed = fmax(fmin(needed, count + (double)allowance), count + 32);
    return ngc_mc_extend(&run->plain, (size_t)fmax(needed, (double)run->pilot.count), error);
}

/* One step of every estimate that is still open. */
static ngc_status take_turns(estimation *run, bool *open, ngc_error *error) {
    size_t rare = 0, common = 0;
    for (size_t s = 0; s < run->spec_count; s++)
        *(run->common[s] ? &common : &rare) += is_open(run, s);
    *open = rare + common > 0;
    for (size_t s = 0; s < run->spec_count && rare > 0; s++)
        if (!run->common[s] && is_open(run, s)) {
            size_t sharers = common > 0 ? rare + 1 : rare;
            NGC_TRY(ngc_rare_event_step(&run->events[s], ngc_remaining(run->evaluator) / sharers, error));
            rare--;
        }
    return common > 0 ? plain_step(run, ngc_remaining(run->evaluator) / 2, error) : NGC_OK;
}

typedef struct joint {
    double value, below, above; /* the squared arms */
    double bounds;              /* of the parts that have only an upper one */
    double unsimulated;
    size_t widest; /* the spec with the longest arm */
    double longest;
} joint;

static void add_part(joint *j, size_t spec, ngc_probability part, double unsimulated_share) {
    if (!(part.value >= 0)) {
        j->bounds += part.high;
        return;
    }
    j->value += part.value;
    j->unsimulated += part.value * unsimulated_share;
    j->below += pow(part.value - part.low, 2);
    j->above += pow(part.high - part.value, 2);
    if (part.high - part.value > j->longest) {
        j->longest = part.high - part.value;
        j->widest = spec;
    }
}

/* A rare spec's failures, less the share that is counted with earlier specs. */
static void add_rare_part(joint *j, const estimation *run, size_t spec) {
    ngc_probability whole = ngc_rare_event_failure(&run->events[spec], &run->pilot);
    ngc_weight_sums e = ngc_rare_event_weighted(&run->events[spec]).sums;
    if (!(e.sum > 0 && whole.value > 0)) {
        add_part(j, spec, (ngc_probability){NAN, 0, whole.high}, 0);
        return;
    }
    double shared = e.earlier_sum / e.sum, own = 1 - shared;
    double scatter = e.earlier_squares * own * own + (e.squares - e.earlier_squares) * shared * shared;
    double doubt = 2 * whole.value * sqrt(fmax(scatter, 0)) / e.sum, value = own * whole.value;
    ngc_probability part = {value, value - hypot(own * (whole.value - whole.low), doubt),
                            value + hypot(own * (whole.high - whole.value), doubt)};
    add_part(j, spec, part, e.unsimulated / e.sum);
}

static joint join(const estimation *run) {
    joint j = {0};
    bool counted = false;
    for (size_t s = 0; s < run->spec_count; s++) {
        const ngc_mc *plain = plain_of(run, s);
        if (!run->common[s]) {
            add_rare_part(&j, run, s);
        } else if (!counted) {
            add_part(&j, s, ngc_binomial_interval(plain->failures, plain->count),
                     (double)plain->unsimulated / fmax((double)plain->failures, 1));
            counted = true;
        }
    }
    return j;
}

static ngc_probability joint_interval(const joint *j) {
    return (ngc_probability){fmin(j->value, 1), fmin(fmax(j->value - sqrt(j->below), 0), 1),
                             fmin(j->value + sqrt(j->above) + j->bounds, 1)};
}

/* Reopens the widest part where the specs are accurate but their union is not. */
static bool tighten(estimation *run) {
    joint j = join(run);
    j.bounds = 0;
    ngc_rare_event *event = &run->events[j.widest];
    if (event->status != NGC_ESTIMATE_CONVERGED ||
        ngc_relative_half_width(joint_interval(&j)) <= run->options->accuracy)
        return false;
    event->accuracy =
        tightening * ngc_relative_half_width(ngc_rare_event_failure(event, plain_of(run, j.widest)));
    event->status = NGC_ESTIMATE_BUDGET;
    return true;
}

/* Each rare spec in turn, with an equal share of what is left of the budget. */
static ngc_status find_regions(estimation *run, ngc_error *error) {
    size_t rare = 0;
    for (size_t s = 0; s < run->spec_count; s++)
        rare += !run->common[s];
    for (size_t s = 0; s < run->spec_count && rare > 0; s++)
        if (!run->common[s])
            NGC_TRY(
                ngc_rare_event_find_regions(&run->events[s], ngc_remaining(run->evaluator) / rare--, error));
    return NGC_OK;
}

static ngc_status run_estimation(estimation *run, ngc_error *error) {
    NGC_TRY(run_pilot(run, error));
    NGC_TRY(choose_estimators(run, error));
    NGC_TRY(find_regions(run, error));
    order_specs(run);
    for (size_t round = 0; round == 0 || (round <= MOST_TIGHTENINGS && tighten(run)); round++)
        for (bool open = true; open;)
            NGC_TRY(take_turns(run, &open, error));
    for (size_t s = 0; s < run->spec_count; s++)
        if (run->common[s] && !run->events[s].given && run->events[s].fallback_cause != NGC_FALLBACK_NOISE)
            NGC_TRY(ngc_rare_event_describe_common(&run->events[s], &run->plain, error));
    return NGC_OK;
}

static void conclude(const estimation *run, ngc_estimate *estimate) {
    joint j = join(run);
    ngc_probability *all = &estimate->failure;
    *all = joint_interval(&j);
    estimate->unsimulated_share = j.value > 0 ? j.unsimulated / j.value : 0;
    estimate->status = NGC_ESTIMATE_BEYOND_REACH;
    for (size_t s = 0; s < run->spec_count; s++) {
        const ngc_spec_estimate *one = &estimate->specs[s];
        estimate->specs[s] = ngc_rare_event_estimate(&run->events[s], plain_of(run, s));
        estimate->estimator =
            s == 0 || one->estimator == estimate->estimator ? one->estimator : NGC_ESTIMATOR_AUTO;
        bool good =
            estimate->status == NGC_ESTIMATE_BEYOND_REACH || estimate->status == NGC_ESTIMATE_CONVERGED;
        estimate->status = good && one->status != NGC_ESTIMATE_BEYOND_REACH ? one->status : estimate->status;
        /* A union is at least as likely as each of its members. */
        all->value = fmax(all->value, one->failure.value);
        all->low = fmax(all->low, one->failure.low);
        all->high = fmax(all->high, one->failure.high);
    }
    if (run->spec_count == 1)
        *all = estimate->specs[0].failure;
    all->value = run->pilot.count == 0 ? NAN : fmax(all->value, 0);
}

ngc_status ngc_estimate_failure(ngc_evaluator *evaluator, const ngc_estimate_options *options,
                                const ngc_spec *specs, size_t spec_count, ngc_estimate *estimate,
                                ngc_error *error) {
    ngc_margin_solver *solver = ngc_margin_solver_new(evaluator, specs, spec_count, options->seed);
    *estimate = (ngc_estimate){NGC_NEW(ngc_spec_estimate, spec_count), spec_count, .solver = solver};
    ngc_mc stream = {evaluator, solver, specs, spec_count, {options->seed, 0, NGC_COVER_WATCHED}};
    estimation run = {evaluator,
                      options,
                      spec_count,
                      stream,
                      stream,
                      NGC_NEW(bool, spec_count),
                      NGC_NEW(ngc_rare_event, spec_count)};
    run.plain.judged = run.common;
    for (size_t s = 0; s < spec_count; s++)
        run.events[s] = (ngc_rare_event){
            .context = ngc_rare_context_of(evaluator, solver, specs, spec_count, s, options->seed),
            .pilot = &run.pilot,
            .estimator = NGC_ESTIMATOR_MONTE_CARLO,
            .may_switch = options->estimator != NGC_ESTIMATOR_IMPORTANCE,
            .accuracy = options->accuracy,
            .given = options->distances ? options->distances[s] : NULL,
            .distance = NAN};
    for (size_t i = 0; i < options->failure_count; i++)
        ngc_add_start_point(&run.events[options->failure_specs[i]].region_search, evaluator->space,
                            options->failures[i], 1);
    for (size_t s = 0; s < spec_count; s++)
        for (size_t i = 0; run.events[s].given && i < run.events[s].given->point_count; i++)
            ngc_margin_watch(solver, s,
                             run.events[s].given->points[i].point + evaluator->space->statistical_count);
    ngc_status status = run_estimation(&run, error);
    conclude(&run, estimate);
    for (size_t s = 0; s < spec_count; s++)
        ngc_rare_event_free(&run.events[s]);
    ngc_mc_free(&run.pilot);
    ngc_mc_free(&run.plain);
    free(run.common);
    free(run.events);
    return status == NGC_BUDGET ? NGC_OK : status;
}

void ngc_estimate_free(ngc_estimate *estimate) {
    for (ngc_spec_estimate *one = estimate->specs; one < estimate->specs + estimate->spec_count; one++) {
        for (size_t r = 0; r < one->region_count; r++)
            free(one->regions[r].witness.point);
        free(one->regions);
        free(one->variance_shares);
        free(one->failure_shares);
    }
    free(estimate->specs);
    ngc_margin_solver_free(estimate->solver);
    *estimate = (ngc_estimate){0};
}

const char *ngc_estimator_name(ngc_estimator estimator) {
    static const char *const names[] = {"mixed", "monte_carlo", "importance", "subset"};
    return names[estimator];
}

const char *ngc_estimate_status_name(ngc_estimate_status status) {
    static const char *const names[] = {"budget", "converged", "beyond_reach", "degenerate", "unsettled"};
    return names[status];
}
