#include "study/problem_parts.h"

#include <math.h>
#include <string.h>

const ngc_key ngc_problem_keys[] = {
    {"include_path", "include-path", 0, NGC_KEY_PATHS, "DIR", 0, 0,
     "A folder in which to look for includes that are not where the deck says"},
    {"compat", "compat", 0, NGC_KEY_STRING, "MODE", 0, 0,
     "ngspice's ngbehavior, such as hsa or ltpsa (default: that of the .spiceinit)"},
    {"loop", "loop", 0, NGC_KEY_STRING, "LINE|none", 0, 0,
     "The line of the script's own Monte Carlo loop (default: found from the script)"},
    {"libngspice", "libngspice", 0, NGC_KEY_PATH, "FILE", 0, 0,
     "Another build of ngspice's library (default: $NGCORNER_LIBNGSPICE, or the system's)"},
    {"reparse", "reparse", 0, NGC_KEY_FLAG, NULL, 0, 0,
     "Take no shortcut: parse each sample anew and simulate it as its corner deck would be"},
    {"verify", "verify", 0, NGC_KEY_FLAG, NULL, 0, 0,
     "Have ngspice itself read all of the deck, however slow, and compare (default: where it is quick)"},
    {"no_verify", "no-verify", 0, NGC_KEY_FLAG, NULL, 0, 0, "Do not have ngspice itself read the deck"},
    {NULL}};

ngc_status ngc_problem_new(const ngc_study *study, int version, ngc_notes *notes, ngc_problem **problem,
                           ngc_error *error) {
    ngc_problem *made = NGC_NEW(ngc_problem, 1);
    made->study = study;
    made->version = version;
    ngc_status status = ngc_problem_read(made, notes, error);
    if (status == NGC_OK)
        status = ngc_problem_join(made, notes, error);
    if (status != NGC_OK) {
        ngc_problem_free(made);
        return status;
    }
    ngc_problem_list_asked(made, notes);
    ngc_problem_list_data_files(made);
    *problem = made;
    return NGC_OK;
}

void ngc_problem_free(ngc_problem *problem) {
    if (!problem)
        return;
    for (size_t b = 0; b < problem->member_count; b++) {
        ngc_member *member = &problem->members[b];
        ngc_bench_free(&member->bench);
        for (size_t v = 0; v < member->deck_count; v++)
            if (member->decks[v])
                ngc_deck_free(member->decks[v]);
        free(member->settings);
    }
    for (size_t i = 0; i < problem->asked_count; i++) {
        free(problem->asked[i].variables);
        free(problem->asked[i].parts);
    }
    ngc_deck_files_free(problem->files);
    free(problem->asked);
    free(problem->data_files);
    free(problem->lists);
    free(problem->steps);
    free(problem->range_names);
    ngc_spiceinit_free(&problem->spiceinit);
    free(problem->statistical);
    free(problem->statistical_places);
    free(problem->operating);
    free(problem->measures);
    ngc_arena_free(&problem->arena);
    free(problem);
}

const ngc_space *ngc_problem_space(const ngc_problem *problem) {
    return &problem->space;
}

const char *ngc_problem_spiceinit(const ngc_problem *problem) {
    return problem->spiceinit.text ? problem->spiceinit.text : "";
}

size_t ngc_problem_bench_count(const ngc_problem *problem) {
    return problem->member_count;
}

const ngc_bench *ngc_problem_bench(const ngc_problem *problem, size_t bench) {
    return &problem->members[bench].bench;
}

size_t ngc_problem_first_measure(const ngc_problem *problem, size_t bench) {
    return bench < problem->member_count ? problem->members[bench].first_measure
                                         : problem->space.measure_count;
}

size_t ngc_problem_bench_of(const ngc_problem *problem, size_t measure) {
    size_t bench = 0;
    while (bench + 1 < problem->member_count && problem->members[bench + 1].first_measure <= measure)
        bench++;
    return bench;
}

size_t ngc_level_at(const ngc_problem *problem, size_t coordinate, const double *point) {
    if (coordinate == NGC_ABSENT)
        return 0;
    const ngc_operating *list = &problem->operating[coordinate - problem->space.statistical_count];
    return (size_t)fmin(fmax(round(point[coordinate]), 0), list->high);
}

static double value_at(const ngc_problem *problem, size_t coordinate, const double *point) {
    size_t first = problem->space.statistical_count;
    const double *levels = coordinate < first ? NULL : problem->operating[coordinate - first].levels;
    return levels ? levels[ngc_level_at(problem, coordinate, point)] : point[coordinate];
}

void ngc_problem_inputs(const ngc_problem *problem, size_t bench, const double *point, double *inputs,
                        double *draws) {
    const ngc_member *member = &problem->members[bench];
    size_t variant = ngc_problem_variant(problem, bench, point), count = 0;
    const ngc_input *declared = ngc_circuit_inputs(member->bench.variants[variant].circuit, &count);
    const size_t *coordinates = member->input_coordinates[variant];
    for (size_t i = 0; i < count; i++)
        inputs[i] =
            coordinates[i] == NGC_ABSENT ? declared[i].nominal : value_at(problem, coordinates[i], point);
    ngc_script_draws(member->bench.script, &count);
    for (size_t i = 0; i < count && draws; i++)
        draws[i] = point[member->draw_coordinates[i]];
}

/* All of a host that writing a script needs: the values of the deck's expressions. */
typedef struct paper_host {
    ngc_host host;
    ngc_numbers numbers;
} paper_host;

static void paper_set_parameter(ngc_host *host, size_t index, double value) {
    ngc_numbers_set_parameter(&((paper_host *)host)->numbers, index, value);
}

static bool paper_reset(ngc_host *host) {
    ngc_numbers_evaluate(&((paper_host *)host)->numbers);
    return true;
}

static double paper_expression(ngc_host *host, size_t index) {
    return ngc_numbers_expression(&((paper_host *)host)->numbers, index);
}

void ngc_problem_write_deck(const ngc_problem *problem, size_t measure, const double *point,
                            const char *title, ngc_text *out) {
    size_t b = ngc_problem_bench_of(problem, measure), draw_count = 0, measure_count = 0;
    const ngc_member *member = &problem->members[b];
    const ngc_script *script = member->bench.script;
    const ngc_variant *variant = &member->bench.variants[ngc_problem_variant(problem, b, point)];
    const char *own_name = ngc_script_measures(script, &measure_count)[measure - member->first_measure].name;
    ngc_script_draws(script, &draw_count);
    paper_host paper = {
        {.set_parameter = paper_set_parameter, .reset = paper_reset, .expression = paper_expression},
        ngc_numbers_new(variant)};
    double *draws = NGC_NEW(double, draw_count);
    ngc_problem_inputs(problem, b, point, paper.numbers.inputs, draws);
    ngc_numbers_evaluate(&paper.numbers);

    ngc_text_add(out, "* ");
    for (const char *c = title; *c; c++)
        ngc_text_char(out, (char)((unsigned char)*c < ' ' ? ' ' : *c));
    ngc_text_char(out, '\n');
    ngc_circuit_write_open(variant->circuit, paper.numbers.inputs, out);
    if (*ngc_script_saves(script))
        ngc_text_printf(out, ".save all %s\n", ngc_script_saves(script));
    ngc_text_add(out, ".control\n");
    unsigned seed = ngc_numbers_noise_seed(&paper.numbers);
    if (seed)
        ngc_text_printf(out, "setseed %u\n", seed);
    ngc_script_write(script, &paper.host, draws, NULL, out);
    if (strcmp(own_name, problem->measures[measure].name) != 0)
        ngc_text_printf(out, "echo %s = $&%s\n", problem->measures[measure].name, own_name);
    ngc_text_add(out, ".endc\n.end\n");
    ngc_numbers_free(&paper.numbers);
    free(draws);
}

/* The two sides of a variable are given apart where one is more than this many times the other. */
static const double unequal_ratio = 1.1;

/* `shift` is that of a draw upward, and `opposite` the amount of one downward. */
static void describe_deviation(ngc_distribution distribution, ngc_shift shift, double opposite,
                               ngc_node *node) {
    double scale = shift.relative ? 100 : 1, size = fabs(shift.amount) * scale,
           other = fabs(opposite) * scale;
    ngc_put_string(node, "of", shift.of);
    if (fmax(size, other) > unequal_ratio * fmin(size, other)) {
        ngc_put_number(node, "down", fmin(shift.amount, opposite) * scale);
        ngc_put_number(node, "up", fmax(shift.amount, opposite) * scale);
        size = (size + other) / 2;
    }
    ngc_put_number(node, "deviation", distribution == NGC_UNIFORM ? size / sqrt(3) : size);
    if (distribution != NGC_NORMAL)
        ngc_put_number(node, "half_width", size);
    if (shift.relative || shift.unit)
        ngc_put_string(node, "unit", shift.relative ? "%" : shift.unit);
}

static void describe_statistical(const ngc_problem *problem, size_t index, ngc_shift shift, double opposite,
                                 ngc_node *parent) {
    const ngc_statistical *variable = &problem->statistical[index];
    ngc_place place = problem->statistical_places[index];
    ngc_node *node = ngc_put_map(parent, variable->name);
    ngc_put_string(node, "distribution", ngc_distribution_name(variable->distribution));
    if (shift.of)
        describe_deviation(variable->distribution, shift, opposite, node);
    if (variable->device)
        ngc_put_string(node, "device", variable->device);
    if (place.file)
        ngc_put_string(node, "file", place.file);
    if (place.line > 0)
        ngc_put_count(node, "line", (size_t)place.line);
}

static void describe_operating(const ngc_operating *variable, ngc_node *parent) {
    ngc_node *node = ngc_put_map(parent, variable->name);
    if (variable->labels) {
        ngc_put_string(node, "nominal", variable->labels[(size_t)variable->nominal]);
        for (size_t i = 0; i < variable->level_count; i++)
            ngc_put_string(ngc_put_list(node, "sections"), NULL, variable->labels[i]);
    } else if (variable->levels) {
        ngc_put_number(node, "nominal", variable->levels[(size_t)variable->nominal]);
        ngc_put_numbers(node, "values", variable->level_count, variable->levels);
    } else {
        ngc_put_number(node, "nominal", variable->nominal);
        ngc_put_number(node, "low", variable->low);
        ngc_put_number(node, "high", variable->high);
    }
}

void ngc_problem_describe(const ngc_problem *problem, ngc_node *map) {
    ngc_node *statistical = ngc_put_map(map, "statistical"), *operating = ngc_put_map(map, "operating");
    ngc_shift *shifts = NGC_NEW(ngc_shift, problem->space.statistical_count);
    ngc_shift *opposites = NGC_NEW(ngc_shift, problem->space.statistical_count);
    ngc_problem_deviations(problem, 1, shifts);
    ngc_problem_deviations(problem, -1, opposites);
    for (size_t i = 0; i < problem->space.statistical_count; i++)
        describe_statistical(problem, i, shifts[i], opposites[i].amount, statistical);
    free(opposites);
    free(shifts);
    for (size_t i = 0; i < problem->space.operating_count; i++)
        describe_operating(&problem->operating[i], operating);
    for (size_t b = 0; b < problem->member_count; b++) {
        ngc_node *node = ngc_put_map(ngc_put_list(map, "testbenches"), NULL);
        ngc_put_string(node, "deck", problem->members[b].testbench->deck);
        ngc_node *names = ngc_put_list(node, "measures");
        for (size_t m = problem->members[b].first_measure; m < ngc_problem_first_measure(problem, b + 1); m++)
            ngc_put_string(names, NULL, problem->measures[m].name);
        ngc_script_describe(problem->members[b].bench.script, ngc_put_map(node, "script"));
    }
    if (problem->spiceinit.path)
        ngc_put_string(map, "spiceinit", problem->spiceinit.path);
    if (problem->spiceinit.behavior)
        ngc_put_string(map, "compat", problem->spiceinit.behavior);
}
