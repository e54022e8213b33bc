/* A resumed run's objective may not be the one that its checkpoint was made with, so the answer's
 * point is evaluated again. That is no part of the search, and isn't counted: if nothing has
 * changed, the run stays equal to an unbroken one. */
#include "run/solver.h"

/* A call may fail by chance, and that mustn't cost the answer. */
enum { MOST_ATTEMPTS = 4 };

int mfcma_recheck(mfcma_solver *solver) {
    if (!solver || !mfcma_leader(&solver->answer)->inherited)
        return 0;
    solver->wanted_recheck = MFCMA_RECHECK_ALONE;
    solver->asked = false;
    return 1;
}

/* Those who ask and tell expect the batches of an unbroken run, so they get one more point only
 * once the population lies far above the answer. */
void mfcma_doubt_inherited_answer(mfcma_solver *solver) {
    const mfcma_finding *leader = mfcma_leader(&solver->answer);
    const mfcma_progress *p = &solver->progress;
    const double gap = mfcma_signed(&solver->settings, p->generation_best_f) - leader->f;
    const bool is_doubtful =
        leader->inherited && gap > 10 * fabs(p->median_f - p->generation_best_f);
    solver->wanted_recheck = !is_doubtful                      ? MFCMA_NO_RECHECK
                             : solver->settings.batch_size > 0 ? MFCMA_RECHECK_ALONE
                                                               : MFCMA_RECHECK_BESIDE;
}

void mfcma_plan_recheck(mfcma_solver *solver) {
    const mfcma_search *search = solver->search;
    const bool has_room = solver->group.size == 1 && solver->settings.batch_size == 0 &&
                          search->batch.end < search->local->shape.most_points;
    solver->shown = search->batch;
    solver->shown_recheck = solver->wanted_recheck == MFCMA_RECHECK_BESIDE && !has_room
                                ? MFCMA_NO_RECHECK
                                : solver->wanted_recheck;
    if (solver->shown_recheck == MFCMA_RECHECK_ALONE)
        solver->shown.end = solver->shown.first + (solver->group.rank == 0);
    else if (solver->shown_recheck == MFCMA_RECHECK_BESIDE)
        solver->shown.end++;
}

mfcma_status mfcma_show_batch(mfcma_solver *solver, bool on_device, mfcma_error *error) {
    mfcma_backend *local = solver->search->local;
    mfcma_stand_in *stand_ins = solver->search->stand_ins;
    const int64_t last = solver->shown_recheck == MFCMA_NO_RECHECK ? -1 : solver->batch.count - 1;
    for (int64_t k = 0; k < mfcma_length(solver->shown); k++)
        stand_ins[k] = (mfcma_stand_in){k == last ? 1 : -1, -1};
    if (last >= 0 && !mfcma_current_leads(&solver->answer)) {
        stand_ins[last].place = 2;
        MFCMA_TRY(mfcma_write_column(local, MFCMA_KEPT, 2, solver->earlier_best, error));
    }
    return local->ops->view(local, solver->shown, stand_ins, on_device, &solver->batch, error);
}

mfcma_status mfcma_finish_recheck(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_setup *setup = &solver->settings.setup;
    mfcma_search *search = solver->search;
    const int64_t last = solver->batch.count - 1;
    const mfcma_finding before = *mfcma_leader(&solver->answer);
    double values[3] = {0, 0, solver->recheck_failed};
    solver->recheck_failed = false;
    if (last >= 0) {
        values[0] = search->arriving[last];
        values[1] = mfcma_violation(setup, mfcma_arriving_constraints(search) +
                                               last * mfcma_constraint_count(setup));
    }
    MFCMA_TRY(mfcma_group_sum(&solver->group, values, 3, error));
    if (values[2] > 0) {
        values[0] = before.f;
        values[1] = before.violation;
    }
    const bool was_alone = solver->shown_recheck == MFCMA_RECHECK_ALONE;
    solver->wanted_recheck = solver->shown_recheck = MFCMA_NO_RECHECK;
    search->is_drawn &= !was_alone; /* it took another point's place */
    if (!isfinite(values[0]) && ++solver->undefined_rechecks < MOST_ATTEMPTS)
        return MFCMA_OK;
    /* A sum in another order rounds otherwise. */
    const double rounding = setup->precision == 32 ? 1e-6 : 1e-12;
    if (!mfcma_take_recheck(&solver->answer, values[0], values[1], rounding)) {
        solver->has_inherited_values = false;
        return MFCMA_OK;
    }
    const bool is_f = values[1] == before.violation;
    mfcma_notify(
        &solver->settings,
        "the %s changed since the checkpoint, or %s noisy: at its best point, %s was %.15g "
        "and is now %.15g; earlier values no longer count",
        is_f ? "objective has" : "constraints have", is_f ? "is" : "are",
        is_f ? "f" : "the violation",
        is_f ? mfcma_signed(&solver->settings, before.f) : before.violation,
        is_f ? mfcma_signed(&solver->settings, values[0]) : values[1]);
    mfcma_forget_values(search, was_alone);
    solver->has_inherited_values = false;
    mfcma_update_progress(solver);
    mfcma_set_stop(solver, mfcma_decision_of(solver).stop);
    return MFCMA_OK;
}
