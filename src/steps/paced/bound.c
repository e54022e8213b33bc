/* How far the mean may step, for its budget. */
#include "steps/paced/numbers.h"
#include "steps/paced/paced.h"

/* The generations that steps are planned for. A huge budget, or none, is spent a stretch at a time.
 */
static double horizon(const mfcma_generation *now) {
    const double budget = (double)now->number + now->run.generations_left;
    return isfinite(budget) && now->setup->reach > 0
               ? budget
               : fmin(budget, horizon_sweeps * mfcma_sweep(now));
}

/* With λ ≪ n a step is almost all random, and what it adds where f is flat stays. So, as in the
 * subgradient method, the steps' random walk may cover about the distance to the optimum: what the
 * first σ suggests, or more once the mean has drifted further. */
double mfcma_step_bound(const mfcma_pace *pace, const mfcma_generation *now, bool noisy) {
    const double generations = horizon(now);
    const double found = (noisy ? noisy_reach : exact_reach) * fmax(1, pace->distance);
    const double reach = now->setup->reach > 0 ? now->setup->reach : found;
    return pace->unit * reach * sqrt(3 * now->effective_parents / generations);
}

/* Only what exceeds a random walk by more than chance counts as distance. */
void mfcma_note_trail(mfcma_pace *pace, const mfcma_generation *now, const mfcma_pass *pass,
                      bool noisy) {
    const double n = (double)now->setup->free_variables;
    pace->walked = mfcma_square(pass->with.extend_trail.keep) * pace->walked +
                   pass->total[MFCMA_SQUARED_STEP] / n;
    const double excess =
        pass->total[MFCMA_SQUARED_TRAIL] / n - pace->walked * (1 + 2 * sqrt(2 / n));
    const double most =
        noisy ? fmax(1, pace->distance) * exp(noisy_drift_rate / horizon(now)) : INFINITY;
    pace->distance = fmax(pace->distance, fmin(most, sqrt(fmax(0, excess))));
}
