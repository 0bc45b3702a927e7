/* Searches each side of a study alone and from nothing, as Bűrmen and Habal (2015) do.
 *
 *   bench_alone auto|mads SEED INPUT OUTPUT value|distance [LIMIT...]
 *
 * prints "measure side result points" for each spec. The limits, one for each spec, replace the study's. The
 * points are all that the search asked for, those that it asked for ahead and did not need included.
 */
#include "commands/commands.h"
#include "launch.h"
#include "worst/worst.h"

#include <math.h>
#include <string.h>

static struct {
    ngc_search_method method;
    ngc_goal_kind kind;
    char **limits;
    size_t limit_count;
} asked;

/* Counts every point, also one that the search of another side has left in the store. */
typedef struct counter {
    ngc_evaluator evaluator;
    ngc_evaluator *inner;
} counter;

static ngc_status count_points(ngc_evaluator *evaluator, const ngc_batch *batch, ngc_error *error) {
    evaluator->spent += batch->count;
    return ngc_evaluate(((counter *)evaluator)->inner, batch, error);
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    NGC_TRY(ngc_run_open(run, false, error));
    ngc_search_options options = {asked.method, 3, run->study->seed};
    for (size_t s = 0; s < run->spec_count; s++) {
        ngc_goal goal = {asked.kind, run->specs[s]};
        if (s < asked.limit_count)
            goal.spec.limit = strtod(asked.limits[s], NULL);
        ngc_finding found;
        counter own = {{.space = run->space, .evaluate = count_points, .budget = SIZE_MAX}, run->evaluator};
        ngc_status status = ngc_worst_search(&own.evaluator, &options, &goal, 1, &found, error);
        bool has_value = asked.kind == NGC_GOAL_VALUE && found.status == NGC_FINDING_CONVERGED;
        printf("%s %s %.9g %zu\n", run->space->measures[goal.spec.measure].name,
               ngc_side_name(goal.spec.side), has_value ? found.points[0].value : found.distance,
               own.evaluator.spent);
        ngc_finding_free(&found);
        NGC_TRY(status);
    }
    return NGC_OK;
}

int main(int count, char **arguments) {
    if (count < 6) {
        fprintf(stderr, "usage: bench_alone auto|mads SEED INPUT OUTPUT value|distance [LIMIT...]\n");
        return 2;
    }
    asked.method = strcmp(arguments[1], "mads") == 0 ? NGC_SEARCH_MADS : NGC_SEARCH_AUTO;
    asked.kind = strcmp(arguments[5], "value") == 0 ? NGC_GOAL_VALUE : NGC_GOAL_DISTANCE;
    asked.limits = arguments + 6;
    asked.limit_count = (size_t)count - 6;
    ngc_command command = ngc_worst_command;
    command.execute = execute;
    ngc_node *options = ngc_node_new(NGC_NODE_MAP);
    ngc_put_string(options, "seed", arguments[2]);
    return bench_launch(&command, arguments[3], arguments[4], options);
}
