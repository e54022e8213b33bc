#include "objectives/cec_suite.h"

double MFCMA_FOR_THIS_ISA(mfcma_cec)(const mfcma_function *function, const mfcma_batch *batch,
                                     int64_t point, double *scratch) {
    return cec_value(function, batch, point);
}
