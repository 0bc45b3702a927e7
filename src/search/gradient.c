/* Group testing of the error of a guess, after the sequential bifurcation of Bettonvil and Kleijnen (1997).
 *
 * With g the guess, a probe moves a block B of variables by h w, for random weights w, and its residual
 *
 *   r = (cost(x + h w) - cost(x)) / h - g·w,      E r² = the squared error of g within B
 *
 * says whether B needs a closer look. A block that does is cut into parts, at one probe a cut since their
 * residuals add up, until single variables are left. Errors can cancel within a probe, so all the variables
 * that remain are checked with other weights, until the checks find nothing.
 *
 * The guess is the best combination of the hints. Where a hint is right up to its scale, or where k of n
 * variables matter, this takes about 10, or k log2(n / k), simulations instead of n. Which points a probe
 * needs does not depend on the guess, so a right hint is confirmed in one batch, and a wrong one mended in
 * two or three.
 */
#include "search/gradient.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum {
    FEWEST_TO_GROUP = 7, /* fewer variables cost less with a difference each */
    MOST_LEADERS = 8,
    MOST_PASSES = 6,
    MOST_CHECKS = 4,
    MANY_VARIABLES = 64, /* among more, errors cancel more often, and checks cost little beside the rest */
    SMALL_BLOCK = 5,     /* is cut into its single variables */
    MEDIUM_BLOCK = 36,   /* is cut into about the root of its size; larger ones are halved */
    MOST_AT_ONCE = 256   /* differences in one batch, which stays small in memory */
};
static const double LEADER_SHARE = 0.04;  /* of the hints' squares: such a variable gets its own difference */
static const double NEW_DIRECTION = 0.05; /* of a later hint's square must be new, for it to be probed */
static const double STILL_OPEN = 0.25; /* of a hint probe's square: with less, a refit would amplify noise */
static const double SLIGHT_HINT = 0.1; /* of what may be missed: less of the first hint is not probed */
static const double NOISE_DEVIATIONS = 4; /* a residual below this many is noise */
static const double RECHECK_SLACK = 1.5;  /* a second check is more lenient, so that passes do not go on */
static const double RANK_SKEW = 1.6; /* errors gather in the leading variables, whose parts are smaller */
static const double LEAST_WEIGHT = 0.35, WEIGHT_SPAN = 1.2; /* none vanishes, and their mean square is 1 */
static const double LONGEST_UNIFORM_STEP = 0.6, UNIFORM_LIMIT = 0.999999;

/* One simulation along a direction, or two for a central difference. */
typedef struct probe {
    double *move;  /* [n] the way from x, in steps */
    double change; /* of the cost, for each step; NaN where it failed both ways */
} probe;

/* Variables that are neighbours in `open`. */
typedef struct block {
    size_t first, count;
    double before; /* the residual of all variables before it */
    double residual;
} block;

typedef struct estimate {
    const ngc_gradient_request *request;
    size_t n, dimension;
    double *gradient;
    size_t *open; /* variables without a difference of their own, the likeliest to matter first */
    size_t open_count;
    bool *settled; /* [n] */
    probe *probes; /* those from `measured` on wait for the next batch */
    size_t probe_count, measured;
    size_t first_hint, hint_count; /* among the probes */
    size_t checks[2 * MOST_CHECKS],
        check_count;    /* probes of all open variables, which no split has followed */
    size_t weight_sets; /* drawn so far */
    bool gaps;          /* a probe failed both ways */
} estimate;

/* Appends a probe, and returns its move for the caller to fill. */
static double *add_probe(estimate *self) {
    return NGC_PUSH(self->probes, self->probe_count)->move = NGC_NEW(double, self->n);
}

static void displace(const estimate *self, const double *move, double sign, double *point) {
    const ngc_gradient_request *request = self->request;
    memcpy(point, request->x, self->dimension * sizeof *point);
    for (size_t i = 0; i < self->n; i++) {
        point[i] += sign * request->step * move[i];
        if (move[i] != 0 && ngc_ball_is_uniform(request->space, i))
            point[i] = fmax(-UNIFORM_LIMIT, fmin(point[i], UNIFORM_LIMIT));
    }
}

/* Simulates the waiting probes as one batch. One that fails is tried backwards. */
static void measure(estimate *self) {
    const ngc_gradient_request *request = self->request;
    size_t count = self->probe_count - self->measured, most = (1 + request->central) * count;
    probe *probes = self->probes + self->measured;
    double *points = NGC_NEW(double, (most * self->dimension)), *costs = NGC_NEW(double, most);
    for (size_t k = 0; k < most; k++)
        displace(self, probes[k % count].move, k < count ? 1 : -1, points + k * self->dimension);
    request->costs(request->context, most, points, costs);
    size_t failed = 0;
    for (size_t k = 0; k < count; k++) {
        double forward = costs[k] - request->cost,
               backward = request->central ? request->cost - costs[count + k] : NAN;
        double change = isfinite(forward + backward) ? (forward + backward) / 2
                        : isfinite(forward)          ? forward
                                                     : backward;
        probes[k].change = isfinite(change) ? change / request->step : NAN;
        if (isnan(probes[k].change) && !request->central)
            displace(self, probes[k].move, -1, points + failed++ * self->dimension);
    }
    if (failed > 0)
        request->costs(request->context, failed, points, costs);
    for (size_t k = 0, at = 0; k < count; k++) {
        if (isnan(probes[k].change) && !request->central) {
            double change = (request->cost - costs[at++]) / request->step;
            probes[k].change = isfinite(change) ? change : NAN;
        }
        self->gaps = self->gaps || isnan(probes[k].change);
    }
    self->measured = self->probe_count;
    free(points);
    free(costs);
}

/* What a guess leaves unexplained of a probe; NaN where that failed. */
static double residual_of(const estimate *self, size_t index, const double *guess) {
    return self->probes[index].change - ngc_dot(self->n, guess, self->probes[index].move);
}

/* A uniform variable steps towards its middle where it has no room the other way. Set 0 has weights of ±1. */
static double *draw_weights(const estimate *self, size_t set) {
    const ngc_gradient_request *request = self->request;
    ngc_random random = ngc_random_stream(request->seed, "worst gradient", set);
    double *weights = NGC_NEW(double, self->n);
    for (size_t i = 0; i < self->n; i++) {
        double draw = 2 * ngc_random_uniform(&random) - 1;
        weights[i] = copysign(set == 0 ? 1 : LEAST_WEIGHT + WEIGHT_SPAN * fabs(draw), draw);
        if (!ngc_ball_is_uniform(request->space, i))
            continue;
        weights[i] *= fmin(1, LONGEST_UNIFORM_STEP / request->step);
        if (fabs(request->x[i] + request->step * weights[i]) > UNIFORM_LIMIT)
            weights[i] = -copysign(weights[i], request->x[i]);
    }
    return weights;
}

static void drop_settled(estimate *self) {
    size_t kept = 0;
    for (size_t at = 0; at < self->open_count; at++)
        if (!self->settled[self->open[at]])
            self->open[kept++] = self->open[at];
    self->open_count = kept;
}

/* Adds a difference each for the first `count` open variables, which are then no longer open. */
static void add_differences(estimate *self, size_t count) {
    double *weights = draw_weights(self, 0);
    for (size_t at = 0; at < count; at++) {
        add_probe(self)[self->open[at]] = weights[self->open[at]];
        self->settled[self->open[at]] = true;
    }
    drop_settled(self);
    free(weights);
}

/* Corrects the gradient along the probes from `first` to before `end`, whose moves must be orthogonal. */
static void apply_probes(estimate *self, size_t first, size_t end) {
    for (size_t k = first; k < end; k++) {
        double residual = residual_of(self, k, self->gradient), *move = self->probes[k].move;
        if (!isnan(residual))
            ngc_axpy(self->n, residual / ngc_dot(self->n, move, move), move, self->gradient);
    }
}

/* An error in one variable has leaked into all the others through the hints' probes. Once it has been found,
 * this fits those probes again with the variables that are still open. */
static void refit_hints(estimate *self) {
    for (size_t k = self->first_hint; k < self->first_hint + self->hint_count; k++) {
        const double *move = self->probes[k].move;
        double residual = residual_of(self, k, self->gradient), squares = 0;
        for (size_t at = 0; at < self->open_count; at++)
            squares += move[self->open[at]] * move[self->open[at]];
        for (size_t at = 0; !isnan(residual) && squares > STILL_OPEN && at < self->open_count; at++)
            self->gradient[self->open[at]] += residual * move[self->open[at]] / squares;
    }
}

static void differentiate_the_rest(estimate *self) {
    while (self->open_count > 0) {
        size_t first = self->probe_count;
        add_differences(self, self->open_count < MOST_AT_ONCE ? self->open_count : MOST_AT_ONCE);
        measure(self);
        apply_probes(self, first, self->probe_count);
        while (self->probe_count > first)
            free(self->probes[self->measured = --self->probe_count].move);
    }
}

/* Sorts the open variables by their share of the hints, in which the first counts twice. Returns how many
 * lead. */
static size_t rank_by_hints(estimate *self) {
    double *shares = NGC_NEW(double, self->n), total = 0;
    for (size_t h = 0; h < NGC_MOST_HINTS; h++) {
        const double *hint = self->request->hints[h];
        if (!hint || ngc_norm(self->n, hint) == 0)
            continue;
        double squares = ngc_dot(self->n, hint, hint), weight = h == 0 ? 2 : 1;
        for (size_t i = 0; i < self->n; i++)
            shares[i] += weight * hint[i] * hint[i] / squares;
        total += weight;
    }
    ngc_rank_descending(self->n, shares, self->open);
    self->open_count = self->n;
    drop_settled(self);
    size_t leaders = 0;
    while (leaders < self->open_count && leaders < MOST_LEADERS &&
           shares[self->open[leaders]] > fmax(LEADER_SHARE, 2 * self->request->share) * total)
        leaders++;
    free(shares);
    return leaders;
}

/* Adds a probe along what each hint says of the open variables, made orthonormal. */
static void add_hint_probes(estimate *self) {
    size_t n = self->n, first = self->probe_count;
    double *direction = NGC_NEW(double, n);
    for (size_t h = 0; h < NGC_MOST_HINTS; h++) {
        const double *hint = self->request->hints[h];
        if (!hint)
            continue;
        for (size_t i = 0; i < n; i++)
            direction[i] = self->settled[i] ? 0 : hint[i];
        for (size_t k = first; k < self->probe_count; k++)
            ngc_axpy(n, -ngc_dot(n, direction, self->probes[k].move), self->probes[k].move, direction);
        double squares = ngc_dot(n, direction, direction);
        double least = self->probe_count > first ? NEW_DIRECTION : SLIGHT_HINT * self->request->share;
        if (squares > least * ngc_dot(n, hint, hint))
            ngc_axpy(n, 1 / sqrt(squares), direction, add_probe(self));
    }
    free(direction);
}

/* Adds checks until there are `count`. They leave out the variables of blocks[block_count], which are about
 * to be settled. */
static void add_checks(estimate *self, size_t count, const block *blocks, size_t block_count) {
    while (self->check_count < count) {
        self->checks[self->check_count++] = self->probe_count;
        double *weights = draw_weights(self, ++self->weight_sets), *move = add_probe(self);
        for (size_t at = 0; at < self->open_count; at++)
            move[self->open[at]] = weights[self->open[at]];
        for (size_t k = 0; k < block_count; k++)
            for (size_t at = blocks[k].first; at < blocks[k].first + blocks[k].count; at++)
                move[self->open[at]] = 0;
        free(weights);
    }
}

static size_t part_count(const estimate *self, size_t size) {
    if (self->request->frugal || size > MEDIUM_BLOCK)
        return 2;
    return size <= SMALL_BLOCK ? size : (size_t)round(sqrt((double)size));
}

/* The place in `open` before which part k of a block ends. */
static size_t end_of_part(const estimate *self, block whole, size_t k) {
    size_t parts = part_count(self, whole.count);
    double skew = self->request->hints[0] && whole.first == 0 ? RANK_SKEW : 1;
    double spare = (double)(whole.count - parts) * pow((double)(k + 1) / (double)parts, skew);
    return whole.first + k + 1 + (size_t)round(spare);
}

/* Adds a probe for each cut of a block. It also moves the variables before the block: then what two variables
 * do only together is put down to the second of them, and not to some third. */
static void add_cuts(estimate *self, block whole, const double *weights) {
    for (size_t k = 0; k + 1 < part_count(self, whole.count); k++) {
        double *move = add_probe(self);
        for (size_t at = 0; at < end_of_part(self, whole, k); at++)
            move[self->open[at]] = weights[self->open[at]];
    }
}

/* Writes the parts of a block from its cuts, which start at probe `first`, and returns their number. */
static size_t read_cuts(const estimate *self, block whole, size_t first, const double *guess, block *parts) {
    size_t count = part_count(self, whole.count), begin = whole.first;
    double before = whole.before;
    for (size_t k = 0; k < count; k++) {
        size_t end = end_of_part(self, whole, k);
        double after = k + 1 < count ? residual_of(self, first + k, guess) : whole.before + whole.residual;
        after = isnan(after) ? before : after;
        parts[k] = (block){begin, end - begin, before, after - before};
        before = after;
        begin = end;
    }
    return count;
}

/* Moves the blocks that must be cut to the front, and returns their number. The others together hold less
 * than `slack` times what may be missed, or only noise. */
static size_t choose_blocks(const estimate *self, block *blocks, size_t count, double slack) {
    const ngc_gradient_request *request = self->request;
    double *squares = NGC_NEW(double, count), unexplained = 0;
    size_t *order = NGC_NEW(size_t, count), chosen = 0;
    block *unsorted = ngc_copy(blocks, count, sizeof *blocks);
    for (size_t k = 0; k < count; k++) {
        bool is_noise = fabs(blocks[k].residual) <= NOISE_DEVIATIONS * request->noise / request->step;
        squares[k] = is_noise ? 0 : blocks[k].residual * blocks[k].residual;
        unexplained += squares[k];
    }
    double whole = ngc_dot(self->n, self->gradient, self->gradient) + unexplained, turn = 0;
    if (request->hints[0] && request->turn_share > 0) {
        double along = ngc_dot(self->n, self->gradient, request->hints[0]);
        turn =
            whole - (along > 0 ? along * along / ngc_dot(self->n, request->hints[0], request->hints[0]) : 0);
    }
    double allowed = slack * fmax(request->share * whole, request->turn_share * turn);
    ngc_rank_descending(count, squares, order);
    for (size_t k = 0; k < count; k++)
        blocks[k] = unsorted[order[k]];
    while (chosen < count && unexplained > allowed && squares[order[chosen]] > 0)
        unexplained -= squares[order[chosen++]];
    free(squares);
    free(order);
    free(unsorted);
    return chosen;
}

/* Puts the residuals of single variables into the gradient, and returns the number of other blocks. */
static size_t settle_singles(estimate *self, block *blocks, size_t count, const double *weights) {
    size_t kept = 0;
    for (size_t k = 0; k < count; k++) {
        size_t variable = self->open[blocks[k].first];
        if (blocks[k].count > 1) {
            blocks[kept++] = blocks[k];
        } else if (weights[variable] != 0) {
            self->gradient[variable] += blocks[k].residual / weights[variable];
            self->settled[variable] = true;
        }
    }
    return kept;
}

static size_t checks_due(const estimate *self, bool again) {
    if (again && self->request->care == NGC_CARE_HASTY)
        return 0;
    if (self->open_count > MANY_VARIABLES || self->request->care == NGC_CARE_THOROUGH)
        return MOST_CHECKS;
    return again ? 3 : 2;
}

/* Cuts the probe of all open variables until little is left in its parts. Its first cuts start at the probe
 * `cuts`, or are still to be made where that is 0. The next checks go with the last cuts. */
static void locate_errors(estimate *self, size_t followed, size_t cuts) {
    double *guess = ngc_copy(self->gradient, self->n, sizeof *guess);
    const double *weights = self->probes[followed].move;
    block *blocks = NGC_NEW(block, 2 * self->open_count);
    blocks[0] = (block){0, self->open_count, 0, residual_of(self, followed, guess)};
    size_t spare = self->check_count, due = checks_due(self, true);
    for (size_t count = 1, chosen = 1; chosen > 0; chosen = choose_blocks(self, blocks, count, 1), cuts = 0) {
        size_t first = cuts ? cuts : self->probe_count, added = 0;
        bool is_last = !cuts && !self->request->frugal && due > 0;
        for (size_t k = 0; !cuts && k < chosen; k++) {
            add_cuts(self, blocks[k], weights);
            is_last = is_last && blocks[k].count <= SMALL_BLOCK;
        }
        if (is_last)
            add_checks(self, due > spare ? due : spare + 1, blocks, chosen);
        if (!cuts)
            measure(self);
        for (size_t k = 0; k < chosen; k++)
            added += read_cuts(self, blocks[k], first + added - k, guess, blocks + count + added);
        memmove(blocks, blocks + chosen, (count - chosen + added) * sizeof *blocks);
        count = settle_singles(self, blocks, count - chosen + added, weights);
    }
    drop_settled(self);
    refit_hints(self);
    free(blocks);
    free(guess);
}

/* Whether the checks show no more than may be missed. Sets *largest to the one that shows most. */
static bool passes_checks(const estimate *self, double slack, size_t *largest) {
    double squares = 0, most = -1;
    *largest = self->check_count;
    for (size_t k = 0; k < self->check_count; k++) {
        double residual = fabs(residual_of(self, self->checks[k], self->gradient));
        squares += isnan(residual) ? 0 : residual * residual;
        *largest = residual > most ? k : *largest;
        most = fmax(most, residual);
    }
    block whole = {0, self->open_count, 0, sqrt(squares / (double)self->check_count)};
    return most >= 0 && choose_blocks(self, &whole, 1, slack) == 0;
}

/* Whether the first cuts, of the first check, show no more than may be missed. */
static bool passes_cuts(const estimate *self, size_t cuts) {
    block whole = {0, self->open_count, 0, residual_of(self, self->checks[0], self->gradient)};
    block *parts = NGC_NEW(block, whole.count);
    size_t count = read_cuts(self, whole, cuts, self->gradient, parts);
    bool passes = isnan(whole.residual) || choose_blocks(self, parts, count, 1) == 0;
    free(parts);
    return passes;
}

/* The first batch has the leaders' differences, the hints and the checks, and for doubtful hints the first
 * cuts. Returns the probe at which those start, or 0. */
static size_t measure_first_batch(estimate *self, size_t leaders) {
    add_differences(self, leaders);
    self->first_hint = self->probe_count;
    add_hint_probes(self);
    self->hint_count = self->probe_count - self->first_hint;
    bool cutting = self->request->doubtful && !self->request->frugal;
    add_checks(self, checks_due(self, false) - cutting, NULL, 0);
    size_t cuts = cutting ? self->probe_count : 0;
    if (cutting)
        add_cuts(self, (block){0, self->open_count}, self->probes[self->checks[0]].move);
    measure(self);
    apply_probes(self, 0, self->first_hint + self->hint_count);
    return cuts;
}

/* A check from before some variables were settled moves those too, and so cannot be cut. */
static bool can_be_cut(const estimate *self, size_t check) {
    for (size_t i = 0; i < self->n; i++)
        if (self->settled[i] != (self->probes[self->checks[check]].move[i] == 0))
            return false;
    return true;
}

/* Takes a check out of the list, keeping few enough to leave room for new ones, and returns its probe. */
static size_t take_check(estimate *self, size_t check) {
    size_t taken = self->checks[check];
    self->checks[check] = self->checks[--self->check_count];
    self->check_count = self->check_count < MOST_CHECKS ? self->check_count : MOST_CHECKS - 1;
    return taken;
}

/* The checks that were not followed still count, but at least one must be new. */
static void check_again(estimate *self) {
    size_t due = checks_due(self, true);
    add_checks(self, due > self->check_count ? due : self->check_count + 1, NULL, 0);
    measure(self);
}

static void test_groups(estimate *self, size_t leaders) {
    size_t cuts = measure_first_batch(self, leaders), largest = 0;
    for (size_t pass = 0; pass < MOST_PASSES; pass++, cuts = 0) {
        bool passes = passes_checks(self, pass > 0 ? RECHECK_SLACK : 1, &largest);
        if (cuts && passes_cuts(self, cuts))
            cuts = 0;
        if (passes && !cuts)
            return;
        size_t check = cuts ? 0 : largest;
        if (check < self->check_count && can_be_cut(self, check)) {
            size_t followed = take_check(self, check), spare = self->check_count;
            locate_errors(self, followed, cuts);
            if (self->request->care == NGC_CARE_HASTY || self->open_count == 0)
                return;
            if (self->check_count > spare) /* new checks went with the last cuts */
                continue;
        } else {
            self->check_count = 0;
        }
        if (self->open_count < FEWEST_TO_GROUP) {
            differentiate_the_rest(self);
            return;
        }
        check_again(self);
    }
}

bool ngc_estimate_gradient(const ngc_gradient_request *request, double *gradient) {
    size_t n = request->space->statistical_count;
    estimate self = {.request = request,
                     .n = n,
                     .dimension = ngc_space_dimension(request->space),
                     .gradient = gradient,
                     .open = NGC_NEW(size_t, n),
                     .settled = NGC_NEW(bool, n)};
    for (size_t i = 0; i < n; i++) {
        gradient[i] = 0;
        self.settled[i] = ngc_ball_is_two_point(request->space, i);
    }
    size_t leaders = rank_by_hints(&self);
    leaders = request->likely ? 0 : leaders;
    if (request->share > 0 && self.open_count >= leaders + FEWEST_TO_GROUP)
        test_groups(&self, leaders);
    else
        differentiate_the_rest(&self);
    for (size_t k = 0; k < self.probe_count; k++)
        free(self.probes[k].move);
    free(self.probes);
    free(self.open);
    free(self.settled);
    return !self.gaps;
}
