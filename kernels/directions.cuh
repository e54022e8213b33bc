// What the kernels of a generation share.
#ifndef MFCMA_KERNELS_DIRECTIONS_CUH
#define MFCMA_KERNELS_DIRECTIONS_CUH

#include "common.cuh"
#include "generation.h"

// NOLINTNEXTLINE(bugprone-macro-parentheses): a template's name takes none
#define FOR_PRECISION(arrays, kernel) ((arrays)->precision == 32 ? kernel<float> : kernel<double>)

// A thread has one row, so a warp's reads of a column coalesce. blockIdx.y picks its directions.
inline dim3 rows_by_splits(const mfcma_device_arrays *a) {
    return {blocks_for(a->n), unsigned(a->splits)};
}

// One row of Y. Unless a method reads Y, it isn't stored: adding s·D·z again is cheaper.
template <class Real>
struct DirectionRow {
    Real *products;
    const float *__restrict__ normals;
    int64_t first, stride, normal_stride;
    Real scale;
    bool has_products, is_kept;

    __device__ DirectionRow(const mfcma_device_arrays &a, const mfcma_sampling &sampling,
                            int64_t row)
        : products(static_cast<Real *>(a.products) + row), normals(a.normals + a.weight_rows + row),
          first(a.drawn_directions.first), stride(a.stride), normal_stride(a.normal_stride),
          scale(Real(sampling.isotropic_scale * a.vector[MFCMA_DIAGONAL][row])),
          has_products(sampling.filled > 0), is_kept(a.keeps_directions) {}

    __device__ Real normal(int64_t j) const { return normals[(j - first) * normal_stride]; }
    __device__ Real &stored(int64_t j) const { return products[(j - first) * stride]; }
    // Straight after the GEMM.
    __device__ Real computed(int64_t j) const {
        return fma(scale, normal(j), has_products ? stored(j) : Real(0));
    }
    // Once the points are placed.
    __device__ Real placed(int64_t j) const { return is_kept ? stored(j) : computed(j); }
};

#endif
