// A lean search's points. A block draws a group of terms' signs into shared memory. A thread's
// rows lie a block apart, so that loads and stores coalesce wherever a user's tensor begins.
#include <type_traits>

#include "points.cuh"

namespace {

constexpr int rows_each = 4, block_rows = rows_each * block_threads, blocks_each = block_rows / 128,
              group_size = block_threads / blocks_each;

__device__ inline float out_of_box(float x, float lower, float upper, float margin) {
    return mfcma_out_of_narrow_box(x, lower, upper, margin);
}

__device__ inline double out_of_box(double x, double lower, double upper, double margin) {
    return mfcma_out_of_box(x, lower, upper, margin);
}

// By arithmetic: a mask would compile to a byte permutation, which not every checker of PTX knows.
__device__ inline unsigned with_high_half(unsigned word, unsigned half) {
    return word + ((half - (word >> 16)) << 16);
}

template <class Real>
using WholeFor = std::conditional_t<sizeof(Real) == 4, int32_t, int64_t>;

template <class Real>
__device__ Real scattered(const mfcma_walk &w, const mfcma_stretch &s, int64_t row) {
    const Real x = fma(Real(s.radius), Real(mfcma_scatter(w.seed, uint32_t(row))), Real(s.centre));
    return fmin(fmax(x, Real(s.lower)), Real(s.upper));
}

template <class Real>
__device__ Real start_at(const mfcma_walk &w, const mfcma_stretch &s, int64_t row) {
    if (w.start_kind == MFCMA_START_REAL)
        return static_cast<const Real *>(w.start)[row - w.rows.first];
    if (w.start_kind != MFCMA_START_BY_STRETCH)
        return mfcma_widen(w.start_kind,
                           static_cast<const uint16_t *>(w.start)[row - w.rows.first]);
    return scattered<Real>(w, s, row);
}

// Of this thread's row r, among the signs of a block's rows.
__device__ inline bool is_negative(const uint4 *signs, int r) {
    const unsigned *words = reinterpret_cast<const unsigned *>(signs) + threadIdx.x / 32;
    return (words[int64_t(r) * (block_threads / 32)] & 1U << threadIdx.x % 32) != 0;
}

// unit·(d & mask) + σ·z
template <class Real>
__device__ Real offset_of(const mfcma_walk &w, WholeFor<Real> d, bool has_negative_sign) {
    const Real sigma = Real(w.sigma);
    return fma(Real(w.unit), Real(d & WholeFor<Real>(w.mask)), has_negative_sign ? -sigma : sigma);
}

template <class Real>
__device__ Real unfolded(Real x0, Real scale, Real by) {
    return by == 0 ? x0 : fma(scale, by, x0);
}

// σ's signs are drawn as one more term, of no weight, so they are in the last group.
template <class Real>
__global__ void walk(mfcma_walk w) {
    using Whole = WholeFor<Real>;
    using Wrapping = std::make_unsigned_t<Whole>;
    __shared__ uint4 signs[group_size][blocks_each];
    __shared__ Wrapping weights[group_size];
    const int64_t top = (w.rows.first / block_rows + blockIdx.x) * block_rows;
    const int own = int(threadIdx.x) / blocks_each, block = int(threadIdx.x) % blocks_each,
              count = w.count + (w.sigma != 0);
    Wrapping d[rows_each] = {};
#pragma unroll
    for (int r = 0; r < rows_each; r++) {
        const int64_t row = top + int64_t(r) * block_threads + threadIdx.x;
        if (w.from && mfcma_contains(w.rows, row))
            d[r] = Wrapping(mfcma_whole_at(w.from, w.from_bits, row - w.rows.first));
    }
    for (int first = 0; first < count; first += group_size) {
        __syncthreads(); // the last group has been used
        if (first + own < count) {
            const mfcma_term term =
                first + own < w.count ? w.term[first + own] : mfcma_term{w.position, 0};
            signs[own][block] =
                stream_block(w.seed, term.position / 4 + uint64_t(top / 128 + block));
            if (block == 0)
                weights[own] = Wrapping(term.weight);
        }
        __syncthreads(); // this one is complete
        for (int k = 0; k < group_size && first + k < w.count; k++)
#pragma unroll
            for (int r = 0; r < rows_each; r++)
                d[r] += is_negative(signs[k], r) ? 0 - weights[k] : weights[k];
    }
    const mfcma_stretch *s = w.stretches;
#pragma unroll
    for (int r = 0; r < rows_each; r++) {
        const int64_t row = top + int64_t(r) * block_threads + threadIdx.x;
        // 16-bit rows are written in pairs, as whole words, but for one left over at either end.
        const unsigned next = w.to_bits == 16 ? __shfl_down_sync(~0U, unsigned(d[r]), 1) : 0;
        if (!mfcma_contains(w.rows, row) || (w.to_bits == 16 && row % 2 == 1 && row > w.rows.first))
            continue;
        if (w.to_bits > 0) {
            if (w.to_bits == 16 && row % 2 == 0 && row + 1 < w.rows.end)
                *reinterpret_cast<unsigned *>(static_cast<uint16_t *>(w.to) +
                                              (row - w.rows.first)) =
                    with_high_half(unsigned(d[r]), next);
            else
                mfcma_set_whole(w.to, w.to_bits, row - w.rows.first, Whole(d[r]));
            continue;
        }
        if (s->end <= row)
            s = mfcma_stretch_of(w.stretches, w.stretch_count, row);
        const Real lower = Real(s->lower), upper = Real(s->upper), margin = Real(s->margin),
                   scale = Real(s->scale), x0 = start_at<Real>(w, *s, row),
                   by = offset_of<Real>(
                       w, Whole(d[r]), w.sigma != 0 && is_negative(signs[w.count % group_size], r));
        static_cast<Real *>(w.to)[row - w.rows.first] =
            w.folds && by != 0 ? into_box(fma(scale, by, out_of_box(x0, lower, upper, margin)),
                                          lower, upper, margin)
                               : unfolded(x0, scale, by);
    }
}

constexpr int plain_rows_each = 16, plain_block_rows = plain_rows_each * block_threads;

// A thread's rows of an array, from the first of them on.
template <class Stored, class Value, class Convert>
__device__ void load_rows(const void *array, int64_t first, Value *values, Convert convert) {
    const Stored *own = static_cast<const Stored *>(array) + first;
#pragma unroll
    for (int r = 0; r < plain_rows_each; r++)
        values[r] = convert(own[int64_t(r) * block_threads]);
}

// A block whose rows are all wanted and all alike decides everything once, outside its loops.
template <class Real>
__device__ void place_alike(const mfcma_walk &w, const mfcma_stretch &s, const uint4 *signs,
                            int64_t row) {
    const int64_t first = row - w.rows.first;
    const auto same = [](auto value) { return value; };
    WholeFor<Real> d[plain_rows_each] = {};
    Real x0[plain_rows_each];
    if (w.from && w.from_bits == 16)
        load_rows<int16_t>(w.from, first, d, same);
    else if (w.from)
        load_rows<WholeFor<Real>>(w.from, first, d, same);
    if (w.start_kind == MFCMA_START_REAL)
        load_rows<Real>(w.start, first, x0, same);
    else if (w.start_kind == MFCMA_START_BFLOAT16)
        load_rows<uint16_t>(w.start, first, x0,
                            [](uint16_t x) { return mfcma_widen(MFCMA_START_BFLOAT16, x); });
    else if (w.start_kind == MFCMA_START_FLOAT16)
        load_rows<uint16_t>(w.start, first, x0,
                            [](uint16_t x) { return mfcma_widen(MFCMA_START_FLOAT16, x); });
    else
#pragma unroll
        for (int r = 0; r < plain_rows_each; r++)
            x0[r] = scattered<Real>(w, s, row + int64_t(r) * block_threads);
    const Real scale = Real(s.scale);
    Real *const to = static_cast<Real *>(w.to) + first;
#pragma unroll
    for (int r = 0; r < plain_rows_each; r++)
        to[int64_t(r) * block_threads] =
            unfolded(x0[r], scale, offset_of<Real>(w, d[r], is_negative(signs, r)));
}

// The usual candidate, with no terms and no box. It rounds as `walk` does.
template <class Real>
__global__ void walk_plainly(mfcma_walk w) {
    constexpr int sign_blocks = plain_block_rows / 128;
    __shared__ uint4 signs[sign_blocks];
    __shared__ int64_t first_stretch;
    const int64_t top = (w.rows.first / plain_block_rows + blockIdx.x) * plain_block_rows;
    if (threadIdx.x < sign_blocks)
        signs[threadIdx.x] =
            stream_block(w.seed, w.position / 4 + uint64_t(top / 128) + threadIdx.x);
    if (threadIdx.x == sign_blocks)
        first_stretch = mfcma_stretch_of(w.stretches, w.stretch_count, top) - w.stretches;
    __syncthreads(); // the signs and the stretch are there
    const mfcma_stretch *s = w.stretches + first_stretch;
    if (top >= w.rows.first && top + plain_block_rows <= mfcma_min(w.rows.end, s->end)) {
        const mfcma_stretch alike = *s;
        return place_alike<Real>(w, alike, signs, top + threadIdx.x);
    }
#pragma unroll 1
    for (int r = 0; r < plain_rows_each; r++) {
        const int64_t row = top + int64_t(r) * block_threads + threadIdx.x, i = row - w.rows.first;
        if (!mfcma_contains(w.rows, row))
            continue;
        if (s->end <= row)
            s = mfcma_stretch_of(w.stretches, w.stretch_count, row);
        const auto d = WholeFor<Real>(w.from ? mfcma_whole_at(w.from, w.from_bits, i) : 0);
        static_cast<Real *>(w.to)[i] = unfolded(start_at<Real>(w, *s, row), Real(s->scale),
                                                offset_of<Real>(w, d, is_negative(signs, r)));
    }
}

} // namespace

cudaError_t mfcma_launch_walk(const mfcma_walk *w, void *stream) {
    const bool is_plain = w->count == 0 && w->to_bits == 0 && !w->folds;
    const int64_t rows = is_plain ? plain_block_rows : block_rows,
                  blocks = mfcma_divide_up(w->rows.end, rows) - w->rows.first / rows;
    return launch(is_plain ? FOR_PRECISION(w, walk_plainly) : FOR_PRECISION(w, walk),
                  dim3(unsigned(blocks)), block_threads, stream, *w);
}
