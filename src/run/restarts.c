/* When a run starts a new search, and how it shares its budget among them. */
#include "group/group.h"
#include "run/solver.h"
#include "support/error.h"

enum { MOST_POPULATION_GROWTH = 1024, MOST_GROWTH_AT_ONCE = 32, LAST_SEARCH_GENERATIONS = 180 };

bool mfcma_restart_is_due(const mfcma_solver *solver) {
    const mfcma_limits *limits = &solver->settings.limits;
    const mfcma_stop ended = solver->search->history.ended;
    const bool has_budget = isfinite(limits->evaluations) || isfinite(limits->seconds);
    const bool allowed = limits->restarts < 0
                             ? has_budget && !mfcma_is_tolerance(ended)
                             : (double)solver->progress.restarts < limits->restarts;
    /* A function that has been constant or NaN from the start gives a restart nothing to go on. */
    const bool has_learned = solver->progress.restarts > 0 || solver->search->now.number > 0;
    return solver->settings.auto_stop && allowed && has_learned && ended != MFCMA_RUNNING &&
           ended != MFCMA_STOP_DIVERGENCE &&
           (ended != MFCMA_STOP_NO_SIGNAL || solver->progress.restarts > 0);
}

/* Whoever sets `restarts` gets plain doubling. So does a noisy f, whose every search cools. */
static bool shares_out_budget(const mfcma_solver *solver) {
    const mfcma_settings *settings = &solver->settings;
    return settings->auto_stop && settings->limits.restarts < 0 && settings->step_rule->has_pace &&
           !settings->method->has_matrix && !solver->progress.noisy;
}

static double evaluations_left(const mfcma_solver *solver) {
    const int64_t population = solver->search->plan.setup.population;
    return mfcma_generations_left(solver, population) * (double)population;
}

/* Doubling spends half of a budget on searches that the next one outdoes, and the last is cut
 * short. So once little room is left, one search takes all of it. */
static bool is_time_for_last_search(double spent, double left) {
    return left <= 16 * spent;
}

mfcma_role mfcma_role_of_search(const mfcma_solver *solver) {
    const mfcma_search *search = solver->search;
    const double spent = (double)solver->progress.evaluations, left = evaluations_left(solver),
                 own = (double)search->now.number * (double)search->plan.setup.population;
    if (!shares_out_budget(solver))
        return MFCMA_RUNS_ITS_COURSE;
    if (solver->progress.restarts > 0 && is_time_for_last_search(spent - own, own + left))
        return MFCMA_IS_LAST;
    /* It has had a fair trial, and enough is left to do better with. */
    return left <= 3 * spent && left >= spent ? MFCMA_MAY_YIELD : MFCMA_RUNS_ITS_COURSE;
}

int64_t mfcma_next_population(const mfcma_solver *solver) {
    const int64_t first = solver->settings.setup.population,
                  current = solver->search->plan.setup.population,
                  largest = MOST_POPULATION_GROWTH * first;
    if (!shares_out_budget(solver) ||
        !is_time_for_last_search((double)solver->progress.evaluations, evaluations_left(solver)))
        return mfcma_min(2 * current, largest);
    int64_t population = first;
    while (population < mfcma_min(MOST_GROWTH_AT_ONCE * current, largest) &&
           mfcma_generations_left(solver, 2 * population) >= LAST_SEARCH_GENERATIONS)
        population *= 2;
    return population;
}

/* Collective. */
static bool fits_easily(mfcma_solver *solver, int64_t population) {
    const mfcma_status status = mfcma_check_fit(&solver->settings, population, 0.5, NULL);
    return mfcma_group_agree(&solver->group, status, NULL) == MFCMA_OK;
}

/* It waits for the next ask, so that a run which stops here saves the same state whatever its
 * budget was. The old search stays until the new one stands, so a failure loses nothing. */
mfcma_status mfcma_restart_if_due(mfcma_solver *solver, mfcma_error *error) {
    if (!mfcma_restart_is_due(solver))
        return MFCMA_OK;
    int64_t population = mfcma_next_population(solver);
    while (population > solver->search->plan.setup.population && !fits_easily(solver, population))
        population /= 2;
    mfcma_search *successor = NULL;
    double *own_fitness = NULL;
    mfcma_status status = mfcma_check_fit(&solver->settings, population, 1, error);
    if (status == MFCMA_OK)
        status = mfcma_make_search(solver, population, solver->progress.restarts + 1, &successor,
                                   &own_fitness, error);
    if (status == MFCMA_OK)
        status = mfcma_hand_on_answer(solver, successor, error);
    status = mfcma_replace_search(solver, status, successor, own_fitness, error);
    MFCMA_TRY(mfcma_in_context(status, "cannot restart", error));
    solver->kept_f = mfcma_signed(&solver->settings, solver->progress.best_f);
    solver->progress.restarts++;
    mfcma_update_progress(solver);
    return MFCMA_OK;
}
