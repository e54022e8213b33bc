// Runs a list of passes in one launch. A thread keeps its rows from one pass to the next.
#include "directions.cuh"

namespace {

struct Pass {
    mfcma_pass_kind kind;
    int first_total;
    void *operand[MFCMA_MOST_OPERANDS];
    mfcma_pass_arguments with;
};

struct Passes {
    int count;
    Pass pass[MFCMA_MOST_PASSES];
    int64_t n;
    const void *evolution_path; // in the run's precision; may be null
    double *block_totals;
};

struct Combine {
    bool is_sum;
    __device__ double operator()(double a, double b) const {
        return mfcma_combine_totals(is_sum, a, b);
    }
};

template <class Real, int sums, int count, unsigned positions, class Formula>
__device__ void run_pass(const Passes &list, const Pass &pass, Formula formula) {
    const auto *path = static_cast<const Real *>(list.evolution_path);
    double totals[MFCMA_MOST_TOTALS];
#pragma unroll
    for (int k = 0; k < MFCMA_MOST_TOTALS; k++)
        totals[k] = mfcma_empty_total(k < sums);
    for (int64_t row = thread_index(); row < list.n; row += int64_t(gridDim.x) * blockDim.x)
        formula(mfcma_row{pass.operand, int(8 * sizeof(Real)), positions, row,
                          path ? path[row] : Real(0), totals, 1});
#pragma unroll
    for (int k = 0; k < count; k++) {
        const double total = reduce_block(totals[k], Combine{k < sums});
        if (threadIdx.x == 0)
            list.block_totals[(pass.first_total + k) * gridDim.x + blockIdx.x] = total;
    }
}

#define RUN_PASS(name, sums, maxima, positions)                                                    \
    case mfcma_##name##_pass:                                                                      \
        run_pass<Real, sums, (sums) + (maxima), positions>(                                        \
            list, pass, [&](mfcma_row row) { mfcma_##name##_at(&pass.with.name, row); });          \
        break;

template <class Real>
__global__ void run_passes(Passes list) {
    for (int i = 0; i < list.count; i++) {
        const Pass pass = list.pass[i];
        switch (pass.kind) { MFCMA_FOR_EACH_PASS(RUN_PASS) }
    }
}

} // namespace

int64_t mfcma_pass_blocks(int64_t n) {
    const int64_t rows_per_thread = 4;
    return mfcma_min(blocks_for(mfcma_divide_up(n, rows_per_thread)), MFCMA_PASS_BLOCKS);
}

cudaError_t mfcma_launch_passes(const mfcma_device_arrays *a, const mfcma_pass_list *passes) {
    Passes list = {passes->count, {}, a->n, nullptr, a->block_totals};
    if (passes->path_column >= 0)
        list.evolution_path =
            static_cast<char *>(a->archive) + passes->path_column * a->stride * a->precision / 8;
    int totals = 0;
    for (int i = 0; i < passes->count; i++) {
        const mfcma_pass *pass = passes->pass[i];
        list.pass[i] = {pass->kind, totals, {}, pass->with};
        for (int k = 0; k < MFCMA_MOST_OPERANDS; k++)
            list.pass[i].operand[k] = a->vector[pass->operand[k]];
        totals += mfcma_totals_of(pass->kind);
    }
    const int threads =
        int(mfcma_min(mfcma_round_up(a->n, mfcma::detail::warp_threads), block_threads));
    return launch(FOR_PRECISION(a, run_passes), unsigned(mfcma_pass_blocks(a->n)), threads,
                  a->stream, list);
}
