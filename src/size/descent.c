/* Trust-region SQP at fixed corners, and the searches that move the corners in between. */
#include "size/sizer.h"

#include "base/matrix.h"

#include <math.h>
#include <string.h>

/* Radii of the trust region, in coordinates: 1 is a factor of e in a size. */
#define FIRST_RADIUS 0.7
#define LARGEST_RADIUS 1.2
#define SMALLEST_RADIUS 0.004
/* After a step it is at most the first multiple of that step, and after a good one at least the second. */
#define PROVEN_FACTOR 2.0
#define GROWTH 2.0
/* After a rejected step it is this share of it: where the model was mended, and where not. */
#define MENDED_SHRINKING 0.7
#define SHRINKING 0.5
/* A step that loses more than this multiple of its predicted gain is beyond correction. */
#define CORRECTABLE_LOSS 0.5
/* A step is taken where it gives this share of the predicted gain, and the region grows from the second. */
#define ACCEPTED_SHARE 0.1
#define GOOD_SHARE 0.6
/* Below this share, an old gradient that is to blame is taken anew. */
#define MIDDLING_SHARE 0.5
/* How far the design may move from where a corner was differenced: on the way, and to call it settled. */
#define STALENESS 2.0
#define FINAL_STALENESS 0.4
/* How far it may move from the last search: at most; and for a circuit that collapses, in radii of the trust
 * region, once it is beyond the first radius. Where steps must be short, corners turn quickly too. */
#define SEARCH_DISTANCE 3.0
#define SEARCH_RADII 4.0
/* The least that it is held to, where moves between searches do not pay. */
#define SMALLEST_OUTER_RADIUS 0.08
#define BOUNDARY_SHARE 0.8 /* of that distance, from which the design is at its end */
/* A design at that end has not settled while it could gain this many tolerances beyond it. */
#define HELD_TOLERANCES 3.0
/* Gains below this many tolerances are not worth a step at corners that are about to move. */
#define ROUGH_TOLERANCES 10.0
/* A misprediction of this share of what the slope could give is a kink rather than curvature. */
#define KINK_SHARE 0.15
/* No gain pays for a move into violations that sum to this, about 60 % of a limit. A circuit there may have
 * collapsed, and a collapsed circuit's gradients do not lead back. */
#define GROSS_VIOLATION 0.5
/* With so much more violation it surely has, and specs with ample room have only gone down with it. */
#define COLLAPSE_VIOLATION 3.0
/* From then on, steps stay within this share of the last that led to gross violations. That length grows by
 * the second factor with each step that is taken. */
#define CLIFF_SHARE 0.7
#define CLIFF_RECEDING 1.3
/* A borrowed gradient that misses a level by this much is of no use. */
#define NOTABLE_SURPRISE 0.2
/* A corner is blamed for a trial where it lost this share of the predicted gain. */
#define BLAMED_SHARE 0.25
/* A gradient counts as taken at the design where that has since moved less than this share of the step. */
#define FRESH_SHARE 0.25
/* A step this short that fails across the edge of a bin has failed because of that edge. */
#define BIN_STEP 0.4
/* The least radius after a search, which has changed the model. */
#define RESUMED_RADIUS 0.4
/* While specs are missed, a step that mends less than this share of the violation is no progress. */
#define SLOW_SHARE 0.02

enum { MOST_STEPS = 150, MOST_SLOW_STEPS = 6, MOST_SEARCHES = 20, MOST_BORROWERS = 3 };

typedef struct descent {
    ngc_sizer *sizer;
    double *low, *high; /* the bounds, narrowed to the present bins once leaving them has not paid */
    size_t steps;
    bool restarted;      /* the curvature has been dropped once */
    double cliff_length; /* of a step that would go too far; INFINITY until one has */
    const double **path; /* [path_count] the designs that the steps since the last search led to */
    size_t path_count;
} descent;

static size_t failures_of(const ngc_sizer *sizer, const ngc_trial *trial) {
    size_t failures = isnan(ngc_sizer_cost(sizer, trial->x, trial->objective));
    for (size_t k = 0; k < sizer->corner_count; k++)
        failures += isnan(trial->values[k]);
    return failures;
}

/* The share of the predicted gain that a trial gives. Fewer failed measures count as a full gain. */
static double share_of(const ngc_sizer *sizer, const ngc_size_step *step, const ngc_trial *trial) {
    if (failures_of(sizer, trial) < ngc_sizer_failures(sizer))
        return 1;
    if (ngc_sizer_violation(sizer, trial) > fmax(ngc_sizer_violation(sizer, NULL), GROSS_VIOLATION))
        return -INFINITY;
    return (ngc_sizer_merit(sizer, NULL) - ngc_sizer_merit(sizer, trial)) / step->gain;
}

static bool has_collapsed(const ngc_sizer *sizer, const ngc_trial *trial) {
    return ngc_sizer_violation(sizer, trial) > ngc_sizer_violation(sizer, NULL) + COLLAPSE_VIOLATION;
}

/* The corner whose misprediction cost the trial most; SIZE_MAX where none is to blame. */
static size_t culprit_of(const ngc_sizer *sizer, const ngc_trial *trial, double least_loss) {
    size_t culprit = SIZE_MAX;
    for (size_t k = 0; k < sizer->corner_count; k++) {
        const ngc_size_corner *corner = &sizer->corners[k];
        double violation = -ngc_corner_margin(sizer, corner, trial->x, trial->values[k]);
        double surprise = ngc_sizer_surprise(sizer, k, trial);
        double loss = corner->penalty * fmin(violation, -surprise);
        if (!isnan(surprise) && loss > least_loss) {
            culprit = k;
            least_loss = loss;
        }
    }
    return culprit;
}

/* Differences the corners that the trial violated while they still went by another's gradient: those with the
 * least room first, since the others may only have followed them down. */
static ngc_status difference_borrowers(ngc_sizer *sizer, const ngc_trial *trial, bool *found,
                                       ngc_error *error) {
    size_t count = sizer->corner_count, *order = NGC_NEW(size_t, count), taken = 0;
    double *urgency = NGC_NEW(double, count);
    bool *chosen = NGC_NEW(bool, count), *spec_taken = NGC_NEW(bool, sizer->problem->spec_count);
    bool collapsed = has_collapsed(sizer, trial);
    for (size_t k = 0; k < count; k++) {
        const ngc_size_corner *corner = &sizer->corners[k];
        bool misled = corner->cut_count == 0 && ngc_sizer_surprise(sizer, k, trial) < -NOTABLE_SURPRISE &&
                      ngc_corner_margin(sizer, corner, trial->x, trial->values[k]) < 0 &&
                      !(collapsed && ngc_sizer_has_ample_room(sizer, corner->spec));
        urgency[k] = misled ? -ngc_corner_margin(sizer, corner, sizer->x, corner->value) : -INFINITY;
    }
    ngc_rank_descending(count, urgency, order);
    for (size_t r = 0; r < count && isfinite(urgency[order[r]]) && taken < MOST_BORROWERS; r++) {
        size_t spec = sizer->corners[order[r]].spec;
        taken += chosen[order[r]] = !spec_taken[spec];
        spec_taken[spec] = true;
    }
    *found = taken > 0;
    ngc_status status = *found ? ngc_sizer_difference(sizer, chosen, error) : NGC_OK;
    free(order);
    free(urgency);
    free(chosen);
    free(spec_taken);
    return status;
}

/* After a rejected trial: mends the likeliest fault of the model, or else shrinks the trust region. */
static ngc_status learn_from(descent *self, const ngc_size_step *step, const ngc_trial *trial,
                             ngc_error *error) {
    ngc_sizer *sizer = self->sizer;
    double length = ngc_sizer_gap(sizer, sizer->x, trial->x);
    size_t culprit = culprit_of(sizer, trial, BLAMED_SHARE * step->gain);
    sizer->radius = SHRINKING * length;
    bool borrowed = false;
    NGC_TRY(difference_borrowers(sizer, trial, &borrowed, error));
    if (borrowed)
        sizer->radius = MENDED_SHRINKING * length;
    if (borrowed || culprit == SIZE_MAX)
        return NGC_OK;
    /* A constraint with room to spare that is suddenly far gone has met a cliff, which no gradient here
     * shows. In a circuit that collapses, none beyond it leads back either. */
    const ngc_size_corner *corner = &sizer->corners[culprit];
    bool cliff = ngc_corner_margin(sizer, corner, trial->x, trial->values[culprit]) <
                 fmin(ngc_corner_margin(sizer, corner, sizer->x, corner->value), 0) - GROSS_VIOLATION;
    if (cliff && sizer->collapses)
        return NGC_OK;
    cliff &= corner->cut_count > 0;
    if (!cliff && ngc_sizer_staleness(sizer, corner) > FRESH_SHARE * length) {
        bool *chosen = NGC_NEW(bool, sizer->corner_count);
        chosen[culprit] = true;
        ngc_status status = ngc_sizer_difference(sizer, chosen, error);
        free(chosen);
        sizer->radius = MENDED_SHRINKING * length;
        return status;
    }
    if (!cliff && length < BIN_STEP && !ngc_sizer_same_bins(sizer, sizer->x, trial->x)) {
        ngc_sizer_keep_bins(sizer, self->low, self->high);
        sizer->radius = length;
        return NGC_OK;
    }
    double reach = ngc_norm(sizer->n, corner->gradient) * ngc_distance(sizer->n, sizer->x, trial->x);
    bool added = false;
    if (-ngc_sizer_surprise(sizer, culprit, trial) > KINK_SHARE * reach)
        NGC_TRY(ngc_sizer_cut(sizer, culprit, trial, &added, error));
    if (added)
        sizer->radius = MENDED_SHRINKING * length;
    return NGC_OK;
}

/* Tries a step, and its correction if curved constraints spoil it. *gain is 0 where neither is taken. */
static ngc_status take_step(descent *self, ngc_size_step *step, double *gain, ngc_error *error) {
    ngc_sizer *sizer = self->sizer;
    ngc_trial first, second;
    const ngc_trial *trial = &first;
    NGC_TRY(ngc_sizer_try(sizer, step->x, &first, error));
    double share = share_of(sizer, step, &first), length = ngc_sizer_gap(sizer, sizer->x, first.x);
    if (share < ACCEPTED_SHARE && share > -CORRECTABLE_LOSS &&
        culprit_of(sizer, &first, BLAMED_SHARE * step->gain) != SIZE_MAX) {
        ngc_sizer_correct(sizer, self->low, self->high, &first, step);
        if (ngc_sizer_gap(sizer, step->x, first.x) < length) {
            NGC_TRY(ngc_sizer_try(sizer, step->x, &second, error));
            share = share_of(sizer, step, &second);
            trial = &second;
        }
    }
    sizer->collapses |= has_collapsed(sizer, &first);
    if (share == -INFINITY && sizer->collapses)
        self->cliff_length = length;
    else if (share >= ACCEPTED_SHARE)
        self->cliff_length *= CLIFF_RECEDING;
    *gain = 0;
    if (!(share >= ACCEPTED_SHARE))
        return learn_from(self, step, &first, error);
    *gain = failures_of(sizer, trial) < ngc_sizer_failures(sizer) ? INFINITY : share * step->gain;
    /* The model has proved itself only as far as this step went. */
    sizer->radius = fmin(sizer->radius, fmax(PROVEN_FACTOR * length, sizer->radius / 4));
    if (share >= GOOD_SHARE)
        sizer->radius = fmin(fmax(sizer->radius, GROWTH * length), LARGEST_RADIUS);
    size_t culprit = share < MIDDLING_SHARE ? culprit_of(sizer, &first, BLAMED_SHARE * step->gain) : SIZE_MAX;
    if (culprit != SIZE_MAX && ngc_sizer_staleness(sizer, &sizer->corners[culprit]) > length)
        sizer->corners[culprit].doubted = true;
    sizer->result->steps++;
    self->path[self->path_count++] = trial->x;
    NGC_TRY(ngc_sizer_advance(sizer, trial, error));
    if (step->shortfall > ngc_sizer_tolerance(sizer)) /* the multipliers were mere weights */
        sizer->secant_count = 0;
    return NGC_OK;
}

static double least_gain(const ngc_sizer *sizer, const ngc_size_step *step) {
    return ngc_sizer_tolerance(sizer) + SLOW_SHARE * step->shortfall;
}

/* Curvature from far away can make a slope look like an optimum. So once in a descent, a design that seems to
 * have settled is put to a model without it, and goes on if that promises much. */
static ngc_status ask_plain_model(descent *self, ngc_size_step *step, bool *settled, size_t *slow,
                                  ngc_error *error) {
    ngc_sizer *sizer = self->sizer;
    double radius = sizer->radius;
    self->restarted = true;
    sizer->secant_count = 0;
    sizer->radius = fmax(radius, RESUMED_RADIUS);
    NGC_TRY(ngc_sizer_propose(sizer, self->low, self->high, FINAL_STALENESS, step, error));
    *settled = step->gain < HELD_TOLERANCES * least_gain(sizer, step);
    *slow = 0;
    if (!*settled)
        self->cliff_length = INFINITY;
    sizer->radius = *settled ? radius : sizer->radius;
    return NGC_OK;
}

/* Steps at fixed corners. It returns for a search, with *settled unset, where the design
 *   - has come to the end of the outer trust region, and is far from the last search or still misses a spec;
 *   - is many radii of the trust region from the last search; or
 *   - is far from the last search, and has little more to gain at these corners.
 * It sets *settled where a model with fresh gradients promises nothing, or steps no longer give what it does.
 */
static ngc_status step_at_corners(descent *self, bool *settled, ngc_error *error) {
    ngc_sizer *sizer = self->sizer;
    for (size_t i = 0; i < sizer->n; i++) {
        self->low[i] = fmax(sizer->low[i], sizer->x[i] - sizer->outer_radius);
        self->high[i] = fmin(sizer->high[i], sizer->x[i] + sizer->outer_radius);
    }
    ngc_announce(sizer->problem->evaluator, sizer->centring ? "centring" : "sizing", 0);
    *settled = false;
    for (size_t slow = 0; self->steps < MOST_STEPS; self->steps++) {
        double distance = ngc_sizer_gap(sizer, sizer->x, sizer->searched_at);
        bool at_boundary = distance > BOUNDARY_SHARE * sizer->outer_radius;
        if ((at_boundary && distance > NGC_FINAL_SEARCH_DISTANCE) ||
            (sizer->collapses && distance > fmax(FIRST_RADIUS, SEARCH_RADII * sizer->radius)))
            return NGC_OK;
        sizer->radius = fmin(sizer->radius, CLIFF_SHARE * self->cliff_length);
        ngc_size_step step;
        NGC_TRY(ngc_sizer_propose(sizer, self->low, self->high, STALENESS, &step, error));
        if (at_boundary && step.shortfall > ngc_sizer_tolerance(sizer))
            return NGC_OK;
        if (distance > FINAL_STALENESS && step.gain < ROUGH_TOLERANCES * ngc_sizer_tolerance(sizer) &&
            ngc_sizer_failures(sizer) == 0)
            return NGC_OK;
        if (step.gain < least_gain(sizer, &step))
            NGC_TRY(ngc_sizer_propose(sizer, self->low, self->high, FINAL_STALENESS, &step, error));
        *settled = step.gain < ngc_sizer_tolerance(sizer) || sizer->radius < SMALLEST_RADIUS ||
                   slow >= MOST_SLOW_STEPS;
        if (*settled && !self->restarted)
            NGC_TRY(ask_plain_model(self, &step, settled, &slow, error));
        if (*settled)
            return NGC_OK;
        double gain = 0;
        NGC_TRY(take_step(self, &step, &gain, error));
        /* A rejected step that promised much says only that the trust region was too wide. */
        if (gain > 0 || step.gain < ROUGH_TOLERANCES * least_gain(sizer, &step))
            slow = gain < least_gain(sizer, &step) ? slow + 1 : 0;
    }
    return NGC_OK;
}

/* The Lagrangian of a design with the worst margins[spec_count], at the multipliers that there are now. It
 * compares designs whose corners differ. */
static double outer_merit(const ngc_sizer *sizer, double cost, const double *margins) {
    for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
        cost -= c->multiplier * margins[c->spec];
    return cost;
}

static void find_worst_margins(const ngc_sizer *sizer, double *margins) {
    for (size_t s = 0; s < sizer->problem->spec_count; s++)
        margins[s] = INFINITY;
    for (const ngc_size_corner *c = sizer->corners; c < sizer->corners + sizer->corner_count; c++)
        margins[c->spec] = fmin(margins[c->spec], ngc_corner_margin(sizer, c, sizer->x, c->value));
}

/* Looks ever further for a design at which a failing measure has a value. */
static ngc_status leave_failures(ngc_sizer *sizer, bool *moved, ngc_error *error) {
    static const double radii[] = {0.1, 0.7, 2};
    *moved = false;
    for (size_t r = 0; r < NGC_COUNT(radii) && !*moved; r++)
        NGC_TRY(ngc_sizer_jump(sizer, radii[r], moved, error));
    return NGC_OK;
}

/* A design whose corners were searched, to return to. */
typedef struct checkpoint {
    double *x;
    double cost, violation;
    double *margins; /* [spec_count] at the worst corner */
    ngc_size_corner *corners;
    size_t corner_count;
} checkpoint;

static checkpoint take_checkpoint(ngc_sizer *sizer) {
    checkpoint self = {.x = ngc_sizer_keep(sizer, sizer->x),
                       .cost = ngc_sizer_cost(sizer, sizer->x, sizer->objective),
                       .violation = ngc_sizer_violation(sizer, NULL),
                       .margins = ngc_arena_alloc(&sizer->arena, sizer->problem->spec_count, sizeof(double)),
                       .corners =
                           ngc_arena_alloc(&sizer->arena, sizer->corner_count, sizeof(ngc_size_corner)),
                       .corner_count = sizer->corner_count};
    memcpy(self.corners, sizer->corners, self.corner_count * sizeof *self.corners);
    find_worst_margins(sizer, self.margins);
    return self;
}

/* Goes back along the path, by ever longer strides, to a design that does not collapse at the corners that
 * showed the move to be bad; at the furthest, to the checkpoint. The checkpoint's corners join those. */
static ngc_status go_back(const descent *self, const checkpoint *last, ngc_error *error) {
    ngc_sizer *sizer = self->sizer;
    sizer->outer_radius = fmax(ngc_sizer_gap(sizer, sizer->x, last->x) / 2, SMALLEST_OUTER_RADIUS);
    ngc_sizer_restore(sizer, last->corners, last->corner_count);
    ngc_sizer_forget(sizer);
    for (size_t back = 1;; back += (back + 1) / 2) {
        bool on_path = back < self->path_count;
        ngc_trial trial;
        NGC_TRY(ngc_sizer_try_all(sizer, on_path ? self->path[self->path_count - 1 - back] : last->x, &trial,
                                  error));
        if (!on_path || ngc_sizer_violation(sizer, &trial) < fmax(last->violation, GROSS_VIOLATION)) {
            ngc_sizer_move(sizer, &trial);
            memcpy(sizer->searched_at, trial.x, sizer->n * sizeof(double));
            return NGC_OK;
        }
    }
}

/* Whether a design that has settled needs no further search: its corners were found nearby and still hold,
 * and it is not merely the outer trust region that holds it. */
static ngc_status is_final(ngc_sizer *sizer, bool *final, ngc_error *error) {
    double distance = ngc_sizer_gap(sizer, sizer->x, sizer->searched_at);
    ngc_size_step unconfined = {0};
    if (distance > BOUNDARY_SHARE * sizer->outer_radius)
        NGC_TRY(ngc_sizer_propose(sizer, sizer->low, sizer->high, STALENESS, &unconfined, error));
    *final = distance <= NGC_FINAL_SEARCH_DISTANCE && ngc_sizer_corners_hold(sizer) &&
             unconfined.gain <= HELD_TOLERANCES * ngc_sizer_tolerance(sizer);
    return NGC_OK;
}

/* After a search, the outer trust region's test of the whole move since the one before. A move that is far
 * worse at its new corners is taken back, and one that is no better halves the region. */
static ngc_status judge_move(const descent *self, const checkpoint *last, ngc_error *error) {
    ngc_sizer *sizer = self->sizer;
    if (ngc_sizer_violation(sizer, NULL) > last->violation + GROSS_VIOLATION)
        return go_back(self, last, error);
    ngc_size_step next;
    NGC_TRY(ngc_sizer_propose(sizer, sizer->low, sizer->high, STALENESS, &next, error));
    checkpoint now = take_checkpoint(sizer);
    double gain = outer_merit(sizer, last->cost, last->margins) - outer_merit(sizer, now.cost, now.margins);
    double distance = ngc_sizer_gap(sizer, sizer->x, last->x), tolerance = ngc_sizer_tolerance(sizer);
    /* Far from meeting the specs, the multipliers are no prices and the comparison means nothing. */
    bool comparable = last->violation < GROSS_VIOLATION && next.shortfall < tolerance;
    sizer->outer_radius = comparable && gain < tolerance
                              ? fmax(distance / 2, SMALLEST_OUTER_RADIUS)
                              : fmin(fmax(sizer->outer_radius, 2 * distance), SEARCH_DISTANCE);
    return NGC_OK;
}

ngc_status ngc_sizer_descend(ngc_sizer *sizer, bool *settled, ngc_error *error) {
    descent self = {sizer, ngc_sizer_vector(sizer), ngc_sizer_vector(sizer), .cliff_length = INFINITY,
                    .path = ngc_arena_alloc(&sizer->arena, MOST_STEPS, sizeof *self.path)};
    if (!(sizer->radius > 0)) {
        sizer->radius = FIRST_RADIUS;
        sizer->outer_radius = SEARCH_DISTANCE;
    }
    for (size_t search = 0; search < MOST_SEARCHES && self.steps < MOST_STEPS; search++) {
        NGC_TRY(ngc_sizer_difference(sizer, NULL, error));
        ngc_sizer_rescale(sizer);
        checkpoint last = take_checkpoint(sizer);
        self.path_count = 0;
        bool jumped = false, final = false;
        NGC_TRY(step_at_corners(&self, settled, error));
        if (*settled && ngc_sizer_failures(sizer) > 0)
            NGC_TRY(leave_failures(sizer, &jumped, error));
        if (*settled && !jumped)
            NGC_TRY(is_final(sizer, &final, error));
        if (final)
            return NGC_OK;
        NGC_TRY(ngc_sizer_search(sizer, error));
        sizer->radius = jumped ? FIRST_RADIUS : fmax(sizer->radius, RESUMED_RADIUS);
        if (!jumped)
            NGC_TRY(judge_move(&self, &last, error));
    }
    *settled = false;
    return NGC_OK;
}
