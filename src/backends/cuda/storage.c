/* The cuda back end's memory and handles. */
#include "backends/cuda/cuda.h"
#include "support/memory.h"

enum {
    LEAST_STAGED_ELEMENTS = 1 << 16,
    FEW_DIRECTIONS = 256,
    HANDLE_BYTES = 64 << 20 /* cuBLAS's workspace, cuRAND's states */
};

/* The kernels that draw take a whole share at once, and four rows a thread. With few
 * directions, one more launch costs more than the splits save. */
static int64_t sum_splits(const mfcma_shape *shape) {
    if (shape->draws == MFCMA_NORMAL_DRAWS || shape->keeps_directions)
        return mfcma_sum_splits(shape->n, shape->most_directions);
    return shape->share_points < FEW_DIRECTIONS
               ? 1
               : mfcma_sum_splits(mfcma_divide_up(shape->n, 4), shape->share_points);
}

/* Tensor cores are cuBLAS's alone. */
static int64_t fused_columns(const mfcma_shape *shape) {
    const bool wants_blas =
        shape->draws == MFCMA_NORMAL_DRAWS || (shape->hardware.tf32 && shape->precision == 32);
    return shape->keeps_directions ? 0 : wants_blas ? MFCMA_SHALLOW_COLUMNS : MFCMA_DEEP_COLUMNS;
}

static void take_arrays(mfcma_cuda_state *self) {
    const mfcma_shape *shape = &self->base.shape;
    mfcma_cuda_memory *memory = &self->memory;
    mfcma_device_arrays *a = &self->arrays;
    *a = (mfcma_device_arrays){.n = shape->n,
                               .stride = mfcma_round_up(shape->n, MFCMA_NORMALS_ALIGNMENT),
                               .weight_rows = mfcma_weight_rows(shape),
                               .normal_stride = mfcma_normals_per_direction(shape),
                               .splits = mfcma_direction_splits(shape->n, shape->most_directions),
                               .sum_splits = sum_splits(shape),
                               .fused_columns = fused_columns(shape),
                               .weight_stride = shape->share_points,
                               .draws = shape->draws,
                               .seed = shape->seed,
                               .precision = shape->precision,
                               .keeps_directions = shape->keeps_directions,
                               .stream = self->stream};
    const double size = shape->precision / 8.0, rows = (double)a->stride,
                 directions = (double)shape->most_directions;
    const double points = (double)shape->most_points, columns = (double)shape->columns;
    const double weight_bytes = size * MFCMA_MAGNITUDE * (double)shape->share_points;
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++) {
        a->vector[vector] =
            mfcma_cuda_take(memory, MFCMA_ON_DEVICE, mfcma_vector_bytes(shape, vector) * rows);
        a->is_position[vector] = shape->vector[vector].is_position;
    }
    for (int k = 0; k < mfcma_map_operands(&shape->map); k++)
        a->map[k] = a->vector[shape->map.operand[k]];
    a->normals = mfcma_cuda_take(
        memory, MFCMA_ON_DEVICE,
        shape->draws == MFCMA_NORMAL_DRAWS ? 4 * (double)a->normal_stride * directions : 0);
    a->points = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * (double)a->n * points);
    a->kept = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * rows * MFCMA_KEPT_POINTS);
    a->archive_weights =
        mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * MFCMA_SQUARE_SUM * (double)a->weight_rows);
    a->weights =
        mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * (double)a->weight_rows * directions);
    a->column_weights = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, size * columns);
    a->direction_weights = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, weight_bytes);
    a->selected = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8 * directions);
    a->split_sums = mfcma_cuda_take(
        memory, MFCMA_ON_DEVICE,
        a->sum_splits > 1 ? MFCMA_SUM_COUNT * size * rows * (double)a->sum_splits : 0);
    const double total_bytes = 8.0 * MFCMA_ALL_TOTALS * (double)mfcma_pass_blocks(shape->n);
    a->block_totals = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, total_bytes);
    self->scratch = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8.0 * MFCMA_DEVICE_SCRATCH);
    self->squares = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8 * fmin(rows, MFCMA_SQUARED_ROWS));
    self->square_weights = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8 * columns);
    self->base.device_fitness = mfcma_cuda_take(memory, MFCMA_ON_DEVICE, 8 * points);

    self->staging_columns = mfcma_divide_up(LEAST_STAGED_ELEMENTS, a->stride);
    self->host.column_weights = mfcma_cuda_take(memory, MFCMA_PINNED, size * columns);
    self->host.direction_weights = mfcma_cuda_take(memory, MFCMA_PINNED, weight_bytes);
    self->host.fitness = mfcma_cuda_take(memory, MFCMA_PINNED, 8 * points);
    self->host.selected = mfcma_cuda_take(memory, MFCMA_PINNED, 8 * directions);
    self->host.path = mfcma_cuda_take(memory, MFCMA_PINNED, size * rows);
    self->host.totals = mfcma_cuda_take(memory, MFCMA_PINNED, total_bytes);
    self->host.square_weights = mfcma_cuda_take(memory, MFCMA_PINNED, 8 * columns);
    self->host.staging =
        mfcma_cuda_take(memory, MFCMA_PINNED, 8 * rows * (double)self->staging_columns);
}

static double archive_bytes(const mfcma_cuda_state *self, int64_t columns) {
    return (double)self->arrays.stride * (double)mfcma_element_bytes(self) * (double)columns;
}

/* There is a product once there is a GEMM. */
static double product_bytes(const mfcma_cuda_state *self, int64_t columns) {
    const mfcma_shape *shape = &self->base.shape;
    return mfcma_takes_gemm(&self->arrays, columns) ? archive_bytes(self, shape->most_directions)
                                                    : 0;
}

/* While the archive doubles for the last time, the old one is still there. */
static int64_t most_columns_held(const mfcma_shape *shape) {
    int64_t old = 0;
    for (int64_t columns = shape->first_columns; columns < shape->columns; columns *= 2)
        old = columns;
    return old + shape->columns;
}

/* It leaves room for the product, so that a run doesn't fail when it comes to need it. */
mfcma_footprint mfcma_cuda_footprint(const mfcma_shape *shape) {
    mfcma_cuda_state plan = {.base.shape = *shape, .memory.counting = true};
    const int64_t columns =
        mfcma_min(shape->columns, mfcma_max(shape->first_columns, MFCMA_SHALLOW_COLUMNS + 1));
    take_arrays(&plan);
    return (mfcma_footprint){plan.memory.pinned_bytes,
                             plan.memory.device_bytes + archive_bytes(&plan, columns) +
                                 product_bytes(&plan, shape->columns) + HANDLE_BYTES,
                             archive_bytes(&plan, most_columns_held(shape) - columns)};
}

/* It is taken once, and stays while the archive grows. */
static cudaError_t take_product(mfcma_cuda_state *self, int64_t columns) {
    self->memory.result = cudaSuccess;
    if (!self->arrays.products)
        self->arrays.products =
            mfcma_cuda_take(&self->memory, MFCMA_ON_DEVICE, product_bytes(self, columns));
    return self->memory.result;
}

static mfcma_status copy_archive(mfcma_cuda_state *self, char *to, int64_t columns,
                                 mfcma_error *error) {
    const size_t column_bytes = (size_t)self->arrays.stride * mfcma_element_bytes(self);
    const size_t kept = column_bytes * (size_t)self->base.reserved;
    if (kept > 0)
        CUDA_TRY(cudaMemcpyAsync(to, self->arrays.archive, kept, cudaMemcpyDeviceToDevice,
                                 self->stream));
    CUDA_TRY(cudaMemsetAsync(to + kept, 0, column_bytes * (size_t)columns - kept, self->stream));
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_reserve(mfcma_backend *backend, int64_t columns, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    if (columns <= backend->reserved)
        return MFCMA_OK;
    ON_DEVICE(backend->shape.hardware.device);
    const int64_t grown = mfcma_grown_columns(backend, columns);
    mfcma_cuda_memory memory = {.result = take_product(self, grown)};
    void *archive = mfcma_cuda_take(&memory, MFCMA_ON_DEVICE, archive_bytes(self, grown));
    mfcma_status status =
        mfcma_cuda_result(memory.result, "allocating the archive's next columns", error);
    if (status == MFCMA_OK)
        status = copy_archive(self, archive, grown, error);
    mfcma_cuda_free(status == MFCMA_OK ? &self->archive_memory : &memory);
    MFCMA_TRY(status);
    self->archive_memory = memory;
    self->arrays.archive = archive;
    backend->reserved = grown;
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_widen_fitness(mfcma_backend *backend, int64_t values, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const double bytes = 8 * (double)values * (double)backend->shape.most_points;
    if (values <= self->fitness_width)
        return MFCMA_OK;
    ON_DEVICE(backend->shape.hardware.device);
    self->memory.result = cudaSuccess;
    void *on_device = mfcma_cuda_take(&self->memory, MFCMA_ON_DEVICE, bytes),
         *pinned = mfcma_cuda_take(&self->memory, MFCMA_PINNED, bytes);
    MFCMA_TRY(mfcma_cuda_result(self->memory.result, "allocating the constraints' values", error));
    backend->device_fitness = on_device;
    self->host.fitness = pinned;
    self->fitness_width = values;
    return MFCMA_OK;
}

static mfcma_status create_handles(mfcma_cuda_state *self, mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    if (!shape->hardware.has_stream)
        CUDA_TRY(cudaStreamCreateWithFlags(&self->own_stream, cudaStreamNonBlocking));
    self->stream = shape->hardware.has_stream ? shape->hardware.stream : self->own_stream;
    CUDA_TRY(cudaEventCreateWithFlags(&self->staging_free, cudaEventDisableTiming));
    CUDA_TRY(cudaEventCreateWithFlags(&self->hand_over, cudaEventDisableTiming));
    LIBRARY_TRY(cublasCreate(&self->blas));
    LIBRARY_TRY(cublasSetStream(self->blas, self->stream));
    LIBRARY_TRY(cublasSetMathMode(self->blas, shape->hardware.tf32 ? CUBLAS_TF32_TENSOR_OP_MATH
                                                                   : CUBLAS_DEFAULT_MATH));
    if (shape->draws != MFCMA_NORMAL_DRAWS)
        return MFCMA_OK;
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
            CUDA_TRY(cudaMemsetAsync(
                a->vector[vector], 0,
                (size_t)(a->stride * mfcma_vector_bytes(&self->base.shape, vector)), self->stream));
    CUDA_TRY(cudaMemsetAsync(a->kept, 0, column_bytes * MFCMA_KEPT_POINTS, self->stream));
    return mfcma_cuda_reserve(&self->base, self->base.shape.first_columns, error);
}

mfcma_status mfcma_cuda_create(const mfcma_shape *shape, mfcma_backend **backend,
                               mfcma_error *error) {
    mfcma_cuda_state *self = mfcma_allocate(1, sizeof *self);
    if (!self)
        return MFCMA_NO_MEMORY(error, "the cuda back end");
    self->base = (mfcma_backend){.ops = &mfcma_cuda_backend, .shape = *shape};
    self->waiting_best = -1;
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
    cudaEvent_t events[] = {self->staging_free, self->hand_over};
    int previous = -1;
    mfcma_select_device(backend->shape.hardware.device, &previous);
    mfcma_cuda_free(&self->memory);
    mfcma_cuda_free(&self->archive_memory);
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
