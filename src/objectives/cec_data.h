/* The CEC'2017 data in one table. Each component of a function has a shift, a permutation from 0,
 * and a matrix stored column after column. */
#ifndef MFCMA_OBJECTIVES_CEC_DATA_H
#define MFCMA_OBJECTIVES_CEC_DATA_H

#include "objectives/function.h"

enum {
    CEC_LARGEST_DIMENSION = 50,
    CEC_LARGEST_STRIDE = 56,
    CEC_MOST_COMPONENTS = 6,
    CEC_FIRST_HYBRID = 11,
    CEC_FIRST_COMPOSITION = 21,
    CEC_FIRST_OF_HYBRIDS = 29
};

/* Each is padded with zeros to whole SIMD vectors. */
MFCMA_SHARED int64_t cec_stride(int64_t n) {
    return mfcma_round_up(n, 8);
}
MFCMA_SHARED int64_t cec_component_size(int64_t n) {
    return cec_stride(n) * (n + 2);
}

mfcma_status mfcma_load_cec_data(const char *folder, mfcma_function *function, mfcma_error *error);

#endif
