/* Dense algebra whose every sum has one order, however many threads BLAS has. */
#ifndef MFCMA_LAYERS_MODEL_DENSE_H
#define MFCMA_LAYERS_MODEL_DENSE_H

#include <stddef.h>

#include "support/basics.h"

typedef void mfcma_dgemm(const char *form_a, const char *form_b, const int *m, const int *n,
                         const int *k, const double *alpha, const double *a, const int *a_stride,
                         const double *b, const int *b_stride, const double *beta, double *c,
                         const int *c_stride, size_t form_a_length, size_t form_b_length);

/* NULL if there is no BLAS. The calls below then use plain loops, which round differently. */
mfcma_dgemm *mfcma_find_dgemm(void);

/* Rows that lie `stride` elements apart. Only a product's factors may be floats or transposed. */
typedef struct mfcma_dense {
    void *data;
    int64_t rows, columns, stride;
    bool is_float, is_transposed;
} mfcma_dense;

static inline mfcma_dense mfcma_dense_of(double *data, int64_t rows, int64_t columns) {
    const mfcma_dense made = {data, rows, columns, columns};
    return made;
}

static inline mfcma_dense mfcma_transposed(mfcma_dense a) {
    const mfcma_dense made = {a.data, a.columns, a.rows, a.stride, a.is_float, !a.is_transposed};
    return made;
}

static inline double *mfcma_dense_row(mfcma_dense a, int64_t i) {
    return (double *)a.data + i * a.stride;
}

double mfcma_inner(const double *x, const double *y, int64_t count);
/* y ← y + factor·x */
void mfcma_add_multiple(double *y, double factor, const double *x, int64_t count);
void mfcma_scale(double *x, double factor, int64_t count);
void mfcma_clear(double *x, int64_t count);

/* C ← C + factor·A·B */
void mfcma_add_product(mfcma_dgemm *dgemm, mfcma_dense c, double factor, mfcma_dense a,
                       mfcma_dense b);
/* C ← A·B */
void mfcma_set_product(mfcma_dgemm *dgemm, mfcma_dense c, mfcma_dense a, mfcma_dense b);
/* C ← A·Aᵀ, in the lower triangle at least. */
void mfcma_set_gram(mfcma_dgemm *dgemm, mfcma_dense c, mfcma_dense a);

/* Replaces A's lower triangle by L, where L·Lᵀ = A. A pivot up to `least_pivot` marks a row that
 * depends on those before it: its column of L is 0, and so is its part of every solution. */
void mfcma_cholesky(mfcma_dgemm *dgemm, mfcma_dense a, double least_pivot);
/* x ← L⁻¹·x, x ← L⁻ᵀ·x and B ← L⁻¹·B */
void mfcma_solve_lower(mfcma_dense root, double *x);
void mfcma_solve_upper(mfcma_dense root, double *x);
void mfcma_solve_rows(mfcma_dense root, mfcma_dense b);

#endif
