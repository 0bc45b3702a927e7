/* Runs the steps of one sample on a host.
 *
 * Each symbol carries an outcome. A step passes the worst outcome that it reads on to what it writes, so a
 * value that rests on a failed `meas` fails too, whatever vector ngspice finds under that name. After a
 * failed `meas` the steps still run, since scripts test for it; after a failed analysis those that need it do
 * not. */
#include "base/number.h"
#include "script/program.h"
#include "script/words.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define SCRATCH "ngc_scratch"
#define UNSET "ngc_unset"
#define MAX_PASSES 1000000

typedef struct ngc_sample {
    ngc_host *host;
    const double *draws;
    uint64_t *mask;
    uint8_t *outcomes; /* [symbols] */
    ngc_text *texts;   /* [symbols] */
    double *results;   /* [symbols] */
    size_t *passes;    /* [steps] left of each loop */
    size_t all_passes;
    ngc_event *events;
    ngc_text line;
    size_t symbol_count;
} ngc_sample;

static ngc_sample *new_sample(const ngc_script *script) {
    ngc_sample *sample = NGC_NEW(ngc_sample, 1);
    size_t waits = 0;
    for (size_t i = 0; i < script->step_count; i++)
        waits += script->steps[i].wait_count;
    sample->mask = NGC_NEW(uint64_t, ngc_program_mask_words(script));
    sample->outcomes = NGC_NEW(uint8_t, script->symbol_count + 1);
    sample->texts = NGC_NEW(ngc_text, script->symbol_count + 1);
    sample->results = NGC_NEW(double, script->symbol_count + 1);
    sample->passes = NGC_NEW(size_t, script->step_count + 1);
    sample->events = NGC_NEW(ngc_event, waits + 1);
    sample->symbol_count = script->symbol_count;
    return sample;
}

void ngc_sample_free(ngc_sample *sample) {
    if (!sample)
        return;
    for (size_t i = 0; i < sample->symbol_count; i++)
        ngc_text_free(&sample->texts[i]);
    free(sample->mask);
    free(sample->outcomes);
    free(sample->texts);
    free(sample->results);
    free(sample->passes);
    free(sample->events);
    ngc_text_free(&sample->line);
    free(sample);
}

static void keep_text(ngc_sample *sample, size_t symbol, const char *text) {
    ngc_text_clear(&sample->texts[symbol]);
    ngc_text_add(&sample->texts[symbol], text);
}

/* Returns the prefix and the text, its holes filled; valid until the next call. */
static const char *fill(const ngc_script *script, const char *prefix, const char *text) {
    ngc_sample *sample = script->sample;
    ngc_script_hole hole;
    if (!*prefix && !ngc_hole_find(text, &hole))
        return text;
    ngc_text_clear(&sample->line);
    ngc_text_add(&sample->line, prefix);
    for (; ngc_hole_find(text, &hole); text = hole.end) {
        ngc_text_append(&sample->line, text, (size_t)(hole.start - text));
        size_t i = hole.index;
        if (hole.kind == NGC_HOLE_TEXT) {
            ngc_text_add(&sample->line, ngc_text_string(&sample->texts[i]));
            continue;
        }
        double value = hole.kind == NGC_HOLE_DRAW ? ngc_draw(script->draws[i].distribution, sample->draws[i])
                       : hole.kind == NGC_HOLE_RESULT ? sample->results[i]
                                                      : sample->host->expression(sample->host, i);
        ngc_text_add(&sample->line, ngc_exact(value).text);
    }
    ngc_text_add(&sample->line, text);
    return ngc_text_string(&sample->line);
}

static double number_of(const ngc_script *script, const char *text) {
    double value = NAN;
    return ngc_parse_number(fill(script, "", text), &value) ? value : NAN;
}

static const double *evaluate(const ngc_script *script, const char *expression, size_t *length) {
    ngc_host *host = script->sample->host;
    if (ngc_is_identifier(expression))
        return host->vector(host, expression, length);
    if (!host->command(host, fill(script, "let " SCRATCH " = ", expression)))
        return NULL;
    return host->vector(host, SCRATCH, length);
}

static bool is_true(const ngc_script *script, const char *condition) {
    size_t length = 0;
    const double *values = evaluate(script, condition, &length);
    for (size_t i = 0; values && i < length; i++)
        if (values[i] != 0)
            return true;
    return false;
}

static bool capture(const ngc_script *script, const ngc_script_step *step) {
    size_t length = 0;
    const double *values = evaluate(script, step->text, &length);
    ngc_text numbers = {0};
    for (size_t i = 0; values && i < length; i++)
        ngc_text_printf(&numbers, i ? " %.*g" : "%.*g",
                        step->index == NGC_NONE ? NGC_SHELL_DIGITS : (int)step->index, values[i]);
    keep_text(script->sample, step->writes[0], ngc_text_string(&numbers));
    ngc_text_free(&numbers);
    return values != NULL;
}

static bool record(const ngc_script *script, const ngc_script_step *step) {
    size_t length = 0;
    const double *values = evaluate(script, step->text, &length);
    double value = script->sample->results[step->writes[0]] = values && length == 1 ? values[0] : NAN;
    return isfinite(value);
}

static bool reads(const ngc_script_step *step, size_t symbol) {
    for (size_t i = 0; i < step->read_count; i++)
        if (step->reads[i] == symbol)
            return true;
    return false;
}

/* Lets a transient stop early where all that reads it is `meas` commands that wait for something. */
static void offer_stop(const ngc_script *script, const ngc_script_step *analysis) {
    ngc_sample *sample = script->sample;
    size_t count = 0;
    for (const ngc_script_step *step = analysis + 1; step < script->steps + script->step_count; step++) {
        if (!ngc_step_needed(script, step, sample->mask) || !reads(step, analysis->index))
            continue;
        if (step->wait_count == 0)
            return;
        for (const ngc_wait *wait = step->waits; wait < step->waits + step->wait_count; wait++) {
            ngc_event *event = &sample->events[count++];
            *event =
                (ngc_event){number_of(script, wait->time), wait->vector,
                            wait->vector ? number_of(script, wait->level) : 0, wait->direction, wait->count};
            if (!isfinite(event->time) || !isfinite(event->level))
                return;
        }
    }
    if (count)
        sample->host->stop_after(sample->host, sample->events, count);
}

/* The number that ngspice gave the `fourier` which has just run, or 0 where it gave no result. It counts them
 * over the life of the process, whichever script they are from, and some of those that fail. */
static size_t number_fourier(ngc_host *host, bool done) {
    static _Thread_local size_t newest, failed;
    if (!done) {
        failed++;
        return 0;
    }
    for (newest++; failed > 0; failed--, newest++) {
        char line[80];
        snprintf(line, sizeof line, "let " SCRATCH " = length(fourier%zu1)", newest);
        if (host->command(host, line))
            break;
    }
    failed = 0;
    return newest;
}

static ngc_outcome perform(const ngc_script *script, const ngc_script_step *step) {
    ngc_sample *sample = script->sample;
    ngc_host *host = sample->host;
    bool done = true;
    switch (step->kind) {
    case NGC_STEP_ANALYSIS:
        if (host->stop_after && step->index != NGC_NONE)
            offer_stop(script, step);
        return host->analysis(host, fill(script, "", step->text)) ? NGC_VALUE : NGC_NO_CONVERGENCE;
    case NGC_STEP_RESET:
        return host->reset(host) ? NGC_VALUE : NGC_NO_CONVERGENCE;
    case NGC_STEP_ALTER: /* ngspice goes on with the circuit as it was */
        host->alter(host, fill(script, "", step->text));
        break;
    case NGC_STEP_PARAMETER: {
        double value = number_of(script, step->text);
        done = isfinite(value);
        if (done)
            host->set_parameter(host, step->index, value);
        break;
    }
    case NGC_STEP_PLOT:
        keep_text(sample, step->writes[0], host->plot(host));
        break;
    case NGC_STEP_ASSIGN:
        keep_text(sample, step->writes[0], fill(script, "", step->text));
        break;
    case NGC_STEP_COUNT:
        done = host->command(host, fill(script, "", step->text));
        keep_text(sample, step->writes[0], ngc_exact((double)number_fourier(host, done)).text);
        break;
    case NGC_STEP_CAPTURE:
        done = capture(script, step);
        break;
    case NGC_STEP_RECORD:
        done = record(script, step);
        break;
    default:
        done = host->command(host, fill(script, "", step->text));
    }
    return done ? NGC_VALUE : NGC_NO_MEASURE;
}

static uint8_t worst_read(const ngc_sample *sample, const ngc_script_step *step) {
    uint8_t worst = NGC_VALUE;
    for (size_t i = 0; i < step->read_count; i++)
        if (sample->outcomes[step->reads[i]] > worst)
            worst = sample->outcomes[step->reads[i]];
    return worst;
}

static void mark(ngc_sample *sample, const ngc_script_step *step, uint8_t outcome) {
    for (size_t i = 0; i < step->write_count; i++)
        sample->outcomes[step->writes[i]] = outcome;
}

/* Fails all that the outermost block around a step may write, and returns its END. */
static size_t give_up(const ngc_script *script, const ngc_script_step *step, uint8_t outcome) {
    for (size_t i = script->steps[step->outer].jump; i < step->outer; i++)
        mark(script->sample, &script->steps[i], outcome);
    return step->outer;
}

/* Whether a step would have to fill in a result that has no value. */
static bool lacks_result(const ngc_sample *sample, const ngc_script_step *step) {
    for (ngc_script_hole hole = {.end = step->text}; ngc_hole_find(hole.end, &hole);)
        if (hole.kind == NGC_HOLE_RESULT && sample->outcomes[hole.index] != NGC_VALUE)
            return true;
    return false;
}

/* Runs step i, and returns the step after which the program goes on. */
static size_t advance(const ngc_script *script, size_t i) {
    ngc_sample *sample = script->sample;
    const ngc_script_step *step = &script->steps[i];
    uint8_t inherited = worst_read(sample, step);
    switch (step->kind) {
    case NGC_STEP_IF:
        if (inherited > NGC_NO_MEASURE)
            return give_up(script, step, inherited);
        return is_true(script, step->text) ? i : step->jump;
    case NGC_STEP_LOOP: {
        double count = *step->text ? number_of(script, step->text) : 0;
        if (inherited != NGC_VALUE || isnan(count))
            return give_up(script, step, inherited != NGC_VALUE ? inherited : NGC_NO_MEASURE);
        sample->passes[i] = *step->text ? (size_t)fmin(fmax(count, 0), 1e9) : step->index;
        return sample->passes[i] ? i : step->jump;
    }
    case NGC_STEP_END:
        if (script->steps[step->jump].kind != NGC_STEP_LOOP)
            return i;
        if (++sample->all_passes > MAX_PASSES)
            return give_up(script, step, NGC_TIMED_OUT);
        return --sample->passes[step->jump] ? step->jump : i;
    case NGC_STEP_ELSE:
    case NGC_STEP_BREAK:
        return step->jump;
    default: {
        uint8_t own = inherited > NGC_NO_MEASURE || lacks_result(sample, step)
                          ? inherited
                          : (uint8_t)perform(script, step);
        mark(sample, step, own > inherited ? own : inherited);
        return i;
    }
    }
}

void ngc_script_run(ngc_script *script, ngc_host *host, const double *draws, const bool *wanted,
                    double *values, uint8_t *outcomes) {
    if (!script->sample)
        script->sample = new_sample(script);
    ngc_sample *sample = script->sample;
    sample->host = host;
    sample->draws = draws;
    sample->all_passes = 0;
    memset(sample->outcomes, NGC_VALUE, script->symbol_count);
    for (size_t i = 0; i < script->step_count; i++)
        if (script->steps[i].kind >= NGC_STEP_PLOT && script->steps[i].kind <= NGC_STEP_COUNT)
            keep_text(sample, script->steps[i].writes[0], UNSET);
    ngc_program_mask(script, wanted, sample->mask);

    host->command(host, "destroy all");
    for (size_t i = 0; i < script->step_count; i++)
        if (ngc_step_needed(script, &script->steps[i], sample->mask))
            i = advance(script, i);
    for (size_t i = 0; i < script->cleanup_count; i++)
        host->command(host, script->cleanup[i]);

    for (const ngc_script_step *step = script->steps; step && step < script->steps + script->step_count;
         step++) {
        if (step->kind != NGC_STEP_RECORD || step->index == NGC_NONE)
            continue;
        size_t m = step->index;
        bool ran = ngc_step_needed(script, step, sample->mask);
        outcomes[m] = ran ? sample->outcomes[step->writes[0]] : NGC_SKIPPED;
        values[m] = outcomes[m] == NGC_VALUE ? sample->results[step->writes[0]] : NAN;
    }
}

/* As ngc_waveform's `reads`: from the function of the `meas` whose result is recorded as it is. */
static char coordinate_read(const ngc_script *script, size_t measure) {
    const ngc_script_step *record = script->steps;
    while (record->kind != NGC_STEP_RECORD || record->index != measure)
        record++;
    for (const ngc_script_step *step = record; step-- > script->steps;) {
        char name[64], function[16];
        if (step->write_count == 0 || !reads(record, step->writes[0]))
            continue;
        if (sscanf(step->text, "meas %*s %63s %15s", name, function) != 2 || strcmp(name, record->text) != 0)
            return 0;
        if (ngc_is_listed(function, "when min_at max_at"))
            return 'x';
        if (ngc_is_listed(function, "avg rms"))
            return 'l';
        return (char)(ngc_is_listed(function, "find min max") ? 'y' : 0);
    }
    return 0;
}

bool ngc_script_waveform(const ngc_script *script, size_t measure, ngc_waveform *waveform) {
    const ngc_probe *probe = &script->probes[measure];
    ngc_script_hole hole;
    if (!script->sample || !probe->plot || !ngc_hole_find(probe->plot, &hole))
        return false;
    const char *plot = ngc_text_string(&script->sample->texts[hole.index]);
    if (strcmp(plot, UNSET) == 0)
        return false;
    *waveform = (ngc_waveform){.x_label = probe->x,
                               .y_label = probe->label,
                               .form = probe->form,
                               .logarithmic = probe->logarithmic,
                               .reads = coordinate_read(script, measure)};
    snprintf(waveform->x, sizeof waveform->x, "%s.%s", plot, probe->x);
    snprintf(waveform->y, sizeof waveform->y, "%s.%s", plot, probe->y);
    return true;
}
