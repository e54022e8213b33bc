/* How `large` learns D: steep coordinates from the pairs' curvature, and flat ones from p_c. */
#include "methods/large.h"
#include "support/error.h"

/* G ← (1 − c_G)·G + √(c_G·(2 − c_G)/2)·g, and D ← D∘exp(c_D·κ·g/2). κ grows with ‖G‖², so D moves
 * fast only while g keeps pointing one way. The survey's sums give the new ‖G‖² in advance. */
mfcma_status mfcma_learn_diagonal(mfcma_search *search, mfcma_error *error) {
    const double *survey = search->survey.value;
    const double n = (double)search->settings->n, rate = search->constants.diagonal_path_rate;
    mfcma_diagonal_update update = {.mean_g = survey[MFCMA_SUM_G] / n,
                                    .path_keep = 1 - rate,
                                    .path_gain = sqrt(rate * (2 - rate) / 2)};
    const double squared_path =
        mfcma_square(update.path_keep) * survey[MFCMA_SUM_PATH_PATH] +
        2 * update.path_keep * update.path_gain * survey[MFCMA_SUM_PATH_G] +
        mfcma_square(update.path_gain) * (survey[MFCMA_SUM_GG] - n * mfcma_square(update.mean_g));
    const double confidence = mfcma_clamp(squared_path / n - 1, 0.01, 1);
    update.rate = search->constants.diagonal_rate * confidence / 2;
    search->min_scale = -survey[MFCMA_NEGATED_MIN_DIAGONAL];
    search->max_scale = survey[MFCMA_MAX_DIAGONAL];
    return search->backend->ops->adapt_diagonal(search->backend, &update, error);
}

static double squared_length(const double *path, const double *diagonal, int64_t i) {
    return diagonal[i] > 0 ? mfcma_square(path[i] / diagonal[i]) : 0;
}

/* One flat coordinate hardly shows in the curvature, but its (p_c/D)² stands out of the others' by
 * more than chance allows. So does that of a few coupled ones, which G then shows to be steep. */
mfcma_status mfcma_stretch_long_axes(mfcma_search *search, mfcma_error *error) {
    const double path_rate = search->constants.path_rate, *path = search->evolution_path;
    const int64_t n = search->settings->n, interval = mfcma_max(1, llround(0.1 / path_rate));
    if (search->generation % interval != interval - 1)
        return MFCMA_OK;
    mfcma_backend *backend = search->backend;
    double *diagonal = mfcma_large_state_of(search).vectors, *curvature = diagonal + n, sum = 0;
    MFCMA_TRY(backend->ops->read(backend, MFCMA_DIAGONAL, 0, 1, diagonal, error));
    MFCMA_TRY(backend->ops->read(backend, MFCMA_DIAGONAL_PATH, 0, 1, curvature, error));
    for (int64_t i = 0; i < n; i++)
        sum += squared_length(path, diagonal, i);
    const double count = (double)search->settings->free_variables,
                 by_chance = (11 + 2 * log(count)) * sum / count;
    for (int64_t i = 0; i < n; i++) {
        const double length = squared_length(path, diagonal, i);
        if (length > by_chance && curvature[i] > -1)
            diagonal[i] =
                fmin(diagonal[i] * exp(fmin(1, length / by_chance - 1)), MFCMA_DIAGONAL_RANGE);
    }
    return backend->ops->write(backend, MFCMA_DIAGONAL, 0, 1, diagonal, error);
}
