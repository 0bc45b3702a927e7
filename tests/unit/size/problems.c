#include "problems.h"

#include "base/random.h"
#include "base/text.h"

#include <math.h>
#include <stdio.h>
#include <xxhash.h>

static ngc_status evaluate(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error) {
    sizing_case *self = (sizing_case *)evaluator;
    size_t dimension = ngc_space_dimension(&self->space), measures = self->space.measure_count;
    for (size_t p = 0; p < batch->count; p++) {
        const double *point = batch->points + p * dimension;
        char key[24];
        snprintf(key, sizeof key, "%llx", (unsigned long long)XXH3_64bits(point, dimension * sizeof *point));
        if (!ngc_map_get(&self->seen, key, NULL)) {
            if (ngc_remaining(evaluator) == 0)
                return ngc_fail(error, NGC_BUDGET, "the budget is spent");
            ngc_map_put(&self->seen, key, evaluator->spent++);
        }
        self->function(self, point, batch->values + p * measures);
        for (size_t m = p * measures; m < (p + 1) * measures; m++)
            batch->outcomes[m] = isnan(batch->values[m]) ? NGC_NO_MEASURE : NGC_VALUE;
    }
    return NGC_OK;
}

sizing_case *case_new(ngc_function function, size_t draws, size_t measures, double sigma) {
    sizing_case *self = NGC_NEW(sizing_case, 1);
    self->evaluator = (ngc_evaluator){.space = &self->space, .evaluate = evaluate, .budget = SIZE_MAX};
    self->function = function;
    self->space = (ngc_space){self->draws, draws, self->ranges, 0, self->measures, measures};
    for (size_t i = 0; i < draws; i++)
        self->draws[i].name = "draw";
    for (size_t m = 0; m < measures; m++)
        self->measures[m].name = "measure";
    self->problem =
        (ngc_size_problem){.evaluator = &self->evaluator, .sizes = self->sizes, .specs = self->specs};
    self->problem.analysis.search = (ngc_search_options){.sigma = sigma, .seed = 1};
    return self;
}

void case_range(sizing_case *self, double low, double high, double nominal) {
    self->ranges[self->space.operating_count++] = (ngc_operating){"range", low, high, nominal};
}

ngc_size *case_size(sizing_case *self, double start, double low, double high) {
    size_t i = self->problem.size_count++;
    self->members[i] = (ngc_size_member){self->space.operating_count, 1};
    self->sizes[i] =
        (ngc_size){.members = &self->members[i], .member_count = 1, .start = start, .low = low, .high = high};
    case_range(self, low, high, start);
    return &self->sizes[i];
}

void case_spec(sizing_case *self, size_t measure, ngc_side side, double limit) {
    self->specs[self->problem.spec_count++] = (ngc_spec){measure, side, limit};
}

void case_minimize(sizing_case *self, size_t measure) {
    self->problem.objective = (ngc_objective){.kind = NGC_OBJECTIVE_MEASURE, .measure = measure};
}

void case_random_start(sizing_case *self, uint64_t index) {
    ngc_random random = ngc_random_stream(1, "start", index);
    for (ngc_size *size = self->sizes; size < self->sizes + self->problem.size_count; size++) {
        double low = ngc_size_coordinate(size, size->low), high = ngc_size_coordinate(size, size->high);
        size->start = ngc_size_value(size, low + ngc_random_uniform(&random) * (high - low));
    }
}

void case_free(sizing_case *self) {
    ngc_map_free(&self->seen);
    free(self);
}

double case_least_margin(const sizing_case *self, const double *values, uint64_t seed) {
    ngc_function_evaluator plain = ngc_evaluator_of(&self->space, self->function, (void *)self);
    size_t count = self->problem.spec_count, first = self->space.operating_count - self->problem.size_count;
    double held[MOST_VARIABLES], least = INFINITY;
    for (size_t i = 0; i < self->space.operating_count; i++)
        held[i] = i < first ? NAN : values[i - first];
    ngc_goal goals[MOST_MEASURES];
    ngc_finding findings[MOST_MEASURES];
    for (size_t s = 0; s < count; s++)
        goals[s] = (ngc_goal){.kind = NGC_GOAL_VALUE, .spec = self->specs[s]};
    ngc_arena arena = {0};
    ngc_error error;
    ngc_search_options options = {.sigma = self->problem.analysis.search.sigma, .seed = seed};
    ngc_worst_search(&ngc_pinned_new(&plain.evaluator, held, &arena)->evaluator, &options, goals, count,
                     findings, &error);
    for (size_t s = 0; s < count; s++) {
        const ngc_spec *spec = &self->specs[s];
        bool valued = findings[s].point_count > 0 && !findings[s].failed_point;
        least = fmin(least, valued ? ngc_spec_margin(spec, findings[s].points[0].value) / fabs(spec->limit)
                                   : -INFINITY);
        ngc_finding_free(&findings[s]);
    }
    ngc_arena_free(&arena);
    return least;
}

/* The specs hold the variances 18/a0 + 4/a1 and 18/a0 + 16/a2 to 0.5 and 0.7 (mV)^2. With a multiplier of 100
 * for each, the least sum has a0^2 = 18 (100 + 100), a1^2 = 4 * 100 and a2^2 = 16 * 100, which meets both
 * exactly. */
static void comparators(void *context, const double *point, double *values) {
    (void)context;
    const double *draw = point, supply = point[3], *area = point + 4, trim = point[7];
    double reference = draw[0] * sqrt(18e-6 / area[0]);
    values[0] = area[0] + area[1] + area[2];
    values[1] = reference + draw[1] * sqrt(4e-6 / area[1]) + trim + 2e-3 * (supply - 1.8);
    values[2] = reference + draw[2] * sqrt(16e-6 / area[2]);
}

sizing_case *case_comparators(void) {
    sizing_case *self = case_new(comparators, 3, 3, 5);
    case_range(self, 1.6, 2.0, 1.8);
    for (size_t i = 0; i < 3; i++)
        case_size(self, 3, 1, 500);
    case_size(self, 0, -5e-3, 5e-3);
    double half_window = 5 * sqrt(0.5e-6) + 0.4e-3;
    case_spec(self, 1, NGC_SIDE_MIN, -1e-3 - half_window);
    case_spec(self, 1, NGC_SIDE_MAX, -1e-3 + half_window);
    case_spec(self, 2, NGC_SIDE_MAX, 5 * sqrt(0.7e-6));
    case_minimize(self, 0);
    return self;
}

/* A transistor at a given current, from weak to strong inversion (Enz, Krummenacher and Vittoz 1995). Sizes
 * are in micrometres. */
typedef struct biased {
    double gm, gds, vgs, vdsat, cgs;
} biased;

typedef struct process {
    double mobility, threshold, thermal;
} process;

static biased bias(process p, double w, double l, double current) {
    double specific = 2.6 * p.mobility * w / l * p.thermal * p.thermal, inversion = current / specific;
    return (biased){.gm = current / (1.3 * p.thermal * (0.5 + sqrt(0.25 + inversion))),
                    .gds = current * (0.004 + 0.02 / l),
                    .vgs = p.threshold + 2.6 * p.thermal * log(expm1(sqrt(inversion))),
                    .vdsat = p.thermal * (2 * sqrt(inversion + 0.25) + 3),
                    .cgs = 3e-15 * w * l};
}

/* The error of a transistor's gate voltage from its two draws. */
static double mismatch(const double *draws, biased t, double w, double l, double current) {
    return (5e-3 * draws[0] + 0.015 * draws[1] * current / t.gm) / sqrt(w * l);
}

static void amplifier(void *context, const double *point, double *values) {
    (void)context;
    const double *local = point + 6, supply = point[22], kelvin = point[23] + 273.15, *size = point + 24;
    double w1 = size[0], l1 = size[1], w3 = size[2], l3 = size[3], w5 = size[4], l5 = size[5], wt = size[6],
           w6 = size[7], lb = size[8], cc = size[9] * 1e-12 * exp(0.04 * point[4]),
           rz = size[10] * 1e3 * exp(0.06 * point[5]);
    double cooling = pow(kelvin / 300, -1.5), drift = -1e-3 * (kelvin - 300), thermal = 8.617e-5 * kelvin;
    process n = {150e-6 * cooling * exp(0.03 * point[0]), 0.65 + drift + 0.025 * point[1], thermal};
    process p = {45e-6 * cooling * exp(0.03 * point[2]), 0.75 + drift + 0.025 * point[3], thermal};
    double reference = 20e-6, load = 3e-12;
    biased diode = bias(n, 8, lb, reference);
    double error = mismatch(local, diode, 8, lb, reference), slope = diode.gm / reference;
    double tail = reference * wt / 8 * exp(slope * (error - mismatch(local + 2, diode, wt, lb, reference)));
    double output = reference * w6 / 8 * exp(slope * (error - mismatch(local + 4, diode, w6, lb, reference)));
    biased in = bias(n, w1, l1, tail / 2), mirror = bias(p, w3, l3, tail / 2),
           drive = bias(p, w5, l5, output);
    biased sink = bias(n, w6, lb, output), source = bias(n, wt, lb, tail);
    double first = in.gm / (in.gds + mirror.gds), second = drive.gm / (drive.gds + sink.gds);
    double drive_gate = drive.vgs + mismatch(local + 14, drive, w5, l5, output), foot = supply / 2 - in.vgs;
    double margins[] = {foot - source.vdsat, supply - mirror.vgs - foot - in.vdsat,
                        supply - drive_gate - foot - in.vdsat, drive_gate - mirror.vdsat,
                        supply / 2 - drive.vdsat};
    double least = INFINITY;
    for (size_t i = 0; i < NGC_COUNT(margins); i++)
        least = fmin(least, margins[i]);
    double gain = first * second * exp(20 * fmin(least, 0)),
           unity = in.gm / (cc + (drive.cgs + load) / second);
    double pole = drive.gm / (load + drive.cgs + load * drive.cgs / cc), lead = cc * (rz - 1 / drive.gm);
    double lag =
        atan(unity / pole) + atan(unity * rz * drive.cgs) + atan(unity * 2 * mirror.cgs / mirror.gm) / 2;
    values[0] = 2 * w1 * l1 + 2 * w3 * l3 + w5 * l5 + (8 + wt + w6) * lb + size[9] * 500 + size[10];
    values[1] = 20 * log10(gain);
    values[2] = gain > 1 ? unity / (2 * M_PI) : NAN;
    values[3] = gain > 1 ? 90 + (atan(unity * lead) / 2 - lag) * 180 / M_PI : NAN;
    values[4] = mismatch(local + 6, in, w1, l1, tail / 2) - mismatch(local + 8, in, w1, l1, tail / 2) +
                mirror.gm / in.gm *
                    (mismatch(local + 10, mirror, w3, l3, tail / 2) -
                     mismatch(local + 12, mirror, w3, l3, tail / 2)) +
                (drive_gate - mirror.vgs) / first;
    values[5] = (reference + tail + output) * (1 + 0.02 * (supply - 3.3) / lb);
    values[6] = least;
}

static void amplifier_deviations(void *context, const double *point, double *deviations) {
    (void)context;
    const double *x = point + 24;
    const double areas[] = {8 * x[8],    x[6] * x[8], x[7] * x[8], x[0] * x[1],
                            x[0] * x[1], x[2] * x[3], x[2] * x[3], x[4] * x[5]};
    for (size_t i = 0; i < 22; i++)
        deviations[i] = i < 6 ? 1 : 1 / sqrt(areas[(i - 6) / 2]);
}

sizing_case *case_amplifier(void) {
    static const double starts[] = {4, 0.6, 4, 0.6, 40, 0.6, 8, 40, 0.6};
    sizing_case *self = case_new(amplifier, 22, 7, 3);
    self->problem.deviations = amplifier_deviations;
    case_range(self, 3.0, 3.6, 3.3);
    case_range(self, -40, 125, 27);
    for (size_t i = 0; i < NGC_COUNT(starts); i++)
        case_size(self, starts[i], starts[i] < 1 ? 0.28 : 1, starts[i] < 1 ? 4 : 100);
    case_size(self, 0.9, 0.2, 5);
    case_size(self, 0.6, 0.5, 20);
    case_spec(self, 1, NGC_SIDE_MIN, 86);
    case_spec(self, 2, NGC_SIDE_MIN, 15e6);
    case_spec(self, 3, NGC_SIDE_MIN, 60);
    case_spec(self, 4, NGC_SIDE_MIN, -5e-3);
    case_spec(self, 4, NGC_SIDE_MAX, 5e-3);
    case_spec(self, 5, NGC_SIDE_MAX, 150e-6);
    case_spec(self, 6, NGC_SIDE_MIN, 0.5);
    case_minimize(self, 0);
    return self;
}
