/* Not for users: the library and cuda_objective.cuh share it. */
#ifndef MFCMA_DETAIL_RESTORE_DEVICE_H
#define MFCMA_DETAIL_RESTORE_DEVICE_H

#include <cuda_runtime_api.h>

/* Makes the caller's device current again, if the process uses it. Device 0 is current in every
 * new thread, and setting it would make a context there: that takes memory on a card that may be
 * another rank's, and fails if the card is in exclusive mode. */
static inline cudaError_t mfcma_detail_restore_device(int device) {
    static const char name[] = "cuDevicePrimaryCtxGetState";
    void *function = NULL;
    unsigned flags = 0;
    int is_active = 0;
#if CUDART_VERSION >= 12050
    const cudaError_t found =
        cudaGetDriverEntryPointByVersion(name, &function, 12000, cudaEnableDefault, NULL);
#else
    const cudaError_t found = cudaGetDriverEntryPoint(name, &function, cudaEnableDefault, NULL);
#endif
    const int is_known =
        found == cudaSuccess && function &&
        ((int (*)(int, unsigned *, int *))function)(device, &flags, &is_active) == 0;
    return is_known && !is_active ? cudaSuccess : cudaSetDevice(device);
}

#endif
