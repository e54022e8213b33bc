/* Everything that needs the CUDA libraries is a module, loaded on demand: linking cuBLAS would add
 * 0.4 s to every start, and would keep the library from running where it is missing. */
#ifndef MFCMA_BACKENDS_CUDA_MODULE_H
#define MFCMA_BACKENDS_CUDA_MODULE_H

#include "backends/backend.h"
#include "objectives/function.h"

typedef struct mfcma_device_info {
    char name[256];
    double free_bytes, total_bytes;
} mfcma_device_info;

typedef struct mfcma_peaks {
    double bytes_per_second; /* read plus written, by a large copy */
    double flops_per_second;
} mfcma_peaks;

typedef struct mfcma_device_function mfcma_device_function;

typedef struct mfcma_cuda_module {
    const char *version; /* must be the library's */
    const mfcma_backend_ops *backend;
    /* Fails unless there is at least one. */
    mfcma_status (*count_devices)(int *count, mfcma_error *error);
    mfcma_status (*describe)(int device, mfcma_device_info *info, mfcma_error *error);
    mfcma_status (*measure_peaks)(int device, int precision, bool tf32, mfcma_peaks *peaks,
                                  mfcma_error *error);
    /* Built-in objectives. `points` is a typical batch's size; a larger one is done in parts. */
    mfcma_status (*load_function)(const mfcma_function *function, int device, int64_t points,
                                  mfcma_device_function **loaded, mfcma_error *error);
    mfcma_status (*evaluate)(mfcma_device_function *function, const mfcma_batch *batch,
                             double *fitness, mfcma_error *error);
    void (*unload_function)(mfcma_device_function *function);
} mfcma_cuda_module;

/* Takes the file that MFCMA_CUDA_MODULE names, else the one installed with the library. */
mfcma_status mfcma_load_cuda(const mfcma_cuda_module **module, int *devices, mfcma_error *error);

#endif
