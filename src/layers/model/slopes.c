#include "layers/model/slopes.h"

#include <float.h>

#include "layers/model/numbers.h"

static int64_t covariance_size(int64_t outputs, int64_t window) {
    return outputs > 0 ? window * window : 0;
}

double mfcma_slopes_bytes(int64_t outputs, int64_t window, int64_t points) {
    return 8 * ((double)outputs * (double)(window + points + 6) +
                (double)covariance_size(outputs, window));
}

mfcma_slopes mfcma_make_slopes(mfcma_arena *arena, int64_t outputs, int64_t window,
                               int64_t points) {
    mfcma_slopes made = {outputs, window};
    made.values = mfcma_arena_take(arena, outputs, sizeof(double));
    made.jacobian = mfcma_arena_take(arena, outputs * window, sizeof(double));
    made.covariance = mfcma_arena_take(arena, covariance_size(outputs, window), sizeof(double));
    made.bend = mfcma_arena_take(arena, outputs, sizeof(double));
    made.responses = mfcma_arena_take(arena, points * outputs, sizeof(double));
    made.centre = mfcma_arena_take(arena, outputs, sizeof(double));
    made.foreseen = mfcma_arena_take(arena, outputs, sizeof(double));
    made.squares = mfcma_arena_take(arena, 2 * outputs, sizeof(double));
    return made;
}

void mfcma_transfer_slopes(mfcma_slopes *self, mfcma_stream *stream) {
    const size_t outputs = (size_t)self->outputs, window = (size_t)self->window;
    mfcma_stream_bytes(stream, self->values, outputs * sizeof(double));
    mfcma_stream_bytes(stream, self->bend, outputs * sizeof(double));
    mfcma_stream_bytes(stream, self->jacobian, outputs * window * sizeof(double));
    mfcma_stream_bytes(stream, self->covariance,
                       (size_t)covariance_size(self->outputs, self->window) * sizeof(double));
    mfcma_stream_bytes(stream, &self->error, sizeof(double));
    mfcma_stream_bytes(stream, &self->noise_share, sizeof(double));
}

void mfcma_forget_slopes(mfcma_slopes *self, int64_t first, int64_t count) {
    const int64_t k = self->window;
    for (int64_t place = first; self->outputs > 0 && place < first + count; place++) {
        const int64_t j = place % k;
        for (int64_t i = 0; i < self->outputs; i++)
            mfcma_slopes_of(self, i)[j] = 0;
        for (int64_t i = 0; i < k; i++)
            self->covariance[i * k + j] = self->covariance[j * k + i] = i == j;
    }
}

void mfcma_foresee_outputs(mfcma_slopes *self, const double *z, double share) {
    for (int64_t i = 0; i < self->outputs; i++)
        self->foreseen[i] = self->values[i] + share * self->bend[i] +
                            (z ? mfcma_inner(mfcma_slopes_of(self, i), z, self->window) : 0);
}

void mfcma_learn_bend(mfcma_slopes *self, double share) {
    for (int64_t i = 0; i < self->outputs; i++)
        self->bend[i] = share * self->bend[i] + self->centre[i] - self->foreseen[i];
}

void mfcma_learn_secant(mfcma_slopes *self, const double *z, double noise) {
    const double length = mfcma_inner(z, z, self->window);
    double missed = 0;
    for (int64_t i = 0; i < self->outputs; i++)
        missed += mfcma_square(self->centre[i] - self->foreseen[i]);
    if (length == 0 || missed <= noise)
        return;
    const double rate = (1 - noise / missed) / length;
    for (int64_t i = 0; i < self->outputs; i++)
        mfcma_add_multiple(mfcma_slopes_of(self, i), rate * (self->centre[i] - self->foreseen[i]),
                           z, self->window);
}

static mfcma_dense jacobian_of(const mfcma_slopes *self) {
    return mfcma_dense_of(self->jacobian, self->outputs, self->window);
}

/* Returns their sum. */
static double square_columns(mfcma_dense a, double *squares) {
    mfcma_clear(squares, a.columns);
    for (int64_t i = 0; i < a.rows; i++)
        for (int64_t j = 0; j < a.columns; j++)
            squares[j] += mfcma_square(mfcma_dense_row(a, i)[j]);
    return mfcma_inner(a.data, a.data, a.rows * a.columns);
}

static double mean_relative_error(const mfcma_slopes *self) {
    const double *seen = self->squares, *missed = self->squares + self->outputs;
    double sum = 0, count = 0;
    for (int64_t i = 0; i < self->outputs; i++) {
        sum += seen[i] > 0 ? fmin(missed[i] / seen[i], 1) : 0;
        count += seen[i] > 0;
    }
    return sum / fmax(count, 1);
}

/* Turns D into E, and measures it. False if E is too wild to learn from. */
static bool compare(mfcma_slopes *self, const mfcma_lesson *lesson, mfcma_dense responses,
                    double spread) {
    const double seen = square_columns(responses, self->squares);
    mfcma_add_product(lesson->dgemm, responses, -1, lesson->directions,
                      mfcma_transposed(jacobian_of(self)));
    const double missed = square_columns(responses, self->squares + self->outputs);
    const double steepness =
        mfcma_inner(self->jacobian, self->jacobian, self->outputs * self->window);
    if (lesson->is_refused && missed > wild_error * steepness * spread / (double)self->window)
        return false;
    const double noise = lesson->noise * (double)(responses.rows - 1);
    const double signal = fmax(fmax(seen - noise, noise / most_noise_share), DBL_MIN);
    self->noise_share = noise / signal;
    self->error = self->has_one_unit ? fmax(missed - noise, 0) / signal : mean_relative_error(self);
    return true;
}

/* q, from the error that P expects. */
static double drift_of(const mfcma_slopes *self, const mfcma_lesson *lesson, double expected) {
    const double least = least_drift_share * self->error * fmin(1, 4 * lesson->freshness);
    return mfcma_clamp(fmax(self->error - expected, least), least_drift, most_drift);
}

static void add_to_diagonal(mfcma_dense a, double term) {
    for (int64_t i = 0; i < a.rows; i++)
        mfcma_dense_row(a, i)[i] += term;
}

/* With S = L·Lᵀ and U = L⁻¹·C·P, J gains (L⁻¹·E)ᵀ·U, and P loses Uᵀ·U. */
static void filter(mfcma_slopes *self, const mfcma_lesson *lesson, mfcma_dense errors,
                   mfcma_dense gains, double noise) {
    const mfcma_dense root = mfcma_dense_of(lesson->gram, gains.rows, gains.rows);
    const double trace =
        mfcma_inner(gains.data, lesson->directions.data, gains.rows * gains.columns);
    mfcma_set_product(lesson->dgemm, root, gains, mfcma_transposed(lesson->directions));
    add_to_diagonal(root, noise + least_noise * trace / (double)root.rows);
    mfcma_cholesky(lesson->dgemm, root, 0);
    mfcma_solve_rows(root, gains);
    mfcma_solve_rows(root, errors);
    mfcma_add_product(lesson->dgemm, jacobian_of(self), 1, mfcma_transposed(errors), gains);
    mfcma_add_product(lesson->dgemm, mfcma_dense_of(self->covariance, self->window, self->window),
                      -1, mfcma_transposed(gains), gains);
}

void mfcma_learn_slopes(mfcma_slopes *self, const mfcma_lesson *lesson) {
    const int64_t count = lesson->directions.rows, k = self->window;
    const double *directions = lesson->directions.data;
    const double spread = mfcma_inner(directions, directions, count * k);
    const mfcma_dense errors = mfcma_dense_of(self->responses, count, self->outputs),
                      gains = mfcma_dense_of(lesson->gains, count, k),
                      covariance = mfcma_dense_of(self->covariance, k, k);
    if (self->outputs == 0 || spread == 0 || !compare(self, lesson, errors, spread))
        return;
    mfcma_set_product(lesson->dgemm, gains, lesson->directions, covariance);
    const double drift =
        drift_of(self, lesson, mfcma_inner(gains.data, directions, count * k) / spread);
    if (lesson->is_at_base) {
        add_to_diagonal(covariance, drift);
        mfcma_add_multiple(gains.data, drift, directions, count * k);
    }
    const double noise_share = self->noise_share + (lesson->is_at_base ? 0 : drift);
    filter(self, lesson, errors, gains, noise_share * spread / (double)(count - 1));
}
