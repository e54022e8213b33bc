/* What happens between generations: limits, the monitor, the log and checkpoints. */
#include <string.h>

#include "group/group.h"
#include "run/solver.h"
#include "support/error.h"

static double seconds_until(double limit, double now, double then, double elapsed) {
    const double seconds = (limit - now) / (now - then) * elapsed;
    return seconds >= 0 ? seconds : INFINITY;
}

/* The nearest limit at the pace so far; towards a target, f is taken to fall geometrically. */
static void estimate_time_left(mfcma_solver *solver) {
    mfcma_progress *now = &solver->progress;
    const mfcma_limits *limits = &solver->settings.limits;
    if (solver->opening.generations == 0 || !isfinite(solver->opening.best_f))
        solver->opening = *now;
    const mfcma_progress *then = &solver->opening;
    const double elapsed = now->seconds - then->seconds;
    double left = fmax(0, limits->seconds - now->seconds);
    left = fmin(left, seconds_until(limits->evaluations, (double)now->evaluations,
                                    (double)then->evaluations, elapsed));
    left = fmin(left, seconds_until(limits->generations, (double)now->generations,
                                    (double)then->generations, elapsed));
    if (limits->target > 0 && !solver->settings.maximize)
        left = fmin(
            left, seconds_until(log(limits->target), log(now->best_f), log(then->best_f), elapsed));
    now->seconds_left = now->stop != MFCMA_RUNNING ? 0 : isfinite(left) ? left : NAN;
}

/* `cost` is the time that one checkpoint takes. */
static void plan_checkpoint(mfcma_solver *solver, double cost) {
    const double usual_seconds = 60, most_share = 0.05;
    solver->next_checkpoint =
        mfcma_now() - solver->clock_origin +
        (isnan(solver->checkpoint_seconds) ? fmax(usual_seconds, cost / most_share)
                                           : solver->checkpoint_seconds);
}

/* Nothing has been timed yet. A lean search saves up to two numbers a variable, and another about
 * ten doubles. */
void mfcma_plan_first_checkpoint(mfcma_solver *solver) {
    const mfcma_setup *setup = &solver->settings.setup;
    const double bytes_a_second = 5e8,
                 bytes_each = mfcma_is_lean(&solver->settings) ? setup->precision / 4.0 : 80;
    plan_checkpoint(solver, bytes_each * (double)setup->n / bytes_a_second);
}

mfcma_status mfcma_keep_checkpoint(mfcma_solver *solver, mfcma_error *error) {
    if (!solver->checkpoint_path)
        return MFCMA_OK;
    const double start = mfcma_now();
    const mfcma_status status =
        solver->group.rank == 0 ? mfcma_save(solver, solver->checkpoint_path, error) : MFCMA_OK;
    plan_checkpoint(solver, mfcma_now() - start);
    return mfcma_group_agree(&solver->group, status, error);
}

mfcma_status mfcma_detail_keep_checkpoint(mfcma_solver *solver, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    return mfcma_keep_checkpoint(solver, error);
}

mfcma_status mfcma_keep_checkpoint_if_due(mfcma_solver *solver, mfcma_error *error) {
    const bool is_due =
        solver->group.size == 1 && mfcma_now() - solver->clock_origin >= solver->next_checkpoint;
    return is_due ? mfcma_keep_checkpoint(solver, error) : MFCMA_OK;
}

mfcma_status mfcma_finish_batch(mfcma_solver *solver, mfcma_error *error) {
    double interrupts = atomic_exchange(&solver->interrupted, false);
    MFCMA_TRY(mfcma_group_sum(&solver->group, &interrupts, 1, error));
    if (interrupts > 0)
        mfcma_set_stop(solver, MFCMA_STOP_INTERRUPTED);
    return (interrupts > 0 ? mfcma_keep_checkpoint : mfcma_keep_checkpoint_if_due)(solver, error);
}

/* The ranks follow rank 0's clock, and stop together if any is told to. */
mfcma_status mfcma_finish_generation(mfcma_solver *solver, mfcma_error *error) {
    enum { SECONDS, CHECKPOINT_DUE, CALLBACK, INTERRUPT, WORDS };
    mfcma_progress *progress = &solver->progress;
    mfcma_update_progress(solver);
    progress->seconds = mfcma_now() - solver->clock_origin;
    mfcma_set_stop(solver, MFCMA_RUNNING);
    estimate_time_left(solver);
    mfcma_error log_error = {{0}};
    const mfcma_status logged = mfcma_log_write(&solver->log, progress, &log_error);

    double said[WORDS] = {0};
    said[SECONDS] = solver->group.rank == 0 ? progress->seconds : 0;
    said[CHECKPOINT_DUE] = logged != MFCMA_OK || (solver->group.rank == 0 &&
                                                  progress->seconds >= solver->next_checkpoint);
    said[CALLBACK] = solver->monitor && solver->monitor(progress, solver->monitor_user) != 0;
    said[INTERRUPT] = atomic_exchange(&solver->interrupted, false);
    MFCMA_TRY(mfcma_group_sum(&solver->group, said, WORDS, error));
    progress->seconds = said[SECONDS];
    if (solver->group.size > 1 || said[INTERRUPT] + said[CALLBACK] > 0)
        mfcma_set_stop(solver, said[INTERRUPT] > 0  ? MFCMA_STOP_INTERRUPTED
                               : said[CALLBACK] > 0 ? MFCMA_STOP_CALLBACK
                                                    : MFCMA_RUNNING);

    if (progress->stop != MFCMA_RUNNING || said[CHECKPOINT_DUE] > 0)
        MFCMA_TRY(mfcma_keep_checkpoint(solver, error));
    if (logged != MFCMA_OK)
        mfcma_explain(error, "%s", log_error.message);
    const bool flushing = logged == MFCMA_OK && progress->stop != MFCMA_RUNNING;
    return mfcma_group_agree(&solver->group,
                             flushing ? mfcma_log_flush(&solver->log, error) : logged, error);
}
