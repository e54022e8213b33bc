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

/* P ← keep·P + shift·Δ + other·(a third vector) + path·p_c */
typedef struct mfcma_aim_probe {
    double keep, shift, other, path;
} mfcma_aim_probe;

MFCMA_SHARED void mfcma_aim_probe_at(const mfcma_aim_probe *a, mfcma_row row) {
    enum { PROBE, SHIFT, OTHER };
    mfcma_put(row, PROBE,
              a->keep * mfcma_get(row, PROBE) + a->shift * mfcma_get(row, SHIFT) +
                  a->other * mfcma_get(row, OTHER) + a->path * row.evolution_path);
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
