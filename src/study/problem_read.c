/* From a study's testbenches to their scripts and circuits. */
#include "study/problem_parts.h"

#include <string.h>

/* What the reading of all testbenches shares. Its arrays are in the problem's arena. */
typedef struct reading {
    ngc_problem *problem;
    ngc_notes *notes;
    const char **search_path;
    size_t search_path_count;
    const char **range_names; /* without the list of sections */
    size_t range_count;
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
        NGC_TRY(ngc_spiceinit_read(study->testbenches[t].deck, behavior, notes, &next, error));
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

static ngc_status sort_ranges(reading *self, ngc_error *error) {
    const ngc_study *study = self->problem->study;
    self->range_names = allocate(self, study->range_count, sizeof(char *));
    for (const ngc_range *range = study->ranges; range < study->ranges + study->range_count; range++) {
        if (range->sections && self->problem->sections)
            return ngc_fail_at(error, range->place, "'%s' is a second list of sections; a study can have one",
                               range->name);
        if (range->sections)
            self->problem->sections = range;
        else
            self->range_names[self->range_count++] = range->name;
    }
    return NGC_OK;
}

static ngc_status read_deck(reading *self, ngc_member *member, const char *section, ngc_deck **deck,
                            ngc_error *error) {
    const ngc_range *list = self->problem->sections;
    ngc_deck_options options = {.behavior = self->problem->spiceinit.behavior,
                                .search_path = self->search_path,
                                .search_path_count = self->search_path_count,
                                .spiceinit = self->problem->spiceinit.text,
                                .version = self->problem->version,
                                .settings = member->testbench->settings,
                                .setting_count = member->testbench->setting_count,
                                .section = section,
                                .sections = list ? list->sections : NULL,
                                .section_count = list ? list->level_count : 0};
    return ngc_deck_read(member->testbench->deck, &options, self->notes, deck, error);
}

/* The circuit without the script's changes, for the names of its nodes. NULL where it is not needed, or has
 * an error, which its second reading reports. */
static ngc_circuit *circuit_to_print(const reading *self, const ngc_testbench *testbench,
                                     const ngc_deck *deck) {
    if (!ngc_script_prints_all(ngc_deck_control(deck)) && !ngc_script_prints_all(ngc_deck_requests(deck)))
        return NULL;
    ngc_circuit_options options = {.settings = testbench->settings,
                                   .setting_count = testbench->setting_count,
                                   .ranges = self->range_names,
                                   .range_count = self->range_count};
    ngc_notes notes = {0};
    ngc_error error = {0};
    ngc_circuit *circuit = NULL;
    ngc_status status = ngc_circuit_build(deck, &options, &notes, &circuit, &error);
    ngc_notes_free(&notes);
    return status == NGC_OK ? circuit : NULL;
}

static ngc_status read_script(reading *self, ngc_member *member, const ngc_deck *deck, ngc_error *error) {
    const ngc_testbench *testbench = member->testbench;
    size_t count = self->range_count + testbench->setting_count;
    const char **overridden = allocate(self, count, sizeof(char *));
    for (size_t i = 0; i < count; i++)
        overridden[i] =
            i < self->range_count ? self->range_names[i] : testbench->settings[i - self->range_count].name;
    ngc_script_options options = {.measures = testbench->measures,
                                  .measure_count = testbench->measure_count,
                                  .loop = ngc_as_string(ngc_get(self->problem->study->root, "loop"), NULL),
                                  .definitions = self->problem->spiceinit.definitions,
                                  .overridden = overridden,
                                  .overridden_count = count};
    ngc_circuit *circuit = circuit_to_print(self, testbench, deck);
    options.solution = circuit ? ngc_circuit_solution(circuit) : NULL;
    ngc_status status = ngc_script_read(ngc_deck_control(deck), ngc_deck_requests(deck), &options,
                                        self->notes, &member->bench.script, error);
    ngc_circuit_free(circuit);
    return status;
}

static ngc_status elaborate(reading *self, ngc_member *member, const ngc_deck *deck, ngc_error *error) {
    const ngc_study *study = self->problem->study;
    const ngc_testbench *testbench = member->testbench;
    ngc_circuit_options options = {.settings = testbench->settings,
                                   .setting_count = testbench->setting_count,
                                   .tolerances = study->tolerances,
                                   .tolerance_count = study->tolerance_count,
                                   .ranges = self->range_names,
                                   .range_count = self->range_count,
                                   .expressions = ngc_script_expressions(member->bench.script),
                                   .settings_found = allocate(self, testbench->setting_count, sizeof(bool)),
                                   .tolerances_found = allocate(self, study->tolerance_count, sizeof(bool)),
                                   .ranges_found = allocate(self, self->range_count, sizeof(bool))};
    options.script_parameters = ngc_script_parameters(member->bench.script, &options.script_parameter_count);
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
    const ngc_range *list = self->problem->sections;
    ngc_deck *own = NULL;
    NGC_TRY(read_deck(self, member, NULL, &own, error));
    const char *section = list ? ngc_deck_section(own) : NULL;
    member->sectioned = section != NULL;
    member->deck_count = section ? list->level_count : 1;
    for (size_t v = 0; section && v < member->deck_count; v++)
        if (strcasecmp(list->sections[v], section) == 0)
            member->own_variant = v;
    member->decks = allocate(self, member->deck_count, sizeof(ngc_deck *));
    member->decks[member->own_variant] = own;
    if (section)
        mark(self, 'r', list->name, true);

    ngc_spiceinit_add_control(&self->problem->spiceinit, ngc_deck_control(own), self->notes);
    NGC_TRY(read_script(self, member, own, error));
    for (size_t v = 0; v < member->deck_count; v++) {
        if (section && v != member->own_variant)
            NGC_TRY(read_deck(self, member, list->sections[v], &member->decks[v], error));
        NGC_TRY(elaborate(self, member, member->decks[v], error));
    }
    return NGC_OK;
}

static ngc_status no_such_name(const reading *self, ngc_place place, const char *what, const char *name,
                               ngc_error *error) {
    const ngc_problem *problem = self->problem;
    ngc_suggestion nearest = {.word = name};
    ngc_suggest(&nearest, "temp");
    for (const ngc_member *member = problem->members; member < problem->members + problem->member_count;
         member++)
        ngc_circuit_suggest(member->bench.variants[member->own_variant].circuit, &nearest);
    bool helps = nearest.best && strcmp(nearest.best, name) != 0;
    return ngc_fail_at(error, place, "%s has no %s '%s'%s",
                       problem->member_count == 1 ? problem->members[0].testbench->deck : "the study", what,
                       name, helps ? nearest.hint : "");
}

static ngc_status check_names(const reading *self, ngc_error *error) {
    const ngc_study *study = self->problem->study;
    for (const ngc_range *range = study->ranges; range < study->ranges + study->range_count; range++) {
        if (is_marked(self, 'r', range->name))
            continue;
        if (range->sections)
            return ngc_fail_at(
                error, range->place,
                "no .lib card names a section of '%s'; the list must hold the deck's own section",
                range->name);
        return no_such_name(self, range->place, ".param or source", range->name, error);
    }
    for (size_t t = 0; t < study->testbench_count; t++)
        for (size_t i = 0; i < study->testbenches[t].setting_count; i++) {
            const ngc_setting *setting = &study->testbenches[t].settings[i];
            if (!is_marked(self, 's', setting->name))
                return no_such_name(self, setting->place, ".param", setting->name, error);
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
    reading self = {.problem = problem, .notes = notes, .search_path_count = ngc_count(folders)};
    self.search_path = allocate(&self, self.search_path_count, sizeof(char *));
    for (size_t i = 0; i < self.search_path_count; i++)
        self.search_path[i] = ngc_as_string(ngc_item(folders, i), ".");
    NGC_TRY(sort_ranges(&self, error));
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
