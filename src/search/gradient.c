/* Sequential bifurcation (Bettonvil and Kleijnen 1997) of the error of a guess.
 *
 * With g the guess, a probe moves a block B of variables by h w, for random weights w, and its residual
 *
 *   r = (cost(x + h w) - cost(x)) / h - g·w,      E r² = the squared error of g within B
 *
 * says whether B needs a closer look. A block that does is halved for one more probe, as the residuals of the
 * halves add up, until single variables are left. Errors can cancel within a probe, so the variables that
 * remain are probed again with new weights until a round finds nothing.
 *
 * The guess is the best combination of the hints. Where a hint is right up to its scale, or where k of n
 * variables matter, this takes about 10, or k log2(n / k), simulations instead of n.
 */
#include "search/gradient.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"
#include "search/ball.h"

#include <math.h>
#include <string.h>

enum { FEWEST_TO_GROUP = 7, MOST_LEADERS = 8, MOST_ROUNDS = 6, MOST_CHECKS = 4, MANY = 64 };
static const double LEADER_SHARE = 0.04; /* of the hints' squares */
static const double ROOM = 0.999999;     /* uniform draws are kept within this */

typedef struct estimate {
    const ngc_gradient_request *request;
    size_t n, dimension;
    double *gradient;
    double *guess; /* [n] the gradient as it was when the probes at hand began */
    size_t *open;  /* variables without a difference of their own, the likeliest to matter first */
    size_t open_count;
    double *weights; /* [n] of this round */
    bool *settled;   /* [n] */
    bool gaps;       /* a probe failed both ways */
} estimate;

typedef struct block {
    size_t first, count; /* in `open` */
    double before;       /* the residual of all variables before it */
    double residual;
} block;

static void displace(const estimate *self, const double *direction, double sign, double *point) {
    const ngc_gradient_request *request = self->request;
    memcpy(point, request->x, self->dimension * sizeof *point);
    for (size_t i = 0; i < self->n; i++) {
        if (direction[i] == 0)
            continue;
        point[i] += sign * request->step * direction[i];
        if (ngc_ball_is_uniform(request->space, i))
            point[i] = fmax(-ROOM, fmin(point[i], ROOM));
    }
}

/* The cost less what the guess predicts, for each step of the probe. */
static double surprise(const estimate *self, const double *point, double cost) {
    double predicted = self->request->cost;
    for (size_t i = 0; i < self->n; i++)
        predicted += self->guess[i] * (point[i] - self->request->x[i]);
    return (cost - predicted) / self->request->step;
}

/* The residuals along directions[count x n]. A failed probe is tried backwards, and then gives NaN. */
static void probe(estimate *self, size_t count, const double *directions, double *residuals) {
    const ngc_gradient_request *request = self->request;
    double *points = NGC_NEW(double, (count * self->dimension)), *costs = NGC_NEW(double, count);
    size_t *asked = NGC_NEW(size_t, count);
    for (size_t k = 0; k < count; k++)
        residuals[k] = NAN;
    for (int sign = 1; sign >= -1; sign -= 2) {
        size_t used = 0;
        for (size_t k = 0; k < count; k++) {
            if (request->central || isnan(residuals[k])) {
                displace(self, directions + k * self->n, sign, points + used * self->dimension);
                asked[used++] = k;
            }
        }
        request->costs(request->context, used, points, costs);
        for (size_t u = 0; u < used; u++) {
            double *residual = &residuals[asked[u]];
            double found = sign * surprise(self, points + u * self->dimension, costs[u]);
            if (isfinite(found))
                *residual = isnan(*residual) ? found : 0.5 * (*residual + found);
        }
    }

    for (size_t k = 0; k < count; k++)
        self->gaps = self->gaps || isnan(residuals[k]);
    free(points);
    free(costs);
    free(asked);
}

/* With `stacked`, each probe also moves the variables before its block. Then what two variables do only
 * together is put down to the second of them, and not to some third. */
static void probe_blocks(estimate *self, size_t count, block *blocks, bool stacked) {
    double *directions = NGC_NEW(double, (count * self->n)), *residuals = NGC_NEW(double, count);
    for (size_t k = 0; k < count; k++)
        for (size_t at = stacked ? 0 : blocks[k].first; at < blocks[k].first + blocks[k].count; at++)
            directions[k * self->n + self->open[at]] = self->weights[self->open[at]];
    probe(self, count, directions, residuals);
    for (size_t k = 0; k < count; k++)
        blocks[k].residual = isnan(residuals[k]) ? 0 : residuals[k] - blocks[k].before;
    free(directions);
    free(residuals);
}

/* A uniform variable steps towards its middle, and by no more than it has room for. */
static void draw_weights(estimate *self, size_t round, bool plain) {
    const ngc_gradient_request *request = self->request;
    ngc_random random = ngc_random_stream(request->seed, "worst gradient", round);
    for (size_t i = 0; i < self->n; i++) {
        double draw = 2 * ngc_random_uniform(&random) - 1;
        self->weights[i] = copysign(plain ? 1 : 0.35 + 1.2 * fabs(draw), draw);
        if (!ngc_ball_is_uniform(request->space, i))
            continue;
        self->weights[i] *= fmin(1, 0.6 / request->step);
        if (fabs(request->x[i] + request->step * self->weights[i]) > ROOM)
            self->weights[i] = -copysign(self->weights[i], request->x[i]);
    }
}

static void settle(estimate *self, const block *single) {
    size_t variable = self->open[single->first];
    self->gradient[variable] += single->residual / self->weights[variable];
    self->settled[variable] = true;
}

static void drop_settled(estimate *self) {
    size_t kept = 0;
    for (size_t at = 0; at < self->open_count; at++)
        if (!self->settled[self->open[at]])
            self->open[kept++] = self->open[at];
    self->open_count = kept;
}

/* One difference each for the first `count` open variables, in batches that stay small in memory. */
static void differentiate(estimate *self, size_t count) {
    block singles[256];
    draw_weights(self, 0, true);
    for (size_t done = 0; done < count; done += NGC_COUNT(singles)) {
        size_t size = count - done < NGC_COUNT(singles) ? count - done : NGC_COUNT(singles);
        for (size_t k = 0; k < size; k++)
            singles[k] = (block){done + k, 1};
        probe_blocks(self, size, singles, false);
        for (size_t k = 0; k < size; k++)
            settle(self, &singles[k]);
    }
    drop_settled(self);
}

/* Sorts the open variables by their share of the hints, and returns how many lead. */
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

/* Measures the gradient along what the hints say of the open variables, made orthonormal. */
static void follow_hints(estimate *self) {
    size_t n = self->n, count = 0;
    double *directions = NGC_NEW(double, (NGC_MOST_HINTS * n)), residuals[NGC_MOST_HINTS];
    for (size_t h = 0; h < NGC_MOST_HINTS; h++) {
        const double *hint = self->request->hints[h];
        double *direction = directions + count * n;
        if (!hint)
            continue;
        for (size_t i = 0; i < n; i++)
            direction[i] = self->settled[i] ? 0 : hint[i];
        for (size_t k = 0; k < count; k++)
            ngc_axpy(n, -ngc_dot(n, direction, directions + k * n), directions + k * n, direction);
        double squares = ngc_dot(n, direction, direction);
        if (squares > (count ? 0.05 : 0.1 * self->request->share) * ngc_dot(n, hint, hint)) {
            ngc_scale(n, 1 / sqrt(squares), direction);
            count++;
        }
    }
    probe(self, count, directions, residuals);
    for (size_t k = 0; k < count; k++)
        if (!isnan(residuals[k]))
            ngc_axpy(n, residuals[k], directions + k * n, self->gradient);
    free(directions);
}

/* Moves the blocks that must be halved to the front, and returns their number. The others together hold less
 * than `slack` times what may be missed, or only noise. */
static size_t choose_blocks(const estimate *self, block *blocks, size_t count, double slack) {
    const ngc_gradient_request *request = self->request;
    double *squares = NGC_NEW(double, count), unexplained = 0, floor = 4 * request->noise / request->step;
    size_t *order = NGC_NEW(size_t, count), chosen = 0;
    block *unsorted = ngc_copy(blocks, count, sizeof *blocks);
    for (size_t k = 0; k < count; k++) {
        squares[k] = fabs(blocks[k].residual) > floor ? blocks[k].residual * blocks[k].residual : 0;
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

static size_t settle_singles(estimate *self, block *blocks, size_t count) {
    size_t kept = 0;
    for (size_t k = 0; k < count; k++) {
        if (blocks[k].count == 1)
            settle(self, &blocks[k]);
        else
            blocks[kept++] = blocks[k];
    }
    return kept;
}

/* Halves a block, which has been probed with the present weights, until little is left in its parts. Among
 * ranked variables the first part is the smaller. */
static void bifurcate(estimate *self, block whole) {
    block *blocks = NGC_NEW(block, whole.count);
    size_t count = 1, parts = self->request->hints[0] ? 3 : 2;
    blocks[0] = whole;
    for (size_t chosen = 1; chosen > 0; chosen = choose_blocks(self, blocks, count, 1)) {
        block *firsts = blocks + count;
        for (size_t k = 0; k < chosen; k++)
            firsts[k] = (block){blocks[k].first, (blocks[k].count + 1) / (blocks[k].first ? 2 : parts),
                                blocks[k].before};
        probe_blocks(self, chosen, firsts, true);
        for (size_t k = 0; k < chosen; k++)
            blocks[k] =
                (block){blocks[k].first + firsts[k].count, blocks[k].count - firsts[k].count,
                        blocks[k].before + firsts[k].residual, blocks[k].residual - firsts[k].residual};
        count = settle_singles(self, blocks, count + chosen);
    }
    drop_settled(self);
    free(blocks);
}

/* Probes all open variables at once, `count` times. If too much is left, follows the probe that saw most. */
static bool check_rest(estimate *self, size_t round, size_t count) {
    double *directions = NGC_NEW(double, (count * self->n)), residuals[MOST_CHECKS];
    for (size_t k = 0; k < count; k++) {
        draw_weights(self, round * MOST_CHECKS + k, false);
        for (size_t at = 0; at < self->open_count; at++)
            directions[k * self->n + self->open[at]] = self->weights[self->open[at]];
    }
    probe(self, count, directions, residuals);
    free(directions);
    size_t most = 0, failed = 0;
    for (size_t k = 0; k < count; k++) {
        failed += isnan(residuals[k]) != 0;
        residuals[k] = isnan(residuals[k]) ? 0 : residuals[k];
        most = fabs(residuals[k]) > fabs(residuals[most]) ? k : most;
    }
    if (failed == count)
        return false;
    block whole = {0, self->open_count, 0, ngc_norm(count, residuals) / sqrt((double)count)};
    if (choose_blocks(self, &whole, 1, round > 1 ? 1.5 : 1) == 0)
        return true;
    whole.residual = residuals[most];
    draw_weights(self, round * MOST_CHECKS + most, false);
    bifurcate(self, whole);
    return false;
}

static void search_groups(estimate *self) {
    size_t checks = self->open_count > MANY || self->request->care == NGC_CARE_THOROUGH ? MOST_CHECKS : 2;
    follow_hints(self);
    for (size_t round = 1; round <= (self->request->care == NGC_CARE_HASTY ? 1 : MOST_ROUNDS); round++) {
        memcpy(self->guess, self->gradient, self->n * sizeof *self->guess);
        if (self->open_count < FEWEST_TO_GROUP)
            differentiate(self, self->open_count);
        if (self->open_count == 0 || check_rest(self, round, round > 1 && checks < 3 ? 3 : checks))
            break;
    }
}

bool ngc_estimate_gradient(const ngc_gradient_request *request, double *gradient) {
    size_t n = request->space->statistical_count;
    estimate self = {.request = request,
                     .n = n,
                     .dimension = ngc_space_dimension(request->space),
                     .gradient = gradient,
                     .guess = NGC_NEW(double, n),
                     .open = NGC_NEW(size_t, n),
                     .weights = NGC_NEW(double, n),
                     .settled = NGC_NEW(bool, n)};
    for (size_t i = 0; i < n; i++) {
        gradient[i] = 0;
        self.settled[i] = ngc_ball_is_two_point(request->space, i);
    }
    size_t leaders = rank_by_hints(&self);
    leaders = request->likely ? 0 : leaders;
    bool grouped = request->share > 0 && self.open_count >= leaders + FEWEST_TO_GROUP;
    differentiate(&self, grouped ? leaders : self.open_count);
    if (grouped)
        search_groups(&self);
    free(self.guess);
    free(self.open);
    free(self.weights);
    free(self.settled);
    return !self.gaps;
}
