/* From a study's testbenches to their scripts and circuits. */
#include "study/measures.h"
#include "study/problem_parts.h"

#include <string.h>

/* What the reading of all testbenches shares. */
typedef struct reading {
    ngc_problem *problem;
    ngc_notes *notes;
    ngc_map found; /* "KIND NAME" of each name that some testbench has */
} reading;

static void *allocate(reading *self, size_t count, size_t size) {
    return ngc_arena_alloc(&self->problem->arena, count + 1, size);
}

static void mark(reading *self, char kind, const char *name, bool found) {
    char *key = ngc_format("%c %s", kind, name);
    if (found)
        ngc_map_put(&self->found, key, 0);
    free(key);
}

static bool is_marked(const reading *self, char kind, const char *name) {
    char *key = ngc_format("%c %s", kind, name);
    bool found = ngc_map_get(&self->found, key, NULL);
    free(key);
    return found;
}

/* One set of settings serves all testbenches, since they share the workers and the folder of corner decks. */
static ngc_status read_spiceinit(ngc_problem *problem, ngc_notes *notes, ngc_error *error) {
    const ngc_study *study = problem->study;
    const char *behavior = ngc_as_string(ngc_get(study->root, "compat"), NULL);
    if (behavior && behavior[strspn(behavior, "abcdefghijklmnopqrstuvwxyz3")])
        return ngc_fail_at(
            error, ngc_study_place(study, "compat"),
            "'%s' is no value for ngspice's ngbehavior; try hsa, ps, psa, lt, ltpsa or kiltpsa", behavior);
    for (size_t t = 0; t < study->testbench_count; t++) {
        ngc_spiceinit next = {0}, *kept = &problem->spiceinit;
        NGC_TRY(
            ngc_spiceinit_load(study->testbenches[t].deck, behavior, problem->version, notes, &next, error));
        if (kept->path && next.path && strcmp(kept->text, next.text) != 0)
            ngc_note_add(notes, NGC_NOTE_WARNING, (ngc_place){next.path, 0},
                         "not used: all testbenches of a study run with the settings of %s", kept->path);
        if (kept->path) {
            ngc_spiceinit_free(&next);
        } else {
            ngc_spiceinit_free(kept);
            *kept = next;
        }
    }
    return NGC_OK;
}

static ngc_status sort_ranges(ngc_problem *problem, ngc_error *error) {
    const ngc_study *study = problem->study;
    for (const ngc_range *range = study->ranges; range < study->ranges + study->range_count; range++) {
        if (range->sections)
            NGC_TRY(ngc_problem_add_list(problem, range, error));
        else
            *NGC_PUSH(problem->range_names, problem->range_count) = range->name;
    }
    return NGC_OK;
}

static ngc_circuit_options options_for(const ngc_problem *problem, const ngc_member *member) {
    ngc_circuit_options options = {.settings = member->settings,
                                   .setting_count = member->setting_count,
                                   .tolerances = problem->study->tolerances,
                                   .tolerance_count = problem->study->tolerance_count,
                                   .ranges = problem->range_names,
                                   .range_count = problem->range_count,
                                   .expressions = ngc_script_expressions(member->bench.script)};
    options.script_parameters = ngc_script_parameters(member->bench.script, &options.script_parameter_count);
    return options;
}

ngc_circuit *ngc_member_try(const ngc_problem *problem, const ngc_member *member, const ngc_deck *deck,
                            const ngc_setting *setting) {
    ngc_circuit_options options = options_for(problem, member);
    ngc_setting *settings = NGC_NEW(ngc_setting, member->setting_count + 1);
    for (size_t i = 0; i < member->setting_count; i++)
        settings[i] = member->settings[i];
    if (setting)
        settings[options.setting_count++] = *setting;
    options.settings = settings;
    ngc_notes notes = {0};
    ngc_error error = {0};
    ngc_circuit *circuit = NULL;
    ngc_status status = ngc_circuit_build(deck, &options, &notes, &circuit, &error);
    ngc_notes_free(&notes);
    free(settings);
    return status == NGC_OK ? circuit : NULL;
}

static ngc_status elaborate(reading *self, ngc_member *member, const ngc_deck *deck, ngc_error *error) {
    ngc_circuit_options options = options_for(self->problem, member);
    options.settings_found = allocate(self, options.setting_count, sizeof(bool));
    options.tolerances_found = allocate(self, options.tolerance_count, sizeof(bool));
    options.ranges_found = allocate(self, options.range_count, sizeof(bool));
    ngc_circuit *circuit = NULL;
    NGC_TRY(ngc_circuit_build(deck, &options, self->notes, &circuit, error));
    ngc_script_check(member->bench.script, circuit, self->notes);
    ngc_bench_add(&member->bench, circuit);
    for (size_t i = 0; i < options.setting_count; i++)
        mark(self, 's', options.settings[i].name, options.settings_found[i]);
    for (size_t i = 0; i < options.tolerance_count; i++)
        mark(self, 't', options.tolerances[i].pattern, options.tolerances_found[i]);
    for (size_t i = 0; i < options.range_count; i++)
        mark(self, 'r', options.ranges[i], options.ranges_found[i]);
    return NGC_OK;
}

static ngc_status read_member(reading *self, ngc_member *member, ngc_error *error) {
    ngc_problem *problem = self->problem;
    const ngc_testbench *testbench = member->testbench;
    for (size_t i = 0; i < testbench->setting_count; i++)
        *NGC_PUSH(member->settings, member->setting_count) = testbench->settings[i];
    NGC_TRY(ngc_member_plan_variants(problem, member, self->notes, error));
    const ngc_deck *own = member->decks[member->own_variant];
    ngc_spiceinit_add_control(&problem->spiceinit, ngc_deck_control(own), self->notes);
    NGC_TRY(ngc_testbench_read_script(problem->study, testbench, own, &problem->spiceinit, problem->version,
                                      self->notes, &member->bench.script, error));
    ngc_member_take_steps(problem, member, self->notes);
    for (size_t v = 0; v < member->deck_count; v++) {
        if (v != member->own_variant)
            NGC_TRY(ngc_member_read_deck(problem, member, v, NULL, self->notes, &member->decks[v], error));
        NGC_TRY(ngc_member_blame_variant(problem, member, v, elaborate(self, member, member->decks[v], error),
                                         error));
    }
    return NGC_OK;
}

/* A transistor, a diode or an instance has parameters, but no value of its own. */
static ngc_status refuse_valueless(const ngc_problem *problem, ngc_place place, const char *name,
                                   ngc_error *error) {
    static const char *const examples[][2] = {
        {"q", "bf"}, {"d", "is"}, {"j", "vto"}, {"mn", "w"}, {"x", "PARAMETER"}};
    for (size_t b = 0; b < problem->member_count; b++) {
        const char *found = ngc_circuit_first_match(ngc_member_circuit(&problem->members[b]), name);
        for (size_t i = 0; found && i < NGC_COUNT(examples); i++)
            if (strchr(examples[i][0], found[0]))
                return ngc_fail_at(error, place,
                                   "%s has no value of its own; name one of its parameters, as in '%s.%s'",
                                   found, name, examples[i][1]);
    }
    return NGC_OK;
}

static ngc_status no_such_name(const reading *self, ngc_place place, const char *what, const char *name,
                               ngc_error *error) {
    const ngc_problem *problem = self->problem;
    NGC_TRY(refuse_valueless(problem, place, name, error));
    ngc_suggestion nearest = {.word = name};
    ngc_suggest(&nearest, "temp");
    for (const ngc_member *member = problem->members; member < problem->members + problem->member_count;
         member++)
        ngc_circuit_suggest(ngc_member_circuit(member), &nearest);
    bool helps = nearest.best && strcmp(nearest.best, name) != 0;
    return ngc_fail_at(error, place, "%s has no %s '%s'%s",
                       problem->member_count == 1 ? problem->members[0].testbench->deck : "the study", what,
                       name, helps ? nearest.hint : "");
}

static ngc_status check_names(const reading *self, ngc_error *error) {
    const ngc_study *study = self->problem->study;
    NGC_TRY(ngc_problem_check_sections(self->problem, error));
    for (const ngc_range *range = study->ranges; range < study->ranges + study->range_count; range++)
        if (!range->sections && !is_marked(self, 'r', range->name))
            return no_such_name(self, range->place, ".param or element", range->name, error);
    for (size_t t = 0; t < study->testbench_count; t++)
        for (size_t i = 0; i < study->testbenches[t].setting_count; i++) {
            const ngc_setting *setting = &study->testbenches[t].settings[i];
            if (!is_marked(self, 's', setting->name))
                return no_such_name(self, setting->place, ".param or element", setting->name, error);
        }
    for (size_t i = 0; i < study->tolerance_count; i++)
        if (!is_marked(self, 't', study->tolerances[i].pattern))
            return no_such_name(self, study->tolerances[i].place, "element or .param that matches",
                                study->tolerances[i].pattern, error);
    return NGC_OK;
}

ngc_status ngc_problem_read(ngc_problem *problem, ngc_notes *notes, ngc_error *error) {
    const ngc_study *study = problem->study;
    const ngc_node *folders = ngc_get(study->root, "include_path");
    reading self = {.problem = problem, .notes = notes};
    problem->files = ngc_deck_files_new();
    problem->search_path = allocate(&self, ngc_count(folders), sizeof(char *));
    for (size_t i = 0; i < ngc_count(folders); i++)
        problem->search_path[problem->search_path_count++] = ngc_as_string(ngc_item(folders, i), ".");
    NGC_TRY(sort_ranges(problem, error));
    NGC_TRY(read_spiceinit(problem, notes, error));

    problem->members = allocate(&self, study->testbench_count, sizeof(ngc_member));
    ngc_status status = NGC_OK;
    while (status == NGC_OK && problem->member_count < study->testbench_count) {
        ngc_member *member = &problem->members[problem->member_count];
        member->testbench = &study->testbenches[problem->member_count++];
        status = read_member(&self, member, error);
    }
    if (status == NGC_OK)
        status = check_names(&self, error);
    ngc_map_free(&self.found);
    return status;
}
