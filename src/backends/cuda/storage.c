/* The cuda back end's memory and handles. */
#include "backends/cuda/cuda.h"
#include "support/memory.h"

enum {
    LEAST_STAGED_ELEMENTS = 1 << 16,
    HANDLE_BYTES = 64 << 20 /* cuBLAS's workspace, cuRAND's states */
};

static void take_arrays(mfcma_cuda_state *self) {
    const mfcma_shape *shape = &self->base.shape;
    mfcma_cuda_memory *memory = &self->memory;
    mfcma_device_arrays *a = &self->arrays;
    *a = (mfcma_device_arrays){.n = shape->n,
                               .stride = mfcma_round_up(shape->n, MFCMA_NORMALS_ALIGNMENT),
                               .weight_rows = mfcma_weight_rows(shape),
                               .normal_stride = mfcma_normals_per_direction(shape),
                               .splits = mfcma_direction_splits(shape->n, shape->most_directions),
                               .precision = shape->precision,
                               .keeps_directions = shape->keeps_directions,
                               .stream = self->stream};
    const double size = shape->precision / 8.0, rows = (double)a->stride,
                 directions = (double)shape->most_directions;
    const double points = (double)shape->most_points, columns = (double)shape->columns;
    const double weight_bytes = size * MFCMA_MAGNITUDE * directions;
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++)
        if (mfcma_holds(shape, vector))
            a->vector[vector] = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8 * rows);
    for (int k = 0; k < MFCMA_MAP_OPERANDS && shape->map.active; k++)
        a->map[k] = a->vector[shape->map.operand[k]];
    a->normals =
        mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 4 * (double)a->normal_stride * directions);
    a->archive = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * rows * columns);
    a->points = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * rows * points);
    a->best = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * rows);
    a->products = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * rows * directions);
    a->weights =
        mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * (double)a->weight_rows * directions);
    a->column_weights = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * columns);
    a->direction_weights = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, weight_bytes);
    a->selected = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8 * directions);
    a->split_sums =
        mfcma_cuda_take(memory, MFCMA_ON_DEVICE,
                        a->splits > 1 ? MFCMA_SUM_COUNT * 8 * rows * (double)a->splits : 0);
    a->block_totals =
        mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8.0 * MFCMA_ALL_TOTALS * MFCMA_PASS_BLOCKS);
    a->totals = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8.0 * MFCMA_ALL_TOTALS);
    self->scratch = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8.0 * MFCMA_DEVICE_SCRATCH);
    self->base.device_fitness = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8 * points);

    self->staging_columns = mfcma_divide_up(LEAST_STAGED_ELEMENTS, a->stride);
    self->host.column_weights = mfcma_cuda_take(memory, MFCMA_PINNED, size * columns);
    self->host.direction_weights = mfcma_cuda_take(memory, MFCMA_PINNED, weight_bytes);
    self->host.fitness = mfcma_cuda_take(memory, MFCMA_PINNED, 8 * points);
    self->host.selected = mfcma_cuda_take(memory, MFCMA_PINNED, 8 * directions);
    self->host.mean_shift = mfcma_cuda_take(memory, MFCMA_PINNED, 8 * rows);
    self->host.totals = mfcma_cuda_take(memory, MFCMA_PINNED, 8.0 * MFCMA_ALL_TOTALS);
    self->host.staging =
        mfcma_cuda_take(memory, MFCMA_PINNED, 8 * rows * (double)self->staging_columns);
}

mfcma_footprint mfcma_cuda_footprint(const mfcma_shape *shape) {
    mfcma_cuda_state plan = {.base.shape = *shape, .memory.counting = true};
    take_arrays(&plan);
    return (mfcma_footprint){plan.memory.pinned_bytes, plan.memory.device_bytes + HANDLE_BYTES};
}

static mfcma_status create_handles(mfcma_cuda_state *self, mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    if (!shape->hardware.has_stream)
        CUDA_TRY(cudaStreamCreateWithFlags(&self->own_stream, cudaStreamNonBlocking));
    self->stream = shape->hardware.has_stream ? shape->hardware.stream : self->own_stream;
    CUDA_TRY(cudaEventCreateWithFlags(&self->sums_arrived, cudaEventDisableTiming));
    CUDA_TRY(cudaEventCreateWithFlags(&self->staging_free, cudaEventDisableTiming));
    CUDA_TRY(cudaEventCreateWithFlags(&self->hand_over, cudaEventDisableTiming));
    LIBRARY_TRY(cublasCreate(&self->blas));
    LIBRARY_TRY(cublasSetStream(self->blas, self->stream));
    LIBRARY_TRY(cublasSetMathMode(self->blas, shape->hardware.tf32 ? CUBLAS_TF32_TENSOR_OP_MATH
                                                                   : CUBLAS_DEFAULT_MATH));
    LIBRARY_TRY(curandCreateGenerator(&self->generator, CURAND_RNG_PSEUDO_PHILOX4_32_10));
    LIBRARY_TRY(curandSetGeneratorOrdering(self->generator, CURAND_ORDERING_PSEUDO_LEGACY));
    LIBRARY_TRY(curandSetPseudoRandomGeneratorSeed(self->generator, shape->seed));
    LIBRARY_TRY(curandSetStream(self->generator, self->stream));
    return MFCMA_OK;
}

static mfcma_status set_up(mfcma_cuda_state *self, mfcma_error *error) {
    ON_DEVICE(self->base.shape.hardware.device);
    MFCMA_TRY(create_handles(self, error));
    take_arrays(self);
    MFCMA_TRY(
        mfcma_cuda_result(self->memory.result, "allocating the archive and the population", error));
    const mfcma_device_arrays *a = &self->arrays;
    const size_t column_bytes = (size_t)a->stride * mfcma_element_bytes(self);
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++)
        if (a->vector[vector])
            CUDA_TRY(cudaMemsetAsync(a->vector[vector], 0, (size_t)a->stride * sizeof(double),
                                     self->stream));
    CUDA_TRY(cudaMemsetAsync(a->archive, 0, column_bytes * (size_t)self->base.shape.columns,
                             self->stream));
    CUDA_TRY(cudaMemsetAsync(a->best, 0, column_bytes, self->stream));
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_create(const mfcma_shape *shape, mfcma_backend **backend,
                               mfcma_error *error) {
    mfcma_cuda_state *self = mfcma_allocate(1, sizeof *self);
    if (!self)
        return MFCMA_NO_MEMORY(error, "the cuda back end");
    self->base = (mfcma_backend){.ops = &mfcma_cuda_backend, .shape = *shape};
    const mfcma_status status = set_up(self, error);
    if (status == MFCMA_OK)
        *backend = &self->base;
    else
        mfcma_cuda_destroy(&self->base);
    return status;
}

/* It never touches a user's stream, which a late mfcma_release may outlive. */
void mfcma_cuda_destroy(mfcma_backend *backend) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const cudaEvent_t events[] = {self->sums_arrived, self->staging_free, self->hand_over};
    int previous = -1;
    mfcma_select_device(backend->shape.hardware.device, &previous);
    mfcma_cuda_free(&self->memory);
    if (self->generator)
        curandDestroyGenerator(self->generator);
    if (self->blas)
        cublasDestroy(self->blas);
    for (size_t i = 0; i < sizeof events / sizeof(cudaEvent_t); i++)
        if (events[i])
            cudaEventDestroy(events[i]);
    if (self->own_stream)
        cudaStreamDestroy(self->own_stream);
    mfcma_restore_device(&previous);
    mfcma_free(self);
}
