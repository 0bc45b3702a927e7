/* Algorithm 1 of Zhang, Chen, Ting and Li (2009), for each side: fit a quadratic, take the percentile from
 * its distribution, solve for the likeliest point with that value, and simulate it. */
#include "commands/sdp/sdp.h"

#include "base/matrix.h"
#include "base/normal.h"
#include "base/number.h"
#include "base/random.h"
#include "commands/sdp/search.h"

#include <math.h>
#include <string.h>

enum { MOST_OPERATING_MOVES = 4, EXPLORERS = 100, MOST_EXPLORED = 8 };

/* Surface errors, over the measure's deviation, that earn a warning and that leave a screened surface
 * untrusted. */
#define POOR_ERROR 0.25
#define USELESS_ERROR 0.6

typedef struct side {
    ngc_sdp_search search;
    ngc_sdp_model model;
    ngc_sdp_corner corner;
    ngc_sdp_percentile level; /* its tail is NaN without --percentile */
} side;

static ngc_status find_percentile_corner(side *self, ngc_error *error) {
    ngc_quadratic start;
    self->corner = (ngc_sdp_corner){.status = NGC_FINDING_STALLED, .value = NAN};
    NGC_TRY(ngc_sdp_find_percentile(&self->search, &self->model, &self->level, &start, error));
    if (!isnan(self->level.value))
        NGC_TRY(
            ngc_sdp_extract(&self->search, &self->model, &start, self->level.value, &self->corner, error));
    if (!self->level.trusted && self->corner.status == NGC_FINDING_CONVERGED)
        self->corner.status = NGC_FINDING_STALLED;
    return NGC_OK;
}

/* A poor surface can hide a worse region. Random points of the sphere may find it, and the refits then go
 * there. */
static ngc_status explore(side *self, ngc_error *error) {
    ngc_sdp_search *search = &self->search;
    double *points = ngc_sdp_copies(search, self->model.centre, EXPLORERS), values[EXPLORERS];
    ngc_random random = ngc_random_stream(search->seed, "sdp sphere", 0);
    for (double *point = points; point < points + EXPLORERS * search->dimension; point += search->dimension) {
        ngc_random_normals(&random, search->n, point);
        ngc_scale(search->n, search->radius / ngc_norm(search->n, point), point);
    }
    ngc_announce(search->evaluator, "looking beyond the surface", EXPLORERS);
    NGC_TRY(ngc_sdp_simulate(search, EXPLORERS, points, values, error));
    if (search->best_value <= self->corner.value + ngc_sdp_tolerance(&self->model, self->corner.value))
        return NGC_OK;
    return ngc_sdp_extract(search, &self->model, &self->model.f, NAN, &self->corner, error);
}

/* Where the end of an axis is worse than the corner, the refits go there. */
static ngc_status look_along_axes(side *self, ngc_error *error) {
    ngc_sdp_search *search = &self->search;
    const double *surprise = NULL;
    NGC_TRY(ngc_sdp_look_out(search, &self->model, search->radius, self->corner.value, &surprise, error));
    if (!(search->best_value > self->corner.value + ngc_sdp_tolerance(&self->model, self->corner.value)) ||
        !surprise)
        return NGC_OK;
    return ngc_sdp_extract(search, &self->model, &self->model.f, NAN, &self->corner, error);
}

/* The surface, the corner in the ball and the operating point in turn, until the last stays. */
static ngc_status find_ball_corner(side *self, double *point, ngc_error *error) {
    ngc_sdp_search *search = &self->search;
    for (int move = 0; move < MOST_OPERATING_MOVES; move++) {
        ngc_quadratic_free(&self->model.f);
        NGC_TRY(ngc_sdp_fit(search, point, &self->model, error));
        if (isnan(self->model.f.c) && move == 0 && search->best_value > -INFINITY) {
            point = ngc_sdp_copies(search, search->best, 1);
            continue;
        }
        if (isnan(self->model.f.c))
            return NGC_OK;
        NGC_TRY(ngc_sdp_extract(search, &self->model, &self->model.f, NAN, &self->corner, error));
        if (search->space->operating_count == 0 || isnan(self->corner.value))
            return NGC_OK;
        double value = search->best_value;
        point = ngc_sdp_copies(search, search->best, 1);
        NGC_TRY(ngc_sdp_polish_operating(search, point, &value, error));
        if (value <= self->corner.value + ngc_sdp_tolerance(&self->model, value) ||
            ngc_distance(search->space->operating_count, point + search->n, self->model.centre + search->n) ==
                0)
            return NGC_OK;
    }
    self->corner.status = NGC_FINDING_STALLED;
    return NGC_OK;
}

static ngc_status search_side(side *self, ngc_error *error) {
    ngc_sdp_search *search = &self->search;
    bool ranges = search->space->operating_count > 0, ball = isnan(self->level.tail);
    double *point = ngc_sdp_copies(search, search->nominal, 1);
    if (ranges)
        NGC_TRY(ngc_sdp_choose_operating(search, point, error));
    NGC_TRY(ranges || ball ? find_ball_corner(self, point, error)
                           : ngc_sdp_fit(search, point, &self->model, error));
    if (isnan(self->model.f.c) || search->n == 0)
        return NGC_OK;
    NGC_TRY(ngc_sdp_test(search, &self->model, error));
    NGC_TRY(ball ? look_along_axes(self, error) : find_percentile_corner(self, error));
    if (ball && !(self->model.error < POOR_ERROR) && search->n <= MOST_EXPLORED)
        NGC_TRY(explore(self, error));
    if (self->corner.status == NGC_FINDING_CONVERGED && search->n > MOST_EXPLORED &&
        !(self->model.error < USELESS_ERROR))
        self->corner.status = NGC_FINDING_STALLED;
    return NGC_OK;
}

/* In the ball the worst point that was simulated stands, even if the solver did not give it. */
static void fill_finding(const side *self, bool finished, ngc_finding *finding) {
    const ngc_sdp_search *search = &self->search;
    ngc_sdp_corner corner = self->corner;
    bool any = search->best_value > -INFINITY, ball = isnan(self->level.tail) || search->n == 0;
    finding->status = !finished ? NGC_FINDING_BUDGET : any ? corner.status : NGC_FINDING_NO_VALUE;
    if (corner.gradient)
        ngc_scale(search->n, search->sign, corner.gradient);
    if (ball && any &&
        !(corner.value >= search->best_value - 1e-3 * ngc_sdp_tolerance(&self->model, corner.value))) {
        bool near = corner.point && ngc_distance(search->n, corner.point, search->best) < 1;
        corner = (ngc_sdp_corner){.point = search->best,
                                  .gradient = near ? corner.gradient : NULL,
                                  .value = search->best_value,
                                  .twin_value = NAN};
    }
    if (isnan(corner.value) || (!ball && isnan(self->level.value)))
        return;
    ngc_finding_add_point(finding, search->space, corner.point, search->sign * corner.value, corner.gradient);
    if (!isnan(corner.twin_value)) {
        ngc_finding_add_point(finding, search->space, corner.twin, search->sign * corner.twin_value, NULL);
        finding->tie_count = 1;
    }
}

static void report_side(ngc_run *run, const side *self, ngc_side which, ngc_table *table) {
    const char *name = run->space->measures[self->search.measure].name;
    const ngc_sdp_model *model = &self->model;
    double sign = self->search.sign, tail = 100 * self->level.tail;
    if (model->tested == 0)
        return;
    ngc_node *node = ngc_run_side(run, name, which), *map = ngc_put_map(node, "model");
    ngc_put_string(map, "kind", "quadratic");
    ngc_put_number(map, "error", model->error);
    ngc_put_number(map, "rms", model->rms);
    ngc_put_count(map, "squared", model->kept_count);
    ngc_put_count(map, "paired", model->paired_count);
    ngc_put_number(map, "predicted", sign * (isnan(tail) ? self->corner.predicted : self->level.surface));
    ngc_put_count(map, "refits", self->corner.refits);
    ngc_cell_text(table, "%s", name);
    ngc_cell_text(table, "%s", ngc_side_name(which));
    ngc_cell_text(table, model->error < 1e-3 ? "%.1g" : "%.3f", model->error);
    ngc_cell_number(table, ngc_as_number(ngc_get(map, "predicted"), NAN));
    ngc_cell_text(table, "%zu", self->corner.refits);
    ngc_cell_text(table, isnan(tail) ? "-" : "%.10g", sign > 0 ? 100 - tail : tail);
    ngc_cell_number(table, sign * self->level.value);
    ngc_cell_text(table, isnan(tail) ? "-" : "%s", ngc_engineering(self->level.uncertainty, 2).text);
    if (!isnan(tail)) {
        map = ngc_put_map(node, "percentile");
        ngc_put_number(map, "percent", round(1e12 * (sign > 0 ? 100 - tail : tail)) / 1e12);
        ngc_put_number(map, "value", sign * self->level.value);
        ngc_put_number(map, "uncertainty", self->level.uncertainty);
        ngc_put_string(map, "method", self->level.sampled ? "importance_sampling" : "surface");
    }
    if (!(model->error < POOR_ERROR))
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "a quadratic describes %s poorly (error %.2f of its deviation), so a worse corner may lie "
            "elsewhere; --method auto does not depend on one",
            name, model->error);
}

static void start_side(side *self, const ngc_run *run, const ngc_goal *goal, double tail,
                       ngc_finding *finding) {
    const ngc_space *space = run->space;
    double sigma = ngc_as_number(ngc_get(run->study->root, "sigma"), 3);
    *self = (side){.search = {.evaluator = run->evaluator,
                              .space = space,
                              .n = space->statistical_count,
                              .dimension = ngc_space_dimension(space),
                              .measure = goal->spec.measure,
                              .sign = goal->spec.side == NGC_SIDE_MAX ? 1 : -1,
                              .radius = isnan(tail) ? sigma : fmax(-ngc_normal_quantile(tail), 0.1),
                              .seed = run->study->seed,
                              .finding = finding,
                              .best_value = -INFINITY},
                   .corner = {.status = NGC_FINDING_STALLED, .value = NAN, .twin_value = NAN},
                   .level = {tail, NAN, NAN, NAN}};
    ngc_sdp_search *search = &self->search;
    /* √3 gives a cubic the slope that is best on average; the design then fills a ball of radius 3. */
    search->step = sqrt(3) * (isnan(tail) ? sigma / 3 : 1);
    search->nominal = ngc_sdp_copies(search, run->nominal_point, 1);
    search->best = ngc_sdp_copies(search, run->nominal_point, 1);
    for (size_t j = 0; j < space->operating_count; j++) {
        double *value = &search->nominal[search->n + j];
        *value = fmin(fmax(*value, space->operating[j].low), space->operating[j].high);
    }
}

ngc_status ngc_sdp_find(ngc_run *run, const ngc_goal *goals, size_t count, ngc_finding *findings,
                        ngc_error *error) {
    double percent = ngc_as_number(ngc_get(run->study->root, "percentile"), NAN);
    double tail = fmin(percent, 100 - percent) / 100;
    for (size_t i = 0; i < count; i++)
        findings[i] = (ngc_finding){.status = NGC_FINDING_BUDGET, .distance = NAN, .method = "sdp"};
    if (tail <= 0)
        return ngc_fail_at(error, ngc_study_place(run->study, "percentile"),
                           "a percentile lies between 0 and 100");
    if (percent > 0.5 && percent < 1)
        ngc_note_add(
            &run->notes, NGC_NOTE_WARNING, ngc_study_place(run->study, "percentile"),
            "the percentile is in per cent: these corners leave out %g %% on each side; for %g %%, give %g",
            percent, 100 * percent, 100 * percent);
    if (isnan(tail) && isinf(ngc_as_number(ngc_get(run->study->root, "sigma"), 3)))
        return ngc_fail_at(
            error, ngc_study_place(run->study, "sigma"),
            "--method sdp needs a finite --sigma; --method auto takes variables to their limits");
    ngc_table *table = ngc_summary_table(&run->summary, "Quadratic surfaces",
                                         "measure|side|>error|>predicted|>refits|>percentile|>corrected|>±");
    size_t allowance =
        ngc_remaining(run->evaluator) / (run->space->operating_count > 0 ? 1 + count : 1) / 4 * 3;
    ngc_status status = NGC_OK;
    for (size_t i = 0; i < count && status == NGC_OK; i++) {
        side self;
        start_side(&self, run, &goals[i], tail, &findings[i]);
        self.search.allowance = allowance;
        status = search_side(&self, error);
        fill_finding(&self, status == NGC_OK, &findings[i]);
        report_side(run, &self, goals[i].spec.side, table);
        ngc_quadratic_free(&self.model.f);
        ngc_arena_free(&self.search.arena);
        status = status == NGC_BUDGET ? NGC_OK : status;
    }
    return status;
}
