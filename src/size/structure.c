/* The rules, in the order applied:
 *
 *   pair       Equal transistors whose sources meet at a tail, or that are cross-coupled: equal sizes.
 *   symmetry   Equal transistors that hang alike from the two sides of a pair, and so on outwards: equal
 * sizes. mirror     Transistors with one gate and one source: equal lengths. Their widths set the currents,
 * which are for the sizing to choose, so only a mirror of two equal transistors keeps its ratio. cascode
 * Transistors with one gate that stand on the drains of a mirror: both rows keep their ratios, since the
 * drains of the mirror match only while they do.
 */
#include "size/structure.h"

#include <math.h>
#include <string.h>

enum { DRAIN, GATE, SOURCE, BULK };
enum { WIDTH, LENGTH, DIMENSIONS };

/* Nets that mirror each other in a differential circuit. */
typedef struct net_pair {
    const char *a, *b;
} net_pair;

typedef struct finder {
    const ngc_transistor *transistors;
    size_t count;
    /* [count x DIMENSIONS] a union-find forest of the dimensions, and at each root the reason of its group */
    size_t *parents;
    ngc_structure *structures;
    net_pair *symmetric;
    size_t symmetric_count;
} finder;

const char *ngc_structure_name(ngc_structure structure) {
    static const char *const names[] = {"",        "tied by the deck",   "symmetric",        "current mirror",
                                        "cascode", "cross-coupled pair", "differential pair"};
    return names[structure];
}

static const ngc_dimension *dimension_at(const finder *self, size_t index) {
    const ngc_transistor *transistor = &self->transistors[index / DIMENSIONS];
    return index % DIMENSIONS == WIDTH ? &transistor->width : &transistor->length;
}

static size_t root_of(const finder *self, size_t index) {
    while (self->parents[index] != index)
        index = self->parents[index] = self->parents[self->parents[index]];
    return index;
}

static void join(finder *self, size_t a, size_t b, ngc_structure structure) {
    size_t first = root_of(self, a), second = root_of(self, b);
    size_t root = first < second ? first : second, other = first + second - root;
    self->parents[other] = root;
    if (self->structures[other] > structure)
        structure = self->structures[other];
    if (structure > self->structures[root])
        self->structures[root] = structure;
}

static void tie(finder *self, const ngc_transistor *a, const ngc_transistor *b, size_t dimension,
                ngc_structure structure) {
    join(self, (size_t)(a - self->transistors) * DIMENSIONS + dimension,
         (size_t)(b - self->transistors) * DIMENSIONS + dimension, structure);
}

static void tie_both(finder *self, const ngc_transistor *a, const ngc_transistor *b,
                     ngc_structure structure) {
    tie(self, a, b, WIDTH, structure);
    tie(self, a, b, LENGTH, structure);
}

static bool same(const char *a, const char *b) {
    return a && b && strcmp(a, b) == 0;
}

static bool share(const ngc_transistor *a, const ngc_transistor *b, size_t terminal) {
    return same(a->nodes[terminal], b->nodes[terminal]);
}

static bool are_alike(const ngc_transistor *a, const ngc_transistor *b) {
    return a->kind == NGC_MOSFET && b->kind == NGC_MOSFET && same(a->model, b->model);
}

static bool about(double a, double b) {
    return !(fabs(a - b) > 1e-9 * fabs(a));
}

static bool are_equal(const ngc_transistor *a, const ngc_transistor *b) {
    return are_alike(a, b) && about(a->width.value, b->width.value) &&
           about(a->length.value, b->length.value) && about(a->multiplier.value, b->multiplier.value);
}

static size_t count_terminals(const finder *self, const char *net, size_t terminal) {
    size_t count = 0;
    for (size_t t = 0; t < self->count; t++)
        count += same(self->transistors[t].nodes[terminal], net);
    return count;
}

/* A tail is fed by a transistor's drain, or else by a source or resistor from which only the pair hangs. */
static bool is_tail(const finder *self, const ngc_transistor *transistor) {
    const char *net = transistor->nodes[SOURCE];
    return !same(net, "0") &&
           (count_terminals(self, net, DRAIN) > 0 || count_terminals(self, net, SOURCE) == 2);
}

static bool are_symmetric(const finder *self, const char *a, const char *b) {
    for (const net_pair *pair = self->symmetric; pair < self->symmetric + self->symmetric_count; pair++)
        if ((same(pair->a, a) && same(pair->b, b)) || (same(pair->a, b) && same(pair->b, a)))
            return true;
    return false;
}

static void mark_symmetric(finder *self, const char *a, const char *b) {
    if (!same(a, b) && !are_symmetric(self, a, b))
        *NGC_PUSH(self->symmetric, self->symmetric_count) = (net_pair){a, b};
}

static void find_pair(finder *self, const ngc_transistor *a, const ngc_transistor *b) {
    if (!are_equal(a, b) || share(a, b, GATE) || share(a, b, DRAIN))
        return;
    bool crossed = same(a->nodes[GATE], b->nodes[DRAIN]) && same(b->nodes[GATE], a->nodes[DRAIN]);
    if (!crossed && !(share(a, b, SOURCE) && is_tail(self, a)))
        return;
    /* A net that no drain feeds and that holds the bulks may as well be a supply. */
    bool sure = count_terminals(self, a->nodes[SOURCE], DRAIN) > 0 || !same(a->nodes[SOURCE], a->nodes[BULK]);
    tie_both(self, a, b,
             crossed ? NGC_STRUCTURE_CROSS_COUPLED
             : sure  ? NGC_STRUCTURE_PAIR
                     : NGC_STRUCTURE_SYMMETRIC);
    mark_symmetric(self, a->nodes[DRAIN], b->nodes[DRAIN]);
    mark_symmetric(self, a->nodes[GATE], b->nodes[GATE]);
}

static void follow_symmetry(finder *self, const ngc_transistor *a, const ngc_transistor *b) {
    if (!are_equal(a, b))
        return;
    bool by_gate = are_symmetric(self, a->nodes[GATE], b->nodes[GATE]);
    bool by_source = are_symmetric(self, a->nodes[SOURCE], b->nodes[SOURCE]);
    bool by_drain = are_symmetric(self, a->nodes[DRAIN], b->nodes[DRAIN]);
    if (by_gate ? !(by_source || by_drain || share(a, b, SOURCE))
                : !(share(a, b, GATE) && (by_source || by_drain)))
        return;
    tie_both(self, a, b, by_source && !by_gate ? NGC_STRUCTURE_CASCODE : NGC_STRUCTURE_SYMMETRIC);
    mark_symmetric(self, a->nodes[DRAIN], b->nodes[DRAIN]);
    mark_symmetric(self, a->nodes[SOURCE], b->nodes[SOURCE]);
}

static bool are_mirrored(const ngc_transistor *a, const ngc_transistor *b) {
    return are_alike(a, b) && share(a, b, GATE) && share(a, b, SOURCE);
}

static void find_mirror(finder *self, const ngc_transistor *a, const ngc_transistor *b) {
    if (!are_mirrored(a, b))
        return;
    size_t members = 0;
    for (size_t t = 0; t < self->count; t++)
        members += are_mirrored(a, &self->transistors[t]);
    tie(self, a, b, LENGTH, NGC_STRUCTURE_MIRROR);
    if (share(a, b, DRAIN) || (members == 2 && are_equal(a, b)))
        tie(self, a, b, WIDTH, NGC_STRUCTURE_MIRROR);
}

/* `a` and `b` are the lower row. */
static void find_cascodes(finder *self, const ngc_transistor *a, const ngc_transistor *b) {
    if (!are_mirrored(a, b) || share(a, b, DRAIN))
        return;
    const ngc_transistor *end = self->transistors + self->count;
    for (const ngc_transistor *above_a = self->transistors; above_a < end; above_a++) {
        if (above_a->polarity != a->polarity || !same(above_a->nodes[SOURCE], a->nodes[DRAIN]))
            continue;
        for (const ngc_transistor *above_b = self->transistors; above_b < end; above_b++)
            if (are_alike(above_a, above_b) && share(above_a, above_b, GATE) &&
                same(above_b->nodes[SOURCE], b->nodes[DRAIN])) {
                tie_both(self, a, b, NGC_STRUCTURE_MIRROR);
                tie_both(self, above_a, above_b, NGC_STRUCTURE_CASCODE);
            }
    }
}

static void follow_deck(finder *self, const ngc_transistor *a, const ngc_transistor *b) {
    if (a->shared && a->place.line == b->place.line && same(a->place.file, b->place.file))
        tie_both(self, a, b, NGC_STRUCTURE_SHARED);
}

static void for_each_two(finder *self,
                         void (*rule)(finder *, const ngc_transistor *, const ngc_transistor *)) {
    for (size_t a = 0; a < self->count; a++)
        for (size_t b = a + 1; b < self->count; b++)
            rule(self, &self->transistors[a], &self->transistors[b]);
}

static void apply_rules(finder *self) {
    for_each_two(self, find_pair);
    for (size_t known = 0; known < self->symmetric_count;) {
        known = self->symmetric_count;
        for_each_two(self, follow_symmetry);
    }
    for_each_two(self, find_mirror);
    for_each_two(self, find_cascodes);
    for_each_two(self, follow_deck);
    for (size_t a = 0; a < self->count * DIMENSIONS; a++)
        for (size_t b = 0; b < a; b++)
            if (same(dimension_at(self, a)->source, dimension_at(self, b)->source))
                join(self, a, b, NGC_STRUCTURE_SHARED);
}

static bool is_sized(const finder *self, size_t index) {
    return self->transistors[index / DIMENSIONS].kind == NGC_MOSFET && dimension_at(self, index)->value > 0;
}

ngc_dimension_group *ngc_group_dimensions(const ngc_transistor *transistors, size_t count, ngc_arena *arena,
                                          size_t *group_count) {
    size_t total = count * DIMENSIONS;
    finder self = {transistors, count, NGC_NEW(size_t, total), NGC_NEW(ngc_structure, total)};
    for (size_t i = 0; i < total; i++)
        self.parents[i] = i;
    apply_rules(&self);
    ngc_dimension_group *groups = ngc_arena_alloc(arena, total, sizeof *groups);
    const ngc_dimension **next = ngc_arena_alloc(arena, total, sizeof *next);
    *group_count = 0;
    for (size_t root = 0; root < total; root++) {
        ngc_dimension_group group = {self.structures[root], next, 0};
        for (size_t i = root; self.parents[root] == root && i < total; i++)
            if (root_of(&self, i) == root && is_sized(&self, i))
                group.dimensions[group.count++] = dimension_at(&self, i);
        next += group.count;
        if (group.count > 0)
            groups[(*group_count)++] = group;
    }
    free(self.parents);
    free(self.structures);
    free(self.symmetric);
    return groups;
}
