/* The fold that keeps points inside their bounds, and how much of the box a population fills. */
#ifndef MFCMA_PASSES_BOX_H
#define MFCMA_PASSES_BOX_H

#include "passes/row.h"

/* Maps the whole line onto [lower, upper]: the identity inside, a parabola within `margin` of a
 * bound, mirrored beyond. An optimum on a bound so becomes a smooth, symmetric one. It has no
 * branches, so that it vectorises; the selections discard what infinite bounds make NaN. */
// NOLINTBEGIN(bugprone-macro-parentheses): a type takes none
#define MFCMA_DEFINE_FOLD(name, real, absolute, nearest)                                           \
    MFCMA_SHARED real name(real x, real lower, real upper, real margin) {                          \
        const real low = lower - margin, high = upper + margin, period = 2 * (high - low);         \
        const real wrapped = low + absolute(x - low - period * nearest((x - low) / period));       \
        const real mirrored = x < low ? 2 * low - x : 2 * high - x;                                \
        const real outside = period < INFINITY ? wrapped : mirrored;                               \
        const real folded = (x - low < high - x ? x - low : high - x) < 0 ? outside : x;           \
        const real depth = folded - low < high - folded ? folded - low : high - folded;            \
        const real rise = depth * (depth / (4 * margin));                                          \
        const real bent = folded - low < high - folded ? lower + rise : upper - rise;              \
        const real inside = depth < 2 * margin ? bent : folded;                                    \
        const real above = inside > lower ? inside : lower;                                        \
        return above < upper ? above : upper;                                                      \
    }

/* The place nearest the box that folds onto x. */
#define MFCMA_DEFINE_UNFOLD(name, real, root)                                                      \
    MFCMA_SHARED real name(real x, real lower, real upper, real margin) {                          \
        const real depth = x - lower < upper - x ? x - lower : upper - x;                          \
        const real rise = 2 * root(margin) * root(depth > 0 ? depth : 0) - margin;                 \
        const real bent = x - lower < upper - x ? lower + rise : upper - rise;                     \
        return depth < margin ? bent : x;                                                          \
    }
// NOLINTEND(bugprone-macro-parentheses)
MFCMA_DEFINE_FOLD(mfcma_into_box, double, fabs, nearbyint)
MFCMA_DEFINE_FOLD(mfcma_into_narrow_box, float, fabsf, nearbyintf)
MFCMA_DEFINE_UNFOLD(mfcma_out_of_box, double, sqrt)
MFCMA_DEFINE_UNFOLD(mfcma_out_of_narrow_box, float, sqrtf)

MFCMA_SHARED double mfcma_margin_for(double lower, double upper, double sigma) {
    return mfcma_lesser((upper - lower) / 20, sigma);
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
