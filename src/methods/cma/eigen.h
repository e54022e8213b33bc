/* LAPACK, loaded when first needed: only cma uses it, and linking OpenBLAS would start its threads
 * in every process. */
#ifndef MFCMA_METHODS_CMA_EIGEN_H
#define MFCMA_METHODS_CMA_EIGEN_H

#include "mfcma/mfcma.h"

typedef void mfcma_dsyev(const char *job, const char *triangle, const int *n, double *matrix,
                         const int *stride, double *eigenvalues, double *work, const int *work_size,
                         int *info, size_t job_length, size_t triangle_length);

enum { MFCMA_EIGEN_WORK_PER_ROW = 34 };

/* `dsyev` may be NULL, to learn whether there is one. */
mfcma_status mfcma_load_lapack(mfcma_dsyev **dsyev, mfcma_error *error);

/* Replaces a symmetric matrix by its eigenvectors, with ascending eigenvalues. */
mfcma_status mfcma_eigendecompose(mfcma_dsyev *dsyev, int64_t n, double *matrix,
                                  double *eigenvalues, double *work, mfcma_error *error);

#endif
