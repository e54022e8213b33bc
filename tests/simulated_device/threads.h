// What a kernel sees.
#ifndef MFCMA_SIMULATED_THREADS_H
#define MFCMA_SIMULATED_THREADS_H

#include <cuda_runtime_api.h>

#include <functional>

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim, gridDim;

void __syncthreads();
double __shfl_down_sync(unsigned mask, double value, int distance);

namespace simulator {
cudaError_t launch(std::function<void()> kernel, dim3 grid, int threads, void *stream);
}

#endif
