/* Rounding, and the hops that keep an integer from freezing on a wrong value. */
#ifndef MFCMA_PASSES_INTEGER_H
#define MFCMA_PASSES_INTEGER_H

#include "passes/row.h"

/* A generation's first `count` points lie at the mean, and all but the first two then take a hop:
 * `first`, and those after it, modulo `sweep`, which is twice the free integers. Hop 2k adds 1 to
 * the one that has k of them before it, and hop 2k + 1 takes 1 off, within its bounds. */
typedef struct mfcma_hops {
    int64_t first, count, sweep;
} mfcma_hops;

enum { MFCMA_POINTS_BEFORE_HOPS = 2 };

/* From the middle of its unit, a coordinate of this deviation is rounded otherwise once in 20. */
#define MFCMA_HIDDEN_DEVIATION 0.25

MFCMA_SHARED int mfcma_hop_length(int64_t hop) {
    return hop % 2 == 0 ? 1 : -1;
}

/* −1 for a point that takes none. */
MFCMA_SHARED int64_t mfcma_hop_at(mfcma_hops hops, int64_t point) {
    const bool takes_one = point >= MFCMA_POINTS_BEFORE_HOPS && point < hops.count;
    return takes_one ? (hops.first + point - MFCMA_POINTS_BEFORE_HOPS) % hops.sweep : -1;
}

/* The number, from 1, of the free integer that takes a hop; 0 for no hop. */
MFCMA_SHARED double mfcma_integer_of_hop(int64_t hop) {
    const int64_t number = hop < 0 ? 0 : hop / 2 + 1;
    return (double)number;
}

/* Adding 0 turns −0 into 0. */
MFCMA_SHARED double mfcma_nearest_integer(double x, double lower, double upper) {
    return mfcma_clamp(nearbyint(x), ceil(lower), floor(upper)) + 0.0;
}

/* The greatest deviation, `unit` times the magnitude. An integer's is none once rounding hides it.
 */
typedef struct mfcma_measure_unrounded {
    double unit, hidden;
} mfcma_measure_unrounded;

MFCMA_SHARED void mfcma_measure_unrounded_at(const mfcma_measure_unrounded *a, mfcma_row row) {
    enum { MAGNITUDE, IS_INTEGER };
    const double deviation = a->unit * mfcma_get(row, MAGNITUDE);
    const double least = mfcma_get(row, IS_INTEGER) != 0 ? a->hidden : 0;
    mfcma_add_to_maximum(row, 0, deviation > least ? deviation : 0);
}

#endif
