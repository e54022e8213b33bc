/* Everything that crosses the bus, always through pinned memory, and the stages' clock. */
#include <nvtx3/nvToolsExt.h>
#include <string.h>

#include "backends/cuda/cuda.h"

cudaError_t mfcma_begin_stage(mfcma_cuda_state *self, const char *name) {
    const cudaError_t result = self->base.timed ? cudaStreamSynchronize(self->stream) : cudaSuccess;
    self->stage_start = self->base.timed ? mfcma_now() : 0;
    nvtxRangePushA(name);
    return result;
}

cudaError_t mfcma_end_stage(mfcma_cuda_state *self, mfcma_stage stage) {
    const cudaError_t result = self->base.timed ? cudaStreamSynchronize(self->stream) : cudaSuccess;
    if (self->base.timed)
        self->base.stage_seconds[stage] += mfcma_now() - self->stage_start;
    nvtxRangePop();
    return result;
}

cudaError_t mfcma_queue_copy(mfcma_cuda_state *self, void *to, const void *from, size_t bytes,
                             enum cudaMemcpyKind kind) {
    cudaError_t result = mfcma_begin_stage(self, "mfcma transfer");
    if (result == cudaSuccess)
        result = cudaMemcpyAsync(to, from, bytes, kind, self->stream);
    const cudaError_t ended = mfcma_end_stage(self, MFCMA_STAGE_TRANSFER);
    return result != cudaSuccess ? result : ended;
}

void mfcma_narrow(int precision, void *to, const double *from, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        mfcma_set_element(to, precision, i, from[i]);
}

static mfcma_status download_points(mfcma_cuda_state *self, const void *points, int64_t count,
                                    mfcma_error *error) {
    ON_DEVICE(self->base.shape.hardware.device);
    const size_t column_bytes = (size_t)self->arrays.n * mfcma_element_bytes(self);
    /* The one late allocation: a device objective would pin a population's worth for nothing. */
    if (!self->host.points) {
        self->memory.result = cudaSuccess;
        self->host.points =
            mfcma_cuda_take(&self->memory, MFCMA_PINNED,
                            (double)column_bytes * (double)self->base.shape.most_points);
        MFCMA_TRY(mfcma_cuda_result(self->memory.result, "pinning host memory for the population",
                                    error));
    }
    CUDA_TRY(mfcma_queue_copy(self, self->host.points, points, column_bytes * (size_t)count,
                              cudaMemcpyDeviceToHost));
    CUDA_TRY(cudaStreamSynchronize(self->stream));
    return MFCMA_OK;
}

/* XLA refuses memory that isn't aligned to 16 bytes. A later batch of a generation that was drawn
 * whole moves to where the first was, which has been told. */
static mfcma_status align_batch(mfcma_cuda_state *self, int64_t count, mfcma_batch *batch,
                                mfcma_error *error) {
    if ((uintptr_t)batch->x % 16 == 0)
        return MFCMA_OK;
    const size_t bytes = (size_t)(count * self->arrays.n) * mfcma_element_bytes(self);
    const size_t told = (size_t)((const char *)batch->x - (char *)self->arrays.points);
    ON_DEVICE(self->base.shape.hardware.device);
    /* After resuming with a larger batch-size, fewer points than that may have been told. */
    if (bytes > told)
        return MFCMA_OK;
    CUDA_TRY(cudaMemcpyAsync(self->arrays.points, batch->x, bytes, cudaMemcpyDeviceToDevice,
                             self->stream));
    batch->x = self->arrays.points;
    return MFCMA_OK;
}

static mfcma_status stand_in(mfcma_cuda_state *self, mfcma_stand_in s, char *x,
                             mfcma_error *error) {
    const size_t size = mfcma_element_bytes(self);
    ON_DEVICE(self->base.shape.hardware.device);
    MFCMA_TRY(mfcma_cuda_flush_best(self, error));
    CUDA_TRY(cudaMemcpyAsync(x, mfcma_kept_point(self, s.place), (size_t)self->arrays.n * size,
                             cudaMemcpyDeviceToDevice, self->stream));
    if (s.variable < 0)
        return MFCMA_OK;
    CUDA_TRY(cudaEventSynchronize(self->staging_free));
    mfcma_narrow(self->arrays.precision, self->host.staging, &s.value, 1);
    CUDA_TRY(mfcma_queue_copy(self, x + (size_t)s.variable * size, self->host.staging, size,
                              cudaMemcpyHostToDevice));
    CUDA_TRY(cudaEventRecord(self->staging_free, self->stream));
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_view(mfcma_backend *backend, mfcma_range points,
                             const mfcma_stand_in *stand_ins, bool on_device, mfcma_batch *batch,
                             mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const size_t bytes = (size_t)backend->shape.n * mfcma_element_bytes(self);
    char *x = (char *)self->arrays.points + (size_t)(points.first - backend->points.first) * bytes;
    batch->x = x;
    for (int64_t k = 0; stand_ins && k < mfcma_length(points); k++, x += bytes)
        if (stand_ins[k].place >= 0)
            MFCMA_TRY(stand_in(self, stand_ins[k], x, error));
    if (!on_device) {
        MFCMA_TRY(download_points(self, batch->x, mfcma_length(points), error));
        batch->x = self->host.points;
        return MFCMA_OK;
    }
    MFCMA_TRY(align_batch(self, mfcma_length(points), batch, error));
    batch->device = backend->shape.hardware.device;
    batch->stream = self->stream;
    batch->scratch = self->scratch;
    batch->scratch_count = MFCMA_DEVICE_SCRATCH;
    return MFCMA_OK;
}

static void release_copy(const mfcma_device_copy *copy) {
    int previous = -1;
    mfcma_select_device(copy->device, &previous);
    cudaFree(copy->memory);
    mfcma_restore_device(&previous);
}

mfcma_status mfcma_copy_aside(int device, cudaStream_t stream, const void *from, size_t bytes,
                              mfcma_device_copy *copy, mfcma_error *error) {
    ON_DEVICE(device);
    CUDA_TRY(cudaMalloc(&copy->memory, bytes));
    copy->device = device;
    copy->release = release_copy;
    CUDA_TRY(cudaMemcpyAsync(copy->memory, from, bytes, cudaMemcpyDeviceToDevice, stream));
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_copy_points(mfcma_backend *backend, mfcma_range points,
                                    mfcma_device_copy *copy, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const size_t point_bytes = (size_t)backend->shape.n * mfcma_element_bytes(self),
                 bytes = point_bytes * (size_t)mfcma_length(points);
    const char *from =
        (char *)self->arrays.points + point_bytes * (size_t)(points.first - backend->points.first);
    return mfcma_copy_aside(backend->shape.hardware.device, self->stream, from, bytes, copy, error);
}

mfcma_status mfcma_cuda_fetch_fitness(mfcma_backend *backend, const void *on_device, int precision,
                                      int64_t count, double *fitness, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    ON_DEVICE(backend->shape.hardware.device);
    nvtxRangePushA("mfcma objective");
    const double start = mfcma_now();
    const cudaError_t waited = backend->timed ? cudaStreamSynchronize(self->stream) : cudaSuccess;
    backend->stage_seconds[MFCMA_STAGE_OBJECTIVE] += backend->timed ? mfcma_now() - start : 0;
    cudaError_t result =
        waited != cudaSuccess
            ? waited
            : mfcma_queue_copy(self, self->host.fitness, on_device, (size_t)(count * precision / 8),
                               cudaMemcpyDeviceToHost);
    if (result == cudaSuccess)
        result = cudaStreamSynchronize(self->stream);
    nvtxRangePop();
    MFCMA_TRY(mfcma_cuda_result(result, "the objective, or the copy of its values", error));
    for (int64_t point = 0; point < count; point++)
        fitness[point] = mfcma_element(self->host.fitness, precision, point);
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_order_streams(mfcma_backend *backend, void *first, void *then,
                                      mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    ON_DEVICE(backend->shape.hardware.device);
    CUDA_TRY(cudaEventRecord(self->hand_over, first));
    CUDA_TRY(cudaStreamWaitEvent(then, self->hand_over, 0));
    return MFCMA_OK;
}

/* Some columns of an array, as many as the staging buffer holds. */
typedef struct stretch {
    char *on_device;
    int precision;
    int64_t columns;
    size_t column_bytes, bytes;
} stretch;

static stretch stretch_at(const mfcma_cuda_state *self, mfcma_array array, int64_t first_column,
                          int64_t count) {
    const mfcma_device_arrays *a = &self->arrays;
    void *start = array < MFCMA_VECTOR_COUNT ? a->vector[array]
                  : array == MFCMA_KEPT      ? a->kept
                  : array == MFCMA_ARCHIVE   ? a->archive
                                             : a->products;
    stretch s = {.precision = mfcma_precision_of(&self->base.shape, array),
                 .columns = mfcma_min(count, self->staging_columns)};
    s.column_bytes = (size_t)(a->stride * s.precision / 8);
    s.bytes = (size_t)(s.columns - 1) * s.column_bytes + (size_t)(a->n * s.precision / 8);
    if (array == MFCMA_DIRECTIONS)
        first_column -= a->drawn_directions.first;
    s.on_device = (char *)start + (size_t)first_column * s.column_bytes;
    return s;
}

mfcma_status mfcma_cuda_read(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                             int64_t count, double *values, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    ON_DEVICE(backend->shape.hardware.device);
    MFCMA_TRY(mfcma_cuda_flush_best(self, error));
    for (int64_t done = 0; done < count; done += self->staging_columns) {
        const stretch s = stretch_at(self, array, first_column + done, count - done);
        CUDA_TRY(mfcma_queue_copy(self, self->host.staging, s.on_device, s.bytes,
                                  cudaMemcpyDeviceToHost));
        CUDA_TRY(cudaStreamSynchronize(self->stream));
        for (int64_t j = 0; j < s.columns; j++)
            for (int64_t i = 0; i < backend->shape.n; i++)
                *values++ =
                    mfcma_element(self->host.staging, s.precision, j * self->arrays.stride + i);
    }
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_add_archive_squares(mfcma_backend *backend, const mfcma_sampling *sampling,
                                            double *values, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const int64_t n = backend->shape.n;
    const size_t weight_bytes = (size_t)sampling->filled * sizeof(double);
    double *squares = self->host.staging;
    if (sampling->filled == 0)
        return MFCMA_OK;
    ON_DEVICE(backend->shape.hardware.device);
    memcpy(self->host.square_weights, sampling->column_weights, weight_bytes);
    CUDA_TRY(mfcma_queue_copy(self, self->square_weights, self->host.square_weights, weight_bytes,
                              cudaMemcpyHostToDevice));
    for (int64_t first = 0; first < n; first += MFCMA_SQUARED_ROWS) {
        const mfcma_range rows = {first, mfcma_min(first + MFCMA_SQUARED_ROWS, n)};
        CUDA_TRY(mfcma_launch_archive_squares(&self->arrays, self->square_weights, sampling->filled,
                                              rows, self->squares));
        CUDA_TRY(mfcma_queue_copy(self, squares + first, self->squares,
                                  (size_t)mfcma_length(rows) * sizeof(double),
                                  cudaMemcpyDeviceToHost));
    }
    CUDA_TRY(cudaStreamSynchronize(self->stream));
    for (int64_t i = 0; i < n; i++)
        values[i] += squares[i];
    return MFCMA_OK;
}

typedef struct staged_column {
    int precision;
    char *to;
    const double *from;
} staged_column;

static void stage_rows(void *context, int64_t first, int64_t end, int share) {
    const staged_column *column = context;
    mfcma_narrow(column->precision, column->to + first * column->precision / 8,
                 column->from + first, end - first);
}

static mfcma_status upload(mfcma_cuda_state *self, stretch s, const double *values,
                           mfcma_error *error) {
    const int64_t n = self->base.shape.n;
    ON_DEVICE(self->base.shape.hardware.device);
    MFCMA_TRY(mfcma_cuda_flush_best(self, error));
    CUDA_TRY(cudaEventSynchronize(self->staging_free));
    for (int64_t j = 0; j < s.columns; j++) {
        staged_column column = {
            s.precision, (char *)self->host.staging + (size_t)j * s.column_bytes, values + j * n};
        mfcma_pool_run(self->base.shape.hardware.pool, stage_rows, &column, n, (double)n);
    }
    CUDA_TRY(
        mfcma_queue_copy(self, s.on_device, self->host.staging, s.bytes, cudaMemcpyHostToDevice));
    CUDA_TRY(cudaEventRecord(self->staging_free, self->stream));
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_write(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                              int64_t count, const double *values, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    for (int64_t done = 0; done < count; done += self->staging_columns)
        MFCMA_TRY(upload(self, stretch_at(self, array, first_column + done, count - done),
                         values + done * backend->shape.n, error));
    return MFCMA_OK;
}
