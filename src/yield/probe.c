/* Probes move all variables at once, along the rows of a Hartley matrix of prime order n with random signs:
 *
 *   u_kj = ± cas(2π k c_j / n),   cas = cos + sin,   c_j a column from 1 to n - 1 for each variable
 *
 * The columns are orthogonal, so the gradient is the transform of the responses. Each probe changes the
 * measure as a step along the gradient would, which lifts it above noise and small steps of the measure, and
 * the columns that no variable uses show how much of the response is not linear. With pass or fail as the
 * response, the same transform recovers 2/π of the squared gradient. */
#include "yield/probe.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "search/ball.h"
#include "yield/draw.h"
#include "yield/stepwise.h"

#include <math.h>
#include <string.h>

enum {
    LEAST_PASS_FAIL_PROBES = 17, /* fewer give too coarse a direction */
    LATEST_NORMALS = 3,          /* that tell how many variables a slope involves */
    ROWS_PER_TERM = 6,           /* of a sparse slope: enough that no wrong variable fits by chance */

    SEGMENT_STEPS = 4,      /* bisections */
    PROBES_PER_BATCH = 1024 /* bounds the memory where variables are many */
};

/* Sparse probes take this share of the step, since among many regions a kink is never far. */
static const double sparse_step_share = 0.25;
/* A sparse slope may leave this share of the response: its direction is then good enough to sample along. */
static const double sparse_residual = 0.05;

/* The neighbours of a failure lie this share of its distance before and behind it. */
static const double neighbour_step = 0.01;

static void make_point(const ngc_prober *prober, const double *draws, double *point) {
    const ngc_space *space = prober->context->model.space;
    ngc_coordinates_of(space, draws, point);
    memcpy(point + space->statistical_count, prober->operating, space->operating_count * sizeof *point);
}

ngc_status ngc_simulate_measure(ngc_evaluator *evaluator, size_t measure, size_t count, const double *points,
                                double *values, ngc_error *error) {
    size_t measures = evaluator->space->measure_count;
    bool *wanted = NGC_NEW(bool, count *measures);
    for (size_t i = 0; i < count; i++)
        wanted[i * measures + measure] = true;
    ngc_batch batch = {count, points, wanted, NGC_NEW(double, count *measures),
                       NGC_NEW(uint8_t, count * measures)};
    ngc_status status = ngc_evaluate(evaluator, &batch, error);
    for (size_t i = 0; i < count; i++)
        values[i] = batch.values[i * measures + measure];
    free(wanted);
    free(batch.values);
    free(batch.outcomes);
    return status;
}

static ngc_status simulate(const ngc_prober *prober, size_t count, const double *points, double *values,
                           ngc_error *error) {
    const ngc_rare_context *context = prober->context;
    return ngc_simulate_measure(context->evaluator, context->specs[context->spec].measure, count, points,
                                values, error);
}

static double margin_of(const ngc_prober *prober, double value) {
    return isnan(value) ? -INFINITY : ngc_spec_margin(&prober->context->specs[prober->context->spec], value);
}

static bool fails(const ngc_prober *prober, double value) {
    return prober->only_unsimulated ? isnan(value) : margin_of(prober, value) < 0;
}

ngc_status ngc_probe_point(const ngc_prober *prober, const double *draws, ngc_witness *seen, double *margin,
                           ngc_error *error) {
    seen->point = NGC_NEW(double, ngc_space_dimension(prober->context->model.space));
    make_point(prober, draws, seen->point);
    ngc_status status = simulate(prober, 1, seen->point, &seen->value, error);
    *margin = margin_of(prober, seen->value);
    return status;
}

typedef struct hartley_design {
    size_t order, used;
    double *cas;     /* [order] */
    size_t *columns; /* [order - 1] less 1; the first `used` belong to the continuous variables in turn */
    double *signs;   /* [used] */
} hartley_design;

static size_t next_prime(size_t n) {
    for (size_t factor = 2; factor * factor <= n; factor++)
        if (n % factor == 0)
            return next_prime(n + 1);
    return n;
}

static hartley_design new_design(ngc_rare_context *context, size_t used, size_t least_order) {
    size_t order = next_prime(least_order);
    hartley_design plan = {order, used, NGC_NEW(double, order), NGC_NEW(size_t, order),
                           NGC_NEW(double, used)};
    for (size_t k = 0; k < order; k++)
        plan.cas[k] = M_SQRT2 * sin(2 * M_PI * (double)k / (double)order + M_PI_4);
    ngc_random random = ngc_rare_next_stream(context);
    ngc_random_permutation(&random, order - 1, plan.columns);
    for (size_t j = 0; j < used; j++)
        plan.signs[j] = ngc_random_bits(&random) & 1 ? 1 : -1;
    return plan;
}

static void design_free(hartley_design *plan) {
    free(plan->cas);
    free(plan->columns);
    free(plan->signs);
}

/* Rows past the order flip one two-point variable each. */
static void design_row(const hartley_design *plan, const ngc_space *space, size_t row, const double *centre,
                       double step, double *move) {
    for (size_t j = 0, used = 0; j < space->statistical_count; j++)
        if (ngc_ball_is_two_point(space, j)) {
            move[j] = row == plan->order + j - used ? -2 * centre[j] : 0;
        } else {
            move[j] = row < plan->order ? step * plan->signs[used] *
                                              plan->cas[row * (plan->columns[used] + 1) % plan->order]
                                        : 0;
            used++;
        }
}

/* The coefficient of the index-th column in responses[order]. */
static double transform(const hartley_design *plan, const double *responses, size_t index) {
    double sum = 0;
    for (size_t k = 0, at = 0; k < plan->order; k++) {
        sum += responses[k] * plan->cas[at];
        at += plan->columns[index] + 1;
        at -= at >= plan->order ? plan->order : 0;
    }
    return (index < plan->used ? plan->signs[index] : 1) * sum / (double)plan->order;
}

/* Simulates `rows` rows about `centre`: the first ones, or those in `chosen` unless that is NULL. Each loses
 * its part along `across` unless that is NULL. */
static ngc_status run_design(const ngc_prober *prober, const hartley_design *plan, size_t rows,
                             const size_t *chosen, const double *centre, const double *across, double step,
                             double *values, ngc_error *error) {
    const ngc_space *space = prober->context->model.space;
    size_t d = space->statistical_count, width = ngc_space_dimension(space);
    double *points = NGC_NEW(double, (rows < PROBES_PER_BATCH ? rows : PROBES_PER_BATCH) * width);
    ngc_status status = NGC_OK;
    for (size_t first = 0; first < rows && status == NGC_OK; first += PROBES_PER_BATCH) {
        size_t count = rows - first < PROBES_PER_BATCH ? rows - first : PROBES_PER_BATCH;
        for (size_t i = 0; i < count; i++) {
            double *point = points + i * width;
            design_row(plan, space, chosen ? chosen[first + i] : first + i, centre, step, point);
            if (across)
                ngc_axpy(d, -ngc_dot(d, across, point), across, point);
            ngc_axpy(d, 1, centre, point);
            make_point(prober, point, point);
        }
        status = simulate(prober, count, points, values + first, error);
    }
    free(points);
    return status;
}

static bool many_ties(size_t count, const double *values) {
    double *sorted = ngc_copy(values, count, sizeof *values);
    ngc_sort(count, sorted);
    size_t ties = 0;
    for (size_t i = 1; i < count; i++)
        ties += sorted[i] == sorted[i - 1];
    free(sorted);
    return 2 * ties > count;
}

/* `margins` holds the rows of the design, then the flips, and loses its mean. */
static void read_slope(const hartley_design *plan, const ngc_space *space, double step, double *margins,
                       ngc_slope *slope) {
    size_t d = space->statistical_count, rows = plan->order + d - plan->used;
    bool tied = many_ties(plan->order, margins);
    double mean = 0, signal = 0, flips = 0, spare = 0;
    for (size_t k = 0; k < plan->order; k++)
        mean += (margins[k] - margins[0]) / (double)plan->order;
    slope->margin = mean + margins[0];
    for (size_t k = 0; k < rows; k++)
        margins[k] -= slope->margin;
    for (size_t j = 0, used = 0; j < d; j++) {
        bool flipped = ngc_ball_is_two_point(space, j);
        slope->gradient[j] = flipped ? margins[plan->order + j - used] / (-2 * slope->centre[j])
                                     : transform(plan, margins, used++) / step;
        *(flipped ? &flips : &signal) += slope->gradient[j] * slope->gradient[j];
    }
    for (size_t index = plan->used; index + 1 < plan->order; index++)
        spare += pow(transform(plan, margins, index) / step, 2) / (double)(plan->order - 1 - plan->used);
    slope->noise = signal + flips > 0 ? spare * (double)plan->order / (signal + flips) : INFINITY;
    /* Where only two-point variables act, ties among the other probes mean nothing. */
    slope->tied = tied && (signal > 0 || flips == 0);
}

static ngc_status measure_dense_slope(const ngc_prober *prober, const hartley_design *plan, double step,
                                      ngc_slope *slope, ngc_error *error) {
    const ngc_space *space = prober->context->model.space;
    size_t rows = plan->order + space->statistical_count - plan->used;
    double *margins = NGC_NEW(double, rows);
    ngc_status status = run_design(prober, plan, rows, NULL, slope->centre, NULL, step, margins, error);
    bool finite = status == NGC_OK;
    for (size_t k = 0; k < rows; k++) {
        margins[k] = margin_of(prober, margins[k]);
        finite = finite && isfinite(margins[k]);
    }
    if (finite)
        read_slope(plan, space, step, margins, slope);
    free(margins);
    return status;
}

/* The most variables that one of the latest normals needs; 0 until there are many regions. */
static size_t expected_terms(const ngc_limit_state *model) {
    size_t d = model->space->statistical_count, most = 0;
    if (model->region_count + 1 < NGC_MANY_REGIONS || model->normal_count < LATEST_NORMALS)
        return 0;
    double *squares = NGC_NEW(double, d);
    for (size_t i = model->normal_count - LATEST_NORMALS; i < model->normal_count; i++) {
        for (size_t j = 0; j < d; j++)
            squares[j] = pow(model->normals[i * d + j], 2);
        ngc_sort(d, squares);
        size_t terms = 0;
        for (double rest = 1; terms < d && rest > sparse_residual; terms++)
            rest -= squares[d - 1 - terms];
        most = terms > most ? terms : most;
    }
    free(squares);
    return most;
}

/* Tries to explain a few rows, chosen at random, by `terms` variables (compressed sensing). */
static ngc_status try_sparse_slope(const ngc_prober *prober, const hartley_design *plan, size_t terms,
                                   double step, ngc_slope *slope, ngc_error *error) {
    const ngc_space *space = prober->context->model.space;
    size_t d = space->statistical_count, rows = ROWS_PER_TERM * (terms + 1);
    size_t *chosen = NGC_NEW(size_t, plan->order);
    ngc_random random = ngc_rare_next_stream(prober->context);
    ngc_random_permutation(&random, plan->order, chosen);
    double *margins = NGC_NEW(double, rows), *columns = NGC_NEW(double, ((d + 1) * rows)),
           *fit = NGC_NEW(double, d + 1);
    ngc_status status = run_design(prober, plan, rows, chosen, slope->centre, NULL, step, margins, error);
    bool usable = status == NGC_OK;
    for (size_t k = 0; k < rows; k++) {
        margins[k] = margin_of(prober, margins[k]);
        usable = usable && isfinite(margins[k]);
        design_row(plan, space, chosen[k], slope->centre, step, fit);
        columns[k] = 1;
        for (size_t j = 0; j < d; j++)
            columns[(1 + j) * rows + k] = fit[j];
    }
    if (usable && !many_ties(rows, margins)) {
        ngc_stepwise problem = {rows, d + 1, columns, .forced = 1, .most = terms + 1};
        if (ngc_stepwise_explain(&problem, margins, fit) < sparse_residual) {
            memcpy(slope->gradient, fit + 1, d * sizeof *fit);
            slope->margin = fit[0];
            slope->noise = 0;
        }
    }
    free(chosen);
    free(margins);
    free(columns);
    free(fit);
    return status;
}

ngc_status ngc_probe_slope(const ngc_prober *prober, double step, ngc_slope *slope, ngc_error *error) {
    const ngc_space *space = prober->context->model.space;
    size_t d = space->statistical_count, flips = ngc_count_kind(space, NGC_TWO_POINT), used = d - flips;
    double room = fmax(NGC_UNIFORM_LIMIT - M_SQRT2 * step, 0);
    for (size_t j = 0; j < d; j++)
        if (space->statistical[j].distribution == NGC_UNIFORM)
            slope->centre[j] = fmax(-room, fmin(slope->centre[j], room));
    hartley_design plan = new_design(prober->context, used, used > 0 ? used + 4 + used / 50 : 1);
    size_t terms = flips == 0 ? expected_terms(&prober->context->model) : 0;
    slope->noise = INFINITY;
    slope->tied = false;
    ngc_status status = NGC_OK;
    if (terms > 0 && ROWS_PER_TERM * (terms + 1) <= plan.order / 2)
        status = try_sparse_slope(prober, &plan, terms, sparse_step_share * step, slope, error);
    if (status == NGC_OK && isinf(slope->noise))
        status = measure_dense_slope(prober, &plan, step, slope, error);
    design_free(&plan);
    return status;
}

ngc_status ngc_probe_pass_fail(const ngc_prober *prober, const double *centre, const double *direction,
                               double step, double *turn, double *balance, ngc_error *error) {
    const ngc_space *space = prober->context->model.space;
    size_t d = space->statistical_count, used = d - ngc_count_kind(space, NGC_TWO_POINT);
    hartley_design plan =
        new_design(prober->context, used, used < LEAST_PASS_FAIL_PROBES ? LEAST_PASS_FAIL_PROBES : used + 1);
    double *verdicts = NGC_NEW(double, plan.order), failing = 0;
    ngc_status status = run_design(prober, &plan, plan.order, NULL, centre, direction, step, verdicts, error);
    for (size_t k = 0; k < plan.order; k++) {
        verdicts[k] = fails(prober, verdicts[k]);
        failing += verdicts[k];
    }
    for (size_t j = 0, index = 0; j < d; j++)
        turn[j] = ngc_ball_is_two_point(space, j) ? 0 : transform(&plan, verdicts, index++);
    ngc_axpy(d, -ngc_dot(d, direction, turn), direction, turn);
    double length = ngc_norm(d, turn);
    *balance = length > 1e-9 ? fmin(failing, (double)plan.order - failing) / (double)plan.order : 0;
    ngc_scale(d, *balance > 0 ? 1 / length : 0, turn);
    free(verdicts);
    design_free(&plan);
    return status;
}

ngc_status ngc_probe_isolation(const ngc_prober *prober, const double *draws, bool *isolated,
                               ngc_error *error) {
    const ngc_space *space = prober->context->model.space;
    double *point = NGC_NEW(double, ngc_space_dimension(space)), value;
    ngc_status status = NGC_OK;
    *isolated = true;
    for (size_t side = 0; side < 2 && *isolated && status == NGC_OK; side++) {
        memcpy(point, draws, space->statistical_count * sizeof *point);
        ngc_scale(space->statistical_count, side == 0 ? 1 + neighbour_step : 1 - neighbour_step, point);
        make_point(prober, point, point);
        status = simulate(prober, 1, point, &value, error);
        *isolated = !fails(prober, value);
    }
    free(point);
    return status;
}

ngc_status ngc_probe_segment(const ngc_prober *prober, double *failing, const double *passing,
                             ngc_error *error) {
    const ngc_space *space = prober->context->model.space;
    size_t d = space->statistical_count;
    double *stride = NGC_NEW(double, d), *point = NGC_NEW(double, ngc_space_dimension(space));
    for (size_t j = 0; j < d; j++)
        stride[j] = ngc_ball_is_two_point(space, j) ? 0 : passing[j] - failing[j];
    ngc_status status = NGC_OK;
    for (size_t step = 0; step < SEGMENT_STEPS && status == NGC_OK; step++) {
        double value;
        ngc_scale(d, 0.5, stride);
        for (size_t j = 0; j < d; j++)
            point[j] = failing[j] + stride[j];
        make_point(prober, point, point);
        status = simulate(prober, 1, point, &value, error);
        if (fails(prober, value))
            ngc_axpy(d, 1, stride, failing);
    }
    free(stride);
    free(point);
    return status;
}
