#include "steps/paced/evidence.h"

#include "steps/paced/numbers.h"

mfcma_head_count mfcma_count_with_two_probes(const void *state, const mfcma_generation *now) {
    const int64_t population = now->setup->population;
    return (mfcma_head_count){population < 8 ? population : population - 2, 2};
}

/* Objectives report a failure as NaN, or as some constant far above their real values. */
bool mfcma_is_failure(const mfcma_generation *now, double value) {
    const double best = mfcma_ranked_fitness(now, 0),
                 quartile = mfcma_ranked_fitness(now, mfcma_ranked(now) / 4);
    const double scale = fmax(failure_ranges * (quartile - best), failure_sizes * fabs(quartile));
    return !isfinite(value) || (scale > 0 && value - quartile > scale) ||
           (quartile > best && value == quartile && value - best > failure_sizes * fabs(best));
}

/* Trigg and Leach's smoothing: it averages while the errors have both signs, and follows the values
 * while they have one. An error far beyond the twins' noise is the point's own change, and is
 * followed at once; a noise of 0 is unknown. */
void mfcma_add_to_estimate(mfcma_estimate *estimate, double value, double noise) {
    /* Halves can't overflow. */
    const double error = estimate->count++ > 0 ? value / 2 - estimate->value / 2 : 0;
    estimate->bias = (1 - smoothing) * estimate->bias + smoothing * error;
    estimate->scatter = (1 - smoothing) * estimate->scatter + smoothing * fabs(error);
    const double trend = estimate->scatter > 0 ? estimate->bias / estimate->scatter : 0;
    const double averaging =
        estimate->count > 1 ? estimate->variance / (1 + estimate->variance) : 1;
    const double jump = noise > 0 ? 1 - MFCMA_PI / 2 * mfcma_square(noise / error) : 0;
    const double rate = fmax(fmax(averaging, fabs(trend) * trend * trend), jump);
    estimate->value = (1 - rate) * estimate->value + rate * value;
    estimate->variance = mfcma_square(1 - rate) * estimate->variance + rate * rate;
}

/* Twins miss noise that a generation shares, and the errors that a trend explains are none. A few
 * values may agree by chance, so they count for less. */
mfcma_verdict mfcma_verdict_from(const mfcma_estimate *estimate, double twins_noise) {
    const double noise =
        fmax(twins_noise, sqrt(2 * MFCMA_PI) * (estimate->scatter - fabs(estimate->bias)));
    const double caution = 1 + few_values / fmax(1, (double)estimate->count);
    return (mfcma_verdict){.f = estimate->count > 0 ? estimate->value : INFINITY,
                           .noise = noise,
                           .doubt = noise * sqrt(estimate->variance) * caution};
}

/* A parallel sum may round differently on every call. That is no noise, while the population's
 * values differ by far more. */
mfcma_noise mfcma_noise_after(mfcma_noise known, const mfcma_generation *now, double before,
                              double value) {
    const double difference = fabs(value - before);
    if (known == MFCMA_NOISE_ABSENT || known == MFCMA_NOISE_MATTERS ||
        !(difference > double_rounding * fabs(value)))
        return known;
    return difference > noise_that_matters * mfcma_better_half_range(now) ? MFCMA_NOISE_MATTERS
           : difference > float_rounding * fabs(value)                    ? MFCMA_NOISE_SEEN
                                                                          : known;
}

void mfcma_transfer_estimate(mfcma_estimate *estimate, mfcma_stream *stream) {
    mfcma_stream_finite(stream, &estimate->value, 1, 64);
    mfcma_stream_finite(stream, &estimate->bias, 1, 64);
    mfcma_stream_real(stream, &estimate->scatter, 0, INFINITY);
    mfcma_stream_integer(stream, &estimate->count, 0, MFCMA_LARGEST_COUNT);
    if (stream->version >= 4)
        mfcma_stream_real(stream, &estimate->variance, 0, 1);
    else
        estimate->variance = fmax(smoothing, 1 / fmax(1, (double)estimate->count));
}
