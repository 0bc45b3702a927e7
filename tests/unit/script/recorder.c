#include "recorder.h"

#include <string.h>

#define MAX_CALLS 2000

static bool command(ngc_host *host, const char *line) {
    recorder *self = (recorder *)host;
    if (++self->calls > MAX_CALLS)
        return false;
    ngc_text_printf(&self->log, "%s\n", line);
    return !self->failing || !strstr(line, self->failing);
}

static const double *vector(ngc_host *host, const char *name, size_t *length) {
    recorder *self = (recorder *)host;
    (void)name;
    *length = 1;
    return ++self->calls > MAX_CALLS ? NULL : &self->value;
}

static void set_parameter(ngc_host *host, size_t index, double value) {
    if (++((recorder *)host)->calls <= MAX_CALLS)
        ngc_text_printf(&((recorder *)host)->log, "alterparam %zu=%g\n", index, value);
}

static bool reset(ngc_host *host) {
    return command(host, "reset");
}

static const char *plot(ngc_host *host) {
    (void)host;
    return "plot1";
}

static double expression(ngc_host *host, size_t index) {
    (void)index;
    return ((recorder *)host)->value;
}

static void stop_after(ngc_host *host, const ngc_event *events, size_t count) {
    for (const ngc_event *e = events; e < events + count; e++)
        ngc_text_printf(&((recorder *)host)->log, "* from %g: %s %g %+d %zu\n", e->time,
                        e->vector ? e->vector : "-", e->level, e->direction, e->count);
}

recorder recorder_new(void) {
    return (recorder){{command, command, command, vector, set_parameter, reset, plot, expression, stop_after},
                      .value = 1};
}

ngc_status read_script(const char *text, const ngc_script_options *options, ngc_notes *notes,
                       ngc_script **script, ngc_error *error) {
    char *copy = ngc_strdup(text), *rest = copy;
    ngc_line *control = NULL, *cards = NULL;
    size_t control_count = 0, card_count = 0;
    for (int number = 1; rest; number++) {
        ngc_line line = {strsep(&rest, "\n"), {"deck", number}};
        if (*line.text == '.')
            *NGC_PUSH(cards, card_count) = line;
        else
            *NGC_PUSH(control, control_count) = line;
    }
    ngc_status status = ngc_script_read((ngc_lines){control, control_count}, (ngc_lines){cards, card_count},
                                        options, notes, script, error);
    free(control);
    free(cards);
    free(copy);
    return status;
}
