/* The launchers of the built-in objectives. A function's table is on the device. */
#ifndef MFCMA_KERNELS_OBJECTIVE_KERNELS_H
#define MFCMA_KERNELS_OBJECTIVE_KERNELS_H

#include <cuda_runtime_api.h>

#include "objectives/function.h"

#ifdef __cplusplus
extern "C" {
#endif

/* On the device, the squares' weights are followed by a copy in float. */
static inline float *mfcma_narrow_table(const mfcma_function *function) {
    return function->table ? (float *)(function->table + function->table_size) : NULL;
}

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
