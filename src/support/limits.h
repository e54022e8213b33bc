/* The sizes and magnitudes that the library takes. docs/reference/files.md lists them. */
#ifndef MFCMA_SUPPORT_LIMITS_H
#define MFCMA_SUPPORT_LIMITS_H

#include "support/error.h"

#define MFCMA_MAX_DIMENSION 1000000000
#define MFCMA_MAX_POPULATION 16777216
#define MFCMA_MAX_CONSTRAINTS 50000000
#define MFCMA_MAX_RESIDUALS 50000000
#define MFCMA_MAX_WINDOW 1000000
/* In a checkpoint; sums of a few still don't overflow. */
#define MFCMA_LARGEST_COUNT ((int64_t)1 << 61)
#define MFCMA_LARGEST_FINITE 1e308

static inline mfcma_status mfcma_check_dimension(int64_t n, mfcma_error *error) {
    if (n < 1 || n > MFCMA_MAX_DIMENSION)
        return MFCMA_BAD_INPUT(error, "the dimension (dim) must be between 1 and %d, not %lld",
                               MFCMA_MAX_DIMENSION, (long long)n);
    return MFCMA_OK;
}

/* The range of x and σ that the precision holds with room to spare. */
static inline double mfcma_largest_coordinate(int precision) {
    return precision == 32 ? 1e32 : 1e290;
}
static inline double mfcma_least_deviation(int precision) {
    return precision == 32 ? 1e-32 : 1e-290;
}
static inline double mfcma_epsilon(int precision) {
    return precision == 32 ? 0x1p-23 : 0x1p-52;
}

#endif
