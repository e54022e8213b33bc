/* Each variable's standard deviation: σ·√(s²·D² + Σ c²·A²), before the layers' maps. */
#include "search/search.h"

static mfcma_status add_squares(mfcma_backend *backend, mfcma_array array, int64_t column,
                                double weight, double *values, double *sums, mfcma_error *error) {
    MFCMA_TRY(mfcma_read_column(backend, array, column, values, error));
    for (int64_t i = 0; i < backend->shape.n; i++)
        sums[i] += mfcma_square(weight * values[i]);
    return MFCMA_OK;
}

mfcma_status mfcma_search_deviation(mfcma_search *search, double *deviation, double *scratch,
                                    mfcma_error *error) {
    const int64_t n = search->plan.setup.n;
    mfcma_sampling next = {0};
    MFCMA_TRY(search->plan.method->weigh_archive(search->method_state, &search->now, search->local,
                                                 &next, error));
    double *values = scratch ? scratch : mfcma_allocate(next.filled > 0 ? n : 0, sizeof(double));
    if (!values)
        return MFCMA_NO_MEMORY(error, "the deviations");
    mfcma_status status = mfcma_read_column(search->local, MFCMA_DIAGONAL, 0, deviation, error);
    for (int64_t i = 0; i < n; i++)
        deviation[i] = mfcma_square(next.isotropic_scale * deviation[i]);
    for (int64_t k = 0; k < next.filled && status == MFCMA_OK; k++)
        status = add_squares(search->local, MFCMA_ARCHIVE, k, next.column_weights[k], values,
                             deviation, error);
    mfcma_free(scratch ? NULL : values);
    for (int64_t i = 0; i < n; i++)
        deviation[i] = fmin(search->now.sigma * sqrt(deviation[i]), MFCMA_LARGEST_FINITE);
    return status;
}
