/* How much `large` trusts each column of its archive. A path that is no longer a flat direction
 * holds σ back, so each column has a gain that falls while the pairs show curvature along it. */
#include "backends/cpu/normals.h"
#include "methods/large.h"

enum { CHUNK = 2 * MFCMA_NORMALS_ALIGNMENT };
static const double least_gain = 1e-4;

/* c = γ·√(c_1·exp(−5a/h)) for a column of age a */
void mfcma_weigh_columns(mfcma_search *search) {
    const int64_t window = search->settings->window, filled = mfcma_filled_paths(search);
    const double *gains = mfcma_large_state_of(search).gains, decay = exp(-2.5 / (double)window);
    int64_t column = mfcma_path_column(search, search->generation - 1, 0);
    double weight = sqrt(search->constants.rank_one_rate);
    for (int64_t age = 0; age < filled; age++) {
        search->column_weights[column] = gains[column] * weight;
        weight *= decay;
        column = (column > 0 ? column : window) - 1;
    }
}

/* Rows [first, first + CHUNK) of (W∘W)·v. Drawing W again is cheaper than fetching it from a device
 * or from other ranks. */
static void sum_squared_weights(const mfcma_search *search, int64_t first, int64_t count,
                                double *sums) {
    const mfcma_backend *backend = search->backend;
    mfcma_fill_function *fill = mfcma_fill_for(backend->shape.simd);
    const int64_t drawn = mfcma_round_up(count, MFCMA_NORMALS_ALIGNMENT);
    _Alignas(64) float normals[CHUNK];
    for (int64_t pair = 0; pair < backend->shape.all_directions; pair++) {
        const uint64_t position =
            mfcma_stream_position(&backend->shape, backend->sampling.stream_offset, pair);
        const double weight = search->second_weights[pair];
        fill(backend->shape.seed, position + (uint64_t)first, drawn, normals);
        for (int64_t k = 0; k < drawn; k++)
            sums[k] += weight * mfcma_square(normals[k]);
    }
}

/* γ ← min(1, γ·exp(c_γ·((W∘W)·v − 0.8·ḡ))). A gain is at rest where its column adds 0.8 times the
 * curvature of an average coordinate. */
void mfcma_learn_column_gains(mfcma_search *search) {
    double *gains = mfcma_large_state_of(search).gains;
    const int64_t filled = mfcma_filled_paths(search);
    const double rate = search->constants.gain_rate,
                 at_rest = 0.8 * search->survey.value[MFCMA_SUM_G] / (double)search->settings->n;
    for (int64_t first = 0; first < filled; first += CHUNK) {
        const int64_t count = mfcma_min(CHUNK, filled - first);
        double sums[CHUNK] = {0};
        sum_squared_weights(search, first, count, sums);
        for (int64_t k = 0; k < count; k++) {
            const double factor =
                mfcma_small_exp(mfcma_clamp(rate * (sums[k] - at_rest), -0.5, 0.5));
            gains[first + k] = mfcma_clamp(gains[first + k] * factor, least_gain, 1);
        }
    }
    if (search->generation % search->constants.period == 0)
        gains[mfcma_path_column(search, search->generation, 0)] = 1;
}
