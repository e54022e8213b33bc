/* The one part of the CUDA support that is in the library itself. */
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#include "device/module.h"
#include "support/error.h"
#include "support/module_path.h"

#define UNAVAILABLE(error, ...) MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE, __VA_ARGS__)

static mfcma_status find_module(char path[PATH_MAX], mfcma_error *error) {
    if (!mfcma_find_module("libmfcma_cuda.so", path))
        return UNAVAILABLE(error, "this build has no CUDA module; install the CUDA toolkit and "
                                  "build again, or use backend cpu");
    /* Asking the driver first spares a machine without one from loading cuBLAS. */
    void *driver = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NODELETE);
    if (!driver)
        return UNAVAILABLE(error,
                           "no CUDA device: the NVIDIA driver is not installed; use backend cpu");
    dlclose(driver);
    return MFCMA_OK;
}

mfcma_status mfcma_load_cuda(const mfcma_cuda_module **module, int *devices, mfcma_error *error) {
    char installed[PATH_MAX];
    const char *path = secure_getenv("MFCMA_CUDA_MODULE");
    if (!path || !*path) {
        MFCMA_TRY(find_module(installed, error));
        path = installed;
    }
    void *library = dlopen(path, RTLD_NOW | RTLD_NODELETE);
    if (!library)
        return UNAVAILABLE(error, "cannot load the CUDA module: %s", dlerror());
    const mfcma_cuda_module *found = dlsym(library, "mfcma_cuda");
    dlclose(library);
    if (!found || strcmp(found->version, mfcma_version()) != 0)
        return UNAVAILABLE(error, "%s is not the CUDA module of mfcma %s", path, mfcma_version());
    MFCMA_TRY(found->count_devices(devices, error));
    *module = found;
    return MFCMA_OK;
}
