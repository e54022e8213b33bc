/* Giving a run its constraints and its residuals. */
#include "run/solver.h"

static mfcma_status check_counts(const mfcma_solver *solver, long long inequalities,
                                 long long equalities, mfcma_error *error) {
    const mfcma_setup *setup = &solver->settings.setup;
    if (inequalities < 0 || equalities < 0 || equalities > MFCMA_MAX_CONSTRAINTS - inequalities)
        return MFCMA_BAD_INPUT(error,
                               "%lld inequalities and %lld equalities are out of range: a run "
                               "takes at most %d constraints",
                               inequalities, equalities, MFCMA_MAX_CONSTRAINTS);
    if (mfcma_constraint_count(setup) > 0 || !solver->search || !mfcma_has_only_failed(solver))
        return MFCMA_BAD_INPUT(error,
                               "the count of constraints can't change: this run has %lld "
                               "inequalities and %lld equalities, not %lld and %lld",
                               (long long)setup->inequalities, (long long)setup->equalities,
                               inequalities, equalities);
    return MFCMA_OK;
}

/* Where only the model finds no room, the ranking can still search. Ranks would have to agree. */
static mfcma_status make_room(const mfcma_solver *solver, mfcma_settings *settings,
                              mfcma_error *error) {
    const mfcma_plan without = mfcma_plan_search(&solver->settings, solver->schedule.population);
    const mfcma_status status = mfcma_check_fit_of_rows(settings, &without, error);
    if (status != MFCMA_ERROR_TOO_LARGE || solver->group.size > 1)
        return status;
    settings->setup.has_no_model = true;
    return mfcma_check_fit_of_rows(settings, &without, error);
}

static mfcma_status widen(mfcma_solver *solver, mfcma_settings settings, mfcma_error *error) {
    MFCMA_TRY(make_room(solver, &settings, error));
    const mfcma_plan plan = mfcma_plan_search(&settings, solver->schedule.population);
    mfcma_ledger ledger = solver->ledger;
    mfcma_status status = mfcma_widen_ledger(&ledger, &settings.setup, error);
    solver->ledger.arena = ledger.arena;
    if (status == MFCMA_OK)
        status = mfcma_widen_search(solver->search, &plan, error);
    MFCMA_TRY(status);
    if (settings.setup.has_no_model && !solver->settings.setup.has_no_model)
        mfcma_notify(&solver->settings, "a model of the residuals and constraints doesn't fit in "
                                        "memory, so the search goes by ranks alone");
    solver->ledger = ledger;
    solver->settings.setup = settings.setup;
    mfcma_place_rows(solver);
    mfcma_widen_record(&solver->recording.record, mfcma_record_shape_of(solver));
    mfcma_update_progress(solver);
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
    return widen(solver, settings, error);
}

static mfcma_status check_residuals(const mfcma_solver *solver, long long count,
                                    mfcma_error *error) {
    const long long before = solver->settings.setup.residuals;
    if (count < 1 || count > MFCMA_MAX_RESIDUALS)
        return MFCMA_BAD_INPUT(error, "a fit takes from 1 to %d residuals, not %lld",
                               MFCMA_MAX_RESIDUALS, count);
    if (solver->settings.maximize)
        return MFCMA_BAD_INPUT(error, "maximize doesn't go with residuals, whose sum of squares "
                                      "is minimised; leave one of them out");
    if (before > 0)
        return MFCMA_BAD_INPUT(error,
                               "the count of residuals can't change: this run has %lld, not %lld",
                               before, count);
    return solver->search && mfcma_has_only_failed(solver)
               ? MFCMA_OK
               : MFCMA_BAD_INPUT(error, "this run began without residuals, so it can't take them");
}

mfcma_status mfcma_set_residuals(mfcma_solver *solver, int64_t count, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    mfcma_settings settings = solver->settings;
    if (count > 0 && count == settings.setup.residuals)
        return MFCMA_OK;
    MFCMA_TRY(check_residuals(solver, count, error));
    settings.setup.residuals = count;
    MFCMA_TRY(make_room(solver, &settings, error));
    MFCMA_TRY(mfcma_hold_residuals(solver, count, error));
    MFCMA_TRY(widen(solver, settings, error));
    mfcma_settings large;
    if (!mfcma_gauges_of(solver->search).has_model && !settings.setup.has_no_model &&
        settings.setup.free_variables > settings.setup.free_integers &&
        !mfcma_outgrows_lean(&settings, &large))
        mfcma_notify(
            &solver->settings,
            "this run of method %s has no model of the residuals, and ranks their sum of squares",
            settings.method->name);
    return MFCMA_OK;
}
