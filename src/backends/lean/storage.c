/* What a lean search holds, and how much memory that takes. */
#include "backends/lean/lean.h"

static double batch_bytes(const mfcma_shape *shape) {
    return shape->has_no_batch
               ? 0
               : (double)shape->n * (double)shape->most_points * shape->precision / 8;
}

static double window_bytes(const mfcma_shape *shape) {
    return (double)mfcma_min(shape->n, MFCMA_LEAN_WINDOW) * shape->precision / 8;
}

mfcma_footprint mfcma_lean_footprint(const mfcma_shape *shape) {
    const int bits = mfcma_lean_least_bits(shape),
              start_bits = shape->start_is_narrow ? bits : shape->precision;
    const double each = (bits + shape->start_varies * start_bits) / 8.0,
                 host = each * (double)mfcma_lean_length_at(shape, MFCMA_DETAIL_HOST) +
                        window_bytes(shape);
    if (!shape->walker->device)
        return (mfcma_footprint){host + batch_bytes(shape), 0};
    return (mfcma_footprint){host,
                             each * (double)mfcma_lean_length_at(shape, shape->hardware.device) +
                                 batch_bytes(shape) + window_bytes(shape)};
}

mfcma_status mfcma_lean_take_arrays(mfcma_lean *self, mfcma_error *error) {
    if (self->start_kind != MFCMA_START_BY_STRETCH)
        MFCMA_TRY(
            mfcma_lean_take_array(self, MFCMA_LEAN_START, mfcma_lean_start_bits(self), error));
    return mfcma_lean_take_array(self, MFCMA_LEAN_DISPLACEMENT, self->grid.bits, error);
}

mfcma_status mfcma_lean_widen_fitness(mfcma_backend *backend, int64_t values, mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    const double bytes = sizeof(double) * (double)values * (double)backend->shape.most_points;
    void *there = NULL, *here = NULL;
    if (!self->homes->session || values <= self->fitness_width)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_lean_take(self, self->homes, false, bytes, &there, error));
    MFCMA_TRY(mfcma_lean_take(self, self->homes, true, bytes, &here, error));
    backend->device_fitness = there;
    self->host_fitness = here;
    self->fitness_width = values;
    return MFCMA_OK;
}

static mfcma_status set_up(mfcma_lean *self, mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    if (shape->walker->device && shape->draws == MFCMA_RANK_ONE_DRAWS)
        return MFCMA_BAD_INPUT(
            error,
            "draws rank-one keeps its state on the host, wherever the module is; use backend cpu");
    MFCMA_TRY(mfcma_lean_open_homes(self, error));
    const mfcma_lean_home *own = self->homes;
    if (!shape->has_no_batch)
        MFCMA_TRY(mfcma_lean_take(self, own, false, batch_bytes(shape), &self->points, error));
    MFCMA_TRY(mfcma_lean_take(self, own, true, window_bytes(shape), &self->host_window, error));
    for (mfcma_lean_home *home = self->homes; home < own + self->home_count; home++) {
        home->window = self->host_window;
        if (home->session)
            MFCMA_TRY(
                mfcma_lean_take(self, home, false, window_bytes(shape), &home->window, error));
    }
    if (!own->session) {
        self->host_points = self->points;
        return MFCMA_OK;
    }
    void *scratch = NULL;
    MFCMA_TRY(
        mfcma_lean_take(self, own, false, sizeof(double) * MFCMA_DEVICE_SCRATCH, &scratch, error));
    self->scratch = scratch;
    return mfcma_lean_widen_fitness(&self->base, 1, error);
}

mfcma_status mfcma_lean_create(const mfcma_shape *shape, mfcma_backend **backend,
                               mfcma_error *error) {
    mfcma_lean *self = mfcma_allocate(1, sizeof *self);
    if (!self)
        return MFCMA_NO_MEMORY(error, "the search");
    *self = (mfcma_lean){.base = {.ops = &mfcma_lean_backend, .shape = *shape},
                         .grid.bits = mfcma_lean_least_bits(shape)};
    for (int place = 0; place < MFCMA_KEPT_POINTS; place++)
        self->kept[place].steps = -1;
    mfcma_lean_lay_grid(self, 1);
    const mfcma_status status = set_up(self, error);
    if (status == MFCMA_OK)
        *backend = &self->base;
    else
        mfcma_lean_destroy(&self->base);
    return status;
}

void mfcma_lean_destroy(mfcma_backend *backend) {
    mfcma_lean *self = (mfcma_lean *)backend;
    mfcma_lean_close_homes(self);
    mfcma_arena_free(&self->arena);
    mfcma_free(self->stretches);
    mfcma_free(self->matrices);
    mfcma_free(self->steps);
    mfcma_free(self);
}

mfcma_status mfcma_lean_add_stretch(mfcma_lean *self, mfcma_stretch stretch, mfcma_error *error) {
    mfcma_stretch *last =
        self->stretch_count > 0 ? self->stretches + self->stretch_count - 1 : NULL;
    if (last && last->scale == stretch.scale && last->lower == stretch.lower &&
        last->upper == stretch.upper && last->margin == stretch.margin &&
        last->centre == stretch.centre && last->radius == stretch.radius) {
        last->end = stretch.end;
        return MFCMA_OK;
    }
    mfcma_stretch *grown = mfcma_with_room(self->stretches, sizeof stretch, self->stretch_count + 1,
                                           &self->stretch_room);
    if (!grown)
        return MFCMA_NO_MEMORY(error, "the variables' scales and bounds");
    self->stretches = grown;
    grown[self->stretch_count++] = stretch;
    return MFCMA_OK;
}

mfcma_status mfcma_lean_send_stretches(mfcma_lean *self, mfcma_error *error) {
    const size_t bytes = (size_t)self->stretch_count * sizeof *self->stretches;
    for (mfcma_lean_home *home = self->homes; home < self->homes + self->home_count; home++) {
        home->stretches = self->stretches;
        if (home->session)
            MFCMA_TRY(mfcma_lean_take(self, home, false, (double)bytes, &home->stretches, error));
        MFCMA_TRY(mfcma_lean_send(self, home, home->stretches, self->stretches, bytes, error));
    }
    return MFCMA_OK;
}
