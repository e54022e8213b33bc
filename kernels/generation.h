/* The launchers of a generation's kernels. Each queues work on the arrays' stream. No two blocks
 * share an output. */
#ifndef MFCMA_KERNELS_GENERATION_H
#define MFCMA_KERNELS_GENERATION_H

#include <cuda_runtime_api.h>

#include "backends/backend.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Up to this many columns, writing the GEMM's product and reading it back would cost more than the
 * product itself, so `place` makes it in passing. A shallow archive's rows stay in registers. Only
 * the kernels that draw Z themselves take a deep one. */
enum { MFCMA_SHALLOW_COLUMNS = 2, MFCMA_DEEP_COLUMNS = 64 };

enum { MFCMA_PASS_BLOCKS = 512, MFCMA_ALL_TOTALS = MFCMA_MOST_PASSES * MFCMA_MOST_TOTALS };

/* The device's arrays. Matrices are column after column, `stride` apart, in the run's precision;
 * only the points have no padding, since JAX takes none.
 * Those of a sample start at its first direction, or its first point. */
typedef struct mfcma_device_arrays {
    int64_t n, stride;
    int64_t weight_rows, normal_stride; /* a column of normals is W's part and then Z's */
    int64_t weight_stride;              /* from one sum's direction weights to the next's */
    int64_t splits, sum_splits; /* of the directions, where the rows alone can't fill the card */
    int64_t fused_columns;      /* an archive with more takes a GEMM */
    int precision;
    bool keeps_directions;
    mfcma_draws draws;
    uint64_t seed;
    void *stream;
    mfcma_range drawn_points, drawn_directions;
    void *vector[MFCMA_VECTOR_COUNT];
    bool is_position[MFCMA_VECTOR_COUNT];  /* NULL where not declared */
    const double *map[MFCMA_MAP_OPERANDS]; /* NULL without a point map */
    float *normals; /* W and Z; NULL for other draws, which the kernels make as they go */
    void *archive, *points, *kept;
    void *best;              /* the column of those that a point is being kept in */
    void *products;          /* A·(c∘W); it then becomes Y, if that is kept */
    void *weights;           /* c∘W */
    void *column_weights;    /* c */
    void *direction_weights; /* each weighted sum's, over the owned directions */
    void *archive_weights;   /* c∘W·u, and then c∘W·v */
    void *split_sums;
    int64_t *selected;
    double *block_totals; /* each block's, for one total after another */
} mfcma_device_arrays;

/* A part of the sums: over the directions in `part`, whose normals or kept Y are in memory from
 * direction `first_filled` on. The parts tile `owned`, in order. */
typedef struct mfcma_sum_part {
    mfcma_range owned, part;
    int64_t first_filled;
} mfcma_sum_part;

MFCMA_SHARED bool mfcma_takes_gemm(const mfcma_device_arrays *arrays, int64_t filled) {
    return filled > arrays->fused_columns;
}

MFCMA_SHARED bool mfcma_fuses_deeply(const mfcma_device_arrays *arrays, int64_t filled) {
    return filled > MFCMA_SHALLOW_COLUMNS && !mfcma_takes_gemm(arrays, filled);
}

int64_t mfcma_direction_splits(int64_t n, int64_t directions);
int64_t mfcma_sum_splits(int64_t n, int64_t directions);

/* The blocks that a list of passes runs in. */
int64_t mfcma_pass_blocks(int64_t n);

cudaError_t mfcma_launch_weigh(const mfcma_device_arrays *arrays, const mfcma_sampling *sampling);
cudaError_t mfcma_launch_place(const mfcma_device_arrays *arrays, const mfcma_sampling *sampling);
cudaError_t mfcma_launch_keep_best(const mfcma_device_arrays *arrays,
                                   const mfcma_sampling *sampling, int64_t point);
cudaError_t mfcma_launch_sum(const mfcma_device_arrays *arrays, const mfcma_sampling *sampling,
                             mfcma_sum_part part, int64_t best);
/* For coarse values and signs: the points from `drawn_points`, or the one that is `best`; and the
 * sums over `owned`. A `best` of 0 or more is kept in the same launch, and must have no hop. */
cudaError_t mfcma_launch_place_packed(const mfcma_device_arrays *arrays,
                                      const mfcma_sampling *sampling, int64_t best);
cudaError_t mfcma_launch_sum_packed(const mfcma_device_arrays *arrays,
                                    const mfcma_sampling *sampling, mfcma_range owned,
                                    int64_t best);
/* Leaves each block's totals in arrays->block_totals. */
cudaError_t mfcma_launch_passes(const mfcma_device_arrays *arrays, const mfcma_pass_list *passes);
cudaError_t mfcma_launch_walk(const mfcma_walk *walk, void *stream);
cudaError_t mfcma_launch_store(const mfcma_device_arrays *arrays, int64_t count,
                               int64_t first_column);
cudaError_t mfcma_launch_scale_archive(const mfcma_device_arrays *arrays, int64_t columns,
                                       double factor);
/* Σ (weight·A)² over the first columns, for some rows. `squares` begins at the first of them. */
cudaError_t mfcma_launch_archive_squares(const mfcma_device_arrays *arrays, const double *weights,
                                         int64_t columns, mfcma_range rows, double *squares);

#ifdef __cplusplus
}
#endif
#endif
