/* The passes that learn D from g, a generation's estimate of each coordinate's flatness, and from
 * its running sum G; and from p_c. */
#ifndef MFCMA_PASSES_DIAGONAL_H
#define MFCMA_PASSES_DIAGONAL_H

#include "passes/row.h"

/* D stays within this factor of 1, so that float32 can hold D∘Z through any run. */
#define MFCMA_DIAGONAL_RANGE 1e18

typedef struct mfcma_measure_diagonal {
    double unused;
} mfcma_measure_diagonal;

enum {
    MFCMA_SUM_G,        /* Σg */
    MFCMA_SUM_GG,       /* Σg² */
    MFCMA_SUM_PATH_G,   /* ΣG·g */
    MFCMA_SUM_PATH_PATH /* ΣG² */
};

MFCMA_SHARED void mfcma_measure_diagonal_at(const mfcma_measure_diagonal *a, mfcma_row row) {
    enum { FLATNESS, PATH };
    const double g = mfcma_get(row, FLATNESS), path = mfcma_get(row, PATH);
    mfcma_add_to_sum(row, MFCMA_SUM_G, g);
    mfcma_add_to_sum(row, MFCMA_SUM_GG, g * g);
    mfcma_add_to_sum(row, MFCMA_SUM_PATH_G, path * g);
    mfcma_add_to_sum(row, MFCMA_SUM_PATH_PATH, path * path);
}

typedef struct mfcma_adapt_diagonal {
    double mean_g;
    double path_keep, path_gain;    /* G ← keep·G + gain·(g − mean_g) */
    double rate;                    /* D ← D·exp(rate·(g − mean_g)), by at most √e */
    double by_chance, outlier_rate; /* where G² was above the first, the rate is the second */
} mfcma_adapt_diagonal;

MFCMA_SHARED void mfcma_adapt_diagonal_at(const mfcma_adapt_diagonal *a, mfcma_row row) {
    enum { FLATNESS, PATH, DIAGONAL };
    const double g = mfcma_get(row, FLATNESS) - a->mean_g;
    const double rate =
        mfcma_square(mfcma_get(row, PATH)) > a->by_chance ? a->outlier_rate : a->rate;
    const double scaled =
        mfcma_get(row, DIAGONAL) * mfcma_small_exp(mfcma_clamp(rate * g, -0.5, 0.5));
    mfcma_put(row, PATH, a->path_keep * mfcma_get(row, PATH) + a->path_gain * g);
    /* A fixed variable has D = 0. */
    mfcma_put(row, DIAGONAL,
              scaled > 0 ? mfcma_clamp(scaled, 1 / MFCMA_DIAGONAL_RANGE, MFCMA_DIAGONAL_RANGE) : 0);
}

/* (p_c/D)², where D is the first operand. */
MFCMA_SHARED double mfcma_squared_path_at(mfcma_row row) {
    const double diagonal = mfcma_get(row, 0);
    return diagonal > 0 ? mfcma_square(row.evolution_path / diagonal) : 0;
}

typedef struct mfcma_measure_path {
    double unused;
} mfcma_measure_path;

MFCMA_SHARED void mfcma_measure_path_at(const mfcma_measure_path *a, mfcma_row row) {
    mfcma_add_to_sum(row, 0, mfcma_squared_path_at(row));
}

/* D ← D·exp((p_c/D)²/by_chance − 1), if that is more and G is above the floor; by at most e. */
typedef struct mfcma_stretch_axes {
    double by_chance, floor;
} mfcma_stretch_axes;

MFCMA_SHARED void mfcma_stretch_axes_at(const mfcma_stretch_axes *a, mfcma_row row) {
    enum { DIAGONAL, PATH };
    const double excess = mfcma_clamp(mfcma_squared_path_at(row) / a->by_chance - 1, 0, 1);
    const double growth =
        mfcma_get(row, PATH) > a->floor ? mfcma_square(mfcma_small_exp(excess / 2)) : 1;
    mfcma_put(row, DIAGONAL, mfcma_lesser(mfcma_get(row, DIAGONAL) * growth, MFCMA_DIAGONAL_RANGE));
}

#endif
