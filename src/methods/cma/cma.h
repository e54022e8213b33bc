/* The state of the method `cma`. Outside its folder, only tests and experiments look at it. */
#ifndef MFCMA_METHODS_CMA_CMA_H
#define MFCMA_METHODS_CMA_CMA_H

#include "methods/cma/matrix.h"
#include "methods/weights.h"

typedef struct mfcma_cma {
    mfcma_matrix matrix;
    mfcma_covariance_rates rates;
    int64_t period;             /* generations a decomposition */
    double *conjugate_path;     /* p_σ: h_σ needs it under every step rule */
    double conjugate_path_rate; /* c_σ */
    double *rank_weights;       /* w; with today's constants, the worse half's are negative */
    double *shift_weights, *column_weights; /* u, c */
    double *columns;       /* directions on their way down, or C's root on its way up */
    double *integer_units; /* S for each free variable that is an integer; else 0 */
    bool uploaded;         /* the archive holds C's root */
} mfcma_cma;

#endif
