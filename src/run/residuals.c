/* The residuals at the kept points, so that the answer has its own. */
#include "run/solver.h"

mfcma_status mfcma_hold_residuals(mfcma_solver *solver, int64_t count, mfcma_error *error) {
    double *rows = mfcma_allocate(MFCMA_KEPT_POINTS * count, sizeof(double));
    if (!rows)
        return MFCMA_NO_MEMORY(error, "the best point's residuals");
    for (int64_t i = 0; i < MFCMA_KEPT_POINTS * count; i++)
        rows[i] = NAN;
    mfcma_free(solver->kept_residuals);
    solver->kept_residuals = rows;
    return MFCMA_OK;
}

static void keep_row(mfcma_solver *solver, const mfcma_ledger *ledger, int64_t point, int place) {
    const int64_t m = ledger->residual_count;
    memcpy(solver->kept_residuals + place * m, ledger->residuals + point * m,
           (size_t)m * sizeof(double));
}

/* The answer may be a kept point with one variable moved. */
static bool shows_kept_point(const mfcma_referee *referee, mfcma_stand_in shown) {
    const mfcma_stand_in answer = mfcma_answer_of(referee);
    if (shown.place == answer.place && answer.variable >= 0)
        return shown.variable == answer.variable && shown.value == answer.value;
    return shown.place >= 0 && shown.variable < 0;
}

void mfcma_keep_residuals(mfcma_solver *solver, const mfcma_ledger *ledger, const int64_t *keep) {
    if (ledger->residual_count == 0)
        return;
    for (int64_t point = 0; point < mfcma_heads(ledger->count); point++)
        if (isfinite(ledger->f[point]) &&
            shows_kept_point(&solver->referee, ledger->stand_in[point]))
            keep_row(solver, ledger, point, ledger->stand_in[point].place);
    for (int place = 0; keep && place < MFCMA_KEPT_POINTS; place++)
        if (keep[place] >= 0)
            keep_row(solver, ledger, keep[place], place);
}

mfcma_status mfcma_get_residuals(mfcma_solver *solver, double *residuals, mfcma_error *error) {
    if (!solver || !residuals)
        return MFCMA_BAD_INPUT(error, "the solver or the place for the residuals is NULL");
    const int64_t m = solver->settings.setup.residuals;
    if (m == 0)
        return MFCMA_BAD_INPUT(error, "the run has no residuals");
    memcpy(residuals, solver->kept_residuals + solver->referee.incumbent * m,
           (size_t)m * sizeof(double));
    return MFCMA_OK;
}
