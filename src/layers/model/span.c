#include "layers/model/span.h"

#include <string.h>

#include "layers/model/numbers.h"

static float *row_of(const mfcma_span *span, int64_t j) {
    return span->basis + j * span->n;
}

void mfcma_into_span(const mfcma_span *span, const double *y, double *z) {
    if (mfcma_is_whole(span)) {
        memcpy(z, y, (size_t)span->n * sizeof(double));
        return;
    }
    mfcma_clear(z, span->window);
    for (int64_t j = 0; j < span->window; j++)
        for (int64_t i = 0; i < span->n; i++)
            z[j] += row_of(span, j)[i] * y[i];
}

void mfcma_out_of_span(const mfcma_span *span, const double *z, double *y) {
    if (mfcma_is_whole(span)) {
        memcpy(y, z, (size_t)span->n * sizeof(double));
        return;
    }
    mfcma_clear(y, span->n);
    for (int64_t j = 0; j < span->window; j++)
        for (int64_t i = 0; i < span->n; i++)
            y[i] += z[j] * row_of(span, j)[i];
}

static double squares_of(mfcma_dense a) {
    return mfcma_inner(a.data, a.data, a.rows * a.columns);
}

/* Leaves in the directions what lies outside the span. Where that is the lesser part, one pass
 * would magnify Q's rounding errors in every generation. */
static void project(const mfcma_span *span, mfcma_dense directions, mfcma_dense coordinates,
                    double *room) {
    const mfcma_dense basis = {span->basis, span->window, span->n, span->n, .is_float = true};
    mfcma_set_product(span->dgemm, coordinates, directions, mfcma_transposed(basis));
    mfcma_add_product(span->dgemm, directions, -1, coordinates, basis);
    if (squares_of(directions) > 2 * squares_of(coordinates))
        return;
    const mfcma_dense rest = mfcma_dense_of(room, coordinates.rows, coordinates.columns);
    mfcma_set_product(span->dgemm, rest, directions, mfcma_transposed(basis));
    mfcma_add_product(span->dgemm, directions, -1, rest, basis);
    mfcma_add_multiple(coordinates.data, 1, room, rest.rows * rest.columns);
}

/* Direction j is a new row by now, and column j of the root has the coordinates along it. */
static void append(mfcma_span *span, mfcma_dense directions, mfcma_dense coordinates,
                   mfcma_dense root, int64_t j) {
    for (int64_t i = 0; i < span->n; i++)
        row_of(span, span->next)[i] = (float)mfcma_dense_row(directions, j)[i];
    for (int64_t i = j; i < root.rows; i++)
        mfcma_dense_row(coordinates, i)[span->next] = mfcma_dense_row(root, i)[j];
    span->next = (span->next + 1) % span->window;
}

void mfcma_extend_span(mfcma_span *span, mfcma_dense directions, mfcma_dense coordinates,
                       double *room) {
    const int64_t count = directions.rows;
    const mfcma_dense root = mfcma_dense_of(room, count, count);
    const double least_pivot = least_novelty * squares_of(directions) / (double)count;
    for (int64_t j = 0; j < count - 1; j++)
        memset(row_of(span, (span->next + j) % span->window), 0, (size_t)span->n * sizeof(float));
    project(span, directions, coordinates, room);
    mfcma_set_gram(span->dgemm, root, directions);
    mfcma_cholesky(span->dgemm, root, least_pivot);
    mfcma_solve_rows(root, directions);
    for (int64_t j = 0; j < count - 1; j++)
        if (mfcma_dense_row(root, j)[j] > 0)
            append(span, directions, coordinates, root, j);
}
