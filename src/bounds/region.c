/* The region of a term is the part of the graph in which its inputs repeat. Below it lie the atoms: terms
 * that share no input, and whose boxes therefore say all that matters. a L^2 + b L has the one atom L,
 * however many inputs L has. */
#include "bounds/propagate.h"

#include <math.h>
#include <string.h>

enum { MOST_STEPS = 48, USUAL_STEPS = 6 };

/* A term's mark counts the links from the inner terms to it. */
typedef struct region {
    size_t inner[MOST_STEPS]; /* falling */
    size_t inner_count;
    size_t *atoms;
    size_t atom_count;
} region;

static void count_support(ngc_propagation *p, size_t term, bool add) {
    const ngc_graph_term *t = &p->graph.terms[term];
    for (size_t i = 0; i < t->support_count; i++)
        p->tally[t->support[i]] = add ? p->tally[t->support[i]] + 1 : p->tally[t->support[i]] - 1;
}

static void open_term(ngc_propagation *p, region *r, size_t term) {
    r->inner[r->inner_count++] = term;
    const ngc_graph_step *step = &p->graph.terms[term].step;
    for (size_t i = 0; i < step->count; i++) {
        size_t below = step->links[i].term;
        if (p->graph.terms[below].mark++ == 0) {
            r->atoms = ngc_resize(r->atoms, r->atom_count + 1, sizeof *r->atoms);
            r->atoms[r->atom_count++] = below;
            count_support(p, below, true);
        }
    }
}

/* The position of the latest atom that shares an input with another; the count where none does. */
static size_t latest_sharing(const ngc_propagation *p, const region *r) {
    size_t found = r->atom_count;
    for (size_t i = 0; i < r->atom_count; i++) {
        const ngc_graph_term *term = &p->graph.terms[r->atoms[i]];
        for (size_t s = 0;
             s < term->support_count && (found == r->atom_count || r->atoms[i] > r->atoms[found]); s++)
            if (p->tally[term->support[s]] > 1)
                found = i;
    }
    return found;
}

/* Opens terms from the top down until the atoms share nothing. False where that takes too many. */
static bool grow(ngc_propagation *p, region *r, size_t term) {
    open_term(p, r, term);
    size_t next = latest_sharing(p, r);
    for (; next < r->atom_count && r->inner_count < MOST_STEPS; next = latest_sharing(p, r)) {
        size_t opened = r->atoms[next];
        r->atoms[next] = r->atoms[--r->atom_count];
        count_support(p, opened, false);
        p->graph.terms[opened].mark = 0;
        open_term(p, r, opened);
    }
    for (size_t i = 0; i < r->atom_count; i++)
        count_support(p, r->atoms[i], false);
    return next == r->atom_count;
}

static size_t position_in(const size_t *terms, size_t count, size_t term) {
    size_t at = 0;
    while (at < count && terms[at] != term)
        at++;
    return at;
}

/* A copy of an inner step. In a sum, the atoms that occur nowhere else become one. */
static ngc_graph_step condense(ngc_propagation *p, size_t term) {
    ngc_graph_step step = p->graph.terms[term].step;
    ngc_link *kept = NGC_NEW(ngc_link, step.count), *alone = NGC_NEW(ngc_link, step.count);
    size_t kept_count = 0, alone_count = 0;
    for (size_t i = 0; i < step.count; i++) {
        bool once = step.operation == NGC_OPERATION_SUM && p->graph.terms[step.links[i].term].mark == 1;
        *(once ? &alone[alone_count++] : &kept[kept_count++]) = step.links[i];
    }
    if (alone_count == 1)
        kept[kept_count++] = alone[0];
    else if (alone_count > 1)
        kept[kept_count++] = (ngc_link){ngc_graph_sum(&p->graph, alone, alone_count, ngc_interval_point(0)),
                                        ngc_interval_point(1)};
    free(alone);
    step.links = kept;
    step.count = kept_count;
    return step;
}

/* Lists the atoms that the condensed steps use; false where they are too many. */
static bool list_inputs(const region *r, const ngc_graph_step *steps, size_t *terms, size_t *count) {
    for (size_t s = 0; s < r->inner_count; s++)
        for (size_t i = 0; i < steps[s].count; i++) {
            size_t term = steps[s].links[i].term;
            if (position_in(r->inner, r->inner_count, term) < r->inner_count ||
                position_in(terms, *count, term) < *count)
                continue;
            if (*count == NGC_MAX_SLICED)
                return false;
            terms[(*count)++] = term;
        }
    return true;
}

static ngc_box *slice_region(ngc_propagation *p, const region *r, const ngc_graph_step *inner) {
    size_t terms[NGC_MAX_SLICED + MOST_STEPS], count = 0;
    if (!list_inputs(r, inner, terms, &count))
        return NULL;
    ngc_graph_step steps[NGC_COUNT(terms)] = {{0}};
    ngc_interval ranges[NGC_COUNT(terms)];
    ngc_program program = {steps, ranges, count + r->inner_count, {NULL}, count, false};
    program.independent = ngc_terms_independent(p, terms, count, false);
    for (size_t i = 0; i < count; i++)
        program.inputs[i] = ngc_term_box(p, terms[i]);
    for (size_t s = r->inner_count; s-- > 0; count++) {
        terms[count] = r->inner[s];
        steps[count] = inner[s];
        ranges[count] = p->graph.forms[r->inner[s]].range;
        for (size_t i = 0; i < inner[s].count; i++)
            inner[s].links[i].term = position_in(terms, count, inner[s].links[i].term);
    }
    return ngc_slice(&program, (size_t)((double)p->effort * fmin(1, USUAL_STEPS / (double)r->inner_count)));
}

ngc_box *ngc_region_box(ngc_propagation *p, size_t term) {
    region r = {0};
    ngc_graph_step steps[MOST_STEPS] = {{0}};
    bool found = grow(p, &r, term) && r.inner_count > 1;
    for (size_t s = 0; s < r.inner_count && found; s++)
        steps[s] = condense(p, r.inner[s]);
    for (size_t i = 0; i < r.atom_count; i++)
        p->graph.terms[r.atoms[i]].mark = 0;
    ngc_box *box = found ? slice_region(p, &r, steps) : NULL;
    for (size_t s = 0; s < r.inner_count; s++)
        free(steps[s].links);
    free(r.atoms);
    return box;
}
