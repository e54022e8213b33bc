/* The loop that measures the cores' peak, for one instruction set. */
#include "backends/cpu/cpu.h"
#include "support/vectors.h"

void MFCMA_FOR_THIS_ISA(mfcma_cpu_multiply_add)(void *context, int64_t first, int64_t end,
                                                int share) {
    volatile float opaque = 0.5F;
    const floats half = opaque - (floats){0};
    floats sums[MFCMA_MULTIPLY_ADDS_PER_STEP];
    UNROLLED_FOR (int i = 0; i < MFCMA_MULTIPLY_ADDS_PER_STEP; i++)
        sums[i] = half * (float)i;
    for (int64_t step = first; step < end; step++) {
        UNROLLED_FOR (int i = 0; i < MFCMA_MULTIPLY_ADDS_PER_STEP; i++)
            sums[i] = sums[i] * half + half;
    }
    UNROLLED_FOR (int i = 0; i < MFCMA_MULTIPLY_ADDS_PER_STEP; i++)
        opaque += sums[i][0];
}
