#include "check.h"
#include "recorder.h"

#define MAX_MEASURES 8

typedef struct sample {
    ngc_script *script;
    ngc_notes notes;
    recorder host;
    double values[MAX_MEASURES];
    uint8_t outcomes[MAX_MEASURES];
} sample;

static sample read_sample(const char *text) {
    sample s = {.host = recorder_new()};
    ngc_error error;
    assert_ok(read_script(text, &(ngc_script_options){0}, &s.notes, &s.script, &error));
    return s;
}

static const char *run(sample *s, const bool *wanted) {
    const double draws[] = {1, -2, 0, 0};
    ngc_text_clear(&s->host.log);
    ngc_script_run(s->script, &s->host.host, draws, wanted, s->values, s->outcomes);
    return ngc_text_string(&s->host.log) + strlen("destroy all\n");
}

static void free_sample(sample *s) {
    ngc_script_free(s->script);
    ngc_notes_free(&s->notes);
    ngc_text_free(&s->host.log);
}

static void check_commands(const char *text, const char *expected) {
    sample s = read_sample(text);
    assert_string_equal(run(&s, NULL), expected);
    free_sample(&s);
}

TEST(only_what_the_wanted_measures_need_is_run) {
    sample s = read_sample("op\nlet a = v(x)\nlet wave = v(y) * vector(3)\nprint a\nalter r1 2k\ntran 1n 9n\n"
                           "ac dec 1 1 10\nmeas ac b max vdb(z)\nlet both = b - op1.a");
    size_t count = 0;
    const ngc_measure *measures = ngc_script_measures(s.script, &count);
    assert_int_equal(count, 3);
    assert_true(measures[0].group != measures[1].group && measures[1].group != measures[2].group);
    assert_string_equal(run(&s, (bool[]){true, false, false}), "op\nlet a = v(x)\n");
    assert_int_equal(s.outcomes[1], NGC_SKIPPED);
    assert_string_equal(run(&s, (bool[]){false, true, false}),
                        "alter r1 = 2000\nac dec 1 1 10\nmeas ac b max vdb(z)\n");
    assert_contains(run(&s, (bool[]){false, false, true}), "let both = b - plot1.a\n");
    free_sample(&s);
}

TEST(a_failure_spoils_only_what_rests_on_it) {
    sample s = read_sample(
        "op\nlet a = v(x)\ntran 1n 9n\nmeas tran b when v(x)=1\nlet d = 2 * b\nlet f = mean(v(x))");
    s.host.failing = "meas";
    run(&s, NULL);
    assert_memory_equal(s.outcomes, ((uint8_t[]){NGC_VALUE, NGC_NO_MEASURE, NGC_NO_MEASURE, NGC_VALUE}), 4);
    assert_true(isnan(s.values[2]));
    s.host.failing = "tran 1n";
    assert_null(strstr(run(&s, NULL), "meas"));
    assert_memory_equal(s.outcomes, ((uint8_t[]){NGC_VALUE, NGC_NO_CONVERGENCE, NGC_NO_CONVERGENCE}), 3);
    s.host.failing = NULL;
    run(&s, NULL);
    assert_memory_equal(s.outcomes, ((uint8_t[]){NGC_VALUE, NGC_VALUE, NGC_VALUE, NGC_VALUE}), 4);
    free_sample(&s);
}

TEST(a_transient_may_stop_only_where_no_measure_needs_its_end) {
    const char *waits[][2] = {{"trig v(a) val='vdd/2' rise=1 td=2n targ v(b) val=0.4 fall=3",
                               "* from 2e-09: v(a) 1 +1 1\n* from 0: v(b) 0.4 -1 3\n"},
                              {"find v(a) at=5n", "* from 5e-09: - 0 +0 0\n"},
                              {"find v(a) when i(v1)=1m from=1n", "* from 1e-09: i(v1) 0.001 +0 1\n"},
                              {"avg v(a) from=1n to=3n", "* from 3e-09: - 0 +0 0\n"},
                              {"avg v(a) from=1n", "tran"},
                              {"when v(a)=1 rise=last", "tran"},
                              {"when v(a)=v(b)", "tran"},
                              {"when par('v(a)-v(b)')=0", "tran"},
                              {"find v(a) at=5n\n.meas tran top max v(a)", "tran"}};
    for (size_t i = 0; i < NGC_COUNT(waits); i++) {
        char *text = ngc_format(".tran 1n 9n\n.meas tran m %s", waits[i][0]);
        sample s = read_sample(text);
        assert_true(ngc_starts_with(run(&s, NULL), waits[i][1]));
        free_sample(&s);
        free(text);
    }
}

TEST(expressions_keep_their_meaning) {
    check_commands("ALTER\xc2\xa0"
                   "C1\t=\t2\xc2\xb5"
                   "F\nOP\nlet A=V(a)",
                   "alter c1 = 2e-06\nop\nlet a = v(a)\n");
    check_commands("op\ndefine f(x, y) x * y\nlet a = -f(v(a) + 1, 2)^2 - (3 - v(b)) / (v(c) gt 1 ? 2 : 4)",
                   "op\nlet a = -(((v(a) + 1) * 2) ^ 2) - (3 - v(b)) / ((v(c) gt 1) ? 2 : 4)\n");
    check_commands("let k = 2^3^2 - 7 % 4 + (1 lt 2) + -2^2\nalter v1 k\nop\nprint v(a)",
                   "alter v1 = 506\nop\nlet ngc_scratch = v(a)\n");
    check_commands("set l = ( 5 6 7 )\nlet k = 2\nalter v1 = $l[$&k] + $#l + $?none\nop\nlet a = v(a)",
                   "alter v1 = 9\nop\nlet a = v(a)\n");
}

TEST(each_evaluation_of_a_random_call_is_one_variable) {
    sample s =
        read_sample("define twice(x) x + x\nrepeat 100\nalter r1 = twice(sgauss(0))\nop\nlet a = v(a)\nend");
    size_t count = 0;
    const ngc_statistical *draws = ngc_script_draws(s.script, &count);
    assert_int_equal(count, 2);
    assert_string_equal(draws[1].name, "r1.sgauss_2");
    assert_string_equal(draws[1].device, "r1");
    assert_string_equal(run(&s, NULL), "alter r1 = ((1) + (-2))\nop\nlet a = v(a)\n");
    free_sample(&s);

    s = read_sample("let r = sgauss(vector(50))\nlet k = 0\nwhile k < 50\nalter r1 = r[k]\nop\nlet a = "
                    "v(a)\nlet k = k + 1\nend");
    ngc_script_draws(s.script, &count);
    assert_int_equal(count, 1);
    ngc_script_measures(s.script, &count);
    assert_int_equal(count, 1);
    free_sample(&s);
}

TEST(the_monte_carlo_loop_is_found_however_it_is_counted) {
    static const char *const scripts[] = {
        ".csparam n={runs}\nrepeat $&n\nop\nlet a = v(a)\nreset\nend",
        ".csparam n={runs}\nlet k = 0\nwhile k < n\nop\nlet a = v(a)\nlet k = k + 1\nend",
        "foreach seed 1 2 3\nsetseed $seed\nreset\nop\nlet a = v(a)\nend",
        "while 1\nop\nlet a = v(a)\nif a > 2\nbreak\nend\nend",
        "foreach k 1 2 3\nalterparam seed = $k\nop\nlet a = v(a)\nend",
        "set curplot = new\nlet k = 0\ndowhile k < 9\nop\nlet a = v(a)\nlet k = k + 1\nend"};
    for (size_t i = 0; i < NGC_COUNT(scripts); i++)
        check_commands(scripts[i], "op\nlet a = v(a)\n");

    sample s =
        read_sample("let k = 0\nrepeat 99\nreset\nlet k = 0\nwhile k < 600\nalter v1 = k\nop\nlet a = v(a)\n"
                    "let k = k + 1\nend\nend");
    assert_int_equal(s.notes.count, 0);
    free_sample(&s);
}

TEST(units_follow_the_expression) {
    const char *units[][2] = {{"v(a) * i(v1)", "W"},      {"v(a) / i(v1)", "Ohm"}, {"(v(a) + v(b)) / 2", "V"},
                              {"20 * log10(v(a))", "dB"}, {"@m1[gm]", "S"},        {"1.8 * i(v1)", NULL},
                              {"1000 * v(a)", NULL},      {"v(a) / v(b)", NULL},   {"v(a) + i(v1)", NULL}};
    for (size_t i = 0; i < NGC_COUNT(units); i++) {
        char *text = ngc_format("op\nlet m = %s", units[i][0]);
        sample s = read_sample(text);
        size_t count = 0;
        const char *unit = ngc_script_measures(s.script, &count)->unit;
        assert_string_equal(unit ? unit : "none", units[i][1] ? units[i][1] : "none");
        free_sample(&s);
        free(text);
    }
}

TEST(a_measure_names_its_waveform) {
    sample s = read_sample(
        "ac dec 1 1 10\nmeas ac ph find vp(out) when vdb(out)=0\nlet pm = 180 + ph\nop\nlet a = v(a)");
    ngc_waveform waveform;
    run(&s, NULL);
    assert_true(ngc_script_waveform(s.script, 1, &waveform));
    assert_string_equal(waveform.x, "plot1.frequency");
    assert_string_equal(waveform.y, "plot1.out");
    assert_string_equal(waveform.y_label, "ph(v(out))");
    assert_true(waveform.form == 'p' && waveform.logarithmic);
    assert_false(ngc_script_waveform(s.script, 2, &waveform));
    assert_string_equal(ngc_script_saves(s.script), "v(out) v(a)");
    free_sample(&s);

    s = read_sample("ac dec 1 1 10\nlet loop = db(v(out) / v(in))\nmeas ac gain find loop at=1");
    run(&s, NULL);
    assert_true(ngc_script_waveform(s.script, 0, &waveform));
    assert_string_equal(waveform.y, "plot1.loop");
    free_sample(&s);
}

TEST(what_cannot_be_read_is_an_error_with_its_line) {
    const char *errors[][2] = {
        {"op\nwhile v(a) < 1\nalter v1 = v(a) + sgauss(0)\nop\nend\nlet a = v(a)",
         "deck:3: this random call"},
        {"op\nset s = v1\nif v(a) > 1\nset s = v2\nend\nalter $s = 1", "deck:6: the text in $s"},
        {"let r = sgauss(vector(9999))\nalter r1 mean(r)\nop", "deck:1: a sample uses all of this"},
        {"tran 1n 2n\nresume", "deck:2: `resume` is not supported"},
        {"set a = ( x x )\nrepeat 99\nset a = ( $a $a )\nend", "deck:3: the line comes to more than"},
        {"set a = xx\nrepeat 99\nset a = {$a}{$a}\nend", "takes too long"}};
    for (size_t i = 0; i < NGC_COUNT(errors); i++) {
        ngc_notes notes = {0};
        ngc_script *script = NULL;
        ngc_error error;
        assert_int_equal(read_script(errors[i][0], &(ngc_script_options){0}, &notes, &script, &error),
                         NGC_BAD_INPUT);
        assert_contains(error.message, errors[i][1]);
        ngc_notes_free(&notes);
    }
}

TEST(an_endless_loop_fails_the_sample) {
    sample s = read_sample("op\nlet a = v(a)\nwhile 1\nlet a = a + 1\nend");
    run(&s, NULL);
    assert_int_equal(s.outcomes[0], NGC_TIMED_OUT);
    free_sample(&s);
}

TEST(a_cut_message_does_not_unpack) {
    sample s = read_sample(
        ".tran 1n {stop}\n.meas tran m find v(a) at=1n\nalterparam p = 2\nreset\nalter r1 sunif(0)");
    ngc_text packed = {0};
    ngc_script_pack(s.script, &packed);
    for (size_t length = 0; length < packed.length; length++)
        assert_null(ngc_script_unpack(&(ngc_unpacker){packed.data, length}));
    sample copy = {ngc_script_unpack(&(ngc_unpacker){packed.data, packed.length}), .host = recorder_new()};
    assert_string_equal(run(&copy, NULL), run(&s, NULL));
    ngc_text_free(&packed);
    free_sample(&copy);
    free_sample(&s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_what_the_wanted_measures_need_is_run),
        cmocka_unit_test(a_failure_spoils_only_what_rests_on_it),
        cmocka_unit_test(a_transient_may_stop_only_where_no_measure_needs_its_end),
        cmocka_unit_test(expressions_keep_their_meaning),
        cmocka_unit_test(each_evaluation_of_a_random_call_is_one_variable),
        cmocka_unit_test(the_monte_carlo_loop_is_found_however_it_is_counted),
        cmocka_unit_test(units_follow_the_expression),
        cmocka_unit_test(a_measure_names_its_waveform),
        cmocka_unit_test(what_cannot_be_read_is_an_error_with_its_line),
        cmocka_unit_test(an_endless_loop_fails_the_sample),
        cmocka_unit_test(a_cut_message_does_not_unpack),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
