// A lean search's points. A block draws a group of terms' signs into shared memory. A thread's four
// rows lie a block apart, so that loads and stores coalesce wherever a user's tensor begins.
#include "points.cuh"

namespace {

constexpr int rows_each = 4, block_rows = rows_each * block_threads, blocks_each = block_rows / 128,
              group_size = block_threads / blocks_each;

template <class Real>
__global__ void walk(mfcma_walk w) {
    __shared__ uint4 signs[group_size][blocks_each];
    __shared__ Real weights[group_size];
    const int64_t top = (w.rows.first / block_rows + blockIdx.x) * block_rows;
    const int own = int(threadIdx.x) / blocks_each, block = int(threadIdx.x) % blocks_each;
    Real from[rows_each], sum[rows_each] = {};
#pragma unroll
    for (int r = 0; r < rows_each; r++) {
        const int64_t row = top + int64_t(r) * block_threads + threadIdx.x;
        from[r] =
            mfcma_contains(w.rows, row) ? static_cast<const Real *>(w.from)[row - w.rows.first] : 0;
    }
    for (int first = 0; first < w.count; first += group_size) {
        __syncthreads(); // the last group has been used
        if (first + own < w.count) {
            const mfcma_term term = w.term[first + own];
            signs[own][block] =
                stream_block(w.seed, term.position / 4 + uint64_t(top / 128 + block));
            if (block == 0)
                weights[own] = Real(term.weight);
        }
        __syncthreads(); // this one is complete
        for (int k = 0; k < group_size && first + k < w.count; k++)
#pragma unroll
            for (int r = 0; r < rows_each; r++) {
                const unsigned word = reinterpret_cast<const unsigned *>(
                    signs[k])[(r * block_threads + threadIdx.x) / 32];
                sum[r] += (word >> threadIdx.x % 32 & 1) != 0 ? -weights[k] : weights[k];
            }
    }
    const mfcma_stretch *stretch = w.stretches;
#pragma unroll
    for (int r = 0; r < rows_each; r++) {
        const int64_t row = top + int64_t(r) * block_threads + threadIdx.x;
        if (!mfcma_contains(w.rows, row))
            continue;
        if (stretch->end <= row)
            stretch = mfcma_stretch_of(w.stretches, w.stretch_count, row);
        const Real x = fma(Real(stretch->scale), sum[r], from[r]);
        static_cast<Real *>(w.to)[row - w.rows.first] =
            w.folds ? into_box(x, Real(stretch->lower), Real(stretch->upper), Real(stretch->margin))
                    : x;
    }
}

} // namespace

cudaError_t mfcma_launch_walk(const mfcma_walk *w, void *stream) {
    const int64_t blocks = mfcma_divide_up(w->rows.end, block_rows) - w->rows.first / block_rows;
    return launch(FOR_PRECISION(w, walk), dim3(unsigned(blocks)), block_threads, stream, *w);
}
