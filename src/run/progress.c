/* Where a run stands: for its schedule, and for its user. */
#include "run/solver.h"

mfcma_status mfcma_check_usable(const mfcma_solver *solver, mfcma_error *error) {
    if (!solver)
        return MFCMA_BAD_INPUT(error, "the solver is NULL");
    if (solver->broken)
        return MFCMA_FAIL(error, MFCMA_ERROR_STATE,
                          "an earlier failure interrupted an update; resume from a checkpoint");
    return MFCMA_OK;
}

/* Under noise every search cools; integers and constraints set σ and the ranks in their own ways.
 */
mfcma_terms mfcma_terms_of(const mfcma_solver *solver) {
    const mfcma_settings *settings = &solver->settings;
    const bool can_anneal = settings->step_rule->can_anneal && !solver->answer.noisy &&
                            !settings->setup.has_integers && !solver->has_met_constraints;
    return (mfcma_terms){settings->limits, settings->setup.population, settings->plans_for_budget,
                         can_anneal};
}

mfcma_tally mfcma_tally_of(const mfcma_solver *solver) {
    const mfcma_search *search = solver->search;
    return (mfcma_tally){
        .evaluations = solver->progress.evaluations,
        .generations = solver->progress.generations,
        .seconds = solver->progress.seconds,
        .next_points = search ? mfcma_points_to_evaluate(search) : solver->schedule.population,
        .ending = search ? search->history.ending : MFCMA_GOES_ON,
        .meets_target = mfcma_meets_target(&solver->answer, solver->settings.limits.target)};
}

mfcma_decision mfcma_decision_of(const mfcma_solver *solver) {
    const mfcma_terms terms = mfcma_terms_of(solver);
    const mfcma_tally tally = mfcma_tally_of(solver);
    return mfcma_decide(&solver->schedule, &terms, &tally);
}

static void mirror_settings(const mfcma_settings *settings, mfcma_progress *progress) {
    progress->n = settings->setup.n;
    progress->seed = settings->setup.seed;
    progress->method = settings->method->name;
    progress->step_rule = settings->step_rule->name;
    progress->backend = settings->backend->name;
    progress->backend_reason = settings->backend_reason.message;
    progress->method_reason = settings->method_reason ? settings->method_reason : "";
    progress->notices = settings->notices;
    progress->precision = settings->setup.precision;
    progress->threads = settings->threads;
    progress->inequalities = settings->setup.inequalities;
    progress->equalities = settings->setup.equalities;
    progress->has_target = settings->limits.target > -INFINITY;
    progress->maximize = settings->maximize;
}

void mfcma_update_progress(mfcma_solver *solver) {
    const mfcma_settings *settings = &solver->settings;
    const mfcma_search *search = solver->search;
    const mfcma_finding *leader = mfcma_leader(&solver->answer);
    mfcma_progress *progress = &solver->progress;
    mirror_settings(settings, progress);
    progress->population = solver->schedule.population;
    progress->restarts = solver->schedule.restarts;
    progress->best_f = mfcma_signed(settings, leader->f);
    progress->violation = mfcma_constraint_count(&settings->setup) > 0 ? leader->violation : 0;
    progress->noisy = solver->answer.noisy;
    progress->advice = search && mfcma_verdict_of(search).was_held_back
                           ? "sigma held the steps back all run long while f kept falling; raise it"
                           : "";
    if (!search)
        return;
    progress->sigma = settings->step_rule->traits.keeps_sigma
                          ? ldexp(search->now.sigma, (int)search->now.scale_exponent)
                          : search->now.sigma;
    progress->min_scale = search->now.sigma * search->min_scale;
    progress->max_scale = search->now.sigma * search->max_scale;
}

void mfcma_set_stop(mfcma_solver *solver, mfcma_stop stop) {
    const double target = solver->settings.limits.target;
    solver->progress.stop = stop;
    solver->progress.success = mfcma_is_success(&solver->answer, stop, target);
    solver->progress.shortfall = mfcma_shortfall(&solver->answer, stop, target);
}

static bool has_same_budget(const mfcma_limits *a, const mfcma_limits *b) {
    return a->evaluations == b->evaluations && a->generations == b->generations &&
           a->seconds == b->seconds && a->restarts == b->restarts && a->auto_stop == b->auto_stop;
}

void mfcma_apply_limits(mfcma_solver *solver, const mfcma_options *options) {
    mfcma_settings *settings = &solver->settings;
    const mfcma_limits before = settings->limits;
    const mfcma_stop stop = solver->progress.stop;
    const bool lifts_tolerance =
        (stop == MFCMA_STOP_FTOL || stop == MFCMA_STOP_XTOL) && mfcma_gives_a_limit(options);
    mfcma_take_limits(options, stop, settings->maximize, &settings->limits);
    if (settings->method->is_lean) /* it has kept no start to go back to */
        settings->limits.restarts = 0;
    if (solver->search)
        mfcma_set_tolerances(solver->search, mfcma_tolerances_of(settings), lifts_tolerance);
    if (!has_same_budget(&before, &settings->limits)) {
        const mfcma_terms terms = mfcma_terms_of(solver);
        const mfcma_tally tally = mfcma_tally_of(solver);
        solver->schedule.phase = mfcma_phase_under(&solver->schedule, &terms, &tally);
    }
    mfcma_update_progress(solver);
    mfcma_set_stop(solver, mfcma_decision_of(solver).stop);
}

mfcma_status mfcma_set_limits(mfcma_solver *solver, const mfcma_options *options,
                              mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    if (!options)
        return MFCMA_BAD_INPUT(error, "the options are NULL");
    mfcma_apply_limits(solver, options);
    return MFCMA_OK;
}

const mfcma_progress *mfcma_get_progress(const mfcma_solver *solver) {
    return solver ? &solver->progress : NULL;
}
