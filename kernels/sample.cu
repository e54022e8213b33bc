// The kernels before and after the GEMM.
#include "common.cuh"

namespace {

// c∘W
template <class Real>
__global__ void weigh(mfcma_device_arrays a, int64_t filled) {
    const int64_t k = thread_index() % filled, j = thread_index() / filled;
    if (j < a.directions)
        static_cast<Real *>(a.weights)[j * a.weight_rows + k] =
            static_cast<const Real *>(a.column_weights)[k] * a.normals[j * a.normal_stride + k];
}

// One row of X. Explicit fma makes the best point, computed again later, round the same way.
template <class Real>
struct PointRow {
    double mean, lower, upper, margin;
    Real mean_part, mean_rest; // their sum is the mean: most cards are slow in double
    bool bounded;

    __device__ PointRow(const mfcma_device_arrays &a, int64_t row)
        : mean(a.vector[MFCMA_MEAN][row]), lower(a.bounded ? a.vector[MFCMA_LOWER][row] : 0),
          upper(a.bounded ? a.vector[MFCMA_UPPER][row] : 0),
          margin(a.bounded ? a.vector[MFCMA_MARGIN][row] : 0), mean_part(Real(mean)),
          mean_rest(Real(mean - mean_part)), bounded(a.bounded) {}

    __device__ Real exactly(double step, double offset) const {
        const double x = fma(step, offset, mean);
        return Real(bounded ? mfcma_into_box(x, lower, upper, margin) : x);
    }

    __device__ Real at(double step, Real narrow_step, Real y) const {
        return bounded ? exactly(step, y) : mean_part + fma(narrow_step, y, mean_rest);
    }
};

// Y = A·(c∘W) + s·D∘Z and X = box(m ± σ·Y) in one pass, with the extra points.
template <class Real>
__global__ void place(mfcma_device_arrays a, mfcma_sampling sampling) {
    const int64_t row = thread_index();
    if (row >= a.n)
        return;
    const DirectionRow<Real> directions(a, sampling, row);
    const PointRow<Real> points(a, row);
    const Real sigma = Real(sampling.sigma);
    Real *__restrict__ x = static_cast<Real *>(a.points) + row;
    if (a.mirrored) {
#pragma unroll 4
        for (int64_t j = blockIdx.y; j < a.directions; j += gridDim.y) {
            const Real y = directions.direction(j, directions.normal(j));
            x[2 * j * a.stride] = points.at(sampling.sigma, sigma, y);
            x[(2 * j + 1) * a.stride] = points.at(-sampling.sigma, -sigma, y);
        }
    } else {
        Real *finished = static_cast<Real *>(a.products) + row;
        for (int64_t j = blockIdx.y; j < a.directions; j += gridDim.y) {
            const Real y = fma(directions.scale, directions.normal(j),
                               directions.has_products ? finished[j * a.stride] : Real(0));
            finished[j * a.stride] = y;
            x[j * a.stride] = points.at(sampling.sigma, sigma, y);
        }
    }
    x += a.directions * (a.mirrored ? 2 : 1) * a.stride;
#pragma unroll
    for (int extra = 0; extra < MFCMA_MAX_EXTRAS; extra++)
        if (extra < sampling.extras && blockIdx.y == 0)
            x[extra * a.stride] =
                points.exactly(sampling.extra_steps[extra], a.vector[MFCMA_PROBE][row]);
}

// `direction` is negative for an extra point.
template <class Real>
__global__ void keep_best(mfcma_device_arrays a, mfcma_sampling sampling, int64_t direction,
                          double step) {
    const int64_t row = thread_index();
    if (row >= a.n)
        return;
    const DirectionRow<Real> directions(a, sampling, row);
    const PointRow<Real> points(a, row);
    Real *best = static_cast<Real *>(a.best) + row;
    if (direction < 0)
        *best = points.exactly(step, a.vector[MFCMA_PROBE][row]);
    else
        *best = points.at(step, Real(step),
                          a.mirrored ? directions.direction(direction, directions.normal(direction))
                                     : directions.stored(direction));
}

} // namespace

int64_t mfcma_direction_splits(int64_t n, int64_t directions) {
    const int64_t least_each = 4;
    return mfcma::detail::clamp(mfcma::detail::blocks_to_fill_a_card / 4 / blocks_for(n), 1,
                                mfcma_divide_up(directions, least_each));
}

cudaError_t mfcma_launch_weigh(const mfcma_device_arrays *a, int64_t filled) {
    return launch(FOR_PRECISION(a, weigh), blocks_for(filled * a->directions), block_threads,
                  a->stream, *a, filled);
}

cudaError_t mfcma_launch_place(const mfcma_device_arrays *a, const mfcma_sampling *sampling) {
    return launch(FOR_PRECISION(a, place), rows_by_splits(a), block_threads, a->stream, *a,
                  *sampling);
}

cudaError_t mfcma_launch_keep_best(const mfcma_device_arrays *a, const mfcma_sampling *sampling,
                                   int64_t point) {
    const int64_t per_direction = a->mirrored ? 2 : 1,
                  extra = point - a->directions * per_direction;
    const double step = extra >= 0                   ? sampling->extra_steps[extra]
                        : point % per_direction == 0 ? sampling->sigma
                                                     : -sampling->sigma;
    return launch(FOR_PRECISION(a, keep_best), blocks_for(a->n), block_threads, a->stream, *a,
                  *sampling, extra >= 0 ? -1 : point / per_direction, step);
}
