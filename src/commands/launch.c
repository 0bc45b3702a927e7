#include "commands/launch.h"

#include "base/file.h"
#include "commands/commands.h"
#include "commands/corners/named.h"
#include "study/study_layers.h"

#include <string.h>

void ngc_findings_free(ngc_findings *findings) {
    ngc_node_free(findings->report);
    ngc_summary_free(&findings->summary);
    findings->report = NULL;
}

static ngc_status choose_command(const ngc_request *request, const ngc_node *root,
                                 const ngc_command **command, ngc_error *error) {
    const ngc_node *named = ngc_get(root, "command");
    bool formulas_alone =
        ngc_get(root, "formulas") && !ngc_get(root, "deck") && !ngc_get(root, "testbenches");
    NGC_TRY(ngc_command_named(ngc_as_string(named, formulas_alone ? "bounds" : "worst"),
                              named ? named->place : (ngc_place){0}, command, error));
    if (request->command)
        *command = request->command;
    if (ngc_get(root, "campaign"))
        *command = &ngc_campaign_command;
    return NGC_OK;
}

/* Reads the result that `from` names, if the command takes one, and lays its keys under the study's. */
static ngc_status read_earlier(const ngc_request *request, const ngc_command *command,
                               const ngc_node *options, ngc_node *root, ngc_error *error) {
    const ngc_node *from = ngc_get(options, "from") ? ngc_get(options, "from") : ngc_get(root, "from");
    if (!from || !ngc_find_key(ngc_keys_of(command).tables, "from"))
        return NGC_OK;
    NGC_TRY(ngc_saved_result_read(from->string, from->place, request->earlier, error));
    if (command != &ngc_corners_command)
        ngc_span_named_corners(request->earlier->report);
    bool bare_deck = request->input_count == 1 && !ngc_is_yaml_path(request->inputs[0]);
    return ngc_saved_result_lend_keys(request->earlier, bare_deck, ngc_all_keys(command).tables, root, error);
}

ngc_status ngc_launch_study(const ngc_request *request, ngc_node *root, const ngc_command **command,
                            ngc_study **study, ngc_error *error) {
    ngc_node *options = ngc_node_clone(request->options);
    ngc_status status = choose_command(request, root, command, error);
    ngc_key_tables keys = ngc_all_keys(status == NGC_OK ? *command : NULL);
    if (status == NGC_OK)
        status = ngc_check_keys(options, keys.tables, error);
    if (status == NGC_OK)
        status = read_earlier(request, *command, options, root, error);
    if (status == NGC_OK && *command != &ngc_campaign_command) /* which lays them over each analysis */
        status = ngc_layer_merge(root, options, keys.tables, error);
    ngc_node_free(options);
    if (status == NGC_OK)
        return ngc_study_build(root, keys.tables, request->inputs, request->input_count, study, error);
    ngc_node_free(root);
    return status;
}

static ngc_status check_inputs(const ngc_request *request, ngc_error *error) {
    const ngc_command *command = request->command;
    size_t wanted = command ? command->input_count : 1;
    if (request->input_count == wanted || (request->own && request->input_count == 0 && wanted == 1))
        return NGC_OK;
    if (command)
        return ngc_fail(error, NGC_BAD_INPUT,
                        "%s takes %s, but was given %zu input%s; see 'ngcorner %s --help'", command->name,
                        command->arguments, request->input_count, request->input_count == 1 ? "" : "s",
                        command->name);
    if (request->input_count == 0)
        return ngc_fail(error, NGC_BAD_INPUT, "name a deck or a study; see 'ngcorner --help'");
    if (!ngc_is_file(request->inputs[0]))
        NGC_TRY(ngc_command_named(request->inputs[0], (ngc_place){0}, &command, error));
    return ngc_fail(error, NGC_BAD_INPUT, "'%s' is one input too many; a study can name several decks",
                    request->inputs[1]);
}

/* A run replaces the report and the samples in its folder, which must not be what it reads. */
static ngc_status protect_inputs(const ngc_request *request, const char *folder, ngc_error *error) {
    char *report = ngc_path_join(folder, NGC_REPORT_NAME);
    ngc_status status = NGC_OK;
    for (size_t i = 0; i < request->input_count && status == NGC_OK; i++)
        if (ngc_is_same_file(request->inputs[i], report) || ngc_is_same_file(request->inputs[i], folder))
            status =
                ngc_fail(error, NGC_BAD_INPUT,
                         "the output in '%s' would replace the input '%s'; choose another folder with -o",
                         folder, request->inputs[i]);
    free(report);
    return status;
}

/* NULL where nothing is to be written. */
static char *output_folder(const ngc_request *request, const ngc_command *command, const ngc_study *study) {
    const char *chosen = ngc_as_string(ngc_get(request->options, "output"),
                                       ngc_as_string(ngc_get(study->root, "output"), NULL));
    if (command->no_folder || (!chosen && request->input_count == 0))
        return NULL;
    if (chosen)
        return ngc_strdup(chosen);
    char *stem = request->input_count == 1 ? ngc_path_stem(request->inputs[0]) : ngc_strdup(command->name);
    char *folder = ngc_format("%s.ngcorner", stem);
    free(stem);
    return folder;
}

static ngc_status launch(const ngc_request *request, ngc_findings *findings, ngc_error *error) {
    NGC_TRY(check_inputs(request, error));
    ngc_node *root = NULL;
    if (request->input_count == 1)
        NGC_TRY(ngc_layer_read(request->inputs[0], (ngc_place){0}, ngc_all_keys(request->command).tables,
                               &root, error));
    const ngc_command *command = NULL;
    ngc_study *study = NULL;
    NGC_TRY(ngc_launch_study(request, root ? root : ngc_node_new(NGC_NODE_MAP), &command, &study, error));
    char *folder = output_folder(request, command, study);
    ngc_status status = folder ? protect_inputs(request, folder, error) : NGC_OK;
    if (status == NGC_OK)
        status = ngc_run_command(request, command, study, folder, findings, error);
    free(folder);
    ngc_study_free(study);
    return status;
}

ngc_status ngc_launch(const ngc_request *request, ngc_findings *findings, ngc_error *error) {
    ngc_saved_result earlier = {0};
    ngc_request completed = *request;
    completed.earlier = &earlier;
    ngc_status status = launch(&completed, findings, error);
    ngc_saved_result_free(&earlier);
    return status;
}
