/* The steps' way down, the host's update of p_c and its way up. The way down shares the wait for
 * the passes' totals, and the host works beside the device's next fill. */
#include <nvtx3/nvToolsExt.h>

#include "backends/cuda/cuda.h"

static size_t path_bytes(const mfcma_cuda_state *self) {
    return (size_t)self->arrays.n * mfcma_element_bytes(self);
}

cudaError_t mfcma_queue_way_down(mfcma_cuda_state *self, const mfcma_cumulation *cumulation) {
    return mfcma_queue_copy(self, self->host.path, self->arrays.vector[cumulation->source],
                            path_bytes(self), cudaMemcpyDeviceToHost);
}

typedef struct host_update {
    const mfcma_cuda_state *self;
    const mfcma_cumulation *cumulation;
} host_update;

static void update_rows(void *context, int64_t first, int64_t end, int share) {
    const host_update *work = context;
    char *values = (char *)work->self->host.path + (size_t)first * mfcma_element_bytes(work->self);
    work->cumulation->update(work->cumulation->context, (mfcma_range){first, end}, values, values);
}

mfcma_status mfcma_cuda_cumulate(mfcma_backend *backend, const mfcma_cumulation *cumulation,
                                 mfcma_range next_directions, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const mfcma_sampling *sampling = &backend->sampling;
    const uint64_t next_offset = mfcma_stream_position(&backend->shape, sampling->stream_offset,
                                                       sampling->layout.directions);
    ON_DEVICE(backend->shape.hardware.device);
    MFCMA_TRY(mfcma_cuda_fill(self, next_offset, next_directions, error));
    nvtxRangePushA("mfcma update: path");
    mfcma_pool_run(backend->shape.hardware.pool, update_rows, &(host_update){self, cumulation},
                   self->arrays.n, (double)self->arrays.n);
    nvtxRangePop();
    if (cumulation->column < 0)
        return MFCMA_OK;
    char *column = (char *)self->arrays.archive +
                   (size_t)(cumulation->column * self->arrays.stride) * mfcma_element_bytes(self);
    CUDA_TRY(
        mfcma_queue_copy(self, column, self->host.path, path_bytes(self), cudaMemcpyHostToDevice));
    return MFCMA_OK;
}
