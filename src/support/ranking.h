#ifndef MFCMA_SUPPORT_RANKING_H
#define MFCMA_SUPPORT_RANKING_H

#include "support/basics.h"

/* NaN is worse than every number. */
static inline bool mfcma_is_better(double a, double b) {
    return a < b || (isnan(b) && !isnan(a));
}

/* Writes the indices from best to worst; ties keep their order. qsort would allocate. */
void mfcma_rank(const double *values, int64_t count, int64_t *ranking, int64_t *scratch);

#endif
