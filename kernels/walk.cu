// A lean search's points. A block draws a group of terms' signs into shared memory. A thread's four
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
__device__ Real start_at(const mfcma_walk &w, const mfcma_stretch &s, int64_t row) {
    if (w.start_kind == MFCMA_START_REAL)
        return static_cast<const Real *>(w.start)[row - w.rows.first];
    if (w.start_kind != MFCMA_START_BY_STRETCH)
        return mfcma_widen(w.start_kind,
                           static_cast<const uint16_t *>(w.start)[row - w.rows.first]);
    const Real x = fma(Real(s.radius), Real(mfcma_scatter(w.seed, uint32_t(row))), Real(s.centre));
    return x < Real(s.lower) ? Real(s.lower) : x > Real(s.upper) ? Real(s.upper) : x;
}

// σ's signs are drawn as one more term, of no weight, so they are in the last group.
template <class Real>
__global__ void walk(mfcma_walk w) {
    using Whole = std::conditional_t<sizeof(Real) == 4, int32_t, int64_t>;
    using Wrapping = std::make_unsigned_t<Whole>;
    __shared__ uint4 signs[group_size][blocks_each];
    __shared__ Wrapping weights[group_size];
    const int64_t top = (w.rows.first / block_rows + blockIdx.x) * block_rows;
    const int own = int(threadIdx.x) / blocks_each, block = int(threadIdx.x) % blocks_each,
              count = w.count + (w.sigma != 0);
    const auto is_negative = [&](int k, int r) {
        const unsigned word =
            reinterpret_cast<const unsigned *>(signs[k])[(r * block_threads + threadIdx.x) / 32];
        return (word >> threadIdx.x % 32 & 1) != 0;
    };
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
                d[r] += is_negative(k, r) ? 0 - weights[k] : weights[k];
    }
    const mfcma_stretch *s = w.stretches;
#pragma unroll
    for (int r = 0; r < rows_each; r++) {
        const int64_t row = top + int64_t(r) * block_threads + threadIdx.x;
        // 16-bit rows are written in pairs, as whole words.
        const unsigned next = w.to_bits == 16 ? __shfl_down_sync(~0U, unsigned(d[r]), 1) : 0;
        if (!mfcma_contains(w.rows, row) || (w.to_bits == 16 && row % 2 == 1))
            continue;
        if (w.to_bits > 0) {
            if (w.to_bits == 16 && row + 1 < w.rows.end)
                static_cast<unsigned *>(w.to)[row / 2] = with_high_half(unsigned(d[r]), next);
            else
                mfcma_set_whole(w.to, w.to_bits, row - w.rows.first, Whole(d[r]));
            continue;
        }
        if (s->end <= row)
            s = mfcma_stretch_of(w.stretches, w.stretch_count, row);
        const Real lower = Real(s->lower), upper = Real(s->upper), margin = Real(s->margin),
                   sigma = Real(w.sigma != 0 && is_negative(w.count % group_size, r) ? -w.sigma
                                                                                     : w.sigma),
                   by = fma(Real(w.unit), Real(Whole(d[r]) & Whole(w.mask)), sigma),
                   x0 = start_at<Real>(w, *s, row),
                   x = fma(Real(s->scale), by, w.folds ? out_of_box(x0, lower, upper, margin) : x0);
        static_cast<Real *>(w.to)[row - w.rows.first] = by == 0 ? x0
                                                        : w.folds
                                                            ? into_box(x, lower, upper, margin)
                                                            : x;
    }
}

} // namespace

cudaError_t mfcma_launch_walk(const mfcma_walk *w, void *stream) {
    const int64_t blocks = mfcma_divide_up(w->rows.end, block_rows) - w->rows.first / block_rows;
    return launch(FOR_PRECISION(w, walk), dim3(unsigned(blocks)), block_threads, stream, *w);
}
