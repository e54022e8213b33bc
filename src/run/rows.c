/* A lean run's points, some rows at a time: there may be no room for a whole one. */
#include "files/vector_file.h"
#include "run/solver.h"

static int64_t own_number(const mfcma_solver *solver, int64_t point) {
    const bool has_best = solver->answer.current.basis != MFCMA_NOTHING;
    return point >= 0                               ? solver->shown.first + point
           : point == MFCMA_DETAIL_BEST && has_best ? MFCMA_LEAN_BEST
                                                    : MFCMA_LEAN_MEAN;
}

static mfcma_status fetch(mfcma_solver *solver, int64_t point, mfcma_range rows, int precision,
                          void *x, mfcma_error *error) {
    if (point != MFCMA_DETAIL_DEVIATION)
        return mfcma_lean_fetch(mfcma_as_lean(solver->search->local), own_number(solver, point),
                                rows, precision, x, error);
    mfcma_lean_deviation(solver->search, rows, precision, x);
    return MFCMA_OK;
}

mfcma_status mfcma_detail_get_rows(mfcma_solver *solver, int64_t point, int64_t first,
                                   int64_t count, void *x, void *const *stream,
                                   mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    mfcma_lean *lean = solver->search ? mfcma_as_lean(solver->search->local) : NULL;
    if (!lean || !x || (uintptr_t)x % mfcma_lean_bytes(lean, 1) != 0 ||
        (stream && !lean->session) || first < 0 || count < 1 ||
        count > solver->settings.setup.n - first ||
        point < (stream ? MFCMA_DETAIL_MEAN : MFCMA_DETAIL_DEVIATION) ||
        point >= (solver->asked ? solver->batch.count : 0))
        return MFCMA_BAD_INPUT(error, "a lean run has no such rows, or no such point is waiting");
    const mfcma_range rows = {first, first + count};
    if (!stream)
        return fetch(solver, point, rows, solver->settings.setup.precision, x, error);
    void *own = lean->base.shape.hardware.stream;
    MFCMA_TRY(lean->base.ops->order_streams(&lean->base, *stream, own, error));
    MFCMA_TRY(mfcma_lean_place(lean, own_number(solver, point), rows, x, error));
    return lean->base.ops->order_streams(&lean->base, own, *stream, error);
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
    MFCMA_TRY(fetch(self->solver, self->point, rows, 64, self->values, error));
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
