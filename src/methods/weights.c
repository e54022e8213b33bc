#include "methods/weights.h"

double mfcma_logarithmic_weights(int64_t parents, double zero_rank, double *weights) {
    double sum = 0, sum_of_squares = 0;
    for (int64_t rank = 0; rank < parents; rank++) {
        weights[rank] = log(zero_rank / (double)(rank + 1));
        sum += weights[rank];
    }
    for (int64_t rank = 0; rank < parents; rank++) {
        weights[rank] /= sum;
        sum_of_squares += mfcma_square(weights[rank]);
    }
    return 1 / sum_of_squares;
}

mfcma_covariance_rates mfcma_paper_constants(double n, int64_t parents, double *weights,
                                             mfcma_rates *rates) {
    const double mu = (double)parents;
    const double rank_one = 2 / mfcma_square(n + 1.4),
                 rank_mu = (2 * mu - 1) / (mfcma_square(n + 2) + 2 * mu);
    const double covariance_rate = rank_one / mu + (1 - 1 / mu) * rank_mu; /* c_cov */
    for (int64_t rank = 0; rank < parents; rank++)
        weights[rank] = 1 / mu;
    *rates = (mfcma_rates){.effective_parents = mu, .path_rate = 4 / (n + 4)};
    return (mfcma_covariance_rates){covariance_rate / mu, covariance_rate - covariance_rate / mu};
}

void mfcma_weigh_by_rank(const mfcma_generation *now, const double *rank_weights,
                         double *shift_weights) {
    const int64_t population = now->setup->population;
    for (int64_t rank = 0; rank < mfcma_ranked(now); rank++)
        shift_weights[now->ranking[rank]] =
            mfcma_full_rank(now, rank) < population / 2 ? rank_weights[rank] : 0;
}

double mfcma_rescaling_for(double scale) {
    if (!(scale > 0 && scale < INFINITY) || (scale > 1.0 / 16 && scale < 16))
        return 1;
    return ldexp(1, (int)mfcma_clamp(-ilogb(scale), -60, 60));
}
