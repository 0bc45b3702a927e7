/* The fuzz target of the script reader. test_script_fuzz.c gives it seeded inputs; for libFuzzer, compile it
 * and recorder.c with src/script and src/base under clang -fsanitize=fuzzer,address,undefined. */
#include "recorder.h"
#include "script/words.h"

#include <stdio.h>
#include <string.h>

#define HARMLESS                                                                                             \
    "* op dc ac tran noise tf pz sens disto sp pss let unlet meas alter altermod alterparam option reset "   \
    "set "                                                                                                   \
    "unset setplot destroy compose reshape transpose setscale linearize cutout fft psd spec fourier optran"

static void require(bool holds, const char *line) {
    if (!holds) {
        fprintf(stderr, "this must not reach ngspice: %s\n", line);
        abort();
    }
}

static void check_line(const char *line, bool corner) {
    char *command = ngc_strndup(line, strcspn(line, " "));
    require(ngc_is_listed(command, corner ? HARMLESS " print echo if else end while repeat break" : HARMLESS),
            line);
    free(command);
    bool quoted = false;
    for (const char *c = line; *c; c++) {
        quoted ^= *c == '"';
        bool ours = corner && (ngc_starts_with(c, "$ngc_") || ngc_starts_with(c, "$&ngc_") ||
                               ngc_starts_with(c, "$curplot"));
        require((unsigned char)*c >= ' ' && !strchr("`;\\'", *c) && (*c != '$' || ours), line);
        require(quoted || !strchr("<>", *c), line);
    }
}

static void check_lines(ngc_text *text, bool corner) {
    for (char *rest = text->data; rest && *rest;)
        check_line(ngc_trim(strsep(&rest, "\n")), corner);
    ngc_text_free(text);
}

static void run_and_write(ngc_script *script) {
    size_t draw_count = 0, measure_count = 0;
    ngc_script_draws(script, &draw_count);
    ngc_script_measures(script, &measure_count);
    double *draws = NGC_NEW(double, draw_count + 1), *values = NGC_NEW(double, measure_count + 1);
    uint8_t *outcomes = NGC_NEW(uint8_t, measure_count + 1);
    recorder host = recorder_new();
    ngc_text corner = {0};
    ngc_script_write(script, &host.host, draws, NULL, &corner);
    ngc_text_clear(&host.log);
    ngc_script_run(script, &host.host, draws, NULL, values, outcomes);
    ngc_waveform waveform;
    for (size_t m = 0; m < measure_count; m++)
        ngc_script_waveform(script, m, &waveform);
    check_lines(&host.log, false);
    check_lines(&corner, true);
    free(draws);
    free(values);
    free(outcomes);
}

/* What follows a '|' at the start of the last line is a --measure. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = ngc_strndup((const char *)data, size), *bar = strstr(text, "\n|");
    const char *overridden[] = {"temp", "v1"};
    ngc_measure_request request = {"Mine", bar ? bar + 2 : "", {"--measure", 0}};
    ngc_script_options options = {&request, bar != NULL, .overridden = overridden,
                                  .overridden_count = size % 3};
    if (bar)
        *bar = '\0';
    ngc_notes notes = {0};
    ngc_script *script = NULL;
    ngc_error error;
    if (read_script(text, &options, &notes, &script, &error) == NGC_OK) {
        ngc_text packed = {0};
        ngc_script_pack(script, &packed);
        ngc_script *copy = ngc_script_unpack(&(ngc_unpacker){packed.data, packed.length});
        require(copy != NULL, "(it does not unpack)");
        run_and_write(copy);
        ngc_script_free(copy);
        ngc_text_free(&packed);
    }
    ngc_script_free(script);
    ngc_notes_free(&notes);
    free(text);
    return 0;
}
