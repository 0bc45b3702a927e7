/* A deck's surfaces beside ngspice, where the bounds lean on them and random samples seldom fall.
 *
 * Random samples show a surface's error in the bulk of one distribution. The bounds also speak of the corners
 * of the ranges, where an interval may always lie, and of the tails. Both are reached along "paths": from the
 * medians outwards, in the direction in which a result worsens fastest, with each input at the worse side of
 * its box. A path's point at r sigmas is about as far out as a probability of Φ(-r), for independent inputs.
 */
#include "base/matrix.h"
#include "base/normal.h"
#include "base/number.h"
#include "commands/bounds/model.h"

#include <math.h>
#include <string.h>

enum { FEWEST_TESTED = 10, MOST_CORNERED_RANGES = 5, BOX_PIECES = 64 };
/* A path to a limit is simulated at these steps. It ends within 7 sigma, as the boxes' grid does, and starts
 * at the medians, or before them where it would have fewer steps than the least. */
#define PATH_STEP 0.5
enum { LAST_STEP = 14, LEAST_STEPS = 4, PATH_POINTS = LAST_STEP + 1 };
/* An input's effect on a result is measured at this many sigmas. */
#define EFFECT_SIGMAS 2.0

/* Points of the model's inputs. */
typedef struct checker {
    ngc_bounds_model *model;
    size_t width; /* the number of inputs; the first are the deck's coordinates */
    ngc_grid grid;
    ngc_box **boxes; /* [width] */
    double *parts;   /* [part_count] room for evaluating the formulas */
    double *points;  /* [count x width] */
    double *sigmas;  /* [count] how far out each lies */
    size_t count;
} checker;

static void open_checker(checker *self, ngc_bounds_model *model) {
    size_t width = model->formulas.input_count;
    *self = (checker){model, width, ngc_grid_new(BOX_PIECES, false), NGC_NEW(ngc_box *, width),
                      NGC_NEW(double, model->formulas.part_count)};
    for (size_t i = 0; i < width; i++)
        self->boxes[i] = ngc_uncertain_box(&model->formulas.inputs[i], &self->grid);
}

static void close_checker(checker *self) {
    for (size_t i = 0; i < self->width; i++)
        free(self->boxes[i]);
    free(self->boxes);
    free(self->parts);
    free(self->points);
    free(self->sigmas);
    ngc_grid_free(&self->grid);
}

void ngc_bounds_require_tests(ngc_run *run, const char *what, size_t tested) {
    if (tested >= FEWEST_TESTED)
        return;
    ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                 "%s was tested on fewer than %d samples, so its error is unknown; raise -n or --budget",
                 what, FEWEST_TESTED);
}

void ngc_bounds_to_sigmas(const ngc_space *space, size_t count, double *points) {
    size_t dimension = ngc_space_dimension(space);
    for (double *point = points; point < points + count * dimension; point += dimension)
        for (size_t v = 0; v < space->statistical_count; v++)
            if (space->statistical[v].distribution == NGC_UNIFORM)
                point[v] = ngc_normal_quantile(0.5 * (fmin(fmax(point[v], -1), 1) + 1));
}

static bool is_residual(const ngc_bounds_model *model, size_t i) {
    return i >= model->first_residual && i < model->first_residual + model->residual_count;
}

/* The deck's range that input i stands for, or NULL. */
static const ngc_operating *range_of(const checker *self, size_t i) {
    const ngc_space *space = self->model->run->space;
    bool operating = i >= space->statistical_count && i < ngc_space_dimension(space);
    return operating ? &space->operating[i - space->statistical_count] : NULL;
}

/* Input i at so many sigmas above its median, on the upper side of its box; or below, on the lower side. */
static double outer_value(const checker *self, size_t i, bool up, double sigmas) {
    ngc_interval values = ngc_box_quantile(self->boxes[i], ngc_normal_cdf(up ? sigmas : -sigmas));
    ngc_interval range = ngc_uncertain_range(&self->model->formulas.inputs[i]);
    double value = fmin(fmax(up ? values.high : values.low, range.low), range.high);
    const ngc_operating *operating = range_of(self, i);
    return operating ? fmin(fmax(value, operating->low), operating->high) : value;
}

/* Each input in the middle of its medians; a list at a whole level, and the surfaces without error. */
static void set_middle(const checker *self, double *point) {
    for (size_t i = 0; i < self->width; i++) {
        double middle = (outer_value(self, i, false, 0) + outer_value(self, i, true, 0)) / 2;
        point[i] = is_residual(self->model, i) || !isfinite(middle)          ? 0
                   : range_of(self, i) && range_of(self, i)->level_count > 0 ? round(middle)
                                                                             : middle;
    }
}

/* Appends a point in the middle. */
static double *add_point(checker *self, double sigmas) {
    self->points = ngc_resize(self->points, (self->count + 1) * self->width, sizeof *self->points);
    double *point = self->points + self->count * self->width;
    *NGC_PUSH(self->sigmas, self->count) = sigmas;
    set_middle(self, point);
    return point;
}

static double value_at(const checker *self, size_t part, const double *point) {
    ngc_formulas_evaluate(&self->model->formulas, point, self->parts);
    return self->parts[part];
}

/* Appends the points at sigmas[count] on the path along which a part moves to its `side`. */
static void add_path(checker *self, size_t part, ngc_side side, size_t count, const double *sigmas) {
    double *middle = NGC_NEW(double, self->width), *effects = NGC_NEW(double, self->width);
    bool *upwards = NGC_NEW(bool, self->width);
    set_middle(self, middle);
    double sign = side == NGC_SIDE_MAX ? 1 : -1;
    for (size_t i = 0; i < self->width; i++) {
        if (is_residual(self->model, i))
            continue;
        double own = middle[i], values[2];
        for (int up = 0; up < 2; up++) {
            middle[i] = outer_value(self, i, up, EFFECT_SIGMAS);
            values[up] = sign * value_at(self, part, middle);
        }
        upwards[i] = values[1] > values[0];
        middle[i] = outer_value(self, i, upwards[i], 0);
        double effect = values[upwards[i]] - sign * value_at(self, part, middle);
        effects[i] = isfinite(effect) ? fmax(effect, 0) : 0;
        middle[i] = own;
    }
    double length = ngc_norm(self->width, effects);
    for (size_t k = 0; k < count; k++) {
        double *point = add_point(self, sigmas[k]);
        for (size_t i = 0; i < self->width; i++)
            if (!is_residual(self->model, i))
                point[i] = outer_value(self, i, upwards[i], length > 0 ? sigmas[k] * effects[i] / length : 0);
    }
    free(middle);
    free(effects);
    free(upwards);
}

/* With more ranges than MOST_CORNERED_RANGES, only some of the corners: the paths start at the worst ones. */
static size_t corner_count(const ngc_space *space) {
    size_t ranges = space->operating_count;
    return ranges == 0 ? 0 : (size_t)1 << (ranges < MOST_CORNERED_RANGES ? ranges : MOST_CORNERED_RANGES);
}

static void add_corners(checker *self) {
    const ngc_space *space = self->model->run->space;
    for (size_t corner = 0; corner < corner_count(space); corner++) {
        double *point = add_point(self, 0);
        for (size_t v = 0, i = space->statistical_count; v < space->operating_count; v++, i++)
            point[i] = outer_value(self, i, corner >> v % MOST_CORNERED_RANGES & 1, 0);
    }
}

/* Simulates the points, and sets each one's residuals to ngspice's value less the surface's: the formulas
 * then give ngspice's results there, or NaN. Points for which the budget has no room are dropped, with a
 * warning. */
static ngc_status simulate(checker *self, ngc_error *error) {
    const ngc_bounds_model *model = self->model;
    ngc_run *run = model->run;
    if (self->count > ngc_remaining(run->evaluator)) {
        self->count = ngc_remaining(run->evaluator);
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the surfaces were not checked at all their corners and tails; raise --budget");
    }
    size_t count = self->count, dimension = ngc_space_dimension(run->space),
           measures = run->space->measure_count;
    double *points = NGC_NEW(double, count *dimension);
    bool *wanted = NGC_NEW(bool, count *measures);
    for (size_t k = 0; k < count; k++) {
        memcpy(points + k * dimension, self->points + k * self->width, dimension * sizeof *points);
        for (size_t r = 0; r < model->residual_count; r++)
            wanted[k * measures + model->results[r].measure] = true;
    }
    ngc_bounds_to_sigmas(run->space, count, points);
    ngc_batch batch = {count, points, wanted, NGC_NEW(double, count *measures),
                       NGC_NEW(uint8_t, count * measures)};
    ngc_announce(run->evaluator, "checking", count);
    ngc_status status = count > 0 ? ngc_evaluate(run->evaluator, &batch, error) : NGC_OK;
    for (size_t k = 0; k < count && status == NGC_OK; k++) {
        double *point = self->points + k * self->width;
        ngc_formulas_evaluate(&model->formulas, point, self->parts);
        for (size_t r = 0; r < model->residual_count; r++)
            point[model->first_residual + r] =
                batch.values[k * measures + model->results[r].measure] - self->parts[model->results[r].part];
    }
    free(points);
    free(wanted);
    free(batch.values);
    free(batch.outcomes);
    return status;
}

size_t ngc_bounds_check_cost(const ngc_bounds_model *model, size_t surfaces) {
    return 1 + corner_count(model->run->space) + 4 * surfaces + PATH_POINTS * model->run->study->limit_count;
}

static void take_errors(const checker *self, size_t r, ngc_interval *residual) {
    ngc_bounded *result = &self->model->results[r];
    size_t failures = 0;
    for (size_t k = 0; k < self->count; k++) {
        double difference = self->points[k * self->width + self->model->first_residual + r];
        *residual = (ngc_interval){fmin(residual->low, difference), fmax(residual->high, difference)};
        if (isnan(difference)) {
            failures++;
            /* A point with its draws at their medians may be the one at which every chip works. */
            result->failed = fmax(result->failed, self->sigmas[k] > 0 ? ngc_normal_cdf(-self->sigmas[k]) : 1);
        }
    }
    if (failures > 0)
        ngc_note_add(
            &self->model->run->notes, NGC_NOTE_WARNING, (ngc_place){0},
            "%s has no value at %zu of %zu points at the corners of the ranges and in the tails: its "
            "quantiles describe the others, and its specs may fail with a probability of %.3g",
            result->name, failures, self->count, result->failed);
}

ngc_status ngc_bounds_check_extremes(ngc_bounds_model *model, ngc_interval *residuals, size_t *count,
                                     ngc_error *error) {
    checker self;
    open_checker(&self, model);
    add_point(&self, 0);
    add_corners(&self);
    const double lowest[] = {0, -ngc_normal_quantile(model->levels[0])},
                 highest[] = {0, ngc_normal_quantile(model->levels[model->level_count - 1])};
    for (size_t r = 0; r < model->residual_count; r++) {
        add_path(&self, model->results[r].part, NGC_SIDE_MIN, NGC_COUNT(lowest), lowest);
        add_path(&self, model->results[r].part, NGC_SIDE_MAX, NGC_COUNT(highest), highest);
    }
    ngc_status status = simulate(&self, error);
    for (size_t r = 0; r < model->residual_count && status == NGC_OK; r++)
        take_errors(&self, r, &residuals[r]);
    *count = self.count;
    close_checker(&self);
    return status;
}

/* Where ngspice misses the limit sooner than the bounds allow, they are raised to the last point that met it.
 */
static ngc_status check_spec(checker *self, const ngc_spec *spec, ngc_error *error) {
    ngc_run *run = self->model->run;
    ngc_bounded *result = &self->model->results[spec->measure];
    double promised = ngc_box_failure(result->box, spec->side, spec->limit).high + result->failed;
    double sigmas[PATH_POINTS];
    int last = LAST_STEP;
    while (last >= -LAST_STEP && ngc_normal_cdf(-PATH_STEP * last) <= promised)
        last--;
    size_t count = 0;
    for (int step = last < LEAST_STEPS ? last - LEAST_STEPS : 0; step <= last && last >= -LAST_STEP; step++)
        sigmas[count++] = PATH_STEP * step;
    self->count = 0;
    add_path(self, result->part, spec->side, count, sigmas);
    NGC_TRY(simulate(self, error));
    size_t met = 0;
    while (met < self->count &&
           ngc_spec_margin(spec, value_at(self, result->part, self->points + met * self->width)) >= 0)
        met++;
    ngc_node *node = ngc_put_map(ngc_run_side(run, result->name, spec->side), "path");
    ngc_put_count(node, "points", self->count);
    ngc_put_number(node, "met_to", met > 0 ? sigmas[met - 1] : NAN);
    if (met == self->count)
        return NGC_OK;
    result->seen_failure[spec->side] = met > 0 ? ngc_normal_cdf(-sigmas[met - 1]) : 1;
    ngc_put_number(node, "missed_at", sigmas[met]);
    ngc_summary_line(&run->summary,
                     "ngspice misses %s%s%s at %g sigma, sooner than the surface does: its failure is raised "
                     "from %.3g to %.3g. Use 'ngcorner yield' for tails so far out.",
                     result->name,
                     spec->side == NGC_SIDE_MIN ? ">=" : "<=", ngc_engineering(spec->limit, 6).text,
                     sigmas[met], promised, result->seen_failure[spec->side]);
    return NGC_OK;
}

ngc_status ngc_bounds_check_specs(ngc_bounds_model *model, ngc_error *error) {
    checker self;
    open_checker(&self, model);
    ngc_status status = NGC_OK;
    for (size_t r = 0; r < model->result_count; r++)
        for (ngc_side side = NGC_SIDE_MIN; side <= NGC_SIDE_MAX && status == NGC_OK; side++) {
            ngc_spec spec = {r, side, ngc_bounds_limit(model, r, side)};
            if (model->results[r].empirical && !isnan(spec.limit))
                status = check_spec(&self, &spec, error);
        }
    close_checker(&self);
    return status;
}
