/* ngcorner worst: the worst value of each side, and for each spec its distance and the yield that follows. */
#include "commands/commands.h"
#include "commands/sdp/sdp.h"
#include "commands/worst/sides.h"

#include <math.h>
#include <string.h>

/* The value goals of all sides, and then the distance goals of the same sides, if those are searched. */
typedef struct plan {
    ngc_goal *goals;
    ngc_finding *findings;
    size_t side_count, goal_count;
} plan;

static plan plan_goals(ngc_run *run) {
    plan self = {0};
    for (size_t s = 0; s < run->spec_count; s++)
        *NGC_PUSH(self.goals, self.side_count) = (ngc_goal){NGC_GOAL_VALUE, run->specs[s]};
    for (size_t m = 0; run->spec_count == 0 && m < run->space->measure_count; m++) {
        *NGC_PUSH(self.goals, self.side_count) = (ngc_goal){NGC_GOAL_VALUE, {m, NGC_SIDE_MIN, NAN}};
        *NGC_PUSH(self.goals, self.side_count) = (ngc_goal){NGC_GOAL_VALUE, {m, NGC_SIDE_MAX, NAN}};
    }
    self.goal_count = self.side_count;
    for (size_t s = 0; s < run->spec_count && !ngc_as_bool(ngc_get(run->study->root, "values_only"), false);
         s++)
        *NGC_PUSH(self.goals, self.goal_count) = (ngc_goal){NGC_GOAL_DISTANCE, run->specs[s]};
    self.findings = NGC_NEW(ngc_finding, self.goal_count);
    for (size_t g = 0; g < self.goal_count; g++)
        self.findings[g].distance = NAN;
    return self;
}

static ngc_status search(ngc_run *run, const char *method, double sigma, plan *self, ngc_error *error) {
    ngc_search_options options = {strcmp(method, "mads") == 0 ? NGC_SEARCH_MADS : NGC_SEARCH_AUTO, sigma,
                                  run->study->seed};
    size_t done = 0;
    if (strcmp(method, "sdp") == 0) {
        done = self->side_count;
        NGC_TRY(ngc_sdp_find(run, self->goals, done, self->findings, error));
    }
    return ngc_worst_search(run->evaluator, &options, self->goals + done, self->goal_count - done,
                            self->findings + done, error);
}

/* With as many digits as it takes to show the failures, or the passes. */
static void add_percent(ngc_text *text, double yield) {
    double digits = yield < 1 ? ceil(-log10(1 - yield)) : 0;
    if (yield < 0.9)
        ngc_text_printf(text, "%.3g %%", 100 * yield);
    else
        ngc_text_printf(text, "%.*f %%", (int)fmin(digits, 13), 100 * yield);
}

static void report_yield(ngc_run *run, const plan *self) {
    ngc_distance_yield yield =
        ngc_distance_joint_yield(run->space, run->specs, self->findings + self->side_count, run->spec_count);
    if (isnan(yield.value)) {
        ngc_summary_line(&run->summary, "No yield follows, since a distance is not known.");
        return;
    }
    ngc_node *node = ngc_put_map(run->report, "yield");
    ngc_put_number(node, "value", yield.value);
    ngc_put_number(node, "low", yield.low);
    ngc_put_number(node, "high", yield.high);
    ngc_put_string(node, "method", "distance");
    ngc_text text = {0};
    add_percent(&text, yield.value);
    if (1 - yield.low > 1.01 * (1 - yield.high)) {
        ngc_text_add(&text, " (");
        add_percent(&text, yield.low);
        ngc_text_add(&text, " to ");
        add_percent(&text, yield.high);
        ngc_text_add(&text, ")");
    }
    ngc_summary_line(&run->summary, "Yield from the distances: %s", ngc_text_string(&text));
    ngc_text_free(&text);
}

static char *title_of(const ngc_run *run, double sigma) {
    const ngc_node *percentile = ngc_get(run->study->root, "percentile");
    const char *ranges = run->space->operating_count ? ", over the operating ranges" : "";
    if (percentile)
        return ngc_format("Corners at percentile %g%s", ngc_as_number(percentile, NAN), ranges);
    if (run->space->statistical_count == 0)
        return ngc_strdup("Worst cases over the operating ranges");
    if (isinf(sigma))
        return ngc_format("Worst cases within the tolerances%s", ranges);
    return ngc_format("Worst cases within %g sigma%s", sigma, ranges);
}

/* `status` is that of the search: after a cancelled one, nothing more is simulated. */
static ngc_status report(ngc_run *run, const plan *self, double sigma, ngc_status status, ngc_error *error) {
    bool distances = self->goal_count > self->side_count;
    ngc_side_result *sides = NGC_NEW(ngc_side_result, self->side_count);
    for (size_t s = 0; s < self->side_count; s++) {
        sides[s] = (ngc_side_result){&self->goals[s].spec, &self->findings[s],
                                     distances ? &self->findings[self->side_count + s] : NULL};
        ngc_report_side(run, &sides[s]);
    }
    if (status == NGC_OK)
        status = ngc_run_confirm(run, error);
    for (size_t s = 0; s < self->side_count; s++)
        ngc_judge_side(run, &sides[s]);
    char *title = title_of(run, sigma);
    ngc_show_sides(run, title, sides, self->side_count);
    if (distances)
        report_yield(run, self);
    free(title);
    free(sides);
    return status == NGC_BUDGET ? NGC_OK : status;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    const ngc_node *root = run->study->root;
    const char *method = ngc_as_string(ngc_get(root, "method"), "auto");
    double sigma = ngc_as_number(ngc_get(root, "sigma"), 3);
    if (ngc_get(root, "percentile") && strcmp(method, "sdp") != 0)
        return ngc_fail_at(error, ngc_study_place(run->study, "percentile"),
                           "a percentile needs --method sdp; the other methods search the ball of --sigma");
    if (ngc_as_number(ngc_get(root, "percentile"), 0) >= 100)
        return ngc_fail_at(error, ngc_study_place(run->study, "percentile"),
                           "the percentile must be below 100");
    NGC_TRY(ngc_run_open(run, false, error));
    NGC_TRY(ngc_worst_check_sigma(run->space, sigma, ngc_study_place(run->study, "sigma"), error));
    ngc_put_string(run->report, "method", method);

    plan self = plan_goals(run);
    ngc_status status = search(run, method, sigma, &self, error);
    if (status == NGC_OK || status == NGC_BUDGET || status == NGC_CANCELLED)
        status = report(run, &self, sigma, status, error);
    for (size_t g = 0; g < self.goal_count; g++)
        ngc_finding_free(&self.findings[g]);
    free(self.goals);
    free(self.findings);
    return status;
}

static const ngc_key keys[] = {
    {"method", "method", 0, NGC_KEY_CHOICE, "auto|mads|sdp", 0, 0,
     "The search: the default, mesh adaptive direct search, or a quadratic surface and SDP"},
    {"percentile", "percentile", 0, NGC_KEY_NUMBER, "PERCENT", 0, 100,
     "With sdp: the likeliest point at this percentile, in place of the worst point in the ball"},
    {"values_only", "values-only", 0, NGC_KEY_FLAG, NULL, 0, 0,
     "Check the specs against the worst values alone, and search no distances"},
    {"first_order", "first-order", 0, NGC_KEY_FLAG, NULL, 0, 0,
     "Take the probabilities from the distances, unchecked by random samples"},
    {NULL},
};

const ngc_command ngc_worst_command = {
    .name = "worst",
    .arguments = "INPUT",
    .brief = "Worst value and corner of each measure; distance and yield of each spec",
    .description =
        "Finds the worst value of each measure within --sigma and the operating ranges, and writes its "
        "corner as a deck. With specs it searches only their sides, and adds each one's worst-case "
        "distance and the yield that follows. Exits with 1 where a spec is missed.",
    .example = "ngcorner ota.cir --range vdd=1.62:1.98 --range temp=-40:125 --spec 'gain>=60'",
    .input_count = 1,
    .keys = keys,
    .execute = execute,
};
