/* All that a run knows of an objective. */
#ifndef MFCMA_OBJECTIVES_EVALUATOR_H
#define MFCMA_OBJECTIVES_EVALUATOR_H

#include <stdbool.h>

#include "mfcma/mfcma.h"

/* What an objective says about itself. */
typedef struct mfcma_objective_hints {
    char identity[64];   /* a checkpoint resumes on the same objective only; empty if unknown */
    double start_radius; /* without x0 or bounds, the start is uniform in ± this */
    double sigma;        /* 0 for no opinion */
    bool needs_cuda, runs_on_device;
} mfcma_objective_hints;

typedef struct mfcma_evaluator {
    /* Writes a value for each point: in device memory, if `on_device`. */
    mfcma_status (*evaluate)(void *context, const mfcma_batch *batch, double *fitness,
                             mfcma_error *error);
    void *context;
    bool on_device;
    bool takes_batches; /* and may rely on their size */
    bool is_collective; /* every rank calls it, also with an empty batch */
    int workers;        /* for a program, how many run at once; else 0 */
    /* Optional: whether an interrupt cut the last evaluation short. Asking clears it. */
    bool (*was_abandoned)(void *context);
} mfcma_evaluator;

#endif
