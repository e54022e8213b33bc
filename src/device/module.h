/* Everything that needs the CUDA libraries is a module, loaded on demand: linking cuBLAS would add
 * 0.4 s to every start, and would keep the library from running where it is missing. */
#ifndef MFCMA_DEVICE_MODULE_H
#define MFCMA_DEVICE_MODULE_H

#include <stdbool.h>

#include "mfcma/mfcma.h"

#define MFCMA_GET_DRIVER                                                                           \
    "install NVIDIA's (apt-get install nvidia-driver, or ubuntu-drivers install), or use backend " \
    "cpu"
#define MFCMA_NO_DRIVER "no CUDA device: there is no driver; " MFCMA_GET_DRIVER

#define MFCMA_JAX_ADVICE                                                                           \
    "JAX takes 75% of a card when it starts, unless XLA_PYTHON_CLIENT_PREALLOCATE=false"

typedef struct mfcma_device_info {
    char name[256];
    double free_bytes, total_bytes;
    int double_slowdown; /* its arithmetic's speed in float over that in double */
} mfcma_device_info;

typedef struct mfcma_peaks {
    double bytes_per_second; /* read plus written, by a large copy */
    double flops_per_second;
} mfcma_peaks;

typedef struct mfcma_cuda_module {
    const char *version; /* must be the library's */
    const struct mfcma_backend_ops *backend;
    const struct mfcma_device_functions *functions; /* the built-in objectives */
    mfcma_status (*load_libraries)(mfcma_error *error);
    /* Fails unless there is at least one. */
    mfcma_status (*count_devices)(int *count, mfcma_error *error);
    /* The calling thread's; 0 if it has none. */
    int (*current_device)(void);
    /* Fails, with MFCMA_ERROR_UNAVAILABLE, unless a kernel runs there. */
    mfcma_status (*try_device)(int device, mfcma_error *error);
    mfcma_status (*describe)(int device, mfcma_device_info *info, mfcma_error *error);
    mfcma_status (*measure_peaks)(int device, int precision, bool tf32, mfcma_peaks *peaks,
                                  mfcma_error *error);
} mfcma_cuda_module;

/* The file that MFCMA_CUDA_MODULE names, else the one installed with the library. `path` takes
 * PATH_MAX bytes. Opening it doesn't start CUDA. */
mfcma_status mfcma_open_cuda_module(const mfcma_cuda_module **module, char *path,
                                    mfcma_error *error);
/* The module, with at least one device. Its libraries are loaded by whoever needs them. */
mfcma_status mfcma_load_cuda(const mfcma_cuda_module **module, int *devices, mfcma_error *error);
/* Whether the machine has NVIDIA's driver, and so presumably a card. */
bool mfcma_has_driver(void);

#endif
