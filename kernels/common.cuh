#ifndef MFCMA_KERNELS_COMMON_CUH
#define MFCMA_KERNELS_COMMON_CUH

#include "kernels.h"
#include "mfcma/cuda_objective.cuh"

using mfcma::detail::block_threads;
using mfcma::detail::blocks_for;
using mfcma::detail::launch;
using mfcma::detail::reduce_block;
using mfcma::detail::thread_index;

// NOLINTNEXTLINE(bugprone-macro-parentheses): a template's name takes none
#define FOR_PRECISION(arrays, kernel) ((arrays)->precision == 32 ? kernel<float> : kernel<double>)

// A thread has one row, so a warp's reads of a column coalesce. blockIdx.y picks its directions.
inline dim3 rows_by_splits(const mfcma_device_arrays *a) {
    return {blocks_for(a->n), unsigned(a->splits)};
}

// One row of Y. With mirroring Y is never stored: adding s·D·z again is cheaper than writing it.
template <class Real>
struct DirectionRow {
    const Real *__restrict__ products;
    const float *__restrict__ normals;
    int64_t stride, normal_stride;
    Real scale;
    bool has_products;

    __device__ DirectionRow(const mfcma_device_arrays &a, const mfcma_sampling &sampling,
                            int64_t row)
        : products(static_cast<const Real *>(a.products) + row),
          normals(a.normals + a.weight_rows + row), stride(a.stride),
          normal_stride(a.normal_stride),
          scale(Real(sampling.isotropic_scale * a.vector[MFCMA_DIAGONAL][row])),
          has_products(sampling.filled > 0) {}

    __device__ Real normal(int64_t j) const { return normals[j * normal_stride]; }
    __device__ Real stored(int64_t j) const { return products[j * stride]; }
    __device__ Real direction(int64_t j, Real z) const {
        return fma(scale, z, has_products ? stored(j) : Real(0));
    }
};

#endif
