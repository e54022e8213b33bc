#ifndef MFCMA_KERNELS_COMMON_CUH
#define MFCMA_KERNELS_COMMON_CUH

#include "mfcma/cuda_objective.cuh"

using mfcma::detail::block_threads;
using mfcma::detail::blocks_for;
using mfcma::detail::launch;
using mfcma::detail::reduce_block;
using mfcma::detail::thread_index;

#endif
