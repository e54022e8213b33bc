/* Noisy values of one thing, and what they tell of its true value. A generation's values may share
 * some of their noise, so the doubt has two parts, as in a one-way analysis of variance:
 *
 *     var(mean) = own²/N + shared²·Σk²/N²      for N values, k of them in each generation */
#ifndef MFCMA_REFEREE_SAMPLE_H
#define MFCMA_REFEREE_SAMPLE_H

#include "files/stream.h"

typedef struct mfcma_sample {
    double count, generations, squared_counts; /* N; and Σk² */
    double mean;
    double within, between; /* the roots of the sums of squares, which can't overflow */
    double signs;           /* of the generations' means, added up */
} mfcma_sample;

/* To a sample that is all from one generation. */
void mfcma_add_value(mfcma_sample *generation, double value);
void mfcma_add_generation(mfcma_sample *sample, mfcma_sample generation);
/* As if it had only this share of its values. */
void mfcma_fade(mfcma_sample *sample, double share);

/* How far the truth may be from the mean, with the confidence of z standard deviations; +∞ for
 * under two generations. Values may agree by chance, so it allows for one that differs by `jump`.
 */
double mfcma_margin(const mfcma_sample *sample, double z, double jump);

void mfcma_transfer_sample(mfcma_sample *sample, mfcma_stream *stream);

#endif
