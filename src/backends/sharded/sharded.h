/* A back end made of one local back end on each rank of a group. Each holds the whole state and
 * samples its own share of the points; to the update they look like one that has sampled them all.
 * All its operations are collective. Samples, views and checkpoints concern one rank, and go to the
 * local back end. */
#ifndef MFCMA_BACKENDS_SHARDED_SHARDED_H
#define MFCMA_BACKENDS_SHARDED_SHARDED_H

#include "backends/backend.h"
#include "group/group.h"

/* The n-vectors that it exchanges at once, where one store names at most `stored` directions. */
static inline int64_t mfcma_exchanged_columns(int64_t stored) {
    return mfcma_max(stored, MFCMA_SUM_COUNT);
}

/* Not collective. `local` stays the caller's. */
mfcma_status mfcma_shard(mfcma_group *group, mfcma_backend *local, int64_t stored,
                         mfcma_backend **sharded, mfcma_error *error);

#endif
