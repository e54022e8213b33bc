#include "solver/stops.h"

#include <float.h>

enum { LEVEL_PATIENCE = 10 };
static const double most_growth = 1e30;

static const struct {
    const char *name, *message;
} reasons[] = {
    [MFCMA_RUNNING] = {"running", "the run has not stopped"},
    [MFCMA_STOP_TARGET] = {"target", "the target was reached"},
    [MFCMA_STOP_MAX_EVALS] = {"max-evals", "the budget of evaluations is spent"},
    [MFCMA_STOP_MAX_GENERATIONS] = {"max-generations", "the budget of generations is spent"},
    [MFCMA_STOP_MAX_SECONDS] = {"max-seconds", "the time is up"},
    [MFCMA_STOP_CALLBACK] = {"callback", "the callback asked to stop"},
    [MFCMA_STOP_INTERRUPTED] = {"interrupted", "the run was interrupted"},
    [MFCMA_STOP_NO_PROGRESS] = {"no-progress", "f has not improved for a long time"},
    [MFCMA_STOP_PRECISION] = {"precision",
                              "the steps, or the differences in f, are lost in rounding"},
    [MFCMA_STOP_FLAT] = {"flat", "f has the same value at every point tried"},
    [MFCMA_STOP_DIVERGENCE] = {"divergence",
                               "f keeps falling as x grows; it may have no lower bound"},
    [MFCMA_STOP_NO_FINITE_VALUE] = {"no-finite-value", "f is NaN or infinite at every point tried"},
    [MFCMA_STOP_ALL_FIXED] = {"all-fixed", "the bounds fix every variable"},
};

static bool is_known(mfcma_stop stop) {
    return (unsigned)stop < (unsigned)MFCMA_COUNT_OF(reasons);
}

const char *mfcma_stop_name(mfcma_stop stop) {
    return is_known(stop) ? reasons[stop].name : "unknown";
}

const char *mfcma_stop_message(mfcma_stop stop) {
    return is_known(stop) ? reasons[stop].message : "unknown";
}

static double worst_fitness(const mfcma_search *search) {
    return mfcma_ranked_fitness(search, search->population_size - 1);
}

bool mfcma_is_blind(const mfcma_search *search) {
    const double best = mfcma_ranked_fitness(search, 0);
    return !isfinite(best) || (search->generation == 0 && best == worst_fitness(search));
}

void mfcma_watch_blind_generation(mfcma_search *search) {
    const double best = mfcma_ranked_fitness(search, 0);
    mfcma_history *history = &search->history;
    history->ended = best == -INFINITY ? MFCMA_STOP_DIVERGENCE : MFCMA_RUNNING;
    if (++history->blind_generations >= MFCMA_BLIND_PATIENCE && best != -INFINITY)
        history->ended = isfinite(best) ? MFCMA_STOP_FLAT : MFCMA_STOP_NO_FINITE_VALUE;
}

static bool has_diverged(const mfcma_search *search) {
    const double *survey = search->survey.value;
    const double limit = fmin(most_growth * search->history.initial_extent,
                              mfcma_largest_coordinate(search->settings->precision));
    return !(survey[MFCMA_MAX_MEAN] < limit && search->sigma * search->max_scale < limit);
}

static void note_record(mfcma_search *search, double value, double *record) {
    if (value + 1e-12 * fabs(value) < *record) {
        *record = value;
        search->history.record_generation = search->generation;
    }
}

/* The median counts too, since one lucky early value can stand for long. Noise earns patience. */
static bool has_stalled(mfcma_search *search) {
    mfcma_history *history = &search->history;
    note_record(search, mfcma_ranked_fitness(search, 0), &history->record_best);
    note_record(search, mfcma_ranked_fitness(search, search->population_size / 2),
                &history->record_median);
    const double patience =
        120 + 30 * (double)search->settings->n / (double)search->population_size;
    return (double)(search->generation - history->record_generation) >
           fmax(patience * fmin(search->step.caution, 10), 0.25 * (double)search->generation);
}

void mfcma_watch_generation(mfcma_search *search) {
    mfcma_history *history = &search->history;
    const double best = mfcma_ranked_fitness(search, 0), range = worst_fitness(search) - best;
    const bool stalled = has_stalled(search);
    history->blind_generations = 0;
    history->level_generations =
        range <= 8 * DBL_EPSILON * fabs(best) ? history->level_generations + 1 : 0;
    if (has_diverged(search))
        history->ended = MFCMA_STOP_DIVERGENCE;
    else if (search->survey.value[MFCMA_RESOLVED] == 0)
        history->ended = MFCMA_STOP_PRECISION;
    else if (history->level_generations >= LEVEL_PATIENCE)
        history->ended = range == 0 ? MFCMA_STOP_FLAT : MFCMA_STOP_PRECISION;
    else
        history->ended = stalled ? MFCMA_STOP_NO_PROGRESS : MFCMA_RUNNING;
}
