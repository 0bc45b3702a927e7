/* The outer loops of a sizing. From the outside in:
 *
 * 1. Analyses (run_course): analyse the design in full; if that finds a miss, take in its corners and go on.
 * 2. Starts (follow_starts): where a start ends short of the specs, centre it, and try a fresh one.
 * 3. Sharings (descend): for a yield, give each spec its own sigma, and descend again.
 * 4. Searches (descent.c): search the worst-case corners, and judge the move since the last search.
 * 5. Steps (descent.c): trust-region SQP at those corners.
 *
 * Each start ends by rounding to allowed values (rounding.c). sizer.h explains "demand" and "level".
 */
#include "size/sizer.h"

#include "base/normal.h"

#include <math.h>
#include <string.h>

/* The bounds of the demand where it is a margin: wider than any level moves. */
#define WIDEST_MARGIN 10.0
/* Two starts that end this close, relatively, have found the same design. */
#define SAME_ENDING 0.03
/* A centred design stands unless the analysis finds a distance below this share of its sigma. */
#define CONFIRMED_SHARE 0.98
/* How far the first repair after an analysis may move the design before the corners are searched again. */
#define FIRST_REPAIR 0.15
/* The analysis may find failures this many times as likely as the corners predict; more is taken as this. */
#define LARGEST_CORRECTION 100.0
/* A search may cost this multiple of the one before. */
#define PRICE_MARGIN 1.15
/* The sigmas for the yield are settled once none changes by more. */
#define SETTLED_SIGMAS 0.03

enum { MOST_STARTS = 4, MOST_SHARINGS = 4, MOST_ROUNDINGS = 3, MOST_ANALYSES = 6 };

typedef struct course {
    ngc_sizer sizer;
    double demand;        /* that the user asked for */
    double correction;    /* the analysis's probability of failing over the corners' prediction */
    bool settled;         /* the last descent converged */
    bool short_of_demand; /* the design is centred, since the demand is out of reach */
} course;

static double *demand_of(const ngc_sizer *sizer, double *x) {
    return &x[sizer->n - 1];
}

/* Sets what is optimised: the objective at the full demand; or, `short_of_demand`, the demand up to that. */
static ngc_status set_goal(course *self, bool short_of_demand, ngc_error *error) {
    ngc_sizer *sizer = &self->sizer;
    double *low = demand_of(sizer, sizer->low), *high = demand_of(sizer, sizer->high);
    self->short_of_demand = short_of_demand;
    sizer->centring = short_of_demand || sizer->problem->objective.kind == NGC_OBJECTIVE_NONE;
    *low = *high = self->demand;
    if (short_of_demand)
        *low = sizer->sigma_varies ? 0 : -WIDEST_MARGIN;
    else if (sizer->centring)
        *high = fmax(self->demand, sizer->sigma_varies ? NGC_WORST_REACH / NGC_SIGMA_UNIT : WIDEST_MARGIN);
    sizer->radius = 0;
    ngc_sizer_forget(sizer);
    double *x = ngc_sizer_keep(sizer, sizer->x);
    *demand_of(sizer, x) = fmin(fmax(*demand_of(sizer, x), *low), *high);
    return ngc_sizer_gap(sizer, x, sizer->x) > 0 ? ngc_sizer_go(sizer, x, error) : NGC_OK;
}

/* Whether the corners' constraints hold, or the next small step will make them. */
static ngc_status is_within_reach(ngc_sizer *sizer, bool *reached, ngc_error *error) {
    ngc_size_step step;
    NGC_TRY(ngc_sizer_propose(sizer, sizer->low, sizer->high, INFINITY, &step, error));
    *reached = ngc_sizer_failures(sizer) == 0 && step.shortfall < ngc_sizer_tolerance(sizer);
    return NGC_OK;
}

static ngc_status descend(course *self, bool *reached, ngc_error *error) {
    ngc_sizer *sizer = &self->sizer;
    NGC_TRY(ngc_sizer_descend(sizer, &self->settled, error));
    NGC_TRY(is_within_reach(sizer, reached, error));
    bool for_yield = sizer->problem->min_yield > 0 && sizer->sigma_varies && !sizer->centring;
    for (size_t round = 0; for_yield && *reached && round < MOST_SHARINGS; round++) {
        double change = ngc_sizer_share_failures(sizer, self->correction);
        NGC_TRY(ngc_sizer_go(sizer, sizer->x, error));
        if (change < SETTLED_SIGMAS)
            break;
        NGC_TRY(ngc_sizer_descend(sizer, &self->settled, error));
        NGC_TRY(is_within_reach(sizer, reached, error));
    }
    return NGC_OK;
}

/* The prices are those of the continuous optimum: on a grid, a small change of a limit costs nothing or a
 * step. */
static void note_prices(ngc_sizer *sizer) {
    ngc_size_result *result = sizer->result;
    double per_cost = !sizer->centring      ? hypot(sizer->objective, sizer->objective_scale)
                      : sizer->sigma_varies ? NGC_SIGMA_UNIT
                                            : 1;
    for (size_t s = 0; s < sizer->problem->spec_count; s++) {
        result->prices[s] = per_cost * ngc_sizer_price(sizer, s);
        result->limiting[s] = result->prices[s] > 0;
    }
}

/* A step to another value of a coarse list moves the corners too. */
static ngc_status round_sizes(ngc_sizer *sizer, ngc_error *error) {
    static const double corners_hold_within = 0.35;
    note_prices(sizer);
    for (size_t round = 0; round < MOST_ROUNDINGS; round++) {
        NGC_TRY(ngc_sizer_round(sizer, error));
        if (!ngc_sizer_is_feasible(sizer) ||
            ngc_sizer_gap(sizer, sizer->x, sizer->searched_at) < corners_hold_within)
            break;
        NGC_TRY(ngc_sizer_search(sizer, error));
        if (ngc_sizer_is_feasible(sizer))
            break;
    }
    return NGC_OK;
}

/* Seeks the best design at the full demand. *met says whether that is where it ended. */
static ngc_status meet_demand(course *self, bool *met, ngc_error *error) {
    NGC_TRY(descend(self, met, error));
    if (!*met)
        return NGC_OK;
    NGC_TRY(round_sizes(&self->sizer, error));
    *met = ngc_sizer_is_feasible(&self->sizer);
    self->sizer.result->between_values = !*met;
    return NGC_OK;
}

/* From the present design. Where the specs are not met it centres, which may yet lead to them. */
static ngc_status follow_start(course *self, bool *met, ngc_error *error) {
    ngc_sizer *sizer = &self->sizer;
    bool reached = false;
    *met = false;
    if (!self->short_of_demand) {
        NGC_TRY(meet_demand(self, met, error));
        if (*met)
            return NGC_OK;
        NGC_TRY(set_goal(self, true, error));
    }
    NGC_TRY(descend(self, &reached, error));
    if (reached && *demand_of(sizer, sizer->x) > self->demand - ngc_sizer_tolerance(sizer)) {
        NGC_TRY(set_goal(self, false, error));
        NGC_TRY(meet_demand(self, met, error));
        if (*met)
            return NGC_OK;
        NGC_TRY(set_goal(self, true, error));
        NGC_TRY(descend(self, &reached, error));
    }
    return round_sizes(sizer, error);
}

/* How far a centred design is from the demand; a missed or failed corner counts for more than any sigma. */
static double shortfall_of(course *self) {
    ngc_sizer *sizer = &self->sizer;
    double shortfall = self->demand - *demand_of(sizer, sizer->x);
    for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++) {
        double clearance = ngc_corner_clearance(sizer, c);
        shortfall += WIDEST_MARGIN * (isnan(clearance) ? WIDEST_MARGIN : fmax(0, -clearance));
    }
    return shortfall;
}

/* A descent finds a local optimum. One that misses the specs is believed only once a fresh start agrees. */
static ngc_status follow_starts(course *self, ngc_error *error) {
    ngc_sizer *sizer = &self->sizer;
    double *best = ngc_sizer_vector(sizer), least = INFINITY;
    for (sizer->result->starts = 1;; sizer->result->starts++) {
        bool met = false, moved = false;
        ngc_status status = follow_start(self, &met, error);
        if (met || (status != NGC_OK && isinf(least)))
            return status;
        double shortfall = status == NGC_OK ? shortfall_of(self) : INFINITY;
        bool agrees = fabs(shortfall - least) <= SAME_ENDING * shortfall && isfinite(shortfall);
        if (shortfall < least || agrees) {
            memcpy(best, sizer->x, sizer->n * sizeof *best);
            least = shortfall;
        }
        if (status == NGC_OK && !agrees && sizer->result->starts < MOST_STARTS) {
            status = set_goal(self, false, error);
            status = status == NGC_OK ? ngc_sizer_jump(sizer, INFINITY, &moved, error) : status;
            status = status == NGC_OK ? ngc_sizer_search(sizer, error) : status;
            if (status == NGC_OK)
                continue;
        }
        if (ngc_sizer_gap(sizer, best, sizer->x) == 0)
            return status;
        memcpy(sizer->x, best, sizer->n * sizeof *best);
        NGC_TRY(set_goal(self, true, error));
        NGC_TRY(status);
        NGC_TRY(ngc_sizer_go(sizer, best, error));
        NGC_TRY(ngc_sizer_search(sizer, error));
        return follow_start(self, &met, error);
    }
}

/* With every measure, also those that the sizing did not need. */
static ngc_status simulate_nominal(ngc_sizer *sizer, ngc_error *error) {
    const ngc_space *space = &sizer->pinned->space;
    double *point = NGC_NEW(double, ngc_space_dimension(space));
    uint8_t *outcomes = NGC_NEW(uint8_t, space->measure_count);
    ngc_space_nominal(space, point);
    ngc_status status = ngc_evaluate(&sizer->pinned->evaluator,
                                     &(ngc_batch){1, point, NULL, sizer->nominal, outcomes}, error);
    sizer->objective = ngc_sizer_objective(sizer, sizer->x, sizer->nominal);
    free(point);
    free(outcomes);
    return status == NGC_BUDGET ? NGC_OK : status;
}

/* It starts afresh, with nothing that the sizing's searches have learnt. So it is an independent check, and
 * the very one that `worst` makes of these sizes. */
static ngc_status analyse(ngc_sizer *sizer, ngc_analysis_depth depth, ngc_error *error) {
    const ngc_size_problem *problem = sizer->problem;
    ngc_size_result *result = sizer->result;
    size_t budget = sizer->budget, before = problem->evaluator->spent;
    sizer->budget = problem->evaluator->budget;
    ngc_sizer_snap(sizer, sizer->x);
    ngc_sizer_hold(sizer, sizer->x);
    ngc_analysis_options options = problem->analysis;
    options.depth = depth;
    ngc_worst_memory_free(result->memory);
    result->memory = options.search.memory = ngc_worst_memory_new(&sizer->pinned->space);
    memcpy(sizer->searched_at, sizer->x, sizer->n * sizeof *sizer->x);
    ngc_analysis_free(&result->analysis);
    result->analysis = (ngc_analysis){0};
    ngc_status status = simulate_nominal(sizer, error);
    if (status == NGC_OK)
        status = ngc_analyse(&sizer->pinned->evaluator, &options, problem->specs, problem->spec_count,
                             &result->analysis, error);
    result->spent.analyses += problem->evaluator->spent - before;
    sizer->budget = budget;
    return status;
}

/* By the analysis. That may be so of a design that is short of the demand, by no more than the reserve. */
static bool is_met(const ngc_sizer *sizer) {
    const ngc_analysis *analysis = &sizer->result->analysis;
    for (size_t s = 0; s < analysis->side_count; s++)
        if (ngc_verdict_is_miss(ngc_side_verdict_found(analysis, &analysis->sides[s])))
            return false;
    bool has_objective = sizer->problem->objective.kind == NGC_OBJECTIVE_NONE || !isnan(sizer->objective);
    return has_objective && !(analysis->yield.value < sizer->problem->min_yield);
}

/* Takes in what the analysis found of one spec. True where that puts the design in question. */
static bool learn_from_side(course *self, size_t spec) {
    ngc_sizer *sizer = &self->sizer;
    const ngc_analysis *analysis = &sizer->result->analysis;
    const ngc_side_analysis *side = &analysis->sides[spec];
    ngc_side_verdict verdict = ngc_side_verdict_found(analysis, side);
    ngc_size_side *known = &sizer->sides[spec];
    double sigma = ngc_sizer_sigma(sizer, sizer->x) + known->extra;
    bool nearer = sizer->sigma_varies && side->has_distance &&
                  side->distance.distance < CONFIRMED_SHARE * sigma && side->distance.distance > 0;
    bool missed = ngc_verdict_is_miss(verdict) && !self->short_of_demand;
    if (missed || !self->sizer.centring)
        ngc_sizer_adopt(sizer, spec, &side->value, analysis->sigma);
    if (nearer)
        ngc_sizer_adopt(sizer, spec, &side->distance, side->distance.distance);
    if (missed && verdict == NGC_VERDICT_MISSED_TOO_OFTEN && sizer->sigma_varies) {
        double deficit = analysis->sigma + ngc_normal_quantile(side->evidence.failure.value);
        known->least_extra = known->extra += fmax(deficit, SETTLED_SIGMAS);
    }
    return missed || nearer;
}

static bool learn_from_analysis(course *self) {
    ngc_sizer *sizer = &self->sizer;
    double yield = sizer->result->analysis.yield.value;
    bool again = yield < sizer->problem->min_yield && sizer->sigma_varies && !sizer->centring;
    if (again)
        self->correction =
            fmax((1 - yield) / fmax(ngc_sizer_predicted_failure(sizer), (1 - yield) / LARGEST_CORRECTION),
                 self->correction * (1 - yield) / (1 - sizer->problem->min_yield));
    for (size_t s = 0; s < sizer->problem->spec_count; s++)
        again |= learn_from_side(self, s);
    return again;
}

/* The simulations that the end of a run needs: a last search and rounding, and then the analysis. With a
 * small budget they get their shares of it. */
static void plan_budget(const ngc_sizer *sizer, size_t *for_rounding, size_t *for_analysis) {
    /* A side of the analysis takes about one gradient and a few points. The last search takes two gradients,
     * and a step one point a size and about three a spec. */
    enum { CHECK_POINTS = 60, POINTS_A_SIDE = 25, LAST_STEPS = 4 };
    static const double ANALYSIS_SHARE = 1.0 / 2, ROUNDING_SHARE = 1.0 / 6;
    size_t draws = sizer->pinned->space.statistical_count, specs = sizer->problem->spec_count;
    size_t left = ngc_remaining(sizer->problem->evaluator);
    *for_analysis = (size_t)fmin((double)(CHECK_POINTS + (specs + 1) * (draws + POINTS_A_SIDE)),
                                 ANALYSIS_SHARE * (double)left);
    *for_rounding = (size_t)fmin((double)(2 * draws + LAST_STEPS * (3 * specs + sizer->n)),
                                 ROUNDING_SHARE * (double)left);
}

/* With what the budget kept back, makes the best of a design that was cut short: searches its corners, and
 * rounds it with a repair. */
static ngc_status finish_early(ngc_sizer *sizer, size_t allowance, ngc_error *error) {
    static const double search_share = 0.6;
    size_t budget = sizer->budget + allowance;
    sizer->budget += (size_t)(search_share * (double)allowance);
    ngc_status status = ngc_sizer_go(sizer, sizer->x, error);
    if (status == NGC_OK && ngc_sizer_gap(sizer, sizer->x, sizer->searched_at) > 0)
        status = ngc_sizer_search(sizer, error);
    sizer->budget = budget;
    if (status == NGC_OK || status == NGC_BUDGET)
        status = ngc_sizer_round(sizer, error);
    return status == NGC_BUDGET ? NGC_OK : status;
}

/* The points kept back were a guess. Once a search of the worst values has shown its price, a design that it
 * finds missing is repaired for as long as another such search, and the confirming of its corners, can be
 * paid for. */
static ngc_status spend_the_rest(course *self, ngc_error *error) {
    ngc_sizer *sizer = &self->sizer;
    const ngc_evaluator *evaluator = sizer->problem->evaluator;
    size_t price = 0;
    for (size_t round = 0; round < MOST_ANALYSES; round++) {
        size_t before = evaluator->spent;
        NGC_TRY(analyse(sizer, NGC_DEPTH_VALUES, error));
        size_t spent = sizer->result->analysis.search_points > evaluator->spent - before
                           ? sizer->result->analysis.search_points
                           : evaluator->spent - before;
        price = (size_t)fmax((double)price,
                             PRICE_MARGIN * (double)spent + (double)(2 * sizer->problem->spec_count));
        if (!learn_from_analysis(self) || ngc_remaining(evaluator) < price + 2 * (sizer->corner_count + 1))
            break;
        sizer->budget = evaluator->budget - price;
        ngc_status status = ngc_sizer_go(sizer, sizer->x, error);
        status = status == NGC_OK ? ngc_sizer_round(sizer, error) : status;
        if (status != NGC_OK && status != NGC_BUDGET)
            return status;
    }
    return analyse(sizer, sizer->problem->analysis.depth, error);
}

/* Analyses the design, and sets *again where that puts it in question. With `in_stages` the worst values come
 * first: the first design often misses there by a little, and then needs no more. The whole analysis finds
 * most of their points in the store. */
static ngc_status examine(course *self, bool in_stages, bool *again, ngc_error *error) {
    ngc_sizer *sizer = &self->sizer;
    ngc_analysis_depth depth = sizer->problem->analysis.depth;
    if (in_stages && !sizer->centring && depth != NGC_DEPTH_VALUES) {
        NGC_TRY(analyse(sizer, NGC_DEPTH_VALUES, error));
        *again = learn_from_analysis(self);
        if (*again)
            return NGC_OK;
    }
    NGC_TRY(analyse(sizer, depth, error));
    *again = learn_from_analysis(self);
    return NGC_OK;
}

static ngc_status run_course(course *self, ngc_error *error) {
    ngc_sizer *sizer = &self->sizer;
    ngc_size_result *result = sizer->result;
    size_t for_rounding = 0, for_analysis = 0;
    plan_budget(sizer, &for_rounding, &for_analysis);
    sizer->budget -= for_rounding + for_analysis;
    ngc_status status = set_goal(self, false, error);
    status = status == NGC_OK ? ngc_sizer_go(sizer, sizer->x, error) : status;
    status = status == NGC_OK ? ngc_sizer_search(sizer, error) : status;
    status = status == NGC_OK ? follow_starts(self, error) : status;
    for (size_t round = 1; status == NGC_OK; round++) {
        bool again = false, met = false;
        NGC_TRY(examine(self, round == 1, &again, error));
        result->ending = !is_met(sizer)            ? NGC_SIZE_INFEASIBLE
                         : again || !self->settled ? NGC_SIZE_STALLED
                                                   : NGC_SIZE_CONVERGED;
        if (!again || round == MOST_ANALYSES)
            return NGC_OK;
        if (sizer->problem->evaluator->spent >= sizer->budget) {
            result->ending = NGC_SIZE_BUDGET;
            return spend_the_rest(self, error);
        }
        ngc_analysis_free(&result->analysis);
        result->analysis = (ngc_analysis){0};
        /* Each repair stays closer to the corners that it is for, so that the repairs come to an end. */
        sizer->radius = sizer->outer_radius = FIRST_REPAIR / (double)round;
        status = ngc_sizer_go(sizer, sizer->x, error);
        status = status == NGC_OK ? follow_start(self, &met, error) : status; /* the next analysis decides */
    }
    if (status != NGC_BUDGET)
        return status;
    result->ending = NGC_SIZE_BUDGET;
    NGC_TRY(finish_early(sizer, for_rounding, error));
    return spend_the_rest(self, error);
}

static ngc_pinned *pin_sizes(const ngc_size_problem *problem, ngc_arena *arena) {
    size_t count = problem->evaluator->space->operating_count;
    double *held = NGC_NEW(double, count);
    for (size_t i = 0; i < count; i++)
        held[i] = NAN;
    for (const ngc_size *size = problem->sizes; size < problem->sizes + problem->size_count; size++)
        for (size_t m = 0; m < size->member_count; m++)
            held[size->members[m].range] = 0;
    ngc_pinned *pinned = ngc_pinned_new(problem->evaluator, held, arena);
    free(held);
    return pinned;
}

static void set_up(course *self, const ngc_size_problem *problem, ngc_size_result *result) {
    ngc_sizer *sizer = &self->sizer;
    const ngc_space *space = problem->evaluator->space;
    double sigma = problem->analysis.search.sigma;
    *result = (ngc_size_result){0};
    result->sized = pin_sizes(problem, &result->arena);
    result->values = ngc_arena_alloc(&result->arena, problem->size_count, sizeof(double));
    result->prices = ngc_arena_alloc(&result->arena, problem->spec_count, sizeof(double));
    result->limiting = ngc_arena_alloc(&result->arena, problem->spec_count, sizeof(bool));
    *sizer = (ngc_sizer){.problem = problem,
                         .result = result,
                         .pinned = result->sized,
                         .n = problem->size_count + 1,
                         .sigma_varies = space->statistical_count > 0 && isfinite(sigma) && sigma > 0,
                         .budget = problem->evaluator->budget,
                         .objective = NAN,
                         .objective_scale = NAN};
    double **const vectors[] = {&sizer->x,           &sizer->low,           &sizer->high,
                                &sizer->searched_at, &sizer->cost_gradient, &sizer->differenced_at};
    for (size_t v = 0; v < NGC_COUNT(vectors); v++)
        *vectors[v] = ngc_sizer_vector(sizer);
    ngc_arena *arena = &sizer->arena;
    sizer->nominal = ngc_arena_alloc(arena, space->measure_count, sizeof(double));
    sizer->secant_steps = ngc_arena_alloc(arena, NGC_SECANT_PAIRS * sizer->n, sizeof(double));
    sizer->secant_changes = ngc_arena_alloc(arena, NGC_SECANT_PAIRS * sizer->n, sizeof(double));
    sizer->corners = ngc_arena_alloc(arena, NGC_CORNERS_A_SPEC * problem->spec_count, sizeof *sizer->corners);
    sizer->sides = ngc_arena_alloc(arena, problem->spec_count, sizeof *sizer->sides);
    for (size_t s = 0; s < problem->spec_count; s++)
        sizer->sides[s] = (ngc_size_side){
            .scale = NAN, .gradient = ngc_sizer_vector(sizer), .slope = NAN, .drift = INFINITY};
    for (size_t i = 0; i < problem->size_count; i++) {
        const ngc_size *size = &problem->sizes[i];
        sizer->low[i] = ngc_size_coordinate(size, size->low);
        sizer->high[i] = ngc_size_coordinate(size, size->high);
        sizer->x[i] = ngc_size_coordinate(size, fmin(fmax(size->start, size->low), size->high));
    }
    result->memory = ngc_worst_memory_new(&sizer->pinned->space);
    sizer->searched_at[0] = NAN;
    self->demand = *demand_of(sizer, sizer->x) = sizer->sigma_varies ? sigma / NGC_SIGMA_UNIT : 0;
    self->correction = 1;
}

static void conclude(course *self) {
    ngc_sizer *sizer = &self->sizer;
    ngc_size_result *result = sizer->result;
    ngc_sizer_snap(sizer, sizer->x);
    ngc_sizer_hold(sizer, sizer->x);
    ngc_pinned_sync(sizer->pinned);
    for (size_t i = 0; i < sizer->problem->size_count; i++)
        result->values[i] = ngc_size_value(&sizer->problem->sizes[i], sizer->x[i]);
    /* An interrupted run ends between allowed values, and nothing was simulated at these. */
    bool simulated = result->analysis.side_count > 0;
    result->objective = simulated ? sizer->objective : NAN;
    result->nominal = ngc_arena_alloc(&result->arena, sizer->pinned->space.measure_count, sizeof(double));
    for (size_t m = 0; m < sizer->pinned->space.measure_count; m++)
        result->nominal[m] = simulated ? sizer->nominal[m] : NAN;
    result->sigma = ngc_sizer_sigma(sizer, sizer->x);
    result->centred = sizer->centring;
    for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
        result->limiting[c->spec] |= !(ngc_corner_clearance(sizer, c) >= 0);
    for (size_t s = 0; s < result->analysis.side_count && result->between_values; s++)
        result->limiting[s] |=
            ngc_verdict_is_miss(ngc_side_verdict_found(&result->analysis, &result->analysis.sides[s]));
}

ngc_status ngc_size_optimise(const ngc_size_problem *problem, ngc_size_result *result, ngc_error *error) {
    course self = {0};
    set_up(&self, problem, result);
    ngc_status status = run_course(&self, error);
    if (status == NGC_CANCELLED)
        result->ending = NGC_SIZE_CANCELLED;
    conclude(&self);
    ngc_map_free(&self.sizer.known_designs);
    free(self.sizer.deviations);
    ngc_arena_free(&self.sizer.arena);
    return status;
}

void ngc_size_result_free(ngc_size_result *result) {
    ngc_analysis_free(&result->analysis);
    ngc_worst_memory_free(result->memory);
    free(result->history);
    ngc_arena_free(&result->arena);
    *result = (ngc_size_result){0};
}
