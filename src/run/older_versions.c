/* Format versions 1 to 3 kept one best point for the whole run, in the search's back end, and left
 * a noisy run's in the step rule's vectors. Their header has put the first one's f into the current
 * finding, and the answer's own into the progress. */
#include "run/checkpoint.h"

static mfcma_status keep_recommended_point(mfcma_solver *solver, mfcma_error *error) {
    mfcma_search *search = solver->search;
    const mfcma_verdict verdict = mfcma_verdict_of(search);
    double *x = mfcma_allocate(solver->settings.setup.n, sizeof(double));
    mfcma_status status = x ? mfcma_search_point(search, verdict.vector, x, error)
                            : MFCMA_NO_MEMORY(error, "the best point");
    if (status == MFCMA_OK)
        status = mfcma_write_column(search->local, MFCMA_KEPT, 1, x, error);
    mfcma_free(x);
    solver->answer.current =
        (mfcma_finding){MFCMA_ESTIMATED,
                        mfcma_signed(&solver->settings, solver->progress.best_f),
                        0,
                        verdict.noise,
                        verdict.doubt,
                        INFINITY};
    return status;
}

static mfcma_status migrate_answer(mfcma_solver *solver, mfcma_error *error) {
    mfcma_answer *answer = &solver->answer;
    const mfcma_history *history = &solver->search->history;
    const double best_f = mfcma_signed(&solver->settings, solver->progress.best_f);
    const bool is_recommended = best_f != answer->current.f;
    const bool is_constrained = mfcma_constraint_count(&solver->settings.setup) > 0;
    if (!isfinite(answer->current.f))
        answer->current = mfcma_no_answer().current;
    else
        answer->current.basis = answer->noisy ? MFCMA_SAMPLED : MFCMA_SEEN;
    answer->current.noise = answer->noisy ? mfcma_verdict_of(solver->search).noise : 0;
    if (solver->schedule.restarts > 0) {
        /* The mean of the search that found the point is gone. */
        MFCMA_TRY(mfcma_keep_points_of_search(solver, error));
        memcpy(solver->earlier_mean, solver->earlier_best,
               (size_t)solver->settings.setup.n * sizeof(double));
        if (is_recommended || is_constrained || answer->noisy || best_f < history->record_best)
            mfcma_close_search(answer);
    }
    if (is_recommended) {
        answer->earlier = mfcma_no_answer().earlier;
        MFCMA_TRY(keep_recommended_point(solver, error));
    }
    /* Those versions didn't check that a search had settled inside its constraints. */
    mfcma_note_convergence(answer, mfcma_is_convergence(history->ending) && !is_constrained,
                           -INFINITY);
    return MFCMA_OK;
}

mfcma_status mfcma_migrate_run(mfcma_solver *solver, mfcma_error *error) {
    mfcma_schedule *schedule = &solver->schedule;
    solver->has_met_constraints = mfcma_constraint_count(&solver->settings.setup) > 0;
    const mfcma_terms terms = mfcma_terms_of(solver);
    const mfcma_tally tally = mfcma_tally_of(solver);
    const double own = (double)solver->search->now.number * (double)schedule->population;
    schedule->began_at = (int64_t)fmax(0, (double)tally.evaluations - own);
    schedule->phase = mfcma_phase_under(schedule, &terms, &tally);
    return migrate_answer(solver, error);
}
