// The kernels that take the selection to the sums and the archive.
#include "directions.cuh"

namespace {

// A weighted sum's weights, from the part's first direction on.
template <class Real>
__device__ const Real *weights_of(const mfcma_device_arrays &a, const mfcma_sum_part &p,
                                  int which) {
    return static_cast<const Real *>(a.direction_weights) + which * a.weight_stride +
           (p.part.first - p.owned.first);
}

// c∘W·u: block (k, which) has row k, for the sum `which`.
template <class Real>
__global__ void weigh_archive(mfcma_device_arrays a, uint64_t stream_offset, mfcma_sum_part p) {
    const int64_t k = blockIdx.x;
    const Real *u = weights_of<Real>(a, p, int(blockIdx.y));
    double total = 0;
    for (int64_t j = threadIdx.x; j < mfcma_length(p.part); j += blockDim.x)
        total +=
            double(u[j]) * weight_normal(a, stream_offset, p.first_filled, p.part.first + j, k);
    total = reduce_block(total, mfcma::detail::Add());
    Real &out = static_cast<Real *>(a.archive_weights)[blockIdx.y * a.weight_rows + k];
    if (threadIdx.x == 0)
        out = Real(total * static_cast<const Real *>(a.column_weights)[k] +
                   (p.part.first > p.owned.first ? out : 0));
}

template <class Real>
__device__ Real archive_term(const mfcma_device_arrays &a, int64_t filled, int which, int64_t row) {
    const Real *__restrict__ weights =
        static_cast<const Real *>(a.archive_weights) + which * a.weight_rows;
    Real total = 0;
#pragma unroll 4
    for (int64_t k = 0; k < filled; k++)
        total += static_cast<const Real *>(a.archive)[k * a.stride + row] * weights[k];
    return total;
}

template <class Real>
__device__ void add_to_sum(const mfcma_device_arrays &a, const mfcma_sum_part &p, int which,
                           int64_t row, Real total) {
    Real &sum = static_cast<Real *>(a.vector[which])[row];
    sum = p.part.first > p.owned.first ? sum + total : total;
}

// The declared sums, in one pass over Y; or where that isn't kept, over Z alone, since
// Y·u = s·D∘(Z·u) + A·(c∘W·u).
template <class Real>
__global__ void sum(mfcma_device_arrays a, mfcma_sampling sampling, mfcma_sum_part p) {
    const int64_t row = thread_index(), skipped = p.part.first - p.first_filled;
    if (row >= a.n)
        return;
    const IsotropicRow<Real> isotropic(a, sampling, row);
    const bool has_second = a.vector[MFCMA_SECOND_SUM], has_squares = a.vector[MFCMA_SQUARE_SUM];
    const Real *__restrict__ u = weights_of<Real>(a, p, MFCMA_MEAN_SHIFT);
    const Real *__restrict__ second_weights = weights_of<Real>(a, p, MFCMA_SECOND_SUM);
    const Real *__restrict__ square_weights = weights_of<Real>(a, p, MFCMA_SQUARE_SUM);
    Real total[MFCMA_SUM_COUNT] = {};
#pragma unroll 4
    for (int64_t j = blockIdx.y; j < mfcma_length(p.part); j += gridDim.y) {
        const Real term =
            a.keeps_directions
                ? static_cast<const Real *>(a.products)[(skipped + j) * a.stride + row]
                : isotropic.normal(skipped + j);
        total[MFCMA_MEAN_SHIFT] += u[j] * term;
        total[MFCMA_MAGNITUDE] += fabs(term);
        if (has_second)
            total[MFCMA_SECOND_SUM] += second_weights[j] * term;
        if (has_squares)
            total[MFCMA_SQUARE_SUM] += square_weights[j] * (term * term);
    }
    const int64_t depth = blockIdx.y == 0 && p.part.end == p.owned.end && mfcma_length(p.owned) > 0
                              ? sampling.filled
                              : 0;
#pragma unroll
    for (int which = 0; which < MFCMA_SUM_COUNT; which++) {
        if (!a.vector[which])
            continue;
        if (which < MFCMA_SQUARE_SUM && !a.keeps_directions)
            total[which] =
                isotropic.scale * total[which] + archive_term<Real>(a, depth, which, row);
        if (a.sum_splits == 1)
            add_to_sum(a, p, which, row, total[which]);
        else
            static_cast<Real *>(
                a.split_sums)[(int64_t(blockIdx.y) * MFCMA_SUM_COUNT + which) * a.stride + row] =
                total[which];
    }
}

template <class Real>
__global__ void add_splits(mfcma_device_arrays a, mfcma_sum_part p) {
    const int64_t row = thread_index();
#pragma unroll
    for (int which = 0; which < MFCMA_SUM_COUNT; which++) {
        if (row >= a.n || !a.vector[which])
            continue;
        Real total = 0;
#pragma unroll 8
        for (int64_t split = 0; split < a.sum_splits; split++)
            total += static_cast<const Real *>(
                a.split_sums)[(split * MFCMA_SUM_COUNT + which) * a.stride + row];
        add_to_sum(a, p, which, row, total);
    }
}

template <class Real>
__global__ void store(mfcma_device_arrays a, int64_t count, int64_t first_column) {
    const int64_t row = thread_index() % a.stride, j = thread_index() / a.stride;
    if (j < count && row < a.n)
        static_cast<Real *>(a.archive)[(first_column + j) * a.stride + row] =
            static_cast<const Real *>(
                a.products)[(a.selected[j] - a.drawn_directions.first) * a.stride + row];
}

template <class Real>
__global__ void scale(void *values, int64_t count, double factor) {
    if (thread_index() < count)
        static_cast<Real *>(values)[thread_index()] *= Real(factor);
}

} // namespace

// Partial sums are written and read again, which pays only with few rows and many directions.
int64_t mfcma_sum_splits(int64_t n, int64_t directions) {
    const int64_t blocks_to_hide_latency = 256, least_each = 32;
    return mfcma::detail::clamp(blocks_to_hide_latency / blocks_for(n), 1,
                                mfcma_max(1, directions / least_each));
}

cudaError_t mfcma_launch_sum(const mfcma_device_arrays *a, const mfcma_sampling *sampling,
                             mfcma_sum_part part, int64_t best) {
    const bool is_packed = !a->normals && !a->keeps_directions;
    cudaError_t result = cudaSuccess;
    if (!a->keeps_directions && sampling->filled > (is_packed ? MFCMA_SHALLOW_COLUMNS : 0))
        result = launch(FOR_PRECISION(a, weigh_archive),
                        dim3(unsigned(sampling->filled), a->vector[MFCMA_SECOND_SUM] ? 2 : 1),
                        mfcma::detail::warp_threads, a->stream, *a, sampling->stream_offset, part);
    if (result == cudaSuccess)
        result = is_packed ? mfcma_launch_sum_packed(a, sampling, part.owned, best)
                           : launch(FOR_PRECISION(a, sum), rows_by_splits(a, a->sum_splits),
                                    block_threads, a->stream, *a, *sampling, part);
    return result != cudaSuccess || a->sum_splits == 1
               ? result
               : launch(FOR_PRECISION(a, add_splits), blocks_for(a->n), block_threads, a->stream,
                        *a, part);
}

cudaError_t mfcma_launch_store(const mfcma_device_arrays *a, int64_t count, int64_t first_column) {
    return launch(FOR_PRECISION(a, store), blocks_for(count * a->stride), block_threads, a->stream,
                  *a, count, first_column);
}

cudaError_t mfcma_launch_scale_archive(const mfcma_device_arrays *a, int64_t columns,
                                       double factor) {
    return launch(FOR_PRECISION(a, scale), blocks_for(columns * a->stride), block_threads,
                  a->stream, a->archive, columns * a->stride, factor);
}
