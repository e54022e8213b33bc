/* The matrix-free sampler for n from a hundred to ten million. The archive keeps one evolution path
 * every T generations (as LM-CMA and MMES do), the isotropic term has a learned diagonal D (as
 * sep-CMA-ES has), and candidates come in mirrored pairs. docs/methods.md has the formulas. */
#include "solver/ranking.h"
#include "solver/search.h"
#include "support/error.h"

static void choose_sizes(mfcma_settings *settings) {
    const double n = (double)settings->n;
    settings->population = 2 * ((5 + (int64_t)(3 * log(n))) / 2);
    settings->window = mfcma_min(64, 2 * (int64_t)ceil(sqrt(n)) + 4);
}

static void plan(mfcma_search *search) {
    search->constants.parents = search->population_size / 2;
    search->constants.state_size = search->population_size / 2; /* the pairs' mean values */
    search->shape.columns = search->settings->window;
}

static void start(mfcma_search *search, const double *diagonal) {
    mfcma_constants *constants = &search->constants;
    const double n = (double)search->settings->n, pairs = (double)constants->parents;
    mfcma_use_logarithmic_weights(search, pairs + 0.5);
    constants->path_rate =
        fmin(0.5, 0.23 * sqrt(fmax(1, constants->effective_parents / 6) / n) + 2 / n);
    constants->period = llround(1.2 / constants->path_rate);
    constants->rank_one_rate = fmin(fmin(7 / n, 0.6 / constants->effective_parents),
                                    2 / (double)(search->settings->window + 2));
    constants->diagonal_rate = fmin(0.05, 3 * sqrt(pairs) / n * pow(pairs / 10, 0.25));
    constants->diagonal_path_rate = fmin(0.5, pairs / (2 * n));
}

static int64_t filled_columns(const mfcma_search *search) {
    return mfcma_min(mfcma_divide_up(search->generation, search->constants.period),
                     search->settings->window);
}

/* A column of age a weighs √(c_1·exp(−4a/h)), and s² is what their squares leave of 1. Old paths
 * must fade: at full weight they hold σ back until the ring drops them. */
static mfcma_status weigh_archive(mfcma_search *search, mfcma_sampling *sampling,
                                  mfcma_error *error) {
    const int64_t window = search->settings->window;
    const double decay = exp(-2 / (double)window);
    int64_t column = (search->generation - 1) / search->constants.period % window;
    double weight = sqrt(search->constants.rank_one_rate), remaining = 1;
    sampling->filled = filled_columns(search);
    for (int64_t age = 0; age < sampling->filled; age++) {
        search->column_weights[column] = weight;
        remaining -= mfcma_square(weight);
        weight *= decay;
        column = (column > 0 ? column : window) - 1;
    }
    sampling->isotropic_scale = sqrt(remaining);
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

/* u_i = w(rank of +y_i) − w(rank of −y_i), with Σu² = 1/μ_eff. */
static void weigh_by_slope(mfcma_search *search) {
    const int64_t pairs = search->shape.all_directions;
    for (int64_t pair = 0; pair < pairs; pair++)
        search->shift_weights[pair] = 0;
    for (int64_t rank = 0; rank < search->constants.parents; rank++) {
        const int64_t point = search->ranking[rank];
        search->shift_weights[point / 2] +=
            point % 2 == 0 ? search->rank_weights[rank] : -search->rank_weights[rank];
    }
    scale_to_norm(search->shift_weights, pairs, 1 / search->constants.effective_parents);
}

/* In f₊ + f₋ the slope cancels and the curvature remains. v falls linearly with its rank, and
 * Σv² = 1. A pair with a non-finite member ranks last. */
static void weigh_by_curvature(mfcma_search *search) {
    const int64_t pairs = search->shape.all_directions;
    double *pair_means = search->method_state;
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

/* G ← (1 − c_G)·G + √(c_G·(2 − c_G)/2)·g, and D ← D∘exp(c_D·κ·g/2). κ grows with ‖G‖², so D moves
 * fast only while g keeps pointing one way. The survey's sums give the new ‖G‖² in advance. */
static mfcma_status learn_diagonal(mfcma_search *search, mfcma_error *error) {
    const double *survey = search->survey.value;
    const double n = (double)search->settings->n, rate = search->constants.diagonal_path_rate;
    mfcma_diagonal_update update = {.mean_g = survey[MFCMA_SUM_G] / n,
                                    .path_keep = 1 - rate,
                                    .path_gain = sqrt(rate * (2 - rate) / 2)};
    const double squared_path =
        mfcma_square(update.path_keep) * survey[MFCMA_SUM_PATH_PATH] +
        2 * update.path_keep * update.path_gain * survey[MFCMA_SUM_PATH_G] +
        mfcma_square(update.path_gain) * (survey[MFCMA_SUM_GG] - n * mfcma_square(update.mean_g));
    const double confidence = mfcma_clamp(3 * (squared_path / n - 1), 0.015, 1);
    update.rate = search->constants.diagonal_rate * confidence / 2;
    search->min_scale = -survey[MFCMA_NEGATED_MIN_DIAGONAL];
    search->max_scale = survey[MFCMA_MAX_DIAGONAL];
    return search->backend->ops->adapt_diagonal(search->backend, &update, error);
}

static mfcma_status learn(mfcma_search *search, mfcma_error *error) {
    const int64_t column = search->generation / search->constants.period % search->settings->window;
    MFCMA_TRY(learn_diagonal(search, error));
    mfcma_update_evolution_path(search);
    return search->backend->ops->write(search->backend, MFCMA_ARCHIVE, column, 1,
                                       search->evolution_path, error);
}

const mfcma_method mfcma_large_method = {
    .name = "large",
    .mirrored = true,
    .default_step_rule = &mfcma_tpa_rule,
    .choose_sizes = choose_sizes,
    .plan = plan,
    .start = start,
    .saved_columns = filled_columns,
    .weigh_archive = weigh_archive,
    .weigh_directions = weigh_directions,
    .learn = learn,
};
