/* A lean search's arrays in a checkpoint: the stretches, the steps, the start and the displacement.
 */
#include <float.h>

#include "backends/lean/lean.h"
#include "support/limits.h"
#include "support/philox.h"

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
        if (stream->version >= 5) {
            mfcma_stream_finite(stream, &stretch.centre, 1, 64);
            mfcma_stream_finite(stream, &stretch.radius, 1, 64);
        }
        end = stretch.end;
        if (stream->reading)
            MFCMA_TRY(mfcma_lean_add_stretch(self, stretch, error));
    }
    return MFCMA_OK;
}

static mfcma_status transfer_matrices(mfcma_lean *self, mfcma_stream *stream, mfcma_error *error) {
    const int64_t n = self->base.shape.n;
    if (stream->reading)
        self->matrix_count = self->factor_count = 0;
    for (int64_t k = 0, end = 0; end < n; k++) {
        mfcma_lean_matrix m = stream->reading ? (mfcma_lean_matrix){0} : self->matrices[k];
        mfcma_stream_integer(stream, &m.rows, 1, n);
        mfcma_stream_integer(stream, &m.columns, 1, n);
        if (stream->failed || stream->out_of_range)
            break;
        if (stream->reading)
            MFCMA_TRY(mfcma_lean_add_matrix(self, m.rows, m.columns, error));
        end += m.rows * m.columns;
    }
    return MFCMA_OK;
}

void mfcma_lean_transfer_position(uint64_t *position, mfcma_stream *stream) {
    mfcma_stream_bytes(stream, position, sizeof *position);
    stream->out_of_range |= *position % MFCMA_NORMALS_ALIGNMENT != 0;
}

static mfcma_status transfer_counts(mfcma_lean *self, mfcma_stream *stream, mfcma_error *error) {
    const int64_t most = stream->reading && stream->size > 0
                             ? stream->size / (int64_t)sizeof *self->steps
                             : MFCMA_LARGEST_COUNT;
    mfcma_stream_integer(stream, &self->step_count, 0, most);
    mfcma_stream_integer(stream, &self->taken, 0, self->step_count);
    return self->base.ops->reserve(&self->base, 0, error);
}

static void transfer_steps(mfcma_lean *self, mfcma_stream *stream) {
    for (int64_t k = 0; k < self->step_count; k++) {
        mfcma_lean_transfer_position(&self->steps[k].position, stream);
        mfcma_stream_integer(stream, &self->steps[k].weight, -INT64_MAX, INT64_MAX);
    }
    for (int place = MFCMA_START + 1; place < MFCMA_KEPT_POINTS; place++) {
        mfcma_stream_integer(stream, &self->kept[place].steps, -1, self->taken);
        mfcma_lean_transfer_position(&self->kept[place].position, stream);
        mfcma_stream_finite(stream, &self->kept[place].sigma, 1, 64);
    }
}

static void transfer_kinds(mfcma_lean *self, mfcma_stream *stream) {
    const mfcma_shape *shape = &self->base.shape;
    mfcma_grid *grid = &self->grid;
    int64_t kind = self->start_kind;
    bool is_narrow = grid->bits == 16;
    mfcma_stream_integer(stream, &kind, 0, MFCMA_START_REAL);
    mfcma_stream_flag(stream, &is_narrow);
    mfcma_stream_flag(stream, &self->has_moved);
    self->start_kind = (mfcma_start_kind)kind;
    grid->bits = is_narrow && shape->precision == 32 ? 16 : shape->precision;
    mfcma_stream_real(stream, &grid->unit, DBL_MIN, DBL_MAX);
    mfcma_stream_real(stream, &grid->reach, 0, DBL_MAX);
    mfcma_stream_real(stream, &grid->limit, 0, DBL_MAX);
    mfcma_stream_real(stream, &grid->finest, 0, DBL_MAX);
    mfcma_stream_integer(stream, &grid->coarse_after, 0, INT64_MAX);
    mfcma_stream_integer(stream, &grid->spare_bits, 0, 8);
}

static mfcma_status transfer_array(mfcma_lean *self, mfcma_lean_array array, int64_t bits,
                                   mfcma_stream *stream, mfcma_error *error) {
    const bool is_start = array == MFCMA_LEAN_START, is_zeros = !is_start && !self->has_moved;
    void *window = self->host_window;
    for (int64_t first = 0; first < self->base.shape.n && bits > 0 && !stream->failed;
         first += MFCMA_LEAN_WINDOW) {
        const mfcma_range rows = mfcma_lean_window(self, first);
        const size_t bytes = (size_t)(mfcma_length(rows) * bits / 8);
        if (is_zeros)
            memset(window, 0, bytes);
        else if (!stream->reading)
            MFCMA_TRY(mfcma_lean_copy_rows(self, array, bits, rows, false, error));
        mfcma_stream_bytes(stream, window, bytes);
        for (int64_t i = 0; i < mfcma_length(rows) && is_start && stream->reading; i++)
            stream->out_of_range |=
                !isfinite(bits == 16 ? mfcma_widen(self->start_kind, ((uint16_t *)window)[i])
                                     : mfcma_element(window, (int)bits, i));
        if (!is_zeros && stream->reading)
            MFCMA_TRY(mfcma_lean_copy_rows(self, array, bits, rows, true, error));
    }
    return MFCMA_OK;
}

mfcma_status mfcma_lean_transfer(mfcma_backend *backend, mfcma_stream *stream, mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    MFCMA_TRY(mfcma_lean_check_whole(self, error));
    mfcma_stream_real(stream, &self->extent, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &self->least_scale, 0, 1);
    MFCMA_TRY(transfer_stretches(self, stream, error));
    if (stream->reading)
        MFCMA_TRY(mfcma_lean_send_stretches(self, error));
    if (backend->shape.draws == MFCMA_RANK_ONE_DRAWS)
        MFCMA_TRY(transfer_matrices(self, stream, error));
    MFCMA_TRY(transfer_counts(self, stream, error));
    if (stream->version < 5)
        return mfcma_lean_read_version_4(self, stream, error);
    transfer_steps(self, stream);
    transfer_kinds(self, stream);
    if (stream->reading)
        MFCMA_TRY(mfcma_lean_take_arrays(self, error));
    MFCMA_TRY(transfer_array(self, MFCMA_LEAN_START, mfcma_lean_start_bits(self), stream, error));
    return transfer_array(self, MFCMA_LEAN_DISPLACEMENT, self->grid.bits, stream, error);
}
