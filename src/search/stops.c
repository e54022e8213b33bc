#include "search/stops.h"

#include <float.h>

/* The second is odd, so that the last attempt returns to the first σ. */
enum { LEVEL_PATIENCE = 10, SIGMA_ATTEMPTS = 41 };
static const double most_growth = 1e30;

static double worst_fitness(const mfcma_generation *now) {
    return mfcma_ranked_fitness(now, mfcma_ranked(now) - 1);
}

bool mfcma_is_unrankable(const mfcma_generation *now) {
    const double best = mfcma_ranked_fitness(now, 0);
    return !isfinite(best) || (now->number == 0 && best == worst_fitness(now));
}

/* With nothing to rank, σ may be too small (a plateau) or too large (beyond where f is defined).
 * The attempts are σ·2, σ/2, σ·4, σ/4, ... and at last σ again. */
static double factor_to_try(const mfcma_search *search) {
    const int64_t attempt = search->history.unrankable_generations;
    const bool has_room = ldexp(search->history.initial_extent, SIGMA_ATTEMPTS / 2) <
                          mfcma_largest_coordinate(search->plan.setup.precision);
    if (search->now.step.keeps_sigma || attempt > SIGMA_ATTEMPTS || !has_room)
        return 1;
    return ldexp(1, (int)(attempt == SIGMA_ATTEMPTS ? attempt / 2
                          : attempt % 2 == 1        ? attempt
                                                    : -attempt));
}

double mfcma_watch_unrankable_generation(mfcma_search *search) {
    const double best = mfcma_ranked_fitness(&search->now, 0);
    mfcma_history *history = &search->history;
    history->ended = best == -INFINITY ? MFCMA_STOP_DIVERGENCE : MFCMA_RUNNING;
    if (++history->unrankable_generations >= SIGMA_ATTEMPTS && best != -INFINITY)
        history->ended = isfinite(best) ? MFCMA_STOP_FLAT : MFCMA_STOP_NO_FINITE_VALUE;
    return factor_to_try(search);
}

static bool has_diverged(const mfcma_search *search) {
    const double limit = fmin(most_growth * search->history.initial_extent,
                              mfcma_largest_coordinate(search->plan.setup.precision));
    return !(search->spread.total[MFCMA_MAX_MEAN] < limit &&
             search->now.sigma * search->max_scale < limit);
}

static void note_record(mfcma_search *search, int64_t rank, double *record) {
    const double value = mfcma_ranked_fitness(&search->now, rank);
    if (value + 1e-12 * fabs(value) < *record) {
        *record = value;
        search->history.record_generation = search->now.number;
    }
}

/* The median counts too, since one lucky early value can stand for long. */
static bool has_stalled(mfcma_search *search, double patience_factor) {
    mfcma_generation *now = &search->now;
    note_record(search, 0, &search->history.record_best);
    note_record(search, mfcma_ranked(now) / 2, &search->history.record_median);
    now->generations_without_record = now->number - search->history.record_generation;
    const double patience = 120 + 30 * (double)now->setup->n / (double)now->setup->population;
    return (double)now->generations_without_record >
           fmax(patience * patience_factor, 0.25 * (double)now->number);
}

void mfcma_watch_generation(mfcma_search *search, double patience_factor) {
    mfcma_history *history = &search->history;
    const double best = mfcma_ranked_fitness(&search->now, 0),
                 range = worst_fitness(&search->now) - best;
    const bool stalled = has_stalled(search, patience_factor);
    history->unrankable_generations = 0;
    history->level_generations =
        range <= 8 * DBL_EPSILON * fabs(best) ? history->level_generations + 1 : 0;
    if (has_diverged(search))
        history->ended = MFCMA_STOP_DIVERGENCE;
    else if (search->spread.total[MFCMA_RESOLVED] == 0)
        history->ended = MFCMA_STOP_PRECISION;
    else if (history->level_generations >= LEVEL_PATIENCE)
        history->ended = range == 0 ? MFCMA_STOP_FLAT : MFCMA_STOP_PRECISION;
    else
        history->ended = stalled ? MFCMA_STOP_NO_PROGRESS : MFCMA_RUNNING;
}
