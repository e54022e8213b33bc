/* The oracle: backend.h's formulas as plain loops in double. With precision 32 it only rounds what
 * the other back ends store in float. */
#include <string.h>

#include "backends/reference/formulas.h"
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
    const int64_t first = array == MFCMA_DIRECTIONS ? self->base.directions.first : 0;
    return self->array[array] + (j - first) * self->base.shape.n;
}

static double *normals_of(const reference *self, int64_t j) {
    return self->normals + (j - self->base.directions.first) * self->base.shape.n;
}

static double rounded(const reference *self, double value) {
    return self->base.shape.precision == 32 ? (double)(float)value : value;
}

static mfcma_footprint footprint(const mfcma_shape *shape) {
    const double columns = (double)(mfcma_vectors_held(shape) + 1 + shape->columns +
                                    2 * shape->most_directions + shape->most_points);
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
        if (array == MFCMA_BEST || mfcma_holds(shape, array))
            made.array[array] = mfcma_arena_take(&arena, 1, column_bytes);
    made.array[MFCMA_ARCHIVE] = mfcma_arena_take(&arena, shape->columns, column_bytes);
    made.array[MFCMA_DIRECTIONS] = mfcma_arena_take(&arena, shape->most_directions, column_bytes);
    made.normals = mfcma_arena_take(&arena, shape->most_directions, column_bytes);
    made.points = mfcma_arena_take(&arena, shape->most_points, column_bytes);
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
    double *y = column(self, MFCMA_DIRECTIONS, j), *z = normals_of(self, j);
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

/* x = map(m ± σy), or an extra point */
static double point_coordinate(const reference *self, int64_t point, int64_t i) {
    const mfcma_sampling *sampling = &self->base.sampling;
    const int64_t paired = 2 * sampling->layout.pairs,
                  extra = point - sampling->layout.directions - sampling->layout.pairs;
    double x = self->array[MFCMA_MEAN][i];
    if (extra >= 0)
        x = self->array[sampling->extra[extra].base][i] +
            sampling->extra[extra].step * self->array[sampling->extra[extra].vector][i];
    else if (point < paired)
        x += (point % 2 == 0 ? 1 : -1) * sampling->sigma *
             column(self, MFCMA_DIRECTIONS, point / 2)[i];
    else
        x += sampling->sigma * column(self, MFCMA_DIRECTIONS, point - paired / 2)[i];
    return rounded(self, mfcma_reference_map(&self->base.shape.map, self->array, i, x));
}

static mfcma_status sample(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_range points, mfcma_error *error) {
    reference *self = (reference *)backend;
    const mfcma_shape *shape = &backend->shape;
    mfcma_note_sample(backend, sampling, points);
    for (int64_t j = backend->directions.first; j < backend->directions.end; j++)
        draw_direction(self, j);
    for (int64_t point = points.first; point < points.end; point++)
        for (int64_t i = 0; i < shape->n; i++)
            mfcma_set_element(self->points, shape->precision, (point - points.first) * shape->n + i,
                              point_coordinate(self, point, i));
    return MFCMA_OK;
}

static mfcma_status view(mfcma_backend *backend, bool on_device, mfcma_batch *batch,
                         mfcma_error *error) {
    batch->x = ((reference *)backend)->points;
    batch->count = mfcma_length(backend->points);
    batch->stride = backend->shape.n;
    return MFCMA_OK;
}

static mfcma_status keep_best(mfcma_backend *backend, int64_t point, mfcma_error *error) {
    reference *self = (reference *)backend;
    for (int64_t i = 0; i < backend->shape.n; i++)
        self->array[MFCMA_BEST][i] = point_coordinate(self, point, i);
    return MFCMA_OK;
}

static double term_of(mfcma_array sum, const mfcma_sum_weights *weights, int64_t j, double y,
                      double z) {
    if (sum == MFCMA_MAGNITUDE)
        return fabs(y);
    return weights->of[sum][j] * (sum == MFCMA_SQUARE_SUM ? z * z : y);
}

static mfcma_status accumulate(mfcma_backend *backend, const mfcma_sum_weights *weights,
                               mfcma_error *error) {
    reference *self = (reference *)backend;
    const mfcma_range owned = mfcma_owned_directions(backend->sampling.layout, backend->points);
    for (mfcma_array sum = 0; sum < MFCMA_SUM_COUNT; sum++)
        for (int64_t i = 0; self->array[sum] && (sum == MFCMA_MAGNITUDE || weights->of[sum]) &&
                            i < backend->shape.n;
             i++) {
            self->array[sum][i] = 0;
            for (int64_t j = owned.first; j < owned.end; j++)
                self->array[sum][i] += term_of(
                    sum, weights, j, column(self, MFCMA_DIRECTIONS, j)[i], normals_of(self, j)[i]);
        }
    return MFCMA_OK;
}

static mfcma_status advance(mfcma_backend *backend, const mfcma_pass_list *passes,
                            mfcma_range next_directions, const double **mean_shift,
                            mfcma_error *error) {
    double *const *array = ((reference *)backend)->array;
    for (int i = 0; i < passes->count; i++)
        mfcma_reference_pass(passes->pass[i], array, passes->evolution_path, backend->shape.n);
    *mean_shift = array[MFCMA_MEAN_SHIFT];
    return MFCMA_OK;
}

static mfcma_status apply(mfcma_backend *backend, mfcma_pass *pass, mfcma_error *error) {
    mfcma_reference_pass(pass, ((reference *)backend)->array, NULL, backend->shape.n);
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
    .accumulate = accumulate,
    .advance = advance,
    .apply = apply,
    .store = store,
    .scale_archive = scale_archive,
    .read = read_columns,
    .write = write_columns,
};
