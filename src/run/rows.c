/* A lean run's points, some rows at a time: there may be no room for a whole one. */
#include "files/vector_file.h"
#include "run/solver.h"

static mfcma_status fetch(mfcma_solver *solver, int64_t point, mfcma_range rows, int precision,
                          void *x, void *const *stream, mfcma_error *error) {
    mfcma_backend *local = solver->search->local;
    const bool has_best = solver->answer.current.basis != MFCMA_NOTHING;
    const mfcma_array array = point >= 0                               ? MFCMA_POINTS
                              : point == MFCMA_DETAIL_DEVIATION        ? MFCMA_DIAGONAL
                              : point == MFCMA_DETAIL_BEST && has_best ? MFCMA_KEPT
                                                                       : MFCMA_MEAN;
    MFCMA_TRY(local->ops->rows(local, array,
                               point >= 0 ? solver->shown.first + point : array == MFCMA_KEPT, rows,
                               precision, x, stream, error));
    for (int64_t i = 0; i < mfcma_length(rows) && array == MFCMA_DIAGONAL; i++)
        mfcma_set_element(x, precision, i,
                          solver->search->now.sigma * mfcma_element(x, precision, i));
    return MFCMA_OK;
}

mfcma_status mfcma_detail_get_rows(mfcma_solver *solver, int64_t point, int64_t first,
                                   int64_t count, void *x, void *const *stream,
                                   mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    const int precision = solver->settings.setup.precision;
    if (!solver->search || !solver->search->local->ops->rows || !x ||
        (uintptr_t)x % (size_t)(precision / 8) != 0 || (stream && !solver->settings.cuda) ||
        first < 0 || count < 1 || count > solver->settings.setup.n - first ||
        point < (stream ? MFCMA_DETAIL_MEAN : MFCMA_DETAIL_DEVIATION) ||
        point >= (solver->asked ? solver->batch.count : 0))
        return MFCMA_BAD_INPUT(error, "a lean run has no such rows, or no such point is waiting");
    return fetch(solver, point, (mfcma_range){first, first + count}, precision, x, stream, error);
}

typedef struct reader {
    mfcma_solver *solver;
    int64_t point;
    double *values;
} reader;

static mfcma_status read_rows(void *context, mfcma_range rows, const double **values,
                              mfcma_error *error) {
    const reader *self = context;
    *values = self->values;
    MFCMA_TRY(fetch(self->solver, self->point, rows, 64, self->values, NULL, error));
    if (self->point == MFCMA_DETAIL_BEST)
        mfcma_clamp_rows_to_box(&self->solver->domain, rows, self->values);
    return MFCMA_OK;
}

mfcma_status mfcma_detail_write(mfcma_solver *solver, int64_t point, const char *path,
                                mfcma_error *error) {
    if (!solver || !path || (point != MFCMA_DETAIL_BEST && point != MFCMA_DETAIL_DEVIATION))
        return MFCMA_BAD_INPUT(error, "an argument is NULL, or there is no such vector to write");
    const int64_t n = solver->settings.setup.n;
    const bool is_lean = solver->settings.method->is_lean;
    reader self = {solver, point, mfcma_allocate(is_lean ? MFCMA_WRITTEN_ROWS : n, sizeof(double))};
    mfcma_status status = self.values ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the vector to write");
    if (status == MFCMA_OK && !is_lean)
        status = (point == MFCMA_DETAIL_BEST ? mfcma_get_best
                                             : mfcma_get_deviation)(solver, self.values, error);
    if (status == MFCMA_OK)
        status = is_lean ? mfcma_write_rows(path, n, read_rows, &self, error)
                         : mfcma_write_vector(path, n, self.values, error);
    mfcma_free(self.values);
    return status;
}
