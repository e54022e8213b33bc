/* One generation, for every method, step-size rule and back end: the paper's second figure. */
#include "solver/search.h"
#include "solver/stops.h"
#include "support/error.h"

mfcma_status mfcma_search_sample(mfcma_search *search, mfcma_error *error) {
    const mfcma_step_rule *rule = search->settings->step_rule;
    mfcma_sampling sampling = {.stream_offset = search->stream_offset,
                               .column_weights = search->column_weights,
                               .sigma = search->sigma};
    MFCMA_TRY(search->settings->method->weigh_archive(search, &sampling, error));
    sampling.extras = (int)(mfcma_batch_size(search) - search->population_size);
    if (sampling.extras > 0)
        rule->place_extras(search, sampling.extra_steps);
    return search->backend->ops->sample(search->backend, &sampling, error);
}

static void cumulate(void *context, int64_t first, int64_t end, int share) {
    const mfcma_search *search = context;
    const double rate = search->constants.path_rate;
    const double gain =
        search->path_stalled ? 0 : sqrt(search->constants.effective_parents * rate * (2 - rate));
    double *restrict path = search->evolution_path;
    const double *restrict shift = search->mean_shift;
    for (int64_t i = first; i < end; i++)
        path[i] = (1 - rate) * path[i] + gain * shift[i];
}

/* p_c ← (1 − c_c)·p_c + √(μ_eff·c_c·(2 − c_c))·Δ */
void mfcma_update_evolution_path(mfcma_search *search) {
    mfcma_pool_run(search->settings->pool, cumulate, search, search->settings->n,
                   1.5 * (double)search->settings->n);
}

double mfcma_renormalise(mfcma_search *search, double scale) {
    if (!(scale > 0 && scale < INFINITY) || (scale > 1.0 / 16 && scale < 16))
        return 1;
    const int exponent = (int)mfcma_clamp(-ilogb(scale), -60, 60);
    const double factor = ldexp(1, exponent);
    for (int64_t i = 0; i < search->settings->n; i++)
        search->evolution_path[i] *= factor;
    search->sigma /= factor;
    search->min_scale *= factor;
    search->max_scale *= factor;
    search->scale_exponent += exponent;
    return factor;
}

static void scale_sigma(mfcma_search *search, double factor) {
    search->sigma *= factor;
    search->step.probe_scale *= factor;
}

/* Δ ← Y·u, and m ← m + σ·(Δ + β·p_c) */
static mfcma_status recombine(mfcma_search *search, mfcma_error *error) {
    const mfcma_settings *settings = search->settings;
    mfcma_backend *backend = search->backend;
    mfcma_advance advance = {.mean_step = search->sigma,
                             .path = search->evolution_path,
                             .deviation_unit = search->sigma * sqrt(MFCMA_PI / 2) /
                                               (double)search->shape.all_directions,
                             .resolution = mfcma_epsilon(settings->precision) / 4,
                             .least_deviation = mfcma_least_deviation(settings->precision)};
    search->path_stalled = false;
    settings->method->weigh_directions(search);
    if (settings->method->add_momentum)
        settings->method->add_momentum(search, &advance);
    if (settings->step_rule->judge)
        settings->step_rule->judge(search, &advance);
    MFCMA_TRY(backend->ops->sum(backend, search->shift_weights, search->second_weights, error));
    MFCMA_TRY(
        backend->ops->advance(backend, &advance, &search->survey, &search->mean_shift, error));
    search->min_scale = -search->survey.value[MFCMA_NEGATED_MIN_DEVIATION] / search->sigma;
    search->max_scale = search->survey.value[MFCMA_MAX_DEVIATION] / search->sigma;
    return MFCMA_OK;
}

/* Beyond a mean share of the box's width, a wider distribution only folds onto itself. */
static void adapt_sigma(mfcma_search *search) {
    const double most_crowding = search->settings->step_rule->misled_by_folds ? 0.1 : 0.4;
    const double crowding =
        search->survey.value[MFCMA_CROWDING] / (double)search->settings->free_variables;
    double factor = search->settings->step_rule->factor(search);
    if (crowding > 0)
        factor = fmin(factor, fmax(1, most_crowding / crowding));
    /* For a search that goes on past the end of its precision: never on to underflow. */
    if (search->survey.value[MFCMA_RESOLVED] == 0)
        factor = fmax(factor, 2);
    scale_sigma(search, factor);
}

/* With nothing to rank, σ may be too small (a plateau) or too large (beyond where f is defined).
 * The attempts are σ·2, σ/2, σ·4, σ/4, ... and at last σ again. */
static void try_another_sigma(mfcma_search *search) {
    const int attempt = (int)mfcma_min(search->history.blind_generations, MFCMA_BLIND_PATIENCE + 1);
    const bool has_room = ldexp(search->history.initial_extent, MFCMA_BLIND_PATIENCE / 2) <
                          mfcma_largest_coordinate(search->settings->precision);
    if (search->settings->step_rule == &mfcma_fixed_rule || attempt > MFCMA_BLIND_PATIENCE ||
        !has_room)
        return;
    const int exponent = attempt == MFCMA_BLIND_PATIENCE ? attempt / 2
                         : attempt % 2 == 1              ? attempt
                                                         : -attempt;
    scale_sigma(search, ldexp(1, exponent));
}

mfcma_status mfcma_search_update(mfcma_search *search, mfcma_error *error) {
    search->stream_offset += mfcma_normals_per_generation(&search->shape);
    if (mfcma_is_blind(search)) {
        mfcma_watch_blind_generation(search);
        try_another_sigma(search);
        return MFCMA_OK;
    }
    MFCMA_TRY(recombine(search, error));
    MFCMA_TRY(search->settings->method->learn(search, error));
    adapt_sigma(search);
    search->generation++;
    mfcma_watch_generation(search);
    return MFCMA_OK;
}
