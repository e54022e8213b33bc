// The kernels that follow selection.
#include "common.cuh"

namespace {

constexpr int sums = MFCMA_SECOND_SUM - MFCMA_MEAN_SHIFT + 1;

// Δ, Σ|y| and the second sum in one pass over Y and Z.
template <class Real>
__global__ void sum(mfcma_device_arrays a, mfcma_sampling sampling) {
    const int64_t row = thread_index();
    if (row >= a.n)
        return;
    const DirectionRow<Real> directions(a, sampling, row);
    const Real *__restrict__ u = static_cast<const Real *>(a.direction_weights), *__restrict__ v =
                                                                                     u +
                                                                                     a.directions;
    Real total[sums] = {0, 0, 0};
#pragma unroll 4
    for (int64_t j = blockIdx.y; j < a.directions; j += gridDim.y) {
        const Real z = a.mirrored ? directions.normal(j) : Real(0);
        const Real y = a.mirrored ? directions.direction(j, z) : directions.stored(j);
        total[0] += u[j] * y;
        total[1] += fabs(y);
        total[2] += v[j] * (a.mirrored ? z * z : y);
    }
#pragma unroll
    for (int which = 0; which < sums; which++) {
        double *out = a.splits == 1
                          ? a.vector[MFCMA_MEAN_SHIFT + which]
                          : a.split_sums + (int64_t(blockIdx.y) * sums + which) * a.stride;
        out[row] = total[which];
    }
}

__global__ void add_splits(mfcma_device_arrays a) {
    const int64_t row = thread_index(), which = blockIdx.y;
    if (row >= a.n)
        return;
    double total = 0;
#pragma unroll 8
    for (int64_t split = 0; split < a.splits; split++)
        total += a.split_sums[(split * sums + which) * a.stride + row];
    (which == 0   ? a.vector[MFCMA_MEAN_SHIFT]
     : which == 1 ? a.vector[MFCMA_MAGNITUDE]
                  : a.vector[MFCMA_SECOND_SUM])[row] = total;
}

struct CombineField {
    int field;
    __device__ double operator()(double a, double b) const {
        return mfcma_survey_combine(field, a, b);
    }
};

template <class Real>
__global__ void advance(mfcma_device_arrays a, mfcma_advance step) {
    const Real *path = static_cast<const Real *>(a.archive) + step.path_column * a.stride;
    mfcma_survey survey = mfcma_empty_survey();
    for (int64_t row = thread_index(); row < a.n; row += int64_t(gridDim.x) * blockDim.x)
        mfcma_advance_at(&step, a.vector, a.bounded, row, step.momentum > 0 ? path[row] : Real(0),
                         survey.value, 1);
#pragma unroll
    for (int field = 0; field < MFCMA_SURVEY_SIZE; field++) {
        const double total = reduce_block(survey.value[field], CombineField{field});
        if (threadIdx.x == 0)
            a.block_surveys[field * MFCMA_SURVEY_BLOCKS + blockIdx.x] = total;
    }
}

// One warp a field.
__global__ void combine_surveys(const double *block_surveys, unsigned blocks, double *survey) {
    const CombineField combine{int(blockIdx.x)};
    double total = mfcma_survey_identity(combine.field);
    for (unsigned block = threadIdx.x; block < blocks; block += blockDim.x)
        total = combine(total, block_surveys[combine.field * MFCMA_SURVEY_BLOCKS + block]);
    total = reduce_block(total, combine);
    if (threadIdx.x == 0)
        survey[combine.field] = total;
}

__global__ void adapt_diagonal(mfcma_device_arrays a, mfcma_diagonal_update update) {
    const int64_t row = thread_index();
    if (row < a.n)
        mfcma_adapt_coordinate(&update, a.vector[MFCMA_SECOND_SUM][row],
                               &a.vector[MFCMA_DIAGONAL_PATH][row], &a.vector[MFCMA_DIAGONAL][row]);
}

template <class Real>
__global__ void store(mfcma_device_arrays a, int64_t count, int64_t first_column) {
    const int64_t row = thread_index() % a.stride, j = thread_index() / a.stride;
    if (j < count && row < a.n)
        static_cast<Real *>(a.archive)[(first_column + j) * a.stride + row] =
            static_cast<const Real *>(a.products)[a.selected[j] * a.stride + row];
}

template <class Real>
__global__ void scale(void *values, int64_t count, double factor) {
    if (thread_index() < count)
        static_cast<Real *>(values)[thread_index()] *= Real(factor);
}

} // namespace

cudaError_t mfcma_launch_sum(const mfcma_device_arrays *a, const mfcma_sampling *sampling) {
    const cudaError_t result =
        launch(FOR_PRECISION(a, sum), rows_by_splits(a), block_threads, a->stream, *a, *sampling);
    return result != cudaSuccess || a->splits == 1
               ? result
               : launch(add_splits, dim3(blocks_for(a->n), sums), block_threads, a->stream, *a);
}

cudaError_t mfcma_launch_advance(const mfcma_device_arrays *a, const mfcma_advance *step) {
    const int64_t rows_per_thread = 4;
    const auto blocks = unsigned(
        mfcma_min(blocks_for(mfcma_divide_up(a->n, rows_per_thread)), MFCMA_SURVEY_BLOCKS));
    const int threads =
        int(mfcma_min(mfcma_round_up(a->n, mfcma::detail::warp_threads), block_threads));
    const cudaError_t result =
        launch(FOR_PRECISION(a, advance), blocks, threads, a->stream, *a, *step);
    return result != cudaSuccess
               ? result
               : launch(combine_surveys, MFCMA_SURVEY_SIZE, mfcma::detail::warp_threads, a->stream,
                        static_cast<const double *>(a->block_surveys), blocks, a->survey);
}

cudaError_t mfcma_launch_adapt_diagonal(const mfcma_device_arrays *a,
                                        const mfcma_diagonal_update *update) {
    return launch(adapt_diagonal, blocks_for(a->n), block_threads, a->stream, *a, *update);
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
