// Weighted squares, Rosenbrock, Rastrigin and their rotation.
#include "common.cuh"
#include "objective_kernels.h"
#include "objectives/terms.h"

namespace {

// Each function has a term in double, and one in float.
struct Square {
    const double *weights;
    const float *narrow_weights;
    template <class Real>
    __device__ double operator()(const Real *x, int64_t i, int64_t) const {
        return weights ? weights[i] * mfcma_square(x[i]) : mfcma_square(x[i]);
    }
    __device__ float narrow(const float *x, int64_t i, int64_t) const {
        return weights ? narrow_weights[i] * (x[i] * x[i]) : x[i] * x[i];
    }
};

struct Rosenbrock {
    template <class Real>
    __device__ double operator()(const Real *x, int64_t i, int64_t n) const {
        return i + 1 < n ? mfcma_rosenbrock_term(x[i], x[i + 1]) : 0;
    }
    __device__ static float narrow(const float *x, int64_t i, int64_t n) {
        if (i + 1 == n)
            return 0;
        const float valley = fmaf(x[i], x[i], -x[i + 1]);
        return 100 * (valley * valley) + (x[i] - 1) * (x[i] - 1);
    }
};

struct Rastrigin {
    template <class Real>
    __device__ double operator()(const Real *x, int64_t i, int64_t) const {
        return mfcma_rastrigin_term(x[i]);
    }
    __device__ static float narrow(const float *x, int64_t i, int64_t) {
        const float sine = sinpif(x[i]);
        return x[i] * x[i] + 20 * (sine * sine);
    }
};

// Most cards are slow in double. Kahan's sum loses as little, for terms that are never negative;
// only a sum near the ends of float's range is made again.
struct SumInFloat {
    template <class Term>
    __device__ double operator()(const float *point, mfcma::detail::Stretch stretch,
                                 Term term) const {
        float sum = 0, excess = 0;
#pragma unroll 4
        for (int64_t i = stretch.first; i < stretch.n; i += stretch.step) {
            const float added = term.narrow(point, i, stretch.n) - excess, next = sum + added;
            excess = (next - sum) - added;
            sum = next;
        }
        return sum > 1e-20F && sum < 1e37F ? double(sum) - excess
                                           : mfcma::detail::SumInDouble()(point, stretch, term);
    }
};

template <class Term>
cudaError_t sum_terms(const mfcma_batch *batch, double *fitness, Term term) {
    return batch->precision == 32
               ? mfcma::detail::sum_batch<float, Term, SumInFloat>(batch, fitness, term)
               : mfcma::detail::sum_batch<double>(batch, fitness, term);
}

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
        return sum_terms(batch, fitness, Rosenbrock());
    if (function->kind == MFCMA_RASTRIGIN)
        return sum_terms(batch, fitness, Rastrigin());
    return sum_terms(batch, fitness, Square{function->table, mfcma_narrow_table(function)});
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
