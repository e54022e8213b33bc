/* The matrix-free sampler for n from about a hundred up. The archive keeps one evolution path every
 * T generations (as LM-CMA and MMES do), the isotropic term has a learned diagonal D (as sep-CMA-ES
 * has), some generations come in mirrored pairs, and the mean has momentum. */
#include "methods/large/large.h"

#include "methods/large/numbers.h"

static const char diagonal_path[] = "diagonal path";

/* While λ ≪ n, an evaluation is worth as much in a larger population, where ranks lose less and the
 * probes and the passes over the n-vectors are shared more widely. */
static void choose_sizes(mfcma_setup *setup, double affordable) {
    const double n = (double)setup->n,
                 roomy =
                     fmin(fmin(2 + population_per_root * sqrt(n), largest_population), affordable);
    setup->population = 2 * (int64_t)(fmax(5 + 3 * log(n), roomy) / 2);
    setup->window = mfcma_min(LARGEST_WINDOW, 2 * (int64_t)ceil(sqrt(n)) + 4);
}

static mfcma_status check(const mfcma_setup *setup, mfcma_error *error) {
    if (setup->population < 4)
        return MFCMA_BAD_INPUT(error, "population must be at least 4 for method large, not %lld",
                               (long long)setup->population);
    return MFCMA_OK;
}

/* Where c_c is tiny, p_c changes so slowly that it can take many steps at once, and spare the host
 * and the bus most of their work. */
static int64_t path_stride(const mfcma_setup *setup) {
    return mfcma_min(setup->n / setup->population / STRIDES_IN_A_SWEEP, LONGEST_STRIDE);
}

static mfcma_method_needs declare(const mfcma_setup *setup, mfcma_shape *shape) {
    shape->columns = setup->window;
    shape->first_columns = 1; /* at large n, a run seldom fills a second */
    /* The square of a sign is 1, so it shows nothing of a coordinate's curvature. */
    if (setup->draws != MFCMA_SIGN_DRAWS) {
        mfcma_declare_sum(shape, MFCMA_SQUARE_SUM);
        mfcma_declare_vector(shape, diagonal_path, true);
    }
    return (mfcma_method_needs){.host_doubles = (double)(2 * setup->window + 4 * setup->population),
                                .narrow_path = true,
                                .path_stride = path_stride(setup)};
}

static mfcma_rates choose_rates(mfcma_large *self, const mfcma_setup *setup) {
    const int64_t half = setup->population / 2;
    const double n = (double)setup->n, pairs = (double)half;
    const double parents = mfcma_logarithmic_weights(half, pairs + 0.5, self->rank_weights);
    /* The fewer μ_eff, the closer the population lies around a step of given length, and the less
     * curvature blurs its ranks. A large population is for multimodal functions, which need blur.
     */
    const double effective_parents = fmax(1, parents * fmin(1, least_parent_share + 6 * pairs / n));
    const double crowding = parents / (n + 4 * parents), path_rate = path_gain * crowding;
    self->parents = parents;
    self->ring.period = setup->period > 0 ? setup->period : llround(column_life / path_rate);
    self->ring.newest_variance =
        fmin(fmin(newest_variance_gain / n, 1 / parents), 4 / (double)(setup->window + 4));
    self->ring.gain_rate = column_learning * sqrt(pairs / n);
    /* There, too, momentum would overshoot the funnel. */
    self->momentum = momentum_gain * fmax(0, 1 - mfcma_square(momentum_crowding * crowding)) *
                     sqrt(path_rate / effective_parents);
    self->diagonal.rate =
        fmin(fastest_diagonal, diagonal_learning * sqrt(pairs) / n * pow(pairs / 10, 0.25));
    self->diagonal.path_rate = fmin(0.5, diagonal_path_gain * pairs / n);
    return (mfcma_rates){effective_parents, path_rate};
}

static void *create(const mfcma_workshop *workshop, mfcma_rates *rates) {
    const mfcma_setup *setup = workshop->setup;
    const int64_t pairs = setup->population / 2;
    const mfcma_array path = mfcma_vector_named(&workshop->backend->shape, diagonal_path);
    mfcma_arena *arena = workshop->arena;
    mfcma_large made = {.ring.window = setup->window,
                        .diagonal.path = path,
                        .mirroring = {.share = 1, .credit = 1}};
    made.ring.gains = mfcma_arena_take(arena, setup->window, sizeof(double));
    made.ring.weights = mfcma_arena_take(arena, setup->window, sizeof(double));
    made.diagonal.measure =
        (mfcma_pass){.kind = mfcma_measure_diagonal_pass, .operand = {MFCMA_SQUARE_SUM, path}};
    made.rank_weights = mfcma_arena_take(arena, pairs, sizeof(double));
    made.shift_weights = mfcma_arena_take(arena, setup->population, sizeof(double));
    made.curvature_weights = mfcma_arena_take(arena, pairs + 1, sizeof(double));
    made.pair_means = mfcma_arena_take(arena, pairs, sizeof(double));
    made.pair_ranking = mfcma_arena_take(arena, 2 * pairs, sizeof(int64_t));
    mfcma_large *self = mfcma_arena_copy(arena, &made, sizeof made);
    if (!self)
        return NULL;
    *rates = choose_rates(self, setup);
    for (int64_t column = 0; column < setup->window; column++)
        self->ring.gains[column] = 1;
    return self;
}

static int64_t columns_in_use(const void *state, int64_t generation) {
    return mfcma_filled_paths(&((const mfcma_large *)state)->ring, generation);
}

static bool mirrors(const void *state) {
    return ((const mfcma_large *)state)->mirroring.credit >= 1;
}

static mfcma_status weigh_archive(void *state, const mfcma_generation *now, mfcma_backend *backend,
                                  mfcma_sampling *sampling, mfcma_error *error) {
    const mfcma_large *self = state;
    mfcma_weigh_columns(&self->ring, now->number);
    sampling->filled = columns_in_use(self, now->number);
    sampling->column_weights = self->ring.weights;
    sampling->isotropic_scale = 1;
    return MFCMA_OK;
}

static bool shows_curvature(const mfcma_generation *now) {
    return now->sampling.layout.pairs > 0 && now->setup->draws != MFCMA_SIGN_DRAWS;
}

static void weigh_directions(void *state, const mfcma_generation *now, mfcma_update *update) {
    mfcma_large *self = state;
    mfcma_weigh_by_slope(self, now);
    update->weights.of[MFCMA_MEAN_SHIFT] = self->shift_weights;
    update->new_path_column = mfcma_path_column(&self->ring, now->number, 0);
    update->path_may_wait = now->number % self->ring.period != 0;
    if (now->sampling.layout.pairs > 0)
        mfcma_weigh_by_curvature(self, now);
    if (shows_curvature(now)) {
        update->weights.of[MFCMA_SQUARE_SUM] = self->curvature_weights;
        mfcma_add_pass(&update->passes, &self->diagonal.measure);
    }
    mfcma_plan_mirroring(self, now);
    update->move.momentum = self->momentum;
    if (self->momentum > 0)
        update->passes.path_column =
            mfcma_path_column(&self->ring, mfcma_max(0, now->number - 1), 0);
}

static mfcma_status observe(void *state, const mfcma_generation *now, mfcma_backend *backend,
                            mfcma_update *update, mfcma_error *error) {
    mfcma_large *self = state;
    if (!shows_curvature(now))
        return MFCMA_OK;
    MFCMA_TRY(mfcma_learn_diagonal(&self->diagonal, now, backend, error));
    mfcma_learn_column_gains(self, now);
    return MFCMA_OK;
}

static mfcma_status learn(void *state, const mfcma_generation *now, mfcma_backend *backend,
                          const mfcma_update *update, mfcma_scales *scales, mfcma_error *error) {
    const mfcma_large *self = state;
    if (now->number % self->ring.period == 0)
        self->ring.gains[update->new_path_column] = 1;
    return mfcma_stretch_long_axes(&self->diagonal, now, backend, update->new_path_column, error);
}

/* T fixes the ring's order, so a run keeps its own when a release changes the formula. */
static void transfer(void *state, const mfcma_generation *now, mfcma_stream *stream) {
    mfcma_large *self = state;
    if (stream->version == 1) {
        self->ring.period = mfcma_period_in_version_1(self, now->setup->n);
        return;
    }
    mfcma_stream_integer(stream, &self->ring.period, 1, MFCMA_LARGEST_COUNT);
    mfcma_stream_finite(stream, self->ring.gains, self->ring.window, 64);
    if (stream->version == 2)
        return;
    mfcma_stream_real(stream, &self->mirroring.even_share, 0, 1);
    mfcma_stream_real(stream, &self->mirroring.share, 0, 1);
    mfcma_stream_real(stream, &self->mirroring.credit, 0, 2);
    mfcma_stream_real(stream, &self->diagonal.warmth, 0, 2);
    mfcma_stream_real(stream, &self->diagonal.confidence, 0, 1);
}

const mfcma_method mfcma_large_method = {
    .name = "large",
    .default_step_rule = "paced",
    .has_window = true,
    .pacing = MFCMA_BY_PROBES,
    .takes_draws = true,
    .default_draws = MFCMA_COARSE_DRAWS,
    .choose_sizes = choose_sizes,
    .check = check,
    .declare = declare,
    .create = create,
    .columns_in_use = columns_in_use,
    .mirrors = mirrors,
    .weigh_archive = weigh_archive,
    .weigh_directions = weigh_directions,
    .observe = observe,
    .learn = learn,
    .transfer = transfer,
    .migrate = mfcma_migrate_large,
};
