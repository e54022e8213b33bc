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

void mfcma_add_to_estimate(mfcma_estimate *estimate, double value, double noise);
/* With the estimate as its f. `twins_noise` is the standard deviation that twins show. */
mfcma_verdict mfcma_verdict_from(const mfcma_estimate *estimate, double twins_noise);
void mfcma_transfer_estimate(mfcma_estimate *estimate, mfcma_stream *stream);

#endif
