#include "common.cuh"
#include "objective_kernels.h"
#include "objectives/cec_suite.h"

namespace {

// With at most 50 variables, a point is one thread's work.
__global__ void cec(mfcma_function function, mfcma_batch batch, double *fitness) {
    if (thread_index() < batch.count)
        fitness[thread_index()] = cec_value(&function, &batch, thread_index());
}

} // namespace

cudaError_t mfcma_launch_cec(const mfcma_function *function, const mfcma_batch *batch,
                             double *fitness) {
    const int threads = mfcma::detail::warp_threads;
    return launch(cec, unsigned(mfcma_divide_up(batch->count, threads)), threads, batch->stream,
                  *function, *batch, fitness);
}
