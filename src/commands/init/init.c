/* `ngcorner init`: a study to start from. The options that were given are in force in it; what the deck only
 * suggests is commented out, unless the study would have nothing to vary or to measure without it. */
#include "base/file.h"
#include "base/quantity.h"
#include "base/yaml.h"
#include "commands/commands.h"
#include "commands/init/spread.h"
#include "commands/init/survey.h"
#include "commands/open/open.h"
#include "commands/size/suggest.h"
#include "script/spiceinit.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

typedef struct draft {
    ngc_run *run;
    const char *deck;
    char *path, *folder; /* of the study; the folder is absolute */
    ngc_deck_survey survey;
    ngc_measure_spread *spreads; /* [measures] */
    ngc_node *given;             /* the options that are still to be written */
    ngc_text text;
} draft;

/* From the study's folder. The caller frees. */
static char *relative_path(const draft *d, const char *path) {
    char *parent = ngc_path_folder(path), *real = realpath(parent, NULL);
    const char *slash = strrchr(path, '/');
    char *target = real ? ngc_path_join(real, slash ? slash + 1 : path) : ngc_strdup(path);
    char *base = ngc_format("%s/", d->folder);
    size_t shared = 0;
    for (size_t i = 0; base[i] && base[i] == target[i]; i++)
        shared = base[i] == '/' ? i + 1 : shared;
    ngc_text out = {0};
    for (const char *c = base + shared; shared > 1 && *c; c++)
        ngc_text_add(&out, *c == '/' ? "../" : "");
    ngc_text_add(&out, shared > 1 ? target + shared : target);
    free(parent);
    free(real);
    free(target);
    free(base);
    return ngc_text_release(&out);
}

static void make_relative(const draft *d, ngc_node *node) {
    if (node->string && access(node->string, F_OK) == 0) {
        char *path = relative_path(d, node->string);
        free(node->string);
        node->string = path;
    }
    for (size_t i = 0; i < node->count; i++)
        make_relative(d, node->items[i]);
}

static void take_options(draft *d) {
    static const char *const local[] = {"command", "deck", "output", "jobs"};
    ngc_key_tables keys = ngc_all_keys(NULL);
    d->given = ngc_node_clone(d->run->study->root);
    for (size_t i = 0; i < NGC_COUNT(local); i++)
        ngc_node_remove(d->given, local[i]);
    for (size_t i = 0; i < d->given->count; i++) {
        const ngc_key *key = ngc_find_key(keys.tables, d->given->items[i]->key);
        if (key && (key->type == NGC_KEY_PATH || key->type == NGC_KEY_PATHS))
            make_relative(d, d->given->items[i]);
    }
}

/* `key: value`, or with no key `- value`, as the YAML writer quotes it. Takes `value`. */
static void write_item(draft *d, const char *indent, const char *key, ngc_node *value, const char *comment) {
    ngc_node *parent = ngc_node_new(NGC_NODE_MAP);
    ngc_text yaml = {0};
    ngc_put(parent, key ? key : "k", value);

    ngc_yaml_emit(parent, &yaml);
    const char *end = yaml.data + yaml.length - 1;
    ngc_text_printf(&d->text, "%s%s", indent, key ? "" : "-");
    for (const char *c = yaml.data + (key ? 0 : 2); c < end; c++) {
        ngc_text_char(&d->text, *c);
        ngc_text_add(&d->text, *c == '\n' ? indent : "");
    }
    ngc_text_add(&d->text, comment ? "   # " : "");
    ngc_text_add_printable(&d->text, comment ? comment : "");
    ngc_text_char(&d->text, '\n');
    ngc_text_free(&yaml);
    ngc_node_free(parent);
}

static NGC_PRINTF(5, 6) void suggest(draft *d, bool in_force, const char *key, const char *comment,
                                     const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    ngc_node *value = ngc_node_new(NGC_NODE_STRING);
    value->string = ngc_vformat(format, arguments);
    va_end(arguments);
    write_item(d, in_force ? "  " : "  # ", key, value, comment);
}

/* Opens a section with what the options put in it. */
static void open_section(draft *d, const char *key, const char *comment) {
    const ngc_node *given = ngc_get(d->given, key);
    ngc_text_printf(&d->text, "\n# %s\n%s:\n", comment, key);
    for (size_t i = 0; i < ngc_count(given); i++)
        write_item(d, "  ", given->items[i]->key, ngc_node_clone(given->items[i]), NULL);
    ngc_node_remove(d->given, key);
}

static bool was_given(const draft *d, const char *key, const char *name) {
    const ngc_node *given = ngc_get(d->run->study->root, key);
    for (size_t i = 0; i < ngc_count(given); i++)
        if (given->items[i]->key && strcasecmp(given->items[i]->key, name) == 0)
            return true;
    return false;
}

static void write_ranges(draft *d) {
    bool needed = ngc_space_dimension(d->run->space) == 0;
    open_section(d, "ranges",
                 "Operating ranges of a .param, a source or the temperature. The deck's value is nominal.");
    for (size_t i = 0; i < d->survey.condition_count; i++) {
        const ngc_survey_value *condition = &d->survey.conditions[i];
        double value = condition->value, spread = 0.1 * fabs(value);
        const char *comment =
            ngc_arena_printf(&d->survey.arena, "%s in the deck", ngc_engineering(value, 5).text);
        if (!was_given(d, "ranges", condition->name) && !was_given(d, "set", condition->name))
            suggest(d, false, condition->name, comment, "%s:%s", ngc_engineering(value - spread, 5).text,
                    ngc_engineering(value + spread, 5).text);
    }
    if (!was_given(d, "ranges", "temp"))
        suggest(d, needed, "temp", needed ? "a guess, since nothing else varies" : NULL, "-40:125");
}

static bool is_usable(const ngc_run *run, size_t measure) {
    return !run->space->measures[measure].proposed || !isnan(run->nominal_values[measure]);
}

static void write_measures(draft *d) {
    const ngc_deck_survey *survey = &d->survey;
    const ngc_space *space = d->run->space;
    const char *node = survey->output ? survey->output : "out",
               *analysis = survey->analysis ? survey->analysis : "";
    open_section(d, "measures", "Further measures: named ones, or in the syntax of ngspice's meas or let.");
    size_t proposed = 0, usable = 0;
    for (size_t m = 0; m < space->measure_count; m++) {
        const ngc_measure *measure = &space->measures[m];
        usable += is_usable(d->run, m);
        if (measure->proposed && is_usable(d->run, m))
            suggest(d, true, measure->name, proposed++ ? NULL : "proposed, since the deck measures nothing",
                    "%s", measure->proposed);
    }
    if (!proposed && !was_given(d, "measures", "output") && (survey->output || !survey->supply))
        suggest(d, false, "output", NULL,
                *analysis == 't'   ? "tran avg v(%s)"
                : *analysis == 'a' ? "ac max vdb(%s)"
                : *analysis        ? "dc max v(%s)"
                                   : "v(%s)",
                node);
    if (!was_given(d, "measures", "source_current") && survey->supply)
        suggest(d, !usable, "source_current", usable ? NULL : "a guess, since the deck measures nothing",
                *analysis == 't' ? "tran avg i(%s)" : "i(%s)", survey->supply);
}

/* A limit, moved outwards to a round number: to the second digit of `width`, the room that it leaves. */
static ngc_digits round_limit(double limit, double width, bool upper) {
    double grain = pow(10, floor(log10(width)) - 1);
    double rounded = grain * (upper ? ceil(limit / grain) : floor(limit / grain));
    return ngc_engineering(rounded, (int)fmin(fmax(ceil(log10(fabs(rounded) / grain)) + 1, 3), 12));
}

/* The limits leave half as many sigmas again as `worst` searches, since the deviation is rough and grows over
 * the ranges. A cost has an upper limit, a merit a lower one, and what may be either, such as a voltage, has
 * both. */
static void write_spec(draft *d, size_t m) {
    const double unvaried = 0.05; /* of the nominal value, where there is no spread to go by */
    const ngc_measure *measure = &d->run->space->measures[m];
    const ngc_measure_spread *spread = &d->spreads[m];
    const char *unit = measure->unit ? measure->unit : "";
    double nominal = d->run->nominal_values[m];
    double sigmas = 1.5 * fmin(ngc_as_number(ngc_get(d->run->study->root, "sigma"), 3), 6);
    double down = sigmas * spread->deviation - 1.1 * spread->down,
           up = sigmas * spread->deviation + 1.1 * spread->up;
    bool varies = down + up > 1e-9 * fabs(nominal);
    double width = varies ? fmax(down, up) : nominal != 0 ? unvaried * fabs(nominal) : 1;
    ngc_digits low = round_limit(spread->mean - (varies ? fmax(down, width / 10) : width), width, false);
    ngc_digits high = round_limit(spread->mean + (varies ? fmax(up, width / 10) : width), width, true);
    ngc_text comment = {0};
    ngc_text_printf(&comment, "nominal %s", ngc_quantity_text(nominal, 5, unit).text);
    if (varies && spread->deviation > 0)
        ngc_text_printf(&comment, ", deviation %s", ngc_quantity_text(spread->deviation, 2, unit).text);
    ngc_text_add(&comment, varies ? "" : "; no spread was seen");
    bool one_sign = fabs(nominal) > width, cost = ngc_is_listed(unit, "s A W J % V/sqrt(Hz) A/sqrt(Hz)");
    if (ngc_is_listed(unit, "dB deg") || (one_sign && ngc_is_listed(unit, "V/s A/s")) ||
        (one_sign && cost && nominal < 0))
        suggest(d, false, NULL, comment.data, "%s>=%s", measure->name, low.text);
    else if (cost && (one_sign || *unit == '%'))
        suggest(d, false, NULL, comment.data, "%s<=%s", measure->name, high.text);
    else
        suggest(d, false, NULL, comment.data, "%s<=%s<=%s", low.text, measure->name, high.text);
    ngc_text_free(&comment);
}

static void write_specs(draft *d) {
    const ngc_run *run = d->run;
    open_section(d, "specs",
                 "Limits. With none, both sides of every measure are searched; with some, only their sides.\n"
                 "# These lie just beyond today's spread: put in what the design must meet.");
    for (size_t m = 0; m < run->space->measure_count; m++) {
        const ngc_measure *measure = &run->space->measures[m];
        bool limited = false;
        for (size_t s = 0; s < run->spec_count; s++)
            limited |= run->specs[s].measure == m;
        if (limited || !is_usable(run, m) || measure->helper || measure->copy)
            continue;
        if (isnan(run->nominal_values[m]))
            suggest(d, false, NULL, "it has no nominal value", "%s>=0", measure->name);
        else
            write_spec(d, m);
    }
}

static void write_overrides(draft *d) {
    open_section(d, "set", "Values in place of the deck's.");
    for (size_t i = 0; i < d->survey.parameter_count; i++) {
        const ngc_survey_value *parameter = &d->survey.parameters[i];
        if (!was_given(d, "set", parameter->name) && !was_given(d, "ranges", parameter->name))
            suggest(d, false, parameter->name, NULL, "%s", ngc_engineering(parameter->value, 9).text);
    }
    open_section(d, "vary", "Tolerances of parts: 1% is uniform, and 1%@3sigma normal.");
    for (const char *letter = "rcl"; *letter; letter++) {
        const char pattern[] = {*letter, '*', '\0'};
        if (d->survey.has_element[*letter - 'a'] && !was_given(d, "vary", pattern))
            suggest(d, false, pattern, NULL, *letter == 'r' ? "1%%" : "5%%");
    }
}

/* The groups that `--size auto` would choose, to be edited. */
static void write_sizes(draft *d) {
    ngc_text groups = {0};
    if (!ngc_get(d->given, "sizes") && ngc_suggest_sizes(d->run->problem, d->run->study, "#   ", &groups) > 0)
        ngc_text_printf(
            &d->text,
            "\n# For `ngcorner size`: LOW:HIGH:GRID of each size. Those on one line keep their ratio.\n"
            "# sizes:\n%s# minimize: gate_area\n",
            groups.data);
    ngc_text_free(&groups);
}

static void write_study(draft *d) {
    const ngc_node *opening = ngc_get(d->run->report, "opening");
    ngc_text_add(&d->text,
                 "# A study for ngcorner. Take the # off a line, and edit it, to put it in force.\n");
    ngc_text_printf(&d->text, "# %s `ngcorner inspect` lists them.\n",
                    ngc_as_string(ngc_item(opening, 0), ""));
    ngc_node *deck = ngc_node_new(NGC_NODE_STRING);
    deck->string = relative_path(d, d->deck);
    write_item(d, "", "deck", deck, NULL);
    write_ranges(d);
    write_specs(d);
    write_measures(d);
    write_overrides(d);
    write_sizes(d);
    ngc_text_char(&d->text, '\n');
    if (!ngc_get(d->given, "sigma"))
        ngc_text_add(&d->text, "# sigma: 3   # the radius within which `worst` searches\n");
    if (!ngc_get(d->given, "samples"))
        ngc_text_add(&d->text, "# samples: 1000   # for `mc`\n");
    ngc_yaml_resolve(d->given);
    for (size_t i = 0; i < d->given->count; i++)
        write_item(d, "", d->given->items[i]->key, ngc_node_clone(d->given->items[i]), NULL);
}

static ngc_status survey(draft *d, ngc_error *error) {
    const ngc_node *root = d->run->study->root, *folders = ngc_get(root, "include_path");
    const char **search_path = ngc_arena_alloc(&d->survey.arena, ngc_count(folders) + 1, sizeof *search_path);
    for (size_t i = 0; i < ngc_count(folders); i++)
        search_path[i] = folders->items[i]->string;
    ngc_notes repeated = {0};
    ngc_spiceinit init = {0};
    ngc_deck *deck = NULL;
    ngc_status status =
        ngc_spiceinit_load(d->deck, ngc_as_string(ngc_get(root, "compat"), NULL), 0, &repeated, &init, error);
    ngc_deck_options options = {init.behavior, search_path, ngc_count(folders), .spiceinit = init.text};
    if (status == NGC_OK)
        status = ngc_deck_read(d->deck, &options, &repeated, &deck, error);
    if (status == NGC_OK)
        ngc_survey_deck(deck, &d->survey);
    ngc_deck_free(deck);
    ngc_spiceinit_free(&init);
    ngc_notes_free(&repeated);
    return status;
}

static ngc_status refuse_to_replace(const draft *d, ngc_error *error) {
    return ngc_fail(error, NGC_BAD_INPUT, "%s exists already and is left as it is; name another file with -o",
                    d->path);
}

static ngc_status choose_path(draft *d, ngc_error *error) {
    const ngc_study *study = d->run->study;
    if (study->testbench_count != 1 || (study->input_count && ngc_is_yaml_path(study->inputs[0])))
        return ngc_fail(error, NGC_BAD_INPUT, "init writes a study for a deck; give it the deck");
    d->deck = study->testbenches[0].deck;
    const char *output = ngc_as_string(ngc_get(study->root, "output"), NULL);
    char *stem = ngc_path_stem(d->deck), *name = ngc_format("%s.yaml", stem);
    d->path = !output                    ? ngc_strdup(name)
              : ngc_is_yaml_path(output) ? ngc_strdup(output)
                                         : ngc_path_join(output, name);
    free(stem);
    free(name);
    return access(d->path, F_OK) == 0 ? refuse_to_replace(d, error) : NGC_OK;
}

static ngc_status make_folder(draft *d, ngc_error *error) {
    char *folder = ngc_path_folder(d->path);
    ngc_status status = ngc_make_folders(folder, error);
    d->folder = realpath(folder, NULL);
    free(folder);
    return status == NGC_OK && !d->folder
               ? ngc_fail(error, NGC_SYSTEM, "cannot write %s: %s", d->path, strerror(errno))
               : status;
}

static ngc_status save(const draft *d, ngc_error *error) {
    FILE *file = fopen(d->path, "wx");
    if (!file)
        return errno == EEXIST ? refuse_to_replace(d, error)
                               : ngc_fail(error, NGC_SYSTEM, "cannot write %s: %s", d->path, strerror(errno));
    bool written = fwrite(d->text.data, 1, d->text.length, file) == d->text.length;
    if (fclose(file) == 0 && written)
        return NGC_OK;
    ngc_status status = ngc_fail(error, NGC_SYSTEM, "cannot write %s: %s", d->path, strerror(errno));
    remove(d->path);
    return status;
}

static ngc_status write_draft(draft *d, ngc_error *error) {
    NGC_TRY(choose_path(d, error));
    NGC_TRY(ngc_run_open_to_show(d->run, error));
    d->spreads = NGC_NEW(ngc_measure_spread, d->run->space->measure_count);
    NGC_TRY(ngc_spread_estimate(d->run, d->spreads, error));
    NGC_TRY(survey(d, error));
    NGC_TRY(make_folder(d, error));
    take_options(d);
    write_study(d);
    NGC_TRY(save(d, error));
    ngc_put_string(d->run->report, "written", d->path);
    ngc_summary_line(&d->run->summary, "Wrote %s. Set its ranges and specs, then run: ngcorner %s%s%s",
                     d->path, strchr(d->path, ' ') ? "'" : "", d->path, strchr(d->path, ' ') ? "'" : "");
    return NGC_OK;
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    draft d = {.run = run};
    ngc_status status = write_draft(&d, error);
    free(d.path);
    free(d.folder);
    free(d.spreads);
    ngc_arena_free(&d.survey.arena);
    ngc_node_free(d.given);
    ngc_text_free(&d.text);
    return status;
}

const ngc_command ngc_init_command = {
    .name = "init",
    .arguments = "DECK",
    .brief = "Write a commented study for a deck",
    .description =
        "Writes DECK's name with .yaml in the working folder, or the file or folder that -o names, and never "
        "replaces a file. The study has the options that were given, and as comments the supplies, "
        "parameters and measures found in the deck, with limits that follow from the spread of a few "
        "samples. For a deck that measures nothing, it proposes measures of what the deck plots.",
    .example = "ngcorner init amplifier.cir --range temp=-40:125",
    .input_count = 1,
    .execute = execute,
    .no_folder = true};
