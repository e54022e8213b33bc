/* What is behind `mfcma info`, `mfcma verify` and `mfcma bench`. */
#ifndef MFCMA_DIAGNOSTICS_H
#define MFCMA_DIAGNOSTICS_H

#include "mfcma.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Reports the build and the machine, a line for people at a time. The texts are valid during
 * `report` only. It can't fail: what is missing is reported. */
MFCMA_API void mfcma_describe(void (*report)(const char *topic, const char *text, void *user),
                              void *user);

typedef struct mfcma_check {
    const char *stage;
    double deviation, tolerance; /* the largest deviation found; NaN fails */
    const char *where;           /* the case that gave it, or why the check didn't run */
    int32_t ran;
} mfcma_check;

/* Runs the options' back end in lockstep with the reference, and reports each stage. It takes the
 * options backend, device, threads, simd and tf32. A deviation beyond tolerance is
 * MFCMA_ERROR_BACKEND, after every stage is reported. A check is valid during `report` only. */
MFCMA_API mfcma_status mfcma_verify(const mfcma_options *options,
                                    void (*report)(const mfcma_check *check, void *user),
                                    void *user, mfcma_error *error);

typedef struct mfcma_measurement {
    const mfcma_progress *run; /* n, the population, the back end ... */
    int64_t points;            /* evaluated in a generation */
    double seconds;            /* a generation, the median */
    /* A generation's stages, timed apart; `place` turns the GEMM's result into points. */
    double fill_seconds, gemm_seconds, place_seconds, objective_seconds, update_seconds,
        transfer_seconds;
    double bytes, flops; /* of a generation: counted, not measured */
    double peak_bytes_per_second, peak_flops_per_second; /* measured on the same hardware */
} mfcma_measurement;

/* Times generations on a built-in objective for about `seconds`, with the archive full. It calls
 * `report` once, or not at all if it fails; the measurement is valid during that call only. */
MFCMA_API mfcma_status mfcma_benchmark(const char *objective, int64_t n,
                                       const mfcma_options *options, double seconds,
                                       void (*report)(const mfcma_measurement *measurement,
                                                      void *user),
                                       void *user, mfcma_error *error);

#ifdef __cplusplus
}
#endif
#endif
