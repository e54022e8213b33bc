#include "backends/sharded/sharded.h"

#include <string.h>

#include "support/error.h"
#include "support/memory.h"

typedef struct sharded {
    mfcma_backend base;
    mfcma_backend *local;
    mfcma_group *group;
    double columns[]; /* what is being exchanged */
} sharded;

static bool owns_point(const sharded *self, int64_t point) {
    return mfcma_contains(self->local->sampling.share, point);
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
static mfcma_status contribute(sharded *self, bool owner, mfcma_array array, int64_t column,
                               double *values, mfcma_error *error) {
    if (owner)
        return mfcma_read_column(self->local, array, column, values, error);
    memset(values, 0, (size_t)self->base.shape.n * sizeof(double));
    return MFCMA_OK;
}

static mfcma_status contribute_direction(sharded *self, int64_t direction, double *values,
                                         mfcma_error *error) {
    const int64_t point = mfcma_first_point_of(self->local->sampling.layout, direction);
    return contribute(self, owns_point(self, point), MFCMA_DIRECTIONS, direction, values, error);
}

static mfcma_status keep(mfcma_backend *backend, int64_t point, int place, mfcma_error *error) {
    sharded *self = (sharded *)backend;
    mfcma_backend *local = self->local;
    if (point < 0)
        return MFCMA_OK;
    const bool owner = owns_point(self, point);
    mfcma_status status = owner ? local->ops->keep(local, point, place, error) : MFCMA_OK;
    if (status == MFCMA_OK)
        status = contribute(self, owner, MFCMA_KEPT, place, self->columns, error);
    MFCMA_TRY(exchange(self, status, self->columns, 1, error));
    return agree(backend, mfcma_write_column(local, MFCMA_KEPT, place, self->columns, error),
                 error);
}

static mfcma_status accumulate(mfcma_backend *backend, const mfcma_sum_weights *weights,
                               mfcma_error *error) {
    sharded *self = (sharded *)backend;
    mfcma_backend *local = self->local;
    mfcma_array sums[MFCMA_SUM_COUNT];
    const int count = mfcma_list_sums(&backend->shape, weights, sums);
    const int64_t n = backend->shape.n;
    mfcma_status status = local->ops->accumulate(local, weights, error);
    for (int i = 0; i < count && status == MFCMA_OK; i++)
        status = mfcma_read_column(local, sums[i], 0, self->columns + i * n, error);
    MFCMA_TRY(exchange(self, status, self->columns, count, error));
    for (int i = 0; i < count && status == MFCMA_OK; i++)
        status = mfcma_write_column(local, sums[i], 0, self->columns + i * n, error);
    return agree(backend, status, error);
}

static mfcma_status run_passes(mfcma_backend *backend, const mfcma_pass_list *passes,
                               mfcma_error *error) {
    sharded *self = (sharded *)backend;
    MFCMA_TRY(agree(backend, self->local->ops->run(self->local, passes, error), error));
    if (mfcma_count_totals(passes) == 0)
        return MFCMA_OK;
    /* Ranks on unlike hardware may round differently; they must still decide alike. */
    double totals[MFCMA_MOST_PASSES][MFCMA_MOST_TOTALS] = {{0}};
    for (int i = 0; i < passes->count && self->group->rank == 0; i++)
        memcpy(totals[i], passes->pass[i]->total, sizeof totals[i]);
    MFCMA_TRY(mfcma_group_sum(self->group, totals[0], sizeof totals / sizeof(double), error));
    for (int i = 0; i < passes->count; i++)
        memcpy(passes->pass[i]->total, totals[i], sizeof totals[i]);
    return MFCMA_OK;
}

static mfcma_status cumulate(mfcma_backend *backend, const mfcma_cumulation *cumulation,
                             mfcma_range next_directions, mfcma_error *error) {
    mfcma_backend *local = ((sharded *)backend)->local;
    return agree(backend, local->ops->cumulate(local, cumulation, next_directions, error), error);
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
        status = contribute_direction(self, first_column + j, values + j * backend->shape.n, error);
    return exchange(self, status, values, count, error);
}

static mfcma_status store(mfcma_backend *backend, const int64_t *directions, int64_t count,
                          int64_t first_column, mfcma_error *error) {
    sharded *self = (sharded *)backend;
    mfcma_status status = MFCMA_OK;
    for (int64_t j = 0; j < count && status == MFCMA_OK; j++)
        status =
            contribute_direction(self, directions[j], self->columns + j * backend->shape.n, error);
    MFCMA_TRY(exchange(self, status, self->columns, count, error));
    return write_columns(backend, MFCMA_ARCHIVE, first_column, count, self->columns, error);
}

static void destroy(mfcma_backend *backend) {
    mfcma_free(backend);
}

static const mfcma_backend_ops sharded_backend = {
    .name = "sharded",
    .destroy = destroy,
    .keep = keep,
    .accumulate = accumulate,
    .run = run_passes,
    .cumulate = cumulate,
    .store = store,
    .scale_archive = scale_archive,
    .read = read_columns,
    .write = write_columns,
};

mfcma_status mfcma_shard(mfcma_group *group, mfcma_backend *local, int64_t stored,
                         mfcma_backend **backend, mfcma_error *error) {
    sharded *self = mfcma_allocate(
        1,
        sizeof *self + (size_t)(mfcma_exchanged_columns(stored) * local->shape.n) * sizeof(double));
    if (!self)
        return MFCMA_NO_MEMORY(error, "the buffer that the ranks exchange");
    *self = (sharded){
        .base = {.ops = &sharded_backend, .shape = local->shape}, .local = local, .group = group};
    *backend = &self->base;
    return MFCMA_OK;
}
