/* MF-CMA-ES as published. The archive is a ring of h blocks: μ selected directions, then p_c. */
#include "solver/search.h"
#include "support/error.h"

/* Under 4 variables, PPMF doesn't converge with 4n points: those take the paper's least λ. */
static void choose_sizes(mfcma_settings *settings) {
    settings->population = settings->n < 4 ? 40 : 4 * settings->n;
    settings->window = 14 * settings->n / 10 + 20;
}

static void plan(mfcma_search *search) {
    search->constants.parents = search->constants.stored_directions = search->population_size / 2;
    search->shape.columns = (search->constants.parents + 1) * search->settings->window;
}

void mfcma_use_paper_constants(mfcma_search *search, double n) {
    mfcma_constants *constants = &search->constants;
    const double mu = (double)constants->parents;
    const double rank_one = 2 / mfcma_square(n + 1.4),
                 rank_mu = (2 * mu - 1) / (mfcma_square(n + 2) + 2 * mu);
    const double covariance_rate = rank_one / mu + (1 - 1 / mu) * rank_mu; /* c_cov */
    for (int64_t rank = 0; rank < constants->parents; rank++)
        search->rank_weights[rank] = 1 / mu;
    constants->effective_parents = mu;
    constants->path_rate = 4 / (n + 4);
    constants->rank_one_rate = covariance_rate / mu;
    constants->rank_mu_rate = covariance_rate - constants->rank_one_rate;
}

static void start(mfcma_search *search, const double *diagonal) {
    mfcma_use_paper_constants(search, (double)search->settings->n);
}

static int64_t filled_columns(const mfcma_search *search) {
    return mfcma_min(search->generation, search->settings->window) *
           (search->constants.parents + 1);
}

/* Theorem 1: a block of age a weighs (1 − c_cov)^(a/2), and the identity (1 − c_cov)^(t/2). */
static mfcma_status weigh_archive(mfcma_search *search, mfcma_sampling *sampling,
                                  mfcma_error *error) {
    const mfcma_constants *constants = &search->constants;
    const int64_t t = search->generation, window = search->settings->window,
                  parents = constants->parents;
    const double log_decay = log1p(-constants->rank_one_rate - constants->rank_mu_rate) / 2;
    const double parent_weight = sqrt(constants->rank_mu_rate / (double)parents);
    for (int64_t age = 0; age < mfcma_min(t, window); age++) {
        double *block = search->column_weights + (t - 1 - age) % window * (parents + 1);
        const double decay = exp((double)age * log_decay);
        for (int64_t j = 0; j < parents; j++)
            block[j] = decay * parent_weight;
        block[parents] = decay * sqrt(constants->rank_one_rate);
    }
    const double isotropic_scale =
        exp((double)t * log_decay + (double)search->scale_exponent * log(2));
    sampling->filled = filled_columns(search);
    sampling->isotropic_scale = isotropic_scale > 1e-30 ? isotropic_scale : 0;
    return MFCMA_OK;
}

/* The selected directions and the updated p_c replace the oldest block. */
static mfcma_status learn(mfcma_search *search, mfcma_error *error) {
    mfcma_backend *backend = search->backend;
    const int64_t parents = search->constants.parents;
    const int64_t first_column = search->generation % search->settings->window * (parents + 1);
    mfcma_update_evolution_path(search);
    MFCMA_TRY(backend->ops->store(backend, search->ranking, parents, first_column, error));
    MFCMA_TRY(backend->ops->write(backend, MFCMA_ARCHIVE, first_column + parents, 1,
                                  search->evolution_path, error));
    /* The archive shrinks geometrically, and would soon leave float32's range. */
    const double factor = mfcma_renormalise(search, search->max_scale);
    return factor == 1 ? MFCMA_OK : backend->ops->scale_archive(backend, factor, error);
}

const mfcma_method mfcma_paper_method = {
    .name = "paper",
    .default_step_rule = &mfcma_ppmf_rule,
    .choose_sizes = choose_sizes,
    .plan = plan,
    .start = start,
    .saved_columns = filled_columns,
    .weigh_archive = weigh_archive,
    .weigh_directions = mfcma_weigh_by_rank,
    .learn = learn,
};
