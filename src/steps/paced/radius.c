/* How widely the population is sampled under noise. */
#include "steps/paced/numbers.h"
#include "steps/paced/paced.h"

double mfcma_radius_factor(const mfcma_paced *self, const mfcma_generation *now) {
    const double *twins = now->fitness + mfcma_ranked(now);
    const int64_t ranked = mfcma_ranked(now);
    const double median = mfcma_ranked_fitness(now, ranked / 2), noise = fabs(twins[0] - twins[1]);
    const double progress = mfcma_recent_progress(self, now);
    if (!(median - (twins[0] / 2 + twins[1] / 2) <= progress + clear_difference * noise))
        return narrowing;
    int64_t close = -1; /* the median doesn't count */
    for (int64_t i = 0; i < ranked; i++)
        close += fabs(now->fitness[i] - median) <= noise / 2;
    return exp(widening_rate * ((double)close / (double)ranked - crowded_share));
}

double mfcma_factor_for_step(mfcma_paced *self, const mfcma_generation *now, double step,
                             double least) {
    mfcma_pace *pace = &self->pace;
    const double widest = ldexp(widest_radius * pace->unit, -(int)now->scale_exponent);
    if (self->is_noisy)
        pace->radius =
            fmax(least, fmin(fmin(pace->radius * self->radius_factor, most_radius), widest / step));
    return step * pace->radius / now->sigma;
}
