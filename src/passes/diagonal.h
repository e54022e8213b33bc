/* The passes that learn D from g, a generation's estimate of each coordinate's flatness, and from
 * its running sum G. Both take g, G and D. */
#ifndef MFCMA_PASSES_DIAGONAL_H
#define MFCMA_PASSES_DIAGONAL_H

#include "passes/row.h"

/* D stays within this factor of 1, so that float32 can hold D∘Z through any run. */
#define MFCMA_DIAGONAL_RANGE 1e18

typedef struct mfcma_measure_diagonal {
    double unused;
} mfcma_measure_diagonal;

enum {
    MFCMA_SUM_G,         /* Σg */
    MFCMA_SUM_GG,        /* Σg² */
    MFCMA_SUM_PATH_G,    /* ΣG·g */
    MFCMA_SUM_PATH_PATH, /* ΣG² */
    MFCMA_MAX_DIAGONAL,
    MFCMA_NEGATED_MIN_DIAGONAL /* fixed variables aside */
};

MFCMA_SHARED void mfcma_measure_diagonal_at(const mfcma_measure_diagonal *a, mfcma_row row) {
    enum { FLATNESS, PATH, DIAGONAL };
    const double g = mfcma_get(row, FLATNESS), path = mfcma_get(row, PATH),
                 diagonal = mfcma_get(row, DIAGONAL);
    mfcma_add_to_sum(row, MFCMA_SUM_G, g);
    mfcma_add_to_sum(row, MFCMA_SUM_GG, g * g);
    mfcma_add_to_sum(row, MFCMA_SUM_PATH_G, path * g);
    mfcma_add_to_sum(row, MFCMA_SUM_PATH_PATH, path * path);
    mfcma_add_to_maximum(row, MFCMA_MAX_DIAGONAL, diagonal);
    mfcma_add_to_maximum(row, MFCMA_NEGATED_MIN_DIAGONAL, diagonal > 0 ? -diagonal : -HUGE_VAL);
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

#endif
