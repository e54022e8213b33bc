/* What values at known points tell: whether f is noisy, and what it is there. */
#ifndef MFCMA_STEPS_PACED_EVIDENCE_H
#define MFCMA_STEPS_PACED_EVIDENCE_H

#include "steps/step_rule.h"

/* A running estimate of a noisy value that may be falling. */
typedef struct mfcma_estimate {
    double value;
    double bias, scatter; /* the smoothed error, and its smoothed size */
    double variance;      /* the value's, over that of one sample */
    int64_t count;
} mfcma_estimate;

/* Whether the value is a failed evaluation, which says nothing of f. */
bool mfcma_is_failure(const mfcma_generation *now, double value);
/* What is known of noise once one point has given both values. */
mfcma_noise mfcma_noise_after(mfcma_noise known, const mfcma_generation *now, double before,
                              double value);

/* The standard deviation of normal noise that makes twins differ by this much, on average. */
static inline double mfcma_noise_of(double twin_difference) {
    return twin_difference * sqrt(MFCMA_PI) / 2;
}

/* Two probes take the places of candidates, so that every batch has the same size and a compiled
 * objective compiles once. Only a tiny population has them added. */
mfcma_head_count mfcma_count_with_two_probes(const void *state, const mfcma_generation *now);

void mfcma_add_to_estimate(mfcma_estimate *estimate, double value, double noise);
/* With the estimate as its f. `twins_noise` is the standard deviation that twins show. */
mfcma_verdict mfcma_verdict_from(const mfcma_estimate *estimate, double twins_noise);
void mfcma_transfer_estimate(mfcma_estimate *estimate, mfcma_stream *stream);

#endif
