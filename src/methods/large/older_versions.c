/* Carries a run of `large` over from format versions 1 and 2, which weighed the columns otherwise.
 * The gains take the difference, so the next population is the one that they would have drawn. */
#include "methods/large/large.h"

int64_t mfcma_period_in_version_1(const mfcma_large *self, int64_t variables) {
    const double n = (double)variables;
    return llround(1.2 / fmin(0.5, 0.23 * sqrt(fmax(1, self->parents / 6) / n) + 2 / n));
}

static double old_variance(const mfcma_large *self, double n, int64_t version, double age) {
    const double window = (double)self->ring.window;
    return version == 1
               ? fmin(fmin(7 / n, 0.6 / self->parents), 2 / (window + 2)) * exp(-4 * age / window)
               : fmin(fmin(20 / n, 1 / self->parents), 4 / (window + 4)) * exp(-5 * age / window);
}

mfcma_status mfcma_migrate_large(void *state, const mfcma_generation *now, mfcma_backend *backend,
                                 int64_t version, mfcma_error *error) {
    if (version > 2)
        return MFCMA_OK;
    mfcma_large *self = state;
    const mfcma_path_ring *ring = &self->ring;
    double remaining = 1;
    self->diagonal.warmth = 1;
    mfcma_weigh_columns(ring, now->number);
    for (int64_t age = 0; age < mfcma_filled_paths(ring, now->number); age++) {
        const int64_t column = mfcma_path_column(ring, now->number - 1, age);
        const double variance = old_variance(self, (double)now->setup->n, version, (double)age);
        ring->gains[column] *= sqrt(variance) * ring->gains[column] / ring->weights[column];
        remaining -= variance;
    }
    if (version == 2)
        return MFCMA_OK;
    /* In version 1, s² was what the columns' variances left of 1. D takes that over. */
    double *diagonal = mfcma_allocate(now->setup->n, sizeof(double));
    if (!diagonal)
        return MFCMA_NO_MEMORY(error, "a copy of the diagonal");
    mfcma_status status = mfcma_read_column(backend, MFCMA_DIAGONAL, 0, diagonal, error);
    for (int64_t i = 0; i < now->setup->n; i++)
        diagonal[i] *= sqrt(remaining);
    if (status == MFCMA_OK)
        status = mfcma_write_column(backend, MFCMA_DIAGONAL, 0, diagonal, error);
    mfcma_free(diagonal);
    return status;
}
