#include "methods/cma/matrix.h"

#include <string.h>

#include "support/basics.h"
#include "support/error.h"

/* Rounding makes smaller eigenvalues meaningless. */
static const double most_condition = 1e15;

mfcma_matrix mfcma_make_matrix(int64_t n, int64_t order, const double *units, mfcma_arena *arena) {
    mfcma_matrix c = {.n = n, .order = order};
    c.covariance = mfcma_arena_take(arena, order * order, sizeof(double));
    c.axes = mfcma_arena_take(arena, order * order, sizeof(double));
    c.axis_lengths = mfcma_arena_take(arena, order, sizeof(double));
    c.units = mfcma_arena_copy(arena, units, (size_t)n * sizeof(double));
    c.vector = mfcma_arena_take(arena, order, sizeof(double));
    c.whitened = mfcma_arena_take(arena, order, sizeof(double));
    c.work = mfcma_arena_take(arena, MFCMA_EIGEN_WORK_PER_ROW * order, sizeof(double));
    mfcma_load_lapack(&c.dsyev, NULL);
    for (int64_t i = 0; i < order && !arena->failed; i++)
        c.covariance[i * order + i] = c.axes[i * order + i] = c.axis_lengths[i] = 1;
    return c;
}

void mfcma_load_operand(const mfcma_matrix *c, const double *full) {
    for (int64_t i = 0, row = 0; i < c->n && row < c->order; i++)
        if (c->units[i] > 0)
            c->vector[row++] = full[i] / c->units[i];
}

static void add_scaled(double *restrict sum, double scale, const double *restrict values,
                       int64_t count) {
    for (int64_t i = 0; i < count; i++)
        sum[i] += scale * values[i];
}

/* Λ^−½·Bᵀ·y */
static void whiten(const mfcma_matrix *c) {
    for (int64_t j = 0; j < c->order; j++)
        c->whitened[j] =
            mfcma_dot(c->axes + j * c->order, c->vector, c->order) / c->axis_lengths[j];
}

double mfcma_whitened_square(const mfcma_matrix *c) {
    whiten(c);
    return mfcma_dot(c->whitened, c->whitened, c->order);
}

void mfcma_add_whitened(const mfcma_matrix *c, double gain, double *sum) {
    whiten(c);
    for (int64_t j = 0; j < c->order; j++)
        add_scaled(sum, gain * c->whitened[j], c->axes + j * c->order, c->order);
}

void mfcma_add_outer_product(const mfcma_matrix *c, double weight) {
    for (int64_t j = 0; j < c->order; j++)
        add_scaled(c->covariance + j * c->order + j, weight * c->vector[j], c->vector + j,
                   c->order - j);
}

void mfcma_scale_covariance(const mfcma_matrix *c, double factor) {
    for (int64_t i = 0; i < c->order * c->order; i++)
        c->covariance[i] *= factor;
}

mfcma_status mfcma_decompose(const mfcma_matrix *c, mfcma_error *error) {
    double *eigenvalues = c->axis_lengths;
    memcpy(c->axes, c->covariance, (size_t)(c->order * c->order) * sizeof(double));
    MFCMA_TRY(mfcma_eigendecompose(c->dsyev, c->order, c->axes, eigenvalues, c->work, error));
    const double lift = fmax(0, fabs(eigenvalues[c->order - 1]) / most_condition - eigenvalues[0]);
    for (int64_t j = 0; j < c->order; j++) {
        c->covariance[j * c->order + j] += lift;
        c->axis_lengths[j] = sqrt(eigenvalues[j] + lift);
    }
    return MFCMA_OK;
}

void mfcma_write_root(const mfcma_matrix *c, double *columns) {
    for (int64_t j = 0; j < c->order; j++) {
        memset(c->vector, 0, (size_t)c->order * sizeof(double));
        for (int64_t k = 0; k < c->order; k++)
            add_scaled(c->vector, c->axis_lengths[k] * c->axes[k * c->order + j],
                       c->axes + k * c->order, c->order);
        for (int64_t i = 0, row = 0; i < c->n; i++)
            columns[j * c->n + i] =
                c->units[i] > 0 && row < c->order ? c->units[i] * c->vector[row++] : 0;
    }
}
