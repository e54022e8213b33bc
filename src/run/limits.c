/* Setting a run's limits: at its start, when it resumes, and while it lives. */
#include "run/solver.h"

static bool gives_a_limit(const mfcma_options *options) {
    static const mfcma_option limits[] = {
        MFCMA_OPTION_TARGET,      MFCMA_OPTION_MAX_EVALS, MFCMA_OPTION_MAX_GENERATIONS,
        MFCMA_OPTION_MAX_SECONDS, MFCMA_OPTION_FTOL,      MFCMA_OPTION_XTOL};
    bool given = false;
    for (int i = 0; i < MFCMA_COUNT_OF(limits); i++)
        given |= mfcma_given(options, limits[i]);
    return given;
}

/* Whoever gives a new limit wants to go on, so the limit that ended the run lapses. */
static void drop_reached_limit(mfcma_stop stop, mfcma_limits *limits) {
    if (stop == MFCMA_STOP_TARGET)
        limits->target = -INFINITY;
    if (stop == MFCMA_STOP_MAX_EVALS)
        limits->evaluations = INFINITY;
    if (stop == MFCMA_STOP_MAX_GENERATIONS)
        limits->generations = INFINITY;
    if (stop == MFCMA_STOP_MAX_SECONDS)
        limits->seconds = INFINITY;
    if (stop == MFCMA_STOP_FTOL)
        limits->ftol = 0;
    if (stop == MFCMA_STOP_XTOL)
        limits->xtol = 0;
}

void mfcma_take_limits(const mfcma_options *options, mfcma_stop stop, mfcma_settings *settings) {
    mfcma_limits *limits = &settings->limits;
    if (gives_a_limit(options))
        drop_reached_limit(stop, limits);
    if (mfcma_given(options, MFCMA_OPTION_TARGET))
        limits->target = mfcma_signed(settings, options->value[MFCMA_OPTION_TARGET].number);
    limits->evaluations = mfcma_number_or(options, MFCMA_OPTION_MAX_EVALS, limits->evaluations);
    limits->generations =
        mfcma_number_or(options, MFCMA_OPTION_MAX_GENERATIONS, limits->generations);
    limits->seconds = mfcma_number_or(options, MFCMA_OPTION_MAX_SECONDS, limits->seconds);
    limits->ftol = mfcma_number_or(options, MFCMA_OPTION_FTOL, limits->ftol);
    limits->xtol = mfcma_number_or(options, MFCMA_OPTION_XTOL, limits->xtol);
    limits->restarts = mfcma_number_or(options, MFCMA_OPTION_RESTARTS, limits->restarts);
    settings->auto_stop =
        mfcma_number_or(options, MFCMA_OPTION_AUTO_STOP, settings->auto_stop) != 0;
}

/* Whoever names a target or a tolerance has said what converged means. */
mfcma_tolerances mfcma_tolerances_of(const mfcma_settings *settings) {
    const mfcma_limits *limits = &settings->limits;
    const bool is_open = limits->target == -INFINITY && limits->ftol == 0 && limits->xtol == 0;
    return (mfcma_tolerances){limits->ftol, limits->xtol, is_open && settings->plans_for_budget};
}

void mfcma_apply_limits(mfcma_solver *solver, const mfcma_options *options) {
    mfcma_search *search = solver->search;
    const mfcma_stop ended = search->history.ended;
    mfcma_take_limits(options, solver->progress.stop, &solver->settings);
    search->plan.tolerances = mfcma_tolerances_of(&solver->settings);
    if ((mfcma_is_tolerance(ended) && ended == solver->progress.stop && gives_a_limit(options)) ||
        (ended == MFCMA_STOP_CONVERGED && !search->plan.tolerances.relative))
        search->history.ended = MFCMA_RUNNING;
    mfcma_update_progress(solver);
    solver->progress.stop = mfcma_current_stop(solver);
}

mfcma_status mfcma_set_limits(mfcma_solver *solver, const mfcma_options *options,
                              mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    if (!options)
        return MFCMA_BAD_INPUT(error, "the options are NULL");
    mfcma_apply_limits(solver, options);
    return MFCMA_OK;
}
