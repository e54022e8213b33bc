/* Making a run's searches: the first, each that the schedule calls for, and a copy on the device.
 */
#include "run/solver.h"

static mfcma_status make_search(mfcma_solver *solver, mfcma_hold *recycled, bool is_restored,
                                mfcma_search **search, mfcma_error *error) {
    const mfcma_schedule *schedule = &solver->schedule;
    const mfcma_terms terms = mfcma_terms_of(solver);
    const mfcma_tally tally = mfcma_tally_of(solver);
    mfcma_plan plan = mfcma_plan_search(&solver->settings, schedule->population);
    plan.witness = (mfcma_witness){mfcma_witness_generation, solver};
    plan.recycled = recycled;
    plan.is_restored = is_restored;
    plan.stream_offset = schedule->stream_offset;
    plan.generations_left = mfcma_generations_left(&terms, &tally, schedule->population);
    if (solver->answer.noisy && plan.setup.noise == MFCMA_NOISE_UNKNOWN)
        plan.setup.noise = MFCMA_NOISE_SEEN;
    return mfcma_search_create(&plan, mfcma_starts_in(&solver->domain, schedule->restarts), search,
                               error);
}

/* Only now is it known which layers the domain calls for, and how much memory it has left. */
mfcma_status mfcma_make_first_search(mfcma_solver *solver, bool is_restored, mfcma_error *error) {
    MFCMA_TRY(mfcma_fit_batches(&solver->settings, solver->schedule.population, error));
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
    if (solver->search)
        solver->search->plan.batch_size = least;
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
    const mfcma_status status = mfcma_check_fit(&solver->settings, population, 0.5, NULL);
    return mfcma_group_agree(&solver->group, status, NULL) == MFCMA_OK;
}

/* The answer is safe on the host before the search goes, and the next one gets its memory. */
static mfcma_status retire_search(mfcma_solver *solver, mfcma_schedule next, mfcma_error *error) {
    const int64_t population = solver->schedule.population;
    const mfcma_status kept = mfcma_current_leads(&solver->answer)
                                  ? mfcma_keep_points_of_search(solver, error)
                                  : MFCMA_OK;
    MFCMA_TRY(
        mfcma_in_context(mfcma_group_agree(&solver->group, kept, error), "cannot restart", error));
    mfcma_close_search(&solver->answer);
    next.stream_offset = solver->search->now.sampling.stream_offset;
    mfcma_search_destroy(solver->search);
    solver->search = NULL;
    while (next.population > population && !fits_easily(solver, next.population))
        next.population /= 2;
    solver->schedule = next;
    return MFCMA_OK;
}

/* It waits for the next ask, so that a run which stops here saves the same state whatever its
 * budget was. A user who still holds the last batch keeps its back end alive; if no other fits
 * beside that, it serves again. */
mfcma_status mfcma_restart_if_due(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_decision decision = mfcma_decision_of(solver);
    if (!decision.restarts)
        return mfcma_need_search(solver, error);
    const int64_t population = solver->schedule.population;
    mfcma_hold *held = mfcma_is_held(solver->search) ? mfcma_search_hold(solver->search) : NULL;
    mfcma_status status = retire_search(solver, decision.next, error);
    if (status == MFCMA_OK)
        status =
            start_search(solver, solver->schedule.population == population ? held : NULL, error);
    mfcma_release(held);
    return status;
}

/* The state travels as it would in a checkpoint. */
static mfcma_status copy_search(mfcma_search *from, mfcma_search *to, mfcma_error *error) {
    FILE *file = tmpfile();
    if (!file)
        return MFCMA_FAIL(error, MFCMA_ERROR_IO,
                          "cannot make a temporary file, to move the run to the device");
    mfcma_status status = MFCMA_OK;
    for (int reading = 0; reading < 2 && status == MFCMA_OK; reading++) {
        mfcma_stream stream;
        rewind(file);
        mfcma_stream_start(&stream, file, reading);
        stream.version = MFCMA_FORMAT_VERSION;
        status = mfcma_transfer_search(reading ? to : from, &stream, error);
    }
    fclose(file);
    return status;
}

/* A call has shown that the objective is there after all. A failure leaves the run as it was. */
static mfcma_status move_to_device(mfcma_solver *solver, int device, mfcma_error *error) {
    const mfcma_settings before = solver->settings;
    /* A lean search's start is nowhere else. */
    const bool has_state =
        solver->progress.generations > 0 || solver->search->told > 0 || before.method->is_lean;
    mfcma_search *moved = NULL;
    mfcma_status status =
        mfcma_use_cuda(device, solver->schedule.population, &solver->settings, error);
    if (status == MFCMA_OK)
        status = make_search(solver, NULL, has_state, &moved, error);
    if (status == MFCMA_OK && has_state)
        status = copy_search(solver->search, moved, error);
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
