/* The run's answer. For an exact f it is the best point seen. For a noisy one it is the point that
 * the step rule recommends, or an earlier search's, whichever has the lower estimate of f.
 * Under constraints, only a recommended point that was evaluated can be known to be feasible. */
#include "run/solver.h"

static double violation_at(const mfcma_search *search, int64_t point) {
    const mfcma_setup *setup = &search->plan.setup;
    return mfcma_violation(setup, search->constraints + point * mfcma_constraint_count(setup));
}

mfcma_status mfcma_keep_best(mfcma_solver *solver, int64_t count, mfcma_error *error) {
    const mfcma_search *search = solver->search;
    const bool follows = solver->progress.noisy && mfcma_constraint_count(&search->plan.setup) > 0;
    double best_f = solver->kept_f, least = solver->progress.violation;
    int64_t best = -1;
    for (int64_t point = 0; point < count; point++) {
        const double f = search->objective[point], violation = violation_at(search, point);
        /* The first extra point is the recommended one. */
        const bool is_recommended = follows && point == mfcma_ranked(&search->now);
        /* The estimate lags, and may still hold lower values from outside. */
        const double estimate = is_recommended ? mfcma_verdict_of(search).f : INFINITY;
        const double value = isfinite(estimate) ? fmax(f, estimate) : f;
        const bool counts = !solver->progress.noisy || is_recommended;
        if (!isfinite(f)) {
            solver->progress.non_finite_evaluations++;
        } else if (violation < least || (violation == least && counts && value < best_f)) {
            best = point;
            best_f = value;
            least = violation;
        }
    }
    if (best >= 0)
        MFCMA_TRY(search->backend->ops->keep_best(search->backend, best, error));
    solver->kept_f = best_f;
    solver->progress.violation = least;
    return MFCMA_OK;
}

void mfcma_update_answer(mfcma_solver *solver) {
    const mfcma_verdict verdict = mfcma_verdict_of(solver->search);
    const bool recommends = verdict.noisy && mfcma_constraint_count(&solver->settings.setup) == 0;
    if (recommends && !solver->progress.noisy)
        solver->kept_f = INFINITY; /* it was luck */
    solver->progress.noisy |= verdict.noisy;
    solver->progress.best_f =
        mfcma_signed(&solver->settings, fmin(solver->kept_f, recommends ? verdict.f : INFINITY));
}

mfcma_status mfcma_get_mean(mfcma_solver *solver, double *x, mfcma_error *error) {
    if (!solver || !x)
        return MFCMA_BAD_INPUT(error, "the solver or the place for the point is NULL");
    MFCMA_TRY(mfcma_search_point(solver->search, MFCMA_MEAN, x, error));
    mfcma_clamp_to_box(&solver->domain, x);
    return MFCMA_OK;
}

mfcma_status mfcma_get_best(mfcma_solver *solver, double *x, mfcma_error *error) {
    if (!solver || !x || isinf(solver->progress.best_f))
        return mfcma_get_mean(solver, x, error);
    const mfcma_search *search = solver->search;
    MFCMA_TRY(mfcma_signed(&solver->settings, solver->progress.best_f) == solver->kept_f
                  ? mfcma_read_column(search->local, MFCMA_BEST, 0, x, error)
                  : mfcma_search_point(search, mfcma_verdict_of(search).vector, x, error));
    mfcma_clamp_to_box(&solver->domain, x);
    return MFCMA_OK;
}
