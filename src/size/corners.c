/* The set of worst-case corners: a few for each spec, kept up to date by searches (an exchange method). */
#include "size/sizer.h"

#include "base/matrix.h"

#include <math.h>
#include <string.h>

/* Two corners are alike where their draws have at least this cosine, and no range differs by more than this
 * share. The newer one then inherits the gradient of the older. */
#define LIKE_COSINE 0.8
#define LIKE_SHARE 0.3
/* From this cosine on, the newer replaces the older. Below it both stay, or else the sizes could swing
 * between two designs that each fail at the other's corner. */
#define SAME_COSINE 0.96
/* From this one on, the inherited gradient is trusted. */
#define TRUSTED_COSINE 0.9
/* Corners that were found this far from the design are outdated. */
#define OUTDATED_DISTANCE 0.6
/* After a move this long more will follow, so the search may be short by this share of the shift from
 * nominal. */
#define ROUGH_DISTANCE 0.4
#define ROUGH_ACCURACY 0.02
/* A corner is far from its limit where its margin is this multiple of its shift from nominal. */
#define CONFIRMED_ROOM 3.0
/* The draws of a search at a smaller sigma would show no direction. */
#define LEAST_SIGMA 0.5
/* A spec's scale is this share of its limit, or of its shift from nominal if that is more. It is set again,
 * at the price of the spec's gradients, once it is off by the factor below. */
#define SCALE_SHARE 0.25
#define RESCALE_FACTOR 4.0
/* A measure that moves faster than this power of the sizes is a difference that passes through zero, as is
 * one with a limit of 0. Its scale is its slope, so that its level is linear over a step. */
#define STEEPEST_POWER 6.0
/* A limit near zero, as on a saturation margin, is no yardstick. This multiple of the room at nominal is
 * then. */
#define ROOM_FACTOR 2.0
/* But no more than this many limits, so that a measure that is decades away is still taken by its logarithm.
 */
#define LARGEST_SIZE 20.0

enum { MOST_IDLE_SEARCHES = 2 };
/* A search gets about twice the points that it usually needs. One that needs more has met a circuit that
 * collapses, and any point at which it does will serve as a corner. A rough search of a circuit that is known
 * to collapse gets half. */
enum { SEARCH_POINTS = 40, POINTS_A_SPEC = 20, POINTS_A_DRAW = 4 };

static bool same_operating_point(const ngc_space *space, const double *a, const double *b) {
    for (size_t i = 0; i < space->operating_count; i++) {
        const ngc_operating *range = &space->operating[i];
        double gap = fabs(a[space->statistical_count + i] - b[space->statistical_count + i]);
        if (gap > (range->level_count > 0 ? 0 : LIKE_SHARE * (range->high - range->low)))
            return false;
    }
    return true;
}

static double cosine(const ngc_space *space, const double *a, const double *b) {
    double ab = 0, aa = 0, bb = 0;
    for (size_t i = 0; i < space->statistical_count; i++) {
        double u = isinf(a[i]) ? copysign(1, a[i]) : a[i], v = isinf(b[i]) ? copysign(1, b[i]) : b[i];
        ab += u * v;
        aa += u * u;
        bb += v * v;
    }
    return aa == 0 || bb == 0 ? (double)(aa == bb) : ab / sqrt(aa * bb);
}

/* Of a spec's corners, the one with the most room; or with `direction` -1, the least. NULL if it has none. */
static ngc_size_corner *extreme_corner(const ngc_sizer *sizer, size_t spec, double direction, size_t *count) {
    ngc_size_corner *found = NULL;
    double most = -INFINITY;
    *count = 0;
    for (ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++) {
        if (c->spec != spec)
            continue;
        double level = direction * (isnan(c->value) ? -INFINITY : ngc_sizer_level(sizer, spec, c->value));
        if (++*count == 1 || level > most) {
            found = c;
            most = level;
        }
    }
    return found;
}

const ngc_size_corner *ngc_sizer_worst_corner(const ngc_sizer *sizer, size_t spec) {
    size_t count = 0;
    return extreme_corner(sizer, spec, -1, &count);
}

static ngc_size_corner *vacant_corner(ngc_sizer *sizer, size_t spec) {
    size_t count = 0;
    ngc_size_corner *roomiest = extreme_corner(sizer, spec, 1, &count);
    return count < NGC_CORNERS_A_SPEC ? &sizer->corners[sizer->corner_count++] : roomiest;
}

/* `value` is that of the measure at `found`, and NaN where it failed there. */
static void take_point(ngc_sizer *sizer, size_t spec, const double *found, double value, double sigma) {
    const ngc_space *space = &sizer->pinned->space;
    size_t dimension = ngc_space_dimension(space);
    double *point =
        memcpy(ngc_arena_alloc(&sizer->arena, dimension, sizeof *point), found, dimension * sizeof *point);
    for (size_t i = 0; sizer->sigma_varies && i < space->statistical_count; i++)
        if (space->statistical[i].distribution != NGC_TWO_POINT)
            point[i] /= sigma;

    ngc_size_corner *corner = NULL;
    double likeness = LIKE_COSINE;
    double *turned = ngc_arena_alloc(&sizer->arena, dimension, sizeof *turned);
    for (ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++) {
        if (c->spec != spec || isnan(c->value) != isnan(value) ||
            !same_operating_point(space, c->point, point))
            continue;
        ngc_corner_turn(sizer, c, sizer->x, turned);
        if (cosine(space, turned, point) >= likeness) {
            corner = c;
            likeness = cosine(space, turned, point);
        }
    }
    if (corner && sigma == ngc_sizer_sigma(sizer, sizer->x) + sizer->sides[spec].extra &&
        ngc_sizer_level(sizer, spec, value) >= ngc_sizer_level(sizer, spec, corner->value))
        return;
    ngc_size_corner like =
        corner ? *corner : (ngc_size_corner){.spec = spec, .gradient = sizer->sides[spec].gradient};
    if (!corner || (likeness < SAME_COSINE && !isnan(value)))
        corner = vacant_corner(sizer, spec);
    *corner = like;
    corner->gradient = ngc_sizer_keep(sizer, like.gradient);
    corner->doubted |= like.point && likeness < TRUSTED_COSINE;
    corner->idle = 0;
    for (size_t c = 0; c < corner->cut_count; c++)
        corner->cuts[c].level +=
            ngc_sizer_level(sizer, spec, value) - ngc_sizer_level(sizer, spec, like.value);
    corner->point = point;
    corner->deviations = ngc_sizer_deviations(sizer, sizer->x);
    corner->value = value;
    corner->simulated_at = ngc_sizer_keep(sizer, sizer->x);
}

void ngc_sizer_restore(ngc_sizer *sizer, const ngc_size_corner *corners, size_t count) {
    for (size_t k = 0, own = 0; k < count; k++) {
        bool present = false;
        for (size_t j = 0; j < sizer->corner_count; j++)
            present |= sizer->corners[j].point == corners[k].point;
        extreme_corner(sizer, corners[k].spec, 1, &own);
        if (!present && own < NGC_CORNERS_A_SPEC)
            sizer->corners[sizer->corner_count++] = corners[k];
    }
}

static void rescale(ngc_sizer *sizer, size_t spec, double worst) {
    const ngc_spec *limit = &sizer->problem->specs[spec];
    ngc_size_side *side = &sizer->sides[spec];
    double nominal = sizer->nominal[limit->measure];
    double size =
        fmax(fmax(fabs(limit->limit), fabs(worst - nominal)), ROOM_FACTOR * ngc_spec_margin(limit, nominal));
    if (side->raw_slope > STEEPEST_POWER * fmax(fabs(limit->limit), fabs(nominal)) || limit->limit == 0)
        size = fmax(size, side->raw_slope / SCALE_SHARE);
    else if (worst * limit->limit > 0)
        size = fmin(size, LARGEST_SIZE * fabs(limit->limit));
    double scale = SCALE_SHARE * (size > 0 ? size : fabs(worst) > 0 ? fabs(worst) : 1);
    if (fmax(scale / side->scale, side->scale / scale) < RESCALE_FACTOR)
        return;
    side->scale = scale;
    sizer->secant_count = 0;
    sizer->differenced_at[0] = NAN;
    for (ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
        if (c->spec == spec)
            c->cut_count = 0;
}

void ngc_sizer_rescale(ngc_sizer *sizer) {
    for (size_t s = 0; s < sizer->problem->spec_count; s++) {
        const ngc_size_corner *worst = ngc_sizer_worst_corner(sizer, s);
        rescale(sizer, s, worst ? worst->value : NAN);
    }
    ngc_sizer_set_aims(sizer);
}

void ngc_sizer_adopt(ngc_sizer *sizer, size_t spec, const ngc_finding *finding, double sigma) {
    const ngc_space *space = &sizer->pinned->space;
    const ngc_worst_point *worst = finding->point_count > 0 ? finding->points : NULL;
    rescale(sizer, spec, worst ? worst->value : NAN);
    /* Ties are left out: they mostly differ in a range that does not matter, and a search finds one that
     * does. */
    if (worst)
        take_point(sizer, spec, worst->point, worst->value, sigma);
    sizer->sides[spec].slope =
        worst && worst->gradient ? ngc_norm(space->statistical_count, worst->gradient) : NAN;
    if (finding->failed_point) {
        take_point(sizer, spec, finding->failed_point, NAN, sigma);
    } else if (!worst) {
        double *nominal = NGC_NEW(double, ngc_space_dimension(space));
        ngc_space_nominal(space, nominal);
        take_point(sizer, spec, nominal, sizer->nominal[sizer->problem->specs[spec].measure], sigma);
        free(nominal);
    }
    ngc_sizer_set_aims(sizer);
}

/* Each corner costs a simulation at every step, so one that has not mattered for a while goes. After a move
 * that was `far`, all but the worst of each spec are outdated. */
static void drop_idle_corners(ngc_sizer *sizer, bool far) {
    for (size_t k = 0; k < sizer->corner_count; k++) {
        ngc_size_corner *corner = &sizer->corners[k];
        bool matters = ngc_sizer_is_active(sizer, corner) || !(ngc_corner_clearance(sizer, corner) >= 0);
        if (corner == ngc_sizer_worst_corner(sizer, corner->spec) || (matters && !far))
            corner->idle = 0;
        else
            corner->idle += far && !isnan(corner->value) ? MOST_IDLE_SEARCHES : 1;
    }
    size_t kept = 0;
    for (size_t k = 0; k < sizer->corner_count; k++)
        if (sizer->corners[k].idle < MOST_IDLE_SEARCHES)
            sizer->corners[kept++] = sizer->corners[k];
    sizer->corner_count = kept;
}

/* Whether a spec needs a search must not rest on an estimate, unless that is far from the limit. */
static ngc_status confirm_near_corners(ngc_sizer *sizer, ngc_error *error) {
    bool *chosen = NGC_NEW(bool, sizer->corner_count);
    for (size_t k = 0; k < sizer->corner_count; k++) {
        const ngc_spec *spec = &sizer->problem->specs[sizer->corners[k].spec];
        double value = sizer->corners[k].value;
        chosen[k] =
            ngc_spec_margin(spec, value) < CONFIRMED_ROOM * fabs(value - sizer->nominal[spec->measure]);
    }
    ngc_status status = ngc_sizer_confirm(sizer, chosen, error);
    free(chosen);
    return status;
}

ngc_status ngc_sizer_search(ngc_sizer *sizer, ngc_error *error) {
    NGC_TRY(confirm_near_corners(sizer, error));
    const ngc_size_problem *problem = sizer->problem;
    double sigma = ngc_sizer_sigma(sizer, sizer->x);
    ngc_search_options options = problem->analysis.search;
    bool far = ngc_sizer_gap(sizer, sizer->x, sizer->searched_at) > OUTDATED_DISTANCE;
    bool rough = ngc_sizer_gap(sizer, sizer->x, sizer->searched_at) > ROUGH_DISTANCE;
    options.memory = sizer->result->memory;
    options.local = true;
    options.accuracy = rough ? ROUGH_ACCURACY : 0;
    for (size_t s = 0; s < problem->spec_count && sizer->sigma_varies; s++)
        options.sigma = fmax(s > 0 ? options.sigma : LEAST_SIGMA, sigma + sizer->sides[s].extra);
    ngc_goal *goals = NGC_NEW(ngc_goal, problem->spec_count);
    ngc_finding *findings = NGC_NEW(ngc_finding, problem->spec_count);
    size_t *searched = NGC_NEW(size_t, problem->spec_count), count = 0;
    for (size_t s = 0; s < problem->spec_count; s++)
        if (ngc_sizer_needs_search(sizer, s, rough && sizer->collapses)) {
            searched[count] = s;
            goals[count++] = (ngc_goal){.kind = NGC_GOAL_VALUE, .spec = problem->specs[s]};
        }
    size_t before = problem->evaluator->spent;
    size_t allowance =
        SEARCH_POINTS + POINTS_A_SPEC * count + POINTS_A_DRAW * sizer->pinned->space.statistical_count;
    size_t enough = before + (rough && sizer->collapses ? allowance / 2 : allowance);
    ngc_sizer_hold(sizer, sizer->x);
    sizer->pinned->evaluator.budget = enough < sizer->budget ? enough : sizer->budget;
    ngc_status status =
        count > 0 ? ngc_worst_search(&sizer->pinned->evaluator, &options, goals, count, findings, error)
                  : NGC_OK;
    sizer->result->spent.searches += problem->evaluator->spent - before;
    bool complete = true;
    for (size_t g = 0; g < count; g++) {
        ngc_sizer_note_drift(sizer, searched[g], &findings[g]);
        ngc_sizer_adopt(sizer, searched[g], &findings[g], options.sigma);
        complete &= findings[g].status != NGC_FINDING_BUDGET;
        ngc_finding_free(&findings[g]);
    }
    ngc_sizer_rescale(sizer);
    free(searched);
    free(goals);
    free(findings);
    NGC_TRY(status);
    if (!complete && enough >= sizer->budget)
        return ngc_fail(error, NGC_BUDGET, "the budget of %zu simulations is spent",
                        problem->evaluator->budget);
    memcpy(sizer->searched_at, sizer->x, sizer->n * sizeof *sizer->x);
    if (options.sigma != sigma) /* the values found are those of other draws than the corners' */
        NGC_TRY(ngc_sizer_go(sizer, sizer->x, error));
    drop_idle_corners(sizer, far);
    ngc_sizer_set_reserves(sizer);
    ngc_sizer_record(sizer);
    return NGC_OK;
}
