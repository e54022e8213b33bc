/* The GEMM's inner kernel, for the precision MFCMA_BITS. docs/performance.md compares it with BLAS.
 * Each element sums over the archive in column order, however the work is cut up. */
#ifndef MFCMA_BACKENDS_CPU_PANEL_GEMM_H
#define MFCMA_BACKENDS_CPU_PANEL_GEMM_H

#include "backends/cpu/tile.h"

enum { GROUP_COLUMNS = 6 };

/* y ← start + archive·weights, on one panel. The start is scales∘normals if given, else y. */
typedef struct panel_product {
    const real *archive, *weights, *scales;
    const float *normals;
    real *y;
    int64_t depth, normal_stride;
    const char *prefetch; /* the next panel arrives a line a step */
} panel_product;

INLINE void multiply_group(const panel_product *p, int64_t vectors, int64_t columns) {
    reals sum[GROUP_COLUMNS][PANEL_VECTORS] = {{{0}}};
    UNROLLED_FOR (int64_t j = 0; j < columns; j++) {
        UNROLLED_FOR (int64_t v = 0; v < vectors; v++) {
            if (p->normals)
                sum[j][v] = ((const reals *)p->scales)[v] *
                            load_normals(p->normals + j * p->normal_stride + v * LANES);
            else
                sum[j][v] = ((const reals *)p->y)[j * PANEL_VECTORS + v];
        }
    }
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
        if (p.normals)
            p.normals += width * p.normal_stride;
    }
}

#endif
