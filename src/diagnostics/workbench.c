#include "diagnostics/workbench.h"

static const mfcma_session_calls *calls_of(const mfcma_workbench *bench) {
    return bench->settings->backend->walker->device;
}

mfcma_status mfcma_on_workbench(mfcma_verification *v,
                                mfcma_status (*check)(mfcma_workbench *bench, mfcma_error *error),
                                mfcma_error *error) {
    mfcma_solver *solver = NULL; /* only to choose the hardware */
    MFCMA_TRY(mfcma_create(1000, &v->options, &solver, error));
    mfcma_workbench bench = {v, &solver->settings, solver->settings.hardware};
    const mfcma_session_calls *device = calls_of(&bench);
    mfcma_status status = device ? device->open(&bench.hardware, &bench.session, error) : MFCMA_OK;
    if (status == MFCMA_OK)
        status = mfcma_in_context(check(&bench, error), v->current_case, error);
    if (device && bench.session)
        device->close(bench.session);
    mfcma_arena_free(&bench.arena);
    mfcma_destroy(solver);
    return status;
}

mfcma_status mfcma_take_twin(mfcma_workbench *bench, size_t bytes, mfcma_twin *twin,
                             mfcma_error *error) {
    twin->bytes = bytes;
    if (bench->session) {
        MFCMA_TRY(calls_of(bench)->take(bench->session, true, (double)bytes, &twin->here, error));
        return calls_of(bench)->take(bench->session, false, (double)bytes, &twin->there, error);
    }
    twin->here = twin->there = mfcma_arena_take(&bench->arena, 1, bytes);
    return twin->here ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the comparison's buffers");
}

mfcma_status mfcma_send_twin(mfcma_workbench *bench, mfcma_twin twin, mfcma_error *error) {
    return bench->session ? calls_of(bench)->copy(bench->session, twin.there, twin.here, twin.bytes,
                                                  true, error)
                          : MFCMA_OK;
}

mfcma_status mfcma_fetch_twin(mfcma_workbench *bench, mfcma_twin twin, mfcma_error *error) {
    return bench->session ? calls_of(bench)->copy(bench->session, twin.here, twin.there, twin.bytes,
                                                  false, error)
                          : MFCMA_OK;
}
