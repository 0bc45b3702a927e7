/* Random formulas, random distributions inside the inputs' boxes, and random dependences between them: no
 * sampled distribution may leave its bounds by more than sampling error. NGCORNER_TRIALS sets their number.
 */
#include "base/matrix.h"
#include "base/normal.h"
#include "base/random.h"
#include "bounds/bounds.h"
#include "check.h"

#include <stdio.h>

enum { MOST_INPUTS = 5, DRAWS = 2000, MEASURED = 30, BLOCKS = 5, ATOMS = 4 };

typedef enum dependence { INDEPENDENT, POSITIVE, NEGATIVE, SHUFFLED, DEPENDENCES } dependence;

typedef struct trial {
    ngc_random random;
    ngc_formulas formulas;
    ngc_text text;
    size_t part, groups;
    const ngc_box *box;
} trial;

static double uniform(trial *t, double low, double high) {
    return low + (high - low) * ngc_random_uniform(&t->random);
}

static size_t below(trial *t, size_t bound) {
    return ngc_random_below(&t->random, bound);
}

static ngc_interval parameter(trial *t, double low, double high) {
    double value = uniform(t, low, high);
    return (ngc_interval){value, value + (below(t, 2) ? 0 : uniform(t, 0, 0.2))};
}

static void add_input(trial *t, size_t index, bool discrete) {
    char name[] = {(char)('a' + index), '\0'};
    double centre = below(t, 2) ? uniform(t, -1, 1) : uniform(t, -4, 4), samples[MEASURED];
    ngc_uncertain input = {.name = name,
                           .kind = (ngc_uncertain_kind)below(t, 5),
                           .group = index % t->groups,
                           .range = {centre - 1.5, centre + 1.5},
                           .from = parameter(t, centre - 1.5, centre - 0.5),
                           .to = parameter(t, centre, centre + 1),
                           .mean = parameter(t, centre - 0.2, centre),
                           .sigma = parameter(t, 0.05, 0.4),
                           .truncate = below(t, 6) ? uniform(t, 1, 5) : INFINITY,
                           .samples = samples,
                           .sample_count = MEASURED,
                           .confidence = below(t, 2) ? 1 : 0.5};
    for (size_t i = 0; i < MEASURED; i++)
        samples[i] = centre + round(uniform(t, -8, 8)) / 8;
    if (discrete) {
        input.kind = NGC_UNCERTAIN_SAMPLES;
        input.sample_count = ATOMS;
        input.confidence = 1;
    }
    ngc_sort(input.sample_count, samples);
    if (input.kind == NGC_UNCERTAIN_MOMENTS && below(t, 4) == 0)
        input.range.high = INFINITY;
    ngc_formulas_add_input(&t->formulas, &input);
}

/* Each @ becomes a formula. */
static void add_formula(trial *t, int depth) {
    static const char *const forms[] = {"(@ + @)",      "(@ - @)",      "(@ + @ - @)",   "(@ + @ + @ + @)",
                                        "(@ * @)",      "(@ * @)",      "(@ * @ * @)",   "(@ / @)",
                                        "(@)^2",        "(@)^3",        "exp(@ / 3)",    "log(@ + 6)",
                                        "sqrt(abs(@))", "(@ + 7)^-1.5", "(@)^-2",        "min(@, @)",
                                        "max(@, @)",    "(-1.7 * @)",   "(0.1 * @ + 2)", "(@ + 6)^(@ / 4)"};
    if (depth == 0) {
        ngc_text_char(&t->text, (char)('a' + below(t, t->formulas.input_count)));
        return;
    }
    for (const char *c = forms[below(t, NGC_COUNT(forms))]; *c; c++) {
        if (*c == '@')
            add_formula(t, (int)below(t, (size_t)depth));
        else
            ngc_text_char(&t->text, *c);
    }
}

static double within(trial *t, ngc_interval x) {
    size_t choice = below(t, 3);
    return choice == 0 ? x.low : choice == 1 ? x.high : uniform(t, x.low, x.high);
}

/* The quantiles, at the middles of DRAWS equal strata, of a random distribution that the input allows. */
static void choose_distribution(trial *t, const ngc_uncertain *input, double *values) {
    double mean = within(t, input->mean), sigma = within(t, input->sigma),
           cut = ngc_normal_cdf(-input->truncate);
    double from = within(t, input->from), to = within(t, input->to);
    double first = within(t, input->range), second = within(t, input->range);
    double share = round(uniform(t, 0.2, 0.8) * DRAWS) / DRAWS;
    double band =
        input->confidence < 1 ? within(t, (ngc_interval){-1, 1}) * sqrt(log(4) / (2 * MEASURED)) : 0;
    for (size_t i = 0; i < DRAWS; i++) {
        double p = ((double)i + 0.5) / DRAWS, level = p + band;
        if (input->kind == NGC_UNCERTAIN_INTERVAL)
            values[i] = p < share ? first : second;
        else if (input->kind == NGC_UNCERTAIN_UNIFORM)
            values[i] = from + p * (to - from);
        else if (input->kind == NGC_UNCERTAIN_NORMAL)
            values[i] = mean + sigma * ngc_normal_quantile(cut + p * (1 - 2 * cut));
        else if (input->kind == NGC_UNCERTAIN_MOMENTS)
            values[i] = mean + sigma * (p < share ? -sqrt((1 - share) / share) : sqrt(share / (1 - share)));
        else if (level <= 0 || level >= 1)
            values[i] = level <= 0 ? input->range.low : input->range.high;
        else
            values[i] = input->samples[(size_t)(level * MEASURED)];
    }
}

/* The stratum that an input takes where its group stands in stratum i. A shuffle moves and mirrors blocks. */
static void choose_order(trial *t, dependence kind, bool second, size_t *order) {
    size_t blocks[BLOCKS], length = DRAWS / BLOCKS, mirrors = below(t, 1 << BLOCKS);
    ngc_random_permutation(&t->random, BLOCKS, blocks);
    for (size_t i = 0; i < DRAWS; i++) {
        size_t offset = mirrors >> (i / length) & 1 ? length - 1 - i % length : i % length;
        order[i] = kind == SHUFFLED             ? blocks[i / length] * length + offset
                   : kind == NEGATIVE && second ? DRAWS - 1 - i
                                                : i;
    }
    if (kind == INDEPENDENT)
        ngc_random_permutation(&t->random, DRAWS, order);
}

static void draw_results(trial *t, dependence kind, double *results) {
    static double values[MOST_INPUTS][DRAWS];
    static size_t orders[MOST_INPUTS][DRAWS], strata[MOST_INPUTS][DRAWS];
    size_t count = t->formulas.input_count;
    for (size_t v = 0; v < count; v++) {
        choose_distribution(t, &t->formulas.inputs[v], values[v]);
        choose_order(t, kind, v / t->groups % 2 == 1, orders[v]);
        ngc_random_permutation(&t->random, DRAWS, strata[v]);
    }
    double inputs[MOST_INPUTS], *parts = NGC_NEW(double, t->formulas.part_count);
    for (size_t i = 0; i < DRAWS; i++) {
        for (size_t v = 0; v < count; v++)
            inputs[v] = values[v][orders[v][strata[v % t->groups][i]]];
        ngc_formulas_evaluate(&t->formulas, inputs, parts);
        results[i] = parts[t->part];
    }
    free(parts);
}

static void check_sampled(trial *t, uint64_t seed, dependence kind) {
    double results[DRAWS];
    draw_results(t, kind, results);
    ngc_sort(DRAWS, results);
    /* With one group the only error is that of the strata. Between groups, it is that of sampling too. */
    double strata = (double)t->formulas.input_count / DRAWS, mean = 0,
           spread = results[DRAWS - 1] - results[0];
    double noise = 1e-11 * (1 + fabs(results[0]) + spread);
    for (size_t i = 0; i < DRAWS; i++) {
        double p = ((double)i + 0.5) / DRAWS;
        double error = strata + (t->groups > 1 ? 5 * sqrt(p * (1 - p) / DRAWS) + 8.0 / DRAWS : 0);
        double low = ngc_box_quantile(t->box, fmax(0, p - error)).low;
        double high = ngc_box_quantile(t->box, fmin(1, p + error)).high;
        if (!(results[i] >= low - noise && results[i] <= high + noise))
            fail_msg("seed %d, %s: %.12g at %g is outside [%.12g, %.12g]", (int)seed, t->text.data,
                     results[i], p, low, high);
        mean += results[i] / DRAWS;
    }
    double error = noise + spread * (2 * strata + (t->groups > 1 ? 2 / sqrt(DRAWS) : 0));
    if (!(mean >= t->box->mean.low - error && mean <= t->box->mean.high + error))
        fail_msg("seed %d, %s: the mean %.12g is outside [%.12g, %.12g]", (int)seed, t->text.data, mean,
                 t->box->mean.low, t->box->mean.high);
}

/* Every outcome of inputs with a few equally likely values, each group in one random coupling. */
static size_t list_results(trial *t, double *results) {
    size_t count = 1, orders[MOST_INPUTS][ATOMS];
    for (size_t v = 0; v < t->formulas.input_count; v++)
        ngc_random_permutation(&t->random, ATOMS, orders[v]);
    for (size_t g = 0; g < t->groups; g++)
        count *= ATOMS;
    double inputs[MOST_INPUTS], *parts = NGC_NEW(double, t->formulas.part_count);
    for (size_t i = 0; i < count; i++) {
        for (size_t v = 0; v < t->formulas.input_count; v++)
            inputs[v] =
                t->formulas.inputs[v].samples[orders[v][(i >> 2 * t->formulas.inputs[v].group) % ATOMS]];
        ngc_formulas_evaluate(&t->formulas, inputs, parts);
        results[i] = parts[t->part];
    }
    free(parts);
    ngc_sort(count, results);
    return count;
}

static void check_exactly(trial *t, uint64_t seed) {
    double results[DRAWS], mean = 0;
    size_t count = list_results(t, results);
    double noise = 1e-11 * (1 + fabs(results[0]) + fabs(results[count - 1]));
    for (size_t i = 0; i < count; i++) {
        double low = ngc_box_quantile(t->box, ((double)i + 1 - 1e-9) / (double)count).low;
        double high = ngc_box_quantile(t->box, ((double)i + 1e-9) / (double)count).high;
        if (!(results[i] >= low - noise && results[i] <= high + noise))
            fail_msg("seed %d, %s: outcome %zu, %.12g, is outside [%.12g, %.12g]", (int)seed, t->text.data, i,
                     results[i], low, high);
        mean += results[i] / (double)count;
    }
    assert_true(mean >= t->box->mean.low - noise && mean <= t->box->mean.high + noise);
}

/* False where the formula is refused, as those that may leave a domain must be. */
static bool run_trial(uint64_t seed, bool discrete) {
    trial t = {.random = ngc_random_stream(seed, "properties", discrete)};
    size_t inputs = 1 + below(&t, MOST_INPUTS), choice = below(&t, 5);
    t.groups = choice < 2 || inputs == 1 ? 1 : choice < 4 ? inputs : 2;
    for (size_t i = 0; i < inputs; i++)
        add_input(&t, i, discrete);
    add_formula(&t, 1 + (int)below(&t, 4));
    ngc_error error;
    assert_ok(ngc_formulas_define(&t.formulas, "f", t.text.data, (ngc_place){0}, &t.part, &error));
    ngc_bounds_options options = {.pieces = 8 + below(&t, 56), .stepped = below(&t, 8) == 0};
    ngc_bounds *bounds = ngc_bounds_new(&t.formulas, &options);
    bool accepted = ngc_bounds_of(bounds, t.part, &t.box, &error) == NGC_OK;
    for (int kind = 0; kind < DEPENDENCES && accepted; kind++) {
        if (discrete)
            check_exactly(&t, seed);
        else
            check_sampled(&t, seed, (dependence)kind);
    }
    ngc_bounds_free(bounds);
    ngc_formulas_free(&t.formulas);
    ngc_text_free(&t.text);
    return accepted;
}

static void run_trials(bool discrete) {
    const char *asked = getenv("NGCORNER_TRIALS");
    uint64_t trials = asked ? strtoull(asked, NULL, 10) : 300, accepted = 0;
    for (uint64_t seed = 0; seed < trials; seed++)
        accepted += run_trial(seed, discrete);
    print_message("%d of %d formulas were bounded\n", (int)accepted, (int)trials);
    assert_true(2 * accepted > trials);
}

TEST(no_sampled_distribution_leaves_its_bounds) {
    run_trials(false);
}

TEST(no_discrete_distribution_leaves_its_bounds_at_all) {
    run_trials(true);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_sampled_distribution_leaves_its_bounds),
        cmocka_unit_test(no_discrete_distribution_leaves_its_bounds_at_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
