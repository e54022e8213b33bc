/* The parts of the method `large`; numbers.h has the formulas. Outside this folder, only
 * tests look at them. */
#ifndef MFCMA_METHODS_LARGE_LARGE_H
#define MFCMA_METHODS_LARGE_LARGE_H

#include "methods/weights.h"

/* The archive: a ring of paths, each written for T generations. */
typedef struct mfcma_path_ring {
    int64_t window, period;  /* h, T */
    double newest_variance;  /* c_1 */
    double gain_rate;        /* c_γ */
    double *gains, *weights; /* γ and c, one a column */
} mfcma_path_ring;

typedef struct mfcma_diagonal_learner {
    double rate, path_rate; /* c_D, c_G */
    mfcma_array path;       /* G */
    double warmth;          /* the variance that chance has given G so far; it tends to 1 */
    double confidence;      /* κ */
    mfcma_pass measure;
} mfcma_diagonal_learner;

/* How often a generation is made of mirrored pairs. */
typedef struct mfcma_mirroring {
    double even_share; /* e: the share of f's variance that a pair's members have in common */
    double share;      /* φ */
    double credit;     /* gains φ a generation; a mirrored one spends 1 */
} mfcma_mirroring;

typedef struct mfcma_large {
    mfcma_path_ring ring;
    mfcma_diagonal_learner diagonal;
    mfcma_mirroring mirroring;
    double parents;                            /* μ_w: 1/Σw² */
    double momentum;                           /* β: the mean moves by σ·(Δ + β·p_c) */
    double *rank_weights;                      /* w */
    double *shift_weights, *curvature_weights; /* u and v, one a direction */
    double *pair_means;
    int64_t *pair_ranking; /* and as much again, to sort it */
} mfcma_large;

static inline int64_t mfcma_filled_paths(const mfcma_path_ring *ring, int64_t generation) {
    return mfcma_min(mfcma_divide_up(generation, ring->period), ring->window);
}

/* The column of age a, where the one that the generation wrote has age 0. */
static inline int64_t mfcma_path_column(const mfcma_path_ring *ring, int64_t generation,
                                        int64_t age) {
    return (generation / ring->period - age) % ring->window;
}

/* selection.c: u; and for a mirrored generation, v and e. */
void mfcma_weigh_by_slope(const mfcma_large *self, const mfcma_generation *now);
void mfcma_weigh_by_curvature(mfcma_large *self, const mfcma_generation *now);
/* Decides φ, and whether the next generation is mirrored. */
void mfcma_plan_mirroring(mfcma_large *self, const mfcma_generation *now);

/* columns.c: c, from the columns' ages and gains. */
void mfcma_weigh_columns(const mfcma_path_ring *ring, int64_t generation);
void mfcma_learn_column_gains(const mfcma_large *self, const mfcma_generation *now);

/* diagonal.c */
mfcma_status mfcma_learn_diagonal(mfcma_diagonal_learner *learner, const mfcma_generation *now,
                                  mfcma_backend *backend, mfcma_error *error);
mfcma_status mfcma_stretch_long_axes(const mfcma_diagonal_learner *learner,
                                     const mfcma_generation *now, mfcma_backend *backend,
                                     int64_t path_column, mfcma_error *error);

/* older_versions.c */
int64_t mfcma_period_in_version_1(const mfcma_large *self, int64_t n);
mfcma_status mfcma_migrate_large(void *state, const mfcma_generation *now, mfcma_backend *backend,
                                 int64_t version, mfcma_error *error);

#endif
