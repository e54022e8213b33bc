#include "run/schedule.h"

#include "support/basics.h"
#include "support/limits.h"

/* Ten doublings, of which the last search takes at most five at once: the budget may be far more
 * than its user means to spend. */
enum { MOST_POPULATION_GROWTH = 1024, MOST_GROWTH_AT_ONCE = 32 };
/* In fewer, the annealed step falls faster than a population can follow. */
enum { LAST_SEARCH_GENERATIONS = 180 };
/* Four more doublings: the room, in times what is spent, at which the last search begins. */
static const double last_search_room = 16;

/* Time counts at the pace so far. */
double mfcma_generations_left(const mfcma_terms *terms, const mfcma_tally *tally, int64_t points) {
    const mfcma_limits *limits = &terms->limits;
    const double done = (double)tally->evaluations;
    const double by_count = fmin(floor((limits->evaluations - done) / (double)points),
                                 limits->generations - (double)tally->generations);
    const double by_time = tally->generations > 1 && tally->seconds > 0
                               ? (limits->seconds / tally->seconds - 1) * done / (double)points
                               : INFINITY;
    /* Whoever goes on past a limit has no budget that we know of. */
    const bool is_known = terms->plans_for_budget && by_count > 0 && by_time > 0;
    return is_known ? fmax(1, fmin(by_count, by_time)) : INFINITY;
}

static double evaluations_left(const mfcma_schedule *schedule, const mfcma_terms *terms,
                               const mfcma_tally *tally) {
    return mfcma_generations_left(terms, tally, schedule->population) *
           (double)schedule->population;
}

/* Whoever sets `restarts` gets plain doubling. */
static bool shares_out_budget(const mfcma_terms *terms) {
    return terms->can_anneal && terms->limits.restarts < 0 && mfcma_may_restart(&terms->limits);
}

/* Doubling spends half of a budget on searches that the next one outdoes, and the last is cut
 * short. So once little room is left, one search takes all of it. */
static bool is_time_for_last_search(double spent, double left) {
    return left <= last_search_room * spent;
}

mfcma_phase mfcma_phase_under(const mfcma_schedule *schedule, const mfcma_terms *terms,
                              const mfcma_tally *tally) {
    const double spent = (double)schedule->began_at,
                 left =
                     (double)tally->evaluations - spent + evaluations_left(schedule, terms, tally);
    const bool is_last =
        schedule->restarts > 0 && shares_out_budget(terms) && is_time_for_last_search(spent, left);
    return is_last ? MFCMA_LAST_SEARCH : MFCMA_DOUBLING;
}

bool mfcma_anneals(const mfcma_schedule *schedule, const mfcma_terms *terms,
                   const mfcma_tally *tally) {
    return schedule->phase == MFCMA_LAST_SEARCH && shares_out_budget(terms) &&
           isfinite(evaluations_left(schedule, terms, tally));
}

static int64_t last_population(const mfcma_terms *terms, const mfcma_tally *tally, int64_t most) {
    int64_t population = terms->first_population;
    while (population < most &&
           mfcma_generations_left(terms, tally, 2 * population) >= LAST_SEARCH_GENERATIONS)
        population *= 2;
    return population;
}

static mfcma_schedule successor(const mfcma_schedule *schedule, const mfcma_terms *terms,
                                const mfcma_tally *tally) {
    const int64_t largest = MOST_POPULATION_GROWTH * terms->first_population;
    mfcma_schedule next = {MFCMA_DOUBLING, schedule->restarts + 1, schedule->population,
                           tally->evaluations};
    next.phase = mfcma_phase_under(&next, terms, tally);
    next.population =
        next.phase == MFCMA_DOUBLING
            ? mfcma_min(2 * schedule->population, largest)
            : last_population(terms, tally,
                              mfcma_min(MOST_GROWTH_AT_ONCE * schedule->population, largest));
    return next;
}

static bool calls_for_restart(const mfcma_schedule *schedule, const mfcma_limits *limits,
                              mfcma_ending ending) {
    /* A function that has shown nothing from the start gives a restart nothing to go on. */
    const bool found_nothing = ending == MFCMA_FOUND_NO_SIGNAL || ending == MFCMA_FOUND_NO_SLOPE ||
                               ending == MFCMA_FOUND_NO_VALUE;
    if (ending == MFCMA_GOES_ON || mfcma_is_final(ending) || !mfcma_may_restart(limits) ||
        (found_nothing && schedule->restarts == 0))
        return false;
    return limits->restarts < 0 ? !mfcma_is_tolerance(ending)
                                : (double)schedule->restarts < limits->restarts;
}

static bool ends_the_run(const mfcma_limits *limits, mfcma_ending ending) {
    return ending != MFCMA_GOES_ON &&
           (limits->auto_stop || mfcma_is_final(ending) || mfcma_is_tolerance(ending));
}

static mfcma_stop spent_budget(const mfcma_limits *limits, const mfcma_tally *tally,
                               int64_t next_points) {
    if ((double)tally->evaluations + (double)next_points > limits->evaluations)
        return MFCMA_STOP_MAX_EVALS;
    if ((double)tally->generations >= limits->generations)
        return MFCMA_STOP_MAX_GENERATIONS;
    return tally->generations > 0 && tally->seconds >= limits->seconds ? MFCMA_STOP_MAX_SECONDS
                                                                       : MFCMA_RUNNING;
}

mfcma_decision mfcma_decide(const mfcma_schedule *schedule, const mfcma_terms *terms,
                            const mfcma_tally *tally) {
    const mfcma_limits *limits = &terms->limits;
    mfcma_decision decision = {.restarts = calls_for_restart(schedule, limits, tally->ending)};
    if (decision.restarts)
        decision.next = successor(schedule, terms, tally);
    const mfcma_stop spent = spent_budget(
        limits, tally,
        decision.restarts ? decision.next.population + tally->first_trials : tally->next_points);
    if (!decision.restarts && ends_the_run(limits, tally->ending))
        decision.ending = tally->ending;
    else if (spent != MFCMA_RUNNING && tally->is_flat) /* more of a budget would show no more */
        decision.ending = MFCMA_FOUND_NO_SLOPE;
    decision.stop = tally->meets_target                ? MFCMA_STOP_TARGET
                    : decision.ending != MFCMA_GOES_ON ? mfcma_meaning_of(decision.ending)->stop
                                                       : spent;
    return decision;
}

void mfcma_transfer_schedule(mfcma_schedule *schedule, mfcma_stream *stream) {
    MFCMA_STREAM_NUMBER(stream, schedule->phase, 0, MFCMA_PHASE_COUNT - 1);
    mfcma_stream_integer(stream, &schedule->began_at, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_bytes(stream, &schedule->stream_offset, sizeof schedule->stream_offset);
}
