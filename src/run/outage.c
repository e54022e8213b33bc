/* An outage isn't information about x. When a generation ends with suspect failures, a point where
 * f has worked is called, until it works again. Then the failed points are called again, and the
 * search sees only those values. If it works at once, the outage may just have ended: one failed
 * point is called as a sample, and if that fails again they all stand. */
#include <stdarg.h>

#include "run/solver.h"
#include "support/numbers.h"

/* Fewer failed calls than these may be chance. Retries that mend nothing end after a few rounds. */
enum { SURE_CALLS = 4, MOST_IDLE_ROUNDS = 3, MOST_BAD_MINIBATCHES = 8 };
static const double least_patience = 30, most_patience = 3600, longest_silence = 5,
                    longest_pause = 60;

void mfcma_announce(mfcma_solver *solver, const char *format, ...) {
    char text[sizeof(mfcma_error)];
    va_list arguments;
    va_start(arguments, format);
    mfcma_format_list(text, sizeof text, format, arguments);
    va_end(arguments);
    mfcma_error line;
    mfcma_explain(&line, "%s", text);
    if (solver->listener)
        solver->listener(line.message, solver->listener_user);
    else
        mfcma_notify(&solver->settings, "%s", line.message);
}

void mfcma_detail_set_listener(mfcma_solver *solver, mfcma_listener listener, void *user) {
    if (solver) {
        solver->listener = listener;
        solver->listener_user = user;
    }
}

static void warn_of_idle_workers(mfcma_solver *solver, long long workers) {
    const long long ranks = solver->group.size, batch = solver->settings.batch_size,
                    points = solver->ledger.room, extras = points - solver->schedule.population;
    if (batch > 0 && batch < workers && batch * ranks < points)
        mfcma_announce(solver,
                       "a batch has %lld points, so %lld of the %lld workers will be idle; raise "
                       "batch-size",
                       batch, workers - batch, workers);
    if (workers * ranks > points && workers > 1)
        mfcma_announce(solver,
                       "a generation has at most %lld points, so %lld of the %lld workers will be "
                       "idle; population %lld would fill them",
                       points, workers * ranks - points, workers * ranks, workers * ranks - extras);
}

void mfcma_detail_begin_watch(mfcma_solver *solver, int caller, int64_t workers) {
    if (!solver || solver->broken)
        return;
    if (solver->watch.has_given_up)
        mfcma_set_stop(solver, MFCMA_RUNNING);
    solver->watch = (mfcma_watch){caller, workers};
    const bool goes_on = solver->progress.stop == MFCMA_RUNNING;
    solver->recheck.tries_start =
        caller == MFCMA_DETAIL_PROGRAM || (goes_on && solver->outage_seconds != 0);
    if (goes_on)
        warn_of_idle_workers(solver, workers);
}

static void end_check(mfcma_solver *solver) {
    if (!solver->recheck.is_check)
        return;
    solver->recheck.is_wanted = solver->recheck.is_check = false;
    solver->asked = false;
    mfcma_arena_free(&solver->recheck.ledger.arena);
    mfcma_discard_batches(solver->search);
}

static void drop_doubts(mfcma_solver *solver) {
    end_check(solver);
    solver->asked &= solver->ledger.doubts == 0;
    mfcma_settle_failures(solver, (mfcma_range){0, solver->ledger.room}, false);
}

int mfcma_detail_end_watch(mfcma_solver *solver) {
    if (!solver)
        return 0;
    /* Ranks must all be at the same batch. */
    if (solver->watch.caller && solver->group.size > 1 && solver->ledger.is_open) {
        solver->ledger.told = 0;
        solver->asked = false;
    }
    drop_doubts(solver);
    solver->watch.caller = 0;
    solver->watch.pause = 0;
    solver->recheck.tries_start = false;
    return solver->asked;
}

double mfcma_detail_pause(const mfcma_solver *solver) {
    return solver ? solver->watch.pause : 0;
}

const char *mfcma_cause_of_outage(const mfcma_solver *solver) {
    return *solver->watch.cause.message ? solver->watch.cause.message : "failed on another rank";
}

static double patience_of(const mfcma_solver *solver) {
    const double spent = solver->progress.seconds, given = solver->outage_seconds;
    return fmin(isnan(given) ? mfcma_clamp(spent, least_patience, most_patience) : given,
                fmax(0, solver->settings.limits.seconds - spent));
}

static mfcma_status give_up(mfcma_solver *solver, mfcma_error *error) {
    drop_doubts(solver);
    solver->watch.has_given_up = true;
    solver->watch.pause = 0;
    mfcma_set_stop(solver, MFCMA_STOP_NO_FINITE_VALUE);
    solver->progress.success = false;
    solver->progress.advice =
        "f failed even where it had worked before, and those failures weren't counted; mend the "
        "cause and go on from a checkpoint, or wait for longer with outage-seconds";
    return mfcma_keep_checkpoint(solver, error);
}

/* A pause adds a small share to the wait. A program's is longer, since each call may ask a server.
 */
mfcma_status mfcma_wait_out(mfcma_solver *solver, mfcma_error *error) {
    mfcma_watch *watch = &solver->watch;
    const bool is_program = watch->caller == MFCMA_DETAIL_PROGRAM;
    watch->began = watch->failed_checks++ == 0 ? mfcma_now() : watch->began;
    watch->waited = solver->group.rank == 0 ? mfcma_now() - watch->began : 0;
    MFCMA_TRY(mfcma_group_sum(&solver->group, &watch->waited, 1, error));
    const double patience = patience_of(solver), left = patience - watch->waited;
    const bool is_sure = watch->failed_checks >= SURE_CALLS;
    if (!watch->is_announced && (is_sure || watch->waited > longest_silence)) {
        watch->is_announced = true;
        mfcma_announce(solver,
                       "an outage: the objective fails even where it has worked, so the run waits "
                       "for up to %.3g s, and these failures won't count; the last call %s",
                       patience, mfcma_cause_of_outage(solver));
    }
    const double pause = is_program ? fmax(0.02, watch->waited / 50) : watch->waited / 400;
    watch->pause = mfcma_clamp(pause, 0, fmin(fmax(0, left), longest_pause));
    return is_sure && left <= 0 ? give_up(solver, error) : MFCMA_OK;
}

void mfcma_end_wait(mfcma_solver *solver) {
    mfcma_watch *watch = &solver->watch;
    if (watch->is_announced && solver->listener)
        mfcma_announce(solver, "the objective works again, after %.3g s",
                       mfcma_now() - watch->began);
    watch->is_announced = false;
    watch->failed_checks = 0;
    watch->pause = 0;
}

/* The answer may have become a bad point by itself, so the start takes turns with it. */
mfcma_stand_in mfcma_good_point(const mfcma_solver *solver) {
    const mfcma_referee *referee = &solver->referee;
    if (!mfcma_has_good_answer(solver))
        return (mfcma_stand_in){referee->incumbent == 1 ? 2 : 1, -1};
    return solver->watch.failed_checks % 2 == 1 && isfinite(referee->kept[MFCMA_START].seen)
               ? (mfcma_stand_in){MFCMA_START, -1}
               : mfcma_answer_of(referee);
}

static void retry_all(mfcma_solver *solver) {
    drop_doubts(solver);
    solver->ledger.told = 0;
}

static void retry_sample(mfcma_solver *solver) {
    const mfcma_range streak = solver->watch.streak;
    const int64_t middle = (streak.first + streak.end) / 2;
    solver->watch.is_sampling = true;
    solver->watch.streak = (mfcma_range){middle, middle + (mfcma_length(streak) > 0)};
    end_check(solver);
    mfcma_settle_failures(solver, solver->watch.streak, false);
    solver->ledger.told = 0;
}

/* A function whose noise follows the generation fails at every point on a bad minibatch, and only
 * another generation ends that. So a few generations pass with nothing in them. */
static bool may_be_a_bad_minibatch(const mfcma_solver *solver) {
    const mfcma_watch *watch = &solver->watch;
    return watch->caller != MFCMA_DETAIL_PROGRAM && watch->has_all_failed && !watch->has_given_up &&
           watch->failed_checks <= MOST_BAD_MINIBATCHES && !mfcma_repeats_itself(&solver->referee);
}

static int64_t first_value_in(const mfcma_ledger *ledger, mfcma_range points) {
    for (int64_t point = points.first; point < points.end; point++)
        if (!mfcma_has_failed(ledger, point))
            return point;
    return -1;
}

mfcma_status mfcma_take_check(mfcma_solver *solver, mfcma_error *error) {
    double failures = first_value_in(&solver->recheck.ledger, solver->shown) < 0;
    MFCMA_TRY(mfcma_group_sum(&solver->group, &failures, 1, error));
    if (failures == 0) {
        (solver->watch.failed_checks > 0 ? retry_all : retry_sample)(solver);
        mfcma_end_wait(solver);
        return MFCMA_OK;
    }
    MFCMA_TRY(mfcma_wait_out(solver, error));
    if (!may_be_a_bad_minibatch(solver))
        return MFCMA_OK;
    solver->progress.generations++;
    return mfcma_finish_generation(solver, error);
}

/* Until the referee has an answer, one of this generation's points is kept for the purpose. */
static mfcma_status begin_check(mfcma_solver *solver, int64_t good, mfcma_error *error) {
    if (!mfcma_has_good_answer(solver))
        MFCMA_TRY(mfcma_keep_drawn(solver->search, good, mfcma_good_point(solver).place, error));
    solver->recheck.is_wanted = solver->recheck.is_check = true;
    solver->recheck.is_whole = solver->watch.caller == MFCMA_DETAIL_BATCHES;
    return MFCMA_OK;
}

mfcma_status mfcma_judge_failures(mfcma_solver *solver, bool *stand, mfcma_error *error) {
    enum { DOUBTS, SUSPECTS, WORKING_RANKS, GOOD_POINT, GOOD_SAMPLES, WORDS };
    mfcma_watch *watch = &solver->watch;
    const mfcma_ledger *ledger = &solver->ledger;
    const mfcma_range share = mfcma_share_of(solver);
    const bool was_sampling = watch->is_sampling;
    const int64_t good = first_value_in(ledger, share);
    const mfcma_range streak = ledger->doubts > 0 ? mfcma_suspect_streak(solver) : (mfcma_range){0};
    double said[WORDS] = {(double)ledger->doubts, mfcma_length(streak) > 0, good >= 0,
                          solver->group.rank == 0 ? (double)good : 0,
                          was_sampling && first_value_in(ledger, watch->streak) >= 0};
    MFCMA_TRY(mfcma_group_sum(&solver->group, said, WORDS, error));
    watch->is_sampling = false;
    watch->has_all_failed = said[WORKING_RANKS] == 0;
    watch->streak = good < 0 ? share : streak;
    watch->idle_rounds += !was_sampling && watch->doubts > 0 && said[DOUBTS] >= watch->doubts;
    watch->doubts = said[DOUBTS];
    const bool retries = said[DOUBTS] > 0 && said[GOOD_SAMPLES] > 0,
               checks = said[DOUBTS] > 0 && !was_sampling && solver->outage_seconds != 0 &&
                        (said[SUSPECTS] > 0 || watch->has_all_failed) &&
                        (mfcma_has_good_answer(solver) || said[GOOD_POINT] >= 0) &&
                        watch->idle_rounds < MOST_IDLE_ROUNDS;
    *stand = !retries && !checks;
    if (retries)
        retry_all(solver);
    if (*stand) {
        mfcma_settle_failures(solver, share, true);
        watch->doubts = watch->idle_rounds = 0;
    }
    return checks ? begin_check(solver, (int64_t)said[GOOD_POINT], error) : MFCMA_OK;
}
