#include "eval/progress.h"

#include "base/clock.h"

#include <stdio.h>
#include <string.h>

static const double INTERVAL = 0.1;

void ngc_monitor_start(ngc_monitor *monitor) {
    monitor->progress = (ngc_job_progress){0};
    monitor->started = ngc_seconds();
    monitor->shown = monitor->started - INTERVAL;
    ngc_monitor_stage(monitor, "reading", 0);
}

void ngc_monitor_stage(ngc_monitor *monitor, const char *stage, size_t expected) {
    char named[sizeof monitor->stage];
    snprintf(named, sizeof named, "%s%s%s", monitor->prefix ? monitor->prefix : "",
             monitor->prefix ? ": " : "", stage);
    if (strcmp(named, monitor->stage) != 0 || monitor->progress.done == 0) {
        memcpy(monitor->stage, named, sizeof named);
        monitor->progress.done = 0;
        monitor->simulated_before = monitor->progress.simulated;
        monitor->stage_started = ngc_seconds();
    }
    monitor->announced = expected > 0 ? monitor->progress.done + expected : 0;
    monitor->batch_end = 0;
}

static void show(ngc_monitor *monitor, double now, const char *warning) {
    ngc_job_progress *progress = &monitor->progress;
    progress->expected =
        monitor->announced >= monitor->batch_end ? monitor->announced : 0; /* or it was a wrong guess */
    /* Stored points cost nothing, so only simulated ones give the rate. */
    size_t simulated = progress->simulated - monitor->simulated_before;
    bool known = simulated > 0 && progress->expected > progress->done;
    double each = known ? (now - monitor->stage_started) / (double)simulated : 0;
    progress->seconds_left = known ? each * (double)(progress->expected - progress->done) : -1;
    progress->seconds = now - monitor->started;
    progress->stage = monitor->stage;
    progress->warning = warning;
    if (monitor->callback && !monitor->callback(monitor->context, progress))
        atomic_store(monitor->cancelled, true);
}

void ngc_monitor_warn(ngc_monitor *monitor, const char *warning) {
    show(monitor, ngc_seconds(), warning);
}

void ngc_monitor_tell(ngc_monitor *monitor, const char *notice) {
    monitor->progress.notice = notice;
    show(monitor, ngc_seconds(), NULL);
    monitor->progress.notice = NULL;
}

void ngc_monitor_show(ngc_monitor *monitor, const char *interim) {
    monitor->progress.interim = interim;
    show(monitor, ngc_seconds(), NULL);
    monitor->progress.interim = NULL;
}

ngc_status ngc_monitor_poll(ngc_monitor *monitor, ngc_error *error) {
    double now = ngc_seconds();
    if (now - monitor->shown >= INTERVAL) {
        monitor->shown = now;
        show(monitor, now, NULL);
    }
    return atomic_load(monitor->cancelled) ? ngc_fail(error, NGC_CANCELLED, "interrupted") : NGC_OK;
}
