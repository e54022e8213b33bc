/* Where a lean search's rows live: on one card, on the host, or spread as a module's weights are.
 */
#include "backends/lean/lean.h"

/* A row is aligned as if its array held all n, which keeps a walk's loads and stores whole. */
enum { ALIGNED_ROWS = 64 };

static int own_card(const mfcma_shape *shape) {
    return shape->walker->device ? shape->hardware.device : MFCMA_DETAIL_HOST;
}

static bool follows_module(const mfcma_shape *shape) {
    return shape->walker->device && shape->hardware.span_count > 0;
}

static int64_t count_spans(const mfcma_shape *shape) {
    return follows_module(shape) ? shape->hardware.span_count : 1;
}

static mfcma_span span_at(const mfcma_shape *shape, int64_t k) {
    return follows_module(shape) ? shape->hardware.spans[k]
                                 : (mfcma_span){shape->n, own_card(shape)};
}

static mfcma_range rows_at(const mfcma_shape *shape, int64_t k) {
    return (mfcma_range){k > 0 ? span_at(shape, k - 1).end : 0, span_at(shape, k).end};
}

static int64_t offset_after(int64_t length, mfcma_range rows) {
    return length + ((rows.first - length) & (ALIGNED_ROWS - 1));
}

int64_t mfcma_lean_length_at(const mfcma_shape *shape, int card) {
    int64_t length = 0;
    for (int64_t k = 0; k < count_spans(shape); k++)
        if (span_at(shape, k).card == card)
            length = offset_after(length, rows_at(shape, k)) + mfcma_length(rows_at(shape, k));
    return length;
}

static mfcma_lean_home *home_at(mfcma_lean *self, int card) {
    const mfcma_shape *shape = &self->base.shape;
    mfcma_lean_home *home = self->homes;
    for (; home < self->homes + self->home_count; home++)
        if (home->hardware.device == card)
            return home;
    const bool is_beside_cards = card == MFCMA_DETAIL_HOST && shape->walker->device;
    *home = (mfcma_lean_home){is_beside_cards ? mfcma_cpu_backend.walker : shape->walker,
                              shape->hardware};
    home->hardware.device = card;
    home->hardware.has_stream &= card == own_card(shape);
    self->home_count++;
    return home;
}

mfcma_status mfcma_lean_open_homes(mfcma_lean *self, mfcma_error *error) {
    mfcma_shape *shape = &self->base.shape;
    self->span_count = count_spans(shape);
    self->spans = mfcma_arena_take(&self->arena, self->span_count, sizeof *self->spans);
    self->homes = mfcma_arena_take(&self->arena, self->span_count + 1, sizeof *self->homes);
    if (!self->spans || !self->homes)
        return MFCMA_NO_MEMORY(error, "the search");
    home_at(self, own_card(shape));
    for (int64_t k = 0; k < self->span_count; k++) {
        const mfcma_range rows = rows_at(shape, k);
        if (rows.end <= rows.first || (k + 1 == self->span_count && rows.end != shape->n))
            return MFCMA_BAD_INPUT(error, "the module's spans don't fit the variables");
        mfcma_lean_home *home = home_at(self, span_at(shape, k).card);
        self->spans[k] = (mfcma_lean_span){rows, home, offset_after(home->length, rows)};
        home->length = self->spans[k].offset + mfcma_length(rows);
    }
    for (mfcma_lean_home *home = self->homes; home < self->homes + self->home_count; home++)
        if (home->walker->device)
            MFCMA_TRY(home->walker->device->open(&home->hardware, &home->session, error));
    shape->hardware.stream = self->homes->hardware.stream;
    return MFCMA_OK;
}

void mfcma_lean_drop_array(mfcma_lean *self, mfcma_lean_array array) {
    for (int64_t k = 0; k < self->home_count; k++) {
        mfcma_lean_home *home = &self->homes[k];
        if (!home->session)
            mfcma_free(home->array[array]);
        else if (home->array[array])
            home->walker->device->give_back(home->session, home->array[array]);
        home->array[array] = NULL;
    }
}

void mfcma_lean_close_homes(mfcma_lean *self) {
    for (int array = 0; array < MFCMA_LEAN_ARRAYS; array++)
        mfcma_lean_drop_array(self, (mfcma_lean_array)array);
    /* Last the first, whose pinned memory all have used. */
    for (int64_t k = self->home_count - 1; k >= 0; k--)
        if (self->homes[k].session)
            self->homes[k].walker->device->close(self->homes[k].session);
}

const mfcma_lean_span *mfcma_lean_span_of(const mfcma_lean *self, mfcma_range *rows) {
    const mfcma_lean_span *span = self->spans;
    while (span->rows.end <= rows->first)
        span++;
    rows->end = mfcma_min(rows->end, span->rows.end);
    return span;
}

mfcma_status mfcma_lean_take(mfcma_lean *self, const mfcma_lean_home *home, bool is_on_host,
                             double bytes, void **memory, mfcma_error *error) {
    if (home->session)
        return home->walker->device->take(home->session, is_on_host, bytes, memory, error);
    self->arena.failed = false;
    *memory = mfcma_arena_take(&self->arena, (int64_t)bytes, 1);
    return *memory ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the mean and a batch");
}

static mfcma_status take_array(mfcma_lean_home *home, mfcma_lean_array array, int64_t bits,
                               mfcma_error *error) {
    if (home->session)
        return home->walker->device->take(home->session, false,
                                          (double)home->length * (double)bits / 8,
                                          &home->array[array], error);
    home->array[array] = mfcma_allocate(home->length, (size_t)bits / 8);
    return home->array[array] ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the mean and a batch");
}

mfcma_status mfcma_lean_take_array(mfcma_lean *self, mfcma_lean_array array, int64_t bits,
                                   mfcma_error *error) {
    for (int64_t k = 0; k < self->home_count; k++)
        MFCMA_TRY(take_array(&self->homes[k], array, bits, error));
    return MFCMA_OK;
}

/* The host may promise more memory than it has, and kill the process that uses it. */
mfcma_status mfcma_lean_try_wider(mfcma_lean *self, bool *is_taken, mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    mfcma_lean_drop_snapshots(self); /* they only save time, so they mustn't take its room */
    const size_t on_host = mfcma_lean_bytes(self, mfcma_lean_length_at(shape, MFCMA_DETAIL_HOST));
    mfcma_status status =
        (double)on_host * shape->group->ranks_in_node > mfcma_available_memory()
            ? MFCMA_NO_MEMORY(error, "a wider displacement")
            : mfcma_lean_take_array(self, MFCMA_LEAN_WIDER, shape->precision, error);
    status = mfcma_group_agree(shape->group, status, error);
    *is_taken = status == MFCMA_OK;
    if (!*is_taken)
        mfcma_lean_drop_array(self, MFCMA_LEAN_WIDER);
    if (status != MFCMA_ERROR_MEMORY)
        return status;
    if (error) /* or it would be taken for a doubt */
        *error = (mfcma_error){""};
    return MFCMA_OK;
}

void mfcma_lean_adopt_wider(mfcma_lean *self) {
    mfcma_lean_drop_array(self, MFCMA_LEAN_DISPLACEMENT);
    for (mfcma_lean_home *home = self->homes; home < self->homes + self->home_count; home++) {
        home->array[MFCMA_LEAN_DISPLACEMENT] = home->array[MFCMA_LEAN_WIDER];
        home->array[MFCMA_LEAN_WIDER] = NULL;
    }
}

mfcma_status mfcma_lean_copy(const mfcma_lean_home *home, void *to, const void *from, size_t bytes,
                             bool to_home, mfcma_error *error) {
    if (home->session)
        return home->walker->device->copy(home->session, to, from, bytes, to_home, error);
    if (to != from)
        memcpy(to, from, bytes);
    return MFCMA_OK;
}

mfcma_status mfcma_lean_send(mfcma_lean *self, const mfcma_lean_home *home, void *to,
                             const void *from, size_t bytes, mfcma_error *error) {
    if (!home->session)
        return mfcma_lean_copy(home, to, from, bytes, true, error);
    const size_t piece = mfcma_lean_bytes(self, mfcma_lean_window(self, 0).end);
    for (size_t done = 0; done < bytes; done += piece) {
        const size_t count = bytes - done < piece ? bytes - done : piece;
        memcpy(self->host_window, (const char *)from + done, count);
        MFCMA_TRY(mfcma_lean_copy(home, (char *)to + done, self->host_window, count, true, error));
    }
    return MFCMA_OK;
}

mfcma_status mfcma_lean_copy_rows(mfcma_lean *self, mfcma_lean_array array, int64_t bits,
                                  mfcma_range rows, bool to_homes, mfcma_error *error) {
    for (mfcma_range some = rows; some.first < rows.end; some = (mfcma_range){some.end, rows.end}) {
        const mfcma_lean_span *span = mfcma_lean_span_of(self, &some);
        void *there = mfcma_lean_row_of(span, array, bits, some.first),
             *here = (char *)self->host_window + (some.first - rows.first) * bits / 8;
        MFCMA_TRY(mfcma_lean_copy(span->home, to_homes ? there : here, to_homes ? here : there,
                                  (size_t)(mfcma_length(some) * bits / 8), to_homes, error));
    }
    return MFCMA_OK;
}
