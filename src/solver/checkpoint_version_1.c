/* Carries a run of `large` over from format version 1, which had neither T nor the gains. */
#include "methods/large.h"
#include "solver/checkpoint.h"
#include "support/error.h"

int64_t mfcma_period_in_version_1(const mfcma_search *search) {
    const double n = (double)search->settings->n, parents = search->constants.effective_parents;
    return llround(1.2 / fmin(0.5, 0.23 * sqrt(fmax(1, parents / 6) / n) + 2 / n));
}

/* A column of age a weighed √(c_1·exp(−4a/h)), and s² was what their squares left of 1. The gains
 * and D take that over, so the next population is the one that version 1 would have drawn. */
mfcma_status mfcma_migrate_version_1(mfcma_search *search, mfcma_error *error) {
    if (search->settings->method != &mfcma_large_method)
        return MFCMA_OK;
    const mfcma_large_state state = mfcma_large_state_of(search);
    const double n = (double)search->settings->n, window = (double)search->settings->window;
    const double rate =
        fmin(fmin(7 / n, 0.6 / search->constants.effective_parents), 2 / (window + 2));
    double remaining = 1;
    mfcma_weigh_columns(search);
    for (int64_t age = 0; age < mfcma_filled_paths(search); age++) {
        const int64_t column = mfcma_path_column(search, search->generation - 1, age);
        const double variance = rate * exp(-4 * (double)age / window);
        state.gains[column] = sqrt(variance) / search->column_weights[column];
        remaining -= variance;
    }
    mfcma_backend *local = search->local;
    MFCMA_TRY(local->ops->read(local, MFCMA_DIAGONAL, 0, 1, state.vectors, error));
    for (int64_t i = 0; i < search->settings->n; i++)
        state.vectors[i] *= sqrt(remaining);
    return local->ops->write(local, MFCMA_DIAGONAL, 0, 1, state.vectors, error);
}
