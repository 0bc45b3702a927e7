#include "study/problem_parts.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

const ngc_circuit *ngc_member_circuit(const ngc_member *member) {
    return member->bench.variants[member->own_variant].circuit;
}

/* The evaluated numbers of one testbench. The caller frees them. */
static ngc_numbers numbers_at(const ngc_problem *problem, size_t bench, const double *point) {
    const ngc_bench *own = &problem->members[bench].bench;
    ngc_numbers numbers = ngc_numbers_new(&own->variants[ngc_problem_variant(problem, bench, point)]);
    ngc_problem_inputs(problem, bench, point, numbers.inputs, NULL);
    ngc_numbers_evaluate(&numbers);
    return numbers;
}

const ngc_transistor *ngc_problem_transistors(const ngc_problem *problem, size_t bench, size_t *count) {
    return ngc_circuit_transistors(ngc_member_circuit(&problem->members[bench]), count);
}

double ngc_problem_gate_area(const ngc_problem *problem, const double *point) {
    ngc_numbers numbers = numbers_at(problem, 0, point);
    double area = ngc_circuit_gate_area(numbers.variant->circuit, numbers.scratch);
    ngc_numbers_free(&numbers);
    return area;
}

uint64_t ngc_problem_bins(const ngc_problem *problem, const double *point) {
    uint64_t key = 0;
    for (size_t b = 0; b < problem->member_count; b++) {
        ngc_numbers numbers = numbers_at(problem, b, point);
        size_t count = 0;
        const ngc_slot *slots = ngc_circuit_slots(numbers.variant->circuit, &count);
        for (size_t s = 0; s < count; s++)
            if (slots[s].kind == NGC_SLOT_TEXT && numbers.slots[s] != 0 &&
                strcmp(slots[s].parameter, "if") == 0)
                key = XXH3_64bits_withSeed(&s, sizeof s, key + b);
        ngc_numbers_free(&numbers);
    }
    return key;
}

/* Fills the shifts that are still unknown from one testbench, as each draw goes from 0 to its place in `to`.
 */
static void add_shifts(const ngc_problem *problem, size_t bench, const double *point, const double *to,
                       ngc_shift *shifts) {
    ngc_numbers numbers = numbers_at(problem, bench, point);
    const size_t *coordinates =
        problem->members[bench].input_coordinates[ngc_problem_variant(problem, bench, point)];
    size_t statistical = problem->space.statistical_count;
    double *ends = NGC_NEW(double, numbers.input_count);
    ngc_shift *own = NGC_NEW(ngc_shift, numbers.input_count);
    for (size_t i = 0; i < numbers.input_count; i++)
        ends[i] = coordinates[i] < statistical ? to[coordinates[i]] : 0;
    ngc_circuit_shifts(numbers.variant->circuit, numbers.inputs, ends, own);
    for (size_t i = 0; i < numbers.input_count; i++)
        if (coordinates[i] < statistical && !shifts[coordinates[i]].of)
            shifts[coordinates[i]] = own[i];
    free(own);
    free(ends);
    ngc_numbers_free(&numbers);
}

static void find_shifts(const ngc_problem *problem, const double *point, const double *to,
                        ngc_shift *shifts) {
    for (size_t i = 0; i < problem->space.statistical_count; i++)
        shifts[i] = (ngc_shift){0};
    for (size_t b = 0; b < problem->member_count; b++)
        add_shifts(problem, b, point, to, shifts);
}

void ngc_problem_shifts(const ngc_problem *problem, const double *point, ngc_shift *shifts) {
    find_shifts(problem, point, point, shifts);
}

void ngc_problem_deviations(const ngc_problem *problem, int direction, ngc_shift *shifts) {
    const ngc_space *space = &problem->space;
    double *point = NGC_NEW(double, ngc_space_dimension(space)),
           *to = NGC_NEW(double, space->statistical_count);
    ngc_space_nominal(space, point);
    for (size_t i = 0; i < space->statistical_count; i++)
        to[i] = copysign(space->statistical[i].distribution == NGC_NORMAL ? 1 : INFINITY, direction);
    find_shifts(problem, point, to, shifts);
    free(to);
    free(point);
}

const ngc_asked *ngc_problem_asked(const ngc_problem *problem, size_t *count) {
    *count = problem->asked_count;
    return problem->asked;
}

static void add_data_file(ngc_problem *problem, const char *path) {
    for (size_t i = 0; i < problem->data_file_count; i++)
        if (strcmp(problem->data_files[i], path) == 0)
            return;
    *NGC_PUSH(problem->data_files, problem->data_file_count) = path;
}

void ngc_problem_list_data_files(ngc_problem *problem) {
    for (const ngc_member *member = problem->members; member < problem->members + problem->member_count;
         member++) {
        for (size_t v = 0, count = 0; v < member->bench.variant_count; v++) {
            const char *const *files = ngc_circuit_data_files(member->bench.variants[v].circuit, &count);
            for (size_t i = 0; i < count; i++)
                add_data_file(problem, files[i]);
        }
    }
    char *rest = ngc_arena_strdup(&problem->arena, ngc_problem_spiceinit(problem));
    for (char *line; (line = strsep(&rest, "\n"));) {
        const char *command = strsep(&line, "'"), *path = strsep(&line, "'");
        if (path && (strcmp(command, "osdi ") == 0 || strcmp(command, "codemodel ") == 0))
            add_data_file(problem, path);
    }
}

const char *const *ngc_problem_data_files(const ngc_problem *problem, size_t *count) {
    *count = problem->data_file_count;
    return problem->data_files;
}

const char *ngc_problem_own_reading(const ngc_problem *problem, size_t bench) {
    return ngc_circuit_own_reading(ngc_member_circuit(&problem->members[bench]));
}
