/* The built-in objectives' memory on the device, and their dispatch. */
#include "device/runtime.h"
#include "objective_kernels.h"
#include "support/memory.h"

enum { MOST_ROTATED_ELEMENTS = 1 << 24 };

struct mfcma_device_function {
    mfcma_function function;
    int device;
    double *rotation_buffers;
    int64_t rotated_points; /* at a time */
    mfcma_cuda_memory memory;
};

static mfcma_status upload_narrow_table(const mfcma_function *function, const double *table,
                                        mfcma_error *error) {
    float *narrow = mfcma_allocate(function->table_size, sizeof(float));
    if (!narrow)
        return MFCMA_NO_MEMORY(error, "the objective's weights");
    for (int64_t i = 0; i < function->table_size; i++)
        narrow[i] = (float)table[i];
    const cudaError_t result =
        cudaMemcpy(mfcma_narrow_table(function), narrow,
                   (size_t)function->table_size * sizeof(float), cudaMemcpyHostToDevice);
    mfcma_free(narrow);
    return mfcma_cuda_result(result, "cudaMemcpy", error);
}

static mfcma_status upload(mfcma_device_function *self, const double *table, mfcma_error *error) {
    ON_DEVICE(self->device);
    const size_t table_bytes = (size_t)self->function.table_size * sizeof(double);
    self->function.table =
        mfcma_cuda_take(&self->memory, MFCMA_ON_DEVICE,
                        (double)table_bytes * (self->function.kind == MFCMA_SQUARES ? 1.5 : 1));
    if (self->function.rotated)
        self->rotation_buffers = mfcma_cuda_take(
            &self->memory, MFCMA_ON_DEVICE,
            2.0 * sizeof(double) * (double)(self->rotated_points * self->function.n));
    MFCMA_TRY(mfcma_cuda_result(self->memory.result, "cudaMalloc", error));
    if (!table)
        return MFCMA_OK;
    /* From pageable memory the call may return before the copy ends, and our stream won't wait for
     * it. */
    CUDA_TRY(cudaMemcpy(self->function.table, table, table_bytes, cudaMemcpyHostToDevice));
    if (self->function.kind == MFCMA_SQUARES)
        MFCMA_TRY(upload_narrow_table(&self->function, table, error));
    CUDA_TRY(cudaStreamSynchronize(NULL));
    return MFCMA_OK;
}

static mfcma_status load(const mfcma_function *function, int device, int64_t points,
                         mfcma_device_function **loaded, mfcma_error *error) {
    mfcma_device_function *self = *loaded = mfcma_allocate(1, sizeof *self);
    if (!self)
        return MFCMA_NO_MEMORY(error, "the objective");
    self->function = *function;
    self->device = device;
    self->rotated_points = mfcma_max(1, mfcma_min(points, MOST_ROTATED_ELEMENTS / function->n));
    return upload(self, function->table, error);
}

static void unload(mfcma_device_function *self) {
    int previous = -1;
    mfcma_select_device(self->device, &previous);
    mfcma_cuda_free(&self->memory);
    mfcma_restore_device(&previous);
    mfcma_free(self);
}

static mfcma_status evaluate(mfcma_device_function *self, const mfcma_batch *batch, double *fitness,
                             mfcma_error *error) {
    static cudaError_t (*const launchers[])(const mfcma_function *, const mfcma_batch *,
                                            double *) = {
        [MFCMA_SQUARES] = mfcma_launch_test_function,
        [MFCMA_ROSENBROCK] = mfcma_launch_test_function,
        [MFCMA_RASTRIGIN] = mfcma_launch_test_function,
        [MFCMA_THOMSON] = mfcma_launch_thomson,
        [MFCMA_CARTPOLE] = mfcma_launch_cartpole,
        [MFCMA_CEC] = mfcma_launch_cec};
    ON_DEVICE(self->device);
    const int64_t at_a_time = self->function.rotated ? self->rotated_points : batch->count;
    for (int64_t first = 0; first < batch->count; first += at_a_time) {
        mfcma_batch part = *batch;
        part.x = (const char *)batch->x + first * batch->stride * (batch->precision / 8);
        part.count = mfcma_min(at_a_time, batch->count - first);
        if (self->function.rotated)
            CUDA_TRY(mfcma_launch_rotation(&part, self->rotation_buffers));
        MFCMA_TRY(mfcma_cuda_result(
            launchers[self->function.kind](&self->function, &part, fitness + first),
            "the objective's kernel", error));
    }
    return MFCMA_OK;
}

const mfcma_device_functions mfcma_cuda_functions = {load, evaluate, unload};
