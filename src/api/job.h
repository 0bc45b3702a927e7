/* The inside of the public handles. */
#ifndef NGC_API_JOB_H
#define NGC_API_JOB_H

#include "commands/launch.h"

struct ngc_job {
    const ngc_command *command; /* NULL for the study's own */
    char **inputs;
    size_t input_count;
    ngc_node *options;
    ngc_text option_words; /* as typed, for a shell, without those that change no result */
    const ngc_own_circuit *own;
    ngc_cluster *cluster;
    ngc_progress_callback on_progress;
    void *progress_context;
    atomic_bool cancelled;
};

struct ngc_result {
    ngc_findings findings;
    ngc_text summaries[2]; /* plain and in colour */
};

/* These run inside a guard. */
ngc_job *ngc_job_create(void);
void ngc_job_add_input(ngc_job *job, const char *input);
ngc_status ngc_job_add_option(ngc_job *job, const ngc_key *key, const char *value, ngc_error *error);
/* The key of an option spelled "--spec" or "-n". */
ngc_status ngc_find_option(const ngc_job *job, const char *spelled, const ngc_key **key, ngc_error *error);

/* ngc_guard, with numbers read and written the same way whatever locale the caller has set. */
ngc_status ngc_api_call(ngc_status (*body)(void *context, ngc_error *error), void *context, ngc_error *error);
/* The same for a job's work: with OpenBLAS on one thread, and using up a cancellation. */
ngc_status ngc_job_call(ngc_job *job, ngc_status (*body)(void *context, ngc_error *error), void *context,
                        ngc_error *error);

#endif
