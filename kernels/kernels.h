/* Our kernels' launchers. Each queues work on the arrays' stream. No two blocks share an output. */
#ifndef MFCMA_KERNELS_KERNELS_H
#define MFCMA_KERNELS_KERNELS_H

#include <cuda_runtime_api.h>

#include "backends/backend.h"
#include "objectives/function.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { MFCMA_SURVEY_BLOCKS = 512, MFCMA_DEVICE_SCRATCH = 4096 };

/* The device's arrays. Matrices are column after column, `stride` apart, in the run's precision. */
typedef struct mfcma_device_arrays {
    int64_t n, stride, directions;
    int64_t weight_rows, normal_stride; /* a column of normals is W's part and then Z's */
    int64_t splits; /* of the directions, where the rows alone can't fill the card */
    int precision;
    bool mirrored, bounded;
    void *stream;
    double *vector[MFCMA_VECTOR_COUNT];
    float *normals;
    void *archive, *points, *best;
    void *products;          /* A·(c∘W); without mirroring it then becomes Y */
    void *weights;           /* c∘W */
    void *column_weights;    /* c */
    void *direction_weights; /* u, then v */
    int64_t *selected;
    double *split_sums, *block_surveys, *survey;
} mfcma_device_arrays;

int64_t mfcma_direction_splits(int64_t n, int64_t directions);

cudaError_t mfcma_launch_weigh(const mfcma_device_arrays *arrays, int64_t filled);
cudaError_t mfcma_launch_place(const mfcma_device_arrays *arrays, const mfcma_sampling *sampling);
cudaError_t mfcma_launch_keep_best(const mfcma_device_arrays *arrays,
                                   const mfcma_sampling *sampling, int64_t point);
cudaError_t mfcma_launch_sum(const mfcma_device_arrays *arrays, const mfcma_sampling *sampling);
cudaError_t mfcma_launch_advance(const mfcma_device_arrays *arrays, const mfcma_advance *advance);
cudaError_t mfcma_launch_adapt_diagonal(const mfcma_device_arrays *arrays,
                                        const mfcma_diagonal_update *update);
cudaError_t mfcma_launch_store(const mfcma_device_arrays *arrays, int64_t count,
                               int64_t first_column);
cudaError_t mfcma_launch_scale_archive(const mfcma_device_arrays *arrays, int64_t columns,
                                       double factor);

/* The built-in objectives. The function's table is on the device. */
cudaError_t mfcma_launch_test_function(const mfcma_function *function, const mfcma_batch *batch,
                                       double *fitness);
/* Into one half of `buffers`, 2·count·n doubles; the batch then points there. */
cudaError_t mfcma_launch_rotation(mfcma_batch *batch, double *buffers);
cudaError_t mfcma_launch_thomson(const mfcma_function *function, const mfcma_batch *batch,
                                 double *fitness);
cudaError_t mfcma_launch_cartpole(const mfcma_function *function, const mfcma_batch *batch,
                                  double *fitness);
cudaError_t mfcma_launch_cec(const mfcma_function *function, const mfcma_batch *batch,
                             double *fitness);

#ifdef __cplusplus
}
#endif
#endif
