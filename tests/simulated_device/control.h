/* How tests watch and steer the simulated device. MFCMA_SIMULATED_ORDER=reverse in the environment
 * runs threads and blocks backwards, since some races show in one order only. */
#ifndef MFCMA_SIMULATED_CONTROL_H
#define MFCMA_SIMULATED_CONTROL_H

#include <stdint.h>

typedef struct simulated_counters {
    int64_t calls, fills, seeks, gemms, gemm_depth, tf32_gemms, launches, allocations, host_waits,
        stream_waits;
    int64_t bytes_to_device, bytes_to_host, largest_copy;
    int64_t live_objects; /* memory, streams, events and handles */
    int64_t violations;   /* of CUDA's rules; each is also printed */
    int64_t failing_call; /* set it: the call with this number fails; 0 for none */
    /* Set it: the bytes of each card's 2 GiB that this process can't have. */
    int64_t taken_by_others;
    int64_t copies;

    /* The machine, which tests may set. Each mask has a bit for each device. */
    unsigned contexts;  /* that this process has made */
    unsigned exclusive; /* held by other processes in exclusive mode */
    int old_driver;     /* it rejects PTX, and the build has no machine code for the cards */
    int slow_doubles;
    int lacks_libraries; /* cuBLAS and cuRAND */

    /* While `watches_memory` is set, each piece of work counts the pages that it reads and writes.
     */
    int watches_memory;
    int64_t memory_bytes;

    int64_t bytes_on[3]; /* that each card has given to this process */
} simulated_counters;

#ifdef __cplusplus
extern "C" {
#endif
simulated_counters *simulated_device(void);
/* From now on host code may touch the cards' memory, so that a CPU's tensor can stand for a card's.
 */
void simulated_share_memory(void);
#ifdef __cplusplus
}
#endif

#endif
