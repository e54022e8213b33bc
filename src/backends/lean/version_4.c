/* Turns a lean search's arrays in a checkpoint of format version 4 into today's. */
#include "backends/lean/lean.h"
#include "support/limits.h"
#include "support/philox.h"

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
static mfcma_status convert(mfcma_lean *self, mfcma_lean_point *old, double *sums,
                            mfcma_stream *stream, mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    const int64_t count = self->step_count, taken = self->taken;
    double length = 0;
    for (int64_t k = 0; k <= count; k++) {
        mfcma_lean_transfer_position(&old[k].position, stream);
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

mfcma_status mfcma_lean_read_version_4(mfcma_lean *self, mfcma_stream *stream, mfcma_error *error) {
    mfcma_lean_point *old = mfcma_arena_take(&self->arena, self->step_count + 1, sizeof *old);
    double *window = mfcma_arena_take(&self->arena, mfcma_lean_window(self, 0).end, sizeof *window);
    return window ? convert(self, old, window, stream, error)
                  : MFCMA_NO_MEMORY(error, "a checkpoint's buffer");
}
