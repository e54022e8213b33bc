/* For checks that call a back end's parts directly, on numbers that they make up. */
#ifndef MFCMA_DIAGNOSTICS_WORKBENCH_H
#define MFCMA_DIAGNOSTICS_WORKBENCH_H

#include "diagnostics/verification.h"

typedef struct mfcma_workbench {
    mfcma_verification *v;
    const mfcma_settings *settings;
    mfcma_hardware hardware; /* with the session's stream */
    mfcma_session *session;  /* NULL on the host */
    mfcma_arena arena;
} mfcma_workbench;

/* An array on the host and its copy in the tested back end's memory, which may be the same. */
typedef struct mfcma_twin {
    void *here, *there;
    size_t bytes;
} mfcma_twin;

/* Runs a check, and then frees all that it took. */
mfcma_status mfcma_on_workbench(mfcma_verification *v,
                                mfcma_status (*check)(mfcma_workbench *bench, mfcma_error *error),
                                mfcma_error *error);

mfcma_status mfcma_take_twin(mfcma_workbench *bench, size_t bytes, mfcma_twin *twin,
                             mfcma_error *error);
mfcma_status mfcma_send_twin(mfcma_workbench *bench, mfcma_twin twin, mfcma_error *error);
mfcma_status mfcma_fetch_twin(mfcma_workbench *bench, mfcma_twin twin, mfcma_error *error);

/* Element i of a made-up array, from −1 to 1. */
static inline double mfcma_made_up(int64_t array, int64_t i) {
    return mfcma_scatter((uint64_t)array + 1, (uint32_t)i);
}

mfcma_status mfcma_check_sizes(mfcma_workbench *bench, mfcma_error *error);
mfcma_status mfcma_check_walks(mfcma_workbench *bench, mfcma_error *error);
mfcma_status mfcma_check_device_objectives(mfcma_workbench *bench, mfcma_error *error);

#endif
