/* The answer's points. The search's own stay in its back end, so that none crosses the bus in a
 * generation; an earlier search's are on the host. */
#include "run/solver.h"

mfcma_status mfcma_witness_generation(void *context, mfcma_error *error) {
    mfcma_solver *solver = context;
    const mfcma_search *search = solver->search;
    const mfcma_verdict verdict = mfcma_verdict_of(search);
    const bool all_fixed = solver->settings.setup.free_variables == 0;
    const int64_t ranked = all_fixed ? 1 : mfcma_ranked(&search->now);
    const mfcma_sighting sighting = {
        .count = all_fixed ? 1 : mfcma_points(search->now.sampling.layout),
        .f = search->objective,
        .violation = search->violation,
        .ranked = ranked,
        .ranking = search->ranking,
        .inherited = solver->has_inherited_values,
        .noisy = verdict.noisy && !all_fixed,
        .recommended = verdict.extra >= 0 && search->now.is_rankable ? ranked + verdict.extra : -1,
        .estimate = verdict.f,
        .noise = verdict.noise,
        .doubt = verdict.doubt,
        .takes_ties = search->plan.setup.is_lean};
    for (int64_t point = 0; point < sighting.count; point++) {
        solver->progress.non_finite_evaluations += !isfinite(sighting.f[point]);
        solver->has_met_constraints |= sighting.violation[point] > 0;
    }
    solver->has_inherited_values = false;
    const int64_t best = mfcma_take_sighting(&solver->answer, &sighting);
    return best >= 0 ? search->backend->ops->keep(search->backend, best, 1, error) : MFCMA_OK;
}

mfcma_status mfcma_hold_earlier_points(mfcma_solver *solver, mfcma_error *error) {
    const int64_t n = solver->settings.setup.n;
    if (!solver->earlier_best)
        solver->earlier_best = mfcma_allocate(3 * n, sizeof(double));
    if (!solver->earlier_best)
        return MFCMA_NO_MEMORY(error, "the best point so far");
    solver->earlier_mean = solver->earlier_best + n;
    solver->earlier_deviation = solver->earlier_mean + n;
    solver->settings.holds_earlier_points = true;
    return MFCMA_OK;
}

static mfcma_status read_centre(const mfcma_solver *solver, double *x, mfcma_error *error) {
    MFCMA_TRY(mfcma_search_point(solver->search, MFCMA_MEAN, x, error));
    mfcma_clamp_to_box(&solver->domain, x);
    return MFCMA_OK;
}

static mfcma_status read_best(const mfcma_solver *solver, double *x, mfcma_error *error) {
    if (solver->answer.current.basis == MFCMA_NOTHING)
        return read_centre(solver, x, error);
    MFCMA_TRY(mfcma_search_point(solver->search, MFCMA_KEPT, x, error));
    mfcma_clamp_to_box(&solver->domain, x);
    return MFCMA_OK;
}

mfcma_status mfcma_keep_points_of_search(mfcma_solver *solver, mfcma_error *error) {
    MFCMA_TRY(mfcma_hold_earlier_points(solver, error));
    MFCMA_TRY(read_best(solver, solver->earlier_best, error));
    MFCMA_TRY(mfcma_search_deviation(solver->search, solver->earlier_deviation,
                                     solver->earlier_mean, error));
    return read_centre(solver, solver->earlier_mean, error);
}

typedef enum wanted { BEST, MEAN, CENTRE } wanted;

static mfcma_status get_point(mfcma_solver *solver, wanted which, double *x, mfcma_error *error) {
    if (!solver || !x)
        return MFCMA_BAD_INPUT(error, "the solver or the place for the point is NULL");
    if (solver->search && (which == CENTRE || mfcma_current_leads(&solver->answer)))
        return (which == BEST ? read_best : read_centre)(solver, x, error);
    memcpy(x, which == BEST ? solver->earlier_best : solver->earlier_mean,
           (size_t)solver->settings.setup.n * sizeof *x);
    return MFCMA_OK;
}

mfcma_status mfcma_get_best(mfcma_solver *solver, double *x, mfcma_error *error) {
    return get_point(solver, BEST, x, error);
}

mfcma_status mfcma_get_mean(mfcma_solver *solver, double *x, mfcma_error *error) {
    return get_point(solver, MEAN, x, error);
}

mfcma_status mfcma_get_centre(mfcma_solver *solver, double *x, mfcma_error *error) {
    return get_point(solver, CENTRE, x, error);
}

mfcma_status mfcma_get_deviation(mfcma_solver *solver, double *deviation, mfcma_error *error) {
    if (!solver || !deviation)
        return MFCMA_BAD_INPUT(error, "the solver or the place for the deviations is NULL");
    if (solver->search && mfcma_current_leads(&solver->answer))
        return mfcma_search_deviation(solver->search, deviation, NULL, error);
    memcpy(deviation, solver->earlier_deviation,
           (size_t)solver->settings.setup.n * sizeof *deviation);
    return MFCMA_OK;
}
