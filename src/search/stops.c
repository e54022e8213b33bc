#include "search/stops.h"

#include <float.h>

/* The second is odd, so that the last attempt returns to the first σ. */
enum { LEVEL_PATIENCE = 10, SIGMA_ATTEMPTS = 41 };
static const double most_growth = 1e30, converged_share = 1e-9;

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
static bool has_stalled(mfcma_search *search, const mfcma_update *update) {
    mfcma_generation *now = &search->now;
    if (update->has_advanced)
        search->history.record_generation = now->number;
    note_record(search, 0, &search->history.record_best);
    note_record(search, mfcma_ranked(now) / 2, &search->history.record_median);
    now->generations_without_record = now->number - search->history.record_generation;
    const double patience = 120 + 30 * (double)now->setup->n / (double)now->setup->population;
    return (double)now->generations_without_record >
           fmax(patience * update->patience, 0.25 * (double)now->number);
}

static bool is_within_ftol(mfcma_search *search) {
    mfcma_history *history = &search->history;
    const double tolerance = search->plan.tolerances.f,
                 best = mfcma_ranked_fitness(&search->now, 0), worst = worst_fitness(&search->now);
    const bool continues =
        history->band_generations > 0 &&
        fmax(worst, history->band_high) - fmin(best, history->band_low) < tolerance;
    history->band_low = continues ? fmin(best, history->band_low) : best;
    history->band_high = continues ? fmax(worst, history->band_high) : worst;
    history->band_generations =
        continues ? history->band_generations + 1 : worst - best < tolerance;
    return history->band_generations >= LEVEL_PATIENCE;
}

/* The first σ may have been far too large, so x must also be precise beside its own size, unless it
 * can't be told from 0. */
static bool has_converged(const mfcma_search *search, double range, double deviation) {
    const mfcma_history *history = &search->history;
    const double size = search->spread.total[MFCMA_MAX_MEAN];
    return range < mfcma_square(converged_share) * history->first_range &&
           deviation < converged_share * history->first_deviation &&
           (deviation < 10 * converged_share * size || size < 1e3 * deviation);
}

/* Towards a smooth minimum, f's spread falls as the square of x's; or hardly at all, if f is a
 * logarithm. Towards the tip of a cone they fall alike, but fast, or while f tends to 0. Otherwise
 * σ is shrinking around kinks, far from the minimum. */
static bool is_caught_in_kinks(const mfcma_search *search, double deviation) {
    const mfcma_generation *now = &search->now;
    const mfcma_history *history = &search->history;
    const double x_decades = log10(history->first_deviation / deviation),
                 f_decades = log10(history->first_range / mfcma_better_half_range(now)),
                 evaluations = (double)now->number * (double)now->setup->population;
    const bool is_slow = evaluations > 30 * x_decades * (double)now->setup->free_variables;
    const bool tends_to_zero =
        fabs(mfcma_ranked_fitness(now, 0)) < history->first_range * pow(10, -x_decades / 3);
    return x_decades > 3 && f_decades > 3.5 && f_decades < 1.7 * x_decades && is_slow &&
           !tends_to_zero;
}

static mfcma_stop reason_to_end(mfcma_search *search, const mfcma_update *update) {
    mfcma_history *history = &search->history;
    const mfcma_tolerances *tolerances = &search->plan.tolerances;
    const double best = mfcma_ranked_fitness(&search->now, 0),
                 range = worst_fitness(&search->now) - best,
                 deviation = search->now.sigma * search->max_scale;
    const bool stalled = has_stalled(search, update), within_ftol = is_within_ftol(search);
    history->level_generations =
        range <= 8 * DBL_EPSILON * fabs(best) ? history->level_generations + 1 : 0;
    if (search->now.number == 1) {
        const double half_range = mfcma_better_half_range(&search->now);
        history->first_range = isfinite(half_range) ? half_range : 0;
        history->first_deviation = deviation;
    }
    const bool is_level = history->level_generations >= LEVEL_PATIENCE;
    if (has_diverged(search))
        return MFCMA_STOP_DIVERGENCE;
    if (within_ftol || deviation < tolerances->x)
        return within_ftol ? MFCMA_STOP_FTOL : MFCMA_STOP_XTOL;
    if (tolerances->relative && (has_converged(search, range, deviation) ||
                                 (is_level && deviation < 1e-4 * history->first_deviation)))
        return MFCMA_STOP_CONVERGED;
    /* Without Y, only the isotropic term is measured, and the archive's may still be finding more.
     */
    if (search->spread.total[MFCMA_RESOLVED] == 0 &&
        (search->now.shape->keeps_directions || search->now.generations_without_record > 2))
        return MFCMA_STOP_PRECISION;
    if (is_level)
        return range == 0 ? MFCMA_STOP_FLAT : MFCMA_STOP_PRECISION;
    const bool yields =
        search->now.role == MFCMA_MAY_YIELD && is_caught_in_kinks(search, deviation);
    return stalled || yields ? MFCMA_STOP_NO_PROGRESS : MFCMA_RUNNING;
}

void mfcma_watch_generation(mfcma_search *search, const mfcma_update *update) {
    const mfcma_plan *plan = &search->plan;
    mfcma_stop ended = reason_to_end(search, update);
    for (int i = 0; plan->layers[i] && ended != MFCMA_RUNNING && ended != MFCMA_STOP_DIVERGENCE;
         i++)
        if (plan->layers[i]->lets_end &&
            !plan->layers[i]->lets_end(search->layer_state[i], &search->now))
            ended = MFCMA_RUNNING;
    search->history.unrankable_generations = 0;
    search->history.ended = ended;
}
