/* Moving a run to the device, when a call shows that the objective is there after all. */
#include "run/solver.h"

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

mfcma_status mfcma_move_to_device(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_settings before = solver->settings;
    const int64_t population = solver->search->plan.setup.population;
    mfcma_search *moved = NULL;
    double *own_fitness = NULL;
    solver->settings.wanted_batch_size = before.batch_size;
    mfcma_status status = mfcma_use_cuda(-1, population, &solver->settings, error);
    if (status == MFCMA_OK)
        status = mfcma_make_search(solver, population, solver->progress.restarts, (mfcma_origin){0},
                                   &moved, &own_fitness, error);
    if (status == MFCMA_OK && (solver->progress.generations > 0 || solver->search->told > 0))
        status = copy_search(solver->search, moved, error);
    status = mfcma_replace_search(solver, status, moved, own_fitness, error);
    if (status == MFCMA_OK)
        solver->settings.backend_reason = (mfcma_error){""};
    else
        solver->settings = before;
    mfcma_update_progress(solver);
    return status;
}
