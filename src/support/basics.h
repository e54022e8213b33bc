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

/* The numbers from `first` up to, but without, `end`. */
typedef struct mfcma_range {
    int64_t first, end;
} mfcma_range;

MFCMA_SHARED int64_t mfcma_length(mfcma_range range) {
    return range.end - range.first;
}
MFCMA_SHARED bool mfcma_contains(mfcma_range range, int64_t number) {
    return number >= range.first && number < range.end;
}
/* Piece `index` of `count`, whose lengths differ by at most one. */
MFCMA_SHARED mfcma_range mfcma_piece(mfcma_range whole, int64_t index, int64_t count) {
    const mfcma_range piece = {whole.first + mfcma_length(whole) * index / count,
                               whole.first + mfcma_length(whole) * (index + 1) / count};
    return piece;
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

/* exp(x) to 3e-13 for |x| ≤ ½, in a form that vectorises. */
MFCMA_SHARED double mfcma_small_exp(double x) {
    const double r = x / 4;
    const double tail =
        1 / 24.0 + r * (1 / 120.0 + r * (1 / 720.0 + r * (1 / 5040.0 + r * (1 / 40320.0))));
    return mfcma_square(mfcma_square(1 + r * (1 + r * (0.5 + r * (1 / 6.0 + r * tail)))));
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
