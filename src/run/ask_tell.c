#include <string.h>

#include "group/group.h"
#include "run/solver.h"
#include "support/error.h"

mfcma_status mfcma_need_device(mfcma_solver *solver, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    if (!solver->settings.cuda && solver->settings.awaits_device_call && !solver->asked)
        return mfcma_move_to_device(solver, error);
    if (!solver->settings.cuda)
        return MFCMA_BAD_INPUT(error, "device memory needs backend cuda, and this solver's is %s",
                               solver->progress.backend);
    return MFCMA_OK;
}

static double *own_constraints(const mfcma_solver *solver) {
    return solver->own_fitness + solver->search->local->shape.most_points;
}

void mfcma_place_constraints(mfcma_solver *solver) {
    const mfcma_backend *local = solver->search->local;
    mfcma_batch *batch = &solver->batch;
    batch->constraint_count = mfcma_constraint_count(&solver->settings.setup);
    if (batch->constraint_count > 0 && batch->x)
        batch->constraints = batch->device >= 0 ? local->device_fitness + local->shape.most_points
                                                : own_constraints(solver);
}

static mfcma_status ask(mfcma_solver *solver, bool on_device, const mfcma_batch **asked,
                        mfcma_error *error) {
    const mfcma_stop ended = solver->search->history.ended;
    if (!asked)
        return MFCMA_BAD_INPUT(error, "the place for the batch is NULL");
    if (ended == MFCMA_STOP_DIVERGENCE || ended == MFCMA_STOP_ALL_FIXED)
        return MFCMA_FAIL(error, MFCMA_ERROR_STATE, "there is nothing more to ask: %s",
                          mfcma_stop_message(ended));
    if (!solver->asked) {
        MFCMA_TRY(mfcma_restart_if_due(solver, error));
        MFCMA_TRY(mfcma_run_generation(solver->search, error));
    }
    mfcma_backend *local = solver->search->local;
    solver->batch = (mfcma_batch){.n = solver->settings.setup.n,
                                  .count = mfcma_length(solver->search->batch),
                                  .stride = solver->settings.setup.n,
                                  .generation = solver->progress.generations,
                                  .precision = solver->settings.setup.precision,
                                  .device = -1};
    MFCMA_TRY(mfcma_group_agree(
        &solver->group,
        local->ops->view(local, solver->search->batch, on_device, &solver->batch, error), error));
    if (solver->settings.setup.free_variables == 0)
        solver->batch.count = solver->group.rank == 0;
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

static void report_population(mfcma_solver *solver, int64_t best, int64_t median) {
    const double *values = solver->search->objective;
    solver->progress.generation_best_f = mfcma_signed(&solver->settings, values[best]);
    solver->progress.median_f = mfcma_signed(&solver->settings, values[median]);
}

/* With every variable fixed, the first point is the whole search. */
static mfcma_status take_only_point(mfcma_solver *solver, mfcma_error *error) {
    report_population(solver, 0, 0);
    solver->search->history.ended = MFCMA_STOP_ALL_FIXED;
    return MFCMA_OK;
}

static mfcma_status select_and_update(mfcma_solver *solver, mfcma_error *error) {
    mfcma_search *search = solver->search;
    const bool all_fixed = solver->settings.setup.free_variables == 0;
    const int64_t count = all_fixed ? 1 : mfcma_points_to_come(search);
    MFCMA_TRY(mfcma_keep_best(solver, count, error));
    search->now.generations_left = mfcma_generations_left(solver, count);
    search->now.role = mfcma_role_of_search(solver);
    solver->progress.evaluations += count;
    solver->progress.generations++;
    if (all_fixed)
        return take_only_point(solver, error);
    MFCMA_TRY(mfcma_run_generation(search, error));
    mfcma_end_if_outdone(solver);
    report_population(solver, search->ranking[0], search->ranking[mfcma_ranked(&search->now) / 2]);
    return MFCMA_OK;
}

/* `received` says whether this rank's values have arrived in own_fitness. */
static mfcma_status tell(mfcma_solver *solver, mfcma_status received, mfcma_error *error) {
    MFCMA_TRY(mfcma_group_agree(&solver->group, received, error));
    solver->asked = false;
    solver->broken = true;
    for (int64_t point = 0; point < solver->batch.count; point++)
        solver->own_fitness[point] = mfcma_signed(&solver->settings, solver->own_fitness[point]);
    MFCMA_TRY(
        mfcma_receive_values(solver->search, solver->own_fitness, own_constraints(solver), error));
    const bool is_complete = solver->search->evaluated;
    if (is_complete)
        MFCMA_TRY(select_and_update(solver, error));
    solver->broken = false;
    if (!is_complete)
        return mfcma_finish_batch(solver, error);
    mfcma_update_answer(solver);
    return mfcma_finish_generation(solver, error);
}

mfcma_status mfcma_tell_constrained(mfcma_solver *solver, const double *fitness,
                                    const double *constraints, int64_t count,
                                    int64_t constraint_count, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    const mfcma_status status =
        check_told(solver, fitness, count, constraints, constraint_count, error);
    if (status == MFCMA_OK)
        memmove(solver->own_fitness, fitness, (size_t)count * sizeof(double));
    if (status == MFCMA_OK && constraint_count > 0)
        memmove(own_constraints(solver), constraints,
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
        status =
            local->ops->fetch_fitness(local, fitness, precision, count, solver->own_fitness, error);
    if (status == MFCMA_OK && constraint_count > 0)
        status = local->ops->fetch_fitness(local, constraints, precision, count * constraint_count,
                                           own_constraints(solver), error);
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
