/* A deck that stays open for a caller's own batches. */
#include "api/job.h"
#include "base/file.h"
#include "commands/commands.h"
#include "eval/cluster.h"
#include "eval/cores.h"
#include "eval/session.h"
#include "study/correlation.h"
#include "study/study_layers.h"

#include <math.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

struct ngc_simulation {
    ngc_job *job;
    ngc_monitor monitor;
    ngc_study *study;
    ngc_problem *problem;
    int lock; /* of the output folder; -1 for none */
    ngc_session session;
    ngc_evaluator *evaluator;
    ngc_variable_info *variables; /* [dimension] */
    ngc_notes notes;
    size_t notes_shown;
    char **warnings;
    size_t warning_count;
};

static void show_warnings(void *context) {
    ngc_simulation *self = context;
    for (; self->notes_shown < self->notes.count; self->notes_shown++) {
        if (self->notes.items[self->notes_shown].kind != NGC_NOTE_WARNING)
            continue;
        char *text = ngc_note_line(&self->notes.items[self->notes_shown]);
        *NGC_PUSH(self->warnings, self->warning_count) = text;
        ngc_monitor_warn(&self->monitor, text);
    }
}

static ngc_status read_study(ngc_simulation *self, ngc_error *error) {
    const ngc_job *job = self->job;
    if (job->own || job->input_count != 1)
        return ngc_fail(error, NGC_BAD_INPUT, "a simulation needs a job with one deck or study");
    ngc_request request = {.command = job->command,
                           .inputs = (const char *const *)job->inputs,
                           .input_count = 1,
                           .options = job->options,
                           .monitor = &self->monitor};
    ngc_node *root = NULL;
    const ngc_command *command = NULL;
    NGC_TRY(ngc_layer_read(job->inputs[0], (ngc_place){0}, ngc_all_keys(job->command).tables, &root, error));
    NGC_TRY(ngc_launch_study(&request, root, &command, &self->study, error));
    if (self->study->testbench_count == 0 || command == &ngc_campaign_command)
        return ngc_fail_at(error, ((ngc_place){job->inputs[0], 0}),
                           "a simulation needs a study with a deck, and no campaign");
    return ngc_problem_build(self->study, &self->notes, &self->problem, error);
}

static ngc_status start_workers(ngc_simulation *self, ngc_error *error) {
    ngc_cluster *cluster = self->job->cluster;
    const char *folder = ngc_as_string(ngc_get(self->job->options, "output"), NULL);
    if (folder) {
        NGC_TRY(ngc_make_folders(folder, error));
        NGC_TRY(ngc_lock_folder(folder, &self->lock, error));
    }
    size_t jobs =
        (size_t)ngc_as_number(ngc_get(self->study->root, "jobs"), cluster ? 1 : (double)ngc_usable_cores());
    ngc_launcher *launcher = NULL;
    NGC_TRY(cluster ? ngc_cluster_launcher(cluster, jobs, &launcher, error)
                    : ngc_local_launcher(jobs, &launcher, error));
    char *store = folder ? ngc_path_join(folder, NGC_STORE_NAME) : NULL;
    self->session.on_tick.call = show_warnings;
    self->session.on_tick.context = self;
    ngc_status status = ngc_session_open(&self->session, self->problem, self->study, launcher, store,
                                         &self->monitor, &self->notes, error);
    free(store);
    return status;
}

static ngc_variable_info describe_operating(const ngc_operating *variable) {
    ngc_variable_info described = {variable->name, NGC_VARIABLE_RANGE,    variable->low,    variable->nominal,
                                   variable->high, variable->level_count, variable->levels, variable->labels};
    if (variable->labels)
        described.kind = NGC_VARIABLE_CHOICE;
    if (variable->labels || !variable->levels)
        return described;
    described.kind = NGC_VARIABLE_LIST;
    described.low = described.high = described.nominal = variable->levels[(size_t)variable->nominal];
    for (size_t i = 0; i < variable->level_count; i++) {
        described.low = fmin(described.low, variable->levels[i]);
        described.high = fmax(described.high, variable->levels[i]);
    }
    return described;
}

static void describe_variables(ngc_simulation *self) {
    const ngc_space *space = self->evaluator->space;
    self->variables = NGC_NEW(ngc_variable_info, ngc_space_dimension(space));
    for (size_t i = 0; i < space->statistical_count; i++)
        self->variables[i] =
            (ngc_variable_info){space->statistical[i].name, NGC_VARIABLE_STATISTICAL, -INFINITY, 0, INFINITY};
    for (size_t i = 0; i < space->operating_count; i++)
        self->variables[space->statistical_count + i] = describe_operating(&space->operating[i]);
}

typedef struct call {
    ngc_job *job;
    ngc_simulation *simulation;
    const ngc_points *points;
    double *values;
} call;

static ngc_status open_simulation(void *context, ngc_error *error) {
    call *c = context;
    ngc_simulation *self = c->simulation = NGC_NEW(ngc_simulation, 1);
    *self = (ngc_simulation){
        c->job, {c->job->on_progress, c->job->progress_context, &c->job->cancelled}, .lock = -1};
    ngc_monitor_start(&self->monitor);
    ngc_status status = read_study(self, error);
    if (status == NGC_OK)
        status = start_workers(self, error);
    if (status == NGC_OK)
        status = ngc_session_settle(&self->session, error);
    show_warnings(self);
    NGC_TRY(status);
    if (self->session.witness.difference)
        return ngc_fail(error, NGC_NO_RESULT, "ngspice reads the deck differently: %s",
                        self->session.witness.difference);
    self->evaluator = &self->session.engine.evaluator;
    double budget = ngc_as_number(ngc_get(self->study->root, "budget"), NAN);
    self->evaluator->budget = isnan(budget) ? SIZE_MAX : (size_t)budget;
    if (self->study->correlation)
        NGC_TRY(ngc_correlation_wrap(self->study->correlation, self->evaluator, &self->evaluator, error));
    describe_variables(self);
    return NGC_OK;
}

ngc_status ngc_simulation_open(ngc_job *job, ngc_simulation **simulation, ngc_error *error) {
    call c = {.job = job};
    ngc_status status = ngc_job_call(job, open_simulation, &c, error);
    if (status != NGC_OK)
        ngc_simulation_close(&c.simulation);
    *simulation = c.simulation;
    return status;
}

static ngc_status save_store(void *store, ngc_error *error) {
    return ngc_store_save(store, true, error);
}

void ngc_simulation_close(ngc_simulation **simulation) {
    ngc_simulation *self = *simulation;
    if (!self)
        return;
    ngc_error unsaved;
    if (self->session.engine.store)
        ngc_api_call(save_store, self->session.engine.store, &unsaved);
    ngc_session_close(&self->session);
    if (self->lock >= 0)
        close(self->lock);
    ngc_problem_free(self->problem);
    ngc_study_free(self->study);
    ngc_notes_free(&self->notes);
    for (size_t i = 0; i < self->warning_count; i++)
        free(self->warnings[i]);
    free(self->warnings);
    free(self->variables);
    free(self);
    *simulation = NULL;
}

const ngc_variable_info *ngc_simulation_variable(const ngc_simulation *simulation, size_t index) {
    return index < ngc_space_dimension(simulation->evaluator->space) ? &simulation->variables[index] : NULL;
}

const char *ngc_simulation_measure(const ngc_simulation *simulation, size_t index) {
    const ngc_space *space = simulation->evaluator->space;
    return index < space->measure_count ? space->measures[index].name : NULL;
}

const char *ngc_simulation_warning(const ngc_simulation *simulation, size_t index) {
    return index < simulation->warning_count ? simulation->warnings[index] : NULL;
}

const ngc_job_progress *ngc_simulation_progress(const ngc_simulation *simulation) {
    return &simulation->monitor.progress;
}

static const char *variable_name(const ngc_simulation *self, size_t index) {
    const ngc_variable_info *variable = ngc_simulation_variable(self, index);
    return variable ? variable->name : NULL;
}

/* The columns of a caller's table. */
typedef struct columns {
    const char *what;
    const char *(*name_of)(const ngc_simulation *self, size_t index);
    const char *const *names; /* NULL for all */
    size_t count;
    size_t *indices; /* out [count] */
} columns;

/* A deck's parameter `ra` is the variable r2.ra where r2 uses it, so that is the likeliest meaning. */
static ngc_status refuse_name(const ngc_simulation *self, const columns *table, const char *name,
                              ngc_error *error) {
    ngc_suggestion nearest = {.word = name};
    for (size_t index = 0; table->name_of(self, index); index++) {
        const char *known = table->name_of(self, index), *dot = strrchr(known, '.');
        if (dot && strcasecmp(dot + 1, name) == 0)
            return ngc_fail(error, NGC_BAD_INPUT, "unknown %s '%s'; did you mean '%s'?", table->what, name,
                            known);
        ngc_suggest(&nearest, known);
    }
    return ngc_fail(error, NGC_BAD_INPUT, "unknown %s '%s'%s", table->what, name, nearest.hint);
}

static ngc_status find_columns(const ngc_simulation *self, const columns *table, ngc_error *error) {
    size_t known = 0;
    while (table->name_of(self, known))
        known++;
    if (!table->names && table->count != known)
        return ngc_fail(error, NGC_BAD_INPUT, "without names, %s_count must be %zu, not %zu", table->what,
                        known, table->count);
    for (size_t c = 0; c < table->count; c++) {
        size_t index = table->names ? 0 : c;
        while (table->names && index < known && strcasecmp(table->name_of(self, index), table->names[c]) != 0)
            index++;
        if (table->names && index == known)
            return refuse_name(self, table, table->names[c], error);
        for (size_t earlier = 0; earlier < c && table->names; earlier++)
            if (table->indices[earlier] == index)
                return ngc_fail(error, NGC_BAD_INPUT, "the %s '%s' is named twice", table->what,
                                table->names[c]);
        table->indices[c] = index;
    }
    return NGC_OK;
}

/* The evaluator's coordinate for a caller's value; NaN where the variable cannot have it. */
static double coordinate_of(const ngc_variable_info *variable, double value) {
    /* An optimiser's step to a bound, or a typed level, may miss it by rounding. */
    double slack = 1e-9 * fmax(fabs(variable->low), fabs(variable->high));
    bool inside = value >= variable->low - slack && value <= variable->high + slack;
    switch (variable->kind) {
    case NGC_VARIABLE_STATISTICAL:
        return value + 0.0; /* -0 is the same point as 0 */
    case NGC_VARIABLE_RANGE:
        return inside || value == variable->nominal ? value : NAN;
    case NGC_VARIABLE_CHOICE:
        return inside && value == floor(value) ? value : NAN;
    default:
        for (size_t level = 0; level < variable->level_count; level++)
            if (fabs(value - variable->levels[level]) <= 1e-9 * fabs(value))
                return (double)level;
        return NAN;
    }
}

static ngc_status fill_points(const ngc_simulation *self, const ngc_points *given, const size_t *variables,
                              double *points, ngc_error *error) {
    const ngc_space *space = self->evaluator->space;
    for (size_t p = 0; p < given->count; p++) {
        double *point = points + p * ngc_space_dimension(space);
        ngc_space_nominal(space, point);
        for (size_t c = 0; c < given->variable_count; c++) {
            const ngc_variable_info *variable = &self->variables[variables[c]];
            double value = given->coordinates[p * given->variable_count + c];
            point[variables[c]] = coordinate_of(variable, value);
            if (isnan(point[variables[c]]))
                return ngc_fail(error, NGC_BAD_INPUT, "point %zu: %g is %s of '%s', from %g to %g", p, value,
                                variable->kind == NGC_VARIABLE_RANGE ? "outside the range"
                                                                     : "not among the values",
                                variable->name, variable->low, variable->high);
        }
    }
    return NGC_OK;
}

static ngc_status simulate(ngc_simulation *self, const ngc_points *given, const double *points,
                           const size_t *measures, double *values, ngc_error *error) {
    size_t all = self->evaluator->space->measure_count, cells = given->count * all;
    bool *wanted = NGC_NEW(bool, cells);
    for (size_t p = 0; p < given->count; p++)
        for (size_t c = 0; c < given->measure_count; c++)
            wanted[p * all + measures[c]] = true;
    ngc_batch batch = {given->count, points, wanted, NGC_NEW(double, cells), NGC_NEW(uint8_t, cells)};
    ngc_announce(self->evaluator, "simulating", given->count);
    ngc_status status = ngc_evaluate(self->evaluator, &batch, error);
    for (size_t p = 0; p < given->count; p++)
        for (size_t c = 0; c < given->measure_count; c++)
            values[p * given->measure_count + c] = batch.values[p * all + measures[c]];
    free(wanted);
    free(batch.values);
    free(batch.outcomes);
    return status;
}

static ngc_status evaluate(void *context, ngc_error *error) {
    const call *c = context;
    ngc_simulation *self = c->simulation;
    const ngc_points *given = c->points;
    columns variables = {"variable", variable_name, given->variables, given->variable_count,
                         NGC_NEW(size_t, given->variable_count)};
    columns measures = {"measure", ngc_simulation_measure, given->measures, given->measure_count,
                        NGC_NEW(size_t, given->measure_count)};
    double *points = NGC_NEW(double, given->count *ngc_space_dimension(self->evaluator->space));
    ngc_status status = find_columns(self, &variables, error);
    if (status == NGC_OK)
        status = find_columns(self, &measures, error);
    if (status == NGC_OK)
        status = fill_points(self, given, variables.indices, points, error);
    if (status == NGC_OK)
        status = simulate(self, given, points, measures.indices, c->values, error);
    if (status == NGC_OK)
        status = ngc_session_settle(&self->session, error);
    show_warnings(self);
    free(points);
    free(variables.indices);
    free(measures.indices);
    return status;
}

ngc_status ngc_simulation_evaluate(ngc_simulation *simulation, const ngc_points *points, double *values,
                                   ngc_error *error) {
    return ngc_job_call(simulation->job, evaluate, &(call){NULL, simulation, points, values}, error);
}
