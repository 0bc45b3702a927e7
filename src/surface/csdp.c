/* With P(f) = [A b/2; bᵀ/2 c], the dual is: maximise γ subject to λ ≥ 0 and P(objective) + λ P(constraint)
 * - γ e eᵀ ⪰ 0, where e is the last unit vector. CSDP minimises aᵀy subject to Σ y_i A_i - C ⪰ 0, so y = (λ,
 * γ) and a = (0, -1), with a first block for the matrix and a second, of size 1, for λ ≥ 0.
 *
 * CSDP's easy_sdp prints, and reads param.csdp from the working folder. Its sdp does neither, but needs its
 * work space laid out. CSDP counts from 1.
 */
#include "surface/csdp.h"

#include "base/memory.h"

#include <csdp/declarations.h>
#include <math.h>

enum { UNKNOWNS = 2, BLOCKS = 2 };

static const struct paramstruc settings = {.axtol = 1e-9,
                                           .atytol = 1e-9,
                                           .objtol = 1e-9,
                                           .pinftol = 1e8,
                                           .dinftol = 1e8,
                                           .maxiter = 100,
                                           .minstepfrac = 0.9,
                                           .maxstepfrac = 0.97,
                                           .minstepp = 1e-8,
                                           .minstepd = 1e-8,
                                           .usexzgap = 1,
                                           .perturbobj = 0};

typedef struct program {
    ngc_arena arena;
    int size; /* of the first block */
    struct blockmatrix c;
    struct constraintmatrix constraints[UNKNOWNS + 1];
    struct sparseblock *by_block[BLOCKS + 1];
} program;

/* Element (i, j) of P(f), from 0, for i ≤ j. */
static double element(const ngc_quadratic *f, size_t i, size_t j) {
    size_t n = f->dimension;
    return j < n ? f->a[i * n + j] : i < n ? f->b[i] / 2 : f->c;
}

static double *new_vector(program *self, size_t count) {
    return ngc_arena_alloc(&self->arena, count + 1, sizeof(double));
}

static struct blockmatrix new_matrix(program *self, enum blockcat storage) {
    struct blockrec *blocks = ngc_arena_alloc(&self->arena, BLOCKS + 1, sizeof *blocks);
    blocks[1] =
        (struct blockrec){{new_vector(self, (size_t)self->size * (size_t)self->size)}, storage, self->size};
    blocks[2] = (struct blockrec){{new_vector(self, 1)}, DIAG, 1};
    return (struct blockmatrix){BLOCKS, blocks};
}

static struct sparseblock *new_block(program *self, int unknown, int block, size_t capacity) {
    struct sparseblock *part = ngc_arena_alloc(&self->arena, 1, sizeof *part);
    *part = (struct sparseblock){.entries = new_vector(self, capacity),
                                 .iindices = ngc_arena_alloc(&self->arena, capacity + 1, sizeof(int)),
                                 .jindices = ngc_arena_alloc(&self->arena, capacity + 1, sizeof(int)),
                                 .blocknum = block,
                                 .blocksize = block == 1 ? self->size : 1,
                                 .constraintnum = unknown,
                                 .issparse = capacity == 1};
    return part;
}

static void add_entry(struct sparseblock *part, size_t i, size_t j, double value) {
    int k = ++part->numentries;
    part->iindices[k] = (int)i + 1;
    part->jindices[k] = (int)j + 1;
    part->entries[k] = value;
}

static void state_program(program *self, const ngc_quadratic *objective, const ngc_quadratic *constraint) {
    size_t size = objective->dimension + 1;
    self->size = (int)size;
    self->c = new_matrix(self, MATRIX);
    struct sparseblock *by_lambda = new_block(self, 1, 1, size * (size + 1) / 2);
    struct sparseblock *positive = new_block(self, 1, 2, 1), *by_gamma = new_block(self, 2, 1, 1);
    double *c = self->c.blocks[1].data.mat;
    for (size_t i = 0; i < size; i++)
        for (size_t j = i; j < size; j++) {
            c[i * size + j] = c[j * size + i] = -element(objective, i, j);
            if (element(constraint, i, j) != 0)
                add_entry(by_lambda, i, j, element(constraint, i, j));
        }
    add_entry(positive, 0, 0, 1);
    add_entry(by_gamma, size - 1, size - 1, -1);
    by_lambda->next = positive;
    by_lambda->nextbyblock = by_gamma;
    self->constraints[1].blocks = self->by_block[1] = by_lambda;
    self->constraints[2].blocks = by_gamma;
    self->by_block[2] = positive;
}

static void free_fill(struct sparseblock *part) {
    while (part) {
        struct sparseblock *next = part->next;
        free(part->entries);
        free(part->iindices);
        free(part->jindices);
        free(part);
        part = next;
    }
}

void ngc_solve_dual(const ngc_quadratic *objective, const ngc_quadratic *constraint, double *lambda,
                    double *gamma) {
    program self = {0};
    state_program(&self, objective, constraint);
    int order = self.size + 1;
    struct blockmatrix full[6], packed[4], x, z;
    double *v[15], *y = NULL, costs[UNKNOWNS + 1] = {0, 0, -1}, primal = 0, dual = 0;
    for (size_t i = 0; i < NGC_COUNT(full); i++)
        full[i] = new_matrix(&self, MATRIX);
    for (size_t i = 0; i < NGC_COUNT(packed); i++)
        packed[i] = new_matrix(&self, PACKEDMATRIX);
    for (size_t i = 0; i < NGC_COUNT(v); i++)
        v[i] = new_vector(&self, (size_t)order + (UNKNOWNS + 1) * (UNKNOWNS + 1));
    struct constraintmatrix fill;
    makefill(UNKNOWNS, self.c, self.constraints, &fill, full[0], 0);
    initsoln(order, UNKNOWNS, self.c, costs, self.constraints, &x, &y, &z);
    sdp(order, UNKNOWNS, self.c, costs, 0, self.constraints, self.by_block, fill, x, y, z, packed[0],
        packed[1], &primal, &dual, full[0], full[1], full[2], v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7],
        v[8], packed[2], v[9], packed[3], full[3], v[10], v[11], full[4], full[5], v[12], v[13], v[14], 0,
        settings);
    *lambda = fmax(y[1], 0);
    *gamma = y[2];
    free_fill(fill.blocks);
    free_mat(x);
    free_mat(z);
    free(y);
    ngc_arena_free(&self.arena);
}
