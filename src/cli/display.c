#include "cli/display.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

bool under_mpi_launcher(void) {
    return getenv("OMPI_COMM_WORLD_RANK") || getenv("PMIX_RANK") || getenv("PMI_RANK");
}

/* mpirun gives its ranks a terminal even where its own output is a log. */
static bool is_capable_terminal(FILE *stream) {
    const char *kind = getenv("TERM");
    return !under_mpi_launcher() && isatty(fileno(stream)) && !(kind && strcmp(kind, "dumb") == 0);
}

bool display_in_colour(FILE *stream) {
    const char *refused = getenv("NO_COLOR");
    return is_capable_terminal(stream) && !(refused && refused[0]);
}

display display_open(void) {
    return (display){.terminal = is_capable_terminal(stderr)};
}

/* Messages quote decks, whose control characters must not steer the terminal. */
static void print_message(const char *label, const char *colour, const char *message) {
    bool coloured = display_in_colour(stderr);
    fprintf(stderr, "ngcorner: %s%s:%s ", coloured ? colour : "", label, coloured ? "\033[0m" : "");
    for (; *message; message++)
        fputc((unsigned char)*message < ' ' && *message != '\n' && *message != '\t' ? '?' : *message, stderr);
    fputc('\n', stderr);
}

void display_error(const char *message) {
    print_message("error", "\033[1;31m", message);
}

/* Spaces and not an escape sequence, so that NO_COLOR leaves none at all. */
void display_clear(display *self) {
    if (self->shown_width > 0)
        fprintf(stderr, "\r%*s\r", self->shown_width, "");
    self->shown_width = 0;
    fflush(stderr);
}

static void format_duration(double seconds, char *text, size_t size) {
    if (seconds < 90)
        snprintf(text, size, "%.0f s", seconds < 1 ? 1 : seconds);
    else if (seconds < 5400)
        snprintf(text, size, "%.0f min", seconds / 60);
    else
        snprintf(text, size, "%.1f h", seconds / 3600);
}

static void format_progress(const ngc_job_progress *progress, char *text, size_t size) {
    char share[64] = "", reused[48] = "", failed[48] = "", duration[32];
    bool timed = progress->seconds_left >= 0;
    if (progress->expected > 0)
        snprintf(share, sizeof share, " %zu/%zu", progress->done, progress->expected);
    if (progress->reused > 0)
        snprintf(reused, sizeof reused, ", %zu reused", progress->reused);
    if (progress->failed > 0)
        snprintf(failed, sizeof failed, ", %zu failed", progress->failed);
    format_duration(timed ? progress->seconds_left : progress->seconds, duration, sizeof duration);
    snprintf(text, size, "%s%s, %s %s (%zu simulated%s%s)", progress->stage, share, duration,
             timed ? "left" : "so far", progress->simulated, reused, failed);
}

static void show_line(display *self, const char *line) {
    struct winsize window = {0};
    int room = ioctl(fileno(stderr), TIOCGWINSZ, &window) == 0 && window.ws_col > 1 ? window.ws_col - 1 : 79;
    int width = (int)strlen(line) > self->shown_width ? (int)strlen(line) : self->shown_width;
    self->shown_width = width < room ? width : room;
    fprintf(stderr, "\r%-*.*s", self->shown_width, self->shown_width, line);
    fflush(stderr);
}

/* After 2 seconds, then ever more rarely, down to once in five minutes. */
static void log_line(display *self, const char *line, double seconds) {
    if (seconds < self->last_logged) /* the next analysis of a campaign */
        self->last_logged = 0;
    if (seconds < self->last_logged + (self->last_logged < 298 ? self->last_logged + 2 : 300))
        return;
    self->last_logged = seconds;
    char clock[16] = "";
    struct tm local;
    time_t now = time(NULL);
    if (localtime_r(&now, &local))
        strftime(clock, sizeof clock, "%H:%M:%S", &local);
    fprintf(stderr, "ngcorner: %s %s\n", clock, line);
}

bool display_progress(void *context, const ngc_job_progress *progress) {
    display *self = context;
    if (progress->warning) {
        display_clear(self);
        print_message("warning", "\033[1;33m", progress->warning);
        return true;
    }
    if (progress->notice) {
        display_clear(self);
        puts(progress->notice);
        fflush(stdout);
        return true;
    }
    if (progress->interim) {
        size_t length = strlen(progress->interim);
        display_clear(self);
        fprintf(stderr, "%s%s", progress->interim,
                length > 0 && progress->interim[length - 1] == '\n' ? "" : "\n");
        return true;
    }
    char line[400];
    format_progress(progress, line, sizeof line);
    if (self->terminal)
        show_line(self, line);
    else
        log_line(self, line, progress->seconds);
    return true;
}
