/* The waiting batch, for a module, which has no room for it: one point at a time, or all as
 * factors. */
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

static bool are_twins(mfcma_stand_in a, mfcma_stand_in b) {
    return a.place == b.place && a.variable == b.variable && (a.variable < 0 || a.value == b.value);
}

mfcma_status mfcma_detail_get_factors(mfcma_solver *solver, int64_t row_length, int8_t *signs,
                                      int64_t *twins, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    if (!signs || !twins || !solver->asked || solver->settings.setup.draws != MFCMA_RANK_ONE_DRAWS)
        return MFCMA_BAD_INPUT(error, "no batch of draws rank-one is waiting");
    const mfcma_stand_in *stand_ins = mfcma_ledger_of(solver)->stand_in + solver->shown.first;
    for (int64_t k = 0; k < solver->batch.count; k++) {
        twins[k] = stand_ins[k].place < 0 ? -1 : 0;
        while (twins[k] >= 0 && twins[k] < k && !are_twins(stand_ins[twins[k]], stand_ins[k]))
            twins[k]++;
        if (twins[k] < 0)
            MFCMA_TRY(mfcma_search_rows(solver->search, MFCMA_FACTORS, solver->shown.first + k,
                                        (mfcma_range){0, row_length}, 8, signs + k * row_length,
                                        NULL, error));
    }
    return MFCMA_OK;
}
