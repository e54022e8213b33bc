/* Any point of a lean search, from the start, the displacement and some steps. */
#include "backends/lean/lean.h"

static mfcma_walk walk_on(const mfcma_lean *self, const mfcma_lean_span *span, mfcma_range rows,
                          void *to, int64_t to_bits) {
    const mfcma_shape *shape = &self->base.shape;
    return (mfcma_walk){
        .rows = rows,
        .from = self->has_moved
                    ? mfcma_lean_row_of(span, MFCMA_LEAN_DISPLACEMENT, self->grid.bits, rows.first)
                    : NULL,
        .start = mfcma_lean_row_of(span, MFCMA_LEAN_START, mfcma_lean_start_bits(self), rows.first),
        .to = to,
        .stretches = span->home->stretches,
        .stretch_count = self->stretch_count,
        .seed = shape->seed,
        .unit = self->grid.unit,
        .precision = shape->precision,
        .from_bits = (int)self->grid.bits,
        .to_bits = (int)to_bits,
        .start_kind = self->start_kind,
        .folds = shape->map.active};
}

static mfcma_status run(const mfcma_lean *self, const mfcma_lean_home *home, mfcma_walk *walk,
                        mfcma_error *error) {
    MFCMA_TRY(self->base.shape.draws == MFCMA_RANK_ONE_DRAWS
                  ? mfcma_lean_walk_rank_one(self, walk, error)
                  : home->walker->walk(&home->hardware, walk, error));
    walk->from = walk->to;
    walk->from_bits = walk->to_bits;
    walk->count = 0;
    return MFCMA_OK;
}

/* Lists the terms that lead to the mean after so many steps. Those that don't fit go into `to`. */
static mfcma_status head_for(const mfcma_lean *self, const mfcma_lean_home *home, int64_t steps,
                             mfcma_walk *walk, mfcma_error *error) {
    for (int64_t k = mfcma_min(steps, self->taken); k < mfcma_max(steps, self->taken); k++) {
        const mfcma_term step = self->steps[k];
        if (step.weight == 0)
            continue;
        if (walk->count == MFCMA_MOST_TERMS)
            MFCMA_TRY(run(self, home, walk, error));
        walk->term[walk->count++] =
            (mfcma_term){step.position, k < steps ? step.weight : -step.weight};
    }
    return MFCMA_OK;
}

mfcma_status mfcma_lean_check_whole(const mfcma_lean *self, mfcma_error *error) {
    if (self->is_torn)
        return MFCMA_FAIL(error, MFCMA_ERROR_STATE,
                          "an earlier failure interrupted a step; resume from a checkpoint");
    return MFCMA_OK;
}

mfcma_status mfcma_lean_replay(mfcma_lean *self, int64_t steps, mfcma_lean_array array,
                               mfcma_error *error) {
    const int64_t bits = self->grid.bits;
    for (const mfcma_lean_span *span = self->spans; span < self->spans + self->span_count; span++) {
        mfcma_walk walk = walk_on(self, span, span->rows,
                                  mfcma_lean_row_of(span, array, bits, span->rows.first), bits);
        MFCMA_TRY(head_for(self, span->home, steps, &walk, error));
        MFCMA_TRY(run(self, span->home, &walk, error));
    }
    return MFCMA_OK;
}

mfcma_status mfcma_lean_move(mfcma_lean *self, int64_t steps, mfcma_error *error) {
    MFCMA_TRY(mfcma_lean_check_whole(self, error));
    bool moves = false;
    for (int64_t k = mfcma_min(steps, self->taken); k < mfcma_max(steps, self->taken); k++)
        moves |= self->steps[k].weight != 0;
    self->is_torn = moves;
    if (moves)
        MFCMA_TRY(mfcma_lean_replay(self, steps, MFCMA_LEAN_DISPLACEMENT, error));
    self->is_torn = false;
    self->taken = steps;
    self->has_moved |= moves;
    return MFCMA_OK;
}

mfcma_status mfcma_lean_drawn(mfcma_lean *self, int64_t number, mfcma_lean_point *point,
                              mfcma_error *error) {
    const mfcma_sampling *sampling = &self->base.sampling;
    if (!sampling->mean_waits)
        MFCMA_TRY(mfcma_lean_move(self, self->step_count, error));
    *point = (mfcma_lean_point){
        self->taken, mfcma_stream_position(&self->base.shape, sampling->stream_offset, number),
        number < mfcma_candidates(sampling->layout) ? sampling->sigma : 0};
    return MFCMA_OK;
}

static mfcma_status place(mfcma_lean *self, const mfcma_lean_span *span, mfcma_lean_point point,
                          mfcma_lean_array source, mfcma_range rows, void *to, mfcma_error *error) {
    mfcma_walk walk = walk_on(self, span, rows, to, self->base.shape.precision);
    if (point.steps < 0)
        walk.from = NULL;
    else if (source != MFCMA_LEAN_DISPLACEMENT)
        walk.from = mfcma_lean_row_of(span, source, self->grid.bits, rows.first);
    else
        MFCMA_TRY(head_for(self, span->home, point.steps, &walk, error));
    walk.to_bits = 0;
    walk.mask = point.steps > self->grid.coarse_after ? -((int64_t)1 << self->grid.spare_bits) : -1;
    walk.position = point.position;
    walk.sigma = point.sigma;
    return run(self, span->home, &walk, error);
}

mfcma_status mfcma_lean_show(mfcma_lean *self, mfcma_array array, int64_t column, mfcma_range rows,
                             void *to, mfcma_error *error) {
    MFCMA_TRY(mfcma_lean_check_whole(self, error));
    const mfcma_lean_span *span = mfcma_lean_span_of(self, &rows);
    mfcma_stand_in stand_in = {array == MFCMA_KEPT ? (int)column : -1, -1};
    mfcma_lean_point point = {self->step_count};
    if (array == MFCMA_POINTS && self->stand_ins && mfcma_contains(self->viewed, column))
        stand_in = self->stand_ins[column - self->viewed.first];
    mfcma_lean_array source = MFCMA_LEAN_DISPLACEMENT;
    if (stand_in.place >= 0) {
        point = self->kept[stand_in.place];
        MFCMA_TRY(mfcma_lean_source_of(self, stand_in.place, &source, error));
    } else if (array == MFCMA_POINTS || array == MFCMA_ORIGIN) {
        MFCMA_TRY(mfcma_lean_drawn(self, column, &point, error));
    }
    point.sigma = array == MFCMA_ORIGIN ? 0 : point.sigma;
    MFCMA_TRY(place(self, span, point, source, rows, to, error));
    if (stand_in.place < 0 || !mfcma_contains(rows, stand_in.variable))
        return MFCMA_OK;
    char *there = (char *)to + mfcma_lean_bytes(self, stand_in.variable - rows.first);
    void *here = span->home->session ? self->host_window : there;
    mfcma_set_element(here, self->base.shape.precision, 0, stand_in.value);
    return mfcma_lean_copy(span->home, there, here, mfcma_lean_bytes(self, 1), true, error);
}

static void list_scales(const mfcma_lean *self, mfcma_range rows, int precision, void *to) {
    const mfcma_stretch *stretch =
        mfcma_stretch_of(self->stretches, self->stretch_count, rows.first);
    for (int64_t row = rows.first; row < rows.end; row++) {
        stretch += stretch->end <= row;
        mfcma_set_element(to, precision, row - rows.first, stretch->scale);
    }
}

static mfcma_status show_on_card(mfcma_lean *self, mfcma_array array, int64_t column,
                                 mfcma_range rows, void *to, void *stream, mfcma_error *error) {
    mfcma_range held = rows;
    const mfcma_lean_home *home = mfcma_lean_span_of(self, &held)->home;
    if (!home->session || held.end < rows.end)
        return MFCMA_BAD_INPUT(error, "those rows aren't held together on a card");
    const mfcma_session_calls *device = home->walker->device;
    MFCMA_TRY(device->order_streams(home->session, stream, home->hardware.stream, error));
    MFCMA_TRY(mfcma_lean_show(self, array, column, rows, to, error));
    return device->order_streams(home->session, home->hardware.stream, stream, error);
}

/* Shows as many of the rows as it can at once, and cuts them to those. */
static mfcma_status show_on_host(mfcma_lean *self, mfcma_array array, int64_t column,
                                 mfcma_range *rows, int precision, void *to, mfcma_error *error) {
    const int own_precision = self->base.shape.precision;
    const mfcma_lean_home *home = mfcma_lean_span_of(self, rows)->home;
    if (!home->session && precision == own_precision)
        return mfcma_lean_show(self, array, column, *rows, to, error);
    rows->end = mfcma_min(rows->end, rows->first + MFCMA_LEAN_WINDOW);
    MFCMA_TRY(mfcma_lean_show(self, array, column, *rows, home->window, error));
    MFCMA_TRY(mfcma_lean_copy(home, self->host_window, home->window,
                              mfcma_lean_bytes(self, mfcma_length(*rows)), false, error));
    for (int64_t i = 0, count = mfcma_length(*rows); i < count; i++)
        mfcma_set_element(to, precision, i, mfcma_element(self->host_window, own_precision, i));
    return MFCMA_OK;
}

mfcma_status mfcma_lean_rows(mfcma_backend *backend, mfcma_array array, int64_t column,
                             mfcma_range rows, int precision, void *to, void *const *stream,
                             mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    if (array == MFCMA_FACTORS)
        return mfcma_lean_list_factors(self, column, rows.end, to, error);
    if (array == MFCMA_DIAGONAL) {
        list_scales(self, rows, precision, to);
        return MFCMA_OK;
    }
    if (stream)
        return show_on_card(self, array, column, rows, to, *stream, error);
    for (mfcma_range some = rows; some.first < rows.end; some = (mfcma_range){some.end, rows.end})
        MFCMA_TRY(show_on_host(self, array, column, &some, precision,
                               (char *)to + (some.first - rows.first) * precision / 8, error));
    return MFCMA_OK;
}
