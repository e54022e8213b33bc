/* The fold that keeps points inside their bounds, and how much of the box a population fills. */
#ifndef MFCMA_PASSES_BOX_H
#define MFCMA_PASSES_BOX_H

#include "passes/row.h"

/* Maps the whole line onto [lower, upper]: the identity inside, a parabola within `margin` of a
 * bound, mirrored beyond. An optimum on a bound so becomes a smooth, symmetric one. It has no
 * branches, so that it vectorises; the selections discard what infinite bounds make NaN. */
MFCMA_SHARED double mfcma_into_box(double x, double lower, double upper, double margin) {
    const double low = lower - margin, high = upper + margin, period = 2 * (high - low);
    const double wrapped = low + fabs(x - low - period * nearbyint((x - low) / period));
    const double mirrored = x < low ? 2 * low - x : 2 * high - x;
    const double outside = period < INFINITY ? wrapped : mirrored;
    const double folded = mfcma_lesser(x - low, high - x) < 0 ? outside : x;
    const double depth = mfcma_lesser(folded - low, high - folded);
    const double rise = depth * (depth / (4 * margin));
    const double bent = folded - low < high - folded ? lower + rise : upper - rise;
    return mfcma_clamp(depth < 2 * margin ? bent : folded, lower, upper);
}

/* Σ min(1, deviation / the box's width), where a deviation is `unit` times the magnitude. */
typedef struct mfcma_measure_crowding {
    double unit;
} mfcma_measure_crowding;

MFCMA_SHARED void mfcma_measure_crowding_at(const mfcma_measure_crowding *a, mfcma_row row) {
    enum { MAGNITUDE, LOWER, UPPER };
    const double width = mfcma_get(row, UPPER) - mfcma_get(row, LOWER);
    const double deviation = a->unit * mfcma_get(row, MAGNITUDE);
    mfcma_add_to_sum(row, 0, width > 0 ? mfcma_lesser(deviation / width, 1) : 0);
}

#endif
