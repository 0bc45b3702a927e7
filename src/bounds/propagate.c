/* Each term's box is the common part of several that are all valid:
 *
 *   - its operation on the boxes of its operands, as independent where they share no group of inputs, and
 *     otherwise under any dependence;
 *   - where operands share inputs, the slicing of the region in which they repeat;
 *   - the range of its affine form.
 */
#include "bounds/propagate.h"

#include <math.h>
#include <stdint.h>

#define NONE SIZE_MAX

static const ngc_interval zero = {0, 0}, one = {1, 1};

typedef enum sharing { SAME_INPUT, SAME_GROUP, SAME_RANDOM_GROUP } sharing;

/* What an input shares with others, as an index into the tally; NONE where it does not count. */
static size_t key_of(const ngc_graph *graph, size_t input, sharing kind) {
    if (kind == SAME_RANDOM_GROUP && graph->inputs[input].kind == NGC_UNCERTAIN_INTERVAL)
        return NONE;
    return kind == SAME_INPUT ? input : graph->inputs[input].group;
}

static void set_tally(ngc_propagation *p, size_t term, sharing kind, size_t value) {
    const ngc_graph_term *t = &p->graph.terms[term];
    for (size_t i = 0; i < t->support_count; i++)
        if (key_of(&p->graph, t->support[i], kind) != NONE)
            p->tally[key_of(&p->graph, t->support[i], kind)] = value;
}

static size_t highest_tally(const ngc_propagation *p, size_t term, sharing kind) {
    const ngc_graph_term *t = &p->graph.terms[term];
    size_t highest = 0;
    for (size_t i = 0; i < t->support_count; i++) {
        size_t key = key_of(&p->graph, t->support[i], kind);
        if (key != NONE && p->tally[key] > highest)
            highest = p->tally[key];
    }
    return highest;
}

bool ngc_terms_independent(ngc_propagation *p, const size_t *terms, size_t count, bool strict) {
    sharing kind = strict ? SAME_GROUP : SAME_RANDOM_GROUP;
    bool independent = true;
    for (size_t i = 0; i < count; i++) {
        independent &= highest_tally(p, terms[i], kind) == 0;
        set_tally(p, terms[i], kind, 1);
    }
    for (size_t i = 0; i < count; i++)
        set_tally(p, terms[i], kind, 0);
    return independent;
}

/* A link of a sum, with the key by which it is sorted next. */
typedef struct summand {
    size_t rank;
    double size;
    ngc_link link;
} summand;

static int by_rank_then_size(const void *a, const void *b) {
    const summand *left = a, *right = b;
    if (left->rank != right->rank)
        return left->rank < right->rank ? -1 : 1;
    if (left->size != right->size)
        return left->size > right->size ? -1 : 1;
    return (left->link.term > right->link.term) - (left->link.term < right->link.term);
}

static size_t run_length(const summand *items, size_t count) {
    size_t length = 1;
    while (length < count && items[length].rank == items[0].rank)
        length++;
    return length;
}

static size_t root_of(summand *items, size_t i) {
    while (items[i].rank != i)
        i = items[i].rank = items[items[i].rank].rank;
    return i;
}

/* Sorts the summands into runs of one rank that share nothing with each other. */
static void find_clusters(ngc_propagation *p, summand *items, size_t count, sharing kind) {
    for (size_t i = 0; i < count; i++) {
        items[i].rank = i;
        const ngc_graph_term *term = &p->graph.terms[items[i].link.term];
        for (size_t s = 0; s < term->support_count; s++) {
            size_t key = key_of(&p->graph, term->support[s], kind);
            if (key != NONE && p->tally[key] > 0) {
                size_t own = root_of(items, i);
                items[own].rank = root_of(items, p->tally[key] - 1);
            }
        }
        set_tally(p, items[i].link.term, kind, i + 1);
    }
    for (size_t i = 0; i < count; i++) {
        items[i].rank = root_of(items, i);
        set_tally(p, items[i].link.term, kind, 0);
    }
    qsort(items, count, sizeof *items, by_rank_then_size);
}

/* Sorts a cluster into layers, each of independent summands. Simple and large ones go first, so that the
 * linear part of a polynomial stays one layer. */
static void find_layers(ngc_propagation *p, summand *items, size_t count) {
    for (size_t i = 0; i < count; i++)
        items[i].rank = p->graph.terms[items[i].link.term].support_count;
    qsort(items, count, sizeof *items, by_rank_then_size);
    for (size_t i = 0; i < count; i++) {
        items[i].rank = highest_tally(p, items[i].link.term, SAME_RANDOM_GROUP);
        set_tally(p, items[i].link.term, SAME_RANDOM_GROUP, items[i].rank + 1);
    }
    for (size_t i = 0; i < count; i++)
        set_tally(p, items[i].link.term, SAME_RANDOM_GROUP, 0);
    qsort(items, count, sizeof *items, by_rank_then_size);
}

typedef enum level { CLUSTERS, LAYERS, SINGLES } level;

/* Clusters are independent of each other; a cluster's layers may depend in any way; a layer's summands are
 * independent. */
static ngc_box *add_up(ngc_propagation *p, summand *items, size_t count, level parts) {
    if (count == 1)
        return ngc_box_linear(ngc_term_box(p, items->link.term), items->link.factor, zero);
    if (parts == CLUSTERS)
        find_clusters(p, items, count, SAME_RANDOM_GROUP);
    else if (parts == LAYERS)
        find_layers(p, items, count);
    ngc_box **boxes = NGC_NEW(ngc_box *, count);
    size_t found = 0;
    for (size_t i = 0, length = 0; i < count; i += length) {
        length = parts == SINGLES ? 1 : run_length(items + i, count - i);
        boxes[found++] = add_up(p, items + i, length, parts == CLUSTERS ? LAYERS : SINGLES);
    }
    ngc_box *sum = ngc_box_sum(boxes, found, parts != LAYERS);
    for (size_t i = 0; i < found; i++)
        free(boxes[i]);
    free(boxes);
    return sum;
}

/* Parentheses alone should not hide from a sum which of its summands are independent. An inner sum in which
 * inputs repeat stays whole, since it may be small enough to slice. */
static bool is_only_a_summand(const ngc_graph_term *term) {
    return !term->box && !term->overlaps;
}

/* Makes one term of each set of summands that share inputs, and gives the new count. */
static size_t gather_repeats(ngc_propagation *p, summand *items, size_t count) {
    find_clusters(p, items, count, SAME_INPUT);
    if (run_length(items, count) == count)
        return count;
    ngc_link *links = NGC_NEW(ngc_link, count);
    size_t kept = 0;
    for (size_t i = 0, length = 0; i < count; i += length) {
        length = run_length(items + i, count - i);
        for (size_t j = 0; j < length; j++)
            links[j] = items[i + j].link;
        items[kept++].link =
            length == 1 ? links[0] : (ngc_link){ngc_graph_sum(&p->graph, links, length, zero), one};
    }
    free(links);
    return kept;
}

static void tighten(ngc_box *box, ngc_box *other) {
    if (other)
        ngc_box_meet(box, other);
    free(other);
}

static ngc_box *sum_box(ngc_propagation *p, size_t term) {
    ngc_graph_step step = p->graph.terms[term].step;
    ngc_combination sum = {.constant = step.constant};
    for (size_t i = 0; i < step.count; i++)
        ngc_combination_add(&sum, &p->graph, step.links[i], is_only_a_summand);
    if (sum.count == 0)
        return ngc_box_new(&p->grid, sum.constant);
    summand *items = NGC_NEW(summand, sum.count);
    for (size_t i = 0; i < sum.count; i++)
        items[i].link = sum.links[i];
    size_t count = gather_repeats(p, items, sum.count);
    for (size_t i = 0; i < count; i++) {
        const ngc_box *box = ngc_term_box(p, items[i].link.term);
        double width = ngc_box_quantile(box, 0.9).high - ngc_box_quantile(box, 0.1).low;
        items[i].size = width * ngc_interval_magnitude(items[i].link.factor);
    }
    bool tangled = count > 1 && count == sum.count && p->graph.terms[term].repeats;
    ngc_box *varying = add_up(p, items, count, CLUSTERS), *box = ngc_box_linear(varying, one, sum.constant);
    if (tangled)
        tighten(box, ngc_region_box(p, term));
    free(varying);
    free(items);
    free(sum.links);
    return box;
}

/* Slices one operation on the boxes of its operands. */
static ngc_box *slice_step(ngc_propagation *p, size_t term, bool independent) {
    ngc_graph_step steps[3] = {{0}}, step = p->graph.terms[term].step;
    ngc_interval ranges[3];
    ngc_link links[] = {{0, one}, {1, one}};
    ngc_program program = {steps, ranges, step.count + 1, {NULL}, step.count, independent};
    for (size_t i = 0; i < step.count; i++)
        program.inputs[i] = ngc_term_box(p, step.links[i].term);
    ranges[step.count] = p->graph.forms[term].range;
    steps[step.count] = step;
    steps[step.count].links = links;
    ngc_box *box = ngc_slice(&program, p->effort);
    return box ? box : ngc_box_new(&p->grid, ranges[step.count]);
}

static ngc_box *product_box(ngc_propagation *p, size_t term) {
    const ngc_link *links = p->graph.terms[term].step.links;
    const size_t factors[] = {links[0].term, links[1].term};
    const ngc_box *x = ngc_term_box(p, factors[0]), *y = ngc_term_box(p, factors[1]);
    bool independent = ngc_terms_independent(p, factors, 2, false);
    bool plain = !ngc_box_changes_sign(x) && !ngc_box_changes_sign(y) &&
                 ngc_interval_bounded(ngc_box_range(x)) && ngc_interval_bounded(ngc_box_range(y));
    ngc_box *box = plain ? ngc_box_product(x, y, independent) : slice_step(p, term, independent);
    ngc_interval mean = ngc_terms_independent(p, factors, 2, true) ? ngc_interval_multiply(x->mean, y->mean)
                                                                   : ngc_box_product_mean(x, y);
    box->mean = ngc_interval_meet(mean, box->mean);
    box->deviation = INFINITY;
    if (p->graph.terms[term].overlaps)
        tighten(box, ngc_region_box(p, term));
    return box;
}

static ngc_box *unary_box(ngc_propagation *p, size_t term) {
    ngc_graph_step step = p->graph.terms[term].step;
    const ngc_box *x = ngc_term_box(p, step.links[0].term);
    bool pole = step.function.kind == NGC_UNARY_POWER && step.function.exponent < 0;
    if ((ngc_unary_even(step.function) || pole) && ngc_box_changes_sign(x))
        return slice_step(p, term, true);
    return ngc_box_monotone(x, step.function);
}

static ngc_box *find_box(ngc_propagation *p, size_t term) {
    switch (p->graph.terms[term].step.operation) {
    case NGC_OPERATION_INPUT:
        return ngc_uncertain_box(&p->graph.inputs[term], &p->grid);
    case NGC_OPERATION_SUM:
        return sum_box(p, term);
    case NGC_OPERATION_PRODUCT:
        return product_box(p, term);
    default:
        return unary_box(p, term);
    }
}

const ngc_box *ngc_term_box(ngc_propagation *p, size_t term) {
    if (!p->graph.terms[term].box) {
        ngc_box *box = find_box(p, term);
        free(p->graph.terms[term].box);
        p->graph.terms[term].box = box;
    }
    ngc_box *box = p->graph.terms[term].box;
    ngc_interval *range = &p->graph.forms[term].range, held = ngc_box_range(box);
    if (range->low > held.low || range->high < held.high)
        ngc_box_clip(box, *range);
    *range = ngc_box_range(box);
    return box;
}

void ngc_term_linearise(ngc_propagation *p, size_t term) {
    ngc_term_box(p, term);
    const ngc_affine *form = &p->graph.forms[term];
    if (!p->graph.terms[term].repeats || !isfinite(form->rounding))
        return;
    ngc_combination sum = {.constant = ngc_interval_point(form->centre)};
    double error = form->rounding;
    for (size_t i = 0; i < form->count; i++) {
        ngc_noise noise = form->noise[i];
        if (noise.symbol >= p->graph.input_count) {
            error = ngc_add_up(error, fabs(noise.weight));
            continue;
        }
        /* An input's symbol is (x - centre) / radius. */
        const ngc_affine *input = &p->graph.forms[noise.symbol];
        ngc_interval per_unit =
            ngc_interval_apply((ngc_unary){NGC_UNARY_POWER, -1}, ngc_interval_point(input->noise[0].weight));
        ngc_interval slope = ngc_interval_multiply(ngc_interval_point(noise.weight), per_unit);
        *NGC_PUSH(sum.links, sum.count) = (ngc_link){noise.symbol, slope};
        sum.constant =
            ngc_interval_add(sum.constant, ngc_interval_multiply(slope, ngc_interval_point(-input->centre)));
    }
    size_t linear = ngc_graph_sum(&p->graph, sum.links, sum.count,
                                  ngc_interval_add(sum.constant, (ngc_interval){-error, error}));
    free(sum.links);
    const ngc_box *bound = ngc_term_box(p, linear);
    ngc_box_meet(p->graph.terms[term].box, bound);
}
