#include "check.h"

#include "plugin/worker/hazards.h"

static bool needs_parse(ngc_slot_kind kind, const char *owner, const char *parameter) {
    return ngc_slot_needs_parse(&(ngc_slot){kind, owner, parameter, 0, 1});
}

TEST(plain_parameters_are_altered) {
    assert_false(needs_parse(NGC_SLOT_INSTANCE, "m.x1<3>.m0", "delvto"));
    assert_false(needs_parse(NGC_SLOT_MODEL, "x1:nch.12", "toxe"));
    assert_false(needs_parse(NGC_SLOT_TEMPERATURE, NULL, NULL));
    assert_false(needs_parse(NGC_SLOT_INSTANCE, "r1", "m"));
}

TEST(what_only_the_parser_reads_is_not) {
    assert_true(needs_parse(NGC_SLOT_TEXT, "b1", NULL));
    assert_true(needs_parse(NGC_SLOT_MODEL, "nch.1", "lmax"));
    assert_true(needs_parse(NGC_SLOT_INSTANCE, "g1", "m"));
    assert_true(ngc_slot_needs_parse(&(ngc_slot){NGC_SLOT_ELEMENT, "v1", "pwl", 0, 400}));
}

TEST(no_name_reaches_the_interpreter_that_it_would_act_on) {
    const char *names[] = {"r`ls`", "r$x", "r'1", "r;quit", "r{a,b}", "r\\1", "r!", "filed"};
    for (size_t i = 0; i < NGC_COUNT(names); i++)
        assert_true(needs_parse(NGC_SLOT_MODEL, names[i], "r"));
}

TEST(devices_that_change_with_each_analysis_are_found) {
    assert_non_null(ngc_find_hazards("d1 a 0 dx area=2 m=4\n", 39).memory);
    assert_null(ngc_find_hazards("d1 a 0 dx area=2 m=4\n", 46).memory);
    assert_null(ngc_find_hazards("d1 a 0 dx area=2 m=1\nm1 d g s b n m=4\n", 39).memory);
    assert_non_null(ngc_find_hazards(".option scale=1u\n.model dx d level=3\nd1 a 0 dx area=2\n", 39).memory);
    assert_non_null(ngc_find_hazards(".model n nmos level=8 version=3.2\n", 46).memory);
    assert_null(ngc_find_hazards(".model n nmos level=8 version=3.2.4\n", 46).memory);
    assert_non_null(ngc_find_hazards("a1 in out gain1\n", 46).memory);
}

TEST(transient_noise_is_found) {
    assert_true(ngc_find_hazards("v1 a 0 trnoise(1m 1n 0 0)\n", 39).noise);
    assert_false(ngc_find_hazards("v1 a 0 1\n", 39).noise);
    assert_true(ngc_find_hazards("v1 a 0 dc 0 trnoise(1m 1n 0 0)\n", 39).unseeded);
    assert_true(ngc_find_hazards("i1 a 0 trnoise ( 0, 1n, 1.1, 2u )\n", 39).unseeded);
    assert_false(ngc_find_hazards("v1 a 0 trnoise(0 0 0 0 15m 22u 50u)\n", 39).unseeded);
    assert_false(ngc_find_hazards("v1 a 0 trrandom(2 1n 0 1)\n", 39).unseeded);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plain_parameters_are_altered),
        cmocka_unit_test(what_only_the_parser_reads_is_not),
        cmocka_unit_test(no_name_reaches_the_interpreter_that_it_would_act_on),
        cmocka_unit_test(devices_that_change_with_each_analysis_are_found),
        cmocka_unit_test(transient_noise_is_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
