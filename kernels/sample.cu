// The kernels before and after the GEMM, where Z is normals in memory; and the hops.
#include "points.cuh"

namespace {

// c∘W
template <class Real>
__global__ void weigh(mfcma_device_arrays a, uint64_t stream_offset, int64_t filled) {
    const int64_t k = thread_index() % filled, j = thread_index() / filled;
    if (j < mfcma_length(a.drawn_directions))
        static_cast<Real *>(a.weights)[j * a.weight_rows + k] =
            static_cast<const Real *>(a.column_weights)[k] *
            weight_normal(a, stream_offset, a.drawn_directions.first, a.drawn_directions.first + j,
                          k);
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
    const int64_t at_mean = sampling.hops.count - skipped;
#pragma unroll 4
    for (int64_t j = a.drawn_directions.first + blockIdx.y; j < a.drawn_directions.end;
         j += gridDim.y) {
        const int64_t place = mfcma_first_point_of(sampling.layout, j) - skipped;
        const Real y = directions.computed(j);
        if (directions.is_kept)
            directions.stored(j) = y;
        if (place >= 0)
            x[place * a.n] = points.at(place < at_mean ? 0 : sigma, y);
        if (j < sampling.layout.pairs && place + 1 < count)
            x[(place + 1) * a.n] = points.at(place + 1 < at_mean ? 0 : -sigma, y);
    }
    const int64_t extras = mfcma_candidates(sampling.layout) - skipped;
    if (first.vector && blockIdx.y == 0)
        x[extras * a.n] = points.map(Real(first.at(row)));
    if (second.vector && blockIdx.y == 0)
        x[(extras + 1) * a.n] = points.map(Real(second.at(row)));
}

// Gives some points their hops. A thread has a row, and so at most two. `x` holds the first point.
template <class Real>
__global__ void hop(mfcma_device_arrays a, mfcma_hops hops, mfcma_range points, void *x) {
    const int64_t row = thread_index();
    const auto number = int64_t(row < a.n ? a.map[MFCMA_MAP_IS_INTEGER][row] : 0);
    for (int64_t hop = 2 * number - 2; number > 0 && hop < 2 * number; hop++) {
        const int64_t point =
            MFCMA_POINTS_BEFORE_HOPS + (hop - hops.first + hops.sweep) % hops.sweep;
        if (!mfcma_contains(points, point))
            continue;
        Real &value = static_cast<Real *>(x)[(point - points.first) * a.n + row];
        value = PointRow<Real>(a, row).nearest_integer(value + Real(mfcma_hop_length(hop)));
    }
}

cudaError_t then_hop(cudaError_t placed, const mfcma_device_arrays *a, mfcma_hops hops,
                     mfcma_range points, void *x) {
    points.end = mfcma_min(points.end, hops.count);
    return placed != cudaSuccess || points.end <= points.first
               ? placed
               : launch(FOR_PRECISION(a, hop), blocks_for(a->n), block_threads, a->stream, *a, hops,
                        points, x);
}

template <class Real>
__global__ void keep_best(mfcma_device_arrays a, mfcma_sampling sampling, int64_t point,
                          Extra extra) {
    const int64_t row = thread_index();
    if (row >= a.n)
        return;
    const DirectionRow<Real> directions(a, sampling, row);
    const PointRow<Real> points(a, row);
    const double step = mfcma_step_of(&sampling, point);
    static_cast<Real *>(a.best)[row] =
        extra.vector
            ? points.map(Real(extra.at(row)))
            : points.at(Real(step), directions.placed(mfcma_direction_of(sampling.layout, point)));
}

} // namespace

int64_t mfcma_direction_splits(int64_t n, int64_t directions) {
    const int64_t least_each = 4;
    return mfcma::detail::clamp(mfcma::detail::blocks_to_fill_a_card / 4 / blocks_for(n), 1,
                                mfcma_divide_up(mfcma_max(1, directions), least_each));
}

cudaError_t mfcma_launch_weigh(const mfcma_device_arrays *a, const mfcma_sampling *sampling) {
    return launch(FOR_PRECISION(a, weigh),
                  blocks_for(sampling->filled * mfcma_length(a->drawn_directions)), block_threads,
                  a->stream, *a, sampling->stream_offset, sampling->filled);
}

cudaError_t mfcma_launch_place(const mfcma_device_arrays *a, const mfcma_sampling *sampling) {
    const cudaError_t placed =
        a->normals ? launch(FOR_PRECISION(a, place), rows_by_splits(a, a->splits), block_threads,
                            a->stream, *a, *sampling, drawn_extra(a, sampling, 0),
                            drawn_extra(a, sampling, 1))
                   : mfcma_launch_place_packed(a, sampling, -1);
    return then_hop(placed, a, sampling->hops, a->drawn_points, a->points);
}

cudaError_t mfcma_launch_keep_best(const mfcma_device_arrays *a, const mfcma_sampling *sampling,
                                   int64_t point) {
    const cudaError_t placed =
        a->normals || a->keeps_directions
            ? launch(FOR_PRECISION(a, keep_best), blocks_for(a->n), block_threads, a->stream, *a,
                     *sampling, point, extra_at(a, sampling, point))
            : mfcma_launch_place_packed(a, sampling, point);
    return then_hop(placed, a, sampling->hops, {point, point + 1}, a->best);
}
