/* Any point of a lean search, from the mean and some weights. */
#include "backends/lean/lean.h"

static mfcma_walk walk_from_mean(const mfcma_lean *self, mfcma_range rows, void *to) {
    const mfcma_shape *shape = &self->base.shape;
    return (mfcma_walk){.rows = rows,
                        .from = (char *)self->mean + mfcma_lean_bytes(self, rows.first),
                        .to = to,
                        .stretches = self->stretches_there,
                        .stretch_count = self->stretch_count,
                        .seed = shape->seed,
                        .precision = shape->precision};
}

static mfcma_status run(const mfcma_lean *self, mfcma_walk *walk, mfcma_error *error) {
    MFCMA_TRY(self->base.shape.walker->walk(&self->base.shape.hardware, walk, error));
    walk->from = walk->to;
    walk->count = 0;
    return MFCMA_OK;
}

static mfcma_status add_steps(const mfcma_lean *self, mfcma_walk *walk, mfcma_range steps,
                              double sign, mfcma_error *error) {
    for (int64_t k = steps.first; k < steps.end; k++) {
        walk->term[walk->count++] =
            (mfcma_term){self->steps[k].position, sign * self->steps[k].weight};
        if (walk->count == MFCMA_MOST_TERMS)
            MFCMA_TRY(run(self, walk, error));
    }
    return MFCMA_OK;
}

mfcma_status mfcma_lean_take_steps(mfcma_lean *self, mfcma_error *error) {
    if (self->taken == self->step_count || self->base.sampling.mean_waits)
        return MFCMA_OK;
    mfcma_walk walk = walk_from_mean(self, (mfcma_range){0, self->base.shape.n}, self->mean);
    MFCMA_TRY(add_steps(self, &walk, (mfcma_range){self->taken, self->step_count}, 1, error));
    self->taken = self->step_count;
    return walk.count > 0 ? run(self, &walk, error) : MFCMA_OK;
}

mfcma_status mfcma_lean_go_back(mfcma_lean *self, mfcma_error *error) {
    mfcma_walk walk = walk_from_mean(self, (mfcma_range){0, self->base.shape.n}, self->mean);
    MFCMA_TRY(add_steps(self, &walk, (mfcma_range){0, self->taken}, -1, error));
    self->taken = self->step_count = 0;
    return walk.count > 0 ? run(self, &walk, error) : MFCMA_OK;
}

mfcma_term mfcma_lean_term_of(const mfcma_lean *self, int64_t point) {
    const mfcma_sampling *sampling = &self->base.sampling;
    if (point >= mfcma_candidates(sampling->layout))
        return (mfcma_term){0};
    return (mfcma_term){mfcma_stream_position(&self->base.shape, sampling->stream_offset, point),
                        sampling->sigma};
}

mfcma_status mfcma_lean_place(mfcma_lean *self, int64_t point, mfcma_range rows, void *to,
                              mfcma_error *error) {
    mfcma_walk walk = walk_from_mean(self, rows, to);
    mfcma_term own = {0};
    if (point == MFCMA_LEAN_MEAN) {
        MFCMA_TRY(add_steps(self, &walk, (mfcma_range){self->taken, self->step_count}, 1, error));
    } else if (point == MFCMA_LEAN_BEST || point == self->best_slot) {
        MFCMA_TRY(add_steps(self, &walk, (mfcma_range){0, self->taken}, -1, error));
        own = self->best;
    } else {
        MFCMA_TRY(mfcma_lean_take_steps(self, error));
        own = mfcma_lean_term_of(self, point);
    }
    if (own.weight != 0)
        walk.term[walk.count++] = own;
    walk.folds = self->base.shape.map.active;
    return run(self, &walk, error);
}

mfcma_status mfcma_lean_fetch(mfcma_lean *self, int64_t point, mfcma_range rows, int precision,
                              void *to, mfcma_error *error) {
    const int own_precision = self->base.shape.precision;
    if (!self->session && precision == own_precision)
        return mfcma_lean_place(self, point, rows, to, error);
    for (int64_t first = rows.first; first < rows.end; first += MFCMA_LEAN_WINDOW) {
        const int64_t count = mfcma_min(MFCMA_LEAN_WINDOW, rows.end - first);
        MFCMA_TRY(mfcma_lean_place(self, point, (mfcma_range){first, first + count}, self->window,
                                   error));
        MFCMA_TRY(mfcma_lean_copy(self, self->host_window, self->window,
                                  mfcma_lean_bytes(self, count), false, error));
        for (int64_t i = 0; i < count; i++)
            mfcma_set_element(to, precision, first - rows.first + i,
                              mfcma_element(self->host_window, own_precision, i));
    }
    return MFCMA_OK;
}
