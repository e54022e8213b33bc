/* The oracle: backend.h's formulas as plain loops in double. With precision 32 it only rounds what
 * the other back ends store in float. */
#include <string.h>

#include "backends/backend.h"
#include "support/error.h"
#include "support/memory.h"
#include "support/philox.h"

typedef struct reference {
    mfcma_backend base;
    mfcma_arena arena;
    double *array[MFCMA_DIRECTIONS + 1];
    double *normals; /* Z */
    void *points;    /* X */
} reference;

static double *column(const reference *self, mfcma_array array, int64_t j) {
    return self->array[array] + j * self->base.shape.n;
}

static double rounded(const reference *self, double value) {
    return self->base.shape.precision == 32 ? (double)(float)value : value;
}

static mfcma_footprint footprint(const mfcma_shape *shape) {
    const double columns =
        (double)(MFCMA_VECTOR_COUNT + 1 + shape->columns + 2 * shape->directions +
                 mfcma_sampled_points(shape) + MFCMA_MAX_EXTRAS);
    return (mfcma_footprint){.host = sizeof(double) * columns * (double)shape->n};
}

static void destroy(mfcma_backend *backend) {
    mfcma_arena_free(&((reference *)backend)->arena);
}

static mfcma_status create(const mfcma_shape *shape, mfcma_backend **backend, mfcma_error *error) {
    mfcma_arena arena = {0};
    const size_t column_bytes = (size_t)shape->n * sizeof(double);
    reference made = {.base = {.ops = &mfcma_reference_backend, .shape = *shape}};
    for (int array = 0; array <= MFCMA_BEST; array++)
        made.array[array] = mfcma_arena_take(&arena, 1, column_bytes);
    made.array[MFCMA_ARCHIVE] = mfcma_arena_take(&arena, shape->columns, column_bytes);
    made.array[MFCMA_DIRECTIONS] = mfcma_arena_take(&arena, shape->directions, column_bytes);
    made.normals = mfcma_arena_take(&arena, shape->directions, column_bytes);
    made.points =
        mfcma_arena_take(&arena, mfcma_sampled_points(shape) + MFCMA_MAX_EXTRAS, column_bytes);
    reference *self = mfcma_arena_take(&arena, 1, sizeof *self);
    if (!self) {
        mfcma_arena_free(&arena);
        return MFCMA_NO_MEMORY(error, "the reference back end");
    }
    *self = made;
    self->arena = arena;
    *backend = &self->base;
    return MFCMA_OK;
}

/* y = A·(c∘w) + s·D∘z */
static void draw_direction(reference *self, int64_t j) {
    const mfcma_shape *shape = &self->base.shape;
    const mfcma_sampling *sampling = &self->base.sampling;
    const uint64_t w_position = mfcma_stream_position(shape, sampling->stream_offset, j);
    const uint64_t z_position = w_position + (uint64_t)mfcma_weight_rows(shape);
    double *y = column(self, MFCMA_DIRECTIONS, j), *z = self->normals + j * shape->n;
    for (int64_t i = 0; i < shape->n; i++) {
        z[i] = mfcma_normal_at(shape->seed, MFCMA_STREAM_POPULATION, z_position + (uint64_t)i);
        y[i] = sampling->isotropic_scale * self->array[MFCMA_DIAGONAL][i] * z[i];
    }
    for (int64_t k = 0; k < sampling->filled; k++) {
        const double w =
            mfcma_normal_at(shape->seed, MFCMA_STREAM_POPULATION, w_position + (uint64_t)k);
        for (int64_t i = 0; i < shape->n; i++)
            y[i] += column(self, MFCMA_ARCHIVE, k)[i] * sampling->column_weights[k] * w;
    }
}

/* x = box(m ± σy), or box(m + a·P) for an extra point */
static double point_coordinate(const reference *self, int64_t point, int64_t i) {
    const mfcma_shape *shape = &self->base.shape;
    const mfcma_sampling *sampling = &self->base.sampling;
    double x = self->array[MFCMA_MEAN][i];
    if (point >= mfcma_sampled_points(shape))
        x += sampling->extra_steps[point - mfcma_sampled_points(shape)] *
             self->array[MFCMA_PROBE][i];
    else if (shape->mirrored)
        x += (point % 2 == 0 ? 1 : -1) * sampling->sigma *
             column(self, MFCMA_DIRECTIONS, point / 2)[i];
    else
        x += sampling->sigma * column(self, MFCMA_DIRECTIONS, point)[i];
    if (shape->bounded)
        x = mfcma_into_box(x, self->array[MFCMA_LOWER][i], self->array[MFCMA_UPPER][i],
                           self->array[MFCMA_MARGIN][i]);
    return rounded(self, x);
}

static mfcma_status sample(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_error *error) {
    reference *self = (reference *)backend;
    const mfcma_shape *shape = &backend->shape;
    backend->sampling = *sampling;
    for (int64_t j = 0; j < shape->directions; j++)
        draw_direction(self, j);
    for (int64_t point = 0; point < mfcma_sampled_points(shape) + sampling->extras; point++)
        for (int64_t i = 0; i < shape->n; i++)
            mfcma_set_element(self->points, shape->precision, point * shape->n + i,
                              point_coordinate(self, point, i));
    return MFCMA_OK;
}

static mfcma_status view(mfcma_backend *backend, bool on_device, mfcma_batch *batch,
                         mfcma_error *error) {
    batch->x = ((reference *)backend)->points;
    batch->count = mfcma_sampled_points(&backend->shape) + backend->sampling.extras;
    batch->stride = backend->shape.n;
    return MFCMA_OK;
}

static mfcma_status keep_best(mfcma_backend *backend, int64_t point, mfcma_error *error) {
    reference *self = (reference *)backend;
    for (int64_t i = 0; i < backend->shape.n; i++)
        self->array[MFCMA_BEST][i] = point_coordinate(self, point, i);
    return MFCMA_OK;
}

static mfcma_status sum(mfcma_backend *backend, const double *u, const double *v,
                        mfcma_error *error) {
    reference *self = (reference *)backend;
    const mfcma_shape *shape = &backend->shape;
    for (int64_t i = 0; i < shape->n; i++) {
        double mean_shift = 0, magnitude = 0, second_sum = 0;
        for (int64_t j = 0; j < shape->directions; j++) {
            const double y = column(self, MFCMA_DIRECTIONS, j)[i],
                         z = self->normals[j * shape->n + i];
            mean_shift += u[j] * y;
            magnitude += fabs(y);
            second_sum += v[j] * (shape->mirrored ? z * z : y);
        }
        self->array[MFCMA_MEAN_SHIFT][i] = mean_shift;
        self->array[MFCMA_MAGNITUDE][i] = magnitude;
        self->array[MFCMA_SECOND_SUM][i] = second_sum;
    }
    return MFCMA_OK;
}

static mfcma_status advance(mfcma_backend *backend, const mfcma_advance *step, mfcma_survey *survey,
                            const double **mean_shift, mfcma_error *error) {
    double *const *array = ((reference *)backend)->array;
    *survey = mfcma_empty_survey();
    for (int64_t i = 0; i < backend->shape.n; i++)
        mfcma_advance_at(step, array, backend->shape.bounded, i, step->path[i], survey->value, 1);
    *mean_shift = array[MFCMA_MEAN_SHIFT];
    return MFCMA_OK;
}

static mfcma_status adapt_diagonal(mfcma_backend *backend, const mfcma_diagonal_update *update,
                                   mfcma_error *error) {
    double *const *array = ((reference *)backend)->array;
    for (int64_t i = 0; i < backend->shape.n; i++)
        mfcma_adapt_coordinate(update, array[MFCMA_SECOND_SUM][i], &array[MFCMA_DIAGONAL_PATH][i],
                               &array[MFCMA_DIAGONAL][i]);
    return MFCMA_OK;
}

static mfcma_status read_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                 int64_t count, double *values, mfcma_error *error) {
    memcpy(values, column((reference *)backend, array, first_column),
           (size_t)(count * backend->shape.n) * sizeof(double));
    return MFCMA_OK;
}

static mfcma_status write_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                  int64_t count, const double *values, mfcma_error *error) {
    reference *self = (reference *)backend;
    for (int64_t i = 0; i < count * backend->shape.n; i++)
        column(self, array, first_column)[i] =
            array < MFCMA_VECTOR_COUNT ? values[i] : rounded(self, values[i]);
    return MFCMA_OK;
}

static mfcma_status store(mfcma_backend *backend, const int64_t *directions, int64_t count,
                          int64_t first_column, mfcma_error *error) {
    for (int64_t j = 0; j < count; j++)
        write_columns(backend, MFCMA_ARCHIVE, first_column + j, 1,
                      column((reference *)backend, MFCMA_DIRECTIONS, directions[j]), error);
    return MFCMA_OK;
}

static mfcma_status scale_archive(mfcma_backend *backend, double factor, mfcma_error *error) {
    for (int64_t i = 0; i < backend->shape.columns * backend->shape.n; i++)
        ((reference *)backend)->array[MFCMA_ARCHIVE][i] *= factor;
    return MFCMA_OK;
}

const mfcma_backend_ops mfcma_reference_backend = {
    .name = "reference",
    .footprint = footprint,
    .create = create,
    .destroy = destroy,
    .sample = sample,
    .view = view,
    .keep_best = keep_best,
    .sum = sum,
    .advance = advance,
    .adapt_diagonal = adapt_diagonal,
    .store = store,
    .scale_archive = scale_archive,
    .read = read_columns,
    .write = write_columns,
};
