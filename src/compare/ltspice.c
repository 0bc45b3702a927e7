/* The log of a stepped LTspice run. It has a line ".step NAME=VALUE ..." for each step, and for each .meas a
 * block "Measurement: NAME" with a header and a row for each step: its number, and then the result. */
#include "compare/reader.h"

#include "compare/words.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

static const char block_mark[] = "Measurement:";

typedef struct step_log {
    const ngc_sheet_reader *reader;
    ngc_word_lines lines;
    const char **labels; /* [step_count] */
    size_t step_count;
    bool sampled;
} step_log;

/* Monte Carlo in LTspice steps a parameter that only counts: 1, 2, 3. */
static bool steps_only_count(const step_log *log) {
    double first = NAN;
    for (size_t i = 0; i < log->step_count; i++) {
        const char *equals = strchr(log->labels[i], '=');
        char *end = NULL;
        double value = equals ? strtod(equals + 1, &end) : NAN;
        first = i == 0 ? value : first;
        if (!end || *end != '\0' || value != first + (double)i)
            return false;
    }
    return first == 0 || first == 1;
}

/* An AC analysis gives every result as (20.1dB,-3°), also a real one such as a phase margin. It stays in dB
 * unless our measure has another unit; then it is the magnitude, negative where the phase is nearer to 180°.
 */
static ngc_status read_result(const char *word, const ngc_match *match, ngc_place place, ngc_printed *value,
                              ngc_error *error) {
    const char *decibels = word[0] == '(' ? strstr(word, "dB,") : NULL;
    if (!decibels)
        return ngc_read_spice_number(word, match->original, place, value, error);
    char *level = ngc_strndup(word + 1, (size_t)(decibels - word - 1));
    ngc_status status = ngc_read_spice_number(level, match->original, place, value, error);
    free(level);
    if (match->our_unit && !ngc_unit_is_decibel(match->our_unit)) {
        double magnitude = pow(10, value->value / 20), phase = strtod(decibels + strlen("dB,"), NULL);
        value->rounding = magnitude * (pow(10, value->rounding / 20) - 1);
        value->value = fabs(phase) > 90 ? -magnitude : magnitude;
    }
    return status;
}

static bool is_result_row(const ngc_word_line *line) {
    return line->count >= 2 && line->words[0][strspn(line->words[0], "0123456789")] == '\0';
}

/* A step that has no row has failed. */
static ngc_status read_block(const step_log *log, size_t first, ngc_error *error) {
    ngc_sheet *result = log->reader->result;
    const ngc_word_line *title = &log->lines.items[first], *end = log->lines.items + log->lines.count;
    ngc_match match = ngc_match_measure(log->reader, title->words[1], NULL, NULL);
    ngc_printed *values = ngc_arena_alloc(&result->arena, log->step_count, sizeof *values);
    for (size_t i = 0; i < log->step_count; i++)
        values[i] = ngc_printed_exact(NAN);
    const ngc_word_line *line = title + 1;
    line += line < end && strcasecmp(line->words[0], "step") == 0;
    for (; line < end && is_result_row(line); line++) {
        ngc_place place = {result->path, line->number};
        size_t step = strtoul(line->words[0], NULL, 10);
        if (step < 1 || step > log->step_count)
            return ngc_fail_at(error, place, "this is step %zu, but the log lists %zu steps", step,
                               log->step_count);
        NGC_TRY(read_result(line->words[1], &match, place, &values[step - 1], error));
    }
    ngc_measure_runs runs = ngc_measure_runs_of(match, title->number, log->step_count, values);
    runs.labels = log->labels;
    ngc_sheet_add_runs(result, &runs, log->sampled);
    return NGC_OK;
}

ngc_status ngc_read_ltspice(const ngc_sheet_reader *reader, const char *text, ngc_error *error) {
    ngc_sheet *result = reader->result;
    const char *start = text + strspn(text, " \t\n");
    if (!ngc_starts_with(start, "Circuit:") && !ngc_starts_with(start, "LTspice") &&
        !strstr(text, "\nMeasurement: "))
        return NGC_OK;
    result->tool = "LTspice";
    result->layout = "an LTspice log";
    step_log log = {reader, ngc_word_lines_of(text, " \t", &result->arena)};
    log.labels = ngc_arena_alloc(&result->arena, log.lines.count, sizeof *log.labels);
    for (const ngc_word_line *line = log.lines.items; line < log.lines.items + log.lines.count; line++)
        if (strcmp(line->words[0], ".step") == 0 && line->count > 1)
            log.labels[log.step_count++] = strstr(line->text + strlen(".step"), line->words[1]);
    if (log.step_count == 0)
        return ngc_fail_at(
            error, ((ngc_place){result->path, 0}),
            "this LTspice log has no .step lines; compare takes the .meas results of a stepped run");
    log.sampled = ngc_runs_are_samples(reader, log.step_count > 1 && steps_only_count(&log));
    for (size_t i = 0; i < log.lines.count; i++)
        if (strcmp(log.lines.items[i].words[0], block_mark) == 0 && log.lines.items[i].count > 1)
            NGC_TRY(read_block(&log, i, error));
    return NGC_OK;
}
