/* Rounding, and the hops that keep an integer from freezing on a wrong value. */
#ifndef MFCMA_PASSES_INTEGER_H
#define MFCMA_PASSES_INTEGER_H

#include "support/basics.h"

/* A generation's first `count` points lie at the mean, and all but the first two then take a hop:
 * `first`, and those after it, modulo 2n. Hop 2i adds 1 to coordinate i, and hop 2i + 1 takes 1
 * off, if that is an integer and stays within its bounds. */
typedef struct mfcma_hops {
    int64_t first, count;
} mfcma_hops;

enum { MFCMA_POINTS_BEFORE_HOPS = 2 };

MFCMA_SHARED int mfcma_hop_length(int64_t hop) {
    return hop % 2 == 0 ? 1 : -1;
}

/* −1 for a point that takes none. */
MFCMA_SHARED int64_t mfcma_hop_at(mfcma_hops hops, int64_t n, int64_t point) {
    const bool takes_one = point >= MFCMA_POINTS_BEFORE_HOPS && point < hops.count;
    return takes_one ? (hops.first + point - MFCMA_POINTS_BEFORE_HOPS) % (2 * n) : -1;
}

/* Adding 0 turns −0 into 0. */
MFCMA_SHARED double mfcma_nearest_integer(double x, double lower, double upper) {
    return mfcma_clamp(nearbyint(x), ceil(lower), floor(upper)) + 0.0;
}

#endif
