/* plugin.c's function on a whole population at once, in either precision. */
#include <mfcma/mfcma.h>

int mfcma_objective_batch(const mfcma_batch *batch, double *fitness) {
    for (int64_t j = 0; j < batch->count; j++) {
        fitness[j] = 0;
        for (int64_t i = 0; i < batch->n; i++) {
            const int64_t at = j * batch->stride + i;
            const double x = batch->precision == 32 ? ((const float *)batch->x)[at]
                                                    : ((const double *)batch->x)[at];
            fitness[j] += (double)(1 + i % 3) * (x - 1) * (x - 1);
        }
    }
    return 0;
}
