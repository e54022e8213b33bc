/* Values that come before the rest of their batch. A checkpoint holds them, so that a costly
 * evaluation isn't made twice. */
#include "run/solver.h"

mfcma_status mfcma_keep_early_value(mfcma_solver *solver, int64_t place, mfcma_error *error) {
    mfcma_search *search = solver->search;
    const int64_t point = solver->shown.first + place, width = solver->batch.constraint_count;
    search->objective[point] = mfcma_signed(&solver->settings, search->arriving[place]);
    if (width > 0)
        memcpy(search->constraints + point * width, solver->batch.constraints + place * width,
               (size_t)width * sizeof(double));
    search->is_early[point] = true;
    const bool is_due =
        solver->group.size == 1 && mfcma_now() - solver->clock_origin >= solver->next_checkpoint;
    return is_due ? mfcma_keep_checkpoint(solver, error) : MFCMA_OK;
}

bool mfcma_recall_early_value(mfcma_solver *solver, int64_t place) {
    mfcma_search *search = solver->search;
    const int64_t point = solver->shown.first + place, width = solver->batch.constraint_count;
    if (!search->is_early[point])
        return false;
    search->arriving[place] = mfcma_signed(&solver->settings, search->objective[point]);
    if (width > 0)
        memcpy(solver->batch.constraints + place * width, search->constraints + point * width,
               (size_t)width * sizeof(double));
    return true;
}
