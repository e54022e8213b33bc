/* The test functions' terms and their rotation, for the CPU and the device. */
#ifndef MFCMA_OBJECTIVES_TERMS_H
#define MFCMA_OBJECTIVES_TERMS_H

#include "objectives/function.h"

/* sin(πt) to rounding, by Taylor's series on [−π/2, π/2]. Unlike the C library's, it vectorises. */
MFCMA_SHARED double mfcma_sin_pi(double t) {
    const double half_turns = nearbyint(t), x = MFCMA_PI * (t - half_turns), s = x * x;
    const double high =
        1 / 6227020800.0 -
        s * (1 / 1307674368000.0 - s * (1 / 355687428096000.0 - s / 121645100408832000.0));
    const double low =
        1 / 6.0 -
        s * (1 / 120.0 - s * (1 / 5040.0 - s * (1 / 362880.0 - s * (1 / 39916800.0 - s * high))));
    const double sine = x - x * s * low;
    return half_turns == 2 * nearbyint(half_turns / 2) ? sine : -sine;
}

/* x² + 10·(1 − cos 2πx), without the cancellation near 0. */
MFCMA_SHARED double mfcma_rastrigin_term(double x) {
    return x * x + 20 * mfcma_square(mfcma_sin_pi(x));
}

MFCMA_SHARED double mfcma_rosenbrock_term(double x, double next) {
    return 100 * mfcma_square(x * x - next) + mfcma_square(x - 1);
}

/* The rotation is two passes of random signs and then butterfly stages. A stage rotates coordinate
 * i with i + n/2 and shuffles the halves together, so log₂ n stages reach every coordinate at any
 * n. */
typedef struct mfcma_rotation_stage {
    double cosine, sine;
    uint32_t sign_key; /* 0 leaves the signs alone */
} mfcma_rotation_stage;

static inline int mfcma_rotation_stages(int64_t n) {
    /* At n = 2, the usual four stages happen to cancel. */
    return n < 2 ? 0 : n == 2 ? 1 : 2 * (65 - __builtin_clzll((uint64_t)n - 1));
}

static inline mfcma_rotation_stage mfcma_rotation_stage_at(int stage, int stages) {
    static const double sides[3][3] = {{20, 21, 29}, {4, 3, 5}, {55, 48, 73}};
    const double *triangle = sides[stage % 3];
    const mfcma_rotation_stage result = {triangle[0] / triangle[2], triangle[1] / triangle[2],
                                         stage == 0            ? 0x2545F491U
                                         : 2 * stage == stages ? 0x68E31DA4U
                                                               : 0};
    return result;
}

MFCMA_SHARED double mfcma_random_sign(uint32_t key, int64_t i, double x) {
    uint32_t hash = ((uint32_t)i + key) * 0x9E3779B1U;
    hash = (hash ^ hash >> 15) * 0x85EBCA6BU;
    return (hash ^ hash >> 13) * 0xC2B2AE35U >> 31 != 0 ? -x : x;
}

/* For i below n/2. With n odd, the caller also moves the last coordinate to the front. */
MFCMA_SHARED void mfcma_butterfly(mfcma_rotation_stage stage, bool signs, int64_t n, int64_t i,
                                  const double *__restrict__ from, double *__restrict__ to) {
    const double a = signs ? mfcma_random_sign(stage.sign_key, 2 * i, from[i]) : from[i];
    const double b =
        signs ? mfcma_random_sign(stage.sign_key, 2 * i + 1, from[i + n / 2]) : from[i + n / 2];
    to[n % 2 + 2 * i] = stage.cosine * a + stage.sine * b;
    to[n % 2 + 2 * i + 1] = stage.cosine * b - stage.sine * a;
}

#endif
