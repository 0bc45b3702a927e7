#include "commands/explain/explain.h"

#include "report/measures.h"
#include "study/problem_facts.h"

#include <string.h>

bool ngc_is_main_corner(const ngc_corner *corner) {
    return strcmp(corner->suffix, "min") == 0 || strcmp(corner->suffix, "max") == 0;
}

void ngc_plot_limits(const ngc_run *run, size_t measure, bool vertical, ngc_figure *figure) {
    for (size_t s = 0; s < run->spec_count; s++)
        if (run->specs[s].measure == measure)
            ngc_figure_rule(figure, "limit", run->specs[s].limit, vertical);
}

void ngc_put_shifts(ngc_run *run, const double *circuit_point, ngc_node *corner) {
    const ngc_space *circuit = ngc_problem_space(run->problem);
    ngc_shift *shifts = NGC_NEW(ngc_shift, circuit->statistical_count);
    ngc_problem_shifts(run->problem, circuit_point, shifts);
    for (size_t i = 0; i < circuit->statistical_count; i++) {
        const char *name = circuit->statistical[i].name, *unit = shifts[i].relative ? "%" : shifts[i].unit;
        /* A correlation has already given the shifts of its plain parameters. */
        if (!shifts[i].of || circuit_point[i] == 0 || ngc_get(ngc_get(corner, "shifts"), name))
            continue;
        ngc_put_number(ngc_put_map(corner, "shifts"), name,
                       shifts[i].amount * (shifts[i].relative ? 100 : 1));
        ngc_put_string(ngc_put_map(run->report, "shift_of"), name, shifts[i].of);
        if (unit)
            ngc_put_string(ngc_put_map(run->report, "shift_units"), name, unit);
    }
    free(shifts);
}

bool *ngc_run_shown_measures(const ngc_run *run) {
    const ngc_node *measures = ngc_get(run->report, "measures");
    bool *in_report = ngc_shown_measures(run->report), *shown = NGC_NEW(bool, run->space->measure_count);
    ngc_map names = {0};
    for (size_t i = 0; i < ngc_count(measures); i++)
        if (in_report[i])
            ngc_map_put(&names, measures->items[i]->key, i);
    for (size_t m = 0; m < run->space->measure_count; m++)
        shown[m] = !measures || ngc_map_get(&names, run->space->measures[m].name, NULL);
    ngc_map_free(&names);
    free(in_report);
    return shown;
}

ngc_status ngc_run_explain(ngc_run *run, ngc_evaluator *evaluator, ngc_error *error) {
    run->state->explained = true;
    if (!evaluator)
        return NGC_OK;
    bool *shown = ngc_run_shown_measures(run);
    ngc_plot_waveforms(run, shown);
    ngc_status status = ngc_explain_shifts(run, evaluator, shown, error);
    ngc_explain_regions(run, shown);
    ngc_plot_samples(run, shown);
    free(shown);
    return status;
}
