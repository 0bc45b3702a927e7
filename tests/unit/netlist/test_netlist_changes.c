/* What --set, --range and --vary reach, what they warn of, and what a circuit tells of its transistors. */
#include "built.h"
#include "check.h"
#include "netlist/inventory.h"

static built b;

#define KIT                                                                                                  \
    ".lib tt\n.subckt nch d g s b w=1 l=1 nf=1\nrd d di 1\n"                                                 \
    "m0 di g s b n w={w} l={l} nf={nf} delvto={agauss(0,1,1)*4m/sqrt(w*l)}\n"                                \
    ".model n.1 nmos level=54 lmin=0.5u lmax=10u wmin=1u wmax=5u vth0=0.4 toxe={gauss(4n,0.01,1)}\n"         \
    ".model n.2 nmos level=54 lmin=0.5u lmax=10u wmin=5u wmax=50u vth0=0.5 toxe={gauss(4n,0.01,1)}\n"        \
    ".ends\n.option scale=1u\n.endl\n"

static void vary(const char *cards, ngc_tolerance tolerance) {
    build(&b, cards, NULL, &(ngc_circuit_options){.tolerances = &tolerance, .tolerance_count = 1});
}

static double *slots_at(const double *inputs, double *area) {
    size_t count = 0;
    ngc_circuit_slots(b.circuit, &count);
    double *slots = NGC_NEW(double, count), *scratch = NGC_NEW(double, ngc_circuit_scratch(b.circuit));
    ngc_circuit_evaluate(b.circuit, inputs, scratch, slots);
    *area = ngc_circuit_gate_area(b.circuit, scratch);
    free(scratch);
    return slots;
}

TEST(settings_and_ranges_reach_elements_and_models) {
    ngc_setting settings[] = {{"r1", "2*k"}, {"x1.m1.w", "3"}, {"dd.n", "2"}, {"v1", "5"}};
    const char *ranges[] = {"r1", "x1.m1.l", "r2.tc1", "dd.is", "e1"};
    build(
        &b,
        ".param k=100\nv1 v1 0 1\nr1 a 0 1k\nr2 a 0 7\ne1 e 0 a 0 10\nd1 a 0 dd\n.model dd d\n.model n nmos\n"
        ".subckt s p\nm1 p p 0 0 n w=1 l=2\n.ends\nx1 a s\nx2 a s",
        NULL,
        &(ngc_circuit_options){settings, NGC_COUNT(settings), .ranges = ranges,
                               .range_count = NGC_COUNT(ranges)});
    assert_string_equal(
        written(&b, NULL),
        "v1 v1 0 5\nr1 a 0 200\nr2 a 0 7 tc1=0\ne1 e 0 a 0 10\n.model dd d n=2 is=1e-14\nd1 a 0 dd\n"
        ".model n nmos\nm.x1.m1 a a 0 0 n w=3 l=2\nm.x2.m1 a a 0 0 n w=1 l=2\n");
    assert_string_equal(
        slot_list(&b),
        "instance r1 resistance;instance r2 tc1;instance e1 gain;model dd is;instance m.x1.m1 l;");
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(b.circuit, &count);
    assert_true(inputs[0].place.line == 4 && !inputs[0].shared && inputs[1].place.line == 11 &&
                inputs[1].shared);
}

TEST(an_unequal_tolerance_keeps_the_nominal_value) {
    vary("c1 a 0 10", (ngc_tolerance){"c*", 0.5, true, .unequal = true, .below = 0.25});
    assert_string_equal(written(&b, NULL), "c1 a 0 10\n");
    assert_string_equal(written(&b, (double[]){INFINITY}), "c1 a 0 15\n");
    assert_string_equal(written(&b, (double[]){-INFINITY}), "c1 a 0 7.5\n");
}

TEST(a_coin_toss_is_a_two_point_variable) {
    build(&b,
          ".param held=flat(1)\nr1 a 0 {if(flat(2)>0,12,8)}\nr2 a 0 {10+sgn(aunif(0,3))}\n"
          "r3 a 0 {held>0?4:2+held}\nr4 a 0 {flat(1)>0.5?4:2}",
          NULL, NULL);
    assert_string_equal(written(&b, NULL), "r1 a 0 10\nr2 a 0 10\nr3 a 0 2\nr4 a 0 2\n");
    assert_contains(written(&b, (double[]){0.1, -0.1, 0, 0}), "r1 a 0 12\nr2 a 0 9\n");
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(b.circuit, &count);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(inputs[i].distribution, i < 2 ? NGC_TWO_POINT : NGC_UNIFORM);
}

TEST(a_lot_shares_one_draw) {
    vary("r1 a 0 8\nr2 a 0 16", (ngc_tolerance){"r*", 0.5, true, .lot = true, .tracking = 0.125});
    assert_string_equal(input_names(&b), "r*.lot r1 r2");
    assert_string_equal(written(&b, (double[]){INFINITY, INFINITY, -INFINITY}), "r1 a 0 13\nr2 a 0 22\n");
}

TEST(ppm_on_a_temperature_coefficient_is_an_amount) {
    vary("r1 a 0 1k\nr2 a 0 1k film\n.model film r tc1=0.5",
         (ngc_tolerance){"r*.tc1", 0.25, true, .ppm = true});
    assert_string_equal(written(&b, (double[]){INFINITY, INFINITY}),
                        "r1 a 0 1k tc1=0.25\n.model film r tc1=0.5\nr2 a 0 1k film tc1=0.75\n");
}

TEST(a_model_varies_once_and_an_element_gets_a_copy) {
    const char *cards = "q1 c b 0 qn\nq2 c b 0 qn\n.model qn npn is={aunif(4,1)}";
    vary(cards, (ngc_tolerance){"qn.bf", 0.5, true});
    assert_string_equal(input_names(&b), "qn.is qn.bf");
    vary(cards, (ngc_tolerance){"q*.bf", 0.5, true});
    assert_string_equal(input_names(&b), "qn.is q1.bf q2.bf");
    assert_string_equal(
        written(&b, (double[]){INFINITY, INFINITY, -INFINITY}),
        ".model q1:qn npn is=5 bf=150\nq1 c b 0 q1:qn\n.model q2:qn npn is=5 bf=50\nq2 c b 0 q2:qn\n");
    vary(cards, (ngc_tolerance){"qn.vaf", 0.5, true});
    assert_contains(b.error.message, "--set qn.vaf=VALUE");
}

TEST(a_tolerance_scales_a_waveform) {
    const char *cards = "v1 a 0 dc 2 pulse(0 2 1 1 1 5)\nv2 b 0 pwl(0 0 1 1 2 4)\nv3 c 0 sin(1 2 50)";
    const double high[] = {INFINITY, INFINITY, INFINITY};
    vary(cards, (ngc_tolerance){"v*", 0.5, true});
    assert_string_equal(written(&b, high),
                        "v1 a 0 dc 3 pulse(0 3 1 1 1 5)\nv2 b 0 pwl(0 0 1 1.5 2 6)\nv3 c 0 sin(1.5 3 50)\n");
    vary(cards, (ngc_tolerance){"v*", 1});
    assert_string_equal(written(&b, high),
                        "v1 a 0 dc 3 pulse(0 3 1 1 1 5)\nv2 b 0 pwl(0 0 1 1.25 2 5)\nv3 c 0 sin(2 2 50)\n");
}

TEST(unlikely_tolerances_are_warned_of_by_name) {
    const struct {
        const char *cards;
        ngc_tolerance tolerance;
        const char *warning; /* NULL for none */
    } cases[] = {
        {".param rise=1\nr1 a 0 1k\nv1 a 0 {rise}", {"r*", 0.01, true}, "also varies the .param rise"},
        {".param w1=1 w2=2\nv1 a 0 {w1+w2}", {"w*", 0.01, true}, NULL},
        {".subckt amp p\nrin p 0 1k\ne1 o 0 p 0 1\n.ends\nx1 a amp", {"r*", 0.01, true}, "x1.rin, inside"},
        {".subckt pad p\nr1 p 0 1k\n.ends\nx1 a pad", {"r*", 0.01, true}, NULL},
        {"r1 a 0 1k\nr2 a 0 {mc(1k,0.1)}", {"r*", 0.01, true}, "second tolerance to r2,"},
        {"l1 a 0 1u", {"l1", 0.4, true, 1}, "make l1 zero or negative"},
        {"l1 a 0 1u", {"l1", 0.2, true, 3}, NULL},
        {"r1 a 0 10k", {"r*", 0.02}, "write 2%"},
        {"c1 a 0 5p", {"c*", 0.25e-12}, NULL},
        {".param t=aunif(1,0.1)\nr1 a 0 {t}\nr2 a 0 {t}", {"v*"}, "t is drawn anew for each part"},
        {".param t=aunif(1,0.1) all=t\nr1 a 0 {all}\nr2 a 0 {all}", {"v*"}, NULL},
        {".param a_vt=0\nv1 a 0 {agauss(0,1,1)*a_vt}", {"r*"}, "--set a_vt=VALUE"},
        {".param mc_on=0\nv1 a 0 {agauss(0,1,1)*mc_on}", {"r*"}, "--set mc_on=1"}};
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        vary(cases[i].cards, cases[i].tolerance);
        if (cases[i].warning)
            assert_contains(notes_of(&b, NGC_NOTE_WARNING), cases[i].warning);
        else
            assert_string_equal(notes_of(&b, NGC_NOTE_WARNING), "");
    }
}

TEST(the_range_of_temp_sets_parameter_and_temperature) {
    build(&b, ".param temp=27\nr1 a 0 {temp}\nr2 a 0 1 temp={temp+5}\nr3 a 0 1 temp=20", NULL,
          &(ngc_circuit_options){.ranges = (const char *[]){"temp"}, .range_count = 1});
    assert_string_equal(written(&b, (double[]){100}),
                        "r1 a 0 100\nr2 a 0 1 temp=105\nr3 a 0 1 temp=20\n.options temp=100\n");
    assert_contains(notes_of(&b, NGC_NOTE_WARNING), "deck.cir:5: the range of temp does not reach r3:");
}

TEST(a_subcircuit_of_a_pdk_counts_as_its_transistor) {
    save("kit.lib", KIT);
    build(&b,
          ".lib kit.lib tt\n.param wn=4\n.subckt stage i o wide=1\nx1 o i 0 0 nch w={wide} l=2 m=3\n"
          "m2 o i v v p w={2*wide} l=1\n.ends\nxa in out stage wide={wn}\n.model p pmos",
          NULL, &(ngc_circuit_options){.ranges = (const char *[]){"xa.x1.l"}, .range_count = 1});
    assert_string_equal(input_names(&b), "xa.x1.delvto xa.x1.toxe xa.x1.l");
    size_t count = 0;
    const ngc_transistor *t = ngc_circuit_transistors(b.circuit, &count);
    assert_int_equal(count, 2);
    const char *texts[][2] = {{t[0].name, "xa.x1"},
                              {t[0].flat_name, "m.xa.x1.m0"},
                              {t[0].model, "nch"},
                              {t[0].nodes[0], "out"},
                              {t[0].width.name, "xa.x1.w"},
                              {t[0].width.source, "wn"},
                              {t[0].length.source, "xa.x1.l"},
                              {t[0].multiplier.name, "xa.x1.m"},
                              {t[1].width.name, "xa.m2.w"}};
    for (size_t i = 0; i < NGC_COUNT(texts); i++)
        assert_string_equal(texts[i][0], texts[i][1]);
    assert_true(t[0].polarity == 1 && t[0].level == 54 && t[0].multiplier.value == 3 && t[0].place.line == 5);
    assert_true(t[1].polarity == -1 && !t[1].width.source && isinf(t[1].width.high));
    assert_true(fabs(t[0].width.low - 1) < 1e-9 && fabs(t[0].width.high - 50) < 1e-9);
    double area = 0;
    free(slots_at((double[]){0, 0, 5}, &area));
    assert_true(fabs(area - (4 * 5 * 3 + 8) * 1e-12) < 1e-24);
}

TEST(a_bin_is_in_the_deck_only_while_it_is_used_and_a_shift_follows_the_area) {
    save("kit.lib", KIT);
    build(&b, ".lib kit.lib tt\nx1 a a 0 0 nch w=4", NULL,
          &(ngc_circuit_options){.ranges = (const char *[]){"x1.w"}, .range_count = 1});
    const double wide[] = {2, -1, 16};
    assert_null(strstr(written(&b, wide), "vth0=0.4"));
    size_t count = 0, alterable = 0;
    const ngc_slot *slots = ngc_circuit_slots(b.circuit, &count);
    double area = 0, *values = slots_at(wide, &area);
    bool *absent = NGC_NEW(bool, count);
    ngc_circuit_absent(b.circuit, values, absent);
    for (size_t s = 0; s < count; s++) {
        assert_true(slots[s].kind != NGC_SLOT_TEXT || strcmp(slots[s].parameter, "if") == 0);
        assert_int_equal(absent[s], slots[s].kind == NGC_SLOT_MODEL && strcmp(slots[s].owner, "x1:n.1") == 0);
        alterable += slots[s].kind == NGC_SLOT_MODEL;
    }
    assert_int_equal(alterable, 2);
    free(absent);
    free(values);
    ngc_shift shifts[3];
    ngc_circuit_shifts(b.circuit, wide, wide, shifts);
    assert_string_equal(shifts[0].unit, "V");
    assert_true(fabs(shifts[0].amount - 2e-3) < 1e-15);
    assert_string_equal(shifts[1].of, "toxe");
    assert_true(fabs(shifts[1].amount + 4e-11) < 1e-20);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(settings_and_ranges_reach_elements_and_models),
        cmocka_unit_test(an_unequal_tolerance_keeps_the_nominal_value),
        cmocka_unit_test(a_coin_toss_is_a_two_point_variable),
        cmocka_unit_test(a_lot_shares_one_draw),
        cmocka_unit_test(ppm_on_a_temperature_coefficient_is_an_amount),
        cmocka_unit_test(a_model_varies_once_and_an_element_gets_a_copy),
        cmocka_unit_test(a_tolerance_scales_a_waveform),
        cmocka_unit_test(unlikely_tolerances_are_warned_of_by_name),
        cmocka_unit_test(the_range_of_temp_sets_parameter_and_temperature),
        cmocka_unit_test(a_subcircuit_of_a_pdk_counts_as_its_transistor),
        cmocka_unit_test(a_bin_is_in_the_deck_only_while_it_is_used_and_a_shift_follows_the_area),
    };
    int failed = cmocka_run_group_tests(tests, enter_folder, leave_folder);
    discard(&b);
    return failed;
}
