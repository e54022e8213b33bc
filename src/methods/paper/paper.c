/* MF-CMA-ES as published. The archive is a ring of h blocks: μ selected directions, then p_c. */
#include "methods/weights.h"

typedef struct paper {
    int64_t parents, window; /* μ, h */
    mfcma_covariance_rates rates;
    double *rank_weights, *shift_weights, *column_weights; /* w, u, c */
} paper;

/* Under 4 variables, PPMF doesn't converge with 4n points: those take the paper's least λ. */
static void choose_sizes(mfcma_setup *setup, double affordable) {
    setup->population = setup->n < 4 ? 40 : 4 * setup->n;
    setup->window = 14 * setup->n / 10 + 20;
}

static mfcma_status check(const mfcma_setup *setup, mfcma_error *error) {
    return MFCMA_OK;
}

static mfcma_method_needs declare(const mfcma_setup *setup, mfcma_shape *shape) {
    shape->columns = (setup->population / 2 + 1) * setup->window;
    shape->keeps_directions = true;
    return (mfcma_method_needs){.stored_directions = setup->population / 2,
                                .host_doubles = (double)(shape->columns + 2 * setup->population)};
}

static void *create(const mfcma_workshop *workshop, mfcma_rates *rates) {
    const mfcma_setup *setup = workshop->setup;
    mfcma_arena *arena = workshop->arena;
    paper made = {.parents = setup->population / 2, .window = setup->window};
    made.rank_weights = mfcma_arena_take(arena, made.parents, sizeof(double));
    made.shift_weights = mfcma_arena_take(arena, setup->population, sizeof(double));
    made.column_weights = mfcma_arena_take(arena, workshop->backend->shape.columns, sizeof(double));
    paper *self = mfcma_arena_copy(arena, &made, sizeof made);
    if (self)
        self->rates =
            mfcma_paper_constants((double)setup->n, self->parents, self->rank_weights, rates);
    return self;
}

static int64_t columns_in_use(const void *state, int64_t generation) {
    const paper *self = state;
    return mfcma_min(generation, self->window) * (self->parents + 1);
}

/* The share of C that a block of this age holds, over c_cov. It is Theorem 1's (1 − c_cov)^a; or it
 * falls linearly to 0 at the window's end, so that the h blocks hold all of C. Returns its root. */
static double decay_at(const paper *self, const mfcma_setup *setup, double age) {
    const double rate = self->rates.rank_one + self->rates.rank_mu, h = (double)self->window;
    return setup->linear_decay
               ? sqrt(2 * (h - age) / (h * (h + 1)) / rate)
               : exp(age * (log1p(-self->rates.rank_one - self->rates.rank_mu) / 2));
}

/* The identity holds the share of the blocks that are still to come. */
static double scale_of_identity(const paper *self, const mfcma_generation *now) {
    const double t = (double)now->number, h = (double)self->window, left = fmax(0, h - t);
    const double log_root = now->setup->linear_decay
                                ? log(left * (left + 1) / (h * (h + 1))) / 2
                                : t * (log1p(-self->rates.rank_one - self->rates.rank_mu) / 2);
    return exp(log_root + (double)now->scale_exponent * log(2));
}

static mfcma_status weigh_archive(void *state, const mfcma_generation *now, mfcma_backend *backend,
                                  mfcma_sampling *sampling, mfcma_error *error) {
    const paper *self = state;
    const int64_t t = now->number, parents = self->parents;
    const double parent_weight = sqrt(self->rates.rank_mu / (double)parents);
    for (int64_t age = 0; age < mfcma_min(t, self->window); age++) {
        double *block = self->column_weights + (t - 1 - age) % self->window * (parents + 1);
        const double decay = decay_at(self, now->setup, (double)age);
        for (int64_t j = 0; j < parents; j++)
            block[j] = decay * parent_weight;
        block[parents] = decay * sqrt(self->rates.rank_one);
    }
    const double isotropic_scale = scale_of_identity(self, now);
    sampling->filled = columns_in_use(self, t);
    sampling->column_weights = self->column_weights;
    sampling->isotropic_scale = isotropic_scale > 1e-30 ? isotropic_scale : 0;
    return MFCMA_OK;
}

/* Of the block that this generation replaces. */
static int64_t first_column(const paper *self, const mfcma_generation *now) {
    return now->number % self->window * (self->parents + 1);
}

static void weigh_directions(void *state, const mfcma_generation *now, mfcma_update *update) {
    const paper *self = state;
    mfcma_weigh_by_rank(now, self->rank_weights, self->shift_weights);
    update->weights.of[MFCMA_MEAN_SHIFT] = self->shift_weights;
    update->new_path_column = first_column(self, now) + self->parents;
}

/* The selected directions join the updated p_c, in place of the oldest block. */
static mfcma_status learn(void *state, const mfcma_generation *now, mfcma_backend *backend,
                          const mfcma_update *update, mfcma_scales *scales, mfcma_error *error) {
    const paper *self = state;
    MFCMA_TRY(
        backend->ops->store(backend, now->ranking, self->parents, first_column(self, now), error));
    /* The archive shrinks geometrically, and would soon leave float32's range. */
    const double factor = mfcma_rescaling_for(scales->most);
    *scales = (mfcma_scales){factor * scales->least, factor * scales->most, factor};
    return factor == 1 ? MFCMA_OK : backend->ops->scale_archive(backend, factor, error);
}

const mfcma_method mfcma_paper_method = {
    .name = "paper",
    .default_step_rule = "ppmf",
    .has_window = true,
    .is_verbatim = true,
    .takes_draws = true,
    .has_decay = true,
    .choose_sizes = choose_sizes,
    .check = check,
    .declare = declare,
    .create = create,
    .columns_in_use = columns_in_use,
    .weigh_archive = weigh_archive,
    .weigh_directions = weigh_directions,
    .learn = learn,
};
