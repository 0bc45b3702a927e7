/* A variable's effect is the largest that three designs show:
 *
 *   - a two-level design with its mirror image, whose main effects are clear of all quadratic terms;
 *   - the two ends of its axis, for one that acts alike both ways, as mismatch does on a symmetric cell;
 *   - its return to nominal from a corner of all variables, for one that acts only in a product with others.
 */
#include "surface/screening.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/random.h"
#include "sampling/design.h"

#include <math.h>
#include <string.h>

/* Higher-order terms leak into every main effect of the two-level design, and would rank the weak variables
 * by chance. So those effects count only beyond this multiple of their median: two of Lenth's (1989) standard
 * errors. */
static const double aliasing_margin = 3;

/* Where each design's points begin. The axes are followed by the centre, and the returns by their corner. */
typedef struct layout {
    size_t runs, axes, centre, returns, corner;
} layout;

static layout layout_of(size_t variables) {
    size_t runs = ngc_screening_runs(variables), centre = 2 * runs + 2 * variables;
    return (layout){runs, 2 * runs, centre, centre + 1, centre + 1 + variables};
}

size_t ngc_screening_count(size_t variables) {
    return layout_of(variables).corner + 1;
}

void ngc_screening_point(size_t variables, size_t index, double *levels) {
    layout at = layout_of(variables);
    memset(levels, 0, variables * sizeof *levels);
    if (index < at.centre) {
        if (index < at.axes)
            ngc_screening_row(at.runs, index / 2, variables, levels);
        else
            levels[(index - at.axes) / 2] = 1;
        ngc_scale(variables, index % 2 ? -1 : 1, levels);
    } else if (index >= at.returns) {
        /* Random signs, since equal ones would leave matched devices matched. */
        ngc_random random = ngc_random_stream(1, "screening", 0);
        for (size_t j = 0; j < variables; j++)
            levels[j] = ngc_random_below(&random, 2) ? 1 : -1;
        if (index < at.corner)
            levels[index - at.returns] = 0;
    }
}

void ngc_screening_effects(size_t variables, const double *values, size_t stride, double *effects) {
    layout at = layout_of(variables);
    double *signs = NGC_NEW(double, variables);
    memset(effects, 0, variables * sizeof *effects);
    for (size_t run = 0; run < at.runs; run++) {
        double difference = values[2 * run * stride] - values[(2 * run + 1) * stride];
        ngc_screening_row(at.runs, run, variables, signs);
        if (!isnan(difference))
            ngc_axpy(variables, difference / (2 * (double)at.runs), signs, effects);
    }
    double aliasing = aliasing_margin * ngc_median_distance(variables, effects, 0);
    for (size_t j = 0; j < variables; j++) {
        double up = values[(at.axes + 2 * j) * stride] - values[at.centre * stride];
        double down = values[(at.axes + 2 * j + 1) * stride] - values[at.centre * stride];
        double back = values[(at.returns + j) * stride] - values[at.corner * stride];
        effects[j] = fmax(fmax(fabs(effects[j]) - aliasing, fabs(back)), fmax(fabs(up), fabs(down)));
    }
    free(signs);
}
