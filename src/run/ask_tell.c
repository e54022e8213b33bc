#include <string.h>

#include "group/group.h"
#include "run/solver.h"
#include "support/error.h"

void mfcma_place_rows(mfcma_solver *solver) {
    const mfcma_gauges gauges = mfcma_gauges_of(solver->search);
    mfcma_batch *batch = &solver->batch;
    batch->constraint_count = mfcma_constraint_count(&solver->settings.setup);
    if (batch->constraint_count > 0 && batch->x)
        batch->constraints = batch->device >= 0 ? gauges.device_values + gauges.batch_room
                                                : mfcma_ledger_of(solver)->arriving_rows;
    batch->residual_count = solver->settings.setup.residuals;
    if (batch->residual_count > 0 && batch->x)
        batch->residuals =
            batch->device >= 0
                ? gauges.device_values + gauges.batch_room * (1 + batch->constraint_count)
                : mfcma_ledger_of(solver)->arriving_residuals;
}

static mfcma_status ask(mfcma_solver *solver, bool on_device, const mfcma_batch **asked,
                        mfcma_error *error) {
    if (!asked)
        return MFCMA_BAD_INPUT(error, "the place for the batch is NULL");
    if (!solver->asked)
        MFCMA_TRY(mfcma_next_batch(solver, error));
    if (solver->recording.wants_checkpoint) {
        solver->recording.wants_checkpoint = false;
        MFCMA_TRY(mfcma_keep_checkpoint(solver, error));
    }
    const int64_t first_number = solver->recheck.is_wanted
                                     ? -mfcma_length(solver->shown)
                                     : solver->progress.evaluations + solver->shown.first;
    solver->batch =
        (mfcma_batch){.n = solver->settings.setup.n,
                      .count = mfcma_length(solver->shown),
                      .stride = solver->settings.setup.n,
                      .generation = solver->progress.generations,
                      .precision = solver->settings.setup.precision,
                      .device = -1,
                      .first_number = first_number,
                      .waiting = mfcma_count_pending(mfcma_ledger_of(solver), solver->shown)};
    solver->recording.on_host.x = NULL;
    const mfcma_status status = mfcma_show_points(
        solver->search, solver->shown, mfcma_ledger_of(solver)->stand_in + solver->shown.first,
        on_device, &solver->batch, error);
    MFCMA_TRY(mfcma_group_agree(&solver->group, status, error));
    mfcma_place_rows(solver);
    solver->asked_at = solver->asked ? solver->asked_at : mfcma_now();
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

static mfcma_status check_rows(const mfcma_solver *solver, const void *fitness, int64_t count,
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

static mfcma_status check_told(const mfcma_solver *solver, const void *fitness, int64_t count,
                               const void *constraints, long long width, mfcma_error *error) {
    if (solver->settings.setup.residuals > 0)
        return MFCMA_BAD_INPUT(error, "tell got one value a point, and the run has %lld residuals",
                               (long long)solver->settings.setup.residuals);
    return check_rows(solver, fitness, count, constraints, width, error);
}

/* `received` says whether this rank's values have arrived in the ledger. */
static mfcma_status tell(mfcma_solver *solver, mfcma_status received, mfcma_error *error) {
    MFCMA_TRY(mfcma_group_agree(&solver->group, received, error));
    solver->asked = false;
    MFCMA_TRY(mfcma_take_batch(solver, error));
    return mfcma_check_record(solver, error);
}

int mfcma_is_waiting(const mfcma_solver *solver, int64_t number) {
    if (!solver || !solver->asked)
        return 0;
    const int64_t first = solver->batch.first_number;
    const mfcma_ledger *ledger =
        solver->recheck.is_wanted ? &solver->recheck.ledger : &solver->ledger;
    return mfcma_contains((mfcma_range){first, first + solver->batch.count}, number) &&
           !ledger->has_value[solver->shown.first + (number - first)];
}

static mfcma_status check_one(const mfcma_solver *solver, long long number, double f,
                              const double *residuals, const double *constraints,
                              mfcma_error *error) {
    const mfcma_batch *batch = &solver->batch;
    const long long first = batch->first_number, last = first + batch->count - 1;
    if (!solver->asked)
        return MFCMA_FAIL(error, MFCMA_ERROR_STATE, "tell needs an ask before it");
    if (number < first || number > last)
        return MFCMA_BAD_INPUT(error, "evaluation %lld isn't in the batch, which has %lld to %lld",
                               number, first, last);
    if (!mfcma_is_waiting(solver, number))
        return MFCMA_BAD_INPUT(error, "evaluation %lld has its value already", number);
    if ((residuals && batch->residual_count == 0) || (constraints && batch->constraint_count == 0))
        return MFCMA_BAD_INPUT(error, "tell got %s, and the run has none; declare them first",
                               residuals && batch->residual_count == 0 ? "residuals"
                                                                       : "constraints");
    const bool lacks_residuals = !residuals && batch->residual_count > 0;
    if ((residuals || isfinite(f)) &&
        (lacks_residuals || (!constraints && batch->constraint_count)))
        return MFCMA_BAD_INPUT(error, "the run has %s, and tell got none for evaluation %lld",
                               lacks_residuals ? "residuals" : "constraints", number);
    return MFCMA_OK;
}

static void put_row(double *rows, int64_t place, int64_t width, const double *row) {
    for (int64_t i = 0; i < width; i++)
        rows[place * width + i] = row ? row[i] : NAN;
}

mfcma_status mfcma_detail_tell_one(mfcma_solver *solver, int64_t number, double f,
                                   const double *residuals, const double *constraints,
                                   double seconds, const char *cause, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    MFCMA_TRY(check_one(solver, number, f, residuals, constraints, error));
    mfcma_ledger *ledger = mfcma_ledger_of(solver);
    const int64_t place = number - solver->batch.first_number;
    ledger->arriving[place] = f;
    put_row(ledger->arriving_residuals, place, ledger->residual_count, residuals);
    put_row(ledger->arriving_rows, place, ledger->width, constraints);
    mfcma_enter_value(
        solver, place,
        (mfcma_call){isnan(seconds) ? mfcma_now() - solver->asked_at : seconds, cause});
    return solver->batch.waiting == 0 ? tell(solver, MFCMA_OK, error)
                                      : mfcma_finish_value(solver, error);
}

mfcma_status mfcma_tell_one(mfcma_solver *solver, int64_t number, double f, const double *residuals,
                            const double *constraints, mfcma_error *error) {
    return mfcma_detail_tell_one(solver, number, f, residuals, constraints, NAN, NULL, error);
}

mfcma_status mfcma_tell_constrained(mfcma_solver *solver, const double *fitness,
                                    const double *constraints, int64_t count,
                                    int64_t constraint_count, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    const mfcma_status status =
        check_told(solver, fitness, count, constraints, constraint_count, error);
    if (status == MFCMA_OK)
        memmove(mfcma_ledger_of(solver)->arriving, fitness, (size_t)count * sizeof(double));
    if (status == MFCMA_OK && constraint_count > 0)
        memmove(mfcma_ledger_of(solver)->arriving_rows, constraints,
                (size_t)(count * constraint_count) * sizeof(double));
    return tell(solver, status, error);
}

mfcma_status mfcma_tell(mfcma_solver *solver, const double *fitness, int64_t count,
                        mfcma_error *error) {
    return mfcma_tell_constrained(solver, fitness, NULL, count, 0, error);
}

mfcma_status mfcma_tell_residuals(mfcma_solver *solver, const double *residuals,
                                  const double *constraints, int64_t count, int64_t residual_count,
                                  int64_t constraint_count, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    const long long expected = solver->settings.setup.residuals;
    mfcma_ledger *ledger = mfcma_ledger_of(solver);
    const mfcma_status status =
        residual_count == expected && expected > 0
            ? check_rows(solver, residuals, count, constraints, constraint_count, error)
            : MFCMA_BAD_INPUT(error, "tell got %lld residuals a point, and the run has %lld; %s",
                              (long long)residual_count, expected,
                              expected == 0 ? "declare them with mfcma_set_residuals"
                                            : "the count can't change");
    if (status == MFCMA_OK)
        memmove(ledger->arriving_residuals, residuals, (size_t)(count * expected) * sizeof(double));
    if (status == MFCMA_OK && constraint_count > 0)
        memmove(ledger->arriving_rows, constraints,
                (size_t)(count * constraint_count) * sizeof(double));
    return tell(solver, status, error);
}

static mfcma_status fetch_batch(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_batch *batch = &solver->batch;
    mfcma_search *search = solver->search;
    mfcma_ledger *ledger = mfcma_ledger_of(solver);
    MFCMA_TRY(batch->residual_count > 0
                  ? mfcma_fetch_values(search, batch->residuals, 64,
                                       batch->count * batch->residual_count,
                                       ledger->arriving_residuals, error)
                  : mfcma_fetch_values(search, mfcma_gauges_of(search).device_values, 64,
                                       batch->count, ledger->arriving, error));
    return batch->constraint_count > 0 ? mfcma_fetch_values(search, batch->constraints, 64,
                                                            batch->count * batch->constraint_count,
                                                            ledger->arriving_rows, error)
                                       : MFCMA_OK;
}

mfcma_status mfcma_tell_in_place(mfcma_solver *solver, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    const mfcma_status status =
        !solver->asked ? MFCMA_FAIL(error, MFCMA_ERROR_STATE, "tell needs an ask before it")
        : solver->batch.device >= 0 && solver->batch.waiting > 0 ? fetch_batch(solver, error)
                                                                 : MFCMA_OK;
    return tell(solver, status, error);
}

mfcma_status mfcma_detail_end_batch(mfcma_solver *solver, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    if (solver->asked && solver->batch.waiting > 0)
        return MFCMA_FAIL(error, MFCMA_ERROR_STATE, "the batch still waits for values");
    return mfcma_tell_in_place(solver, error);
}

mfcma_status mfcma_tell_constrained_device(mfcma_solver *solver, const void *fitness,
                                           const void *constraints, int32_t precision,
                                           int64_t count, int64_t constraint_count,
                                           mfcma_error *error) {
    MFCMA_TRY(mfcma_need_device(solver, error));
    mfcma_status status = check_told(solver, fitness, count, constraints, constraint_count, error);
    if (status == MFCMA_OK && precision != 32 && precision != 64)
        status = MFCMA_BAD_INPUT(error, "the fitness values' precision must be 32 or 64, not %d",
                                 precision);
    if (status == MFCMA_OK)
        status = mfcma_fetch_values(solver->search, fitness, precision, count,
                                    mfcma_ledger_of(solver)->arriving, error);
    if (status == MFCMA_OK && constraint_count > 0)
        status =
            mfcma_fetch_values(solver->search, constraints, precision, count * constraint_count,
                               mfcma_ledger_of(solver)->arriving_rows, error);
    return tell(solver, status, error);
}

mfcma_status mfcma_tell_device(mfcma_solver *solver, const void *fitness, int32_t precision,
                               int64_t count, mfcma_error *error) {
    return mfcma_tell_constrained_device(solver, fitness, NULL, precision, count, 0, error);
}

mfcma_status mfcma_order_streams(mfcma_solver *solver, void *first, void *then,
                                 mfcma_error *error) {
    MFCMA_TRY(mfcma_need_device(solver, error));
    return mfcma_order_search_streams(solver->search, first, then, error);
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
