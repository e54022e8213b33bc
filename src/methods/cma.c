/* Matrix-based CMA-ES: the paper's first figure, or with modern constants Hansen's tutorial
 * (arXiv:1604.00772). It samples through the same seam, with A = S·B·√Λ·Bᵀ and s = 0. B·√Λ
 * gives the same distribution, but rounding decides B among equal eigenvalues, so back ends and
 * ranks would part ways in the second generation.
 *
 * C spans the free variables, in units of their first step sizes S. So neither fixed variables nor
 * unlike units add to its condition. */
#include <string.h>

#include "solver/search.h"
#include "support/error.h"

/* Rounding makes smaller eigenvalues meaningless. */
static const double most_condition = 1e15;

typedef struct cma {
    int64_t order;        /* of C */
    double *covariance;   /* C; the lower triangle is kept */
    double *axes;         /* B */
    double *axis_lengths; /* √Λ */
    double *sigma_path;   /* p_σ */
    double *units;        /* S, for all n variables */
    double *uploaded;     /* 1 while the archive holds C's root */
    double *vector, *whitened, *work;
    double *columns; /* directions on their way down, or axes on their way up */
} cma;

/* Points the members into `state`, and returns its size. Checkpoints keep it up to the units. */
static int64_t lay_out(const mfcma_search *search, double *state, cma *c) {
    const int64_t n = search->settings->n, order = mfcma_max(1, search->settings->free_variables);
    const struct {
        double **member;
        int64_t size;
    } parts[] = {{&c->covariance, order * order},
                 {&c->axes, order * order},
                 {&c->axis_lengths, order},
                 {&c->sigma_path, order},
                 {&c->units, n},
                 {&c->uploaded, 1},
                 {&c->vector, order},
                 {&c->whitened, order},
                 {&c->work, MFCMA_EIGEN_WORK_PER_ROW * order},
                 {&c->columns, n * mfcma_max(order, search->population_size)}};
    int64_t size = 0;
    c->order = order;
    for (int i = 0; i < MFCMA_COUNT_OF(parts); i++) {
        *parts[i].member = state ? state + size : NULL;
        size += parts[i].size;
    }
    return size;
}

static cma view(const mfcma_search *search) {
    cma c;
    lay_out(search, search->method_state, &c);
    return c;
}

static void choose_sizes(mfcma_settings *settings) {
    settings->population =
        settings->paper_constants ? 4 * settings->n : 4 + (int64_t)(3 * log((double)settings->n));
    settings->window = 0;
}

static void plan(mfcma_search *search) {
    cma c;
    search->constants.parents = search->population_size / 2;
    search->constants.state_size = lay_out(search, NULL, &c);
    search->constants.saved_state_size = 2 * c.order * (c.order + 1) + search->settings->n;
    search->shape.columns = c.order;
}

/* The tutorial's equations 49 to 53: the worse half is subtracted, as far as C stays positive. */
static void add_negative_weights(mfcma_search *search, double n) {
    const mfcma_constants *constants = &search->constants;
    double *weights = search->rank_weights, sum = 0, sum_of_squares = 0;
    for (int64_t rank = constants->parents; rank < search->population_size; rank++) {
        weights[rank] = log((double)(search->population_size + 1) / 2 / (double)(rank + 1));
        sum -= weights[rank];
        sum_of_squares += mfcma_square(weights[rank]);
    }
    const double c_1 = constants->rank_one_rate, c_mu = constants->rank_mu_rate;
    const double total = fmin(fmin(1 + c_1 / c_mu, 1 + 2 * sum * sum / sum_of_squares /
                                                           (constants->effective_parents + 2)),
                              (1 - c_1 - c_mu) / (n * c_mu));
    for (int64_t rank = constants->parents; rank < search->population_size; rank++)
        weights[rank] *= fmax(total, 0) / sum;
}

static void use_modern_constants(mfcma_search *search, double n) {
    mfcma_constants *constants = &search->constants;
    mfcma_use_logarithmic_weights(search, (double)(search->population_size + 1) / 2);
    const double mu = constants->effective_parents;
    constants->path_rate = (4 + mu / n) / (n + 4 + 2 * mu / n);
    constants->rank_one_rate = 2 / (mfcma_square(n + 1.3) + mu);
    constants->rank_mu_rate = fmin(1 - constants->rank_one_rate,
                                   2 * (0.25 + mu + 1 / mu - 2) / (mfcma_square(n + 2) + mu));
    add_negative_weights(search, n);
}

static void start(mfcma_search *search, const double *diagonal) {
    const cma c = view(search);
    mfcma_constants *constants = &search->constants;
    const bool paper = search->settings->paper_constants;
    const double n = (double)c.order;
    (paper ? mfcma_use_paper_constants : use_modern_constants)(search, n);
    const double mu = constants->effective_parents;
    constants->sigma_path_rate = (mu + 2) / (n + mu + (paper ? 3 : 5));
    constants->sigma_damping =
        1 + 2 * fmax(0, sqrt((mu - 1) / (n + 1)) - 1) + constants->sigma_path_rate;
    /* C changes slowly enough for its O(n³) decomposition to be spread over generations. */
    constants->period =
        paper ? 1 : 1 + (int64_t)(0.5 / (n * (constants->rank_one_rate + constants->rank_mu_rate)));
    mfcma_load_lapack(&constants->dsyev, NULL);
    memcpy(c.units, diagonal, (size_t)search->settings->n * sizeof(double));
    for (int64_t i = 0; i < c.order; i++)
        c.covariance[i * c.order + i] = c.axes[i * c.order + i] = c.axis_lengths[i] = 1;
}

static int64_t saved_columns(const mfcma_search *search) {
    return 0;
}

/* From all n variables to C's coordinates, in c->vector. */
static void reduce(const cma *c, int64_t n, const double *full) {
    for (int64_t i = 0, row = 0; i < n && row < c->order; i++)
        if (c->units[i] > 0)
            c->vector[row++] = full[i] / c->units[i];
}

static double dot(const double *a, const double *b, int64_t count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

static void add_scaled(double *restrict sum, double scale, const double *restrict values,
                       int64_t count) {
    for (int64_t i = 0; i < count; i++)
        sum[i] += scale * values[i];
}

/* Column j of S·B·√Λ·Bᵀ, over all n variables. */
static void write_root_column(const cma *c, int64_t n, int64_t j) {
    memset(c->vector, 0, (size_t)c->order * sizeof(double));
    for (int64_t k = 0; k < c->order; k++)
        add_scaled(c->vector, c->axis_lengths[k] * c->axes[k * c->order + j],
                   c->axes + k * c->order, c->order);
    for (int64_t i = 0, row = 0; i < n; i++)
        c->columns[j * n + i] =
            c->units[i] > 0 && row < c->order ? c->units[i] * c->vector[row++] : 0;
}

static mfcma_status weigh_archive(mfcma_search *search, mfcma_sampling *sampling,
                                  mfcma_error *error) {
    const cma c = view(search);
    sampling->filled = c.order;
    if (*c.uploaded != 0)
        return MFCMA_OK;
    for (int64_t j = 0; j < c.order; j++) {
        search->column_weights[j] = 1;
        write_root_column(&c, search->settings->n, j);
    }
    MFCMA_TRY(
        search->backend->ops->write(search->backend, MFCMA_ARCHIVE, 0, c.order, c.columns, error));
    *c.uploaded = 1;
    return MFCMA_OK;
}

/* z = Λ^−½·Bᵀ·y, from c->vector to c->whitened. */
static void whiten(const cma *c) {
    for (int64_t j = 0; j < c->order; j++)
        c->whitened[j] = dot(c->axes + j * c->order, c->vector, c->order) / c->axis_lengths[j];
}

/* p_σ ← (1 − c_σ)·p_σ + √(μ_eff·c_σ·(2 − c_σ))·B·z̄. While it is long, p_c stalls (h_σ). */
static void update_sigma_path(mfcma_search *search, const cma *c) {
    const double n = (double)c->order, rate = search->constants.sigma_path_rate;
    const double gain = sqrt(search->constants.effective_parents * rate * (2 - rate));
    reduce(c, search->settings->n, search->mean_shift);
    whiten(c);
    for (int64_t i = 0; i < c->order; i++)
        c->sigma_path[i] *= 1 - rate;
    for (int64_t j = 0; j < c->order; j++)
        add_scaled(c->sigma_path, gain * c->whitened[j], c->axes + j * c->order, c->order);
    const double expected_length = sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n));
    const double warmed_up = sqrt(1 - pow(1 - rate, 2 * (double)(search->generation + 1)));
    search->step.sigma_path_length =
        sqrt(dot(c->sigma_path, c->sigma_path, c->order)) / expected_length;
    if (search->settings->step_rule != &mfcma_fixed_rule)
        search->path_stalled |= search->step.sigma_path_length / warmed_up >= 1.4 + 2 / (n + 1);
}

static void add_outer_product(const cma *c, double weight) {
    for (int64_t j = 0; j < c->order; j++)
        add_scaled(c->covariance + j * c->order + j, weight * c->vector[j], c->vector + j,
                   c->order - j);
}

static void scale_covariance(const cma *c, double factor) {
    for (int64_t i = 0; i < c->order * c->order; i++)
        c->covariance[i] *= factor;
}

/* C ← (1 − c_1 − c_μ·Σw)·C + c_1·p_c·p_cᵀ + c_μ·Σ w_i·y_i·y_iᵀ */
static void update_covariance(const mfcma_search *search, const cma *c) {
    const mfcma_constants *constants = &search->constants;
    const int64_t n = search->settings->n;
    const double lost_by_stalling =
        search->path_stalled ? constants->path_rate * (2 - constants->path_rate) : 0;
    double weight_sum = 0;
    for (int64_t rank = 0; rank < search->population_size; rank++)
        weight_sum += search->rank_weights[rank];
    scale_covariance(c, 1 - constants->rank_one_rate * (1 - lost_by_stalling) -
                            constants->rank_mu_rate * weight_sum);
    reduce(c, n, search->evolution_path);
    add_outer_product(c, constants->rank_one_rate);
    for (int64_t rank = 0; rank < search->population_size; rank++) {
        double weight = search->rank_weights[rank];
        if (weight == 0)
            continue;
        reduce(c, n, c->columns + search->ranking[rank] * n);
        if (weight < 0) {
            whiten(c);
            weight *= (double)c->order / (dot(c->whitened, c->whitened, c->order) + 1e-30);
        }
        add_outer_product(c, constants->rank_mu_rate * weight);
    }
}

/* C = B·Λ·Bᵀ */
static mfcma_status decompose(mfcma_search *search, const cma *c, mfcma_error *error) {
    double *eigenvalues = c->axis_lengths;
    memcpy(c->axes, c->covariance, (size_t)(c->order * c->order) * sizeof(double));
    MFCMA_TRY(mfcma_eigendecompose(search->constants.dsyev, c->order, c->axes, eigenvalues, c->work,
                                   error));
    const double lift = fmax(0, fabs(eigenvalues[c->order - 1]) / most_condition - eigenvalues[0]);
    for (int64_t j = 0; j < c->order; j++) {
        c->covariance[j * c->order + j] += lift;
        c->axis_lengths[j] = sqrt(eigenvalues[j] + lift);
    }
    const double factor = mfcma_renormalise(search, c->axis_lengths[c->order - 1]);
    scale_covariance(c, factor * factor);
    for (int64_t j = 0; j < c->order; j++)
        c->axis_lengths[j] *= factor;
    *c->uploaded = 0;
    return MFCMA_OK;
}

static mfcma_status learn(mfcma_search *search, mfcma_error *error) {
    const cma c = view(search);
    update_sigma_path(search, &c);
    mfcma_update_evolution_path(search);
    MFCMA_TRY(search->backend->ops->read(search->backend, MFCMA_DIRECTIONS, 0,
                                         search->population_size, c.columns, error));
    update_covariance(search, &c);
    if ((search->generation + 1) % search->constants.period == 0)
        MFCMA_TRY(decompose(search, &c, error));
    search->min_scale = c.axis_lengths[0];
    search->max_scale = c.axis_lengths[c.order - 1];
    return MFCMA_OK;
}

const mfcma_method mfcma_cma_method = {
    .name = "cma",
    .has_matrix = true,
    .default_step_rule = &mfcma_csa_rule,
    .choose_sizes = choose_sizes,
    .plan = plan,
    .start = start,
    .saved_columns = saved_columns,
    .weigh_archive = weigh_archive,
    .weigh_directions = mfcma_weigh_by_rank,
    .learn = learn,
};
