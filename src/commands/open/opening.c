/* The first lines of a run, which say what varies. The report keeps them as `opening`. */
#include "base/number.h"
#include "commands/commands.h"
#include "commands/open/open.h"
#include "commands/open/parts.h"
#include "commands/run_state.h"
#include "study/problem_facts.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* Of a pattern's parts, and of a list's values. */
enum { MOST_NAMED = 8 };

/* Shows a summary at once, and empties it. */
static void tell(ngc_run *run, ngc_summary *summary) {
    ngc_text text = {0};
    ngc_summary_render(summary, false, &text);
    if (text.length)
        ngc_monitor_tell(run->state->request->monitor, text.data);
    ngc_text_free(&text);
    ngc_summary_free(summary);
}

static void add_level(const ngc_operating *variable, double coordinate, ngc_text *out) {
    size_t level = variable->level_count ? (size_t)coordinate : 0;
    ngc_text_add(out, variable->labels
                          ? variable->labels[level]
                          : ngc_engineering(variable->levels ? variable->levels[level] : coordinate, 6).text);
}

void ngc_operating_describe(const ngc_operating *variable, ngc_text *nominal, ngc_text *range) {
    if (nominal)
        add_level(variable, variable->nominal, nominal);
    add_level(variable, variable->low, range);
    for (size_t level = 1; level + 1 < variable->level_count && level <= MOST_NAMED; level++) {
        ngc_text_add(range, level < MOST_NAMED ? ", " : ", ...");
        if (level < MOST_NAMED)
            add_level(variable, (double)level, range);
    }
    if (variable->level_count != 1) {
        ngc_text_add(range, variable->level_count ? ", " : " to ");
        add_level(variable, variable->high, range);
    }
}

static void say_statistics(const ngc_problem *problem, ngc_text *out) {
    const ngc_space *space = ngc_problem_space(problem);
    size_t count = 0, process = 0, mismatch = 0;
    const ngc_asked *asked = ngc_problem_asked(problem, &count);
    bool *tolerated = NGC_NEW(bool, space->statistical_count);
    for (size_t a = 0; a < count; a++)
        for (size_t i = 0; i < asked[a].count && !asked[a].is_switch; i++)
            tolerated[asked[a].variables[i]] = true;
    for (size_t i = 0; i < space->statistical_count; i++)
        *(space->statistical[i].device ? &mismatch : &process) += !tolerated[i];
    free(tolerated);
    if (process + mismatch == 0)
        ngc_text_add(out, "Statistics: no process or mismatch variable.");
    else
        ngc_text_printf(out, "Statistics: %zu process and %zu mismatch variable%s.", process, mismatch,
                        mismatch == 1 ? "" : "s");
}

static bool has_range(const ngc_study *study, const char *name) {
    for (size_t i = 0; i < study->range_count; i++)
        if (strcasecmp(study->ranges[i].name, name) == 0)
            return true;
    return false;
}

/* Those that the command has added, such as sizes, are its own to tell. */
static void say_ranges(const ngc_run *run, const ngc_study *study, ngc_text *out) {
    const ngc_space *space = ngc_problem_space(run->problem);
    for (const ngc_operating *variable = space->operating;
         variable && variable < space->operating + space->operating_count; variable++) {
        if (has_range(study, variable->name) && !has_range(run->study, variable->name))
            continue;
        ngc_text_printf(out, "%s%s ", out->length ? "; " : "Ranges: ", variable->name);
        ngc_operating_describe(variable, NULL, out);
    }
    ngc_text_add(out, out->length ? "." : "Ranges: none.");
}

static void say_tolerance(const ngc_asked *asked, ngc_text *out) {
    ngc_text_printf(out, "Tolerance %s%s%s: ", asked->name, asked->text ? "=" : "",
                    asked->text ? asked->text : "");
    for (size_t i = 0; i < asked->part_count && i < MOST_NAMED; i++)
        ngc_text_printf(out, "%s%s", i ? ", " : "", asked->parts[i]);
    if (asked->part_count > MOST_NAMED)
        ngc_text_printf(out, " and %zu more", asked->part_count - MOST_NAMED);
    ngc_text_add(out, asked->part_count ? "." : "nothing.");
}

static void end_line(ngc_run *run, ngc_text *line, ngc_summary *summary) {
    ngc_summary_line(summary, "%s", line->data);
    ngc_put_string(ngc_put_list(run->report, "opening"), NULL, line->data);
    ngc_text_clear(line);
}

void ngc_opening_tell(ngc_run *run, const ngc_study *study) {
    ngc_summary summary = {0};
    ngc_text line = {0};
    say_statistics(run->problem, &line);
    end_line(run, &line, &summary);
    /* Named corners amend the study with ranges of their own making, and show their values themselves. */
    if (study == run->study || run->state->command != &ngc_corners_command) {
        say_ranges(run, study, &line);
        end_line(run, &line, &summary);
    }
    size_t count = 0;
    const ngc_asked *asked = ngc_problem_asked(run->problem, &count);
    for (size_t a = 0; a < count; a++)
        if (!asked[a].is_switch && asked[a].text) {
            say_tolerance(&asked[a], &line);
            end_line(run, &line, &summary);
        }
    ngc_text_free(&line);
    tell(run, &summary);
}

void ngc_opening_tell_nominal(ngc_run *run, const double *values) {
    ngc_summary summary = {0};
    ngc_table *table = ngc_summary_table(&summary, NULL, "measure|>nominal|unit");
    for (size_t m = 0; m < run->space->measure_count; m++) {
        const ngc_measure *measure = &run->space->measures[m];
        if (ngc_measure_folded(measure, m, run->specs, run->spec_count) || measure->family ||
            (measure->proposed && isnan(values[m])))
            continue;
        ngc_cell_text(table, "%s", measure->name);
        ngc_cell_text(table, "%s", ngc_engineering(values[m], 6).text);
        ngc_cell_text(table, "%s", measure->unit ? measure->unit : "");
    }
    tell(run, &summary);
}
