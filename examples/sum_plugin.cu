// plugin.c's function on the GPU, as a sum over coordinates:
//     nvcc -shared -Xcompiler -fPIC -I../include sum_plugin.cu -o sum_plugin.so
#include <mfcma/cuda_objective.cuh>

template <class Real>
__device__ double term(const Real *x, int64_t i, int64_t n) {
    const double miss = double(x[i]) - 1;
    return double(1 + i % 3) * miss * miss;
}

MFCMA_SUM_PLUGIN(term)
