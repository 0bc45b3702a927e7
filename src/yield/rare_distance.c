/* Between a rare-event estimate and the worst-case search: design points that the caller has found already,
 * and the exact distance of those that the estimate has found only as well as sampling needs. */
#include "yield/rare_steps.h"

#include "base/matrix.h"
#include "base/memory.h"
#include "base/normal.h"
#include "worst/probability.h"
#include "yield/design_point.h"
#include "yield/draw.h"

#include <math.h>

enum {
    MOST_REFINED = 8,         /* regions; of more, only the nearest is refined, for the distance */
    MOST_ALWAYS_REFINED = 40, /* variables; with more, a refinement costs as much as the sampling */
    /* A search may take this many gradients' worth of simulations. */
    LOCAL_GRADIENTS = 4,
    GLOBAL_GRADIENTS = 10,
    GRADIENT_OVERHEAD = 20
};

/* Samples confirm a witness where their surface lies within this many sigmas of it, and is no rougher than
 * this many decay lengths. */
static const double confirmed_gap = 0.03, confirmed_roughness = 0.15;

/* Whether the worst-case search can better a region's witness: the region must count and have slopes. With
 * many variables it is not worth its cost where samples have confirmed a plane in normal variables. */
static bool is_worth_refining(const ngc_limit_state *model, size_t region) {
    size_t d = model->space->statistical_count;
    bool counts = false, confirmed = d > MOST_ALWAYS_REFINED && model->space->operating_count == 0 &&
                                     ngc_count_kind(model->space, NGC_NORMAL) == d;
    double least = ngc_limit_state_log_probability(model) + log(NGC_LEAST_WEIGHTY);
    for (size_t f = 0; f < model->surface_count; f++) {
        const ngc_limit_surface *surface = &model->surfaces[f];
        if (surface->region != region)
            continue;
        if (!surface->smooth)
            return false;
        counts |= surface->saddle.log_probability > least;
        confirmed &= surface->is_fitted &&
                     fabs(surface->saddle.distance - model->regions[region].sigma) < confirmed_gap &&
                     surface->roughness.inner < confirmed_roughness * ngc_limit_surface_decay(surface);
    }
    return counts && !confirmed && !isnan(model->regions[region].witness.value);
}

/* Fills goals[MOST_REFINED] with local searches from the witnesses, and returns their number. */
static size_t list_local_goals(const ngc_limit_state *model, ngc_spec spec, ngc_goal *goals) {
    size_t count = 0, nearest = 0;
    for (size_t r = 0; r < model->region_count; r++) {
        if (!is_worth_refining(model, r))
            continue;
        nearest = count == 0 || model->regions[r].sigma < model->regions[nearest].sigma ? r : nearest;
        if (count < MOST_REFINED)
            goals[count] = (ngc_goal){NGC_GOAL_DISTANCE, spec, model->regions[r].witness.point};
        count++;
    }
    if (count <= MOST_REFINED)
        return count;
    goals[0].start = model->regions[nearest].witness.point;
    return 1;
}

/* Whether a finding has only reached a clamp at the limit, which passes: nothing else has failed. */
static bool only_touches_limit(const ngc_rare_event *event, const ngc_finding *finding) {
    const ngc_rare_context *context = &event->context;
    return finding->point_count > 0 &&
           ngc_spec_margin(&context->specs[context->spec], finding->points[0].value) == 0 &&
           context->model.surface_count == 0 && event->pilot->results[context->spec].failures == 0 &&
           !finding->failed_point;
}

/* Takes the distance, and makes each worst point its region's witness, or a start point where it lies in
 * none. */
static void enter_finding(ngc_rare_event *event, const ngc_finding *finding) {
    ngc_limit_state *model = &event->context.model;
    if (only_touches_limit(event, finding))
        return;
    if (finding->status == NGC_FINDING_CONVERGED && !(event->distance <= finding->distance)) {
        event->distance = finding->distance;
        event->from_distance =
            ngc_distance_failure(model->space, &event->context.specs[event->context.spec], finding);
    }
    double *draws = NGC_NEW(double, model->space->statistical_count);
    for (size_t i = 0; i < finding->point_count && finding->distance > 0; i++) {
        ngc_witness witness = {finding->points[i].point, finding->points[i].value};
        size_t surface = 0;
        ngc_draws_of(model->space, witness.point, draws);
        if (ngc_limit_state_clearance(model, draws, &surface) > NGC_EXPLAINED)
            ngc_add_start_point(&event->region_search, model->space, witness, 1);
        else
            ngc_limit_state_offer_witness(model, model->surfaces[surface].region, witness);
    }
    if (finding->failed_point)
        ngc_add_start_point(&event->region_search, model->space, (ngc_witness){finding->failed_point, NAN},
                            1);
    free(draws);
}

ngc_status ngc_rare_find_distance(ngc_rare_event *event, bool everywhere, ngc_error *error) {
    ngc_spec spec = event->context.specs[event->context.spec];
    ngc_goal goals[MOST_REFINED] = {{NGC_GOAL_DISTANCE, spec}};
    ngc_finding findings[MOST_REFINED] = {0};
    size_t count = everywhere ? 1 : list_local_goals(&event->context.model, spec, goals);
    if (count == 0 || event->given)
        return NGC_OK;

    ngc_evaluator *evaluator = event->context.evaluator;
    size_t budget = evaluator->budget;
    size_t allowance = (everywhere ? GLOBAL_GRADIENTS : LOCAL_GRADIENTS * count) *
                       (ngc_space_dimension(evaluator->space) + GRADIENT_OVERHEAD);
    if (allowance < ngc_remaining(evaluator))
        evaluator->budget = evaluator->spent + allowance;
    ngc_search_options options = {NGC_SEARCH_AUTO, 3, event->context.seed};
    ngc_status status = ngc_worst_search(evaluator, &options, goals, count, findings, error);
    evaluator->budget = budget;
    for (size_t i = 0; i < count; i++) {
        enter_finding(event, &findings[i]);
        ngc_finding_free(&findings[i]);
    }
    return status;
}

/* One crossing along the gradient confirms the point's tangent plane, or starts a search from there. */
static ngc_status enter_worst_point(ngc_rare_context *context, const ngc_worst_point *worst, bool converged,
                                    ngc_error *error) {
    const ngc_space *space = context->model.space;
    const ngc_spec *spec = &context->specs[context->spec];
    size_t d = space->statistical_count;
    double *draws = NGC_NEW(double, 2 * d), *slopes = draws + d;
    ngc_draws_of(space, worst->point, draws);
    for (size_t j = 0; j < d; j++) {
        bool uniform = space->statistical[j].distribution == NGC_UNIFORM;
        double stretch = uniform ? 2 * NGC_UNIFORM_LIMIT * ngc_normal_density(worst->point[j]) : 1;
        slopes[j] = stretch > 0 ? (spec->side == NGC_SIDE_MIN ? 1 : -1) * worst->gradient[j] / stretch : 0;
    }
    double margin = (converged ? 0 : ngc_spec_margin(spec, worst->value)) - ngc_dot(d, slopes, draws);
    ngc_status status =
        margin > 0 ? ngc_design_point_from_slope(context, worst->point + d, margin, slopes, converged, error)
                   : NGC_OK;
    free(draws);
    return status;
}

ngc_status ngc_rare_enter_given(ngc_rare_event *event, ngc_error *error) {
    const ngc_finding *finding = event->given;
    for (size_t i = 0; i < finding->point_count && !(finding->distance <= 0); i++)
        if (finding->points[i].gradient)
            NGC_TRY(enter_worst_point(&event->context, &finding->points[i],
                                      finding->status == NGC_FINDING_CONVERGED, error));
    enter_finding(event, finding);
    if (finding->point_count > 0)
        ngc_note_behind(&event->region_search, event->context.model.space, finding->points[0].point);
    return NGC_OK;
}
