#include "backends/sharded/sharded.h"

#include <string.h>

#include "support/error.h"
#include "support/memory.h"

enum { SUMS = MFCMA_SECOND_SUM - MFCMA_MEAN_SHIFT + 1 };

typedef struct sharded {
    mfcma_backend base;
    mfcma_backend *local;
    mfcma_group *group;
    double columns[]; /* what is being exchanged */
} sharded;

/* The first ranks take the odd directions, so the last take the extra points. */
void mfcma_slice_shape(const mfcma_group *group, mfcma_shape *shape) {
    const int64_t each = shape->all_directions / group->size,
                  odd = shape->all_directions % group->size;
    shape->first_direction = group->rank * each + mfcma_min(group->rank, odd);
    shape->directions = each + (group->rank < odd);
}

static int rank_of_extra(const sharded *self, int extra) {
    const int64_t size = self->group->size,
                  lighter_ranks = size - self->base.shape.all_directions % size;
    return (int)(size - 1 - extra % lighter_ranks);
}

/* A point's place in this rank's batch, or -1. */
static int64_t local_point(const sharded *self, int64_t point) {
    const mfcma_shape *slice = &self->local->shape;
    const int64_t extra = point - mfcma_sampled_points(&self->base.shape);
    if (extra < 0) {
        const int64_t place = point - slice->first_direction * (slice->mirrored ? 2 : 1);
        return place >= 0 && place < mfcma_sampled_points(slice) ? place : -1;
    }
    int64_t place = mfcma_sampled_points(slice);
    for (int earlier = 0; earlier < extra; earlier++)
        place += rank_of_extra(self, earlier) == self->group->rank;
    return rank_of_extra(self, (int)extra) == self->group->rank ? place : -1;
}

/* No rank goes on after another has failed, so none waits for ever. */
static mfcma_status agree(mfcma_backend *backend, mfcma_status status, mfcma_error *error) {
    return mfcma_group_agree(((sharded *)backend)->group, status, error);
}

static mfcma_status exchange(sharded *self, mfcma_status so_far, double *columns, int64_t count,
                             mfcma_error *error) {
    MFCMA_TRY(agree(&self->base, so_far, error));
    return mfcma_group_sum(self->group, columns, count * self->base.shape.n, error);
}

/* Reads a column that one rank owns; the others contribute zeros. */
static mfcma_status contribute(sharded *self, mfcma_array array, int64_t own_column, double *values,
                               mfcma_error *error) {
    if (own_column >= 0)
        return self->local->ops->read(self->local, array, own_column, 1, values, error);
    memset(values, 0, (size_t)self->base.shape.n * sizeof(double));
    return MFCMA_OK;
}

mfcma_status mfcma_gather_fitness(mfcma_backend *backend, const double *own, double *all,
                                  mfcma_error *error) {
    const sharded *self = (sharded *)backend;
    const int64_t count = mfcma_sampled_points(&backend->shape) + backend->sampling.extras;
    for (int64_t point = 0; point < count; point++) {
        const int64_t place = local_point(self, point);
        all[point] = place >= 0 ? own[place] : 0;
    }
    return mfcma_group_sum(self->group, all, count, error);
}

static mfcma_status sample(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_error *error) {
    sharded *self = (sharded *)backend;
    mfcma_sampling own = *sampling;
    own.extras = 0;
    for (int extra = 0; extra < sampling->extras; extra++)
        if (rank_of_extra(self, extra) == self->group->rank)
            own.extra_steps[own.extras++] = sampling->extra_steps[extra];
    backend->sampling = *sampling;
    return agree(backend, self->local->ops->sample(self->local, &own, error), error);
}

static mfcma_status keep_best(mfcma_backend *backend, int64_t point, mfcma_error *error) {
    sharded *self = (sharded *)backend;
    mfcma_backend *local = self->local;
    const int64_t place = local_point(self, point);
    mfcma_status status = place >= 0 ? local->ops->keep_best(local, place, error) : MFCMA_OK;
    if (status == MFCMA_OK)
        status = contribute(self, MFCMA_BEST, place >= 0 ? 0 : -1, self->columns, error);
    MFCMA_TRY(exchange(self, status, self->columns, 1, error));
    return agree(backend, local->ops->write(local, MFCMA_BEST, 0, 1, self->columns, error), error);
}

static mfcma_status sum(mfcma_backend *backend, const double *u, const double *v,
                        mfcma_error *error) {
    sharded *self = (sharded *)backend;
    mfcma_backend *local = self->local;
    const int64_t first = local->shape.first_direction, n = backend->shape.n;
    mfcma_status status = local->ops->sum(local, u + first, v + first, error);
    for (int i = 0; i < SUMS && status == MFCMA_OK; i++)
        status = local->ops->read(local, MFCMA_MEAN_SHIFT + i, 0, 1, self->columns + i * n, error);
    MFCMA_TRY(exchange(self, status, self->columns, SUMS, error));
    for (int i = 0; i < SUMS && status == MFCMA_OK; i++)
        status = local->ops->write(local, MFCMA_MEAN_SHIFT + i, 0, 1, self->columns + i * n, error);
    return agree(backend, status, error);
}

static mfcma_status advance(mfcma_backend *backend, const mfcma_advance *step, mfcma_survey *survey,
                            const double **mean_shift, mfcma_error *error) {
    sharded *self = (sharded *)backend;
    MFCMA_TRY(agree(
        backend, self->local->ops->advance(self->local, step, survey, mean_shift, error), error));
    /* Ranks on unlike hardware may round differently; they must still decide alike. */
    if (self->group->rank != 0)
        *survey = (mfcma_survey){{0}};
    return mfcma_group_sum(self->group, survey->value, MFCMA_SURVEY_SIZE, error);
}

static mfcma_status adapt_diagonal(mfcma_backend *backend, const mfcma_diagonal_update *update,
                                   mfcma_error *error) {
    mfcma_backend *local = ((sharded *)backend)->local;
    return agree(backend, local->ops->adapt_diagonal(local, update, error), error);
}

static mfcma_status scale_archive(mfcma_backend *backend, double factor, mfcma_error *error) {
    mfcma_backend *local = ((sharded *)backend)->local;
    return agree(backend, local->ops->scale_archive(local, factor, error), error);
}

static mfcma_status write_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                  int64_t count, const double *values, mfcma_error *error) {
    mfcma_backend *local = ((sharded *)backend)->local;
    return agree(backend, local->ops->write(local, array, first_column, count, values, error),
                 error);
}

static mfcma_status read_columns(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                                 int64_t count, double *values, mfcma_error *error) {
    sharded *self = (sharded *)backend;
    if (array != MFCMA_DIRECTIONS)
        return agree(backend,
                     self->local->ops->read(self->local, array, first_column, count, values, error),
                     error);
    mfcma_status status = MFCMA_OK;
    for (int64_t j = 0; j < count && status == MFCMA_OK; j++)
        status = contribute(self, array, local_point(self, first_column + j),
                            values + j * backend->shape.n, error);
    return exchange(self, status, values, count, error);
}

static mfcma_status store(mfcma_backend *backend, const int64_t *directions, int64_t count,
                          int64_t first_column, mfcma_error *error) {
    sharded *self = (sharded *)backend;
    mfcma_status status = MFCMA_OK;
    for (int64_t j = 0; j < count && status == MFCMA_OK; j++)
        status = contribute(self, MFCMA_DIRECTIONS, local_point(self, directions[j]),
                            self->columns + j * backend->shape.n, error);
    MFCMA_TRY(exchange(self, status, self->columns, count, error));
    return write_columns(backend, MFCMA_ARCHIVE, first_column, count, self->columns, error);
}

static void destroy(mfcma_backend *backend) {
    mfcma_free(backend);
}

/* Views and checkpoints concern one rank, and go to its local back end. */
static const mfcma_backend_ops sharded_backend = {
    .name = "sharded",
    .destroy = destroy,
    .sample = sample,
    .keep_best = keep_best,
    .sum = sum,
    .advance = advance,
    .adapt_diagonal = adapt_diagonal,
    .store = store,
    .scale_archive = scale_archive,
    .read = read_columns,
    .write = write_columns,
};

mfcma_status mfcma_shard(mfcma_group *group, mfcma_backend *local, int64_t stored,
                         mfcma_backend **backend, mfcma_error *error) {
    sharded *self = mfcma_allocate(
        1, sizeof *self + (size_t)(mfcma_max(stored, SUMS) * local->shape.n) * sizeof(double));
    if (!self)
        return MFCMA_NO_MEMORY(error, "the buffer that the ranks exchange");
    *self = (sharded){
        .base = {.ops = &sharded_backend, .shape = local->shape}, .local = local, .group = group};
    self->base.shape.first_direction = 0;
    self->base.shape.directions = local->shape.all_directions;
    *backend = &self->base;
    return MFCMA_OK;
}
