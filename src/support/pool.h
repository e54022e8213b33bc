/* A thread pool. Unlike OpenMP it reports failure instead of exiting, has no global state, and
 * keeps working after fork(), because the caller takes every share that no worker has claimed. */
#ifndef MFCMA_SUPPORT_POOL_H
#define MFCMA_SUPPORT_POOL_H

#include "mfcma/mfcma.h"

typedef struct mfcma_pool mfcma_pool;

/* Handles items [first, end). `share` is below the thread count and selects private scratch. */
typedef void mfcma_task(void *context, int64_t first, int64_t end, int share);

mfcma_status mfcma_pool_create(int threads, mfcma_pool **pool, mfcma_error *error);
void mfcma_pool_destroy(mfcma_pool *pool);
int mfcma_pool_threads(const mfcma_pool *pool);

/* Runs the task over all items. `nanoseconds` is a rough cost of the whole job: a small one stays
 * on the calling thread, as does any job on a NULL pool. */
void mfcma_pool_run(mfcma_pool *pool, mfcma_task *task, void *context, int64_t items,
                    double nanoseconds);

#endif
