/* The seam through which several processes share one population. mfcma/mpi.h fills it in. */
#ifndef MFCMA_GROUP_H
#define MFCMA_GROUP_H

#include "mfcma.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct mfcma_group {
    int32_t rank, size;
    int32_t rank_in_node;  /* chooses the GPU */
    int32_t ranks_in_node; /* shares out the node's cores */
    /* Replaces the values by their sum over the ranks, with the same bits on all. 0 on success. */
    int (*sum)(void *context, double *values, int64_t count);
    intptr_t context; /* `sum` gets its address */
} mfcma_group;

/* As mfcma_create, with the same n and options on every rank. It copies the group, whose `sum` must
 * work for as long as the solver lives. It is collective, as are ask, tell and minimize on the
 * solver: if one rank fails, all do. A batch holds this rank's points, and may be empty. */
MFCMA_API mfcma_status mfcma_create_in_group(const mfcma_group *group, int64_t n,
                                             const mfcma_options *options, mfcma_solver **solver,
                                             mfcma_error *error);

/* Collective: every rank gets the status and message of the lowest rank that failed, or
 * MFCMA_OK. `error` comes in with this rank's message. If `sum` fails, it is MFCMA_ERROR_BACKEND.
 */
MFCMA_API mfcma_status mfcma_group_agree(mfcma_group *group, mfcma_status status,
                                         mfcma_error *error);

#ifdef __cplusplus
}
#endif
#endif
