#include "search/path.h"

MFCMA_SHARED void cumulate_in(const mfcma_path *path, int precision, int source_precision,
                              mfcma_range rows, const void *source, void *copy) {
    void *values = path->values;
    const double keep = path->keep, gain = path->gain;
#pragma omp simd
    for (int64_t i = 0; i < rows.end - rows.first; i++) {
        const double value = keep * mfcma_element(values, precision, rows.first + i) +
                             gain * mfcma_element(source, source_precision, i);
        mfcma_set_element(values, precision, rows.first + i, value);
        mfcma_set_element(copy, source_precision, i, value);
    }
}

/* With constant precisions, the loop vectorises. */
static void cumulate(void *context, mfcma_range rows, const void *source, void *copy) {
    const mfcma_path *path = context;
    if (path->source_precision == 64)
        cumulate_in(path, 64, 64, rows, source, copy);
    else if (path->precision == 64)
        cumulate_in(path, 64, 32, rows, source, copy);
    else
        cumulate_in(path, 32, 32, rows, source, copy);
}

void mfcma_plan_path(mfcma_path *path, const mfcma_generation *now, mfcma_update *update) {
    const mfcma_array source = path->stride > 1
                                   ? mfcma_vector_named(now->shape, MFCMA_WAITING_STEPS_NAME)
                                   : MFCMA_MEAN_SHIFT;
    path->source_precision = now->setup->precision;
    path->cumulation = (mfcma_cumulation){cumulate, path, source, update->new_path_column};
    path->is_due = path->waiting + 1 >= path->stride || !update->path_may_wait;
    update->passes.then = path->is_due ? &path->cumulation : NULL;
    if (path->stride <= 1)
        return;
    path->add_step = (mfcma_pass){.kind = mfcma_add_step_pass,
                                  .operand = {source, MFCMA_MEAN_SHIFT},
                                  .with.add_step = {path->waiting > 0 ? 1 - now->path_rate : 0,
                                                    update->path_stalled ? 0 : 1}};
    mfcma_add_pass(&update->passes, &path->add_step);
}

mfcma_status mfcma_update_path(mfcma_path *path, const mfcma_generation *now,
                               const mfcma_update *update, mfcma_backend *backend,
                               mfcma_range next_directions, mfcma_error *error) {
    const double rate = now->path_rate, steps = (double)++path->waiting;
    if (!path->is_due)
        return MFCMA_OK;
    const bool takes_nothing = update->path_stalled && path->stride <= 1;
    path->keep = pow(1 - rate, steps);
    path->gain = takes_nothing ? 0 : sqrt(now->effective_parents * rate * (2 - rate));
    path->waiting = 0;
    return backend->ops->cumulate(backend, &path->cumulation, next_directions, error);
}
