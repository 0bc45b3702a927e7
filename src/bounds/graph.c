#include "bounds/graph.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

static const ngc_interval zero = {0, 0}, one = {1, 1};

void ngc_graph_step_form(const ngc_graph_step *step, ngc_affine *forms, size_t index) {
    ngc_affine *out = &forms[index];
    if (step->operation == NGC_OPERATION_PRODUCT) {
        ngc_affine_multiply(out, &forms[step->links[0].term], &forms[step->links[1].term], index);
    } else if (step->operation == NGC_OPERATION_UNARY) {
        ngc_affine_apply(out, step->function, &forms[step->links[0].term], index);
    } else {
        ngc_affine_begin(out, step->constant);
        for (size_t i = 0; i < step->count; i++)
            ngc_affine_add(out, step->links[i].factor, &forms[step->links[i].term]);
        ngc_affine_end(out);
    }
}

static size_t append(ngc_graph *graph, ngc_graph_term term) {
    graph->forms = ngc_grow(graph->forms, graph->count, sizeof *graph->forms);
    *NGC_PUSH(graph->terms, graph->count) = term;
    return graph->count - 1;
}

ngc_graph ngc_graph_new(const ngc_uncertain *inputs, size_t count) {
    ngc_graph graph = {.inputs = inputs, .input_count = count};
    for (size_t i = 0; i < count; i++) {
        append(&graph, (ngc_graph_term){.support = ngc_copy(&i, 1, sizeof i), .support_count = 1});
        ngc_affine_variable(&graph.forms[i], ngc_uncertain_range(&inputs[i]), i);
    }
    return graph;
}

void ngc_graph_free(ngc_graph *graph) {
    for (size_t i = 0; i < graph->count; i++) {
        free(graph->terms[i].step.links);
        free(graph->terms[i].support);
        free(graph->terms[i].box);
        ngc_affine_free(&graph->forms[i]);
    }
    free(graph->terms);
    free(graph->forms);
    ngc_map_free(&graph->index);
}

/* Orders indices, and also links and powers, which begin with one. */
static int by_index(const void *a, const void *b) {
    size_t left = *(const size_t *)a, right = *(const size_t *)b;
    return (left > right) - (left < right);
}

static void find_support(const ngc_graph *graph, ngc_graph_term *term) {
    size_t total = 0;
    for (size_t i = 0; i < term->step.count; i++)
        total += graph->terms[term->step.links[i].term].support_count;
    size_t *support = term->support = NGC_NEW(size_t, total + 1), filled = 0;
    for (size_t i = 0; i < term->step.count; i++) {
        const ngc_graph_term *below = &graph->terms[term->step.links[i].term];
        memcpy(support + filled, below->support, below->support_count * sizeof *support);
        filled += below->support_count;
        term->repeats |= below->repeats;
    }
    qsort(support, total, sizeof *support, by_index);
    for (size_t i = 0; i < total; i++)
        if (i == 0 || support[i] != support[i - 1])
            support[term->support_count++] = support[i];
    term->overlaps = term->support_count < total;
    term->repeats |= term->overlaps;
}

/* The term for a step, whose links are copied. */
static size_t intern(ngc_graph *graph, ngc_graph_step step) {
    const double head[] = {step.operation, step.constant.low, step.constant.high, step.function.kind,
                           step.function.exponent};
    ngc_text key = {0};
    ngc_text_append(&key, head, sizeof head);
    if (step.count > 0)
        ngc_text_append(&key, step.links, step.count * sizeof *step.links);
    size_t index = 0;
    if (!ngc_map_get_bytes(&graph->index, key.data, key.length, &index)) {
        step.links = step.count > 0 ? ngc_copy(step.links, step.count, sizeof *step.links) : NULL;
        ngc_graph_term term = {.step = step};
        find_support(graph, &term);
        index = append(graph, term);
        ngc_graph_step_form(&step, graph->forms, index);
        ngc_map_put_bytes(&graph->index, key.data, key.length, index);
    }
    ngc_text_free(&key);
    return index;
}

void ngc_combination_add(ngc_combination *sum, const ngc_graph *graph, ngc_link link,
                         bool (*opens)(const ngc_graph_term *term)) {
    const ngc_graph_term *term = &graph->terms[link.term];
    if (term->step.operation != NGC_OPERATION_SUM || !opens(term)) {
        *NGC_PUSH(sum->links, sum->count) = link;
        return;
    }
    sum->constant = ngc_interval_add(sum->constant, ngc_interval_multiply(link.factor, term->step.constant));
    for (size_t i = 0; i < term->step.count; i++) {
        ngc_link inner = term->step.links[i];
        inner.factor = ngc_interval_multiply(link.factor, inner.factor);
        ngc_combination_add(sum, graph, inner, opens);
    }
}

static bool opens_none(const ngc_graph_term *term) {
    (void)term;
    return false;
}

static bool opens_single(const ngc_graph_term *term) {
    return term->step.count <= 1;
}

static bool opens_all(const ngc_graph_term *term) {
    (void)term;
    return true;
}

/* Opens inner sums and gathers like terms. *gathered says whether there were any. */
static ngc_combination regroup(const ngc_graph *graph, const ngc_link *links, size_t count,
                               ngc_interval constant, bool (*opens)(const ngc_graph_term *), bool *gathered) {
    ngc_combination sum = {.constant = constant};
    for (size_t i = 0; i < count; i++)
        ngc_combination_add(&sum, graph, links[i], opens);
    if (sum.count > 1)
        qsort(sum.links, sum.count, sizeof *sum.links, by_index);
    size_t kept = 0;
    for (size_t i = 0; i < sum.count;) {
        ngc_link link = sum.links[i];
        for (i++; i < sum.count && sum.links[i].term == link.term; i++)
            link.factor = ngc_interval_add(link.factor, sum.links[i].factor);
        if (!ngc_interval_is(link.factor, 0))
            sum.links[kept++] = link;
    }
    *gathered = kept < sum.count;
    sum.count = kept;
    return sum;
}

/* An inner sum stays whole unless opening it gathers terms: L = g + l may also stand in L^2 beside it. */
size_t ngc_graph_sum(ngc_graph *graph, const ngc_link *links, size_t count, ngc_interval constant) {
    bool gathered = false;
    ngc_combination given = regroup(graph, links, count, constant, opens_none, &gathered);
    ngc_combination nested = regroup(graph, given.links, given.count, constant, opens_single, &gathered);
    ngc_combination flat = regroup(graph, nested.links, nested.count, nested.constant, opens_all, &gathered);
    ngc_combination sum = gathered ? flat : nested;
    bool bare = sum.count == 1 && ngc_interval_is(sum.links[0].factor, 1) && ngc_interval_is(sum.constant, 0);
    size_t index = bare ? sum.links[0].term
                        : intern(graph, (ngc_graph_step){.operation = NGC_OPERATION_SUM,
                                                         .constant = sum.constant,
                                                         .links = sum.links,
                                                         .count = sum.count});
    free(given.links);
    free(nested.links);
    free(flat.links);
    return index;
}

static bool is_constant(const ngc_graph_step *step) {
    return step->operation == NGC_OPERATION_SUM && step->count == 0;
}

size_t ngc_graph_apply(ngc_graph *graph, ngc_unary function, size_t term) {
    const ngc_graph_step *inner = &graph->terms[term].step;
    if (function.kind == NGC_UNARY_POWER && function.exponent == 1)
        return term;
    if (function.kind == NGC_UNARY_POWER && function.exponent == 0)
        return ngc_graph_sum(graph, NULL, 0, one);
    if (is_constant(inner))
        return ngc_graph_sum(graph, NULL, 0, ngc_interval_apply(function, inner->constant));
    ngc_link link = {term, one};
    return intern(
        graph,
        (ngc_graph_step){.operation = NGC_OPERATION_UNARY, .function = function, .links = &link, .count = 1});
}

/* Takes constant factors and whole powers out of a factor. False where nothing is left of it. */
static bool strip(const ngc_graph *graph, ngc_power *factor, ngc_interval *scale) {
    const ngc_graph_step *step = &graph->terms[factor->term].step;
    ngc_unary raise = {NGC_UNARY_POWER, factor->exponent};
    if (is_constant(step)) {
        *scale = ngc_interval_multiply(*scale, ngc_interval_apply(raise, step->constant));
        return false;
    }
    if (step->operation == NGC_OPERATION_SUM && step->count == 1 && ngc_interval_is(step->constant, 0))
        *scale = ngc_interval_multiply(*scale, ngc_interval_apply(raise, step->links[0].factor));
    else if (step->operation == NGC_OPERATION_UNARY && step->function.kind == NGC_UNARY_POWER &&
             step->function.exponent == floor(step->function.exponent))
        factor->exponent *= step->function.exponent;
    else
        return true;
    factor->term = step->links[0].term;
    return strip(graph, factor, scale);
}

static size_t multiply_by_halves(ngc_graph *graph, const ngc_power *factors, size_t count) {
    if (count == 1)
        return ngc_graph_apply(graph, (ngc_unary){NGC_UNARY_POWER, factors->exponent}, factors->term);
    size_t left = multiply_by_halves(graph, factors, count / 2);
    ngc_link links[] = {{left, one},
                        {multiply_by_halves(graph, factors + count / 2, count - count / 2), one}};
    return intern(graph, (ngc_graph_step){.operation = NGC_OPERATION_PRODUCT, .links = links, .count = 2});
}

size_t ngc_graph_product(ngc_graph *graph, const ngc_power *factors, size_t count) {
    ngc_power *bare = ngc_copy(factors, count, sizeof *factors);
    ngc_interval scale = one;
    size_t stripped = 0, kept = 0;
    for (size_t i = 0; i < count; i++)
        if (strip(graph, &bare[i], &scale))
            bare[stripped++] = bare[i];
    qsort(bare, stripped, sizeof *bare, by_index);
    for (size_t i = 0; i < stripped;) {
        ngc_power factor = bare[i];
        for (i++; i < stripped && bare[i].term == factor.term; i++)
            factor.exponent += bare[i].exponent;
        if (factor.exponent != 0)
            bare[kept++] = factor;
    }
    ngc_link link = {kept > 0 ? multiply_by_halves(graph, bare, kept) : 0, scale};
    free(bare);
    return kept > 0 ? ngc_graph_sum(graph, &link, 1, zero) : ngc_graph_sum(graph, NULL, 0, scale);
}
