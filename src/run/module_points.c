/* The waiting batch, for a module: it has room for one candidate's weights at a time. */
#include "run/solver.h"

mfcma_status mfcma_detail_show_point(mfcma_solver *solver, int64_t point, int on_device,
                                     mfcma_batch *batch, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    if (!batch || !solver->asked || point < 0 || point >= solver->batch.count ||
        !solver->settings.has_no_batch || (on_device && !solver->settings.cuda))
        return MFCMA_BAD_INPUT(error, "no such point of a module's run is waiting there");
    point += solver->shown.first;
    *batch = solver->batch;
    batch->count = 1;
    return mfcma_show_point(solver->search, point, mfcma_ledger_of(solver)->stand_in + point,
                            on_device, batch, error);
}
