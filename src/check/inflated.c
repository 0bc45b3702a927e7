#include "check/inflated.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "yield/interval.h"

#include <math.h>
#include <string.h>

enum {
    MOST_PROJECTIONS = 100, /* to clear one sample of the planes */
    FEW_CORNERS = 4,        /* of the ranges: so many share the samples evenly */
    RAY_POINTS = 5,         /* between nominal and a failing sample */
    MOST_FOLLOWED = 2       /* failing samples, at a gradient each */
};

/* A sample goes at most this share of the way to a known plane. */
static const double nearest_approach = 0.5;
/* And a point that tests a remote region at most this share. */
static const double nearest_test = 0.75;
/* A region is remote where it has at most this share of the probability of one at the reach. */
static const double remote_share = 0.1;
/* Scales within this ratio are as good as one. */
static const double same_scale = 0.95;
/* Where more than this share of the samples fail, the regions are too many for their sum to be small. */
static const double most_failing = 0.4;
/* Of a difference, in sigmas: well above the simulator's noise, and small beside an inflated deviation. */
static const double difference_step = 0.25;

/* The plane to which `z` goes the largest share of the way, and that share; NULL where it nears none. */
static const ngc_plane *most_approached(const ngc_inflated_spec *specs, size_t spec_count, const double *z,
                                        double *approach) {
    const ngc_plane *found = NULL;
    *approach = 0;
    for (size_t s = 0; s < spec_count; s++) {
        const ngc_planes *planes = specs[s].planes;
        for (const ngc_plane *plane = planes->items; plane < planes->items + planes->count; plane++) {
            double share = ngc_dot(planes->dimension, plane->normal, z) / plane->distance;
            found = share > *approach ? plane : found;
            *approach = fmax(share, *approach);
        }
    }
    return found;
}

/* Takes out of `z` its part towards each plane that it nears too much. Each step shortens it. */
static void clear_of_planes(const ngc_inflated_spec *specs, size_t spec_count, size_t n, double *z) {
    for (size_t step = 0; step < MOST_PROJECTIONS; step++) {
        double approach = 0;
        const ngc_plane *plane = most_approached(specs, spec_count, z, &approach);
        if (!plane || approach <= nearest_approach)
            return;
        ngc_axpy(n, -ngc_dot(n, plane->normal, z), plane->normal, z);
    }
}

static size_t ends_of(const ngc_operating *range) {
    return range->level_count > 0 ? range->level_count : 2;
}

/* Where the pairs of samples stand in the ranges. A few corners take even turns, since a hidden region may
 * exist at any one of them alone. With more, every other pair stays at the specs' worst points. */
typedef struct rota {
    const ngc_space *space;
    const ngc_inflated_spec *specs;
    size_t spec_count;
    size_t corners; /* of the ranges, or more than FEW_CORNERS */
    size_t turn, next_spec, next_corner;
    bool worst_at_corner; /* of those so far */
    double *corner;       /* [operating_count] */
} rota;

static void set_corner(rota *self, ngc_random *random) {
    size_t digits = self->next_corner++;
    for (size_t j = 0; j < self->space->operating_count; j++) {
        const ngc_operating *range = &self->space->operating[j];
        size_t ends = ends_of(range);
        size_t end = self->corners > FEW_CORNERS ? ngc_random_below(random, ends) : digits % ends;
        self->corner[j] = range->level_count > 0 ? (double)end : end ? range->high : range->low;
        digits /= ends;
    }
}

static bool is_a_worst_point(const rota *self, const double *operating) {
    for (size_t s = 0; s < self->spec_count; s++)
        if (ngc_distance(self->space->operating_count, self->specs[s].operating, operating) == 0)
            return true;
    return false;
}

static const double *next_worst_point(rota *self) {
    const double *operating = self->specs[self->next_spec++].operating;
    self->next_spec = self->next_spec < self->spec_count ? self->next_spec : 0;
    return operating;
}

static const double *next_operating(rota *self, ngc_random *random) {
    size_t turn = self->turn++;
    if (self->corners > FEW_CORNERS && turn % 2 == 0)
        return next_worst_point(self);
    /* A worst point inside the ranges is none of the corners, and takes a turn of its own. */
    if (self->corners <= FEW_CORNERS && self->next_corner == self->corners) {
        self->next_corner = 0;
        if (!self->worst_at_corner)
            return next_worst_point(self);
    }
    set_corner(self, random);
    self->worst_at_corner = self->worst_at_corner || is_a_worst_point(self, self->corner);
    return self->corner;
}

/* Adds draw[statistical_count] times `scale`, clear of the planes, for all the specs. */
static void add_scaled(ngc_check_samples *set, const ngc_inflated_spec *specs, size_t spec_count,
                       const double *draw, double scale, const double *operating) {
    size_t n = set->evaluator->space->statistical_count;
    double *z = ngc_copy(draw, n, sizeof *z);
    ngc_scale(n, scale, z);
    clear_of_planes(specs, spec_count, n, z);
    size_t index = ngc_check_samples_add(set, z, operating, specs[0].spec->measure);
    for (size_t s = 1; s < spec_count; s++)
        ngc_check_samples_want(set, index, specs[s].spec->measure);
    free(z);
}

ngc_inflated ngc_inflated_sample(ngc_check_samples *set, const ngc_inflated_spec *specs, size_t spec_count,
                                 size_t pairs, ngc_random *random) {
    const ngc_space *space = set->evaluator->space;
    size_t n = space->statistical_count;
    rota places = {space, specs, spec_count, 1, .corner = NGC_NEW(double, space->operating_count)};
    for (size_t j = 0; j < space->operating_count && places.corners <= FEW_CORNERS; j++)
        places.corners *= ends_of(&space->operating[j]);
    ngc_inflated samples = {0, set->count, 2 * pairs};
    for (size_t s = 0; s < spec_count; s++)
        samples.scale = fmax(samples.scale, specs[s].scale);

    double *draw = NGC_NEW(double, n);
    for (size_t pair = 0; pair < pairs; pair++) {
        const double *operating = next_operating(&places, random);
        ngc_random_normals(random, n, draw);
        add_scaled(set, specs, spec_count, draw, -samples.scale, operating);
        add_scaled(set, specs, spec_count, draw, samples.scale, operating);
    }
    free(draw);
    free(places.corner);
    return samples;
}

static bool has_continuous_range(const ngc_space *space) {
    for (size_t j = 0; j < space->operating_count; j++)
        if (space->operating[j].level_count == 0 && space->operating[j].high > space->operating[j].low)
            return true;
    return false;
}

/* The operating points are a Latin hypercube. */
void ngc_inflated_sample_inside(ngc_check_samples *set, const ngc_inflated_spec *specs, size_t spec_count,
                                size_t count, ngc_random *random, ngc_inflated *samples) {
    const ngc_space *space = set->evaluator->space;
    size_t n = space->statistical_count, ranges = space->operating_count;
    if (!has_continuous_range(space))
        return;
    size_t *strata = NGC_NEW(size_t, (ranges * count));
    for (size_t j = 0; j < ranges; j++)
        ngc_random_permutation(random, count, strata + j * count);
    double *draw = NGC_NEW(double, n + ranges), *operating = draw + n;
    for (size_t k = 0; k < count; k++) {
        for (size_t j = 0; j < ranges; j++) {
            const ngc_operating *range = &space->operating[j];
            double share = ((double)strata[j * count + k] + 0.5) / (double)count;
            operating[j] = range->level_count > 0 ? floor(share * (double)range->level_count)
                                                  : range->low + share * (range->high - range->low);
        }
        ngc_random_normals(random, n, draw);
        add_scaled(set, specs, spec_count, draw, samples->scale, operating);
    }
    samples->count += count;
    samples->inside = count;
    free(strata);
    free(draw);
}

/* One failing sample, on its way to a tangent plane. */
typedef struct followed {
    ngc_check_samples *set;
    const ngc_spec *spec;
    size_t n;
    double *point;  /* [dimension] fails */
    double margin;  /* there */
    double *normal; /* [n] of the limit, towards failure */
    double distance;
} followed;

static size_t add_at(followed *self, const double *z) {
    return ngc_check_samples_add(self->set, z, self->point + self->n, self->spec->measure);
}

/* Moves the point towards nominal, to where failure begins: further out, other things may have broken. */
static ngc_status move_to_limit(followed *self, ngc_error *error) {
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
static ngc_status measure_plane(followed *self, ngc_error *error) {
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
static ngc_status follow(followed *self, const ngc_inflated_spec *spec, double far_enough, bool *remote,
                         ngc_error *error) {
    *remote = false;
    NGC_TRY(move_to_limit(self, error));
    if (isinf(self->margin))
        return NGC_OK;
    NGC_TRY(measure_plane(self, error));
    if (!(self->distance > far_enough))
        return NGC_OK;
    double *z = ngc_copy(self->normal, self->n, sizeof *z);
    double approach = 0;
    most_approached(spec, 1, z, &approach);
    ngc_scale(self->n, approach * far_enough > nearest_test ? nearest_test / approach : far_enough, z);
    size_t index = add_at(self, z);
    free(z);
    NGC_TRY(ngc_check_samples_evaluate(self->set, error));
    *remote = ngc_check_margin(self->set, index, self->spec) >= 0;
    return NGC_OK;
}

/* Lists in failing[samples->count] the samples that fail a spec. Those inflated further than it needs, for
 * another spec's sake, count only if they still fail at its own scale. */
static ngc_status list_failing(ngc_check_samples *set, const ngc_inflated *samples,
                               const ngc_inflated_spec *judged, size_t *failing, size_t *count,
                               ngc_error *error) {
    const ngc_space *space = set->evaluator->space;
    size_t n = space->statistical_count, candidates = 0;
    for (size_t i = samples->first; i < samples->first + samples->count; i++)
        if (ngc_check_margin(set, i, judged->spec) < 0)
            failing[candidates++] = i;
    for (size_t k = 0; k < candidates && judged->scale < same_scale * samples->scale; k++) {
        double *point = ngc_copy(ngc_check_point(set, failing[k]), ngc_space_dimension(space), sizeof *point);
        ngc_scale(n, judged->scale / samples->scale, point);
        failing[k] = ngc_check_samples_add(set, point, point + n, judged->spec->measure);
        free(point);
    }
    NGC_TRY(ngc_check_samples_evaluate(set, error));
    for (size_t k = 0; k < candidates; k++)
        if (ngc_check_margin(set, failing[k], judged->spec) < 0)
            failing[(*count)++] = failing[k];
    return NGC_OK;
}

/* Follows the worst of the failing samples, and strikes from the list those that its plane explains. */
static ngc_status follow_worst(ngc_check_samples *set, const ngc_inflated_spec *judged, size_t *failing,
                               size_t *count, bool *remote, ngc_error *error) {
    const ngc_space *space = set->evaluator->space;
    size_t n = space->statistical_count, worst = failing[0], left = 0;
    for (size_t k = 1; k < *count; k++)
        if (ngc_check_margin(set, failing[k], judged->spec) < ngc_check_margin(set, worst, judged->spec))
            worst = failing[k];
    double far_enough = -ngc_normal_quantile(remote_share * ngc_normal_cdf(-judged->reach));
    followed one = {set,
                    judged->spec,
                    n,
                    ngc_copy(ngc_check_point(set, worst), ngc_space_dimension(space), sizeof(double)),
                    ngc_check_margin(set, worst, judged->spec),
                    NGC_NEW(double, n),
                    NAN};
    ngc_status status = follow(&one, judged, far_enough, remote, error);
    for (size_t k = 0; k < *count; k++)
        if (failing[k] != worst && ngc_dot(n, one.normal, ngc_check_point(set, failing[k])) <= far_enough)
            failing[left++] = failing[k];
    *count = left;
    free(one.point);
    free(one.normal);
    return status;
}

static ngc_status follow_some(ngc_check_samples *set, const ngc_inflated *samples,
                              const ngc_inflated_spec *judged, bool *remote, ngc_error *error) {
    size_t *failing = NGC_NEW(size_t, samples->count), count = 0;
    ngc_status status = list_failing(set, samples, judged, failing, &count, error);
    *remote = (double)count <= most_failing * (double)samples->count;
    for (size_t turn = 0; turn < MOST_FOLLOWED && count > 0 && *remote && status == NGC_OK; turn++)
        status = follow_worst(set, judged, failing, &count, remote, error);
    free(failing);
    return status;
}

/* A region that is remote inside the ranges may be near at a corner, so neither kind of sample accounts for
 * the other. */
ngc_status ngc_inflated_follow(ngc_check_samples *set, const ngc_inflated *samples,
                               const ngc_inflated_spec *judged, bool *remote, ngc_error *error) {
    ngc_inflated at_corners = {samples->scale, samples->first, samples->count - samples->inside};
    ngc_inflated inside = {samples->scale, at_corners.first + at_corners.count, samples->inside};
    NGC_TRY(follow_some(set, &at_corners, judged, remote, error));
    return *remote && inside.count > 0 ? follow_some(set, &inside, judged, remote, error) : NGC_OK;
}

double ngc_inflated_bound(const ngc_check_samples *set, const ngc_inflated *samples, const ngc_spec *spec) {
    size_t failing = 0;
    for (size_t i = samples->first; i < samples->first + samples->count; i++)
        failing += ngc_check_margin(set, i, spec) < 0;
    double share = ngc_binomial_interval(failing, samples->count).high;
    return share < 0.5 ? ngc_normal_cdf(samples->scale * ngc_normal_quantile(share)) : 1;
}
