/* How far the mean steps, and how widely the population is sampled. */
#include "steps/paced/paced.h"
#include "support/ranking.h"

enum { GENERATIONS_TO_STALL = 20, LONGEST_HORIZON_IN_SWEEPS = 20, ANNEALED_DECADES = 10 };
static const double widest_radius_in_units = 10;

/* The generations that steps are planned for. A huge budget, or none, is spent a stretch at a time.
 */
static double horizon(const mfcma_generation *now) {
    const double budget = (double)now->number + now->generations_left;
    return isfinite(budget) && now->setup->reach > 0
               ? budget
               : fmin(budget, LONGEST_HORIZON_IN_SWEEPS * mfcma_sweep(now));
}

/* With λ ≪ n a step is almost all random, and what it adds where f is flat stays. So, as in the
 * subgradient method, the steps' random walk may cover about the distance to the optimum: what the
 * first σ suggests, or more once the mean has drifted further. Under noise the steps cool and tell
 * less, so they are allowed more. */
double mfcma_step_bound(const mfcma_pace *pace, const mfcma_generation *now, bool noisy) {
    const double generations = horizon(now);
    const double short_budget = fmin(1, pow(generations / mfcma_sweep(now) / 4, 0.25));
    const double found = noisy ? 4 * fmax(short_budget, pace->distance)
                               : fmax(1.8 * short_budget, 2.5 * pace->distance);
    const double reach = now->setup->reach > 0 ? now->setup->reach : found;
    return pace->unit * reach * sqrt(3 * now->effective_parents / generations);
}

/* The probes look one step ahead, and so shrink σ around any kink or ripple. The last search is
 * annealed instead: its step may fall only as the budget is spent, and slowest at first, while the
 * basin is being chosen. */
double mfcma_step_floor(const mfcma_pace *pace, const mfcma_generation *now) {
    if (!mfcma_is_last(now))
        return 0;
    const double spent = (double)now->number / ((double)now->number + now->generations_left);
    return pace->unit * pow(10, -ANNEALED_DECADES * mfcma_square(spent));
}

/* In a budget far below n evaluations, the best single step is the best plan too, and there is no
 * time to find it by going back. The pairs' differences show what a step gains, and their sums what
 * it loses. */
double mfcma_first_step_share(const mfcma_generation *now, double start_value) {
    const int64_t pairs = now->sampling.layout.pairs;
    if (pairs == 0 || now->setup->reach > 0 || horizon(now) > mfcma_sweep(now) / 10)
        return 1;
    double slope = 0;
    for (int64_t pair = 0; pair < pairs; pair++)
        slope +=
            1.25 * fabs(now->fitness[2 * pair] - now->fitness[2 * pair + 1]) / 2 / (double)pairs;
    const double gain = 0.9 * slope * sqrt((double)pairs / now->effective_parents);
    const double loss =
        (mfcma_ranked_fitness(now, mfcma_ranked(now) / 2) - start_value) / now->effective_parents;
    return gain > 0 && loss > gain ? fmax(gain / (2 * loss), 1e-6) : 1;
}

double mfcma_cooling(const mfcma_generation *now) {
    return fmin(1, now->generations_left / horizon(now));
}

/* Only what exceeds a random walk by more than chance counts as distance. */
void mfcma_note_trail(mfcma_pace *pace, const mfcma_generation *now, const mfcma_pass *pass) {
    const double n = (double)now->setup->free_variables;
    pace->walked = mfcma_square(pass->with.extend_trail.keep) * pace->walked +
                   pass->total[MFCMA_SQUARED_STEP] / n;
    const double excess =
        pass->total[MFCMA_SQUARED_TRAIL] / n - pace->walked * (1 + 2 * sqrt(2 / n));
    pace->distance = fmax(pace->distance, sqrt(fmax(0, excess)));
}

/* q ← q + 0.3·(α·sign(f(m − σΔ) − f(m + σΔ)) − q). On an asymmetric function a large population
 * settles where the probes balance and nothing moves; after such a stall, they tend to shrink σ. */
void mfcma_compare_probes(mfcma_pace *pace, const mfcma_generation *now, const double *probes) {
    const double n = (double)now->setup->n, population = (double)now->setup->population;
    const int sign = mfcma_is_better(probes[0], probes[1]) - mfcma_is_better(probes[1], probes[0]);
    pace->has_stalled |= now->generations_without_record > GENERATIONS_TO_STALL;
    const double usual_population = fmax(5 + 3 * log(n), 1.25 * sqrt(n));
    const double bias =
        pace->has_stalled ? 0.45 * fmax(0, 1 - 1.5 * usual_population / population) : 0;
    pace->signal += 0.3 * (fmin(1, 0.25 + population / n) * (sign - bias) - pace->signal);
}

/* The step changes at the rate at which selection lengthens, or shortens, the mean's recent way. */
double mfcma_turn_factor(const mfcma_generation *now, const mfcma_pass *pass) {
    const double one_step = (double)now->setup->free_variables / now->effective_parents;
    const double rate =
        pass->total[MFCMA_STEP_ALONG_WAY] / (pass->total[MFCMA_SQUARED_WAY] + one_step);
    return isfinite(rate) ? exp(mfcma_clamp(rate, -1, 1)) : 1;
}

/* The share of the candidates that lie closer to their median than the twins do to each other tells
 * how much of the ranking is noise: about 0.4 when all of it is. Sampling more widely lifts the
 * signal, until the population has lost much of the progress made. */
double mfcma_radius_factor(const mfcma_generation *now, const double *twins, double progress) {
    const int64_t ranked = mfcma_ranked(now);
    const double median = mfcma_ranked_fitness(now, ranked / 2), noise = fabs(twins[0] - twins[1]);
    if (!(median - (twins[0] / 2 + twins[1] / 2) <= 0.4 * progress + 3 * noise))
        return 0.98;
    int64_t close = -1; /* the median doesn't count */
    for (int64_t i = 0; i < ranked; i++)
        close += fabs(now->fitness[i] - median) <= noise / 2;
    return exp(0.3 * ((double)close / (double)ranked - (now->setup->has_matrix ? 0.12 : 0.08)));
}

/* The least radius is the first σ at the first step. It shrinks with the step, but grows only as
 * its root: a wider population can favour larger x, which would lengthen the step again. */
double mfcma_limit_radius(const mfcma_pace *pace, const mfcma_generation *now, double step,
                          double radius) {
    const double first_step = mfcma_step_bound(&(mfcma_pace){.unit = pace->unit}, now, true);
    const double least =
        now->setup->has_matrix
            ? 1
            : fmax(1, pace->unit / sqrt(first_step) / sqrt(fmax(first_step, step)));
    const double widest = ldexp(widest_radius_in_units * pace->unit, -(int)now->scale_exponent);
    return fmax(least, fmin(fmin(radius, 1e12), widest / step));
}
