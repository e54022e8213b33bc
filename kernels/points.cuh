// From a direction to a point: what the kernels that place them share.
#ifndef MFCMA_KERNELS_POINTS_CUH
#define MFCMA_KERNELS_POINTS_CUH

#include "directions.cuh"

__device__ inline float into_box(float x, float lower, float upper, float margin) {
    return mfcma_into_narrow_box(x, lower, upper, margin);
}
__device__ inline double into_box(double x, double lower, double upper, double margin) {
    return mfcma_into_box(x, lower, upper, margin);
}

// One row of X. Explicit fma makes the best point, computed again later, round the same way. Most
// cards are slow in double, so a candidate in 32 bits takes none.
template <class Real>
struct PointRow {
    Real mean, mean_rest; // their sum is m
    bool mapped, is_integer = false;
    Real lower = 0, upper = 0, margin = 0;

    PointRow() = default;
    __device__ PointRow(const mfcma_device_arrays &a, int64_t row) : mapped(a.map[0] != nullptr) {
        const double whole = static_cast<const double *>(a.vector[MFCMA_MEAN])[row];
        mean = Real(whole);
        mean_rest = Real(whole - mean);
        if (mapped) {
            const mfcma_map_row map = mfcma_load_map_row(a.map, row);
            lower = Real(map.lower);
            upper = Real(map.upper);
            margin = Real(map.margin);
            is_integer = a.map[MFCMA_MAP_IS_INTEGER] && a.map[MFCMA_MAP_IS_INTEGER][row] != 0;
        }
    }

    // Adding 0 turns −0 into 0.
    __device__ Real nearest_integer(Real x) const {
        return fmin(fmax(nearbyint(x), ceil(lower)), floor(upper)) + Real(0);
    }

    // Well inside the box, the fold is the identity.
    __device__ Real map(Real x) const {
        const Real folded = !mapped || (x > lower + margin && x < upper - margin)
                                ? x
                                : into_box(x, lower, upper, margin);
        return is_integer ? nearest_integer(folded) : folded;
    }

    __device__ Real unmapped(Real step, Real y) const { return mean + fma(step, y, mean_rest); }
    __device__ Real at(Real step, Real y) const { return map(unmapped(step, y)); }
};

// An extra point, with its vector found.
struct Extra {
    const double *base;
    const void *vector;
    int precision;
    double step;

    __device__ double at(int64_t row) const {
        return fma(step, mfcma_element(vector, precision, row), base[row]);
    }
};

inline Extra extra_at(const mfcma_device_arrays *a, const mfcma_sampling *sampling, int64_t point) {
    const int64_t extra = point - mfcma_candidates(sampling->layout);
    if (extra < 0 || extra >= sampling->layout.extras)
        return {nullptr, nullptr, 0, 0};
    const mfcma_extra_point &wanted = sampling->extra[extra];
    return {static_cast<const double *>(a->vector[wanted.base]), a->vector[wanted.vector],
            a->is_position[wanted.vector] ? 64 : a->precision, wanted.step};
}

// The same, but none unless the sample holds it.
inline Extra drawn_extra(const mfcma_device_arrays *a, const mfcma_sampling *sampling, int which) {
    const int64_t point = mfcma_candidates(sampling->layout) + which;
    return extra_at(a, sampling, mfcma_contains(a->drawn_points, point) ? point : -1);
}

#endif
