/* Δ's way down, the host's update of p_c and its way up. They go in pieces on a stream of their
 * own, so that the bus, the host and the device's next fill all work at once. */
#include <nvtx3/nvToolsExt.h>

#include "backends/cuda/cuda.h"

/* A smaller piece would spend longer on its calls than on the bus. */
enum { LEAST_PIECE_ROWS = 1 << 17 };

typedef struct piece {
    const mfcma_cumulation *cumulation;
    mfcma_range rows;
    size_t element_bytes, offset, bytes;
    char *on_host;
} piece;

static int64_t count_pieces(const mfcma_cuda_state *self) {
    return mfcma_min(MFCMA_MOST_PIECES, mfcma_divide_up(self->arrays.n, LEAST_PIECE_ROWS));
}

static piece piece_at(const mfcma_cuda_state *self, const mfcma_cumulation *cumulation,
                      int64_t index) {
    const mfcma_range rows =
        mfcma_piece((mfcma_range){0, self->arrays.n}, index, count_pieces(self));
    const size_t size = mfcma_element_bytes(self), offset = (size_t)rows.first * size;
    return (piece){cumulation,
                   rows,
                   size,
                   offset,
                   (size_t)mfcma_length(rows) * size,
                   (char *)self->host.path + offset};
}

static void update_rows(void *context, int64_t first, int64_t end, int share) {
    const piece *p = context;
    char *values = p->on_host + (size_t)first * p->element_bytes;
    p->cumulation->update(p->cumulation->context,
                          (mfcma_range){p->rows.first + first, p->rows.first + end}, values,
                          values);
}

static mfcma_status queue_way_down(mfcma_cuda_state *self, mfcma_error *error) {
    MFCMA_TRY(mfcma_cuda_order_streams(&self->base, self->stream, self->path_stream, error));
    for (int64_t index = 0; index < count_pieces(self); index++) {
        const piece p = piece_at(self, NULL, index);
        CUDA_TRY(cudaMemcpyAsync(p.on_host,
                                 (char *)self->arrays.vector[MFCMA_MEAN_SHIFT] + p.offset, p.bytes,
                                 cudaMemcpyDeviceToHost, self->path_stream));
        CUDA_TRY(cudaEventRecord(self->piece_arrived[index], self->path_stream));
    }
    return MFCMA_OK;
}

static mfcma_status update_and_send_up(mfcma_cuda_state *self, const mfcma_cumulation *cumulation,
                                       mfcma_error *error) {
    for (int64_t index = 0; index < count_pieces(self); index++) {
        piece p = piece_at(self, cumulation, index);
        const double start = mfcma_now();
        CUDA_TRY(cudaEventSynchronize(self->piece_arrived[index]));
        self->base.stage_seconds[MFCMA_STAGE_TRANSFER] +=
            self->base.timed ? mfcma_now() - start : 0;
        mfcma_pool_run(self->base.shape.hardware.pool, update_rows, &p, mfcma_length(p.rows),
                       (double)mfcma_length(p.rows));
        if (cumulation->column < 0)
            continue;
        char *column = (char *)self->arrays.archive +
                       (size_t)(cumulation->column * self->arrays.stride) * p.element_bytes;
        CUDA_TRY(cudaMemcpyAsync(column + p.offset, p.on_host, p.bytes, cudaMemcpyHostToDevice,
                                 self->path_stream));
    }
    return mfcma_cuda_order_streams(&self->base, self->path_stream, self->stream, error);
}

mfcma_status mfcma_cuda_cumulate(mfcma_backend *backend, const mfcma_cumulation *cumulation,
                                 mfcma_range next_directions, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const mfcma_sampling *sampling = &backend->sampling;
    ON_DEVICE(backend->shape.hardware.device);
    MFCMA_TRY(queue_way_down(self, error));
    MFCMA_TRY(mfcma_cuda_fill(self,
                              mfcma_stream_position(&backend->shape, sampling->stream_offset,
                                                    sampling->layout.directions),
                              next_directions, error));
    nvtxRangePushA("mfcma update: path");
    const mfcma_status status = update_and_send_up(self, cumulation, error);
    nvtxRangePop();
    return status;
}
