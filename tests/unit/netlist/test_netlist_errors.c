/* Bad input gets its file, line and cause, and input past a limit is refused before it costs much. */
#include "built.h"
#include "check.h"

static built b;

static void refused(const char *cards, const char *message) {
    build(&b, cards, NULL, NULL);
    if (b.status != NGC_BAD_INPUT)
        fail_msg("'%.200s' is accepted", cards);
    assert_contains(b.error.message, message);
}

TEST(mistakes_name_their_line_and_cause) {
    static const char *const cases[][2] = {
        {"r1 a 0 1\n.include absent.lib", "deck.cir:3: cannot find 'absent.lib': there is no such file"},
        {".include $NGCORNER_UNSET/a.lib", "the environment variable NGCORNER_UNSET is not set"},
        {".lib kit.lib typcal", "deck.cir:2: 'kit.lib' has no section 'typcal'; did you mean 'typical'?"},
        {".lib kit.lib typical\nx1 a cell", "kit.lib:3: undefined parameter 'absent' (in x1)"},
        {".param width=1\nr1 a 0 {widht}", "deck.cir:3: undefined parameter 'widht'; did you mean 'width'?"},
        {".param unread={absent}", "deck.cir:2: undefined parameter 'absent'"},
        {"r1 a 0 rload", "deck.cir:2: undefined parameter or model 'rload'"},
        {"v1 a 0 dc vdd", "deck.cir:2: undefined parameter 'vdd'"},
        {"r1 a 0 {1+*2}", "deck.cir:2: bad expression '1+*2': expected a value before '*2'"},
        {"r1 a 0 {(1+2}", "deck.cir:2: bad expression"},
        {"r1 a 0 '1+2", "deck.cir:2: bad expression"},
        {"r1 a 0 {}", "deck.cir:2: bad expression"},
        {"r1 a 0 {1 2}", "expected an operator before '2'"},
        {"b1 a 0 v=(v(b)", "deck.cir:2: bad expression"},
        {"r1 a 0 {sqrt(1,2)}", "sqrt() takes 1 argument, not 2"},
        {"r1 a 0 {agauss(1,2)}", "agauss() takes 3 arguments, not 2"},
        {"r1 a 0 {cbrt(8)}", "unknown function 'cbrt'"},
        {"r1 a 0 {1/0}", "'1/0' comes to infinity"},
        {".param a={b} b={a}\nr1 n 0 {a}", "is defined in terms of itself"},
        {"x1 a absent", "deck.cir:2: x1 calls the subcircuit 'absent', which is not defined"},
        {".subckt s a b\n.ends\nx1 a s", "deck.cir:4: x1 has 1 nodes, but the subcircuit 's' has 2"},
        {"m1 d g s b nfet w=1", "deck.cir:2: m1 uses the model 'nfet', which is not defined"},
        {".model n.1 nmos lmin=1u lmax=2u wmin=1u wmax=2u\nm1 d g s b n w=1 l=1", "no bin of the model 'n'"},
        {"r1 a", "deck.cir:2: r1 has too few nodes"},
        {"5 volts", "deck.cir:2: '5' is neither an element nor a dot card"},
        {".subckt s a\nr1 a 0 1", "deck.cir:2: the subcircuit 's' has no .ends"},
        {".ends", "deck.cir:2: this .ends closes no .subckt"},
        {".if (1)\nr1 a 0 1", "deck.cir:2: this .if has no .endif"},
        {".else", "deck.cir:2: this .else has no .if"},
        {".model p d_process(process_file=\"x\")\na1 [a] p", "can run programs"},
        {".model p {\"d_process\"}\na1 [a] p", "needs a type"},
        {"r1 a `b` 1", "backquote"},
    };
    save("kit.lib", ".lib typical\n.subckt cell p\nr1 p 0 {absent}\n.ends\n.endl\n");
    for (size_t i = 0; i < NGC_COUNT(cases); i++)
        refused(cases[i][0], cases[i][1]);
}

TEST(cycles_are_refused) {
    save("a.inc", ".include b.inc\n");
    save("b.inc", "\n.include ./a.inc\n");
    save("c.lib", ".lib one\n.lib c.lib two\n.endl\n.lib two\n.lib c.lib one\n.endl\n");
    refused(".include a.inc", "b.inc:2: 'a.inc' includes itself");
    refused(".include deck.cir", "cycle");
    refused(".lib c.lib one", "c.lib:5: 'c.lib' includes itself");
    refused(".subckt a p\nx1 p b\n.ends\n.subckt b p\nx1 p a\n.ends\nx1 n a",
            "deck.cir:6: the subcircuit 'a' is recursive");
    refused(".func f(x) {f(x)}\nr1 a 0 {f(1)}", "a function calls itself");
}

/* `format` takes a level, and twice the next. */
static void refused_levels(const char *format, int levels, const char *last, const char *message) {
    ngc_text cards = {0};
    for (int i = 0; i < levels; i++)
        ngc_text_printf(&cards, format, i, i + 1, i + 1);
    ngc_text_printf(&cards, last, levels);
    refused(cards.data, message);
    ngc_text_free(&cards);
}

TEST(depths_and_sizes_are_limited) {
    const char *leaf = ".subckt s%d p\nr1 p 0 1\n.ends\nx1 a s0";
    refused_levels(".subckt s%d p\nx1 p s%d\n.ends\n", 200, leaf, "nested deeper than the limit of 100");
    refused_levels(".subckt s%d p\nx1 p s%d\nx2 p s%d\n.ends\n", 60, leaf, "more instances than the limit");
    refused_levels(".param p%d={p%d}\n", 2000, ".param p%d=1\nr1 a 0 {p0}", "deeper than the limit of 1000");
    refused_levels(".func f%d(x) {f%d(x)+f%d(x)}\n", 60, ".func f%d(x) {x}\nr1 a 0 {f0(1)}",
                   "more terms than the limit");
    for (int i = 0; i < 100; i++) {
        char *name = ngc_format("deep%d", i), *text = ngc_format(".include deep%d\n", i + 1);
        save(name, text);
        free(name);
        free(text);
    }
    refused(".include deep0", "includes are nested deeper than the limit of 64");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mistakes_name_their_line_and_cause),
        cmocka_unit_test(cycles_are_refused),
        cmocka_unit_test(depths_and_sizes_are_limited),
    };
    int failed = cmocka_run_group_tests(tests, enter_folder, leave_folder);
    discard(&b);
    return failed;
}
