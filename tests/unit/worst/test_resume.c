/* A search that resumes from a memory finds what one without it finds, and costs less where little has
 * changed. */
#include "check.h"
#include "traps.h"

#include "base/matrix.h"
#include "base/memory.h"

#include <stdio.h>

enum { N = 30 };

/* An amplifier in closed form: f = |offset + g·s| or the same without the bars, scaled by the operating
 * point. */
typedef struct design {
    double slope[N], offset, hot_gain, dip, step, second_branch;
    bool magnitude;
} design;

static void evaluate(void *context, const double *point, double *values) {
    const design *self = context;
    double t = point[N], v = point[N + 1], f = self->offset + ngc_dot(N, self->slope, point);
    f = self->magnitude ? fabs(f) : f;
    f = self->step > 0 ? self->step * floor(f / self->step + 0.5) : f;
    f = f * (1 + self->hot_gain * t) + 0.3 * t - 0.2 * v + self->dip * exp(-pow((v - 0.3) / 0.12, 2));
    values[0] = fmax(f, self->second_branch * point[N - 1] - 1);
}

static char names[N][8];
static ngc_statistical variables[N];
static const ngc_operating ranges[] = {{"t", -1, 1, 0}, {"v", -1, 1, 0}};
static const ngc_space space = {variables, N, ranges, 2, &(ngc_measure){"f"}, 1};
static ngc_error error;

static design first_design(void) {
    design self = {.hot_gain = 0.2};
    for (size_t i = 0; i < N; i++) {
        snprintf(names[i], sizeof names[i], "s%zu", i);
        variables[i] = (ngc_statistical){.name = names[i]};
        self.slope[i] = i < 12 ? (i % 2 ? 1 : -1) / (2 + (double)i) : 0;
    }
    return self;
}

typedef struct outcome {
    double value, distance;
    size_t spent;
} outcome;

static outcome search(design *circuit, ngc_worst_memory *memory, uint64_t seed, bool local) {
    ngc_function_evaluator evaluator = ngc_evaluator_of(&space, evaluate, circuit);
    ngc_goal goals[2] = {{NGC_GOAL_VALUE, {0, NGC_SIDE_MAX, 5}}, {NGC_GOAL_DISTANCE, {0, NGC_SIDE_MAX, 5}}};
    ngc_search_options options = {NGC_SEARCH_AUTO, 3, seed, memory, local};
    ngc_finding found[2];
    assert_ok(ngc_worst_search(&evaluator.evaluator, &options, goals, 2, found, &error));
    assert_int_equal(found[0].status, NGC_FINDING_CONVERGED);
    outcome result = {found[0].points[0].value, found[1].distance, evaluator.evaluator.spent};
    ngc_finding_free(&found[0]);
    ngc_finding_free(&found[1]);
    return result;
}

/* The memory goes through its document, as between two runs. Returns the resumed search's share of the
 * points. */
static double check_edit(design before, design after) {
    double share = 0;
    for (uint64_t seed = 1; seed <= 5; seed++) {
        ngc_worst_memory *first = ngc_worst_memory_new(&space), *second = ngc_worst_memory_new(&space);
        ngc_node *document = ngc_node_new(NGC_NODE_MAP);
        search(&before, first, seed, false);
        ngc_worst_memory_save(first, document);
        ngc_worst_memory_load(second, document);
        outcome cold = search(&after, NULL, seed, false), resumed = search(&after, second, seed, false);
        assert_near(resumed.value, cold.value, 0.01 * cold.value);
        assert_near(resumed.distance, cold.distance, 0.02 * fabs(cold.distance));
        share += (double)resumed.spent / (double)cold.spent / 5;
        ngc_node_free(document);
        ngc_worst_memory_free(first);
        ngc_worst_memory_free(second);
    }
    return share;
}

TEST(a_small_edit_costs_little) {
    design before = first_design(), after = before;
    after.slope[0] *= 0.95;
    after.slope[1] *= 0.95;
    assert_true(check_edit(before, before) < 0.6);
    assert_true(check_edit(before, after) < 0.6);
}

TEST(an_offset_changes_its_sign) {
    for (int doubling = 0; doubling < 6; doubling++) {
        design before = first_design();
        before.magnitude = true;
        before.offset = 0.02 * (1 << doubling);
        design after = before;
        after.offset = -before.offset;
        check_edit(before, after);
    }
}

TEST(the_gradient_turns) {
    design before = first_design(), after = before;
    after.slope[20] = 0.3;
    check_edit(before, after);
}

TEST(another_operating_corner_takes_over) {
    design before = first_design(), after = before;
    before.hot_gain = -0.11;
    after.hot_gain = -0.15;
    check_edit(before, after);
    check_edit(after, before);
}

TEST(a_narrow_dip_a_branch_or_steps_appear) {
    design before = first_design(), dipped = before, branched = before, stepped = before;
    dipped.dip = 0.8;
    branched.second_branch = 1.7;
    stepped.step = 0.4;
    check_edit(before, dipped);
    check_edit(before, branched);
    check_edit(before, stepped);
}

TEST(variables_come_and_go) {
    design before = first_design(), after = before;
    ngc_worst_memory *first = ngc_worst_memory_new(&space), *second = ngc_worst_memory_new(&space);
    ngc_node *document = ngc_node_new(NGC_NODE_MAP);
    search(&before, first, 1, false);
    ngc_worst_memory_save(first, document);
    variables[0].name = "new";
    variables[1].name = names[2];
    variables[2].name = names[1];
    after.slope[0] = 0.8;
    ngc_worst_memory_load(second, document);
    assert_near(search(&after, second, 1, false).value, 3 * 1.2 * ngc_norm(N, after.slope) + 0.5, 0.01);
    ngc_node_free(document);
    ngc_worst_memory_free(first);
    ngc_worst_memory_free(second);
}

TEST(a_local_search_follows_a_drifting_design_cheaply) {
    design circuit = first_design();
    ngc_worst_memory *memory = ngc_worst_memory_new(&space);
    search(&circuit, memory, 1, true);
    for (int step = 0; step < 5; step++) {
        circuit.slope[0] *= 0.8;
        outcome found = search(&circuit, memory, 1, true);
        assert_near(found.value, 3 * 1.2 * ngc_norm(N, circuit.slope) + 0.5, 0.02);
        assert_in_range(found.spent, 1, 50);
    }
    ngc_worst_memory_free(memory);
}

/* Each trap is solved again from its own answer. */
TEST(a_start_at_the_optimum_costs_less_than_none) {
    size_t cold = 0, resumed = 0;
    for (size_t t = 0; t < trap_count; t++) {
        trap_case run;
        trap_open(&run, &traps[t], 30, 1);
        run.memory = ngc_worst_memory_new(&run.space);
        assert_ok(trap_search(&run, NGC_SEARCH_AUTO, 1, &error));
        size_t first = run.evaluator.evaluator.spent;
        assert_ok(trap_search(&run, NGC_SEARCH_AUTO, 1, &error));
        if (trap_fault(&run, 1, true))
            fail_msg("%s: wrong %s", traps[t].name, trap_fault(&run, 1, true));
        cold += first;
        resumed += run.evaluator.evaluator.spent - first;
        ngc_worst_memory_free(run.memory);
        trap_close(&run);
    }
    assert_true((double)resumed < 0.5 * (double)cold);
}

/* No probe enters a corner that needs four variables at once, but a sample of the caller's lies in it. */
static void hidden_corner(void *context, const double *point, double *values) {
    (void)context;
    double least = fmin(fmin(point[1], point[2]), fmin(point[3], point[4])),
           sum = point[1] + point[2] + point[3] + point[4];
    values[0] = least > 0.5 && sum < 6.5 ? sum : point[0];
}

TEST(the_search_goes_on_from_a_callers_sample) {
    first_design();
    ngc_worst_memory *memory = ngc_worst_memory_new(&space);
    ngc_function_evaluator evaluator = ngc_evaluator_of(&space, hidden_corner, NULL);
    ngc_goal goal = {NGC_GOAL_VALUE, {0, NGC_SIDE_MAX}};
    double sample[N + 2] = {0, 1, 0.7, 1.2, 0.9, 2, -2, 2, -2};
    for (int call = 0; call < 2; call++) {
        ngc_finding found;
        assert_ok(ngc_worst_search(&evaluator.evaluator, &(ngc_search_options){NGC_SEARCH_AUTO, 3, 1, memory},
                                   &goal, 1, &found, &error));
        assert_near(found.points[0].value, call ? 6 : 3, 0.02);
        ngc_worst_memory_add_sample(memory, &goal.spec, sample);
        ngc_finding_free(&found);
    }
    ngc_worst_memory_free(memory);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_small_edit_costs_little),
        cmocka_unit_test(an_offset_changes_its_sign),
        cmocka_unit_test(the_gradient_turns),
        cmocka_unit_test(another_operating_corner_takes_over),
        cmocka_unit_test(a_narrow_dip_a_branch_or_steps_appear),
        cmocka_unit_test(variables_come_and_go),
        cmocka_unit_test(a_local_search_follows_a_drifting_design_cheaply),
        cmocka_unit_test(a_start_at_the_optimum_costs_less_than_none),
        cmocka_unit_test(the_search_goes_on_from_a_callers_sample),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
