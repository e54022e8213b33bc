/* When a run starts a new search, and how it shares its budget among them. */
#include "group/group.h"
#include "run/solver.h"
#include "support/error.h"

enum { MOST_POPULATION_GROWTH = 1024, MOST_GROWTH_AT_ONCE = 32, LAST_SEARCH_GENERATIONS = 180 };
static const double returning_sigma_share = 1e-4; /* about where a search yields */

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

/* Whoever sets `restarts` gets plain doubling. So does a noisy f, whose every search cools; and so
 * do integers and constraints, which set σ and the ranks in their own ways. */
static bool shares_out_budget(const mfcma_solver *solver) {
    const mfcma_settings *settings = &solver->settings;
    return settings->auto_stop && settings->limits.restarts < 0 && settings->step_rule->has_pace &&
           !settings->method->has_matrix && !solver->progress.noisy &&
           !settings->setup.has_integers && mfcma_constraint_count(&settings->setup) == 0;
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

static bool has_had_fair_trial(double spent, double left) {
    return left <= 3 * spent;
}

static double evaluations_in_search(const mfcma_solver *solver) {
    return (double)solver->search->now.number * (double)solver->search->plan.setup.population;
}

mfcma_role mfcma_role_of_search(const mfcma_solver *solver) {
    const double spent = (double)solver->progress.evaluations, left = evaluations_left(solver),
                 own = evaluations_in_search(solver);
    if (!shares_out_budget(solver))
        return MFCMA_RUNS_ITS_COURSE;
    if (solver->progress.restarts > 0 && is_time_for_last_search(spent - own, own + left))
        return MFCMA_IS_LAST;
    return has_had_fair_trial(spent, left) && left >= spent ? MFCMA_MAY_YIELD
                                                            : MFCMA_RUNS_ITS_COURSE;
}

/* Whether the mean lies further above the best point than cooling could make up for. The probes lie
 * beside the mean, unless they have failed and so lose to some candidate. */
static bool is_hopelessly_behind(const mfcma_generation *now, double best_f) {
    double at_mean = INFINITY;
    for (int64_t point = mfcma_ranked(now); point < mfcma_points(now->sampling.layout); point++)
        at_mean = fmin(at_mean, now->objective[point]);
    const double heat = now->objective[now->ranking[mfcma_ranked(now) / 2]] - at_mean;
    return at_mean <= now->objective[now->ranking[0]] && at_mean - best_f > 3 * heat;
}

/* A slow search of a smooth function can look like one that is caught, and annealing then does
 * worse than going on would have. One that ended too early to have yielded left nothing to go on
 * with. */
void mfcma_end_if_outdone(mfcma_solver *solver) {
    const mfcma_generation *now = &solver->search->now;
    mfcma_stop *ended = &solver->search->history.ended;
    const double own = evaluations_in_search(solver);
    const bool may_follow_yield = has_had_fair_trial((double)solver->progress.evaluations - own,
                                                     own + evaluations_left(solver));
    const bool is_on_trial = now->role == MFCMA_IS_LAST && may_follow_yield &&
                             now->setup->population > solver->settings.setup.population &&
                             3 * (double)now->number >= now->generations_left;
    if (is_on_trial && *ended == MFCMA_RUNNING && is_hopelessly_behind(now, solver->kept_f))
        *ended = MFCMA_STOP_NO_PROGRESS;
}

/* A last search never stalls, so this is the only way for it to make no progress. */
static bool returns_to_best(const mfcma_solver *solver) {
    return solver->search->history.ended == MFCMA_STOP_NO_PROGRESS &&
           mfcma_role_of_search(solver) == MFCMA_IS_LAST;
}

int64_t mfcma_next_population(const mfcma_solver *solver) {
    const int64_t first = solver->settings.setup.population,
                  current = solver->search->plan.setup.population,
                  largest = MOST_POPULATION_GROWTH * first;
    if (returns_to_best(solver))
        return first;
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

/* The successor is handed the answer so far. */
static mfcma_status make_successor(mfcma_solver *solver, int64_t population,
                                   mfcma_search **successor, double **own_fitness,
                                   mfcma_error *error) {
    double *best = mfcma_allocate(solver->progress.n, sizeof(double));
    const mfcma_origin origin = {returns_to_best(solver) ? best : NULL, returning_sigma_share};
    mfcma_status status =
        best ? mfcma_get_best(solver, best, error) : MFCMA_NO_MEMORY(error, "the best point");
    if (status == MFCMA_OK)
        status = mfcma_make_search(solver, population, solver->progress.restarts + 1, origin,
                                   successor, own_fitness, error);
    if (status == MFCMA_OK)
        status = mfcma_write_column((*successor)->local, MFCMA_BEST, 0, best, error);
    mfcma_free(best);
    return status;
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
        status = make_successor(solver, population, &successor, &own_fitness, error);
    status = mfcma_replace_search(solver, status, successor, own_fitness, error);
    MFCMA_TRY(mfcma_in_context(status, "cannot restart", error));
    solver->kept_f = mfcma_signed(&solver->settings, solver->progress.best_f);
    solver->progress.restarts++;
    mfcma_update_progress(solver);
    return MFCMA_OK;
}
