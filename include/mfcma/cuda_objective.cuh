// Turns a __device__ function into a batch objective. For a plug-in:
//
//     template <class Real> __device__ double term(const Real *x, int64_t i, int64_t n) {
//         return double(x[i]) * x[i];
//     }
//     MFCMA_SUM_PLUGIN(term)
//
// In a callback for mfcma_minimize_device, call sum_over_coordinates or for_each_point.
#ifndef MFCMA_CUDA_OBJECTIVE_CUH
#define MFCMA_CUDA_OBJECTIVE_CUH

#include <cuda_runtime_api.h>

#include "detail/restore_device.h"
#include "mfcma.h"

namespace mfcma {
namespace detail {

constexpr int warp_threads = 32;
constexpr int block_threads = 256;
// Several waves of blocks on the largest cards.
constexpr int64_t blocks_to_fill_a_card = 4096;

#ifdef __CUDACC__
template <class... Parameters, class... Arguments>
cudaError_t launch(void (*kernel)(Parameters...), dim3 grid, int threads, void *stream,
                   Arguments... arguments) {
    kernel<<<grid, threads, 0, static_cast<cudaStream_t>(stream)>>>(arguments...);
    return cudaGetLastError();
}
#endif

inline int64_t clamp(int64_t value, int64_t least, int64_t most) {
    return value < least ? least : value > most ? most : value;
}

inline unsigned blocks_for(int64_t items) {
    return static_cast<unsigned>((items + block_threads - 1) / block_threads);
}

__device__ inline int64_t thread_index() {
    return int64_t(blockIdx.x) * blockDim.x + threadIdx.x;
}

// Combines a block's values in a fixed order; thread 0 gets the result. All threads must call it.
template <class Combine>
__device__ double reduce_block(double value, Combine combine) {
    __shared__ double of_warp[block_threads / warp_threads];
    for (int distance = warp_threads / 2; distance > 0; distance /= 2)
        value = combine(value, __shfl_down_sync(0xFFFFFFFFU, value, distance));
    __syncthreads(); // an earlier call may still be reading
    if (threadIdx.x % warp_threads == 0)
        of_warp[threadIdx.x / warp_threads] = value;
    __syncthreads(); // every warp has written
    if (threadIdx.x == 0)
        for (unsigned warp = 1; warp < blockDim.x / warp_threads; warp++)
            value = combine(value, of_warp[warp]);
    return value;
}

struct Add {
    __device__ double operator()(double a, double b) const { return a + b; }
};

// The terms that one thread adds up.
struct Stretch {
    int64_t first, step, n;
};

struct SumInDouble {
    template <class Real, class Term>
    __device__ double operator()(const Real *point, Stretch stretch, Term term) const {
        double sum = 0;
#pragma unroll 4
        for (int64_t i = stretch.first; i < stretch.n; i += stretch.step)
            sum += term(point, i, stretch.n);
        return sum;
    }
};

// Block (point, part) sums every gridDim.y-th stretch of the point's terms.
template <class Real, class Term, class Sum = SumInDouble>
__global__ void sum_terms(const Real *x, int64_t n, int64_t stride, Term term, double *sums) {
    const Stretch stretch = {int64_t(blockIdx.y) * blockDim.x + threadIdx.x,
                             int64_t(gridDim.y) * blockDim.x, n};
    const double sum = reduce_block(Sum()(x + blockIdx.x * stride, stretch, term), Add());
    if (threadIdx.x == 0)
        sums[int64_t(blockIdx.x) * gridDim.y + blockIdx.y] = sum;
}

struct Element {
    __device__ double operator()(const double *x, int64_t i, int64_t) const { return x[i]; }
};

// Adds up each point's `parts` partial sums.
inline cudaError_t add_parts(const mfcma_batch *batch, int64_t parts, double *fitness) {
    return launch(sum_terms<double, Element>, dim3(unsigned(batch->count)), warp_threads,
                  batch->stream, static_cast<const double *>(batch->scratch), parts, parts,
                  Element(), fitness);
}

// Few long points are cut into parts, so that they too fill the card.
inline int64_t parts_per_point(const mfcma_batch *batch, int64_t most) {
    return clamp(clamp(batch->scratch_count, 1, blocks_to_fill_a_card) / batch->count, 1,
                 clamp(most, 1, blocks_to_fill_a_card));
}

template <class Real, class Term, class Sum = SumInDouble>
cudaError_t sum_batch(const mfcma_batch *batch, double *fitness, Term term) {
    const int64_t parts = parts_per_point(batch, batch->n / (int64_t(4) * block_threads));
    const cudaError_t result =
        launch(sum_terms<Real, Term, Sum>, dim3(unsigned(batch->count), unsigned(parts)),
               block_threads, batch->stream, static_cast<const Real *>(batch->x), batch->n,
               batch->stride, term, parts > 1 ? batch->scratch : fitness);
    return result != cudaSuccess || parts == 1 ? result : add_parts(batch, parts, fitness);
}

template <class Real, class Function>
__global__ void map_points(mfcma_batch batch, Function function, double *fitness) {
    const int64_t point = thread_index();
    if (point < batch.count)
        fitness[point] =
            function(static_cast<const Real *>(batch.x) + point * batch.stride, batch.n);
}

// Small blocks spread a small population over every multiprocessor.
template <class Real, class Function>
cudaError_t map_batch(const mfcma_batch *batch, double *fitness, Function function) {
    const int threads = int(clamp(batch->count / 512, 1, 128));
    return launch(map_points<Real, Function>,
                  dim3(unsigned((batch->count + threads - 1) / threads)), threads, batch->stream,
                  *batch, function, fitness);
}

// Runs the work with the batch's device current, and then restores the caller's.
template <class Work>
int on_device(const mfcma_batch *batch, Work work) {
    int previous = 0;
    cudaError_t result = cudaGetDevice(&previous);
    if (result != cudaSuccess || previous == batch->device)
        return result != cudaSuccess ? result : work();
    result = cudaSetDevice(batch->device);
    result = result != cudaSuccess ? result : work();
    const cudaError_t restored = mfcma_detail_restore_device(previous);
    return result != cudaSuccess ? result : restored;
}

} // namespace detail

// fitness[j] = Σ_i term(x_j, i, n), with coalesced reads and a sum in double. `term` takes a
// pointer to float or to double. The batch is one on the device, and `fitness` has room there for
// its count; both stay the caller's. The work is only queued, on the batch's stream, and uses its
// scratch. Returns a cudaError_t; after a failure, `fitness` means nothing.
template <class Term>
int sum_over_coordinates(const mfcma_batch *batch, double *fitness, Term term) {
    return detail::on_device(batch, [&] {
        return batch->precision == 32 ? detail::sum_batch<float>(batch, fitness, term)
                                      : detail::sum_batch<double>(batch, fitness, term);
    });
}

// fitness[j] = function(x_j, n), one thread a point: for large populations. The rest is as above.
template <class Function>
int for_each_point(const mfcma_batch *batch, double *fitness, Function function) {
    return detail::on_device(batch, [&] {
        return batch->precision == 32 ? detail::map_batch<float>(batch, fitness, function)
                                      : detail::map_batch<double>(batch, fitness, function);
    });
}

} // namespace mfcma

#define MFCMA_DETAIL_PLUGIN(driver, function)                                                      \
    struct MfcmaPluginCall {                                                                       \
        template <class... Arguments>                                                              \
        __device__ double operator()(Arguments... arguments) const {                               \
            return function(arguments...);                                                         \
        }                                                                                          \
    };                                                                                             \
    extern "C" MFCMA_API int mfcma_objective_cuda(const mfcma_batch *batch, double *fitness) {     \
        return mfcma::driver(batch, fitness, MfcmaPluginCall());                                   \
    }

// Each defines a plug-in's entry point from a __device__ function template.
#define MFCMA_SUM_PLUGIN(term) MFCMA_DETAIL_PLUGIN(sum_over_coordinates, term)
#define MFCMA_POINT_PLUGIN(function) MFCMA_DETAIL_PLUGIN(for_each_point, function)

#endif
