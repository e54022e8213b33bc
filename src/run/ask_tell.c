#include <string.h>

#include "group/group.h"
#include "run/solver.h"
#include "support/error.h"

void mfcma_place_constraints(mfcma_solver *solver) {
    const mfcma_backend *local = solver->search->local;
    mfcma_batch *batch = &solver->batch;
    batch->constraint_count = mfcma_constraint_count(&solver->settings.setup);
    if (batch->constraint_count > 0 && batch->x)
        batch->constraints = batch->device >= 0 ? local->device_fitness + local->shape.most_points
                                                : mfcma_arriving_constraints(solver->search);
}

static mfcma_status draw_batch(mfcma_solver *solver, mfcma_error *error) {
    /* A changed objective may undo the search's ending. */
    if (solver->wanted_recheck == MFCMA_RECHECK_ALONE) {
        MFCMA_TRY(mfcma_need_search(solver, error));
    } else {
        const mfcma_ending ending = mfcma_tally_of(solver).ending;
        if (mfcma_is_final(ending))
            return MFCMA_FAIL(error, MFCMA_ERROR_STATE, "there is nothing more to ask: %s",
                              mfcma_stop_message(mfcma_stop_for(ending)));
        MFCMA_TRY(mfcma_restart_if_due(solver, error));
    }
    MFCMA_TRY(mfcma_run_generation(solver->search, error));
    mfcma_plan_recheck(solver);
    return MFCMA_OK;
}

static mfcma_status ask(mfcma_solver *solver, bool on_device, const mfcma_batch **asked,
                        mfcma_error *error) {
    if (!asked)
        return MFCMA_BAD_INPUT(error, "the place for the batch is NULL");
    if (!solver->asked)
        MFCMA_TRY(draw_batch(solver, error));
    const bool all_fixed = solver->settings.setup.free_variables == 0;
    solver->batch =
        (mfcma_batch){.n = solver->settings.setup.n,
                      .count = all_fixed ? solver->group.rank == 0 : mfcma_length(solver->shown),
                      .stride = solver->settings.setup.n,
                      .generation = solver->progress.generations,
                      .precision = solver->settings.setup.precision,
                      .device = -1};
    MFCMA_TRY(mfcma_group_agree(&solver->group, mfcma_show_batch(solver, on_device, error), error));
    mfcma_place_constraints(solver);
    solver->asked = true;
    *asked = &solver->batch;
    return MFCMA_OK;
}

mfcma_status mfcma_ask(mfcma_solver *solver, const mfcma_batch **batch, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    return ask(solver, false, batch, error);
}

mfcma_status mfcma_ask_device(mfcma_solver *solver, const mfcma_batch **batch, mfcma_error *error) {
    MFCMA_TRY(mfcma_need_device(solver, error));
    return ask(solver, true, batch, error);
}

static mfcma_status check_told(const mfcma_solver *solver, const void *fitness, int64_t count,
                               const void *constraints, long long width, mfcma_error *error) {
    const long long expected = mfcma_constraint_count(&solver->settings.setup);
    if (width != expected || (width > 0 && !constraints))
        return MFCMA_BAD_INPUT(
            error,
            "tell got %lld constraints' values a point, and the run has %lld constraints; %s",
            constraints ? width : 0, expected,
            expected == 0 ? "declare them with mfcma_set_constraints" : "the count can't change");
    if (!solver->asked)
        return MFCMA_FAIL(error, MFCMA_ERROR_STATE, "tell needs an ask before it");
    if (count != solver->batch.count || !fitness)
        return MFCMA_BAD_INPUT(error, "tell got %lld values for a batch of %lld points",
                               fitness ? (long long)count : 0, (long long)solver->batch.count);
    return MFCMA_OK;
}

/* Tells the search its part in the run, for the generation that it is about to learn from. */
static void brief_search(mfcma_solver *solver) {
    const mfcma_terms terms = mfcma_terms_of(solver);
    const mfcma_tally tally = mfcma_tally_of(solver);
    mfcma_generation *now = &solver->search->now;
    now->generations_left = mfcma_generations_left(&terms, &tally, tally.next_points);
    now->anneals = mfcma_anneals(&solver->schedule, &terms, &tally);
}

static mfcma_status select_and_update(mfcma_solver *solver, mfcma_error *error) {
    mfcma_search *search = solver->search;
    mfcma_progress *progress = &solver->progress;
    brief_search(solver);
    progress->evaluations += mfcma_points_to_evaluate(search);
    progress->generations++;
    MFCMA_TRY(mfcma_run_generation(search, error));
    const bool converged = mfcma_is_convergence(search->history.ending) &&
                           (!solver->answer.noisy || mfcma_values_agree(search));
    mfcma_note_convergence(&solver->answer, converged, search->least_settled_f);
    const int64_t middle =
        solver->settings.setup.free_variables > 0 ? mfcma_ranked(&search->now) / 2 : 0;
    progress->generation_best_f =
        mfcma_signed(&solver->settings, search->objective[search->ranking[0]]);
    progress->median_f =
        mfcma_signed(&solver->settings, search->objective[search->ranking[middle]]);
    mfcma_doubt_inherited_answer(solver);
    return MFCMA_OK;
}

/* `received` says whether this rank's values have arrived in the search. */
static mfcma_status tell(mfcma_solver *solver, mfcma_status received, mfcma_error *error) {
    MFCMA_TRY(mfcma_group_agree(&solver->group, received, error));
    mfcma_search *search = solver->search;
    const mfcma_recheck_mode recheck = solver->shown_recheck;
    solver->asked = false;
    for (int64_t point = 0; point < solver->batch.count; point++)
        search->arriving[point] = mfcma_signed(&solver->settings, search->arriving[point]);
    if (recheck != MFCMA_NO_RECHECK)
        MFCMA_TRY(mfcma_finish_recheck(solver, error));
    if (recheck == MFCMA_RECHECK_ALONE)
        return MFCMA_OK;
    solver->broken = true;
    MFCMA_TRY(mfcma_receive_values(search, error));
    const bool is_complete = search->evaluated;
    if (is_complete)
        MFCMA_TRY(select_and_update(solver, error));
    solver->broken = false;
    return is_complete ? mfcma_finish_generation(solver, error) : mfcma_finish_batch(solver, error);
}

mfcma_status mfcma_tell_constrained(mfcma_solver *solver, const double *fitness,
                                    const double *constraints, int64_t count,
                                    int64_t constraint_count, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    const mfcma_status status =
        check_told(solver, fitness, count, constraints, constraint_count, error);
    if (status == MFCMA_OK)
        memmove(solver->search->arriving, fitness, (size_t)count * sizeof(double));
    if (status == MFCMA_OK && constraint_count > 0)
        memmove(mfcma_arriving_constraints(solver->search), constraints,
                (size_t)(count * constraint_count) * sizeof(double));
    return tell(solver, status, error);
}

mfcma_status mfcma_tell(mfcma_solver *solver, const double *fitness, int64_t count,
                        mfcma_error *error) {
    return mfcma_tell_constrained(solver, fitness, NULL, count, 0, error);
}

mfcma_status mfcma_tell_constrained_device(mfcma_solver *solver, const void *fitness,
                                           const void *constraints, int32_t precision,
                                           int64_t count, int64_t constraint_count,
                                           mfcma_error *error) {
    MFCMA_TRY(mfcma_need_device(solver, error));
    mfcma_backend *local = solver->search->local;
    mfcma_status status = check_told(solver, fitness, count, constraints, constraint_count, error);
    if (status == MFCMA_OK && precision != 32 && precision != 64)
        status = MFCMA_BAD_INPUT(error, "the fitness values' precision must be 32 or 64, not %d",
                                 precision);
    if (status == MFCMA_OK)
        status = local->ops->fetch_fitness(local, fitness, precision, count,
                                           solver->search->arriving, error);
    if (status == MFCMA_OK && constraint_count > 0)
        status = local->ops->fetch_fitness(local, constraints, precision, count * constraint_count,
                                           mfcma_arriving_constraints(solver->search), error);
    return tell(solver, status, error);
}

mfcma_status mfcma_tell_device(mfcma_solver *solver, const void *fitness, int32_t precision,
                               int64_t count, mfcma_error *error) {
    return mfcma_tell_constrained_device(solver, fitness, NULL, precision, count, 0, error);
}

mfcma_status mfcma_order_streams(mfcma_solver *solver, void *first, void *then,
                                 mfcma_error *error) {
    MFCMA_TRY(mfcma_need_device(solver, error));
    return solver->search->local->ops->order_streams(solver->search->local, first, then, error);
}

mfcma_hold *mfcma_hold_batch(mfcma_solver *solver) {
    return solver && solver->search ? mfcma_search_hold(solver->search) : NULL;
}

mfcma_status mfcma_hold_copy(mfcma_solver *solver, const void **x, mfcma_hold **hold,
                             mfcma_error *error) {
    if (!solver || !x || !hold || !solver->asked || !solver->settings.cuda)
        return MFCMA_BAD_INPUT(error, "an argument is NULL, or no batch is waiting on the device");
    return mfcma_search_hold_copy(solver->search, solver->shown, x, hold, error);
}
