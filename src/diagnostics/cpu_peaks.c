/* What this CPU's cores can do at best, as a yardstick for `mfcma bench`. */
#include <string.h>

#include "backends/cpu/cpu.h"
#include "diagnostics/benchmark.h"
#include "support/error.h"

enum { COPIED_BYTES = 128 << 20, REPEATS = 3 };

static void copy_half(void *context, int64_t first, int64_t end, int share) {
    char *buffer = context;
    memcpy(buffer + COPIED_BYTES + first, buffer + first, (size_t)(end - first));
}

mfcma_status mfcma_measure_cpu_peaks(const mfcma_settings *settings, mfcma_peaks *peaks,
                                     mfcma_error *error) {
    static mfcma_task *const multiply_add[] = MFCMA_PER_ISA(mfcma_cpu_multiply_add);
    const int64_t steps = (int64_t)settings->threads << 21;
    char *buffer = mfcma_allocate(2, COPIED_BYTES);
    if (!buffer)
        return MFCMA_NO_MEMORY(error, "the bandwidth test's buffer");
    memset(buffer, 1, 2 * (size_t)COPIED_BYTES);
    *peaks = (mfcma_peaks){0};
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const double start = mfcma_now();
        mfcma_pool_run(settings->hardware.pool, copy_half, buffer, COPIED_BYTES, INFINITY);
        const double copied = mfcma_now();
        mfcma_pool_run(settings->hardware.pool, multiply_add[settings->hardware.simd], NULL, steps,
                       INFINITY);
        const double lanes = (double)(128 << settings->hardware.simd) / settings->setup.precision;
        peaks->flops_per_second =
            fmax(peaks->flops_per_second, 2.0 * MFCMA_MULTIPLY_ADDS_PER_STEP * lanes *
                                              (double)steps / (mfcma_now() - copied));
        peaks->bytes_per_second =
            fmax(peaks->bytes_per_second, 2.0 * COPIED_BYTES / (copied - start));
    }
    mfcma_free(buffer);
    return MFCMA_OK;
}
