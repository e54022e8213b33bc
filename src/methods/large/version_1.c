/* Carries a run of `large` over from format version 1, which had neither T nor the gains. */
#include "methods/large/large.h"

int64_t mfcma_period_in_version_1(const mfcma_generation *now) {
    const double n = (double)now->setup->n, parents = now->effective_parents;
    return llround(1.2 / fmin(0.5, 0.23 * sqrt(fmax(1, parents / 6) / n) + 2 / n));
}

/* A column of age a weighed √(c_1·exp(−4a/h)), and s² was what their squares left of 1. The gains
 * and D take that over, so the next population is the one that version 1 would have drawn. */
mfcma_status mfcma_migrate_large(void *state, const mfcma_generation *now, mfcma_backend *backend,
                                 int64_t version, mfcma_error *error) {
    if (version > 1)
        return MFCMA_OK;
    const mfcma_large *self = state;
    const mfcma_path_ring *ring = &self->ring;
    const double n = (double)now->setup->n, window = (double)ring->window;
    const double rate = fmin(fmin(7 / n, 0.6 / now->effective_parents), 2 / (window + 2));
    double remaining = 1, *diagonal = self->diagonal.copies;
    mfcma_weigh_columns(ring, now->number);
    for (int64_t age = 0; age < mfcma_filled_paths(ring, now->number); age++) {
        const int64_t column = mfcma_path_column(ring, now->number - 1, age);
        const double variance = rate * exp(-4 * (double)age / window);
        ring->gains[column] = sqrt(variance) / ring->weights[column];
        remaining -= variance;
    }
    MFCMA_TRY(mfcma_read_column(backend, MFCMA_DIAGONAL, 0, diagonal, error));
    for (int64_t i = 0; i < now->setup->n; i++)
        diagonal[i] *= sqrt(remaining);
    return mfcma_write_column(backend, MFCMA_DIAGONAL, 0, diagonal, error);
}
