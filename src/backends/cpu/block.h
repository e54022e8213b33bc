/* A task of the sampling kernels, and where its numbers lie. */
#ifndef MFCMA_BACKENDS_CPU_BLOCK_H
#define MFCMA_BACKENDS_CPU_BLOCK_H

#include "backends/cpu/packed.h"
#include "backends/cpu/panel_gemm.h"

enum {
    DEPTH = 16384 / (PANEL_VECTORS *
                     VECTOR_BYTES), /* this much of a panel stays in the first-level cache */
    SHALLOW = 2, /* up to this many columns, a point is made in one loop with no GEMM */
    SHALLOW_GROUP = 4
};

/* One task: some directions on one tile of rows, a group of them at a time. */
typedef struct block {
    mfcma_cpu *cpu;
    mfcma_cpu_scratch *scratch;
    int64_t index, first_row, rows;
    mfcma_range directions, group;
    bool is_shallow;
    double clock;
    const void *draws[MFCMA_BLOCK_DIRECTIONS]; /* the group's Z, as it was drawn */
    /* The mean as a sum of two reals: x is then rounded once, without arithmetic in double. */
    _Alignas(64) real mean[MFCMA_TILE_ROWS], mean_rest[MFCMA_TILE_ROWS], scales[MFCMA_TILE_ROWS];
    _Alignas(64) real columns[SHALLOW][MFCMA_TILE_ROWS];
} block;

INLINE real *direction_at(const block *b, int64_t row, int64_t direction) {
    return b->cpu->directions ? kept_direction_at(b->cpu, b->first_row + row, direction)
                              : in_panels(b->scratch->directions, MFCMA_GROUP_DIRECTIONS, row,
                                          direction - b->group.first);
}

/* A word for each row: room for normals, and so for any draws. */
INLINE void *room_for_draws(const block *b, int64_t direction) {
    return b->scratch->normals + (direction - b->group.first) * b->cpu->tile_rows;
}

INLINE real *weights_at(const block *b, int64_t direction) {
    return (real *)b->scratch->weights + (direction - b->directions.first) * MFCMA_WEIGHT_STRIDE;
}

#endif
