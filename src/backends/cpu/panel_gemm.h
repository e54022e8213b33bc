/* The GEMM's inner kernel, for the precision MFCMA_BITS. bench.speed.floor compares it with BLAS.
 * Each element sums over the archive in column order, however the work is cut up. */
#ifndef MFCMA_BACKENDS_CPU_PANEL_GEMM_H
#define MFCMA_BACKENDS_CPU_PANEL_GEMM_H

#include "backends/cpu/packed.h"

enum { GROUP_COLUMNS = 6 };

/* y ← start + archive·weights, on one panel of a tile. The start is scales∘Z if Z is given, else y.
 */
typedef struct panel_product {
    const real *archive, *weights, *scales;
    const void *const *z; /* each column's on the tile, as it was drawn */
    mfcma_draws draws;
    real *y;
    int64_t depth, panel;
    const char *prefetch; /* the next panel arrives a line a step */
} panel_product;

typedef reals group_sums[GROUP_COLUMNS][PANEL_VECTORS];

/* Packed draws go straight into the registers: as floats, they would crowd the first-level cache.
 */
INLINE void start_from_draws(const panel_product *p, mfcma_draws draws, int64_t vectors,
                             int64_t columns, group_sums sum) {
    const reals *scales = (const reals *)p->scales + p->panel * PANEL_VECTORS;
    UNROLLED_FOR (int64_t j = 0; j < columns; j++) {
        UNROLLED_FOR (int64_t v = 0; v < vectors; v++)
            sum[j][v] = scales[v] * draws_at(draws, p->z[j], p->panel * PANEL_ROWS, v);
    }
}

INLINE void start_sums(const panel_product *p, int64_t vectors, int64_t columns, group_sums sum) {
    if (!p->z) {
        UNROLLED_FOR (int64_t j = 0; j < columns; j++) {
            UNROLLED_FOR (int64_t v = 0; v < vectors; v++)
                sum[j][v] = ((const reals *)p->y)[j * PANEL_VECTORS + v];
        }
    } else if (p->draws == MFCMA_COARSE_DRAWS) {
        start_from_draws(p, MFCMA_COARSE_DRAWS, vectors, columns, sum);
    } else if (p->draws == MFCMA_SIGN_DRAWS) {
        start_from_draws(p, MFCMA_SIGN_DRAWS, vectors, columns, sum);
    } else {
        start_from_draws(p, MFCMA_NORMAL_DRAWS, vectors, columns, sum);
    }
}

INLINE void multiply_group(const panel_product *p, int64_t vectors, int64_t columns) {
    group_sums sum = {{{0}}};
    start_sums(p, vectors, columns, sum);
    const reals *archive = (const reals *)p->archive;
    const real *weights = p->weights;
    const char *prefetch = p->prefetch;

#pragma GCC unroll 2
    for (int64_t k = p->depth; k > 0; k--) {
        __builtin_prefetch(prefetch, 0, 2);
        UNROLLED_FOR (int64_t j = 0; j < columns; j++) {
            UNROLLED_FOR (int64_t v = 0; v < vectors; v++)
                sum[j][v] += archive[v] * weights[j * MFCMA_WEIGHT_STRIDE];
        }
        archive += PANEL_VECTORS;
        weights++;
        prefetch += 64;
    }
    reals *y = (reals *)p->y;
    UNROLLED_FOR (int64_t j = 0; j < columns; j++) {
        UNROLLED_FOR (int64_t v = 0; v < vectors; v++)
            y[j * PANEL_VECTORS + v] = sum[j][v];
    }
}

/* Constant bounds keep the sums in registers. */
INLINE void multiply_columns(const panel_product *p, int64_t vectors, int64_t columns) {
    switch (columns) {
    case 1:
        multiply_group(p, vectors, 1);
        break;
    case 2:
        multiply_group(p, vectors, 2);
        break;
    case 3:
        multiply_group(p, vectors, 3);
        break;
    case 4:
        multiply_group(p, vectors, 4);
        break;
    case 5:
        multiply_group(p, vectors, 5);
        break;
    default:
        multiply_group(p, vectors, GROUP_COLUMNS);
    }
}

static __attribute__((noinline)) void multiply_panel(panel_product p, int64_t rows,
                                                     int64_t columns) {
    const char *next_panel = (const char *)(p.archive + p.depth * PANEL_ROWS);
    const int64_t groups = (columns + GROUP_COLUMNS - 1) / GROUP_COLUMNS;
    for (int64_t group = 0; group < groups; group++) {
        /* Five and five is faster than six and four. */
        const int64_t width = columns > (int64_t)GROUP_COLUMNS * 2 ? GROUP_COLUMNS
                              : columns > GROUP_COLUMNS            ? (columns + 1) / 2
                                                                   : columns;
        p.prefetch =
            next_panel + 64 * p.depth * mfcma_min(group, PANEL_VECTORS * VECTOR_BYTES / 64);
        if (rows <= PANEL_ROWS / 2)
            multiply_columns(&p, PANEL_VECTORS / 2, width);
        else if (PANEL_VECTORS == 4 && rows <= (int64_t)LANES * 3)
            multiply_columns(&p, PANEL_VECTORS - 1, width);
        else
            multiply_columns(&p, PANEL_VECTORS, width);
        columns -= width;
        p.weights += width * MFCMA_WEIGHT_STRIDE;
        p.y += width * PANEL_ROWS;
        if (p.z)
            p.z += width;
    }
}

#endif
