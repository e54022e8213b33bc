// What the kernels of a generation share.
#ifndef MFCMA_KERNELS_DIRECTIONS_CUH
#define MFCMA_KERNELS_DIRECTIONS_CUH

#include "common.cuh"
#include "generation.h"

#include <curand_philox4x32_x.h>

// NOLINTNEXTLINE(bugprone-macro-parentheses): a template's name takes none
#define FOR_PRECISION(arrays, kernel) ((arrays)->precision == 32 ? kernel<float> : kernel<double>)

// A thread has one row, so a warp's reads of a column coalesce. blockIdx.y picks its directions.
inline dim3 rows_by_splits(const mfcma_device_arrays *a, int64_t splits) {
    return {blocks_for(a->n), unsigned(splits)};
}

// Block `index` of the stream that cuRAND's host API gives, from its device API.
__device__ inline uint4 stream_block(uint64_t seed, uint64_t index) {
    return curand_Philox4x32_10(
        {unsigned(index >> 16), unsigned(index >> 48), unsigned(index & 0xFFFF), 0},
        {unsigned(seed), unsigned(seed >> 32)});
}

// The stream's normals at an even position and the next.
__device__ inline float2 stream_normals(uint64_t seed, uint64_t position) {
    const uint4 block = stream_block(seed, position / 4);
    const bool is_second = position % 4 == 2;
    const float radius =
        sqrtf(-2 * logf(fmaf(float(is_second ? block.z : block.x), 0x1p-32F, 0x1p-33F)));
    const float half_turns = float(int(is_second ? block.w : block.y)) * 0x1p-31F;
    return {radius * sinpif(half_turns), radius * cospif(half_turns)};
}

__device__ inline uint64_t direction_position(const mfcma_device_arrays &a, uint64_t stream_offset,
                                              int64_t j) {
    return stream_offset + uint64_t(j) * uint64_t(a.normal_stride);
}

// Row k of W for direction j. Normals are in memory from direction `first_filled` on.
__device__ inline float weight_normal(const mfcma_device_arrays &a, uint64_t stream_offset,
                                      int64_t first_filled, int64_t j, int64_t k) {
    if (a.normals)
        return a.normals[(j - first_filled) * a.normal_stride + k];
    const float2 pair =
        stream_normals(a.seed, direction_position(a, stream_offset, j) + uint64_t(k / 2 * 2));
    return k % 2 == 0 ? pair.x : pair.y;
}

// One row of s·D∘Z, from normals in memory. Its directions are counted from the first there.
template <class Real>
struct IsotropicRow {
    const float *__restrict__ normals;
    int64_t stride;
    Real scale;

    __device__ IsotropicRow(const mfcma_device_arrays &a, const mfcma_sampling &sampling,
                            int64_t row)
        : normals(a.normals ? a.normals + a.weight_rows + row : nullptr), stride(a.normal_stride),
          scale(Real(sampling.isotropic_scale *
                     static_cast<const Real *>(a.vector[MFCMA_DIAGONAL])[row])) {}

    __device__ Real normal(int64_t place) const { return normals[place * stride]; }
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
          has_products(mfcma_takes_gemm(&a, depth)), is_kept(a.keeps_directions) {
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
