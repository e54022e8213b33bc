/* What `large` makes of the ranks, and when it mirrors. A pair costs two evaluations for one slope,
 * but cancels the curvature out of that slope, and measures it. */
#include "methods/large/large.h"
#include "methods/large/numbers.h"
#include "support/ranking.h"

static void scale_to_norm(double *values, int64_t count, double squared_norm) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += mfcma_square(values[i]);
    const double scale = sum > 1e-20 ? sqrt(squared_norm / sum) : 0; /* 0 if all values tie */
    for (int64_t i = 0; i < count; i++)
        values[i] *= scale;
}

/* The worse half's weights are the better half's, reversed and negated. */
static double weight_of(const mfcma_large *self, const mfcma_generation *now, int64_t rank) {
    const int64_t from_last = mfcma_ranked(now) - 1 - rank;
    const double worse_half = now->sampling.layout.pairs > 0 ? -worse_half_in_pairs : -1;
    return rank < from_last   ? self->rank_weights[rank]
           : rank > from_last ? worse_half * self->rank_weights[from_last]
                              : 0;
}

/* u = w(rank of +y) − w(rank of −y), where tied points share their weights. Σu² is 1/μ_eff on
 * average, and grows with the directions, as the best step does. */
void mfcma_weigh_by_slope(const mfcma_large *self, const mfcma_generation *now) {
    const mfcma_layout layout = now->sampling.layout;
    const int64_t ranked = mfcma_ranked(now);
    memset(self->shift_weights, 0, (size_t)layout.directions * sizeof(double));
    for (int64_t first = 0, end = 0; first < ranked; first = end) {
        double weight = 0;
        while (end < ranked &&
               !mfcma_is_better(mfcma_ranked_fitness(now, first), mfcma_ranked_fitness(now, end)))
            weight += weight_of(self, now, end++);
        weight /= (double)(end - first);
        for (const int64_t *point = now->ranking + first; point < now->ranking + end; point++)
            self->shift_weights[mfcma_direction_of(layout, *point)] +=
                mfcma_is_mirror_image(layout, *point) ? -weight : weight;
    }
    const double usual_directions = (double)ranked * (1 - self->mirroring.share / 2);
    scale_to_norm(self->shift_weights, layout.directions,
                  (double)layout.directions / usual_directions / now->effective_parents);
}

/* From mean distances, which one wild value upsets less than it would variances. */
static void measure_even_share(mfcma_large *self, const mfcma_generation *now) {
    const int64_t pairs = now->sampling.layout.pairs;
    double mean = 0, even = 0, odd = 0;
    for (int64_t pair = 0; pair < pairs; pair++)
        mean += self->pair_means[pair] / (double)pairs;
    for (int64_t pair = 0; pair < pairs; pair++) {
        even += fabs(self->pair_means[pair] - mean) / sqrt((double)pairs * (double)(pairs - 1));
        odd += fabs(self->pair_means[pair] - now->fitness[2 * pair]) / (double)pairs;
    }
    const double share = 1 / (1 + mfcma_square(odd / even));
    const double as_noise = 0.5; /* for values that aren't finite, or all tie */
    self->mirroring.even_share +=
        even_share_rate * ((isnan(share) ? as_noise : share) - self->mirroring.even_share);
}

/* In f₊ + f₋ the slope cancels and the curvature remains. v falls linearly with its rank, and
 * Σv² = 1. A pair with a non-finite member ranks last. */
void mfcma_weigh_by_curvature(mfcma_large *self, const mfcma_generation *now) {
    const int64_t pairs = now->sampling.layout.pairs;
    for (int64_t pair = 0; pair < pairs; pair++)
        self->pair_means[pair] = now->fitness[2 * pair] / 2 + now->fitness[2 * pair + 1] / 2;
    mfcma_rank(self->pair_means, pairs, self->pair_ranking, self->pair_ranking + pairs);
    for (int64_t rank = 0; rank < pairs; rank++)
        self->curvature_weights[self->pair_ranking[rank]] = (double)(pairs - 1 - 2 * rank);
    self->curvature_weights[pairs] = 0; /* an odd population's last direction */
    scale_to_norm(self->curvature_weights, pairs, 1);
    measure_even_share(self, now);
}

/* Some pairs are needed to see whether more are; fewer in a budget too short to learn D in. */
void mfcma_plan_mirroring(mfcma_large *self, const mfcma_generation *now) {
    mfcma_mirroring *mirroring = &self->mirroring;
    const double budget =
        ((double)now->number + now->run.generations_left) * (double)now->setup->population;
    const double least_mirrored_share = mfcma_clamp(
        mirrored_per_sweep * budget / (double)now->setup->n, fewest_mirrored, usually_mirrored);
    const double for_slope = 2 * mirroring->even_share / paying_even_share - 1;
    const double for_diagonal = (self->diagonal.confidence - unsure_confidence) / confidence_span;
    mirroring->share = mfcma_clamp(fmax(for_slope, for_diagonal), least_mirrored_share, 1);
    mirroring->credit += mirroring->share - (now->sampling.layout.pairs > 0);
}
