/* The life of a run: take the folder, execute the command, write the files. */
#include "base/file.h"
#include "base/yaml.h"
#include "commands/commands.h"
#include "commands/explain/explain.h"
#include "commands/open/open.h"
#include "report/page.h"
#include "report/verdict.h"

#include <string.h>
#include <unistd.h>

void ngc_run_judge(ngc_run *run, ngc_run_verdict verdict) {
    if (verdict > run->state->verdict)
        run->state->verdict = verdict;
}

void ngc_run_show_warnings(ngc_run *run) {
    for (ngc_run_state *state = run->state; state->notes_shown < run->notes.count; state->notes_shown++) {
        const ngc_note *note = &run->notes.items[state->notes_shown];
        if (note->kind != NGC_NOTE_WARNING)
            continue;
        char *text = ngc_note_line(note);
        ngc_monitor_warn(state->request->monitor, text);
        free(text);
    }
}

void ngc_run_show(ngc_run *run, const ngc_summary *part) {
    ngc_text text = {0};
    ngc_run_show_warnings(run);
    ngc_summary_render(part, false, &text);
    if (text.length > 0)
        ngc_monitor_show(run->state->request->monitor, text.data);
    ngc_text_free(&text);
}

ngc_status ngc_run_poll(ngc_run *run, const char *stage, ngc_error *error) {
    ngc_monitor *monitor = run->state->request->monitor;
    ngc_store *store = run->state->session.engine.store;
    ngc_run_show_warnings(run);
    ngc_monitor_stage(monitor, stage, 0);
    if (store)
        NGC_TRY(ngc_store_save(store, false, error));
    return ngc_monitor_poll(monitor, error);
}

static void warn_of_idle_options(ngc_run *run) {
    const ngc_node *options = run->state->request->options;
    const ngc_command *command = run->state->command;
    for (size_t i = 0; i < options->count && command != &ngc_campaign_command; i++)
        if (!ngc_find_key(ngc_keys_of(command).tables, options->items[i]->key))
            ngc_note_add(&run->notes, NGC_NOTE_WARNING, options->items[i]->place,
                         "%s does not use this option", command->name);
}

static ngc_status take_folder(ngc_run *run, ngc_error *error) {
    if (!run->folder)
        return NGC_OK;
    run->state->made_folder = access(run->folder, F_OK) != 0;
    NGC_TRY(ngc_make_folders(run->folder, error));
    return ngc_lock_folder(run->folder, &run->state->lock, error);
}

/* Bad input leaves no empty folder behind. */
static void leave_folder(const ngc_run *run) {
    if (run->state->lock < 0)
        return;
    if (run->state->made_folder && !ngc_get(run->report, "run")) {
        char *lock = ngc_path_join(run->folder, NGC_LOCK_NAME);
        unlink(lock);
        rmdir(run->folder);
        free(lock);
    }
    close(run->state->lock);
}

static const char *result_name(const ngc_run *run) {
    return ngc_result_name(run->state->command->name, run->study->root);
}

static ngc_status write_reports(const ngc_run *run, bool complete, ngc_error *error) {
    char *page_path = ngc_path_join(run->folder, NGC_PAGE_NAME),
         *path = ngc_path_join(run->folder, NGC_REPORT_NAME);
    ngc_text page = {0};
    ngc_node *others = ngc_node_new(NGC_NODE_MAP);
    ngc_results_list_kept(run->folder, complete ? result_name(run) : "", others);
    ngc_page_render(run->report, &run->summary, &run->figures, others, &page);
    ngc_node_free(others);
    ngc_status status = ngc_write_file(page_path, page.data, page.length, error);
    if (status == NGC_OK) /* last, so that a report vouches for the files that it names */
        status = ngc_yaml_write(run->report, path, error);
    ngc_text_free(&page);
    free(page_path);
    free(path);
    return status;
}

static void add_attachment(ngc_run *run) {
    if (!run->folder || ngc_count(run->state->attachment) == 0)
        return;
    ngc_text text = {0};
    ngc_yaml_emit(run->state->attachment, &text);
    ngc_run_add_file(run, NGC_ATTACHMENT_NAME, ngc_text_string(&text));
    ngc_text_free(&text);
    ngc_put_string(run->report, "resume", NGC_ATTACHMENT_NAME);
}

/* The terminal's last lines. `kept` names the result that was moved aside, or NULL. */
static void conclude(ngc_run *run, const char *kept) {
    if (kept && strcmp(kept, ngc_inspect_command.name) != 0) /* which nobody would miss */
        ngc_summary_line(&run->summary, "The last result of %s is kept in %s/" NGC_EARLIER_FOLDER "/%s.",
                         strcmp(kept, NGC_RECHECK_NAME) == 0 ? "corners --from" : kept, run->folder, kept);
    if (run->state->command->no_folder)
        return;
    ngc_text verdict = {0};
    ngc_tone tone = ngc_report_verdict(run->report, &verdict);
    ngc_summary_line(&run->summary, "%s.", ngc_text_string(&verdict))->tone = tone;
    ngc_text_free(&verdict);
    if (!run->folder)
        return;
    char *page = ngc_path_join(run->folder, NGC_PAGE_NAME);
    ngc_summary_line(&run->summary, "Page: %s", page);
    free(page);
}

static ngc_status write_result(ngc_run *run, const ngc_error *ending, ngc_error *error) {
    add_attachment(run);
    NGC_TRY(ngc_run_write_decks(run, error));
    NGC_TRY(ngc_samples_commit(&run->state->samples, error));
    ngc_run_end_report(run, ending);
    if (!run->folder)
        return NGC_OK;
    NGC_TRY(write_reports(run, !ending, error));
    if (!ending)
        ngc_results_drop_kept(run->folder, result_name(run));
    return NGC_OK;
}

/* Where --from read the result that this run has moved aside, the report names its new place. */
static void follow_kept_source(ngc_run *run, const char *kept) {
    ngc_node *from = ngc_get(run->report, "from");
    char *displaced = ngc_path_join(run->folder, NGC_REPORT_NAME);
    if (from && ngc_is_same_file(ngc_as_string(ngc_get(from, "report"), ""), displaced)) {
        char *path = ngc_format("%s/" NGC_EARLIER_FOLDER "/%s/" NGC_REPORT_NAME, run->folder, kept);
        ngc_put_string(from, "report", path);
        free(path);
    }
    free(displaced);
}

/* `ending` is what ended the command, or NULL. */
static ngc_status finish(ngc_run *run, const ngc_error *ending, ngc_error *error) {
    char *kept = NULL;
    const ngc_space *circuit = run->state->session.engine.evaluator.space;
    if (circuit)
        ngc_phase_watch_warn(&run->state->phases, circuit, &run->notes);
    if (ending)
        ngc_run_judge(run, NGC_RUN_UNTRUSTED);
    if (run->folder)
        NGC_TRY(ngc_results_make_room(run->folder, result_name(run), !ending, &kept, error));
    if (kept)
        follow_kept_source(run, kept);
    ngc_status status = write_result(run, ending, error);
    if (status == NGC_OK)
        conclude(run, kept);
    free(kept);
    return status;
}

static void show_warnings(void *run) {
    ngc_run_show_warnings(run);
}

/* The command, and then what every run adds to it. */
static ngc_status analyse(ngc_run *run, ngc_error *error) {
    ngc_run_state *state = run->state;
    state->session.on_tick.call = show_warnings;
    state->session.on_tick.context = run;
    state->samples.excused = &state->session.engine.excused;
    NGC_TRY(state->command->execute(run, error));
    NGC_TRY(ngc_run_confirm(run, error));
    NGC_TRY(ngc_run_check_outcome(run, error));
    if (!state->explained)
        NGC_TRY(ngc_run_explain(run, run->evaluator, error));
    return ngc_session_settle(&state->session, error);
}

static ngc_status execute(void *context, ngc_error *error) {
    ngc_run *run = context;
    NGC_TRY(take_folder(run, error));
    ngc_run_begin_report(run);
    warn_of_idle_options(run);
    ngc_status status = analyse(run, error);
    if (status == NGC_BUDGET)
        status = error->status = NGC_NO_RESULT;

    ngc_error unsaved, unwritten;
    ngc_store *store = run->state->session.engine.store;
    bool saved = !store || ngc_store_save(store, true, &unsaved) == NGC_OK;
    if (status != NGC_OK && status != NGC_NO_RESULT && status != NGC_CANCELLED)
        return status;
    bool written = finish(run, status == NGC_OK ? NULL : error, &unwritten) == NGC_OK;
    if (saved && written)
        return status;
    *error = written ? unsaved : unwritten;
    return error->status;
}

static void release(ngc_run *run) {
    ngc_run_state *state = run->state;
    ngc_samples_discard(&state->samples);
    ngc_phase_watch_free(&state->phases);
    state->made_folder &= !state->session.engine.store;
    ngc_session_close(&state->session);
    leave_folder(run);
    ngc_run_free_corners(state);
    ngc_node_free(state->files);
    ngc_node_free(state->attachment);
    if (state->problem)
        ngc_problem_free(state->problem);
    ngc_study_free(state->other_study);
    ngc_arena_free(&state->arena);
    ngc_figures_free(&run->figures);
    ngc_notes_free(&run->notes);
}

ngc_status ngc_run_command(const ngc_request *request, const ngc_command *command, const ngc_study *study,
                           const char *folder, ngc_findings *findings, ngc_error *error) {
    ngc_run_state state = {.request = request, .command = command, .lock = -1};
    ngc_run run = {.study = study, .folder = folder, .report = ngc_node_new(NGC_NODE_MAP), .state = &state};
    ngc_monitor_start(request->monitor);
    /* Guarded here too, so that running out of memory still stops the workers and frees the folder. */
    ngc_status status = ngc_guard(execute, &run, error);
    ngc_run_show_warnings(&run);
    release(&run);
    *findings = (ngc_findings){run.report, run.summary};
    if (status == NGC_BAD_INPUT || status == NGC_SYSTEM)
        ngc_findings_free(findings);
    return status;
}
