/* Taking a value in, and telling which failures an outage may have caused.
 *
 * A generation's points are drawn alike, so failures that x causes fall anywhere in it. An outage
 * makes them come in a row. So a failure is in doubt until its streak has proved to be ordinary. */
#include "run/solver.h"

/* A streak that ends a share may be an outage's first calls, so less makes it suspect. Each false
 * alarm costs two calls. */
static const double rare_at_the_end = 0.01, rare_elsewhere = 0.001;

/* −∞ is a value of f that the search must hear of. */
bool mfcma_has_failed(const mfcma_ledger *ledger, int64_t point) {
    return !(ledger->f[point] < INFINITY);
}

mfcma_range mfcma_share_of(const mfcma_solver *solver) {
    return mfcma_own_share(&solver->group, mfcma_heads(solver->ledger.count));
}

bool mfcma_has_good_answer(const mfcma_solver *solver) {
    return isfinite(solver->referee.kept[solver->referee.incumbent].seen);
}

bool mfcma_has_only_failed(const mfcma_solver *solver) {
    const mfcma_ledger *ledger = &solver->ledger;
    bool has_failed = solver->progress.evaluations == solver->progress.non_finite_evaluations;
    for (int64_t point = 0; point < ledger->room; point++)
        has_failed &= !ledger->has_value[point] || !isfinite(ledger->f[point]);
    return has_failed;
}

void mfcma_settle_failures(mfcma_solver *solver, mfcma_range points, bool stand) {
    mfcma_ledger *ledger = &solver->ledger;
    for (int64_t point = points.first; point < points.end && ledger->doubts > 0; point++) {
        if (!ledger->is_doubted[point])
            continue;
        mfcma_set_doubt(ledger, point, false);
        mfcma_release_row(solver, point, stand);
        if (!stand)
            mfcma_drop_value(ledger, point);
    }
}

static mfcma_range streak_before(const mfcma_solver *solver, int64_t end) {
    mfcma_range streak = {end, end};
    while (streak.first > 0 && solver->ledger.is_doubted[streak.first - 1])
        streak.first--;
    return streak;
}

/* `others` counts the share's failures outside it. What fails before anything has worked hasn't
 * begun to fail. */
static bool is_suspect(const mfcma_solver *solver, mfcma_range streak, int64_t others) {
    const mfcma_progress *progress = &solver->progress;
    const mfcma_range share = mfcma_share_of(solver);
    if (mfcma_length(streak) == 0 ||
        (streak.first == share.first && !mfcma_has_good_answer(solver)))
        return false;
    const bool is_last = streak.end == share.end;
    const double points = (double)mfcma_length(share),
                 rate = fmax((double)(others + !is_last) / points,
                             (double)progress->non_finite_evaluations /
                                 fmax(1, (double)progress->evaluations)),
                 chance = pow(rate, (double)mfcma_length(streak));
    return is_last ? chance < rare_at_the_end : points * chance < rare_elsewhere;
}

mfcma_range mfcma_suspect_streak(const mfcma_solver *solver) {
    const mfcma_range share = mfcma_share_of(solver);
    mfcma_range longest = {0, 0};
    int64_t failures = 0;
    for (int64_t point = share.first; point < share.end; point++)
        failures += mfcma_has_failed(&solver->ledger, point);
    for (int64_t end = share.end; end > share.first; end--) {
        const mfcma_range streak = streak_before(solver, end);
        if (mfcma_length(streak) > mfcma_length(longest) &&
            is_suspect(solver, streak, failures - mfcma_length(streak)))
            longest = streak;
        end = streak.first;
    }
    return longest;
}

void mfcma_enter_value(mfcma_solver *solver, int64_t place, mfcma_call call) {
    mfcma_ledger *ledger = mfcma_ledger_of(solver);
    mfcma_watch *watch = &solver->watch;
    const int64_t point = solver->shown.first + place;
    mfcma_enter_values(ledger, point, place, mfcma_signed(&solver->settings, 1));
    solver->batch.waiting--;
    const bool has_failed = mfcma_has_failed(ledger, point);
    if (!call.cause)
        call.cause = isnan(ledger->f[point]) ? "gave NaN" : "gave an infinity";
    if (has_failed && watch->caller)
        mfcma_explain(&watch->cause, "%s", call.cause);
    if (solver->recheck.is_wanted)
        return;
    mfcma_set_doubt(ledger, point, has_failed && watch->caller);
    mfcma_record_value(solver, place, call);
    /* Among several workers, an outage's first failures may lie between other calls' values. */
    if (has_failed || ledger->doubts == 0 || watch->workers != 1 || watch->is_sampling)
        return;
    const mfcma_range streak = streak_before(solver, point);
    if (!is_suspect(solver, streak, 0))
        mfcma_settle_failures(solver, streak, true);
}

void mfcma_enter_batch(mfcma_solver *solver) {
    const mfcma_ledger *ledger = mfcma_ledger_of(solver);
    const mfcma_call call = {(mfcma_now() - solver->asked_at) /
                             (double)mfcma_max(1, solver->batch.waiting)};
    for (int64_t place = 0; place < solver->batch.count; place++)
        if (!ledger->has_value[solver->shown.first + place])
            mfcma_enter_value(solver, place, call);
}
