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

static void transfer_position(uint64_t *position, mfcma_stream *stream) {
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
        transfer_position(&self->steps[k].position, stream);
        mfcma_stream_integer(stream, &self->steps[k].weight, -INT64_MAX, INT64_MAX);
    }
    for (int place = MFCMA_START + 1; place < MFCMA_KEPT_POINTS; place++) {
        mfcma_stream_integer(stream, &self->kept[place].steps, -1, self->taken);
        transfer_position(&self->kept[place].position, stream);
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

static double rounded(int precision, double x) {
    return precision == 32 ? (double)(float)x : x;
}

static void add_signs(const mfcma_shape *shape, uint64_t position, double weight, mfcma_range rows,
                      double *sums) {
    uint32_t word = 0;
    for (int64_t row = rows.first; row < rows.end; row++, sums++, word >>= 1) {
        if (row % 32 == 0)
            word =
                mfcma_word_at(shape->seed, MFCMA_STREAM_POPULATION, position + (uint64_t)row / 32);
        *sums = rounded(shape->precision,
                        *sums + rounded(shape->precision, word & 1 ? -weight : weight));
    }
}

/* The host's window holds the old mean, and `sums` lead from there to the best point. The
 * displacement leads back to the mean, or to its image in the fold that the start is in. */
static mfcma_status start_at_best(mfcma_lean *self, mfcma_range rows, double *sums,
                                  mfcma_error *error) {
    const int bits = self->base.shape.precision;
    const double most = ldexp(1, bits - 2);
    const mfcma_stretch *s = mfcma_stretch_of(self->stretches, self->stretch_count, rows.first);
    for (int64_t i = 0; i < mfcma_length(rows); i++) {
        s += s->end <= rows.first + i;
        const double mean = mfcma_element(self->host_window, bits, i),
                     best = rounded(bits, mfcma_into_box(rounded(bits, mean + s->scale * sums[i]),
                                                         s->lower, s->upper, s->margin)),
                     shown = mfcma_into_box(mean, s->lower, s->upper, s->margin);
        mfcma_set_element(self->host_window, bits, i, best);
        sums[i] = mfcma_out_of_box(shown, s->lower, s->upper, s->margin) -
                  mfcma_out_of_box(best, s->lower, s->upper, s->margin);
        sums[i] = s->scale > 0 ? mfcma_clamp(sums[i] / s->scale / self->grid.unit, -most, most) : 0;
    }
    MFCMA_TRY(mfcma_lean_copy_rows(self, MFCMA_LEAN_START, bits, rows, true, error));
    for (int64_t i = 0; i < mfcma_length(rows); i++)
        mfcma_set_whole(self->host_window, bits, i, llrint(sums[i]));
    return mfcma_lean_copy_rows(self, MFCMA_LEAN_DISPLACEMENT, bits, rows, true, error);
}

/* Version 4 held the mean, and real steps back to the best point. That point, rounded as it was
 * then, becomes the start, so every empty place shows it. `old` takes the steps and its own term.
 */
static mfcma_status read_version_4(mfcma_lean *self, mfcma_lean_point *old, double *sums,
                                   mfcma_stream *stream, mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    const int64_t count = self->step_count, taken = self->taken;
    double length = 0;
    for (int64_t k = 0; k <= count; k++) {
        transfer_position(&old[k].position, stream);
        mfcma_stream_finite(stream, &old[k].sigma, 1, 64);
        length += fabs(old[k].sigma);
    }
    self->start_kind = MFCMA_START_REAL;
    self->grid.bits = shape->precision;
    mfcma_lean_lay_grid(self, mfcma_clamp(length / 256, 0, MFCMA_LARGEST_FINITE));
    self->grid.reach = mfcma_clamp(length / self->grid.unit, 0, ldexp(1, shape->precision - 2));
    self->step_count = self->taken = 0;
    self->has_moved = true;
    for (int64_t k = taken; k < count; k++)
        mfcma_lean_add_step(self, old[k].position, old[k].sigma);
    MFCMA_TRY(mfcma_lean_take_arrays(self, error));
    for (int64_t first = 0; first < shape->n && !stream->failed; first += MFCMA_LEAN_WINDOW) {
        const mfcma_range rows = mfcma_lean_window(self, first);
        mfcma_stream_finite(stream, sums, mfcma_length(rows), shape->precision);
        for (int64_t i = 0; i < mfcma_length(rows); sums[i++] = 0)
            mfcma_set_element(self->host_window, shape->precision, i, sums[i]);
        for (int64_t k = 0; k < taken; k++)
            add_signs(shape, old[k].position, -old[k].sigma, rows, sums);
        add_signs(shape, old[count].position, old[count].sigma, rows, sums);
        MFCMA_TRY(start_at_best(self, rows, sums, error));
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
    if (stream->version < 5) {
        mfcma_lean_point *old = mfcma_arena_take(&self->arena, self->step_count + 1, sizeof *old);
        double *window =
            mfcma_arena_take(&self->arena, mfcma_lean_window(self, 0).end, sizeof *window);
        return window ? read_version_4(self, old, window, stream, error)
                      : MFCMA_NO_MEMORY(error, "a checkpoint's buffer");
    }
    transfer_steps(self, stream);
    transfer_kinds(self, stream);
    if (stream->reading)
        MFCMA_TRY(mfcma_lean_take_arrays(self, error));
    MFCMA_TRY(transfer_array(self, MFCMA_LEAN_START, mfcma_lean_start_bits(self), stream, error));
    return transfer_array(self, MFCMA_LEAN_DISPLACEMENT, self->grid.bits, stream, error);
}
