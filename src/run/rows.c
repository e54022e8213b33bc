/* Giving a run its constraints. */
#include "run/solver.h"

static mfcma_status check_counts(const mfcma_solver *solver, long long inequalities,
                                 long long equalities, mfcma_error *error) {
    const mfcma_setup *setup = &solver->settings.setup;
    if (inequalities < 0 || equalities < 0 || equalities > MFCMA_MAX_CONSTRAINTS - inequalities)
        return MFCMA_BAD_INPUT(error,
                               "%lld inequalities and %lld equalities are out of range: a run "
                               "takes at most %d constraints",
                               inequalities, equalities, MFCMA_MAX_CONSTRAINTS);
    if (mfcma_constraint_count(setup) > 0 || solver->progress.evaluations > 0 || !solver->search ||
        solver->ledger.told > 0)
        return MFCMA_BAD_INPUT(error,
                               "the count of constraints can't change: this run has %lld "
                               "inequalities and %lld equalities, not %lld and %lld",
                               (long long)setup->inequalities, (long long)setup->equalities,
                               inequalities, equalities);
    return MFCMA_OK;
}

mfcma_status mfcma_set_constraints(mfcma_solver *solver, int64_t inequalities, int64_t equalities,
                                   mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    mfcma_settings settings = solver->settings;
    if (inequalities == settings.setup.inequalities && equalities == settings.setup.equalities)
        return MFCMA_OK;
    MFCMA_TRY(check_counts(solver, inequalities, equalities, error));
    settings.setup.inequalities = inequalities;
    settings.setup.equalities = equalities;
    const mfcma_plan without = mfcma_plan_search(&solver->settings, solver->schedule.population),
                     plan = mfcma_plan_search(&settings, solver->schedule.population);
    MFCMA_TRY(mfcma_check_fit_of_constraints(&settings, &without, error));
    mfcma_ledger *ledger = &solver->ledger;
    MFCMA_TRY(mfcma_widen_ledger(ledger, inequalities + equalities, error));
    const mfcma_status status = mfcma_search_constrain(solver->search, &plan, error);
    ledger->width = status == MFCMA_OK ? ledger->width : 0;
    MFCMA_TRY(status);
    solver->settings.setup = settings.setup;
    mfcma_place_constraints(solver);
    mfcma_update_progress(solver);
    return MFCMA_OK;
}
