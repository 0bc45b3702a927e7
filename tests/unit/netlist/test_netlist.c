/* Which draws become variables and under which names; overrides; slots; includes. The flat deck's meaning is
 * checked against ngspice in tests/e2e/test_netlist.py. */
#include "built.h"
#include "check.h"

static built b;

TEST(every_use_draws_again_unless_a_parameter_holds_it) {
    build(&b,
          ".param fresh=agauss(0,1,1) source=agauss(0,1,1) held=source\n"
          ".func twice(x) {x+x}\n"
          ".subckt cell p k=0\n.param own=gauss(1,0.1,1)\nv1 p 0 {k+k}\nr1 p 0 {own}\n.ends\n"
          "v1 a 0 {fresh}\nv2 b 0 {fresh}\nv3 c 0 {held+held}\nv4 d 0 {twice(aunif(0,1))}\n"
          "x1 e cell k={fresh}\nx2 f cell",
          NULL, NULL);
    assert_string_equal(input_names(&b), "v1.fresh v2.fresh held v4 v4.2 x1.k x1.own x2.own");
    size_t count = 0;
    const ngc_input *inputs = ngc_circuit_inputs(b.circuit, &count);
    assert_null(inputs[2].device);
    assert_string_equal(inputs[6].device, "x1");
    assert_int_equal(inputs[3].distribution, NGC_UNIFORM);
    assert_contains(written(&b, (double[]){1, 2, 3, INFINITY, INFINITY, 4, 5, 0}),
                    "v1 a 0 1\nv2 b 0 2\nv3 c 0 6\nv4 d 0 2\nv.x1.v1 e 0 8\nr.x1.r1 e 0 1.5\n");
}

TEST(a_name_grows_only_where_two_draws_would_share_it) {
    build(&b,
          ".subckt pair p\n.param dr=agauss(1,1,1)\nr1 p 0 {dr}\nr2 p 0 {dr}\n"
          ".model d1 d is={gauss(1f,0.1,1)}\nd1 p 0 d1\n.ends\nx1 a pair\n"
          ".model n nmos vto={limit(1,0.1)}\nm1 a a 0 0 n w={gauss(1u,0.1,1)}\nm2 a a 0 0 n",
          NULL, NULL);
    assert_string_equal(input_names(&b), "x1.r1.dr x1.r2.dr x1.is m1.w n.vto");
}

TEST(draws_without_effect_are_dropped_with_the_reason) {
    build(&b,
          ".param mm_switch=0 idle=agauss(0,1,1) ok=0\n"
          "v1 a 0 {mm_switch*agauss(0,1,1) + agauss(0,1,1)}\nv2 b 0 {agauss(1,1,(ok!=1?0:1))}\n"
          "v3 c 0 {gauss(0,1,1)}\nb1 d 0 v=v(a)+0*agauss(0,1,1)*v(b)\nv5 e 0 {1?2:aunif(0,1)}\n"
          ".model unused d is={agauss(1,1,1)}\nm1 a a 0 0 n w={agauss(1,1,1)} w=2\n.model n nmos",
          NULL, NULL);
    assert_string_equal(input_names(&b), "v1");
    const char *dropped = notes_of(&b, NGC_NOTE_DROPPED);
    assert_contains(dropped, "deck.cir:3: v1: switched off, since mm_switch is 0");
    assert_contains(dropped, "deck.cir:4: v2: switched off, since ok is 0");
    assert_contains(dropped, "deck.cir:5: v3: gauss or unif around zero");
    assert_contains(dropped, "deck.cir:6: b1: multiplied by zero");
    assert_contains(dropped, "deck.cir:2: idle: unused");
    assert_contains(notes_of(&b, NGC_NOTE_WARNING), "no device reads the random parameter idle");
    assert_contains(notes_of(&b, NGC_NOTE_WARNING), "--set mm_switch=1 switches it on");
    assert_contains(notes_of(&b, NGC_NOTE_WARNING), "deck.cir:5: v3: gauss and unif are relative");
}

TEST(a_random_definition_wins_and_a_setting_replaces_it) {
    const char *cards = ".param a=agauss(1,1,1)\n.param a=5\nv1 n 0 {a*missing}";
    bool found[3] = {0};
    ngc_setting settings[] = {{"Missing", "2*1k"}, {"nowhere", "1"}, {"a", "3"}};
    ngc_circuit_options options = {settings, 2, .settings_found = found};
    build(&b, cards, NULL, &options);
    assert_string_equal(input_names(&b), "v1.a");
    assert_contains(notes_of(&b, NGC_NOTE_WARNING), "deck.cir:3: this does not change a");
    options.setting_count = 3;
    build(&b, cards, NULL, &options);
    assert_string_equal(written(&b, NULL), "v1 n 0 6000\n");
    assert_true(found[0] && !found[1] && found[2]);
}

TEST(ranges_take_parameters_sources_and_the_temperature) {
    const char *ranges[] = {"VDD", "ib", "temp", "vac", "x1.w", "idle", "nothing"};
    bool found[NGC_COUNT(ranges)] = {0};
    ngc_circuit_options options = {.ranges = ranges, .range_count = NGC_COUNT(ranges), .ranges_found = found};
    build(&b,
          ".param vdd=agauss(1.8,0.1,1) idle=4 temp=5\n.option temp={agauss(40,30,1)}\nvdd a 0 {vdd}\n"
          "vp p 0 pulse(0 {vdd} 1n)\nib a 0 dc 20u\nvac c 0 ac 1\n"
          ".subckt s p w=1\nr1 p 0 {w}\n.ends\nx1 a s w=7\nx2 a s",
          NULL, &options);
    assert_string_equal(input_names(&b), "vdd ib temp vac x1.w idle");
    assert_true(found[2] && found[5] && !found[6]);
    assert_string_equal(written(&b, NULL),
                        "vdd a 0 1.8\nvp p 0 pulse(0 1.8 1n)\nib a 0 dc 2e-05\n"
                        "vac c 0 dc 0 ac 1\nr.x1.r1 a 0 7\nr.x2.r1 a 0 1\n.options temp=40\n");
    assert_string_equal(slot_list(&b), "instance vdd dc;element vp pulse;element vp pulse;element vp pulse;"
                                       "instance ib dc;instance vac dc;instance r.x1.r1 resistance;"
                                       "temperature .options temp;");
    assert_contains(notes_of(&b, NGC_NOTE_WARNING), "depends on idle");
    assert_contains(notes_of(&b, NGC_NOTE_DROPPED), "vdd: replaced by the range of vdd");
}

TEST(a_parameter_named_temp_is_meant_where_the_circuit_reads_it) {
    ngc_circuit_options options = {.ranges = (const char *[]){"temp"}, .range_count = 1};
    build(&b, ".param temp=50\n.temp {temp+10}\nr1 a 0 1", NULL, &options);
    assert_contains(written(&b, (double[]){100}), ".options temp=110\n");
    build(&b, "r1 a 0 1", &(ngc_deck_options){.spiceinit = "option temp=77\n"}, &options);
    assert_contains(written(&b, NULL), ".options temp=77\n");
}

TEST(tolerances_go_once_to_each_matching_part) {
    ngc_tolerance tolerances[] = {
        {"R*", 0.5, true}, {"r2", 30, false, 3}, {"gain", 0.25, true}, {"m1.w", 0.5, true}, {"q*", 1}};
    bool found[NGC_COUNT(tolerances)] = {0};
    ngc_circuit_options options = {
        .tolerances = tolerances, .tolerance_count = NGC_COUNT(tolerances), .tolerances_found = found};
    save("part.inc", ".subckt part p\nr1 p 0 1\n.ends\n");
    build(&b,
          ".include part.inc\n.param rval=100 gain=4\nr1 a 0 {rval}\nr2 a 0 {rval}\nr3 a 0 4k7\n"
          ".subckt own p\nr1 p 0 10\n.ends\nx1 a own\nx2 a part\ne1 b 0 a 0 {gain}\nm1 a a 0 0 n w=2\n.model "
          "n nmos",
          &(ngc_deck_options){.behavior = "lta"}, &options);
    assert_string_equal(input_names(&b), "r1 r2 r3 x1.r1 gain m1.w");
    assert_true(found[0] && found[1] && found[2] && found[3] && !found[4]);
    assert_contains(written(&b, (double[]){INFINITY, 2, INFINITY, -INFINITY, INFINITY, INFINITY}),
                    "r1 a 0 150\nr2 a 0 120\nr3 a 0 7050\nr.x1.r1 a 0 5\nr.x2.r1 a 0 1\ne1 b 0 a 0 5\n");
}

TEST(functions_of_other_simulators_are_known) {
    build(
        &b,
        ".param r=mc(100,0.5) on=1\nr1 a 0 {r}\nr2 a 0 {r}\nv1 a 0 {IF(on, flat(2), 7)}\nv2 b 0 {gauss(3)}\n"
        "v3 c 0 {table(1.5, 1,10, 2,20, 3,0) + limit(9,0,2)}",
        NULL, NULL);
    assert_string_equal(written(&b, (double[]){INFINITY, -INFINITY, 2}),
                        "r1 a 0 150\nr2 a 0 150\nv1 a 0 -2\nv2 b 0 6\nv3 c 0 17\n");
}

TEST(only_what_alter_cannot_set_needs_a_new_parse) {
    ngc_line expressions[] = {{"K/2"}, {"3"}};
    build(&b,
          ".param k0=agauss(2,1,1) k=k0\nr1 a 0 {k*1k*(1+v(a))}\nb1 b 0 v=k+v(a)\nt1 a 0 b 0 z0={k} td=1n\n"
          ".model d d is={k}\nd1 a 0 d\n.if (k>3)\nc1 a 0 {k}\n.endif",
          NULL, &(ngc_circuit_options){.expressions = {expressions, 2}});
    assert_string_equal(slot_list(&b), "instance br1 m;text b1 expression;text t1 z0;model d is;text c1 if;"
                                       "text c1 capacitance;value script k/2;value script 3;");
    assert_null(strstr(written(&b, NULL), "c1"));
    assert_contains(written(&b, (double[]){2}), "c1 a 0 4\n");
}

TEST(only_reached_bins_are_written_and_equal_models_once) {
    build(&b,
          ".subckt fet d w=1\nm1 d d 0 0 n w={w} l=1\n.model n.1 nmos lmin=0 lmax=2 wmin=0 wmax=2 vto=1\n"
          ".model n.2 nmos lmin=0 lmax=2 wmin=2 wmax=9 vto=2\n.ends\nx1 a fet\nx2 a fet w=1.5\nx3 a fet w=2",
          NULL, NULL);
    const char *text = written(&b, NULL);
    assert_contains(text, "m.x2.m1 a a 0 0 x1:n.1 w=1.5 l=1\nm.x3.m1 a a 0 0 x1:n.1 w=2 l=1\n");
    assert_null(strstr(text, "vto=2"));
}

TEST(nothing_with_side_effects_is_written) {
    save("hidden.inc", "*#shell touch one\n.control\nshell touch two\n.endc\n");
    build(&b,
          ".include hidden.inc\n.options measoutfile=three reltol=1e-4 autostop\n.tran 1 2\n.save all\nr1 a "
          "0 1",
          NULL, NULL);
    assert_string_equal(written(&b, NULL), ".options reltol=1e-4\nr1 a 0 1\n");
    assert_int_equal(ngc_deck_control(b.deck).count, 2);
    assert_int_equal(ngc_deck_requests(b.deck).count, 2);
}

TEST(a_condition_chooses_among_analyses) {
    const char *cards = ".param fast=1\nr1 a 0 1\n.if (fast)\n.tran 1n 1u\n.else\n.tran 1n 1m\n.endif\n.op";
    ngc_setting slow = {"fast", "0"};
    build(&b, cards, &(ngc_deck_options){.settings = &slow, .setting_count = 1},
          &(ngc_circuit_options){&slow, 1});
    assert_string_equal(notes_of(&b, NGC_NOTE_WARNING), "");
    assert_int_equal(ngc_deck_requests(b.deck).count, 2);
    assert_string_equal(ngc_deck_requests(b.deck).items[0].text, ".tran 1n 1m");
    build(&b, cards, NULL, &(ngc_circuit_options){.ranges = (const char *[]){"fast"}, .range_count = 1});
    assert_contains(notes_of(&b, NGC_NOTE_WARNING), "deck.cir:5: this card is always read");
}

TEST(sections_can_be_exchanged) {
    save("my kit/corners.lib", ".lib tt\n.lib corners.lib common\n.param r=1\n.endl\n.lib SS\n.param r=2\n"
                               ".lib corners.lib common\n.endl\n.lib common\nr1 a 0 {r}\n.endl\n"
                               ".lib broken\n.include absent\n.endl\n");
    ngc_section_list list = {(const char *[]){"ss", "tt"}, 2};
    ngc_deck_options options = {.lists = &list, .list_count = 1};
    build(&b, ".lib 'my kit/corners.lib' TT", &options, NULL);
    assert_string_equal(written(&b, NULL), "r1 a 0 1\n");
    list.chosen = "ss";
    build(&b, ".lib my kit/corners.lib tt", &options, NULL);
    assert_string_equal(written(&b, NULL), "r1 a 0 2\n");
    assert_int_equal(ngc_deck_own_entry(b.deck, 0), 1);
    save("wrapper.lib", ".include 'my kit/corners.lib'\n");
    build(&b, ".lib wrapper.lib ss", NULL, NULL);
    assert_string_equal(written(&b, NULL), "r1 a 0 2\n");
}

TEST(paths_of_other_machines_are_found) {
    save("kits/open/models/fet.inc", "r1 a 0 1\n");
    setenv("NGCORNER_TEST_KITS", "kits", 1);
    setenv("HOME", "kits/open", 1);
    const char *cards[] = {".include $NGCORNER_TEST_KITS/open/models/fet.inc ; a comment",
                           ".inc \"${NGCORNER_TEST_KITS}/open//models/fet.inc\"", ".include ~/models/fet.inc",
                           ".INCLUDE KITS\\OPEN\\MODELS\\FET.INC",
                           ".lib /home/someone/pdk/open/models/fet.inc"};
    for (size_t i = 0; i < NGC_COUNT(cards); i++) {
        build(&b, cards[i],
              &(ngc_deck_options){.search_path = (const char *[]){"kits"}, .search_path_count = 1}, NULL);
        assert_string_equal(written(&b, NULL), "r1 a 0 1\n");
    }
    assert_contains(notes_of(&b, NGC_NOTE_WARNING), "'kits/open/models/fet.inc' is read in its place");
    const char *init = "setcs sourcepath = ( $sourcepath $NGCORNER_TEST_KITS/open/models )\n";
    build(&b, ".include fet.inc", &(ngc_deck_options){.spiceinit = init}, NULL);
    assert_string_equal(written(&b, NULL), "r1 a 0 1\n");
}

TEST(a_script_brings_its_circuit) {
    save("net.cir", "the title\nr1 a 0 1\n.op\n");
    save("more.sp", "*ng_script\nprint v(a)\n+ v(b)\n");
    build(&b, ".control\nsource net.cir\nRun\nsource more.sp\nsource net.cir\n.endc", NULL, NULL);
    assert_string_equal(written(&b, NULL), "r1 a 0 1\n");
    ngc_lines control = ngc_deck_control(b.deck);
    assert_int_equal(control.count, 4);
    assert_string_equal(control.items[2].text, "print v(a)  v(b)");
    assert_string_equal(control.items[2].place.file, "more.sp");
}

TEST(a_packed_circuit_writes_the_same_and_a_cut_one_is_refused) {
    build(&b, ".param k=1\nr1 a 0 {k*gauss(1k,0.1,1)}\nv1 a 0 sin(0 {k} 1k)", NULL,
          &(ngc_circuit_options){.script_parameters = (const char *[]){"k"}, .script_parameter_count = 1});
    assert_contains(written(&b, (double[]){0, NAN}), "r1 a 0 1000\n");
    ngc_text packed = {0};
    ngc_circuit_pack(b.circuit, &packed);
    for (size_t length = 0; length < packed.length; length++)
        assert_null(ngc_circuit_unpack(&(ngc_unpacker){packed.data, length}));
    ngc_circuit_free(b.circuit);
    b.circuit = ngc_circuit_unpack(&(ngc_unpacker){packed.data, packed.length});
    assert_string_equal(written(&b, (double[]){1, 2}), "r1 a 0 2200\nv1 a 0 sin(0 2 1k)\n");
    ngc_text_free(&packed);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_use_draws_again_unless_a_parameter_holds_it),
        cmocka_unit_test(a_name_grows_only_where_two_draws_would_share_it),
        cmocka_unit_test(draws_without_effect_are_dropped_with_the_reason),
        cmocka_unit_test(a_random_definition_wins_and_a_setting_replaces_it),
        cmocka_unit_test(ranges_take_parameters_sources_and_the_temperature),
        cmocka_unit_test(a_parameter_named_temp_is_meant_where_the_circuit_reads_it),
        cmocka_unit_test(tolerances_go_once_to_each_matching_part),
        cmocka_unit_test(functions_of_other_simulators_are_known),
        cmocka_unit_test(only_what_alter_cannot_set_needs_a_new_parse),
        cmocka_unit_test(only_reached_bins_are_written_and_equal_models_once),
        cmocka_unit_test(nothing_with_side_effects_is_written),
        cmocka_unit_test(a_condition_chooses_among_analyses),
        cmocka_unit_test(sections_can_be_exchanged),
        cmocka_unit_test(paths_of_other_machines_are_found),
        cmocka_unit_test(a_script_brings_its_circuit),
        cmocka_unit_test(a_packed_circuit_writes_the_same_and_a_cut_one_is_refused),
    };
    int failed = cmocka_run_group_tests(tests, enter_folder, leave_folder);
    discard(&b);
    return failed;
}
