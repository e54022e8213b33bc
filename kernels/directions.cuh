// What the kernels of a generation share.
#ifndef MFCMA_KERNELS_DIRECTIONS_CUH
#define MFCMA_KERNELS_DIRECTIONS_CUH

#include "common.cuh"
#include "generation.h"
#include "support/philox.h"

// NOLINTNEXTLINE(bugprone-macro-parentheses): a template's name takes none
#define FOR_PRECISION(arrays, kernel) ((arrays)->precision == 32 ? kernel<float> : kernel<double>)

// A thread has one row, so a warp's reads of a column coalesce. blockIdx.y picks its directions.
inline dim3 rows_by_splits(const mfcma_device_arrays *a, int64_t splits) {
    return {blocks_for(a->n), unsigned(splits)};
}

// Row k of W, for a direction counted from the first in memory.
__device__ inline float weight_normal(const mfcma_device_arrays &a, int64_t place, int64_t k) {
    const float *column = a.normals + place * a.normal_stride;
    if (!a.signs)
        return column[k];
    const uint32_t *pair = reinterpret_cast<const uint32_t *>(column) + k / 2 * 2;
    return mfcma_normal_from(pair[0], pair[1], k % 2 == 1);
}

// One row of s·D∘Z. Its directions too are counted from the first in memory.
template <class Real>
struct IsotropicRow {
    const float *__restrict__ normals;
    int64_t stride;
    int bit; // in a word of signs; negative for normals
    Real scale;

    __device__ IsotropicRow(const mfcma_device_arrays &a, const mfcma_sampling &sampling,
                            int64_t row)
        : normals(a.normals + a.weight_rows + (a.signs ? row / 32 : row)), stride(a.normal_stride),
          bit(a.signs ? int(row % 32) : -1),
          scale(Real(sampling.isotropic_scale *
                     static_cast<const Real *>(a.vector[MFCMA_DIAGONAL])[row])) {}

    __device__ Real normal(int64_t place) const {
        if (bit < 0)
            return normals[place * stride];
        return (reinterpret_cast<const uint32_t *>(normals)[place * stride] >> bit & 1) != 0 ? -1
                                                                                             : 1;
    }
};

// One row of Y. Unless a method reads Y, it isn't stored: adding s·D·z again is cheaper.
template <class Real>
struct DirectionRow {
    IsotropicRow<Real> isotropic;
    Real *products;
    const Real *__restrict__ weights;
    int64_t first, stride, weight_rows, depth;
    bool has_products, is_kept;
    Real column[MFCMA_SHALLOW_COLUMNS] = {};

    __device__ DirectionRow(const mfcma_device_arrays &a, const mfcma_sampling &sampling,
                            int64_t row)
        : isotropic(a, sampling, row),
          products(a.products ? static_cast<Real *>(a.products) + row : nullptr),
          weights(static_cast<const Real *>(a.weights)), first(a.drawn_directions.first),
          stride(a.stride), weight_rows(a.weight_rows), depth(sampling.filled),
          has_products(mfcma_takes_gemm(a.keeps_directions, depth)), is_kept(a.keeps_directions) {
#pragma unroll
        for (int k = 0; k < MFCMA_SHALLOW_COLUMNS; k++)
            if (!has_products && k < depth)
                column[k] = static_cast<const Real *>(a.archive)[k * stride + row];
    }

    __device__ Real &stored(int64_t j) const {
        return products[(j - first) * stride];
    }
    __device__ Real product(int64_t j) const {
        if (has_products)
            return stored(j);
        Real sum = 0;
#pragma unroll
        for (int k = 0; k < MFCMA_SHALLOW_COLUMNS; k++)
            if (k < depth)
                sum = fma(column[k], weights[(j - first) * weight_rows + k], sum);
        return sum;
    }
    // Straight after the GEMM.
    __device__ Real computed(int64_t j) const {
        return fma(isotropic.scale, isotropic.normal(j - first), product(j));
    }
    // Once the points are placed.
    __device__ Real placed(int64_t j) const {
        return is_kept ? stored(j) : computed(j);
    }
};

#endif
