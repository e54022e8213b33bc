// Weighted squares, Rosenbrock, Rastrigin and their rotation.
#include "common.cuh"
#include "objective_kernels.h"
#include "objectives/terms.h"

namespace {

struct Square {
    const double *weights;
    template <class Real>
    __device__ double operator()(const Real *x, int64_t i, int64_t) const {
        return weights ? weights[i] * mfcma_square(x[i]) : mfcma_square(x[i]);
    }
};

struct Rosenbrock {
    template <class Real>
    __device__ double operator()(const Real *x, int64_t i, int64_t n) const {
        return i + 1 < n ? mfcma_rosenbrock_term(x[i], x[i + 1]) : 0;
    }
};

struct Rastrigin {
    template <class Real>
    __device__ double operator()(const Real *x, int64_t i, int64_t) const {
        return mfcma_rastrigin_term(x[i]);
    }
};

__global__ void widen(mfcma_batch batch, double *to) {
    const int64_t index = thread_index();
    if (index < batch.count * batch.n)
        to[index] = mfcma_batch_at(&batch, index / batch.n, index % batch.n);
}

__global__ void rotate(mfcma_rotation_stage stage, int64_t n, int64_t count, const double *from,
                       double *to) {
    const int64_t i = thread_index() % (n / 2), point = thread_index() / (n / 2);
    if (point >= count)
        return;
    mfcma_butterfly(stage, stage.sign_key != 0, n, i, from + point * n, to + point * n);
    if (i == 0 && n % 2 == 1)
        to[point * n] = from[point * n + n - 1];
}

} // namespace

cudaError_t mfcma_launch_test_function(const mfcma_function *function, const mfcma_batch *batch,
                                       double *fitness) {
    if (function->kind == MFCMA_ROSENBROCK)
        return cudaError_t(mfcma::sum_over_coordinates(batch, fitness, Rosenbrock()));
    if (function->kind == MFCMA_RASTRIGIN)
        return cudaError_t(mfcma::sum_over_coordinates(batch, fitness, Rastrigin()));
    return cudaError_t(mfcma::sum_over_coordinates(batch, fitness, Square{function->table}));
}

cudaError_t mfcma_launch_rotation(mfcma_batch *batch, double *buffers) {
    const int64_t n = batch->n, count = batch->count;
    const int stages = mfcma_rotation_stages(n);
    double *const buffer[2] = {buffers, buffers + count * n};
    cudaError_t result =
        launch(widen, blocks_for(count * n), block_threads, batch->stream, *batch, buffer[0]);
    for (int stage = 0; stage < stages && result == cudaSuccess; stage++)
        result = launch(rotate, blocks_for(count * (n / 2)), block_threads, batch->stream,
                        mfcma_rotation_stage_at(stage, stages), n, count,
                        static_cast<const double *>(buffer[stage % 2]), buffer[1 - stage % 2]);
    batch->x = buffer[stages % 2];
    batch->stride = n;
    batch->precision = 64;
    return result;
}
