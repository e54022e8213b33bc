/* What this CPU's cores can do at best, as a yardstick for `mfcma bench`. */
#include <string.h>

#include "backends/cpu/cpu.h"
#include "diagnostics/benchmark.h"
#include "support/error.h"

enum { MOST_COPIED_BYTES = 128 << 20, REPEATS = 3 };

typedef struct halves {
    char *buffer;
    int64_t bytes, rounds;
} halves;

static void copy_half(void *context, int64_t first, int64_t end, int share) {
    const halves *copy = context;
    for (int64_t round = 0; round < copy->rounds; round++) {
        char *from = copy->buffer + round % 2 * copy->bytes,
             *to = copy->buffer + (1 - round % 2) * copy->bytes;
        memcpy(to + first, from + first, (size_t)(end - first));
    }
}

/* The copy uses as much memory as the run, so that a run in the cache is held to the cache's speed.
 */
mfcma_status mfcma_measure_cpu_peaks(const mfcma_settings *settings, double bytes_in_use,
                                     mfcma_peaks *peaks, mfcma_error *error) {
    static mfcma_task *const multiply_add[] = MFCMA_PER_ISA(mfcma_cpu_multiply_add);
    const int64_t steps = (int64_t)settings->threads << 21;
    const int64_t bytes = (int64_t)mfcma_clamp(bytes_in_use / 2, 16384, MOST_COPIED_BYTES);
    char *buffer = mfcma_allocate(2, (size_t)bytes);
    halves copy = {buffer, bytes, MOST_COPIED_BYTES / bytes};
    if (!buffer)
        return MFCMA_NO_MEMORY(error, "the bandwidth test's buffer");
    memset(buffer, 1, 2 * (size_t)bytes);
    *peaks = (mfcma_peaks){0};
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const double start = mfcma_now();
        mfcma_pool_run(settings->hardware.pool, copy_half, &copy, bytes, INFINITY);
        const double copied = mfcma_now();
        mfcma_pool_run(settings->hardware.pool, multiply_add[settings->hardware.simd], NULL, steps,
                       INFINITY);
        const double lanes = (double)(128 << settings->hardware.simd) / settings->setup.precision;
        peaks->flops_per_second =
            fmax(peaks->flops_per_second, 2.0 * MFCMA_MULTIPLY_ADDS_PER_STEP * lanes *
                                              (double)steps / (mfcma_now() - copied));
        peaks->bytes_per_second =
            fmax(peaks->bytes_per_second, 2.0 * (double)(bytes * copy.rounds) / (copied - start));
    }
    mfcma_free(buffer);
    return MFCMA_OK;
}
