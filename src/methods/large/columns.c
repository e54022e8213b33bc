/* How much `large` trusts each column of its archive. A path that is no longer a flat direction
 * holds σ back, so each column has a gain that falls while the pairs show curvature along it. */
#include "methods/large/large.h"
#include "methods/large/numbers.h"
#include "support/normals.h"

enum { CHUNK = 2 * MFCMA_NORMALS_ALIGNMENT };

/* c = γ·√(c_1·exp(−6a/h)) for a column of age a */
void mfcma_weigh_columns(const mfcma_path_ring *ring, int64_t generation) {
    const double decay = exp(-window_decay / (double)ring->window);
    int64_t column = mfcma_path_column(ring, generation - 1, 0);
    double weight = sqrt(ring->newest_variance);
    for (int64_t age = 0, filled = mfcma_filled_paths(ring, generation); age < filled; age++) {
        ring->weights[column] = ring->gains[column] * weight;
        weight *= decay;
        column = (column > 0 ? column : ring->window) - 1;
    }
}

/* Rows [first, first + CHUNK) of (W∘W)·v. Drawing W again is cheaper than fetching it from a device
 * or from other ranks. */
static void sum_squared_weights(const mfcma_large *self, const mfcma_generation *now, int64_t first,
                                int64_t count, double *sums) {
    mfcma_fill_function *fill = mfcma_fill_for(now->shape->hardware.simd);
    const int64_t drawn = mfcma_round_up(count, MFCMA_NORMALS_ALIGNMENT);
    _Alignas(64) float normals[CHUNK];
    for (int64_t j = 0; j < now->sampling.layout.pairs; j++) {
        const uint64_t position = mfcma_stream_position(now->shape, now->sampling.stream_offset, j);
        const double weight = self->curvature_weights[j];
        fill(now->shape->seed, position + (uint64_t)first, drawn, normals);
        for (int64_t k = 0; k < drawn; k++)
            sums[k] += weight * mfcma_square(normals[k]);
    }
}

/* γ ← min(1, γ·exp(c_γ·((W∘W)·v − 0.8·ḡ)/√φ)). */
void mfcma_learn_column_gains(const mfcma_large *self, const mfcma_generation *now) {
    const mfcma_path_ring *ring = &self->ring;
    const int64_t filled = mfcma_filled_paths(ring, now->number);
    const double at_rest =
        resting_curvature * self->diagonal.measure.total[MFCMA_SUM_G] / (double)now->setup->n;
    const double rate = ring->gain_rate / sqrt(self->mirroring.share);
    for (int64_t first = 0; first < filled; first += CHUNK) {
        const int64_t count = mfcma_min(CHUNK, filled - first);
        double sums[CHUNK] = {0};
        sum_squared_weights(self, now, first, count, sums);
        for (int64_t k = 0; k < count; k++) {
            const double factor =
                mfcma_small_exp(mfcma_clamp(rate * (sums[k] - at_rest), -0.5, 0.5));
            ring->gains[first + k] = mfcma_clamp(ring->gains[first + k] * factor, least_gain, 1);
        }
    }
}
