#include "check/inflated.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/interval.h"

#include <math.h>
#include <string.h>

enum {
    MOST_DRAWS = 200,       /* for one sample that keeps clear of the planes */
    RANDOM_CORNER_TURN = 4, /* one sample in so many leaves the worst operating points */
    RAY_POINTS = 5,         /* between nominal and a failing sample */
    MOST_FOLLOWED = 2       /* failing samples, at a gradient each */
};

/* The chance that all samples miss a half-space at the reach. */
static const double chance_to_miss = 0.03;
/* A sample goes at most this share of the way to a known plane. */
static const double nearest_approach = 0.5;
/* And a point that tests a remote region at most this share. */
static const double nearest_test = 0.9;
/* A region is remote where it has at most this share of the probability of one at the reach. */
static const double remote_share = 0.1;
/* Where more than this share of the samples fail, the regions are too many for their sum to be small. */
static const double most_failing = 0.4;
/* Of a difference, in sigmas: well above the simulator's noise, and small beside an inflated deviation. */
static const double difference_step = 0.25;

/* The largest share of the way to any spec's plane that `z` goes. */
static double approach_of(const ngc_inflated_spec *specs, size_t spec_count, const double *z) {
    double most = 0;
    for (size_t s = 0; s < spec_count; s++) {
        const ngc_planes *planes = specs[s].planes;
        for (const ngc_plane *plane = planes->items; plane < planes->items + planes->count; plane++)
            most = fmax(most, ngc_dot(planes->dimension, plane->normal, z) / plane->distance);
    }
    return most;
}

static void draw_clear_of_planes(const ngc_inflated_spec *specs, size_t spec_count, size_t n, double scale,
                                 ngc_random *random, double *z) {
    double *candidate = NGC_NEW(double, n), least = INFINITY;
    for (size_t draw = 0; draw < MOST_DRAWS && least > nearest_approach; draw++) {
        ngc_random_normals(random, n, candidate);
        ngc_scale(n, scale, candidate);
        double approach = approach_of(specs, spec_count, candidate);
        if (approach < least) {
            least = approach;
            memcpy(z, candidate, n * sizeof *z);
        }
    }
    free(candidate);
}

static void draw_corner(const ngc_space *space, ngc_random *random, double *operating) {
    for (size_t j = 0; j < space->operating_count; j++) {
        const ngc_operating *range = &space->operating[j];
        if (range->level_count > 0)
            operating[j] = (double)ngc_random_below(random, range->level_count);
        else
            operating[j] = ngc_random_below(random, 2) ? range->high : range->low;
    }
}

ngc_inflated ngc_inflated_sample(ngc_check_samples *set, const ngc_inflated_spec *specs, size_t spec_count,
                                 size_t count, ngc_random *random) {
    const ngc_space *space = set->evaluator->space;
    size_t n = space->statistical_count, turn = 0;
    double each_meets = 1 - pow(chance_to_miss, 1 / (double)count), reach = 0;
    for (size_t s = 0; s < spec_count; s++)
        reach = fmax(reach, specs[s].reach);
    double scale = fmax(reach / -ngc_normal_quantile(each_meets), 1);
    double *z = NGC_NEW(double, n), *corner = NGC_NEW(double, space->operating_count);
    ngc_inflated samples = {reach, scale, set->count, count};
    for (size_t i = 0; i < count; i++) {
        draw_clear_of_planes(specs, spec_count, n, scale, random, z);
        const double *operating = corner;
        if ((i + 1) % RANDOM_CORNER_TURN == 0)
            draw_corner(space, random, corner);
        else
            operating = specs[turn++].operating;
        turn = turn < spec_count ? turn : 0;
        size_t index = ngc_check_samples_add(set, z, operating, specs[0].spec->measure);
        for (size_t s = 1; s < spec_count; s++)
            ngc_check_samples_want(set, index, specs[s].spec->measure);
    }
    free(z);
    free(corner);
    return samples;
}

/* One failing sample, on its way to a tangent plane. */
typedef struct lead {
    ngc_check_samples *set;
    const ngc_spec *spec;
    size_t n;
    double *point;  /* [dimension] fails */
    double margin;  /* there */
    double *normal; /* [n] of the limit, towards failure */
    double distance;
} lead;

static size_t add_at(lead *self, const double *z) {
    return ngc_check_samples_add(self->set, z, self->point + self->n, self->spec->measure);
}

/* Moves the point towards nominal, to where failure begins: further out, other things may have broken. */
static ngc_status move_to_limit(lead *self, ngc_error *error) {
    double *z = NGC_NEW(double, self->n);
    size_t first = self->set->count;
    for (size_t i = 0; i < RAY_POINTS; i++) {
        memcpy(z, self->point, self->n * sizeof *z);
        ngc_scale(self->n, (double)(i + 3) / (RAY_POINTS + 3), z);
        add_at(self, z);
    }
    free(z);
    NGC_TRY(ngc_check_samples_evaluate(self->set, error));
    for (size_t i = first; i < first + RAY_POINTS; i++)
        if (ngc_check_margin(self->set, i, self->spec) < 0) {
            self->margin = ngc_check_margin(self->set, i, self->spec);
            memcpy(self->point, ngc_check_point(self->set, i), self->n * sizeof *z);
            break;
        }
    return NGC_OK;
}

/* Leaves the distance NaN where the measure has no slope, as behind a jump. */
static ngc_status measure_plane(lead *self, ngc_error *error) {
    double *z = ngc_copy(self->point, self->n, sizeof *z);
    size_t first = self->set->count;
    for (size_t i = 0; i < self->n; i++) {
        z[i] += difference_step;
        add_at(self, z);
        z[i] = self->point[i];
    }
    free(z);
    NGC_TRY(ngc_check_samples_evaluate(self->set, error));
    for (size_t i = 0; i < self->n; i++)
        self->normal[i] =
            (self->margin - ngc_check_margin(self->set, first + i, self->spec)) / difference_step;
    double slope = ngc_norm(self->n, self->normal);
    if (slope > 0 && isfinite(slope)) {
        ngc_scale(self->n, 1 / slope, self->normal);
        self->distance = ngc_dot(self->n, self->normal, self->point) + self->margin / slope;
    }
    return NGC_OK;
}

/* A limit that curves towards nominal comes nearer than its tangent plane, so the circuit must also pass
 * where a region that counts would begin in that direction, or just before a known plane if that comes
 * first. */
static ngc_status follow(lead *self, const ngc_inflated_spec *spec, double far_enough, bool *remote,
                         ngc_error *error) {
    *remote = false;
    NGC_TRY(move_to_limit(self, error));
    if (isinf(self->margin))
        return NGC_OK;
    NGC_TRY(measure_plane(self, error));
    if (!(self->distance > far_enough))
        return NGC_OK;
    double *z = ngc_copy(self->normal, self->n, sizeof *z);
    ngc_scale(self->n, fmin(far_enough, nearest_test / approach_of(spec, 1, z)), z);
    size_t index = add_at(self, z);
    free(z);
    NGC_TRY(ngc_check_samples_evaluate(self->set, error));
    *remote = ngc_check_margin(self->set, index, self->spec) >= 0;
    return NGC_OK;
}

ngc_status ngc_inflated_follow(ngc_check_samples *set, const ngc_inflated *samples,
                               const ngc_inflated_spec *judged, bool *remote, ngc_error *error) {
    const ngc_spec *spec = judged->spec;
    const ngc_space *space = set->evaluator->space;
    size_t n = space->statistical_count, failing = 0;
    double *misses = NGC_NEW(double, samples->count); /* by how much; 0 once a plane explains the sample */
    for (size_t i = 0; i < samples->count; i++) {
        misses[i] = fmax(-ngc_check_margin(set, samples->first + i, spec), 0);
        failing += misses[i] > 0;
    }
    *remote = (double)failing <= most_failing * (double)samples->count;

    double far_enough = -ngc_normal_quantile(remote_share * ngc_normal_cdf(-judged->reach));
    size_t *order = NGC_NEW(size_t, samples->count);
    ngc_status status = NGC_OK;
    for (size_t turn = 0; turn < MOST_FOLLOWED && *remote && status == NGC_OK; turn++) {
        ngc_rank_descending(samples->count, misses, order);
        if (!(misses[order[0]] > 0))
            break;
        const double *point = ngc_check_point(set, samples->first + order[0]);
        lead one = {set,
                    spec,
                    n,
                    ngc_copy(point, ngc_space_dimension(space), sizeof *point),
                    -misses[order[0]],
                    NGC_NEW(double, n),
                    NAN};
        status = follow(&one, judged, far_enough, remote, error);
        misses[order[0]] = 0;
        for (size_t i = 0; i < samples->count; i++)
            if (ngc_dot(n, one.normal, ngc_check_point(set, samples->first + i)) > far_enough)
                misses[i] = 0;
        free(one.point);
        free(one.normal);
    }
    free(order);
    free(misses);
    return status;
}

double ngc_inflated_bound(const ngc_check_samples *set, const ngc_inflated *samples, const ngc_spec *spec) {
    size_t failing = 0;
    for (size_t i = samples->first; i < samples->first + samples->count; i++)
        failing += ngc_check_margin(set, i, spec) < 0;
    double share = ngc_binomial_interval(failing, samples->count).high;
    return share < 0.5 ? ngc_normal_cdf(samples->scale * ngc_normal_quantile(share)) : 1;
}
