/* The ranks that share a population. Calls that take the group mutable are collective. */
#ifndef MFCMA_GROUP_GROUP_H
#define MFCMA_GROUP_GROUP_H

#include "mfcma/group.h"
#include "support/basics.h"

/* Replaces the values by their sums over the ranks. */
mfcma_status mfcma_group_sum(mfcma_group *group, double *values, int64_t count, mfcma_error *error);

/* Replaces the count, which isn't negative, by the greatest that a rank has. */
mfcma_status mfcma_group_most(mfcma_group *group, int64_t *count, mfcma_error *error);

/* This rank's part of a generation's points. */
static inline mfcma_range mfcma_own_share(const mfcma_group *group, int64_t points) {
    const mfcma_range all = {0, points};
    return mfcma_piece(all, group->rank, group->size);
}

#endif
