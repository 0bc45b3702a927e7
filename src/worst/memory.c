#include "worst/memory.h"

#include "search/ball.h"
#include "worst/plan.h"

#include <math.h>
#include <string.h>

static const double SAME_CORNER = 0.1; /* sigmas, and shares of the ranges */

ngc_worst_memory *ngc_worst_memory_new(const ngc_space *space) {
    ngc_worst_memory *memory = NGC_NEW(ngc_worst_memory, 1);
    size_t count = 2 * space->measure_count;
    *memory = (ngc_worst_memory){space, NGC_NEW(ngc_side_memory, count), NGC_NEW(ngc_arena, count)};
    for (size_t k = 0; k < count; k++)
        memory->sides[k] = (ngc_side_memory){.measure = k / 2, .side = k % 2 ? NGC_SIDE_MAX : NGC_SIDE_MIN};
    return memory;
}

void ngc_worst_memory_free(ngc_worst_memory *memory) {
    if (!memory)
        return;
    for (size_t k = 0; k < 2 * memory->space->measure_count; k++) {
        free((void *)memory->sides[k].samples);
        ngc_arena_free(&memory->arenas[k]);
    }
    free(memory->sides);
    free(memory->arenas);
    free(memory);
}

ngc_side_memory *ngc_memory_side(const ngc_worst_memory *memory, size_t measure, ngc_side side) {
    return &memory->sides[2 * measure + (side == NGC_SIDE_MAX)];
}

ngc_arena *ngc_memory_arena(const ngc_worst_memory *memory, const ngc_side_memory *side) {
    return &memory->arenas[side - memory->sides];
}

static double *copy_of(ngc_arena *arena, const double *values, size_t count) {
    return values ? memcpy(ngc_arena_alloc(arena, count + 1, sizeof *values), values, count * sizeof *values)
                  : NULL;
}

static void copy_corners(const ngc_space *space, ngc_arena *arena, ngc_optima *optima) {
    for (size_t k = 0; k < optima->count; k++) {
        ngc_iterate *copy = ngc_arena_alloc(arena, 1, sizeof *copy);
        *copy = *optima->iterates[k];
        copy->x = copy_of(arena, copy->x, ngc_space_dimension(space));
        copy->gradient = copy_of(arena, copy->gradient, space->statistical_count);
        optima->iterates[k] = copy;
    }
}

void ngc_memory_keep(ngc_worst_memory *memory, const ngc_side_memory *learnt) {
    ngc_side_memory *side = ngc_memory_side(memory, learnt->measure, learnt->side), kept = *learnt;
    size_t n = memory->space->statistical_count;
    ngc_arena arena = {0};
    kept.gradient = copy_of(&arena, kept.gradient, n);
    kept.step_normal = copy_of(&arena, kept.step_normal, n);
    kept.ripple_direction = copy_of(&arena, kept.ripple_direction, n);
    kept.grid_costs = copy_of(&arena, kept.grid_costs, kept.grid_count);
    kept.probe_shifts = copy_of(&arena, kept.probe_shifts, kept.probe_count);
    kept.vertex_lags = copy_of(&arena, kept.vertex_lags, kept.vertex_count);
    copy_corners(memory->space, &arena, &kept.value.optima);
    copy_corners(memory->space, &arena, &kept.distance.optima);
    kept.samples = NULL;
    kept.sample_count = 0;
    free((void *)side->samples);
    ngc_arena_free(ngc_memory_arena(memory, side));
    *ngc_memory_arena(memory, side) = arena;
    *side = kept;
}

ngc_iterate *ngc_memory_new_corner(const ngc_space *space, ngc_arena *arena, ngc_optima *optima) {
    if (optima->count == NGC_COUNT(optima->iterates))
        return NULL;
    ngc_iterate *corner = optima->iterates[optima->count++] = ngc_arena_alloc(arena, 1, sizeof *corner);
    corner->x = ngc_arena_alloc(arena, ngc_space_dimension(space) + 1, sizeof *corner->x);
    corner->gradient = ngc_arena_alloc(arena, space->statistical_count + 1, sizeof *corner->gradient);
    corner->cost = NAN;
    return corner;
}

void ngc_worst_memory_add_corner(ngc_worst_memory *memory, const ngc_goal *goal, const double *point) {
    const ngc_space *space = memory->space;
    ngc_side_memory *side = ngc_memory_side(memory, goal->spec.measure, goal->spec.side);
    ngc_optima *optima = goal->kind == NGC_GOAL_VALUE ? &side->value.optima : &side->distance.optima;
    ngc_iterate *corner = ngc_memory_new_corner(space, ngc_memory_arena(memory, side), optima);
    if (!corner)
        return;
    ngc_ball_from_point(space, point, corner->x);
    for (size_t k = 0; k + 1 < optima->count; k++) {
        const double *known = optima->iterates[k]->x;
        if (ngc_ball_gap(space, known, corner->x) + ngc_operating_gap(space, known, corner->x) <
            SAME_CORNER) {
            optima->count--;
            return;
        }
    }
    if (optima->count == 1)
        optima->radius = ngc_ball_radius(space, corner->x);
}

void ngc_worst_memory_add_sample(ngc_worst_memory *memory, const ngc_spec *spec, const double *point) {
    ngc_side_memory *side = ngc_memory_side(memory, spec->measure, spec->side);
    double *x = copy_of(ngc_memory_arena(memory, side), point, ngc_space_dimension(memory->space));
    ngc_ball_from_point(memory->space, point, x);
    *NGC_PUSH(side->samples, side->sample_count) = x;
}
