/* The mean's steps, and the grid that they are rounded to. No change of the grid moves a kept
 * point. A finer unit or a wider number loses nothing. A coarser unit does, so first the low bits
 * go unused, and they are dropped only once every point that used them is. */
#include <float.h>

#include "backends/lean/lean.h"

/* In units, with a margin for the rounding of `reach`. */
static double range_of(int64_t bits) {
    return ldexp(0.999, (int)bits - 1);
}

/* In units. Rounding weights of this size costs a step under 1% of its worth. */
static double least_weight(int64_t bits) {
    return ldexp(1, (int)bits / 8);
}

/* The reach beyond which a coarser unit is prepared, since that takes some generations. */
static double usual_range(int64_t bits) {
    return range_of(bits) / least_weight(bits);
}

static double least_unit(const mfcma_lean *self) {
    return self->base.shape.precision == 32 ? FLT_MIN : DBL_MIN;
}

/* The range is 2⁸ times σ in 16 bits, 2¹² in 32, and 2²⁰ in 64. */
void mfcma_lean_lay_grid(mfcma_lean *self, double sigma) {
    const int64_t bits = self->grid.bits;
    int exponent = 0;
    frexp(sigma, &exponent);
    self->grid = (mfcma_grid){bits,
                              fmax(ldexp(1, exponent + 4 - 3 * (int)bits / 4), least_unit(self)),
                              0,
                              usual_range(bits),
                              least_weight(bits),
                              INT64_MAX};
}

/* The most that these steps can move a variable, in units. */
static double length_of(const mfcma_lean *self, int64_t first, int64_t end) {
    double length = 0;
    for (int64_t k = first; k < end; k++)
        length += fabs((double)self->steps[k].weight);
    return length;
}

static int64_t shifted(int64_t value, int shift) {
    return shift < 0 ? value >> -shift : (int64_t)((uint64_t)value << shift);
}

/* Divides the unit by 2^shift. For more bits, the wider array must be there. Like the next, it is
 * rare enough to go through the host. */
static mfcma_status change_grid(mfcma_lean *self, int shift, int64_t bits, mfcma_error *error) {
    mfcma_grid *grid = &self->grid;
    const int64_t n = self->base.shape.n;
    const mfcma_lean_array changed = bits > grid->bits ? MFCMA_LEAN_WIDER : MFCMA_LEAN_DISPLACEMENT;
    mfcma_lean_drop_snapshots(self);
    for (int64_t first = 0; first < n && self->has_moved; first += MFCMA_LEAN_WINDOW) {
        const mfcma_range rows = mfcma_lean_window(self, first);
        MFCMA_TRY(
            mfcma_lean_copy_rows(self, MFCMA_LEAN_DISPLACEMENT, grid->bits, rows, false, error));
        for (int64_t i = mfcma_length(rows) - 1; i >= 0; i--)
            mfcma_set_whole(self->host_window, (int)bits, i,
                            shifted(mfcma_whole_at(self->host_window, (int)grid->bits, i), shift));
        MFCMA_TRY(mfcma_lean_copy_rows(self, changed, bits, rows, true, error));
    }
    for (int64_t k = 0; k < self->step_count; k++)
        self->steps[k].weight = shifted(self->steps[k].weight, shift);
    if (changed == MFCMA_LEAN_WIDER)
        mfcma_lean_adopt_wider(self);
    grid->bits = bits;
    grid->unit = ldexp(grid->unit, -shift);
    grid->reach = ldexp(grid->reach, shift) + (shift < 0);
    return MFCMA_OK;
}

/* In magnitude. Kept narrow, the loop on 16 bits vectorises. */
static double largest_whole(const void *array, int bits, int64_t count) {
    int16_t low = 0, high = 0;
    double most = 0;
    for (int64_t i = 0; bits == 16 && i < count; i++) {
        const int16_t value = ((const int16_t *)array)[i];
        low = (int16_t)(value < low ? value : low);
        high = (int16_t)(value > high ? value : high);
    }
    for (int64_t i = 0; bits > 16 && i < count; i++)
        most = mfcma_greater(fabs((double)mfcma_whole_at(array, bits, i)), most);
    return fmax(most, fmax(-low, high));
}

/* Steps mostly cancel, so the sum of their lengths soon says too much. */
static mfcma_status measure_reach(mfcma_lean *self, mfcma_error *error) {
    double most = 0;
    for (int64_t first = 0; first < self->base.shape.n && self->has_moved;
         first += MFCMA_LEAN_WINDOW) {
        const mfcma_range rows = mfcma_lean_window(self, first);
        MFCMA_TRY(mfcma_lean_copy_rows(self, MFCMA_LEAN_DISPLACEMENT, self->grid.bits, rows, false,
                                       error));
        most =
            fmax(most, largest_whole(self->host_window, (int)self->grid.bits, mfcma_length(rows)));
    }
    self->grid.reach = most + length_of(self, self->taken, self->step_count);
    return MFCMA_OK;
}

/* Without the memory the run goes on in 16 bits, as a short one does, and tries at its next look.
 */
static mfcma_status choose_bits(mfcma_lean *self, bool wants_more, int64_t *bits,
                                mfcma_error *error) {
    bool is_taken = false;
    *bits = self->grid.bits;
    if (!wants_more || *bits == self->base.shape.precision)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_lean_try_wider(self, &is_taken, error));
    if (is_taken)
        *bits = self->base.shape.precision;
    else
        self->base.notice = "method lean found no room for 4 more bytes a weight, so it goes on "
                            "with the mean's displacement in 16 bits, and may end short of the "
                            "optimum; free some memory, or start a new run from the answer";
    return MFCMA_OK;
}

/* For a step with this typical weight and sum of them. More bits break the promise on memory. So
 * they are the last resort for range, and serve resolution only in a run that is no longer short
 * beside n. */
static mfcma_status fit_grid(mfcma_lean *self, double weight, double length, mfcma_error *error) {
    const mfcma_shape *shape = &self->base.shape;
    mfcma_grid *grid = &self->grid;
    MFCMA_TRY(measure_reach(self, error));
    const double ahead = grid->reach + length / grid->unit;
    const bool is_coarse = weight / grid->unit < least_weight(grid->bits);
    const bool is_long =
        self->base.sampling.stream_offset > mfcma_stream_position(shape, 0, shape->n / 8);
    const bool is_coarsening = grid->coarse_after < INT64_MAX;
    int64_t bits = 0;
    MFCMA_TRY(
        choose_bits(self, ahead > range_of(grid->bits) || (is_coarse && is_long), &bits, error));
    const double room = usual_range(bits) / 2 / (ahead + length_of(self, 0, self->taken)),
                 wanted = mfcma_square(least_weight(bits)) * grid->unit / weight,
                 finer = fmin(fmin(room, wanted), grid->unit / least_unit(self));
    const int shift = is_coarse && !is_coarsening ? ilogb(mfcma_clamp(finer, 1, 0x1p62)) : 0;
    if (shift > 0 || bits > grid->bits)
        MFCMA_TRY(change_grid(self, shift, bits, error));
    const bool has_bits_to_spare = weight / grid->unit > mfcma_square(least_weight(bits));
    if (!is_coarsening && ahead > (has_bits_to_spare ? usual_range(bits) : 0.75 * range_of(bits))) {
        grid->coarse_after = self->step_count;
        grid->spare_bits = bits / 8;
    }
    grid->limit = fmin(ldexp(ahead, shift) + usual_range(bits), range_of(bits));
    grid->finest = fmin(weight / grid->unit / 2, least_weight(bits));
    return MFCMA_OK;
}

/* Those before the oldest kept point. */
static void forget_steps(mfcma_lean *self) {
    int64_t old = self->taken;
    for (int place = 0; place < MFCMA_KEPT_POINTS; place++)
        old = self->kept[place].steps < 0 ? old : mfcma_min(old, self->kept[place].steps);
    for (int place = 0; place < MFCMA_KEPT_POINTS; place++)
        self->kept[place].steps -= self->kept[place].steps < 0 ? 0 : old;
    if (self->grid.coarse_after < INT64_MAX)
        self->grid.coarse_after -= old;
    self->taken -= old;
    self->step_count -= old;
    if (old > 0)
        memmove(self->steps, self->steps + old, (size_t)self->step_count * sizeof *self->steps);
}

/* A weight that might leave the range is left out. */
void mfcma_lean_add_step(mfcma_lean *self, uint64_t position, double weight) {
    mfcma_grid *grid = &self->grid;
    const double least = ldexp(1, (int)grid->spare_bits),
                 rounded = least * nearbyint(weight / grid->unit / least),
                 units = grid->reach + fabs(rounded) <= range_of(grid->bits) ? rounded : 0;
    grid->reach += fabs(units);
    self->steps[self->step_count++] = (mfcma_term){position, (int64_t)units};
}

mfcma_status mfcma_lean_add_steps(mfcma_lean *self, double length, mfcma_error *error) {
    const mfcma_sampling *sampling = &self->base.sampling;
    const int64_t count = sampling->layout.directions;
    mfcma_grid *grid = &self->grid;
    forget_steps(self);
    if (!self->has_moved && self->step_count == 0)
        mfcma_lean_lay_grid(self, sampling->sigma);
    if (grid->coarse_after < 0) {
        MFCMA_TRY(change_grid(self, -(int)grid->spare_bits, grid->bits, error));
        grid->coarse_after = INT64_MAX;
        grid->spare_bits = 0;
        grid->limit = usual_range(grid->bits);
    }
    double sum = 0;
    for (int64_t j = 0; j < count; j++)
        sum += fabs(length * self->weights[j]);
    /* There may be room later for what didn't fit at the last look. */
    grid->finest = fmin(1.05 * grid->finest, least_weight(grid->bits));
    if (sum > 0 && (grid->reach + sum / grid->unit > grid->limit ||
                    sum / (double)count / grid->unit < grid->finest))
        MFCMA_TRY(fit_grid(self, sum / (double)count, sum, error));
    for (int64_t j = 0; j < count; j++)
        mfcma_lean_add_step(self,
                            mfcma_stream_position(&self->base.shape, sampling->stream_offset, j),
                            length * self->weights[j]);
    return MFCMA_OK;
}

mfcma_status mfcma_lean_go_back(mfcma_backend *backend, int place, mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    const int64_t steps = self->kept[place].steps;
    mfcma_lean_drop_snapshots(self);
    if (steps >= 0) {
        self->grid.reach += length_of(self, steps, self->step_count);
        MFCMA_TRY(mfcma_lean_move(self, steps, error));
    }
    self->has_moved &= steps >= 0;
    self->taken = self->step_count = mfcma_max(steps, 0);
    for (int other = 0; other < MFCMA_KEPT_POINTS; other++)
        if (self->kept[other].steps > steps)
            self->kept[other] = self->kept[MFCMA_START];
    if (self->grid.coarse_after >= steps) {
        self->grid.coarse_after = INT64_MAX;
        self->grid.spare_bits = 0;
    }
    return MFCMA_OK;
}
