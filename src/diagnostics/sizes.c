/* One made-up generation beside the reference's: with every kind of draws and of sums, and on each
 * side of the sizes at which a back end divides its work in another way. */
#include "diagnostics/workbench.h"
#include "support/numbers.h"

enum { MOST_COLUMNS = 65, KEPT_PLACE = 1 };
/* A bit for each sum beside Δ, and one for a shape that keeps Y. */
enum { SECOND = 1, SQUARES = 2, KEEPS = 4 };

typedef struct size_case {
    int64_t n, directions, columns;
    mfcma_draws draws;
    int sums, precision;
} size_case;

static const size_case edges[] = {
    /* More directions than a warp, and more columns than a row of weights is padded to. */
    {1031, 67, MOST_COLUMNS, MFCMA_COARSE_DRAWS, SECOND | SQUARES, 32},
    {261, 67, MOST_COLUMNS, MFCMA_NORMAL_DRAWS, SECOND | SQUARES, 64},
    {261, 67, MOST_COLUMNS, MFCMA_NORMAL_DRAWS, KEEPS, 32},
    /* The deepest archive that takes no GEMM, and one whose blocks place several groups. */
    {261, 67, MOST_COLUMNS - 1, MFCMA_COARSE_DRAWS, SECOND | SQUARES, 32},
    {3, 33000, 3, MFCMA_SIGN_DRAWS, 0, 32},
    /* Sums in splits, each of which has its own part of a shallow archive's term. */
    {36, 300, 2, MFCMA_COARSE_DRAWS, SECOND | SQUARES, 64},
    {37, 300, 3, MFCMA_SIGN_DRAWS, SECOND, 32},
    /* The most splits, so that each places more than one group of directions. */
    {4, 33000, 1, MFCMA_COARSE_DRAWS, 0, 32},
    /* Rows enough to fill a card without splits, and more than the passes have blocks for. */
    {(1 << 19) + 1028, 2, 2, MFCMA_COARSE_DRAWS, 0, 32},
};

typedef struct trial {
    mfcma_verification *v;
    mfcma_backend *backend[2]; /* the reference, and the one under test */
    double *values[2], *weights;
    double column_weights[MOST_COLUMNS];
    mfcma_arena arena;
} trial;

static mfcma_shape shape_of(const mfcma_workbench *bench, const size_case *c) {
    const int64_t points = c->directions + 1;
    mfcma_shape shape = {.n = c->n,
                         .precision = c->precision,
                         .seed = bench->settings->setup.seed,
                         .draws = c->draws,
                         .columns = c->columns,
                         .first_columns = c->columns,
                         .most_points = points,
                         .most_directions = c->directions,
                         .share_points = points,
                         .generation_points = points,
                         .keeps_directions = (c->sums & KEEPS) != 0,
                         .vector[MFCMA_MEAN] = {"mean", true, true},
                         .vector[MFCMA_DIAGONAL] = {"diagonal", true},
                         .hardware = bench->settings->hardware};
    mfcma_declare_sum(&shape, MFCMA_MEAN_SHIFT);
    if (c->sums & SECOND)
        mfcma_declare_sum(&shape, MFCMA_SECOND_SUM);
    if (c->sums & SQUARES)
        mfcma_declare_sum(&shape, MFCMA_SQUARE_SUM);
    if (c->sums & KEEPS)
        mfcma_declare_sum(&shape, MFCMA_MAGNITUDE);
    return shape;
}

/* The last row is the largest, so that a maximum shows whether it was reached. */
static mfcma_status fill(trial *t, mfcma_array array, int64_t column, mfcma_error *error) {
    const int64_t n = t->backend[0]->shape.n;
    for (int64_t i = 0; i < n; i++)
        t->values[0][i] = (i + 1 < n ? mfcma_made_up(array + column, i) : 2) +
                          (array == MFCMA_DIAGONAL ? 1.5 : 0);
    for (int k = 0; k < 2; k++)
        MFCMA_TRY(mfcma_write_column(t->backend[k], array, column, t->values[0], error));
    return MFCMA_OK;
}

static mfcma_status compare(trial *t, mfcma_checked_stage stage, mfcma_array array, int64_t first,
                            int64_t count, mfcma_error *error) {
    for (int k = 0; k < 2; k++)
        MFCMA_TRY(
            t->backend[k]->ops->read(t->backend[k], array, first, count, t->values[k], error));
    mfcma_compare(t->v, stage, t->values[0], t->values[1], count * t->backend[0]->shape.n, 1);
    return MFCMA_OK;
}

/* The last point is kept, and the sums are made. */
static mfcma_status run_generation(trial *t, int k, const size_case *c, mfcma_error *error) {
    mfcma_backend *backend = t->backend[k];
    const mfcma_range all = {0, backend->shape.most_points};
    const mfcma_sampling sampling = {.layout = {c->directions, 1},
                                     .share = all,
                                     .filled = c->columns,
                                     .column_weights = t->column_weights,
                                     .isotropic_scale = 0.75,
                                     .sigma = 0.5};
    const mfcma_sum_weights weights = {{t->weights, c->sums & SECOND ? t->weights + 1 : NULL,
                                        c->sums & SQUARES ? t->weights + 2 : NULL}};
    mfcma_batch batch = {0};
    MFCMA_TRY(backend->ops->sample(backend, &sampling, all, error));
    MFCMA_TRY(backend->ops->view(backend, all, NULL, false, &batch, error));
    for (int64_t i = 0; i < all.end * c->n; i++)
        t->values[k][i] = mfcma_element(batch.x, c->precision, i);
    MFCMA_TRY(backend->ops->keep(backend, all.end - 1, KEPT_PLACE, error));
    return backend->ops->accumulate(backend, &weights, error);
}

static mfcma_status compare_generation(trial *t, const size_case *c, mfcma_error *error) {
    for (int k = 0; k < 2; k++)
        MFCMA_TRY(run_generation(t, k, c, error));
    mfcma_compare(t->v, MFCMA_CHECK_POINTS, t->values[0], t->values[1], (c->directions + 1) * c->n,
                  1);
    MFCMA_TRY(mfcma_read_column(t->backend[1], MFCMA_KEPT, KEPT_PLACE, t->values[0], error));
    mfcma_compare(t->v, MFCMA_CHECK_BEST, t->values[1] + c->directions * c->n, t->values[0], c->n,
                  0);
    for (mfcma_array sum = 0; sum < MFCMA_SUM_COUNT; sum++)
        if (mfcma_holds(&t->backend[0]->shape, sum))
            MFCMA_TRY(compare(t, MFCMA_CHECK_SUMS, sum, 0, 1, error));
    return MFCMA_OK;
}

static mfcma_status compare_totals(trial *t, mfcma_error *error) {
    mfcma_pass pass[2];
    for (int k = 0; k < 2; k++) {
        pass[k] = (mfcma_pass){mfcma_measure_spread_pass,
                               {MFCMA_MEAN, MFCMA_DIAGONAL, MFCMA_DIAGONAL},
                               .with.measure_spread.unit = 1};
        MFCMA_TRY(mfcma_apply(t->backend[k], &pass[k], error));
    }
    for (int k = 0; k < mfcma_totals_of(pass[0].kind); k++)
        mfcma_compare(t->v, MFCMA_CHECK_PASSES, &pass[0].total[k], &pass[1].total[k], 1, 0);
    return MFCMA_OK;
}

static mfcma_status compare_squares(trial *t, const size_case *c, mfcma_error *error) {
    const mfcma_sampling sampling = {.filled = c->columns, .column_weights = t->column_weights};
    double *expected = t->values[0], *found = t->values[1];
    memset(expected, 0, (size_t)c->n * sizeof(double));
    for (int64_t column = 0; column < c->columns; column++) {
        MFCMA_TRY(mfcma_read_column(t->backend[0], MFCMA_ARCHIVE, column, found, error));
        for (int64_t i = 0; i < c->n; i++)
            expected[i] += mfcma_square(t->column_weights[column] * found[i]);
    }
    memset(found, 0, (size_t)c->n * sizeof(double));
    MFCMA_TRY(t->backend[1]->ops->add_archive_squares(t->backend[1], &sampling, found, error));
    mfcma_compare(t->v, MFCMA_CHECK_PASSES, expected, found, c->n, 0);
    return MFCMA_OK;
}

static mfcma_status compare_case(trial *t, const mfcma_workbench *bench, const size_case *c,
                                 mfcma_error *error) {
    const mfcma_shape shape = shape_of(bench, c);
    MFCMA_TRY(mfcma_reference_backend.create(&shape, &t->backend[0], error));
    MFCMA_TRY(bench->settings->backend->create(&shape, &t->backend[1], error));
    for (int k = 0; k < 2; k++)
        t->values[k] = mfcma_arena_take(&t->arena, mfcma_max(shape.most_points, c->columns) * c->n,
                                        sizeof(double));
    t->weights = mfcma_arena_take(&t->arena, c->directions + 2, sizeof(double));
    if (t->arena.failed)
        return MFCMA_NO_MEMORY(error, "the comparison's buffers");
    for (int64_t j = 0; j < c->directions + 2; j++)
        t->weights[j] = mfcma_made_up(0, j);
    MFCMA_TRY(fill(t, MFCMA_MEAN, 0, error));
    MFCMA_TRY(fill(t, MFCMA_DIAGONAL, 0, error));
    for (int64_t column = 0; column < c->columns; column++) {
        t->column_weights[column] = 1 / (1 + 0.125 * (double)column);
        MFCMA_TRY(fill(t, MFCMA_ARCHIVE, column, error));
    }
    MFCMA_TRY(compare_generation(t, c, error));
    MFCMA_TRY(compare_totals(t, error));
    if (t->backend[1]->ops->add_archive_squares)
        MFCMA_TRY(compare_squares(t, c, error));
    for (int k = 0; k < 2; k++)
        MFCMA_TRY(t->backend[k]->ops->scale_archive(t->backend[k], 0.375, error));
    return compare(t, MFCMA_CHECK_ARCHIVE, MFCMA_ARCHIVE, 0, c->columns, error);
}

static mfcma_status check_case(mfcma_workbench *bench, size_case c, mfcma_error *error) {
    trial t = {bench->v};
    mfcma_format(t.v->current_case, sizeof t.v->current_case,
                 "dim %lld, %lld directions, %lld columns, %d bits, %d bits a draw", (long long)c.n,
                 (long long)c.directions, (long long)c.columns, c.precision,
                 mfcma_bits_per_draw(c.draws));
    const mfcma_status status = compare_case(&t, bench, &c, error);
    for (int k = 0; k < 2; k++)
        if (t.backend[k])
            t.backend[k]->ops->destroy(t.backend[k]);
    mfcma_arena_free(&t.arena);
    return status;
}

/* Each combination is a kernel of its own. Nobody sums the squares of signs. */
static mfcma_status check_kinds(mfcma_workbench *bench, int precision, mfcma_error *error) {
    for (int sums = 0; sums <= (SECOND | SQUARES); sums++)
        for (int is_deep = 0; is_deep < 2; is_deep++) {
            size_case c = {36 + is_deep, 5, 2 + is_deep, MFCMA_COARSE_DRAWS, sums, precision};
            MFCMA_TRY(check_case(bench, c, error));
            c.draws = MFCMA_SIGN_DRAWS;
            if (!(sums & SQUARES))
                MFCMA_TRY(check_case(bench, c, error));
        }
    return MFCMA_OK;
}

mfcma_status mfcma_check_sizes(mfcma_workbench *bench, mfcma_error *error) {
    MFCMA_TRY(check_kinds(bench, 32, error));
    MFCMA_TRY(check_kinds(bench, 64, error));
    for (int i = 0; i < MFCMA_COUNT_OF(edges); i++)
        MFCMA_TRY(check_case(bench, edges[i], error));
    return MFCMA_OK;
}
