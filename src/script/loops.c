/* Which loops are Monte Carlo loops. A loop is tried for some passes. Where they all simulate the same thing,
 * random draws aside, one pass is one sample. Where each simulates something else, it is a sweep. */
#include "script/trace.h"

#include <ctype.h>
#include <string.h>

bool ngc_loop_may_simulate(const ngc_statement *list) {
    for (const ngc_statement *s = list; s; s = s->next) {
        const char *command = s->kind == NGC_STATEMENT_COMMAND ? s->words.items[0] : "";
        if (strpbrk(command, "${") || ngc_is_listed(command, NGC_ANALYSES " run") ||
            ngc_loop_may_simulate(s->body) || ngc_loop_may_simulate(s->otherwise))
            return true;
    }
    return false;
}

static size_t identifier_length(const char *c) {
    size_t length = 0;
    while (isalnum((unsigned char)c[length]) || c[length] == '_')
        length++;
    return length;
}

/* An index does not count: it picks this pass's draw or result. */
static bool mentions(const char *text, const ngc_map *names) {
    for (int depth = 0; *text;) {
        size_t length = identifier_length(text);
        if (length && depth <= 0 && ngc_map_get_bytes(names, text, length, NULL))
            return true;
        depth += (*text == '[') - (*text == ']');
        text += length ? length : 1;
    }
    return false;
}

typedef struct counters {
    ngc_map names;
    bool grown;
} counters;

/* Adds to `found` what is computed from itself or from a counter, and tells whether one reaches the
 * circuit. `chosen` says that a counter decides whether the list runs. */
static bool follow_counters(ngc_tracer *t, const ngc_statement *list, counters *found, bool chosen) {
    bool steers = false;
    for (const ngc_statement *s = list; s && !steers; s = s->next) {
        const char *command = s->words.count ? s->words.items[0] : "";
        const char *rest = s->words.count ? ngc_words_join(ngc_words_from(s->words, 1), t->arena) : "";
        if (!ngc_trace_spend(t, 20 + strlen(rest)))
            break;
        bool counted = chosen || mentions(rest, &found->names);
        size_t length = identifier_length(rest);
        if (ngc_is_listed(command, "let set setcs") && rest[length] != '[') {
            const char *name = ngc_arena_strndup(t->arena, rest, length);
            ngc_map own = {0};
            ngc_map_put(&own, name, 0);
            if ((counted || mentions(rest + length, &own)) && !ngc_map_get(&found->names, name, NULL)) {
                ngc_map_put(&found->names, name, 0);
                found->grown = true;
            }
            ngc_map_free(&own);
            steers = counted && *command == 's' && strcmp(name, "temp") == 0;
        } else if (s->kind == NGC_STATEMENT_COMMAND) {
            steers = counted && !(*command == 'a' && strstr(rest, "seed")) &&
                     ngc_is_listed(command, NGC_ANALYSES " run alter altermod alterparam option options");
        } else {
            steers = follow_counters(t, s->body, found, counted) ||
                     follow_counters(t, s->otherwise, found, counted);
        }
    }
    return steers;
}

bool ngc_loop_counter_steers(ngc_tracer *t, const ngc_statement *loop) {
    counters found = {.grown = true};
    if (loop->kind == NGC_STATEMENT_FOREACH)
        ngc_map_put(&found.names, loop->words.items[1], 0);
    bool steers = false;
    while (!steers && found.grown) {
        found.grown = false;
        steers = follow_counters(t, loop->body, &found, false);
    }
    ngc_map_free(&found.names);
    return steers;
}

bool ngc_loop_is_named(const char *lines, int line) {
    for (char *end = NULL; *lines; lines = end + strspn(end, ", ")) {
        long number = strtol(lines, &end, 10);
        if (end == lines)
            return false;
        if (number == line)
            return true;
    }
    return false;
}

/* The kinds of pass from `first` on. With `measured`, passes that measure other things differ too. */
static size_t count_kinds(const ngc_loop_trial *trial, size_t first, bool measured) {
    size_t kinds = 0;
    for (const ngc_pass *pass = trial->passes + first; pass < trial->passes + trial->count; pass++) {
        const ngc_pass *same = trial->passes + first;
        while (same->simulated != pass->simulated || (measured && same->measured != pass->measured))
            same++;
        kinds += same == pass;
    }
    return kinds;
}

/* Many scripts give their first pass the nominal circuit. */
static bool first_pass_is_nominal(const ngc_pass *p) {
    return (p[1].saw_draw && !p[0].saw_draw) || p[1].draws > p[0].draws ||
           (p[0].simulated == p[1].simulated && p[1].candidates > p[0].candidates);
}

/* Others measure a pass against the first or the one before, which the first cannot do. */
static bool first_pass_lacks_reference(const ngc_loop_trial *trial) {
    return trial->count > 2 && trial->passes[1].candidates &&
           trial->passes[0].simulated == trial->passes[1].simulated &&
           trial->passes[0].measured != trial->passes[1].measured && count_kinds(trial, 1, true) == 1;
}

void ngc_loop_decide(ngc_plan *plan, ngc_loop_plan *loop, const ngc_loop_trial *trial) {
    int line = loop->statement->place.line;
    bool list = loop->statement->kind == NGC_STATEMENT_FOREACH;
    bool draws = trial->count && trial->passes[trial->count - 1].draws;
    bool redraws = draws || trial->resets;
    bool measured = list || !redraws;
    bool rest_alike = trial->count > 1 && count_kinds(trial, 1, measured) == 1;
    bool nominal = rest_alike && (first_pass_is_nominal(trial->passes) || first_pass_lacks_reference(trial));
    bool apart = nominal || (rest_alike && trial->count > 2 && trial->resets && !list &&
                             trial->passes[0].simulated != trial->passes[1].simulated);
    size_t kinds = count_kinds(trial, apart, measured);
    bool cycles = redraws && kinds > 1 && 2 * kinds <= trial->count;
    bool sample = trial->simulated && (cycles || (kinds == 1 && (redraws || trial->count > 1)));

    loop->simulates = trial->simulated;
    loop->resets = trial->resets;
    if (plan->options->loop)
        sample = ngc_loop_is_named(plan->options->loop, line);
    else if (apart && !nominal)
        loop->doubt = "the first pass of this Monte Carlo loop simulates something else than the others "
                      "(`reset` undoes `alter`, `option` and `set temp`), and a sample is one of the others. "
                      "To keep every pass, say --loop none";
    else if (sample && cycles)
        loop->doubt =
            ngc_arena_printf(&plan->arena,
                             "this is read as the Monte Carlo loop, but its passes simulate %zu different "
                             "conditions, and a sample has only the first. Cover the others with --range, or "
                             "keep every pass with --loop none",
                             kinds);
    else if (sample && trial->counted && trial->cut_short && !trial->open_ended)
        loop->doubt = ngc_arena_printf(
            &plan->arena,
            "this is read as the Monte Carlo loop from its first %zu passes. Its counter may make later ones "
            "simulate something else, which no sample would cover; --loop %d accepts that",
            trial->count, line);
    else if (!sample && trial->simulated && (draws || (trial->resets && !list && trial->count >= 10)))
        loop->doubt = ngc_arena_printf(
            &plan->arena,
            "each pass of this loop simulates something else, so it is read as a sweep "
            "within one sample, although it %s. If it is the Monte Carlo loop, say --loop %d",
            draws ? "has random calls" : "has a `reset`", line);
    loop->role = sample ? NGC_LOOP_SAMPLE : trial->open_ended ? NGC_LOOP_KEPT : NGC_LOOP_UNROLLED;
    loop->warm_up = sample && apart;
}
