// The kernels before and after the GEMM.
#include "directions.cuh"

namespace {

// c∘W
template <class Real>
__global__ void weigh(mfcma_device_arrays a, int64_t filled) {
    const int64_t k = thread_index() % filled, j = thread_index() / filled;
    if (j < mfcma_length(a.drawn_directions))
        static_cast<Real *>(a.weights)[j * a.weight_rows + k] =
            static_cast<const Real *>(a.column_weights)[k] * a.normals[j * a.normal_stride + k];
}

// One row of X. Explicit fma makes the best point, computed again later, round the same way.
template <class Real>
struct PointRow {
    double mean;
    Real mean_part, mean_rest; // their sum is the mean: most cards are slow in double
    bool mapped;
    mfcma_map_row map;

    __device__ PointRow(const mfcma_device_arrays &a, int64_t row)
        : mean(a.vector[MFCMA_MEAN][row]), mean_part(Real(mean)), mean_rest(Real(mean - mean_part)),
          mapped(a.map[0] != nullptr),
          map(mapped ? mfcma_load_map_row(a.map, row) : mfcma_map_row()) {}

    __device__ Real exactly(double base, double step, double offset) const {
        const double x = fma(step, offset, base);
        return Real(mapped ? mfcma_map_coordinate(map, x) : x);
    }

    __device__ Real at(double step, Real narrow_step, Real y) const {
        return mapped ? exactly(mean, step, y) : mean_part + fma(narrow_step, y, mean_rest);
    }
};

// An extra point, with its vector found.
struct Extra {
    const double *base, *vector;
    double step;
};

Extra extra_at(const mfcma_device_arrays *a, const mfcma_sampling *sampling, int64_t point) {
    const int64_t extra = point - mfcma_candidates(sampling->layout);
    if (extra < 0 || !mfcma_contains(a->drawn_points, point))
        return {nullptr, nullptr, 0};
    const mfcma_extra_point &wanted = sampling->extra[extra];
    return {a->vector[wanted.base], a->vector[wanted.vector], wanted.step};
}

// Y = A·(c∘W) + s·D∘Z and X = map(m ± σ·Y) in one pass, with the extra points.
template <class Real>
__global__ void place(mfcma_device_arrays a, mfcma_sampling sampling, Extra first, Extra second) {
    const int64_t row = thread_index();
    if (row >= a.n)
        return;
    const DirectionRow<Real> directions(a, sampling, row);
    const PointRow<Real> points(a, row);
    const Real sigma = Real(sampling.sigma);
    Real *__restrict__ x = static_cast<Real *>(a.points) + row;
    const int64_t skipped = a.drawn_points.first, count = mfcma_length(a.drawn_points);
#pragma unroll 4
    for (int64_t j = a.drawn_directions.first + blockIdx.y; j < a.drawn_directions.end;
         j += gridDim.y) {
        const int64_t place = mfcma_first_point_of(sampling.layout, j) - skipped;
        const Real y = directions.computed(j);
        if (directions.is_kept)
            directions.stored(j) = y;
        if (place >= 0)
            x[place * a.stride] = points.at(sampling.sigma, sigma, y);
        if (j < sampling.layout.pairs && place + 1 < count)
            x[(place + 1) * a.stride] = points.at(-sampling.sigma, -sigma, y);
    }
    const int64_t extras = mfcma_candidates(sampling.layout) - skipped;
    if (first.vector && blockIdx.y == 0)
        x[extras * a.stride] = points.exactly(first.base[row], first.step, first.vector[row]);
    if (second.vector && blockIdx.y == 0)
        x[(extras + 1) * a.stride] =
            points.exactly(second.base[row], second.step, second.vector[row]);
}

template <class Real>
__global__ void keep_best(mfcma_device_arrays a, mfcma_sampling sampling, int64_t point,
                          Extra extra) {
    const int64_t row = thread_index();
    if (row >= a.n)
        return;
    const DirectionRow<Real> directions(a, sampling, row);
    const PointRow<Real> points(a, row);
    const double step =
        mfcma_is_mirror_image(sampling.layout, point) ? -sampling.sigma : sampling.sigma;
    static_cast<Real *>(a.best)[row] =
        extra.vector ? points.exactly(extra.base[row], extra.step, extra.vector[row])
                     : points.at(step, Real(step),
                                 directions.placed(mfcma_direction_of(sampling.layout, point)));
}

} // namespace

int64_t mfcma_direction_splits(int64_t n, int64_t directions) {
    const int64_t least_each = 4;
    return mfcma::detail::clamp(mfcma::detail::blocks_to_fill_a_card / 4 / blocks_for(n), 1,
                                mfcma_divide_up(mfcma_max(1, directions), least_each));
}

cudaError_t mfcma_launch_weigh(const mfcma_device_arrays *a, int64_t filled) {
    return launch(FOR_PRECISION(a, weigh), blocks_for(filled * mfcma_length(a->drawn_directions)),
                  block_threads, a->stream, *a, filled);
}

cudaError_t mfcma_launch_place(const mfcma_device_arrays *a, const mfcma_sampling *sampling) {
    const int64_t extras = mfcma_candidates(sampling->layout);
    return launch(FOR_PRECISION(a, place), rows_by_splits(a), block_threads, a->stream, *a,
                  *sampling, extra_at(a, sampling, extras), extra_at(a, sampling, extras + 1));
}

cudaError_t mfcma_launch_keep_best(const mfcma_device_arrays *a, const mfcma_sampling *sampling,
                                   int64_t point) {
    return launch(FOR_PRECISION(a, keep_best), blocks_for(a->n), block_threads, a->stream, *a,
                  *sampling, point, extra_at(a, sampling, point));
}
