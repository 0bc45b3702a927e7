#include "api/describe.h"

#include "api/job.h"
#include "base/file.h"
#include "commands/versions.h"
#include "eval/simulator.h"
#include "eval/transport.h"

static void write_versions(ngc_text *out) {
    ngc_error missing;
    char *ngspice = NULL, *mpi = ngc_find_part(NGC_TRANSPORT_MODULE);
    ngc_node *versions = ngc_node_new(NGC_NODE_MAP);
    ngc_put_versions(versions, ngc_probe_ngspice(&ngspice, &missing) == NGC_OK ? ngspice : missing.message);
    ngc_put_string(versions, "mpi", mpi ? NGC_MPI_VERSION : "not built");
    for (size_t i = 0; i < versions->count; i++)
        ngc_text_printf(out, i == 0 ? "%s %s\n" : "  %-9s%s\n", versions->items[i]->key,
                        versions->items[i]->string);
    ngc_node_free(versions);
    free(ngspice);
    free(mpi);
}

typedef struct request {
    ngc_topic topic;
    const char *command;
    ngc_text text;
} request;

static ngc_status describe(void *context, ngc_error *error) {
    request *r = context;
    ngc_text_add(&r->text, "");
    switch (r->topic) {
    case NGC_TOPIC_HELP:
        ngc_write_help(r->command ? ngc_find_command(r->command) : NULL, &r->text);
        return NGC_OK;
    case NGC_TOPIC_VERSIONS:
        write_versions(&r->text);
        return NGC_OK;
    case NGC_TOPIC_SCHEMA:
        ngc_write_schema(&r->text);
        return NGC_OK;
    case NGC_TOPIC_MAN_PAGE:
        ngc_write_man_page(&r->text);
        return NGC_OK;
    case NGC_TOPIC_COMPLETION:
        ngc_write_completion(&r->text);
        return NGC_OK;
    }
    return ngc_fail(error, NGC_BAD_INPUT, "unknown topic %d", (int)r->topic);
}

ngc_status ngc_describe(ngc_topic topic, const char *command, char **text, ngc_error *error) {
    request r = {topic, command};
    ngc_status status = ngc_api_call(describe, &r, error);
    if (status != NGC_OK)
        ngc_text_free(&r.text);
    *text = r.text.data;
    return status;
}
