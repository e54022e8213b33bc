/* When a search has ended of itself. */
#include <float.h>

#include "search/state.h"

/* Generations for which values must stay level, or within `ftol`. */
enum { LEVEL_PATIENCE = 10 };
/* σ is tried up to a million times larger and smaller. Odd, so the last attempt is the first σ. */
enum { SIGMA_ATTEMPTS = 41 };
/* No problem is meant to lie so many times further out than its start. */
static const double most_growth = 1e30;
/* Shares of the first generation's spreads: converged; close; and too small to be a record. */
static const double converged_share = 1e-9, close_share = 1e-4, rounding_share = 1e-12;
/* A search has stalled after Hansen's 120 + 30n/λ generations without a record, and at least this
 * share of its own. */
static const double stall_generations = 120, stall_sweeps = 30, stall_share = 0.25;
/* A search runs off if, after so many times its patience, x lies this far beyond its start and
 * still grows by this share, for less gain, as its age doubles; and that twice. */
static const double creeping_patience = 16, far_out = 10, creeping_growth = 1.01, most_creeps = 2;

/* Failed evaluations aside, unless they are half. */
static double worst_fitness(const mfcma_generation *now) {
    int64_t rank = mfcma_ranked(now) - 1;
    while (rank > mfcma_ranked(now) / 2 && !isfinite(mfcma_ranked_fitness(now, rank)))
        rank--;
    return mfcma_ranked_fitness(now, rank);
}

bool mfcma_is_unrankable(const mfcma_generation *now) {
    const double best = mfcma_ranked_fitness(now, 0);
    return !isfinite(best) ||
           (now->number == 0 && best == mfcma_ranked_fitness(now, mfcma_ranked(now) - 1));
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

static mfcma_ending ending_without_ranks(const mfcma_search *search) {
    const double best = mfcma_ranked_fitness(&search->now, 0);
    if (best == -INFINITY)
        return MFCMA_DIVERGED;
    if (search->history.unrankable_generations < SIGMA_ATTEMPTS)
        return MFCMA_GOES_ON;
    return isfinite(best) ? MFCMA_FOUND_NO_SLOPE : MFCMA_FOUND_NO_VALUE;
}

/* Of the search's own feasible points; +∞ if there is none. */
static double least_feasible_f(const mfcma_generation *now) {
    double least = INFINITY;
    for (int64_t point = 0; point < mfcma_own_points(now); point++)
        least = now->violation[point] == 0 ? fmin(least, now->objective[point]) : least;
    return least;
}

double mfcma_watch_unrankable_generation(mfcma_search *search) {
    search->history.unrankable_generations++;
    search->report =
        (mfcma_report){ending_without_ranks(search), least_feasible_f(&search->now), .width = 1};
    return factor_to_try(search);
}

void mfcma_watch_steered_generation(mfcma_search *search) {
    const double first = search->history.first.deviation;
    search->report = (mfcma_report){
        MFCMA_GOES_ON, least_feasible_f(&search->now),
        .width = first > 0 ? mfcma_ranking_sigma(search) * search->max_scale / first : 1,
        .is_steered = true};
}

static bool has_diverged(const mfcma_search *search) {
    const double limit = fmin(most_growth * search->history.initial_extent,
                              mfcma_largest_coordinate(search->plan.setup.precision));
    return !(search->spread.total[MFCMA_MAX_MEAN] < limit &&
             search->now.sigma * search->max_scale < limit);
}

static void note_record(mfcma_search *search, int64_t rank, double *record) {
    const double value = mfcma_ranked_fitness(&search->now, rank);
    if (value + rounding_share * fabs(value) < *record) {
        *record = value;
        search->history.record_generation = search->now.number;
    }
}

static double usual_patience(const mfcma_setup *setup) {
    return stall_generations + stall_sweeps * (double)setup->n / (double)setup->population;
}

/* Towards an infimum at infinity, x may grow far too slowly ever to diverge. */
static bool runs_off(mfcma_search *search) {
    mfcma_drift *drift = &search->history.drift;
    const int64_t age = search->now.number;
    drift->size = fmax(drift->size, search->spread.total[MFCMA_MAX_MEAN]);
    if ((age & (age - 1)) == 0) {
        const double f = search->history.record_median, gain = drift->past_f - f;
        drift->creeps += (double)age > creeping_patience * usual_patience(search->now.setup) &&
                         drift->size > far_out * search->history.initial_extent &&
                         drift->size > creeping_growth * drift->past_size &&
                         gain < drift->past_gain;
        *drift = (mfcma_drift){drift->size, drift->size, f, gain, drift->creeps};
    }
    return (double)drift->creeps >= most_creeps;
}

/* The median counts too, since one lucky early value can stand for long. */
static bool has_stalled(mfcma_search *search, const mfcma_update *update) {
    mfcma_generation *now = &search->now;
    if (update->has_advanced)
        search->history.record_generation = now->number;
    note_record(search, 0, &search->history.record_best);
    note_record(search, mfcma_ranked(now) / 2, &search->history.record_median);
    now->generations_without_record = now->number - search->history.record_generation;
    return (double)now->generations_without_record >
           fmax(usual_patience(now->setup) * update->patience, stall_share * (double)now->number);
}

static bool is_within_ftol(mfcma_search *search) {
    mfcma_history *history = &search->history;
    const double tolerance = search->now.run.ftol, best = mfcma_ranked_fitness(&search->now, 0),
                 worst = worst_fitness(&search->now);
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
    return range < converged_share * history->first.range &&
           deviation < converged_share * history->first.deviation &&
           (deviation < 10 * converged_share * size || size < 1e3 * deviation);
}

/* The greatest deviation that the objective gets to see. */
static double deviation_of(const mfcma_search *search) {
    double deviation = search->now.sigma * search->max_scale;
    for (int i = 0; search->plan.layers[i]; i++)
        if (search->plan.layers[i]->limit_deviation)
            deviation = search->plan.layers[i]->limit_deviation(search->layer_state[i], deviation);
    return deviation;
}

static bool values_agree(const mfcma_search *search) {
    return mfcma_better_half_range(&search->now) <=
           fmax(close_share * search->history.first.range, search->now.run.ftol);
}

static mfcma_ending own_ending(mfcma_search *search, const mfcma_update *update) {
    mfcma_history *history = &search->history;
    const mfcma_outlook *run = &search->now.run;
    const double best = mfcma_ranked_fitness(&search->now, 0),
                 range = worst_fitness(&search->now) - best, deviation = deviation_of(search);
    const bool stalled = has_stalled(search, update), within_ftol = is_within_ftol(search);
    history->level_generations =
        range <= 8 * DBL_EPSILON * fabs(best) ? history->level_generations + 1 : 0;
    if (history->first.deviation == 0 && search->now.number == 1) {
        const double half_range = mfcma_better_half_range(&search->now);
        history->first.range = isfinite(half_range) ? half_range : 0;
        history->first.deviation = search->now.sigma * search->max_scale;
    }
    const bool is_level = history->level_generations >= LEVEL_PATIENCE;
    if (has_diverged(search))
        return MFCMA_DIVERGED;
    if (runs_off(search))
        return MFCMA_RUNS_OFF;
    if (within_ftol || deviation < run->xtol)
        return within_ftol ? MFCMA_WITHIN_FTOL : MFCMA_WITHIN_XTOL;
    if (run->ends_when_narrow && (has_converged(search, range, deviation) ||
                                  (is_level && deviation < close_share * history->first.deviation)))
        return MFCMA_NARROWED;
    /* Without Y, only the isotropic term is measured, and the archive's may still be finding more.
     */
    if (search->spread.total[MFCMA_RESOLVED] == 0 &&
        (search->now.shape->keeps_directions || search->now.generations_without_record > 2))
        return values_agree(search) ? MFCMA_LOST_IN_ROUNDING : MFCMA_LOST_IN_NOISE;
    if (is_level)
        return range == 0 ? MFCMA_LEVELLED : MFCMA_LOST_IN_ROUNDING;
    /* An objective's own rounding may be far coarser than a double's. */
    if (stalled)
        return range < rounding_share * history->first.range ? MFCMA_LOST_IN_ROUNDING
                                                             : MFCMA_STALLED;
    return MFCMA_GOES_ON;
}

/* Every layer is asked, since each may have work to begin. */
static bool layers_let_end(mfcma_search *search, mfcma_ending ending) {
    bool lets_end = true;
    for (int i = 0; search->plan.layers[i]; i++)
        if (search->plan.layers[i]->lets_end)
            lets_end &= search->plan.layers[i]->lets_end(search->layer_state[i], &search->now,
                                                         mfcma_is_convergence(ending));
    return lets_end;
}

/* Of f itself, over the better half. Hops are no sample of the population. */
static double spread_of_f(const mfcma_generation *now) {
    double low = INFINITY, high = -INFINITY;
    int64_t wanted = (mfcma_ranked(now) - now->sampling.hops.count) / 2 + 2;
    for (int64_t rank = 0; rank < mfcma_ranked(now) && wanted > 0; rank++) {
        const int64_t point = now->ranking[rank];
        if (point >= now->sampling.hops.count && isfinite(now->objective[point])) {
            low = fmin(low, now->objective[point]);
            high = fmax(high, now->objective[point]);
            wanted--;
        }
    }
    return high > low ? high - low : 0;
}

void mfcma_forget_records(mfcma_search *search) {
    mfcma_history *history = &search->history;
    history->record_best = history->record_median = INFINITY;
    history->record_generation = search->now.number;
    history->level_generations = history->band_generations = history->drift.creeps = 0;
    search->now.generations_without_record = 0;
}

void mfcma_watch_generation(mfcma_search *search, const mfcma_update *update) {
    const mfcma_generation *now = &search->now;
    mfcma_ending ending = own_ending(search, update);
    const bool has_settled = mfcma_is_convergence(ending) || ending == MFCMA_STALLED;
    const double level = least_feasible_f(now), first = search->history.first.deviation;
    if (ending != MFCMA_GOES_ON && ending != MFCMA_DIVERGED && !layers_let_end(search, ending))
        ending = MFCMA_GOES_ON;
    else if (has_settled && level == INFINITY)
        ending = MFCMA_SETTLED_OUTSIDE;
    else if (has_settled && update->is_against_wall)
        ending = MFCMA_MET_A_WALL;
    search->history.unrankable_generations = 0;
    search->report = (mfcma_report){ending,
                                    level,
                                    spread_of_f(now),
                                    update->leeway + now->run.ftol,
                                    first > 0 ? deviation_of(search) / first : 1,
                                    values_agree(search),
                                    now->centred > 0 &&
                                        now->fitness[mfcma_ranked(now)] >
                                            now->fitness[mfcma_points(now->sampling.layout) - 1]};
}
