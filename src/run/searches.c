/* Making a run's searches: the first, each that the schedule calls for, and a copy on the device.
 */
#include "run/solver.h"

static mfcma_status make_search(mfcma_solver *solver, mfcma_hold *recycled, bool is_restored,
                                mfcma_search **search, mfcma_error *error) {
    const mfcma_schedule *schedule = &solver->schedule;
    const mfcma_terms terms = mfcma_terms_of(solver);
    const mfcma_progress *progress = &solver->progress;
    const mfcma_tally tally = {progress->evaluations, progress->generations, progress->seconds};
    mfcma_plan plan = mfcma_plan_search(&solver->settings, schedule->population);
    plan.recycled = recycled;
    plan.is_restored = is_restored;
    plan.stream_offset = schedule->stream_offset;
    plan.generations_left = mfcma_generations_left(&terms, &tally, schedule->population);
    MFCMA_TRY(mfcma_search_create(&plan, mfcma_starts_in(&solver->domain, schedule->restarts),
                                  search, error));
    const int place = solver->referee.incumbent;
    if (!is_restored && solver->earlier_best && place != MFCMA_START)
        MFCMA_TRY(mfcma_write_kept(*search, place, solver->earlier_best, error));
    const mfcma_gauges gauges = mfcma_gauges_of(*search);
    const mfcma_ledger *ledger = &solver->ledger;
    return ledger->room == gauges.most_points && ledger->batch_room >= gauges.batch_room
               ? MFCMA_OK
               : mfcma_make_ledger(&solver->ledger, gauges.most_points, gauges.batch_room,
                                   &plan.setup, error);
}

/* Only now is it known which layers the domain calls for, and how much memory it has left. */
mfcma_status mfcma_make_first_search(mfcma_solver *solver, bool is_restored, mfcma_error *error) {
    MFCMA_TRY(mfcma_fit_batches(&solver->settings, solver->schedule.population, error));
    MFCMA_TRY(
        mfcma_fit_archive(&solver->settings, solver->schedule.population, is_restored, error));
    return make_search(solver, NULL, is_restored, &solver->search, error);
}

mfcma_status mfcma_agree_on_batch_size(mfcma_solver *solver, mfcma_error *error) {
    int64_t least = 0;
    for (int rank = 0; rank < solver->group.size; rank++) {
        double size = rank == solver->group.rank ? (double)solver->settings.batch_size : 0;
        MFCMA_TRY(mfcma_group_sum(&solver->group, &size, 1, error));
        least = size > 0 && (least == 0 || size < (double)least) ? (int64_t)size : least;
    }
    solver->settings.batch_size = least;
    return MFCMA_OK;
}

/* If every rank has made its search, it replaces the solver's; else it is freed. */
static mfcma_status adopt(mfcma_solver *solver, mfcma_status made, mfcma_search *search,
                          mfcma_error *error) {
    const mfcma_status status = mfcma_group_agree(&solver->group, made, error);
    mfcma_search_destroy(status == MFCMA_OK ? solver->search : search);
    MFCMA_TRY(status);
    solver->search = search;
    return mfcma_agree_on_batch_size(solver, error);
}

/* `held` is a back end of the right shape that can't be freed, or NULL. */
static mfcma_status start_search(mfcma_solver *solver, mfcma_hold *held, mfcma_error *error) {
    const int64_t batch_size = solver->settings.batch_size;
    mfcma_search *search = NULL;
    mfcma_status status = mfcma_fit_batches(&solver->settings, solver->schedule.population, error);
    const bool recycles =
        held && (status == MFCMA_ERROR_TOO_LARGE || solver->settings.batch_size != batch_size);
    if (recycles)
        solver->settings.batch_size = batch_size;
    if (status == MFCMA_OK || recycles)
        status = make_search(solver, recycles ? held : NULL, false, &search, error);
    status = adopt(solver, status, search, error);
    mfcma_update_progress(solver);
    return mfcma_in_context(status, "cannot restart", error);
}

mfcma_status mfcma_need_search(mfcma_solver *solver, mfcma_error *error) {
    return solver->search ? MFCMA_OK : start_search(solver, NULL, error);
}

static bool fits_easily(mfcma_solver *solver, int64_t population) {
    const mfcma_status status = mfcma_archive_fits(&solver->settings, population)
                                    ? mfcma_check_fit(&solver->settings, population, 0.5, NULL)
                                    : MFCMA_ERROR_TOO_LARGE;
    return mfcma_group_agree(&solver->group, status, NULL) == MFCMA_OK;
}

/* The answer is safe on the host before the search goes, and the next one gets its memory. A user
 * who still holds the last batch keeps its back end alive; if no other fits beside that, it serves
 * again. */
static mfcma_status replace_search(mfcma_solver *solver, mfcma_schedule next, bool is_restart,
                                   mfcma_error *error) {
    const int64_t population = solver->schedule.population;
    const mfcma_gauges gauges = mfcma_gauges_of(solver->search);
    const mfcma_status kept = mfcma_keep_points_of_search(solver, error);
    MFCMA_TRY(
        mfcma_in_context(mfcma_group_agree(&solver->group, kept, error), "cannot restart", error));
    if (is_restart)
        mfcma_note_restart(&solver->referee);
    mfcma_hold *held = gauges.is_held ? mfcma_search_hold(solver->search) : NULL;
    mfcma_search_destroy(solver->search);
    solver->search = NULL;
    while (next.population > population && !fits_easily(solver, next.population))
        next.population /= 2;
    next.stream_offset = gauges.stream_offset;
    solver->schedule = next;
    const mfcma_status status =
        start_search(solver, next.population == population ? held : NULL, error);
    mfcma_release(held);
    return status;
}

/* The large search begins where the lean one stands. A lean one holds the only copy of its start.
 */
static mfcma_status leave_lean(mfcma_solver *solver, mfcma_settings large, mfcma_error *error) {
    const mfcma_settings lean = solver->settings;
    const mfcma_schedule schedule = solver->schedule;
    mfcma_search *search = NULL;
    mfcma_status status = mfcma_recover_start(solver, error);
    if (status == MFCMA_OK)
        status = mfcma_keep_points_of_search(solver, error);
    solver->settings = large;
    solver->schedule.stream_offset = mfcma_gauges_of(solver->search).stream_offset;
    if (status == MFCMA_OK)
        status = mfcma_fit_archive(&solver->settings, schedule.population, false, error);
    if (status == MFCMA_OK)
        status = make_search(solver, NULL, false, &search, error);
    if (status == MFCMA_OK)
        status = mfcma_go_back(search, solver->referee.incumbent, 1, false, error);
    status = adopt(solver, status, search, error);
    if (status != MFCMA_OK) {
        solver->settings = lean;
        solver->schedule = schedule;
        mfcma_free(solver->earlier_best);
        solver->earlier_best = NULL;
    }
    solver->referee.challenger = MFCMA_NOWHERE;
    mfcma_update_progress(solver);
    return status;
}

/* A restart waits for the next ask, so that a run which stops here saves the same state whatever
 * its budget was. */
mfcma_status mfcma_renew_search(mfcma_solver *solver, mfcma_error *error) {
    MFCMA_TRY(mfcma_need_search(solver, error));
    const mfcma_decision decision = mfcma_decision_of(solver);
    mfcma_settings large;
    if (mfcma_outgrows_lean(&solver->settings, &large) &&
        mfcma_check_fit(&large, large.setup.population, 0.5, NULL) == MFCMA_OK)
        return leave_lean(solver, large, error);
    return decision.restarts ? replace_search(solver, decision.next, true, error) : MFCMA_OK;
}

/* A disturbed search begins anew where it can, so that it forgets its shape. */
mfcma_status mfcma_move_search(mfcma_solver *solver, const mfcma_order *order, mfcma_error *error) {
    const bool is_anew = order->move == MFCMA_DISTURB && !solver->settings.method->starts_once;
    const mfcma_gauges before = mfcma_gauges_of(solver->search);
    if (is_anew) {
        MFCMA_TRY(replace_search(solver, solver->schedule, false, error));
        mfcma_take_first_spread(solver->search, before.first);
    }
    const mfcma_status status =
        mfcma_go_back(solver->search, solver->referee.incumbent,
                      is_anew ? order->width : order->factor, order->move == MFCMA_RETREAT, error);
    return mfcma_group_agree(&solver->group, status, error);
}

static mfcma_status copy_search(mfcma_solver *solver, mfcma_search *to, mfcma_error *error) {
    FILE *file = tmpfile();
    if (!file)
        return MFCMA_FAIL(error, MFCMA_ERROR_IO,
                          "cannot make a temporary file, to move the run to the device");
    const bool is_inherited = solver->ledger.is_inherited;
    mfcma_status status = MFCMA_OK;
    for (int reading = 0; reading < 2 && status == MFCMA_OK; reading++) {
        mfcma_stream stream;
        rewind(file);
        mfcma_stream_start(&stream, file, reading);
        stream.version = MFCMA_FORMAT_VERSION;
        status =
            mfcma_transfer_search(reading ? to : solver->search, &solver->ledger, &stream, error);
    }
    fclose(file);
    solver->ledger.is_inherited = is_inherited;
    return status;
}

/* A call has shown that the objective is there after all. A failure leaves the run as it was. */
static mfcma_status move_to_device(mfcma_solver *solver, int device, mfcma_error *error) {
    const mfcma_settings before = solver->settings;
    const bool has_state =
        solver->progress.generations > 0 || solver->ledger.is_open || before.method->starts_once;
    mfcma_search *moved = NULL;
    mfcma_status status =
        mfcma_use_cuda(device, solver->schedule.population, &solver->settings, error);
    if (status == MFCMA_OK)
        status =
            mfcma_fit_archive(&solver->settings, solver->schedule.population, has_state, error);
    if (status == MFCMA_OK)
        status = make_search(solver, NULL, has_state, &moved, error);
    if (status == MFCMA_OK && has_state)
        status = copy_search(solver, moved, error);
    status = adopt(solver, status, moved, error);
    if (status == MFCMA_OK) {
        solver->settings.backend_reason = (mfcma_error){""};
        solver->asked = false;
    } else {
        solver->settings = before;
    }
    mfcma_update_progress(solver);
    return status;
}

mfcma_status mfcma_use_device(mfcma_solver *solver, int32_t device, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    MFCMA_TRY(mfcma_need_search(solver, error));
    const bool is_auto = *solver->settings.backend_reason.message;
    return !solver->settings.cuda && is_auto ? move_to_device(solver, device, error)
                                             : mfcma_need_device(solver, error);
}

mfcma_status mfcma_need_device(mfcma_solver *solver, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    MFCMA_TRY(mfcma_need_search(solver, error));
    if (!solver->settings.cuda && solver->settings.awaits_device_call && !solver->asked)
        return move_to_device(solver, -1, error);
    if (!solver->settings.cuda)
        return MFCMA_BAD_INPUT(error, "device memory needs backend cuda, and this solver's is %s",
                               solver->progress.backend);
    return MFCMA_OK;
}
