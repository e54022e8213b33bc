/* The matrix-free sampler for n from a hundred up. The archive keeps one evolution path every T
 * generations (as LM-CMA and MMES do), the isotropic term has a learned diagonal D (as sep-CMA-ES
 * has), candidates come in mirrored pairs, and the mean has momentum. */
#include "methods/large/large.h"

#include "methods/weights.h"
#include "support/ranking.h"

static const char diagonal_path[] = "diagonal path";

static void choose_sizes(mfcma_setup *setup) {
    const double n = (double)setup->n;
    setup->population = 2 * ((5 + (int64_t)(3 * log(n))) / 2);
    setup->window = mfcma_min(64, 2 * (int64_t)ceil(sqrt(n)) + 4);
}

static mfcma_status check(const mfcma_setup *setup, mfcma_error *error) {
    if (setup->population % 2 != 0 || setup->population < 4)
        return MFCMA_BAD_INPUT(error,
                               "population must be even and at least 4 for method large, which "
                               "samples mirrored pairs, not %lld",
                               (long long)setup->population);
    return MFCMA_OK;
}

static mfcma_method_needs declare(const mfcma_setup *setup, mfcma_shape *shape) {
    shape->columns = setup->window;
    mfcma_declare_sum(shape, MFCMA_SQUARE_SUM);
    mfcma_declare_vector(shape, diagonal_path, true);
    return (mfcma_method_needs){
        .pairs = setup->population / 2,
        .host_doubles = (double)(2 * setup->n + 2 * setup->window + 3 * setup->population)};
}

static mfcma_rates choose_rates(mfcma_large *self, const mfcma_setup *setup) {
    const int64_t half = setup->population / 2;
    const double n = (double)setup->n, pairs = (double)half;
    const double parents = mfcma_logarithmic_weights(half, pairs + 0.5, self->rank_weights);
    const double path_rate = 0.48 * parents / (n + 4 * parents);
    self->ring.period = setup->period > 0 ? setup->period : llround(0.8 / path_rate);
    self->ring.newest_variance = fmin(fmin(20 / n, 1 / parents), 4 / (double)(setup->window + 4));
    self->ring.gain_rate = 0.25 / sqrt(n);
    /* A large population is for multimodal functions, where momentum overshoots the funnel. */
    self->momentum = fmax(0, 1 - mfcma_square(12 * path_rate)) * sqrt(path_rate / parents);
    self->diagonal.rate = fmin(0.05, 3.8 * sqrt(pairs) / n * pow(pairs / 10, 0.25));
    self->diagonal.path_rate = fmin(0.5, 0.25 * pairs / n);
    return (mfcma_rates){parents, path_rate};
}

static void *create(const mfcma_workshop *workshop, mfcma_rates *rates) {
    const mfcma_setup *setup = workshop->setup;
    const int64_t pairs = setup->population / 2;
    const mfcma_array path = mfcma_vector_named(&workshop->backend->shape, diagonal_path);
    mfcma_arena *arena = workshop->arena;
    mfcma_large made = {.ring.window = setup->window, .diagonal.path = path};
    made.ring.gains = mfcma_arena_take(arena, setup->window, sizeof(double));
    made.ring.weights = mfcma_arena_take(arena, setup->window, sizeof(double));
    made.diagonal.copies = mfcma_arena_take(arena, 2 * setup->n, sizeof(double));
    made.diagonal.measure = (mfcma_pass){.kind = mfcma_measure_diagonal_pass,
                                         .operand = {MFCMA_SQUARE_SUM, path, MFCMA_DIAGONAL}};
    made.rank_weights = mfcma_arena_take(arena, pairs, sizeof(double));
    made.shift_weights = mfcma_arena_take(arena, pairs, sizeof(double));
    made.curvature_weights = mfcma_arena_take(arena, pairs, sizeof(double));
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

static mfcma_status weigh_archive(void *state, const mfcma_generation *now, mfcma_backend *backend,
                                  mfcma_sampling *sampling, mfcma_error *error) {
    const mfcma_large *self = state;
    mfcma_weigh_columns(&self->ring, now->number);
    sampling->filled = columns_in_use(self, now->number);
    sampling->column_weights = self->ring.weights;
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
static void weigh_by_slope(const mfcma_large *self, const mfcma_generation *now) {
    const int64_t pairs = now->sampling.layout.pairs;
    for (int64_t pair = 0; pair < pairs; pair++)
        self->shift_weights[pair] = 0;
    for (int64_t rank = 0; rank < 2 * pairs; rank++) {
        const int64_t point = now->ranking[rank];
        const double weight = rank < pairs ? self->rank_weights[rank]
                                           : -0.6 * self->rank_weights[2 * pairs - 1 - rank];
        self->shift_weights[point / 2] += point % 2 == 0 ? weight : -weight;
    }
    scale_to_norm(self->shift_weights, pairs, 1 / now->effective_parents);
}

/* In f₊ + f₋ the slope cancels and the curvature remains. v falls linearly with its rank, and
 * Σv² = 1. A pair with a non-finite member ranks last. */
static void weigh_by_curvature(const mfcma_large *self, const mfcma_generation *now) {
    const int64_t pairs = now->sampling.layout.pairs;
    for (int64_t pair = 0; pair < pairs; pair++)
        self->pair_means[pair] = now->fitness[2 * pair] / 2 + now->fitness[2 * pair + 1] / 2;
    mfcma_rank(self->pair_means, pairs, self->pair_ranking, self->pair_ranking + pairs);
    for (int64_t rank = 0; rank < pairs; rank++)
        self->curvature_weights[self->pair_ranking[rank]] = (double)(pairs - 1 - 2 * rank);
    scale_to_norm(self->curvature_weights, pairs, 1);
}

static void weigh_directions(void *state, const mfcma_generation *now, mfcma_update *update) {
    mfcma_large *self = state;
    weigh_by_slope(self, now);
    weigh_by_curvature(self, now);
    update->weights.of[MFCMA_MEAN_SHIFT] = self->shift_weights;
    update->weights.of[MFCMA_SQUARE_SUM] = self->curvature_weights;
    update->move.momentum = self->momentum;
    if (self->momentum > 0)
        update->passes.path_column =
            mfcma_path_column(&self->ring, mfcma_max(0, now->number - 1), 0);
    mfcma_add_pass(&update->passes, &self->diagonal.measure);
}

static mfcma_status observe(void *state, const mfcma_generation *now, mfcma_backend *backend,
                            mfcma_update *update, mfcma_error *error) {
    const mfcma_large *self = state;
    MFCMA_TRY(mfcma_learn_diagonal(&self->diagonal, now, backend, error));
    mfcma_learn_column_gains(self, now);
    return MFCMA_OK;
}

static mfcma_status learn(void *state, const mfcma_generation *now, mfcma_backend *backend,
                          const mfcma_update *update, mfcma_scales *scales, mfcma_error *error) {
    const mfcma_large *self = state;
    scales->least = -self->diagonal.measure.total[MFCMA_NEGATED_MIN_DIAGONAL];
    scales->most = self->diagonal.measure.total[MFCMA_MAX_DIAGONAL];
    MFCMA_TRY(mfcma_stretch_long_axes(&self->diagonal, now, backend, error));
    return mfcma_write_column(backend, MFCMA_ARCHIVE,
                              mfcma_path_column(&self->ring, now->number, 0), now->evolution_path,
                              error);
}

/* T fixes the ring's order, so a run keeps its own when a release changes the formula. */
static void transfer(void *state, const mfcma_generation *now, mfcma_stream *stream) {
    mfcma_path_ring *ring = &((mfcma_large *)state)->ring;
    if (stream->version == 1) {
        ring->period = mfcma_period_in_version_1(now);
        return;
    }
    mfcma_stream_integer(stream, &ring->period, 1, MFCMA_LARGEST_COUNT);
    mfcma_stream_finite(stream, ring->gains, ring->window, 64);
}

const mfcma_method mfcma_large_method = {
    .name = "large",
    .default_step_rule = "tpa",
    .choose_sizes = choose_sizes,
    .check = check,
    .declare = declare,
    .create = create,
    .columns_in_use = columns_in_use,
    .weigh_archive = weigh_archive,
    .weigh_directions = weigh_directions,
    .observe = observe,
    .learn = learn,
    .transfer = transfer,
    .migrate = mfcma_migrate_large,
};
