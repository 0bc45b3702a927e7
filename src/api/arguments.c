/* A command line to a job. getopt is not used: it has global state, and accepts abbreviations that a later
 * option could make ambiguous. */
#include "api/job.h"
#include "commands/commands.h"

#include <string.h>

typedef struct parser {
    const char *const *arguments;
    size_t count, next;
    ngc_job *job;
} parser;

/* "--name", "--name=value", "--name value", "-n value" or "-nvalue". */
static ngc_status read_option(parser *p, const char *argument, ngc_error *error) {
    bool long_form = argument[1] == '-';
    size_t length = long_form ? strcspn(argument, "=") : 2;
    const char *value = argument[length] == '\0' ? NULL : argument + length + long_form;
    char *spelled = ngc_strndup(argument, length);
    const ngc_key *key = NULL;
    ngc_status status = ngc_find_option(p->job, spelled, &key, error);
    free(spelled);
    if (!long_form && value) { /* "-sigma" and "-nx" are slips, whatever their first letter is */
        spelled = ngc_format("-%s", argument);
        const ngc_key *meant = NULL;
        ngc_error lookup;
        if (ngc_find_option(p->job, spelled, &meant, &lookup) == NGC_OK)
            status =
                ngc_fail(error, NGC_BAD_INPUT, "unknown option '%s'; did you mean '%s'?", argument, spelled);
        free(spelled);
    }
    NGC_TRY(status);
    if (!value && key->type != NGC_KEY_FLAG && p->next < p->count &&
        !ngc_starts_with(p->arguments[p->next], "--"))
        value = p->arguments[p->next++];
    return ngc_job_add_option(p->job, key, value, error);
}

static ngc_status parse(void *context, ngc_error *error) {
    parser *p = context;
    ngc_job *job = p->job = ngc_job_create();
    bool options_ended = false;
    while (p->next < p->count) {
        const char *argument = p->arguments[p->next++];
        if (!options_ended && strcmp(argument, "--") == 0)
            options_ended = true;
        else if (!options_ended && argument[0] == '-' && argument[1] != '\0')
            NGC_TRY(read_option(p, argument, error));
        else if (!options_ended && !job->command && job->input_count == 0 && ngc_find_command(argument))
            job->command = ngc_find_command(argument);
        else
            ngc_job_add_input(job, argument);
    }
    return NGC_OK;
}

ngc_status ngc_job_parse(size_t count, const char *const *arguments, ngc_job **job, ngc_error *error) {
    parser p = {arguments, count};
    ngc_status status = ngc_api_call(parse, &p, error);
    if (status != NGC_OK)
        ngc_job_free(&p.job);
    *job = p.job;
    return status;
}
