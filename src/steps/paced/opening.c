/* The opening: whether the mean has left the start behind. */
#include "steps/paced/numbers.h"
#include "steps/paced/paced.h"

/* Under noise it is a sign test, strict enough to be repeated every generation. The way to better
 * points may lead through worse ones, so losses leave no debt. */
void mfcma_note_trial(mfcma_opening *opening, const mfcma_evidence *evidence,
                      const mfcma_generation *now) {
    const int64_t ranked = mfcma_ranked(now);
    const double start = now->fitness[ranked + 1], loss = now->fitness[ranked] - start;
    opening->trials++;
    for (int64_t i = 0; i < ranked; i++)
        opening->standing +=
            ((now->fitness[i] < start) - (now->fitness[i] > start)) / (double)ranked;
    opening->lead = mfcma_max(0, opening->lead + (loss < 0) - (loss > 0));
    opening->clear_losses =
        loss > clear_difference * evidence->twin_difference ? opening->clear_losses + 1 : 0;
    opening->over = evidence->noise == MFCMA_NOISE_MATTERS
                        ? (double)opening->lead > proving_lead * sqrt((double)opening->trials)
                        : opening->trials > 2 && loss <= 0;
}

bool mfcma_mean_leads(const mfcma_opening *opening) {
    const double trials = (double)opening->trials;
    return opening->trials > 0 && (double)opening->lead >= fmin(trials, 2 * sqrt(trials));
}

/* Under noise the way to better points may lead through worse ones for a while. */
bool mfcma_mean_is_lost(const mfcma_paced *self, const mfcma_generation *now) {
    const double budget =
        fmin((double)now->number + now->generations_left, 5 * horizon_sweeps * mfcma_sweep(now));
    const double patience = mfcma_noise_matters(self) ? noisy_share_to_go_back * budget : 0;
    return (double)self->opening.clear_losses >= fmax(losses_to_go_back, patience);
}

/* A mean may take long to prove better. But if f depends on x at all, the widened population soon
 * differs from the start; if not, the start's rank is uniform, with a variance of a third. */
bool mfcma_finds_no_signal(const mfcma_opening *opening, const mfcma_generation *now) {
    const double trials = (double)opening->trials;
    return !opening->over && !mfcma_mean_leads(opening) &&
           trials > wait_for_signal + horizon_sweeps * mfcma_sweep(now) &&
           fabs(opening->standing) < proving_lead * sqrt(trials / 3);
}
