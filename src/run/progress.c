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
    const bool can_anneal = settings->step_rule->can_anneal && !mfcma_is_noisy(&solver->referee) &&
                            !settings->setup.has_integers && !solver->has_met_constraints;
    mfcma_terms terms = {settings->limits, settings->setup.population, settings->plans_for_budget,
                         can_anneal};
    terms.limits.restarts = settings->method->starts_once ? 0 : terms.limits.restarts;
    return terms;
}

static int64_t points_for(const mfcma_solver *solver, mfcma_request request) {
    return solver->settings.setup.free_variables == 0 ? 1
           : solver->search ? mfcma_heads(mfcma_count_points(solver->search, request))
                            : solver->schedule.population;
}

/* As the search would have it, were there no referee. */
static mfcma_tally own_tally(const mfcma_solver *solver) {
    const mfcma_referee *referee = &solver->referee;
    const bool adds_trials = !solver->settings.step_rule->has_pace && !referee->is_silent;
    return (mfcma_tally){solver->progress.evaluations,
                         solver->progress.generations,
                         solver->progress.seconds,
                         points_for(solver, (mfcma_request){0}),
                         referee->report.ending,
                         .is_flat = !referee->has_seen_a_slope && referee->age > 1 &&
                                    isfinite(referee->kept[referee->incumbent].seen),
                         .first_trials = adds_trials ? MFCMA_MAX_EXTRAS : 0};
}

mfcma_brief mfcma_brief_of(const mfcma_solver *solver) {
    const mfcma_settings *settings = &solver->settings;
    mfcma_terms terms = mfcma_terms_of(solver);
    const mfcma_tally tally = own_tally(solver);
    const mfcma_decision decision = mfcma_decide(&solver->schedule, &terms, &tally);
    terms.plans_for_budget = true; /* the last duel must, whatever the search does */
    return (mfcma_brief){&settings->setup,
                         solver->schedule.population,
                         tally.evaluations,
                         settings->limits.target,
                         mfcma_generations_left(&terms, &tally, tally.next_points),
                         decision.ending == tally.ending,
                         decision.restarts,
                         !settings->has_no_batch};
}

mfcma_tally mfcma_tally_of(const mfcma_solver *solver) {
    const mfcma_brief brief = mfcma_brief_of(solver);
    mfcma_referee referee = solver->referee;
    mfcma_tally tally = own_tally(solver);
    tally.meets_target = mfcma_verdict_of(&referee, brief.target).meets_target;
    const mfcma_order order = mfcma_give_order(&referee, &brief);
    tally.ending = order.ending;
    tally.next_points = solver->ledger.is_open  ? mfcma_heads(solver->ledger.count)
                        : tally.generations > 0 ? points_for(solver, order.request)
                                                : tally.next_points;
    return tally;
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
    progress->residuals = settings->setup.residuals;
    progress->has_target = settings->limits.target > -INFINITY;
    progress->maximize = settings->maximize;
}

void mfcma_update_progress(mfcma_solver *solver) {
    const mfcma_settings *settings = &solver->settings;
    const mfcma_verdict verdict = mfcma_verdict_of(&solver->referee, -INFINITY);
    mfcma_progress *progress = &solver->progress;
    mirror_settings(settings, progress);
    progress->population = solver->schedule.population;
    progress->restarts = solver->schedule.restarts;
    progress->best_f = mfcma_signed(settings, verdict.f);
    progress->start_f = mfcma_signed(settings, verdict.start_f);
    progress->violation = mfcma_constraint_count(&settings->setup) > 0 ? verdict.violation : 0;
    progress->noisy = verdict.is_noisy;
    progress->comparison = mfcma_comparison(&solver->referee);
    if (!solver->search)
        return;
    const mfcma_gauges gauges = mfcma_gauges_of(solver->search);
    progress->sigma = gauges.sigma;
    progress->min_scale = gauges.min_scale;
    progress->max_scale = gauges.max_scale;
}

void mfcma_set_stop(mfcma_solver *solver, mfcma_stop callers) {
    const mfcma_decision decision = mfcma_decision_of(solver);
    solver->progress.stop = decision.stop != MFCMA_RUNNING ? decision.stop : callers;
    mfcma_describe_outcome(solver,
                           decision.stop == MFCMA_STOP_TARGET ? MFCMA_GOES_ON : decision.ending);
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
    solver->outage_seconds =
        mfcma_number_or(options, MFCMA_OPTION_OUTAGE_SECONDS, solver->outage_seconds);
    if (lifts_tolerance)
        mfcma_lift_ending(&solver->referee,
                          stop == MFCMA_STOP_FTOL ? MFCMA_WITHIN_FTOL : MFCMA_WITHIN_XTOL);
    if (!mfcma_ends_when_narrow(settings))
        mfcma_lift_ending(&solver->referee, MFCMA_NARROWED);
    if (!has_same_budget(&before, &settings->limits)) {
        const mfcma_terms terms = mfcma_terms_of(solver);
        const mfcma_tally tally = mfcma_tally_of(solver);
        solver->schedule.phase = mfcma_phase_under(&solver->schedule, &terms, &tally);
    }
    mfcma_update_progress(solver);
    mfcma_set_stop(solver, MFCMA_RUNNING);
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
