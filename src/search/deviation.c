/* Each variable's standard deviation: σ·√(s²·D² + Σ c²·A²), before the layers' maps. */
#include "search/search.h"

void mfcma_lean_deviation(const mfcma_search *search, mfcma_range rows, int precision, void *to) {
    const mfcma_lean *lean = mfcma_as_lean(search->local);
    const mfcma_stretch *stretch =
        mfcma_stretch_of(lean->stretches, lean->stretch_count, rows.first);
    for (int64_t row = rows.first; row < rows.end; row++) {
        stretch += stretch->end <= row;
        mfcma_set_element(to, precision, row - rows.first, search->now.sigma * stretch->scale);
    }
}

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
    if (mfcma_as_lean(search->local)) {
        mfcma_lean_deviation(search, (mfcma_range){0, n}, 64, deviation);
        return MFCMA_OK;
    }
    mfcma_sampling next = {0};
    MFCMA_TRY(search->plan.method->weigh_archive(search->method_state, &search->now, search->local,
                                                 &next, error));
    double *values = scratch ? scratch : mfcma_allocate(n, sizeof(double));
    if (!values)
        return MFCMA_NO_MEMORY(error, "the deviations");
    memset(deviation, 0, (size_t)n * sizeof *deviation);
    mfcma_status status = add_squares(search->local, MFCMA_DIAGONAL, 0, next.isotropic_scale,
                                      values, deviation, error);
    for (int64_t k = 0; k < next.filled && status == MFCMA_OK; k++)
        status = add_squares(search->local, MFCMA_ARCHIVE, k, next.column_weights[k], values,
                             deviation, error);
    mfcma_free(scratch ? NULL : values);
    for (int64_t i = 0; i < n; i++)
        deviation[i] = fmin(search->now.sigma * sqrt(deviation[i]), MFCMA_LARGEST_FINITE);
    return status;
}
