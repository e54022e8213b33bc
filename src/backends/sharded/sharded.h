/* A back end made of one local back end on each rank of a group. Each holds the whole state and a
 * slice of the directions; to the methods they look like one. All its operations are collective. */
#ifndef MFCMA_BACKENDS_SHARDED_SHARDED_H
#define MFCMA_BACKENDS_SHARDED_SHARDED_H

#include "backends/backend.h"
#include "mfcma/group.h"

/* Narrows a shape to this rank's slice. */
void mfcma_slice_shape(const mfcma_group *group, mfcma_shape *shape);

/* Not collective. `local` stays the caller's; `stored` is the most directions one store names. */
mfcma_status mfcma_shard(mfcma_group *group, mfcma_backend *local, int64_t stored,
                         mfcma_backend **sharded, mfcma_error *error);

/* From the values of this rank's points to those of all points, on every rank. */
mfcma_status mfcma_gather_fitness(mfcma_backend *sharded, const double *own, double *all,
                                  mfcma_error *error);

mfcma_status mfcma_group_sum(mfcma_group *group, double *values, int64_t count, mfcma_error *error);

#endif
