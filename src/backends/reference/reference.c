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
    double *y, *z; /* the direction drawn last */
    void *points;  /* X */
} reference;

static double *column(const reference *self, mfcma_array array, int64_t j) {
    const int64_t first = array == MFCMA_DIRECTIONS ? self->base.directions.first : 0;
    return self->array[array] + (j - first) * self->base.shape.n;
}

static double rounded(const reference *self, double value) {
    return self->base.shape.precision == 32 ? (double)(float)value : value;
}

static void round_as_stored(const reference *self, mfcma_array array, double *values,
                            int64_t count) {
    for (int64_t i = 0; i < count && mfcma_precision_of(&self->base.shape, array) == 32; i++)
        values[i] = (float)values[i];
}

static int64_t kept_directions(const mfcma_shape *shape) {
    return shape->keeps_directions ? shape->most_directions : 0;
}

static mfcma_footprint footprint(const mfcma_shape *shape) {
    double columns = (double)(2 + MFCMA_KEPT_POINTS + shape->columns + kept_directions(shape) +
                              shape->most_points);
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++)
        columns += mfcma_holds(shape, vector);
    return (mfcma_footprint){.host = sizeof(double) * columns * (double)shape->n};
}

static void destroy(mfcma_backend *backend) {
    mfcma_arena_free(&((reference *)backend)->arena);
}

static mfcma_status create(const mfcma_shape *shape, mfcma_backend **backend, mfcma_error *error) {
    mfcma_arena arena = {0};
    const size_t column_bytes = (size_t)shape->n * sizeof(double);
    reference made = {
        .base = {.ops = &mfcma_reference_backend, .shape = *shape, .reserved = shape->columns}};
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++)
        if (mfcma_holds(shape, vector))
            made.array[vector] = mfcma_arena_take(&arena, 1, column_bytes);
    made.array[MFCMA_KEPT] = mfcma_arena_take(&arena, MFCMA_KEPT_POINTS, column_bytes);
    made.array[MFCMA_ARCHIVE] = mfcma_arena_take(&arena, shape->columns, column_bytes);
    made.array[MFCMA_DIRECTIONS] = mfcma_arena_take(&arena, kept_directions(shape), column_bytes);
    made.y = mfcma_arena_take(&arena, 1, column_bytes);
    made.z = mfcma_arena_take(&arena, 1, column_bytes);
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

static mfcma_status reserve(mfcma_backend *backend, int64_t columns, mfcma_error *error) {
    return MFCMA_OK;
}

static double draw_at(const mfcma_shape *shape, uint64_t first_word, uint64_t row) {
    static const double levels[] = {MFCMA_COARSE_LEVELS};
    if (shape->draws == MFCMA_NORMAL_DRAWS)
        return mfcma_normal_at(shape->seed, MFCMA_STREAM_POPULATION, first_word + row);
    const bool is_sign = shape->draws == MFCMA_SIGN_DRAWS;
    const uint32_t word =
        mfcma_word_at(shape->seed, MFCMA_STREAM_POPULATION, first_word + row / (is_sign ? 32 : 8));
    if (is_sign)
        return (word >> row % 32) % 2 == 1 ? -1 : 1;
    const uint32_t digit = (word >> 4 * (row % 8)) % 16;
    return digit < 8 ? levels[digit] : -levels[digit - 8];
}

/* y = A·(c∘w) + s·D∘z */
static void draw_direction(reference *self, int64_t j) {
    const mfcma_shape *shape = &self->base.shape;
    const mfcma_sampling *sampling = &self->base.sampling;
    const uint64_t w_position = mfcma_stream_position(shape, sampling->stream_offset, j);
    const uint64_t z_position = w_position + (uint64_t)mfcma_weight_rows(shape);
    double *y = self->y, *z = self->z;
    for (int64_t i = 0; i < shape->n; i++) {
        z[i] = draw_at(shape, z_position, (uint64_t)i);
        y[i] = sampling->isotropic_scale * self->array[MFCMA_DIAGONAL][i] * z[i];
    }
    for (int64_t k = 0; k < sampling->filled; k++) {
        const double w =
            mfcma_normal_at(shape->seed, MFCMA_STREAM_POPULATION, w_position + (uint64_t)k);
        for (int64_t i = 0; i < shape->n; i++)
            y[i] += column(self, MFCMA_ARCHIVE, k)[i] * sampling->column_weights[k] * w;
    }
}

/* x = map(m ± σy), or an extra point. `x` holds numbers of the given precision. */
static void make_point(reference *self, int64_t point, void *x, int precision) {
    const mfcma_shape *shape = &self->base.shape;
    const mfcma_sampling *sampling = &self->base.sampling;
    const int64_t pairs = sampling->layout.pairs,
                  extra = point - sampling->layout.directions - pairs;
    const int64_t direction = point < 2 * pairs ? point / 2 : point - pairs;
    const double *base = self->array[MFCMA_MEAN], *offset = self->y;
    double step = point < 2 * pairs && point % 2 == 1 ? -sampling->sigma : sampling->sigma;
    if (point < sampling->hops.count)
        step = 0;
    if (extra >= 0) {
        base = self->array[sampling->extra[extra].base];
        offset = self->array[sampling->extra[extra].vector];
        step = sampling->extra[extra].step;
    } else {
        draw_direction(self, direction);
    }
    if (extra < 0 && shape->keeps_directions)
        memcpy(column(self, MFCMA_DIRECTIONS, direction), self->y,
               (size_t)shape->n * sizeof(double));
    const int64_t hop = point < 2 || point >= sampling->hops.count
                            ? -1
                            : (sampling->hops.first + point - 2) % sampling->hops.sweep;
    for (int64_t i = 0, integers = 0; i < shape->n; i++) {
        const bool is_integer =
            shape->map.rounds && self->array[shape->map.operand[MFCMA_MAP_IS_INTEGER]][i] != 0;
        const int length = is_integer ? (hop == 2 * integers) - (hop == 2 * integers + 1) : 0;
        integers += is_integer;
        mfcma_set_element(x, precision, i,
                          rounded(self, mfcma_reference_map(&shape->map, self->array, i,
                                                            base[i] + step * offset[i], length)));
    }
}

static void *sampled_point(const reference *self, int64_t point) {
    const mfcma_shape *shape = &self->base.shape;
    return (char *)self->points +
           (point - self->base.points.first) * shape->n * shape->precision / 8;
}

static mfcma_status sample(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_range points, mfcma_error *error) {
    reference *self = (reference *)backend;
    mfcma_note_sample(backend, sampling, points);
    for (int64_t point = points.first; point < points.end; point++)
        make_point(self, point, sampled_point(self, point), backend->shape.precision);
    return MFCMA_OK;
}

static mfcma_status view(mfcma_backend *backend, mfcma_range points,
                         const mfcma_stand_in *stand_ins, bool on_device, mfcma_batch *batch,
                         mfcma_error *error) {
    const reference *self = (reference *)backend;
    batch->x = sampled_point(self, points.first);
    for (int64_t point = points.first; stand_ins && point < points.end; point++) {
        const mfcma_stand_in s = stand_ins[point - points.first];
        for (int64_t i = 0; s.place >= 0 && i < backend->shape.n; i++)
            mfcma_set_element(sampled_point(self, point), backend->shape.precision, i,
                              i == s.variable ? s.value : column(self, MFCMA_KEPT, s.place)[i]);
    }
    return MFCMA_OK;
}

static mfcma_status keep(mfcma_backend *backend, int64_t point, int place, mfcma_error *error) {
    reference *self = (reference *)backend;
    if (point >= 0)
        make_point(self, point, column(self, MFCMA_KEPT, place), 64);
    return MFCMA_OK;
}

static void add_direction(const reference *self, mfcma_array sum, double weight) {
    for (int64_t i = 0; i < self->base.shape.n; i++)
        self->array[sum][i] += weight * (sum == MFCMA_MAGNITUDE    ? fabs(self->y[i])
                                         : sum == MFCMA_SQUARE_SUM ? self->z[i] * self->z[i]
                                                                   : self->y[i]);
}

static mfcma_status accumulate(mfcma_backend *backend, const mfcma_sum_weights *weights,
                               mfcma_error *error) {
    reference *self = (reference *)backend;
    const mfcma_range owned =
        mfcma_owned_directions(backend->sampling.layout, backend->sampling.share);
    mfcma_array sums[MFCMA_SUM_COUNT];
    const int count = mfcma_list_sums(&backend->shape, weights, sums);
    for (int k = 0; k < count; k++)
        memset(self->array[sums[k]], 0, (size_t)backend->shape.n * sizeof(double));
    for (int64_t j = owned.first; j < owned.end; j++) {
        if (backend->shape.keeps_directions)
            memcpy(self->y, column(self, MFCMA_DIRECTIONS, j),
                   (size_t)backend->shape.n * sizeof(double));
        else
            draw_direction(self, j);
        for (int k = 0; k < count; k++)
            add_direction(self, sums[k], sums[k] == MFCMA_MAGNITUDE ? 1 : weights->of[sums[k]][j]);
    }
    for (int k = 0; k < count; k++)
        round_as_stored(self, sums[k], self->array[sums[k]], backend->shape.n);
    return MFCMA_OK;
}

static mfcma_status run_passes(mfcma_backend *backend, const mfcma_pass_list *passes,
                               mfcma_error *error) {
    reference *self = (reference *)backend;
    const int64_t n = backend->shape.n;
    double *path = self->y;
    for (int64_t i = 0; i < n; i++)
        path[i] = passes->path_column < 0
                      ? 0
                      : mfcma_element(passes->evolution_path, backend->shape.precision, i);
    for (int i = 0; i < passes->count; i++) {
        const int *operand = passes->pass[i]->operand;
        mfcma_reference_pass(passes->pass[i], self->array, path, n);
        for (int k = 0; k < MFCMA_MOST_OPERANDS; k++)
            round_as_stored(self, operand[k], self->array[operand[k]], n);
    }
    return MFCMA_OK;
}

static mfcma_status cumulate(mfcma_backend *backend, const mfcma_cumulation *cumulation,
                             mfcma_range next_directions, mfcma_error *error) {
    reference *self = (reference *)backend;
    const mfcma_shape *shape = &backend->shape;
    void *staged = self->y;
    for (int64_t i = 0; i < shape->n; i++)
        mfcma_set_element(staged, shape->precision, i, self->array[cumulation->source][i]);
    cumulation->update(cumulation->context, (mfcma_range){0, shape->n}, staged, staged);
    for (int64_t i = 0; i < shape->n && cumulation->column >= 0; i++)
        column(self, MFCMA_ARCHIVE, cumulation->column)[i] =
            mfcma_element(staged, shape->precision, i);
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
    memcpy(column(self, array, first_column), values,
           (size_t)(count * backend->shape.n) * sizeof(double));
    round_as_stored(self, array, column(self, array, first_column), count * backend->shape.n);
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
    .walker = &mfcma_reference_walker,
    .footprint = footprint,
    .create = create,
    .destroy = destroy,
    .sample = sample,
    .view = view,
    .keep = keep,
    .accumulate = accumulate,
    .reserve = reserve,
    .run = run_passes,
    .cumulate = cumulate,
    .store = store,
    .scale_archive = scale_archive,
    .read = read_columns,
    .write = write_columns,
};
