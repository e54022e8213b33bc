#include "search/kinks.h"

/* Of the first deviation. In a wider population, every f looks like a plane or a cone. */
static const double narrow_share = 1e-2;
/* It widens by this factor, but not beyond its first deviation, and so often at most. */
static const double widening = 1e8, most_widenings = 2;
/* Of the widened population's range. Ridges moved f by more, and sums of kinks by less. */
static const double same_f_share = 1e-4;

void mfcma_watch_for_kinks(mfcma_kinks *kinks, const mfcma_generation *now, mfcma_width first,
                           double deviation) {
    const double range = mfcma_better_half_range(now);
    bool counts = deviation < narrow_share * first.deviation;
    for (int64_t rank = 0; rank < mfcma_ranked(now) / 2 && counts; rank++)
        counts = mfcma_ranked_fitness(now, rank) < mfcma_ranked_fitness(now, rank + 1);
    if (counts && isfinite(range))
        kinks->resolved = (mfcma_width){range, deviation};
}

/* The range shrinks as the deviation's square where f is smooth, and as the deviation on a kink. */
static bool is_on_kink(mfcma_width resolved, mfcma_width first) {
    const double share = resolved.deviation / first.deviation;
    return resolved.range > share * sqrt(share) * first.range;
}

mfcma_ending mfcma_confirm_ending(mfcma_kinks *kinks, mfcma_generation *now, mfcma_width first,
                                  double deviation, mfcma_ending ending) {
    const double best = mfcma_ranked_fitness(now, 0), gain = kinks->narrowed_f - best;
    if (kinks->widenings == 0 ? !is_on_kink(kinks->resolved, first) : fabs(gain) <= kinks->same_f)
        return ending;
    if (kinks->widenings > 0 && (gain < 0 || (double)kinks->widenings >= most_widenings))
        return MFCMA_STALLED;
    if (now->setup->is_lean) /* its step rule would narrow again at once */
        return MFCMA_STALLED;
    const double factor = mfcma_clamp(first.deviation / deviation, 1, widening);
    /* Without a matrix, some coordinates narrow too soon, and the range with them. */
    const double slope = fmax(kinks->resolved.range / kinks->resolved.deviation,
                              now->setup->has_matrix ? 0 : first.range / first.deviation);
    kinks->widenings++;
    kinks->narrowed_f = best;
    kinks->same_f = fmax(same_f_share * slope * factor * deviation, kinks->resolved.range);
    now->sigma *= factor;
    return MFCMA_GOES_ON;
}

void mfcma_transfer_kinks(mfcma_kinks *kinks, mfcma_stream *stream) {
    mfcma_stream_real(stream, &kinks->resolved.range, 0, INFINITY);
    mfcma_stream_real(stream, &kinks->resolved.deviation, 0, INFINITY);
    mfcma_stream_integer(stream, &kinks->widenings, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_finite(stream, &kinks->narrowed_f, 1, 64);
    mfcma_stream_real(stream, &kinks->same_f, 0, INFINITY);
}
