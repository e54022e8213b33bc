#include "referee/sample.h"

#include "support/basics.h"
#include "support/limits.h"

/* Welford's update, by a group of `count` values with this mean. Halves can't overflow. */
static void add_group(mfcma_sample *sample, double count, double mean, double *root) {
    const double share = count / (sample->count + count), half = mean / 2 - sample->mean / 2;
    *root = fmin(hypot(*root, 2 * (sqrt(sample->count * share) * half)), MFCMA_LARGEST_FINITE);
    sample->mean = sample->count > 0 ? 2 * (sample->mean / 2 + share * half) : mean;
    sample->count += count;
}

void mfcma_add_value(mfcma_sample *generation, double value) {
    add_group(generation, 1, value, &generation->within);
}

void mfcma_add_generation(mfcma_sample *sample, mfcma_sample generation) {
    if (generation.count == 0)
        return;
    add_group(sample, generation.count, generation.mean, &sample->between);
    sample->within = fmin(hypot(sample->within, generation.within), MFCMA_LARGEST_FINITE);
    sample->squared_counts += mfcma_square(generation.count);
    sample->signs += (generation.mean > 0) - (generation.mean < 0);
    sample->generations++;
}

void mfcma_fade(mfcma_sample *sample, double share) {
    const mfcma_sample faded = {share * sample->count,          share * sample->generations,
                                share * sample->squared_counts, sample->mean,
                                sqrt(share) * sample->within,   sqrt(share) * sample->between,
                                share * sample->signs};
    *sample = faded.generations >= 1 ? faded : (mfcma_sample){0};
}

/* Student's quantile that matches a normal's z; a little above it at few degrees of freedom. */
static double student(double z, double freedom) {
    return sqrt(freedom * expm1(z * z / (freedom - 0.5)));
}

double mfcma_margin(const mfcma_sample *sample, double z, double jump) {
    const double n = sample->count, groups = sample->generations;
    if (groups < 2)
        return INFINITY;
    const double own = n > groups ? sample->within / sqrt(n - groups) : 0,
                 between = sample->between / sqrt(groups - 1);
    const double typical_count = (n - sample->squared_counts / n) / (groups - 1);
    const double shared =
        between > own ? between * sqrt((1 - mfcma_square(own / between)) / typical_count) : 0;
    return hypot(student(z, n - 1) * fmax(own, jump / sqrt(n)) / sqrt(n),
                 student(z, groups - 1) * shared * sqrt(sample->squared_counts) / n);
}

void mfcma_transfer_sample(mfcma_sample *sample, mfcma_stream *stream) {
    mfcma_stream_real(stream, &sample->generations, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &sample->count, sample->generations, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &sample->squared_counts, sample->count, MFCMA_LARGEST_FINITE);
    mfcma_stream_finite(stream, &sample->mean, 1, 64);
    mfcma_stream_real(stream, &sample->within, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_real(stream, &sample->between, 0, MFCMA_LARGEST_FINITE);
    mfcma_stream_finite(stream, &sample->signs, 1, 64);
}
