#include "size/pin.h"

#include <math.h>
#include <string.h>

void ngc_pinned_expand(const ngc_pinned *pinned, const double *point, double *full) {
    size_t draws = pinned->space.statistical_count, next = draws;
    memcpy(full, point, draws * sizeof *full);
    for (size_t i = 0; i < pinned->inner->space->operating_count; i++)
        full[draws + i] = isnan(pinned->held[i]) ? point[next++] : pinned->held[i];
}

void ngc_pinned_sync(ngc_pinned *pinned) {
    pinned->evaluator.spent = pinned->inner->spent;
    pinned->evaluator.budget = pinned->inner->budget;
}

static ngc_status evaluate(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error) {
    ngc_pinned *self = (ngc_pinned *)evaluator;
    size_t dimension = ngc_space_dimension(&self->space), full = ngc_space_dimension(self->inner->space);
    double *points = NGC_NEW(double, batch->count *full);
    for (size_t i = 0; i < batch->count; i++)
        ngc_pinned_expand(self, batch->points + i * dimension, points + i * full);
    ngc_batch expanded = *batch;
    expanded.points = points;
    /* A caller may have lowered this view's budget for one step of its work. */
    size_t budget = self->inner->budget;
    self->inner->budget = evaluator->budget < budget ? evaluator->budget : budget;
    ngc_status status = ngc_evaluate(self->inner, &expanded, error);
    self->inner->budget = budget;
    evaluator->spent = self->inner->spent;
    free(points);
    return status;
}

static void announce(ngc_evaluator *evaluator, const char *stage, size_t expected) {
    ngc_announce(((ngc_pinned *)evaluator)->inner, stage, expected);
}

ngc_pinned *ngc_pinned_new(ngc_evaluator *inner, const double *held, ngc_arena *arena) {
    const ngc_space *space = inner->space;
    ngc_pinned *self = ngc_arena_alloc(arena, 1, sizeof *self);
    ngc_operating *ranges = ngc_arena_alloc(arena, space->operating_count, sizeof *ranges);
    self->evaluator = (ngc_evaluator){.space = &self->space, .evaluate = evaluate, .announce = announce};
    self->inner = inner;
    self->held = ngc_arena_alloc(arena, space->operating_count, sizeof *held);
    self->space = *space;
    self->space.operating = ranges;
    self->space.operating_count = 0;
    for (size_t i = 0; i < space->operating_count; i++) {
        self->held[i] = held[i];
        if (isnan(held[i]))
            ranges[self->space.operating_count++] = space->operating[i];
    }
    ngc_pinned_sync(self);
    return self;
}
