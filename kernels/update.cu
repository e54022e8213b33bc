// The kernels that take the selection to the sums and the archive.
#include "directions.cuh"

namespace {

// The declared sums, in one pass over Y and Z.
template <class Real>
__global__ void sum(mfcma_device_arrays a, mfcma_sampling sampling, mfcma_range owned) {
    const int64_t row = thread_index(), count = mfcma_length(owned);
    if (row >= a.n)
        return;
    const DirectionRow<Real> directions(a, sampling, row);
    const bool has_second = a.vector[MFCMA_SECOND_SUM], has_squares = a.vector[MFCMA_SQUARE_SUM];
    const Real *__restrict__ u = static_cast<const Real *>(a.direction_weights);
    const Real *__restrict__ second_weights = u + count;
    const Real *__restrict__ square_weights = second_weights + (has_second ? count : 0);
    Real total[MFCMA_SUM_COUNT] = {};
#pragma unroll 4
    for (int64_t j = blockIdx.y; j < count; j += gridDim.y) {
        const Real y = directions.placed(owned.first + j);
        total[MFCMA_MEAN_SHIFT] += u[j] * y;
        total[MFCMA_MAGNITUDE] += fabs(y);
        if (has_second)
            total[MFCMA_SECOND_SUM] += second_weights[j] * y;
        if (has_squares) {
            const Real z = directions.normal(owned.first + j);
            total[MFCMA_SQUARE_SUM] += square_weights[j] * (z * z);
        }
    }
    double *split = a.split_sums + int64_t(blockIdx.y) * MFCMA_SUM_COUNT * a.stride;
#pragma unroll
    for (int which = 0; which < MFCMA_SUM_COUNT; which++)
        if (a.vector[which])
            (a.splits == 1 ? a.vector[which] : split + which * a.stride)[row] = total[which];
}

__global__ void add_splits(mfcma_device_arrays a) {
    const int64_t row = thread_index();
#pragma unroll
    for (int which = 0; which < MFCMA_SUM_COUNT; which++) {
        if (row >= a.n || !a.vector[which])
            continue;
        double total = 0;
#pragma unroll 8
        for (int64_t split = 0; split < a.splits; split++)
            total += a.split_sums[(split * MFCMA_SUM_COUNT + which) * a.stride + row];
        a.vector[which][row] = total;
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

cudaError_t mfcma_launch_sum(const mfcma_device_arrays *a, const mfcma_sampling *sampling) {
    const cudaError_t result =
        launch(FOR_PRECISION(a, sum), rows_by_splits(a), block_threads, a->stream, *a, *sampling,
               mfcma_owned_directions(sampling->layout, a->drawn_points));
    return result != cudaSuccess || a->splits == 1
               ? result
               : launch(add_splits, blocks_for(a->n), block_threads, a->stream, *a);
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
