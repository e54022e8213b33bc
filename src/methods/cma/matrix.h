/* The covariance matrix C of `cma`, with its decomposition C = B·Λ·Bᵀ.
 *
 * C spans the free variables, in units of their first step sizes S. So neither fixed variables nor
 * unlike units add to its condition. */
#ifndef MFCMA_METHODS_CMA_MATRIX_H
#define MFCMA_METHODS_CMA_MATRIX_H

#include "methods/cma/eigen.h"
#include "support/memory.h"

typedef struct mfcma_matrix {
    int64_t n, order;     /* all variables, and the free ones */
    double *covariance;   /* C; the lower triangle is kept */
    double *axes;         /* B */
    double *axis_lengths; /* √Λ, ascending */
    double *units;        /* S, for all n variables */
    double *vector;       /* the operand of the calls below, in C's coordinates */
    double *whitened, *work;
    mfcma_dsyev *dsyev;
} mfcma_matrix;

/* The identity. After a failure, only the arena says so. */
mfcma_matrix mfcma_make_matrix(int64_t n, int64_t order, const double *units, mfcma_arena *arena);
/* Sets the operand from a vector over all n variables. */
void mfcma_load_operand(const mfcma_matrix *c, const double *full);
/* ‖C^−½·y‖² of the operand y. */
double mfcma_whitened_square(const mfcma_matrix *c);
/* sum ← sum + gain·C^−½·y */
void mfcma_add_whitened(const mfcma_matrix *c, double gain, double *sum);
/* C ← C + weight·y·yᵀ */
void mfcma_add_outer_product(const mfcma_matrix *c, double weight);
void mfcma_scale_covariance(const mfcma_matrix *c, double factor);
/* Renews B and Λ. */
mfcma_status mfcma_decompose(const mfcma_matrix *c, mfcma_error *error);
/* S·B·√Λ·Bᵀ, as `order` columns over all n variables. It overwrites the operand. */
void mfcma_write_root(const mfcma_matrix *c, double *columns);

static inline double mfcma_dot(const double *a, const double *b, int64_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

#endif
