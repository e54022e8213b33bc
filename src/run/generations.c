/* A generation's way through the run. The referee orders its trials, and the search draws its
 * points. The ledger takes their values. Then the referee reads them, and the search learns. */
#include "run/solver.h"

static const mfcma_head_count one_point = {1};

int mfcma_detail_recheck(mfcma_solver *solver, int is_whole) {
    if (!solver || !solver->referee.kept[solver->referee.incumbent].is_inherited ||
        solver->watch.has_given_up)
        return 0;
    solver->recheck.is_wanted = true;
    solver->recheck.is_whole = is_whole;
    solver->asked = false;
    return 1;
}

int mfcma_recheck(mfcma_solver *solver) {
    return mfcma_detail_recheck(solver, false);
}

/* The answer has the last try, in case an outage ended just before the start's. */
static bool rechecks_start(const mfcma_recheck_batch *recheck) {
    return recheck->tries_start && recheck->failures == MFCMA_MOST_RECHECKS - 1;
}

static mfcma_status open_recheck(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_ledger *own = &solver->ledger;
    mfcma_ledger *ledger = &solver->recheck.ledger;
    MFCMA_TRY(mfcma_need_search(solver, error));
    MFCMA_TRY(mfcma_group_agree(
        &solver->group,
        mfcma_make_ledger(ledger, own->room, own->batch_room, &solver->settings.setup, error),
        error));
    mfcma_open_ledger(ledger, (mfcma_request){0},
                      mfcma_count_points(solver->search, (mfcma_request){0}));
    for (int64_t point = 0; point < ledger->room; point++)
        ledger->stand_in[point] = solver->recheck.is_check ? mfcma_good_point(solver)
                                  : rechecks_start(&solver->recheck)
                                      ? (mfcma_stand_in){MFCMA_START, -1}
                                      : mfcma_answer_of(&solver->referee);
    mfcma_discard_batches(solver->search);
    return MFCMA_OK;
}

/* The order stands only once the search has been moved, since that may fail. The first trials give
 * way to a budget that has no room for them. */
static mfcma_status open_generation(mfcma_solver *solver, mfcma_error *error) {
    mfcma_ledger *ledger = &solver->ledger;
    if (mfcma_is_final(solver->referee.report.ending))
        return MFCMA_FAIL(
            error, MFCMA_ERROR_STATE, "there is nothing more to ask: %s",
            mfcma_stop_message(mfcma_meaning_of(solver->referee.report.ending)->stop));
    MFCMA_TRY(mfcma_renew_search(solver, error));
    const mfcma_brief brief = mfcma_brief_of(solver);
    mfcma_referee referee = solver->referee;
    mfcma_order order = mfcma_give_order(&referee, &brief);
    if (order.move != MFCMA_STAY)
        MFCMA_TRY(mfcma_move_search(solver, &order, error));
    if ((double)mfcma_heads(mfcma_count_points(solver->search, order.request)) >
        solver->settings.limits.evaluations)
        order.request = (mfcma_request){0};
    solver->referee = referee;
    mfcma_open_ledger(ledger, order.request, mfcma_count_points(solver->search, order.request));
    mfcma_place_trials(&referee, &order, &brief, ledger);
    mfcma_update_progress(solver);
    const mfcma_status status =
        mfcma_take_steps(solver->search, ledger->stand_in, mfcma_heads(ledger->count), error);
    ledger->is_open = mfcma_group_agree(&solver->group, status, NULL) == MFCMA_OK;
    return mfcma_group_agree(&solver->group, status, error);
}

/* A recheck is one batch, and with every variable fixed, one point is the whole run. */
static bool has_one_point(const mfcma_solver *solver) {
    return solver->settings.setup.free_variables == 0 ||
           (solver->recheck.is_wanted && !solver->recheck.is_whole);
}

static int64_t batch_size(const mfcma_solver *solver) {
    return solver->settings.batch_size > 0 ? solver->settings.batch_size : solver->ledger.room;
}

/* A retry or a resume may leave batches that have all their values. Ranks keep in step instead. */
static void skip_known_batches(mfcma_solver *solver, int64_t end) {
    mfcma_ledger *ledger = mfcma_ledger_of(solver);
    const int64_t size = batch_size(solver), points = mfcma_heads(ledger->count);
    while (solver->group.size == 1 && ledger->told < end &&
           mfcma_count_pending(
               ledger, (mfcma_range){ledger->told, mfcma_min(ledger->told + size, points)}) == 0)
        ledger->told += size;
}

mfcma_status mfcma_next_batch(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_ledger *ledger = mfcma_ledger_of(solver);
    if (solver->recheck.is_wanted || !ledger->is_open)
        MFCMA_TRY((solver->recheck.is_wanted ? open_recheck : open_generation)(solver, error));
    skip_known_batches(solver, mfcma_heads(ledger->count) - batch_size(solver));
    MFCMA_TRY(mfcma_draw_batch(solver->search, ledger->count, ledger->told, batch_size(solver),
                               &solver->shown, error));
    if (has_one_point(solver)) /* an outage may be on one rank's machine alone */
        solver->shown.end =
            solver->shown.first + (solver->group.rank == 0 || solver->recheck.is_check);
    return MFCMA_OK;
}

static mfcma_status obey(mfcma_solver *solver, const mfcma_ruling *ruling, mfcma_error *error) {
    const mfcma_referee *referee = &solver->referee;
    for (int place = MFCMA_START + 1; place < MFCMA_KEPT_POINTS; place++) {
        const bool is_needed = place == referee->incumbent || place == referee->challenger;
        if (!is_needed || ruling->keep[place] >= 0)
            MFCMA_TRY(mfcma_keep_drawn(solver->search, is_needed ? ruling->keep[place] : -1, place,
                                       error));
    }
    const bool is_f =
        ruling->after.violation == ruling->before.violation || !isfinite(ruling->after.seen);
    if (ruling->has_changed)
        mfcma_notify(
            &solver->settings,
            "the %s changed since the checkpoint, or %s noisy: at a point that it kept, %s was "
            "%.15g and is now %.15g; earlier values no longer count",
            is_f ? "objective has" : "constraints have", is_f ? "is" : "are",
            is_f ? "f" : "the violation",
            is_f ? mfcma_signed(&solver->settings, ruling->before.seen) : ruling->before.violation,
            is_f ? mfcma_signed(&solver->settings, ruling->after.seen) : ruling->after.violation);
    return MFCMA_OK;
}

/* If nothing has changed, the run stays equal to an unbroken one. */
static mfcma_status finish_recheck(mfcma_solver *solver, mfcma_error *error) {
    mfcma_recheck_batch *recheck = &solver->recheck;
    const double f = recheck->ledger.f[0], violation = recheck->ledger.violation[0];
    const bool was_start = rechecks_start(recheck);
    recheck->is_wanted = false;
    recheck->has_start_failed = was_start ? !isfinite(f) : recheck->has_start_failed;
    mfcma_keep_residuals(solver, &recheck->ledger, NULL);
    mfcma_arena_free(&recheck->ledger.arena);
    if ((was_start || !isfinite(f)) &&
        ++recheck->failures < MFCMA_MOST_RECHECKS + recheck->tries_start)
        return MFCMA_OK;
    recheck->failures = 0;
    if (!isfinite(f) && recheck->tries_start && recheck->has_start_failed &&
        solver->outage_seconds != 0)
        return mfcma_wait_out(solver, error);
    mfcma_end_wait(solver);
    const mfcma_ruling ruling =
        mfcma_take_recheck(&solver->referee, f, violation, solver->settings.setup.precision);
    solver->ledger.is_inherited = false;
    solver->ledger.is_open &= !ruling.has_changed;
    mfcma_update_progress(solver);
    mfcma_set_stop(solver, MFCMA_RUNNING);
    MFCMA_TRY(obey(solver, &ruling, error));
    if (!ruling.has_changed || !solver->recording.record.file)
        return MFCMA_OK;
    solver->recording.wants_checkpoint = true;
    return mfcma_group_agree(
        &solver->group, mfcma_unrecord_generation(solver, "are of the earlier objective", error),
        error);
}

static mfcma_outlook outlook_of(const mfcma_solver *solver) {
    const mfcma_settings *settings = &solver->settings;
    const mfcma_referee *referee = &solver->referee;
    const mfcma_terms terms = mfcma_terms_of(solver);
    const mfcma_tally tally = {solver->progress.evaluations, solver->progress.generations,
                               solver->progress.seconds};
    return (mfcma_outlook){
        mfcma_generations_left(&terms, &tally, mfcma_heads(solver->ledger.count)),
        mfcma_anneals(&solver->schedule, &terms, &tally),
        settings->limits.ftol,
        settings->limits.xtol,
        mfcma_ends_when_narrow(settings),
        referee->noise,
        mfcma_least_failure(referee, &solver->ledger),
        referee->incumbent != MFCMA_START};
}

static void count_generation(mfcma_solver *solver) {
    const mfcma_ledger *ledger = &solver->ledger;
    mfcma_progress *progress = &solver->progress;
    solver->recording.generation_start = solver->recording.record.length;
    progress->generations++;
    progress->evaluations += mfcma_heads(ledger->count);
    if (!ledger->is_paused || progress->generations == 1) { /* trials are no population */
        progress->generation_best_f = mfcma_signed(&solver->settings, ledger->bulk.best);
        progress->median_f = mfcma_signed(&solver->settings, ledger->bulk.median);
    }
    for (int64_t point = 0; point < mfcma_heads(ledger->count); point++) {
        progress->non_finite_evaluations += !isfinite(ledger->f[point]);
        solver->has_met_constraints |= ledger->violation[point] > 0;
    }
}

/* Ranks on unlike hardware may round differently, so all take the first one's distance. */
static mfcma_status watch_search(mfcma_solver *solver, const mfcma_brief *brief,
                                 mfcma_error *error) {
    const mfcma_report report = mfcma_gauges_of(solver->search).report;
    double distance = INFINITY;
    if (mfcma_wants_distance(&solver->referee, report, brief)) {
        distance = 0;
        const mfcma_status status =
            solver->group.rank == 0
                ? mfcma_distance_to(solver->search, solver->referee.incumbent, &distance, error)
                : MFCMA_OK;
        MFCMA_TRY(mfcma_group_agree(&solver->group, status, error));
        MFCMA_TRY(mfcma_group_sum(&solver->group, &distance, 1, error));
    }
    mfcma_watch_search(&solver->referee, &solver->ledger, report, distance, brief);
    return MFCMA_OK;
}

/* Points are kept before the search learns, while they can still be made again. */
static mfcma_status read_generation(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_brief brief = mfcma_brief_of(solver);
    const mfcma_ruling ruling = mfcma_read_ledger(&solver->referee, &solver->ledger, &brief);
    MFCMA_TRY(obey(solver, &ruling, error));
    mfcma_keep_residuals(solver, &solver->ledger, ruling.keep);
    const char *said = mfcma_gauges_of(solver->search).notice;
    if (!solver->ledger.is_paused) {
        MFCMA_TRY(mfcma_learn(solver->search, &solver->ledger, outlook_of(solver), error));
        MFCMA_TRY(watch_search(solver, &brief, error));
    }
    const char *notice = mfcma_gauges_of(solver->search).notice;
    if (notice != said)
        mfcma_notify(&solver->settings, "%s", notice);
    count_generation(solver);
    return MFCMA_OK;
}

mfcma_status mfcma_take_batch(mfcma_solver *solver, mfcma_error *error) {
    mfcma_ledger *ledger = mfcma_ledger_of(solver);
    mfcma_enter_batch(solver);
    if (solver->recheck.is_check)
        return mfcma_take_check(solver, error);
    ledger->told += batch_size(solver);
    if (has_one_point(solver) || solver->recheck.is_wanted)
        ledger->count = one_point;
    skip_known_batches(solver, mfcma_heads(ledger->count));
    bool is_complete =
        ledger->told >= mfcma_divide_up(mfcma_heads(ledger->count), solver->group.size);
    if (is_complete && solver->watch.caller && !solver->recheck.is_wanted)
        MFCMA_TRY(mfcma_judge_failures(solver, &is_complete, error));
    if (!is_complete)
        return mfcma_finish_batch(solver, error);
    mfcma_discard_batches(solver->search);
    solver->broken = true;
    MFCMA_TRY(mfcma_complete_ledger(ledger, &solver->settings.setup, &solver->group, error));
    if (!solver->recheck.is_wanted)
        MFCMA_TRY(read_generation(solver, error));
    solver->broken = false;
    return (solver->recheck.is_wanted ? finish_recheck : mfcma_finish_generation)(solver, error);
}
