/* The weights and rates that more than one method uses. */
#ifndef MFCMA_METHODS_WEIGHTS_H
#define MFCMA_METHODS_WEIGHTS_H

#include "methods/method.h"

typedef struct mfcma_covariance_rates {
    double rank_one, rank_mu; /* c_1, c_μ */
} mfcma_covariance_rates;

/* w ∝ ln(zero_rank) − ln(rank) for the parents, summing to 1. Returns μ_eff. */
double mfcma_logarithmic_weights(int64_t parents, double zero_rank, double *weights);

/* The paper's w, μ_eff, c_c, c_1 and c_μ. */
mfcma_covariance_rates mfcma_paper_constants(double n, int64_t parents, double *weights,
                                             mfcma_rates *rates);

/* A rank's place among λ. Where extra points have taken candidates' places, the middle ranks, which
 * weigh least, are left out. */
static inline int64_t mfcma_full_rank(const mfcma_generation *now, int64_t rank) {
    const int64_t ranked = mfcma_ranked(now);
    return 2 * rank < ranked ? rank : rank + now->setup->population - ranked;
}

/* u without mirroring: each of the better half gets its rank's weight, and the rest 0. */
void mfcma_weigh_by_rank(const mfcma_generation *now, const double *rank_weights,
                         double *shift_weights);

/* The power of two that brings `scale` back to about 1, if it has strayed; else 1. */
double mfcma_rescaling_for(double scale);

#endif
