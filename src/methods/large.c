/* The matrix-free sampler for n from a hundred to ten million. The archive keeps one evolution path
 * every T generations (as LM-CMA and MMES do), the isotropic term has a learned diagonal D (as
 * sep-CMA-ES has), candidates come in mirrored pairs, and the mean has momentum. */
#include "methods/large.h"

#include "solver/ranking.h"
#include "support/error.h"

static void choose_sizes(mfcma_settings *settings) {
    const double n = (double)settings->n;
    settings->population = 2 * ((5 + (int64_t)(3 * log(n))) / 2);
    settings->window = mfcma_min(64, 2 * (int64_t)ceil(sqrt(n)) + 4);
}

static void plan(mfcma_search *search) {
    const mfcma_settings *settings = search->settings;
    mfcma_constants *constants = &search->constants;
    constants->parents = search->population_size / 2;
    constants->saved_state_size = settings->window;
    constants->state_size = settings->window + constants->parents + 2 * settings->n;
    search->shape.columns = settings->window;
}

static void start(mfcma_search *search, const double *diagonal) {
    mfcma_constants *constants = &search->constants;
    const int64_t window = search->settings->window;
    const double n = (double)search->settings->n, pairs = (double)constants->parents;
    mfcma_use_logarithmic_weights(search, pairs + 0.5);
    const double parents = constants->effective_parents;
    constants->path_rate = 0.48 * parents / (n + 4 * parents);
    constants->period = llround(0.8 / constants->path_rate);
    /* A large population is for multimodal functions, where momentum overshoots the funnel. */
    constants->momentum =
        fmax(0, 1 - mfcma_square(12 * constants->path_rate)) * sqrt(constants->path_rate / parents);
    constants->rank_one_rate = fmin(fmin(20 / n, 1 / parents), 4 / (double)(window + 4));
    constants->gain_rate = 0.25 / sqrt(n);
    constants->diagonal_rate = fmin(0.05, 3.8 * sqrt(pairs) / n * pow(pairs / 10, 0.25));
    constants->diagonal_path_rate = fmin(0.5, 0.25 * pairs / n);
    for (int64_t column = 0; column < window; column++)
        mfcma_large_state_of(search).gains[column] = 1;
}

static mfcma_status weigh_archive(mfcma_search *search, mfcma_sampling *sampling,
                                  mfcma_error *error) {
    mfcma_weigh_columns(search);
    sampling->filled = mfcma_filled_paths(search);
    sampling->isotropic_scale = 1;
    return MFCMA_OK;
}

static void scale_to_norm(double *values, int64_t count, double squared_norm) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += mfcma_square(values[i]);
    const double scale = sqrt(squared_norm / sum);
    for (int64_t i = 0; i < count; i++)
        values[i] *= scale;
}

/* u_i = w(rank of +y_i) − w(rank of −y_i), with Σu² = 1/μ_eff. The worse half's weights are the
 * better half's, reversed and times −0.6: they tell the slope too, but fail on skewed functions. */
static void weigh_by_slope(mfcma_search *search) {
    const int64_t pairs = search->shape.all_directions;
    for (int64_t pair = 0; pair < pairs; pair++)
        search->shift_weights[pair] = 0;
    for (int64_t rank = 0; rank < 2 * pairs; rank++) {
        const int64_t point = search->ranking[rank];
        const double weight = rank < pairs ? search->rank_weights[rank]
                                           : -0.6 * search->rank_weights[2 * pairs - 1 - rank];
        search->shift_weights[point / 2] += point % 2 == 0 ? weight : -weight;
    }
    scale_to_norm(search->shift_weights, pairs, 1 / search->constants.effective_parents);
}

/* In f₊ + f₋ the slope cancels and the curvature remains. v falls linearly with its rank, and
 * Σv² = 1. A pair with a non-finite member ranks last. */
static void weigh_by_curvature(mfcma_search *search) {
    const int64_t pairs = search->shape.all_directions;
    double *pair_means = mfcma_large_state_of(search).pair_means;
    int64_t *order = search->sort_scratch;
    for (int64_t pair = 0; pair < pairs; pair++)
        pair_means[pair] = search->fitness[2 * pair] / 2 + search->fitness[2 * pair + 1] / 2;
    mfcma_rank(pair_means, pairs, order, search->sort_scratch + pairs);
    for (int64_t rank = 0; rank < pairs; rank++)
        search->second_weights[order[rank]] = (double)(pairs - 1 - 2 * rank);
    scale_to_norm(search->second_weights, pairs, 1);
}

static void weigh_directions(mfcma_search *search) {
    weigh_by_slope(search);
    weigh_by_curvature(search);
}

static void add_momentum(const mfcma_search *search, mfcma_advance *advance) {
    advance->momentum = search->constants.momentum;
    advance->path_column = mfcma_path_column(search, mfcma_max(0, search->generation - 1), 0);
}

static mfcma_status learn(mfcma_search *search, mfcma_error *error) {
    MFCMA_TRY(mfcma_learn_diagonal(search, error));
    mfcma_learn_column_gains(search);
    mfcma_update_evolution_path(search);
    MFCMA_TRY(mfcma_stretch_long_axes(search, error));
    return search->backend->ops->write(search->backend, MFCMA_ARCHIVE,
                                       mfcma_path_column(search, search->generation, 0), 1,
                                       search->evolution_path, error);
}

const mfcma_method mfcma_large_method = {
    .name = "large",
    .mirrored = true,
    .default_step_rule = &mfcma_tpa_rule,
    .choose_sizes = choose_sizes,
    .plan = plan,
    .start = start,
    .saved_columns = mfcma_filled_paths,
    .weigh_archive = weigh_archive,
    .weigh_directions = weigh_directions,
    .add_momentum = add_momentum,
    .learn = learn,
};
