/* The answer's points. They stay in the search's back end, so that none crosses the bus in a
 * generation; but an earlier search's mean and deviation are on the host. */
#include "files/vector_file.h"
#include "run/solver.h"

enum { CENTRE = MFCMA_DETAIL_ORIGIN - 1 };

/* `point` is as in mfcma_detail_get_rows. Until a point has a value, the best is the mean. */
static mfcma_status read_rows(mfcma_solver *solver, int64_t point, mfcma_range rows, int precision,
                              void *x, void *const *stream, mfcma_error *error) {
    const mfcma_referee *referee = &solver->referee;
    const mfcma_finding *best = &referee->kept[referee->incumbent];
    const bool is_kept = point == MFCMA_DETAIL_BEST && isfinite(best->seen);
    const mfcma_array array = point >= 0                        ? MFCMA_POINTS
                              : point == MFCMA_DETAIL_DEVIATION ? MFCMA_DIAGONAL
                              : point == MFCMA_DETAIL_ORIGIN    ? MFCMA_ORIGIN
                              : is_kept                         ? MFCMA_KEPT
                                                                : MFCMA_MEAN;
    MFCMA_TRY(mfcma_search_rows(solver->search, array,
                                point >= 0 ? solver->shown.first + point
                                : is_kept  ? referee->incumbent
                                           : 0,
                                rows, precision, x, stream, error));
    if (is_kept && !stream && mfcma_contains(rows, referee->moved.variable))
        mfcma_set_element(x, precision, referee->moved.variable - rows.first, referee->moved.value);
    if (array != MFCMA_DIAGONAL && precision == 64 && !stream)
        mfcma_clamp_rows_to_box(&solver->domain, rows, x);
    return MFCMA_OK;
}

/* A later search's mean and deviation count once it has learned something, and has the answer. */
static bool speaks_for_run(const mfcma_solver *solver) {
    return !solver->earlier_best ||
           (!solver->referee.is_earlier && mfcma_gauges_of(solver->search).updates > 0);
}

static mfcma_status get_point(mfcma_solver *solver, int64_t point, double *x, mfcma_error *error) {
    if (!solver || !x)
        return MFCMA_BAD_INPUT(error, "the solver or the place for the point is NULL");
    const int64_t n = solver->settings.setup.n;
    if (solver->search && (point == CENTRE || point == MFCMA_DETAIL_BEST || speaks_for_run(solver)))
        return read_rows(solver, point, (mfcma_range){0, n}, 64, x, NULL, error);
    const double *earlier = point == MFCMA_DETAIL_BEST        ? solver->earlier_best
                            : point == MFCMA_DETAIL_DEVIATION ? solver->earlier_deviation
                                                              : solver->earlier_mean;
    memmove(x, earlier, (size_t)n * sizeof *x);
    return MFCMA_OK;
}

mfcma_status mfcma_get_best(mfcma_solver *solver, double *x, mfcma_error *error) {
    return get_point(solver, MFCMA_DETAIL_BEST, x, error);
}

mfcma_status mfcma_get_mean(mfcma_solver *solver, double *x, mfcma_error *error) {
    return get_point(solver, MFCMA_DETAIL_MEAN, x, error);
}

mfcma_status mfcma_get_centre(mfcma_solver *solver, double *x, mfcma_error *error) {
    return get_point(solver, CENTRE, x, error);
}

mfcma_status mfcma_get_deviation(mfcma_solver *solver, double *deviation, mfcma_error *error) {
    return get_point(solver, MFCMA_DETAIL_DEVIATION, deviation, error);
}

mfcma_status mfcma_hold_earlier_points(mfcma_solver *solver, mfcma_error *error) {
    const int64_t n = solver->settings.setup.n;
    if (!solver->earlier_best)
        solver->earlier_best = mfcma_allocate(3 * n, sizeof(double));
    if (!solver->earlier_best)
        return MFCMA_NO_MEMORY(error, "the best point so far");
    solver->earlier_mean = solver->earlier_best + n;
    solver->earlier_deviation = solver->earlier_mean + n;
    solver->settings.holds_earlier_points = true;
    return MFCMA_OK;
}

mfcma_status mfcma_keep_points_of_search(mfcma_solver *solver, mfcma_error *error) {
    MFCMA_TRY(mfcma_hold_earlier_points(solver, error));
    MFCMA_TRY(mfcma_get_best(solver, solver->earlier_best, error));
    MFCMA_TRY(mfcma_get_deviation(solver, solver->earlier_deviation, error));
    return mfcma_get_mean(solver, solver->earlier_mean, error);
}

mfcma_status mfcma_recover_start(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_range all = {0, solver->settings.setup.n};
    mfcma_field *x0 = &solver->domain.field[MFCMA_OPTION_X0];
    mfcma_free(x0->values);
    *x0 = (mfcma_field){true, .values = mfcma_allocate(all.end, sizeof(double))};
    if (!x0->values)
        return MFCMA_NO_MEMORY(error, "the start");
    MFCMA_TRY(mfcma_search_rows(solver->search, MFCMA_KEPT, MFCMA_START, all, 64, x0->values, NULL,
                                error));
    mfcma_clamp_to_box(&solver->domain, x0->values);
    return MFCMA_OK;
}

mfcma_status mfcma_detail_get_rows(mfcma_solver *solver, int64_t point, int64_t first,
                                   int64_t count, void *x, void *const *stream,
                                   mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    const int precision = solver->settings.setup.precision;
    if (!mfcma_is_lean(&solver->settings) || !x || (uintptr_t)x % (size_t)(precision / 8) != 0 ||
        (stream && !solver->settings.cuda) || first < 0 || count < 1 ||
        count > solver->settings.setup.n - first ||
        point < (stream          ? MFCMA_DETAIL_MEAN
                 : solver->asked ? MFCMA_DETAIL_ORIGIN
                                 : MFCMA_DETAIL_DEVIATION) ||
        point >= (solver->asked ? solver->batch.count : 0))
        return MFCMA_BAD_INPUT(error, "a lean run has no such rows, or no such point is waiting");
    return read_rows(solver, point, (mfcma_range){first, first + count}, precision, x, stream,
                     error);
}

typedef struct reader {
    mfcma_solver *solver;
    int64_t point;
    double *values;
} reader;

static mfcma_status read_next_rows(void *context, mfcma_range rows, const double **values,
                                   mfcma_error *error) {
    const reader *self = context;
    *values = self->values;
    return read_rows(self->solver, self->point, rows, 64, self->values, NULL, error);
}

/* A lean run may have no room for a whole vector. */
mfcma_status mfcma_detail_write(mfcma_solver *solver, int64_t point, const char *path,
                                mfcma_error *error) {
    if (!solver || !path || (point != MFCMA_DETAIL_BEST && point != MFCMA_DETAIL_DEVIATION))
        return MFCMA_BAD_INPUT(error, "an argument is NULL, or there is no such vector to write");
    const int64_t n = solver->settings.setup.n;
    const bool in_rows = mfcma_is_lean(&solver->settings);
    reader self = {solver, point, mfcma_allocate(in_rows ? MFCMA_WRITTEN_ROWS : n, sizeof(double))};
    mfcma_status status = !self.values ? MFCMA_NO_MEMORY(error, "the vector to write")
                          : in_rows    ? mfcma_write_rows(path, n, read_next_rows, &self, error)
                                       : get_point(solver, point, self.values, error);
    if (status == MFCMA_OK && !in_rows)
        status = mfcma_write_vector(path, n, self.values, error);
    mfcma_free(self.values);
    return status;
}
