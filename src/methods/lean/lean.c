/* For a budget far below n, where an archive, a diagonal or a path would learn nothing: signs about
 * the mean, and a step along their sum, each weighed by its value. Every direction of signs has the
 * same length, so a round curvature adds the same to each value, and pairs would be a waste. */
#include "methods/method.h"

/* A larger population shares the two probes more widely, but takes fewer steps. */
enum { LEAST_POPULATION = 16, USUAL_POPULATION = 32 };
/* Deviations from the median, beyond which a value counts no more. */
static const double farthest_value = 2;

static void choose_sizes(mfcma_setup *setup, double affordable) {
    setup->population =
        2 * (int64_t)(mfcma_clamp(4 * affordable, LEAST_POPULATION, USUAL_POPULATION) / 2);
    setup->window = 0;
}

static mfcma_status check(const mfcma_setup *setup, mfcma_error *error) {
    const bool is_rank_one = setup->draws == MFCMA_RANK_ONE_DRAWS;
    if (is_rank_one && setup->bounded)
        return MFCMA_BAD_INPUT(
            error,
            "draws rank-one takes no bounds: a step that is folded into them is no outer product");
    const char *unsuited = setup->window != 0 ? "window"
                           : setup->draws != MFCMA_SIGN_DRAWS && !is_rank_one
                               ? "draws other than sign"
                           : setup->has_integers ? "integer variables"
                                                 : NULL;
    return unsuited ? MFCMA_BAD_INPUT(error, "method lean takes no %s; use method large", unsuited)
                    : MFCMA_OK;
}

static mfcma_method_needs declare(const mfcma_setup *setup, mfcma_shape *shape) {
    shape->map.active = setup->bounded;
    return (mfcma_method_needs){.host_doubles = (double)setup->population};
}

/* Its state is the weights u. */
static void *create(const mfcma_workshop *workshop, mfcma_rates *rates) {
    *rates = (mfcma_rates){.effective_parents = 1};
    return mfcma_arena_take(workshop->arena, workshop->setup->population, sizeof(double));
}

static int64_t columns_in_use(const void *state, int64_t generation) {
    return 0;
}

static mfcma_status weigh_archive(void *state, const mfcma_generation *now, mfcma_backend *backend,
                                  mfcma_sampling *sampling, mfcma_error *error) {
    sampling->isotropic_scale = 1;
    return MFCMA_OK;
}

/* Σu = 0 and Σu² = 1. A wild value, or a failure, counts as a rather bad one. */
static void weigh_directions(void *state, const mfcma_generation *now, mfcma_update *update) {
    double *weights = state, mean = 0, squares = 0;
    const int64_t ranked = mfcma_ranked(now);
    const mfcma_bulk bulk = mfcma_bulk_of(now);
    for (int64_t j = 0; j < ranked; j++) {
        const double distance = (now->fitness[j] - bulk.median) / bulk.deviation;
        weights[j] = now->fitness[j] == bulk.median ? 0
                     : distance < farthest_value    ? fmin(-distance, farthest_value)
                                                    : -farthest_value;
        mean += weights[j] / (double)ranked;
    }
    for (int64_t j = 0; j < ranked; j++)
        squares += mfcma_square(weights[j] -= mean);
    for (int64_t j = 0; j < ranked && squares > 0; j++)
        weights[j] /= sqrt(squares);
    update->weights.of[MFCMA_MEAN_SHIFT] = weights;
}

static mfcma_status learn(void *state, const mfcma_generation *now, mfcma_backend *backend,
                          const mfcma_update *update, mfcma_scales *scales, mfcma_error *error) {
    return MFCMA_OK;
}

const mfcma_method mfcma_lean_method = {
    .name = "lean",
    .default_step_rule = "paced",
    .backend = &mfcma_lean_backend,
    .starts_once = true,
    .pacing = MFCMA_BY_VALUES,
    .takes_draws = true,
    .default_draws = MFCMA_SIGN_DRAWS,
    .choose_sizes = choose_sizes,
    .check = check,
    .declare = declare,
    .create = create,
    .columns_in_use = columns_in_use,
    .weigh_archive = weigh_archive,
    .weigh_directions = weigh_directions,
    .learn = learn,
};
