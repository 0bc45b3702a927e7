/* What `compare` says of results from random samples: means, deviations, failures and the yield. */
#include "base/number.h"
#include "commands/compare/comparison.h"

#include <math.h>
#include <stdio.h>

/* `differs` is null where the margin is not known. */
static void put_test(ngc_node *node, double a, double b, double margin) {
    ngc_put_number(node, "a", a);
    ngc_put_number(node, "b", b);
    ngc_put_number(node, "margin", margin);
    if (isnan(a - b + margin))
        ngc_put_string(node, "differs", NULL);
    else
        ngc_put_bool(node, "differs", fabs(a - b) > margin + 1e-9 * fabs(a));
}

static void compare_moments(ngc_comparison *c) {
    const ngc_sheet *first = &c->results[0];
    ngc_node *list = ngc_put_list(c->run->report, "statistics");
    ngc_map listed = {0};
    for (const ngc_row *row = first->rows; row < first->rows + first->row_count; row++) {
        const ngc_row *partner = ngc_compare_partner(&c->results[1], row);
        if (!partner || ngc_map_get(&listed, row->measure, NULL))
            continue;
        const ngc_moments *a = &row->moments, *b = &partner->moments;
        if (isnan(a->mean) && isnan(b->mean))
            continue;
        ngc_map_put(&listed, row->measure, 0);
        ngc_node *node = ngc_put_map(list, NULL);
        ngc_put_string(node, "measure", row->measure);
        for (size_t s = 0; s < NGC_RESULTS; s++)
            if ((s ? b : a)->count > 0)
                ngc_put_count(ngc_put_map(node, "samples"), ngc_result_keys[s], (size_t)(s ? b : a)->count);
        put_test(ngc_put_map(node, "mean"), a->mean, b->mean, ngc_mean_margin(a, b));
        put_test(ngc_put_map(node, "std"), a->deviation, b->deviation, ngc_deviation_margin(a, b));
    }
    ngc_map_free(&listed);
}

/* Where the other result counts both sides of a range spec together, so must this one. */
static ngc_probability failure_like(const ngc_sheet *result, const ngc_row *row, const ngc_row *partner) {
    const ngc_row *opposite = ngc_compare_opposite(result, row);
    ngc_probability own = row->failure;
    own.value = row->fields[NGC_FIELD_FAILURE];
    if (!partner->failure_of_both || row->failure_of_both)
        return own;
    ngc_probability more = opposite ? opposite->failure : (ngc_probability){NAN, NAN, NAN};
    double sum = own.value + more.value;
    return (ngc_probability){sum, sum - hypot(own.value - own.low, more.value - more.low),
                             sum + hypot(own.high - own.value, more.high - more.value)};
}

static bool same_limit(const ngc_row *a, const ngc_row *b) {
    return !ngc_compare_apart(a->fields[NGC_FIELD_LIMIT], b->fields[NGC_FIELD_LIMIT], 1e-4);
}

static void compare_failures(ngc_comparison *c, const ngc_pairing *pair) {
    const ngc_row *a = pair->rows[0], *b = pair->rows[1];
    if (!a || !b || !ngc_get(pair->node, "failure"))
        return;
    ngc_probability of_a = failure_like(&c->results[0], a, b), of_b = failure_like(&c->results[1], b, a);
    ngc_node *node = ngc_put_map(pair->node, "failure");
    put_test(node, of_a.value, of_b.value, same_limit(a, b) ? ngc_probability_margin(of_a, of_b) : NAN);
    if (a->failure_of_both || b->failure_of_both)
        ngc_put_bool(node, "both_sides", true);
}

/* Whether each spec of either result is one of the other, with the same limit. */
static bool same_specs(const ngc_comparison *c) {
    for (size_t s = 0; s < NGC_RESULTS; s++)
        for (const ngc_row *row = c->results[s].rows; row < c->results[s].rows + c->results[s].row_count;
             row++) {
            const ngc_row *partner = ngc_compare_partner(&c->results[1 - s], row);
            if (!isnan(row->fields[NGC_FIELD_LIMIT]) &&
                (!partner || isnan(partner->fields[NGC_FIELD_LIMIT]) || !same_limit(row, partner)))
                return false;
        }
    return true;
}

void ngc_compare_statistics(ngc_comparison *c) {
    compare_moments(c);
    for (size_t i = 0; i < c->pairing_count; i++)
        compare_failures(c, &c->pairings[i]);
    ngc_probability a = c->results[0].failure, b = c->results[1].failure;
    if (isnan(a.value) || isnan(b.value))
        return;
    ngc_node *node = ngc_put_map(c->run->report, "total_yield");
    put_test(node, 1 - a.value, 1 - b.value, NAN);
    /* Yields against different specs answer different questions, so they neither agree nor differ. */
    bool alike = same_specs(c);
    double margin = alike ? ngc_probability_margin(a, b) : NAN;
    ngc_put_number(node, "margin", margin);
    if (!isnan(margin)) /* from the failures, which keep their digits where the yield is nearly 1 */
        ngc_put_bool(node, "differs", fabs(a.value - b.value) > margin + 1e-9 * a.value);
    ngc_put_bool(node, "same_specs", alike);
}

static void add_verdict(ngc_table *table, const ngc_node *test) {
    const ngc_node *differs = ngc_get(test, "differs");
    bool known = differs && differs->kind == NGC_NODE_BOOL, apart = ngc_as_bool(differs, false);
    ngc_cell_toned(table, apart ? NGC_TONE_DOUBT : NGC_TONE_PLAIN, !known ? "-" : apart ? "differ" : "agree");
}

static void show_moments(ngc_run *run, const ngc_node *list) {
    ngc_table *table =
        ngc_summary_table(&run->summary, "Statistics", "measure|>mean A|>mean B|means|>std A|>std B|stds");
    for (size_t i = 0; i < list->count; i++) {
        ngc_cell_text(table, "%s", ngc_as_string(ngc_get(list->items[i], "measure"), ""));
        for (size_t k = 0; k < 2; k++) {
            const ngc_node *test = ngc_get(list->items[i], k == 0 ? "mean" : "std");
            for (size_t s = 0; s < NGC_RESULTS; s++)
                ngc_cell_text(
                    table, "%s",
                    ngc_engineering(ngc_as_number(ngc_get(test, ngc_result_keys[s]), NAN), k == 0 ? 5 : 3)
                        .text);
            add_verdict(table, test);
        }
    }
}

/* No failure among the samples is no probability of 0. */
static ngc_digits failure_text(double probability, double upper_bound) {
    ngc_digits digits = {"-"};
    if (probability == 0 && upper_bound > 0)
        snprintf(digits.text, sizeof digits.text, "<%.2g", upper_bound);
    else if (!isnan(probability))
        snprintf(digits.text, sizeof digits.text, "%.3g", probability);
    return digits;
}

static void show_failures(const ngc_comparison *c) {
    ngc_table *table =
        ngc_summary_table(&c->run->summary, "Probability of failure", "measure|side|>limit|>A|>B|they");
    for (const ngc_pairing *pair = c->pairings; pair < c->pairings + c->pairing_count; pair++) {
        const ngc_node *test = ngc_get(pair->node, "failure");
        if (!pair->rows[0] || !pair->rows[1] ||
            isnan(ngc_as_number(ngc_get(test, "a"), NAN) + ngc_as_number(ngc_get(test, "b"), NAN)))
            continue;
        bool both = ngc_get(test, "both_sides");
        if (both && pair->rows[0]->side == NGC_SIDE_MAX)
            continue;
        ngc_cell_text(table, "%s", pair->rows[0]->measure);
        ngc_cell_text(table, "%s", both ? "both" : ngc_side_name(pair->rows[0]->side));
        ngc_cell_number(table, both || !same_limit(pair->rows[0], pair->rows[1])
                                   ? NAN
                                   : pair->rows[0]->fields[NGC_FIELD_LIMIT]);
        for (size_t s = 0; s < NGC_RESULTS; s++)
            ngc_cell_text(table, "%s",
                          failure_text(ngc_as_number(ngc_get(test, ngc_result_keys[s]), NAN),
                                       pair->rows[s]->failure.high)
                              .text);
        add_verdict(table, test);
    }
    const ngc_node *total = ngc_get(c->run->report, "total_yield");
    if (!total)
        return;
    ngc_cell_text(table, "any spec");
    ngc_cell_text(table, "-");
    ngc_cell_text(table, "-");
    for (size_t s = 0; s < NGC_RESULTS; s++)
        ngc_cell_text(table, "%s",
                      failure_text(c->results[s].failure.value, c->results[s].failure.high).text);
    add_verdict(table, total);
}

static void add_yield(ngc_text *text, ngc_probability failure) {
    double shown = failure.value == 0 && failure.high > 0 ? failure.high : failure.value;
    int decimals = shown > 0 ? (int)fmin(12, fmax(1, ceil(-log10(shown)) - 1)) : 0;
    ngc_text_printf(text, "%s%.*f %%", shown > failure.value ? "over " : "", decimals, 100 * (1 - shown));
}

/* Whether anything in this part of the report was tested against sampling error. */
static bool has_verdict(const ngc_node *node) {
    const ngc_node *differs = ngc_get(node, "differs");
    bool found = differs && differs->kind == NGC_NODE_BOOL;
    for (size_t i = 0; i < ngc_count(node) && !found; i++)
        found = has_verdict(node->items[i]);
    return found;
}

void ngc_compare_show_statistics(const ngc_comparison *c) {
    ngc_run *run = c->run;
    const ngc_node *total = ngc_get(run->report, "total_yield"),
                   *moments = ngc_get(run->report, "statistics");
    show_moments(run, moments);
    show_failures(c);
    if (total) {
        ngc_text text = {0};
        for (size_t s = 0; s < NGC_RESULTS; s++) {
            ngc_text_add(&text, s == 0 ? "Yield: " : " for A, ");
            add_yield(&text, c->results[s].failure);
        }
        ngc_summary_line(
            &run->summary, "%s for B%s.", text.data,
            ngc_as_bool(ngc_get(total, "same_specs"), true) ? "" : ", but their specs are not the same");
        ngc_text_free(&text);
    }
    if (has_verdict(total) || has_verdict(moments) || has_verdict(ngc_get(run->report, "rows")))
        ngc_summary_line(&run->summary,
                         "Two estimates differ where sampling error and rounding explain the gap in "
                         "fewer than 5 of 100 runs; so about one pair in 20 differs by chance.");
}
