/* The evolution path, p_c ← (1 − c_c)·p_c + √(μ_eff·c_c·(2 − c_c))·Δ, which the host keeps for
 * every back end. Where the method allows, the back end adds up some generations' Δ, and p_c takes
 * their sum at once: then it is what it would have been, and in between it lags. */
#ifndef MFCMA_SEARCH_PATH_H
#define MFCMA_SEARCH_PATH_H

#include "generation/view.h"

#define MFCMA_WAITING_STEPS_NAME "waiting steps"

typedef struct mfcma_path {
    void *values; /* p_c */
    int precision;
    int64_t stride, waiting; /* the most steps that may wait, and those that do */

    /* Of the generation under way. */
    mfcma_pass add_step;
    mfcma_cumulation cumulation;
    int source_precision;
    double keep, gain;
    bool is_due;
} mfcma_path;

/* Adds the path's part to the update's passes. */
void mfcma_plan_path(mfcma_path *path, const mfcma_generation *now, mfcma_update *update);
/* Once they have run, and the method has observed them. */
mfcma_status mfcma_update_path(mfcma_path *path, const mfcma_generation *now,
                               const mfcma_update *update, mfcma_backend *backend,
                               mfcma_range next_directions, mfcma_error *error);

#endif
