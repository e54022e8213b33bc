/* Thomson's problem: n/3 unit charges on the unit sphere, with energy Σ 1/r over the pairs. */
#ifndef MFCMA_OBJECTIVES_THOMSON_H
#define MFCMA_OBJECTIVES_THOMSON_H

#include "objectives/function.h"

typedef struct mfcma_charge {
    double x, y, z;
} mfcma_charge;

MFCMA_SHARED mfcma_charge mfcma_charge_at(const mfcma_batch *batch, int64_t point, int64_t charge) {
    const double x = mfcma_batch_at(batch, point, 3 * charge),
                 y = mfcma_batch_at(batch, point, 3 * charge + 1),
                 z = mfcma_batch_at(batch, point, 3 * charge + 2);
    const double scale = 1 / sqrt(x * x + y * y + z * z);
    const mfcma_charge on_sphere = {x * scale, y * scale, z * scale};
    return on_sphere;
}

#endif
