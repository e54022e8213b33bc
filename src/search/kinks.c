#include "search/kinks.h"

/* Of the first deviation. In a wider population, every f looks like a plane or a cone. */
static const double narrow_share = 1e-2;
/* It widens by this factor, but not beyond its first deviation, and so often at most. */
static const double widening = 1e8, most_widenings = 2;
/* Of the widened population's range. Ridges moved f by more, and sums of kinks by less. */
static const double same_f_share = 1e-4;
/* Where f is smooth, the same f lies within this many of its last ranges. */
static const double same_f_ranges = 100;
/* A decade of x in these sweeps and generations lies between the sphere's pace and that on one
 * steep direction, from n = 66 up. */
static const double least_sweeps = 3, least_generations = 16;
/* In fewer, it may only be undoing a first σ that was too large. */
static const double rushed_decades = 4;

/* Then it has seen only a few directions: the rest are flat, or hidden by a steep penalty. A matrix
 * would have learned that, and lean has a pace of its own. */
static bool is_rushing(const mfcma_kinks *kinks, const mfcma_generation *now, double share) {
    const double decades = log10(narrow_share / share),
                 per_decade = least_sweeps * mfcma_sweep(now) + least_generations;
    return !now->setup->has_matrix && !now->setup->is_lean && decades > rushed_decades &&
           (double)kinks->narrow_generations < per_decade * decades;
}

void mfcma_watch_for_kinks(mfcma_kinks *kinks, const mfcma_generation *now, mfcma_width first,
                           double deviation) {
    const double range = mfcma_better_half_range(now);
    bool counts = deviation < narrow_share * first.deviation;
    kinks->narrow_generations = counts ? kinks->narrow_generations + 1 : 0;
    for (int64_t rank = 0; rank < mfcma_ranked(now) / 2 && counts; rank++)
        counts = mfcma_ranked_fitness(now, rank) < mfcma_ranked_fitness(now, rank + 1);
    if (counts && isfinite(range))
        kinks->resolved = (mfcma_width){range, deviation};
    kinks->has_rushed |= counts && is_rushing(kinks, now, deviation / first.deviation);
}

/* The range shrinks as the deviation's square where f is smooth, and as the deviation on a kink. */
static bool is_on_kink(mfcma_width resolved, mfcma_width first) {
    const double share = resolved.deviation / first.deviation;
    return resolved.range > share * sqrt(share) * first.range;
}

static double same_f_on_kink(mfcma_width resolved, const mfcma_generation *now, mfcma_width first,
                             double widened) {
    /* Without a matrix, some coordinates narrow too soon, and the range with them. */
    const double slope = fmax(resolved.range / resolved.deviation,
                              now->setup->has_matrix ? 0 : first.range / first.deviation);
    return fmax(same_f_share * slope * widened, resolved.range);
}

mfcma_ending mfcma_confirm_ending(mfcma_kinks *kinks, mfcma_generation *now, mfcma_width first,
                                  double deviation, bool may_widen, mfcma_ending ending) {
    const double best = mfcma_ranked_fitness(now, 0), gain = kinks->narrowed_f - best;
    const bool is_kinked = is_on_kink(kinks->resolved, first);
    const bool is_doubtful = is_kinked || kinks->has_rushed;
    if (kinks->widenings == 0 ? !is_doubtful : fabs(gain) <= kinks->same_f)
        return ending;
    if (!may_widen ||
        (kinks->widenings > 0 && (gain < 0 || (double)kinks->widenings >= most_widenings)))
        return MFCMA_STALLED;
    const double factor = mfcma_clamp(first.deviation / deviation, 1, widening);
    kinks->widenings++;
    kinks->narrowed_f = best;
    kinks->same_f = is_kinked ? same_f_on_kink(kinks->resolved, now, first, factor * deviation)
                              : same_f_ranges * kinks->resolved.range;
    now->sigma *= factor;
    return MFCMA_GOES_ON;
}

void mfcma_transfer_kinks(mfcma_kinks *kinks, mfcma_stream *stream) {
    mfcma_stream_real(stream, &kinks->resolved.range, 0, INFINITY);
    mfcma_stream_real(stream, &kinks->resolved.deviation, 0, INFINITY);
    mfcma_stream_integer(stream, &kinks->narrow_generations, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_flag(stream, &kinks->has_rushed);
    mfcma_stream_integer(stream, &kinks->widenings, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_finite(stream, &kinks->narrowed_f, 1, 64);
    mfcma_stream_real(stream, &kinks->same_f, 0, INFINITY);
}
