/* Rules that changed between releases of ngspice, on both sides of each change; and forms that plain ngspice
 * does not read. The releases at hand are compared in tests/e2e/test_netlist_differential.py. */
#include "built.h"
#include "check.h"
#include "netlist/inventory.h"

static built b;

TEST(each_rule_holds_from_its_release) {
    const struct {
        int release;
        const char *mode, *cards, *before, *since;
    } rules[] = {{40, "", "r1 a 0 {2e18a}", "r1 a 0 2e+18\n", "r1 a 0 2\n"},
                 {42, "",
                  "m1 a a 0 0 n l=1u w=1u\n.model n.1 nmos lmin=0 lmax=1u wmin=0 wmax=1\n"
                  ".model n.2 nmos lmin=1u lmax=1 wmin=0 wmax=1",
                  "0 0 n.1", "0 0 n.2"},
                 {45, "", ".subckt s p\nb1 p 0 i=v(p)\n.ends\nx1 a s m=4", "i=v(a)\n", "i=v(a) m=4\n"},
                 {46, "ps", ".subckt s p gnd\nr1 p gnd 1\n.ends\nx1 a b s", "a 0 1", "a b 1"},
                 {46, "ps", ".subckt s p\nr1 p gnd 1\n.ends\nx1 a s", "a 0 1", "a x1.gnd 1"}};
    for (size_t i = 0; i < NGC_COUNT(rules); i++) {
        build(&b, rules[i].cards, &(ngc_deck_options){rules[i].mode, .version = rules[i].release - 1}, NULL);
        assert_contains(written(&b, NULL), rules[i].before);
        build(&b, rules[i].cards, &(ngc_deck_options){rules[i].mode, .version = rules[i].release}, NULL);
        assert_contains(written(&b, NULL), rules[i].since);
    }
}

TEST(the_other_meaning_of_the_suffix_a_is_warned_of) {
    const char *cards = "i1 0 a 1A\nc1 a 0 500a";
    build(&b, cards, &(ngc_deck_options){.version = 39}, NULL);
    assert_string_equal(notes_of(&b, NGC_NOTE_WARNING), "deck.cir:3: before release 40 ngspice has no suffix "
                                                        "for atto, and reads 500a as 500; write 500e-18\n");
    build(&b, cards, &(ngc_deck_options){.version = 40}, NULL);
    assert_string_equal(
        notes_of(&b, NGC_NOTE_WARNING),
        "deck.cir:2: since release 40 ngspice reads the a of 1a as atto, 1e-18; for amperes leave it out\n");
}

TEST(a_refusal_names_its_cure) {
    const char *cases[][2] = {
        {".model n.1 nmos lmin=0 lmax=1 wmin=0 wmax=9u\nm1 a a 0 0 n l=1u w=20u nf=4", "--compat hsa"},
        {".model n.1 nmos lmin=0 lmax=9u wmin=0 wmax=9u\nm1 a a 0 0 n l=1 w=2", ".option scale=1u"},
        {".model p lpnp\nq1 a b c p", "--compat psa"},
        {".subckt g a y\nu1 inv p q a y d io\n.ends\nx1 a b g", "U devices, which need --compat psa"},
        {"u1 nand(2) p q a b y d io", "only inside a subcircuit"},
        {"e1 a 0 b 0 table=(0,0,1,2)", "from release 46 on"},
        {"r1 a 0 {load}", "--set load=VALUE"},
        {".step param k 1 2 0\nr1 a 0 {k}", "this .step must give"}};
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        build(&b, cases[i][0], NULL, NULL);
        assert_int_equal(b.status, NGC_BAD_INPUT);
        assert_contains(b.error.message, cases[i][1]);
    }
}

TEST(what_only_ngcorner_reads_is_recorded) {
    save("parts/one.inc", "r1 a 0 1\n");
    const char *cases[][3] = {
        {".include /home/other/project/parts/one.inc", "r1 a 0 1\n", "deck.cir:2: the included file"},
        {"r1 a 0 {if(1,2,3)}", "r1 a 0 2\n", "deck.cir:2: if()"},
        {"c1 a b 1u Rser=2 Rpar=1k V=16", "rc1_rser a c1_rser 2\nrc1_rpar a b 1000\nc1 c1_rser b 1u",
         "LTspice's"},
        {".step dec param k 10 1k 1\nr1 a 0 {k}", "r1 a 0 10\n", "only .step defines k"}};
    for (size_t i = 0; i < NGC_COUNT(cases); i++) {
        build(&b, cases[i][0], NULL, NULL);
        assert_contains(written(&b, NULL), cases[i][1]);
        assert_contains(ngc_circuit_own_reading(b.circuit), cases[i][2]);
    }
    size_t count = 0;
    const ngc_stepped *stepped = ngc_circuit_stepped(b.circuit, &count);
    assert_true(count == 1 && stepped->count == 3 && stepped->values[1] == 100 && stepped->values[2] == 1000);
    build(&b, ".include parts/one.inc", NULL, NULL);
    assert_null(ngc_circuit_own_reading(b.circuit));
}

TEST(a_draw_that_lacks_a_comma_is_constant) {
    build(&b, ".param s=3 p='gauss(5, 0.1  s)'\nr1 a 0 {p}", NULL, NULL);
    assert_string_equal(written(&b, NULL), "r1 a 0 5\n");
    assert_contains(notes_of(&b, NGC_NOTE_WARNING), "deck.cir:2: p: does not vary");
}

TEST(includes_among_commands_and_sections_in_quotes_are_read) {
    save("run.inc", "tran 1 2\n.param k=4\n");
    save("kit.lib", ".lib fast\nr1 a 0 {k}\n.endlib\n");
    build(&b, ".lib \"kit.lib fast\"\n.control\nop\n.include run.inc\nprint k\n.endc", NULL, NULL);
    assert_string_equal(written(&b, NULL), "r1 a 0 4\n");
    assert_int_equal(ngc_deck_control(b.deck).count, 3);
    assert_string_equal(ngc_deck_control(b.deck).items[1].text, "tran 1 2");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_rule_holds_from_its_release),
        cmocka_unit_test(the_other_meaning_of_the_suffix_a_is_warned_of),
        cmocka_unit_test(a_refusal_names_its_cure),
        cmocka_unit_test(what_only_ngcorner_reads_is_recorded),
        cmocka_unit_test(a_draw_that_lacks_a_comma_is_constant),
        cmocka_unit_test(includes_among_commands_and_sections_in_quotes_are_read),
    };
    int failed = cmocka_run_group_tests(tests, enter_folder, leave_folder);
    discard(&b);
    return failed;
}
