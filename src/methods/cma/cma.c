/* Matrix-based CMA-ES: the paper's first figure, or with modern constants Hansen's tutorial
 * (arXiv:1604.00772). It samples through the same seam, with A = S·B·√Λ·Bᵀ and s = 0. B·√Λ
 * gives the same distribution, but rounding decides B among equal eigenvalues, so back ends and
 * ranks would part ways in the second generation. */
#include "methods/cma/cma.h"

static void choose_sizes(mfcma_setup *setup, double affordable) {
    setup->population =
        setup->paper_constants ? 4 * setup->n : 4 + (int64_t)(3 * log((double)setup->n));
    setup->window = 0;
}

static mfcma_status check(const mfcma_setup *setup, mfcma_error *error) {
    if (setup->window != 0)
        return MFCMA_BAD_INPUT(
            error, "window doesn't apply to method cma, which keeps a matrix and no archive");
    return mfcma_load_lapack(NULL, error);
}

static int64_t order_of(const mfcma_setup *setup) {
    return mfcma_max(1, setup->free_variables);
}

static mfcma_method_needs declare(const mfcma_setup *setup, mfcma_shape *shape) {
    const double order = (double)order_of(setup), population = (double)setup->population;
    shape->columns = order_of(setup);
    shape->keeps_directions = true;
    return (mfcma_method_needs){.host_doubles = order * (2 * order + 40) + 2 * population +
                                                (double)setup->n * (1 + fmax(order, population))};
}

/* The tutorial's equations 49 to 53: the worse half is subtracted, as far as C stays positive. */
static void add_negative_weights(mfcma_cma *self, int64_t population, double effective_parents) {
    double *weights = self->rank_weights, sum = 0, sum_of_squares = 0;
    for (int64_t rank = population / 2; rank < population; rank++) {
        weights[rank] = log((double)(population + 1) / 2 / (double)(rank + 1));
        sum -= weights[rank];
        sum_of_squares += mfcma_square(weights[rank]);
    }
    const double n = (double)self->matrix.order, c_1 = self->rates.rank_one,
                 c_mu = self->rates.rank_mu;
    const double total =
        fmin(fmin(1 + c_1 / c_mu, 1 + 2 * sum * sum / sum_of_squares / (effective_parents + 2)),
             (1 - c_1 - c_mu) / (n * c_mu));
    for (int64_t rank = population / 2; rank < population; rank++)
        weights[rank] *= fmax(total, 0) / sum;
}

static void use_modern_constants(mfcma_cma *self, int64_t population, mfcma_rates *rates) {
    const double n = (double)self->matrix.order;
    const double mu =
        mfcma_logarithmic_weights(population / 2, (double)(population + 1) / 2, self->rank_weights);
    *rates = (mfcma_rates){mu, (4 + mu / n) / (n + 4 + 2 * mu / n)};
    self->rates.rank_one = 2 / (mfcma_square(n + 1.3) + mu);
    self->rates.rank_mu =
        fmin(1 - self->rates.rank_one, 2 * (0.25 + mu + 1 / mu - 2) / (mfcma_square(n + 2) + mu));
    add_negative_weights(self, population, mu);
    /* C changes slowly enough for its O(n³) decomposition to be spread over generations. */
    self->period = 1 + (int64_t)(0.5 / (n * (self->rates.rank_one + self->rates.rank_mu)));
}

static void *create(const mfcma_workshop *workshop, mfcma_rates *rates) {
    const mfcma_setup *setup = workshop->setup;
    const int64_t order = order_of(setup), population = setup->population;
    mfcma_arena *arena = workshop->arena;
    mfcma_cma made = {.matrix = mfcma_make_matrix(setup->n, order, workshop->scratch, arena),
                      .period = 1};
    made.conjugate_path = mfcma_arena_take(arena, order, sizeof(double));
    made.rank_weights = mfcma_arena_take(arena, population, sizeof(double));
    made.shift_weights = mfcma_arena_take(arena, population, sizeof(double));
    made.column_weights = mfcma_arena_take(arena, order, sizeof(double));
    made.columns = mfcma_arena_take(arena, setup->n * mfcma_max(order, population), sizeof(double));
    made.integer_units = mfcma_arena_take(arena, order, sizeof(double));
    mfcma_cma *self = mfcma_arena_copy(arena, &made, sizeof made);
    if (!self)
        return NULL;
    if (setup->paper_constants)
        self->rates =
            mfcma_paper_constants((double)order, population / 2, self->rank_weights, rates);
    else
        use_modern_constants(self, population, rates);
    self->period = setup->period > 0 ? setup->period : self->period;
    self->conjugate_path_rate =
        (rates->effective_parents + 2) /
        ((double)order + rates->effective_parents + (setup->paper_constants ? 3 : 5));
    for (int64_t j = 0; j < order; j++)
        self->column_weights[j] = 1;
    for (int64_t i = 0, j = 0; i < setup->n && setup->free_integers > 0; i++)
        if (self->matrix.units[i] > 0)
            self->integer_units[j++] =
                mfcma_start_of(workshop->starts, i).is_integer ? self->matrix.units[i] : 0;
    return self;
}

/* The archive only repeats what the matrix holds. */
static int64_t columns_in_use(const void *state, int64_t generation) {
    return 0;
}

static mfcma_status weigh_archive(void *state, const mfcma_generation *now, mfcma_backend *backend,
                                  mfcma_sampling *sampling, mfcma_error *error) {
    mfcma_cma *self = state;
    sampling->filled = self->matrix.order;
    sampling->column_weights = self->column_weights;
    if (self->uploaded)
        return MFCMA_OK;
    mfcma_write_root(&self->matrix, self->columns);
    MFCMA_TRY(
        backend->ops->write(backend, MFCMA_ARCHIVE, 0, sampling->filled, self->columns, error));
    self->uploaded = true;
    return MFCMA_OK;
}

/* Under noise every value's information is needed, so the mean also steps away from the worse
 * half. Σu² stays as it was. */
static void weigh_both_halves(const mfcma_generation *now, double *weights) {
    const int64_t ranked = mfcma_ranked(now);
    const double worse_half_weight = 0.3; /* more misleads where f is skewed */
    double before = 0, after = 0;
    for (int64_t rank = 0; rank < ranked; rank++)
        before += mfcma_square(weights[now->ranking[rank]]);
    for (int64_t rank = 0; rank < ranked; rank++) {
        if (rank >= ranked / 2)
            weights[now->ranking[rank]] =
                -worse_half_weight * weights[now->ranking[ranked - 1 - rank]];
        after += mfcma_square(weights[now->ranking[rank]]);
    }
    for (int64_t j = 0; j < ranked; j++)
        weights[j] *= sqrt(before / after);
}

static void weigh_directions(void *state, const mfcma_generation *now, mfcma_update *update) {
    const mfcma_cma *self = state;
    mfcma_weigh_by_rank(now, self->rank_weights, self->shift_weights);
    if (now->run.noise.level >= MFCMA_NOISE_SEEN)
        weigh_both_halves(now, self->shift_weights);
    update->weights.of[MFCMA_MEAN_SHIFT] = self->shift_weights;
}

/* ‖p_σ‖ over its expectation. Once rounding hides every integer's steps, selection says nothing of
 * them, and they would only drown what it says of the others. */
static double path_length(const mfcma_cma *self, const mfcma_generation *now) {
    const mfcma_matrix *c = &self->matrix;
    const double *path = self->conjugate_path;
    bool are_hidden = now->setup->free_integers > 0 && now->setup->free_integers < c->order;
    double continuous = 0;
    for (int64_t j = 0; j < c->order && are_hidden; j++) {
        are_hidden = now->sigma * self->integer_units[j] * sqrt(c->covariance[j * c->order + j]) <
                     MFCMA_HIDDEN_DEVIATION;
        continuous += self->integer_units[j] > 0 ? 0 : mfcma_square(path[j]);
    }
    const double n = (double)(c->order - (are_hidden ? now->setup->free_integers : 0));
    return sqrt(are_hidden ? continuous : mfcma_dot(path, path, c->order)) /
           (sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n)));
}

/* p_σ ← (1 − c_σ)·p_σ + √(μ_eff·c_σ·(2 − c_σ))·C^−½·Δ. While it is long, p_c stalls (h_σ). */
static mfcma_status observe(void *state, const mfcma_generation *now, mfcma_backend *backend,
                            mfcma_update *update, mfcma_error *error) {
    const mfcma_cma *self = state;
    const int64_t order = self->matrix.order;
    const double n = (double)order, rate = self->conjugate_path_rate;
    double *path = self->conjugate_path;
    for (int64_t i = 0; i < order; i++)
        path[i] *= 1 - rate;
    MFCMA_TRY(mfcma_read_column(backend, MFCMA_MEAN_SHIFT, 0, self->columns, error));
    mfcma_load_operand(&self->matrix, self->columns);
    mfcma_add_whitened(&self->matrix, sqrt(now->effective_parents * rate * (2 - rate)), path);
    const double warmed_up = sqrt(1 - pow(1 - rate, 2 * (double)(now->number + 1)));
    const double length = path_length(self, now);
    update->conjugate_path = (mfcma_conjugate_path){length, rate};
    update->path_stalled |= !now->step.keeps_sigma && length / warmed_up >= 1.4 + 2 / (n + 1);
    return MFCMA_OK;
}

/* C ← (1 − c_1 − c_μ·Σw)·C + c_1·p_c·p_cᵀ + c_μ·Σ w_i·y_i·y_iᵀ */
static void update_covariance(const mfcma_cma *self, const mfcma_generation *now, bool stalled) {
    const mfcma_matrix *c = &self->matrix;
    const int64_t population = mfcma_ranked(now);
    const double lost_by_stalling = stalled ? now->path_rate * (2 - now->path_rate) : 0;
    double weight_sum = 0;
    for (int64_t rank = 0; rank < population; rank++)
        weight_sum += self->rank_weights[mfcma_full_rank(now, rank)];
    mfcma_scale_covariance(c, 1 - self->rates.rank_one * (1 - lost_by_stalling) -
                                  self->rates.rank_mu * weight_sum);
    mfcma_load_operand(c, now->evolution_path);
    mfcma_add_outer_product(c, self->rates.rank_one);
    for (int64_t rank = 0; rank < population; rank++) {
        double weight = self->rank_weights[mfcma_full_rank(now, rank)];
        if (weight == 0)
            continue;
        mfcma_load_operand(c, self->columns + now->ranking[rank] * c->n);
        if (weight < 0)
            weight *= (double)c->order / (mfcma_whitened_square(c) + 1e-30);
        mfcma_add_outer_product(c, self->rates.rank_mu * weight);
    }
}

static mfcma_status learn(void *state, const mfcma_generation *now, mfcma_backend *backend,
                          const mfcma_update *update, mfcma_scales *scales, mfcma_error *error) {
    mfcma_cma *self = state;
    const mfcma_matrix *c = &self->matrix;
    MFCMA_TRY(
        backend->ops->read(backend, MFCMA_DIRECTIONS, 0, mfcma_ranked(now), self->columns, error));
    update_covariance(self, now, update->path_stalled);
    if ((now->number + 1) % self->period == 0) {
        MFCMA_TRY(mfcma_decompose(c, error));
        scales->rescaled = mfcma_rescaling_for(c->axis_lengths[c->order - 1]);
        mfcma_scale_covariance(c, mfcma_square(scales->rescaled));
        for (int64_t j = 0; j < c->order; j++)
            c->axis_lengths[j] *= scales->rescaled;
        self->uploaded = false;
    }
    scales->least = c->axis_lengths[0];
    scales->most = c->axis_lengths[c->order - 1];
    return MFCMA_OK;
}

static void transfer(void *state, const mfcma_generation *now, mfcma_stream *stream) {
    const mfcma_cma *self = state;
    const mfcma_matrix *c = &self->matrix;
    mfcma_stream_finite(stream, c->covariance, c->order * c->order, 64);
    mfcma_stream_finite(stream, c->axes, c->order * c->order, 64);
    mfcma_stream_finite(stream, c->axis_lengths, c->order, 64);
    mfcma_stream_finite(stream, self->conjugate_path, c->order, 64);
    mfcma_stream_finite(stream, c->units, c->n, 64);
}

const mfcma_method mfcma_cma_method = {
    .name = "cma",
    .default_step_rule = "csa",
    .has_matrix = true,
    .pacing = MFCMA_BY_PATH,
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
};
