/* The parts of the method `large`. docs/methods.md has the formulas. */
#ifndef MFCMA_METHODS_LARGE_H
#define MFCMA_METHODS_LARGE_H

#include "solver/search.h"

/* What method_state holds, in order. Only the gains outlast a generation. */
typedef struct mfcma_large_state {
    double *gains;      /* γ, one a column */
    double *pair_means; /* one a pair */
    double *vectors;    /* two of n numbers */
} mfcma_large_state;

static inline mfcma_large_state mfcma_large_state_of(const mfcma_search *search) {
    double *gains = search->method_state, *pair_means = gains + search->settings->window;
    return (mfcma_large_state){gains, pair_means, pair_means + search->constants.parents};
}

static inline int64_t mfcma_filled_paths(const mfcma_search *search) {
    return mfcma_min(mfcma_divide_up(search->generation, search->constants.period),
                     search->settings->window);
}

/* The column of age a, where the one that generation t wrote has age 0. */
static inline int64_t mfcma_path_column(const mfcma_search *search, int64_t generation,
                                        int64_t age) {
    return (generation / search->constants.period - age) % search->settings->window;
}

/* large_columns.c: c, from the columns' ages and gains. */
void mfcma_weigh_columns(mfcma_search *search);
void mfcma_learn_column_gains(mfcma_search *search);

/* large_diagonal.c */
mfcma_status mfcma_learn_diagonal(mfcma_search *search, mfcma_error *error);
mfcma_status mfcma_stretch_long_axes(mfcma_search *search, mfcma_error *error);

#endif
