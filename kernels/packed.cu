// The two main kernels for coarse values and signs. A block draws the words of a group of
// directions into shared memory, so Z never touches the device's memory, and any range can be drawn
// without a seek. A thread has four rows, which it loads and stores 16 bytes at a time.
#include "points.cuh"

namespace {

constexpr int rows_each = 4, group_size = 32;

template <class Real>
struct alignas(16) Quad {
    Real of[rows_each];
};

// NOLINTNEXTLINE(bugprone-macro-parentheses): a declared name takes none
#define FOR_ROWS(r) _Pragma("unroll") for (int r = 0; r < rows_each; r++)

__device__ int64_t first_row() {
    return thread_index() * rows_each;
}

// Every array but the points is padded to whole quads.
template <class Real>
__device__ Quad<Real> &quad_at(void *array, int64_t element) {
    return *reinterpret_cast<Quad<Real> *>(static_cast<Real *>(array) + element);
}

// A group of directions, on a block's rows. At most `width` threads have different rows.
template <class Real, int bits, int width = block_threads>
struct Group {
    static constexpr int most_blocks = width * rows_each * bits / 128;
    uint4 words[group_size][most_blocks];
    Real weights[group_size][MFCMA_SHALLOW_COLUMNS]; // c∘W, where no GEMM has used it
    Real levels[16];

    __device__ void draw(const mfcma_device_arrays &a, const mfcma_sampling &sampling,
                         mfcma_range directions) {
        const int64_t skipped_rows = int64_t(blockIdx.x) * width * rows_each;
        const auto blocks = unsigned(
            mfcma_divide_up(mfcma_min(a.n - skipped_rows, int64_t(width) * rows_each) * bits, 128));
        const auto count = unsigned(mfcma_length(directions));
        const uint64_t first = direction_position(a, sampling.stream_offset, directions.first);
        const uint64_t first_block =
            (first + uint64_t(a.weight_rows + skipped_rows / 32 * bits)) / 4;
        __syncthreads(); // the last group has been used
        for (unsigned item = threadIdx.x; item < count * most_blocks; item += blockDim.x)
            if (item % most_blocks < blocks)
                words[item / most_blocks][item % most_blocks] = stream_block(
                    a.seed, first_block + item / most_blocks * uint64_t(a.normal_stride / 4) +
                                item % most_blocks);
        if (threadIdx.x < count)
            draw_weights(a, sampling, first + threadIdx.x * uint64_t(a.normal_stride));
        if (threadIdx.x < 16)
            levels[threadIdx.x] = level_of(threadIdx.x);
        __syncthreads(); // this one is complete
    }

    __device__ void draw_weights(const mfcma_device_arrays &a, const mfcma_sampling &sampling,
                                 uint64_t position) {
        const auto *c = static_cast<const Real *>(a.column_weights);
        const int64_t depth =
            a.keeps_directions || sampling.filled > MFCMA_SHALLOW_COLUMNS ? 0 : sampling.filled;
        const float2 normals = depth > 0 ? stream_normals(a.seed, position) : float2{0, 0};
        weights[threadIdx.x][0] = depth > 0 ? c[0] * normals.x : 0;
        weights[threadIdx.x][1] = depth > 1 ? c[1] * normals.y : 0;
    }

    __device__ static Real level_of(unsigned digit) {
        constexpr float table[] = {MFCMA_COARSE_LEVELS};
        float level = 0;
#pragma unroll
        for (unsigned k = 0; k < 8; k++)
            level = digit % 8 == k ? table[k] : level;
        return digit < 8 ? level : -level;
    }

    // This thread's rows of Z.
    __device__ Quad<Real> z(int place) const {
        constexpr unsigned bits_each = rows_each * bits, threads_a_word = 32 / bits_each;
        const unsigned lane = threadIdx.x % width,
                       digits = reinterpret_cast<const unsigned *>(
                                    words[place])[lane / threads_a_word] >>
                                lane % threads_a_word * bits_each;
        Quad<Real> values;
        FOR_ROWS(r)
        values.of[r] = bits == 4 ? levels[digits >> 4 * r & 15] : (digits >> r & 1) != 0 ? -1 : 1;
        return values;
    }
};

__device__ mfcma_range group_at(int64_t first, int64_t end) {
    return {first, mfcma_min(first + group_size, end)};
}

// A thread's rows of Y and X. In a `plain` generation there is no GEMM, no kept Y, no map, and
// whole quads of points, so nothing is left to decide in the inner loop.
template <class Real, int bits, bool plain>
struct Rows {
    const mfcma_device_arrays &a;
    int64_t row;
    bool has_products;
    Quad<Real> scale, column[MFCMA_SHALLOW_COLUMNS] = {};
    PointRow<Real> point[rows_each];

    __device__ Rows(const mfcma_device_arrays &arrays, const mfcma_sampling &sampling,
                    int64_t first = first_row())
        : a(arrays), row(first < a.n ? first : 0),
          has_products(!plain && mfcma_takes_gemm(&a, sampling.filled)),
          scale(quad_at<Real>(a.vector[MFCMA_DIAGONAL], row)) {
#pragma unroll
        for (int k = 0; k < MFCMA_SHALLOW_COLUMNS; k++)
            if (!has_products && k < sampling.filled)
                column[k] = quad_at<Real>(a.archive, k * a.stride + row);
        FOR_ROWS(r) {
            scale.of[r] = Real(sampling.isotropic_scale * scale.of[r]);
            point[r] = PointRow<Real>(a, row + r);
        }
    }

    __device__ Quad<Real> &product(int64_t j) const {
        return quad_at<Real>(a.products, (j - a.drawn_directions.first) * a.stride + row);
    }

    __device__ Quad<Real> direction(const Group<Real, bits> &group, int place, int64_t j) const {
        const Real first = group.weights[place][0], second = group.weights[place][1];
        Quad<Real> y;
        if (has_products)
            y = product(j);
        else
            FOR_ROWS(r)
        y.of[r] = fma(column[1].of[r], second, column[0].of[r] * first);
        return with_isotropic_term(y, group.z(place));
    }

    __device__ Quad<Real> with_isotropic_term(Quad<Real> y, Quad<Real> z) const {
        FOR_ROWS(r)
        y.of[r] = fma(scale.of[r], z.of[r], y.of[r]);
        return y;
    }

    __device__ void store(Real *x, Quad<Real> values) const {
        if (plain || a.n % rows_each == 0)
            *reinterpret_cast<Quad<Real> *>(x) = values;
        else
            FOR_ROWS(r)
        if (row + r < a.n)
            x[r] = values.of[r];
    }

    __device__ void place(Real *x, Real step, Quad<Real> y) const {
        FOR_ROWS(r)
        y.of[r] = plain ? point[r].unmapped(step, y.of[r]) : point[r].at(step, y.of[r]);
        store(x, y);
    }

    __device__ void place(Real *x, const Extra &extra) const {
        Quad<Real> values;
        FOR_ROWS(r)
        values.of[r] = point[r].map(Real(extra.at(row + r)));
        store(x, values);
    }

    __device__ void place_extras(const mfcma_sampling &sampling, const Extra &first,
                                 const Extra &second) const {
        const int64_t extras = mfcma_candidates(sampling.layout) - a.drawn_points.first;
        Real *const points = static_cast<Real *>(a.points) + row;
        if (first.vector)
            place(points + extras * a.n, first);
        if (second.vector)
            place(points + (extras + 1) * a.n, second);
    }
};

// Y = A·(c∘W) + s·D∘Z and X = map(m ± σ·Y) in one pass, with the extra points.
template <class Real, int bits, bool plain>
__global__ void place_packed(mfcma_device_arrays a, mfcma_sampling sampling, Extra first,
                             Extra second) {
    __shared__ Group<Real, bits> group;
    const Rows<Real, bits, plain> rows(a, sampling);
    const mfcma_range own = mfcma_piece(a.drawn_directions, blockIdx.y, gridDim.y);
    const bool has_rows = first_row() < a.n;
    const Real sigma = Real(sampling.sigma);
    Real *const points = static_cast<Real *>(a.points) + rows.row;
    const int count = int(mfcma_length(a.drawn_points)),
              at_mean = plain ? 0 : int(sampling.hops.count - a.drawn_points.first);
    for (int64_t start = own.first; start < own.end; start += group_size) {
        const mfcma_range directions = group_at(start, own.end);
        const int size = int(mfcma_length(directions)), pairs = int(sampling.layout.pairs - start);
        int slot = int(mfcma_first_point_of(sampling.layout, start) - a.drawn_points.first);
        Real *x = points + slot * a.n;
        group.draw(a, sampling, directions);
#pragma unroll 1
        for (int place = 0; place < size && has_rows; place++) {
            const Quad<Real> y = rows.direction(group, place, start + place);
            if (!plain && a.keeps_directions)
                rows.product(start + place) = y;
            if (slot >= 0)
                rows.place(x, !plain && slot < at_mean ? 0 : sigma, y);
            slot++, x += a.n;
            if (place >= pairs)
                continue;
            if (slot < count)
                rows.place(x, !plain && slot < at_mean ? 0 : -sigma, y);
            slot++, x += a.n;
        }
    }
    if (has_rows && blockIdx.y == 0)
        rows.place_extras(sampling, first, second);
}

constexpr int deep_width = mfcma::detail::warp_threads, directions_a_warp = 8,
              deep_threads = group_size / directions_a_warp * deep_width;

// A·(c∘W) for a warp's directions. Each sum runs over the columns in order, as the best point's
// does.
template <class Real>
__device__ void multiply(const mfcma_device_arrays &a, int64_t row, int depth,
                         const Real (*weights)[group_size], int first_place, Quad<Real> *products) {
#pragma unroll 4
    for (int k = 0; k < depth; k++) {
        const Quad<Real> path = quad_at<Real>(a.archive, k * a.stride + row);
        const auto *quads = reinterpret_cast<const Quad<Real> *>(weights[k] + first_place);
        const Quad<Real> own[] = {quads[0], quads[1]};
#pragma unroll
        for (int j = 0; j < directions_a_warp; j++)
            FOR_ROWS(r)
        products[j].of[r] =
            fma(path.of[r], own[j / rows_each].of[j % rows_each], products[j].of[r]);
    }
}

// The same with a deep archive, whose product never leaves the registers. A block's warps have the
// same rows and different directions, so its part of A is small enough to stay in the cache.
template <class Real, int bits>
__global__ void place_deep(mfcma_device_arrays a, mfcma_sampling sampling, Extra first,
                           Extra second) {
    __shared__ Group<Real, bits, deep_width> group;
    __shared__ Quad<Real> weight_quads[MFCMA_DEEP_COLUMNS * group_size / rows_each];
    const auto weights = reinterpret_cast<Real(*)[group_size]>(weight_quads);
    const int64_t row = (int64_t(blockIdx.x) * deep_width + threadIdx.x % deep_width) * rows_each;
    const Rows<Real, bits, false> rows(a, sampling, row);
    const mfcma_range own = mfcma_piece(a.drawn_directions, blockIdx.y, gridDim.y);
    const int depth = int(sampling.filled),
              first_place = int(threadIdx.x) / deep_width * directions_a_warp;
    for (int64_t start = own.first; start < own.end; start += group_size) {
        const int size = int(mfcma_length(group_at(start, own.end))),
                  lane = int(threadIdx.x) % group_size;
        const Real *all = static_cast<const Real *>(a.weights) +
                          (start - a.drawn_directions.first) * a.weight_rows;
        group.draw(a, sampling, group_at(start, own.end));
        for (int k = int(threadIdx.x) / group_size; k < depth; k += deep_threads / group_size)
            weights[k][lane] = lane < size ? all[lane * a.weight_rows + k] : 0;
        __syncthreads(); // c∘W is complete
        if (row >= a.n || first_place >= size)
            continue;
        Quad<Real> products[directions_a_warp] = {};
        multiply<Real>(a, row, depth, weights, first_place, products);
#pragma unroll 1
        for (int place = first_place; place < first_place + directions_a_warp && place < size;
             place++) {
            const Quad<Real> y = rows.with_isotropic_term(products[0], group.z(place));
            const int64_t j = start + place, point = mfcma_first_point_of(sampling.layout, j);
#pragma unroll
            for (int next = 1; next < directions_a_warp; next++) // registers take no index
                products[next - 1] = products[next];
#pragma unroll 1
            for (int64_t p = point; p <= point + (j < sampling.layout.pairs); p++)
                if (mfcma_contains(a.drawn_points, p))
                    rows.place(static_cast<Real *>(a.points) + (p - a.drawn_points.first) * a.n +
                                   row,
                               p < sampling.hops.count ? 0
                               : p == point            ? Real(sampling.sigma)
                                                       : -Real(sampling.sigma),
                               y);
        }
    }
    if (row < a.n && first_place == 0 && blockIdx.y == 0)
        rows.place_extras(sampling, first, second);
}

// The same arithmetic for one point, so that it rounds as the objective saw it.
template <class Real, int bits>
__device__ void keep_point(Group<Real, bits> &group, const mfcma_device_arrays &a,
                           const mfcma_sampling &sampling, int64_t point, const Extra &extra) {
    const Rows<Real, bits, false> rows(a, sampling);
    const int64_t j = mfcma_direction_of(sampling.layout, point);
    Real *const best = static_cast<Real *>(a.best) + rows.row;
    if (!extra.vector)
        group.draw(a, sampling, {j, j + 1});
    if (first_row() < a.n && extra.vector)
        rows.place(best, extra);
    else if (first_row() < a.n)
        rows.place(best, Real(mfcma_step_of(&sampling, point)), rows.direction(group, 0, j));
}

// For a best point under a deep archive: its c∘w, and this thread's rows of its z.
template <class Real, int bits>
__device__ Quad<Real> draw_best(Group<Real, bits> &group, const mfcma_device_arrays &a,
                                const mfcma_sampling &sampling, int64_t point, Real *weights) {
    const int64_t j = mfcma_direction_of(sampling.layout, point);
    for (int64_t k = threadIdx.x; k < sampling.filled; k += blockDim.x)
        weights[k] = static_cast<const Real *>(a.column_weights)[k] *
                     weight_normal(a, sampling.stream_offset, j, j, k);
    group.draw(a, sampling, {j, j + 1});
    return group.z(0);
}

// Δ = s·D∘(Z·u) + A·(c∘W·u), and one more sum, `other`, unless that is 0. Any best point is kept
// before Δ is written, since a probe lies along the last. It shares the sums' reading of a deep A.
template <class Real, int bits, int other>
__global__ void sum_packed(mfcma_device_arrays a, mfcma_sampling sampling, mfcma_range owned,
                           int64_t splits, int64_t best, Extra extra) {
    __shared__ Group<Real, bits> group;
    __shared__ Real weights[group_size][2];
    __shared__ Real shallow[MFCMA_SHALLOW_COLUMNS][2]; // c∘W·u and c∘W·v
    __shared__ Real best_weights[MFCMA_DEEP_COLUMNS];
    const bool keeps = best >= 0 && blockIdx.y == 0,
               keeps_deep = keeps && !extra.vector && mfcma_fuses_deeply(&a, sampling.filled);
    Quad<Real> best_z = {}, best_product = {};
    if (keeps_deep)
        best_z = draw_best(group, a, sampling, best, best_weights);
    else if (keeps)
        keep_point(group, a, sampling, best, extra);
    if (splits == 0 && !keeps_deep)
        return;
    const mfcma_range own = mfcma_piece(owned, blockIdx.y, gridDim.y);
    const auto *u = static_cast<const Real *>(a.direction_weights) - owned.first;
    const unsigned k = threadIdx.x / 2, which = threadIdx.x % 2;
    Quad<Real> total = {}, other_total = {};
    Real column_total = 0;
    for (int64_t start = own.first; start < own.end; start += group_size) {
        const int size = int(mfcma_length(group_at(start, own.end)));
        group.draw(a, sampling, group_at(start, own.end));
        if (int(threadIdx.x) < size) {
            weights[threadIdx.x][0] = u[start + threadIdx.x];
            weights[threadIdx.x][1] =
                other > 0 ? u[other * a.weight_stride + start + threadIdx.x] : 0;
        }
        __syncthreads(); // the weights are complete
        for (int place = 0; place < size && k < MFCMA_SHALLOW_COLUMNS; place++)
            column_total += group.weights[place][k] * weights[place][which];
#pragma unroll 4
        for (int place = 0; place < size; place++) {
            const Quad<Real> z = group.z(place);
            FOR_ROWS(r) {
                total.of[r] = fma(weights[place][0], z.of[r], total.of[r]);
                if (other > 0)
                    other_total.of[r] = fma(weights[place][1],
                                            other == MFCMA_SQUARE_SUM ? z.of[r] * z.of[r] : z.of[r],
                                            other_total.of[r]);
            }
        }
    }
    if (k < MFCMA_SHALLOW_COLUMNS)
        shallow[k][which] = column_total;
    __syncthreads(); // and so are the columns'
    if (first_row() >= a.n)
        return;
    // A deep archive's weights come from a kernel of their own, for the first split alone.
    const bool is_deep = sampling.filled > MFCMA_SHALLOW_COLUMNS;
    const int64_t depth = is_deep && blockIdx.y > 0 ? 0 : sampling.filled;
    const auto *deep = static_cast<const Real *>(a.archive_weights);
    const Quad<Real> diagonal = quad_at<Real>(a.vector[MFCMA_DIAGONAL], first_row());
    FOR_ROWS(r) {
        total.of[r] *= Real(sampling.isotropic_scale * diagonal.of[r]);
        if (other == MFCMA_SECOND_SUM)
            other_total.of[r] *= Real(sampling.isotropic_scale * diagonal.of[r]);
    }
#pragma unroll 4
    for (int64_t column = 0; column < depth; column++) {
        const Quad<Real> path = quad_at<Real>(a.archive, column * a.stride + first_row());
        FOR_ROWS(r) {
            total.of[r] += path.of[r] * (is_deep ? deep[column] : shallow[column][0]);
            if (other == MFCMA_SECOND_SUM)
                other_total.of[r] +=
                    path.of[r] * (is_deep ? deep[a.weight_rows + column] : shallow[column][1]);
            if (keeps_deep)
                best_product.of[r] = fma(path.of[r], best_weights[column], best_product.of[r]);
        }
    }
    if (keeps_deep) {
        const Rows<Real, bits, false> rows(a, sampling);
        rows.place(static_cast<Real *>(a.best) + rows.row, Real(mfcma_step_of(&sampling, best)),
                   rows.with_isotropic_term(best_product, best_z));
    }
    if (splits == 0)
        return;
    const auto result = [&](int sum) -> Quad<Real> & {
        return splits == 1
                   ? quad_at<Real>(a.vector[sum], first_row())
                   : quad_at<Real>(a.split_sums,
                                   (int64_t(blockIdx.y) * MFCMA_SUM_COUNT + sum) * a.stride +
                                       first_row());
    };
    result(MFCMA_MEAN_SHIFT) = total;
    if (other > 0)
        result(other) = other_total;
}

int threads_for(const mfcma_device_arrays *a) {
    return int(
        mfcma_min(mfcma_round_up(mfcma_divide_up(a->n, rows_each), mfcma::detail::warp_threads),
                  block_threads));
}

dim3 grid_for(const mfcma_device_arrays *a, int64_t splits) {
    return {blocks_for(mfcma_divide_up(a->n, rows_each)), unsigned(splits)};
}

template <class Real, int bits>
cudaError_t launch_deep(const mfcma_device_arrays *a, const mfcma_sampling *sampling) {
    const int64_t blocks = mfcma_divide_up(a->n, int64_t(deep_width) * rows_each),
                  groups = mfcma_divide_up(mfcma_length(a->drawn_directions), group_size),
                  splits = mfcma_min(mfcma::detail::blocks_to_fill_a_card / 4 / blocks, groups);
    return launch(place_deep<Real, bits>, dim3(unsigned(blocks), unsigned(mfcma_max(splits, 1))),
                  deep_threads, a->stream, *a, *sampling, drawn_extra(a, sampling, 0),
                  drawn_extra(a, sampling, 1));
}

template <class Real, int bits>
cudaError_t launch_place(const mfcma_device_arrays *a, const mfcma_sampling *sampling) {
    if (mfcma_fuses_deeply(a, sampling->filled))
        return launch_deep<Real, bits>(a, sampling);
    const bool plain = !a->keeps_directions && sampling->filled <= MFCMA_SHALLOW_COLUMNS &&
                       !a->map[0] && a->n % rows_each == 0;
    const int64_t splits =
        mfcma_direction_splits(mfcma_divide_up(a->n, rows_each), mfcma_length(a->drawn_directions));
    return launch(plain ? place_packed<Real, bits, true> : place_packed<Real, bits, false>,
                  grid_for(a, splits), threads_for(a), a->stream, *a, *sampling,
                  drawn_extra(a, sampling, 0), drawn_extra(a, sampling, 1));
}

template <class Real, int bits>
cudaError_t launch_sum(const mfcma_device_arrays *a, const mfcma_sampling *sampling,
                       mfcma_range owned, int64_t splits, int64_t best) {
    const auto kernel = a->vector[MFCMA_SECOND_SUM]   ? sum_packed<Real, bits, MFCMA_SECOND_SUM>
                        : a->vector[MFCMA_SQUARE_SUM] ? sum_packed<Real, 4, MFCMA_SQUARE_SUM>
                                                      : sum_packed<Real, bits, 0>;
    return launch(kernel, grid_for(a, mfcma_max(splits, 1)), threads_for(a), a->stream, *a,
                  *sampling, owned, splits, best, extra_at(a, sampling, best));
}

} // namespace

// NOLINTNEXTLINE(bugprone-macro-parentheses): a template's name takes none
#define FOR_DRAWS(a, Real, name) ((a)->draws == MFCMA_SIGN_DRAWS ? name<Real, 1> : name<Real, 4>)
#define FOR_PRECISION_AND_DRAWS(a, name)                                                           \
    ((a)->precision == 32 ? FOR_DRAWS(a, float, name) : FOR_DRAWS(a, double, name))

cudaError_t mfcma_launch_place_packed(const mfcma_device_arrays *a, const mfcma_sampling *sampling,
                                      int64_t best) {
    return best < 0 ? FOR_PRECISION_AND_DRAWS(a, launch_place)(a, sampling)
                    : FOR_PRECISION_AND_DRAWS(a, launch_sum)(a, sampling, {0, 0}, 0, best);
}

// The kernel makes Δ and one more sum. With two more, it runs again for the squares.
cudaError_t mfcma_launch_sum_packed(const mfcma_device_arrays *a, const mfcma_sampling *sampling,
                                    mfcma_range owned, int64_t best) {
    const auto run = FOR_PRECISION_AND_DRAWS(a, launch_sum);
    const cudaError_t result = run(a, sampling, owned, a->sum_splits, best);
    if (result != cudaSuccess || !a->vector[MFCMA_SECOND_SUM] || !a->vector[MFCMA_SQUARE_SUM])
        return result;
    mfcma_device_arrays squares = *a;
    squares.vector[MFCMA_SECOND_SUM] = nullptr;
    return run(&squares, sampling, owned, a->sum_splits, -1);
}
