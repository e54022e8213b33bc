/* The run's answer. For an exact f it is the best point seen. For a noisy one it is the point that
 * the step rule recommends, or an earlier search's, whichever has the lower estimate of f. */
#include "run/solver.h"

mfcma_status mfcma_keep_best(mfcma_solver *solver, int64_t count, mfcma_error *error) {
    const mfcma_search *search = solver->search;
    double best_f = solver->kept_f;
    int64_t best = -1;
    for (int64_t point = 0; point < count; point++) {
        if (!isfinite(search->fitness[point])) {
            solver->progress.non_finite_evaluations++;
        } else if (search->fitness[point] < best_f && !solver->progress.noisy) {
            best = point;
            best_f = search->fitness[point];
        }
    }
    if (best >= 0)
        MFCMA_TRY(search->backend->ops->keep_best(search->backend, best, error));
    solver->kept_f = best_f;
    return MFCMA_OK;
}

void mfcma_update_answer(mfcma_solver *solver) {
    const mfcma_verdict verdict = mfcma_verdict_of(solver->search);
    if (verdict.noisy && !solver->progress.noisy) {
        solver->progress.noisy = true;
        solver->kept_f = INFINITY; /* it was luck */
    }
    solver->progress.best_f = fmin(solver->kept_f, verdict.noisy ? verdict.f : INFINITY);
}

mfcma_status mfcma_get_mean(mfcma_solver *solver, double *x, mfcma_error *error) {
    if (!solver || !x)
        return MFCMA_BAD_INPUT(error, "the solver or the place for the point is NULL");
    MFCMA_TRY(mfcma_search_point(solver->search, MFCMA_MEAN, x, error));
    mfcma_clamp_to_box(&solver->domain, x);
    return MFCMA_OK;
}

mfcma_status mfcma_get_best(mfcma_solver *solver, double *x, mfcma_error *error) {
    if (!solver || !x || solver->progress.best_f == INFINITY)
        return mfcma_get_mean(solver, x, error);
    const mfcma_search *search = solver->search;
    MFCMA_TRY(solver->progress.best_f == solver->kept_f
                  ? mfcma_read_column(search->local, MFCMA_BEST, 0, x, error)
                  : mfcma_search_point(search, mfcma_verdict_of(search).vector, x, error));
    mfcma_clamp_to_box(&solver->domain, x);
    return MFCMA_OK;
}

mfcma_status mfcma_hand_on_answer(mfcma_solver *solver, mfcma_search *to, mfcma_error *error) {
    double *best = mfcma_allocate(solver->progress.n, sizeof(double));
    mfcma_status status =
        best ? mfcma_get_best(solver, best, error) : MFCMA_NO_MEMORY(error, "the best point");
    if (status == MFCMA_OK)
        status = mfcma_write_column(to->local, MFCMA_BEST, 0, best, error);
    mfcma_free(best);
    return status;
}
