#include "base/random.h"
#include "base/yaml.h"
#include "check.h"
#include "study/correlation.h"
#include "study/study.h"
#include "study/study_layers.h"

static const ngc_key *const TABLES[] = {ngc_common_keys, ngc_correlation_keys, NULL};

static const char FULL[] =
    "testbenches:\n"
    "  - ac.cir\n"
    "  - {deck: /abs/tran.cir, measures: {t: tran max v(o)}, set: {Load: 2p}}\n"
    "specs: [gain>=60, 1.1 <= vref <= 1.3, 5m > vos]\n"
    "ranges: {VDD: '1.62:1.98', temp: [-40, 125], c: {values: [1p, 2p]}, lib: [tt, SS]}\n"
    "measures: {vos: v(a)-v(b)}\n"
    "set: {load: 1p, mode: 1}\n"
    "vary: {'r*': 1%, c1: 5p@3sigma}\n"
    "correlation: {variables: [a, b], matrix: [[1, 0.5], [0.5, 1]]}\n"
    "seed: 7\n";

/* `options` is NULL-terminated pairs of key and value. */
static ngc_status build(const char *text, const char *const *options, ngc_study **study, ngc_error *error) {
    ngc_node *root = NULL;
    *study = NULL;
    NGC_TRY(ngc_yaml_parse(text, strlen(text), "s.yaml", &root, error));
    ngc_node *upper = ngc_node_new(NGC_NODE_MAP);
    ngc_status status = ngc_check_keys(root, TABLES, error);
    for (; options && *options && status == NGC_OK; options += 2)
        status = ngc_layer_option(upper, ngc_find_key(TABLES, options[0]), options[1], error);
    if (status == NGC_OK) {
        ngc_layer_rebase(root, TABLES, "folder");
        status = ngc_layer_merge(root, upper, TABLES, error);
    }
    ngc_node_free(upper);
    if (status == NGC_OK)
        return ngc_study_build(root, TABLES, NULL, 0, study, error);
    ngc_node_free(root);
    return status;
}

static void assert_limit(const ngc_limit *limit, const char *measure, ngc_side side, double value) {
    assert_string_equal(limit->measure, measure);
    assert_int_equal(limit->side, side);
    assert_near(limit->limit, value, 0);
}

TEST(a_study_says_everything) {
    ngc_error error;
    ngc_study *study = NULL;
    assert_ok(build(FULL, NULL, &study, &error));
    assert_int_equal(study->limit_count, 4);
    assert_limit(&study->limits[0], "gain", NGC_SIDE_MIN, 60);
    assert_limit(&study->limits[1], "vref", NGC_SIDE_MIN, 1.1);
    assert_limit(&study->limits[2], "vref", NGC_SIDE_MAX, 1.3);
    assert_limit(&study->limits[3], "vos", NGC_SIDE_MAX, 0.005);
    assert_string_equal(study->ranges[0].name, "vdd");
    assert_near(study->ranges[0].high, 1.98, 0);
    assert_near(study->ranges[1].low, -40, 0);
    assert_near(study->ranges[2].levels[1], 2e-12, 0);
    assert_string_equal(study->ranges[3].sections[1], "ss");
    assert_true(study->tolerances[0].relative);
    assert_near(study->tolerances[0].amount, 0.01, 0);
    assert_near(study->tolerances[1].sigmas, 3, 0);
    assert_string_equal(study->testbenches[0].deck, "folder/ac.cir");
    assert_string_equal(study->testbenches[0].measures[0].name, "vos");
    assert_string_equal(study->testbenches[1].deck, "/abs/tran.cir");
    assert_int_equal(study->testbenches[1].measure_count, 1);
    assert_string_equal(study->testbenches[1].settings[0].value, "2p");
    assert_int_equal(study->seed, 7);
    ngc_study_free(study);
}

TEST(options_win) {
    const char *const options[] = {"specs",   "VREF<=1.25", "ranges", "vdd=1,2,3", "set",
                                   "load=9p", "seed",       "8",      NULL};
    ngc_error error;
    ngc_study *study = NULL;
    assert_ok(build(FULL, options, &study, &error));
    assert_int_equal(study->limit_count, 4);
    assert_limit(&study->limits[1], "vref", NGC_SIDE_MIN, 1.1);
    assert_limit(&study->limits[3], "VREF", NGC_SIDE_MAX, 1.25);
    assert_int_equal(study->range_count, 4);
    assert_int_equal(study->ranges[0].level_count, 3);
    assert_string_equal(study->testbenches[1].settings[0].value, "9p");
    assert_int_equal(study->seed, 8);
    ngc_study_free(study);
}

TEST(mistakes_have_a_place_and_a_cause) {
    static const char *const cases[][2] = {
        {"deck: a\nsigam: 3\n", "s.yaml:2: unknown key 'sigam'; did you mean 'sigma'?"},
        {"min-yield: 0.9\n", "did you mean 'min_yield'?"},
        {"n: 100\n", "did you mean 'samples'?"},
        {"min_yield: 99\n", "s.yaml:1: min_yield must be at most 1"},
        {"samples: 2.5\n", "whole number"},
        {"sigma: 0\n", "above 0"},
        {"ranges:\n  a: [1, 2]\n  vdd: [2, 1]\n", "s.yaml:3: the range of 'vdd' is reversed"},
        {"ranges: {vdd: '1,62:1,98'}\n", "not '1,62'"},
        {"ranges: {vdd: [1, 2], VDD: [1, 3]}\n", "given twice"},
        {"specs: [gain=60]\n", "NAME>=LIMIT"},
        {"specs: [gain>=sixty]\n", "not 'sixty'"},
        {"specs: [gain>=60, gain>=70]\n", "two lower limits"},
        {"specs:\n - v>=2\n - v<=1\n", "s.yaml:3: the window of 'v' is reversed"},
        {"vary: {r1: -1%}\n", "positive amount"},
        {"testbenches: [{dekc: a}]\n", "did you mean 'deck'?"},
        {"deck: a\ntestbenches: [b]\n", "not both"},
        {"- a\n", "a study must be a map"},
    };
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        ngc_error error;
        ngc_study *study = NULL;
        assert_int_equal(build(cases[i][0], NULL, &study, &error), NGC_BAD_INPUT);
        assert_contains(error.message, cases[i][1]);
    }
}

/* NGCORNER_FUZZ_RUNS makes it a long run. */
TEST(damaged_studies_load_or_are_refused) {
    static const char pieces[] = "{}[]:,-&*'\"#|<>=%@ \n\n0123456789.eabµ~";
    const char *runs = getenv("NGCORNER_FUZZ_RUNS");
    size_t count = runs ? strtoul(runs, NULL, 10) : 4000, loaded = 0;
    for (size_t run = 0; run < count; run++) {
        ngc_random random = ngc_random_stream(1, "studies", run);
        char text[sizeof FULL];
        memcpy(text, FULL, sizeof FULL);
        for (size_t edits = 1 + ngc_random_below(&random, 4); edits > 0; edits--) {
            size_t at = ngc_random_below(&random, sizeof FULL - 9),
                   from = ngc_random_below(&random, sizeof FULL - 9);
            if (run % 3 == 0)
                memmove(text + at, text + from, 1 + ngc_random_below(&random, 8));
            else
                text[at] = pieces[from % (sizeof pieces - 1)];
        }
        ngc_error error;
        ngc_study *study = NULL;
        ngc_status status =
            build(text, (const char *[]){"specs", "gain>=1", "set", "a=1", NULL}, &study, &error);
        loaded += status == NGC_OK;
        if (status != NGC_OK &&
            (status != NGC_BAD_INPUT || !(strstr(error.message, "s.yaml:") || strstr(error.message, "--"))))
            fail_msg("'%s' for:\n%s", error.message, text);
        ngc_study_free(study);
    }
    assert_in_range(loaded, count / 100, count - count / 100);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_study_says_everything),
        cmocka_unit_test(options_win),
        cmocka_unit_test(mistakes_have_a_place_and_a_cause),
        cmocka_unit_test(damaged_studies_load_or_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
