/* The greedy marginal-likelihood scheme of Tipping and Faul (2003), summed over tasks (Ji, Dunson and Carin
 * 2009). A task is a mode, or all modes pooled.
 *
 * Task l has y = Σ_m w_m g_m + ε, with w_m ~ N(0, γ_m) and ε ~ N(0, σ²); γ and σ are common to all tasks. Its
 * data have the covariance C = σ² I + Σ_m γ_m g_m g_mᵀ. With s = gᵀC⁻¹g and q = gᵀC⁻¹y for a C that leaves g
 * out, the part of the log likelihood that depends on the variance of g is
 *
 *     ℓ(γ) = ½ Σ_l [ q² γ / (1 + γ s) - ln(1 + γ s) ].
 *
 * Maximising it adds the feature, estimates it again or deletes it. Among thousands of features some reach a
 * positive ℓ by chance, so one must earn the log odds against its being among the few that matter.
 *
 * The steps run on a working set: the features in use and those that correlate best with the residual. Each
 * task keeps them and y multiplied by a square root of C⁻¹, so that s and q are inner products and a change
 * of γ is a rank-one update. A task with more samples than the set has features is first reduced by QR.
 */
#include "surface/evidence.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "surface/methods.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

enum { NEWCOMERS = 64, MOST_IN_USE = 600, MOST_ROUNDS = 24, MOST_SWEEPS = 8 };

typedef struct task {
    size_t first, count; /* its samples */
    size_t length;       /* of a row, after the reduction */
    double *plain;       /* [(size + 1) x length] the working features, then y */
    double *white;       /* the same, whitened */
} task;

typedef struct solver {
    const ngc_regression *problem;
    task *tasks;
    size_t task_count;
    double *variances; /* γ */
    size_t in_use;
    double noise, least_noise; /* σ² */
    size_t *working;           /* [size] features */
    size_t size;
    double *squares;  /* [features] squared lengths */
    double *residual; /* [samples] */
    double *s, *q;    /* [tasks] */
    double *scratch;  /* [samples + features + 1] */
} solver;

/* Fills out[end - first] for the samples of whole modes. */
static void load(const ngc_data *data, ngc_feature feature, size_t first_mode, size_t end_mode, double *out) {
    size_t first = data->start[first_mode], count = data->start[end_mode] - first;
    memcpy(out, feature.first + first, count * sizeof *out);
    for (size_t i = 0; feature.second && i < count; i++)
        out[i] *= feature.second[first + i];
    for (size_t mode = first_mode; mode < end_mode; mode++)
        ngc_centre(data->start[mode + 1] - data->start[mode], out + data->start[mode] - first);
}

static double correlation_score(const solver *self, size_t m) {
    ngc_feature feature = self->problem->features[m];
    double score = 0;
    for (size_t l = 0; l < self->task_count; l++) {
        size_t first = self->tasks[l].first;
        double q = ngc_feature_dot(feature, first, self->tasks[l].count, self->residual + first);
        score += q * q;
    }
    return score / self->squares[m];
}

static void choose_working_set(solver *self) {
    size_t count = self->problem->feature_count, *order = NGC_NEW(size_t, count);
    double *scores = NGC_NEW(double, count);
    for (size_t m = 0; m < count; m++)
        scores[m] = self->variances[m] > 0     ? INFINITY
                    : self->squares[m] > 1e-12 ? correlation_score(self, m)
                                               : -1;
    ngc_rank_descending(count, scores, order);
    size_t wanted = self->in_use + NEWCOMERS + self->in_use / 4;
    for (self->size = 0; self->size < count && self->size < wanted && scores[order[self->size]] >= 0;)
        self->size++;
    free(self->working);
    self->working = order;
    free(scores);
}

static void load_task(const solver *self, size_t l) {
    const ngc_regression *problem = self->problem;
    task *part = &self->tasks[l];
    size_t rows = self->size + 1, n = part->count,
           end_mode = problem->pooled ? problem->data->grid.count : l + 1;
    double *plain = ngc_alloc(rows * n, sizeof *plain);
    for (size_t k = 0; k < rows; k++)
        load(problem->data,
             k < self->size ? problem->features[self->working[k]] : (ngc_feature){problem->y, NULL}, l,
             end_mode, plain + k * n);
    part->length = n;
    if (n > rows && LAPACKE_dgeqrf(LAPACK_COL_MAJOR, (lapack_int)n, (lapack_int)rows, plain, (lapack_int)n,
                                   self->scratch) == 0) {
        double *triangle = ngc_alloc(rows * rows, sizeof *triangle);
        for (size_t k = 0; k < rows; k++)
            memcpy(triangle + k * rows, plain + k * n, (k + 1) * sizeof *plain);
        free(plain);
        plain = triangle;
        part->length = rows;
    }
    free(part->plain);
    part->plain = plain;
    part->white = ngc_resize(part->white, rows * part->length, sizeof *plain);
}

/* Adds change · g gᵀ to every C, for working feature k. */
static void update(const solver *self, size_t k, double change) {
    size_t rows = self->size + 1;
    double *overlaps = self->scratch, *h = self->scratch + rows;
    for (size_t l = 0; l < self->task_count; l++) {
        const task *part = &self->tasks[l];
        memcpy(h, part->white + k * part->length, part->length * sizeof *h);
        ngc_project(rows, part->length, part->white, h, overlaps);
        double root = sqrt(fmax(1 + change * overlaps[k], 1e-14));
        cblas_dger(CblasRowMajor, (blasint)rows, (blasint)part->length, -change / (root * (1 + root)),
                   overlaps, 1, h, 1, part->white, (blasint)part->length);
    }
}

static void whiten(const solver *self) {
    double factor = 1 / sqrt(self->noise);
    for (size_t l = 0; l < self->task_count; l++)
        for (size_t i = 0; i < (self->size + 1) * self->tasks[l].length; i++)
            self->tasks[l].white[i] = factor * self->tasks[l].plain[i];
    for (size_t k = 0; k < self->size; k++)
        if (self->variances[self->working[k]] > 0)
            update(self, k, self->variances[self->working[k]]);
}

/* gᵀC⁻¹ times working feature `other`, or times y where that is `size`. */
static double overlap(const task *part, size_t k, size_t other) {
    return ngc_dot(part->length, part->white + k * part->length, part->white + other * part->length);
}

static double likelihood(const solver *self, double variance) {
    double sum = 0;
    for (size_t l = 0; l < self->task_count && variance > 0; l++)
        sum +=
            self->q[l] * self->q[l] * variance / (1 + variance * self->s[l]) - log1p(variance * self->s[l]);
    return sum / 2;
}

/* By Fisher scoring, which is exact in one step for one task. */
static double likeliest_variance(const solver *self, double variance) {
    for (int pass = 0; pass < 8; pass++) {
        double excess = 0, information = 0, before = variance;
        for (size_t l = 0; l < self->task_count; l++) {
            double s = self->s[l], weight = 1 / ((1 + variance * s) * (1 + variance * s));
            excess += weight * (self->q[l] * self->q[l] - s);
            information += weight * s * s;
        }
        variance = excess > 0 && information > 0 ? excess / information : 0;
        if (fabs(variance - before) <= 0.01 * variance)
            break;
    }
    return variance;
}

/* Adds, estimates again or deletes each working feature in turn. Returns how many came or went. */
static size_t sweep(solver *self) {
    size_t changes = 0;
    for (size_t k = 0; k < self->size; k++) {
        double *variance = &self->variances[self->working[k]];
        for (size_t l = 0; l < self->task_count; l++) {
            double s = overlap(&self->tasks[l], k, k), left_out = 1 / fmax(1 - *variance * s, 1e-14);
            self->s[l] = s * left_out;
            self->q[l] = overlap(&self->tasks[l], k, self->size) * left_out;
        }
        bool used = *variance > 0;
        double best = likeliest_variance(self, *variance), gain = likelihood(self, best);
        double others = (double)(self->in_use - used);
        double price = 1 + 1.25 * log((double)self->problem->feature_count / (others + 1));
        bool keep = gain > price && (used || self->in_use < MOST_IN_USE);
        if (keep == used && !(keep && gain > likelihood(self, *variance) + 0.05))
            continue;
        update(self, k, (keep ? best : 0) - *variance);
        *variance = keep ? best : 0;
        self->in_use = self->in_use + keep - used;
        changes += keep != used;
    }
    return changes;
}

static double posterior_weight(const solver *self, const task *part, size_t k) {
    double variance = self->variances[self->working[k]];
    return variance > 0 ? variance * overlap(part, k, self->size) : 0;
}

/* MacKay's estimate: the squared residual over the degrees of freedom that the fit leaves. */
static double likeliest_noise(const solver *self) {
    const ngc_data *data = self->problem->data;
    double squares = 0, freedom = (double)(data->count - data->grid.count);
    for (size_t l = 0; l < self->task_count; l++) {
        const task *part = &self->tasks[l];
        double *residual =
            memcpy(self->scratch, part->plain + self->size * part->length, part->length * sizeof(double));
        for (size_t k = 0; k < self->size; k++) {
            ngc_axpy(part->length, -posterior_weight(self, part, k), part->plain + k * part->length,
                     residual);
            freedom -= self->variances[self->working[k]] * overlap(part, k, k);
        }
        squares += ngc_dot(part->length, residual, residual);
    }
    return fmax(squares / fmax(freedom, 1e-3), self->least_noise);
}

static void find_weights(const solver *self, double *weights) {
    const ngc_regression *problem = self->problem;
    size_t modes = problem->data->grid.count;
    memset(weights, 0, self->task_count * problem->feature_count * sizeof *weights);
    load(problem->data, (ngc_feature){problem->y, NULL}, 0, modes, self->residual);
    for (size_t k = 0; k < self->size; k++) {
        size_t m = self->working[k];
        if (!(self->variances[m] > 0))
            continue;
        load(problem->data, problem->features[m], 0, modes, self->scratch);
        for (size_t l = 0; l < self->task_count; l++) {
            const task *part = &self->tasks[l];
            double weight = weights[l * problem->feature_count + m] = posterior_weight(self, part, k);
            ngc_axpy(part->count, -weight, self->scratch + part->first, self->residual + part->first);
        }
    }
}

/* Settles the working set. Returns whether that changed the model enough to look at all features again. */
static bool settle(solver *self) {
    size_t in_use = self->in_use;
    double noise = self->noise;
    for (size_t l = 0; l < self->task_count; l++)
        load_task(self, l);
    for (int pass = 0; pass < MOST_SWEEPS; pass++) {
        whiten(self);
        size_t changes = sweep(self);
        double before = self->noise;
        self->noise = likeliest_noise(self);
        if (changes == 0 && fabs(self->noise / before - 1) < 0.02)
            break;
    }
    return self->in_use > in_use + in_use / 100 || self->noise < 0.97 * noise;
}

static solver solver_new(const ngc_regression *problem, double *variances) {
    const ngc_data *data = problem->data;
    size_t modes = data->grid.count, tasks = problem->pooled ? 1 : modes;
    solver self = {.problem = problem, .task_count = tasks, .variances = variances};
    self.tasks = NGC_NEW(task, tasks);
    for (size_t l = 0; l < tasks; l++)
        self.tasks[l] = (task){data->start[l], data->start[problem->pooled ? modes : l + 1] - data->start[l]};
    self.squares = NGC_NEW(double, problem->feature_count);
    self.residual = NGC_NEW(double, data->count);
    self.s = NGC_NEW(double, tasks);
    self.q = NGC_NEW(double, tasks);
    self.scratch = NGC_NEW(double, data->count + problem->feature_count + 1);
    for (size_t m = 0; m < problem->feature_count; m++) {
        load(data, problem->features[m], 0, modes, self.scratch);
        self.squares[m] = ngc_dot(data->count, self.scratch, self.scratch);
        self.in_use += variances[m] > 0;
    }
    load(data, (ngc_feature){problem->y, NULL}, 0, modes, self.residual);
    /* Below this, 1 - γ s would have no digits left. */
    self.least_noise = 1e-10 * (double)data->count / (double)tasks;
    self.noise =
        fmax(ngc_dot(data->count, self.residual, self.residual) / (double)data->count, self.least_noise);
    return self;
}

void ngc_maximise_evidence(const ngc_regression *problem, double *variances, double *weights) {
    solver self = solver_new(problem, variances);
    bool moving = true;
    for (int round = 0; round < MOST_ROUNDS && moving; round++) {
        choose_working_set(&self);
        moving = settle(&self);
        find_weights(&self, weights);
    }
    for (size_t l = 0; l < self.task_count; l++) {
        free(self.tasks[l].plain);
        free(self.tasks[l].white);
    }
    free(self.tasks);
    free(self.working);
    free(self.squares);
    free(self.residual);
    free(self.s);
    free(self.q);
    free(self.scratch);
}
