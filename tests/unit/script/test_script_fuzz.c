#include "base/random.h"
#include "check.h"
#include "recorder.h"

static const char *const lines[] = {"op",
                                    "tran 1n 1u",
                                    "ac dec 2 1 1k",
                                    "noise v(a) v1 dec 1 1 10",
                                    "run",
                                    "reset",
                                    "end",
                                    "end",
                                    "end",
                                    "else",
                                    "let x = v(a)",
                                    "let k = 0",
                                    "let k = k + 1",
                                    "let r = vector(3)",
                                    "let r = sunif(vector(3))",
                                    "alter v1 = r[k] + rnd(r)[1]",
                                    "dc temp 0 1 1",
                                    "meas dc t max i(r1)",
                                    "let time = time * x",
                                    "let r[k] = x * sgauss(0)",
                                    "let y = {$p}.x + mean(r)",
                                    "meas tran t when v(a)=x rise=2",
                                    "print x t > file",
                                    "echo $&x $&v(b)",
                                    "if x > 1",
                                    "if k = 0",
                                    "while k < 3",
                                    "dowhile x < 1",
                                    "repeat 3",
                                    "foreach w shell 1 $&x",
                                    "break",
                                    "continue",
                                    "goto there",
                                    "label there",
                                    "set p = $curplot",
                                    "set w = shell",
                                    "set n = $&x",
                                    "$w rm `ls` $n",
                                    "setplot $p",
                                    "setplot new",
                                    "destroy all",
                                    "unlet x",
                                    "alter v1 = $w",
                                    "alter @v1[pulse] = [ 0 $n ]",
                                    "alterparam a = $&x",
                                    "set temp = $n",
                                    "set units = degrees",
                                    "define f(u) u * sunif(0)",
                                    "alter r1 = f(1k)",
                                    "linearize",
                                    "fft v(a)",
                                    "fourier 1k v(a)",
                                    "compose r values 1 2",
                                    "alias op shell",
                                    ".tran 1n {stop}",
                                    ".csparam q = 2",
                                    ".meas tran m max par('v(a) * q') to='t'",
                                    ".meas tran s param='m / 2'",
                                    "|tran avg v(a,b)",
                                    "|x + m"};

TEST(shuffled_and_damaged_scripts_stay_harmless) {
    static const char marks[] = "$&`;<>{}[]()\"'\\=!~, \1\2";
    for (uint64_t trial = 0; trial < 600; trial++) {
        ngc_random random = ngc_random_stream(1, "script fuzz", trial);
        ngc_text text = {0};
        ngc_text_add(&text, "let k = 0\ntran 1n 1u\nlet x = vecmax(v(a))\n");
        for (size_t left = ngc_random_below(&random, 25); left > 0; left--)
            ngc_text_printf(&text, "%s\n", lines[ngc_random_below(&random, NGC_COUNT(lines))]);
        for (size_t left = ngc_random_below(&random, 4); left > 0; left--)
            text.data[ngc_random_below(&random, text.length)] =
                marks[ngc_random_below(&random, sizeof marks - 1)];
        assert_int_equal(LLVMFuzzerTestOneInput((const uint8_t *)text.data, text.length), 0);
        ngc_text_free(&text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(shuffled_and_damaged_scripts_stay_harmless)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
