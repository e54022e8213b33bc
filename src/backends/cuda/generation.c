/* A generation on the device: one fill, one GEMM and the kernels around them. Coarse values and
 * signs need no fill. */
#include <string.h>

#include "backends/cuda/cuda.h"

/* Runs a call that returns a status as a stage, which ends even if the call fails. */
#define STAGE(name, stage, call)                                                                   \
    do {                                                                                           \
        const cudaError_t begun = mfcma_begin_stage(self, name);                                   \
        const mfcma_status staged = begun == cudaSuccess ? (call) : MFCMA_OK;                      \
        const cudaError_t ended = mfcma_end_stage(self, stage);                                    \
        MFCMA_TRY(staged);                                                                         \
        MFCMA_TRY(mfcma_cuda_result(begun != cudaSuccess ? begun : ended, name, error));           \
    } while (0)
#define KERNEL_STAGE(name, stage, launch)                                                          \
    STAGE(name, stage, mfcma_cuda_result(launch, #launch, error))

static mfcma_status generate(mfcma_cuda_state *self, uint64_t position, int64_t directions,
                             mfcma_error *error) {
    const size_t count = (size_t)self->arrays.normal_stride * (size_t)directions;
    const bool must_seek = position != self->generator_position;
    self->filled_directions = 0;
    self->generator_position = UINT64_MAX;
    /* Seeking sets the generator up again, so only a resumed run, a rank's share or a generation
     * that is drawn twice does it. */
    if (must_seek)
        LIBRARY_TRY(curandSetGeneratorOffset(self->generator, position));
    LIBRARY_TRY(curandGenerateNormal(self->generator, self->arrays.normals, count, 0, 1));
    self->generator_position = position + count;
    self->filled_position = position;
    self->filled_directions = directions;
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_fill(mfcma_cuda_state *self, uint64_t stream_offset, mfcma_range drawn,
                             mfcma_error *error) {
    const uint64_t position = mfcma_stream_position(&self->base.shape, stream_offset, drawn.first);
    const bool is_there =
        self->filled_position == position && self->filled_directions >= mfcma_length(drawn);
    if (self->arrays.normals && !is_there && mfcma_length(drawn) > 0)
        STAGE("mfcma fill", MFCMA_STAGE_FILL, generate(self, position, mfcma_length(drawn), error));
    return MFCMA_OK;
}

/* A·(c∘W), over the filled columns only. */
static mfcma_status multiply(mfcma_cuda_state *self, int64_t filled, mfcma_error *error) {
    const mfcma_device_arrays *a = &self->arrays;
    if (a->normals || mfcma_takes_gemm(a, filled) || mfcma_fuses_deeply(a, filled))
        CUDA_TRY(mfcma_launch_weigh(a, &self->base.sampling));
    if (mfcma_takes_gemm(a, filled))
        LIBRARY_TRY(mfcma_gemm(self->blas, a->precision, a->n, mfcma_length(a->drawn_directions),
                               filled, a->archive, a->stride, a->weights, a->weight_rows,
                               a->products, a->stride));
    return MFCMA_OK;
}

mfcma_status mfcma_cuda_flush_best(mfcma_cuda_state *self, mfcma_error *error) {
    const int64_t point = self->waiting_best;
    if (point < 0)
        return MFCMA_OK;
    self->waiting_best = -1;
    ON_DEVICE(self->base.shape.hardware.device);
    KERNEL_STAGE("mfcma update: best", MFCMA_STAGE_UPDATE,
                 mfcma_launch_keep_best(&self->arrays, &self->base.sampling, point));
    return MFCMA_OK;
}

static mfcma_status sample(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_range points, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    ON_DEVICE(backend->shape.hardware.device);
    MFCMA_TRY(mfcma_cuda_flush_best(self, error));
    mfcma_note_sample(backend, sampling, points);
    self->arrays.drawn_points = points;
    self->arrays.drawn_directions = backend->directions;
    MFCMA_TRY(mfcma_cuda_fill(self, sampling->stream_offset, backend->directions, error));
    if (sampling->filled > 0) {
        mfcma_narrow(backend->shape.precision, self->host.column_weights, sampling->column_weights,
                     sampling->filled);
        CUDA_TRY(mfcma_queue_copy(self, self->arrays.column_weights, self->host.column_weights,
                                  (size_t)sampling->filled * mfcma_element_bytes(self),
                                  cudaMemcpyHostToDevice));
    }
    if (sampling->filled > 0 && mfcma_length(backend->directions) > 0)
        STAGE("mfcma GEMM", MFCMA_STAGE_GEMM, multiply(self, sampling->filled, error));
    KERNEL_STAGE("mfcma place", MFCMA_STAGE_PLACE, mfcma_launch_place(&self->arrays, sampling));
    return MFCMA_OK;
}

static bool draws_as_it_sums(const mfcma_cuda_state *self) {
    return !self->arrays.normals && !self->arrays.keeps_directions;
}

/* A GEMM of another shape may round otherwise, so the point's whole batch is drawn again. */
static mfcma_status keep(mfcma_backend *backend, int64_t point, int place, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    if (point < 0)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_cuda_flush_best(self, error));
    const mfcma_sampling sampling = backend->sampling;
    const int64_t size = backend->shape.most_points,
                  first = point - (point - sampling.share.first) % size;
    const bool needs_batch =
        self->arrays.normals || mfcma_takes_gemm(&self->arrays, sampling.filled);
    if (needs_batch && !mfcma_contains(backend->points, point))
        MFCMA_TRY(sample(backend, &sampling,
                         (mfcma_range){first, mfcma_min(first + size, sampling.share.end)}, error));
    self->waiting_best = point;
    self->arrays.best = mfcma_kept_point(self, place);
    return draws_as_it_sums(self) && point >= sampling.hops.count
               ? MFCMA_OK
               : mfcma_cuda_flush_best(self, error);
}

/* As many directions at a time as the memory holds normals for. After a single batch, they are all
 * there. */
static mfcma_status sum_in_parts(mfcma_cuda_state *self, const mfcma_device_arrays *arrays,
                                 mfcma_range owned, mfcma_error *error) {
    const mfcma_sampling *sampling = &self->base.sampling;
    const mfcma_range needed = mfcma_needed_directions(sampling->layout, sampling->share);
    const int64_t at_once = draws_as_it_sums(self) ? mfcma_length(needed)
                                                   : self->base.shape.most_directions,
                  best = self->waiting_best;
    mfcma_range drawn = {needed.first, needed.first};
    self->waiting_best = -1;
    do {
        drawn = (mfcma_range){drawn.end, mfcma_min(drawn.end + at_once, needed.end)};
        const mfcma_sum_part part = {
            owned, {mfcma_max(drawn.first, owned.first), drawn.end}, drawn.first};
        MFCMA_TRY(mfcma_cuda_fill(self, sampling->stream_offset, drawn, error));
        KERNEL_STAGE("mfcma update: sums", MFCMA_STAGE_UPDATE,
                     mfcma_launch_sum(arrays, sampling, part, best));
    } while (drawn.end < needed.end);
    return MFCMA_OK;
}

static mfcma_status accumulate(mfcma_backend *backend, const mfcma_sum_weights *weights,
                               mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const mfcma_shape *shape = &backend->shape;
    const mfcma_range owned =
        mfcma_owned_directions(backend->sampling.layout, backend->sampling.share);
    mfcma_device_arrays arrays = self->arrays;
    size_t bytes = 0;
    ON_DEVICE(shape->hardware.device);
    for (mfcma_array sum = 0; sum < MFCMA_COUNT_OF(weights->of); sum++) {
        if (!weights->of[sum]) {
            arrays.vector[sum] = NULL;
            continue;
        }
        const size_t skipped = (size_t)(sum * arrays.weight_stride) * mfcma_element_bytes(self);
        mfcma_narrow(shape->precision, (char *)self->host.direction_weights + skipped,
                     weights->of[sum] + owned.first, mfcma_length(owned));
        bytes = skipped + (size_t)mfcma_length(owned) * mfcma_element_bytes(self);
    }
    CUDA_TRY(mfcma_queue_copy(self, self->arrays.direction_weights, self->host.direction_weights,
                              bytes, cudaMemcpyHostToDevice));
    return sum_in_parts(self, &arrays, owned, error);
}

/* There are at most a few hundred blocks, so this takes less than one more launch. */
static void combine_blocks(const double *of_block, int64_t blocks, const mfcma_pass_list *passes) {
    for (int i = 0; i < passes->count; i++) {
        mfcma_pass *pass = passes->pass[i];
        for (int k = 0; k < mfcma_totals_of(pass->kind); k++, of_block += blocks) {
            double total = of_block[0];
            for (int64_t block = 1; block < blocks; block++)
                total = mfcma_combine_totals(k < mfcma_sums_of(pass->kind), total, of_block[block]);
            pass->total[k] = total;
        }
    }
}

static mfcma_status run_passes(mfcma_backend *backend, const mfcma_pass_list *passes,
                               mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const size_t bytes =
        (size_t)(mfcma_count_totals(passes) * mfcma_pass_blocks(self->arrays.n)) * sizeof(double);
    ON_DEVICE(backend->shape.hardware.device);
    MFCMA_TRY(mfcma_cuda_flush_best(self, error));
    KERNEL_STAGE("mfcma update: vectors", MFCMA_STAGE_UPDATE,
                 mfcma_launch_passes(&self->arrays, passes));
    if (bytes == 0 && !passes->then)
        return MFCMA_OK;
    if (passes->then)
        CUDA_TRY(mfcma_queue_way_down(self, passes->then));
    CUDA_TRY(mfcma_queue_copy(self, self->host.totals, self->arrays.block_totals, bytes,
                              cudaMemcpyDeviceToHost));
    CUDA_TRY(cudaStreamSynchronize(self->stream));
    combine_blocks(self->host.totals, mfcma_pass_blocks(self->arrays.n), passes);
    return MFCMA_OK;
}

static mfcma_status store(mfcma_backend *backend, const int64_t *directions, int64_t count,
                          int64_t first_column, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    const size_t bytes = (size_t)count * sizeof *directions;
    ON_DEVICE(backend->shape.hardware.device);
    memcpy(self->host.selected, directions, bytes);
    CUDA_TRY(mfcma_queue_copy(self, self->arrays.selected, self->host.selected, bytes,
                              cudaMemcpyHostToDevice));
    KERNEL_STAGE("mfcma update: archive", MFCMA_STAGE_UPDATE,
                 mfcma_launch_store(&self->arrays, count, first_column));
    return MFCMA_OK;
}

static mfcma_status scale_archive(mfcma_backend *backend, double factor, mfcma_error *error) {
    mfcma_cuda_state *self = (mfcma_cuda_state *)backend;
    ON_DEVICE(backend->shape.hardware.device);
    KERNEL_STAGE("mfcma update: rescale", MFCMA_STAGE_UPDATE,
                 mfcma_launch_scale_archive(&self->arrays, backend->reserved, factor));
    return MFCMA_OK;
}

const mfcma_backend_ops mfcma_cuda_backend = {
    .name = "cuda",
    .walker = &mfcma_cuda_walker,
    .footprint = mfcma_cuda_footprint,
    .create = mfcma_cuda_create,
    .destroy = mfcma_cuda_destroy,
    .sample = sample,
    .view = mfcma_cuda_view,
    .keep = keep,
    .accumulate = accumulate,
    .reserve = mfcma_cuda_reserve,
    .run = run_passes,
    .cumulate = mfcma_cuda_cumulate,
    .store = store,
    .scale_archive = scale_archive,
    .read = mfcma_cuda_read,
    .write = mfcma_cuda_write,
    .add_archive_squares = mfcma_cuda_add_archive_squares,
    .widen_fitness = mfcma_cuda_widen_fitness,
    .fetch_fitness = mfcma_cuda_fetch_fitness,
    .copy_points = mfcma_cuda_copy_points,
    .order_streams = mfcma_cuda_order_streams,
};
