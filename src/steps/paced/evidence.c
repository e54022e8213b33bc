/* What values at known points tell: whether f is noisy, what it is there, and whether the mean has
 * left the start behind. */
#include "steps/paced/paced.h"

enum { LEAST_TRIALS = 3 };

/* Objectives report a failure as NaN, or as some constant far above their real values. */
bool mfcma_is_failure(const mfcma_generation *now, double value) {
    const double best = mfcma_ranked_fitness(now, 0),
                 quartile = mfcma_ranked_fitness(now, mfcma_ranked(now) / 4);
    const double scale = fmax(1e3 * (quartile - best), 10 * fabs(quartile));
    return !isfinite(value) || (scale > 0 && value - quartile > scale) ||
           (quartile > best && value == quartile && value - best > 10 * fabs(best));
}

/* Trigg and Leach's smoothing: it averages while the errors have both signs, and follows the values
 * while they have one. An error far beyond the twins' noise is the point's own change, and is
 * followed at once; a noise of 0 is unknown. */
void mfcma_add_to_estimate(mfcma_estimate *estimate, double value, double noise) {
    /* Halves can't overflow. */
    const double error = estimate->count++ > 0 ? value / 2 - estimate->value / 2 : 0;
    estimate->bias = 0.9 * estimate->bias + 0.1 * error;
    estimate->scatter = 0.9 * estimate->scatter + 0.1 * fabs(error);
    const double trend = estimate->scatter > 0 ? estimate->bias / estimate->scatter : 0;
    const double averaging =
        estimate->count > 1 ? estimate->variance / (1 + estimate->variance) : 1;
    const double jump = noise > 0 ? 1 - mfcma_square(1.25 * noise / error) : 0;
    const double rate = fmax(fmax(averaging, pow(fabs(trend), 3)), jump);
    estimate->value = (1 - rate) * estimate->value + rate * value;
    estimate->variance = mfcma_square(1 - rate) * estimate->variance + rate * rate;
}

/* Twins miss noise that a generation shares, and the errors that a trend explains are none. */
double mfcma_noise_in(const mfcma_estimate *estimate, const mfcma_evidence *evidence) {
    return fmax(mfcma_twins_noise(evidence), 2.5 * (estimate->scatter - fabs(estimate->bias)));
}

/* A few values may agree by chance, so they count for less. */
double mfcma_doubt_of(const mfcma_estimate *estimate, double noise) {
    return noise * sqrt(estimate->variance) * (1 + 16 / fmax(1, (double)estimate->count));
}

/* A parallel sum may round differently on every call. That is no noise, while the population's
 * values differ by far more. */
void mfcma_note_anchor_value(mfcma_evidence *evidence, const mfcma_generation *now, double value) {
    const double difference = fabs(value - evidence->anchor_value);
    const double spread = mfcma_better_half_range(now);
    evidence->anchor_value = value;
    if (evidence->noise == MFCMA_NOISE_ABSENT || evidence->noise == MFCMA_NOISE_MATTERS ||
        !(difference > 1e-12 * fabs(value)))
        return;
    if (difference > 0.1 * spread)
        evidence->noise = MFCMA_NOISE_MATTERS;
    else if (difference > 1e-6 * fabs(value))
        evidence->noise = now->setup->has_matrix ? MFCMA_NOISE_MATTERS : MFCMA_NOISE_SEEN;
}

/* Under noise it is a sign test, strict enough to be repeated every generation. The way to better
 * points may lead through worse ones, so losses leave no debt. */
void mfcma_note_trial(mfcma_opening *opening, const mfcma_evidence *evidence, double mean_value,
                      double start_value) {
    const double loss = mean_value - start_value;
    opening->trials++;
    opening->lead = mfcma_max(0, opening->lead + (loss < 0) - (loss > 0));
    opening->clear_losses = loss > 3 * evidence->twin_difference ? opening->clear_losses + 1 : 0;
    opening->over = evidence->noise == MFCMA_NOISE_MATTERS
                        ? (double)opening->lead > 3.5 * sqrt((double)opening->trials)
                        : opening->trials >= LEAST_TRIALS && loss <= 0;
}

bool mfcma_mean_leads(const mfcma_opening *opening) {
    const double trials = (double)opening->trials;
    return opening->trials > 0 && (double)opening->lead >= fmin(trials, 2 * sqrt(trials));
}
