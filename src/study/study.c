#include "study/study.h"

#include "base/number.h"
#include "base/quantity.h"
#include "script/words.h"
#include "study/correlation.h"
#include "study/range.h"
#include "study/study_terms.h"

#include <math.h>
#include <string.h>
#include <strings.h>

const ngc_key ngc_common_keys[] = {
    {"command", NULL, 0, NGC_KEY_STRING, "NAME", 0, 0,
     "The command to run where the command line names none; default worst"},
    {"deck", NULL, 0, NGC_KEY_PATH, "FILE", 0, 0, "The ngspice deck"},
    {"testbenches", NULL, 0, NGC_KEY_TREE, "LIST", 0, 0,
     "Decks that share one circuit: each FILE or {deck, measures, set}"},
    {"campaign", NULL, 0, NGC_KEY_TREE, "MAP", 0, 0,
     "Analyses to run in turn, by name: each a study's keys, a study or a deck"},
    {"specs", "spec", 0, NGC_KEY_STRINGS, "'NAME>=LIMIT'", 0, 0,
     "A limit on a measure; two on one measure make a window"},
    {"saturation", "saturation", 0, NGC_KEY_STRINGS, "'PATTERN>=MARGIN'", 0, 0,
     "A spec on Vds - Vdsat of each matching MOSFET"},
    {"ranges", "range", 0, NGC_KEY_NAMED, "NAME=LOW:HIGH", 0, 0,
     "An operating range of a .param, a source or temp; NAME=10% is a share of nominal, and NAME=A,B,C lists "
     "values or .lib sections"},
    {"sections", "section", 0, NGC_KEY_NAMED, "OLD=NEW", 0, 0,
     "Read the .lib section NEW in place of OLD, which the deck names"},
    {"measures", "measure", 0, NGC_KEY_NAMED, "'NAME=DEFINITION'", 0, 0,
     "A measure in ngspice's meas or let syntax, or a named one such as phase_margin(v(out))"},
    {"only", "only", 0, NGC_KEY_STRINGS, "NAME,NAME", 0, 0,
     "Limit the run to these measures, and to the analyses that they need"},
    {"set", "set", 0, NGC_KEY_NAMED, "NAME=VALUE", 0, 0, "Override a .param"},
    {"vary", "vary", 0, NGC_KEY_NAMED, "'PATTERN=1%'", 0, 0,
     "A tolerance for matching elements or parameters: uniform, normal as 1%@3sigma, unequal as -20%+80%, or "
     "shared as '1% lot 0.01% tracking'"},
    {"units", "unit", 0, NGC_KEY_NAMED, "NAME=UNIT", 0, 0, "The unit that reports show for a measure"},
    {"sigma", "sigma", 0, NGC_KEY_NUMBER, "RADIUS", 0, INFINITY,
     "How many sigmas the worst case covers, all variables together; inf puts bounded variables at their "
     "limits; default 3"},
    {"samples", "samples", 'n', NGC_KEY_COUNT, "N", 1, 1e9, "The number of samples"},
    {"min_yield", "min-yield", 0, NGC_KEY_NUMBER, "FRACTION", 0, 1,
     "The yield that mc, yield and bounds must find"},
    {"seed", "seed", 0, NGC_KEY_COUNT, "N", 0, 0x1p53, "The seed of all random choices; default 1"},
    {"jobs", "jobs", 'j', NGC_KEY_COUNT, "N", 1, 4096,
     "Simulations at once; default all cores, or one a rank under MPI"},
    {"output", "output", 'o', NGC_KEY_PATH, "DIR", 0, 0,
     "The output folder; default the input's name with .ngcorner"},
    {"timeout", "timeout", 0, NGC_KEY_NUMBER, "SECONDS", 0, INFINITY, "Limit on one simulation"},
    {"budget", "budget", 0, NGC_KEY_COUNT, "N", 1, 0x1p53,
     "Limit on the number of simulations, stored ones included"},
    {NULL},
};

static ngc_status add_limit(ngc_study *study, const ngc_limit *limit, ngc_error *error) {
    ngc_limit *same = NULL;
    for (size_t i = 0; i < study->limit_count; i++)
        if (study->limits[i].side == limit->side && strcasecmp(study->limits[i].measure, limit->measure) == 0)
            same = &study->limits[i];
    if (!same) {
        *NGC_PUSH(study->limits, study->limit_count) = *limit;
        return NGC_OK;
    }
    if (same->limit != limit->limit)
        return ngc_fail_at(error, limit->place, "'%s' has two %s limits, %s and %s; keep one", limit->measure,
                           limit->side == NGC_SIDE_MIN ? "lower" : "upper", ngc_exact(same->limit).text,
                           ngc_exact(limit->limit).text);
    return NGC_OK;
}

static ngc_status check_windows(const ngc_study *study, ngc_error *error) {
    for (size_t i = 0; i < study->limit_count; i++)
        for (size_t j = 0; j < study->limit_count; j++) {
            const ngc_limit *low = &study->limits[i], *high = &study->limits[j];
            if (low->side == NGC_SIDE_MIN && high->side == NGC_SIDE_MAX && low->limit > high->limit &&
                strcasecmp(low->measure, high->measure) == 0)
                return ngc_fail_at(error, (i > j ? low : high)->place,
                                   "the window of '%s' is reversed: no value is at least %s and at most %s",
                                   low->measure, ngc_exact(low->limit).text, ngc_exact(high->limit).text);
        }
    return NGC_OK;
}

static ngc_status read_limits(ngc_study *study, ngc_error *error) {
    const ngc_node *specs = ngc_get(study->root, "specs");
    for (size_t i = 0; i < ngc_count(specs); i++) {
        ngc_limit limits[2];
        size_t count = 0;
        NGC_TRY(ngc_parse_spec(specs->items[i], &study->arena, limits, &count, error));
        for (size_t k = 0; k < count; k++)
            NGC_TRY(add_limit(study, &limits[k], error));
    }
    return check_windows(study, error);
}

static ngc_status read_saturations(ngc_study *study, ngc_error *error) {
    const ngc_node *list = ngc_get(study->root, "saturation");
    study->saturations = ngc_arena_alloc(&study->arena, ngc_count(list) + 1, sizeof *study->saturations);
    for (size_t i = 0; i < ngc_count(list); i++) {
        const ngc_node *item = list->items[i];
        ngc_limit limits[2];
        size_t count = 0;
        if (ngc_parse_spec(item, &study->arena, limits, &count, error) != NGC_OK || count != 1 ||
            limits[0].side != NGC_SIDE_MIN)
            return ngc_fail_at(
                error, item->place,
                "'%s' must have the form PATTERN>=MARGIN, as in 'xdut.*>=100m'; in a shell, quote it",
                item->string);
        study->saturations[study->saturation_count++] = limits[0];
    }
    return NGC_OK;
}

const char *ngc_saturation_family(const ngc_limit *saturation, ngc_arena *arena) {
    return ngc_lower(ngc_arena_printf(arena, "saturation(%s)", saturation->measure));
}

/* Commas part the names, except within one such as v(a,b). */
static ngc_status read_only(ngc_study *study, ngc_error *error) {
    const ngc_node *list = ngc_get(study->root, "only");
    for (size_t i = 0; i < ngc_count(list); i++) {
        const char *start = list->items[i]->string;
        int depth = 0;
        for (const char *c = start; start; c++) {
            depth += (*c == '(') - (*c == ')');
            if (*c && (*c != ',' || depth > 0))
                continue;
            const char *name = ngc_trim(ngc_arena_strndup(&study->arena, start, (size_t)(c - start)));
            if (!*name)
                return ngc_fail_at(error, list->items[i]->place, "a name in '%s' is empty",
                                   list->items[i]->string);
            *NGC_ARENA_PUSH(&study->arena, study->only, study->only_count) = name;
            start = *c ? c + 1 : NULL;
        }
    }
    return NGC_OK;
}

/* SPICE names ignore case, so YAML's own check for repeated keys is not enough. */
static ngc_status check_names(const ngc_node *map, const char *what, bool texts, ngc_error *error) {
    if (!map)
        return NGC_OK;
    NGC_TRY(ngc_expect_kind(map, NGC_NODE_MAP, what, error));
    ngc_map seen = {0};
    ngc_status status = NGC_OK;
    for (size_t i = 0; i < map->count && status == NGC_OK; i++) {
        const ngc_node *item = map->items[i];
        char *name = ngc_lower(ngc_strdup(item->key));
        if (name[0] == '\0')
            status = ngc_fail_at(error, item->place, "an entry of %s has no name", what);
        else if (ngc_map_get(&seen, name, NULL))
            status = ngc_fail_at(error, item->place, "'%s' is given twice in %s", item->key, what);
        else if (texts && ngc_as_string(item, "")[0] == '\0')
            status =
                ngc_fail_at(error, item->place,
                            "'%s' in %s needs a single value; quote one that starts with {", item->key, what);
        ngc_map_put(&seen, name, i);
        free(name);
    }
    ngc_map_free(&seen);
    return status;
}

static ngc_status read_variations(ngc_study *study, ngc_error *error) {
    const ngc_node *ranges = ngc_get(study->root, "ranges"), *vary = ngc_get(study->root, "vary");
    NGC_TRY(check_names(ranges, "ranges", false, error));
    NGC_TRY(check_names(vary, "vary", true, error));
    for (size_t i = 0; i < ngc_count(ranges); i++)
        NGC_TRY(ngc_parse_range(ranges->items[i], &study->arena, NGC_PUSH(study->ranges, study->range_count),
                                error));
    for (size_t i = 0; i < ngc_count(vary); i++)
        NGC_TRY(ngc_parse_tolerance(vary->items[i], &study->arena,
                                    NGC_PUSH(study->tolerances, study->tolerance_count), error));
    NGC_TRY(ngc_correlation_read(study->root, &study->correlation, error));
    size_t count = 0;
    const ngc_tolerance *tolerances =
        study->correlation ? ngc_correlation_tolerances(study->correlation, &count) : NULL;
    for (size_t i = 0; i < count; i++)
        *NGC_PUSH(study->tolerances, study->tolerance_count) = tolerances[i];
    return NGC_OK;
}

static ngc_status read_swaps(ngc_study *study, ngc_error *error) {
    const ngc_node *sections = ngc_get(study->root, "sections");
    NGC_TRY(check_names(sections, "sections", true, error));
    study->swaps = ngc_arena_alloc(&study->arena, ngc_count(sections) + 1, sizeof *study->swaps);
    for (size_t i = 0; i < ngc_count(sections); i++) {
        const ngc_node *item = sections->items[i];
        const char *to = ngc_lower(ngc_trim(ngc_arena_strdup(&study->arena, item->string)));
        if (strpbrk(to, " \t\n,"))
            return ngc_fail_at(error, item->place,
                               "'%s' is not one section; to try several, list them with --range corner=A,B",
                               to);
        study->swaps[study->swap_count++] =
            (ngc_section_swap){ngc_lower(ngc_arena_strdup(&study->arena, item->key)), to, item->place};
    }
    return NGC_OK;
}

/* A testbench's entries joined with the study's. Its own win, except over options, which have no line. */
static const ngc_node **join_entries(const ngc_node *own, const ngc_node *common, ngc_arena *arena,
                                     size_t *count) {
    const ngc_node **entries = ngc_arena_alloc(arena, ngc_count(own) + ngc_count(common), sizeof *entries);
    for (*count = 0; *count < ngc_count(own); ++*count)
        entries[*count] = own->items[*count];
    for (size_t i = 0; i < ngc_count(common); i++) {
        const ngc_node *entry = common->items[i];
        size_t at = 0;
        while (at < ngc_count(own) && strcasecmp(entries[at]->key, entry->key) != 0)
            at++;
        if (at == ngc_count(own))
            entries[(*count)++] = entry;
        else if (entry->place.line == 0)
            entries[at] = entry;
    }
    return entries;
}

/* The circuit's temperature may be typed in kelvin or Fahrenheit; the deck needs Celsius. */
static const char *setting_value(const ngc_node *entry, ngc_arena *arena) {
    ngc_quantity typed;
    double celsius = 0;
    if (strcasecmp(entry->key, "temp") == 0 && ngc_quantity_read(entry->string, &typed) && *typed.tail &&
        ngc_quantity_convert(&typed, "degC", &celsius))
        return ngc_arena_strdup(arena, ngc_exact(celsius).text);
    return entry->string;
}

static void add_testbench(ngc_study *study, const ngc_node *deck, const ngc_node *own) {
    const ngc_node *common_measures = study->testbench_count == 0 ? ngc_get(study->root, "measures") : NULL;
    ngc_testbench *bench = NGC_PUSH(study->testbenches, study->testbench_count);
    ngc_arena *arena = &study->arena;
    *bench = (ngc_testbench){.deck = deck->string, .place = deck->place};

    const ngc_node **entries =
        join_entries(ngc_get(own, "measures"), common_measures, arena, &bench->measure_count);
    ngc_measure_request *measures = ngc_arena_alloc(arena, bench->measure_count, sizeof *measures);
    for (size_t i = 0; i < bench->measure_count; i++)
        measures[i] = (ngc_measure_request){entries[i]->key, entries[i]->string, entries[i]->place};
    bench->measures = measures;

    entries = join_entries(ngc_get(own, "set"), ngc_get(study->root, "set"), arena, &bench->setting_count);
    ngc_setting *settings = ngc_arena_alloc(arena, bench->setting_count, sizeof *settings);
    for (size_t i = 0; i < bench->setting_count; i++)
        settings[i] = (ngc_setting){ngc_lower(ngc_arena_strdup(arena, entries[i]->key)),
                                    setting_value(entries[i], arena), entries[i]->place};
    bench->settings = settings;
}

static ngc_status read_testbench(ngc_study *study, const ngc_node *item, ngc_error *error) {
    static const char *const keys[] = {"deck", "measures", "set", NULL};
    const ngc_node *deck = item;
    if (item->kind != NGC_NODE_STRING) {
        NGC_TRY(ngc_expect_keys(item, keys, "a testbench", error));
        NGC_TRY(check_names(ngc_get(item, "measures"), "measures", true, error));
        NGC_TRY(check_names(ngc_get(item, "set"), "set", true, error));
        deck = ngc_get(item, "deck");
    }
    if (!ngc_as_string(deck, NULL))
        return ngc_fail_at(error, item->place, "a testbench needs 'deck: FILE'");
    add_testbench(study, deck, item);
    return NGC_OK;
}

static ngc_status read_testbenches(ngc_study *study, ngc_error *error) {
    const ngc_node *deck = ngc_get(study->root, "deck"), *list = ngc_get(study->root, "testbenches");
    NGC_TRY(check_names(ngc_get(study->root, "measures"), "measures", true, error));
    NGC_TRY(check_names(ngc_get(study->root, "set"), "set", true, error));
    NGC_TRY(check_names(ngc_get(study->root, "units"), "units", true, error));
    if (deck && list)
        return ngc_fail_at(error, list->place, "a study has either 'deck' or 'testbenches', not both");
    if (deck)
        add_testbench(study, deck, NULL);
    if (list)
        NGC_TRY(ngc_expect_kind(list, NGC_NODE_LIST, "testbenches", error));
    for (size_t i = 0; list && i < list->count; i++)
        NGC_TRY(read_testbench(study, list->items[i], error));
    return NGC_OK;
}

static ngc_status read_study(ngc_study *study, const ngc_key *const *tables, ngc_error *error) {
    NGC_TRY(ngc_check_keys(study->root, tables, error));
    study->seed = (uint64_t)ngc_as_number(ngc_get(study->root, "seed"), 1);
    NGC_TRY(read_limits(study, error));
    NGC_TRY(read_variations(study, error));
    NGC_TRY(read_saturations(study, error));
    NGC_TRY(read_only(study, error));
    NGC_TRY(read_swaps(study, error));
    return read_testbenches(study, error);
}

ngc_status ngc_study_build(ngc_node *root, const ngc_key *const *tables, const char *const *inputs,
                           size_t input_count, ngc_study **study, ngc_error *error) {
    ngc_study *built = NGC_NEW(ngc_study, 1);
    const char **copies = ngc_arena_alloc(&built->arena, input_count, sizeof *copies);
    for (size_t i = 0; i < input_count; i++)
        copies[i] = ngc_arena_strdup(&built->arena, inputs[i]);
    built->root = root;
    built->inputs = copies;
    built->input_count = input_count;
    ngc_status status = read_study(built, tables, error);
    if (status != NGC_OK)
        ngc_study_free(built);
    *study = status == NGC_OK ? built : NULL;
    return status;
}

void ngc_study_free(ngc_study *study) {
    if (!study)
        return;
    ngc_study_free(study->chained);
    if (study->correlation)
        ngc_correlation_free(study->correlation);
    ngc_node_free(study->root);
    free(study->testbenches);
    free(study->ranges);
    free(study->limits);
    free(study->tolerances);
    ngc_arena_free(&study->arena);
    free(study);
}

ngc_place ngc_study_place(const ngc_study *study, const char *key) {
    const ngc_node *node = ngc_get(study->root, key);
    if (node && node->place.file)
        return node->place;
    return (ngc_place){study->input_count > 0 ? study->inputs[0] : NULL, 0};
}
