/* This is a maximum flow from the rows' masses to the columns' through the allowed cells, kept up by
 * augmenting paths. The search tree stays between cells, so that most of them cost one test. */
#include "bounds/coupling.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#define NONE SIZE_MAX

/* The rows or the columns. */
typedef struct margin {
    size_t count, words; /* of a bit set over this margin */
    double *spare;       /* mass that does not flow yet */
    uint64_t *leads_to;  /* a set over the other margin for each: allowed cells, or cells with flow */
    uint64_t *reached;
    size_t *parent; /* in the other margin; NONE for a row with spare mass */
} margin;

struct ngc_coupling {
    margin rows, columns;
    double *flow; /* [rows x columns] */
    double total;
    size_t *queue; /* of reached rows */
    size_t head, tail;
};

static bool has(const uint64_t *set, size_t i) {
    return set[i / 64] >> (i % 64) & 1;
}

static void put(uint64_t *set, size_t i, bool member) {
    uint64_t bit = (uint64_t)1 << (i % 64);
    set[i / 64] = member ? set[i / 64] | bit : set[i / 64] & ~bit;
}

static margin margin_of(size_t count, const double *mass, size_t others) {
    size_t words = count / 64 + 1;
    return (margin){count,
                    words,
                    ngc_copy(mass, count, sizeof *mass),
                    NGC_NEW(uint64_t, count * (others / 64 + 1)),
                    NGC_NEW(uint64_t, words),
                    NGC_NEW(size_t, count)};
}

static void reach_row(ngc_coupling *c, size_t row, size_t parent) {
    put(c->rows.reached, row, true);
    c->rows.parent[row] = parent;
    c->queue[c->tail++] = row;
}

static void restart(ngc_coupling *c) {
    memset(c->rows.reached, 0, c->rows.words * sizeof(uint64_t));
    memset(c->columns.reached, 0, c->columns.words * sizeof(uint64_t));
    c->head = c->tail = 0;
    for (size_t row = 0; row < c->rows.count; row++)
        if (c->rows.spare[row] > 0)
            reach_row(c, row, NONE);
}

ngc_coupling *ngc_coupling_new(size_t rows, const double *row_mass, size_t columns,
                               const double *column_mass) {
    ngc_coupling *c = NGC_NEW(ngc_coupling, 1);
    c->rows = margin_of(rows, row_mass, columns);
    c->columns = margin_of(columns, column_mass, rows);
    c->flow = NGC_NEW(double, rows *columns);
    c->queue = NGC_NEW(size_t, rows);
    restart(c);
    return c;
}

/* True where the column can take more; otherwise goes on to the rows that feed it. */
static bool reach_column(ngc_coupling *c, size_t column, size_t parent) {
    put(c->columns.reached, column, true);
    c->columns.parent[column] = parent;
    if (c->columns.spare[column] > 0)
        return true;
    const uint64_t *feeders = c->columns.leads_to + column * c->rows.words;
    for (size_t w = 0; w < c->rows.words; w++)
        for (uint64_t fresh = feeders[w] & ~c->rows.reached[w]; fresh; fresh &= fresh - 1)
            reach_row(c, 64 * w + (size_t)__builtin_ctzll(fresh), column);
    return false;
}

/* A reachable column that can take more, or NONE. */
static size_t search(ngc_coupling *c) {
    while (c->head < c->tail) {
        size_t row = c->queue[c->head++];
        const uint64_t *allowed = c->rows.leads_to + row * c->columns.words;
        for (size_t w = 0; w < c->columns.words; w++)
            for (uint64_t fresh = allowed[w] & ~c->columns.reached[w]; fresh; fresh &= fresh - 1) {
                size_t column = 64 * w + (size_t)__builtin_ctzll(fresh);
                if (reach_column(c, column, row))
                    return column;
            }
    }
    return NONE;
}

static void add_flow(ngc_coupling *c, size_t row, size_t column, double amount) {
    double *flow = &c->flow[row * c->columns.count + column];
    *flow += amount;
    put(c->columns.leads_to + column * c->rows.words, row, *flow > 0);
}

static void augment(ngc_coupling *c, size_t end) {
    const size_t *from_row = c->columns.parent, *from_column = c->rows.parent;
    double amount = c->columns.spare[end];
    size_t start = from_row[end];
    for (; from_column[start] != NONE; start = from_row[from_column[start]])
        amount = fmin(amount, c->flow[start * c->columns.count + from_column[start]]);
    amount = fmin(amount, c->rows.spare[start]);
    for (size_t column = end; column != NONE;) {
        size_t row = from_row[column];
        add_flow(c, row, column, amount);
        column = from_column[row];
        if (column != NONE)
            add_flow(c, row, column, -amount);
    }
    c->rows.spare[start] -= amount;
    c->columns.spare[end] -= amount;
    c->total += amount;
}

double ngc_coupling_allow(ngc_coupling *c, size_t row, size_t column) {
    put(c->rows.leads_to + row * c->columns.words, column, true);
    bool opens = has(c->rows.reached, row) && !has(c->columns.reached, column);
    size_t end = opens && reach_column(c, column, row) ? column : search(c);
    for (; end != NONE; end = search(c)) {
        augment(c, end);
        restart(c);
    }
    return c->total;
}

static void free_margin(margin *m) {
    free(m->spare);
    free(m->leads_to);
    free(m->reached);
    free(m->parent);
}

void ngc_coupling_free(ngc_coupling *c) {
    if (!c)
        return;
    free_margin(&c->rows);
    free_margin(&c->columns);
    free(c->flow);
    free(c->queue);
    free(c);
}
