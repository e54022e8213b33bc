/* A lean search's arrays in a checkpoint: the stretches, the steps, and the mean. */
#include "backends/lean/lean.h"
#include "support/limits.h"

static mfcma_status transfer_stretches(mfcma_lean *self, mfcma_stream *stream, mfcma_error *error) {
    const int64_t n = self->base.shape.n;
    if (stream->reading)
        self->stretch_count = 0;
    for (int64_t k = 0, end = 0; end < n && !stream->failed && !stream->out_of_range; k++) {
        mfcma_stretch stretch = stream->reading ? (mfcma_stretch){0} : self->stretches[k];
        mfcma_stream_integer(stream, &stretch.end, end + 1, n);
        mfcma_stream_real(stream, &stretch.scale, 0, 1);
        mfcma_stream_real(stream, &stretch.lower, -INFINITY, MFCMA_LARGEST_FINITE);
        mfcma_stream_real(stream, &stretch.upper, stretch.lower, INFINITY);
        mfcma_stream_real(stream, &stretch.margin, 0, MFCMA_LARGEST_FINITE);
        end = stretch.end;
        if (stream->reading)
            MFCMA_TRY(mfcma_lean_add_stretch(self, stretch, error));
    }
    return MFCMA_OK;
}

static void transfer_term(mfcma_term *term, mfcma_stream *stream) {
    mfcma_stream_bytes(stream, &term->position, sizeof term->position);
    stream->out_of_range |= term->position % MFCMA_NORMALS_ALIGNMENT != 0;
    mfcma_stream_finite(stream, &term->weight, 1, 64);
}

static mfcma_status transfer_steps(mfcma_lean *self, mfcma_stream *stream, mfcma_error *error) {
    const int64_t most = stream->reading && stream->size > 0
                             ? stream->size / (int64_t)sizeof *self->steps
                             : MFCMA_LARGEST_COUNT;
    mfcma_stream_integer(stream, &self->step_count, 0, most);
    mfcma_stream_integer(stream, &self->taken, 0, self->step_count);
    MFCMA_TRY(self->base.ops->reserve(&self->base, 0, error));
    for (int64_t k = 0; k < self->step_count; k++)
        transfer_term(&self->steps[k], stream);
    transfer_term(&self->best, stream);
    return MFCMA_OK;
}

static mfcma_status transfer_mean(mfcma_lean *self, mfcma_stream *stream, mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    for (int64_t first = 0; first < shape->n && !stream->failed; first += MFCMA_LEAN_WINDOW) {
        const mfcma_range rows = {first, mfcma_min(first + MFCMA_LEAN_WINDOW, shape->n)};
        if (!stream->reading)
            MFCMA_TRY(mfcma_lean_copy_mean(self, rows, false, error));
        mfcma_stream_bytes(stream, self->host_window, mfcma_lean_bytes(self, mfcma_length(rows)));
        if (!stream->reading)
            continue;
        for (int64_t i = 0; i < mfcma_length(rows); i++)
            stream->out_of_range |=
                !isfinite(mfcma_element(self->host_window, shape->precision, i));
        MFCMA_TRY(mfcma_lean_copy_mean(self, rows, true, error));
    }
    return MFCMA_OK;
}

mfcma_status mfcma_transfer_lean(mfcma_lean *self, mfcma_stream *stream, mfcma_error *error) {
    mfcma_stream_real(stream, &self->extent, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->least_scale, 0, 1);
    MFCMA_TRY(transfer_stretches(self, stream, error));
    MFCMA_TRY(transfer_steps(self, stream, error));
    MFCMA_TRY(transfer_mean(self, stream, error));
    return stream->reading ? mfcma_lean_send_stretches(self, error) : MFCMA_OK;
}
