// plugin.c's function on the GPU, one thread a candidate: for any function, with a large
// population.
#include <mfcma/cuda_objective.cuh>

template <class Real>
__device__ double objective(const Real *x, int64_t n) {
    double sum = 0;
    for (int64_t i = 0; i < n; i++)
        sum += double(1 + i % 3) * (double(x[i]) - 1) * (double(x[i]) - 1);
    return sum;
}

MFCMA_POINT_PLUGIN(objective)
