/* A lean search's memory, on the host or a device. */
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
    const double own = (double)shape->n * (bits + shape->start_varies * start_bits) / 8 +
                       batch_bytes(shape) + window_bytes(shape);
    return shape->walker->device ? (mfcma_footprint){window_bytes(shape), own}
                                 : (mfcma_footprint){own, 0};
}

mfcma_status mfcma_lean_take(mfcma_lean *self, bool is_on_host, double bytes, void **memory,
                             mfcma_error *error) {
    if (self->base.shape.walker->device)
        return self->base.shape.walker->device->take(self->session, is_on_host, bytes, memory,
                                                     error);
    self->arena.failed = false;
    *memory = mfcma_arena_take(&self->arena, (int64_t)bytes, 1);
    return *memory ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the mean and a batch");
}

mfcma_status mfcma_lean_copy(mfcma_lean *self, void *to, const void *from, size_t bytes,
                             bool to_walker, mfcma_error *error) {
    if (self->session)
        return self->base.shape.walker->device->copy(self->session, to, from, bytes, to_walker,
                                                     error);
    if (to != from)
        memcpy(to, from, bytes);
    return MFCMA_OK;
}

mfcma_status mfcma_lean_copy_rows(mfcma_lean *self, void *array, int64_t bits, mfcma_range rows,
                                  bool to_walker, mfcma_error *error) {
    void *there = (char *)array + rows.first * bits / 8;
    return mfcma_lean_copy(self, to_walker ? there : self->host_window,
                           to_walker ? self->host_window : there,
                           (size_t)(mfcma_length(rows) * bits / 8), to_walker, error);
}

mfcma_status mfcma_lean_take_arrays(mfcma_lean *self, mfcma_error *error) {
    const double eighth = (double)self->base.shape.n / 8;
    if (self->start_kind != MFCMA_START_BY_STRETCH)
        MFCMA_TRY(mfcma_lean_take(self, false, eighth * mfcma_lean_start_bits(self), &self->start,
                                  error));
    return mfcma_lean_take(self, false, eighth * (double)self->grid.bits, &self->displacement,
                           error);
}

mfcma_status mfcma_lean_widen_fitness(mfcma_backend *backend, int64_t values, mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    const double bytes = sizeof(double) * (double)values * (double)backend->shape.most_points;
    void *there = NULL, *here = NULL;
    if (!self->session || values <= self->fitness_width)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_lean_take(self, false, bytes, &there, error));
    MFCMA_TRY(mfcma_lean_take(self, true, bytes, &here, error));
    backend->device_fitness = there;
    self->host_fitness = here;
    self->fitness_width = values;
    return MFCMA_OK;
}

static mfcma_status set_up(mfcma_lean *self, mfcma_error *error) {
    mfcma_shape *shape = &self->base.shape;
    if (shape->walker->device && shape->draws == MFCMA_RANK_ONE_DRAWS)
        return MFCMA_BAD_INPUT(
            error,
            "draws rank-one keeps its state on the host, wherever the module is; use backend cpu");
    if (shape->walker->device)
        MFCMA_TRY(shape->walker->device->open(&shape->hardware, &self->session, error));
    if (!shape->has_no_batch)
        MFCMA_TRY(mfcma_lean_take(self, false, batch_bytes(shape), &self->points, error));
    MFCMA_TRY(mfcma_lean_take(self, false, window_bytes(shape), &self->window, error));
    if (!self->session) {
        self->host_points = self->points;
        self->host_window = self->window;
        return MFCMA_OK;
    }
    void *scratch = NULL;
    MFCMA_TRY(mfcma_lean_take(self, true, window_bytes(shape), &self->host_window, error));
    MFCMA_TRY(mfcma_lean_take(self, false, sizeof(double) * MFCMA_DEVICE_SCRATCH, &scratch, error));
    self->scratch = scratch;
    return mfcma_lean_widen_fitness(&self->base, 1, error);
}

mfcma_status mfcma_lean_create(const mfcma_shape *shape, mfcma_backend **backend,
                               mfcma_error *error) {
    mfcma_lean *self = mfcma_allocate(1, sizeof *self);
    if (!self)
        return MFCMA_NO_MEMORY(error, "the search");
    *self = (mfcma_lean){.base = {.ops = &mfcma_lean_backend, .shape = *shape},
                         .grid.bits = mfcma_lean_least_bits(shape),
                         .kept = {{-1}, {-1}, {-1}}};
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
    if (self->session)
        backend->shape.walker->device->close(self->session);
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
    const size_t bytes = (size_t)self->stretch_count * sizeof *self->stretches,
                 piece = (size_t)window_bytes(&self->base.shape);
    self->stretches_there = self->stretches;
    if (!self->session)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_lean_take(self, false, (double)bytes, &self->stretches_there, error));
    for (size_t done = 0; done < bytes; done += piece) {
        const size_t count = bytes - done < piece ? bytes - done : piece;
        memcpy(self->host_window, (char *)self->stretches + done, count);
        MFCMA_TRY(mfcma_lean_copy(self, (char *)self->stretches_there + done, self->host_window,
                                  count, true, error));
    }
    return MFCMA_OK;
}
