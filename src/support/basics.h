/* Small helpers that compile as C, C++ and CUDA. */
#ifndef MFCMA_SUPPORT_BASICS_H
#define MFCMA_SUPPORT_BASICS_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#ifdef __CUDACC__
#define MFCMA_SHARED static __host__ __device__ __forceinline__
#else
#define MFCMA_SHARED static inline __attribute__((always_inline))
#endif

#define MFCMA_PI 3.14159265358979323846
#define MFCMA_COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

MFCMA_SHARED int64_t mfcma_min(int64_t a, int64_t b) {
    return a < b ? a : b;
}
MFCMA_SHARED int64_t mfcma_max(int64_t a, int64_t b) {
    return a > b ? a : b;
}
MFCMA_SHARED int64_t mfcma_divide_up(int64_t a, int64_t b) {
    return (a + b - 1) / b;
}
MFCMA_SHARED int64_t mfcma_round_up(int64_t a, int64_t b) {
    return mfcma_divide_up(a, b) * b;
}
MFCMA_SHARED double mfcma_square(double x) {
    return x * x;
}

/* Unlike fmin and fmax these vectorise. They return b if either is NaN. */
MFCMA_SHARED double mfcma_lesser(double a, double b) {
    return a < b ? a : b;
}
MFCMA_SHARED double mfcma_greater(double a, double b) {
    return a > b ? a : b;
}
MFCMA_SHARED double mfcma_clamp(double x, double low, double high) {
    return mfcma_lesser(mfcma_greater(x, low), high);
}

/* Element i of an array of float (precision 32) or double. */
MFCMA_SHARED double mfcma_element(const void *array, int precision, int64_t i) {
    return precision == 32 ? (double)((const float *)array)[i] : ((const double *)array)[i];
}

MFCMA_SHARED void mfcma_set_element(void *array, int precision, int64_t i, double value) {
    if (precision == 32)
        ((float *)array)[i] = (float)value;
    else
        ((double *)array)[i] = value;
}

#endif
