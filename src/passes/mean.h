/* The passes that move the mean and the probes' direction, and measure the population's spread. */
#ifndef MFCMA_PASSES_MEAN_H
#define MFCMA_PASSES_MEAN_H

#include "passes/row.h"

/* m ← m + step·(Δ + momentum·p_c) */
typedef struct mfcma_move_mean {
    double step, momentum;
} mfcma_move_mean;

MFCMA_SHARED void mfcma_move_mean_at(const mfcma_move_mean *a, mfcma_row row) {
    enum { MEAN, SHIFT };
    mfcma_put(row, MEAN,
              mfcma_get(row, MEAN) +
                  a->step * (mfcma_get(row, SHIFT) + a->momentum * row.evolution_path));
}

/* One position ← keep·itself + (1 − keep)·another */
typedef struct mfcma_blend {
    double keep;
} mfcma_blend;

MFCMA_SHARED void mfcma_blend_at(const mfcma_blend *a, mfcma_row row) {
    mfcma_put(row, 0, a->keep * mfcma_get(row, 0) + (1 - a->keep) * mfcma_get(row, 1));
}

/* A position ← keep·itself + second·the second operand + third·the third + path·p_c */
typedef struct mfcma_combine {
    double keep, second, third, path;
} mfcma_combine;

MFCMA_SHARED void mfcma_combine_at(const mfcma_combine *a, mfcma_row row) {
    mfcma_put(row, 0,
              a->keep * mfcma_get(row, 0) + a->second * mfcma_get(row, 1) +
                  a->third * mfcma_get(row, 2) + a->path * row.evolution_path);
}

/* S ← keep·S + gain·Δ: the steps that p_c has yet to take in. */
typedef struct mfcma_add_step {
    double keep, gain;
} mfcma_add_step;

MFCMA_SHARED void mfcma_add_step_at(const mfcma_add_step *a, mfcma_row row) {
    mfcma_put(row, 0, a->keep * mfcma_get(row, 0) + a->gain * mfcma_get(row, 1));
}

/* L ← keep·L + step·Δ/D: the mean's recent way, with every coordinate on one scale. */
typedef struct mfcma_extend_trail {
    double keep, step;
} mfcma_extend_trail;

enum { MFCMA_SQUARED_TRAIL, MFCMA_SQUARED_STEP };

MFCMA_SHARED void mfcma_extend_trail_at(const mfcma_extend_trail *a, mfcma_row row) {
    enum { TRAIL, SHIFT, DIAGONAL };
    const double diagonal = mfcma_get(row, DIAGONAL);
    const double step = diagonal > 0 ? a->step * mfcma_get(row, SHIFT) / diagonal : 0;
    const double trail = a->keep * mfcma_get(row, TRAIL) + step;
    mfcma_put(row, TRAIL, trail);
    mfcma_add_to_sum(row, MFCMA_SQUARED_TRAIL, trail * trail);
    mfcma_add_to_sum(row, MFCMA_SQUARED_STEP, step * step);
}

/* How the step Δ continues the way d that led to it, from a running average to the mean before it
 * moved. Both are divided by D. */
typedef struct mfcma_measure_turn {
    double step, momentum; /* of the move, which has been made */
} mfcma_measure_turn;

enum { MFCMA_STEP_ALONG_WAY, MFCMA_SQUARED_WAY };

MFCMA_SHARED void mfcma_measure_turn_at(const mfcma_measure_turn *a, mfcma_row row) {
    enum { MEAN, SHIFT, DIAGONAL, AVERAGE };
    const double diagonal = mfcma_get(row, DIAGONAL), shift = mfcma_get(row, SHIFT);
    const double scale = diagonal > 0 ? 1 / diagonal : 0;
    /* In units of the step, since squares of x's own may overflow. */
    const double way = scale * ((mfcma_get(row, MEAN) - mfcma_get(row, AVERAGE)) / a->step -
                                (shift + a->momentum * row.evolution_path));
    mfcma_add_to_sum(row, MFCMA_STEP_ALONG_WAY, scale * shift * way);
    mfcma_add_to_sum(row, MFCMA_SQUARED_WAY, way * way);
}

/* A coordinate's deviation is `unit` times its magnitude. */
typedef struct mfcma_measure_spread {
    double unit;
    double resolution, least_deviation; /* a smaller deviation is lost in rounding */
} mfcma_measure_spread;

enum {
    MFCMA_RESOLVED, /* the coordinates whose deviation shows in the working precision */
    MFCMA_MAX_MEAN,
    MFCMA_MAX_DEVIATION,
    MFCMA_NEGATED_MIN_DEVIATION /* fixed variables, which have D = 0, aside */
};

MFCMA_SHARED void mfcma_measure_spread_at(const mfcma_measure_spread *a, mfcma_row row) {
    enum { MEAN, MAGNITUDE, DIAGONAL };
    const double deviation = a->unit * mfcma_get(row, MAGNITUDE), size = fabs(mfcma_get(row, MEAN));
    mfcma_add_to_sum(row, MFCMA_RESOLVED,
                     deviation > a->resolution * size + a->least_deviation ? 1 : 0);
    mfcma_add_to_maximum(row, MFCMA_MAX_MEAN, size);
    mfcma_add_to_maximum(row, MFCMA_MAX_DEVIATION, deviation);
    mfcma_add_to_maximum(row, MFCMA_NEGATED_MIN_DEVIATION,
                         mfcma_get(row, DIAGONAL) > 0 ? -deviation : -HUGE_VAL);
}

#endif
