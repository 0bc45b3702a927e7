/* libngcorner: worst-case corners and yield of ngspice netlists.
 *
 * Describe a job, run it, read the result. The library never prints and never exits: a call that can fail
 * returns an ngc_status and explains itself in the caller's ngc_error. A job belongs to one thread at a time.
 */
#ifndef NGCORNER_H
#define NGCORNER_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define NGC_API __attribute__((visibility("default")))

typedef enum ngc_status {
    NGC_OK = 0,
    NGC_BAD_INPUT = 1, /* a deck, study or option is wrong */
    NGC_NO_RESULT = 2, /* the input is well formed, but gives no result that can be trusted */
    NGC_SYSTEM = 3,    /* memory, disk, processes or a missing library */
    NGC_CANCELLED = 4,
    NGC_BUDGET = 5 /* the limit on simulations is spent */
} ngc_status;

typedef struct ngc_error {
    ngc_status status;
    char message[2048]; /* "file:line: cause" where there is a place */
} ngc_error;

typedef struct ngc_job ngc_job;
typedef struct ngc_result ngc_result;
typedef struct ngc_simulation ngc_simulation;
typedef struct ngc_cluster ngc_cluster;

NGC_API const char *ngc_version(void);

/* ---- Jobs. They copy the strings that they are given. ---- */

/* `command` is "worst", "mc" and so on, or NULL for the study's own. `input` is a deck or a study; it may be
 * NULL for a job with its own circuit. */
NGC_API ngc_status ngc_job_new(const char *command, const char *input, ngc_job **job, ngc_error *error);
/* A job from the program's command line, argv[0] left out. */
NGC_API ngc_status ngc_job_parse(size_t count, const char *const *arguments, ngc_job **job, ngc_error *error);
/* Gives a long option, without its dashes: ("spec", "gain>=60"). `value` is NULL for a flag. */
NGC_API ngc_status ngc_job_option(ngc_job *job, const char *option, const char *value, ngc_error *error);
NGC_API void ngc_job_free(ngc_job **job); /* clears the handle */

typedef struct ngc_job_progress {
    const char *stage;
    size_t simulated, reused, failed; /* points so far */
    size_t done, expected;            /* points of this stage; `expected` is 0 where unknown */
    double seconds;                   /* since the start */
    double seconds_left;              /* of this stage; negative where unknown */
    const char *warning;              /* not NULL, once, for each warning */
    const char *notice;               /* not NULL, once, for lines of output that come before the result */
    const char *interim;              /* not NULL, once, for results so far, which the summary repeats */
} ngc_job_progress;

/* Called about ten times a second, on the thread that runs the job. Returning false cancels. */
typedef bool (*ngc_progress_callback)(void *context, const ngc_job_progress *progress);
NGC_API void ngc_job_on_progress(ngc_job *job, ngc_progress_callback callback, void *context);

/* Stops the job's current or next run. Safe from other threads and from signal handlers. */
NGC_API void ngc_job_cancel(ngc_job *job);

/* ---- Another simulator in place of ngspice ---- */

typedef struct ngc_own_range {
    const char *name;
    double low, nominal, high;
} ngc_own_range;

/* A point is the statistical variables, independent and standard normal, and then the operating ones. */
typedef struct ngc_own_circuit {
    const char *const *statistical; /* names */
    size_t statistical_count;
    const ngc_own_range *operating;
    size_t operating_count;
    const char *const *measures; /* names */
    size_t measure_count;
    /* Sets values[count x measure_count] for points[count x (statistical_count + operating_count)]. NaN marks
     * a measure that failed at a point. Any status but NGC_OK ends the run with `error`. */
    ngc_status (*evaluate)(void *context, size_t count, const double *points, double *values,
                           ngc_error *error);
    void *context;
} ngc_own_circuit;

/* `circuit` must outlive the job. Such a job keeps no sample store, and writes files only where it is given
 * an input or the option "output". */
NGC_API void ngc_job_use_circuit(ngc_job *job, const ngc_own_circuit *circuit);

/* ---- Running ---- */

/* With NGC_OK, NGC_NO_RESULT and NGC_CANCELLED there is a result, which the caller frees, and the report is
 * written. With any other status *result is NULL. */
NGC_API ngc_status ngc_job_run(ngc_job *job, ngc_result **result, ngc_error *error);

/* The program's exit status: 0 where nothing is missed, 1 where a spec or the yield is, 3 where the result
 * cannot be trusted. */
NGC_API int ngc_result_verdict(const ngc_result *result);

/* Values of the report, by a path such as "measures.gain.min.worst.value" or "warnings.0". Where there is no
 * such value these give NaN, NULL and 0. Strings live as long as the result. */
NGC_API double ngc_result_number(const ngc_result *result, const char *path);
NGC_API const char *ngc_result_string(const ngc_result *result, const char *path);
NGC_API size_t ngc_result_count(const ngc_result *result, const char *path); /* of a map or list */
NGC_API const char *ngc_result_key(const ngc_result *result, const char *path, size_t index); /* of a map */
NGC_API const char *ngc_result_summary(const ngc_result *result,
                                       bool colour); /* the tables, for a terminal */
NGC_API void ngc_result_free(ngc_result **result);   /* clears the handle */

/* ---- Your own optimiser or sampler: batches of points on ngspice's workers ---- */

/* Reads the job's deck or study, starts the workers and checks the nominal circuit, as a command would. Each
 * of the job's ranges is a variable, so declare a design parameter as one: ("range", "w1=1u:100u"). The job's
 * command plays no part. Nothing is written, unless the option "output" names a folder for the sample store.
 *
 * The job must outlive the simulation: its callback gets the progress and warnings, and ngc_job_cancel ends a
 * batch. NGC_NO_RESULT where the nominal circuit does not simulate, or ngspice reads the deck differently. */
NGC_API ngc_status ngc_simulation_open(ngc_job *job, ngc_simulation **simulation, ngc_error *error);
NGC_API void ngc_simulation_close(ngc_simulation **simulation); /* clears the handle */

typedef enum ngc_variable_kind {
    NGC_VARIABLE_STATISTICAL =
        0,                  /* in sigmas: independent and standard normal, whatever the draw's distribution */
    NGC_VARIABLE_RANGE = 1, /* in its own unit, from `low` to `high`; or `nominal` */
    NGC_VARIABLE_LIST = 2,  /* one of `levels` */
    NGC_VARIABLE_CHOICE = 3 /* an index into `labels`, such as the sections of a library */
} ngc_variable_kind;

typedef struct ngc_variable_info {
    const char *name;
    ngc_variable_kind kind;
    double low, nominal, high;
    size_t level_count;
    const double *levels;
    const char *const *labels;
} ngc_variable_info;

/* Each gives NULL past the last. What they return lives as long as the simulation. */
NGC_API const ngc_variable_info *ngc_simulation_variable(const ngc_simulation *simulation, size_t index);
NGC_API const char *ngc_simulation_measure(const ngc_simulation *simulation, size_t index);
NGC_API const char *ngc_simulation_warning(const ngc_simulation *simulation, size_t index);

typedef struct ngc_points {
    size_t count;
    const char *const *variables; /* names; the others stay at nominal. NULL for all, in their order. */
    size_t variable_count;
    const double *coordinates;   /* [count x variable_count] */
    const char *const *measures; /* names; only their analyses are run. NULL for all, in their order. */
    size_t measure_count;
} ngc_points;

/* Sets values[count x measure_count], to NaN where a measure fails at a point. The points run in parallel,
 * and one that was asked for before costs nothing. With NGC_CANCELLED and NGC_BUDGET those that were not
 * reached are NaN. The simulation stays usable after any status but NGC_SYSTEM. */
NGC_API ngc_status ngc_simulation_evaluate(ngc_simulation *simulation, const ngc_points *points,
                                           double *values, ngc_error *error);
/* The points so far that were `simulated`, `reused` from the store, or `failed`. */
NGC_API const ngc_job_progress *ngc_simulation_progress(const ngc_simulation *simulation);

/* ---- More than one machine ---- */

/* Joins the MPI job that started this process, once in its life. Without one, *cluster is NULL and MPI is
 * never loaded. On rank 0 it returns at once with a cluster for ngc_job_use_cluster. On the other ranks it
 * simulates for rank 0 until that leaves, and then sets *served: such a process has nothing more to do. */
NGC_API ngc_status ngc_cluster_join(ngc_cluster **cluster, bool *served, ngc_error *error);
NGC_API void ngc_job_use_cluster(ngc_job *job, ngc_cluster *cluster);
NGC_API void ngc_cluster_leave(ngc_cluster **cluster); /* clears the handle */

/* ---- Texts ---- */

typedef enum ngc_topic {
    NGC_TOPIC_HELP = 0,     /* of `command`, or of the program where that is NULL or no command */
    NGC_TOPIC_VERSIONS = 1, /* ours, ngspice's and the libraries' */
    NGC_TOPIC_SCHEMA = 2,   /* the study's JSON Schema */
    NGC_TOPIC_MAN_PAGE = 3,
    NGC_TOPIC_COMPLETION = 4 /* for bash */
} ngc_topic;

/* The caller releases *text with free(). */
NGC_API ngc_status ngc_describe(ngc_topic topic, const char *command, char **text, ngc_error *error);

#ifdef __cplusplus
}
#endif

#endif
