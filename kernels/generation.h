/* The launchers of a generation's kernels. Each queues work on the arrays' stream. No two blocks
 * share an output. */
#ifndef MFCMA_KERNELS_GENERATION_H
#define MFCMA_KERNELS_GENERATION_H

#include <cuda_runtime_api.h>

#include "backends/backend.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { MFCMA_PASS_BLOCKS = 512, MFCMA_ALL_TOTALS = MFCMA_MOST_PASSES * MFCMA_MOST_TOTALS };

/* The device's arrays. Matrices are column after column, `stride` apart, in the run's precision.
 * Those of a sample start at its first direction, or its first point. */
typedef struct mfcma_device_arrays {
    int64_t n, stride;
    int64_t weight_rows, normal_stride; /* a column of normals is W's part and then Z's */
    int64_t splits; /* of the directions, where the rows alone can't fill the card */
    int precision;
    bool keeps_directions;
    void *stream;
    mfcma_range drawn_points, drawn_directions;
    double *vector[MFCMA_VECTOR_COUNT];    /* NULL where not declared */
    const double *map[MFCMA_MAP_OPERANDS]; /* NULL without a point map */
    float *normals;
    void *archive, *points, *best;
    void *products;          /* A·(c∘W); it then becomes Y, if that is kept */
    void *weights;           /* c∘W */
    void *column_weights;    /* c */
    void *direction_weights; /* each weighted sum's in turn, over the owned directions */
    int64_t *selected;
    double *split_sums, *block_totals, *totals;
} mfcma_device_arrays;

int64_t mfcma_direction_splits(int64_t n, int64_t directions);

cudaError_t mfcma_launch_weigh(const mfcma_device_arrays *arrays, int64_t filled);
cudaError_t mfcma_launch_place(const mfcma_device_arrays *arrays, const mfcma_sampling *sampling);
cudaError_t mfcma_launch_keep_best(const mfcma_device_arrays *arrays,
                                   const mfcma_sampling *sampling, int64_t point);
cudaError_t mfcma_launch_sum(const mfcma_device_arrays *arrays, const mfcma_sampling *sampling);
/* Leaves the passes' totals in arrays->totals, one after another. */
cudaError_t mfcma_launch_passes(const mfcma_device_arrays *arrays, const mfcma_pass_list *passes);
cudaError_t mfcma_launch_store(const mfcma_device_arrays *arrays, int64_t count,
                               int64_t first_column);
cudaError_t mfcma_launch_scale_archive(const mfcma_device_arrays *arrays, int64_t columns,
                                       double factor);

#ifdef __cplusplus
}
#endif
#endif
