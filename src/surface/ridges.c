/* The rank of PROBE, and the rank and segments of P2M, by cross-validation. */
#include "surface/methods.h"

#include "base/memory.h"
#include "surface/pursuit.h"

#include <math.h>

enum { MOST_RANK = 10, PATIENCE = 2 };

/* A larger model must bring the squared error down to this share. */
#define GAIN 0.95

typedef struct folds {
    size_t turns, held_count;
    ngc_data rest[NGC_FOLDS], held[NGC_FOLDS];
} folds;

typedef struct size {
    size_t segments, rank;
    double error;
} size;

static size_t highest_rank(const ngc_data *data, size_t segments) {
    size_t rank = 1, d = data->dimension, useful = segments > 0 && d > 1 ? 2 * d : d;
    while (rank < MOST_RANK && rank < useful &&
           2 * ngc_pursuit_parameters(d, segments, rank + 1) <= data->count)
        rank++;
    return rank;
}

static size best_rank(const ngc_data *data, const folds *split, const ngc_fit_options *options,
                      size_t segments) {
    ngc_pursuit pursuits[NGC_FOLDS];
    for (size_t fold = 0; fold < split->turns; fold++)
        pursuits[fold] = (ngc_pursuit){&split->rest[fold], segments, options->published};
    size best = {segments, options->rank > 0 ? options->rank : 1, INFINITY};
    size_t highest = options->rank > 0 ? options->rank : highest_rank(data, segments);
    for (size_t rank = 1; rank <= highest && rank <= best.rank + PATIENCE && best.error > 1e-8; rank++) {
        double error = 0;
        for (size_t fold = 0; fold < split->turns; fold++) {
            ngc_pursuit_grow(&pursuits[fold]);
            ngc_formula formula = ngc_pursuit_formula(&pursuits[fold]);
            error += ngc_data_misfit(&split->held[fold], &formula) / (double)split->held_count;
            ngc_formula_free(&formula);
        }
        if (error < GAIN * best.error && rank >= options->rank)
            best = (size){segments, rank, error};
    }
    for (size_t fold = 0; fold < split->turns; fold++)
        ngc_pursuit_free(&pursuits[fold]);
    return best;
}

static size choose_size(const ngc_data *data, const ngc_fit_options *options) {
    folds split = {.turns = ngc_data_turns(data)};
    for (size_t fold = 0; fold < split.turns; fold++) {
        split.rest[fold] = ngc_data_fold(data, fold, true);
        split.held[fold] = ngc_data_fold(data, fold, false);
        split.held_count += split.held[fold].count;
    }
    bool open = options->kind == NGC_SURFACE_P2M && options->segments == 0;
    size best = best_rank(data, &split, options,
                          open                               ? 4
                          : options->kind == NGC_SURFACE_P2M ? options->segments
                                                             : 0);
    /* Finer grids, for as long as they are no worse. */
    for (size_t segments = 8; open && segments <= 32 && 8 * segments <= data->count; segments *= 2) {
        size finer = best_rank(data, &split, options, segments);
        open = finer.error < (segments == 8 ? 1.1 : 0.7) * best.error;
        if (finer.error < GAIN * best.error)
            best = finer;
    }
    for (size_t fold = 0; fold < split.turns; fold++) {
        ngc_data_free(&split.rest[fold]);
        ngc_data_free(&split.held[fold]);
    }
    return best;
}

double ngc_fit_ridges(const ngc_data *data, const ngc_fit_options *options, ngc_formula *formulas) {
    bool piecewise = options->kind == NGC_SURFACE_P2M;
    size chosen = {piecewise ? options->segments : 0, options->rank, NAN};
    if (chosen.rank == 0 || (piecewise && chosen.segments == 0))
        chosen = choose_size(data, options);
    ngc_pursuit pursuit = {data, chosen.segments, options->published};
    do
        ngc_pursuit_grow(&pursuit);
    while (pursuit.rank < chosen.rank);
    *formulas = ngc_pursuit_formula(&pursuit);
    ngc_pursuit_free(&pursuit);
    return chosen.error;
}
