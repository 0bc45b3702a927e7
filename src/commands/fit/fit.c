/* `ngcorner fit`: response surfaces of a deck's measures or a table's columns, and predictions from them. */
#include "commands/fit/fit.h"

#include "base/file.h"
#include "commands/commands.h"

#include <ctype.h>
#include <string.h>

size_t ngc_fit_count(const ngc_run *run, const char *key) {
    return (size_t)ngc_as_number(ngc_get(run->study->root, key), 0);
}

static ngc_status poll_run(void *run, ngc_error *error) {
    return ngc_run_poll(run, "fitting", error);
}

ngc_fit_options ngc_fit_options_of(ngc_run *run) {
    const ngc_node *root = run->study->root;
    ngc_fit_options options = {.kind = ngc_surface_kind_named(ngc_as_string(ngc_get(root, "model"), "auto")),
                               .degree = (unsigned)ngc_fit_count(run, "degree"),
                               .rank = ngc_fit_count(run, "rank"),
                               .segments = ngc_fit_count(run, "segments"),
                               .published = ngc_as_bool(ngc_get(root, "published"), false),
                               .poll = poll_run,
                               .context = run};
    /* Options that name the form of the formula get that form, unless a transformation is asked for too. */
    bool exact_form = options.kind == NGC_SURFACE_LINEAR || options.kind == NGC_SURFACE_QUADRATIC ||
                      options.degree > 0 || options.published;
    ngc_transform_kind named =
        ngc_transform_named(ngc_as_string(ngc_get(root, "transform"), exact_form ? "none" : "auto"));
    options.find_transform = named == NGC_TRANSFORM_KINDS;
    options.transform = options.find_transform ? NGC_TRANSFORM_NONE : named;
    return options;
}

/* A file with another extension is a deck if it has a dot card. */
static bool is_table(const char *path) {
    if (ngc_ends_with(path, ".csv") || ngc_ends_with(path, ".tsv"))
        return true;
    ngc_text text = {0};
    ngc_error ignored;
    bool table = ngc_read_text(path, (ngc_place){0}, &text, &ignored) == NGC_OK && text.length > 0;
    for (const char *line = text.data; table && line; line = strchr(line, '\n')) {
        line += strspn(line, " \t\n");
        table = line[0] != '.' || !isalpha((unsigned char)line[1]);
    }
    ngc_text_free(&text);
    return table;
}

static void warn_of_idle_keys(ngc_run *run) {
    static const struct {
        const char *key;
        ngc_surface_kind first, last; /* the models that use it */
    } keys[] = {{"degree", NGC_SURFACE_LAR, NGC_SURFACE_MSR},
                {"rank", NGC_SURFACE_PROBE, NGC_SURFACE_P2M},
                {"segments", NGC_SURFACE_P2M, NGC_SURFACE_P2M}};
    ngc_surface_kind kind = ngc_fit_options_of(run).kind;
    for (size_t i = 0; i < NGC_COUNT(keys) && kind != NGC_SURFACE_AUTO; i++)
        if (ngc_get(run->study->root, keys[i].key) && (kind < keys[i].first || kind > keys[i].last))
            ngc_note_add(&run->notes, NGC_NOTE_WARNING, ngc_study_place(run->study, keys[i].key),
                         "the model '%s' does not use '%s'", ngc_surface_kind_name(kind), keys[i].key);
}

static ngc_status execute(ngc_run *run, ngc_error *error) {
    warn_of_idle_keys(run);
    const ngc_node *root = run->study->root, *table = ngc_get(root, "table"), *load = ngc_get(root, "load");
    const ngc_node *deck = ngc_get(root, "deck");
    if (!table && deck && is_table(deck->string))
        table = deck;
    if (!table && load)
        return ngc_fail_at(error, load->place,
                           "a saved model predicts at the rows of a table: give a CSV as INPUT");
    if (!table)
        return ngc_fit_simulated(run, error);
    ngc_csv csv;
    ngc_decimal decimal = ngc_decimal_named(ngc_as_string(ngc_get(root, "decimal"), NULL));
    ngc_status status = ngc_csv_read(table->string, table->place, decimal, &run->notes, &csv, error);
    if (status == NGC_OK && csv.row_count == 0)
        status = ngc_fail_at(error, ((ngc_place){csv.path, csv.header_line}),
                             "the table has a header and no rows");
    if (status == NGC_OK)
        status = load ? ngc_fit_predict(run, &csv, error) : ngc_fit_table(run, &csv, error);
    ngc_csv_free(&csv);
    return status;
}

static const ngc_key keys[] = {
    {"model", "model", 0, NGC_KEY_CHOICE, "auto|linear|quadratic|lar|msr|probe|p2m|network", 0, 0,
     "The kind of surface; default auto, which chooses by cross-validation"},
    {"target", "target", 0, NGC_KEY_STRINGS, "NAME", 0, 0,
     "A column or measure to fit; default every measure"},
    {"transform", "transform", 0, NGC_KEY_CHOICE, "auto|none|log|magnitude|db|rejection", 0, 0,
     "Fit the logarithm, or the signed quantity behind a magnitude or decibels; default auto"},
    {"max_error", "max-error", 0, NGC_KEY_NUMBER, "FRACTION", 0, 1,
     "The error to reach, over the measure's deviation; samples are added until then"},
    {"test_samples", "test-samples", 0, NGC_KEY_COUNT, "N", 2, 1e9,
     "The samples held out to measure the error; default a fifth"},
    {"design", "design", 0, NGC_KEY_CHOICE, "lhs|random|quadratic", 0, 0,
     "Where the samples fall; default lhs"},
    {"spread", "spread", 0, NGC_KEY_NUMBER, "SIGMAS", 0, 100,
     "Sample each variable evenly over this many sigmas either way; default its distribution"},
    {"screen", "screen", 0, NGC_KEY_COUNT, "N", 1, 1e9,
     "Fit in the N statistical variables that a screening design finds strongest"},
    {"degree", "degree", 0, NGC_KEY_COUNT, "N", 1, 2, "Of lar and msr: 1 leaves out the quadratic stage"},
    {"rank", "rank", 0, NGC_KEY_COUNT, "N", 1, 100, "Of probe and p2m; default by cross-validation"},
    {"segments", "segments", 0, NGC_KEY_COUNT, "N", 1, 100,
     "Of each ridge of p2m; default by cross-validation"},
    {"published", "published", 0, NGC_KEY_FLAG, NULL, 0, 0,
     "Fit msr, probe and p2m as their papers do, without shared coefficients or joint refinement"},
    {"table", NULL, 0, NGC_KEY_PATH, "FILE", 0, 0, "A table of samples or points, in place of a deck"},
    {"mode", "mode", 0, NGC_KEY_STRINGS, "COLUMN", 0, 0, "A column of the table that tells the modes apart"},
    {"use", "use", 0, NGC_KEY_STRINGS, "PATTERN", 0, 0,
     "Columns that are inputs; default all other numeric ones"},
    {"ignore", "ignore", 0, NGC_KEY_STRINGS, "PATTERN", 0, 0, "Columns that are not inputs"},
    {"decimal", "decimal", 0, NGC_KEY_CHOICE, "point|comma", 0, 0,
     "The table's decimal mark, where it is ambiguous"},
    {"load", "load", 0, NGC_KEY_PATH, "MODEL", 0, 0, "Predict at the table's rows with this saved model"},
    {0}};

const ngc_command ngc_fit_command = {
    .name = "fit",
    .arguments = "INPUT",
    .brief = "Response surfaces, from a deck or a table of samples",
    .description =
        "Fits a surface to each measure of a deck from -n simulations, or to the --target columns of a "
        "CSV, and gives its error on samples that played no part in the fit. Operating lists, or the "
        "--mode columns, make modes, each with its own coefficients. The surfaces are saved as "
        "model.yaml; with --load they predict at the rows of a CSV, without simulating.",
    .example = "ngcorner fit amplifier.cir --range temp=-40:125 --max-error 0.02",
    .input_count = 1,
    .keys = keys,
    .execute = execute};
