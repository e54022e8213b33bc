/* The normal stream on the host, in SIMD. */
#ifndef MFCMA_SUPPORT_NORMALS_H
#define MFCMA_SUPPORT_NORMALS_H

#include "support/machine.h"

/* Writes the stream's values from `position` on. Both it and `count` are multiples of 32. */
typedef void mfcma_fill_function(uint64_t seed, uint64_t position, int64_t count, float *normals);

MFCMA_DECLARE_PER_ISA(mfcma_fill_function, mfcma_fill_normals);

/* The same for the stream's raw words. Here multiples of a SIMD vector's bytes over 2 will do. */
typedef void mfcma_word_function(uint64_t seed, uint64_t position, int64_t count, uint32_t *out);

MFCMA_DECLARE_PER_ISA(mfcma_word_function, mfcma_fill_words);

static inline mfcma_fill_function *mfcma_fill_for(mfcma_simd simd) {
    static mfcma_fill_function *const fills[] = MFCMA_PER_ISA(mfcma_fill_normals);
    return fills[simd];
}

#endif
